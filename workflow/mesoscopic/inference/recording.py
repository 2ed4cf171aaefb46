"""Samples of one system: what each column measures, and what the samples say of the state."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import linprog

from mesoscopic.diagnostics import diagnose, warn
from mesoscopic.errors import ArgumentError, quoted, suggestion
from mesoscopic.inference.series.events import recognised
from mesoscopic.inference.series.stretches import Stretches, recorded_columns
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.model import Model
from mesoscopic.model.parser import whole
from mesoscopic.model.system import System, prepare
from mesoscopic.theory.numeric.timescales import time_scales

_INFEASIBLE = 2  # a status of linprog

Values = Mapping[str, float]
"""The free parameters, and the measurement errors by their `noise_name`."""


def noise_name(column: str) -> str:
    return f"noise_{column}"


class Readout(NamedTuple):
    """Some columns as offset + slopes @ the free species' counts."""

    columns: list[int]
    offset: Floats
    slopes: Floats


@dataclass(frozen=True, eq=False)
class Recording:
    system: System
    """Its parameters are a guess at the estimates, with none of the free ones at zero."""
    samples: Stretches
    noisy: tuple[str, ...] = ()
    """The columns with measurement error."""
    has_initial: bool = False
    """Whether the user said that every trial is in the system's initial state at time zero."""

    def only(self, rows: Any) -> "Recording":
        return dataclasses.replace(self, samples=self.samples[rows])

    def starting_at(self, state: Ints) -> "Recording":
        return dataclasses.replace(self, system=self.system.starting_at(state))

    def guessing(self, values: Values) -> "Recording":
        """A rate of zero would hide the jumps that it governs, so there the old guess stays."""
        nonzero = {name: value for name, value in values.items() if value}
        return dataclasses.replace(self, system=self.system_at(nonzero))

    def system_at(self, values: Values) -> System:
        model = self.system.model
        own = {name: value for name, value in values.items() if name in model.parameters}
        return dataclasses.replace(self.system, model=model.with_parameters(own))

    def evaluate(self, exprs: Sequence[Expr], counts: Any, values: Values) -> Floats:
        """A row for each expression. The first axis of `counts` is the species."""
        species = dict(zip(self.system.model.species, counts, strict=True))
        known = {**self.system.constants, **values, **species}
        result = np.empty((len(exprs), *np.shape(counts)[1:]))
        for row, expr in enumerate(exprs):
            result[row] = ex.evaluate(expr, known)
        return result

    @cached_property
    def _rate_laws(self) -> list[Expr]:
        return floored(self.system).channel_rates

    def rates(self, counts: Any, values: Values) -> Floats:
        """[state, channel]. A negative rate counts as zero."""
        return np.maximum(self.evaluate(self._rate_laws, counts, values).T, 0)

    def measured_with(self, values: Values) -> list[str]:
        """Those of these parameters on which a column that is free of error depends."""
        return [n for n in ex.names(*compress(self.measured, self.is_exact)) if n in values]

    def jumps(self) -> tuple[list[int], Floats]:
        """The exact linear columns, and [column, channel]: how one event changes them."""
        columns, _, slopes = self.readout({})
        exact, changes = self.is_exact[columns], self.system.changes[:, self.system.lattice.free]
        jumps = slopes[exact] @ changes.T
        unit = 1e-9 * np.abs(jumps).max(axis=1, keepdims=True)  # so that equal jumps are equal
        return list(compress(columns, exact)), (jumps / unit).round() * unit

    @cached_property
    def measured(self) -> list[Expr]:
        return [self.system.model.observables.get(name, name) for name in self.samples.columns]

    @cached_property
    def is_exact(self) -> NDArray[np.bool_]:
        return np.array([name not in self.noisy for name in self.samples.columns])

    def errors(self, values: Values) -> Floats:
        """The standard deviation of each column's measurement error."""
        names = self.samples.columns
        return np.array([values[noise_name(name)] if name in self.noisy else 0.0 for name in names])

    def counts(self, points: Floats) -> Floats:
        """All the species from the free ones, which are the first axis of both."""
        lattice = self.system.lattice
        offset = lattice.offset.reshape(-1, *[1] * (points.ndim - 1))
        return offset + np.tensordot(lattice.slopes.T, points, 1)

    def _linearised(self, values: Values) -> tuple[NDArray[np.bool_], Floats, Floats]:
        """Whether each column is linear in the counts, and if so its offset and slopes."""
        dimension, reach = self.system.lattice.dimension, max(self.system.initial.max(), 1.0)
        corners = reach * np.eye(dimension, dimension + 1, 1)
        probes = reach * np.random.default_rng(0).uniform(-1, 3, (dimension, 24))
        at_corners = self.evaluate(self.measured, self.counts(corners), values)
        at_probes = self.evaluate(self.measured, self.counts(probes), values)
        with np.errstate(invalid="ignore"):
            offset, slopes = at_corners[:, 0], (at_corners[:, 1:] - at_corners[:, :1]) / reach
            misfit = np.abs(offset[:, None] + slopes @ probes - at_probes).max(axis=1)
            is_linear = misfit < 1e-9 * np.ptp(at_probes, axis=1)
        return is_linear, offset, slopes

    def nonlinear(self, values: Values) -> list[str]:
        return list(compress(self.samples.columns, ~self._linearised(values)[0]))

    def readout(self, values: Values) -> Readout:
        """The columns that are linear in the counts, without those that only repeat others."""
        is_linear, offset, slopes = self._linearised(values)
        exact: list[int] = []
        for column in map(int, np.flatnonzero(is_linear & self.is_exact)):
            rows = slopes[[*exact, column]]
            if np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1)[:, None], 1e-9) > len(exact):
                exact.append(column)
        kept = [*exact, *map(int, np.flatnonzero(is_linear & ~self.is_exact))]
        return Readout(kept, offset[kept], slopes[kept])

    @cached_property
    def shows_state(self) -> bool:
        """Whether the linear columns that are free of error fix every count."""
        return bool(self.is_exact[self.readout({}).columns].sum() == self.system.lattice.dimension)

    @cached_property
    def runs_out(self) -> bool:
        """Whether all stops after a stated start, as an outbreak does, so no state is usual."""
        if not (self.has_initial or self.system.model.initial):
            return False
        ends = np.column_stack([self.system.initial, time_scales(self.system).settled])
        first, last = self.rates(ends, {}).sum(axis=1)
        return bool(last < 1e-3 * first)

    def likely_points(self, values: Values) -> Floats:
        """[free species, sample]: what each sample says, and where it is silent the usual state."""
        columns, offset, slopes = self.readout(values)
        recorded = self.samples.values[:, columns].T - offset[:, None]
        if self.shows_state:
            exact = self.is_exact[columns]
            return np.linalg.inv(slopes[exact]) @ recorded[exact]
        settled = time_scales(self.system_at(values)).settled
        state = self.system.initial.astype(float) if self.runs_out else settled
        usual = state[self.system.lattice.free, None]
        return usual + np.linalg.pinv(slopes) @ (recorded - slopes @ usual)

    def share_out_of_range(self, values: Values) -> float:
        """Of some of the samples, those that only a count below −1 could give."""
        (columns, offset, slopes), lattice = self.readout(values), self.system.lattice
        exact, some = self.is_exact[columns], self.samples.values[:: len(self.samples) // 50 + 1]
        if not exact.any():
            return 0.0
        counts = np.zeros(lattice.dimension), -lattice.slopes.T, lattice.offset + 1
        searches = (
            linprog(*counts, slopes[exact], row[exact], bounds=(None, None))
            for row in some[:, columns] - offset
        )
        return float(np.mean([search.status == _INFEASIBLE for search in searches]))

    def nearest_states(self, points: Floats) -> Ints:
        """[point, species]"""
        return self.system.lattice.nearest(np.maximum(self.counts(points), 0).T)

    def known_starts(self, values: Values) -> NDArray[np.bool_]:
        """For each stretch, whether it is known to come from the initial state at time zero."""
        firsts = self.samples.firsts
        if self.has_initial:
            return np.ones(len(firsts), bool)
        expected = self.evaluate(self.measured, self.system.initial.astype(float), values)
        slack = 4 * self.errors(values) + 1e-6 * np.abs(expected)
        agrees = (np.abs(self.samples.values[firsts] - expected) <= slack).all(axis=1)
        return agrees & (self.samples.times[firsts] == 0) & bool(self.system.model.initial)


def floored(system: System) -> System:
    """With no negative rates, so that a search may pass through values that would give some."""
    reactions = tuple(
        dataclasses.replace(r, rate=ex.call("max", 0.0, r.rate)) if _may_be_negative(r.rate) else r
        for r in system.model.reactions
    )
    return dataclasses.replace(system, model=dataclasses.replace(system.model, reactions=reactions))


def _may_be_negative(rate: Expr) -> bool:
    return any(ex.is_call(node, "+", "log", "sin", "cos") for node in ex.walk(rate))


def as_named_in(model: Model, series: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The series with the model's spelling, and its columns that the model knows."""
    known = [*model.observables, *model.species]
    spelt = known if model.defines_n else [*known, "N"]
    spelling = {}
    for column in recorded_columns(series):
        alike = [name for name in spelt if name.lower() == str(column).lower()]
        if column not in known and len(alike) == 1 and alike[0] not in series:
            spelling[column] = alike[0]
    series = series.rename(columns=spelling)
    if model.defines_n and "N" in series:
        raise ArgumentError(
            f"the column N is the size of the group, but {model.name} defines its own N. Drop "
            "the column, or rename N in the model."
        )
    recorded = recorded_columns(series)
    unknown = [name for name in recorded if name not in known]
    if len(unknown) == len(recorded):
        raise ArgumentError(
            f"no column of numbers is a species or observable of {model.name}: the series has "
            f"{quoted(recorded)}. Rename one, or define it as an observable. "
            + suggestion(next(iter(recorded), ""), known)
        )
    if unknown:
        warn(
            f"the column(s) {quoted(unknown)} have no effect, since {model.name} has no species or "
            "observable of that name. Rename them, or leave them out.",
            UserWarning,
        )
    return series, [name for name in known if name in recorded]


def recordings(
    model: Model,
    samples: Stretches,
    size: object,
    initial: Mapping[str, object] | None = None,
    noisy: Sequence[str] = (),
) -> Iterator[Recording]:
    """A recording for each size of group, and for each set of conserved totals."""
    counts = _recorded_counts(model, samples, noisy)
    sizes = _sizes(model, samples, size, counts)
    if initial is not None and samples.times.min() < 0:
        raise ArgumentError("`initial` is the state at time zero, but some times are negative.")
    for n in np.unique(sizes):
        system = prepare(model, n or None, initial)
        _check_supported(system)
        whole_size = Recording(system, samples[sizes == n], tuple(noisy), initial is not None)
        if counts is None or (n and model.keeps_total and not model.initial and _is_full(system)):
            yield whole_size
            continue
        lattice, labels = system.lattice, whole_size.samples.labels
        starts = counts[sizes == n][whole_size.samples.firsts]
        totals = (starts - starts[:, lattice.free] @ lattice.slopes).round(3)
        _, examples, kinds = np.unique(totals, axis=0, return_index=True, return_inverse=True)
        for kind, example in enumerate(examples):
            start = starts[example].round().clip(0).astype(np.int64)
            yield whole_size.only(kinds[labels] == kind).starting_at(start)


@dataclass
class KnownStart:
    model: Model
    size: object
    initial: Mapping[str, object]
    noisy: Sequence[str]
    is_used: bool = False

    def __call__(self, firsts: Stretches) -> Floats:
        """[trial, column]: what would have been recorded at time zero."""
        self.is_used, counts = True, _recorded_counts(self.model, firsts, self.noisy)
        sizes, values = _sizes(self.model, firsts, self.size, counts), np.empty(firsts.values.shape)
        for n in np.unique(sizes):
            system = prepare(self.model, n or None, self.initial)
            _check_supported(system)
            start = Recording(system, firsts)
            values[sizes == n] = start.evaluate(start.measured, system.initial.astype(float), {})
        return values


def with_events_marked(groups: Sequence[Recording], samples: Stretches) -> Stretches:
    """`samples` are those of all the groups, whose reactions show what one event can do."""
    found = [group.jumps() for group in groups]
    columns = found[0][0]
    if not columns:
        return recognised(samples, np.flatnonzero(groups[0].is_exact).tolist())
    jumps = np.hstack([each for own, each in found if own == columns])
    return recognised(samples, columns, np.unique(jumps.T, axis=0))


def _check_supported(system: System) -> None:
    what = "inference from a series"
    system.refuse_events(what)
    system.refuse_time(what)
    system.refuse_timed_observables(what)
    system.require_jumps(what)
    for message in system.assumptions():
        diagnose("ok", message)


def _is_full(system: System) -> bool:
    """Whether the total is all that the reactions conserve."""
    return system.lattice.dimension == len(system.initial) - 1


def _recorded_counts(model: Model, samples: Stretches, noisy: Sequence[str]) -> Floats | None:
    if not set(model.species) <= set(samples.columns) - set(noisy):
        return None
    return samples.values[:, [samples.columns.index(name) for name in model.species]]


def _sizes(model: Model, samples: Stretches, size: object, counts: Floats | None) -> Floats:
    """N at each sample, or zero where there is none."""
    sizes = samples.sizes.copy()
    for recorded in np.unique(sizes[~np.isnan(sizes)]):
        whole("the column N", recorded)
        if size is not None and recorded != whole("the size N", size):
            raise ArgumentError(
                f"the size is {size}, but the column N has {recorded:g}. Leave the size out."
            )
    if size is not None:
        sizes[:] = whole("the size N", size)
    if counts is not None and model.keeps_total and model.needs_size and not model.initial:
        totals = counts.sum(axis=1).round()
        sizes = np.where(np.isnan(sizes), totals[samples.firsts][samples.labels], sizes)
        for sample in np.flatnonzero(totals != sizes)[:1]:
            raise ArgumentError(
                f"the counts {samples.describe(sample)} add up to {totals[sample]:g}, but the "
                f"reactions keep the total at N = {sizes[sample]:g}. Correct the size, give each "
                "sample's in a column N, or allow for miscounts with `noise`."
            )
    return np.nan_to_num(sizes)
