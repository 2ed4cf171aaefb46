"""All the checks of one fit, over its recordings and columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import InputError
from mesoscopic.inference.checks.long_run import RUNS, LongRunChecks, long_run_checks
from mesoscopic.inference.checks.residuals import FALSE_ALARMS, Check, residual_checks, timing_check
from mesoscopic.inference.likelihoods.base import Likelihood, Residuals
from mesoscopic.inference.predictive import beginning
from mesoscopic.inference.recording import Values
from mesoscopic.inference.series.stretches import distinct_columns, joined
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import report

_MOST_COLUMNS = 6
_MOST_RECORDINGS = 30
_SIGNS_OF_EVENTS = ("residual_timing", "repeats")
_BY_EVENTS = (
    " Perhaps rows were written when something happened, and not by the clock, which biases every "
    "rate. If there is a row for every change, take the last value before each of a set of regular "
    "times. Otherwise record every event, or at times that are fixed beforehand."
)


class Verdict(NamedTuple):
    checks: pd.DataFrame
    law: pd.DataFrame
    autocorrelation: pd.DataFrame


def verdict(parts: Sequence[Likelihood], values: Values, seed: int) -> Verdict:
    random = np.random.default_rng(seed)
    residuals = [part.residuals(values, random) for part in parts]
    samples = joined([found.samples for found in residuals])
    quantiles = np.concatenate([found.quantiles for found in residuals])
    predicted = np.flatnonzero(~np.isnan(quantiles).all(axis=0))
    columns = predicted[distinct_columns(samples.values[:, predicted]) or slice(1)][:_MOST_COLUMNS]
    worst: dict[str, Check] = {}
    for column in columns:
        rows = np.flatnonzero(~np.isnan(quantiles[:, column]))
        found = quantiles[rows, column].clip(0, 1), samples.values[rows - 1, column]
        name, level = samples.columns[column], FALSE_ALARMS / len(columns)
        own = list(residual_checks(name, *found, level))
        if not (samples.are_events or samples.is_regular):
            own.append(timing_check(name, found[0], samples.intervals[rows], level))
        for check in own:
            rivals = worst.get(check.name, check), check
            worst[check.name] = max(rivals, key=lambda rival: rival.statistic / rival.limit)
    long_run = _against_runs(parts, residuals, values, columns.tolist() or [0], random)
    checks = [*worst.values(), *long_run.checks]
    if failed := [check for check in checks if not check.passed]:
        reasons = "; ".join(f"{check.meaning} ({check.name})" for check in failed)
        diagnose(
            "approximate",
            f"{parts[0].recording.system.model.name} does not fit these data: {reasons}. The "
            "estimates are those of a wrong model, and their intervals do not hold. Try other "
            "reactions or more free parameters, measurement error with `noise`, or samples "
            "further apart." + _BY_EVENTS * any(c.name in _SIGNS_OF_EVENTS for c in failed),
        )
    records = [
        (c.name, c.statistic, c.passed, c.limit, "" if c.passed else c.meaning) for c in checks
    ]
    table = pd.DataFrame(records, columns=["name", "statistic", "passed", "limit", "note"])
    return Verdict(table, long_run.law, long_run.autocorrelation)


def _against_runs(
    parts: Sequence[Likelihood],
    residuals: Sequence[Residuals],
    values: Values,
    columns: list[int],
    random: np.random.Generator,
) -> LongRunChecks:
    chosen = list(zip(parts, residuals, strict=True))[:_MOST_RECORDINGS]
    pieces = [beginning(p.as_simulated(r.samples, values), 1 / len(chosen)) for p, r in chosen]
    samples = joined(pieces)
    errors = parts[0].recording.errors(values)

    def simulate() -> Floats:
        batches = [
            part.simulate(values, piece, found.starts, RUNS, random)
            for (part, found), piece in zip(chosen, pieces, strict=True)
        ]
        runs = np.concatenate(batches, axis=1)
        if errors.any():
            runs += errors * random.standard_normal(runs.shape)
        if parts[0].recording.has_initial:  # the known start was not measured, so has no error
            at_zero = samples.is_first & (samples.times == 0)
            runs[:, at_zero] = samples.values[at_zero]
        report(1)
        return runs

    try:
        return long_run_checks(samples, columns, simulate)
    except InputError as error:
        meaning = f"the fitted model cannot be run for as long as the data, as {error}"
        failures = [Check(name, np.inf, 0.0, meaning) for name in ("law", "autocorrelation")]
        bands = ["data", "model", "lower", "upper"]
        empty = (pd.DataFrame(columns=["variable", axis, *bands]) for axis in ("value", "lag"))
        return LongRunChecks(failures, *empty)
