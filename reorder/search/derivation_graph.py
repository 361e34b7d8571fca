"""The word graph of a search graph's best derivations."""

import graphlib
import math
from collections import defaultdict
from typing import NamedTuple

from reorder.search.hypergraph import END_OF_EDGE, Derivations, Hypergraph
from reorder.search.lattice import EPSILON, Lattice


class _Open(NamedTuple):
    """A word of an edge that has not ended yet."""

    edge: int


State = tuple[int | _Open, ...]


def lattice_of_derivations(graph: Hypergraph, derivations: Derivations) -> Lattice:
    """Labels are the derivations' words, and a path's cost is minus its score over ln 10.

    A state is the stack of a parser that reads a derivation from the left: finished nodes, and words of open edges.
    Derivations that reach one state can swap their ends, so the graph also has paths that are not among them.
    """
    start: State = ()
    arcs: dict[tuple[State, State, int], float] = {}
    for rank in range(len(derivations.scores)):
        source, stack, label, score = start, list(start), EPSILON, 0.0
        for symbol, edge in derivations.steps(rank):
            if symbol == END_OF_EDGE:
                own = graph.edges[edge]
                del stack[len(stack) - len(graph.rules.row(own["rule"])) :]
                stack.append(int(own["head"]))
                score += float(own["score"])
                continue
            if label != EPSILON:  # An arc is a word with all the edges that end before the next word.
                arc = source, tuple(stack), label
                arcs[arc] = max(score, arcs.get(arc, -math.inf))
                source, score = tuple(stack), 0.0
            label = symbol
            stack.append(_Open(edge))
        arc = source, tuple(stack), label
        arcs[arc] = max(score, arcs.get(arc, -math.inf))

    earlier = defaultdict(list)
    for source, target, _ in arcs:
        earlier[target].append(source)
    number = {state: at for at, state in enumerate(graphlib.TopologicalSorter(earlier).static_order())}
    return Lattice.of_arcs(
        (number[source], number[target], label, -score / math.log(10))
        for (source, target, label), score in arcs.items()
    )


def tree_of_derivations(derivations: Derivations) -> Lattice:
    """For scores that are not sums over edges. It has just these paths, which share their equal starts."""
    words = derivations.words()
    after: dict[tuple[int, int], int] = {}  # By node and word.
    last_arcs = []
    for rank, score in enumerate(derivations.scores.tolist()):
        *start, last = words.row(rank).tolist() or [EPSILON]
        node = 0
        for word in start:
            node = after.setdefault((node, word), len(after) + 1)
        last_arcs.append((node, last, -score / math.log(10)))
    arcs = [(node, following, word, 0.0) for (node, word), following in after.items()]
    return Lattice.of_arcs(arcs + [(node, len(after) + 1, word, cost) for node, word, cost in last_arcs])
