import itertools

import numpy as np
import pytest

from reorder.search.assignment import future_costs


@pytest.mark.parametrize("seed", range(10))
def test_future_costs_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    costs, unplaced = random.random((6, 7)) * 10, random.random((4, 6)) < 0.7
    for found, own in zip(future_costs(costs, unplaced), unplaced, strict=True):
        items = np.flatnonzero(own).tolist()
        assert np.isinf(found[~own]).all()
        for first in items:
            followers = itertools.permutations([*(item for item in items if item != first), 6])
            totals = [costs[items, chosen].sum() for chosen in followers if not np.equal(items, chosen).any()]
            assert found[first] == pytest.approx(min(totals))
