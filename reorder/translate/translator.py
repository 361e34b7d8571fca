"""A loaded system, and translating with it."""

import functools
import heapq
import itertools
import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reorder.checks import several, token_list, whole_number
from reorder.corpus.rows import Skip
from reorder.corpus.tokens import Tokenizer, is_undecoded
from reorder.errors import InputError
from reorder.search.derivation_graph import lattice_of_derivations, tree_of_derivations
from reorder.search.hypergraph import Derivations, best_derivations
from reorder.search.lattice import EPSILON, MAX_NBEST, Lattice
from reorder.search.plf import looks_like_plf, parse_plf
from reorder.search.word_graph import Arc, WordGraph
from reorder.storage.locations import Location
from reorder.threads import in_threads
from reorder.translate.decoding.decoder import Decoder
from reorder.translate.features import Feature, Features
from reorder.translate.options import DecodingOptions
from reorder.translate.preordering import Preordering
from reorder.translate.rescoring.rescorer import Rescorer
from reorder.translate.source_graph import MAX_SENTENCE_WORDS, SourceGraph, UnusableInput, lowercased, pieces_of
from reorder.translate.sources import Sources
from reorder.translate.training.cleaning import tokens_of
from reorder.translate.translation import Translation, translations_of

log = logging.getLogger(__name__)
MAX_INPUT_WORDS = 10_000
Sentence = str | Sequence[str] | WordGraph


class Source(NamedTuple):
    """Where a system came from, and how it takes its input."""

    location: Location
    system: str  # Its spec.
    digest: str  # Of all that decides its translations.
    tokenizer: Tokenizer
    expects_lattices: bool = False
    manifest: dict[str, Any] | None = None
    preordering: Preordering | None = None
    rescorer: Rescorer | None = None


class Input(NamedTuple):
    """A sentence made ready: the graph of each piece, and the passes for them."""

    graphs: list[SourceGraph]
    decoder: Decoder
    rescorer: Rescorer | None = None

    @property
    def features(self) -> Features:
        return (self.rescorer or self.decoder).features

    def best(self, graph: SourceGraph, beam: int, count: int) -> tuple[Sources, Derivations]:
        sources = Sources(self.decoder, self.decoder.decode(graph, beam), graph)
        if self.rescorer:
            return sources, self.rescorer.best(sources, count)
        return sources, best_derivations(sources.decoded.graph, count)


class Translator:
    """A translation system, as `load_translator` returns it. Its methods may be called from several threads.

    A sentence is a string, a list of tokens, or a `WordGraph`. With `plf=True` a string is a lattice in PLF.
    """

    def __init__(self, decoder: Decoder, source: Source, options: DecodingOptions) -> None:
        self._decoder, self._source, self._options = decoder, source, options
        self._beam = options.beam or decoder.search.usual_beam
        self._rescorer = source.rescorer
        if options.input_weight:
            features = len(source.preordering.columns if source.preordering else options.input_weight)
            if features != len(options.input_weight):
                raise InputError(
                    f"--input-weight: the graph of {source.system} has {features} features. Give one each."
                )
            self._decoder = _with_input_weights(decoder, options.input_weight)
            if self._rescorer:
                given = self._decoder.features.by_kind["InputFeature"]
                self._rescorer = replace(self._rescorer, features=self._rescorer.features.plus(given))
        self._warns_of_lattices = bool(source.rescorer)
        self._for_lattices: dict[int, Decoder] = {}

    def __repr__(self) -> str:
        return f"<Translator {self._source.location}: {self.system}>"

    @property
    def system(self) -> str:
        return self._source.system

    @property
    def manifest(self) -> dict[str, Any]:
        """How it was trained, as in its `system.json`; empty for a Moses system."""
        return self._source.manifest or {}

    @property
    def expects_lattices(self) -> bool:
        """Whether its moses.ini says that the input is PLF."""
        return self._source.expects_lattices

    @property
    def weights(self) -> dict[str, list[float]]:
        """A translation's score is the sum of its `features` times these."""
        features = (self._rescorer or self._decoder).features
        return features.named(features.weights)

    def translate(self, sentence: Sentence, *, plf: bool = False) -> Translation:
        return self.nbest(sentence, 1, plf=plf)[0]

    def translate_many(
        self, sentences: Iterable[Sentence], *, plf: bool = False, workers: int | None = None
    ) -> Iterator[Translation]:
        """In order, with a thread for each core unless `workers` says otherwise."""
        workers = None if workers is None else whole_number("workers", workers, 1)
        work = functools.partial(self.translate, plf=plf)
        return in_threads(work, several("sentences", sentences, "sentences"), workers)

    def nbest(self, sentence: Sentence, count: int, *, plf: bool = False) -> list[Translation]:
        """Up to `count` different translations, best first, each by its best derivation."""
        count = whole_number("--nbest", count, 1, MAX_NBEST)
        ready = self._input(sentence, plf)
        features = ready.features
        best = [Translation("", 0.0, features.named(np.zeros_like(features.weights)), [], [], [])]
        for graph in ready.graphs:
            own = translations_of(*ready.best(graph, self._beam, count), features)
            best = _best_joins(best, own, count)
        return best

    def graph(self, sentence: Sentence, count: int = 100, *, plf: bool = False) -> WordGraph:
        """A word graph that holds the `count` best translations. A path's weight is e to its score."""
        count = whole_number("--nbest", count, 1, MAX_NBEST)
        ready = self._input(sentence, plf)
        labels: dict[str, int] = {}
        parts = [Lattice.of_arcs([])]
        for graph in ready.graphs:
            sources, derivations = ready.best(graph, self._beam, count)
            source, target, words, cost = (
                tree_of_derivations(derivations)
                if ready.rescorer
                else lattice_of_derivations(sources.decoded.graph, derivations)
            )
            spelling = ready.decoder.models.vocabulary(graph.words)
            own = [word if word == EPSILON else labels.setdefault(spelling[word], len(labels)) for word in words]
            first_node = parts[-1].final
            parts.append(Lattice(source + first_node, target + first_node, np.array(own), cost))
        return WordGraph(Lattice(*map(np.concatenate, zip(*parts, strict=True))), list(labels))

    def _input(self, sentence: Sentence, plf: bool) -> Input:
        try:
            if isinstance(sentence, WordGraph):
                return self._lattice_input(sentence.arcs())
            if isinstance(sentence, str) and plf:
                return self._lattice_input(parse_plf(sentence))
        except InputError as error:
            raise UnusableInput(str(error)) from None
        if isinstance(sentence, str) and looks_like_plf(sentence):
            raise UnusableInput("this is a lattice, not a sentence. Give --input-format plf.")
        text = sentence if isinstance(sentence, str) else " ".join(token_list("The sentence", sentence))
        if is_undecoded(text):
            raise UnusableInput(f"the sentence {Skip.BAD_ENCODING.advice}.", Skip.BAD_ENCODING)
        words = tokens_of(text, self._source.tokenizer)
        if len(words) > MAX_INPUT_WORDS:
            raise UnusableInput(f"more than {MAX_INPUT_WORDS:,} words. Put one sentence on each line.", Skip.TOO_LONG)
        if len(words) > MAX_SENTENCE_WORDS:
            log.warning(
                f"A sentence of {len(words):,} words, which begins {' '.join(words[:5])[:60]!r}, is translated in "
                f"pieces of at most {MAX_SENTENCE_WORDS}. Put one sentence on each line."
            )
        graphs = [self._graph_of(words[start:stop], start) for start, stop in pieces_of(words)]
        return Input(graphs, self._decoder, self._rescorer)

    def _graph_of(self, words: list[str], first_position: int) -> SourceGraph:
        weights = self._decoder.input_weights
        if preordering := self._source.preordering:
            return preordering.graph(words, first_position, weights)
        return SourceGraph.of_words(words, len(weights), first_position)

    def _lattice_input(self, arcs: list[Arc]) -> Input:
        if self._warns_of_lattices:
            self._warns_of_lattices = False
            log.warning(
                f"{self.system} was trained for plain sentences. A lattice is neither pre-ordered nor rescored. "
                "For lattices, train a system such as phrase:reordering=msd."
            )
        decoder = self._decoder
        weights = len(decoder.input_weights)
        features = len(arcs[0].features) if arcs else weights
        if weights and features != weights:
            raise InputError(
                f"the lattice's arcs have {features} probabilities each, and the system has weights for {weights}. "
                "Give --input-weight once for each."
            )
        if features != weights:
            decoder = self._for_lattices.setdefault(features, _with_usual_input_weights(decoder, features))
        if self._source.tokenizer.lowercase:
            arcs = lowercased(arcs)
        graph = SourceGraph.of_arcs(arcs, decoder.input_weights)
        return Input([graph] if graph.words else [], decoder)


def _with_input_weights(decoder: Decoder, weights: Sequence[float]) -> Decoder:
    return decoder.with_features(decoder.features.plus(Feature("InputFeature", "InputFeature0", tuple(weights))))


def _with_usual_input_weights(decoder: Decoder, count: int) -> Decoder:
    """For a system that was tuned without lattices: together they weigh as much as the language model."""
    return _with_input_weights(decoder, [abs(decoder.features.by_kind["LM"].weights[0]) / count] * count)


def _best_joins(firsts: list[Translation], seconds: list[Translation], count: int) -> list[Translation]:
    if not firsts[0].pieces and len(firsts) == 1:
        return seconds
    # A pair of ranks i and j, from 1, has i * j - 1 pairs that are at least as good.
    pairs = ((first, second) for rank, first in enumerate(firsts, 1) for second in seconds[: count // rank])
    joins = itertools.starmap(Translation.joined, heapq.nlargest(count, pairs, lambda two: two[0].score + two[1].score))
    distinct: dict[str, Translation] = {}
    for join in joins:
        distinct.setdefault(join.hypothesis, join)
    return list(distinct.values())
