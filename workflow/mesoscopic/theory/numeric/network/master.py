"""Exact answers on a small network."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import AbsorbedError, MethodError
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.progress import Progress, stretch
from mesoscopic.theory.numeric.absorption import absorbed
from mesoscopic.theory.numeric.evolution.generator import Generator
from mesoscopic.theory.numeric.evolution.propagation import Evolution, evolve
from mesoscopic.theory.numeric.network.configurations import Configurations, configurations
from mesoscopic.theory.numeric.network.occupation import AIM, occupation_solver, solve_stationary
from mesoscopic.theory.numeric.outcomes import Outcomes, first_met, no_absorbing_state

_BUILDING = 0.1  # of the work
_TOLERATED = 1e-6
_MOST_ITERATIONS = 500


class StateDistribution(NamedTuple):
    space: Configurations
    probability: Floats
    error: float
    extinction_time: float | None = None


def _built(system: NetworkSystem, stop: Expr = 0.0) -> Configurations:
    with stretch(_BUILDING):
        return configurations(system, stop)


def _checked(error: float) -> float:
    if not error < _TOLERATED:
        diagnose(
            "unconverged",
            f"the solver's relative error may be {min(error, 1):.1g}: some changes are too slow "
            "beside others, or some outcomes too rare, for so many configurations. Use fewer "
            "nodes, or rates that are less extreme.",
        )
    return error


def stationary_distribution(system: NetworkSystem) -> StateDistribution:
    return _stationary(_built(system))


def _stationary(space: Configurations) -> StateDistribution:
    chain = space.chain
    traps = chain.traps()
    core, system = traps >= 0, chain.system
    if core.sum() == 1:
        raise absorbed(system, chain.states[core][0])
    if classes := len(np.unique(traps[core])) - 1:
        raise AbsorbedError(
            f"on this network {system.model.name} ends up in one of {classes + 1} closed classes, "
            "so its steady state is not unique. Ask for the quasi-stationary distribution "
            "(quasi=True or --quasi) or for the outcomes, or name the nodes that never change in "
            "`initial`."
        )
    probability = np.zeros(len(chain))
    with stretch(1 - _BUILDING):
        probability[core], error = solve_stationary(chain.restricted(core))
    return StateDistribution(space, probability, _checked(error))


def quasi_stationary_distribution(system: NetworkSystem) -> StateDistribution:
    """The distribution conditional on survival; the stationary one if nothing absorbs."""
    space = _built(system)
    if not space.chain.rates.any():
        raise MethodError("no reaction can happen in the initial state. Start from another.")
    alive = space.chain.traps() < 0
    if not alive.any():
        return _stationary(space)
    solve, shares, lifetimes = occupation_solver(space.chain, alive), space.start[alive], []
    for iteration in range(_MOST_ITERATIONS):
        with stretch(0.05 * 0.95**iteration):
            times, error = solve(shares)
        lifetimes.append(float(times.sum()))
        change, shares = np.abs(times / times.sum() - shares).sum(), times / times.sum()
        if change < (AIM if error else 1e-12):
            probability = np.zeros(len(alive))
            probability[alive] = shares
            return StateDistribution(space, probability, _checked(error + change), lifetimes[0])
        if not error < _TOLERATED:
            break
    raise MethodError(
        "the quasi-stationary distribution does not converge, since several sets of states die out "
        "at nearly the same rate, or very slowly. Ask for the first passage to absorption instead."
    )


def passage(system: NetworkSystem, condition: Expr) -> tuple[float, float]:
    """The mean time until `condition` first holds, and its relative error."""
    space = _built(system, condition)
    goal = space.meet(condition)
    if goal.all():
        return 0.0, 0.0
    if not goal.any():
        raise MethodError("no state that can be reached meets the condition. Check its threshold.")
    for state in space.chain.states[(space.chain.traps() >= 0) & ~goal][:1]:
        raise MethodError(
            f"the system can be trapped at {system.describe(state)} and never arrive, so the mean "
            "time is infinite. Add that outcome with `or`."
        )
    with stretch(1 - _BUILDING):
        times, error = occupation_solver(space.chain, ~goal)(space.start[~goal])
    return float(times.sum()), _checked(error)


def outcomes(system: NetworkSystem, goals: Sequence[Expr]) -> Outcomes:
    """For each of `goals`, or with none for the counts at which nothing can happen any more."""
    space = _built(system, ex.call("or", 0.0, *goals) if goals else 0.0)
    chain = space.chain
    passing, stops = chain.traps() < 0, ~chain.rates.any(axis=1)
    states: Any = space.variables[stops]
    if goals:
        end = first_met(system.evaluate(goals, states) != 0, lambda at: system.describe(states[at]))
    elif stops.any():
        states, end = np.unique(states, axis=0, return_inverse=True)
    else:
        raise no_absorbing_state(system, "that it can reach on this network")

    # The flow of the time spent on the way gives the chances. Starting from that time instead
    # weighs each path by its length, which gives the mean times.
    chances, lengths, error = space.start.copy(), np.zeros(len(chain)), 0.0
    if passing.any():
        solve, onward = occupation_solver(chain, passing), chain.matrix()[passing]
        with stretch((1 - _BUILDING) / 2):
            first = solve(space.start[passing])
            second = solve(first.values)
        chances += first.values @ onward
        lengths, error = second.values @ onward, first.error + second.error
    count = len(goals) or len(states)
    chance, length = (np.bincount(end + 1, v[stops], count + 1)[1:] for v in (chances, lengths))
    neither = chances[~passing & ~stops].sum() + chances[stops][end < 0].sum()
    rarest = chance[np.unique(end[end >= 0])].min(initial=1) if goals else 1.0
    _checked(error / max(1e3 * rarest, 1e-300) if rarest < 1e-3 else error)
    with np.errstate(invalid="ignore"):
        return Outcomes(states, chance.clip(max=1), length / chance, float(neither), error)


def survival(
    system: NetworkSystem, condition: Expr, times: Floats, progress: Progress
) -> Evolution:
    space = _built(system, condition)
    under_way = (~space.meet(condition)[:, None]).astype(float)
    return evolve(Generator(space.chain), space.start, times, under_way, progress)


def autocovariance(
    stationary: StateDistribution, values: Floats, lags: Floats, progress: Progress
) -> Evolution:
    """Of a function given configuration by configuration."""
    deviations = np.where(stationary.probability > 0, values, 0)
    deviations -= stationary.probability @ deviations
    generator = Generator(stationary.space.chain)
    start = stationary.probability * deviations
    found = evolve(generator, start, lags, deviations[:, None], progress)
    return found._replace(error=found.error * np.abs(deviations).max())
