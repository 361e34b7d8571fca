"""Monotone beam decoding over tuples, with the model of tuples and the model of the reordered classes."""

import heapq
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from reorder.corpus.tokens import END, UNKNOWN
from reorder.jit import Floats
from reorder.lm.model import Model
from reorder.preorder.method import Order, Ranker, Tagged
from reorder.preorder.smr.tuples import Tuple
from reorder.search.lattice import EPSILON, Lattice


class Node(NamedTuple):
    covered: int  # Source words, and then one more for </s>.
    tuple_state: Hashable
    class_state: Hashable


class _Arc(NamedTuple):
    source: Node
    positions: list[int]
    tuple_cost: float
    class_cost: float


_Stack = dict[Node, tuple[float, list[_Arc]]]  # Each node's cost, and its arcs with the best first.


def _cost_of(entry: tuple[Node, tuple[float, list[_Arc]]]) -> float:
    _, (cost, _) = entry
    return cost


def tuple_word(number: int) -> str:
    return f"t{number}"


def class_word(tag: str) -> str:
    """A tag such as <s> must not be read as the model's own."""
    return f"c{tag}"


class Decoder(Ranker):
    graph_features = 2

    def __init__(
        self, tuples: Sequence[Tuple], tuple_model: Model, class_model: Model, beam: int, weight: float
    ) -> None:
        """A path costs the tuple model's -log10 P plus `weight` times the class model's."""
        self._tuples, self._classes, self._beam, self.weight = tuple_model, class_model, beam, weight
        self._trie: dict[Any, Any] = {}  # By tag; None leads to the tuples that end there.
        for number, one in enumerate(tuples):
            branch = self._trie
            for tag in one.tags:
                branch = branch.setdefault(tag, {})
            branch.setdefault(None, []).append((tuple_word(number), one.order))

    def _options(self, tags: list[str], start: int) -> list[tuple[str, Sequence[int]]]:
        """A word can always stay where it is, if only as an unknown tuple."""
        options: list[tuple[str, Sequence[int]]] = [] if None in self._trie.get(tags[start], ()) else [(UNKNOWN, (0,))]
        branch = self._trie
        for tag in tags[start:]:
            if not (branch := branch.get(tag, {})):
                break
            options += branch.get(None, [])
        return options

    def _search(self, tags: list[str]) -> list[_Stack]:
        """For each number of words covered, the surviving nodes."""
        stacks: list[_Stack] = [{} for _ in range(len(tags) + 2)]
        stacks[0][Node(0, self._tuples.start(), self._classes.start())] = 0.0, []
        class_words = [*map(class_word, tags), END]
        for start in range(len(tags) + 1):
            stacks[start] = dict(heapq.nsmallest(self._beam, stacks[start].items(), key=_cost_of))
            options = self._options(tags, start) if start < len(tags) else [(END, (0,))]
            for word, order in options:
                positions = [start + position for position in order]
                stop = start + len(order)
                for node, (so_far, _) in stacks[start].items():
                    tuple_score, tuple_state = self._tuples.step(node.tuple_state, word)
                    class_score, class_state = 0.0, node.class_state
                    for position in positions:
                        score, class_state = self._classes.step(class_state, class_words[position])
                        class_score += score
                    target = Node(stop, tuple_state, class_state) if word != END else Node(stop, None, None)
                    total = so_far - tuple_score - self.weight * class_score
                    arc = _Arc(node, positions, -tuple_score, -class_score)
                    best, arcs = stacks[stop].get(target, (np.inf, []))
                    stacks[stop][target] = (total, [arc, *arcs]) if total < best else (best, [*arcs, arc])
        return stacks

    def orders(self, sentences: Sequence[Tagged]) -> list[Order]:
        orders = []
        for sentence in sentences:
            stacks = self._search(sentence.tags)
            order: Order = []
            node = Node(len(stacks) - 1, None, None)
            while node.covered:
                _, (best, *_) = stacks[node.covered][node]
                order = best.positions + order
                node = best.source
            orders.append(order[:-1])  # Without </s>.
        return orders

    def graph(self, sentence: Tagged, count: int) -> tuple[Lattice, Floats]:
        """The search's own graph, with an arc for each word; a tuple's two features are on its first."""
        number: dict[Node, int] = {}
        rows: list[tuple[int, int, int, float, float]] = []
        nodes = 0
        for stack in self._search(sentence.tags):
            for node, (_, arcs) in stack.items():
                number[node] = nodes + sum(len(arc.positions) - 1 for arc in arcs)
                for arc in arcs:
                    path = [number[arc.source], *range(nodes, nodes + len(arc.positions) - 1), number[node]]
                    nodes += len(arc.positions) - 1
                    for at, position in enumerate(arc.positions):
                        label = position if position < len(sentence.tags) else EPSILON
                        features = arc.tuple_cost * (at == 0), arc.class_cost * (at == 0)
                        rows.append((path[at], path[at + 1], label, *features))
                nodes += 1
        source, target, labels, tuple_cost, class_cost = map(np.array, zip(*sorted(rows), strict=True))
        lattice = Lattice(source, target, labels, tuple_cost + self.weight * class_cost)
        kept = lattice.near_best(count)
        return lattice.only(kept), np.column_stack([tuple_cost, class_cost])[kept]
