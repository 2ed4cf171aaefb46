"""One random stream for each replicate.

The generator is Blackman and Vigna's xoroshiro128++. A stream's start is a hash of the seed, the
point, the method and the replicate's index, and of nothing else.
"""

import hashlib
import secrets
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mesoscopic.model import expression as ex
from mesoscopic.model import parser
from mesoscopic.model.system import System
from mesoscopic.simulation.kernels.primitives import (
    assume_no_overlap,
    from_bits,
    inlined,
    log_of,
    split_log,
    sqrt,
    unit_vector,
)

LANES = 64
VECTOR = 8  # lanes in the widest register
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # the step of SplitMix64's counter
DRAW_SIGNATURE = "float64(CPointer(float64), CPointer(uint64), int64, int64)"
_ONE = np.float64(1).view(np.uint64)
_U = np.uint64


def choose_seed(seed: object) -> int:
    return secrets.randbits(48) if seed is None else parser.seed(seed)


def stream_key(*content: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(content).encode()).digest()[:16])


def point_content(system: System) -> tuple[Any, ...]:
    """The numbers that make a point, in an order that renaming them leaves alone."""
    values = system.constants
    used = ex.names(*(reaction.rate for reaction in system.model.reactions))
    in_rates = [values[name] for name in used if name in values]
    return in_rates, sorted(values.values()), system.initial.tolist(), system.changes.tolist()


def replicate_seeds(key: int, replicates: range) -> NDArray[np.uint64]:
    """Two words for each replicate, by SplitMix64, which can jump straight to any index."""
    index = np.arange(replicates.start, replicates.stop, dtype=_U)[:, None]
    return scrambled(np.array(divmod(key, 2**64), dtype=_U) + index * GOLDEN)


@inlined
def scrambled(z: Any) -> Any:
    """SplitMix64's one-to-one mixing of a word."""
    z = (z ^ (z >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> _U(27))) * _U(0x94D049BB133111EB)
    return z ^ (z >> _U(31))


@inlined
def next_word(a: Any, b: Any) -> tuple[Any, Any, Any]:
    """64 random bits, and the generator's new state."""
    total = a + b
    word = ((total << _U(17)) | (total >> _U(47))) + a
    b ^= a
    a = ((a << _U(49)) | (a >> _U(15))) ^ b ^ (b << _U(21))
    return word, a, (b << _U(28)) | (b >> _U(36))


@inlined
def as_uniform(word: Any) -> float:
    """A number strictly between 0 and 1, from a word's leading bits."""
    return from_bits((word >> _U(12)) | _ONE) - (1.0 - 2.0**-53)


@inlined
def next_uniform(a: Any, b: Any) -> tuple[float, Any, Any]:
    word, a, b = next_word(a, b)
    return as_uniform(word), a, b


@inlined
def next_pair(streams: Any, lane: int, lanes: int) -> tuple[float, float]:
    """Two uniform numbers from one lane of streams[word, lane]."""
    first, a, b = next_uniform(streams[lane], streams[lanes + lane])
    second, streams[lane], streams[lanes + lane] = next_uniform(a, b)
    return first, second


def draw_normals(noise: Any, streams: Any, pairs: int, width: int) -> float:
    """Fill noise[2, pairs, width] by Box and Muller's method, which never has to retry."""
    assume_no_overlap()
    half, lanes = pairs * width, 1 if width == 1 else LANES
    # Three loops, because the processor overlaps short chains of operations best.
    for pair in range(pairs):
        for lane in range(width):
            i = pair * width + lane
            noise[i], noise[half + i] = next_pair(streams, lane, lanes)
    for i in range(half):
        noise[i] = -2.0 * log_of(*split_log(noise[i]))
    for i in range(half):
        cosine, sine = unit_vector(noise[half + i] - 0.5)
        radius = sqrt(noise[i])
        noise[i], noise[half + i] = radius * cosine, radius * sine
    return 0.0
