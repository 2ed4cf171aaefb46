"""The Vicsek model's innermost loop, written with LLVM's vector type.

As a Python loop it is unrolled before it can be vectorised, and runs five times slower.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mesoscopic.simulation.kernels.primitives import intrinsic

TILE = 8  # particles that meet each candidate together, one to a vector lane
_VECTOR = ir.VectorType(ir.DoubleType(), TILE)
_FUSED = ("contract",)


def _keep_rolled(back_edge: Any) -> None:
    """Unrolling adds a loop for the remainder, whose end the processor cannot predict either."""
    module = back_edge.module
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, module.add_metadata(["llvm.loop.unroll.disable"]))
    back_edge.set_metadata("llvm.loop", loop)


@intrinsic
def add_neighbours(_: Any, tile: Any, others: Any, span: Any, shift: Any, reach: Any) -> Any:
    """For each j in `span`, and each particle i of the tile:

        if |tile[i].position − shift − others[j].position|² ≤ reach:
            tile[i].heading += others[j].heading

    Both arrays have the rows x, y, cosine and sine.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        own, rest = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 1)
        )

        def spread(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), TILE)(None))

        def other(row: int, j: Any) -> Any:
            index = [j.type(row), j]
            return spread(
                builder.load(cgutils.get_item_pointer(context, builder, others, rest, index))
            )

        start = builder.bitcast(own.data, _VECTOR.as_pointer())
        rows = [builder.gep(start, [ir.IntType(32)(row)]) for row in range(4)]
        shifts = cgutils.unpack_tuple(builder, args[3])
        position = [builder.fsub(builder.load(rows[i], align=8), spread(shifts[i])) for i in (0, 1)]
        sums = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows[2:]]
        first, end = cgutils.unpack_tuple(builder, args[2])
        with cgutils.for_range(builder, end, start=first) as loop:
            dx, dy = (builder.fsub(position[axis], other(axis, loop.index)) for axis in (0, 1))
            squared = builder.fadd(
                builder.fmul(dx, dx, flags=_FUSED), builder.fmul(dy, dy), flags=_FUSED
            )
            is_near = builder.fcmp_ordered("<=", squared, spread(args[4]))
            for row, total in enumerate(sums, start=2):
                added = builder.fadd(builder.load(total), other(row, loop.index))
                builder.store(builder.select(is_near, added, builder.load(total)), total)
            body = builder.block
        _keep_rolled(body.terminator)
        for row, total in zip(rows[2:], sums, strict=True):
            builder.store(builder.load(total), row, align=8)

    return types.void(tile, others, span, shift, reach), generate
