"""SBML's events: assignments made at the instant that a trigger turns true."""

from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import TIME
from mesoscopic.simulation.kernels.primitives import floor, from_bits, inlined, to_bits
from mesoscopic.simulation.tables.layout import (
    EVENTS,
    FLAGS,
    SPECIES,
    TURNINGS,
    WAITING,
    WHOLE_COUNTS,
    Tables,
    count,
    span,
    value,
)

LONGEST_CASCADE = 1000
# An event's list, which goes on with a (column, formula, scratch) triple for each assignment.
_TRIGGER, _PERSISTS, _VALUES_EARLY, _ASSIGNMENTS = range(4)


def add_events(tables: Tables) -> None:
    events, lists = tables.model.events, []
    for event in events:
        entry = [tables.formula(event.trigger), event.persistent, event.values_from_trigger_time]
        for name, assigned in event.assignments.items():
            entry += [tables.column[name], tables.formula(assigned), tables.scratch(1)]
        lists.append(entry)
    tables.family(EVENTS, lists)
    tables.set(WAITING, tables.scratch(len(events)))
    times = [time for event in events for time in _turning_times(event.trigger)]
    tables.family(TURNINGS, [[tables.formula(time) for time in times]])


def _turning_times(trigger: Expr) -> list[Expr]:
    """What the trigger compares time with. The SBML reader leaves time alone on the left."""
    tests = [node for node in ex.walk(trigger) if isinstance(node, Call)]
    return [test.args[1] for test in tests if test.op in ex.COMPARISONS and test.args[0] == TIME]


@inlined
def _work_out_assignments(event: int, log: Any, row: int, work: Any, table: Any) -> None:
    start, end = span(table, EVENTS, event)
    for at in range(start + _ASSIGNMENTS, end, 3):
        work[table[at + 2]] = value(table[at + 1], log, row, work, table)


@inlined
def _watch_triggers(log: Any, row: int, work: Any, table: Any) -> int:
    """Note the triggers that have turned. Returns the first event that waits to fire, or −1."""
    first_waiting = -1
    for event in range(count(table, EVENTS) - 1, -1, -1):
        start = span(table, EVENTS, event)[0]
        is_true = value(table[start + _TRIGGER], log, row, work, table) != 0.0
        was_true, waits = row + table[FLAGS] + event, table[WAITING] + event
        if is_true and log[was_true] == 0.0:
            work[waits] = 1.0
            _work_out_assignments(event, log, row, work, table)
        elif not is_true and not table[start + _PERSISTS]:
            work[waits] = 0.0
        log[was_true] = 1.0 if is_true else 0.0
        if work[waits] != 0.0:
            first_waiting = event
    return first_waiting


@inlined
def fire_events(log: Any, row: int, work: Any, table: Any) -> bool:
    """Fire every event that is due, and those that they set off. Returns whether any fired."""
    for fired in range(LONGEST_CASCADE + count(table, EVENTS)):
        event = _watch_triggers(log, row, work, table)
        if event < 0:
            return fired > 0
        work[table[WAITING] + event] = 0.0
        start, end = span(table, EVENTS, event)
        if not table[start + _VALUES_EARLY]:
            _work_out_assignments(event, log, row, work, table)
        for at in range(start + _ASSIGNMENTS, end, 3):
            assigned, whole = work[table[at + 2]], floor(work[table[at + 2]] + 0.5)
            if table[at] <= table[SPECIES] and table[WHOLE_COUNTS]:
                if whole >= 0.0 and abs(assigned - whole) <= 1e-9 + 1e-15 * whole:
                    assigned = whole
                else:
                    log[row] = np.nan
            log[row + table[at]] = assigned
    log[row] = np.nan
    return True


@inlined
def next_turning_time(log: Any, row: int, work: Any, table: Any) -> float:
    soonest = np.inf
    start, end = span(table, TURNINGS, 0)
    for at in range(start, end):
        time = value(table[at], log, row, work, table)
        if time == log[row]:  # `time > T` turns an instant after T
            time = from_bits(to_bits(abs(time)) + np.uint64(1))  # the next float
        if log[row] < time < soonest:
            soonest = time
    return soonest
