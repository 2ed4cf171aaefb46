"""What the two kernels that take many events at a time share: their rates, and their step.

Both move along directions of change, each with a drift and a variance. A step is as long as it can
be without turning over more than a set share of any count that a rate reads, and without passing a
sample time, a jump in a rate, or a level at which something is waiting to happen.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.primitives import inlined, sqrt
from mesoscopic.simulation.tables.events import add_events
from mesoscopic.simulation.tables.layout import OWN, SPECIES, WIDTH, Tables, count, span, value
from mesoscopic.simulation.tables.windows import add_timed

TERMS, MOVES, READ, LEVELS, STOPS, STOP_COUNT, TOLERANCE = range(OWN, OWN + 7)
# Scratch: by direction now and at the step's start, and then by column.
DRIFT, VARIANCE, FIRST_DRIFT, FIRST_VARIANCE, NET, GROSS, SPREAD, LEAPS_OWN = range(
    OWN + 7, OWN + 15
)
FEW = 20.0  # jumps from zero, within which a count is too low to leap
_SIGMAS = 5.0  # of a step, by which it keeps clear of a level


class Term(NamedTuple):
    """A reaction's part in a direction."""

    rate: Expr
    direction: int
    sign: int = 1


def leap_tables(
    system: System,
    terms: Sequence[Term],
    directions: Sequence[Sequence[int]],
    tolerance: float,
    stops: Floats,
    goals: Sequence[Expr],
    whole_counts: bool,
) -> Tables:
    tables, species = Tables(system, whole_counts), system.model.species
    add_events(tables)
    add_timed(tables, [term.rate for term in terms])
    tables.family(TERMS, [[tables.formula(t.rate), t.direction, t.sign] for t in terms])
    tables.family(MOVES, [tables.steps(change) for change in directions])

    def columns(*exprs: Expr) -> list[int]:
        return [tables.column[name] for name in ex.names(*exprs) if name in species]

    tables.family(READ, [columns(*(term.rate for term in terms))])
    gaps = _gaps([*goals, *(event.trigger for event in system.model.events)])
    tables.family(LEVELS, [[tables.formula(gap), *columns(gap)] for gap in gaps if columns(gap)])
    tables.set(STOPS, tables.numbers(np.append(stops, np.inf)))
    tables.set(STOP_COUNT, len(stops))
    tables.set(TOLERANCE, tables.numbers([tolerance]))
    for entry in (DRIFT, VARIANCE, FIRST_DRIFT, FIRST_VARIANCE):
        tables.set(entry, tables.scratch(len(directions)))
    for entry in (NET, GROSS, SPREAD):
        tables.set(entry, tables.scratch(1 + len(species)))
    return tables


def _gaps(conditions: Sequence[Expr]) -> list[Expr]:
    """The difference between the sides of each comparison."""
    nodes = (node for condition in conditions for node in ex.walk(condition))
    tests = [node for node in nodes if isinstance(node, Call) and node.op in ex.COMPARISONS]
    return list(dict.fromkeys(ex.subtract(*test.args) for test in tests))


@inlined
def work_out_rates(log: Any, row: int, work: Any, table: Any) -> float:
    """Each direction's drift and variance. Returns the lowest rate, or NaN if one is not finite."""
    for direction in range(count(table, MOVES)):
        work[table[DRIFT] + direction] = work[table[VARIANCE] + direction] = 0.0
    lowest = total = 0.0
    for term in range(count(table, TERMS)):
        at = span(table, TERMS, term)[0]
        rate = value(table[at], log, row, work, table)
        work[table[DRIFT] + table[at + 1]] += table[at + 2] * rate
        work[table[VARIANCE] + table[at + 1]] += rate
        lowest, total = min(lowest, rate), total + rate
    return lowest if abs(total) < np.inf else np.nan


@inlined
def add_up_flows(work: Any, table: Any) -> float:
    """Each count's net flow, gross flow and variance, from the first drifts and variances.

    Returns the rate of all their events.
    """
    for column in range(1 + table[SPECIES]):
        work[table[NET] + column] = work[table[GROSS] + column] = work[table[SPREAD] + column] = 0.0
    total = 0.0
    for direction in range(count(table, MOVES)):
        drift = work[table[FIRST_DRIFT] + direction]
        variance = max(work[table[FIRST_VARIANCE] + direction], 0.0)
        total += max(variance, abs(drift))
        start, end = span(table, MOVES, direction)
        for at in range(start, end, 2):
            column, jump = table[at], table[at + 1]
            work[table[NET] + column] += jump * drift
            work[table[GROSS] + column] += abs(jump) * variance
            work[table[SPREAD] + column] += jump * jump * variance
    return total


@inlined
def longest_by_turnover(log: Any, row: int, work: Any, table: Any) -> float:
    """Gross flows, and not net ones: those vanish at rest, where a long step would be unstable."""
    turnover = 0.0
    start, end = span(table, READ, 0)
    for at in range(start, end):
        turnover = max(turnover, work[table[GROSS] + table[at]] / max(log[row + table[at]], FEW))
    return work[table[TOLERANCE]] / turnover


@inlined
def clear_of_levels(
    length: float, shortest: float, log: Any, row: int, probe: Any, work: Any, table: Any
) -> float:
    """`length`, halved until no watched level is within reach, or it is below `shortest`."""
    for level in range(count(table, LEVELS)):
        for column in range(table[WIDTH]):
            probe[column] = log[row + column]
        start, end = span(table, LEVELS, level)
        gap = value(table[start], probe, 0, work, table)
        while shortest < length < np.inf:
            reach = 0.0
            for at in range(start + 1, end):
                column = table[at]
                probe[column] += abs(work[table[NET] + column]) * length
                probe[column] += _SIGMAS * sqrt(work[table[SPREAD] + column] * length)
                reach += abs(value(table[start], probe, 0, work, table) - gap)
                probe[column] = log[row + column]
            if not reach > abs(gap):
                break
            length /= 2
    return length


@inlined
def next_stop(now: float, work: Any, table: Any) -> float:
    low, high = 0, table[STOP_COUNT]
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if work[table[STOPS] + middle] <= now else (low, middle)
    return work[table[STOPS] + low]


@inlined
def extrapolate(work: Any, table: Any) -> None:
    """For a step's second half: twice the present drifts and variances, less the first."""
    for direction in range(count(table, MOVES)):
        drift, variance = table[DRIFT] + direction, table[VARIANCE] + direction
        work[drift] = 2 * work[drift] - work[table[FIRST_DRIFT] + direction]
        work[variance] = 2 * work[variance] - work[table[FIRST_VARIANCE] + direction]
