"""Fixed points of the drift, their stability, and the linear noise around them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from mesoscopic.model.lattice import Floats

Field = Callable[[Floats], Floats]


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


def find_roots(drift: Field, jacobian: Field, starts: Floats) -> list[Floats]:
    """The distinct roots that Newton's method finds from `starts`, which has a column each."""
    points, size = starts.copy(), len(starts)
    for _ in range(100):
        slopes = np.nan_to_num(jacobian(points).T.reshape(-1, size, size), posinf=0, neginf=0)
        with np.errstate(all="ignore"):
            step = (np.linalg.pinv(slopes) @ drift(points).T[..., None])[..., 0].T
            points = points - step
            settled = np.abs(step).max(axis=0) < 1e-12 * (1 + np.abs(points).max(axis=0))
        if (settled | ~np.isfinite(points).all(axis=0)).all():
            break
    with np.errstate(all="ignore"):
        scale = np.abs(slopes).max(axis=(1, 2)) * (1 + np.abs(points).max(axis=0))
        found = settled & (np.abs(drift(points)).max(axis=0) <= 1e-9 * scale + 1e-15)
    roots: list[Floats] = []
    for point in points.T[found]:
        known = np.reshape(roots, (-1, size))
        if not np.isclose(point, known, rtol=1e-5, atol=1e-5).all(axis=1).any():
            roots.append(np.where(np.abs(point) < 1e-12, 0.0, point))
    return sorted(roots, key=lambda root: tuple(root.round(8)))


def linearise(
    jacobian: Floats, diffusion: Floats, typical_rate: float
) -> tuple[np.ndarray, str, Floats | None]:
    """Eigenvalues, stability, and the Σ that solves JΣ + ΣJᵀ + B = 0 if the point is stable."""
    eigenvalues = np.sort(np.linalg.eigvals(jacobian))
    growth = np.where(np.abs(eigenvalues.real) > 1e-8 * typical_rate, eigenvalues.real, 0)
    if (growth < 0).all():
        return eigenvalues, "stable", scipy.linalg.solve_continuous_lyapunov(jacobian, -diffusion)
    if (growth > 0).any():
        return eigenvalues, "saddle" if (growth < 0).any() else "unstable", None
    return eigenvalues, "marginal", None
