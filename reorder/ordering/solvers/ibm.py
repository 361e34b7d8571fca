"""The best order that the IBM constraints allow (Berger et al. 1996; Zens and Ney 2003)."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from reorder.jit import Ints
from reorder.ordering.solvers.base import MAX_WORDS, Batch, Found, Solutions, Solver
from reorder.ordering.solvers.beam import MAX_WIDTH
from reorder.ordering.solvers.hypotheses import Allowed
from reorder.ordering.solvers.pass_lattice import MAX_LATTICE_NODES, lattice_of_pass
from reorder.ordering.solvers.relaxation import first_bound
from reorder.ordering.solvers.stacks import Pass, search
from reorder.search.automaton import Automaton
from reorder.search.lattice import Lattice


class FirstUncovered(Solver):
    """The next word is one of the first k of the input that are still uncovered.

    It is `beam`'s search under that rule. There are about n^(k - 1) sets of each size, so it is exact while
    those sets and their states fit in `width`. About width x n^2 steps.
    """

    name = "ibm"
    always_shown = ("k",)
    reads_input = True

    k: int = Field(default=4, ge=1, le=MAX_WORDS)
    width: int = Field(default=4096, ge=1, le=MAX_WIDTH)

    def seconds(self, words: int) -> float:
        return 1e-4 + 2e-7 * words * min(self.width, 4 * math.comb(words, min(self.k - 1, words // 2)))

    def solve(self, batch: Batch) -> Solutions:
        passes = (self._pass(automaton, given, self.width)[1] for automaton, given in batch.each_with_input())
        return Solutions.joined([Found(found.order) for found in passes])

    def nbest(self, batch: Batch, count: int) -> list[list[Found]]:
        return [[Found(np.array(order)) for order, _ in one.paths(count)] for one in self._unpruned(batch, count)]

    def lattices(self, batch: Batch, count: int) -> list[Lattice]:
        return [lattice.pruned(count) for lattice in self._unpruned(batch, count)]

    def _unpruned(self, batch: Batch, paths: int) -> Iterator[Lattice]:
        for automaton, given in batch.each_with_input():
            width = min(max(self.width, paths), MAX_LATTICE_NODES // len(given))
            yield lattice_of_pass(automaton, *self._pass(automaton, given, width))

    def _pass(self, automaton: Automaton, given: Ints, width: int) -> tuple[Allowed, Pass]:
        # Taking a word's earlier copy first never rules out an order that the later one would allow.
        allowed = Allowed(automaton.twin, given, self.k)
        return allowed, search(automaton, first_bound(automaton, 8), allowed, width)
