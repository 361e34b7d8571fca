"""The kinds of system that users name: what each extracts, which features it has, and how it searches."""

import math
from abc import abstractmethod
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from reorder.errors import InputError
from reorder.extras import require
from reorder.preorder.distance.instances import Shape
from reorder.preorder.registry import parse_method
from reorder.specs import Spec, parse_spec
from reorder.translate.decoding.chart import Grammar
from reorder.translate.decoding.searches import MOSES_GLUE, NO_LIMIT, ChartSearch, Search, StackSearch
from reorder.translate.decoding.stacks import Constraint
from reorder.translate.features import Feature, Features
from reorder.translate.options import DEFAULT_SYSTEM, MAX_BEAM
from reorder.translate.training.extraction import Extraction

_PROBABILITIES = 4
MAX_PHRASE_WORDS = 20
_SMR_FOLDS = 4
_MOST_LOOSE_WORDS = 1_000_000  # In the source.
_SHARED_FEATURES = ("LM", "WordPenalty", "PhrasePenalty", "UnknownWordPenalty")


class System(Spec):
    preorder: str | None = None  # The method that reorders the source first.
    graph: int = Field(default=1, ge=1, le=1000)  # Translate its graph of this many orders.
    graph_weights: Literal["rt", "r", "t", "none"] = "rt"  # The graph's features: reordering, and smr's target classes.
    realign: bool = False  # Align the reordered text again, and do not just rewrite the links.
    # Above 1, each part of the text is reordered by a model of the others.
    folds: Annotated[int, Field(ge=1, le=10)] | Literal["auto"] = "auto"
    rescore: int = Field(default=0, ge=0, le=1000)  # Rank this many translations again, with the joint networks.

    @field_validator("preorder")
    @classmethod
    def _is_a_method(cls, spec: str) -> str:
        try:
            return str(parse_method(spec))
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None

    @model_validator(mode="after")
    def _preordering_fits(self) -> Self:
        for name in self.model_fields_set & {"graph", "graph_weights", "realign", "folds"}:
            if not self.preorder:
                raise ValueError(f"{name} needs preorder=METHOD")
        if "graph_weights" in self.model_fields_set and self.graph == 1:
            raise ValueError("graph_weights needs graph=N")
        if self.graph_weights == "t" and self.preorder and not self.preorder.startswith("smr"):
            raise ValueError("only smr's graph has the weight t")
        if self.graph > 1 and (self.submodel_shape or self.has_perceptron):
            raise ValueError("submodels need the positions of one sentence, so they cannot go with graph=N")
        return self

    @classmethod
    def settings(cls) -> dict[str, object]:
        """Its own first, and then those that every system has."""
        settings = super().settings()
        return {name: settings[name] for name in sorted(settings, key=lambda name: name in System.model_fields)}

    @property
    def first_pass(self) -> Self:
        return self.model_copy(update={"rescore": 0})

    @property
    def fold_count(self) -> int:
        """`smr` all but repeats its training text's orders. `pairs` remembers less, and loses by cross-fitting."""
        if self.folds != "auto":
            return self.folds
        return _SMR_FOLDS if self.preorder and self.preorder.startswith("smr") else 1

    @property
    def graph_columns(self) -> list[int]:
        """Those of the pre-orderer's graph that are features."""
        if self.graph == 1 or not self.preorder or self.graph_weights == "none":
            return []
        offered = "rt" if self.preorder.startswith("smr") else "r"
        return [column for column, weight in enumerate(offered) if weight in self.graph_weights]

    @abstractmethod
    def extraction(self, corpus_words: int) -> Extraction: ...

    @property
    @abstractmethod
    def search(self) -> Search: ...

    @property
    @abstractmethod
    def own_features(self) -> list[Feature]: ...

    @property
    def submodel_shape(self) -> Shape | None:
        return None

    @property
    def has_perceptron(self) -> bool:
        return False

    @property
    def needs_sentences(self) -> bool:
        """Rather than a user's lattices."""
        return bool(self.preorder or self.rescore or self.submodel_shape or self.has_perceptron)

    def check_installed(self) -> None:
        """Whether it can be trained here."""
        if self.preorder:
            parse_method(self.preorder).check_installed()
        if self.realign:
            require("thot.alignment", "preorder", "realign=true")
        if self.submodel_shape:
            require("torch", "neural", "Training submodels=N")

    @property
    def untuned_features(self) -> Features:
        table = Feature.untuned("TranslationModel", _PROBABILITIES)
        graph = [Feature.untuned("InputFeature", len(self.graph_columns))] if self.graph_columns else []
        return Features.of([table, *map(Feature.untuned, _SHARED_FEATURES), *graph, *self.own_features])


class Phrase(System):
    """Phrase-based translation (Koehn, Och and Marcu 2003)."""

    name = "phrase"
    always_shown = ("reordering",)

    reordering: Literal["monotone", "distance", "msd", "ibm"] = "msd"
    limit: int = Field(default=6, ge=-1, le=1000)  # The longest jump; -1 for none.
    k: int = Field(default=4, ge=1, le=1000)
    length: int = Field(default=7, ge=1, le=MAX_PHRASE_WORDS)  # Of a phrase, on each side.

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        if "limit" in self.model_fields_set and self.reordering not in ("distance", "msd"):
            raise ValueError("limit is for reordering=distance and reordering=msd")
        if "k" in self.model_fields_set and self.reordering != "ibm":
            raise ValueError("k is for reordering=ibm")
        return self

    def extraction(self, corpus_words: int) -> Extraction:
        return Extraction(self.length)

    @property
    def search(self) -> Search:
        limit = {"monotone": 0, "ibm": self.k - 1}.get(self.reordering, self.limit)
        constraint = Constraint(NO_LIMIT if limit < 0 else limit, self.reordering == "ibm", self.reordering == "msd")
        return StackSearch(constraint, self.length)

    @property
    def own_features(self) -> list[Feature]:
        kinds = {"monotone": [], "msd": ["Distortion", "LexicalReordering"]}.get(self.reordering, ["Distortion"])
        return list(map(Feature.untuned, kinds))


class _Chart(System):
    span: int = Field(default=20, ge=1, le=200)  # The most source words under one rule or join.
    submodels: Annotated[int, Field(ge=0, le=16)] | Literal["hayashi"] = 0
    unified: bool = False

    @model_validator(mode="after")
    def _has_networks_to_unify(self) -> Self:
        if self.unified and not self.submodel_shape:
            raise ValueError("unified is for submodels=N")
        return self

    @property
    def submodel_shape(self) -> Shape | None:
        return Shape(self.submodels, self.unified) if isinstance(self.submodels, int) and self.submodels else None

    @property
    def has_perceptron(self) -> bool:
        return self.submodels == "hayashi"

    @property
    def _order_features(self) -> list[Feature]:
        size = 1 if isinstance(self.submodels, str) else self.submodels
        return [Feature.untuned("WordOrder", size)] if size else []


class Itg(_Chart):
    """The phrase table's entries, joined straight or inverted (Zens and Ney 2003)."""

    name = "itg"

    extended: bool = False
    histogram: int = Field(default=200, ge=1, le=MAX_BEAM)  # The hypotheses to try for a span.
    threshold: float = Field(default=0.05, ge=0, le=1)  # Their least weight, as a share of the best one's.
    length: int = Field(default=7, ge=1, le=MAX_PHRASE_WORDS)

    def extraction(self, corpus_words: int) -> Extraction:
        return Extraction(self.length, int(self.extended))

    @property
    def search(self) -> Search:
        margin = -math.log(self.threshold) if self.threshold else math.inf
        return ChartSearch(Grammar(self.span, True, margin, 0.0), int(self.extended), self.histogram)

    @property
    def own_features(self) -> list[Feature]:
        return [Feature.untuned("Inversion"), *self._order_features]


class Hiero(_Chart):
    """Hierarchical phrase-based translation (Chiang 2007)."""

    name = "hiero"

    length: int = Field(default=10, ge=1, le=MAX_PHRASE_WORDS)  # Of a phrase that rules are made from.
    tight: bool | Literal["auto"] = "auto"  # Gaps only in and of phrases that end in linked words: far fewer rules.

    def extraction(self, corpus_words: int) -> Extraction:
        return Extraction(self.length, 2, corpus_words > _MOST_LOOSE_WORDS if self.tight == "auto" else self.tight)

    @property
    def search(self) -> Search:
        return ChartSearch(Grammar(self.span, False, math.inf, MOSES_GLUE))

    @property
    def own_features(self) -> list[Feature]:
        return [Feature.untuned("Glue"), *self._order_features]


SYSTEMS: dict[str, type[System]] = {system.name: system for system in (Phrase, Itg, Hiero)}


def parse_system(spec: str) -> System:
    return parse_spec(DEFAULT_SYSTEM if spec == "default" else spec, SYSTEMS, "system")
