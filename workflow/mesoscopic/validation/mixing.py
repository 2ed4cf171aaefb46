"""Whether independent runs have come to sample one distribution.

The diagnostics are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021): split R-hat and
the effective sample size, on ranks turned into normal scores, of the draws and of their distances
from the median.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats


class Mixing(NamedTuple):
    r_hat: float = 1.0
    """The spread of all runs together over that within one: 1 if they have mixed."""
    effective_samples: float = np.inf


def mixing(draws: Floats) -> Mixing:
    """Of draws[run, time], evenly spaced and even in number."""
    halves = draws.reshape(2 * len(draws), -1)
    found = [Mixing()]
    for values in (halves, np.abs(halves - np.median(halves))):
        if np.ptp(values):
            found.append(_of_scores(_normal_scores(values)))
    return Mixing(max(m.r_hat for m in found), min(m.effective_samples for m in found))


def _normal_scores(values: Floats) -> Floats:
    """Equal values share their mean rank."""
    from scipy.special import ndtri  # a workflow is planned without SciPy

    _, which, ties = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def _of_scores(chains: Floats) -> Mixing:
    length, means = chains.shape[1], chains.mean(axis=1)
    power = np.abs(np.fft.rfft(chains - means[:, None], 2 * length)) ** 2
    autocovariance = np.fft.irfft(power.mean(axis=0))[:length] / length
    within = autocovariance[0] * length / (length - 1)
    overall = autocovariance[0] + means.var(ddof=1)
    r_hat = np.sqrt(overall / within) if within > 1e-20 * overall else np.inf

    # Geyer's rule: sum the autocorrelation in pairs, for as long as those are positive and fall.
    correlation = 1 - (within - autocovariance) / overall
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    draws_per_sample = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return Mixing(float(r_hat), chains.size / max(float(draws_per_sample), 1.0))
