"""The random numbers that choose the steps of a uniformised chunk, and those that time them.

Each chunk has a generator of its own, seeded from a counter in the replicate's stream. So its path
is the same whoever asks for its times, and a lone path can draw for many chunks side by side.
These stages are the same for every model. The number of lanes is compiled in, so that LLVM can see
that the lanes are independent.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mesoscopic.simulation.kernels.block import UNTIMED
from mesoscopic.simulation.kernels.primitives import (
    assume_no_overlap,
    count_bits,
    highest_bit,
    inlined,
    log_of,
    select,
    split_log,
    sqrt,
    unit_vector,
)
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import (
    GOLDEN,
    LANES,
    VECTOR,
    as_uniform,
    next_uniform,
    next_word,
    scrambled,
)

# Rows of the buffer. The first holds the initial clock rate. Each step's holds its uniform number,
# and afterwards its clock rate, negated once the total rate has strayed.
FIRST_STEP, GAMMA, _SPARE, _WAITS, ROWS = 1, STEPS + 1, STEPS + 2, 2 * STEPS, 3 * STEPS
AHEAD = 32  # chunks that a lone path draws at once, into rows after its own
# Places in the table: two addresses, how far a lone path has got, and then rows of lanes.
DRAWER, TIMER, COLUMN, _NEXT_SEED = range(4)
_WORD_A, _WORD_B, _FILLING, _COPY_A, _COPY_B, TABLE_SIZE = range(LANES, 7 * LANES, LANES)
SIGNATURES = {
    "drawing": "float64(CPointer(float64), CPointer(uint64), CPointer(uint64), int64)",
    "timing": f"float64({'CPointer(float64), ' * 2}CPointer(uint64), int64, int64, uint64)",
}

_U = np.uint64
_CUBE_SCALE = STEPS - 1 / 3
_CUBE_SPREAD = 1 / math.sqrt(9 * _CUBE_SCALE)


def drawing(lanes: int) -> Callable[..., float]:
    """The stage that draws a uniform number for each step, and the sum of the chunk's waits."""

    def in_lanes(buffer: Any, table: Any, streams: Any, width: int) -> float:
        assume_no_overlap()
        width &= -VECTOR
        for lane in range(width):
            table[_WORD_A + lane] = scrambled(streams[lane])
            table[_WORD_B + lane] = scrambled(streams[LANES + lane])
            streams[lane] += GOLDEN
            streams[LANES + lane] += GOLDEN
        _draw_chunks(buffer, table, 0, LANES, width)
        return 0.0

    def alone(buffer: Any, table: Any, streams: Any, width: int) -> float:
        assume_no_overlap()
        if table[COLUMN] == AHEAD or table[_NEXT_SEED] != streams[0]:
            for chunk in range(AHEAD):
                table[_WORD_A + chunk] = scrambled(streams[0] + _U(chunk) * GOLDEN)
                table[_WORD_B + chunk] = scrambled(streams[1] + _U(chunk) * GOLDEN)
            _draw_chunks(buffer, table, ROWS, AHEAD, AHEAD)
            table[COLUMN] = 0
        column = np.int64(table[COLUMN])
        for row in range(FIRST_STEP, GAMMA + 1):
            buffer[row] = buffer[ROWS + row * AHEAD + column]
        table[_WORD_A], table[_WORD_B] = table[_WORD_A + column], table[_WORD_B + column]
        streams[0] += GOLDEN
        streams[1] += GOLDEN
        table[COLUMN], table[_NEXT_SEED] = column + 1, streams[0]
        return 0.0

    return alone if lanes == 1 else in_lanes


@inlined
def _draw_chunks(buffer: Any, table: Any, base: int, across: int, width: int) -> None:
    """Fill `width` columns of the rows that begin at `base`, each from its generator in the table.

    A word of the generator gives two steps their leading 32 bits, and one more word fills up all
    the steps to 52. Each is then uniform in full. They would depend on each other only if two in
    one chunk were decided by their last 20 bits, which is rarer than a rounding error.
    """
    picks, gamma = base + FIRST_STEP * across, base + GAMMA * across
    angle, test = base + _SPARE * across, base + (_SPARE + 1) * across
    for lane in range(width):
        table[_FILLING + lane], a, b = next_word(table[_WORD_A + lane], table[_WORD_B + lane])
        buffer[gamma + lane], a, b = next_uniform(a, b)
        buffer[angle + lane], a, b = next_uniform(a, b)
        buffer[test + lane], table[_WORD_A + lane], table[_WORD_B + lane] = next_uniform(a, b)
    for pair in range(STEPS // 2):
        for lane in range(width):
            word, a, b = next_word(table[_WORD_A + lane], table[_WORD_B + lane])
            at, filling = picks + pair * across + lane, table[_FILLING + lane]
            buffer[at] = as_uniform(word ^ filling)
            # In the chunk's other half: LLVM runs rows that interleave one lane at a time.
            buffer[at + STEPS // 2 * across] = as_uniform((word << _U(32)) ^ filling)
            table[_WORD_A + lane], table[_WORD_B + lane] = a, b
    # In several loops, because the processor overlaps short chains of operations best.
    for lane in range(width):
        buffer[gamma + lane] = sqrt(-2.0 * log_of(*split_log(buffer[gamma + lane])))
    for lane in range(width):
        buffer[gamma + lane] *= unit_vector(buffer[angle + lane] - 0.5)[0]
    for lane in range(width):
        buffer[gamma + lane] = _gamma_or_zero(buffer[gamma + lane], buffer[test + lane])


@inlined
def _gamma_or_zero(normal: float, uniform: float) -> float:
    """One try of Marsaglia and Tsang's method. If it fails, the waits are drawn one by one."""
    root = 1.0 + _CUBE_SPREAD * normal  # positive, since no normal number here passes 8.6
    cube = root * root * root
    limit = 0.5 * normal * normal + _CUBE_SCALE * (1.0 - cube + log_of(*split_log(cube)))
    return select(log_of(*split_log(uniform)) < limit, _CUBE_SCALE * cube, 0.0)


def timing(lanes: int) -> Callable[..., float]:
    """The stage that logs the time of every step, in the lanes whose bits are set."""

    def fill(log: Any, buffer: Any, table: Any, row_size: int, busy: int, wanted: Any) -> float:
        assume_no_overlap()
        if lanes > 1 and 3 * count_bits(wanted) > busy:
            _time_across_lanes(log, buffer, table, row_size, (busy + VECTOR - 1) & -VECTOR, wanted)
            return 0.0
        while wanted:
            lane = highest_bit(wanted)
            wanted ^= _U(1) << _U(lane)
            _time_one_lane(log, buffer, table, row_size, lanes, lane)
        return 0.0

    return fill


@inlined
def _time_one_lane(log: Any, buffer: Any, table: Any, row_size: int, lanes: int, lane: int) -> None:
    waits, a, b = _WAITS * lanes, table[_WORD_A + lane], table[_WORD_B + lane]
    for step in range(STEPS):
        buffer[waits + step], a, b = next_uniform(a, b)
    for step in range(STEPS):
        buffer[waits + step] = -log_of(*split_log(buffer[waits + step]))
    elapsed = 0.0
    for step in range(STEPS):
        elapsed += buffer[waits + step] / abs(buffer[(FIRST_STEP + step) * lanes + lane])
        buffer[waits + step] = elapsed
    scale, end = _fitted(log, row_size, lane, elapsed)
    for step in range(STEPS):
        time = log[lane] + scale * buffer[waits + step]
        log[(step + 1) * row_size + lane] = _within(time, end, step)


@inlined
def _time_across_lanes(
    log: Any, buffer: Any, table: Any, row_size: int, width: int, wanted: Any
) -> None:
    """The same numbers, in vectors, for when many lanes are wanted."""
    waits, scales, ends = _WAITS * LANES, _SPARE * LANES, (_SPARE + 1) * LANES
    for lane in range(width):  # copies, since other lanes may be wanted later
        table[_COPY_A + lane], table[_COPY_B + lane] = table[_WORD_A + lane], table[_WORD_B + lane]
    for step in range(STEPS):
        at, clock_rate = waits + step * LANES, (FIRST_STEP + step) * LANES
        for lane in range(width):
            buffer[at + lane], a, b = next_uniform(table[_COPY_A + lane], table[_COPY_B + lane])
            table[_COPY_A + lane], table[_COPY_B + lane] = a, b
        for lane in range(width):  # the row before the first stays zero
            wait = -log_of(*split_log(buffer[at + lane])) / abs(buffer[clock_rate + lane])
            buffer[at + lane] = buffer[at - LANES + lane] + wait
    for lane in range(width):
        elapsed = buffer[waits + (STEPS - 1) * LANES + lane]
        buffer[scales + lane], buffer[ends + lane] = _fitted(log, row_size, lane, elapsed)
    for step in range(STEPS):
        row, at = (step + 1) * row_size, waits + step * LANES
        for lane in range(width):
            time = log[lane] + buffer[scales + lane] * buffer[at + lane]
            time = _within(time, buffer[ends + lane], step)
            log[row + lane] = select((wanted >> _U(lane)) & _U(1) != 0, time, log[row + lane])


@inlined
def _fitted(log: Any, row_size: int, lane: int, elapsed: float) -> tuple[float, float]:
    """What to scale the waits by, and when the chunk ends, which a steady one knows already."""
    start, end, is_steady = log[lane], log[STEPS * row_size + lane], log[row_size + lane] == UNTIMED
    return select(is_steady, (end - start) / elapsed, 1.0), select(is_steady, end, start + elapsed)


@inlined
def _within(time: float, end: float, step: int) -> float:
    """Rounding must not move the end of the chunk, nor take a step past it."""
    return select((time > end) | (step == STEPS - 1), end, time)
