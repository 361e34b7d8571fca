"""The features of a derivation, under Moses's names, and their columns in the vectors that kernels fill.

Every vector has all the fixed columns. A system lists the features that it uses, and the rest have no weight.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reorder.jit import Floats
from reorder.translate.table import ORIENTATIONS

# The fixed columns. The table's scores follow from TABLE on, and then the kinds without a column.
LM, WORDS, PHRASES, UNKNOWN, DISTORTION, GLUE, INVERTED, ORIENTATION = range(8)
TABLE = ORIENTATION + ORIENTATIONS
LOWEST_LOG = -100.0  # Stands for the logarithm of 0, and is the price of copying a word.


class Kind(NamedTuple):
    column: int | None  # None follows the table's scores.
    size: int | None  # None depends on the table or the input.
    weight: float  # Before tuning.


# In the order of an n-best list.
KINDS = {
    "LexicalReordering": Kind(ORIENTATION, ORIENTATIONS, 0.3),
    "Distortion": Kind(DISTORTION, 1, 0.3),
    "LM": Kind(LM, 1, 0.5),
    "WordPenalty": Kind(WORDS, 1, -1.0),
    "PhrasePenalty": Kind(PHRASES, 1, 0.2),
    "TranslationModel": Kind(TABLE, None, 0.2),
    "Glue": Kind(GLUE, 1, 1.0),
    "Inversion": Kind(INVERTED, 1, 0.3),
    "WordOrder": Kind(None, None, 0.1),
    "InputFeature": Kind(None, None, 0.3),
    "JointModel": Kind(None, None, 0.1),  # Only in rescoring, so it comes after the decoder's columns.
    "UnknownWordPenalty": Kind(UNKNOWN, 1, 1.0),
}


class Feature(NamedTuple):
    kind: str
    name: str  # As n-best lists show it.
    weights: tuple[float, ...]

    @classmethod
    def untuned(cls, kind: str, size: int | None = None) -> "Feature":
        name = "TranslationModel1" if kind == "Glue" else f"{kind}0"  # To Moses, glue is a second table.
        return cls(kind, name, (KINDS[kind].weight,) * (KINDS[kind].size or size or 0))


@dataclass(frozen=True)
class Features:
    """A system's features, with their weights. It has at most one of each kind, and always a table."""

    by_kind: dict[str, Feature]

    @classmethod
    def of(cls, features: Iterable[Feature]) -> "Features":
        given = {feature.kind: feature for feature in features}
        return cls({kind: given[kind] for kind in KINDS if kind in given})

    @classmethod
    def from_bytes(cls, content: bytes) -> "Features":
        return cls.of(Feature(one["kind"], one["name"], tuple(one["weights"])) for one in json.loads(content))

    def size(self, kind: str) -> int:
        return len(self.by_kind[kind].weights) if kind in self.by_kind else 0

    def columns(self, kind: str) -> slice:
        first = KINDS[kind].column
        if first is None:
            earlier = list(KINDS)[: list(KINDS).index(kind)]
            first = TABLE + self.size("TranslationModel")
            first += sum(self.size(other) for other in earlier if KINDS[other].column is None)
        return slice(first, first + self.size(kind))

    @property
    def weights(self) -> Floats:
        """[column]"""
        weights = np.zeros(max(self.columns(kind).stop for kind in self.by_kind))
        for kind, feature in self.by_kind.items():
            weights[self.columns(kind)] = feature.weights
        return weights

    @property
    def tuned_columns(self) -> list[int]:
        spans = (self.columns(kind) for kind in self.by_kind if kind != "UnknownWordPenalty")
        return [column for span in spans for column in range(span.start, span.stop)]

    def with_weights(self, weights: Floats) -> "Features":
        return Features.of(
            feature._replace(weights=tuple(weights[self.columns(kind)].tolist()))
            for kind, feature in self.by_kind.items()
        )

    def to_bytes(self) -> bytes:
        return json.dumps([feature._asdict() for feature in self.by_kind.values()], indent=1).encode()

    def plus(self, feature: Feature) -> "Features":
        """In place of any of the same kind."""
        return Features.of([*self.by_kind.values(), feature])

    def named(self, values: Floats) -> dict[str, list[float]]:
        """A vector's values by feature."""
        return {feature.name: values[self.columns(kind)].tolist() for kind, feature in self.by_kind.items()}
