"""The fixed points of the mean field, their stability, and the linear noise around them."""

from dataclasses import dataclass

import numpy as np
import scipy

from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.mean_field.equilibria import Field


@dataclass(frozen=True)
class FixedPoint:
    proportions: dict[str, float]
    """By species."""
    observables: dict[str, float]
    eigenvalues: np.ndarray
    stability: str
    """'stable', 'unstable', 'saddle', or 'marginal' where the linear terms do not decide."""
    covariance: Floats | None
    """The linear noise approximation at a stable point: N times the free variables' covariance."""


def fixed_points(field: Field, size: float) -> list[FixedPoint]:
    """The isolated ones, as proportions of `size`."""
    model, points = field.system.model, []
    for root in field.fixed_points():
        counts, linear = field.counts_at(root), field.linearised(root)
        measured = field.system.evaluate([*model.observables.values()], counts)
        points.append(
            FixedPoint(
                dict(zip(model.species, (counts / size).tolist(), strict=True)),
                dict(zip(model.observables, measured.tolist(), strict=True)),
                np.sort(linear.eigenvalues),
                linear.stability,
                _covariance(field, root) / size if linear.stability == "stable" else None,
            )
        )
    return points


def _covariance(field: Field, root: Floats) -> Floats:
    """The Σ that solves JΣ + ΣJᵀ + B = 0, for the counts that a derivation leaves free."""
    diffusion = field.changes * field.equations.rates(field.values(root)) @ field.changes.T
    own = scipy.linalg.solve_continuous_lyapunov(field.jacobian(root), -diffusion.toarray())
    slopes = field.slopes[:, field.system.lattice.free]
    return slopes.T @ own @ slopes
