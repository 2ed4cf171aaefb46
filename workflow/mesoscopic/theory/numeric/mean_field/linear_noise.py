"""Small fluctuations about a stable fixed point: dξ = J ξ dt + √B dW.

The approximation is checked against its own next order: the true rates are averaged over the
Gaussian cloud that it predicts, and the answer is worked out again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.mean_field.calculus import derivative
from mesoscopic.theory.numeric.mean_field.equilibria import Field

_SAFETY = 2.0  # for the terms of the next order that the check leaves out
_SKEW = 1.5  # the weight of the skew's rough estimate, chosen on random models
_CLOUD = 2000
_EDGEWORTH = 0.067  # the most that a unit of skewness moves a cumulative probability


class Linear(NamedTuple):
    jacobian: Floats
    diffusion: Floats
    gradient: Floats
    """Of the observable."""

    @property
    def covariance(self) -> Floats:
        return solve_continuous_lyapunov(self.jacobian, -self.diffusion)

    @property
    def variance(self) -> float:
        return float(self.gradient @ self.covariance @ self.gradient)

    def autocorrelation(self, lags: Floats) -> Floats:
        pull = self.covariance @ self.gradient
        covariances = [self.gradient @ expm(self.jacobian * lag) @ pull for lag in lags]
        return np.array(covariances) / (self.gradient @ pull)

    def power(self, frequencies: Floats) -> Floats:
        identity = np.eye(len(self.gradient))
        gains = np.array(
            [
                np.linalg.solve(1j * w * identity - self.jacobian.T, self.gradient)
                for w in frequencies
            ]
        )
        return ((gains @ self.diffusion) * gains.conj()).sum(axis=1).real


def autocorrelation(system: System, observable: Expr, lags: Floats) -> tuple[Floats, float, float]:
    """The values, the observable's variance, and an estimate of the values' absolute error."""
    return _checked(system, observable, lambda linear: linear.autocorrelation(lags), False)


def power(system: System, observable: Expr, frequencies: Floats) -> tuple[Floats, float, float]:
    """The values, the observable's variance, and an estimate of the values' relative error."""
    return _checked(system, observable, lambda linear: linear.power(frequencies), True)


def _checked(
    system: System, observable: Expr, answer: Callable[[Linear], Floats], is_relative: bool
) -> tuple[Floats, float, float]:
    field = Field(system)
    point = _stable_point(field)
    linear = _linearised(field, point, observable)
    values = answer(linear)
    with np.errstate(all="ignore"):
        cloud = _Cloud(field, point, linear)
        observed = system.evaluate([observable], field.values(cloud.points)[:-1].T)
        (gradient,), (bend,) = cloud.fitted(observed)
        if not (cloud.is_stable and np.isfinite(gradient).all()):
            return values, linear.variance, np.inf
        change = np.abs(answer(cloud.corrected(gradient)) - values)
        change /= values + 1e-300 if is_relative else 1
        (rest,) = cloud.unexplained(linear.gradient[:, None], linear.variance, bend.var())
    return values, linear.variance, _SAFETY * float(change.max() + rest)


def stationary_moments(system: System) -> tuple[Floats, Floats, float]:
    """The counts' means and covariance, and the likely error of a normal distribution of those."""
    field = Field(system)
    point, slopes = _stable_point(field), field.slopes
    mean = field.counts_at(point)
    rates = field.equations.rates(np.append(mean, 0))
    linear = Linear(field.jacobian(point), _diffusion(field, rates), slopes)
    covariance = slopes.T @ linear.covariance @ slopes
    if not (varies := covariance.diagonal() > 1e-9).any():
        raise MethodError(
            f"no count fluctuates at the stable fixed point, {system.describe(mean.round(3))}.",
            instead="exact",
        )
    slopes, variances = slopes[:, varies], covariance.diagonal()[varies]
    with np.errstate(all="ignore"):
        cloud, spreads = _Cloud(field, point, linear), np.sqrt(variances)
        if not cloud.is_stable:
            return mean, covariance, np.inf
        corrected = (slopes.T @ cloud.corrected(slopes).covariance @ slopes).diagonal()
        in_moments = np.abs(cloud.shift @ slopes) / spreads + np.abs(corrected / variances - 1)
        jumps = np.abs(field.changes.T @ slopes)
        skewness = 2 * cloud.unevenness(slopes) + rates @ jumps**3 / (rates @ jumps**2) / spreads
        errors = in_moments + cloud.unexplained(slopes, variances) + _EDGEWORTH * skewness
    # The variance that lies below a count of zero is cut off.
    clearance = mean[varies] / spreads
    cut_off = (1 + clearance) * np.exp(-(clearance**2) / 2) / np.sqrt(2 * np.pi)
    return mean, covariance, float((_SAFETY * errors + cut_off).max())


def _stable_point(field: Field) -> Floats:
    system, roots = field.system, field.fixed_points()
    stable = [root for root in roots if field.linearised(root).stability == "stable"]
    if not stable:
        raise MethodError(
            f"the mean field of {system.model.name} has no stable fixed point, so there is "
            f"nothing to expand about.",
            instead="exact",
        )
    if len(stable) == 1:
        return stable[0]
    end = field.followed()[-1]
    point = min(stable, key=lambda root: np.abs(root - end).sum())
    diagnose(
        "approximate",
        f"the mean field has {len(stable)} stable fixed points. This describes only the one at "
        f"{system.describe(field.counts_at(point).round(3))}, and leaves out switches between "
        "them.",
        instead="exact",
    )
    return point


def _linearised(field: Field, point: Floats, observable: Expr) -> Linear:
    system, counts = field.system, field.counts_at(point)
    slopes = system.evaluate(
        [derivative(observable, name) for name in system.model.species], counts
    )
    rates = field.equations.rates(np.append(counts, 0))
    linear = Linear(field.jacobian(point), _diffusion(field, rates), field.slopes @ slopes)
    if not (np.isfinite(slopes).all() and linear.variance > 0):
        raise MethodError(
            f"to first order the observable does not vary at the fixed point, "
            f"{system.describe(counts.round(3))}: it has a peak or a corner there, or nothing "
            f"moves it.",
            instead="exact",
        )
    return linear


def _diffusion(field: Field, rates: Floats) -> Floats:
    return (field.changes * rates @ field.changes.T).toarray()


class _Cloud:
    """The true rates over the Gaussian that the approximation predicts, and their linear fit."""

    def __init__(self, field: Field, point: Floats, linear: Linear) -> None:
        self.field, self.linear = field, linear
        variances, axes = np.linalg.eigh(linear.covariance)
        self._spread = axes * np.sqrt(np.maximum(variances, 1e-12 * variances.max()))
        shape = field.dimension, _CLOUD + field.dimension
        draws: np.ndarray = np.random.default_rng(0).standard_normal(shape)
        draws = np.hstack([draws, -draws])
        self._draws = np.linalg.solve(np.linalg.cholesky(draws @ draws.T / draws.shape[1]), draws)
        self.points = point[:, None] + np.vstack([self._spread @ self._draws, 0 * draws[0]])
        push = field.changes @ _finite_rates(field, self.points).mean(axis=1)
        self.shift = -np.linalg.solve(linear.jacobian, push)
        self.points[:-1] += self.shift[:, None]
        self.rates = _finite_rates(field, self.points)
        self.jacobian, self._forcing = self.fitted(field.changes @ self.rates)

    @property
    def is_stable(self) -> bool:
        is_finite = np.isfinite(self.jacobian).all()
        return bool(is_finite and np.linalg.eigvals(self.jacobian).real.max() < 0)

    def fitted(self, values: Floats) -> tuple[Floats, Floats]:
        """The slopes of each row, and what they leave over."""
        centred = values - values.mean(axis=1, keepdims=True)
        along_axes = centred @ self._draws.T / self._draws.shape[1]
        return np.linalg.solve(self._spread.T, along_axes.T).T, centred - along_axes @ self._draws

    def corrected(self, gradient: Floats) -> Linear:
        return Linear(self.jacobian, _diffusion(self.field, self.rates.mean(axis=1)), gradient)

    def unevenness(self, gradients: Floats) -> Floats:
        """How much the noise varies with the state, along each column."""
        noise = ((self.field.changes.T @ gradients) ** 2).T @ self.rates
        return noise.std(axis=1) / np.where(noise.any(axis=1), np.abs(noise.mean(axis=1)), 1)

    def unexplained(
        self, gradients: Floats, variances: Floats | float, bend: float = 0.0
    ) -> Floats:
        """The share of the variance along each column that no linear fit can give."""
        response = np.linalg.solve(self.linear.jacobian.T, gradients).T @ self._forcing
        curvature = (bend + response.var(axis=1)) / variances
        # Uneven noise skews the cloud, and the curvature acts on that skew.
        return curvature + _SKEW * np.sqrt(curvature) * self.unevenness(gradients)


def _finite_rates(field: Field, points: Floats) -> Floats:
    """The rates of the finite group, in which X(X − 1) is not X²."""
    values = field.values(points)
    rates = field.equations.rates(values)
    for row, reaction in enumerate(field.equations.reactions):
        if reaction.constant is not None:
            rates[row] = field.system.evaluate([reaction.rate], values[:-1].T)[0]
    return rates
