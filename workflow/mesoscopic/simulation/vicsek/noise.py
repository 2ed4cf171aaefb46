"""The Vicsek model's random numbers, by SplitMix64, which can jump straight to any of them.

So each particle has its own number at each step, wherever the sort has put it.
"""

from typing import Any

import numpy as np

from mesoscopic.simulation.kernels.primitives import from_bits, inlined
from mesoscopic.simulation.kernels.streams import GOLDEN, scrambled

_ONE = np.float64(1).view(np.uint64)


@inlined
def centred_uniform(key: Any, index: Any) -> float:
    """The number at `index` in the stream that `key` names, uniform between −1/2 and 1/2."""
    return from_bits((scrambled(key + index * GOLDEN) >> np.uint64(12)) | _ONE) - 1.5
