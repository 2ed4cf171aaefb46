"""exp(tA) p as a Poisson mixture of the distributions after 0, 1, 2, … ticks of one fast clock.

Nothing is subtracted. One sweep serves all the times, at one product with the matrix for each tick.
"""

import math

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.progress import Progress
from mesoscopic.theory.numeric.evolution.generator import EPSILON, Generator

_VALUES_IN_BLOCK = 8_000_000
_TINY = 1e-280  # arithmetic on numbers much smaller than this is slow


def uniformise(
    generator: Generator,
    start: Floats,
    length: float,
    times: Floats,
    readings: Floats,
    gauge: Floats | None,
    progress: Progress,
) -> tuple[Floats, float]:
    """The vector after `length`, and a bound on its error relative to the start, in the 1-norm.

    The vector at each of the sorted `times`, or its product with `gauge`, is added to `readings`.
    """
    jump, means = generator.jump_matrix, generator.clock * np.append(times, length)
    spread = 9 * np.sqrt(means) + 30  # the Poisson tails beyond hold less than 1e-18
    firsts, ends = np.maximum(means - spread, 0).astype(int), (means + spread).astype(int)
    block = np.empty((min(max(_VALUES_IN_BLOCK // len(start), 4), 64), len(start)))
    vector, final = start, np.zeros(len(start))
    weights: dict[int, Floats] = {}

    for tick in range(0, ends[-1], len(block)):
        for row in block:
            row[:], vector = vector, jump @ vector
        vector[np.abs(vector) < _TINY] = 0
        active = range(ends.searchsorted(tick, "right"), firsts.searchsorted(tick + len(block)))
        weights = {
            i: weights[i] if i in weights else _poisson(means[i], firsts[i], ends[i])
            for i in active
        }
        mixture = np.zeros((len(active), len(block)))
        for shares, i in zip(mixture, active, strict=True):
            part = weights[i][max(tick - firsts[i], 0) : tick + len(block) - firsts[i]]
            shares[max(firsts[i] - tick, 0) :][: len(part)] = part
        if len(times) in active:
            final += mixture[-1] @ block
            mixture = mixture[:-1]
        if len(mixture):
            seen = block if gauge is None else block @ gauge
            readings[active.start : active.start + len(mixture)] += mixture @ seen
        progress(min(len(block), ends[-1] - tick) / ends[-1])
    return final, EPSILON * ends[-1] * (2 + jump.nnz / len(start))


def _poisson(mean: float, first: int, end: int) -> Floats:
    """By ratios outwards from the mode, which keeps its digits however large the mean."""
    mode = math.floor(mean)
    above = np.cumprod(mean / np.arange(mode + 1, end))
    below = np.cumprod(np.arange(mode, first, -1) / (mean or 1))
    weights = np.concatenate([below[::-1], [1.0], above])
    return weights / weights.sum()
