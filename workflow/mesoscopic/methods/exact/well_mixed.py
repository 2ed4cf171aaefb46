"""The master equation on the lattice of counts."""

import math
from functools import singledispatch
from typing import Any

import numpy as np

from mesoscopic.model.conditions import forgiving
from mesoscopic.model.system import System
from mesoscopic.problems.fluctuations import Autocorrelation, Fluctuation
from mesoscopic.problems.outcomes import Endings, Outcomes
from mesoscopic.problems.passage import FirstPassage, Passage, Residence, Survival
from mesoscopic.problems.problem import Curve, Problem
from mesoscopic.problems.stationary import Stationary
from mesoscopic.problems.transient import Snapshot, Transient
from mesoscopic.progress import reporting
from mesoscopic.theory.numeric import outcomes
from mesoscopic.theory.numeric.chains import master
from mesoscopic.theory.numeric.chains.occupation import time_from_log
from mesoscopic.theory.numeric.evolution import fluctuations, projection
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.solution import Controls, Solution


@singledispatch
def solved(problem: Problem[Any], options: Controls) -> Solution[Any]:
    raise NotImplementedError(type(problem))


@solved.register
def _stationary(problem: Stationary, options: Controls) -> Solution[Any]:
    find = master.quasi_stationary_distribution if problem.quasi else master.stationary_distribution
    with reporting(options.progress):
        return stationary_solution(problem, find(problem.system, options.most_states))


@solved.register
def _transient(problem: Transient, options: Controls) -> Solution[Any]:
    states, distributions, bound = projection.distributions_at(
        problem.system, problem.times, options.progress, options.most_states
    )
    return Solution([Snapshot(states, each) for each in distributions], {"error_bound": bound})


@solved.register
def _passage(problem: Passage, options: Controls) -> Solution[Any]:
    found = _passed(problem, options)
    mean = time_from_log(found.log_mean)
    return Solution(FirstPassage(mean), {"truncation_error": found.cut.error})


def _passed(problem: Passage, options: Controls) -> master.Passage:
    with reporting(options.progress):
        return master.passage(problem.system, forgiving(*problem.targets), options.most_states)


@solved.register
def _residence(problem: Residence, options: Controls) -> Solution[Any]:
    if legs := problem.legs():
        log_total = np.logaddexp.reduce([_passed(leg, options).log_mean for leg in legs])
        return Solution(FirstPassage(time_from_log(log_total - math.log(2))))
    high, low = map(forgiving, problem.targets)
    with reporting(options.progress):
        mean = master.residence_time(problem.system, high, low, options.most_states)
    return Solution(FirstPassage(mean))


@solved.register
def _survival(problem: Survival, options: Controls) -> Solution[Any]:
    target, times = forgiving(*problem.targets), problem.times
    found = projection.survival(
        problem.system, target, times, options.progress, options.most_states
    )
    return Solution(Curve.exact(found.readings), {"error_bound": found.error_bound})


@solved.register
def _outcomes(problem: Outcomes, options: Controls) -> Solution[Any]:
    targets = list(map(forgiving, problem.targets))
    with reporting(options.progress):
        return outcomes_solution(outcomes.outcomes(problem.system, targets, options.most_states))


@solved.register
def _fluctuation(problem: Fluctuation, options: Controls) -> Solution[Any]:
    steady = fluctuations.steady_fluctuation(
        problem.system, problem.observable, options.most_states, problem.quasi
    )
    fluctuations.check_varies(variance := steady.variance)
    if not isinstance(problem, Autocorrelation):
        power = fluctuations.power(steady, problem.points, options.progress)
        return Solution(Curve.exact(power), {"variance": variance})
    covariance, bound = fluctuations.autocovariance(steady, problem.points, options.progress)
    values = np.where(problem.points > 0, covariance / variance, 1.0)
    return Solution(Curve.exact(values), {"variance": variance, "error_bound": bound / variance})


def stationary_solution(problem: Stationary, found: master.StateDistribution) -> Solution[Any]:
    by_products = {
        "edge_mass": float(found.cut.edge_mass),
        "truncation_error": found.cut.error,
        "extinction_time": found.extinction_time,
        "binned_from": found.binned_from,
    }
    settings = {name: value for name, value in by_products.items() if value is not None}
    return Solution(problem.viewed(found.states, found.probability), settings)


def outcomes_solution(found: outcomes.Outcomes, error_name: str = "error_bound") -> Solution[Any]:
    exact = np.zeros(len(found.chance))
    endings = Endings(found.states, found.chance, exact, found.mean_time, exact)
    return Solution(endings, {"neither": found.neither, error_name: found.error_bound})


def is_quick_to_solve(species: int, size: int) -> bool:
    """Whether a group of fixed size takes about a second, as a plot can afford."""
    most_states = (10**6, 10**6, 25_000, 6000)[min(species, 4) - 1]
    return math.comb(size + species - 1, species - 1) <= most_states


def guess_states(system: System) -> float:
    """About how many the solver would list, from the box that the counts are likely to fill."""
    lattice, typical = system.lattice, np.maximum(system.initial, time_scales(system).settled)
    low, high = lattice.bounds
    sides = np.where(np.isfinite(high), high - low, 2 * typical + 20)[lattice.free] + 1
    # Counts that share a conserved total fill only a corner of their box.
    shared = int(np.isfinite(high[lattice.free]).sum()) if system.model.keeps_total else 0
    return math.exp(min(np.log(sides + shared / 2).sum() - math.lgamma(shared + 1), 700))
