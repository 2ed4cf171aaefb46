"""A block of lanes, and the loop that feeds replicates through it.

Every method works the same way. The model's kernel advances each lane by a chunk of steps and
logs the states, and then an observer reads the log: sampling.py, occupancy.py or arrival.py.
A lane whose replicate is finished takes the next one in the queue.
"""

from typing import Any, NamedTuple

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.primitives import inlined, invoke
from mesoscopic.simulation.source import STEPS

EMPTY = -1


class Block(NamedTuple):
    advance: int
    measure: int
    """Addresses of the compiled stages."""
    constants: Floats
    measure_constants: Floats
    table: Ints
    log: Floats
    """[step, column, lane]: the time, then the variables."""
    noise: Floats
    """[noise, step, lane], for the SDE."""
    measured: Floats
    """[expression, step, lane]"""
    streams: Any
    """[now or when the chunk began, word, lane]"""
    occupant: Ints
    """The replicate in each lane."""
    queue: Ints
    """The next replicate to start."""
    rows: Floats
    seeds: Any
    """Where each replicate starts or, once it has left its lane, can start again."""


@inlined
def next_chunk(block: Block) -> bool:
    """Advance every lane by STEPS steps. Returns False once no replicate is left."""
    log, streams, occupant = block.log, block.streams, block.occupant
    columns, lanes = log.shape[1], log.shape[2]
    for column in range(columns):
        for lane in range(lanes):
            log[0, column, lane] = log[STEPS, column, lane]
    idle = 0
    for lane in range(lanes):
        idle += occupant[lane] == EMPTY
    if idle > 0 and block.queue[0] < len(block.rows):
        _admit(block)
    elif idle == lanes:
        return False
    for word in range(2):
        for lane in range(lanes):
            streams[1, word, lane] = streams[0, word, lane]
    invoke(block.advance, (log, block.noise, block.constants, block.table, streams))
    return True


@inlined
def _admit(block: Block) -> None:
    for lane in range(len(block.occupant)):
        replicate = block.queue[0]
        if block.occupant[lane] == EMPTY and replicate < len(block.rows):
            block.queue[0] += 1
            block.occupant[lane] = replicate
            for word in range(2):
                block.streams[0, word, lane] = block.seeds[replicate, word]
            for column in range(block.log.shape[1]):
                block.log[0, column, lane] = block.rows[replicate, column]


@inlined
def measure(block: Block) -> None:
    constants = block.measure_constants
    invoke(block.measure, (block.log, block.measured, constants, block.table, block.streams))


@inlined
def release(block: Block, lane: int, step: int) -> None:
    """Free a lane, keeping one row of its log. From step 0 the same path can be taken up again."""
    replicate = block.occupant[lane]
    block.occupant[lane] = EMPTY
    for word in range(2):
        block.seeds[replicate, word] = block.streams[1, word, lane]
    for column in range(block.log.shape[1]):
        block.rows[replicate, column] = block.log[step, column, lane]
