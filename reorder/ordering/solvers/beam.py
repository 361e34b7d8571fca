"""Beam search with a Lagrangian future cost."""

import math

import numpy as np
from pydantic import Field

from reorder.ordering.solvers.base import Batch, Found, Solutions, Solver
from reorder.ordering.solvers.hypotheses import Allowed
from reorder.ordering.solvers.pass_lattice import MAX_LATTICE_NODES, lattice_of_pass
from reorder.ordering.solvers.relaxation import Bound, first_bound
from reorder.ordering.solvers.stacks import Pass, search
from reorder.search.automaton import Automaton
from reorder.search.lattice import Lattice

MAX_WIDTH = 65_536


class Beam(Solver):
    """Keeps the `width` hypotheses of each length whose cost so far plus `relaxation`'s bound is lowest.

    Schmaltz et al. (2016) rank by unigram costs instead, and do not recombine.
    About steps x n x states x words for the bound, and width x n^2 for the search.
    """

    name = "beam"
    always_shown = ("width",)

    width: int = Field(default=64, ge=1, le=MAX_WIDTH)

    def seconds(self, words: int) -> float:
        return 5e-5 + 1e-8 * words**4 + 2e-8 * self.width * words**2

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.of(batch, self.search)

    def search(self, automaton: Automaton) -> Found:
        found = search(automaton, self._bound(automaton), Allowed.for_one_best(automaton), self.width)
        return Found(found.order, found.gap(found.cost))

    def wide_pass(self, automaton: Automaton, paths: int = 1) -> tuple[Pass, Lattice]:
        """A pass whose lattice has at least `paths` orders, if the bag has that many."""
        width = min(max(self.width, paths), MAX_LATTICE_NODES // len(automaton.column))
        allowed = Allowed.any_order(automaton)
        found = search(automaton, self._bound(automaton), allowed, width)
        return found, lattice_of_pass(automaton, allowed, found)

    def best_orders(self, automaton: Automaton, count: int) -> list[Found]:
        found, lattice = self.wide_pass(automaton, count)
        return [Found(np.array(order), found.gap(cost)) for order, cost in lattice.paths(count)]

    def _bound(self, automaton: Automaton) -> Bound:
        return first_bound(automaton, max(20, 5 * math.isqrt(self.width) - 20))  # A wide beam is worth a better bound.
