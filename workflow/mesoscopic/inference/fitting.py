"""Which rates explain a recording?"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import collecting, diagnose, warn
from mesoscopic.errors import ModelError
from mesoscopic.inference import optimisation
from mesoscopic.inference.checks.verdict import verdict
from mesoscopic.inference.likelihoods.table import DEFAULT, Method, method_named
from mesoscopic.inference.optimisation import LogLikelihood, Maximum
from mesoscopic.inference.profiles import BetterFitFound, Intervals, intervals
from mesoscopic.inference.recording import Recording, as_named_in, recordings
from mesoscopic.inference.series.stretches import Stretches, unbroken
from mesoscopic.inference.unknowns import Unknowns, free_names, measurement_errors, unknowns
from mesoscopic.model import parser
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.model import Model
from mesoscopic.problems.provenance import provenance
from mesoscopic.progress import Forecast, Progress, progress_bar

_REFINEMENTS = 12
_RESTARTS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    kind: ClassVar[str] = "fit"
    parameters: pd.DataFrame
    """Indexed by name: estimate, stderr, and the lower and upper ends of the 95% interval."""
    log_likelihood: float
    """Given the first sample of each unbroken stretch."""
    aic: float
    model: Model
    """With the estimates."""
    checks: pd.DataFrame
    """A row for each check: name, statistic, passed, limit and, if it failed, a note."""
    law: pd.DataFrame
    autocorrelation: pd.DataFrame
    """The data's, beside the mean and the 95% range of runs of the fitted model."""
    attrs: dict[str, Any]
    """The settings used, the warnings, and the `unidentified` parameters."""

    def __repr__(self) -> str:
        failed = self.attrs["failed_checks"]
        outcome = f"DOES NOT FIT: {', '.join(failed)}" if failed else "passes every check"
        title = f"{self.model.name}, log likelihood {self.log_likelihood:.3f}, {outcome}"
        table = self.parameters.to_string(float_format="{:.4g}".format, index_names=False)
        return f"<Fit of {title}>" + (f"\n{table}" if len(self.parameters) else "")

    def _repr_html_(self) -> str:
        failed = self.checks[~self.checks["passed"]]
        outcome = "does not fit these data" if len(failed) else "passes every check"
        notes = [f"It fails {name}: {note}." for name, note in failed[["name", "note"]].to_numpy()]
        if unidentified := self.attrs["unidentified"]:
            notes.append(f"The data do not identify {', '.join(unidentified)}.")
        ends = {"lower": "95% from", "upper": "to"}
        table = self.parameters.rename(columns=ends).to_html(
            float_format="{:.4g}".format, index_names=False, border=0
        )
        parts = [
            f"<p><b>{escape(self.model.name)} {outcome}.</b> From {self.attrs['samples']:,} "
            f"samples, the log likelihood is {self.log_likelihood:.2f} and the AIC is "
            f"{self.aic:.2f}.</p>",
            table if len(self.parameters) else "",
            *(f"<p>{escape(note)}</p>" for note in notes),
        ]
        # These classes keep MathJax from reading a $ in a name as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def fit(
    model: ModelLike,
    series: pd.DataFrame,
    size: int | None = None,
    free: Sequence[str] | None = None,
    method: str = DEFAULT,
    *,
    noise: Mapping[str, float] | float | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    initial: Mapping[str, object] | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Fit:
    """Estimate parameters by maximum likelihood, and check that the model then fits.

    series: `time`, any of the model's species and observables, and optionally `trial` and `N`.
    size: N, unless the series has it as a column.
    free: The parameters to estimate, starting from the model's values. The default is all.
    method: 'master' is exact. 'diffusion' and 'linear_noise' take large groups and continuous
        values.
    noise: The standard deviation of each column's measurement error. To estimate that of the
        column m, put 'noise_m' in `free`.
    bounds: The range of a free parameter, as in {'p': (0, 1)}. None is an open end.
    initial: The counts of every trial at time zero, if they are known and were not all recorded.
    seed: Fixes the random numbers of the checks. The estimates do not depend on it.
    progress: Whether to show a bar if the work is long.
    """
    loaded, chosen, seed = load_model(model), method_named(method), parser.seed(seed)
    series, columns = as_named_in(loaded, series)
    names = free_names(loaded, free, columns)
    errors = measurement_errors(noise, names, loaded, columns)
    samples = unbroken(series, columns, list(errors))
    wanted = unknowns(loaded, names, errors, bounds, samples)
    if initial is not None and set(loaded.species) <= set(columns) - set(errors):
        warn("initial has no effect, since every count was recorded. Leave it out.", UserWarning)
    guess = _with_values(loaded, dict(zip(names, wanted.start.tolist(), strict=True)))
    with progress_bar("fit", progress) as bar, collecting() as diagnostics:
        groups = list(recordings(guess, samples, size, initial, list(errors)))
        likelihood, at, found = _estimate(groups, wanted, chosen, Forecast(bar, chosen.cheaper))
        values = likelihood.values(at)
        checked = verdict(likelihood.parts, values, seed)
        _check_identifiability(names, found)
    for diagnostic in diagnostics:
        diagnose(*diagnostic)
    table = {"estimate": at, "stderr": found.stderr, "lower": found.lower, "upper": found.upper}
    fitted, log_likelihood = _with_values(loaded, values), likelihood(at)
    aic = 2 * len(names) - 2 * log_likelihood
    attrs = provenance(
        fitted,
        seed,
        kind=Fit.kind,
        method=chosen.name,
        sizes=sorted({group.system.size for group in groups if group.system.size}),
        columns=columns,
        noise={c: e for c, e in zip(columns, groups[0].errors(values).tolist(), strict=True) if e},
        samples=len(samples),
        stretches=len(samples.firsts),
        data=_digest(samples),
        log_likelihood=log_likelihood,
        aic=aic,
        failed_checks=checked.checks["name"][~checked.checks["passed"]].tolist(),
        unidentified=[names[index] for index in sorted(found.confounded + found.unbounded)],
        warnings=[diagnostic.message for diagnostic in diagnostics],
    )
    parameters = pd.DataFrame(table, index=pd.Index(names, name="name", dtype=str))
    return Fit(parameters, log_likelihood, aic, fitted, *checked, attrs)


def _with_values(model: Model, values: Mapping[str, float]) -> Model:
    return model.with_parameters({n: v for n, v in values.items() if n in model.parameters})


def _digest(samples: Stretches) -> str:
    order = np.argsort(samples.columns)
    content = samples.intervals.tobytes() + samples.values[:, order].tobytes()
    return hashlib.sha256(content).hexdigest()[:16]


def _estimate(
    groups: list[Recording], wanted: Unknowns, method: Method, progress: Progress
) -> tuple[LogLikelihood, Floats, Intervals]:
    def likelihood_near(at: Floats) -> LogLikelihood:
        values = wanted.fixed | dict(zip(wanted.names, at.tolist(), strict=True))
        parts = [p for group in groups for p in method.likelihoods(group.guessing(values), values)]
        return LogLikelihood(
            parts, wanted.names, wanted.lower, wanted.upper, wanted.fixed, progress
        )

    likelihood, start = likelihood_near(wanted.start), wanted.start
    if wanted.is_rate.any():
        start = optimisation.rescale_rates(likelihood, start, wanted.is_rate)
        likelihood = likelihood if (start == wanted.start).all() else likelihood_near(start)
    if not np.isfinite(likelihood(start)):
        raise ModelError(
            "the likelihood is not finite at the model's own parameters. Start from values nearer "
            "the data's, or use the method 'master'."
        )
    if not wanted.names:
        for _ in range(_REFINEMENTS):
            if (finer := _refined(likelihood, start)) is None:
                break
            likelihood = finer
        return likelihood, start, Intervals(start, start, start, [], [])
    units = np.abs(start) / 10
    for restarts_left in range(_RESTARTS, -1, -1):
        maximum = _accurate_maximum(likelihood, start, units)
        likelihood = maximum.transform.likelihood
        try:
            found = intervals(maximum, may_restart=restarts_left > 0)
        except BetterFitFound as better:
            start = better.at
        else:
            break
    if not maximum.is_converged:
        diagnose(
            "unconverged",
            "the search for the best fit did not settle. Start from other values, or free fewer "
            "parameters.",
        )
    return likelihood, maximum.point.at, found


def _accurate_maximum(likelihood: LogLikelihood, start: Floats, units: Floats) -> Maximum:
    """Maximise, and repeat for as long as the likelihood needs refining at the maximum."""
    for _ in range(_REFINEMENTS):
        start = optimisation.rough_maximum(likelihood, start, units)
        if (finer := _refined(likelihood, start)) is None:
            maximum = optimisation.refine_maximum(likelihood, start, units)
            start, finer = maximum.point.at, _refined(likelihood, maximum.point.at)
            if finer is None:
                return maximum
        likelihood = finer
    return replace(optimisation.refine_maximum(likelihood, start, units), is_converged=False)


def _refined(likelihood: LogLikelihood, at: Floats) -> LogLikelihood | None:
    finer = [part.refined(likelihood.values(at)) for part in likelihood.parts]
    parts = [new or old for new, old in zip(finer, likelihood.parts, strict=True)]
    return replace(likelihood, parts=parts) if any(finer) else None


def _check_identifiability(names: list[str], found: Intervals) -> None:
    if found.confounded:
        *others, last = (names[index] for index in found.confounded)
        diagnose(
            "unconverged",
            f"the data cannot tell {', '.join(others)} and {last} apart: they are not "
            "identifiable, since a change in one is made up by the rest. Fix one of them, or "
            "record more species, other sizes or shorter intervals.",
        )
    if found.unbounded:
        diagnose(
            "unconverged",
            f"the data do not identify {', '.join(names[index] for index in found.unbounded)}: "
            "the interval has an open end, so the estimate means little. Fix the value, or record "
            "more species or shorter intervals.",
        )
