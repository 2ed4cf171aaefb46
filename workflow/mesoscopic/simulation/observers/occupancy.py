"""The observer that adds up the time spent at each value, in a hash table.

Memory follows the number of distinct values, and not the length of the run. Time is kept apart for
independent groups of replicates, which gives error bars, and for the two halves of the run, which
shows whether it has settled. The first replicates' states are also drawn at regular intervals, to
measure their mixing.
"""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import speaker
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.block import BUSY, Block, next_chunk, release, time_lanes
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.primitives import highest_bit, inlined, to_bits
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import GOLDEN, LANES, VECTOR
from mesoscopic.simulation.observers.visits import GROUPS, Visits, empty_visits, step_at, visit
from mesoscopic.simulation.turns import Bursts, in_turns

_MOST_DRAWN = 128  # replicates
_DRAWS = 128  # from each, and more if they are few
_FEWEST_DRAWS = 4096  # from all together
_LONGEST_RUN = 1e12  # steps; with a later end than this, the runs must die out first
_BYTES_A_ROW = 3 * 8 * 2 * GROUPS  # of times, which are copied as the table grows
_CROWDED = 300_000  # rows, from which the user hears how to do with fewer
_FEWER = "To keep only the values of a few observables, name them (observables= or --observables)."
_HALF_WORD = np.uint64(32)


class Histogram(NamedTuple):
    values: Floats
    """[row, expression]"""
    time: Floats
    """[row, half of the run, group of replicates]"""


class Occupancy(NamedTuple):
    histograms: list[Histogram]
    """One for each view. A trapped replicate adds no more time, so they assume survival."""
    trapped: int
    draws: Floats
    """[replicate, draw, variable], for the first replicates; NaN once one is trapped."""
    steps: int
    """Of all replicates, which tells what a longer run would cost."""


class _Draws(NamedTuple):
    times: Floats
    """With inf at the end."""
    states: Floats
    taken: Ints


class _Table(NamedTuple):
    slots: Any
    """The row of each key, found by linear probing. Row 0 is not used, and marks a free slot."""
    keys: Any
    views: Ints
    values: Floats
    time: Floats
    filled: Ints
    """The rows in use, and how many of them `slots` knows."""


def occupancy(
    engine: Engine,
    views: Sequence[Sequence[Expr]],
    replicates: int,
    burn_in: float,
    duration: float,
    looks: int = STEPS,
    starts: Floats | None = None,
) -> Occupancy:
    """A joint histogram for each view, from `looks` a chunk. Replicates take `starts` in turn."""
    bounds = np.array([0, *accumulate(map(len, views))], dtype=np.int64)
    start, end = burn_in / engine.clock_unit, (burn_in + duration) / engine.clock_unit
    margin = STEPS * LANES * len(views)
    # Times are rounded to the last bit of this, a little coarser than the clock's own. Their sums
    # are then exact, and so the same in any order and on any number of threads.
    longest = min(end, _LONGEST_RUN * engine.time_per_step / engine.clock_unit)
    ceiling = 2.0 ** math.ceil(math.log2(longest * math.ceil(replicates / GROUPS)))
    drawn = min(replicates, _MOST_DRAWN)
    draw_times = np.linspace(start, end, 1 + max(_DRAWS, _FEWEST_DRAWS // drawn // 2 * 2))[1:]
    states = np.full((drawn, len(draw_times), len(engine.system.model.variables)), np.nan)
    say, rows_by_part = speaker(), dict[int, int]()

    def run(block: Block, part: range) -> Bursts[tuple[_Table, int, int]]:
        times = np.append(draw_times if part.start < drawn else [], np.inf)
        draws = _Draws(times, states[part.start : part.stop], np.zeros(len(part), np.int64))
        table = _grown(None, 2 * margin, max(map(len, views)))
        chunks, visits = engine.burst_length(block), empty_visits(block, looks, part.start)

        def burst() -> bool:
            nonlocal table
            rows_by_part[part.start] = table.filled[0]
            if max(map(len, views)) > 2 and sum(list(rows_by_part.values())) > _CROWDED:
                say(f"the runs visit so many joint states that listing them is slow. {_FEWER}")
            if table.filled[0] + margin > len(table.keys):
                _check_size(table.filled[0])
                rows = min(2 * len(table.keys), limits.HISTOGRAM_STATES + 2 * margin)
                table = _grown(table, rows, table.values.shape[1])
            args = (block, chunks, table, bounds, (start, end, ceiling), visits, draws)
            return call_driver(_tally, *args)()

        yield from engine.drive(block, burst, end, replicates)
        return table, int(np.isinf(block.rows[:, 0]).sum()), STEPS * int(visits.chunks[1])

    fewest, most = (VECTOR, LANES) if engine.uses_lanes else (1, GROUPS)
    each = int(np.clip(-(-replicates // engine.threads), fewest, most))
    size = 1 << each.bit_length() - 1  # so that no block straddles the last that is drawn
    parts = [range(first, min(first + size, replicates)) for first in range(0, replicates, size)]
    blocks = engine.blocks(parts, [expr for view in views for expr in view], starts)
    results = in_turns(map(run, blocks, parts), engine.threads)
    total, trapped, steps = next(results)
    for table, more_trapped, more_steps in results:
        total, trapped, steps = _merged(total, table), trapped + more_trapped, steps + more_steps
    order = total.keys[: total.filled[0]].argsort()
    rows = [order[total.views[order] == view] for view in range(len(views))]
    histograms = [
        Histogram(
            total.values[r, : len(view)], total.time[r].reshape(-1, 2, GROUPS) * engine.clock_unit
        )
        for r, view in zip(rows, views, strict=True)
    ]
    return Occupancy(histograms, trapped, states, steps)


def _check_size(rows: int) -> None:
    fix = f"Use a smaller size. {_FEWER}"
    limits.check("states visited", rows, limits.HISTOGRAM_STATES, fix)
    limits.check_memory(_BYTES_A_ROW * rows, fix)


def _grown(old: _Table | None, rows: int, width: int) -> _Table:
    new = _Table(
        slots=np.zeros(1 << int(8 * rows - 1).bit_length(), dtype=np.uint32),
        keys=np.zeros(rows, dtype=np.uint64),
        views=np.full(rows, -1),
        values=np.zeros((rows, width)),
        time=np.zeros((rows, 2 * GROUPS)),
        filled=np.ones(2, dtype=np.int64),
    )
    if old is not None:
        used = new.filled[0] = old.filled[0]
        for field in ("keys", "views", "values", "time"):
            getattr(new, field)[:used] = getattr(old, field)[:used]
    return new


def _merged(total: _Table, other: _Table) -> _Table:
    used, keys = total.filled[0], other.keys[: other.filled[0]]
    _, here, there = np.intersect1d(
        total.keys[:used], keys, assume_unique=True, return_indices=True
    )
    total.time[here] += other.time[there]
    fresh = np.delete(np.arange(len(keys)), there)
    _check_size(used + len(fresh))
    if used + len(fresh) > len(total.keys):
        total = _grown(total, used + 2 * len(fresh), total.values.shape[1])
    for field in ("keys", "views", "values", "time"):
        getattr(total, field)[used : used + len(fresh)] = getattr(other, field)[fresh]
    total.filled[0] += len(fresh)
    return total


@inlined
def _mixed(word: Any) -> Any:
    """A one-to-one scramble, so that a single value's key is never shared."""
    word = (word ^ (word >> _HALF_WORD)) * GOLDEN
    return (word ^ (word >> _HALF_WORD)) * GOLDEN


@inlined
def _slot_of(table: _Table, key: Any) -> Any:
    """The slot that holds `key`, or the free one where it belongs."""
    size = np.uint64(len(table.slots))
    slot = ((key >> _HALF_WORD) * size) >> _HALF_WORD
    while table.slots[slot] != 0 and table.keys[table.slots[slot]] != key:
        slot = (slot + np.uint64(1)) & (size - np.uint64(1))
    return slot


@inlined
def _add_view(
    block: Block, table: _Table, view: int, bounds: Ints, visits: Visits, ceiling: float
) -> None:
    measured, keys, busy = block.measured, visits.key, block.counts[BUSY]
    for expr in range(bounds[view], bounds[view + 1]):
        for look in range(len(keys)):
            for lane in range(busy):
                so_far = keys[look, lane] if expr > bounds[view] else np.uint64(view + 1) * GOLDEN
                keys[look, lane] = _mixed(so_far ^ to_bits(measured[np.uint64(expr), look, lane]))
    for look in range(len(keys)):
        for lane in range(busy):
            key, held = keys[look, lane], (visits.held[look, lane] + ceiling) - ceiling
            if not held > 0.0:
                continue
            slot = _slot_of(table, key)
            row = np.uint64(table.slots[slot])
            if row == 0:
                row = np.uint64(table.filled[0])
                table.keys[row], table.views[row], table.slots[slot] = key, view, row
                table.filled[0] = table.filled[1] = table.filled[0] + 1
                for expr in range(bounds[view], bounds[view + 1]):
                    table.values[row, expr - bounds[view]] = measured[expr, look, lane]
            table.time[row, visits.column[look, lane]] += held


@inlined
def _draw(block: Block, draws: _Draws) -> None:
    log = block.log
    for lane in range(block.counts[BUSY]):
        replicate = block.occupant[lane]
        while draws.times[draws.taken[replicate]] < log[STEPS, 0, lane]:
            step = step_at(log, lane, draws.times[draws.taken[replicate]])
            if log[STEPS, 0, lane] < np.inf or log[step + 1, 0, lane] < np.inf:
                for variable in range(draws.states.shape[2]):
                    value = log[step, 1 + variable, lane]
                    draws.states[replicate, draws.taken[replicate], variable] = value
            draws.taken[replicate] += 1


def _tally(
    block: Block,
    chunks: int,
    table: _Table,
    bounds: Ints,
    limits_of_time: tuple[float, float, float],
    visits: Visits,
    draws: _Draws,
) -> bool:
    for row in range(table.filled[1], table.filled[0]):
        table.slots[_slot_of(table, table.keys[row])] = row
    table.filled[1] = table.filled[0]
    views, (start, end, ceiling) = len(bounds) - 1, limits_of_time
    for _ in range(chunks):
        if table.filled[0] + visits.key.size * views > len(table.keys):
            return False
        if not next_chunk(block):
            return True
        _draw(block, draws)
        if visit(block, start, end, visits):
            for view in range(views):
                _add_view(block, table, view, bounds, visits, ceiling)
        _release_finished(block, end)
        if not block.counts[BUSY]:
            visits.chunks[0] = 0
    return False


@inlined
def _release_finished(block: Block, end: float) -> None:
    log, finished = block.log, np.uint64(0)
    for lane in range(block.counts[BUSY]):
        finished |= np.uint64(not log[STEPS, 0, lane] <= end) << np.uint64(lane)
    time_lanes(block, finished)
    while finished:
        lane = highest_bit(finished)
        finished ^= np.uint64(1) << np.uint64(lane)
        for step in range(STEPS + 1):
            if log[step, 0, lane] > end:
                release(block, lane, step)
                break
