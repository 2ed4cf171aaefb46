"""Rates that depend on time: a window ahead in which each is known to stay under a ceiling."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.reactions import TIME
from mesoscopic.simulation.kernels.primitives import inlined
from mesoscopic.simulation.tables.layout import CEILINGS, LEAST, TIMED, WIDTH, Tables, span, value

_END_OF_TIME = 1e200


def add_timed(tables: Tables, rates: Sequence[Expr]) -> None:
    """A (reaction, formula for its bounds) pair for each rate that depends on time."""
    timed = [(index, rate) for index, rate in enumerate(rates) if TIME in ex.names(rate)]
    tables.family(TIMED, [[n for index, rate in timed for n in (index, tables.bounds(rate))]])
    tables.set(CEILINGS, tables.scratch(len(rates)))


@inlined
def has_timed(table: Any) -> bool:
    start, end = span(table, TIMED, 0)
    return start < end


@inlined
def is_timed(index: int, table: Any) -> bool:
    start, end = span(table, TIMED, 0)
    found = False
    for at in range(start, end, 2):
        found |= table[at] == index
    return found


@inlined
def window(
    longest: float,
    slack: float,
    most_rejected: float,
    is_whole: bool,
    log: Any,
    row: int,
    work: Any,
    table: Any,
) -> float:
    """The length of a window that starts now, with each timed rate's ceiling left in `work`.

    It is halved until each rate either varies by no more than the share `slack`, or leaves no more
    than `most_rejected` events between its bounds. NaN if a rate has no bound, or is
    negative though the state `is_whole`: a diffusion's counts may overhang zero.
    """
    now, kept = log[row], row + table[WIDTH] - 1
    if now > _END_OF_TIME:
        return np.inf
    length = min(2 * log[kept], longest)
    start, end = span(table, TIMED, 0)
    while True:
        # A hair short, so that a jump at its very end belongs to the next window.
        log[kept], is_tight, is_sound = length * (1 - 1e-12), True, True
        for at in range(start, end, 2):
            most = work[table[CEILINGS] + table[at]] = value(table[at + 1], log, row, work, table)
            gap = most - max(work[LEAST], 0.0)
            is_tight &= most < np.inf and (gap <= slack * most or gap * length <= most_rejected)
            is_sound &= (-1e-12 if is_whole else -np.inf) < most < np.inf
        if is_tight or now + length / 2 == now:
            log[kept] = max(length, 1e-15 * now)
            return length if is_sound else np.nan
        length /= 2
