"""Exact search by dynamic programming over subsets (Held and Karp 1962; He and Liang 2011)."""

from typing import NamedTuple

import numpy as np

from reorder.instructions import count_bits, lowest_bit
from reorder.jit import Floats, Ints, borrowing, in_place, inlined
from reorder.lm.ngrams import START
from reorder.ordering.automata import Automata, automaton_at, automaton_of
from reorder.ordering.solvers.base import Batch, Found, Solutions, Solver
from reorder.ordering.solvers.exact import Exact
from reorder.ordering.solvers.floors import Floors, floors_at
from reorder.search.automaton import SLACK, Automaton

MAX_DP_WORDS = 18
_ONE = np.uint64(1)
_MAX_ENTRIES = 1 << 24  # 20 bytes each.


class _Entries(NamedTuple):
    """The (set, state) pairs that are kept. A set's entries are `first[set]` to `first[set + 1]`."""

    first: Ints
    last_items: Ints  # [set] a bit for each item without which the set has entries
    of_state: Ints  # [state] its latest entry, which is the current set's unless it lies before that set's first
    state: Ints  # [entry]
    cost: Floats
    # Its place in the lexicographic list of the orders of its length. That settles ties, and gives the order at the
    # end. 18! fits in 64 bits.
    rank: Ints


class HeldKarp(Solver):
    """best(set, state) = min over the last item i and the state s before it of best(set - i, s) + cost[s, i].

    Only reachable (set, state) pairs that could still beat a greedy order are kept.
    At most 2^n x states x n steps.
    """

    name = "dp"

    @property
    def max_words(self) -> int:
        return MAX_DP_WORDS

    def seconds(self, words: int) -> float:
        return float(1e-9 * 2**words * words**2) / 2

    def solve(self, batch: Batch) -> Solutions:
        orders, gaps = _solve_all(batch.automata, batch.floors, _MAX_ENTRIES)
        for bag in np.flatnonzero(gaps).tolist():  # A dense model of high order can outgrow the table.
            found = Exact().search(automaton_of(batch.automata, bag))
            orders[batch.automata.offsets[bag] : batch.automata.offsets[bag + 1]] = found.order
            gaps[bag] = found.gap
        return Solutions(orders, gaps)

    def best_orders(self, automaton: Automaton, count: int) -> list[Found]:
        return Exact().best_orders(automaton, count)


def _solve_all(automata: Automata, floors: Floors, max_entries: int) -> tuple[Ints, Floats]:
    """The orders, and for each bag a gap of 0, or NaN if it had too many entries."""
    offsets = automata.offsets
    orders, gaps = np.empty(offsets[-1], np.int64), np.zeros(len(offsets) - 1)
    sets = 1 << int(np.diff(offsets).max())
    states = int(np.diff(automata.state_offsets).max())
    room = min(sets * states, max_entries)
    table = _Entries(
        first=np.empty(sets + 1, np.uint32),
        last_items=np.empty(sets, np.int32),
        of_state=np.empty(states, np.int64),
        state=np.empty(room, np.uint32),
        cost=np.empty(room),
        rank=np.empty(room, np.int64),
    )
    _solve_each(automata, floors, table, orders, gaps)
    return orders, gaps


@in_place
def _solve_each(automata: Automata, floors: Floors, table: _Entries, orders: Ints, gaps: Floats) -> None:
    offsets = automata.offsets
    for bag in range(len(gaps)):
        price, to_go = floors_at(floors, automata, bag)
        if not _solve(automaton_at(automata, bag), price, to_go, table, orders[offsets[bag] : offsets[bag + 1]]):
            gaps[bag] = np.nan


@borrowing
def _solve(automaton: Automaton, price: Floats, to_go: Floats, table: _Entries, order: Ints) -> bool:
    cost, following, end, column, twin, _ = automaton
    first, last_items, entry_of, states, totals, ranks = table
    n = len(column)
    ceiling = _greedy_cost(automaton, price, to_go) + SLACK
    for state in range(len(end)):
        entry_of[state] = -1
    first[0], first[1] = 0, 1
    states[0], totals[0], ranks[0] = START, 0.0, 0
    entries = 1
    for used in range(1 << n):
        last_items[used] = 0
    _offer(0, twin, last_items)
    for used in range(1, 1 << n):
        start = first[used + 1] = entries
        items = last_items[used]
        if not items:
            continue
        allowed = ceiling
        for item in range(n):
            allowed += price[item] * (used >> item & 1)
        choices = n + 1 - count_bits(used)  # The items that the set's last one was chosen among.
        while items:
            item = lowest_bit(items)
            items &= items - 1
            unused_below = count_bits(~used & ((1 << item) - 1))
            # Unsigned, to save the tests for a negative index.
            before, word = np.uint64(used ^ (1 << item)), np.uint64(column[item])
            for source in range(first[before], first[before + _ONE]):
                total = totals[source] + cost[states[source], word]
                target = np.uint32(following[states[source], word])
                if total + to_go[choices - 1, target] > allowed:
                    continue
                entry = entry_of[target]
                rank = ranks[source] * choices + unused_below
                if entry < start:
                    if entries == len(states):
                        return False
                    entry = entry_of[target] = entries
                    entries += 1
                elif total > totals[entry] or (total == totals[entry] and rank > ranks[entry]):
                    continue
                states[entry], totals[entry], ranks[entry] = target, total, rank
        first[used + 1] = entries
        if entries > start:
            _offer(used, twin, last_items)

    best, best_rank = np.inf, 0
    for entry in range(first[(1 << n) - 1], entries):
        total = totals[entry] + end[states[entry]]
        if total < best or (total == best and ranks[entry] < best_rank):
            best, best_rank = total, ranks[entry]
    _unrank(best_rank, order)
    return True


@inlined
def _offer(used: int, twin: Ints, last_items: Ints) -> None:
    """Tell each set with one more item that this one has entries. Copies of a word are used in turn."""
    for item in range(len(twin)):
        is_next = (twin[item] < 0) | (used >> max(twin[item], 0) & 1)
        last_items[used | 1 << item] |= (is_next & ~used >> item) << item


@borrowing
def _greedy_cost(automaton: Automaton, price: Floats, to_go: Floats) -> float:
    """The best of the greedy orders from each first item, less all the prices."""
    cost, following, _, column, _, _ = automaton
    n, ceiling = len(column), np.inf
    for first in range(n):
        state, total, unused, choices = START, 0.0, (1 << n) - 1, 1 << first
        least = 0.0
        for left in range(n - 1, -1, -1):
            best, least = 0, np.inf
            while choices:
                item = lowest_bit(choices)
                choices &= choices - 1
                word = np.uint64(column[item])
                bound = total + cost[state, word] - price[item] + to_go[left, np.uint32(following[state, word])]
                best, least = item if bound < least else best, min(bound, least)
            if least >= ceiling:
                break
            total += cost[state, column[best]] - price[best]
            state = following[state, column[best]]
            unused = choices = unused ^ 1 << best
        ceiling = min(ceiling, least)
    return ceiling


@inlined
def _unrank(rank: int, order: Ints) -> None:
    """Each digit of the rank, in the factorial base, counts the smaller items that come later."""
    n = len(order)
    for place in range(n - 1, -1, -1):
        order[place] = rank % (n - place)
        rank //= n - place
        for later in range(place + 1, n):
            order[later] += order[later] >= order[place]
