"""Search with a proof: ever wider passes under the Lagrangian bound, until one discards nothing that could win."""

import math

import numpy as np
from pydantic import Field

from reorder.ordering.solvers.base import Batch, Found, Solutions, Solver
from reorder.ordering.solvers.hypotheses import Allowed
from reorder.ordering.solvers.pass_lattice import MAX_LATTICE_NODES, lattice_of_pass
from reorder.ordering.solvers.relaxation import aimed, first_bound, tightened
from reorder.ordering.solvers.runs import counting_runs
from reorder.ordering.solvers.stacks import Pass, search
from reorder.search.automaton import SLACK, Automaton
from reorder.search.derivations import Derivation

_FIRST_WIDTH, _GROWTH, _MAX_WIDTH = 64, 8, 1 << 19
_AIMED_WIDTH, _AIMED_SETS = 1 << 14, 64


class Exact(Solver):
    """A hypothesis whose bound is above the best order so far cannot win. A pass that drops no other is a proof.

    `budget` counts the hypotheses of all passes, so a result is the same on every machine. When it is spent,
    the gap says how much better an order that was dropped could be.
    """

    name = "exact"

    budget: int = Field(default=8_000_000, ge=1, le=50_000_000)

    def seconds(self, words: int) -> float:
        return 5e-5 + 3e-8 * words**4 + min(float(1e-6 * 1.37**words), 1e-8 * self.budget * words)

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.of(batch, self.search)

    def search(self, automaton: Automaton) -> Found:
        return self.best_orders(automaton, 1)[0]

    def best_orders(self, automaton: Automaton, count: int) -> list[Found]:
        automaton, n = counting_runs(automaton), len(automaton.column)
        # A list must tell unknown words apart, and keeps its passes' arcs, which limits their size.
        allowed = Allowed.for_one_best(automaton) if count == 1 else Allowed.any_order(automaton)
        widest = _MAX_WIDTH if count == 1 else MAX_LATTICE_NODES // n
        budget = self.budget
        bound, is_tight, is_aimed = first_bound(automaton, 20), False, False
        width = min(max(min(_FIRST_WIDTH, budget // n), count), widest)
        best: list[Derivation] = []
        ceiling = np.inf
        lost = -np.inf  # No order that every pass has missed costs less.
        while True:
            found = search(automaton, bound, allowed, width, ceiling)
            if found.cost < np.inf:
                orders = [(tuple(found.order.tolist()), found.cost)]
                if count > 1:
                    orders = list(lattice_of_pass(automaton, allowed, found).paths(count))
                costs = {order: cost for cost, order in best} | dict(orders)
                best = sorted(Derivation(cost, order) for order, cost in costs.items())[:count]
            ceiling = best[-1].cost if len(best) == count else np.inf
            lost = max(lost, found.lost)
            budget -= len(found.backs)
            wider = min(width * _GROWTH, budget // n, widest)
            # An order that only ties could still win by the rule for ties, so the search goes on while it can.
            if lost > ceiling + SLACK or lost == np.inf or wider <= width:
                return [Found(np.array(order), found._replace(lost=lost).gap(cost)) for cost, order in best]
            if not is_tight:
                bound, is_tight = tightened(automaton, bound), True
            elif not is_aimed and wider >= _AIMED_WIDTH:
                bound, is_aimed = aimed(automaton, bound, _typical_prefixes(found)), True
            width = wider


def _typical_prefixes(found: Pass) -> list[list[int]]:
    """From a tenth to a half of the way, where a bound is weakest. Steps by irrational shares spread them evenly."""
    longest = int(np.count_nonzero(found.sizes))
    prefixes = []
    for at in range(_AIMED_SETS):
        length = min(longest, math.ceil(len(found.sizes) * (0.1 + 0.4 * (at * math.sqrt(2) % 1))))
        prefixes.append(found.prefix(length, int(found.sizes[length - 1] * (at * math.sqrt(3) % 1))))
    return prefixes
