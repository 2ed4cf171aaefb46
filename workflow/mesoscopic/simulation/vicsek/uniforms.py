"""NumPy's PCG64 generator inside a kernel, where the same numbers cost half as much."""

from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.kernels.deferred import intrinsic, types
from mesoscopic.simulation.kernels.primitives import inlined

Stream = NDArray[np.uint64]
"""The high and low words of the generator's state, and then those of its increment."""
_U = np.uint64
_MULTIPLIER_HIGH, _MULTIPLIER_LOW = _U(0x2360ED051FC65DA4), _U(0x4385DF649FCCF645)


def stream_of(random: np.random.Generator) -> Stream:
    """What continues from where `random` has got to."""
    now = random.bit_generator.state["state"]
    return np.array([*divmod(now["state"], 2**64), *divmod(now["inc"], 2**64)], dtype=_U)


@intrinsic
def _carry(_: Any, a: Any, b: Any, c: Any) -> Any:
    """The high word of a * b + c."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = ir.IntType(128)
        a, b, c = (builder.zext(arg, wide) for arg in args)
        total = builder.add(builder.mul(a, b), c)
        return builder.trunc(builder.lshr(total, wide(64)), args[0].type)

    return types.uint64(*[types.uint64] * 3), generate


@inlined
def draw_uniforms(stream: Stream, uniforms: Floats) -> None:
    high, low, step_high, step_low = stream[0], stream[1], stream[2], stream[3]
    for i in range(len(uniforms)):
        crossed = high * _MULTIPLIER_LOW + low * _MULTIPLIER_HIGH
        high = crossed + step_high + _carry(low, _MULTIPLIER_LOW, step_low)
        low = low * _MULTIPLIER_LOW + step_low
        mixed, turn = high ^ low, high >> _U(58)
        word = (mixed >> turn) | (mixed << (-turn & _U(63)))
        uniforms[i] = np.int64(word >> _U(11)) * 2.0**-53
    stream[0], stream[1] = high, low
