"""A batch of bag automata in flat arrays, as the solvers get it.

A bag's *items* are its units in sorted order, and an order is a permutation of the items. So the order that is
smallest as a list of items is the smallest as a list of tokens, which is the rule for ties.
"""

from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.instructions import as_matrix
from reorder.jit import Floats, Ints, in_place, inlined, kernel
from reorder.search.automaton import Automaton, order_cost


class Automata(NamedTuple):
    """A batch of automata, one after another in flat arrays."""

    cost: Floats
    next: Ints
    end: Floats
    cell_offsets: Ints  # [bag + 1]
    state_offsets: Ints
    column: Ints
    twin: Ints
    size: Ints
    offsets: Ints  # [bag + 1] of the items, and so of any array of orders


@inlined
def automaton_at(automata: Automata, bag: int) -> Automaton:
    cells = slice(automata.cell_offsets[bag], automata.cell_offsets[bag + 1])
    end = automata.end[automata.state_offsets[bag] : automata.state_offsets[bag + 1]]
    items = slice(automata.offsets[bag], automata.offsets[bag + 1])
    cost, following = as_matrix(automata.cost[cells], len(end)), as_matrix(automata.next[cells], len(end))
    return Automaton(cost, following, end, automata.column[items], automata.twin[items], automata.size[items])


def automaton_of(automata: Automata, bag: int) -> Automaton:
    """`automaton_at`, for callers in Python."""
    cells, states, items = (
        slice(*offsets[bag : bag + 2].tolist())
        for offsets in (automata.cell_offsets, automata.state_offsets, automata.offsets)
    )
    end = automata.end[states]
    cost, following = automata.cost[cells].reshape(len(end), -1), automata.next[cells].reshape(len(end), -1)
    return Automaton(cost, following, end, automata.column[items], automata.twin[items], automata.size[items])


def order_costs(automata: Automata, orders: Ints) -> Floats:
    totals = np.empty(len(automata.offsets) - 1)
    _write_order_costs(automata, orders, totals)
    return totals


@in_place
def _write_order_costs(automata: Automata, orders: Ints, totals: Floats) -> None:
    for bag in range(len(totals)):
        totals[bag] = order_cost(automaton_at(automata, bag), orders[automata.offsets[bag] : automata.offsets[bag + 1]])


@kernel
def as_items(items: Ragged, rows: Ints) -> Ints:
    """Rows of units as orders of their bags' items, with the copies of a unit in turn."""
    orders = np.empty_like(rows)
    taken = np.zeros(len(rows), np.bool_)
    for bag in range(len(items.offsets) - 1):
        start = items.offsets[bag]
        for place in range(start, items.offsets[bag + 1]):
            item = start
            while taken[item] or items.values[item] != rows[place]:
                item += 1
            taken[item] = True
            orders[place] = item - start
    return orders
