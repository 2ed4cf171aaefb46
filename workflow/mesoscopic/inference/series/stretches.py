"""A series as unbroken stretches of samples, which is how every estimate reads it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.model.lattice import Floats, Ints

KEYS = ("time", "trial", "replicate", "N", "reaction")
"""The columns that are not recorded values."""
_GIVE_START = "If the counts at time zero are known, add them as rows, or give `fit` an `initial`."


@dataclass(frozen=True, eq=False)
class Stretches:
    """Complete samples, one stretch after another."""

    columns: tuple[str, ...]
    times: Floats
    values: Floats
    """[sample, column]"""
    is_first: NDArray[np.bool_]
    """Whether a sample begins a stretch."""
    sizes: Floats
    """N at each sample, or NaN."""
    are_events: bool = False
    """Whether there is a row for every change, as opposed to rows at the times of a clock."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Any) -> "Stretches":
        """Some whole stretches, or the beginnings of some."""
        times, values, is_first = self.times[rows], self.values[rows], self.is_first[rows]
        return replace(self, times=times, values=values, is_first=is_first, sizes=self.sizes[rows])

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(self.is_first)

    @cached_property
    def lasts(self) -> Ints:
        return np.r_[self.firsts[1:], len(self)] - 1

    @cached_property
    def later(self) -> Ints:
        """The samples that follow another."""
        return np.flatnonzero(~self.is_first)

    @cached_property
    def labels(self) -> Ints:
        """Which stretch each sample is in."""
        return self.is_first.cumsum() - 1

    @cached_property
    def intervals(self) -> Floats:
        """The time since the sample before. Those that differ only by rounding are made equal."""
        gaps = np.where(self.is_first, 0.0, np.diff(self.times, prepend=0.0))
        distinct, which = np.unique(gaps, return_inverse=True)
        rounding = 8 * np.spacing(np.abs(self.times).max()) + 1e-12 * distinct
        kind = (np.diff(distinct, prepend=-np.inf) > rounding).cumsum()[which] - 1
        return (np.bincount(kind, gaps) / np.bincount(kind))[kind]

    @cached_property
    def is_regular(self) -> bool:
        """Whether nearly all the intervals are about equal."""
        intervals = self.intervals[self.later]
        usual = np.median(intervals[intervals > 0]) if intervals.any() else 0.0
        return bool(np.mean(np.abs(intervals - usual) < 0.1 * usual) > 0.75)

    def step_size(self, column: str) -> float:
        """The root mean square of a column's steps, or one if it never changes."""
        steps = np.diff(self.values[:, self.columns.index(column)])[self.later - 1]
        return float(np.sqrt(np.mean(steps**2))) or 1.0

    def spans(self) -> Iterator[slice]:
        return map(slice, self.firsts, [*self.firsts[1:], len(self)])

    def describe(self, sample: int) -> str:
        pairs = zip(self.columns, self.values[sample], strict=True)
        values = ", ".join(f"{name} = {value:.10g}" for name, value in pairs)
        return f"{values} at time {self.times[sample]:.10g}"


def names_of(what: str, given: object) -> list[str]:
    """A list of distinct names, from a list or from text with commas."""
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    listed: list[Any] = list(names) if isinstance(names, Iterable) else [None]
    if not all(isinstance(name, str) for name in listed):
        raise ArgumentError(f"{what} must be a list of names, not {quoted(given)}.")
    for name in filter(None, listed):
        if listed.count(name) > 1:
            raise ArgumentError(f"{what} has {quoted(name)} twice. Give each name once.")
    return listed


def recorded_columns(series: object) -> list[str]:
    if not isinstance(series, pd.DataFrame):
        raise ArgumentError(
            f"expected a series, which is a DataFrame, not {quoted(series)}. Read a file with "
            "read_series."
        )
    if "time" not in series or not series.columns.is_unique:
        raise ArgumentError(
            f"a series needs one column named time and no name twice, and this has "
            f"{quoted(list(series.columns))}. Add or rename one."
        )
    return [name for name in series.select_dtypes("number") if name not in KEYS]


def distinct_columns(values: Floats) -> list[int]:
    """The columns that vary, and are not linear in earlier ones as m is in X1 and X2."""
    kept: list[int] = []
    sample = values[:: max(len(values) // 5000, 1)]
    centred = sample - sample.mean(axis=0)
    for index, column in enumerate(centred.T):
        explained = centred[:, kept] @ np.linalg.lstsq(centred[:, kept], column)[0]
        if np.ptp(sample[:, index]) > 0 and np.std(column - explained) > 1e-7 * np.std(column):
            kept.append(index)
    return kept


def _trials(series: pd.DataFrame) -> Ints:
    keys = [key for key in ("trial", "replicate") if key in series]
    keys += ["N"] * ("N" in series and _sizes_mark_trials(series, keys))
    if not keys:
        return np.zeros(len(series), dtype=np.int64)
    return series.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()


def _sizes_mark_trials(series: pd.DataFrame, keys: list[str]) -> bool:
    """Whether groups of each size have their own clocks, as opposed to one group that changes."""
    steps = (series.groupby(keys, dropna=False)["time"] if keys else series["time"]).diff()
    return bool((steps <= 0).any())


def in_time_order(series: pd.DataFrame, row_word: str = "row") -> pd.DataFrame:
    """The rows trial by trial, forwards in time. Errors give rows by the frame's index."""
    series = series.iloc[np.argsort(_trials(series), kind="stable")]
    trials, times = _trials(series), series["time"].astype(float)
    values = series.drop(columns=list(KEYS), errors="ignore")
    undated = ~np.isfinite(times) & values.notna().any(axis=1).to_numpy()
    if undated.any():
        raise ArgumentError(
            f"{row_word} {undated.idxmax()} has values but no time. Fill it in, or remove the row."
        )
    times = times.groupby(trials).ffill()
    steps = times.groupby(trials).diff()
    if not (steps > 0).any() and (steps < 0).any():  # newest first
        return series.iloc[np.lexsort((-np.arange(len(series)), trials))]
    if (steps < 0).any():
        at = int((steps < 0).to_numpy().argmax())
        raise ArgumentError(
            f"time goes back from {times.iloc[at - 1]:.10g} to {times.iloc[at]:.10g} at {row_word} "
            f"{series.index[at]}. If a new trial begins there, add a column named trial; if the "
            "rows are out of order, sort them."
        )
    return series


def repeated_times(series: pd.DataFrame, columns: Sequence[str], row_word: str = "row") -> str:
    """What is wrong, if an ordered series has two values at one time."""
    values, times = series[list(columns)].to_numpy(float), series["time"].to_numpy(float)
    is_repeat = (np.diff(times) == 0) & (np.diff(_trials(series)) == 0)
    clashes = 1 + np.flatnonzero(is_repeat & (np.abs(np.diff(values, axis=0)) > 0).any(axis=1))
    if not len(clashes):
        return ""
    return (
        f"{len(clashes):,} row(s) repeat a time with different values, the first at {row_word} "
        f"{series.index[clashes[0]]} (time {times[clashes[0]]:.10g}). The times were rounded, or "
        "rows were written at events and not by the clock, or trials are mixed. Rates from such "
        "times are false, and so are those from evenly spacing the rows. Restore the true times, "
        "take the last value before each of a set of regular times, or add a column named trial."
    )


def unbroken(
    series: pd.DataFrame,
    columns: Sequence[str],
    noisy: Sequence[str] = (),
    start: Callable[[Stretches], Floats] | None = None,
) -> Stretches:
    """Split at each new trial or size, and at each missing value. Rows left out are counted.

    `noisy` columns have measurement error, and so may differ between two readings at one time.
    `start` takes the trials' first samples and gives their values at time zero, if those are known.
    """
    series = in_time_order(_with_numeric_times(series))
    are_events = "reaction" in series and bool(series["reaction"].notna().any())
    exact = [name for name in columns if name not in noisy]
    if not are_events and (fault := repeated_times(series, exact)):
        raise ArgumentError(fault)
    values, times = series[list(columns)].to_numpy(float), series["time"].to_numpy(float)
    if np.isinf(values).any():
        row = series.index[np.isinf(values).any(axis=1).argmax()]
        raise ArgumentError(f"row {row} has an infinite value. Write NaN for a missing one.")
    sizes = series["N"].to_numpy(float) if "N" in series else np.full(len(series), np.nan)
    is_complete, trials = ~np.isnan(values).any(axis=1), _trials(series)
    follows = np.zeros(len(series), bool)
    follows[1:] = is_complete[1:] & is_complete[:-1] & (np.diff(trials) == 0)
    follows[1:] &= np.diff(np.nan_to_num(sizes)) == 0
    is_copy = follows.copy()
    is_copy[1:] &= (np.diff(times) == 0) & (np.diff(values, axis=0) == 0).all(axis=1)
    is_kept = is_complete & ~is_copy
    samples = Stretches(tuple(columns), times, values, ~follows, sizes, are_events)[is_kept]
    if start is not None:
        samples = _from_time_zero(samples, trials[is_kept], start)
    if not len(samples.later):
        raise ArgumentError(
            f"the series has no two complete samples of {', '.join(columns)} in a row. Leave out "
            f"any column that is mostly empty, and check the trials. {_GIVE_START}"
        )
    is_lone = np.bincount(samples.labels)[samples.labels] == 1
    is_partial = ~is_complete & ~np.isnan(values).all(axis=1)
    _count_left_out(len(series), is_partial.sum(), is_copy.sum(), is_lone.sum())
    return samples[~is_lone]


def _from_time_zero(
    samples: Stretches, trials: Ints, start: Callable[[Stretches], Floats]
) -> Stretches:
    """With a sample of the known start before each trial that was first recorded later."""
    late = np.flatnonzero((np.diff(trials, prepend=-1) != 0) & (samples.times > 0))
    if not len(late):
        return samples
    is_first = samples.is_first.copy()
    is_first[late] = False
    return replace(
        samples,
        times=np.insert(samples.times, late, 0.0),
        values=np.insert(samples.values, late, start(samples[late]), axis=0),
        is_first=np.insert(is_first, late, True),
        sizes=np.insert(samples.sizes, late, samples.sizes[late]),
    )


def _count_left_out(rows: int, partial: int, copies: int, lone: int) -> None:
    causes = {
        "lack a value in some column. Fill those in, or leave that column out.": partial,
        "repeat the row before, time and all. Remove them, or give each its own trial.": copies,
        "have no complete sample beside them in their trial, and so make no step. Remove any "
        f"empty rows around them, so that steps span the gaps. {_GIVE_START}": lone,
    }
    for cause, count in causes.items():
        if count:
            diagnose("ok", f"{count:,} of the {rows:,} rows were left out, since they {cause}")


def _with_numeric_times(series: pd.DataFrame) -> pd.DataFrame:
    times = series["time"]
    if times.dtype.kind in "mM":
        return series.assign(time=(times - times.min()).dt.total_seconds())
    for name in ("time", "N"):
        if name in series and not pd.api.types.is_numeric_dtype(series[name]):
            raise ArgumentError(f"the column {name} holds text. Read the file with read_series.")
    return series


def joined(pieces: Sequence[Stretches]) -> Stretches:
    parts = ((piece.times, piece.values, piece.is_first, piece.sizes) for piece in pieces)
    times, values, is_first, sizes = map(np.concatenate, zip(*parts, strict=True))
    return replace(pieces[0], times=times, values=values, is_first=is_first, sizes=sizes)
