"""The SDE's step: chosen if none is given, and flagged if the one given is too coarse."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.progress import ignore
from mesoscopic.questions.judging.approximation import BIAS
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage, Outcomes
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.simulation.sde.steps import STEP

_STEPS_IN_A_PASSAGE = 200
_MOST_STEPS = 10_000  # in a typical run, however quick the quickest end is
_ROOM = 8  # a step this many times as long must still not stop a run at its start
_MOST_HALVINGS = 12


def with_step(
    system: System,
    options: Options,
    horizon: float = math.inf,
    starts: Floats | None = None,
    times: Floats | None = None,
) -> tuple[Langevin, control.Pilot | None]:
    """The simulator, and the pilot run that its step was judged by."""
    langevin = Langevin(system=system, boundary=options.boundary, **run_settings(options))
    if horizon == 0:
        return replace(langevin, dt=options.dt or 1.0), None
    times = times if langevin.uses_lanes else None  # from tables, its steps end on them
    if options.dt is None:
        langevin, trial = control.with_sound_step(langevin, horizon, starts)
        dt = langevin.dt if times is None else control.step_for_samples(langevin.dt, times)
        return replace(langevin, dt=dt), trial.pilot

    langevin = replace(langevin, dt=options.dt)
    trial = control.try_step(langevin, horizon, starts)
    if trial.error > BIAS:
        sound = control.with_sound_step(langevin, horizon, starts)[0].dt
        if sound < options.dt:
            _flag_step(options.dt, "this model at this size", sound)
    elif times is not None and control.hidden_variance(options.dt, times) > BIAS:
        _flag_step(
            options.dt, "the first sample times", control.step_for_samples(options.dt, times)
        )
    return langevin, trial.pilot


def short_of_goals(langevin: Langevin, options: Options, goals: list[Expr]) -> Langevin:
    """Runs stop a little early, so with a long step they would stop before they began."""
    system, sound = langevin.system, langevin.dt
    counts = dict(zip(system.model.variables, system.initial.tolist(), strict=False))
    at_start = langevin.values | counts | {ex.TIME: 0.0}
    for goal in goals if langevin.uses_lanes else ():
        test = langevin.arrival_test(goal, from_initial=True)
        steps = (sound / 2**halvings for halvings in range(_MOST_HALVINGS))
        clear = (dt for dt in steps if not ex.evaluate(test, at_start | {STEP: _ROOM * dt}))
        sound = next(clear, sound)
    if options.dt is not None and sound < options.dt / 2:
        _flag_step(options.dt, "so near a goal", sound)
    return langevin if options.dt else replace(langevin, dt=sound)


def in_steps_for_passage(
    sample: Callable[[Langevin, Options], FirstPassage], langevin: Langevin, options: Options
) -> FirstPassage:
    """A mean time, with a step that is short beside it."""
    while options.dt is None:
        # By runs of its own, so that the step does not depend on the seed or the replicates.
        brief = Options(replicates=64, max_time=5 * _STEPS_IN_A_PASSAGE * langevin.dt)
        with collecting():
            mean = sample(replace(langevin, seed=0, progress=ignore), brief).mean
        if not 0 < mean < _STEPS_IN_A_PASSAGE * langevin.dt:
            break
        langevin = replace(langevin, dt=float(f"{mean / _STEPS_IN_A_PASSAGE / 2:.2g}"))
    passage = sample(langevin, options)
    if 0 < BIAS * passage.mean < langevin.dt:
        _flag_step(langevin.dt, "so short a passage", passage.mean / _STEPS_IN_A_PASSAGE)
    return passage


def in_steps_for_ends(
    sample: Callable[[Langevin, Options], Outcomes], langevin: Langevin, options: Options
) -> Outcomes:
    """Outcomes, with a step that is short beside the quickest of them."""
    with collecting() as diagnostics:
        found = sample(langevin, options)
    quickest = np.nanmin(found.mean_time, initial=np.inf)
    typical = np.nansum(found.probability * found.mean_time)
    short_enough = max(quickest / _STEPS_IN_A_PASSAGE, typical / _MOST_STEPS)
    if options.dt is None and 0 < short_enough < langevin.dt / 2:
        langevin = replace(langevin, dt=short_enough)
        with collecting() as diagnostics:
            found = sample(langevin, options)
    if 0 < BIAS * quickest < langevin.dt:
        _flag_step(langevin.dt, "so quick an end", quickest / _STEPS_IN_A_PASSAGE)
    for raised in diagnostics:
        diagnose(*raised)
    return found


def _flag_step(dt: float, for_what: str, sound: float) -> None:
    diagnose(
        "coarse_step",
        f"dt = {dt:g} is too coarse for {for_what}. Use dt = {sound:.2g} or less, or leave it out.",
    )
