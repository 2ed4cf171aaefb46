"""A block of lanes, and the loop that feeds replicates through it.

Every method works the same way. The model's kernel advances each lane by a chunk of steps and
logs the states, and then an observer reads the log: sampling.py, occupancy.py or arrival.py.
A finished replicate makes way for the next in the queue. The busy lanes are kept together at the
front, so that the last few replicates do not pay for a whole block.
"""

from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.kernels.primitives import inlined, invoke
from mesoscopic.simulation.kernels.source import STEPS

BUSY, STARTED = range(2)
UNTIMED = -1.0
"""As a lane's time after one step, this says that only the chunk's two ends have their times. Its
steps then have equal expected lengths, and `time_lanes` draws the actual ones."""
EVERY_LANE = np.uint64(2**64 - 1)


class Block(NamedTuple):
    advance: int
    measure: int
    timer: int
    """Addresses of the compiled stages."""
    constants: Floats
    measure_constants: Floats
    table: Ints
    """A large model's lists, a lone path's known rates, or the SDE's normal sampler's address."""
    log: Floats
    """[step, column, lane]: the time, then the variables."""
    buffer: Floats
    """The kernel's own, for random numbers on their way."""
    measured: Floats
    """[expression, step, lane]"""
    streams: Any
    """[now or when the chunk began, word, lane]"""
    occupant: Any
    """The replicate in each busy lane."""
    counts: Ints
    """How many lanes are BUSY, and how many replicates have STARTED."""
    rows: Floats
    seeds: Any
    """Where each replicate starts or, once it has left its lane, can start again."""


@inlined
def next_chunk(block: Block) -> int:
    """Advance the busy lanes by STEPS steps, and return their number: zero when all are done."""
    log, streams, counts = block.log, block.streams, block.counts
    for column in range(log.shape[1]):
        for lane in range(counts[BUSY]):
            log[0, column, lane] = log[STEPS, column, lane]
    while counts[BUSY] < len(block.occupant) and counts[STARTED] < len(block.rows):
        lane, replicate = counts[BUSY], counts[STARTED]
        counts[BUSY], counts[STARTED] = lane + 1, replicate + 1
        block.occupant[lane] = replicate
        streams[0, 0, lane] = block.seeds[replicate, 0]
        streams[0, 1, lane] = block.seeds[replicate, 1]
        for column in range(log.shape[1]):
            log[0, column, lane] = block.rows[replicate, column]
    busy = counts[BUSY]
    for lane in range(busy):
        streams[1, 0, lane], streams[1, 1, lane] = streams[0, 0, lane], streams[0, 1, lane]
    if busy:
        invoke(block.advance, (log, block.buffer, block.constants, block.table, streams, busy))
    return busy


@inlined
def time_lanes(block: Block, lanes: Any) -> None:
    """See that each step has its time, in the lanes whose bits are set. Release none before."""
    log, busy, untimed = block.log, block.counts[BUSY], np.uint64(0)
    if lanes and block.timer:
        for lane in range(busy):
            untimed |= np.uint64(log[1, 0, lane] == UNTIMED) << np.uint64(lane)
    if lanes & untimed:
        arrays, row_size = (log, block.buffer, block.table), log.shape[1] * log.shape[2]
        invoke(block.timer, (*arrays, row_size, busy, lanes & untimed))


@inlined
def measure(block: Block, log: Floats, rows: int) -> None:
    """Fill `measured` from the first rows of the log, or of an array laid out like it."""
    arrays = (log, block.measured, block.measure_constants)
    invoke(block.measure, (*arrays, rows, block.counts[BUSY]))


@inlined
def release(block: Block, lane: int, step: int) -> None:
    """Free a lane, keeping one row of its log. From step 0 the same path can be taken up again.

    The last busy lane moves into the gap, so observers go through the lanes from last to first.
    """
    log, streams, replicate = block.log, block.streams, block.occupant[lane]
    last = block.counts[BUSY] = block.counts[BUSY] - 1
    block.occupant[lane] = block.occupant[last]
    for word in range(2):
        block.seeds[replicate, word] = streams[1, word, lane]
        streams[0, word, lane] = streams[0, word, last]
    for column in range(log.shape[1]):
        block.rows[replicate, column] = log[step, column, lane]
        log[STEPS, column, lane] = log[STEPS, column, last]
