"""Passage and residence times from simulated runs."""

import dataclasses
import math
from functools import partial

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import part_of
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve, FirstPassage, share_stderr
from mesoscopic.questions.statistics import mean_passage_time
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.arrival import Arrivals, find_arrivals
from mesoscopic.theory.numeric.entry import entry_states
from mesoscopic.theory.numeric.timescales import time_scales

_REPLICATES = 1024
_MOST_STEPS = 1e7  # events, or steps of the SDE, before a run is given up
_MOST_RELAXATIONS = 300  # likewise, if that is longer
_WARM_UP_LEGS = 4


def sampled_passage(engine: Engine, options: Options, condition: Expr) -> FirstPassage:
    arrivals = _leg(engine, options, condition)
    curve = partial(_share_under_way, arrivals.times, arrivals.max_time)
    return dataclasses.replace(_summarise(engine, [arrivals]), curve=curve)


def sampled_survival(engine: Engine, options: Options, condition: Expr, times: Floats) -> Curve:
    until_the_last = dataclasses.replace(options, max_time=times[-1] or 1e-300)
    arrivals = _leg(engine, until_the_last, condition)
    shares = _share_under_way(arrivals.times, arrivals.max_time, times)
    return Curve(shares, share_stderr(shares, len(arrivals.times)), engine.settings)


def _share_under_way(arrivals: Floats, max_time: float, times: Floats) -> Floats:
    """All unfinished runs stop at the same time, so up to then this is Kaplan and Meier's."""
    shares = 1 - np.sort(arrivals).searchsorted(times, side="right") / len(arrivals)
    if np.isnan(arrivals).any() and times[-1] > max_time:
        diagnose(
            "censored",
            f"{np.isnan(arrivals).sum()} of {len(arrivals)} runs were given up at time "
            f"{max_time:g}, so the survival after that is unknown. Raise max_time.",
        )
        shares[times > max_time] = np.nan
    return shares


def sampled_residence(engine: Engine, options: Options, high: Expr, low: Expr) -> FirstPassage:
    system = engine.system
    legs: list[Arrivals] = []
    entries = entry_states(system, forgiving(high), forgiving(low))
    share = 1 / 2 if entries is not None else 1 / (_WARM_UP_LEGS + 1)
    engine = dataclasses.replace(engine, progress=part_of(engine.progress, share))
    if entries is not None:
        for start, goal in zip(entries, (low, high), strict=True):
            from_entry = dataclasses.replace(engine, system=system.starting_at(start))
            legs.append(_leg(from_entry, options, goal, leg=len(legs) + 1))
        return _summarise(engine, legs)
    # Each stay begins where another ended. The first few only bring the starts to their own law.
    starts = None
    for leg in range(_WARM_UP_LEGS + 1):
        legs.append(_leg(engine, options, low if leg % 2 else high, starts, leg + 1))
        starts = legs[-1].states
        if not len(starts):
            return _summarise(engine, legs[-1:])
    return _summarise(engine, legs[-2:])


def time_limit(engine: Engine, options: Options) -> float:
    """When a run that has not arrived is given up."""
    if options.max_time is not None:
        engine.check_length(options.max_time)
        return options.max_time
    relaxation = time_scales(engine.system).slow
    return max(_MOST_STEPS * engine.time_per_step, _MOST_RELAXATIONS * relaxation)


def _leg(
    engine: Engine, options: Options, goal: Expr, starts: Floats | None = None, leg: int = 0
) -> Arrivals:
    condition = engine.arrival_test(goal, from_initial=starts is None)
    replicates = options.replicates or _REPLICATES
    return find_arrivals(engine, condition, replicates, time_limit(engine, options), starts, leg)


def _summarise(engine: Engine, legs: list[Arrivals]) -> FirstPassage:
    estimates = [mean_passage_time(leg.times, leg.max_time) for leg in legs]
    times = np.concatenate([leg.times for leg in legs])
    result = FirstPassage(
        mean=sum(estimate.value for estimate in estimates) / len(legs),
        stderr=math.hypot(*(estimate.stderr for estimate in estimates)) / len(legs),
        censored=int((~np.isfinite(times)).sum()),
        seed=engine.seed,
        times=times,
        attrs={name: value for name, value in engine.settings.items() if name != "seed"},
    )
    if trapped := int(np.isinf(times).sum()):
        diagnose(
            "censored",
            f"{trapped} of {len(times)} runs were trapped and can never arrive, so the mean is "
            "infinite. Add that outcome to the condition with `or`.",
        )
    elif result.censored:
        effect = "extrapolated" if np.isfinite(result.mean) else "unknown"
        share = f"{result.censored} of {len(times)}"
        diagnose(
            "censored", f"{share} runs had not arrived, so the mean is {effect}. Raise max_time."
        )
    return result
