"""The SSA for large models, and for those with events or with rates that depend on time.

Exact. After an event only the rates that it can alter are worked out again, and the next reaction
is found in a tree of partial sums. Time is followed by thinning (Lewis and Shedler): events are
proposed at the rates' ceilings, and each is kept with the chance that the true rates bear to those.
"""

from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.system import System
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.kernels.primitives import inlined, log_of, split_log
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import next_pair
from mesoscopic.simulation.tables.events import add_events, fire_events, next_turning_time
from mesoscopic.simulation.tables.layout import (
    CEILINGS,
    EVENTS,
    OWN,
    TIMED,
    WIDTH,
    Tables,
    count,
    move,
    next_row,
    span,
    value,
)
from mesoscopic.simulation.tables.windows import add_timed, has_timed, window

_REACTIONS, _AFFECTED, _TREE, _LEAVES = range(OWN, OWN + 4)
_SLACK, _WASTED = 0.25, 0.5  # the share of proposals, or their number in a window, that may fail


def table_kernel(system: System) -> Kernel:
    tables = Tables(system, whole_counts=True)
    pairs = [(r, channel.change) for channel in system.channels for r in channel.reactions]
    readers: dict[str, set[int]] = {name: set() for name in system.model.species}
    for index, (reaction, _) in enumerate(pairs):
        for name in readers.keys() & ex.names(reaction.guarded_rate):
            readers[name].add(index)

    add_events(tables)
    add_timed(tables, [reaction.guarded_rate for reaction, _ in pairs])
    tables.family(
        _REACTIONS, [[tables.formula(r.guarded_rate), *tables.steps(c)] for r, c in pairs]
    )
    affected = [set().union(*(readers[name] for name in r.change)) for r, _ in pairs]
    tables.family(_AFFECTED, [sorted(reactions) for reactions in affected])
    leaves = 1 << max(len(pairs) - 1, 1).bit_length()
    tables.set(_LEAVES, leaves)
    tables.set(_TREE, tables.scratch(2 * leaves))
    return tables.kernel(_advance)


@inlined
def _set_rate(reaction: int, rate: float, work: Any, table: Any) -> None:
    tree, node = table[_TREE], table[_LEAVES] + reaction
    total = max(rate, 0.0) if rate > -1e-12 else np.nan
    # Sums are remade from their parts, so that rounding never builds up.
    while node > 0:
        work[tree + node] = total
        total += work[tree + (node ^ 1)]
        node >>= 1


@inlined
def _update_rate(reaction: int, log: Any, row: int, work: Any, table: Any) -> None:
    formula = table[span(table, _REACTIONS, reaction)[0]]
    _set_rate(reaction, value(formula, log, row, work, table), work, table)


@inlined
def _react(target: float, log: Any, row: int, work: Any, table: Any) -> None:
    """Fire the first reaction whose running sum exceeds the target."""
    tree, node = table[_TREE], 1
    while node < table[_LEAVES]:
        left = work[tree + 2 * node]
        go_right = (target >= left) & (work[tree + 2 * node + 1] > 0.0)
        target -= left * go_right
        node = 2 * node + go_right
    start, end = span(table, _REACTIONS, node - table[_LEAVES])
    move(start + 1, end, 1.0, log, row, table)
    start, end = span(table, _AFFECTED, node - table[_LEAVES])
    for at in range(start, end):
        _update_rate(table[at], log, row, work, table)


@inlined
def _raise_to_ceilings(log: Any, row: int, work: Any, table: Any) -> float:
    """Put each timed rate's ceiling in the tree, and return the time until which they hold."""
    length = window(np.inf, _SLACK, _WASTED, True, log, row, work, table)
    start, end = span(table, TIMED, 0)
    for at in range(start, end, 2):
        _set_rate(table[at], work[table[CEILINGS] + table[at]], work, table)
    return log[row] + length


@inlined
def _is_kept(target: float, log: Any, row: int, work: Any, table: Any) -> bool:
    """Put the true rates back, and see whether a proposal falls among them."""
    start, end = span(table, TIMED, 0)
    for at in range(start, end, 2):
        _update_rate(table[at], log, row, work, table)
    if not work[table[_TREE] + 1] < np.inf:
        log[row] = np.nan
    return target < work[table[_TREE] + 1]


def _advance(log: Any, buffer: Any, work: Any, table: Any, streams: Any, busy: int) -> float:
    # The tree still fits the log's last row, unless another replicate has moved in.
    is_stale, is_timed = False, has_timed(table)
    for column in range(table[WIDTH]):
        is_stale |= log[column] != log[STEPS * table[WIDTH] + column]
    for step in range(STEPS):
        row = next_row(log, step, table)
        if not log[row] < np.inf:
            continue
        has_fired = count(table, EVENTS) > 0 and fire_events(log, row, work, table)
        if is_stale or has_fired:
            for reaction in range(count(table, _REACTIONS)):
                _update_rate(reaction, log, row, work, table)
            is_stale = False
        if has_fired:
            continue
        horizon = next_turning_time(log, row, work, table)
        if is_timed:
            horizon = np.minimum(horizon, _raise_to_ceilings(log, row, work, table))
        total = work[table[_TREE] + 1]
        wait, pick = next_pair(streams, 0, 1)
        arrival = log[row] - log_of(*split_log(wait)) / abs(total)
        # Waiting times have no memory, so one that passes the horizon is simply dropped.
        log[row] = np.minimum(arrival, horizon) if total < np.inf else np.nan
        is_proposed = arrival < horizon and total < np.inf
        if is_proposed and (not is_timed or _is_kept(pick * total, log, row, work, table)):
            _react(pick * total, log, row, work, table)
    return 0.0
