"""The steps of one solution, which starts afresh at each event and each sharp change in a rate."""

import warnings
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.errors import InputError, ModelError
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.events import Curve, Events

_SPARSE_FROM = 400  # species
_ROUNDING = 2.5e-15  # of the time of a jump
_MOST_FAILURES = 4  # in a row
# Each of these is a share of the time.
_NUDGE = 1e-14
_HEADWAY = 1e-5
_STALLS = {400: _NUDGE, 10_000: _HEADWAY}  # so many steps that gain no more


def just_inside(start: float, stop: float) -> tuple[float, float]:
    """A rate may jump at either end of a piece of time, so it is read between these."""
    return start * (1 + _ROUNDING) + 1e-300, stop * (1 - _ROUNDING)


class Step(NamedTuple):
    end: float
    state: Floats
    """The variables at the end."""
    curve: Curve
    """Good until the next step is taken."""


def steps(
    equations: RateEquations, counts: Floats, end: float, tolerances: dict[str, Any]
) -> Iterator[Step]:
    """The start and each event are steps of no length."""
    events = Events(equations.system)
    time, state = 0.0, np.append(counts, equations.switches)
    fired = events.fire(state, time)
    state = state if fired is None else fired
    yield _standing(time, state)
    while time < end:
        edges = equations.edges(state, end)
        stop = float(edges[edges.searchsorted(time, side="right")])
        for step in _smooth_steps(equations, state, time, stop, tolerances):
            if event := events.first(step.curve, time, step.end):
                time, state = event
                yield Step(np.nextafter(time, 0), step.curve(np.array([time]))[:, 0], step.curve)
                yield _standing(time, state)
                break
            time, state = step.end, step.state
            yield step


def _standing(end: float, state: Floats) -> Step:
    return Step(end, state, lambda times: state[:, None].repeat(len(times), axis=1))


def _smooth_steps(
    equations: RateEquations, state: Floats, time: float, stop: float, tolerances: dict[str, Any]
) -> Iterator[Step]:
    """Each solver counts time from its own start, which leaves it digits for tiny first steps."""
    from scipy.integrate import BDF, LSODA  # slow to import, and a closed chain never needs it

    counts, switches = np.split(state, [len(equations.species)])
    is_large = len(counts) >= _SPARSE_FROM
    slopes = equations.sparse_jacobian if is_large else equations.jacobian
    first, last = just_inside(time, stop)

    def values(since: float, counts: Floats) -> Floats:
        return np.concatenate([counts, switches, [min(max(origin + since, first), last)]])

    def velocity(since: float, counts: Floats) -> Floats:
        return equations.velocity(values(since, counts))

    def jacobian(since: float, counts: Floats) -> Any:
        return slopes(values(since, counts))

    def curve(times: Floats) -> Floats:
        held = switches[:, None].repeat(len(times), axis=1)
        return np.vstack([solver.dense_output()(times - origin), held])

    failures = 0
    while failures < _MOST_FAILURES:
        # BDF is slower, and goes on where LSODA cannot.
        method, origin = BDF if is_large or failures >= 2 else LSODA, time
        with np.errstate(all="ignore"):
            solver = method(velocity, 0.0, counts.copy(), stop - origin, jac=jacobian, **tolerances)
        reached: deque[float] = deque(maxlen=max(_STALLS) + 1)
        while not _has_stalled(reached) and _advanced(solver):
            is_done = solver.status == "finished"
            time = stop if is_done else min(origin + solver.t, stop)
            counts = solver.y.copy()
            yield Step(time, np.concatenate([counts, switches]), curve)
            if is_done:
                return
            reached.append(time)
        failures = 1 if time - origin > _HEADWAY * time else failures + 1
        # No step past a threshold in a rate meets the tolerance of a species that is still at zero.
        after = min(time * (1 + _NUDGE * 10**failures), stop)
        speed = velocity(time - origin, counts)
        if not np.isfinite(speed).all():
            break
        time, counts = after, counts + (after - time) * speed
        yield _standing(time, np.concatenate([counts, switches]))
        if time == stop:
            return
    raise _dead_end(equations, np.concatenate([counts, switches, [time]]))


def _has_stalled(reached: deque[float]) -> bool:
    return any(
        len(reached) > count and reached[-1] - reached[-1 - count] < share * reached[-1]
        for count, share in _STALLS.items()
    )


def _advanced(solver: Any) -> bool:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a failure is reported in the model's own terms
        try:
            solver.step()
        except (ValueError, RuntimeError):  # a matrix that is singular or not finite
            return False
    return solver.status != "failed" and solver.t > solver.t_old and np.isfinite(solver.y).all()


def _dead_end(equations: RateEquations, values: Floats) -> InputError:
    rates = np.abs(equations.rates(values))
    fastest = equations.reactions[int(np.where(np.isfinite(rates), rates, np.inf).argmax())]
    return ModelError(
        f"the rate equations cannot be followed past time {values[-1]:.6g}, at "
        f"{equations.system.describe(values)}. Either the population grows without bound, or a "
        f"rate is undefined or jumps there. The fastest reaction is {fastest}: check it, or stop "
        "earlier."
    )
