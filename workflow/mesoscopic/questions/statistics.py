"""Estimates with error bars: from time-weighted histograms, and from passages cut short."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats

_FEWEST_SAMPLES = 10  # independent ones, in each replicate
_DRIFT_SIGMAS = 5
_FEWEST_LATE_ARRIVALS = 5


class Estimate(NamedTuple):
    value: float
    stderr: float = 0.0


@dataclass(frozen=True)
class Distribution:
    """Weights on values. A solver's have one half and one group, and so no error."""

    values: Floats
    """[row, column]"""
    weights: Floats
    """[row, half of the run, independent group of replicates]"""

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Distribution":
        """Sort the rows, and merge those that differ only by rounding."""
        from scipy.sparse import csr_array  # slow to import, and paths do without it

        mantissa, exponent = np.frexp(values)
        keys = np.ldexp((mantissa * 2.0**44).round(), exponent - 44)
        order = np.lexsort(keys.T[::-1])
        keys = keys[order]
        differs = (keys[1:] != keys[:-1]) & ~(np.isnan(keys[1:]) & np.isnan(keys[:-1]))
        firsts = np.flatnonzero(np.append(True, differs.any(axis=1)))
        merging = csr_array((np.ones(len(order)), order, np.append(firsts, len(order))))
        merged = merging @ weights.reshape(len(order), -1)
        return cls(values[order[firsts]] + 0.0, merged.reshape(-1, *weights.shape[1:]))

    @property
    def is_exact(self) -> bool:
        return self.weights.shape[1:] == (1, 1)

    def marginal(self, values: Floats) -> "Distribution":
        """The law of a function given row by row."""
        return Distribution.of(values[:, None], self.weights)

    def with_halves_apart(self) -> "Distribution":
        """Halves of runs that have mixed are independent too, which sharpens the error bars."""
        return Distribution(self.values, self.weights.reshape(len(self.values), 1, -1))

    def probabilities(self) -> tuple[Floats, Floats]:
        by_group = self.weights.sum(axis=1)
        totals = by_group.sum(axis=0)
        probability = by_group.sum(axis=1) / totals.sum()
        return probability, self._stderr(by_group - np.outer(probability, totals), totals)

    def average(self, f: Floats, halves: slice = slice(None)) -> Estimate:
        """The mean of a function given row by row: a ratio estimate over the groups."""
        by_group = self.weights[:, halves].sum(axis=1)
        totals, sums = by_group.sum(axis=0), (by_group * f[:, None]).sum(axis=0)
        with np.errstate(invalid="ignore"):
            mean = sums.sum() / totals.sum()
            return Estimate(float(mean), float(self._stderr(sums - mean * totals, totals)))

    def moments(self) -> dict[str, Estimate]:
        x = self.values[:, 0]
        mean = self.average(x)
        spread = self.average((x - mean.value) ** 2)
        # The mean's own error enters squared, which is all the error there is for a fair coin.
        spread = spread._replace(stderr=math.hypot(spread.stderr, math.sqrt(3) * mean.stderr**2))
        return {"mean": mean, "mean_abs": self.average(np.abs(x)), "var": spread}

    def doubt(self, replicates: int, negligible: float = 0.0) -> str | None:
        """Why a simulated distribution may not be the steady one, if there is a sign of that.

        Slow wandering that moves the mean by less than `negligible` is no such sign.
        """
        moments = self.moments()
        mean, variance = moments["mean"], moments["var"].value
        is_sluggish = _FEWEST_SAMPLES * replicates * mean.stderr**2 > variance
        if is_sluggish and mean.stderr > max(negligible, 1e-10 * abs(mean.value)):
            samples = variance / (replicates * mean.stderr**2)
            return f"each replicate holds only about {samples:.2g} independent samples"
        return (
            "the first and second halves of the run disagree" if self.drifts(negligible) else None
        )

    def drifts(self, negligible: float = 0.0) -> bool:
        """Whether the two halves of the run differ in mean or variance."""
        x, moments = self.values[:, 0], self.moments()
        variance, squares = moments["var"].value, (x - moments["mean"].value) ** 2
        small = max(0.01 * math.sqrt(variance), negligible), max(0.01 * variance, negligible**2)
        for f, harmless in zip((x, squares), small, strict=True):
            early, late = self.average(f, slice(0, 1)), self.average(f, slice(1, 2))
            allowed = _DRIFT_SIGMAS * math.hypot(early.stderr, late.stderr)
            if len(x) > 1 and abs(late.value - early.value) > max(allowed, harmless):
                return True
        return False

    def rarely_seen_share(self) -> float:
        """The share of the variance that lies beyond what most of the runs ever reached.

        It is scaled up where a few runs went much further, since the tail is then a heavy one and
        goes on past what any run saw.
        """
        x, by_run = self.values[:, 0], self.weights.reshape(len(self.values), -1)
        deviation = np.abs(x - self.average(x).value)
        furthest = np.where(by_run > 0, deviation[:, None], 0).max(axis=0)[by_run.any(axis=0)]
        squares = by_run.sum(axis=1) * deviation**2
        usual = np.median(furthest)
        heaviness = (furthest.max() / usual) ** 2 if usual else 1.0
        return float(heaviness * squares[deviation > usual].sum() / (squares.sum() or 1))

    def _stderr(self, residuals: Floats, totals: Floats) -> Floats:
        groups = np.count_nonzero(totals)
        factor = 0.0 if self.is_exact else groups / (groups - 1) if groups > 1 else math.nan
        return np.sqrt(factor * (residuals**2).sum(axis=-1)) / totals.sum()


def mean_passage_time(times: Floats, max_time: float) -> Estimate:
    """The mean of passage times, where NaN marks a run still under way at `max_time`.

    Dropping those would bias the mean down. Each counts as `max_time` plus the mean time still to
    go, from the rate of arrivals in the second half of that time. If too few came then to show a
    rate, the mean is unknown: early arrivals say nothing about runs caught in a metastable state.
    """
    if np.isinf(times).any():
        return Estimate(math.inf, math.nan)
    unfinished = np.isnan(times)
    influence = seen = np.where(unfinished, max_time, times)
    if unfinished.any():
        exposure, arrives_late = np.maximum(seen - max_time / 2, 0), times > max_time / 2
        if arrives_late.sum() < _FEWEST_LATE_ARRIVALS:
            return Estimate(math.nan, math.nan)
        to_go = exposure.sum() / arrives_late.sum()
        seen = seen + unfinished * to_go
        # The delta method: to_go is itself estimated from these runs.
        weight = unfinished.sum() / arrives_late.sum()
        influence = seen + weight * (exposure - to_go * arrives_late)
    spread = influence.std(ddof=1) if len(times) > 1 else math.nan
    return Estimate(float(seen.mean()), float(spread / math.sqrt(len(times))))
