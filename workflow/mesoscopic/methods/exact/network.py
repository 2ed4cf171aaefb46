"""The master equation on a network, at a cost that doubles with each node."""

from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.methods.exact.well_mixed import outcomes_solution
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.problems.distribution import Distribution
from mesoscopic.problems.fluctuations import Autocorrelation
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import FirstPassage, Passage, Survival
from mesoscopic.problems.problem import Curve, Problem
from mesoscopic.problems.stationary import Stationary
from mesoscopic.progress import part_of, reporting
from mesoscopic.theory.numeric.chains.conditioning import conditioned
from mesoscopic.theory.numeric.evolution.fluctuations import check_finite, check_varies
from mesoscopic.theory.numeric.network import configurations, master
from mesoscopic.validation.solution import Controls, Solution


def solved(problem: Problem[Any], options: Controls) -> Solution:
    assert isinstance(problem.system, NetworkSystem)
    configurations.check_small(problem.system)
    states = len(problem.system.initial) ** len(problem.system.network)
    limits.check("states", states, options.most_states, "Use fewer nodes.")
    return _solved(problem, problem.system, options)


@singledispatch
def _solved(problem: Problem[Any], system: NetworkSystem, options: Controls) -> Solution:
    raise NotImplementedError(type(problem))


@_solved.register
def _stationary(problem: Stationary, system: NetworkSystem, options: Controls) -> Solution:
    find = master.quasi_stationary_distribution if problem.quasi else master.stationary_distribution
    with reporting(options.progress):
        found = find(system)
    occurs = found.probability > 0
    lumped = Distribution.of(found.space.variables[occurs], found.probability[occurs])
    lifetime = {} if found.extinction_time is None else {"extinction_time": found.extinction_time}
    settings = {"error_estimate": found.error, **lifetime}
    return Solution(problem.viewed(lumped.values, lumped.weights), settings)


@_solved.register
def _passage(problem: Passage, system: NetworkSystem, options: Controls) -> Solution:
    with reporting(options.progress):
        mean, error = master.passage(system, forgiving(*problem.targets))
    return Solution(FirstPassage(mean), {"error_estimate": error})


@_solved.register
def _survival(problem: Survival, system: NetworkSystem, options: Controls) -> Solution:
    target = forgiving(*problem.targets)
    chances, bound = master.survival(system, target, problem.times, options.progress)
    return Solution(Curve.exact(chances[:, 0].clip(0, 1)), {"error_bound": bound})


@_solved.register
def _outcomes(problem: Outcomes, system: NetworkSystem, options: Controls) -> Solution:
    with reporting(options.progress):
        found = master.outcomes(system, list(map(forgiving, problem.targets)))
    return outcomes_solution(found, "error_estimate")


@_solved.register
def _correlation(problem: Autocorrelation, system: NetworkSystem, options: Controls) -> Solution:
    find = master.quasi_stationary_distribution if problem.quasi else master.stationary_distribution
    half = part_of(options.progress, 0.5)
    with reporting(half):
        found = find(system)
    if found.extinction_time is not None:
        chain, probability, kept = conditioned(found.space.chain, found.probability)
        space = replace(found.space, chain=chain, variables=found.space.variables[kept])
        found = found._replace(space=space, probability=probability)
    (values,) = system.evaluate([problem.observable], found.space.variables)
    check_finite(values[found.probability > 0])
    check_varies(np.ptp(values[found.probability > 0]))
    covariances, bound = master.autocovariance(found, values, np.append(0, problem.points), half)
    variance = float(covariances[0, 0])
    settings = {"variance": variance, "error_estimate": found.error + bound / variance}
    return Solution(Curve.exact(covariances[1:, 0] / variance), settings)
