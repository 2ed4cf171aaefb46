"""Choosing the SDE's step, from a pilot run.

A step can be too long in two ways. It may not resolve the rates of relaxation in the states that
paths visit. Or the drift's error, small in each step, may build up past the noise, as it does in an
oscillator or in a very large group; following the drift with two steps measures that.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mesoscopic.errors import InputError
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import ignore
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.sampling import sample_paths
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.simulation.sde.pilot import Pilot
from mesoscopic.theory.numeric.flow import Flow
from mesoscopic.theory.numeric.timescales import time_scales

AIM = 0.005  # the error of a default step, relative to the noise
_PILOT_RUNS, _PILOT_SAMPLES, _PILOT_STEPS = 64, 128, 16_384
_PILOT_RELAXATIONS = 30
_PROBE_EFFORT = 20_000  # states at which the Jacobian is taken, times its entries
_PILOT_BURSTS = 15
_MOST_TRIES = 4
# In a relaxation time. At a count of zero or at a goal the scheme loses its second order.
_STEPS_IN_THE_OPEN, _STEPS_TO_A_WALL = 15, 200


class Trial(NamedTuple):
    pilot: Pilot | None
    """None if it blew up."""
    error: float
    """Relative to the noise. It falls as the square of the step."""


def first_step(engine: Langevin, horizon: float, steps: int = _STEPS_TO_A_WALL) -> float:
    """With so many steps in the slowest relaxation time."""
    scales = time_scales(engine.system)
    by_scales = float(f"{min(scales.slow / steps, scales.fast / _STEPS_IN_THE_OPEN):.2g}")
    return min(by_scales, horizon / 1000 or math.inf)


def with_sound_step(
    engine: Langevin, horizon: float, starts: Floats | None
) -> tuple[Langevin, Trial]:
    """The engine with a step that meets the aim. A steady state is what gives `starts`."""
    if starts is not None:
        bold = replace(engine, dt=first_step(engine, horizon, 3 * _STEPS_IN_THE_OPEN))
        trial = try_step(bold, horizon, starts)
        if trial.pilot is not None and trial.error <= AIM and trial.pilot.states[:, 8:].min() > 0:
            return bold, trial
    engine = first = replace(engine, dt=first_step(engine, horizon))
    for _ in range(_MOST_TRIES):
        trial = try_step(engine, horizon, starts)
        if trial.error <= AIM:
            return engine, trial
        shortening = 8 if trial.pilot is None else min(math.sqrt(trial.error / AIM), 1e4)
        # By a power of two, so that sample times stay on the steps.
        engine = engine.shortened(2 ** math.ceil(math.log2(shortening)))
        if trial.pilot is not None:
            return engine, trial._replace(error=trial.error / shortening**2)
    return first, Trial(None, 0.0)  # the model is at fault, as the run itself will say


def try_step(engine: Langevin, horizon: float, starts: Floats | None) -> Trial:
    """`horizon` is the last time that matters, or inf for a steady state or a passage."""
    wanted = horizon if horizon < math.inf else _PILOT_RELAXATIONS * time_scales(engine.system).slow
    pairs = int(np.clip(wanted / engine.dt, 2, _PILOT_STEPS)) // 2
    times = 2 * engine.dt * np.unique(np.linspace(0, pairs, _PILOT_SAMPLES).round())
    engine = replace(engine, seed=0, threads=1, progress=ignore)
    try:
        runs = _PILOT_RUNS if engine.uses_lanes else _PILOT_RUNS // 4
        pilot = run_pilot(engine, times, runs, starts)
        error = _relaxation_error(engine, pilot)
        if horizon < math.inf:
            error = max(error, drift_error(engine, pilot, horizon))
    except InputError:
        return Trial(None, math.inf)
    return Trial(pilot, error) if np.isfinite(error) else Trial(None, math.inf)


class _OverBudgetError(Exception):
    pass


def run_pilot(engine: Engine, times: Floats, runs: int, starts: Floats | None = None) -> Pilot:
    """A pilot run, over less time if steps that adapt turn out to be far more than foreseen."""
    bursts: list[float] = []

    def count(fraction: float) -> None:
        bursts.append(fraction)
        if len(bursts) > _PILOT_BURSTS and not engine.uses_lanes:
            raise _OverBudgetError

    while True:
        try:
            return Pilot(
                times, _run(replace(engine, seed=0, threads=1, progress=count), times, runs, starts)
            )
        except _OverBudgetError:
            times = times * np.clip(sum(bursts), 1e-6, 1) / 3
            bursts.clear()


def _run(engine: Engine, times: Floats, runs: int, starts: Floats | None = None) -> Floats:
    ((_, states),) = sample_paths(engine, times, range(runs), len(times), starts)
    return np.moveaxis(states[: len(engine.system.initial)], 0, -1)


def _relaxation_error(engine: Langevin, pilot: Pilot) -> float:
    """The relative error in the rates at which fluctuations turn and decay."""
    system, flow = engine.system, Flow(engine.system)
    if not system.lattice.dimension:
        return 0.0
    free = pilot.states.reshape(-1, pilot.states.shape[2]).clip(0)[:, system.lattice.free]
    count = int(np.clip(_PROBE_EFFORT / free.shape[1] ** 2, 2, 200))
    typical = free[:: max(len(free) // count, 1) | 1]
    busiest = free[np.argsort(flow.rates(free).sum(axis=1))[-max(count // 10, 1) :]]

    def exponents(states: Floats) -> Floats:
        """Of each mode over a pair of steps."""
        return 2 * engine.dt * np.linalg.eigvals(flow.linearised(states, 0.5 + 1e-4 * states)[1])

    z = exponents(typical)
    decay = np.maximum(np.abs(z.real), 2 * engine.dt / time_scales(system).slow)
    in_turning = (np.abs(z).max(axis=1) ** 2).mean() / 6
    in_decay = (np.abs(z.imag) ** 4 / 8 / decay).max(axis=1).mean()
    # A brief spike counts for less, but the scheme must stay well within its stability there.
    in_spikes = max(np.abs(z).max(), np.abs(exponents(busiest)).max()) ** 2 / 50
    return float(max(in_turning, min(in_decay, 30 * in_turning), in_spikes))


def drift_error(
    engine: Langevin, pilot: Pilot, horizon: float, least_spread: Floats | float = 1.0
) -> float:
    """The largest error of the path without noise, in standard deviations of the noisy ones."""
    quiet = replace(engine, is_noisy=False)
    runs = engine.fewest_for_lanes if engine.uses_lanes else 1  # by the pilot's own kernel
    coarse, fine = (_run(version, pilot.times, runs)[0] for version in (quiet, quiet.shortened(2)))
    spread = pilot.states.std(axis=0)
    scale = np.maximum(spread, np.maximum(least_spread, 1.0))
    errors = (4 / 3 * np.abs(coarse - fine) / scale).max(axis=1)
    # Once noise has spread the paths over their whole range, one quiet path says nothing of them.
    travelled = np.maximum.accumulate(np.abs(fine - fine[0]).max(axis=1))
    is_spread_out = np.maximum.accumulate(spread.max(axis=1) > 0.25 * travelled + 1)
    is_spread_out &= np.arange(len(errors)) > len(errors) / 16
    errors = np.where(is_spread_out, 0.0, errors)
    # Past the pilot's end, a lasting error grows with time, and the noise with its square root.
    beyond = errors[-len(errors) // 4 :].max() * math.sqrt(max(horizon / pilot.times[-1], 1))
    return float(max(errors.max(), beyond))


def step_for_samples(dt: float, times: Floats) -> float:
    """A step that the earliest sample times fall on, or are many steps along.

    A sample between two steps is interpolated, which hides part of one step's noise.
    """
    if not hidden_variance(dt, times) > AIM * 2:
        return dt
    first = times[times > 0][0]
    aligned = first / math.ceil(first / dt - 1e-9)
    finest = aligned if not hidden_variance(aligned, times) > AIM * 2 else first / 25
    return max(finest, min(dt, times[-1] / 1e7))


def hidden_variance(dt: float, times: Floats) -> float:
    """The largest share of the variance gained since the start that interpolation loses."""
    steps = times[times > 0] / dt
    between = steps - np.floor(steps + 1e-9)
    return float((between * (1 - between) / steps).max(initial=0))
