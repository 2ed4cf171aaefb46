"""Drift and diffusion without a model: the mean and the variance of the steps from each bin."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.inference.predictive import beginning, simulated
from mesoscopic.inference.recording import Recording, recordings, with_events_marked
from mesoscopic.inference.series.events import by_the_clock, recognised
from mesoscopic.inference.series.stretches import (
    Stretches,
    distinct_columns,
    names_of,
    recorded_columns,
    unbroken,
)
from mesoscopic.model import parser
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.model import Model
from mesoscopic.problems.provenance import provenance
from mesoscopic.theory.numeric.timescales import time_scales

_FEWEST = 5  # steps from a bin that is reported
_MANY = 0.1  # of the steps
_RESAMPLES = 400
_MOST_BLOCKS = 400
_LAG_EFFECT = 0.15  # the change in the diffusion, on doubling the lag, that deserves a warning
_MODEL_STATES = 100_000
_MOST_EVENTS = 3e8


class Steps(NamedTuple):
    origins: Floats
    changes: Floats
    """[step, variable]"""
    durations: Floats


class Curves(NamedTuple):
    places: Floats
    """[state, variable]"""
    terms: dict[str, Floats]


def drift_diffusion(
    series: pd.DataFrame,
    lag: int | Sequence[int] = 1,
    *,
    columns: Sequence[str] | None = None,
    bins: int | None = None,
    model: ModelLike | None = None,
    size: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The drift and diffusion of one or two variables, in bins, with 95% bootstrap intervals.

    A row has the bin's centre under each variable's name, then count, drift, diffusion and lag.
    Diffusion is the variance gained in unit time, g² in dx = f dt + g dW.

    lag: How many samples a step spans. A list shows how the estimates change with it.
    columns: The variables, if the series has more than two.
    bins: How many along each variable.
    model: Adds model_drift and model_diffusion, the exact values that a short lag should approach.
    size: The model's N, unless the series has it as a column.
    seed: Fixes the random numbers.
    """
    lags = [parser.whole("lag", each) for each in np.atleast_1d(np.asarray(lag, dtype=object))]
    if not lags or (size is not None and model is None):
        raise ArgumentError("give at least one lag, and a size only with a model.")
    wanted = None if bins is None else parser.whole("bins", bins, most=1000)
    random = np.random.default_rng(parser.seed(seed))
    loaded = None if model is None else load_model(model)
    with collecting() as diagnostics:
        samples = _by_the_clock(unbroken(series, _variables(series, columns)), loaded, size)
        edges = [_edges(column, wanted, samples.values.shape) for column in samples.values.T]
        curves = None if loaded is None else _model_curves(loaded, samples, size, random)
        tables = [_table(samples, each, edges, curves, random) for each in lags]
        left_out = _steps_left_out(samples, lags[0], tables[0])
        if len(lags) == 1:
            _check_lag(samples, lags[0])
        if len(np.unique(samples.sizes[~np.isnan(samples.sizes)])) > 1:
            diagnose("approximate", "groups of several sizes are pooled. Take one N at a time.")
    for found in diagnostics:
        diagnose(*found)
    table = pd.concat(tables, ignore_index=True)
    names, messages = list(samples.columns), [found.message for found in diagnostics]
    table.attrs = provenance(loaded, seed, kind="drift_diffusion", columns=names, warnings=messages)
    table.attrs["steps_left_out"] = left_out
    return table


def _variables(series: pd.DataFrame, columns: Sequence[str] | None) -> list[str]:
    recorded = recorded_columns(series)
    if columns is not None:
        names = names_of("columns", columns)
        for name in names:
            check_choice("column", name, recorded)
    else:
        # A simulation's observables come last, and say more than the counts that they repeat.
        complete = series[recorded[::-1]].dropna()
        distinct = distinct_columns(complete.to_numpy(float)) if len(complete) else []
        names = [name for name in recorded if name in complete.columns[distinct]] or recorded
    if not 1 <= len(names) <= 2:
        raise ArgumentError(
            f"drift and diffusion are estimated for one or two variables, not {quoted(names)}. "
            "Choose them with `columns`."
        )
    for name in {"count", "lag", "drift", "diffusion"} & set(names):
        raise ArgumentError(f"'{name}' would collide with a column of the result. Rename it.")
    return names


def _by_the_clock(samples: Stretches, model: Model | None, size: int | None) -> Stretches:
    if model is None:
        return by_the_clock(recognised(samples, list(range(len(samples.columns)))))
    for name in samples.columns:
        check_choice("species or observable", name, [*model.observables, *model.species])
    return by_the_clock(with_events_marked(list(recordings(model, samples, size)), samples))


def _steps_left_out(samples: Stretches, lag: int, table: pd.DataFrame) -> dict[str, int]:
    """Nearly every table leaves out a few, so all are counted and only many are warned of."""
    total = int((samples.labels[lag:] == samples.labels[:-lag]).sum())
    taken = len(_steps(samples, lag).durations)
    long, sparse = total - taken, taken - int(table["count"].sum())
    causes = {
        "span a gap in the times. Use `fit`, which holds at any interval.": long,
        f"begin in bins with fewer than {_FEWEST}. Use fewer bins.": sparse,
    }
    for cause, count in causes.items():
        if count > _MANY * total:
            diagnose("ok", f"{count:,} of the {total:,} steps were left out, since they {cause}")
    return {"across_gaps": long, "in_sparse_bins": sparse}


def _edges(values: Floats, bins: int | None, shape: tuple[int, ...]) -> Floats:
    """The inner edges. On a lattice, as many bins as states gives each state its own."""
    count, dimension = shape
    bins = bins or int(np.clip((count / 25) ** (1 / (1 + dimension)), 2, 30))
    levels = np.unique(values.round(10))
    gap = np.diff(levels).min() if len(levels) > 1 else 1.0
    return np.linspace(levels[0] - gap / 2, levels[-1] + gap / 2, bins + 1)[1:-1]


def _steps(samples: Stretches, lag: int) -> Steps:
    """No step crosses a break, or rows that are missing."""
    intervals = samples.intervals[samples.later]
    usual = np.median(intervals[intervals > 0])
    longest = 1.5 * usual if samples.is_regular else 10 * usual
    labels = (samples.is_first | (samples.intervals > longest)).cumsum()
    starts = np.flatnonzero(labels[lag:] == labels[:-lag])
    origins, durations = samples.values[starts], samples.times[starts + lag] - samples.times[starts]
    return Steps(origins, samples.values[starts + lag] - origins, durations)


def _bin_of(places: Floats, edges: list[Floats]) -> Ints:
    indices = [np.searchsorted(*pair) for pair in zip(edges, places.T, strict=True)]
    return np.ravel_multi_index(indices, [len(inner) + 1 for inner in edges])


def _sums(steps: Steps, groups: Ints, count: int) -> Floats:
    """[term, group]: the sums from which `_estimates` works."""
    changes, durations = steps.changes.T, steps.durations
    pairs = combinations_with_replacement(changes, 2)
    terms = [durations, durations**2, *changes, *(changes * durations), *(a * b for a, b in pairs)]
    return np.array([np.bincount(groups, term, count) for term in terms])


def _estimates(sums: Floats, names: Sequence[str]) -> dict[str, Floats]:
    d = len(names)
    time, time_squared = sums[:2]
    moved, weighted, products = sums[2 : 2 + d], sums[2 + d : 2 + 2 * d], sums[2 + 2 * d :]
    with np.errstate(invalid="ignore", divide="ignore"):
        drift = moved / time
        estimates = {_title("drift", names, i): drift[i] for i in range(d)}
        for (i, j), product in zip(
            combinations_with_replacement(range(d), 2), products, strict=True
        ):
            cross = drift[i] * weighted[j] + drift[j] * weighted[i]
            scatter = product - cross + drift[i] * drift[j] * time_squared
            # The mean step was taken from the same steps, which costs one step's worth of time.
            estimates[_title("diffusion", names, i, j)] = scatter / (time - time_squared / time)
    return estimates


def _title(quantity: str, names: Sequence[str], *axes: int) -> str:
    suffixes = dict.fromkeys(str(names[axis]) for axis in axes) if len(names) > 1 else {}
    return "_".join([quantity, *suffixes])


def _table(
    samples: Stretches,
    lag: int,
    edges: list[Floats],
    curves: Curves | None,
    random: np.random.Generator,
) -> pd.DataFrame:
    steps, names = _steps(samples, lag), samples.columns
    filled, bin_of, counts = np.unique(
        _bin_of(steps.origins, edges), return_inverse=True, return_counts=True
    )
    if counts.max(initial=0) < _FEWEST:
        raise ArgumentError(
            f"no bin has {_FEWEST} steps at a lag of {lag}. Use a shorter lag, fewer bins or more "
            "samples."
        )
    table: dict[str, Any] = {
        name: np.bincount(bin_of, origin) / counts
        for name, origin in zip(names, steps.origins.T, strict=True)
    }
    table["count"] = counts
    # Neighbouring steps overlap or are correlated, so whole blocks of them are resampled.
    total = len(bin_of)
    blocks = int(np.clip(total / max(np.sqrt(total) / 2, 5 * lag), 5, _MOST_BLOCKS))
    block_of = np.arange(total) * blocks // total
    sums = _sums(steps, block_of * len(filled) + bin_of, blocks * len(filled))
    sums = sums.reshape(-1, blocks, len(filled))
    weights = random.dirichlet(np.ones(blocks), _RESAMPLES) * blocks  # never an empty bin
    resampled = _estimates(weights @ sums, names)
    # A bin that few blocks visit has a spread that is itself uncertain.
    visits = sums[0].sum(axis=0) ** 2 / (sums[0] ** 2).sum(axis=0)
    for title, estimate in _estimates(sums.sum(axis=1), names).items():
        with np.errstate(invalid="ignore"):  # in bins with one step, which are dropped
            lower, upper = _interval(estimate, resampled[title], visits)
        if title in (_title("diffusion", names, i) for i in range(len(names))):
            lower = lower.clip(0)  # no variance is negative, though a covariance may be
        table |= {title: estimate, f"{title}_lower": lower, f"{title}_upper": upper}
    if curves is not None:
        means = pd.DataFrame(curves.terms).groupby(_bin_of(curves.places, edges)).mean()
        table |= means.reindex(filled).add_prefix("model_").to_dict("list")
    return pd.DataFrame(table).assign(lag=lag)[counts >= _FEWEST]


def _interval(estimate: Floats, resampled: Floats, visits: Floats) -> tuple[Floats, Floats]:
    freedom = np.maximum(visits - 1, 1)
    widening = stdtrit(freedom, 0.975) / ndtri(0.975) * np.sqrt((visits + 1) / freedom)
    lower, upper = np.quantile(resampled, [0.025, 0.975], axis=0) - estimate
    return estimate + widening * np.minimum(lower, 0), estimate + widening * np.maximum(upper, 0)


def _check_lag(samples: Stretches, lag: int) -> None:
    """If steps are short and Markov, twice the time gives twice the variance."""
    one, two = (_steps(samples, each) for each in (lag, 2 * lag))
    if len(two.durations) < 50 * lag:
        return
    for index, name in enumerate(samples.columns):
        rates = []
        for steps in (one, two):
            slope = np.polyfit(steps.origins[:, index], steps.changes[:, index], 1, full=True)[0]
            left = steps.changes[:, index] - np.polyval(slope, steps.origins[:, index])
            rates.append(left**2 / steps.durations.mean())
        if not rates[0].mean() > 1e-20 * one.origins[:, index].var():
            continue
        change = rates[1].mean() / rates[0].mean() - 1
        error = rates[1].std() / rates[0].mean() * np.sqrt(lag / len(rates[1]))
        if abs(change) > max(_LAG_EFFECT, 3 * error):
            diagnose(
                "approximate",
                f"the diffusion of {name} changes by {change:+.0%} when the lag is doubled, so "
                "these are not the coefficients of an SDE. The samples are too far apart, or have "
                "measurement error or memory. Give a list of lags to see it, and use `fit`, which "
                "holds at any interval.",
            )
            return


def _model_curves(
    model: Model, samples: Stretches, size: int | None, random: np.random.Generator
) -> Curves:
    """The model's exact drift and diffusion of each variable, at many of its states."""
    groups, pieces = list(recordings(model, samples, size)), []
    pairs = list(combinations_with_replacement(range(len(samples.columns)), 2))
    for group in groups:
        counts, channels = _typical_counts(group, 1 / len(groups), random), group.system.channels
        here = group.evaluate(group.measured, counts, {})
        rates = group.evaluate([channel.rate for channel in channels], counts, {}).clip(0)
        terms = np.zeros((len(here) + len(pairs), here.shape[1]))
        for rate, change in zip(rates, group.system.changes, strict=True):
            jump = group.evaluate(group.measured, counts + change[:, None], {}) - here
            terms += np.where(rate > 0, rate * [*jump, *(jump[i] * jump[j] for i, j in pairs)], 0)
        pieces.append(np.vstack([here, terms]))
    places, terms = np.split(np.hstack(pieces), [len(samples.columns)])
    axes = [*((axis,) for axis in range(len(places))), *pairs]
    titles = [
        _title(("drift", "diffusion")[len(each) - 1], samples.columns, *each) for each in axes
    ]
    return Curves(places.T, dict(zip(titles, terms, strict=True)))


def _typical_counts(group: Recording, share: float, random: np.random.Generator) -> Floats:
    """[species, state]: the samples' own, or if those are partly hidden, from runs of the model."""
    if group.shows_state:
        return group.counts(group.likely_points({}))
    piece, species = beginning(group.samples, share), group.system.model.species
    replicates = int(np.clip(share * _MODEL_STATES / len(piece), 2, 2000))
    starts = group.nearest_states(group.only(piece.firsts).likely_points({}))
    events = time_scales(group.system).event_rate * piece.intervals.sum() * replicates
    simulator = "ssa" if events < _MOST_EVENTS else "sde"
    runs = simulated(group.system, piece, starts, species, simulator, replicates, random)
    return runs.reshape(-1, len(species)).T
