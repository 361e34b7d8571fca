"""One bidirectional LSTM layer and its gradients, in NumPy, for a batch of sentences of one length.

Inside, arrays are [time, direction, sentence, unit]; the backward direction simply gets its input reversed.
"""

from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, inlined, kernel


class Trace(NamedTuple):
    """What the backward pass needs."""

    inputs: Floats  # [direction, time x sentence, unit]
    gates: Floats  # The tanh of each gate's input: in, forget, out, and the new value. A sigmoid is (tanh + 1) / 2.
    cells: Floats  # These two have a first row of zeros, before the first word.
    hidden: Floats
    squashed: Floats  # The tanh of the cells.


def forward(x: Floats, w_input: Floats, w_hidden: Floats, bias: Floats) -> tuple[Floats, Trace]:
    """From [time, sentence, unit] to [time, sentence, both directions' units]."""
    times, batch, size = len(x), x.shape[1], w_hidden.shape[1]
    inputs = np.stack([x, x[::-1]]).reshape(2, times * batch, -1)
    driven = (inputs @ w_input).reshape(2, times, batch, -1)
    gates = np.empty((times, 2, batch, 4 * size), x.dtype)
    cells, hidden = np.zeros((2, times + 1, 2, batch, size), x.dtype)
    squashed = np.empty((times, 2, batch, size), x.dtype)
    for time, gate in enumerate(gates):
        np.matmul(hidden[time], w_hidden, out=gate)
        _add(gate, driven, time, bias)
        np.tanh(gate, out=gate)
        _next_cell(gate.reshape(2 * batch, 4, size), cells[time].reshape(-1, size), cells[time + 1].reshape(-1, size))
        np.tanh(cells[time + 1], out=squashed[time])
        _next_hidden(
            gate.reshape(2 * batch, 4, size), squashed[time].reshape(-1, size), hidden[time + 1].reshape(-1, size)
        )
    return np.concatenate([hidden[1:, 0], hidden[:0:-1, 1]], axis=-1), Trace(inputs, gates, cells, hidden, squashed)


def backward(gradient: Floats, trace: Trace, w_input: Floats, w_hidden: Floats) -> tuple[Floats, list[Floats]]:
    """The gradient for `x`, and those for the three weights."""
    times, _, batch, size = trace.squashed.shape
    from_above = np.stack([gradient[:, :, :size], gradient[::-1, :, size:]], axis=1)
    d_gates = np.empty((2, times, batch, 4 * size), gradient.dtype)
    d_hidden, d_cell = np.zeros((2, 2, batch, size), gradient.dtype)
    transposed = np.ascontiguousarray(w_hidden.transpose(0, 2, 1))
    for time in range(times - 1, -1, -1):
        d_hidden += from_above[time]
        for way in (0, 1):
            gate, d_gate = trace.gates[time, way].reshape(batch, 4, size), d_gates[way, time].reshape(batch, 4, size)
            _step_back(gate, trace.cells[time, way], trace.squashed[time, way], d_hidden[way], d_cell[way], d_gate)
        np.matmul(d_gates[:, time], transposed, out=d_hidden)
    flat = d_gates.reshape(2, times * batch, -1)
    earlier = trace.hidden[:-1].transpose(1, 0, 2, 3).reshape(2, times * batch, size)
    d_inputs = (flat @ w_input.transpose(0, 2, 1)).reshape(2, times, batch, -1)
    weights = [trace.inputs.transpose(0, 2, 1) @ flat, earlier.transpose(0, 2, 1) @ flat, flat.sum(axis=1)]
    return d_inputs[0] + d_inputs[1, ::-1], weights


_HALF, _ONE = np.float32(0.5), np.float32(1)


@kernel
def _add(gate: Floats, driven: Floats, time: int, bias: Floats) -> None:
    for way in range(2):
        for row in range(gate.shape[1]):
            for unit in range(gate.shape[2]):
                gate[way, row, unit] += driven[way, time, row, unit] + bias[way, unit]


@kernel
def _next_cell(gate: Floats, cell: Floats, new: Floats) -> None:
    for row in range(len(cell)):
        for unit in range(cell.shape[1]):
            kept = (gate[row, 1, unit] + _ONE) * cell[row, unit]
            new[row, unit] = _HALF * (kept + (gate[row, 0, unit] + _ONE) * gate[row, 3, unit])


@kernel
def _next_hidden(gate: Floats, squashed: Floats, new: Floats) -> None:
    for row in range(len(new)):
        for unit in range(new.shape[1]):
            new[row, unit] = _HALF * (gate[row, 2, unit] + _ONE) * squashed[row, unit]


@kernel
def _step_back(
    gate: Floats, before: Floats, squashed: Floats, d_hidden: Floats, d_cell: Floats, d_gate: Floats
) -> None:
    """Short loops over few arrays, which the compiler can make into vector instructions."""
    for row in range(len(before)):
        into, forget, out, value = gate[row, 0], gate[row, 1], gate[row, 2], gate[row, 3]
        cell, above, tanh = d_cell[row], d_hidden[row], squashed[row]
        for unit in range(len(cell)):
            cell[unit] += above[unit] * _HALF * (out[unit] + _ONE) * (_ONE - tanh[unit] * tanh[unit])
        _through_gate(d_gate[row, 0], cell, value, into)
        _through_gate(d_gate[row, 1], cell, before[row], forget)
        _through_gate(d_gate[row, 2], above, tanh, out)
        d_value = d_gate[row, 3]
        for unit in range(len(cell)):
            d_value[unit] = cell[unit] * _HALF * (into[unit] + _ONE) * (_ONE - value[unit] * value[unit])
        for unit in range(len(cell)):
            cell[unit] *= _HALF * (forget[unit] + _ONE)


@inlined
def _through_gate(result: Floats, gradient: Floats, gated: Floats, gate: Floats) -> None:
    for unit in range(len(result)):
        result[unit] = gradient[unit] * gated[unit] * _HALF * (_ONE - gate[unit] * gate[unit])
