"""What the SDE adds to sampling: its step, and indicators of how far it is from the jumps.

The step is chosen if none is given, and flagged if the one given is too coarse.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.methods.sampling.stationary import starts_in_basins
from mesoscopic.methods.sampling.table import run_settings, sampled
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.problems.fluctuations import Fluctuation, Spectrum
from mesoscopic.problems.outcomes import Endings, Outcomes
from mesoscopic.problems.passage import FirstPassage, MeanTime, Passage, Survival
from mesoscopic.problems.paths import Paths
from mesoscopic.problems.problem import AtTimes, Problem
from mesoscopic.problems.result import Approximation, Indicator
from mesoscopic.problems.stationary import Stationary
from mesoscopic.problems.transient import Transient
from mesoscopic.progress import ignore
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.simulation.sde.pilot import Pilot
from mesoscopic.simulation.sde.steps import STEP
from mesoscopic.theory.numeric.entry import deciding_species
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation import indicators
from mesoscopic.validation.policy import Policy
from mesoscopic.validation.solution import Controls, Solution
from mesoscopic.validation.upstream import upstream_species

# Paths are checked at a few early times, which cover at least so many steps and relaxation times.
_TIMES_CHECKED, _STEPS_CHECKED, _RELAXATIONS_CHECKED = 4, 2000, 5
_STEPS_IN_A_PASSAGE = 200
_MOST_STEPS = 10_000  # in a typical run, however quick the quickest outcome is
_ROOM = 8  # a step this many times as long must still not stop a run at its start
_MOST_HALVINGS = 12
_FEWEST_PILOT_SAMPLES = 16  # within a passage, or else it gets a pilot run of its own
_LONGEST_TURN = 0.1  # radians of a spectrum's quickest cycle, in one step


def sampled_diffusion(problem: Problem[Any], options: Controls) -> Solution[Any]:
    langevin, pilot = _with_step(problem, options)
    policy = options.policy
    solution: Solution[Any]
    if isinstance(problem, MeanTime):
        solution = _sampled_mean_time(problem, langevin, options)
        quickest = solution.data.mean
    elif isinstance(problem, Outcomes):
        solution = _sampled_outcomes(problem, langevin, options)
        quickest = np.nanmin(solution.data.mean_time[solution.data.mean_time > 0], initial=math.inf)
    else:
        solution, quickest = sampled(problem, langevin, options), math.inf
    langevin = replace(langevin, dt=solution.settings["dt"])
    pilot = pilot and _part_that_matters(pilot, problem, langevin, solution.data)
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
        pilot=pilot,
    )
    return replace(solution, approximation=approximation)


def _part_that_matters(
    pilot: Pilot, problem: Problem[Any], langevin: Langevin, data: Any
) -> Pilot | None:
    """Its second half for a steady state, and for a passage only as long as that takes."""
    if problem.question.is_stationary:
        kept = np.arange(len(pilot.times)) >= len(pilot.times) // 2
    elif isinstance(problem, MeanTime | Outcomes):
        mean = data.mean if isinstance(problem, MeanTime) else np.nanmax(data.mean_time, initial=0)
        kept = ~(pilot.times > 2 * mean)
        if mean > 0 and kept.sum() < _FEWEST_PILOT_SAMPLES:
            return control.try_step(langevin, 2 * mean, None).pilot or pilot
    else:
        return pilot
    return Pilot(pilot.times[kept], pilot.states[:, kept])


def _indicators(problem: Problem[Any], data: Any, pilot: Pilot, policy: Policy) -> list[Indicator]:
    system, upstream = problem.system, upstream_species(problem)
    if problem.question.is_stationary:
        pooled = pilot.states.reshape(-1, 1, pilot.states.shape[2])
        is_curve = isinstance(problem, Fluctuation)
        return indicators.in_paths(system, pooled, upstream, policy, not is_curve, is_curve)
    if isinstance(problem, MeanTime):
        is_there = data.mean == 0 and system.evaluate(problem.targets, system.initial).all()
        if is_there or not data.mean < math.inf:
            return []
        found = indicators.in_paths(system, pilot.states, upstream, policy)
        axis = deciding_species(system, *problem.targets)
        is_line = axis is not None and np.abs(system.changes[:, axis]).max() == 1
        weight = policy.line_weight if is_line else 1.0
        return [*found, indicators.of_passage(system, problem.targets, data.mean, weight)]
    found = indicators.in_paths(
        system, pilot.states, upstream, policy, isinstance(problem, Transient)
    )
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


def _with_step(problem: Problem[Any], options: Controls) -> tuple[Langevin, Pilot | None]:
    """The simulator, and the pilot run that its step was tried by."""
    langevin = Langevin(system=problem.system, boundary=options.boundary, **run_settings(options))
    if problem.horizon == 0 or (options.dt and not options.policy.is_on):
        return replace(langevin, dt=options.dt or 1.0), None
    langevin, pilot = _tried(problem, langevin, options)
    if isinstance(problem, Passage | Survival | Outcomes):
        langevin = _short_of_targets(langevin, options, problem.targets)
    elif isinstance(problem, Spectrum):
        while options.dt is None and langevin.dt * problem.points[-1] > _LONGEST_TURN:
            langevin = replace(langevin, dt=langevin.dt / 2)
    return langevin, pilot


def _tried(
    problem: Problem[Any], langevin: Langevin, options: Controls
) -> tuple[Langevin, Pilot | None]:
    starts = starts_in_basins(problem.system) if isinstance(problem, Stationary) else None
    # A kernel that reads tables ends its steps on the sample times by itself.
    times = problem.times if isinstance(problem, AtTimes) and langevin.uses_lanes else None
    if (dt := options.dt) is None:
        langevin, trial = control.with_sound_step(langevin, problem.horizon, starts)
        dt = langevin.dt if times is None else control.step_for_samples(langevin.dt, times)
        return replace(langevin, dt=dt), trial.pilot

    langevin = replace(langevin, dt=dt)
    trial = control.try_step(langevin, problem.horizon, starts)
    if trial.error > options.policy.bias:
        sound = control.with_sound_step(langevin, problem.horizon, starts)[0].dt
        if sound < dt:
            _flag_step(dt, "this model at this size", sound)
    elif times is not None and control.hidden_variance(dt, times) > options.policy.bias:
        _flag_step(dt, "the first sample times", control.step_for_samples(dt, times))
    return langevin, trial.pilot


def _short_of_targets(langevin: Langevin, options: Controls, targets: Sequence[Expr]) -> Langevin:
    """Runs stop a little early, so with a long step they would stop before they began."""
    system, sound = langevin.system, langevin.dt
    counts = dict(zip(system.model.variables, system.initial.tolist(), strict=False))
    at_start = langevin.values | counts | {ex.TIME: 0.0}
    for target in targets if langevin.uses_lanes else ():
        test = langevin.arrival_test(target, from_initial=True)
        steps = (sound / 2**halvings for halvings in range(_MOST_HALVINGS))
        clear = (dt for dt in steps if not ex.evaluate(test, at_start | {STEP: _ROOM * dt}))
        sound = next(clear, sound)
    if options.dt is not None and sound < options.dt / 2:
        _flag_step(options.dt, "so near a target", sound)
    return langevin if options.dt else replace(langevin, dt=sound)


def _sampled_mean_time(
    problem: MeanTime, langevin: Langevin, options: Controls
) -> Solution[FirstPassage]:
    """With a step that is short beside it."""
    while options.dt is None:
        # By runs of its own, so that the step does not depend on the seed or the replicates.
        brief = replace(options, replicates=64, max_time=5 * _STEPS_IN_A_PASSAGE * langevin.dt)
        mean = sampled(problem, replace(langevin, seed=0, progress=ignore), brief).data.mean
        if not 0 < mean < _STEPS_IN_A_PASSAGE * langevin.dt:
            break
        langevin = replace(langevin, dt=float(f"{mean / _STEPS_IN_A_PASSAGE / 2:.2g}"))
    solution = sampled(problem, langevin, options)
    if 0 < options.policy.bias * solution.data.mean < langevin.dt:
        _flag_step(langevin.dt, "so short a passage", solution.data.mean / _STEPS_IN_A_PASSAGE)
    return solution


def _sampled_outcomes(
    problem: Outcomes, langevin: Langevin, options: Controls
) -> Solution[Endings]:
    """With a step that is short beside the quickest of them."""
    solution = sampled(problem, langevin, options)
    quickest = np.nanmin(solution.data.mean_time, initial=np.inf)
    typical = np.nansum(solution.data.probability * solution.data.mean_time)
    short_enough = max(quickest / _STEPS_IN_A_PASSAGE, typical / _MOST_STEPS)
    if options.dt is None and 0 < short_enough < langevin.dt / 2:
        langevin = replace(langevin, dt=short_enough)
        solution = sampled(problem, langevin, options)
    if 0 < options.policy.bias * quickest < langevin.dt:
        _flag_step(langevin.dt, "so quick an outcome", quickest / _STEPS_IN_A_PASSAGE)
    return solution


def _flag_step(dt: float, for_what: str, sound: float) -> None:
    diagnose(
        "coarse_step",
        f"dt = {dt:g} is too coarse for {for_what}. Use dt = {sound:.2g} or less, or leave it out.",
    )
