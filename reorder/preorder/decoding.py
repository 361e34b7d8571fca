"""The best ITG order under costs for pairs of words, by the same chart as the `itg` solver."""

from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, kernel
from reorder.lm.automaton import Automaton
from reorder.lm.probing import START
from reorder.preorder.method import Order
from reorder.solvers.chart import Grammar, best_order
from reorder.solvers.derivations import Derivations, word_graph
from reorder.solvers.lattice import Lattice

_GRID = 2.0**20  # Sums of multiples of its inverse are exact, so that equal orders from different trees tie.


class PairCosts(NamedTuple):
    follow: Floats  # [i, j] for putting j just after i. Words count from 1; 0 is the start and n + 1 the end.
    invert: Floats  # [i, j] for putting j anywhere before i, where i < j. Words count as in `follow`.

    def order(self, histogram: int, threshold: float) -> Order:
        return _order(self.follow, self.invert, histogram, threshold).tolist()

    def lattice(self, count: int, histogram: int, threshold: float) -> Lattice:
        automaton, grammar = _problem(self.follow, self.invert, histogram, threshold)
        return word_graph(automaton, Derivations(automaton, grammar).best(count)).normalised()


@kernel
def _order(follow: Floats, invert: Floats, histogram: int, threshold: float) -> np.ndarray:
    automaton, grammar = _problem(follow, invert, histogram, threshold)
    return best_order(automaton, grammar)


@kernel
def _problem(follow: Floats, invert: Floats, histogram: int, threshold: float) -> tuple[Automaton, Grammar]:
    """A bigram automaton, in which the state after word i is START + i."""
    n = len(follow) - 2
    cost, following, end = np.zeros((n + 2, n)), np.empty((n + 2, n), np.int32), np.zeros(n + 2)
    head, tail, crossing = np.full(n, np.inf), np.zeros(n + 2), np.zeros((n + 1, n + 1))
    for i in range(n + 1):
        end[START + i] = tail[START + i] = np.rint(follow[i, n + 1] * _GRID) / _GRID
        for j in range(1, n + 1):
            following[0, j - 1] = following[START + i, j - 1] = START + j
            cost[START + i, j - 1] = step = np.rint(follow[i, j] * _GRID) / _GRID
            if i != j:
                head[j - 1], tail[START + i] = min(head[j - 1], step), min(tail[START + i], step)
            if i:
                pair = np.rint(invert[i, j] * _GRID) / _GRID if i < j else 0.0
                crossing[i, j] = pair + crossing[i - 1, j] + crossing[i, j - 1] - crossing[i - 1, j - 1]
    positions = np.arange(n)
    automaton = Automaton(cost, following, end, positions, np.full(n, -1), np.ones(n, np.int64))
    return automaton, Grammar(positions, 1, 0.0, 0.0, crossing, head, tail, histogram, threshold)
