"""The best ITG orders when only inversions cost anything, so that a span's best does not depend on its neighbours.

In Wu's (1997) normal form a join's right part is never a join of the same kind. Each order then has one derivation,
where a chart has a Catalan number of them for every monotone stretch, and nothing need be pruned.
"""

import numpy as np

from reorder.jit import Floats, Records, borrowing, in_place, int64
from reorder.search.chart import FIRST_ITEM_RULE, JOIN_RULE, WHOLE_RULE, add_edge, inversion_cost
from reorder.search.derivations import MOST_TIES, Derivation, chart_rules, listed
from reorder.search.hypergraph import EDGE, NODE, NONE, Hypergraph, best_derivations

_EITHER, _STRAIGHT, _INVERTED = range(3)  # A span's nodes, by its topmost join. A single word is in all three.


def best_by_inversions(crossing: Floats, count: int) -> list[Derivation]:
    """`crossing` is as in the chart's `Grammar`."""
    n = len(crossing) - 1
    nodes = np.zeros(3 * n * (n + 1), NODE)
    nodes["first_edge"], nodes["score"] = NONE, -np.inf
    edges = np.zeros((n**3 - n) // 3 + n * (n + 2), EDGE)
    goal = _fill(crossing, nodes, edges)
    graph = Hypergraph(nodes, edges, np.zeros((len(edges), 0), np.float32), chart_rules(n), goal)
    found = best_derivations(graph, count + 1)
    if len(found.scores) > count and found.scores[-1] == found.scores[-2]:
        found = best_derivations(graph, count + MOST_TIES)
    return sorted(listed(found))[:count]


@in_place
def _fill(crossing: Floats, nodes: Records, edges: Records) -> int:
    """Gives the goal."""
    n = len(crossing) - 1
    edge, no_part, whole, join = int64(0), int64(NONE), int64(WHOLE_RULE), int64(JOIN_RULE)
    for size in range(1, n + 1):
        for i in range(n - size + 1):
            j = i + size
            span = _nodes_of(i, j, n)
            if size == 1:
                for kind in range(3):
                    edge = _add(nodes, edges, edge, span + kind, FIRST_ITEM_RULE + i, no_part, no_part, 0.0)
                continue
            for split in range(i + 1, j):
                left, right = _nodes_of(i, split, n) + _EITHER, _nodes_of(split, j, n)
                cost = inversion_cost(crossing, i, split, j)
                edge = _add(nodes, edges, edge, span + _STRAIGHT, join, left, right + _INVERTED, 0.0)
                edge = _add(nodes, edges, edge, span + _INVERTED, join, right + _STRAIGHT, left, cost)
            for kind in range(_STRAIGHT, _INVERTED + 1):
                edge = _add(nodes, edges, edge, span + _EITHER, whole, span + kind, no_part, 0.0)
    return _nodes_of(int64(0), n, n) + _EITHER


@borrowing
def _nodes_of(i: int, j: int, n: int) -> int:
    return 3 * (i * (n + 1) + j)


@borrowing
def _add(nodes: Records, edges: Records, edge: int, node: int, rule: int, head: int, tail: int, cost: float) -> int:
    score = -cost + (nodes[head].score if head != NONE else 0.0) + (nodes[tail].score if tail != NONE else 0.0)
    nodes[node].score = max(nodes[node].score, score)
    return add_edge(nodes, edges, edge, node, rule, head, tail, cost)
