"""The observer that records each replicate's state at given times."""

from collections.abc import Iterator

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.block import EMPTY, Block, next_chunk, release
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
            block.queue[0] = 0
            cursor = np.zeros(len(block.occupant), dtype=np.int64)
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
    cursor: Ints,
    states: Floats,
    first: int,
    between: bool,
) -> bool:
    """With `between`, a time that falls between two steps is interpolated."""
    log = block.log
    for _ in range(chunks):
        if not next_chunk(block):
            return True
        for lane in range(len(cursor)):
            if log[STEPS, 0, lane] <= times[cursor[lane]] or block.occupant[lane] == EMPTY:
                continue
            step, replicate = 0, first + block.occupant[lane]
            while step < STEPS:
                time, following = times[cursor[lane]], log[step + 1, 0, lane]
                if not following > time:  # nor is it when a fault has made the clock NaN
                    step += 1
                    continue
                onward = time - log[step, 0, lane] if between else 0.0
                for variable in range(len(states)):
                    value = log[step, 1 + variable, lane]
                    if onward > 0.0:
                        value += onward * (log[step + 1, 1 + variable, lane] - value)
                    states[variable, replicate, cursor[lane]] = value
                cursor[lane] += 1
                if cursor[lane] == len(times):
                    cursor[lane] = 0
                    release(block, lane, 0)
                    break
    return False
