"""The data's distribution and autocorrelation, compared with predictive simulations.

The runs start where the data do and are sampled alike, so the data need not be stationary, and a
short series is compared with equally short ones.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesoscopic.inference.checks.residuals import FALSE_ALARMS, Check
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats, Ints

RUNS = 40
_MORE_BATCHES = 9  # of runs, drawn before a check is said to fail
_DEVIATIONS = 5.0
_BINS = 25


class LongRunChecks(NamedTuple):
    checks: list[Check]
    law: pd.DataFrame
    autocorrelation: pd.DataFrame


def long_run_checks(
    samples: Stretches, columns: Sequence[int], simulate: Callable[[], Floats]
) -> LongRunChecks:
    """`simulate` gives a new batch of runs, as [run, sample, column]."""
    longest = np.bincount(samples.labels).max()
    lags = np.unique(np.geomspace(1, max(longest // 8, 1), 14).round().astype(int))
    data, runs = samples.values[None], simulate()
    low, width = data.min(axis=1)[0], np.ptp(data, axis=1)[0]

    def summaries(batch: Floats) -> tuple[Floats, Floats]:
        """Each is [run, column, feature]. Smooth features do not mind a lattice."""
        waves, changes = [], []
        for column in columns:
            series = np.ascontiguousarray(batch[..., column])
            wave = np.cos(np.pi * np.clip((series - low[column]) / (width[column] or 1), 0, 1))
            doubled = 2 * wave**2 - 1
            harmonics = wave, doubled, wave * (2 * doubled - 1), 2 * doubled**2 - 1
            waves.append(np.column_stack([harmonic.mean(axis=1) for harmonic in harmonics]))
            changes.append(np.log(_decorrelation(series, samples, lags) + 1e-9))
        return np.stack(waves, axis=1), np.stack(changes, axis=1)

    def checks_of(batches: list[tuple[Floats, Floats]]) -> list[Check]:
        names = [samples.columns[column] for column in columns]
        distributions, changes = (np.concatenate(part) for part in zip(*batches, strict=True))
        return [
            _check("law", own[0], distributions, names),
            _check("autocorrelation", own[1], changes, names),
        ]

    own, batches = summaries(data), [summaries(runs)]
    if not all(check.passed for check in checks_of(batches)):
        batches += [summaries(simulate()) for _ in range(_MORE_BATCHES)]
    spans = [_lag_time(samples, lag) for lag in lags]
    distributions, correlations = [], []
    for index, column in enumerate(columns):
        name = samples.columns[column]
        centres, densities = _densities(np.concatenate([data[..., column], runs[..., column]]))
        distributions.append(_bands(name, "value", centres, densities))
        curves = 1 - np.exp(np.concatenate([own[1], batches[0][1]])[:, index])
        correlations.append(_bands(name, "lag", spans, curves))
    tables = (pd.concat(parts, ignore_index=True) for parts in (distributions, correlations))
    return LongRunChecks([*checks_of(batches), *_repeats_check(samples, runs)], *tables)


def _repeats_check(samples: Stretches, runs: Floats) -> list[Check]:
    """A logger that writes only changes never repeats a row, as a clock would now and then."""
    inner = np.setdiff1d(samples.later, samples.lasts)
    if (samples.values[inner] == samples.values[inner - 1]).all(axis=1).any():
        return []
    repeats = (runs[:, inner] == runs[:, inner - 1]).all(axis=2).sum(axis=1)
    # None in the data has a chance of exp(−the mean), unless the runs' repeats come in bunches.
    expected = float(repeats.mean() if repeats.all() else 0.0)
    meaning = f"no row equals the one before, where about {expected:.0f} should"
    return [Check("repeats", expected, -np.log(FALSE_ALARMS), meaning)] if expected else []


def _decorrelation(series: Floats, samples: Stretches, lags: Ints) -> Floats:
    """[run, lag]: 1 − the autocorrelation, as half the mean squared change by the variance."""
    squares = np.empty((len(series), len(lags)))
    for index, lag in enumerate(lags):
        changes = series[:, lag:] - series[:, :-lag]
        is_within = samples.labels[lag:] == samples.labels[:-lag]
        changes[:, ~is_within] = 0
        squares[:, index] = np.einsum("ij,ij->i", changes, changes) / is_within.sum()
    return squares / np.maximum(2 * series.var(axis=1, keepdims=True), 1e-300)


def _lag_time(samples: Stretches, lag: int) -> float:
    is_within = samples.labels[lag:] == samples.labels[:-lag]
    return float((samples.times[lag:] - samples.times[:-lag])[is_within].mean())


def _check(title: str, own: Floats, runs: Floats, names: Sequence[str]) -> Check:
    """The data fail if they lie five deviations from the runs' mean, and further than any run."""
    mean, deviation = runs.mean(axis=0), runs.std(axis=0) + 1e-9
    distances = (np.abs(own - mean) / deviation)[0].max(axis=1)
    limit = max(_DEVIATIONS, (np.abs(runs - mean) / deviation).max())
    what = "distribution" if title == "law" else title
    meaning = f"the {what} of {names[distances.argmax()]} is not that of the fitted model"
    return Check(title, float(distances.max()), float(limit), meaning)


def _densities(series: Floats) -> tuple[Floats, Floats]:
    """On a lattice, every bin holds the same number of states."""
    levels = np.unique(series[:3].round(10))
    low, high = np.quantile(series[:8], [0.0005, 0.9995])
    gap = np.diff(levels).min() if len(levels) > 1 else 1.0
    steps = (high - low) / gap
    width = gap * (1 if steps < 2.5 * _BINS else np.ceil(steps / _BINS))
    count = int((high - low + gap / 2) / width) + 1
    edges = low - gap / 2 + width * np.arange(count + 1)
    widths = np.minimum(edges[1:], high + gap / 2) - edges[:-1]
    edges[-1] = edges[-2] + widths[-1]
    counts = np.array([np.histogram(run, edges)[0] for run in series])
    return edges[:-1] + widths / 2, counts / (series.shape[1] * widths)


def _bands(name: str, axis: str, places: Sequence[float] | Floats, curves: Floats) -> pd.DataFrame:
    """The first curve is the data's, and the others are runs."""
    lower, upper = np.quantile(curves[1:], [0.025, 0.975], axis=0)
    columns = {"data": curves[0], "model": curves[1:].mean(axis=0), "lower": lower, "upper": upper}
    return pd.DataFrame({"variable": name, axis: places, **columns})
