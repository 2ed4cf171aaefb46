"""The observer that records each replicate's state at given times."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.block import (
    BUSY,
    STARTED,
    Block,
    next_chunk,
    release,
    time_lanes,
)
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.primitives import highest_bit
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.turns import Bursts, in_turns

_U = np.uint64


class _Samples(NamedTuple):
    times: Floats
    states: Floats
    """[variable, replicate, time], for the replicates of all blocks."""
    first: int
    """Where this block's replicates begin among them."""
    between: bool
    """Whether a time that falls between two steps is interpolated."""
    taken: Any
    """How many samples each replicate has."""
    due: Floats
    """No later than the next sample in each lane."""


def sample_paths(
    engine: Engine, times: Floats, replicates: range, window: int, starts: Floats | None = None
) -> Iterator[tuple[slice, Floats]]:
    """Yield states[variable, replicate, time] for `window` sorted times after another."""
    engine = engine.stopping_at(times)
    clock, between = times / engine.clock_unit, engine.is_continuous and engine.uses_lanes
    if between:
        clock = np.where(np.abs(clock - clock.round()) <= 1e-12 * clock, clock.round(), clock)
    parts = engine.share(replicates, pauses=window < len(times))
    blocks = list(engine.blocks(parts, starts=starts))
    first_of = {id(b): p.start - replicates.start for b, p in zip(blocks, parts, strict=True)}
    windows = range(0, len(times), window)

    for start in windows:
        wanted = clock[start : start + window]
        states = np.empty((len(engine.system.model.variables), len(replicates), len(wanted)))

        def run(block: Block, wanted: Floats = wanted, states: Floats = states) -> Bursts[None]:
            block.counts[STARTED] = 0
            taken, due = np.zeros(len(block.rows), np.uint32), np.zeros(len(block.occupant))
            samples = _Samples(wanted, states, first_of[id(block)], between, taken, due)
            burst = call_driver(_sample, block, engine.burst_length(block), samples)
            yield from engine.drive(block, burst, wanted[-1], len(replicates) * len(windows))

        list(in_turns(map(run, blocks), engine.threads))
        yield slice(start, start + window), states


def _sample(block: Block, chunks: int, samples: _Samples) -> bool:
    log, (times, states, first, between, taken, due) = block.log, samples
    for _ in range(chunks):
        busy = next_chunk(block)
        if not busy:
            return True
        # Most lanes have nothing due, so they are sifted in vectors, to a bit each.
        late = _U(0)
        for lane in range(busy):
            late |= _U(not log[STEPS, 0, lane] <= due[lane]) << _U(lane)
        time_lanes(block, late)
        while late:
            lane = highest_bit(late)
            late ^= _U(1) << _U(lane)
            replicate = block.occupant[lane]
            while True:
                time = due[lane] = times[taken[replicate]]
                if log[STEPS, 0, lane] <= time:
                    break
                step, leap = 0, STEPS // 2
                while leap:  # bisect for the last step that is not after `time`
                    step += leap * (log[step + leap, 0, lane] <= time)
                    leap >>= 1
                if not time < log[step + 1, 0, lane]:  # a fault has made the clock NaN
                    break
                onward = time - log[step, 0, lane] if between else 0.0
                for variable in range(len(states)):
                    value = log[step, 1 + variable, lane]
                    if onward > 0.0:
                        value += onward * (log[step + 1, 1 + variable, lane] - value)
                    states[variable, first + replicate, taken[replicate]] = value
                taken[replicate] += 1
                if taken[replicate] == len(times):
                    release(block, lane, 0)
                    due[lane] = due[block.counts[BUSY]] = 0.0
                    break
    return False
