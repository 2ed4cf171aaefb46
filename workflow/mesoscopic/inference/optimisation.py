"""The log likelihood as a function of the free parameters, and its maximisation."""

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

_NEGLIGIBLE = 1e-3  # a gain in log likelihood


class Point(NamedTuple):
    value: float
    """The log likelihood."""
    at: Floats


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    parts: Sequence[Likelihood]
    names: Sequence[str]
    lower: Floats
    upper: Floats
    fixed: Values
    """The measurement errors that are not free."""

    def values(self, at: Floats) -> dict[str, float]:
        return {**self.fixed, **dict(zip(self.names, at.tolist(), strict=True))}

    def __call__(self, at: Floats) -> float:
        return sum(part(self.values(at)) for part in self.parts)

    def with_gradient(self, at: Floats, units: Floats) -> tuple[float, Floats]:
        """`units` are sizes below which a parameter is as good as zero."""
        tangents = [part.tangent(self.values(at)) for part in self.parts]
        value, gradient = sum(tangent.log_likelihood for tangent in tangents), np.zeros(len(at))
        if not np.isfinite(value):
            return -np.inf, gradient
        for index, step in enumerate(np.diag(1e-5 * np.maximum(np.abs(at), units))):
            ends = self.inside(at + step), self.inside(at - step)
            ahead, behind = (sum(t.nearby(self.values(end)) for t in tangents) for end in ends)
            gradient[index] = (ahead - behind) / (ends[0] - ends[1])[index]
        return (value, gradient) if np.isfinite(gradient).all() else (-np.inf, np.zeros(len(at)))

    def check_cost(self, at: Floats) -> None:
        for part in self.parts:
            part.check_cost(self.values(at))

    def inside(self, at: Floats) -> Floats:
        return np.clip(at, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class Transform:
    """Coordinates u = asinh(parameter / unit): logarithmic far from zero, yet able to reach it."""

    likelihood: LogLikelihood
    units: Floats

    def coordinates(self, at: Floats) -> Floats:
        return np.arcsinh(at / self.units)

    def parameters(self, u: Floats) -> Floats:
        low, high = self.bounds
        at = self.units * np.sinh(np.clip(u, -200, 200))
        at = np.where(u <= low + 1e-9, self.likelihood.lower, at)
        return np.where(u >= high - 1e-9, self.likelihood.upper, at)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.coordinates(self.likelihood.lower), self.coordinates(self.likelihood.upper)

    def with_gradient(self, u: Floats) -> tuple[float, Floats]:
        """Parameters at which the likelihood would take too long count as impossible."""
        at = self.parameters(u)
        try:
            value, gradient = self.likelihood.with_gradient(at, self.units)
        except LimitError:
            return -np.inf, np.zeros(len(u))
        return value, gradient * np.hypot(at, self.units)


@dataclass(frozen=True, eq=False)
class Maximum:
    point: Point
    transform: Transform
    information: Floats
    """Minus the Hessian of the log likelihood, by the parameters."""
    is_converged: bool = True

    @cached_property
    def curvature(self) -> Floats:
        """The information in transformed coordinates, made positive definite."""
        stretch = np.hypot(self.point.at, self.transform.units)
        sizes, axes = np.linalg.eigh(self.information * np.outer(stretch, stretch))
        return axes * np.maximum(np.abs(sizes), 0.25) @ axes.T

    def maximise(
        self,
        start: Floats,
        moving: Sequence[int],
        tolerance: float,
        ceiling: Floats | float = np.inf,
    ) -> Point:
        """The maximum from the coordinates `start`, over only those that are `moving`."""
        low, high = self.transform.bounds
        high = np.minimum(high, ceiling)
        start = np.clip(start, low, high)
        if not moving:
            return Point(self.transform.with_gradient(start)[0], start)
        # With the curvature divided out, the optimiser's first step is Newton's.
        basis = np.zeros((len(start), len(moving)))
        basis[moving] = np.linalg.inv(np.linalg.cholesky(self.curvature[np.ix_(moving, moving)])).T
        best = Point(-np.inf, start)

        def objective(x: Floats) -> tuple[float, Floats]:
            nonlocal best
            u = np.clip(start + basis @ x, low, high)
            value, gradient = self.transform.with_gradient(u)
            if value > best.value:
                best = Point(value, u)
            return min(self.point.value - value, 1e15), -gradient @ basis

        # The constraints also keep any one search within a factor of some hundreds.
        walls = np.vstack([basis[moving], -basis[moving]])
        room = np.minimum(np.r_[(start - low)[moving], (high - start)[moving]], 6.0)
        inside = {"type": "ineq", "fun": lambda x: room + walls @ x, "jac": lambda x: walls}
        options = {"ftol": tolerance, "maxiter": 60}
        origin = np.zeros(len(moving))
        minimize(objective, origin, jac=True, method="SLSQP", constraints=inside, options=options)
        return best


def rescale_rates(likelihood: LogLikelihood, start: Floats, is_rate: Floats) -> Floats:
    """Scale all the rates together, since a model's own may be in another unit of time."""

    def scaled(power: int) -> float:
        try:
            return likelihood(likelihood.inside(start * 4.0 ** (power * is_rate)))
        except LimitError:
            return -np.inf

    values = {0: scaled(0)}
    for direction in (-1, 1):
        for power in range(direction, 14 * direction, direction):
            best = max(values.values())
            values[power] = scaled(power)
            # Rates that are far too fast all look alike, so going down a tie is no reason to stop.
            if values[power] < best - 1e-3 or (direction > 0 and values[power] <= best + 1e-3):
                break
        if max(values.values()) > values[0] + 1:
            break
    enough = max(values.values()) - 1
    power = min((power for power in values if values[power] >= enough), key=abs)
    return likelihood.inside(start * 4.0 ** (power * is_rate))


def rough_maximum(likelihood: LogLikelihood, start: Floats, units: Floats) -> Floats:
    """A first approximation to the maximum, by L-BFGS-B from a distant start."""
    transform = Transform(likelihood, units)
    samples = sum(len(part.recording.samples) for part in likelihood.parts)
    origin, (low, high) = transform.coordinates(start), transform.bounds
    first = likelihood(start)

    def objective(u: Floats) -> tuple[float, Floats]:
        value, gradient = transform.with_gradient(u)
        # A gentle penalty lets the line search step back by a useful amount.
        loss = (first - value) / samples if np.isfinite(value) else 1.0
        return loss, -gradient / samples

    bounds = list(zip(np.maximum(low, origin - 9), np.minimum(high, origin + 9), strict=True))
    options = {"ftol": 0.01 / samples, "gtol": 0.1 / samples, "maxiter": 200}
    found = minimize(objective, origin, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return transform.parameters(found.x)


def refine_maximum(likelihood: LogLikelihood, start: Floats, units: Floats) -> Maximum:
    """From near the maximum, estimate the Hessian and maximise, until that gains nothing."""
    maximum = _with_hessian(likelihood, start, units)
    for _ in range(12):
        transform, everything = maximum.transform, list(range(len(start)))
        value, u = maximum.maximise(transform.coordinates(maximum.point.at), everything, 1e-7)
        gain = value - maximum.point.value
        if gain > 0:
            maximum = _with_hessian(likelihood, transform.parameters(u), transform.units)
        if gain < 50 * _NEGLIGIBLE:
            return maximum
    return Maximum(maximum.point, maximum.transform, maximum.information, is_converged=False)


def _with_hessian(likelihood: LogLikelihood, at: Floats, units: Floats) -> Maximum:
    """The Hessian, from gradients a small fraction of a standard error apart."""
    value, gradient = likelihood.with_gradient(at, units)
    information, widths = np.zeros((len(at), len(at))), np.maximum(np.abs(at), units)
    for index, axis in enumerate(np.eye(len(at))):
        step = max(1e-4 * abs(at[index]), 1e-2 * units[index])
        for _ in range(5):
            moved = likelihood.inside(at + step * axis)
            if moved[index] == at[index]:
                moved = likelihood.inside(at - step * axis)
            change = gradient - likelihood.with_gradient(moved, units)[1]
            information[index] = change / (moved - at)[index]
            fraction = step * np.sqrt(abs(information[index, index]))
            if 1e-4 < fraction < 0.05 or (fraction < 1e-4 and step >= 0.01 * abs(at[index]) > 0):
                break
            step *= np.clip(0.01 / max(fraction, 1e-300), 1e-3, 30)
        if fraction > 1e-4:
            widths[index] = step / fraction
    symmetric = (information + information.T) / 2
    return Maximum(Point(value, at), Transform(likelihood, widths), symmetric)
