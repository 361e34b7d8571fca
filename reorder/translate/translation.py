"""A translation as users get it: its words, its score and features, and where each piece came from."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reorder.alignment.links import Link
from reorder.positions import Span
from reorder.search.hypergraph import END_OF_EDGE, Derivations
from reorder.translate.features import Features
from reorder.translate.sources import Sources


class Piece(NamedTuple):
    """Consecutive target words from one phrase or rule."""

    text: str
    source: Span  # What the phrase or rule covers, as places in `order`; in a lattice, its first and last node.


class Translation(NamedTuple):
    hypothesis: str
    score: float
    features: dict[str, list[float]]
    pieces: list[Piece]  # In the target's order.
    links: list[Link]  # Between the input's words and the translation's, as the table has them.
    order: list[int]  # The input's positions as they were translated, after any pre-ordering. A lattice has neither.

    def joined(self, following: "Translation") -> "Translation":
        features = {
            name: [own + other for own, other in zip(values, following.features[name], strict=True)]
            for name, values in self.features.items()
        }
        hypothesis = f"{self.hypothesis} {following.hypothesis}".strip(" ")
        words = sum(piece.text.count(" ") + 1 for piece in self.pieces)
        links = self.links + [(source, words + target) for source, target in following.links]
        pieces, order = self.pieces + following.pieces, self.order + following.order
        return Translation(hypothesis, self.score + following.score, features, pieces, links, order)


def translations_of(sources: Sources, derivations: Derivations, features: Features) -> list[Translation]:
    decoder, decoded, graph = sources.decoder, sources.decoded, sources.graph
    spelling = decoder.models.vocabulary(graph.words)
    all_links = None if graph.positions is None else sources.links(derivations)
    starts, stops = decoded.graph.edges["start"], decoded.graph.edges["stop"]
    translations = []
    for rank, score in enumerate(derivations.scores.tolist()):
        steps = derivations.steps(rank)
        numbers: Mapping[int, int] | Sequence[int] = graph.given_numbers
        order, links = [], []
        if graph.positions is not None and all_links is not None:
            arcs = sources.path(steps)
            order = [graph.positions[arc] for arc in arcs]
            links = sorted((source, target) for source, target in all_links.row(rank).reshape(-1, 2).tolist())
            numbers = {node: at for at, node in enumerate([0, *graph.target[arcs].tolist()], min(order))}
        words = [step for step in steps if step[0] != END_OF_EDGE]
        pieces = [
            Piece(" ".join(spelling[word] for word, _ in run), Span(numbers[starts[edge]], numbers[stops[edge]]))
            for edge, run in itertools.groupby(words, key=lambda step: step[1])
        ]
        hypothesis, values = " ".join(piece.text for piece in pieces), features.named(derivations.features[rank])
        translations.append(Translation(hypothesis, score, values, pieces, links, order))
    return translations
