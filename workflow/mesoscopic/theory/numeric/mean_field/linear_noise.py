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


def autocorrelation(system: System, observable: Expr, lags: Floats) -> tuple[Floats, float]:
    """The values, and an estimate of their absolute error."""
    return _checked(system, observable, lambda linear: linear.autocorrelation(lags), False)


def power(system: System, observable: Expr, frequencies: Floats) -> tuple[Floats, float]:
    """The values, and an estimate of their relative error."""
    return _checked(system, observable, lambda linear: linear.power(frequencies), True)


def _checked(
    system: System, observable: Expr, answer: Callable[[Linear], Floats], is_relative: bool
) -> tuple[Floats, float]:
    field = Field(system)
    point = _stable_point(field)
    linear = _linearised(field, point, observable)
    values = answer(linear)
    with np.errstate(all="ignore"):
        corrected, unexplained = _next_order(field, point, observable, linear)
        error = np.inf
        if corrected is not None:
            change = np.abs(answer(corrected) - values) / (values + 1e-300 if is_relative else 1)
            error = _SAFETY * float(change.max() + unexplained)
    return values, error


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
    linear = Linear(field.jacobian(point), _diffusion(field, rates), field.lattice.slopes @ slopes)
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


def _next_order(
    field: Field, point: Floats, observable: Expr, linear: Linear
) -> tuple[Linear | None, float]:
    """The best linear fit over the cloud, and the share of the variance that it cannot give."""
    variances, axes = np.linalg.eigh(linear.covariance)
    spread = axes * np.sqrt(np.maximum(variances, 1e-12 * variances.max()))
    draws: np.ndarray = np.random.default_rng(0).standard_normal(
        (field.dimension, _CLOUD + field.dimension)
    )
    draws = np.hstack([draws, -draws])
    draws = np.linalg.solve(np.linalg.cholesky(draws @ draws.T / draws.shape[1]), draws)

    def fitted(values: Floats) -> tuple[Floats, Floats]:
        """The slopes of each row, and what they leave over."""
        centred = values - values.mean(axis=1, keepdims=True)
        along_axes = centred @ draws.T / draws.shape[1]
        return np.linalg.solve(spread.T, along_axes.T).T, centred - along_axes @ draws

    cloud = point[:, None] + np.vstack([spread @ draws, np.zeros(draws.shape[1])])
    push = field.changes @ _finite_rates(field, cloud).mean(axis=1)
    cloud[:-1] -= np.linalg.solve(linear.jacobian, push)[:, None]
    rates = _finite_rates(field, cloud)
    jacobian, forcing = fitted(field.changes @ rates)
    (gradient,), (bend,) = fitted(field.system.evaluate([observable], field.values(cloud)[:-1].T))
    is_finite = np.isfinite(jacobian).all() and np.isfinite(gradient).all()
    if not is_finite or np.linalg.eigvals(jacobian).real.max() >= 0:
        return None, np.inf
    response = np.linalg.solve(linear.jacobian.T, linear.gradient) @ forcing
    corrected = Linear(jacobian, _diffusion(field, rates.mean(axis=1)), gradient)
    curvature = (bend.var() + response.var()) / linear.variance
    # Noise that varies with the state skews the cloud, and the curvature acts on that skew.
    noise = (field.changes.T @ linear.gradient) ** 2 @ rates
    unevenness = noise.std() / (abs(noise.mean()) or 1)
    return corrected, float(curvature + _SKEW * np.sqrt(curvature) * unevenness)


def _finite_rates(field: Field, points: Floats) -> Floats:
    """The rates of the finite group, in which X(X − 1) is not X²."""
    values = field.values(points)
    rates = field.equations.rates(values)
    for row, reaction in enumerate(field.equations.reactions):
        if reaction.constant is not None:
            rates[row] = field.system.evaluate([reaction.rate], values[:-1].T)[0]
    return rates
