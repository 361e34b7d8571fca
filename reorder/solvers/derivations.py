"""The best distinct orders in a chart, found lazily (Huang and Chiang 2005), and their word graph."""

import heapq
from collections.abc import Iterator

import numpy as np

from reorder.lm.automaton import Automaton
from reorder.lm.probing import START
from reorder.solvers.chart import Grammar, Join, Node, closing_costs, fill_chart, joins_into
from reorder.solvers.lattice import Lattice

Derivation = tuple[float, tuple[int, ...]]  # A cost and an order. Compared as tuples, they follow the rule for ties.


class Derivations:
    def __init__(self, automaton: Automaton, grammar: Grammar) -> None:
        self._automaton, self._grammar, self._chart = automaton, grammar, fill_chart(automaton, grammar)
        self._found: dict[Node, list[Derivation]] = {}
        self._more: dict[Node, Iterator[Derivation]] = {}

    def best(self, count: int) -> list[Derivation]:
        n, chart = len(self._automaton.column), self._chart
        added = closing_costs(self._automaton, chart)
        first = int(chart.first[0, n])
        totals = chart.cost[first : first + len(added)] + added
        within = totals <= np.sort(totals)[min(count, len(totals)) - 1]

        def closed(at: int) -> Iterator[Derivation]:
            rank = 0
            while found := self._at((0, n, first + at), rank):
                yield found[0] + float(added[at]), found[1]
                rank += 1

        merged = heapq.merge(*map(closed, np.flatnonzero(within).tolist()))
        return [found for _, found in zip(range(count), merged, strict=False)]

    def _at(self, node: Node, rank: int) -> Derivation | None:
        """A hypothesis's own order, or that many places down among those that were recombined with it."""
        i, j, made = node
        if node not in self._found:
            start = self._chart.start[made]
            self._found[node] = [
                (float(self._chart.cost[made]), tuple(self._chart.items[start : start + j - i].tolist()))
            ]
            self._more[node] = self._alternatives(node) if j - i > 1 else iter(())
        found = self._found[node]
        while len(found) <= rank and (following := next(self._more[node], None)):
            found.append(following)
        return found[rank] if rank < len(found) else None

    def _alternatives(self, node: Node) -> Iterator[Derivation]:
        joins: list[Join] = joins_into(self._automaton, self._grammar, self._chart, *node)
        heap: list[tuple[float, tuple[int, ...], int, int, int]] = []
        seen = {self._found[node][0][1]}  # Several trees can give one order.

        def offer(join: int, head_rank: int, tail_rank: int) -> None:
            head_node, tail_node, cost = joins[join]
            if (head := self._at(head_node, head_rank)) and (tail := self._at(tail_node, tail_rank)):
                heapq.heappush(heap, (head[0] + tail[0] + cost, head[1] + tail[1], join, head_rank, tail_rank))

        for join in range(len(joins)):
            offer(join, 0, 0)
        while heap:
            cost, order, join, head_rank, tail_rank = heapq.heappop(heap)
            if order not in seen:
                seen.add(order)
                yield cost, order
            offer(join, head_rank, tail_rank + 1)
            if tail_rank == 0:
                offer(join, head_rank + 1, 0)


def word_graph(automaton: Automaton, orders: list[Derivation]) -> Lattice:
    """The smallest graph of just these orders. Each word has its own cost, and the last one also all the rest."""
    paths = []
    for total, order in orders:
        state, costs = START, []
        for word in automaton.column[list(order)].tolist():
            costs.append(float(automaton.cost[state, word]))
            state = automaton.next[state, word]
        paths.append(list(zip(order, [*costs[:-1], total - sum(costs[:-1])], strict=True)))
    return Lattice.of_paths(paths)
