"""The log likelihood as a function of the free parameters, and the climb to its top."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from mesoscopic.errors import LimitError
from mesoscopic.inference.likelihoods.base import Likelihood
from mesoscopic.inference.recording import Values
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress

_EVALUATIONS = 30  # for each free parameter, in a usual fit with its intervals
_NEGLIGIBLE = 1e-3  # a gain in log likelihood


class Point(NamedTuple):
    height: float
    """The log likelihood."""
    at: Floats


@dataclass(frozen=True, eq=False)
class Surface:
    parts: Sequence[Likelihood]
    names: Sequence[str]
    lower: Floats
    upper: Floats
    fixed: Values
    """The measurement errors that are not free."""
    progress: Progress

    def values(self, at: Floats) -> dict[str, float]:
        return {**self.fixed, **dict(zip(self.names, at.tolist(), strict=True))}

    def height(self, at: Floats) -> float:
        return sum(part(self.values(at)) for part in self.parts)

    def with_gradient(self, at: Floats, units: Floats) -> tuple[float, Floats]:
        """`units` are sizes below which a parameter is as good as zero."""
        self.progress(1 / (_EVALUATIONS * len(at)))
        tangents = [part.tangent(self.values(at)) for part in self.parts]
        height, gradient = sum(tangent.log_likelihood for tangent in tangents), np.zeros(len(at))
        if not np.isfinite(height):
            return -np.inf, gradient
        for index, step in enumerate(np.diag(1e-5 * np.maximum(np.abs(at), units))):
            ends = self.inside(at + step), self.inside(at - step)
            ahead, behind = (sum(t.nearby(self.values(end)) for t in tangents) for end in ends)
            gradient[index] = (ahead - behind) / (ends[0] - ends[1])[index]
        return (height, gradient) if np.isfinite(gradient).all() else (-np.inf, np.zeros(len(at)))

    def inside(self, at: Floats) -> Floats:
        return np.clip(at, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Chart:
    """Coordinates u = asinh(parameter / unit): logarithmic far from zero, yet able to reach it."""

    surface: Surface
    units: Floats

    def coordinates(self, at: Floats) -> Floats:
        return np.arcsinh(at / self.units)

    def parameters(self, u: Floats) -> Floats:
        low, high = self.bounds
        at = self.units * np.sinh(np.clip(u, -200, 200))
        at = np.where(u <= low + 1e-9, self.surface.lower, at)
        return np.where(u >= high - 1e-9, self.surface.upper, at)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.coordinates(self.surface.lower), self.coordinates(self.surface.upper)

    def with_gradient(self, u: Floats) -> tuple[float, Floats]:
        """Parameters at which the likelihood would take too long count as impossible."""
        at = self.parameters(u)
        try:
            height, gradient = self.surface.with_gradient(at, self.units)
        except LimitError:
            return -np.inf, np.zeros(len(u))
        return height, gradient * np.hypot(at, self.units)


@dataclass(frozen=True, eq=False)
class Peak:
    point: Point
    chart: Chart
    information: Floats
    """Minus the Hessian of the log likelihood, by the parameters."""
    is_converged: bool = True

    @cached_property
    def curvature(self) -> Floats:
        """The information in the chart's coordinates, made steep enough to steer by."""
        stretch = np.hypot(self.point.at, self.chart.units)
        sizes, axes = np.linalg.eigh(self.information * np.outer(stretch, stretch))
        return axes * np.maximum(np.abs(sizes), 0.25) @ axes.T

    def climb(self, start: Floats, moving: Sequence[int], tolerance: float) -> Point:
        """The greatest height from the coordinates `start` if only some move, and its place."""
        low, high = self.chart.bounds
        start = np.clip(start, low, high)
        if not moving:
            return Point(self.chart.with_gradient(start)[0], start)
        # With the curvature divided out, the optimiser's first step is Newton's.
        basis = np.zeros((len(start), len(moving)))
        basis[moving] = np.linalg.inv(np.linalg.cholesky(self.curvature[np.ix_(moving, moving)])).T
        best = Point(-np.inf, start)

        def depth(x: Floats) -> tuple[float, Floats]:
            nonlocal best
            u = np.clip(start + basis @ x, low, high)
            height, gradient = self.chart.with_gradient(u)
            if height > best.height:
                best = Point(height, u)
            return min(self.point.height - height, 1e15), -gradient @ basis

        # The walls also keep any one climb within a factor of some hundreds.
        walls = np.vstack([basis[moving], -basis[moving]])
        room = np.minimum(np.r_[(start - low)[moving], (high - start)[moving]], 6.0)
        inside = {"type": "ineq", "fun": lambda x: room + walls @ x, "jac": lambda x: walls}
        options = {"ftol": tolerance, "maxiter": 60}
        origin = np.zeros(len(moving))
        minimize(depth, origin, jac=True, method="SLSQP", constraints=inside, options=options)
        return best


def common_pace(surface: Surface, start: Floats, is_rate: Floats) -> Floats:
    """Scale all the rates together, since a model's own may be in another unit of time."""

    def height(power: int) -> float:
        try:
            return surface.height(surface.inside(start * 4.0 ** (power * is_rate)))
        except LimitError:
            return -np.inf

    heights = {0: height(0)}
    for direction in (-1, 1):
        for power in range(direction, 14 * direction, direction):
            best = max(heights.values())
            heights[power] = height(power)
            # Rates that are far too fast all look alike, so going down a tie is no reason to stop.
            if heights[power] < best - 1e-3 or (direction > 0 and heights[power] <= best + 1e-3):
                break
        if max(heights.values()) > heights[0] + 1:
            break
    enough = max(heights.values()) - 1
    power = min((power for power in heights if heights[power] >= enough), key=abs)
    return surface.inside(start * 4.0 ** (power * is_rate))


def approach(surface: Surface, start: Floats, units: Floats) -> Floats:
    """Get near the top from afar."""
    chart, samples = Chart(surface, units), sum(len(p.recording.samples) for p in surface.parts)
    origin, (low, high) = chart.coordinates(start), chart.bounds
    first = surface.height(start)

    def depth(u: Floats) -> tuple[float, Floats]:
        height, gradient = chart.with_gradient(u)
        # A gentle penalty lets the line search step back by a useful amount.
        loss = (first - height) / samples if np.isfinite(height) else 1.0
        return loss, -gradient / samples

    bounds = list(zip(np.maximum(low, origin - 9), np.minimum(high, origin + 9), strict=True))
    options = {"ftol": 0.01 / samples, "gtol": 0.1 / samples, "maxiter": 200}
    found = minimize(depth, origin, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return chart.parameters(found.x)


def summit(surface: Surface, start: Floats, units: Floats) -> Peak:
    """From near the top, measure the curvature and climb, until that gains nothing."""
    peak = _survey(surface, start, units)
    for _ in range(12):
        origin = peak.chart.coordinates(peak.point.at)
        height, u = peak.climb(origin, list(range(len(start))), 1e-7)
        gain = height - peak.point.height
        if gain > 0:
            peak = _survey(surface, peak.chart.parameters(u), peak.chart.units)
        if gain < 50 * _NEGLIGIBLE:
            return peak
    return Peak(peak.point, peak.chart, peak.information, is_converged=False)


def _survey(surface: Surface, at: Floats, units: Floats) -> Peak:
    """The curvature, from gradients a small fraction of a standard error apart."""
    height, gradient = surface.with_gradient(at, units)
    information, widths = np.zeros((len(at), len(at))), np.maximum(np.abs(at), units)
    for index, axis in enumerate(np.eye(len(at))):
        step = max(1e-4 * abs(at[index]), 1e-2 * units[index])
        for _ in range(5):
            moved = surface.inside(at + step * axis)
            if moved[index] == at[index]:
                moved = surface.inside(at - step * axis)
            change = gradient - surface.with_gradient(moved, units)[1]
            information[index] = change / (moved - at)[index]
            fraction = step * np.sqrt(abs(information[index, index]))
            if 1e-4 < fraction < 0.05 or (fraction < 1e-4 and step >= 0.01 * abs(at[index]) > 0):
                break
            step *= np.clip(0.01 / max(fraction, 1e-300), 1e-3, 30)
        if fraction > 1e-4:
            widths[index] = step / fraction
    symmetric = (information + information.T) / 2
    return Peak(Point(height, at), Chart(surface, widths), symmetric)
