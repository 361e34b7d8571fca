"""Reranks the n-gram model's best orders with a neural language model."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from reorder.corpus.tokens import words_of
from reorder.jit import Floats, Ints
from reorder.neural import english
from reorder.neural.model import NeuralModel, load_neural
from reorder.neural.prefix_tree import Candidate, score_candidates
from reorder.ordering.solvers.auto import Auto
from reorder.ordering.solvers.base import NEURAL_MAX_WORDS, Batch, Found, Solutions, Solver
from reorder.search.automaton import Automaton, order_cost
from reorder.search.block_swaps import Order, block_swaps, in_turn

_SPARE_TOKENS = 16  # Another order may take a few more, for its capital and its spaces.
_MOVES_FROM_ITEMS = 10  # Below this the n-best list already has nearly every good order.


class Rerank(Solver):
    """An order's score is the neural model's log10 P plus `weight` times the n-gram model's.

    A long bag's n-best orders differ little, so for up to `rounds` rounds the winner also meets the orders that
    are one swap of neighbouring blocks away from it: the `moves` of them that the n-gram model likes best.
    """

    name = "rerank"
    always_shown = ("model", "nbest")
    has_own_score = True
    is_neural = True

    model: str = Field(default="openai-community/gpt2", min_length=1)
    size: int = Field(default=100, ge=1, le=1000, alias="nbest")
    weight: float = Field(default=0.2, ge=0, le=1000)
    rounds: int = Field(default=2, ge=0, le=10)
    moves: int = Field(default=40, ge=1, le=200)
    english: bool = True  # Show the candidates as English prose.
    revision: str | None = None

    @property
    def max_words(self) -> int:
        return NEURAL_MAX_WORDS

    def seconds(self, words: int) -> float:
        return 4e-4 * words * (self.size + self.rounds * self.moves * (words >= _MOVES_FROM_ITEMS))

    @property
    def neural(self) -> NeuralModel:
        return load_neural(self.model, self.revision)

    def prepare(self) -> str:
        return f"{self.model}@{self.neural.revision}"

    def fits(self, units: Sequence[str]) -> bool:
        if not self.neural.may_hold(units):
            return False
        return len(self.candidates([words_of(list(units))], [0.0])[0].tokens) <= self.neural.most_tokens - _SPARE_TOKENS

    def own_scores(self, batch: Batch, orders: Ints) -> Floats:
        candidates = [
            self.candidates(*_words_and_costs(automaton, batch.item_texts(bag), [order]))
            for bag, (automaton, order) in enumerate(zip(batch.each(), batch.split(orders), strict=True))
        ]
        scores = score_candidates(self.neural, candidates, self.endings, 1)
        return np.concatenate(scores) / math.log(10)

    def solve(self, batch: Batch) -> Solutions:
        return Solutions.joined([found[0] for found in self.nbest(batch, 1)])

    def nbest(self, batch: Batch, count: int) -> list[list[Found]]:
        automata = list(batch.each())
        offered = [
            [tuple(found.order.tolist()) for found in Auto().best_orders(one, max(self.size, count))]
            for one in automata
        ]
        scored: list[dict[Order, float]] = [{} for _ in automata]
        for _ in range(1 + self.rounds):
            bags = [bag for bag, orders in enumerate(offered) if orders]
            leaders = [_ranked(scores)[:1] for scores in scored]
            sentences = [_words_and_costs(automata[bag], batch.item_texts(bag), offered[bag]) for bag in bags]
            candidates = [self.candidates(words, costs) for words, costs in sentences]
            known = [list(scored[bag].values()) for bag in bags]
            neural_scores = score_candidates(self.neural, candidates, self.endings, count, known)
            for bag, scores in zip(bags, neural_scores, strict=True):
                scored[bag] |= zip(offered[bag], scores.tolist(), strict=True)
                leader = _ranked(scored[bag])[0]
                goes_on = len(leader) >= _MOVES_FROM_ITEMS and [leader] != leaders[bag]
                offered[bag] = _neighbours(automata[bag], leader, scored[bag], self.moves) if goes_on else []
        return [
            [Found(np.array(order), score=scores[order] / math.log(10)) for order in _ranked(scores)[:count]]
            for scores in scored
        ]

    @property
    def endings(self) -> set[int]:
        if not self.english:
            return self.neural.line_ends
        return self.neural.last_tokens(english.ENDINGS + english.QUOTED_ENDINGS)

    def candidates(self, sentences: Sequence[Sequence[str]], costs: Sequence[float]) -> list[Candidate]:
        """From each order's words and its cost under the n-gram model."""
        if self.english and " ".join(sentences[0]).islower():
            cased = {word: english.usual_case(word, self.neural.encode) for word in sentences[0]}
            sentences = [[cased[word] for word in words] for words in sentences]
        texts = [english.OPENING + english.as_prose(words) if self.english else " ".join(words) for words in sentences]
        bonuses = [-self.weight * math.log(10) * cost for cost in costs]
        return [
            Candidate(tokens, not (self.english and text.endswith(english.ENDINGS)), bonus)
            for tokens, text, bonus in zip(self.neural.encode(texts), texts, bonuses, strict=True)
        ]


def _words_and_costs(
    automaton: Automaton, units: list[str], orders: Sequence[Order]
) -> tuple[list[list[str]], list[float]]:
    costs = [order_cost(automaton, np.array(order)) for order in orders]
    return [words_of([units[item] for item in order]) for order in orders], costs


def _ranked(scores: dict[Order, float]) -> list[Order]:
    return sorted(scores, key=lambda order: (-scores[order], order))


def _neighbours(automaton: Automaton, order: Order, seen: dict[Order, float], count: int) -> list[Order]:
    cuts, costs = block_swaps(automaton, np.array(order))
    found: dict[Order, None] = {}
    for i, j, k in cuts[np.argsort(costs, kind="stable")[: 20 * count + len(seen)]].tolist():
        swapped = in_turn(order[:i] + order[j:k] + order[i:j] + order[k:], automaton.twin.tolist())
        if swapped not in seen and len(found) < count:
            found[swapped] = None
    return list(found)
