"""The Vicsek model's random numbers, by SplitMix64, which can jump straight to any of them.

So each particle has its own number at each step, wherever the sort has put it.
"""

from typing import Any

import numpy as np

from mesoscopic.simulation.kernels.primitives import from_bits, inlined

_U = np.uint64
_ONE = np.float64(1).view(_U)


@inlined
def centred_uniform(key: Any, index: Any) -> float:
    """The number at `index` in the stream that `key` names, uniform between −1/2 and 1/2."""
    z = key + index * _U(0x9E3779B97F4A7C15)
    z = (z ^ (z >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> _U(27))) * _U(0x94D049BB133111EB)
    z ^= z >> _U(31)
    return from_bits((z >> _U(12)) | _ONE) - 1.5
