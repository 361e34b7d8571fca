"""The neighbours of an order in which two adjacent blocks have changed places."""

import numpy as np

from reorder.jit import Floats, Ints, kernel
from reorder.search.automaton import Automaton, order_cost

Order = tuple[int, ...]


def in_turn(order: Order, twin: list[int]) -> Order:
    """With a word's copies in their order, so that one sentence has one spelling in items."""
    first = list(range(len(order)))
    for item, before in enumerate(twin):
        first[item] = item if before < 0 else first[before]
    used = [0] * len(order)
    turned = []
    for item in order:
        turned.append(first[item] + used[first[item]])
        used[first[item]] += 1
    return tuple(turned)


@kernel
def block_swaps(automaton: Automaton, order: Ints) -> tuple[Ints, Floats]:
    """Every i < j < k, and the cost of the order once order[i:j] and order[j:k] have changed places."""
    n = len(order)
    cuts = np.empty(((n + 1) * n * (n - 1) // 6, 3), np.int64)
    costs = np.empty(len(cuts))
    swapped = order.copy()
    at = 0
    for i in range(n):
        for j in range(i + 1, n):
            for k in range(j + 1, n + 1):
                for place in range(n):
                    swapped[place] = order[i + (place + j - 2 * i) % (k - i)] if i <= place < k else order[place]
                cuts[at] = i, j, k
                costs[at] = order_cost(automaton, swapped)
                at += 1
    return cuts, costs
