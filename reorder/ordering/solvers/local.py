"""He and Liang's (2011) greedy search, Local-(k, l)-Step."""

import bisect
import functools
import math
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from reorder.jit import Floats, Ints, in_place, inlined
from reorder.lm.ngrams import START
from reorder.ordering.automata import Automata, automaton_at
from reorder.ordering.solvers.base import MAX_WORDS, Batch, Solutions, Solver
from reorder.ordering.solvers.floors import Floors, fill_floors, floors_at, total_of
from reorder.search.automaton import SLACK, Automaton

_MAX_WINDOWS = 10**10  # With no pruning at all; real sentences need a minute share of these.


class _Path(NamedTuple):
    """The window's items so far, and the choices beside each. Depth 0 has all the items that are not placed."""

    item: Ints  # [depth]
    state: Ints  # Before it.
    cost: Floats
    unused: Ints  # [depth, choice] in item order
    bound: Floats  # [depth, choice] the least cost of a window that goes on so; infinite once it has been tried


class _Room(NamedTuple):
    open_floors: Floats  # For a window that leaves words over.
    no_prices: Floats
    order: Ints
    start_bound: Floats  # [item] the least cost of an order that starts with it


class Local(Solver):
    """From every first word: find the cheapest window of k more words, keep its first l, and repeat.

    A window that empties the bag also pays for </s>. The cheapest finished order wins. At most n^(k + 2) / l
    steps; windows are searched by branch and bound, and a start is dropped once it cannot win.
    """

    name = "local"
    always_shown = ("k", "l")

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
    return bisect.bisect_right(range(1, MAX_WORDS + 1), _MAX_WINDOWS, key=lambda words: _windows(words, k, l))


def _solve_all(automata: Automata, floors: Floors, k: int, l: int) -> Ints:
    longest = int(np.diff(automata.offsets).max())
    k = min(k, longest)
    room = _Room(
        open_floors=np.zeros((k, np.diff(automata.state_offsets).max())),
        no_prices=np.zeros(longest),
        order=np.empty(longest, np.int64),
        start_bound=np.empty(longest),
    )
    path = _Path(
        item=np.empty(k, np.uint32),  # Unsigned, to save the tests for a negative index.
        state=np.empty(k, np.uint32),
        cost=np.empty(k),
        unused=np.empty((k, longest), np.uint32),
        bound=np.empty((k, longest)),
    )
    orders = np.empty(automata.offsets[-1], np.int64)
    _solve_each(automata, floors, k, l, room, path, orders)
    return orders


@in_place
def _solve_each(automata: Automata, floors: Floors, k: int, l: int, room: _Room, path: _Path, orders: Ints) -> None:
    offsets = automata.offsets
    open_floors, no_prices, order, start_bound = room
    unused = path.unused[0]
    for bag in range(len(offsets) - 1):
        automaton = automaton_at(automata, bag)
        cost, following, end, column, twin, _ = automaton
        price, to_go = floors_at(floors, automata, bag)
        n, prices = len(column), total_of(price)
        if n - 1 > k:
            fill_floors(cost, following, no_prices, open_floors, k)
        for item, word in enumerate(column):
            bound = cost[START, word] + prices - price[item] + to_go[n - 1, following[START, word]]
            start_bound[item] = bound if twin[item] < 0 else np.inf
        best = np.inf
        while True:
            first, least = _least(start_bound, n)
            if least > best + SLACK or least == np.inf:
                break
            start_bound[first] = np.inf
            order[0] = first
            for item in range(n):
                unused[item] = item
            state, total = START, 0.0
            prices_left = prices
            placed, commit = 0, 1
            while True:
                for place in range(placed, placed + commit):
                    item = order[place]
                    _copy_without(unused, n - place, item, unused)
                    total += cost[state, column[item]]
                    prices_left -= price[item]
                    state = following[state, column[item]]
                placed += commit
                if placed == n or total + prices_left + to_go[n - placed, state] > best + SLACK:
                    break
                if n - placed > k:
                    paid, table = no_prices, open_floors
                    size, commit = k, l
                    limit = np.inf
                else:  # A window that closes the sentence matters only if it wins the whole search.
                    paid, table = price, to_go
                    size = commit = n - placed
                    limit = best - total - prices_left + SLACK
                if not _best_window(automaton, paid, table, state, size, limit, path, order, placed):
                    break
            total += end[state]
            if placed == n and (total < best or (total == best and first < orders[offsets[bag]])):
                best = total
                for place in range(n):
                    orders[offsets[bag] + place] = order[place]


@inlined
def _least(values: Floats, count: int) -> tuple[int, float]:
    """The first place of the least value, and that value. Here and below, selecting is faster than branching."""
    place, least = 0, np.inf
    for at in range(count):
        place = at if values[at] < least else place
        least = values[at] if values[at] < least else least
    return place, least


@inlined
def _copy_without(items: Ints, count: int, item: int, out: Ints) -> None:
    for at in range(count - 1):
        out[at] = items[np.uint64(at + (items[at] >= item))]


@inlined
def _best_window(
    automaton: Automaton,
    price: Floats,
    to_go: Floats,
    state: int,
    size: int,
    limit: float,
    path: _Path,
    order: Ints,
    placed: int,
) -> bool:
    """Write the cheapest window below `limit` to `order[placed:]`. Of equal ones, the first in item order."""
    cost, following, _, column, twin, _ = automaton
    items, states, totals, unused, bounds = path
    left = len(column) - placed
    depth, is_new, found = 0, True, False
    states[0], totals[0] = state, 0.0
    while depth >= 0:
        here, so_far, before = states[depth], totals[depth], -2
        if is_new:
            for choice in range(left - depth):
                item = unused[depth, choice]
                word = np.uint64(column[item])
                bound = (
                    so_far + cost[here, word] - price[item] + to_go[size - 1 - depth, np.uint32(following[here, word])]
                )
                bounds[depth, choice] = np.inf if twin[item] == before else bound
                before = item
        choice, bound = _least(bounds[depth], left - depth)
        item = items[depth] = unused[depth, choice]
        bounds[depth, choice] = np.inf
        is_new = bound < limit or (bound == limit and found and _is_not_after(items, depth + 1, order, placed))
        if not is_new:
            depth -= 1
        elif depth + 1 == size:
            for at in range(size):
                order[placed + at] = items[at]
            depth, limit, is_new, found = depth - 1, bound, False, True
        else:
            _copy_without(unused[depth], left - depth, item, unused[depth + 1])
            depth += 1
            states[depth] = following[here, column[item]]
            totals[depth] = so_far + cost[here, column[item]] - price[item]
    return found


@inlined
def _is_not_after(items: Ints, count: int, order: Ints, placed: int) -> bool:
    at = 0
    while at < count - 1 and items[at] == order[placed + at]:
        at += 1
    return bool(items[at] <= order[placed + at])
