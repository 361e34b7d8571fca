"""What every solver is: its settings, its limit, and a search over a batch of bags."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.errors import InputError
from reorder.jit import Flags, Floats, Ints
from reorder.ordering.automata import Automata, automaton_of
from reorder.ordering.solvers.floors import Floors, floors_of
from reorder.search.automaton import Automaton, order_cost
from reorder.search.derivations import Derivation, lattice_of
from reorder.search.lattice import Lattice
from reorder.specs import Spec

MAX_WORDS, NEURAL_MAX_WORDS = 256, 100


@dataclass(frozen=True)
class Batch:
    automata: Automata
    items: Ragged  # Each bag's items, as places in `units`.
    units: list[str]
    context: int  # The most words that a state of the model holds.
    given: Ints | None = None  # The input's orders, which only a solver that `reads_input` gets to see.
    has_ngrams: bool = True  # Otherwise every order costs nothing.

    @functools.cached_property
    def floors(self) -> Floors:
        """Made once, for all the solvers that prune by them."""
        return floors_of(self.automata)

    def item_texts(self, bag: int) -> list[str]:
        return [self.units[unit] for unit in self.items.row(bag).tolist()]

    def split(self, orders: Ints) -> list[tuple[int, ...]]:
        """Each bag's order, from an array that is laid out by the automata's `offsets`."""
        return [tuple(own.tolist()) for own in np.split(orders, self.automata.offsets[1:-1])]

    def log10_prob(self, automaton: Automaton, found: "Found") -> float:
        """The n-gram model's, or without one the solver's own."""
        if found.score is not None and not self.has_ngrams:
            return found.score
        return 0.0 - order_cost(automaton, found.order)  # Never -0.0.

    def each(self) -> Iterator[Automaton]:
        return (automaton_of(self.automata, bag) for bag in range(len(self.automata.offsets) - 1))

    def each_with_input(self) -> Iterator[tuple[Automaton, Ints]]:
        assert self.given is not None
        return zip(self.each(), np.split(self.given, self.automata.offsets[1:-1]), strict=True)


class Found(NamedTuple):
    """One bag's order. `gap` is how much higher the best order's log10 P can be: 0 is a proof, and NaN no claim."""

    order: Ints
    gap: float = np.nan
    score: float | None = None  # What it was ranked by, from a solver that `has_own_score`.


class Solutions(NamedTuple):
    orders: Ints  # Laid out by the automata's `offsets`.
    gaps: Floats  # [bag]

    @classmethod
    def of(cls, batch: Batch, search: Callable[[Automaton], Found]) -> "Solutions":
        return cls.joined([search(automaton) for automaton in batch.each()])

    @classmethod
    def joined(cls, found: list[Found]) -> "Solutions":
        return cls(np.concatenate([one.order for one in found]), np.array([one.gap for one in found], np.float64))

    @classmethod
    def unproved(cls, batch: Batch, orders: Ints) -> "Solutions":
        return cls(orders, np.full(len(batch.automata.offsets) - 1, np.nan))

    @property
    def proved(self) -> Flags:
        return np.asarray(self.gaps == 0)


class Solver(Spec, ABC):
    reads_input: ClassVar[bool] = False  # Whether it starts from the given order, and so runs once for each seed.
    has_own_score: ClassVar[bool] = False  # Whether it ranks orders by more than the n-gram model.
    is_neural: ClassVar[bool] = False  # Whether it can use a GPU.
    needs_ngrams: ClassVar[bool] = True

    def prepare(self) -> str | None:
        """Load any model of its own, and say exactly which that is."""
        return None

    @property
    def max_words(self) -> int:
        """Longer bags are refused before any search, so that none can stall a shard."""
        return MAX_WORDS

    def fits(self, units: Sequence[str]) -> bool:
        """Whether its own model has room for every order of the bag."""
        return True

    def own_scores(self, batch: Batch, orders: Ints) -> Floats:
        """[bag] for a solver that `has_own_score`."""
        raise NotImplementedError

    @property
    def makes_lists(self) -> bool:
        kind = type(self)
        return kind.nbest is not Solver.nbest or kind.best_orders is not Solver.best_orders

    def check_nbest(self, count: int) -> None:
        """Refuse a list that is longer than it can make."""

    @abstractmethod
    def seconds(self, words: int) -> float:
        """A rough time for one bag, by which shards are sized. It depends on nothing but the settings."""

    @abstractmethod
    def solve(self, batch: Batch) -> Solutions: ...

    def nbest(self, batch: Batch, count: int) -> list[list[Found]]:
        """For each bag, up to `count` distinct orders, best first."""
        return [self.best_orders(automaton, count) for automaton in batch.each()]

    def lattices(self, batch: Batch, count: int) -> list[Lattice]:
        """For each bag, a word graph over its items that holds the `count` best orders."""
        lattices = []
        for automaton, found in zip(batch.each(), self.nbest(batch, count), strict=True):
            orders = [Derivation(order_cost(automaton, one.order), tuple(one.order.tolist())) for one in found]
            lattices.append(lattice_of(automaton, orders))
        return lattices

    def best_orders(self, automaton: Automaton, count: int) -> list[Found]:
        raise InputError(
            f"{self} finds one order only, so it cannot give an n-best list. Use exact, beam, dp, itg or ibm."
        )
