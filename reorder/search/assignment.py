"""The assignment relaxation of ordering: each word gets a follower of its own, though they may form loops."""

import numpy as np

from reorder.jit import Flags, Floats, Ints, borrowing, kernel

_FREE = -1
_ROUNDING = 1e-9


@kernel
def future_costs(costs: Floats, unplaced: Flags) -> Floats:
    """[hypothesis, item] the least cost of all that follows if that item comes next; infinite if it is placed.

    `costs` is [item, follower], where the last follower is the end. `unplaced` is [hypothesis, item].
    It is Kuhn's method with a row added at a time, by its cheapest chain of displacements: n^3 for a hypothesis.
    """
    items = unplaced.shape[1]
    futures = np.full(unplaced.shape, np.inf)
    followers = np.empty(items + 1, np.int64)
    for hypothesis in range(len(unplaced)):
        count = 0
        for item in range(items):
            followers[count] = item
            count += unplaced[hypothesis, item]
        followers[count] = items
        own = np.empty((count, count + 1))
        for row in range(count):
            for column in range(count + 1):
                own[row, column] = np.inf if row == column else costs[followers[row], followers[column]]

        holder, onward = np.full(count + 1, _FREE), np.empty(count + 1, np.int64)
        to_free = np.zeros(count + 1)
        total = 0.0
        for row in range(count):
            column = _cheapest(own[row], to_free)
            total += own[row, column] + to_free[column]
            while row != _FREE:
                row, holder[column] = holder[column], row
                column = onward[column]
            _costs_to_free(own, holder, to_free, onward)
        for column in range(count):
            futures[hypothesis, followers[column]] = total + to_free[column]
    return futures


@borrowing
def _cheapest(costs: Floats, to_free: Floats) -> int:
    best = 0
    for column in range(1, len(costs)):
        if costs[column] + to_free[column] < costs[best] + to_free[best]:
            best = column
    return best


@borrowing
def _costs_to_free(costs: Floats, holder: Ints, to_free: Floats, onward: Ints) -> None:
    """For each column, what it costs to move its holder `onward`, and so on to a free column (Bellman and Ford)."""
    for column in range(len(holder)):
        to_free[column] = 0.0 if holder[column] == _FREE else np.inf
    has_changed = True
    while has_changed:
        has_changed = False
        for column in range(len(holder)):
            if holder[column] != _FREE:
                own = costs[holder[column]]
                best = _cheapest(own, to_free)
                if own[best] + to_free[best] - own[column] < to_free[column] - _ROUNDING:
                    to_free[column], onward[column] = own[best] + to_free[best] - own[column], best
                    has_changed = True
