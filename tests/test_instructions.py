"""The operations that are written in LLVM's terms, against NumPy."""

import numba
import numpy as np
import pytest

from reorder.instructions import as_matrix, count_bits, greatest_sum, in_lanes, least_sum, lowest_bit


@numba.njit
def extremes(one, other):
    return least_sum((one, other)), greatest_sum((one, other, one))


@pytest.mark.parametrize("length", [1, 4, 5, 30])
def test_sums_in_lanes(length):
    for seed in range(20):
        one, other = np.random.default_rng(seed).normal(size=(2, in_lanes(length) + 1))[:, 1:]  # Not aligned.
        assert extremes(one, other) == ((one + other).min(), (one + other + one).max())
    assert extremes(one, other + np.inf) == (np.inf, np.inf)


def test_bits_and_views():
    found = numba.njit(lambda bits, flat: (lowest_bit(bits), count_bits(bits), as_matrix(flat[2:], 2)))
    lowest, count, matrix = found(np.uint64(0b1011 << 60), np.arange(8, dtype=np.int32))
    assert (lowest, count, matrix.tolist()) == (60, 3, [[2, 3, 4], [5, 6, 7]])
