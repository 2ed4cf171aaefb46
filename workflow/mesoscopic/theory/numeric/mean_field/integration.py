"""Solutions of the rate equations, by SciPy's stiff solvers with the exact Jacobian.

A solver controls the error of each step, and not what those add up to. So the equations are solved
at tighter and tighter tolerances until two solutions agree.
"""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.doubts import doubt
from mesoscopic.errors import InputError, LimitError, ModelError
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import invalid_states
from mesoscopic.progress import Progress, ignore, part_of
from mesoscopic.theory.numeric.mean_field.equations import RateEquations

# Relative to each count, and absolute as a share of each species' scale.
_TOLERANCES = ((1e-8, 1e-12), (1e-10, 1e-16), (1e-12, 1e-22), (1e-13, 1e-40))
_AGREEMENT = 1e-5  # of each species' peak; the tighter solution is some hundred times closer
_NEGLIGIBLE = 1e-12  # of the model's scale: a species that stays below this is held to no more
_SPARSE_FROM = 400  # species
_CEILING = 1000.0 * limits.COUNT


class Solution(NamedTuple):
    counts: Floats
    """[time, species]"""
    peaks: Floats
    """The most of each species at any time, asked for or not."""
    error: float = np.nan
    """The largest gap from the solution before, as a share of that species' peak."""


def solve(
    equations: RateEquations,
    start: Floats,
    times: Floats,
    max_count: float | None = None,
    progress: Progress = ignore,
) -> Solution:
    """The counts at sorted `times`, from `start` at time zero."""
    system = equations.system
    if invalid_states(system.reaction_rates(start)):
        raise system.rate_error(start)
    scales, best = np.full(len(start), equations.scale), None
    for relative, absolute in _TOLERANCES:
        share = part_of(progress, 0.5)
        latest = integrate(equations, start, times, relative, absolute * scales, max_count, share)
        # A species that turns out to stay tiny gets a tolerance of its own size.
        peaks = np.maximum(latest.peaks, _NEGLIGIBLE * equations.scale)
        scales = np.minimum(peaks + 1e-8 * equations.scale, equations.scale)
        if best is not None:
            gaps = np.abs(latest.counts - best.counts) / peaks
            latest = latest._replace(error=float(gaps.max()))
        best = latest
        if best.error <= _AGREEMENT:
            break
    else:
        doubt(
            "unconverged",
            f"from time {times[(gaps > _AGREEMENT).any(axis=1).argmax()]:g} on, the mean field "
            "depends on rounding, as it does in chaos or on leaving an unstable point. Stop "
            "earlier, or start elsewhere.",
        )
    assert best is not None
    for row, column in np.argwhere(best.counts < -_AGREEMENT * peaks)[:1]:
        raise ModelError(
            f"the rate equations take {equations.species[column]} below zero by time "
            f"{times[row]:g}, so a rate has turned negative. Correct its formula or parameters."
        )
    return best._replace(counts=np.maximum(best.counts, 0))


def integrate(
    equations: RateEquations,
    start: Floats,
    times: Floats,
    relative: float,
    absolute: Floats | float,
    max_count: float | None = None,
    progress: Progress = ignore,
    most_steps: float = np.inf,
) -> Solution:
    """One solution, at these tolerances for each step."""
    counts, peaks = np.tile(start.astype(float), (len(times), 1)), np.abs(start).astype(float)
    done = int(np.searchsorted(times, 0.0, side="right"))
    steps = _steps(equations, start, times[-1], {"rtol": relative, "atol": absolute})
    for taken, solver in enumerate(steps):
        if taken > most_steps:
            raise LimitError(f"the rate equations need more than {most_steps} steps. Stop earlier.")
        peaks = np.maximum(peaks, solver.y)
        if peaks.max() > (max_count or _CEILING):
            raise LimitError(
                f"{equations.species[peaks.argmax()]} passed the limit of "
                f"{max_count or _CEILING:,.0f} at time {solver.t:.4g}: the population grows "
                "without bound. Add a reaction that checks the growth, stop earlier, or raise "
                "max_count."
            )
        if times[done] <= solver.t:
            passed = slice(done, int(np.searchsorted(times, solver.t, side="right")))
            counts[passed], done = solver.dense_output()(times[passed]).T, passed.stop
        progress((solver.t - solver.t_old) / times[-1])
    return Solution(counts, peaks)


def _steps(
    equations: RateEquations, counts: Floats, end: float, tolerances: dict[str, Any]
) -> Iterator[Any]:
    """The solver after each of its steps. BDF is slower, and goes on where LSODA gives up."""
    from scipy.integrate import BDF, LSODA  # slow to import, and a closed chain never needs it

    def velocity(time: float, counts: Floats) -> Floats:
        return equations.velocity(np.append(counts, time))

    def jacobian(time: float, counts: Floats) -> Any:
        return (equations.sparse_jacobian if is_large else equations.jacobian)(
            np.append(counts, time)
        )

    is_large, time = len(counts) >= _SPARSE_FROM, 0.0
    for method in (BDF,) if is_large else (LSODA, BDF):
        solver = method(velocity, time, counts.astype(float), end, jac=jacobian, **tolerances)
        while time < end and _advanced(solver):
            time, counts = solver.t, solver.y.copy()
            yield solver
        if time >= end:
            return
    raise _dead_end(equations, time, counts)


def _advanced(solver: Any) -> bool:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # a failure is reported in the model's own terms
        try:
            solver.step()
        except (ValueError, RuntimeError):  # a matrix that is singular or not finite
            return False
    return solver.status != "failed" and solver.t > solver.t_old and np.isfinite(solver.y).all()


def _dead_end(equations: RateEquations, time: float, counts: Floats) -> InputError:
    rates = np.abs(equations.rates(np.append(counts, time)))
    fastest = equations.reactions[int(np.where(np.isfinite(rates), rates, np.inf).argmax())]
    return ModelError(
        f"the rate equations cannot be followed past time {time:.6g}, at "
        f"{equations.system.describe(counts)}. Either the population grows without bound, or a "
        f"rate is undefined or jumps there. The fastest reaction is {fastest}: check it, or stop "
        "earlier."
    )
