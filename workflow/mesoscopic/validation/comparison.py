"""The one test by which any estimates are held against others."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.problems.problem import Estimate
from mesoscopic.validation.policy import Policy


def critical_value(freedom: Any, comparisons: int, false_alarm_rate: float) -> Any:
    """Student's t, with the rate of false alarms shared among the comparisons (Bonferroni)."""
    from scipy.special import stdtrit  # a workflow is planned without SciPy

    return -stdtrit(freedom, false_alarm_rate / (2 * max(comparisons, 1)))


def is_significant(gaps: Any, stderr: Any, bias: Any, freedom: Any, policy: Policy) -> Any:
    """Which of `gaps` the sampling error and the allowed bias, in quadrature, do not explain."""
    noise = critical_value(freedom, np.size(gaps), policy.false_alarm_rate) * stderr
    return np.abs(gaps) > np.hypot(noise, bias)


class Gap(NamedTuple):
    estimate: Estimate
    reference: Estimate
    share: float
    """Of the scale, as is `resolution`, the standard error of the gap."""
    resolution: float
    is_significant: bool

    def is_inconclusive(self, bias: float, policy: Policy) -> bool:
        """Too wide to count as agreement, though it may not be significant."""
        return self.share > bias + policy.inconclusive_sigmas * self.resolution

    def __str__(self) -> str:
        name, value, exact = self.estimate.name, self.estimate.value, self.reference.value
        return f"{name} is {value:.4g} where the reference solution gives {exact:.4g}"


def compare(
    estimates: Iterable[Estimate], references: Iterable[Estimate], bias: float, policy: Policy
) -> list[Gap]:
    """A gap for each pair that has values and error bars. `bias` is a share of the scale."""
    pairs = [
        (ours, theirs)
        for ours, theirs in zip(estimates, references, strict=True)
        if not math.isnan(ours.value - theirs.value + ours.stderr + theirs.stderr)
    ]
    if not pairs:
        return []
    numbers = np.array([[ours[1:], theirs[1:]] for ours, theirs in pairs], dtype=float)
    value, stderr, scale, magnitude, freedom = numbers.T  # each is [side, pair]
    rounding = policy.rounding * np.maximum(magnitude[1], np.abs(value).min(axis=0))
    gaps, noise = np.abs(value[0] - value[1]), np.hypot(*stderr)
    scale = np.where(np.isfinite(scale[1]), scale[1], scale[0])
    verdicts = is_significant(gaps, noise, bias * scale + rounding, freedom.min(axis=0), policy)
    with np.errstate(all="ignore"):
        shares = np.where(scale > 0, [gaps / scale, noise / scale], np.nan)
    return [Gap(*pair, *rest) for pair, *rest in zip(pairs, *shares, verdicts, strict=True)]


def first_significant(gaps: Iterable[Gap]) -> Gap | None:
    return next((gap for gap in gaps if gap.is_significant), None)
