"""Where to cut an open model off, and what the cut costs.

The box takes in every stable fixed point of the mean flow, and then grows until the tail beyond it
is too thin to matter, to the probability or to any mean or variance.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.progress import stretch
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.chains.chain import Chain, build_chain
from mesoscopic.theory.numeric.chains.occupation import TimeOverflowError
from mesoscopic.theory.numeric.timescales import time_scales

EDGE_MASS = 1e-12  # the most that may lie on the cut
TOLERATED = 1e-4  # the relative error past which a result is flagged
_AIM = 1e-9
_LARGE = 100_000  # states, past which the tolerated error has to do
_HOPELESS = 1e-3  # on the cut of the largest box that fits
_GROWTH = 1.5
_BUILDING = 0.2  # of the work on a box
_NOTHING = 1e-18  # a last shell so light that only a basin could follow it, and those are inside

T = TypeVar("T")


class Cut(NamedTuple):
    edge_mass: float = 0.0
    """The share of the probability, or of the time, that lies on the cut."""
    error: float = 0.0
    """The estimated relative error of the answer; for a distribution, of its worst variance."""


UNCUT = Cut()


def with_enough_room(
    system: System,
    solve: Callable[[Chain], tuple[T, Floats]],
    stop: Expr = 0.0,
    most_states: int = limits.STATES,
) -> tuple[T, Cut]:
    """Widen an open model's box until the cut stops mattering, or the box no longer fits.

    `solve` returns its answer and the share of time in each state. While the cut itself acts as a
    trap, it is not called. With no `stop` the answer is a distribution, whose moments matter.
    """
    answer, cut = widest(system, solve, stop, most_states)
    flag_error(cut)
    return answer, cut


def flag_error(cut: Cut) -> None:
    if cut.error > TOLERATED:
        effect = f"wrong by about {cut.error:.1%}" if cut.error < 1 else "very wrong, or infinite"
        diagnose(
            "truncated",
            f"the tail falls so slowly that it had to be cut off, and a mean or a variance may be "
            f"{effect}. Add a reaction that checks growth at large counts, or use quantiles.",
        )


def widest(
    system: System,
    solve: Callable[[Chain], tuple[T, Floats]],
    stop: Expr = 0.0,
    most_states: int = limits.STATES,
    will_do: Callable[[Chain, Cut], bool] = lambda chain, cut: False,
) -> tuple[T, Cut]:
    """`with_enough_room`, without the warning. `will_do` can end the widening early."""
    near, far = _first_caps(system, stop)
    build = partial(build_chain, system, stop=stop, most_states=most_states)
    try:
        return _widen(build, far, solve, stop == 0.0, will_do)
    except LimitError:
        if (near == far).all():
            raise
    answer, cut = _widen(build, near, solve, stop == 0.0, will_do)
    if cut.edge_mass or stop == 0.0:
        other = stable_states(system)[
            (stable_states(system)[:, system.lattice.free] / near).max(axis=1).argmax()
        ]
        diagnose(
            "truncated",
            f"the model has another stable fixed point, near {system.describe(other)}, and there "
            "are too many states to take it in. This result leaves it out. Use a smaller size.",
        )
    return answer, cut


def _widen(
    build: Callable[[Floats], Chain],
    caps: Floats,
    solve: Callable[[Chain], tuple[T, Floats]],
    is_distribution: bool,
    will_do: Callable[[Chain, Cut], bool],
) -> tuple[T, Cut]:
    best: tuple[T, Cut] | None = None
    # Of the progress bar. Whether a box is the last is not known until it is solved.
    share_of_work = 1.0 if np.isinf(caps).all() else 0.6
    while True:
        try:
            with stretch(_BUILDING * share_of_work):
                chain = build(caps)
            is_stuck = chain.cut.any(axis=1) & ~chain.rates.any(axis=1)
            too_tight = chain.cut[is_stuck].any(axis=0)
            if not too_tight.any():
                with stretch((1 - _BUILDING) * share_of_work):
                    answer, share = solve(chain)
        except LimitError as error:
            if best is not None and best[1].edge_mass < _HOPELESS:
                return best
            if np.isinf(caps).all() or isinstance(error, TimeOverflowError):
                raise
            raise LimitError(
                f"{error} If instead the population can grow for ever, as prey do once their "
                "predators die out, it has no steady state: follow it in time with simulate."
            ) from None
        if not too_tight.any():
            if not chain.cut.any():
                return answer, UNCUT
            on_cut, errors = share @ chain.cut, _errors_by_axis(chain, share, is_distribution)
            cut = Cut(float(share[chain.cut.any(axis=1)].sum()), float(errors.sum()))
            best, aim = (answer, cut), _AIM if len(chain) < _LARGE else TOLERATED / 10
            too_tight = (errors > aim / len(caps)) | (on_cut > EDGE_MASS / len(caps))
            if not too_tight.any() or will_do(chain, cut):
                return best
        caps = np.where(too_tight, np.ceil(_GROWTH * caps), caps)
        share_of_work = max(0.4 * share_of_work, 0.1)


def _errors_by_axis(chain: Chain, share: Floats, with_moments: bool) -> Floats:
    system, errors = chain.system, np.zeros(chain.cut.shape[1])
    weight = moment_weights(system, chain.states, share) if with_moments else share
    for axis in np.flatnonzero(chain.cut.any(axis=0)):
        species = system.lattice.free[axis]
        jump = np.abs(system.changes[:, species]).max()
        errors[axis] = tail_beyond(chain.states[:, species], weight, jump)
    return errors


def moment_weights(system: System, states: Ints, probability: Floats) -> Floats:
    """Each state's largest share in the probability, or in a species' or observable's variance."""
    weight = probability
    for expr in dict.fromkeys([*system.model.species, *system.model.observables.values()]):
        with np.errstate(all="ignore"):
            (values,) = system.evaluate([expr], states)
            values = np.where(np.isfinite(values) & (probability > 0), values, 0.0)
            squares = probability * (values - probability @ values) ** 2
            is_constant = not squares.sum() > 1e-24 * (probability @ values**2)
            weight = weight if is_constant else np.maximum(weight, squares / squares.sum())
    return weight


def tail_beyond(counts: Ints, weight: Floats, jump: float) -> float:
    """The weight past the highest count, from its decline over the last few shells.

    The shells widen in proportion, so that a tail that falls as a power gives a geometric series.
    The last one is distorted by the cut, so it is left out of the decline, and counts as lost.
    """
    top = counts.max() + 1.0
    ratio = 1 - min(max(0.03, jump / top), 0.3)
    edges = np.minimum(top * ratio ** np.arange(3, -1, -1), top - np.arange(3, -1, -1))
    inner, middle, last = np.bincount(np.searchsorted(edges, counts + 0.5), weight, 4)[1:4]
    if last < _NOTHING:
        return float(last)
    if top < 300 * jump:  # the shells hold too few states each to show a slow trend
        return float(last * top / jump)
    return float(last / (1 - middle / inner)) if middle < inner else np.inf


def _first_caps(system: System, stop: Expr) -> tuple[Floats, Floats]:
    """Caps around where the initial state settles, and caps around all the stable fixed points."""
    lattice = system.lattice
    is_open = np.isinf(lattice.bounds[1][lattice.free])
    if not is_open.any():
        return np.full(lattice.dimension, np.inf), np.full(lattice.dimension, np.inf)
    if lattice.dimension == 1 and stop == 0.0:
        _refuse_endless_growth(system)

    def around(states: Floats) -> Floats:
        typical = states.max(axis=0)[lattice.free].clip(0)
        margin = 7.5 * np.sqrt(typical) + 2 * np.abs(system.changes[:, lattice.free]).max(axis=0)
        return np.where(is_open, np.ceil(typical + margin), np.inf)

    def unstopped(states: Floats) -> Floats:
        return states[system.evaluate([stop], states)[0] == 0]

    near = np.vstack([system.initial, unstopped(time_scales(system).settled[None])])
    return around(near), around(np.vstack([near, unstopped(stable_states(system).astype(float))]))


def _refuse_endless_growth(system: System) -> None:
    lattice = system.lattice
    states = lattice.offset + np.geomspace(1, 1e12, 200).round()[:, None] * lattice.slopes
    rates = system.evaluate(system.channel_rates, states)
    with np.errstate(invalid="ignore"):
        is_rising = system.changes[:, lattice.free[0]] @ rates > 0
    can_rise = (rates[system.changes[:, lattice.free[0]] > 0] > 0).any(axis=0)
    if is_rising[-1] and (rates >= 0).all() and can_rise.all():
        raise MethodError(
            f"{system.model.species[lattice.free[0]]} can grow without bound, so there is no "
            "steady state. Add a reaction that checks its growth, or follow it with simulate."
        )
