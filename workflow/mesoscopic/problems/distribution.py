"""A distribution as weights on values, with error bars from independent groups of runs."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mesoscopic.errors import LimitError
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System

MOMENTS = ("mean", "mean_abs", "var")
_DECILES = np.arange(1, 10) / 10


class Average(NamedTuple):
    value: float
    stderr: float = 0.0


@dataclass(frozen=True)
class Distribution:
    """A solver's weights have one half and one group, and so no error."""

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
        return cls(values[order[firsts]] + 0.0, merged.reshape(-1, *weights.shape[1:] or (1, 1)))

    @property
    def is_exact(self) -> bool:
        return self.weights.shape[1:] == (1, 1)

    @property
    def freedom(self) -> float:
        """The degrees of freedom of its standard errors."""
        return math.inf if self.is_exact else int(self.weights.any(axis=(0, 1)).sum()) - 1

    def marginal(self, values: Floats) -> "Distribution":
        """The distribution of a function given row by row."""
        return Distribution.of(values[:, None], self.weights)

    def with_halves_apart(self) -> "Distribution":
        """Halves of runs that have mixed are independent too, which sharpens the error bars."""
        return Distribution(self.values, self.weights.reshape(len(self.values), 1, -1))

    def probabilities(self) -> tuple[Floats, Floats]:
        by_group = self.weights.sum(axis=1)
        totals = by_group.sum(axis=0)
        probability = by_group.sum(axis=1) / totals.sum()
        return probability, self._stderr(by_group - np.outer(probability, totals), totals)

    def average(self, f: np.ndarray, halves: slice = slice(None)) -> Average:
        """The mean of a function given row by row: a ratio estimate over the groups."""
        by_group = self.weights[:, halves].sum(axis=1)
        totals, sums = by_group.sum(axis=0), (by_group * f[:, None]).sum(axis=0)
        with np.errstate(invalid="ignore"):
            mean = sums.sum() / totals.sum()
            return Average(float(mean), float(self._stderr(sums - mean * totals, totals)))

    def moments(self) -> dict[str, Average]:
        x = self.values[:, 0]
        mean = self.average(x)
        spread = self.average((x - mean.value) ** 2)
        # The mean's own error enters squared, which is all the error there is for a fair coin.
        spread = spread._replace(stderr=math.hypot(spread.stderr, math.sqrt(3) * mean.stderr**2))
        return dict(zip(MOMENTS, (mean, self.average(np.abs(x)), spread), strict=True))

    def cuts(self) -> Iterator[tuple[float, float]]:
        """Where to read the cumulative distribution: a value at each decile, and a cut above it."""
        x, below = self.values[:, 0], self.weights.sum(axis=(1, 2)).cumsum()
        below /= below[-1]
        for row in np.unique(below.searchsorted(_DECILES)):
            # Runs seldom go further out than this, so their error bars would mean little there.
            if below[row] < 0.98:
                yield float(x[row]), float(x[row] + x[row + 1]) / 2

    def _stderr(self, residuals: Floats, totals: Floats) -> Floats:
        groups = np.count_nonzero(totals)
        factor = 0.0 if self.is_exact else groups / (groups - 1) if groups > 1 else math.nan
        return np.sqrt(factor * (residuals**2).sum(axis=-1)) / totals.sum()


def tally(states: np.ndarray, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct states in order, and the summed weights of each."""
    order = np.lexsort(states.T[::-1])
    firsts = np.flatnonzero(np.append(True, np.diff(states[order], axis=0).any(axis=1)))
    return states[order[firsts]], np.add.reduceat(weights[order], firsts)


def with_unvisited_states(
    system: System, tallies: list[tuple[Floats, Floats]], most_rows: float = math.inf
) -> list[tuple[Floats, Floats]]:
    """Rows of zeros, so that a table lines up with the exact one, unless there are too many."""
    lattice, model = system.lattice, system.model
    if model.events or model.variables != model.species:
        return tallies
    visited = np.max([states.max(axis=0) for states, _ in tallies], axis=0)
    caps = np.where(np.isfinite(lattice.bounds[1]), lattice.bounds[1], visited)[lattice.free]
    with suppress(LimitError):
        if np.log(caps + 1).sum() + np.log(len(tallies)) <= np.log(most_rows):
            every = lattice.states(caps, fix="")
            zeros = np.zeros((len(every), *tallies[0][1].shape[1:]))
            return [tally(np.vstack([every, s]), np.concatenate([zeros, w])) for s, w in tallies]
    return tallies
