"""What every pre-ordering method is: settings that train files, and files that load as a ranker of orders."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from reorder.alignment.links import Link
from reorder.errors import InputError
from reorder.jit import Floats
from reorder.search.lattice import Lattice
from reorder.specs import Spec
from reorder.storage.locations import Location

MAX_PIECE_WORDS = 250  # A longer sentence is ordered in pieces.
Order = list[int]


class Tagged(NamedTuple):
    """A source sentence. Without a tagger's columns, a word's tag is its class, and there are no chunks."""

    words: list[str]
    classes: list[int]
    tags: list[str]
    chunks: list[str] | None


class Example(NamedTuple):
    source: Tagged
    target: list[str]
    links: list[Link]


class Corpus(NamedTuple):
    """Every example has links, and from 1 to MAX_PIECE_WORDS source words."""

    training: list[Example]
    held_out: list[Example]  # For tuning, and for the figures that training reports.


class Trained(NamedTuple):
    files: dict[str, bytes]
    figures: dict[str, Any]


class Ranker(ABC):
    """A loaded model. It gets sentences of from 1 to MAX_PIECE_WORDS words."""

    graph_features = 1  # On each arc of `graph`.

    @abstractmethod
    def orders(self, sentences: Sequence[Tagged]) -> list[Order]: ...

    def graph(self, sentence: Tagged, count: int) -> tuple[Lattice, Floats | None]:
        """A lattice over positions that holds the `count` best orders, and its arcs' features if it has several."""
        raise InputError(
            "This method finds one order only. The default method, smr and distance also give alternatives."
        )

    def figures(self, examples: Sequence[Example]) -> dict[str, Any]:
        """What the method's paper reports besides the orders' scores."""
        return {}


class Method(Spec, ABC):
    @abstractmethod
    def train(self, corpus: Corpus, seed: int) -> Trained: ...

    @abstractmethod
    def load(self, folder: Location) -> Ranker: ...

    def check_installed(self) -> None:
        """Raise now if training would later lack a package."""
