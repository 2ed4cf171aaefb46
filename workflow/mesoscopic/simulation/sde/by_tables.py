"""The SDE for large models, and for those with events or with rates that depend on time.

The scheme is that of steps.py. A row of the log is a pair of steps, and the clock is the time
itself, since a pair is shortened to end on an event, a sample or a jump in a rate.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mesoscopic.model.diffusion import past_zero
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.kernels.primitives import floor, inlined, sqrt
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.variates import normal
from mesoscopic.simulation.tables import leaps
from mesoscopic.simulation.tables.events import fire_events, next_turning_time
from mesoscopic.simulation.tables.layout import (
    EVENTS,
    SPECIES,
    WIDTH,
    count,
    move,
    next_row,
    span,
    value,
)
from mesoscopic.simulation.tables.leaps import (
    DRIFT,
    FIRST_DRIFT,
    FIRST_VARIANCE,
    LEAPS_OWN,
    MOVES,
    TERMS,
    TOLERANCE,
    VARIANCE,
    Term,
)
from mesoscopic.simulation.tables.windows import has_timed, is_timed, window

_PAIR, _IS_NOISY, _REFLECTS = range(LEAPS_OWN, LEAPS_OWN + 3)
_NEAR_A_LEVEL = 1e-3  # of a step, times the tolerance: the shortest that a level may make it


def table_kernel(
    system: System,
    dt: float,
    tolerance: float,
    stops: Floats,
    goals: Sequence[Expr],
    *,
    is_noisy: bool,
    reflects: bool,
) -> Kernel:
    directions: dict[tuple[int, ...], int] = {}
    terms = []
    for change, reactions in system.channels:
        opposite = tuple(-step for step in change)
        way, sign = (opposite, -1) if opposite in directions else (change, 1)
        index = directions.setdefault(way, len(directions))
        terms += [Term(past_zero(system, r.guarded_rate), index, sign) for r in reactions]
    tables = leaps.leap_tables(system, terms, list(directions), tolerance, stops, goals, False)
    tables.set(_PAIR, tables.numbers([2 * dt]))
    tables.set(_IS_NOISY, is_noisy)
    tables.set(_REFLECTS, reflects)
    return tables.kernel(_advance)


@inlined
def _is_wrongly_negative(log: Any, row: int, probe: Any, work: Any, table: Any) -> bool:
    """As in steps.py: at the nearest counts, and not by overhanging zero or a wall of its own."""
    for term in range(count(table, TERMS)):
        for column in range(table[WIDTH]):
            is_count = 0 < column <= table[SPECIES]
            probe[column] = floor(log[row + column] + 0.5) if is_count else log[row + column]
            if is_count and probe[column] < 0.0:
                return False
        at = span(table, TERMS, term)[0]
        rate = value(table[at], probe, 0, work, table)
        start, end = span(table, MOVES, table[at + 1])
        move(start, end, -1.0 * table[at + 2], probe, 0, table)
        # Time alone can turn a rate negative, so its wall must be no more than a jump away.
        no_better = -1e-9 if is_timed(term, table) else rate
        if rate < -1e-9 and value(table[at], probe, 0, work, table) <= no_better:
            return True
    return False


@inlined
def _half_step(dt: float, log: Any, row: int, work: Any, table: Any, streams: Any) -> None:
    for direction in range(count(table, MOVES)):
        drift, variance = work[table[DRIFT] + direction], work[table[VARIANCE] + direction]
        start, end = span(table, MOVES, direction)
        for at in range(start, end, 2):
            # A count that has overhung zero may drift back, but no further out.
            if log[row + table[at]] < 0.0 and drift * table[at + 1] < 0.0:
                drift = 0.0
        distance = drift * dt
        if table[_IS_NOISY] and variance > 0.0:
            distance += sqrt(variance * dt) * normal(streams)
        for at in range(start, end if table[_REFLECTS] else start, 2):
            wall = -log[row + table[at]] / table[at + 1]
            if (distance - wall) * table[at + 1] < 0.0:
                distance = 2 * wall - distance
        for at in range(start, end if table[_REFLECTS] else start, 2):
            wall = -log[row + table[at]] / table[at + 1]
            distance = max(distance, wall) if table[at + 1] > 0 else min(distance, wall)
        move(start, end, distance, log, row, table)


@inlined
def _end_of_pair(log: Any, row: int, probe: Any, work: Any, table: Any) -> float:
    now, is_still = log[row], leaps.add_up_flows(work, table) == 0.0
    turning, tolerance = next_turning_time(log, row, work, table), work[table[TOLERANCE]]
    if is_still and turning == np.inf and not has_timed(table):
        return np.inf
    length = min(work[table[_PAIR]], leaps.longest_by_turnover(log, row, work, table))
    shortest = length * _NEAR_A_LEVEL * min(tolerance, 1.0)
    length = leaps.clear_of_levels(length, shortest, log, row, probe, work, table)
    stop = min(turning, leaps.next_stop(now, work, table))
    if has_timed(table):
        length = window(
            min(length, stop - now), 2 * tolerance, tolerance, False, log, row, work, table
        )
    return stop if length >= (stop - now) * (1 - 1e-9) else now + length


def _advance(log: Any, probe: Any, work: Any, table: Any, streams: Any, busy: int) -> float:
    for step in range(STEPS):
        row = next_row(log, step, table)
        now = log[row]
        if not now < np.inf or (count(table, EVENTS) > 0 and fire_events(log, row, work, table)):
            continue
        lowest = leaps.work_out_rates(log, row, work, table)
        if not lowest >= 0.0 and (
            lowest != lowest or _is_wrongly_negative(log, row, probe, work, table)
        ):
            log[row] = np.nan
            continue
        for direction in range(count(table, MOVES)):
            work[table[FIRST_DRIFT] + direction] = work[table[DRIFT] + direction]
            work[table[FIRST_VARIANCE] + direction] = work[table[VARIANCE] + direction]
        end = _end_of_pair(log, row, probe, work, table)
        for half in range(2 if end < np.inf else 0):
            if half:
                log[row] = (now + end) / 2
                leaps.work_out_rates(log, row, work, table)
                leaps.extrapolate(work, table)
            _half_step((end - now) / 2, log, row, work, table, streams)
        log[row] = end
    return 0.0
