"""The best distinct orders in a chart, and their word graph."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.lm.ngrams import START
from reorder.search.automaton import SLACK, Automaton
from reorder.search.chart import Chart, Grammar, closing_costs, fill_chart, near_best
from reorder.search.hypergraph import EDGE, FIRST_GAP, NODE, NONE, SECOND_GAP, Derivations, Hypergraph, best_derivations
from reorder.search.lattice import Lattice

_FIRST_MARGIN = 1.0  # In log10.
MOST_TIES = 4096  # Past so many orders that tie for the last place, those listed need not be the smallest.


class Derivation(NamedTuple):
    """Compared as tuples, these follow the rule for ties."""

    cost: float
    order: tuple[int, ...]


def best_orders(automaton: Automaton, grammar: Grammar, count: int) -> list[Derivation]:
    """Only the joins within a margin of the best order are searched, and it grows until the list lies within it."""
    chart = fill_chart(automaton, grammar)
    margin, spare = _FIRST_MARGIN, 1
    while True:
        graph, is_cut = _search_graph(automaton, grammar, chart, margin)
        found = best_derivations(graph, count + spare)
        costs = -found.scores
        if is_cut and len(costs) < count:
            margin *= 2
        elif is_cut and costs[count - 1] - costs[0] > margin - SLACK:
            margin = costs[count - 1] - costs[0] + 2 * SLACK
        elif len(costs) == count + spare and costs[-1] == costs[count - 1] and spare < MOST_TIES:
            spare *= 16
        else:
            by_order = {one.order: one for one in (*listed(found), *_own_orders(automaton, chart))}
            return sorted(by_order.values())[:count]


def listed(found: Derivations) -> Iterator[Derivation]:
    orders = found.words().values.reshape(len(found.scores), -1).tolist()
    return map(Derivation, (-found.scores).tolist(), map(tuple, orders))


def chart_rules(items: int) -> Ragged:
    """The right sides of `WHOLE_RULE`, `JOIN_RULE` and each item's rule."""
    return Ragged(np.array([FIRST_GAP, FIRST_GAP, SECOND_GAP, *range(items)]), np.array([0, 1, *range(3, items + 4)]))


def _own_orders(automaton: Automaton, chart: Chart) -> list[Derivation]:
    """Those of the hypotheses for the whole sentence, each of which has won its ties."""
    n = len(automaton.column)
    return [
        Derivation(float(chart.cost[at] + added), tuple(chart.items[chart.start[at] :][:n].tolist()))
        for at, added in enumerate(closing_costs(automaton, chart), chart.first[0, n])
    ]


def _search_graph(automaton: Automaton, grammar: Grammar, chart: Chart, margin: float) -> tuple[Hypergraph, bool]:
    n = len(automaton.column)
    goal = int(chart.stop[0, n])
    rules = chart_rules(n)
    nodes = np.zeros(goal + 1, NODE)
    nodes["score"][:goal] = -chart.cost[:goal]
    room = min(n**3 // 2 + 64, 1 << 20)
    while True:
        nodes["first_edge"] = NONE
        edges = np.zeros(room, EDGE)
        room, is_cut = near_best(automaton, grammar, chart, margin, nodes, edges)
        if room <= len(edges):
            return Hypergraph(nodes, edges[:room], np.zeros((room, 0), np.float32), rules, goal), is_cut


def lattice_of(automaton: Automaton, orders: list[Derivation]) -> Lattice:
    """The smallest graph of just these orders. Each word has its own cost, and the last one also all the rest."""
    paths = []
    for total, order in orders:
        state, costs = START, []
        for word in automaton.column[list(order)].tolist():
            costs.append(float(automaton.cost[state, word]))
            state = automaton.next[state, word]
        paths.append(list(zip(order, [*costs[:-1], total - sum(costs[:-1])], strict=True)))
    return Lattice.of_paths(paths)


def best_lattice(automaton: Automaton, grammar: Grammar, count: int) -> Lattice:
    """The graph of the chart's `count` best orders."""
    return lattice_of(automaton, best_orders(automaton, grammar, count))
