"""The chemical Langevin equation: an approximation for large counts, at a cost that ignores N."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mesoscopic.doubts import collecting, doubt
from mesoscopic.errors import MethodError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions import approximation, refereed
from mesoscopic.questions.approximation import BIAS, EXACT_INSTEAD, if_cheap
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import (
    Curve,
    FirstPassage,
    Outcomes,
    Paths,
    SteadyState,
    Transient,
    Views,
)
from mesoscopic.questions.sampled.passages import sampled_passage, sampled_residence
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.questions.sampled.starts import starts_in_wells
from mesoscopic.questions.sampled.steady_state import sampled_steady_state
from mesoscopic.questions.solved import steady_state_of
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.theory.numeric import master
from mesoscopic.theory.numeric.timescales import time_scales

_STEPS_IN_A_PASSAGE = 200


def engine(
    system: System, options: Options, horizon: float = math.inf, times: Floats | None = None
) -> Langevin:
    """With any doubts about its step, and about the approximation.

    `horizon` is the last time asked about, and `times` all of them, if the question has any.
    """
    langevin, pilot = _with_step(system, options, horizon)
    if pilot is not None:
        approximation.judge_paths(system, pilot.states, is_steady=False)
    if times is None:
        return langevin
    if options.dt is None:
        return replace(langevin, dt=control.step_for_samples(langevin.dt, times))
    if control.hidden_variance(options.dt, times) > BIAS:
        _flag_step(
            options.dt, "the first sample times", control.step_for_samples(options.dt, times)
        )
    return langevin


def simulate(system: System, options: Options, times: Floats) -> Paths:
    return sampled_paths(engine(system, options, times[-1], times), options, times)


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    langevin, pilot = _with_step(system, options, starts=starts_in_wells(system))
    with collecting() as doubts:
        steady = sampled_steady_state(langevin, options, views, quasi)
    for found in doubts:
        doubt(*found)
    solve = master.quasi_stationary_law if quasi else master.stationary_law
    exact = None if doubts else if_cheap(system, lambda most: solve(system, most))
    if exact is not None:
        truth = steady_state_of(system, exact, views)
        approximation.judge_law(system, views, steady, truth, _fix(langevin, options))
    elif pilot is not None and not doubts:
        approximation.judge_paths(system, pilot.states, is_steady=True)
    return steady


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    return _timed(
        system,
        options,
        lambda langevin: sampled_passage(langevin, options, condition),
        lambda most: master.passage(system, forgiving(condition), most).mean,
        [condition],
    )


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    return _timed(
        system,
        options,
        lambda langevin: sampled_residence(langevin, options, high, low),
        lambda most: master.residence_time(system, forgiving(high), forgiving(low), most),
        [high, low],
    )


def transient(system: System, options: Options, times: Floats) -> Transient:
    return refereed.transient(partial(engine, system, options), system, options, times)


def survival(system: System, options: Options, condition: Expr, times: Floats) -> Curve:
    return refereed.survival(partial(engine, system, options), system, options, condition, times)


def outcomes(system: System, options: Options, ends: list[Expr]) -> Outcomes:
    return refereed.outcomes(partial(engine, system, options), system, options, ends)


def autocorrelation(system: System, options: Options, observable: Expr, lags: Floats) -> Curve:
    maker = partial(engine, system, options)
    return refereed.autocorrelation(maker, system, options, observable, lags)


def spectrum(system: System, options: Options, observable: Expr, frequencies: Floats) -> Curve:
    maker = partial(engine, system, options)
    return refereed.spectrum(maker, system, options, observable, frequencies)


def _with_step(
    system: System, options: Options, horizon: float = math.inf, starts: Floats | None = None
) -> tuple[Langevin, control.Pilot | None]:
    langevin = Langevin(system=system, boundary=options.boundary, **run_settings(options))
    if horizon == 0:
        return replace(langevin, dt=options.dt or 1.0), None
    if options.dt is None:
        langevin, trial = control.with_sound_step(langevin, horizon, starts)
        return langevin, trial.pilot
    langevin = replace(langevin, dt=options.dt)
    trial = control.try_step(langevin, horizon, starts)
    if trial.error > BIAS:
        sound = control.with_sound_step(langevin, horizon, starts)[0].dt
        if sound < options.dt:
            _flag_step(options.dt, "this model at this size", sound)
    return langevin, trial.pilot


def _timed(
    system: System,
    options: Options,
    sample: Callable[[Langevin], FirstPassage],
    solve: Callable[[int], float],
    goals: list[Expr],
) -> FirstPassage:
    """A mean time, with a step that is short beside it."""
    langevin, pilot = _with_step(system, options)
    while True:
        with collecting() as doubts:
            result = sample(langevin)
        short_enough = result.mean / _STEPS_IN_A_PASSAGE
        if options.dt is not None or not 0 < short_enough < langevin.dt:
            break
        langevin = replace(langevin, dt=float(f"{short_enough / 2:.2g}"))
    for found in doubts:
        doubt(*found)
    if not 0 < result.mean < math.inf:
        return result
    if langevin.dt > BIAS * result.mean:
        _flag_step(langevin.dt, "so short a passage", short_enough)
    elif (exact := _exact_time(system, solve)) is not None:
        approximation.judge_time(result, exact, _fix(langevin, options))
    elif pilot is not None:
        approximation.judge_paths(system, pilot.states[:, pilot.times <= 2 * result.mean])
        relaxations = result.mean / time_scales(system).slow
        approximation.judge_barrier(_jumps_to(system, goals), relaxations)
    return result


def _exact_time(system: System, solve: Callable[[int], float]) -> float | None:
    try:
        return if_cheap(system, solve)
    except MethodError as error:
        doubt("approximate", f"the diffusion arrives, but in the model itself {error}")
        return math.nan


def _jumps_to(system: System, goals: list[Expr]) -> float:
    """The fewest jumps of one kind in which the initial state could reach the furthest goal."""
    repeats = np.unique(np.geomspace(1, 1e4, 100).round())
    states = system.initial + repeats[:, None, None] * np.vstack([system.changes, -system.changes])
    is_met = (system.evaluate(goals, states) != 0) & (states >= 0).all(axis=-1)
    return float(np.where(is_met.any(axis=2), repeats, np.inf).min(axis=1).max())


def _fix(langevin: Langevin, options: Options) -> str:
    is_long = options.dt is not None and options.dt > control.first_step(langevin, math.inf)
    return f"{EXACT_INSTEAD} A shorter dt may help too." if is_long else EXACT_INSTEAD


def _flag_step(dt: float, for_what: str, sound: float) -> None:
    doubt(
        "coarse_step",
        f"dt = {dt:g} is too coarse for {for_what}. Use dt = {sound:.2g} or less, or leave it out.",
    )
