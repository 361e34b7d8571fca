"""Searches under a neural language model itself, with or without an n-gram model beside it."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from pydantic import Field

from reorder.errors import InputError
from reorder.jit import Floats, Ints
from reorder.neural.prefixes import Asking, Prefixes, Result, run_together
from reorder.neural.spelling import Speller
from reorder.neural.tree import TreeModel, load_tree_model
from reorder.ordering.neural.search import FIRST_WIDTH, best_orders, cost_of
from reorder.ordering.solvers.auto import Auto
from reorder.ordering.solvers.base import NEURAL_MAX_WORDS, Batch, Found, Solutions, Solver
from reorder.search.automaton import Automaton
from reorder.search.block_swaps import Order

DEFAULT_MODEL = "HuggingFaceTB/SmolLM2-135M"
_MAX_NBEST = 200
_GUIDES = 2
_STEPS_IN_A_TREE = 3200  # Words times the widest beam, over the bags that share batches. It bounds the model's memory.


class Neural(Solver):
    """An order's score is the neural model's log10 P plus `weight` times the n-gram model's.

    Beam passes and block moves take turns, for up to `effort` rounds; `ordering.neural` has the search.
    """

    name = "neural"
    always_shown = ("model",)
    has_own_score = True
    is_neural = True
    needs_ngrams = False

    model: str = Field(default=DEFAULT_MODEL, min_length=1)
    effort: int = Field(default=3, ge=1, le=5)
    weight: float = Field(default=0.2, ge=0, le=1000)
    prose: bool = True  # Show the orders to the model as they would be written.
    revision: str | None = None

    @property
    def max_words(self) -> int:
        return NEURAL_MAX_WORDS

    def seconds(self, words: int) -> float:
        return 4e-3 * words * min(words, self._widest)

    @property
    def _widest(self) -> int:
        return FIRST_WIDTH << (self.effort - 1)

    @property
    def _network(self) -> TreeModel:
        return load_tree_model(self.model, self.revision)

    def prepare(self) -> str:
        return f"{self.model}@{self._network.model.revision}"

    def check_nbest(self, count: int) -> None:
        if count > _MAX_NBEST:
            raise InputError(f"--nbest {count}: the solver neural lists at most {_MAX_NBEST} orders. Ask for fewer.")

    def fits(self, units: Sequence[str]) -> bool:
        model = self._network.model
        return model.may_hold(units) and Speller(model, units, self.prose).most_tokens() <= model.most_tokens

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.joined([found[0] for found in self.nbest(batch, 1)])

    def nbest(self, batch: Batch, count: int) -> list[list[Found]]:
        def search(bag: int, prefixes: Prefixes, automaton: Automaton) -> Asking[list[Found]]:
            guides = _ngram_orders(automaton) if batch.has_ngrams and self.weight else []
            found = yield from best_orders(prefixes, automaton, self.weight, self.effort, count, guides)
            return [Found(np.array(one.order), score=-one.cost / math.log(10)) for one in found]

        return list(self._each(batch, search, max(count, self._widest)))

    def own_scores(self, batch: Batch, orders: Ints) -> Floats:
        def cost(bag: int, prefixes: Prefixes, automaton: Automaton) -> Asking[float]:
            return cost_of(prefixes, automaton, self.weight, batch.split(orders)[bag])

        return -np.array(list(self._each(batch, cost, FIRST_WIDTH))) / math.log(10)

    def _each(
        self, batch: Batch, task: Callable[[int, Prefixes, Automaton], Asking[Result]], width: int
    ) -> Iterator[Result]:
        network, automata = self._network, list(batch.each())

        def run(bags: list[int]) -> list[Result]:
            spellers = (Speller(network.model, batch.item_texts(bag), self.prose) for bag in bags)
            tasks = [task(bag, Prefixes(network, own), automata[bag]) for bag, own in zip(bags, spellers, strict=True)]
            return run_together(network.tree(), tasks)

        waiting: list[int] = []
        for bag in range(len(automata)):
            if waiting and width * batch.items.lengths[[*waiting, bag]].sum() > _STEPS_IN_A_TREE:
                yield from run(waiting)
                waiting = []
            waiting.append(bag)
        yield from run(waiting)


def _ngram_orders(automaton: Automaton) -> list[Order]:
    return [tuple(found.order.tolist()) for found in Auto().best_orders(automaton, _GUIDES)]
