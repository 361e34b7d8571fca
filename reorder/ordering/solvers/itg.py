"""The best order that the ITG constraints allow (Wu 1997; Zens and Ney 2003)."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from reorder.jit import Floats, kernel
from reorder.lm.ngrams import EMPTY
from reorder.ordering.solvers.base import MAX_WORDS, Batch, Found, Solutions, Solver
from reorder.ordering.solvers.relaxation import write_first_prices
from reorder.search.automaton import Automaton, on_grid
from reorder.search.chart import NO_PRUNING, Grammar, best_order
from reorder.search.derivations import best_lattice, best_orders
from reorder.search.lattice import Lattice

FULL_SEARCH_WORDS = 9
_UNPRUNED_WORDS = 10
_MAX_JOINS = 2e9


class InversionTransduction(Solver):
    """Q(span, boundary) = best over splits of Q(left) x Q(right) x LM(junction) x (pm, or 1 - pm if inverted).

    Sentences longer than FULL_SEARCH_WORDS are pruned: a span keeps `histogram` hypotheses, and none below
    `threshold` times its best; 0 turns either off. About n^3 / 3 x histogram^2 joins.
    """

    name = "itg"
    reads_input = True

    pm: float = Field(default=0.5, gt=0, lt=1)
    histogram: int = Field(default=32, ge=0, le=4096)
    threshold: float = Field(default=1e-4, ge=0, le=1)

    @property
    def max_words(self) -> int:
        if not self.histogram:
            return _UNPRUNED_WORDS
        return max(_UNPRUNED_WORDS, min(MAX_WORDS, int((3 * _MAX_JOINS / self.histogram**2) ** (1 / 3))))

    def seconds(self, words: int) -> float:
        return 5e-5 + 3e-9 * words**3 * min(self.histogram or 256, 1.6**words) ** 2

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.joined([Found(best_order(*problem)) for problem in self._problems(batch)])

    def nbest(self, batch: Batch, count: int) -> list[list[Found]]:
        lists = (best_orders(*problem, count) for problem in self._problems(batch))
        return [[Found(np.array(order)) for _, order in found] for found in lists]

    def lattices(self, batch: Batch, count: int) -> list[Lattice]:
        return [best_lattice(automaton, grammar, count) for automaton, grammar in self._problems(batch)]

    def _problems(self, batch: Batch) -> Iterator[tuple[Automaton, Grammar]]:
        # Every order has the same number of joins, so the likelier kind can be free.
        likelier = max(self.pm, 1 - self.pm)
        straight = on_grid(math.log10(likelier / self.pm))
        inverted = on_grid(math.log10(likelier / (1 - self.pm)))
        for automaton, given in batch.each_with_input():
            n = len(given)
            is_pruned = n > FULL_SEARCH_WORDS
            head_future, tail_future = _future_costs(automaton)
            grammar = Grammar(
                given=given,
                context=batch.context,
                straight=straight,
                inverted=inverted,
                crossing=np.zeros((n + 1, n + 1)),
                head_future=head_future,
                tail_future=tail_future,
                histogram=self.histogram if is_pruned and self.histogram else NO_PRUNING,
                threshold=-math.log10(self.threshold) if is_pruned and self.threshold else np.inf,
            )
            yield automaton, grammar


@kernel
def _future_costs(automaton: Automaton) -> tuple[Floats, Floats]:
    """A first word is likely to cost its price, and a last state is worth what its best next word saves."""
    cost, prices = automaton.cost, np.empty(automaton.cost.shape[1])
    write_first_prices(cost, prices)
    tail = np.zeros(len(cost))
    for state in range(len(cost)):
        tail[state] = automaton.end[state] - automaton.end[EMPTY]
        for word in range(len(prices)):
            tail[state] = min(tail[state], cost[state, word] - prices[word])
    return prices - cost[EMPTY], tail
