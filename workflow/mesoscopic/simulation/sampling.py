"""The observer that records each replicate's state at given times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.block import STARTED, Block, next_chunk, release
from mesoscopic.simulation.cache import call_driver
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.source import STEPS


def sample_paths(
    engine: Engine, times: Floats, replicates: range, window: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield states[variable, replicate, time] for `window` sorted times after another."""
    clock = times / engine.dt
    if engine.method == "sde":
        clock = np.where(np.abs(clock - clock.round()) <= 1e-12 * clock, clock.round(), clock)
    parts = engine.share(replicates)
    blocks = list(engine.blocks(parts))
    first_of = {id(b): p.start - replicates.start for b, p in zip(blocks, parts, strict=True)}
    windows = range(0, len(times), window)

    for start in windows:
        wanted = clock[start : start + window]
        states = np.empty((len(engine.system.model.variables), len(replicates), len(wanted)))

        def run(block: Block, wanted: Floats = wanted, states: Floats = states) -> None:
            block.counts[STARTED] = 0
            cursor = np.zeros(len(block.rows), dtype=np.uint32)
            chunks, between = engine.burst_length(block), engine.method == "sde"
            args = (block, chunks, wanted, cursor, states, first_of[id(block)], between)
            burst = call_driver(_sample, *args)
            engine.drive(block, burst, wanted[-1], len(replicates) * len(windows))

        list(engine.map(run, blocks))
        yield slice(start, start + window), states


def _sample(
    block: Block,
    chunks: int,
    times: Floats,
    cursor: Any,
    states: Floats,
    first: int,
    between: bool,
) -> bool:
    """`cursor` counts each replicate's samples. With `between`, steps are interpolated."""
    log = block.log
    for _ in range(chunks):
        busy = next_chunk(block)
        if not busy:
            return True
        for lane in range(busy - 1, -1, -1):
            replicate = block.occupant[lane]
            # A clock that a fault has made NaN never passes another time.
            while not log[STEPS, 0, lane] <= times[cursor[replicate]]:
                time, step, leap = times[cursor[replicate]], 0, STEPS // 2
                while leap:  # bisect for the last step that is not after `time`
                    step += leap * (log[step + leap, 0, lane] <= time)
                    leap >>= 1
                if not log[step, 0, lane] <= time < log[step + 1, 0, lane]:
                    break
                onward = time - log[step, 0, lane] if between else 0.0
                for variable in range(len(states)):
                    value = log[step, 1 + variable, lane]
                    if onward > 0.0:
                        value += onward * (log[step + 1, 1 + variable, lane] - value)
                    states[variable, first + replicate, cursor[replicate]] = value
                cursor[replicate] += 1
                if cursor[replicate] == len(times):
                    release(block, lane, 0)
                    break
    return False
