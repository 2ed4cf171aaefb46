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
from mesoscopic.progress import ignore
from mesoscopic.questions.judging import approximation
from mesoscopic.questions.judging.approximation import BIAS, EXACT_INSTEAD, if_cheap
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
from mesoscopic.questions.sampled import refereed
from mesoscopic.questions.sampled.passages import sampled_passage, sampled_residence
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.starts import starts_in_wells
from mesoscopic.questions.sampled.steady_state import sampled_steady_state
from mesoscopic.questions.sampled.step import flag_step, with_step
from mesoscopic.questions.solved import in_time
from mesoscopic.questions.solved.steady_state import steady_state_of
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.theory.numeric.chains import master
from mesoscopic.theory.numeric.timescales import time_scales

_STEPS_IN_A_PASSAGE = 200
_PATHS_CHECKED, _STEPS_CHECKED = 16_384, 2000


def engine(
    system: System, options: Options, horizon: float = math.inf, times: Floats | None = None
) -> Langevin:
    """With any doubts about its step, and about the approximation.

    `horizon` is the last time asked about, and `times` all of them, if the question has any.
    """
    langevin, pilot = with_step(system, options, horizon, times=times)
    if pilot is not None:
        approximation.judge_paths(system, pilot.states)
    return langevin


def simulate(system: System, options: Options, times: Floats) -> Paths:
    langevin, pilot = with_step(system, options, times[-1], times=times)
    if pilot is not None and not _checked_exactly(langevin, options, pilot, times):
        approximation.judge_paths(system, pilot.states)
    return sampled_paths(langevin, options, times)


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    langevin, pilot = with_step(system, options, starts=starts_in_wells(system))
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
    passage = _timed(
        system,
        options,
        lambda langevin, runs: sampled_passage(langevin, runs, condition),
        lambda most: master.passage(system, forgiving(condition), most).mean,
        [condition],
    )
    return refereed.with_refereed_curve(passage, system, condition)


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    return _timed(
        system,
        options,
        lambda langevin, runs: sampled_residence(langevin, runs, high, low),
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


def _checked_exactly(
    langevin: Langevin, options: Options, pilot: control.Pilot, times: Floats
) -> bool:
    """Hold many paths against the exact law at a few of the times, if that is cheap and needed."""
    system, end = langevin.system, min(times[-1], _STEPS_CHECKED * langevin.dt)
    sees_enough = end >= min(times[-1], 5 * time_scales(system).slow)
    if not (sees_enough and approximation.nears_zero(pilot.states)):
        return False
    early = np.union1d(times[(times > 0) & (times < end)], end)
    checked = np.unique(early[np.geomspace(1, len(early), 4).astype(int) - 1])
    exact_laws = partial(in_time.transient, system, Options(), checked)
    if if_cheap(system, lambda most: exact_laws(most // refereed.DEARER)) is None:
        return False
    many = Options(replicates=max(options.replicates or 1, _PATHS_CHECKED))
    silent = replace(langevin, seed=0, progress=ignore)
    refereed.transient(lambda *_: silent, system, many, checked)
    return True


def _timed(
    system: System,
    options: Options,
    sample: Callable[[Langevin, Options], FirstPassage],
    solve: Callable[[int], float],
    goals: list[Expr],
) -> FirstPassage:
    """A mean time, with a step that is short beside it."""
    langevin, pilot = with_step(system, options)
    while options.dt is None:
        # By runs of its own, so that the step does not depend on the seed or the replicates.
        brief = Options(replicates=64, max_time=5 * _STEPS_IN_A_PASSAGE * langevin.dt)
        with collecting():
            mean = sample(replace(langevin, seed=0, progress=ignore), brief).mean
        if not 0 < mean < _STEPS_IN_A_PASSAGE * langevin.dt:
            break
        langevin = replace(langevin, dt=float(f"{mean / _STEPS_IN_A_PASSAGE / 2:.2g}"))
    result = sample(langevin, options)
    if not 0 < result.mean < math.inf:
        return result
    if langevin.dt > BIAS * result.mean:
        flag_step(langevin.dt, "so short a passage", result.mean / _STEPS_IN_A_PASSAGE)
    elif (exact := _exact_time(system, solve)) is not None:
        approximation.judge_time(result, exact, _fix(langevin, options))
    elif pilot is not None:
        approximation.judge_paths(system, pilot.states[:, pilot.times <= 2 * result.mean])
        relaxations = result.mean / time_scales(system).slow
        approximation.judge_barrier(approximation.jumps_to(system, goals), relaxations)
    return result


def _exact_time(system: System, solve: Callable[[int], float]) -> float | None:
    if system.model.depends_on_time:
        return None
    try:
        return if_cheap(system, solve)
    except MethodError as error:
        doubt("approximate", f"the diffusion arrives, but in the model itself {error}")
        return math.nan


def _fix(langevin: Langevin, options: Options) -> str:
    is_long = options.dt is not None and options.dt > control.first_step(langevin, math.inf)
    return f"{EXACT_INSTEAD} A shorter dt may help too." if is_long else EXACT_INSTEAD
