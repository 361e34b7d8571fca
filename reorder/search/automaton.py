"""The weighted automaton over a sentence's items that every search steps through, and the cost of an order in it."""

from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, Ints, in_place, inlined
from reorder.lm.ngrams import START

# Totals are sums of float32 in float64, and so exact in all but freak cases. Pruning leaves this much room for those.
SLACK = 1e-9
_GRID = 2.0**20


class Automaton(NamedTuple):
    """Costs are -log10 P. Items that the model cannot tell apart, such as all unknown words, share a column."""

    cost: Floats  # [state, column]; infinite where the step needs more copies of a word than the bag has
    next: Ints  # [state, column]
    end: Floats  # [state] the cost of </s>
    column: Ints  # [item]
    twin: Ints  # [item] the item before it if that is the same unit, or else -1
    size: Ints  # [item] its words


@in_place
def order_cost(automaton: Automaton, order: Ints) -> float:
    cost, following, column = automaton.cost, automaton.next, automaton.column
    state, total = START, 0.0
    for item in order:
        total += cost[state, column[item]]
        state = following[state, column[item]]
    return float(total + automaton.end[state])


@inlined
def on_grid(cost: float) -> float:
    """The nearest multiple of 2^-20. Sums of those are exact, so that equal totals tie however they were added."""
    return float(np.rint(cost * _GRID) / _GRID)
