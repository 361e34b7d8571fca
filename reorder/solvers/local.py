"""He and Liang's (2011) greedy search, Local-(k, l)-Step."""

import functools
import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from reorder.jit import Floats, Ints, inlined, kernel
from reorder.lm.automaton import Automata, Automaton, automaton_at
from reorder.lm.probing import START
from reorder.solvers.base import MAX_WORDS, Batch, Solutions, Solver
from reorder.solvers.floors import SLACK, Floors, fill_floors, floors_at

_MAX_WINDOWS = 10**10  # With no pruning at all; real sentences need a minute share of these.


class Local(Solver):
    """From every first word: find the cheapest window of k more words, keep its first l, and repeat.

    A window that empties the bag also pays for </s>. The cheapest finished order wins. At most n^(k + 2) / l
    steps; windows are searched by branch and bound, and a start is dropped once it cannot win.
    """

    name = "local"
    always_spelt = ("k", "l")

    k: int = Field(ge=1, le=MAX_WORDS)
    l: int = Field(ge=1)

    @model_validator(mode="after")
    def _commits_within_the_window(self) -> Self:
        if self.l > self.k:
            raise ValueError("l cannot be above k")
        return self

    @property
    def max_words(self) -> int:
        return _max_words(self.k, self.l)

    def seconds(self, words: int) -> float:
        return 2e-6 + 1e-8 * float(_windows(words, self.k, self.l)) ** 0.7

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.unproved(batch, _solve_all(batch.automata, batch.floors, self.k, self.l))


def _windows(words: int, k: int, l: int) -> int:
    return words * sum(math.perm(left, min(k, left)) for left in range(words - 1, 0, -l))


@functools.cache
def _max_words(k: int, l: int) -> int:
    return next((words - 1 for words in range(2, MAX_WORDS + 1) if _windows(words, k, l) > _MAX_WINDOWS), MAX_WORDS)


@kernel
def _solve_all(automata: Automata, floors: Floors, k: int, l: int) -> Ints:
    offsets = automata.offsets
    orders = np.empty(offsets[-1], np.int64)
    longest = np.diff(offsets).max()
    k = min(k, longest)
    open_floors, free = np.zeros((k, np.diff(automata.state_offsets).max())), np.zeros(longest)
    stack = np.empty(k, np.int64), np.empty(k, np.int64), np.empty(k, np.int64), np.empty(k)
    # The unused items as a linked list, in item order. Place n is its head and its end.
    unused, order, promise = np.empty(longest + 1, np.int64), np.empty(longest, np.int64), np.empty(longest)
    for bag in range(len(offsets) - 1):
        automaton = automaton_at(automata, bag)
        cost, following, end, column, twin, _ = automaton
        price, to_go = floors_at(floors, automata, bag)
        n, prices = len(column), price.sum()
        if n - 1 > k:
            fill_floors(automaton, free, open_floors, k)
        for item, word in enumerate(column):
            bound = cost[START, word] + prices - price[item] + to_go[n - 1, following[START, word]]
            promise[item] = bound if twin[item] < 0 else np.inf
        best = np.inf
        while True:
            first = np.argmin(promise[:n])
            if promise[first] > best + SLACK or promise[first] == np.inf:
                break
            promise[first], order[0] = np.inf, first
            for item in range(n + 1):
                unused[item] = item + 1 if item < n else 0
            state, total, owed, placed, commit = START, 0.0, prices, 0, 1
            while True:
                for place in range(placed, placed + commit):
                    item = order[place]
                    _unlink(unused, n, item)
                    total, owed = total + cost[state, column[item]], owed - price[item]
                    state = following[state, column[item]]
                placed += commit
                if placed == n or total + owed + to_go[n - placed, state] > best + SLACK:
                    break
                if n - placed > k:
                    paid, table, size, commit, limit = free, open_floors, k, l, np.inf
                else:  # A window that closes the sentence matters only if it wins the whole search.
                    paid, table, size, commit, limit = price, to_go, n - placed, n - placed, best - total - owed + SLACK
                if not _best_window(automaton, paid, table, unused, state, size, limit, stack, order, placed):
                    break
            total += end[state]
            if placed == n and (total < best or (total == best and first < orders[offsets[bag]])):
                best = total
                for place in range(n):
                    orders[offsets[bag] + place] = order[place]
    return orders


@inlined
def _unlink(unused: Ints, head: int, item: int) -> None:
    before = head
    while unused[before] != item:
        before = unused[before]
    unused[before] = unused[item]


@inlined
def _best_window(
    automaton: Automaton,
    price: Floats,
    to_go: Floats,
    unused: Ints,
    state: int,
    size: int,
    limit: float,
    stack: tuple[Ints, Ints, Ints, Floats],
    order: Ints,
    placed: int,
) -> bool:
    """Write the cheapest window below `limit` to `order[placed:]`. Of equal ones, the first in item order."""
    cost, following, _, column, twin, _ = automaton
    items, befores, states, totals = stack
    head = len(column)
    depth, before, so_far, found = 0, head, 0.0, False
    while True:
        item = unused[before]
        if item == head:
            if depth == 0:
                return found
            depth -= 1
            before, state, so_far = items[depth], states[depth], totals[depth]
            unused[befores[depth]] = before
            continue
        total, after = so_far + cost[state, column[item]] - price[item], following[state, column[item]]
        bound = total + to_go[size - 1 - depth, after]
        if bound < limit and twin[item] != before:
            items[depth] = item
            if depth + 1 < size:
                befores[depth], states[depth], totals[depth] = before, state, so_far
                unused[before] = unused[item]
                depth, before, state, so_far = depth + 1, head, after, total
                continue
            limit, found = bound, True
            for at in range(size):
                order[placed + at] = items[at]
        before = item
