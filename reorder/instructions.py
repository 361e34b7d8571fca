"""Small operations that numba lacks: sums of four floats at a time, prefetching, counting bits, a cheap reshape.

They are in LLVM's own terms, which it turns into what each processor has. Only compiled code can call them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

LANES = 4


def in_lanes(count: int) -> int:
    """`count`, rounded up to a length that `least_sum` and `greatest_sum` can take."""
    return count + -count % LANES


def _extreme_sum(comparison: str, start: float) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kinds, values = signature.args[0], cgutils.unpack_tuple(builder, arguments[0])
        rows = [context.make_array(kind)(context, builder, value) for kind, value in zip(kinds, values, strict=True)]
        lanes, number = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(64)

        def chosen(one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, one, other), one, other)

        kept = cgutils.alloca_once_value(builder, lanes([start] * LANES))
        with cgutils.for_range(builder, builder.udiv(rows[0].nitems, number(LANES))) as loop:
            pointers = (builder.gep(builder.bitcast(row.data, lanes.as_pointer()), [loop.index]) for row in rows)
            total, *others = (builder.load(pointer, align=8) for pointer in pointers)
            for other in others:
                total = builder.fadd(total, other)
            builder.store(chosen(builder.load(kept), total), kept)
        both = builder.load(kept)
        for places in ([2, 3, 0, 1], [1, 0, 3, 2]):
            both = chosen(both, builder.shuffle_vector(both, both, ir.VectorType(ir.IntType(32), LANES)(places)))
        return builder.extract_element(both, number(0))

    def typed(typing: Any, rows: Any) -> Any:
        if all(row.dtype == types.float64 and row.layout == "C" for row in rows):
            return types.float64(rows), code
        return None

    return intrinsic(typed)


# Of a tuple of rows of float64 with no NaN: the least, or the greatest, of the sums of the first one's columns.
least_sum, greatest_sum = _extreme_sum("<", float("inf")), _extreme_sum(">", -float("inf"))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing: Any, array: Any, place: Any) -> Any:
    """Starts to bring an item of a flat array into the processor's cache, and does not wait for it."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address, flag = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        for_reading, into_every_level, as_data = flag(0), flag(3), flag(1)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, into_every_level, as_data])

    return types.void(array, types.int64), code


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest 1."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.uint64), code


@intrinsic  # type: ignore[untyped-decorator]
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic  # type: ignore[untyped-decorator]
def as_matrix(typing: Any, flat: Any, rows: Any) -> Any:
    """`flat.reshape(rows, -1)`, for which numba would call a general routine that takes longer than a short search."""
    kind = flat.copy(ndim=2)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(flat)(context, builder, arguments[0])
        matrix = context.make_array(kind)(context, builder)
        columns = builder.udiv(array.nitems, arguments[1])
        shape, strides = [arguments[1], columns], [builder.mul(columns, array.itemsize), array.itemsize]
        context.populate_array(
            matrix, data=array.data, shape=shape, strides=strides, itemsize=array.itemsize, meminfo=array.meminfo
        )
        return impl_ret_borrowed(context, builder, kind, matrix._getvalue())

    return (kind(flat, types.int64), code) if flat.layout == "C" else None
