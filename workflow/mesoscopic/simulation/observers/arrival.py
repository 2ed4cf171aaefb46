"""The observer that finds, event by event, when each replicate first meets a condition."""

from typing import NamedTuple

import numpy as np

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.block import Block, measure, next_chunk, release, time_lanes
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.primitives import highest_bit
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.turns import Bursts, in_turns

_U = np.uint64


class Arrivals(NamedTuple):
    times: Floats
    """NaN for a replicate still under way at the end, and inf for one trapped for good."""
    states: Floats
    """Where those that arrived did so."""
    max_time: float


def find_arrivals(
    engine: Engine,
    condition: Expr,
    replicates: int,
    max_time: float,
    starts: Floats | None = None,
    leg: int = 0,
) -> Arrivals:
    engine, end = engine.watching(condition), max_time / engine.clock_unit

    def run(block: Block) -> Bursts[Floats]:
        hits = np.zeros(len(block.occupant))
        burst = call_driver(_watch, block, engine.burst_length(block), end, hits)
        yield from engine.drive(block, burst, end, replicates)
        return block.rows

    blocks = engine.blocks(engine.share(range(replicates)), [condition], starts, leg or None)
    rows = np.concatenate(list(in_turns(map(run, blocks), engine.threads)))
    arrived = rows[:, 0] <= end
    times = np.where(arrived | np.isinf(rows[:, 0]), rows[:, 0] * engine.clock_unit, np.nan)
    return Arrivals(times, rows[arrived, 1:], max_time)


def _watch(block: Block, chunks: int, end: float, hits: Floats) -> bool:
    met, log = block.measured, block.log
    for _ in range(chunks):
        busy = next_chunk(block)
        if not busy:
            return True
        measure(block, log, STEPS)
        for lane in range(busy):
            hits[lane] = 0.0
        for step in range(STEPS):
            for lane in range(busy):
                hits[lane] += met[0, step, lane]
        done = _U(0)
        for lane in range(busy):
            done |= _U((hits[lane] != 0.0) | (not log[STEPS, 0, lane] <= end)) << _U(lane)
        time_lanes(block, done)
        while done:
            lane = highest_bit(done)
            done ^= _U(1) << _U(lane)
            for step in range(STEPS + 1):
                time = log[step, 0, lane]
                if time > end or (step < STEPS and met[0, step, lane] != 0.0 and time <= end):
                    release(block, lane, step)
                    break
    return False
