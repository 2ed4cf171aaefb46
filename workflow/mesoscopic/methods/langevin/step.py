"""The SDE's step: chosen if none is given, and flagged if the one given is too coarse."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.methods.sampling.starts import starts_in_basins
from mesoscopic.methods.sampling.table import run_settings, sampled
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.problems.fluctuations import Spectrum
from mesoscopic.problems.outcomes import Endings, Outcomes
from mesoscopic.problems.passage import FirstPassage, MeanTime, Passage, Survival
from mesoscopic.problems.problem import AtTimes, Problem
from mesoscopic.problems.stationary import Stationary
from mesoscopic.progress import ignore
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.simulation.sde.steps import STEP
from mesoscopic.validation.solution import Controls, Solution

_STEPS_IN_A_PASSAGE = 200
_MOST_STEPS = 10_000  # in a typical run, however quick the quickest outcome is
_ROOM = 8  # a step this many times as long must still not stop a run at its start
_MOST_HALVINGS = 12
_LONGEST_TURN = 0.1  # radians of a spectrum's quickest cycle, in one step


def with_step(problem: Problem[Any], options: Controls) -> tuple[Langevin, control.Pilot | None]:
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
) -> tuple[Langevin, control.Pilot | None]:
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


def sampled_mean_time(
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


def sampled_outcomes(problem: Outcomes, langevin: Langevin, options: Controls) -> Solution[Endings]:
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
