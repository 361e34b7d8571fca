"""Sums over vectors of float32, for kernels."""

import numpy as np

from reorder.jit import Floats, vectorised


@vectorised
def dot(one: Floats, other: Floats) -> float:
    total = np.float32(0)
    for unit in range(len(one)):
        total += one[unit] * other[unit]
    return total  # type: ignore[return-value]


@vectorised
def add_times(total: Floats, times: np.float32, values: Floats) -> None:
    for unit in range(len(total)):
        total[unit] += times * values[unit]
