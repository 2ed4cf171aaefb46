"""The eigenvalues at a fixed point, and what can be told from them in spite of rounding."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from mesoscopic.model.lattice import Floats


class Linearisation(NamedTuple):
    eigenvalues: np.ndarray
    """The fastest growing first."""
    noise: Floats
    """What rounding may have added to each."""

    @property
    def growth(self) -> Floats:
        """The real parts, with zero for those that cannot be told from it."""
        real = self.eigenvalues.real
        return np.where(np.abs(real) > self.noise + 1e-10 * np.abs(self.eigenvalues), real, 0)

    @property
    def unstable(self) -> int:
        return int((self.growth > 0).sum())

    @property
    def is_singular(self) -> bool:
        return bool((np.abs(self.eigenvalues) <= self.noise).any())

    @property
    def stability(self) -> str:
        if self.unstable:
            return "saddle" if (self.growth < 0).any() else "unstable"
        return "stable" if (self.growth < 0).all() else "marginal"


def refined(jacobian: Floats, error: Floats, noise: float) -> tuple[np.ndarray, Floats]:
    """Eigenvalues and their errors, from those of the entries, where that improves on `noise`.

    A slow mode hardly moves the fast species, so its Rayleigh quotient escapes their rounding.
    """
    values, left, right = _modes(jacobian)
    with np.errstate(all="ignore"):
        left = left.conj().T / (left.conj() * right).sum(axis=0)[:, None]
        projected, overlaps = left @ (jacobian @ right), left @ right
        quotients = projected.diagonal()
        # Errors in the vectors couple each mode to the others, which is of second order.
        coupling = (projected - quotients[:, None] * overlaps) * (
            projected - overlaps * quotients
        ).T
        gaps = np.abs(quotients - quotients[:, None])
        leak = np.fmin(np.abs(coupling) / gaps, np.sqrt(np.abs(coupling)))
        np.fill_diagonal(leak, 0)
        bound = (np.abs(left) @ error @ np.abs(right)).diagonal() + 10 * leak.sum(axis=1)
    is_better = bound < noise
    best = np.where(is_better, quotients, values)
    errors, slowest = np.where(is_better, bound, noise), np.abs(best).argmin()
    if _may_be_singular(jacobian, error):  # the vectors of such a mode are too rough to show it
        errors[slowest] = max(errors[slowest], abs(best[slowest]))
    return best if values.imag.any() else best.real, errors


def _may_be_singular(jacobian: Floats, error: Floats) -> bool:
    """Whether the errors of the entries can change the determinant by as much as itself."""
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        return bool(np.trace(np.abs(np.linalg.inv(jacobian)) @ error) >= 1)
    return True


def _modes(jacobian: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eigenvalues, and left and right vectors. The inverse gives those that rounding swamps."""
    values, left, right = scipy.linalg.eig(jacobian, left=True)
    fastest = np.abs(values).max()
    with suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
        times, slow_left, slow_right = scipy.linalg.eig(np.linalg.inv(jacobian), left=True)
        is_slow = np.abs(times) > max(np.sqrt(np.abs(times).max() / fastest), 1e6 / fastest)
        swamped = np.argsort(np.abs(values))[: is_slow.sum()]
        left, right = left.astype(complex), right.astype(complex)
        values[swamped] = 1 / times[is_slow]
        left[:, swamped], right[:, swamped] = slow_left[:, is_slow], slow_right[:, is_slow]
    return values, left, right
