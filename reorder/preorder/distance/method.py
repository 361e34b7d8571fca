"""The sub-models as the paper uses them, a cached scorer, and source-only twins of them that can order a sentence."""

import json
import logging
from collections import OrderedDict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from pydantic import Field

from reorder.corpus.aligned import AlignedSentence, Link, stray_link
from reorder.corpus.locations import Location
from reorder.errors import InputError
from reorder.jit import Floats, Ints
from reorder.preorder.decoding import PairCosts
from reorder.preorder.distance.instances import CONTEXT, Span, Vocabulary, instances, rule_pairs, window
from reorder.preorder.distance.network import Weights, fit, load_torch, log_probabilities
from reorder.preorder.method import (
    Corpus,
    Example,
    Method,
    Order,
    Ranker,
    Tagged,
    Trained,
    array_bytes,
    json_bytes,
    read_arrays,
)
from reorder.solvers.lattice import Lattice

log = logging.getLogger(__name__)
_CACHE_ENTRIES = 200_000
_FAR_COST = 0.02  # For inverting a pair that no network judges: it only keeps words from drifting for nothing.
_KINDS = ("bilingual", "source")


class Distance(Method):
    name = "distance"

    n: int = Field(default=4, ge=1, le=16)  # The greatest distance.
    unified: bool = False  # One network for all distances, shaped as the last.
    epochs: int = Field(default=2, ge=1, le=100)

    def network_for(self, distance: int) -> int:
        return self.n if self.unified else distance

    def check_installed(self) -> None:
        load_torch()

    def load(self, folder: Location) -> "DistanceScorer":
        networks: dict[tuple[str, int], Weights] = {}
        for key, values in read_arrays(folder / "networks.npz").items():
            kind, distance, name = key.split(".")
            networks.setdefault((kind, int(distance)), {})[name] = values
        return DistanceScorer(self, Vocabulary(json.loads((folder / "words.json").read())), networks)

    def train(self, corpus: Corpus, seed: int) -> Trained:
        vocabulary = Vocabulary.of((example.source.words, example.target) for example in corpus.training)
        networks: dict[tuple[str, int], Weights] = {}
        for distance in sorted({self.network_for(distance) for distance in range(1, self.n + 1)}):
            inputs, inverted = self.dataset(
                corpus.training, vocabulary, range(1, self.n + 1) if self.unified else [distance]
            )
            log.info(
                f"Training for distance {'1 to ' * self.unified}{distance} of {self.n}, on {len(inputs):,} instances."
            )
            for kind, columns in zip(_KINDS, (inputs, inputs[:, :-2]), strict=True):
                networks[kind, distance] = fit(
                    np.ascontiguousarray(columns), inverted, len(vocabulary.names), self.epochs, seed
                )
        arrays = {
            f"{kind}.{distance}.{name}": values
            for (kind, distance), one in networks.items()
            for name, values in one.items()
        }
        files = {"words.json": json_bytes(vocabulary.names), "networks.npz": array_bytes(arrays)}
        return Trained(files, DistanceScorer(self, vocabulary, networks).figures(corpus.held_out))

    def dataset(
        self, examples: Iterable[Example], vocabulary: Vocabulary, distances: Collection[int]
    ) -> tuple[Ints, Ints]:
        """The inputs and answers for distances that share a network."""
        size, blocks = self.network_for(max(distances)), []
        for example in examples:
            source, target = vocabulary.source(example.source.words), vocabulary.target(example.target)
            rows = [
                (
                    *window(source, one.first, one.second, size),
                    target[one.first_target],
                    target[one.second_target],
                    one.is_inverted,
                )
                for one in instances(example.links, max(distances))
                if one.distance in distances
            ]
            blocks.append(np.array(rows, np.int32).reshape(-1, size + 2 * CONTEXT + 4))
        table = np.concatenate(blocks)
        return table[:, :-1], table[:, -1].astype(np.int64)


class DistanceScorer(Ranker):
    """Scores are natural logarithms, one for each distance from 1, since a decoder weighs each on its own."""

    def __init__(self, settings: Distance, vocabulary: Vocabulary, networks: dict[tuple[str, int], Weights]) -> None:
        self._settings, self._vocabulary, self._networks = settings, vocabulary, networks
        self._cache: OrderedDict[tuple[int, ...], Floats] = OrderedDict()
        self.evaluated = 0  # The inputs that the cache could not answer.

    def sentence_scores(self, source: Sequence[str], target: Sequence[str], links: Iterable[Link]) -> list[float]:
        """The log probability of how the alignment orders each pair of source words."""
        return self.rule_scores(source, target, links, (0, len(source)))

    def rule_scores(
        self, source: Sequence[str], target: Sequence[str], links: Iterable[Link], span: Span, gaps: Sequence[Span] = ()
    ) -> list[float]:
        """The same for the pairs that a hierarchical rule decides. `span` and its nonterminals' `gaps` are slices."""
        links = list(links)
        if stray_link(AlignedSentence(list(source), list(target), links)) or not all(
            0 <= span[0] <= start <= stop <= span[1] <= len(source) for start, stop in (span, *gaps)
        ):
            raise InputError(
                "A link, the span or a gap is out of range. Count from 0, and keep each gap within the span."
            )
        settings, decided = self._settings, set(rule_pairs(span, gaps, self._settings.n))
        words, translations = self._vocabulary.source(source), self._vocabulary.target(target)
        wanted: list[list[tuple[tuple[int, ...], bool]]] = [[] for _ in range(settings.n)]
        for one in instances(links, settings.n):
            if (one.first, one.second) in decided:
                context = window(words, one.first, one.second, settings.network_for(one.distance))
                wanted[one.distance - 1].append(
                    ((*context, translations[one.first_target], translations[one.second_target]), one.is_inverted)
                )
        return [self._total(settings.network_for(distance), asked) for distance, asked in enumerate(wanted, 1)]

    def _total(self, network: int, asked: list[tuple[tuple[int, ...], bool]]) -> float:
        if new := list(dict.fromkeys(inputs for inputs, _ in asked if inputs not in self._cache)):
            self._cache.update(
                zip(new, log_probabilities(self._networks["bilingual", network], np.array(new)), strict=True)
            )
            self.evaluated += len(new)
        total = 0.0
        for inputs, is_inverted in asked:
            self._cache.move_to_end(inputs)
            total += float(self._cache[inputs][int(is_inverted)])
        while len(self._cache) > _CACHE_ENTRIES:
            self._cache.popitem(last=False)
        return total

    def _costs(self, sentence: Tagged) -> PairCosts:
        n, words = len(sentence.words), self._vocabulary.source(sentence.words)
        invert = np.full((n + 2, n + 2), _FAR_COST)
        for distance in range(1, min(self._settings.n, n - 1) + 1):
            network, firsts = self._settings.network_for(distance), np.arange(n - distance)
            inputs = np.array([window(words, first, first + distance, network) for first in firsts.tolist()])
            scores = log_probabilities(self._networks["source", network], inputs)
            invert[firsts + 1, firsts + 1 + distance] = (scores[:, 0] - scores[:, 1]) / np.log(10)
        return PairCosts(np.zeros_like(invert), invert)

    def orders(self, sentences: Sequence[Tagged]) -> list[Order]:
        return [self._costs(sentence).order(1, np.inf) for sentence in sentences]

    def graph(self, sentence: Tagged, count: int) -> tuple[Lattice, None]:
        return self._costs(sentence).lattice(
            count, max(1, min(count, int(4000 / len(sentence.words) ** 1.5))), np.inf
        ), None

    def figures(self, examples: Sequence[Example]) -> dict[str, Any]:
        """Accuracy in percent for each distance, beside that of always giving the commoner answer."""
        found = {}
        for distance in range(1, self._settings.n + 1):
            inputs, inverted = self._settings.dataset(examples, self._vocabulary, [distance])
            if len(inputs):
                row = {
                    "instances": len(inputs),
                    "majority": 100 * max(float(inverted.mean()), 1 - float(inverted.mean())),
                }
                for kind, columns in zip(_KINDS, (inputs, inputs[:, :-2]), strict=True):
                    guesses = log_probabilities(
                        self._networks[kind, self._settings.network_for(distance)], columns
                    ).argmax(axis=1)
                    row[kind] = 100 * float((guesses == inverted).mean())
                found[str(distance)] = row
        return {"accuracy by distance": found}
