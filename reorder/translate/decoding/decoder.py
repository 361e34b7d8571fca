"""A table, a language model, weights and a search, put together: an input goes in, and a search graph comes out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np

from reorder.corpus.tokens import BEGIN, END, UNKNOWN
from reorder.jit import Floats, Ints
from reorder.lm.model import Model
from reorder.lm.probing import Tables
from reorder.search.hypergraph import Hypergraph
from reorder.translate.decoding.choices import Copies, Scoring, choose
from reorder.translate.decoding.matching import find_matches
from reorder.translate.decoding.problem import Problem
from reorder.translate.decoding.searches import Search
from reorder.translate.features import Features
from reorder.translate.order_models.model import OrderModel, word_order
from reorder.translate.source_graph import SourceGraph, UnusableInput, depths, distances
from reorder.translate.table import Table

TABLE_LIMIT = 20


class Decoded(NamedTuple):
    graph: Hypergraph  # In its rules, word `len(target_words) + i` is a copy of arc i.
    entries: Ints  # [rule] its entry in the table, or NONE


@dataclass(frozen=True)
class Vocabulary:
    """The words of a search graph: the table's, and then a copy of each of the input's arcs."""

    target_words: Sequence[str]
    arc_words: Sequence[str]

    def __getitem__(self, word: int) -> str:
        arc = word - len(self.target_words)
        return self.target_words[word] if arc < 0 else self.arc_words[arc]


@dataclass(frozen=True)
class Models:
    """What a decoder looks things up in. It does not depend on the weights."""

    table: Table
    lm: Model  # In the probing form.
    source_numbers: Mapping[str, int]  # By the input's spelling.
    target_words: Sequence[str]  # As the output spells them.
    lm_spelling: Callable[[str], str] = str  # Of an input word that is copied.

    @classmethod
    def of(cls, table: Table, lm: Model) -> "Models":
        return cls(table, lm, {word: at for at, word in enumerate(table.source_words)}, table.target_words)

    def vocabulary(self, arc_words: Sequence[str]) -> Vocabulary:
        return Vocabulary(self.target_words, arc_words)

    def lm_words(self, words: Sequence[str]) -> Ints:
        """A marker in the middle of a sentence is no marker, so it counts as unknown."""
        return self.lm.word_ids([UNKNOWN if word in (BEGIN, END) else word for word in words])

    def copies(self, words: Sequence[str]) -> Copies:
        first_arcs = {word: arc for arc, word in reversed(list(enumerate(words)))}
        symbols = [self.target_numbers.get(word, len(self.target_words) + first_arcs[word]) for word in words]
        return Copies(np.array(symbols, np.int64), self.lm_words(list(map(self.lm_spelling, words))))

    @cached_property
    def target_numbers(self) -> dict[str, int]:
        return {word: at for at, word in enumerate(self.target_words)}

    @cached_property
    def target_lm_words(self) -> Ints:
        return self.lm_words(self.table.target_words)

    @cached_property
    def log10_probs(self) -> Floats:
        return np.zeros(len(self.table.entries.scores), np.float32)


@dataclass(frozen=True)
class Decoder:
    models: Models
    features: Features
    search: Search
    table_limit: int = TABLE_LIMIT
    order_model: OrderModel | None = None
    copies_pay_for_arcs: bool = True  # Moses leaves a copied word's arc out of the input features.

    def with_features(self, features: Features) -> "Decoder":
        return replace(self, features=features)

    @cached_property
    def _scoring(self) -> Scoring:
        models = self.models
        return Scoring(
            models.table.entries,
            cast(Tables, models.lm.tables),
            models.target_lm_words,
            models.log10_probs,
            self.features.weights,
            self.table_limit,
            self.search.appends,
        )

    @cached_property
    def input_weights(self) -> Floats:
        return self.features.weights[self.features.columns("InputFeature")]

    def decode(self, graph: SourceGraph, beam: int) -> Decoded:
        """The graph has at least one word."""
        if self.order_model and not graph.is_sentence:
            raise UnusableInput("a system with submodels needs the positions of a sentence, so it takes no lattice.")
        problem = self._problem(graph)
        links, column = self.models.table.entries.links, self.features.columns("WordOrder").start
        order = partial(word_order, self.order_model, problem, graph.words, links, column)
        return Decoded(self.search(problem, order, beam), problem.choices.options["entry"])

    def _problem(self, graph: SourceGraph) -> Problem:
        models = self.models
        unknown = len(models.table.source_words)
        words = np.array([models.source_numbers.get(word, unknown) for word in graph.words], np.int64)
        distance = distances(graph.first_arc, graph.target)
        matches = find_matches(models.table, graph, words, distance, self.search.reach)
        if not self.copies_pay_for_arcs:
            matches.features[matches.places["source"] < 0] = 0.0
        sides, side_of_match = np.unique(matches.places["source"], return_inverse=True)
        has_copies = sides[0] < 0
        copies = models.copies(graph.words if has_copies else [])
        return Problem(
            self._scoring.lm,
            self._scoring.weights,
            distance,
            depths(graph.first_arc, graph.target),
            matches.places,
            np.searchsorted(matches.places["start"], np.arange(graph.final + 2)),
            side_of_match,
            matches.features,
            matches.features @ self.input_weights,
            self.features.columns("InputFeature").start,
            choose(self._scoring, sides, copies),
        )
