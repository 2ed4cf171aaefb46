"""The probability of each outcome, and the mean time that it takes.

With x the time spent in each state on the way, the chance of an outcome is the flow of x into it.
Starting from x instead weighs each path by its length, which gives the times. Nothing is
subtracted, so a chance of 1e-200 has as many right digits as a chance of one half.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.chains import birth_death
from mesoscopic.theory.numeric.chains.chain import Chain, Mask, build_chain
from mesoscopic.theory.numeric.chains.occupation import (
    normalised,
    occupation_solver,
    quiet_log,
    time_from_log,
)
from mesoscopic.theory.numeric.evolution.projection import box_around

_AIM = 1e-12  # for the chance of reaching the cut, relative to that of the rarest outcome
_TOLERATED = 1e-6
_MOST_NAMED = 10
_PATIENCE = 100_000  # states, from which an outcome that is still out of reach is taken to stay so


class Absorption(NamedTuple):
    """An entry for each state in which a run can stop."""

    states: Ints
    log_chance: Floats
    log_time: Floats
    """Of the mean of the time taken, counting runs that stop elsewhere as zero."""
    on_cut: Floats
    """The chance of reaching each side of an open model's cut first."""
    trapped: float
    """The chance of moving on for ever in a closed class of states."""


class Outcomes(NamedTuple):
    states: Ints
    """The absorbing ones, if no target sets were named."""
    chance: Floats
    mean_time: Floats
    neither: float
    """The chance of none of these."""
    error_bound: float
    """On each chance, from cutting an open model off."""
    overflows: Sequence[tuple[int, float]] = ()
    """The row and the logarithm of each mean time that is too large for a float."""


def outcomes(system: System, goals: Sequence[Expr], most_states: int = limits.STATES) -> Outcomes:
    """For each of `goals`, or with none for each absorbing state."""
    stop = ex.call("or", 0.0, *goals) if goals else 0.0
    caps = _first_caps(system, stop, most_states)
    before: Outcomes | None = None
    latest: Outcomes | None = None
    while True:
        try:
            chain = build_chain(system, caps, stop, most_states)
            absorption = _absorption(chain)
        except LimitError:
            if latest is None or latest.error_bound > 1 - 1e-9:
                raise
            break
        before, latest = latest, _gathered(system, absorption, goals)
        lost = latest.error_bound
        may_be_beyond = bool(goals) and not latest.chance.all() and len(chain) < _PATIENCE
        is_settled = len(chain) > _PATIENCE and not _is_rough(before, latest, goals)
        if not lost or is_settled or (lost <= _AIM * _rarest(latest, goals) and not may_be_beyond):
            break
        if not (goals or len(latest.states)) and len(chain) >= _PATIENCE / 10:
            break
        is_stable = before is not None and _agree(before, latest) and not may_be_beyond
        if is_stable and _escapes(chain, stop):
            latest = latest._replace(neither=latest.neither + lost, error_bound=0.0)
            break
        caps = np.where(
            absorption.on_cut >= 1e-3 * lost, np.ceil(3 ** (1 / len(caps)) * caps + 1), caps
        )
    if not (goals or len(latest.states)):
        raise no_absorbing_state(system, "that it can reach")
    if _is_rough(before, latest, goals):
        diagnose(
            "truncated",
            f"a chance of {latest.error_bound:.2g} goes beyond the counts that can be held. It "
            "may belong to any outcome, and the mean times may be far too short, or infinite. "
            "Add an end at a large count.",
        )
    for row, log_time in latest.overflows[:_MOST_NAMED]:
        end = f"end number {row + 1}" if goals else system.describe(latest.states[row])
        time_from_log(log_time, f"the mean time to {end}")
    return latest


def _first_caps(system: System, stop: Expr, most_states: int) -> Floats:
    """Around any stable fixed points that fit: rare excursions to one can dominate a mean time."""
    near = box_around(system, system.initial.astype(float))
    if np.isinf(near).all():
        return near
    inside = [point for point in stable_states(system) if not system.evaluate([stop], point)[0]]
    far = box_around(system, np.max([system.initial, *inside], axis=0).astype(float))
    return far if np.prod(far[np.isfinite(far)]) < most_states / 10 else near


def _is_rough(before: Outcomes | None, latest: Outcomes, goals: Sequence[Expr]) -> bool:
    """Whether the cut still matters. The runs that reach it are few, but they are the longest."""
    lost = latest.error_bound / _rarest(latest, goals)
    if lost <= _AIM or lost > _TOLERATED or before is None:
        return lost > _TOLERATED
    with np.errstate(invalid="ignore"):  # a time may have overflowed
        earlier, later = (np.nansum(found.chance * found.mean_time) for found in (before, latest))
        return bool(abs(later - earlier) > 100 * _TOLERATED * later)


def no_absorbing_state(system: System, which: str) -> MethodError:
    return MethodError(
        f"{system.model.name} has no absorbing state {which}. Say what counts as an end, as in "
        "ends={'won': 'X1 >= 90', 'lost': 'X1 <= 10'}."
    )


def first_met(met: Mask, where: Callable[[int], str]) -> Ints:
    """From [target set, state] to the first target set that holds in each state, or −1."""
    for state in np.flatnonzero(met.sum(axis=0) > 1)[:1]:
        diagnose(
            "ok",
            f"two of the ends hold at once at {where(state)}, and the one listed first takes it. "
            "Make the conditions exclude each other.",
        )
    return np.where(met.any(axis=0), met.argmax(axis=0), -1)


def _gathered(system: System, absorption: Absorption, goals: Sequence[Expr]) -> Outcomes:
    states, log_chance, log_time, on_cut, neither = absorption
    if goals:
        met = system.evaluate(goals, states) != 0
        end = first_met(met, lambda state: system.describe(states[state]))
        neither += float(np.exp(log_chance[end < 0]).sum())
        log_chance, log_time = (
            _log_sums(end[end >= 0], logs[end >= 0], len(goals)) for logs in (log_chance, log_time)
        )
    with np.errstate(all="ignore"):
        mean_time = np.where(log_chance > -np.inf, np.exp(log_time - log_chance), np.nan)
    chance = np.minimum(np.exp(log_chance), 1)
    overflows = [
        (i, log_time[i] - log_chance[i]) for i in np.flatnonzero(mean_time == np.inf).tolist()
    ]
    return Outcomes(states, chance, mean_time, neither, float(on_cut.sum()), overflows)


def _absorption(chain: Chain) -> Absorption:
    """A run that reaches the cut stops there."""
    is_cut = chain.cut.any(axis=1)
    moves = chain.rates.any(axis=1) & ~is_cut
    rates = scipy.sparse.csr_array(scipy.sparse.diags_array(moves * 1.0) @ chain.matrix())
    classes, labels = scipy.sparse.csgraph.connected_components(rates, connection="strong")
    jumps = rates.tocoo()
    is_left = np.bincount(labels[jumps.row], labels[jumps.row] != labels[jumps.col], classes) > 0
    passing = is_left[labels]

    start = np.where(np.arange(len(chain)) == chain.start, 0.0, -np.inf)
    log_chance, log_time = start, np.full(len(chain), -np.inf)
    if passing[chain.start]:
        occupation = _log_occupation(
            chain, rates, passing, labels if classes == len(chain) else None
        )
        first = occupation(start[passing])
        exits = rates[passing].tocoo()
        is_last = ~passing[exits.col]
        rows, columns, log_rates = (
            exits.row[is_last],
            exits.col[is_last],
            np.log(exits.data[is_last]),
        )
        log_chance, log_time = (
            _log_sums(columns, times[rows] + log_rates, len(chain))
            for times in (first, occupation(first))
        )
    stops, chance = ~moves & ~is_cut, np.exp(log_chance) * ~passing
    on_cut, trapped = chance @ chain.cut, float(chance[moves].sum())
    return Absorption(chain.states[stops], log_chance[stops], log_time[stops], on_cut, trapped)


def _log_occupation(
    chain: Chain, rates: "scipy.sparse.csr_array", inside: Mask, ranks: Ints | None
) -> Callable[[Floats], Floats]:
    """As `occupation_solver`, from logarithms. `ranks` may put a chain with no cycles in order."""
    rows = rates[inside]
    within, leak = rows[:, inside].tocsr(), rows @ (~inside).astype(float)
    up, down = within.diagonal(1), within.diagonal(-1)
    if np.count_nonzero(up) + np.count_nonzero(down) == within.nnz:
        logs = quiet_log(np.append(up, 0)), quiet_log(np.append(0, down)), quiet_log(leak)
        return lambda source: birth_death.log_occupation(*logs, source)
    sweep = None if ranks is None else _sweep(within, rows.sum(axis=1), ranks[inside])
    solver = sweep or occupation_solver(chain, inside, extended=True)

    def solve(source: Floats) -> Floats:
        return solver(normalised(source)[0]) + np.logaddexp.reduce(source)

    return solve


def _sweep(
    within: "scipy.sparse.csr_array", exits: Floats, ranks: Ints
) -> Callable[[Floats], Floats] | None:
    """One pass over the states, if every jump lowers the rank, as SciPy's components make it."""
    jumps = within.tocoo()
    if (ranks[jumps.col] >= ranks[jumps.row]).any():
        return None
    order = np.argsort(-ranks)
    balance = scipy.sparse.csr_array(scipy.sparse.diags_array(exits) - within.T)[order][:, order]

    def solve(source: Floats) -> Floats:
        times = np.empty(len(source))
        times[order] = scipy.sparse.linalg.spsolve_triangular(balance, source[order])
        return quiet_log(np.where(times > 1e-300, times, 0))  # below this the digits are gone

    return solve


def _rarest(found: Outcomes, goals: Sequence[Expr]) -> float:
    """Absorbing states may be endless in number, so only target sets need relative accuracy."""
    return float(found.chance[found.chance > 0].min(initial=1)) if goals else 1.0


def _agree(before: Outcomes, latest: Outcomes) -> bool:
    if len(before.chance) != len(latest.chance):
        return abs(before.chance.sum() - latest.chance.sum()) < _AIM
    pairs = (before.chance, latest.chance), (before.mean_time, latest.mean_time)
    return all(np.allclose(*pair, rtol=1e-10, atol=0, equal_nan=True) for pair in pairs)


def _escapes(chain: Chain, stop: Expr) -> bool:
    """Whether the flow leads on outwards from part of the cut for ever, through no target set."""
    system, lattice = chain.system, chain.system.lattice
    edge = chain.states[chain.cut.any(axis=1)][:, lattice.free]
    edge = edge[:: max(len(edge) // 200, 1)]
    is_open = np.isinf(lattice.bounds[1][lattice.free])
    stretch = np.where(is_open, np.geomspace(1, 1e9, 60)[:, None, None], 1)
    rays = lattice.offset + (stretch * edge) @ lattice.slopes
    rates = system.evaluate(system.channel_rates, rays)
    growth = np.tensordot(system.changes[:, lattice.free] @ is_open, rates, 1)
    return bool(((growth > 0) & (system.evaluate([stop], rays)[0] == 0)).all(axis=0).any())


def _log_sums(groups: Ints, logs: Floats, count: int) -> Floats:
    totals = np.full(count, -np.inf)
    np.logaddexp.at(totals, groups, logs)
    return totals
