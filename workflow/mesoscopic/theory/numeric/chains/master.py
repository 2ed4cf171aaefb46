"""Exact answers from the master equation.

All of them follow from one quantity, the expected time spent in each state before leaving a set.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import AbsorbedError, MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.progress import report, stretch
from mesoscopic.theory.numeric.absorption import absorbed
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.chains import balance
from mesoscopic.theory.numeric.chains.chain import Chain, Mask
from mesoscopic.theory.numeric.chains.occupation import (
    TimeOverflowError,
    normalised,
    occupation_solver,
    point_mass,
    time_from_log,
)
from mesoscopic.theory.numeric.chains.tails import BINNING_ERROR, binned_tail, is_birth_death
from mesoscopic.theory.numeric.chains.truncation import (
    UNCUT,
    Cut,
    flag_error,
    moment_weights,
    tail_beyond,
    widest,
    with_enough_room,
)
from mesoscopic.theory.numeric.timescales import time_scales

_CONVERGED = 1e-12
_MOST_ITERATIONS = 2000
_STATES_BEFORE_BINS = 50_000


@dataclass(frozen=True)
class StateDistribution:
    states: Ints
    probability: Floats
    cut: Cut = UNCUT
    extinction_time: float | None = None
    """For a quasi-stationary distribution, the mean time from the initial state to absorption."""
    binned_from: int | None = None
    """The first row that stands for a bin of states around it, if any does."""


@dataclass(frozen=True)
class Survivors:
    chain: Chain
    probability: Floats
    """The quasi-stationary distribution, which is zero in the states that absorb."""
    log_lifetime: float


@dataclass(frozen=True)
class Passage:
    log_mean: float
    states: Ints
    """Those that can be visited on the way."""
    goals: Ints
    cut: Cut = UNCUT


def stationary_distribution(system: System, most_states: int = limits.STATES) -> StateDistribution:
    def solve(chain: Chain) -> tuple[StateDistribution, Floats]:
        core, share = np.ones(len(chain), bool), np.zeros(len(chain))
        weights = balance.log_weights(chain) if len(chain) > 1 else None
        if weights is None:
            core = _only_closed_class(chain)
            closed = chain.restricted(core)
            weights = balance.log_weights(closed) if not core.all() else None
            weights = _log_weights_by_returns(closed) if weights is None else weights
        share[core] = normalised(weights)[0]
        return StateDistribution(chain.states[core], share[core]), share

    def has_smooth_tail(chain: Chain, cut: Cut) -> bool:
        is_far_out = len(chain) > _STATES_BEFORE_BINS and cut.edge_mass < 1e-9
        return is_far_out and is_birth_death(system)

    result, cut = widest(system, solve, most_states=most_states, will_do=has_smooth_tail)
    result = replace(result, cut=cut)
    if cut.error > 1e-9 and is_birth_death(system) and len(result.states) > _STATES_BEFORE_BINS:
        result = _with_binned_tail(system, result)
    flag_error(result.cut)
    for species in np.flatnonzero((system.initial > 0) & ~result.states.any(axis=0)):
        message = f"{system.model.species[species]} dies out for good; results are for after that."
        diagnose("ok", message)
    return result


def _with_binned_tail(system: System, result: StateDistribution) -> StateDistribution:
    tail = binned_tail(system, result.states[-1], result.probability[-1])
    if tail is None:
        return result
    states, weights = np.vstack([result.states, tail[0]]), np.append(result.probability, tail[1])
    probability = weights / weights.sum()
    in_moments = moment_weights(system, states, probability)
    error = tail_beyond(states[:, system.lattice.free[0]], in_moments, jump=1) + BINNING_ERROR
    return StateDistribution(
        states, probability, Cut(probability[-1], error), binned_from=len(result.states)
    )


def _only_closed_class(chain: Chain) -> Mask:
    traps = chain.traps()
    labels, firsts, sizes = np.unique(traps, return_index=True, return_counts=True)
    firsts, sizes = firsts[labels >= 0], sizes[labels >= 0]
    if len(sizes) == 1 and sizes[0] == 1:
        raise absorbed(chain.system, chain.states[firsts[0]])
    if len(sizes) > 1:
        one, other = (chain.system.describe(chain.states[i]) for i in firsts[:2])
        raise AbsorbedError(
            f"{chain.system.model.name} is absorbed in one of {len(sizes)} closed classes, such as "
            f"those of ({one}) and ({other}), so its steady state is not unique. Ask for the "
            "quasi-stationary distribution (quasi=True or --quasi), or start inside one class."
        )
    return traps >= 0


def _log_weights_by_returns(chain: Chain) -> Floats:
    """Each state's weight is the time spent there between two visits to a likely state."""
    system = chain.system

    def from_home(likely: Floats) -> Floats:
        home = np.abs(chain.states - likely).sum(axis=1).argmin()
        away = np.arange(len(chain)) != home
        source = np.bincount(chain.targets[home], chain.rates[home], minlength=len(chain))
        return np.insert(occupation_solver(chain, away)(source[away]), home, 0.0)

    try:
        return from_home(time_scales(system).settled)
    except TimeOverflowError:  # some other basin is likelier by a factor that no float can hold
        for fixed_point in stable_states(system):
            with suppress(TimeOverflowError):
                return from_home(fixed_point * 1.0)
        raise


def quasi_stationary_distribution(
    system: System, most_states: int = limits.STATES
) -> StateDistribution:
    """The distribution conditional on survival; the stationary one if nothing absorbs."""
    found, cut = survivors(system, most_states)
    if found is None:
        return stationary_distribution(system, most_states)
    alive = found.chain.traps() < 0
    states, probability = found.chain.states[alive], found.probability[alive]
    if len(states) > 1 and probability.max() > 1 - 1e-6:
        last = system.describe(states[probability.argmax()])
        message = f"the longest survivors all end up at {last}; simulated paths will show more."
        diagnose("ok", message)
    lifetime = time_from_log(found.log_lifetime, "the extinction time")
    return StateDistribution(states, probability, cut, lifetime)


def survivors(system: System, most_states: int = limits.STATES) -> tuple[Survivors | None, Cut]:
    """By inverse iteration. There are none if nothing absorbs."""

    def solve(chain: Chain) -> tuple[Survivors | None, Floats]:
        alive, share = chain.traps() < 0, np.zeros(len(chain))
        if len(chain) == 1:
            raise MethodError("no reaction can happen in the initial state. Start from another.")
        if not alive.any():
            return None, share
        with stretch(1 / 2):
            occupation = occupation_solver(chain, alive, extended=True)
        p, log_lifetime = normalised(occupation(point_mass(chain)[alive]))
        change = 1.0
        for _ in range(_MOST_ITERATIONS):
            previous, p = p, normalised(occupation(p))[0]
            before, change = change, max(np.abs(p - previous).sum(), _CONVERGED / 2)
            report(max(math.log(change / before, _CONVERGED), 1 / _MOST_ITERATIONS) / 2)
            if change < _CONVERGED:
                share[alive] = p
                return Survivors(chain, share, log_lifetime), share
        raise MethodError(
            "the quasi-stationary distribution does not converge, since several sets of states die "
            "out at nearly the same rate. Ask for the first passage to absorption instead."
        )

    return with_enough_room(system, solve, most_states=most_states)


def passage(system: System, condition: Expr, most_states: int = limits.STATES) -> Passage:
    """The mean time from the initial state until `condition` first holds."""

    def solve(chain: Chain) -> tuple[Passage | None, Floats]:
        goal, share = chain.meets(condition), np.zeros(len(chain))
        if goal[chain.start]:
            return Passage(-math.inf, chain.states[~goal], chain.states[goal]), share
        if not goal.any() and chain.cut.any():
            return None, np.ones(len(chain))  # the goal may lie past the cut
        _check_certain(chain, goal)
        occupation = occupation_solver(chain, ~goal, extended=True)
        share[~goal], log_mean = normalised(occupation(point_mass(chain)[~goal]))
        return Passage(log_mean, chain.states[~goal], chain.states[goal]), share

    result, cut = with_enough_room(system, solve, condition, most_states)
    assert result is not None
    return replace(result, cut=cut)


def residence_time(
    system: System, high: Expr, low: Expr, most_states: int = limits.STATES
) -> float:
    """The mean time from reaching either set until reaching the other, in the long run."""

    def solve(chain: Chain) -> tuple[float, Floats]:
        goals = [chain.meets(high), chain.meets(low)]
        if chain.cut.any() and not all(goal.any() for goal in goals):
            return math.nan, np.ones(len(chain))
        for goal in goals:
            _check_certain(chain, goal)
        with stretch(1 / 2):
            solvers = [occupation_solver(chain, ~goal, extended=True) for goal in goals]
        entry, matrix = point_mass(chain), chain.matrix()
        # Where a stay begins depends on where the last one did, so go round until that settles.
        for _ in range(_MOST_ITERATIONS):
            before, log_total, edge = entry, -math.inf, np.zeros(len(chain))
            for goal, solver in zip(goals, solvers, strict=True):
                if not entry[~goal].any():
                    continue
                times = np.full(len(chain), -np.inf)
                times[~goal] = solver(entry[~goal])
                share, log_mean = normalised(times)
                brink = (matrix @ goal.astype(float) > 0) & ~goal
                entry = (normalised(np.where(brink, times, -np.inf))[0] @ matrix) * goal
                entry, edge = entry / entry.sum(), edge + share / 2
                log_total = np.logaddexp(log_total, log_mean)
            if np.abs(entry - before).sum() < _CONVERGED:
                break
        return log_total - math.log(2), edge

    return time_from_log(with_enough_room(system, solve, most_states=most_states)[0])


def _check_certain(chain: Chain, goal: Mask) -> None:
    if not goal.any():
        raise MethodError("no state that can be reached meets the condition. Check its threshold.")
    traps = chain.traps()
    astray = (traps >= 0) & ~np.isin(traps, traps[goal])
    if astray.any():
        raise MethodError(
            f"the system can be trapped at {chain.system.describe(chain.states[astray][0])} and "
            "never arrive, so the mean time is infinite. Add that outcome with `or`."
        )
