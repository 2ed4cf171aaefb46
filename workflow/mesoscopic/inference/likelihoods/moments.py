"""The mean and covariance of the state some time after it was at a point, for many points at once.

They follow dm = E[f] dt and dΣ = (E[f (x − m)ᵀ] + its transpose + E[B]) dt, for the drift f and the
diffusion matrix B. Each expectation is a mean over two points along each axis of Σ. At √d standard
deviations that is exact for a cubic under a normal distribution. Close to m it is the linear noise
approximation. Arrays have the free species first and the points last.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic.inference.recording import Recording, Values
from mesoscopic.model.diffusion import noises
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import report

_NUDGE = 1e-2  # counts


class Step(NamedTuple):
    mean: Floats
    covariance: Floats
    gain: Floats
    """The derivative of the mean by the starting point. It has no columns unless it is wanted."""


class Moments:
    def __init__(self, recording: Recording, spread: float) -> None:
        """`spread` is how many standard deviations from the mean the rates are evaluated."""
        self.recording, self.spread = recording, spread
        merged = noises(recording.system)
        self._rate_laws = [noise.forward for noise in merged] + [noise.backward for noise in merged]
        changes = np.array([noise.change for noise in merged], dtype=float)
        self._changes = changes[:, recording.system.lattice.free].T
        self._squares = self._changes[:, None] * self._changes

    def _rates(self, values: Values, points: Floats) -> tuple[Floats, Floats]:
        """The drift of each free species, and the variance of each noise."""
        rates = self.recording.evaluate(self._rate_laws, self.recording.counts(points), values)
        forward, backward = np.split(rates, 2)
        return np.tensordot(self._changes, forward - backward, 1), forward + backward

    def _along(self, values: Values, points: Floats, directions: Floats) -> Floats:
        """The Jacobian of the drift, times `directions`."""
        nudge = _NUDGE + 1e-6 * np.abs(points).min(axis=0)
        ahead = self._rates(values, points[:, None] + nudge * directions)[0]
        behind = self._rates(values, points[:, None] - nudge * directions)[0]
        return (ahead - behind) / (2 * nudge)

    def fastest(self, values: Values, points: Floats) -> float:
        """The largest rate of relaxation or growth, at a few of the points."""
        some = points[:, :: max(points.shape[1] // 40, 1)]
        with np.errstate(all="ignore"):
            jacobians = self._along(values, some, np.eye(len(some))[:, :, None])
        jacobians = np.nan_to_num(jacobians, posinf=0, neginf=0).transpose(2, 0, 1)
        return float(np.abs(np.linalg.eigvals(jacobians)).max())

    def _velocity(self, values: Values, state: Floats) -> Floats:
        """`state` has the mean, the covariance and the gain side by side."""
        d = len(state)
        mean, root, gain = state[:, 0], _cholesky(state[:, 1 : d + 1]), state[:, d + 1 :]
        around = mean[:, None] + self.spread * np.concatenate([root, -root], axis=1)
        drifts, variances = self._rates(values, around)
        along_root = (drifts[:, :d] - drifts[:, d:]) / (2 * self.spread)
        pull = np.einsum("ikn,jkn->ijn", along_root, root)
        # Only the mean of a variance is cut at zero, so that a quadratic one stays exact.
        noise = np.tensordot(self._squares, np.maximum(variances.mean(axis=1), 0), 1)
        parts = [drifts.mean(axis=1, keepdims=True), pull + pull.swapaxes(0, 1) + noise]
        if gain.size:
            parts.append(self._along(values, mean, gain))
        return np.concatenate(parts, axis=1)

    def advance(
        self, values: Values, points: Floats, intervals: Floats, steps: Ints, wants_gain: bool
    ) -> Step:
        """By Runge-Kutta steps. An adaptive solver would make the likelihood rough."""
        d, count = points.shape
        state = np.zeros((d, 1 + d + d * wants_gain, count))
        state[:, 0] = points
        state[:, d + 1 :] = np.eye(d, d * wants_gain)[:, :, None]
        lengths, total = intervals / np.maximum(steps, 1), steps.sum()
        with np.errstate(all="ignore"):
            for taken in range(steps.max()):
                going = slice(None) if taken < steps.min() else np.flatnonzero(steps > taken)
                now, h = state[..., going], lengths[going]
                first = self._velocity(values, now)
                second = self._velocity(values, now + h / 2 * first)
                third = self._velocity(values, now + h / 2 * second)
                fourth = self._velocity(values, now + h * third)
                state[..., going] = now + h / 6 * (first + 2 * (second + third) + fourth)
                report(len(h) / total)
        return Step(state[:, 0], state[:, 1 : d + 1], state[:, d + 1 :])


def _cholesky(matrices: Floats) -> Floats:
    """NumPy's would refuse a singular matrix, which every covariance here is at first."""
    root = np.zeros_like(matrices)
    for j in range(len(root)):
        rest = matrices[j:, j] - (root[j:, :j] * root[j, :j]).sum(axis=1)
        is_positive = rest[0] > 1e-12 * np.abs(matrices[j, j])
        root[j:, j] = rest / np.sqrt(np.where(is_positive, rest[0], np.inf))
    return root
