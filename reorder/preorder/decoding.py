"""The best ITG order under costs for pairs of words, by the same chart as the `itg` solver."""

from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, kernel
from reorder.lm.ngrams import EMPTY, START
from reorder.preorder.method import Order
from reorder.search.automaton import Automaton, on_grid
from reorder.search.chart import Grammar, best_order
from reorder.search.derivations import best_lattice, lattice_of
from reorder.search.lattice import Lattice
from reorder.search.normal_form import best_by_inversions

_CHART_WORK = 4000  # A histogram times a sentence's length to the power 1.5, which keeps a list's time bounded.


class PairCosts(NamedTuple):
    follow: Floats  # [i, j] for putting j just after i. Words count from 1; 0 is the start and n + 1 the end.
    invert: Floats  # [i, j] for putting j anywhere before i, where i < j. Words count as in `follow`.

    def order(self, histogram: int, threshold: float) -> Order:
        return _order(self.follow, self.invert, histogram, threshold).tolist()

    def lattice(self, count: int, histogram: int, threshold: float, length: int) -> Lattice:
        """The graph of the `count` best orders. The pruning is that of `order`, which a longer list widens.

        It is widened the less, the greater the sentence's `length`.
        """
        if count > 1 and not self.follow.any():
            automaton, grammar = _problem(self.follow, self.invert, histogram, threshold)
            return lattice_of(automaton, best_by_inversions(grammar.crossing, count)).normalised()
        affordable = int(_CHART_WORK / length**1.5)
        histogram = max(histogram, min(count, affordable))
        automaton, grammar = _problem(self.follow, self.invert, histogram, threshold if count == 1 else np.inf)
        return best_lattice(automaton, grammar, count).normalised()


@kernel
def _order(follow: Floats, invert: Floats, histogram: int, threshold: float) -> np.ndarray:
    automaton, grammar = _problem(follow, invert, histogram, threshold)
    return best_order(automaton, grammar)


@kernel
def _problem(follow: Floats, invert: Floats, histogram: int, threshold: float) -> tuple[Automaton, Grammar]:
    """A bigram automaton, in which the state after word i is START + i."""
    n = len(follow) - 2
    cost = np.zeros((n + 2, n))
    following = np.empty((n + 2, n), np.int32)
    end = np.zeros(n + 2)
    head_future = np.full(n, np.inf)
    tail_future = np.zeros(n + 2)
    crossing = np.zeros((n + 1, n + 1))
    for i in range(n + 1):
        state = START + i
        end[state] = tail_future[state] = on_grid(follow[i, n + 1])
        for j in range(1, n + 1):
            step = on_grid(follow[i, j])
            cost[state, j - 1] = step
            following[EMPTY, j - 1] = following[state, j - 1] = START + j
            if i != j:
                head_future[j - 1] = min(head_future[j - 1], step)
                tail_future[state] = min(tail_future[state], step)
            if i:
                pair = on_grid(invert[i, j]) if i < j else 0.0
                crossing[i, j] = pair + crossing[i - 1, j] + crossing[i, j - 1] - crossing[i - 1, j - 1]
    positions = np.arange(n)
    automaton = Automaton(cost, following, end, column=positions, twin=np.full(n, -1), size=np.ones(n, np.int64))
    return automaton, Grammar(positions, 1, 0.0, 0.0, crossing, head_future, tail_future, histogram, threshold)
