import numpy as np
import pytest

from reorder.neural.linear import Linear, Rounded


@pytest.mark.parametrize(("rows", "units", "outputs"), [(1, 1, 1), (3, 7, 5), (4, 64, 16), (9, 3072, 50)])
def test_it_is_close_to_the_product_in_floats_and_the_same_in_any_batch(rows, units, outputs):
    random = np.random.default_rng(1)
    weights, inputs = (random.standard_normal((count, units), np.float32) for count in (outputs, rows))
    inputs[0, 0], bias = 3000, random.standard_normal(outputs, np.float32)
    layer = Linear(Rounded.of(weights), bias)
    lengths = np.outer(np.linalg.norm(inputs, axis=1), np.linalg.norm(weights, axis=1))
    assert (abs(layer(inputs) - inputs @ weights.T - bias) <= 1e-4 * lengths).all()
    assert np.array_equal(layer(inputs), np.vstack([layer(row[None]) for row in inputs]))


@pytest.mark.parametrize("vector", [np.ones(16384), np.eye(1, 8)[0] * -1e9, np.ones(2), np.zeros(4)])
def test_parallel_vectors_do_not_overflow(vector):
    assert Linear(Rounded.of(vector[None]), None)(vector[None]).item() == pytest.approx(vector @ vector, rel=5e-3)
