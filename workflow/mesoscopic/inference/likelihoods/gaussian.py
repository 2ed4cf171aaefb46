"""Likelihoods for large groups and continuous values: each sample is normal, given those before.

Its mean and covariance come from integrating over the whole interval, so samples may be far apart.
Where the state is not seen exactly, a Kalman filter carries it. The cost does not depend on N.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.inference.likelihoods import loops
from mesoscopic.inference.likelihoods.base import ACCURACY, Likelihood, Residuals, Tangent
from mesoscopic.inference.likelihoods.moments import Moments
from mesoscopic.inference.recording import Recording, Values
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import stretch
from mesoscopic.simulation.kernels.cache import call_driver

_ACCURATE_STEP = 0.3  # in units of the fastest relaxation time
_STABLE_STEP = 1.0
_MOST_STEPS = 2000


class Filtered(NamedTuple):
    points: Floats
    """[free species, sample]"""
    surprises: Floats
    variances: Floats
    """[sample, column]"""


@dataclass(frozen=True, eq=False)
class Gaussian(Likelihood):
    simulator = "sde"
    recording: Recording
    points: Floats
    """[free species, sample]: the state at each sample, or a guess to linearise about."""
    guess: Values
    """The values for which the steps are chosen."""
    fineness: int = 1
    follows_filter: bool = False
    """Whether to linearise about the filter's own estimates, and not about `points`."""

    @classmethod
    def likelihoods(cls, recording: Recording, values: Values) -> list[Likelihood]:
        used = recording.readout(values).columns
        names = recording.samples.columns
        if not used:
            raise MethodError(
                f"this method needs a column that is linear in the counts, and {', '.join(names)} "
                "is not. Record a species or a sum of them.",
                "exact",
            )
        points, system = recording.likely_points(values), recording.system
        if recording.shows_state:
            return [cls(recording, points, dict(values))]
        if curved := recording.nonlinear(values):
            diagnose(
                "ok",
                f"the column(s) {', '.join(curved)} were left out, since this method reads only "
                "those that are linear in the counts.",
                "exact",
            )
        if (share := recording.share_out_of_range(values)) < 0.05:
            return [cls(recording, points, dict(values), follows_filter=True)]
        # A filter that fed on its own estimates would meet negative rates there, and turn chaotic.
        diagnose(
            "approximate",
            f"about {share:.0%} of the samples have values that no state of {system.model.name} "
            "can give, so the rates were taken at the nearest states. Check the size and the "
            "observables, or use a model with a wider range.",
        )
        nearest = recording.nearest_states(points)[:, system.lattice.free].T
        return [cls(recording, nearest.astype(float), dict(values))]

    @property
    def spread(self) -> float:
        raise NotImplementedError

    @cached_property
    def _moments(self) -> Moments:
        return Moments(self.recording, self.spread)

    @cached_property
    def _is_known(self) -> Any:
        return self.recording.known_starts(self.guess) & (not self.recording.shows_state)

    @cached_property
    def _intervals(self) -> Floats:
        samples = self.recording.samples
        intervals = samples.intervals.copy()
        intervals[samples.firsts] = self._is_known * samples.times[samples.firsts]
        return intervals

    @cached_property
    def _distinct(self) -> tuple[Any, Any]:
        """The samples whose steps must be worked out, and which of them each sample shares."""
        if not self.recording.shows_state:
            return slice(None), slice(None)
        steps = np.column_stack([np.roll(self.points, 1, axis=1).T, self._intervals])
        return np.unique(steps, axis=0, return_index=True, return_inverse=True)[1:]

    @cached_property
    def _usual_steps(self) -> Floats:
        needed = self._intervals * self._moments.fastest(self.guess, self.points) / _ACCURATE_STEP
        return self.fineness * np.maximum(np.ceil(needed), self._intervals > 0)

    def _steps(self, values: Values) -> Ints:
        """They are the same for all values near the guess, which keeps the likelihood smooth."""
        stable = np.ceil(
            self._intervals * self._moments.fastest(values, self.points) / _STABLE_STEP
        )
        steps = np.maximum(self._usual_steps, stable)[self._distinct[0]]
        operations = 100 * steps.sum() * len(self.points) * len(self.recording.system.channels)
        if steps.max() > _MOST_STEPS or operations > limits.LIKELIHOOD_OPERATIONS:
            raise LimitError(
                f"the fastest reactions relax {stable.max():,.0f} times between two samples, which "
                "is too stiff for this method. Start from slower rates, or break the series at "
                "long pauses with a row of NaN.",
                "exact",
            )
        return steps.astype(np.int64)

    def _filter(self, values: Values, about: Floats, steps: Ints) -> Filtered:
        recording, samples = self.recording, self.recording.samples
        (d, count), firsts, (distinct, shared) = about.shape, samples.firsts, self._distinct
        initial = recording.system.initial[recording.system.lattice.free, None]
        before = np.roll(about, 1, axis=1)
        if not recording.shows_state:
            before[:, firsts] = np.where(self._is_known, initial, self._usual[:, firsts])
        step = self._moments.advance(
            values, before[:, distinct], self._intervals[distinct], steps, not recording.shows_state
        )
        means, noises = step.mean.T[shared], step.covariance.transpose(2, 0, 1)[shared]
        gains = np.zeros((count, d, d)) if recording.shows_state else step.gain.transpose(2, 0, 1)
        gains[firsts] = 0
        unknown = firsts[~self._is_known]
        scale = np.abs(means[unknown])
        if (
            not recording.shows_state and recording.runs_out
        ):  # the hidden counts have moved as far as the others
            scale = 2 * np.abs(means[unknown] - initial.T).max(axis=1, keepdims=True) * np.ones(d)
        vague = 1 + scale + scale**2 / 4
        noises[unknown] = vague[:, :, None] * np.eye(d)

        columns, offset, slopes = recording.readout(values)
        recorded = samples.values[:, columns] - offset
        errors = recording.errors(values)[columns] ** 2 + self._least_variances[columns]
        results = np.zeros((count, d)), np.empty(recorded.shape), np.empty(recorded.shape)
        call_driver(
            loops.kalman,
            tuple(map(np.ascontiguousarray, (before.T, means, gains, noises))),
            tuple(map(np.ascontiguousarray, (recorded, slopes, errors))),
            results,
            (np.zeros((d, d)), np.zeros((d, d)), np.zeros(d)),
        )()
        return Filtered(results[0].T, *results[1:])

    @cached_property
    def _usual(self) -> Floats:
        return self.recording.likely_points(self.guess)

    @cached_property
    def _least_variances(self) -> Floats:
        """Without these a state that nothing leaves would have an infinite density."""
        samples = self.recording.samples
        squares = (np.diff(samples.values, axis=0)[samples.later - 1] ** 2).mean(axis=0)
        return 1e-7 * np.where(squares > 0, squares, 1.0)

    def _run(self, values: Values) -> Filtered:
        steps = self._steps(values)
        if not self.follows_filter:
            return self._filter(values, self.points, steps)
        # The filter should linearise about its own estimates, which depend on the values.
        with stretch(1 / 2):
            first = self._filter(values, self.points, steps)
            return self._filter(values, np.maximum(first.points, 0), steps)

    def check_cost(self, values: Values) -> None:
        self._steps(values)

    def __call__(self, values: Values) -> float:
        run, later = self._run(values), self.recording.samples.later
        with np.errstate(all="ignore"):
            terms = run.surprises**2 / run.variances + np.log(2 * np.pi * run.variances)
        return float(np.nan_to_num(-0.5 * terms[later].sum(), nan=-np.inf, neginf=-np.inf))

    def tangent(self, values: Values) -> Tangent:
        return Tangent(self(values), self)

    def refined(self, values: Values) -> Likelihood | None:
        points = np.maximum(self._run(values).points, 0) if self.follows_filter else self.points
        moved = replace(self, points=points, guess=dict(values))
        finer = replace(moved, fineness=2 * self.fineness)
        here, there = self(values), moved(values)
        # Rounding and steps that err alike at every sample add up, and yet move no estimate.
        enough = ACCURACY * max(1, np.sqrt(len(self.recording.samples)) / 10)
        if abs(finer(values) - there) > enough:
            return finer
        return moved if abs(there - here) > enough else None

    def residuals(self, values: Values, random: np.random.Generator) -> Residuals:
        recording, samples, run = self.recording, self.recording.samples, self._run(values)
        columns = recording.readout(values).columns
        quantiles = np.full(samples.values.shape, np.nan)
        quantiles[:, columns] = ndtr(run.surprises / np.sqrt(run.variances))
        is_still = run.variances < 2 * self._least_variances[columns]
        quantiles[:, columns] = np.where(
            is_still & (run.surprises**2 <= run.variances), np.nan, quantiles[:, columns]
        )
        quantiles[samples.is_first] = np.nan
        self._check_normality(run.points, is_still[samples.later].all(axis=1).mean())
        if not (recording.shows_state or self._is_known.all()) and recording.runs_out:
            diagnose(
                "approximate",
                "the hidden counts at the first sample are not known, and were taken to be near "
                f"the model's start, {recording.system.describe(recording.system.initial)}. Give "
                "the counts at time zero with `initial`.",
            )
        return Residuals(
            samples, quantiles, recording.nearest_states(run.points[:, samples.firsts])
        )

    def _check_normality(self, points: Floats, at_rest: float) -> None:
        """`at_rest` is the share of the steps in which nothing can happen."""
        system = self.recording.system
        moving = np.flatnonzero(system.changes.any(axis=0))
        shares = (self.recording.counts(points)[moving] < 3).mean(axis=1)
        if shares.max() > 0.05:
            diagnose(
                "approximate",
                f"{system.model.species[moving[shares.argmax()]]} is below 3 in {shares.max():.0%} "
                "of the samples, where steps are far from normal, so the estimates may be biased "
                "and their intervals too narrow.",
                "exact",
            )
        elif at_rest > 0.05:
            diagnose(
                "approximate",
                f"every rate is zero in {at_rest:.0%} of the steps, which are then far from "
                "normal, so the estimates may be biased and their intervals too narrow.",
                "exact",
            )


class Diffusion(Gaussian):
    """Rates are averaged over the spread that builds up within an interval."""

    @property
    def spread(self) -> float:
        return float(np.sqrt(len(self.points)))


class LinearNoise(Gaussian):
    """Rates are linearised along the mean-field path from each sample."""

    @property
    def spread(self) -> float:
        return 1e-2
