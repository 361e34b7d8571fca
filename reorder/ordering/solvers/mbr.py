"""Minimum Bayes risk: the order with the fewest expected inversions, instead of the single most probable one."""

import numpy as np
from pydantic import Field

from reorder.jit import Floats, Ints, kernel
from reorder.ordering.solvers.base import Batch, Found, Solutions, Solver
from reorder.ordering.solvers.beam import MAX_WIDTH, Beam
from reorder.ordering.solvers.hypotheses import Allowed
from reorder.ordering.solvers.pass_lattice import MAX_LATTICE_NODES, lattice_of_pass
from reorder.ordering.solvers.relaxation import no_bound
from reorder.ordering.solvers.stacks import search
from reorder.search.automaton import Automaton
from reorder.search.lattice import EPSILON, Lattice, arc_posteriors

EXACT_ITEMS = 11
_SUBSET_ITEMS = 14
_RISK_UNIT = 1e-9  # Risks are whole numbers of these, so that equal risks tie whatever the rounding.


class MinimumRisk(Solver):
    """With P(order) raised to 1 / temperature, forward-backward gives before[i, j] = P(item i precedes item j).

    The risk of an order is the sum of before[j, i] over the pairs that it has as i, j. The lattice holds every
    order of up to EXACT_ITEMS items; past that it is a beam's of the given width.
    """

    name = "mbr"

    temperature: float = Field(default=2.0, ge=0.01, le=100)
    width: int = Field(default=512, ge=1, le=MAX_WIDTH)

    def seconds(self, words: int) -> float:
        return 3 * Beam(width=self.width).seconds(words)

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.of(batch, self._search)

    def _search(self, automaton: Automaton) -> Found:
        n = len(automaton.column)
        if n <= EXACT_ITEMS:
            allowed = Allowed.any_order(automaton)
            found = search(automaton, no_bound(automaton), allowed, MAX_LATTICE_NODES // n)
            lattice = lattice_of_pass(automaton, allowed, found)
        else:
            found, lattice = Beam(width=self.width).wide_pass(automaton)
        posteriors = arc_posteriors(lattice, lattice.final, self.temperature)
        before = _precedence(lattice, posteriors, n)
        risk = np.round(before.T / _RISK_UNIT).astype(np.int64) * np.outer(automaton.size, automaton.size)
        return Found(_by_subsets(risk, automaton.twin) if n <= _SUBSET_ITEMS else _by_moves(risk, found.order))


@kernel
def _precedence(lattice: Lattice, posteriors: Floats, n: int) -> Floats:
    """Every path to a node has used the same items, so an arc puts all of those before its own."""
    source, target, label, _ = lattice
    before = np.zeros((n, n))
    entered_by = np.full(target.max() + 1, -1)
    for arc in range(len(source)):
        entered_by[target[arc]] = arc
        if label[arc] != EPSILON and posteriors[arc] > 1e-18:
            earlier = entered_by[source[arc]]
            while earlier >= 0:
                before[label[earlier], label[arc]] += posteriors[arc]
                earlier = entered_by[source[earlier]]
    return before


@kernel
def _by_subsets(risk: Ints, twin: Ints) -> Ints:
    """The best order exactly. risk[i, j] is paid for putting i before j."""
    n = len(risk)
    to_go, first = np.zeros(1 << n, np.int64), np.zeros(1 << n, np.int64)
    for left in range(1, 1 << n):
        to_go[left] = 1 << 60
        for item in range(n):
            if left >> item & 1 and not (twin[item] >= 0 and left >> twin[item] & 1):
                total = to_go[left ^ (1 << item)]
                for other in range(n):
                    total += risk[item, other] * (left >> other & 1)
                if total < to_go[left]:
                    to_go[left], first[left] = total, item
    order, left = np.empty(n, np.int64), (1 << n) - 1
    for place in range(n):
        order[place] = first[left]
        left ^= 1 << first[left]
    return order


@kernel
def _by_moves(risk: Ints, start: Ints) -> Ints:
    """A local optimum: move one item at a time to its best place, until none gains."""
    order, n = start.copy(), len(start)
    improved = True
    while improved:
        improved = False
        for place in range(n):
            item, best, best_place = order[place], 0, place
            for step in (-1, 1):
                change = 0
                for other in range(place + step, n if step > 0 else -1, step):
                    change += step * (risk[order[other], item] - risk[item, order[other]])
                    if change < best:
                        best, best_place = change, other
            step = 1 if best_place > place else -1
            for other in range(place, best_place, step):
                order[other], order[other + step] = order[other + step], order[other]
                improved = True
    return order
