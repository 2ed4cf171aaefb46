"""A block of lanes, and the loop that feeds replicates through it.

Every method works the same way. The model's kernel advances each lane by a chunk of steps and
logs the states, and then an observer reads the log: sampling.py, occupancy.py or arrival.py.
A finished replicate makes way for the next in the queue. The busy lanes are kept together at the
front, so that the last few replicates do not pay for a whole block.
"""

from typing import Any, NamedTuple

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.kernels.primitives import inlined, invoke
from mesoscopic.simulation.kernels.source import STEPS

BUSY, STARTED = range(2)


class Block(NamedTuple):
    advance: int
    measure: int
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
def measure(block: Block) -> None:
    constants, busy = block.measure_constants, block.counts[BUSY]
    invoke(block.measure, (block.log, block.measured, constants, block.table, block.streams, busy))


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
