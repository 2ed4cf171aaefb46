"""Which rates explain a recording?"""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import collecting, diagnose, warn
from mesoscopic.errors import InputError, LimitError, ModelError
from mesoscopic.inference import optimisation
from mesoscopic.inference.checks.verdict import verdict
from mesoscopic.inference.likelihoods.advice import Alternatives
from mesoscopic.inference.likelihoods.path import is_whole_path
from mesoscopic.inference.likelihoods.table import DEFAULT, Method, method_named
from mesoscopic.inference.optimisation import LogLikelihood, Maximum
from mesoscopic.inference.profiles import BetterFitFound, Intervals, intervals
from mesoscopic.inference.recording import (
    KnownStart,
    Recording,
    Values,
    as_named_in,
    recordings,
    with_events_marked,
)
from mesoscopic.inference.series.events import by_the_clock
from mesoscopic.inference.series.stretches import Stretches, unbroken
from mesoscopic.inference.unknowns import Unknowns, free_names, measurement_errors, unknowns
from mesoscopic.model import parser
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.model import Model
from mesoscopic.problems.provenance import provenance
from mesoscopic.progress import Forecast, Progress, progress_bar, reporting, stretch

_REFINEMENTS = 12
_RESTARTS = 3
_GRADIENTS = 30  # for each free parameter, in a usual fit with its intervals
_SMALLER = "Fewer samples or fewer free parameters cost less."


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    kind: ClassVar[str] = "fit"
    parameters: pd.DataFrame
    """Indexed by name: estimate, stderr, and the lower and upper ends of the 95% interval."""
    log_likelihood: float
    """Given `initial`, or else the first sample of each unbroken stretch."""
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
        Its rows are samples by the clock, or one for every event.
    size: N, unless the series has it as a column.
    free: The parameters to estimate, starting from the model's values. The default is all.
    method: 'master' is exact. 'diffusion' and 'linear_noise' take large groups and continuous
        values.
    noise: The standard deviation of each column's measurement error. To estimate that of the
        column m, put 'noise_m' in `free`.
    bounds: The range of a free parameter, as in {'p': (0, 1)}. None is an open end.
    initial: The counts of every trial at time zero, if they are known.
    seed: Fixes the random numbers of the checks. The estimates do not depend on it.
    progress: Whether to show a bar if the work is long.
    """
    loaded, chosen, seed = load_model(model), method_named(method), parser.seed(seed)
    series, columns = as_named_in(loaded, series)
    names = free_names(loaded, free, columns)
    errors = measurement_errors(noise, names, loaded, columns)
    with progress_bar("fit", progress) as bar, collecting() as diagnostics:
        start = None if initial is None else KnownStart(loaded, size, initial, list(errors))
        samples = unbroken(series, columns, list(errors), start)
        wanted = unknowns(loaded, names, errors, bounds, samples)
        values = wanted.values(wanted.start)
        grouped = partial(
            recordings, _with_values(loaded, values), size=size, initial=initial, noisy=list(errors)
        )
        samples, groups = _as_fitted(samples, grouped, values)
        if start and not start.is_used and set(loaded.species) <= set(columns) - set(errors):
            warn(
                "initial has no effect, since every count was recorded. Leave it out.", UserWarning
            )
        chosen = method_named("master") if samples.are_events else chosen
        others = Alternatives(groups, chosen)
        faster = others.of_kind("any_size", values) if _may_be_slow(groups, chosen) else ""
        passes = len(groups) * (_GRADIENTS * len(names) * chosen.passes(len(names)) + 10)
        with reporting(_open_ended(Forecast(bar, faster or _SMALLER))), stretch(1 / passes):
            with others.advising(values):
                likelihood, at, found = _estimate(groups, wanted, chosen)
                values, log_likelihood = likelihood.values(at), likelihood(at)
                checked = verdict(likelihood.parts, values, seed)
            _check_identifiability(names, found)
            diagnostics[:] = [others.completed(each, values) for each in diagnostics]
    for diagnostic in diagnostics:
        diagnose(*diagnostic)
    table = {"estimate": at, "stderr": found.stderr, "lower": found.lower, "upper": found.upper}
    fitted, aic = _with_values(loaded, values), 2 * len(names) - 2 * log_likelihood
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
        every_event=samples.are_events,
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


def _as_fitted(
    samples: Stretches, grouped: Callable[[Stretches], Iterator[Recording]], values: Values
) -> tuple[Stretches, list[Recording]]:
    """A record of every event stays one if it shows the whole path, and is otherwise sampled."""
    groups = list(grouped(samples))
    samples = with_events_marked(groups, samples)
    if not samples.are_events:
        return samples, groups
    if not all(is_whole_path(group, values) for group in groups):
        samples = by_the_clock(samples)
    return samples, list(grouped(samples))


def _may_be_slow(groups: list[Recording], method: Method) -> bool:
    """Whether another likelihood could be much quicker."""
    return method.is_discrete and not groups[0].samples.are_events


def _open_ended(progress: Progress) -> Progress:
    """The length of a search is only a guess, so the last part of its progress never runs out."""
    done = 0.0

    def shown(work: float) -> float:
        return work if work < 0.7 else 1 - 0.3**2 / (work - 0.4)

    def advance(fraction: float) -> None:
        nonlocal done
        done += fraction
        progress(shown(done) - shown(done - fraction))

    return advance


def _likelihood_near(
    groups: list[Recording], wanted: Unknowns, method: Method, at: Floats
) -> LogLikelihood:
    values = wanted.values(at)
    parts = [p for group in groups for p in method.likelihoods(group.guessing(values), values)]
    return LogLikelihood(parts, wanted.names, wanted.lower, wanted.upper, wanted.fixed)


def _possible_start(
    near: Callable[[Floats], LogLikelihood], wanted: Unknowns
) -> tuple[LogLikelihood, Floats]:
    """A capacity below the data makes them impossible, which leaves a search no slope to climb."""
    shaping = np.flatnonzero(wanted.is_shape)
    moves = [(index, 4.0**power) for power in (1, -1, 2, -2, 4, -4) for index in shaping]
    for index, factor in [(0, 1.0), *moves] if moves else []:
        scaled = wanted.start * np.where(np.arange(len(wanted.start)) == index, factor, 1)
        start = scaled.clip(wanted.lower, wanted.upper)
        try:
            likelihood = near(start)
            if not any(len(part.impossible(wanted.values(start))) for part in likelihood.parts):
                return likelihood, start
        except LimitError:
            break
        except InputError:
            continue
    return near(wanted.start), wanted.start


def _estimate(
    groups: list[Recording], wanted: Unknowns, method: Method
) -> tuple[LogLikelihood, Floats, Intervals]:
    near = partial(_likelihood_near, groups, wanted, method)
    likelihood, start = _possible_start(near, wanted)
    if wanted.is_rate.any():
        scaled = optimisation.rescale_rates(likelihood, start, wanted.is_rate)
        likelihood, start = likelihood if (scaled == start).all() else near(scaled), scaled
    if not np.isfinite(likelihood(start)):
        raise ModelError(
            "the likelihood is not finite at the model's own parameters. Start from values nearer "
            "the data's.",
            "any",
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
        # Values that cost too much count as impossible, so a maximum beside them may be none.
        likelihood.check_cost(likelihood.inside(maximum.point.at * 1.1**wanted.is_rate))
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
