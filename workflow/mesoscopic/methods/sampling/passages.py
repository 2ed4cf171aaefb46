"""Passage and residence times from simulated runs."""

import math
from dataclasses import replace

import numpy as np

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.problems.distribution import Average
from mesoscopic.problems.passage import FirstPassage, MeanTime, Passage, Survival
from mesoscopic.problems.problem import Curve
from mesoscopic.progress import part_of
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.arrival import Arrivals, find_arrivals
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.solution import Controls, Solution

_MOST_STEPS = 1e7  # events, or steps of the SDE, before a run is given up
_MOST_RELAXATIONS = 300  # likewise, if that is longer
_WARM_UP_LEGS = 4
_FEWEST_LATE_ARRIVALS = 5


def sampled_survival(problem: Survival, engine: Engine, options: Controls) -> Solution[Curve]:
    runs = _leg(engine, replace(options, max_time=problem.horizon or 1e-300), problem.targets[0])
    return Solution(problem.from_runs(runs.times, runs.max_time), engine.settings)


def sampled_mean_time(
    problem: MeanTime, engine: Engine, options: Controls
) -> Solution[FirstPassage]:
    if isinstance(problem, Passage):
        return _summary(engine, [_leg(engine, options, problem.targets[0])])
    runs: list[Arrivals] = []
    legs = problem.legs()
    share = part_of(engine.progress, 1 / (len(legs) or _WARM_UP_LEGS + 1))
    engine = replace(engine, progress=share)
    for number, leg in enumerate(legs, start=1):
        runs.append(_leg(replace(engine, system=leg.system), options, leg.targets[0], None, number))
    # Otherwise each stay begins where another ended. The first few only equilibrate those starts.
    starts = None
    for number in range(0 if legs else _WARM_UP_LEGS + 1):
        runs.append(_leg(engine, options, problem.targets[number % 2], starts, number + 1))
        if not len(starts := runs[-1].states):
            return _summary(engine, runs[-1:])
    return _summary(engine, runs[-2:])


def time_limit(engine: Engine, options: Controls) -> float:
    """When a run that has not arrived is given up."""
    if options.max_time is not None:
        engine.check_length(options.max_time)
        return options.max_time
    relaxation = time_scales(engine.system).slow
    return max(_MOST_STEPS * engine.time_per_step, _MOST_RELAXATIONS * relaxation)


def _leg(
    engine: Engine, options: Controls, target: Expr, starts: Floats | None = None, number: int = 0
) -> Arrivals:
    test = engine.arrival_test(target, from_initial=starts is None)
    max_time = time_limit(engine, options)
    return find_arrivals(engine, test, options.replicates, max_time, starts, number)


def _summary(engine: Engine, legs: list[Arrivals]) -> Solution[FirstPassage]:
    means = [_mean_time(leg.times, leg.max_time) for leg in legs]
    times = np.concatenate([leg.times for leg in legs])
    passage = FirstPassage(
        mean=sum(mean.value for mean in means) / len(legs),
        stderr=math.hypot(*(mean.stderr for mean in means)) / len(legs),
        censored=int((~np.isfinite(times)).sum()),
        seed=engine.seed,
        times=times,
        given_up_at=legs[0].max_time,
    )
    if trapped := int(np.isinf(times).sum()):
        fault = (
            f"{trapped} of {len(times)} runs were trapped and can never arrive, so the mean is "
            "infinite. Add that outcome to the condition with `or`."
        )
    else:
        fault = (
            f"{passage.censored} of {len(times)} runs had not arrived, so the mean is "
            f"{'extrapolated' if np.isfinite(passage.mean) else 'unknown'}. Raise max_time."
        )
    diagnostics = [Diagnostic("censored", fault)] if passage.censored else []
    return Solution(passage, engine.settings, diagnostics)


def _mean_time(times: Floats, max_time: float) -> Average:
    """The mean of passage times, where NaN marks a run still under way at `max_time`.

    Dropping those would bias the mean down. Each counts as `max_time` plus the mean time still to
    go, from the rate of arrivals in the second half of that time. If too few came then to show a
    rate, the mean is unknown: early arrivals say nothing about runs caught in a metastable state.
    """
    if np.isinf(times).any():
        return Average(math.inf, math.nan)
    unfinished = np.isnan(times)
    influence = seen = np.where(unfinished, max_time, times)
    if unfinished.any():
        exposure, arrives_late = np.maximum(seen - max_time / 2, 0), times > max_time / 2
        if arrives_late.sum() < _FEWEST_LATE_ARRIVALS:
            return Average(math.nan, math.nan)
        to_go = exposure.sum() / arrives_late.sum()
        seen = seen + unfinished * to_go
        # The delta method: to_go is itself estimated from these runs.
        weight = unfinished.sum() / arrives_late.sum()
        influence = seen + weight * (exposure - to_go * arrives_late)
    spread = influence.std(ddof=1) if len(times) > 1 else math.nan
    return Average(float(seen.mean()), float(spread / math.sqrt(len(times))))
