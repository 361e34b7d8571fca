"""Ranks the decoder's best derivations again, by their features and the joint networks'."""

from dataclasses import dataclass

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.search.hypergraph import Derivations, best_derivations
from reorder.translate.features import Features
from reorder.translate.rescoring.joint import JointModel
from reorder.translate.sources import Sources


@dataclass(frozen=True)
class Rescorer:
    model: JointModel
    features: Features  # The decoder's and then the model's, with weights of their own.
    candidates: int

    def best(self, sources: Sources, count: int) -> Derivations:
        """The input is a sentence, or a graph of its orders. The networks see it in its own order."""
        graph = sources.graph
        derivations = best_derivations(sources.decoded.graph, max(count, self.candidates))
        word_at = dict(zip(graph.positions or (), graph.words, strict=True))
        links = sources.links(derivations)
        links.values[::2] -= min(word_at)  # A long sentence comes in pieces.

        translations = derivations.words()
        used, places = np.unique(translations.values, return_inverse=True)
        spelling = sources.decoder.models.vocabulary(graph.words)
        source, words = [word_at[at] for at in sorted(word_at)], [spelling[word] for word in used.tolist()]
        values = self.model.values(source, words, Ragged(places, translations.offsets), links)

        features = np.hstack([derivations.features, values])
        scores = features @ self.features.weights
        ranks = np.argsort(-scores, kind="stable")[:count]
        steps = Ragged(np.arange(len(derivations.symbols)), derivations.offsets).take(ranks)
        symbols, edges = derivations.symbols[steps.values], derivations.edges[steps.values]
        return Derivations(scores[ranks], features[ranks], symbols, edges, steps.offsets)
