"""Series with a row for each event.

The time of such a row depends on what happened, so taken as a sample by the clock it would bias
every rate: it says that nothing else happened since the row before.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc, ndtr

from mesoscopic.diagnostics import diagnose
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats

_LIKELY, _CERTAIN = 1e-3, 1e-6  # the chance that a clock would give such rows
_ROUNDING = 0.3  # of the smallest jump


def recognised(samples: Stretches, columns: list[int], jumps: Floats | None = None) -> Stretches:
    """The samples, marked if they are events.

    `jumps` are the changes that one event can make in `columns`, a row each. Without them, an
    event may change each column by its smallest step.
    """
    if not columns or (samples.is_regular and not samples.are_events):
        return samples
    values, later = samples.values[:, columns], samples.later
    changes = values[later] - values[later - 1]
    sizes = np.abs(changes if jumps is None else jumps)
    least = sizes.min(axis=0, where=sizes > 1e-9 * sizes.max(axis=0), initial=np.inf)

    def is_several(steps: Floats) -> NDArray[np.bool_]:
        if jumps is None:
            return (np.abs(steps) > (1 + _ROUNDING) * least).any(axis=1)
        is_one = (np.abs(steps) <= _ROUNDING * least).all(axis=1)
        for jump in jumps:
            is_one |= (np.abs(steps - jump) <= _ROUNDING * least).all(axis=1)
        return ~is_one

    several = later[is_several(changes)]
    if samples.are_events and len(several) and jumps is not None:
        diagnose(
            "approximate",
            f"the column reaction marks a record of every event, but {len(several):,} row(s) need "
            f"more than one reaction, the first {samples.describe(several[0])}. Add the events or "
            "the reaction that is missing. If the rows were taken by the clock, drop that column.",
        )
    if samples.are_events or len(several):
        return samples
    moves = (np.abs(changes) > _ROUNDING * least).any(axis=1)
    is_inner = np.diff(later, append=-1) == 1  # a trial's last row may only mark its end
    doubles = is_several((changes[:-1] + changes[1:])[is_inner[:-1]]).sum()
    counted = is_inner | moves.all()
    chance = _chance_by_the_clock(moves[counted], samples.intervals[later][counted], doubles)
    if _CERTAIN < chance < _LIKELY:
        diagnose(
            "ok",
            "each row is at most one event from the last, at uneven times, so the series was read "
            "as a record of every event. If it is, say so with a column named reaction.",
        )
    return replace(samples, are_events=bool(chance < _LIKELY))


def _chance_by_the_clock(moves: NDArray[np.bool_], intervals: Floats, doubles: int) -> float:
    """That no step holds two events. `doubles` counts the successive pairs of steps that do."""
    if not moves.any():
        return 1.0
    # At most half the steps hold just one event, and two events fall in one interval at least half
    # as often as in two successive ones.
    chances = [bdtrc(moves.sum() - 1, len(moves), 0.5), (2 / 3) ** doubles]
    if not moves.all() and np.ptp(intervals) > 0:  # nor do the shorter intervals hold more events
        chances.append(ndtr(np.corrcoef(moves, intervals)[0, 1] * np.sqrt(len(moves))))
    return float(min(chances))


def by_the_clock(samples: Stretches, least_duration: Floats | float = 0.0) -> Stretches:
    """A record of every event, sampled twice as often as events come. Others stay as they are.

    A stretch keeps its last values until it has lasted `least_duration`.
    """
    if not samples.are_events:
        return samples
    firsts, lasts, times = samples.firsts, samples.lasts, samples.times
    durations = np.maximum(times[lasts] - times[firsts], least_duration)
    step = durations.sum() / (2 * len(samples)) or 1.0
    # Rounding down would lose the event with which a stretch ends.
    ends_at_event = (samples.values[lasts] != samples.values[lasts - 1]).any(axis=1)
    counts = np.maximum(durations // step + ends_at_event, 1)
    rows, ticks = [], []
    for span, count in zip(samples.spans(), counts, strict=True):
        ticks.append(times[span.start] + step * np.arange(count + 1))
        rows.append(span.start + times[span].searchsorted(ticks[-1], "right") - 1)
    held = samples[np.concatenate(rows)]
    is_first = np.concatenate([np.arange(len(each)) == 0 for each in ticks])
    return replace(held, times=np.concatenate(ticks), is_first=is_first, are_events=False)
