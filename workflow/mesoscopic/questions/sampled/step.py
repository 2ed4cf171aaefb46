"""The SDE's step: chosen if none is given, and flagged if the one given is too coarse."""

import math
from dataclasses import replace

from mesoscopic.doubts import doubt
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging.approximation import BIAS
from mesoscopic.questions.options import Options
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin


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
            flag_step(options.dt, "this model at this size", sound)
    elif times is not None and control.hidden_variance(options.dt, times) > BIAS:
        flag_step(options.dt, "the first sample times", control.step_for_samples(options.dt, times))
    return langevin, trial.pilot


def flag_step(dt: float, for_what: str, sound: float) -> None:
    doubt(
        "coarse_step",
        f"dt = {dt:g} is too coarse for {for_what}. Use dt = {sound:.2g} or less, or leave it out.",
    )
