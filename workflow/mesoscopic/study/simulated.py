"""Paths, steady states and passages by the SSA or the SDE."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.simulation import sde
from mesoscopic.simulation.arrival import Arrivals, find_arrivals
from mesoscopic.simulation.engine import Engine, available_threads
from mesoscopic.simulation.occupancy import occupancy, safe_stride
from mesoscopic.simulation.sampling import sample_paths
from mesoscopic.simulation.streams import LANES, choose_seed
from mesoscopic.study.answers import FirstPassage, SteadyState, Views
from mesoscopic.study.options import Options
from mesoscopic.study.statistics import Distribution, mean_passage_time
from mesoscopic.theory.absorption import absorbed, absorbing_corner
from mesoscopic.theory.entry import as_walls, entry_states
from mesoscopic.theory.timescales import time_scales

# Defaults. The lengths are in units of the model's slowest relaxation time.
_STEADY_REPLICATES = 128
_BURN_IN = 20
_DURATION = 300
_PASSAGE_REPLICATES = 1024
_PASSAGE_STEPS = 1e7  # events, or steps of the SDE, before a run is given up
_VALUES_PER_PART = 4_000_000
_WARM_UP_LEGS = 4


def make_engine(system: System, options: Options, span: float = math.inf) -> Engine:
    """`span` is the shortest time that the SDE's default step has to resolve."""
    dt = 1.0
    if options.method == "sde":
        system.refuse_events("the SDE")
        dt = options.dt or min(time_scales(system).dt, span / 1000 or math.inf)
    return Engine(
        system,
        options.method,
        choose_seed(options.seed),
        threads=options.threads or available_threads(),
        dt=dt,
        boundary=options.boundary,
        max_count=options.max_count,
        progress=options.progress,
    )


def engine_settings(engine: Engine) -> dict[str, Any]:
    is_sde = engine.method == "sde"
    return {"seed": engine.seed} | (
        {"dt": engine.dt, "boundary": engine.boundary} if is_sde else {}
    )


def _check_steps(engine: Engine, end: float) -> None:
    if engine.method == "sde":
        fix = "Take a longer dt or a shorter run."
        limits.check("steps of the SDE", end / engine.dt, limits.SDE_STEPS, fix)


def paths(engine: Engine, times: Floats, replicates: int) -> Iterator[dict[str, Any]]:
    """Columns of the sampled paths, a bounded number of rows at a time."""
    _check_steps(engine, times[-1])
    system, model = engine.system, engine.system.model
    kind = np.int64 if engine.method == "ssa" else np.float64
    rows = _VALUES_PER_PART // (len(model.variables) + len(model.observables))
    together = min(replicates, max(rows // len(times) // LANES, engine.threads) * LANES)
    for first in range(0, replicates, together):
        part = range(first, min(first + together, replicates))

        def report(fraction: float, share: float = len(part) / replicates) -> None:
            engine.progress(fraction * share)

        scaled = dataclasses.replace(engine, progress=report)
        for window, states in sample_paths(scaled, times, part, max(rows // together, 1)):
            flat = states.reshape(len(states), -1)
            counts = flat[: len(model.species)].astype(kind, copy=False)
            observed = system.evaluate(list(model.observables.values()), flat.T)
            yield {
                "replicate": np.repeat(np.arange(part.start, part.stop), len(times[window])),
                "time": np.tile(times[window], len(part)),
                **dict(zip(model.species, counts, strict=True)),
                **dict(zip(model.observables, observed, strict=True)),
            }


def steady_state(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    engine, scales = make_engine(system, options), time_scales(system)
    corner = absorbing_corner(system)
    if corner is not None and not (quasi and options.method == "ssa"):
        raise absorbed(system, corner)
    replicates = options.replicates or _STEADY_REPLICATES
    burn_in = _BURN_IN * scales.slow if options.burn_in is None else options.burn_in
    duration = options.duration or _DURATION * scales.slow
    _check_steps(engine, burn_in + duration)
    stride = safe_stride(scales.event_rate * min(scales.fast, duration / 100))
    if options.method == "sde":
        views, stride = [[sde.on_lattice(system, expr) for expr in view] for view in views], 1
    histograms, trapped = occupancy(engine, views, replicates, burn_in, duration, stride)
    if trapped and not (quasi and len(histograms[0].values)):
        advice = "Add replicates, or use" if quasi else "Ask for quasi=True, or use"
        raise AbsorbedError(
            f"{trapped} of {replicates} runs were absorbed for good, so they show no steady state. "
            f"{advice} the method 'master' for the quasi-stationary law."
        )

    laws = [Distribution.of(*histogram) for histogram in histograms]
    signs = (
        Distribution(law.values[:, [column]], law.weights).doubt(replicates)
        for law in laws
        for column in range(law.values.shape[1])
    )
    sign = next(filter(None, signs), None)
    if trapped:
        lived = laws[0].weights.sum() * stride
        is_sound = burn_in >= 10 * scales.slow and lived >= _DURATION * scales.slow
        sign = None if is_sound else "too few runs outlived a full burn-in (add replicates)"
    if duration < 10 * scales.slow:
        sign = f"it lasts {duration:g}, and the model takes about {scales.slow:g} to relax"
    doubt = sign and f"the run may not have converged: {sign}. Raise duration and burn_in."
    lengths = {"replicates": replicates, "burn_in": burn_in, "duration": duration}
    return SteadyState(laws, engine_settings(engine) | lengths, doubt)


def passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    engine = make_engine(system, options)
    return _summarise(engine, [_leg(engine, options, condition)])


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    engine = make_engine(system, options)
    legs: list[Arrivals] = []
    entries = entry_states(system, forgiving(high), forgiving(low))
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


def _max_time(engine: Engine, options: Options) -> float:
    if options.max_time is not None:
        _check_steps(engine, options.max_time)
        return options.max_time
    scales = time_scales(engine.system)
    step = engine.dt if engine.method == "sde" else 1 / (scales.event_rate or 1)
    return max(_PASSAGE_STEPS * step, 300 * scales.slow)


def _leg(
    engine: Engine, options: Options, goal: Expr, starts: Floats | None = None, leg: int = 0
) -> Arrivals:
    condition = forgiving(goal)
    if engine.method == "sde":
        walls = as_walls(engine.system, condition) if starts is None else condition
        condition = sde.arrival_test(engine.system, goal if walls is condition else walls)
    replicates = options.replicates or _PASSAGE_REPLICATES
    return find_arrivals(engine, condition, replicates, _max_time(engine, options), starts, leg)


def _summarise(engine: Engine, legs: list[Arrivals]) -> FirstPassage:
    estimates = [mean_passage_time(leg.times, leg.max_time) for leg in legs]
    times = np.concatenate([leg.times for leg in legs])
    return FirstPassage(
        mean=sum(estimate.value for estimate in estimates) / len(legs),
        stderr=math.hypot(*(estimate.stderr for estimate in estimates)) / len(legs),
        censored=int((~np.isfinite(times)).sum()),
        seed=engine.seed,
        times=times,
    )
