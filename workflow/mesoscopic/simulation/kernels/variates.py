"""Normal and Poisson numbers, one at a time, from a lone replicate's stream."""

import math
from typing import Any

from mesoscopic.simulation.kernels.primitives import (
    exp,
    floor,
    inlined,
    log_of,
    split_log,
    sqrt,
    unit_vector,
)
from mesoscopic.simulation.kernels.streams import next_pair

_BY_INVERSION = 12.0
_NEARLY_NORMAL = 1e5  # past this the variance is out by under 2 parts in a million


@inlined
def normal(streams: Any) -> float:
    """By Box and Muller's method."""
    first, second = next_pair(streams, 0, 1)
    return sqrt(-2.0 * log_of(*split_log(first))) * unit_vector(second - 0.5)[0]


@inlined
def poisson(mean: float, streams: Any) -> float:
    if mean >= _NEARLY_NORMAL:
        # With the skew put back. Factorials this large would lose their last digits.
        z = normal(streams)
        return floor(mean + sqrt(mean) * z + (z * z - 1.0) / 6.0 + 0.5)
    if mean >= _BY_INVERSION:
        return _by_transformed_rejection(mean, streams)
    left, drawn, term = next_pair(streams, 0, 1)[0], 0.0, exp(-mean)
    while left > term > 0.0:
        left -= term
        drawn += 1.0
        term *= mean / drawn
    return drawn


@inlined
def _by_transformed_rejection(mean: float, streams: Any) -> float:
    """Hörmann's method (1993), with his constants."""
    b = 0.931 + 2.53 * sqrt(mean)
    a, surely = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2.0)
    while True:
        u, v = next_pair(streams, 0, 1)
        from_edge = 0.5 - abs(u - 0.5)
        drawn = floor((2.0 * a / from_edge + b) * (u - 0.5) + mean + 0.43)
        if from_edge >= 0.07 and v <= surely:
            return drawn
        if drawn >= 0.0 and (from_edge >= 0.013 or v <= from_edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / from_edge**2 + b)
            if math.log(height) <= drawn * math.log(mean) - mean - math.lgamma(drawn + 1.0):
                return drawn
