"""Cheap lower bounds on the cost of finishing an order, for searches that prune but must stay exact."""

from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import offsets_of
from reorder.instructions import as_matrix
from reorder.jit import Floats, Ints, borrowing, in_place, inlined
from reorder.ordering.automata import Automata, automaton_at
from reorder.ordering.solvers.relaxation import write_first_prices


class Floors(NamedTuple):
    """`relaxation`'s table at its first prices, for each bag of a batch."""

    price: Floats  # [item]
    to_go: Floats  # Each bag's [items left, state], one after another.
    offsets: Ints


def floors_of(automata: Automata) -> Floors:
    items = np.diff(automata.offsets)
    offsets = offsets_of(items * np.diff(automata.state_offsets))
    floors = Floors(np.empty(automata.offsets[-1]), np.empty(offsets[-1]), offsets)
    _fill_all(automata, floors, np.empty(items.max()))
    return floors


@in_place
def _fill_all(automata: Automata, floors: Floors, prices: Floats) -> None:
    for bag in range(len(floors.offsets) - 1):
        automaton = automaton_at(automata, bag)
        price, to_go = floors_at(floors, automata, bag)
        write_first_prices(automaton.cost, prices)
        for item, word in enumerate(automaton.column):
            price[item] = prices[word]
        for state, cost in enumerate(automaton.end):
            to_go[0, state] = cost
        fill_floors(automaton.cost, automaton.next, prices, to_go, len(to_go))


@inlined
def floors_at(floors: Floors, automata: Automata, bag: int) -> tuple[Floats, Floats]:
    price = floors.price[automata.offsets[bag] : automata.offsets[bag + 1]]
    return price, as_matrix(floors.to_go[floors.offsets[bag] : floors.offsets[bag + 1]], len(price))


@borrowing
def fill_floors(cost: Floats, following: Ints, prices: Floats, to_go: Floats, rows: int) -> None:
    """From row 0: the least cost of each number of steps if any word will do, less the words' prices."""
    for steps in range(1, rows):
        for state in range(len(cost)):
            least = np.inf
            for word in range(cost.shape[1]):
                total = cost[state, word] - prices[word] + to_go[steps - 1, np.uint32(following[state, word])]
                least = total if total < least else least
            to_go[steps, state] = least


@inlined
def total_of(price: Floats) -> float:
    total = 0.0
    for one in price:
        total += one
    return total
