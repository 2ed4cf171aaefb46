"""The SSA for large models, and for models with events: one replicate at a time, from tables.

Exact. After an event only the rates that it can alter are worked out again, and the next reaction
is found in a tree of partial sums. Formulas of one shape share their code, so a model of
thousands of reactions compiles as quickly as one of three.
"""

from itertools import accumulate
from textwrap import indent
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.reactions import TIME
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.cache import stage
from mesoscopic.simulation.kernels.primitives import floor, inlined, invoke, log_of, split_log
from mesoscopic.simulation.kernels.source import HEADER, STEPS, Source
from mesoscopic.simulation.kernels.streams import next_pair

_FORMULA_SIGNATURE = "float64(CPointer(float64), int64, CPointer(float64), CPointer(int64), int64)"
_LONGEST_CASCADE = 1000

# The table starts with these entries, and goes on with lists of whole numbers:
# list i runs from table[table[LISTS + i]] up to the start of list i + 1.
_FORMULAS, _WIDTH, _SPECIES, _REACTIONS, _EVENTS, _TREE, _LEAVES, _LISTS = range(8)
# List 0 holds the formulas for the times at which a trigger may turn. Then come two lists for each
# reaction: its formula followed by (column, step) pairs, and the reactions that it affects.
# Each event has one: trigger, persistent, early values, then (column, formula, scratch) triples.
# A formula is the position of its record: shape, first constant, and the columns that it reads.


class Tables(NamedTuple):
    constants: Floats
    """Followed by the scratch space."""
    table: Ints
    first_row: Floats
    """Time, variables, and for each event whether its trigger was true."""


def build_tables(system: System) -> Tables:
    model = system.model
    reactions = [reaction for channel in system.channels for reaction in channel.reactions]
    column = {name: i for i, name in enumerate([TIME, *model.variables])}
    records_start = _LISTS + 2 + 2 * len(reactions) + len(model.events)
    records: list[int] = []
    constants: list[float] = [0.0] * len(model.events)  # which events wait to fire
    shapes: dict[str, int] = {}

    def formula(expr: Expr) -> int:
        reads = [name for name in ex.names(expr) if name in column]
        source = Source(reads, system.constants)
        value = source.emit(source.local(expr))
        lines = [f"x{i} = log[row + table[at + {2 + i}]]" for i in range(len(reads))]
        lines += [f"c{i} = constants[first + {i}]" for i in range(len(source.constants))]
        shape = shapes.setdefault(
            "\n".join([*lines, *source.lines, f"return {value}"]), len(shapes)
        )
        position = records_start + len(records)
        records.extend([shape, len(constants), *(column[name] for name in reads)])
        constants.extend(source.constants)
        return position

    readers: dict[str, set[int]] = {name: set() for name in model.species}
    for index, reaction in enumerate(reactions):
        for name in readers.keys() & ex.names(reaction.guarded_rate):
            readers[name].add(index)

    lists = [[formula(time) for event in model.events for time in _turning_times(event.trigger)]]
    for reaction in reactions:
        steps = [n for name, step in reaction.change.items() for n in (column[name], step)]
        lists.append([formula(reaction.guarded_rate), *steps])
        lists.append(sorted(set().union(*(readers[name] for name in reaction.change))))
    for event in model.events:
        entry = [formula(event.trigger), event.persistent, event.values_from_trigger_time]
        for name, value in event.assignments.items():
            entry += [column[name], formula(value), len(constants)]
            constants.append(0.0)
        lists.append(entry)

    switches = [system.constants[name] for name in model.variables[len(model.species) :]]
    first_row = [0.0, *system.initial, *switches, *(e.true_before_start for e in model.events)]
    leaves = 1 << max(len(reactions) - 1, 1).bit_length()
    formulas = stage(_formula_source(list(shapes)), _FORMULA_SIGNATURE).address
    sizes = [len(first_row), len(model.species), len(reactions), len(model.events)]
    header = [formulas, *sizes, len(constants), leaves]
    starts = accumulate(map(len, lists), initial=records_start + len(records))
    return Tables(
        np.array([*constants, *[0.0] * (2 * leaves)]),
        np.array([*header, *starts, *records, *(n for entry in lists for n in entry)], np.int64),
        np.array(first_row, dtype=float),
    )


def _turning_times(trigger: Expr) -> list[Expr]:
    """What the trigger compares time with. The SBML reader leaves time alone on the left."""
    tests = [node for node in ex.walk(trigger) if isinstance(node, Call)]
    return [test.args[1] for test in tests if test.op in ex.COMPARISONS and test.args[0] == TIME]


def _formula_source(shapes: list[str]) -> str:
    branches = [f"if shape == {i}:\n{indent(body, '    ')}\n" for i, body in enumerate(shapes)]
    body = f"shape, first = table[at], table[at + 1]\n{''.join(branches)}return np.nan\n"
    return f"{HEADER}\ndef kernel(log, row, constants, table, at):\n{indent(body, '    ')}"


@inlined
def _value(formula: int, log: Any, row: int, work: Any, table: Any) -> float:
    return invoke(table[_FORMULAS], (log, row, work, table, formula))


@inlined
def _update_rate(reaction: int, log: Any, row: int, work: Any, table: Any) -> None:
    rate = _value(table[table[_LISTS + 1 + 2 * reaction]], log, row, work, table)
    tree, node = table[_TREE], table[_LEAVES] + reaction
    total = max(rate, 0.0) if rate > -1e-12 else np.nan
    # Sums are remade from their parts, so that rounding never builds up.
    while node > 0:
        work[tree + node] = total
        total += work[tree + (node ^ 1)]
        node >>= 1


@inlined
def _watch_triggers(log: Any, row: int, work: Any, table: Any) -> int:
    """Note the triggers that have turned. Returns the first event that waits to fire, or −1."""
    events, waiting = table[_EVENTS], -1
    for event in range(events - 1, -1, -1):
        start = table[_LISTS + 1 + 2 * table[_REACTIONS] + event]
        end = table[_LISTS + 2 + 2 * table[_REACTIONS] + event]
        is_true = _value(table[start], log, row, work, table) != 0.0
        was_true = row + table[_WIDTH] - events + event
        if is_true and log[was_true] == 0.0:
            work[event] = 1.0
            for at in range(start + 3, end, 3):
                work[table[at + 2]] = _value(table[at + 1], log, row, work, table)
        elif not is_true and not table[start + 1]:
            work[event] = 0.0
        log[was_true] = 1.0 if is_true else 0.0
        if work[event] != 0.0:
            waiting = event
    return waiting


@inlined
def _fire_events(log: Any, row: int, work: Any, table: Any) -> bool:
    """Fire every event that is due, and those that they set off. Returns whether any fired."""
    for fired in range(_LONGEST_CASCADE + table[_EVENTS]):
        event = _watch_triggers(log, row, work, table)
        if event < 0:
            return fired > 0
        work[event] = 0.0
        start = table[_LISTS + 1 + 2 * table[_REACTIONS] + event]
        end = table[_LISTS + 2 + 2 * table[_REACTIONS] + event]
        if not table[start + 2]:
            for at in range(start + 3, end, 3):
                work[table[at + 2]] = _value(table[at + 1], log, row, work, table)
        for at in range(start + 3, end, 3):
            value, whole = work[table[at + 2]], floor(work[table[at + 2]] + 0.5)
            if table[at] <= table[_SPECIES]:
                if whole >= 0.0 and abs(value - whole) <= 1e-9 + 1e-15 * whole:
                    value = whole
                else:
                    log[row] = np.nan
            log[row + table[at]] = value
    log[row] = np.nan
    return True


@inlined
def _next_turning_time(log: Any, row: int, work: Any, table: Any) -> float:
    soonest = np.inf
    for at in range(table[_LISTS], table[_LISTS + 1]):
        time = _value(table[at], log, row, work, table)
        if time == log[row]:  # `time > T` turns an instant after T
            time = np.nextafter(time, np.inf)
        if log[row] < time < soonest:
            soonest = time
    return soonest


@inlined
def _react(target: float, log: Any, row: int, work: Any, table: Any) -> None:
    tree, node = table[_TREE], 1
    while node < table[_LEAVES]:
        left = work[tree + 2 * node]
        go_right = (target >= left) & (work[tree + 2 * node + 1] > 0.0)
        target -= left * go_right
        node = 2 * node + go_right
    entry = _LISTS + 1 + 2 * (node - table[_LEAVES])
    for at in range(table[entry] + 1, table[entry + 1], 2):
        log[row + table[at]] += table[at + 1]
    for at in range(table[entry + 1], table[entry + 2]):
        _update_rate(table[at], log, row, work, table)


def advance_by_tables(
    log: Any, buffer: Any, work: Any, table: Any, streams: Any, busy: int
) -> float:
    width = table[_WIDTH]
    # The tree still fits the log's last row, unless another replicate has moved in.
    stale = False
    for column in range(width):
        stale |= log[column] != log[STEPS * width + column]
    for step in range(STEPS):
        row = (step + 1) * width
        for column in range(width):
            log[row + column] = log[row - width + column]
        if not log[row] < np.inf:
            continue
        fired = table[_EVENTS] > 0 and _fire_events(log, row, work, table)
        if stale or fired:
            for reaction in range(table[_REACTIONS]):
                _update_rate(reaction, log, row, work, table)
            stale = False
        if fired:
            continue
        total = work[table[_TREE] + 1]
        wait, pick = next_pair(streams, 0, 1)
        arrival = log[row] - log_of(*split_log(wait)) / abs(total)
        turning = _next_turning_time(log, row, work, table)
        # Waiting times have no memory, so one that passes a turning time is simply dropped.
        log[row] = min(arrival, turning) if total < np.inf else np.nan
        if arrival < turning and total < np.inf:
            _react(pick * total, log, row, work, table)
    return 0.0
