"""The states that a chunk adds to a stationary distribution, and for how long.

Each step is weighed by its own length, unless that is needlessly fine: looking a state up costs
more than simulating it. Where many steps pass before any rate changes much, the chunk is looked at
only at regular intervals, which are shifted from one chunk to the next. That adds no bias.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.kernels.block import (
    BUSY,
    EVERY_LANE,
    UNTIMED,
    Block,
    measure,
    time_lanes,
)
from mesoscopic.simulation.kernels.primitives import highest_bit, inlined, select
from mesoscopic.simulation.kernels.source import STEPS

GROUPS = 16
_LOOKS_IN_A_TIME_SCALE = 32
_MOST_EVEN_LOOKS = 8  # in a chunk; more would cost as much as weighing every step
_GOLDEN_SHARE = 0.6180339887498949  # shifts that never fall into step with a cycle of events
_U = np.uint64


class Visits(NamedTuple):
    """[look, lane] for the chunk in hand."""

    states: Floats
    """Laid out as the log is."""
    held: Floats
    column: Any
    """The replicate's group, and after those the same for the second half of the run."""
    key: Any
    chunks: Ints
    """How many the replicates under way have run, as they begin together; and all in all."""
    first: int
    """The block's first replicate."""


def looks_needed(steps: float) -> int:
    """In each chunk, for a model that takes this many steps in its shortest time scale."""
    looks = math.ceil(_LOOKS_IN_A_TIME_SCALE * STEPS / max(steps, 1))
    return looks if looks <= _MOST_EVEN_LOOKS else STEPS


def empty_visits(block: Block, looks: int, first: int) -> Visits:
    shape = (looks, len(block.occupant))
    held, column, key = (np.zeros(shape, kind) for kind in (float, np.uint32, np.uint64))
    return Visits(block.log.copy(), held, column, key, np.zeros(2, np.int64), first)


@inlined
def visit(block: Block, start: float, end: float, visits: Visits) -> bool:
    """Fill in the visits between `start` and `end`, and measure them. False if there are none."""
    visits.chunks[0] += 1
    visits.chunks[1] += block.counts[BUSY]
    has_begun = False
    for lane in range(block.counts[BUSY]):
        has_begun |= block.log[STEPS, 0, lane] > start
    if has_begun and len(visits.held) == STEPS:
        _every_step(block, start, end, visits)
        measure(block, block.log, STEPS)
    elif has_begun:
        _at_regular_intervals(block, start, end, visits)
        measure(block, visits.states, len(visits.held))
    return has_begun


@inlined
def step_at(log: Floats, lane: int, time: float) -> int:
    """The step under way at `time`. In a steady state, untimed ones may count as equally long."""
    if log[1, 0, lane] == UNTIMED:
        share = (time - log[0, 0, lane]) / (log[STEPS, 0, lane] - log[0, 0, lane])
        return min(int(share * STEPS), STEPS - 1)
    step, leap = 0, STEPS // 2
    while leap:
        step += leap * (log[step + leap, 0, lane] <= time)
        leap >>= 1
    return step


@inlined
def _column(block: Block, visits: Visits, lane: int, is_late: bool) -> Any:
    return (visits.first + block.occupant[lane]) & (GROUPS - 1) | GROUPS * is_late


@inlined
def _every_step(block: Block, start: float, end: float, visits: Visits) -> None:
    log, middle = block.log, 0.5 * (start + end)
    time_lanes(block, EVERY_LANE)
    for step in range(STEPS):
        for lane in range(block.counts[BUSY]):
            since, until = log[step, 0, lane], log[step + 1, 0, lane]
            held = select(until > end, end, until) - select(since < start, start, since)
            visits.held[step, lane] = select(until < np.inf, held, 0.0)
            visits.column[step, lane] = _column(block, visits, lane, since >= middle)


@inlined
def _at_regular_intervals(block: Block, start: float, end: float, visits: Visits) -> None:
    log, busy, looks = block.log, block.counts[BUSY], len(visits.held)
    shift, middle = visits.chunks[0] * _GOLDEN_SHARE % 1.0, 0.5 * (start + end)
    # In untimed lanes regular times are regular steps, which are copied in vectors.
    for look in range(looks):
        step = min(int((look + shift) * STEPS / looks), STEPS - 1)
        for column in range(1, log.shape[1]):
            for lane in range(busy):
                visits.states[look, column, lane] = log[step, column, lane]
        for lane in range(busy):
            visits.held[look, lane] = (log[STEPS, 0, lane] - log[0, 0, lane]) / looks
            visits.column[look, lane] = _column(block, visits, lane, log[0, 0, lane] >= middle)
    others = _U(0)
    for lane in range(busy):
        is_inside = (log[0, 0, lane] >= start) & (log[STEPS, 0, lane] <= end)
        others |= _U(not (is_inside & (log[1, 0, lane] == UNTIMED))) << _U(lane)
    while others:
        lane = highest_bit(others)
        others ^= _U(1) << _U(lane)
        since, until = max(log[0, 0, lane], start), min(_last_time(log, lane), end)
        for look in range(looks):
            time = since + (look + shift) / looks * (until - since)
            step = step_at(log, lane, time) if since < until else 0
            for column in range(1, log.shape[1]):
                visits.states[look, column, lane] = log[step, column, lane]
            visits.held[look, lane] = (until - since) / looks
            visits.column[look, lane] = _column(block, visits, lane, time >= middle)


@inlined
def _last_time(log: Floats, lane: int) -> float:
    """When the chunk ends, or else when the replicate was trapped or at fault."""
    step = STEPS
    while step and not log[step, 0, lane] < np.inf:
        step -= 1
    return log[step, 0, lane]
