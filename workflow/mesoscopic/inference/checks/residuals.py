"""Checks of the one-step predictions.

Under the right model the residuals' quantiles are uniform and independent of all that came before.
So their Legendre polynomials have mean zero and no correlation with anything in the past. The first
measures whether a step went too far up, and the second whether it was too large.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtri, ndtri

from mesoscopic.model.lattice import Floats

FALSE_ALARMS = 1e-4
"""How often each check of the residuals fails for the right model."""


class Check(NamedTuple):
    name: str
    statistic: float
    limit: float
    meaning: str
    """What it means if the statistic is past the limit."""

    @property
    def passed(self) -> bool:
        return bool(self.statistic <= self.limit)


def residual_checks(name: str, quantiles: Floats, before: Floats, level: float) -> Iterator[Check]:
    """For one column. `before` is its value at the sample before each residual."""
    orders = np.arange(1, 7)
    shapes = legvander(2 * quantiles - 1, 6)[:, 1:] * np.sqrt(2 * orders + 1)
    shift, size = shapes[:, :2].T
    count = len(quantiles)

    def check(title: str, meaning: str, *pairs: tuple[Floats, Floats]) -> Check:
        squares, freedom = np.sum([_explained(*pair) for pair in pairs], axis=0)
        return Check(f"residual_{title}", squares, chdtri(max(freedom, 1), level), meaning)

    yield check(
        "law",
        f"the steps of {name} do not have the predicted distribution",
        *((shape, np.ones((count, 1))) for shape in shapes.T),
    )
    low, high = np.quantile(before, [0.01, 0.99])
    place = np.clip(2 * (before - low) / ((high - low) or 1) - 1, -1, 1)
    curves = legvander(place, 4 if count >= 100 else 1)
    yield check("drift", f"the mean step depends on {name} in another way", (shift, curves))
    yield check("noise", f"the size of a step depends on {name} in another way", (size, curves))
    yield check(
        "memory",
        f"the steps of {name} depend on earlier ones, so the series is not Markov at this interval",
        (shift, _past(shift)),
        (size, _past(size)),
    )
    parts = int(np.clip(count // 30, 1, 8))
    periods = np.eye(parts)[np.arange(count) * parts // count]
    yield check(
        "trend",
        f"the steps of {name} differ between trials, sizes or parts of the series",
        (shift, periods),
        (size, periods),
    )
    rarest = max(min(quantiles.min(), 1 - quantiles.max()), 1e-16)
    yield Check(
        "residual_outlier",
        -ndtri(rarest),
        -ndtri(level / (2 * count)),
        f"a step of {name} is far larger than the model allows",
    )


def timing_check(name: str, quantiles: Floats, intervals: Floats, level: float) -> Check:
    """If rows are written when something happens, a short interval holds too large a step."""
    shapes = legvander(2 * quantiles - 1, 2)[:, 1:] * np.sqrt([3, 5])
    ranks = np.searchsorted(np.sort(intervals), intervals) / len(intervals)
    curves = legvander(2 * ranks - 1, 2)[:, 1:]
    squares, freedom = np.sum([_explained(s, curves - curves.mean(axis=0)) for s in shapes.T], 0)
    meaning = f"the steps of {name} depend on the length of the interval in another way"
    return Check("residual_timing", squares, chdtri(max(freedom, 1), level), meaning)


def _explained(residuals: Floats, features: Floats) -> tuple[float, int]:
    """The sum of squares that a regression explains, which is χ² with so many degrees."""
    weights, _, rank, _ = np.linalg.lstsq(features, residuals, rcond=1e-8)
    return float(np.sum((features @ weights) ** 2)), int(rank)


def _past(residuals: Floats) -> Floats:
    """Sums of the residuals 1, 2, 3 to 4, 5 to 8, ... samples ago."""
    count = len(residuals)
    edges = [0, 1, *(2**k for k in range(1, 9) if 2**k <= count / 40)]
    totals = np.r_[0, residuals.cumsum()]
    return -np.diff(totals[np.maximum(np.arange(count)[:, None] - edges, 0)], axis=1)
