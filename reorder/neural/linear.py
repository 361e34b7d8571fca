"""A linear layer in 16-bit integers, for the small batches of a search on a CPU.

BLAS repacks the weights on every call, which is most of its time on tens of rows. Here they are packed once, at half
the size, and a processor does twice as many such products a cycle. A row's result does not depend on its batch.

Inputs and weights are scaled to a length under the root of 2^31, so by Cauchy and Schwarz no sum can overflow.
The error in a product of two vectors is about 1e-5 of the product of their lengths.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from reorder.jit import Floats, Ints, kernel, vectorised

_LENGTH, _LARGEST = 46_000.0, 32_767.0  # Of a scaled vector, with room for its rounding; and of one of its numbers.
_TILE_ROWS, _PANEL = 4, 16  # Inputs and outputs whose sums are held in registers.


class Rounded(NamedTuple):
    values: Ints  # [vector, unit] 16-bit, with an even number of units
    scales: Floats  # [vector] what one step stands for

    @classmethod
    def of(cls, vectors: Floats) -> "Rounded":
        return cls(*_rounded(np.ascontiguousarray(vectors, np.float32)))

    def take(self, rows: Ints) -> "Rounded":
        return Rounded(self.values[rows], self.scales[rows])


class Linear:
    def __init__(self, weights: Rounded, bias: Floats | None) -> None:
        """`weights` has a vector for each output."""
        outputs, units = weights.values.shape
        pairs = np.pad(weights.values, [(0, -outputs % _PANEL), (0, 0)]).view(np.int32)
        self._panels = np.ascontiguousarray(pairs.reshape(-1, _PANEL, units // 2).swapaxes(1, 2))
        self._scales = weights.scales
        self._bias = np.zeros(outputs, np.float32) if bias is None else np.array(bias, np.float32)

    def __call__(self, inputs: Floats) -> Floats:
        """From [row, unit] to [row, output]."""
        values, scales = Rounded.of(inputs)
        return _products(values.view(np.int32), scales, self._panels, self._scales, self._bias)


@vectorised
def _round(vector: Floats, rounded: Ints) -> float:
    squares, largest = np.float32(1e-30), np.float32(1e-30)
    for unit in range(len(vector)):
        squares += vector[unit] * vector[unit]
        largest = max(largest, abs(vector[unit]))
    steps = np.float32(min(_LENGTH / np.sqrt(squares), _LARGEST / largest))
    for unit in range(len(vector)):
        rounded[unit] = np.int32(np.rint(vector[unit] * steps))
    return float(1 / steps)


@kernel
def _rounded(vectors: Floats) -> tuple[Ints, Floats]:
    count, units = vectors.shape
    values, scales = np.zeros((count, units + units % 2), np.int16), np.empty(count, np.float32)
    for at in range(count):
        scales[at] = _round(vectors[at], values[at])
    return values, scales


@kernel
def _products(pairs: Ints, row_scales: Floats, panels: Ints, scales: Floats, bias: Floats) -> Floats:
    """`pairs` is [row, pair of units] and `panels` is [panel, pair of units, output], with two numbers in each cell."""
    rows = len(pairs)
    outputs = np.empty((rows, len(scales)), np.float32)
    sums = np.empty((_TILE_ROWS, _PANEL), np.int32)
    for panel in range(len(panels)):
        start = np.uint64(panel * _PANEL)  # Unsigned, so that the last loop needs no check for a negative index.
        width = np.uint64(min(_PANEL, len(scales) - panel * _PANEL))
        for first in range(0, rows, _TILE_ROWS):
            _tile(pairs, first, panels, panel, sums)
            for row in range(first, min(first + _TILE_ROWS, rows)):
                for at in range(width):
                    step = row_scales[row] * scales[start + at]
                    outputs[row, start + at] = np.float32(sums[row - first, at]) * step + bias[start + at]
    return outputs


@intrinsic  # type: ignore[untyped-decorator]
def _tile(typing: Any, pairs: Any, first: Any, panels: Any, panel: Any, sums: Any) -> Any:
    """Fills `sums` with one panel's products with the rows from `first`. Past the last row, it repeats that one.

    It is in LLVM's own terms, since numba has no vector types. On x86 a step is one `pmaddwd` for eight outputs.
    """
    return types.void(pairs, types.int64, panels, types.int64, sums), _tile_code


def _tile_code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    from numba.core import cgutils

    pairs, panels, sums = (context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 2, 4))
    first, panel = arguments[1], arguments[3]
    rows, length = cgutils.unpack_tuple(builder, pairs.shape)
    number, cells = ir.IntType(64), ir.VectorType(ir.IntType(32), _PANEL)

    def as_cells(pointer: Any) -> Any:
        return builder.bitcast(pointer, cells.as_pointer())

    def widened(vector: Any) -> Any:
        halves = builder.bitcast(vector, ir.VectorType(ir.IntType(16), 2 * _PANEL))
        return builder.sext(halves, ir.VectorType(ir.IntType(32), 2 * _PANEL))

    def picked(vector: Any, places: Any) -> Any:
        return builder.shuffle_vector(vector, vector, cells(list(places)))

    last = builder.sub(rows, number(1))
    wanted = [builder.add(first, number(at)) for at in range(_TILE_ROWS)]
    own_rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in wanted]
    inputs = [builder.gep(pairs.data, [builder.mul(row, length)]) for row in own_rows]
    weights = builder.gep(as_cells(panels.data), [builder.mul(panel, length)])
    totals = [cgutils.alloca_once_value(builder, cells(None)) for _ in inputs]
    with cgutils.for_range(builder, length) as loop:
        weight = widened(builder.load(builder.gep(weights, [loop.index]), align=4))
        for own, total in zip(inputs, totals, strict=True):
            pair = builder.insert_element(cells(None), builder.load(builder.gep(own, [loop.index])), number(0))
            products = builder.mul(weight, widened(picked(pair, [0] * _PANEL)))
            both = builder.add(*(picked(products, range(half, 2 * _PANEL, 2)) for half in (0, 1)))
            builder.store(builder.add(builder.load(total), both), total)
    for at, total in enumerate(totals):
        builder.store(builder.load(total), builder.gep(as_cells(sums.data), [number(at)]), align=4)
