"""The observer that records every step, as the log's rows before and after it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.block import EVERY_LANE, Block, next_chunk, release, time_lanes
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import LANES

VALUES_AT_ONCE = 1_000_000


class Steps(NamedTuple):
    replicate: Ints
    before: Floats
    after: Floats
    """[step, column]: the clock, the variables, and whether each event's trigger was true."""


def record_steps(engine: Engine, replicates: int, begin: float, end: float) -> Iterator[Steps]:
    """The steps under way between two readings of the clock, a bounded number at a time.

    Each piece is sorted by replicate and time. One thread is enough to keep a reader busy.
    """
    parts = [range(replicates)[first : first + LANES] for first in range(0, replicates, LANES)]
    for part, block in zip(parts, engine.blocks(parts), strict=True):
        _, columns, lanes = block.log.shape
        room = max(VALUES_AT_ONCE // columns, 2 * STEPS * lanes)
        record = Steps(np.empty(room, np.int64), *np.empty((2, room, columns)))
        used = np.zeros(1, np.int64)
        burst = call_driver(_record, block, engine.burst_length(block), begin, end, record, used)
        for _ in engine.drive(block, burst, end, replicates):
            if used[0] + STEPS * lanes > room:
                yield _taken(record, used, part.start)
        yield _taken(record, used, part.start)


def _taken(record: Steps, used: Ints, first: int) -> Steps:
    order = np.argsort(record.replicate[: used[0]], kind="stable")
    used[0] = 0
    return Steps(record.replicate[order] + first, record.before[order], record.after[order])


def _record(block: Block, chunks: int, begin: float, end: float, record: Steps, used: Ints) -> bool:
    log = block.log
    for _ in range(chunks):
        if used[0] + STEPS * log.shape[2] > len(record.replicate):
            return False
        busy = next_chunk(block)
        if not busy:
            return True
        time_lanes(block, EVERY_LANE)
        for lane in range(busy - 1, -1, -1):
            for step in range(STEPS):
                time = log[step + 1, 0, lane]
                if time >= begin:  # and not NaN, which the engine reports
                    row = used[0]
                    record.replicate[row], used[0] = block.occupant[lane], row + 1
                    for column in range(log.shape[1]):
                        record.before[row, column] = log[step, column, lane]
                        record.after[row, column] = log[step + 1, column, lane]
                if time > end:
                    release(block, lane, step)
                    break
    return False
