"""Tau-leaping of second weak order, with exact steps wherever a count is low.

A reaction that changes a low count is critical (Cao, Gillespie and Petzold, 2006): it fires one
event at a time, and each ends a leap. The others fire Poisson numbers of times, in the two halves
of the weak trapezoidal method (Anderson and Koyama, 2012). A leap that would make a count negative
is made again at half the length. If a leap would hold only a few events, every reaction is
critical, which is Gillespie's algorithm.

Critical rates drift while the others leap, so their events are proposed at a ceiling and thinned.
That drift does not average out, so such a leap is logged at its middle, as by the trapezium rule.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.kernels.primitives import inlined, log_of, split_log
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import next_pair
from mesoscopic.simulation.kernels.variates import poisson
from mesoscopic.simulation.tables import leaps
from mesoscopic.simulation.tables.events import fire_events, next_turning_time
from mesoscopic.simulation.tables.layout import (
    CEILINGS,
    EVENTS,
    SPECIES,
    TIMED,
    WIDTH,
    count,
    move,
    next_row,
    span,
)
from mesoscopic.simulation.tables.leaps import (
    DRIFT,
    FEW,
    FIRST_DRIFT,
    FIRST_VARIANCE,
    LEAPS_OWN,
    MOVES,
    TOLERANCE,
    Term,
)
from mesoscopic.simulation.tables.windows import has_timed, window

_GUARDS, _IS_CRITICAL = range(LEAPS_OWN, LEAPS_OWN + 2)
_WORTH_A_LEAP = 4.0  # events
_HEADROOM = 1.3  # of a critical rate, for its rise during a leap


def leaping_kernel(
    system: System, tolerance: float, stops: Floats, goals: Sequence[Expr]
) -> Kernel:
    pairs = [(r, channel.change) for channel in system.channels for r in channel.reactions]
    terms = [Term(reaction.guarded_rate, index) for index, (reaction, _) in enumerate(pairs)]
    changes = [change for _, change in pairs]
    tables = leaps.leap_tables(system, terms, changes, tolerance, stops, goals, whole_counts=True)
    # A count that no rate reads can be low without harm.
    read = set(ex.names(*(term.rate for term in terms)))
    is_read = [name in read for name in system.model.species]
    tables.family(
        _GUARDS, [tables.steps((np.abs(change) * is_read).tolist()) for change in changes]
    )
    tables.set(_IS_CRITICAL, tables.scratch(len(terms)))
    return tables.kernel(_advance)


@inlined
def _set_critical_apart(all_are: bool, log: Any, row: int, work: Any, table: Any) -> None:
    """Leave the first rates with those that leap, and zero for the others."""
    for reaction in range(count(table, MOVES)):
        is_critical = all_are
        start, end = span(table, _GUARDS, reaction)
        for at in range(start, end, 2):
            is_critical |= log[row + table[at]] < FEW * table[at + 1]
        rate = 0.0 if is_critical else max(work[table[DRIFT] + reaction], 0.0)
        work[table[FIRST_DRIFT] + reaction] = work[table[FIRST_VARIANCE] + reaction] = rate
        work[table[_IS_CRITICAL] + reaction] = is_critical


@inlined
def _critical_ceiling(is_timed: bool, work: Any, table: Any) -> float:
    total = 0.0
    start, end = span(table, TIMED, 0)
    for at in range(start, end if is_timed else start, 2):
        work[table[DRIFT] + table[at]] = work[table[CEILINGS] + table[at]]
    for reaction in range(count(table, MOVES)):
        total += work[table[_IS_CRITICAL] + reaction] * max(work[table[DRIFT] + reaction], 0.0)
    return total


@inlined
def _leap(end: float, log: Any, row: int, work: Any, table: Any, streams: Any) -> bool:
    """Fire the reactions that leap, until `end`. Returns whether it succeeded."""
    now = log[row]
    for half in range(2):
        if half:
            log[row] = (now + end) / 2
            if not leaps.work_out_rates(log, row, work, table) > -1e-12:
                return False
            leaps.extrapolate(work, table)
        for reaction in range(count(table, MOVES)):
            rate = work[table[DRIFT if half else FIRST_DRIFT] + reaction]
            if rate > 0.0 and not work[table[_IS_CRITICAL] + reaction]:
                first, last = span(table, MOVES, reaction)
                move(first, last, poisson(rate * (end - now) / 2, streams), log, row, table)
        for column in range(1, 1 + table[SPECIES]):
            if log[row + column] < 0.0:
                return False
    log[row] = end
    return leaps.work_out_rates(log, row, work, table) > -1e-12


@inlined
def _fire_critical(target: float, log: Any, row: int, work: Any, table: Any) -> None:
    """The first critical reaction whose running sum exceeds the target, if any does."""
    for reaction in range(count(table, MOVES)):
        target -= work[table[_IS_CRITICAL] + reaction] * max(work[table[DRIFT] + reaction], 0.0)
        if target < 0.0:
            first, last = span(table, MOVES, reaction)
            move(first, last, 1.0, log, row, table)
            return


@inlined
def _step(
    longest: float, log: Any, step: int, probe: Any, work: Any, table: Any, streams: Any
) -> tuple[float, int]:
    """One leap or one exact event: zero or the length of a leap that went wrong, and rows used."""
    row, rows = (step + 1) * table[WIDTH], 1
    now, is_timed, tolerance = log[row], has_timed(table), work[table[TOLERANCE]]
    _set_critical_apart(False, log, row, work, table)
    rate = leaps.add_up_flows(work, table)
    stop = min(next_turning_time(log, row, work, table), leaps.next_stop(now, work, table))
    length = min(longest, stop - now, leaps.longest_by_turnover(log, row, work, table))
    if length == np.inf and rate > 0.0:  # nothing limits it, so let the leaps grow with the time
        length = max(now, 2 * _WORTH_A_LEAP / rate)
    length = leaps.clear_of_levels(length, _WORTH_A_LEAP / rate, log, row, probe, work, table)
    if is_timed:
        length = window(length, 2 * tolerance, 0.1, True, log, row, work, table)

    is_leap = rate * length > _WORTH_A_LEAP
    if not is_leap:
        _set_critical_apart(True, log, row, work, table)
    ceiling = _critical_ceiling(is_timed, work, table) * (_HEADROOM if is_leap else 1.0)
    if not (is_leap or is_timed):
        stop, length = next_turning_time(log, row, work, table), np.inf
    end = stop if length >= (stop - now) * (1 - 1e-9) else now + length
    wait, pick = next_pair(streams, 0, 1)
    arrival = now - log_of(*split_log(wait)) / abs(ceiling)
    if is_leap:
        if not _leap(min(arrival, end), log, row, work, table, streams):
            return min(arrival, end) - now, 0
        if ceiling > 0.0 and step + 1 < STEPS:
            middle, row, rows = row, next_row(log, step + 1, table), 2
            log[middle] = (now + log[row]) / 2
    else:
        log[row] = np.minimum(arrival, end)
        if is_timed and arrival < end and not leaps.work_out_rates(log, row, work, table) > -1e-12:
            log[row] = np.nan
    if arrival < end:
        _fire_critical(pick * ceiling, log, row, work, table)
    return 0.0, rows


def _advance(log: Any, probe: Any, work: Any, table: Any, streams: Any, busy: int) -> float:
    step, longest = 0, np.inf
    while step < STEPS:
        row, failed, rows = next_row(log, step, table), 0.0, 1
        if log[row] < np.inf and not (count(table, EVENTS) and fire_events(log, row, work, table)):
            if leaps.work_out_rates(log, row, work, table) > -1e-12:
                failed, rows = _step(longest, log, step, probe, work, table, streams)
            else:
                log[row] = np.nan
        step, longest = step + rows, failed / 2 if failed > 0.0 else np.inf
    return 0.0
