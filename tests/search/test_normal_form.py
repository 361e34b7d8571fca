"""The best orders under costs of inversions, against enumeration."""

import itertools

import numpy as np
import pytest

import reorder
from reorder.search.normal_form import best_by_inversions


@pytest.mark.parametrize("n", [1, 2, 4, 6])
@pytest.mark.parametrize("count", [2, 30, 1000])
def test_the_list_is_the_top_of_all_itg_orders_ties_included(n, count):
    invert = np.triu(np.random.default_rng(n).integers(-2, 4, (n, n)), 1).astype(float)
    crossing = np.pad(invert.cumsum(axis=0).cumsum(axis=1), (1, 0))
    allowed = filter(reorder.is_itg, itertools.permutations(range(n)))
    ranked = sorted((sum(invert[b, a] for a, b in itertools.combinations(order, 2)), order) for order in allowed)
    assert best_by_inversions(crossing, count) == ranked[:count]
