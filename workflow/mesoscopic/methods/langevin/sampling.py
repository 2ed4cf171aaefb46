"""A problem sampled by the SDE, with indicators of how far the diffusion is from the jumps."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mesoscopic.methods.langevin import step
from mesoscopic.methods.sampling.table import sampled
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import MeanTime, Survival
from mesoscopic.problems.paths import Paths
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.result import Approximation, Indicator
from mesoscopic.problems.transient import Transient
from mesoscopic.simulation.sde.control import Pilot
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation import indicators
from mesoscopic.validation.policy import Policy
from mesoscopic.validation.solution import Controls, Solution

# Paths are checked at a few early times, which cover at least so many steps and relaxation times.
_TIMES_CHECKED, _STEPS_CHECKED, _RELAXATIONS_CHECKED = 4, 2000, 5


def sampled_diffusion(problem: Problem[Any], options: Controls) -> Solution[Any]:
    langevin, pilot = step.with_step(problem, options)
    policy = options.policy
    solution: Solution[Any]
    if isinstance(problem, MeanTime):
        solution = step.sampled_mean_time(problem, langevin, options)
        quickest = solution.data.mean
    elif isinstance(problem, Outcomes):
        solution = step.sampled_outcomes(problem, langevin, options)
        quickest = np.nanmin(solution.data.mean_time[solution.data.mean_time > 0], initial=math.inf)
    else:
        solution, quickest = sampled(problem, langevin, options), math.inf
    found = _indicators(problem, solution.data, pilot, policy) if pilot else []
    largest = max((indicator.error for indicator in found), default=0.0)
    # The user may want only one path, so it is many others that are compared, and only if need be.
    is_suspect = largest > policy.suspect
    if isinstance(problem, Paths) and is_suspect:
        solution = replace(solution, stand_in=_early_distributions(problem, langevin.dt))
    approximation = Approximation(
        "the diffusion approximation",
        policy.bias,
        found,
        needs_reference=not isinstance(problem, Paths) or is_suspect,
        recorded_as="approximation_error",
        likely_error=min(largest / policy.indicator_sigmas, policy.largest_unflagged_error),
        # An arrival is seen at the end of a step, which shows where the noise is weak.
        step_error=solution.settings["dt"] / 2 / quickest if quickest > 0 else 0.0,
    )
    return replace(solution, approximation=approximation)


def _indicators(problem: Problem[Any], data: Any, pilot: Pilot, policy: Policy) -> list[Indicator]:
    system = problem.system
    if problem.question.is_stationary:
        return indicators.in_stationary_paths(system, pilot.states, policy)
    if isinstance(problem, MeanTime):
        is_there = data.mean == 0 and system.evaluate(problem.targets, system.initial).all()
        if is_there or not data.mean < math.inf:
            return []
        on_the_way = pilot.states[:, pilot.times <= 2 * data.mean]
        found = indicators.in_paths(system, on_the_way, policy)
        return [*found, indicators.of_passage(system, problem.targets, data.mean)]
    found = indicators.in_paths(system, pilot.states, policy, isinstance(problem, Transient))
    if isinstance(problem, Survival):
        median = problem.times[min(int((data.values > 0.5).sum()), len(problem.times) - 1)]
        found += indicators.of_targets(system, problem.targets, median)
    elif isinstance(problem, Outcomes):
        slowest = np.nanmax(data.mean_time, initial=0)
        found += indicators.of_targets(system, problem.targets, slowest)
    return found


def _early_distributions(paths: Paths, dt: float) -> Transient:
    enough = max(_STEPS_CHECKED * dt, _RELAXATIONS_CHECKED * time_scales(paths.system).slow)
    end = min(paths.horizon, enough)
    early = np.union1d(paths.times[(paths.times > 0) & (paths.times < end)], end)
    checked = np.unique(early[np.geomspace(1, len(early), _TIMES_CHECKED).astype(int) - 1])
    return Transient(paths.system, checked, is_rounded=False)
