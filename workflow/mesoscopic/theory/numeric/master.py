"""Exact answers from the master equation.

All of them follow from one quantity, the expected time spent in each state before leaving a set.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mesoscopic import limits
from mesoscopic.doubts import doubt
from mesoscopic.errors import AbsorbedError, LimitError, MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.theory.numeric import balance, birth_death
from mesoscopic.theory.numeric.absorption import absorbed
from mesoscopic.theory.numeric.chain import TOO_LARGE, Chain, Mask, with_enough_room
from mesoscopic.theory.numeric.dissection import Dissection
from mesoscopic.theory.numeric.timescales import time_scales

_CONVERGED = 1e-12
_MOST_ITERATIONS = 2000


@dataclass(frozen=True)
class Law:
    states: Ints
    probability: Floats
    edge_mass: float = 0.0
    """The probability on the cut, if an open model was truncated."""
    extinction_time: float | None = None
    """For a quasi-stationary law, the mean time from the initial state to absorption."""


@dataclass(frozen=True)
class Passage:
    mean: float
    states: Ints
    """Those that can be visited on the way."""
    goals: Ints
    edge_mass: float = 0.0


def stationary_law(system: System) -> Law:
    def solve(chain: Chain) -> tuple[Law, Floats]:
        core, share = np.ones(len(chain), bool), np.zeros(len(chain))
        weights = balance.log_weights(chain) if len(chain) > 1 else None
        if weights is None:
            core = _only_closed_class(chain)
            closed = chain.restricted(core)
            weights = balance.log_weights(closed) if not core.all() else None
            weights = _log_weights_by_returns(closed) if weights is None else weights
        share[core] = _normalised(weights)[0]
        return Law(chain.states[core], share[core]), share

    law, edge_mass = with_enough_room(system, solve)
    for species in np.flatnonzero((system.initial > 0) & ~law.states.any(axis=0)):
        message = f"{system.model.species[species]} dies out for good; this is the law after that."
        doubt("ok", message)
    return replace(law, edge_mass=edge_mass)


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
            "quasi-stationary law (quasi=True or --quasi), or start inside one class."
        )
    return traps >= 0


def _log_weights_by_returns(chain: Chain) -> Floats:
    """Each state's weight is the time spent there between two visits to a likely state."""
    home = np.abs(chain.states - time_scales(chain.system).settled).sum(axis=1).argmin()
    away = np.arange(len(chain)) != home
    source = np.bincount(chain.targets[home], chain.rates[home], minlength=len(chain))
    return np.insert(_occupation_solver(chain, away)(source[away]), home, 0.0)


def quasi_stationary_law(system: System) -> Law:
    """The law given that absorption has not happened yet; the stationary law if it never does."""

    def solve(chain: Chain) -> tuple[Law | None, Floats]:
        alive, share = chain.traps() < 0, np.zeros(len(chain))
        if len(chain) == 1:
            raise MethodError("no reaction can happen in the initial state. Start from another.")
        if not alive.any():
            return None, share
        occupation = _occupation_solver(chain, alive)
        law, lifetime = _normalised(occupation(_point_mass(chain)[alive]))
        for _ in range(_MOST_ITERATIONS):
            previous, law = law, _normalised(occupation(law))[0]
            if np.abs(law - previous).sum() < _CONVERGED:
                share[alive] = law
                return Law(chain.states[alive], law, extinction_time=lifetime), share
        raise MethodError(
            "the quasi-stationary law does not converge, since several sets of states die out at "
            "nearly the same rate. Ask for the first passage to absorption instead."
        )

    law, edge_mass = with_enough_room(system, solve)
    if law is None:
        return stationary_law(system)
    if len(law.states) > 1 and law.probability.max() > 1 - 1e-6:
        last = system.describe(law.states[law.probability.argmax()])
        message = f"the longest survivors all end up at {last}; paths will show more than this law."
        doubt("ok", message)
    return replace(law, edge_mass=edge_mass)


def passage(system: System, condition: Expr) -> Passage:
    """The mean time from the initial state until `condition` first holds."""

    def solve(chain: Chain) -> tuple[Passage | None, Floats]:
        goal, share = chain.meets(condition), np.zeros(len(chain))
        if goal[chain.start]:
            return Passage(0.0, chain.states[~goal], chain.states[goal]), share
        if not goal.any() and chain.cut.any():
            return None, np.ones(len(chain))  # the goal may lie past the cut
        _check_certain(chain, goal)
        share[~goal], mean = _normalised(
            _occupation_solver(chain, ~goal)(_point_mass(chain)[~goal])
        )
        return Passage(mean, chain.states[~goal], chain.states[goal]), share

    result, edge_mass = with_enough_room(system, solve, stop=condition)
    assert result is not None
    return replace(result, edge_mass=edge_mass)


def residence_time(system: System, high: Expr, low: Expr) -> float:
    """The mean time from reaching either set until reaching the other, in the long run."""

    def solve(chain: Chain) -> tuple[float, Floats]:
        goals = [chain.meets(high), chain.meets(low)]
        if chain.cut.any() and not all(goal.any() for goal in goals):
            return math.nan, np.ones(len(chain))
        for goal in goals:
            _check_certain(chain, goal)
        solvers = [_occupation_solver(chain, ~goal) for goal in goals]
        entry, matrix = _point_mass(chain), chain.matrix()
        # Where a stay begins depends on where the last one did, so go round until that settles.
        for _ in range(_MOST_ITERATIONS):
            before, total, edge = entry, 0.0, np.zeros(len(chain))
            for goal, solver in zip(goals, solvers, strict=True):
                if not entry[~goal].any():
                    continue
                times = np.full(len(chain), -np.inf)
                times[~goal] = solver(entry[~goal])
                share, mean = _normalised(times)
                brink = (matrix @ goal.astype(float) > 0) & ~goal
                entry = (_normalised(np.where(brink, times, -np.inf))[0] @ matrix) * goal
                entry, total, edge = entry / entry.sum(), total + mean, edge + share / 2
            if np.abs(entry - before).sum() < _CONVERGED:
                break
        return total / 2, edge

    return with_enough_room(system, solve)[0]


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


def _occupation_solver(chain: Chain, inside: Mask) -> Callable[[Floats], Floats]:
    """From a starting distribution on `inside` to the log of the time spent in each state."""
    rows = chain.matrix()[inside]
    within, leak = rows[:, inside].tocsr(), rows @ (~inside).astype(float)
    up, down = within.diagonal(1), within.diagonal(-1)
    if np.count_nonzero(up) + np.count_nonzero(down) == within.nnz:
        rates = _log(np.append(up, 0)), _log(np.append(0, down)), _log(leak)
        return lambda source: birth_death.log_occupation(*rates, _log(source))

    free = chain.system.lattice.free
    limit = limits.SOLVER_STATES[min(len(free), len(limits.SOLVER_STATES)) - 1]
    limits.check(
        f"states in {len(free)} variables for the sparse solver", len(leak), limit, TOO_LARGE
    )
    reach = np.abs(chain.system.changes[:, free]).max(axis=0)
    with np.errstate(all="ignore"):
        solver = Dissection(within, leak, chain.states[inside][:, free], reach)

    def solve(source: Floats) -> Floats:
        with np.errstate(all="ignore"):
            times = solver.occupation(source)
        if not np.isfinite(times).all():
            raise LimitError("some states take longer than 1e308 to leave. Use a smaller size.")
        return _log(times)

    return solve


def _point_mass(chain: Chain) -> Floats:
    return (np.arange(len(chain)) == chain.start) * 1.0


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _normalised(logs: Floats) -> tuple[Floats, float]:
    """Weights scaled to add up to one, and their sum, which may be inf."""
    weights = np.exp(logs - logs.max())
    with np.errstate(over="ignore"):
        return weights / weights.sum(), float(np.exp(logs.max() + np.log(weights.sum())))
