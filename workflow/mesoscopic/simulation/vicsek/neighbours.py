"""The Vicsek model's innermost loop, written with LLVM's vector type.

As a Python loop it is unrolled before it can be vectorised, and runs five times slower.
"""

from typing import Any

from llvmlite import ir

from mesoscopic.simulation.kernels.deferred import intrinsic, types

TILE = 8  # particles that meet each candidate together, one to a vector lane
_VECTOR = ir.VectorType(ir.DoubleType(), TILE)
_FUSED = ("contract",)
_MASKED = ("nsz",)  # the sign of a zero is of no account, so AVX-512 may skip adding one


def _keep_rolled(back_edge: Any) -> None:
    """Unrolling adds a loop for the remainder, whose end the processor cannot predict either."""
    module = back_edge.module
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, module.add_metadata(["llvm.loop.unroll.disable"]))
    back_edge.set_metadata("llvm.loop", loop)


@intrinsic
def add_neighbours(
    _: Any, sums: Any, particles: Any, tile: Any, span: Any, shift: Any, reach: Any
) -> Any:
    """For each j in `span`, and each of the TILE particles i from the index `tile` on:

        if |position[i] − shift − position[j]|² ≤ reach:
            sums[i] += heading[j]

    `particles` has the rows x, y, cosine and sine, and `sums` has the last two.
    """
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def entry(argument: int, row: int, column: Any) -> Any:
            kind = signature.args[argument]
            array = context.make_array(kind)(context, builder, args[argument])
            index = [column.type(row), column]
            return cgutils.get_item_pointer(context, builder, kind, array, index)

        def spread(value: Any) -> Any:
            first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), TILE)(None))

        def of_tile(argument: int) -> list[Any]:
            starts = (entry(argument, row, args[2]) for row in (0, 1))
            return [builder.bitcast(start, _VECTOR.as_pointer()) for start in starts]

        position = [
            builder.fsub(builder.load(row, align=8), spread(offset))
            for row, offset in zip(of_tile(1), cgutils.unpack_tuple(builder, args[4]), strict=True)
        ]
        rows = of_tile(0)
        totals = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows]
        first, end = cgutils.unpack_tuple(builder, args[3])
        with cgutils.for_range(builder, end, start=first) as loop:
            x, y, *heading = (spread(builder.load(entry(1, row, loop.index))) for row in range(4))
            dx, dy = builder.fsub(position[0], x), builder.fsub(position[1], y)
            squared = builder.fadd(
                builder.fmul(dx, dx, flags=_FUSED), builder.fmul(dy, dy), flags=_FUSED
            )
            is_near = builder.fcmp_ordered("<=", squared, spread(args[5]))
            for total, part in zip(totals, heading, strict=True):
                added = builder.select(is_near, part, _VECTOR(None))
                builder.store(builder.fadd(builder.load(total), added, flags=_MASKED), total)
            body = builder.block
        _keep_rolled(body.terminator)
        for row, total in zip(rows, totals, strict=True):
            builder.store(builder.load(total), row, align=8)

    return types.void(sums, particles, types.int64, span, shift, reach), generate
