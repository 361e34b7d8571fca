"""Trains the pair networks and their memory, weighs their two kinds of answer, and orders sentences with them."""

import json
import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from reorder.jit import Floats
from reorder.preorder.decoding import PairCosts
from reorder.preorder.evaluation import Ranks
from reorder.preorder.method import Corpus, Example, Method, Order, Ranker, Tagged, Trained
from reorder.preorder.pairs.features import WORD, Features, by_length
from reorder.preorder.pairs.learner import Learner
from reorder.preorder.pairs.memory import Memory
from reorder.preorder.pairs.network import FOLLOW, INVERT, PRECEDE, Pass, Weights, pairs_of, sigmoid
from reorder.search.lattice import Lattice
from reorder.storage.locations import Location
from reorder.storage.serialising import array_bytes, json_bytes, read_arrays

log = logging.getLogger(__name__)
_BALANCES, _USUAL_BALANCE = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0), 4.0
_HISTOGRAM, _THRESHOLD = 6, 0.7
_USUAL_EPOCHS = 5
_AUTO_WORDS = 5_000_000  # With epochs=auto a network reads no more in all, unless one pass has more.
_MOST_NOTICES = 20
_MEMORY_FILE = "memory.npz"
_THREADS = ThreadpoolController()  # The matrices are small: a second thread would only double the CPU time.


class PairRanker(Ranker):
    """An order's cost is its expected broken neighbours, plus `balance` x 2 / n for each expected inversion."""

    def __init__(self, features: Features, networks: Sequence[Weights], memory: Memory, balance: float) -> None:
        self.features, self.networks, self.memory, self.balance = features, networks, memory, balance

    def chances(self, sentences: Sequence[Tagged]) -> Iterator[tuple[int, Floats, Floats]]:
        """Each sentence's place in the list, and its two `PairCosts` before the balance."""
        for batch in by_length([len(sentence.words) for sentence in sentences], 2000):
            numbered = self.features.numbered([sentences[at] for at in batch])
            with _THREADS.limit(limits=1, user_api="blas"):
                logits = np.mean([Pass(weights, numbered).logits for weights in self.networks], axis=0)
            chance = sigmoid(self.memory.corrected(numbered[..., WORD], logits))
            i, j, _ = pairs_of(len(numbered))
            follow, invert = np.zeros((2, len(batch), len(numbered), len(numbered)))
            follow[:, i, j], follow[:, j, i] = 1 - chance[..., FOLLOW], 1 - chance[..., PRECEDE]
            invert[:, i, j] = (1 - 2 * chance[..., INVERT]) * (2 / (len(numbered) - 2))
            yield from zip(batch, follow, invert, strict=True)

    def orders(self, sentences: Sequence[Tagged]) -> list[Order]:
        found = {at: _best(follow, invert, self.balance) for at, follow, invert in self.chances(sentences)}
        return [found[at] for at in range(len(sentences))]

    def graph(self, sentence: Tagged, count: int) -> tuple[Lattice, None]:
        _, follow, invert = next(self.chances([sentence]))
        costs = PairCosts(follow, self.balance * invert)
        return costs.lattice(count, _HISTOGRAM, _THRESHOLD, length=len(follow)), None


def _best(follow: Floats, invert: Floats, balance: float) -> Order:
    return PairCosts(follow, balance * invert).order(_HISTOGRAM, _THRESHOLD)


class Pairs(Method):
    name = "pairs"

    epochs: Annotated[int, Field(ge=1, le=1000)] | Literal["auto"] = _USUAL_EPOCHS
    networks: int = Field(default=2, ge=1, le=16)

    def load(self, folder: Location) -> Ranker:
        stored = json.loads((folder / "features.json").read())
        networks = [read_arrays(folder / _weights_file(at)) for at in range(stored.get("networks", 1))]
        memory = Memory.of_arrays(**read_arrays(folder / _MEMORY_FILE)) if stored.get("memory") else Memory(0)
        return PairRanker(Features(stored["features"]), networks, memory, stored["balance"])

    def passes(self, words: int) -> int:
        return max(1, min(_USUAL_EPOCHS, _AUTO_WORDS // words)) if self.epochs == "auto" else self.epochs

    def train(self, corpus: Corpus, seed: int) -> Trained:
        examples = corpus.training + corpus.held_out
        passes = self.passes(sum(len(example.source.words) for example in examples))
        learner = Learner(examples, passes, self.networks, np.random.default_rng(seed))
        ranker = PairRanker(learner.features, learner.networks, learner.memory, _USUAL_BALANCE)
        epochs = learner.epochs
        epochs_between_notices = math.ceil(epochs / _MOST_NOTICES)
        began = time.monotonic()
        figures: dict[str, float] = {}
        for epoch in range(epochs):
            if epoch == max(epochs - 1, 1):  # The held-out sentences join for the last pass, once they have served.
                figures = _tune(ranker, corpus.held_out)
            with _THREADS.limit(limits=1, user_api="blas"):
                loss = learner.learn(epoch, len(examples) if figures else len(corpus.training))
            if (epoch + 1) % epochs_between_notices == 0:
                left = (time.monotonic() - began) * (epochs / (epoch + 1) - 1)
                log.info(f"Pass {epoch + 1} of {epochs}: squared error {loss:.3f} a word, {left:.0f} s left.")
        figures = figures or _tune(ranker, corpus.held_out)
        stored = {
            "balance": ranker.balance,
            "networks": self.networks,
            "memory": True,
            "features": ranker.features.names,
        }
        files = {_weights_file(at): array_bytes(weights) for at, weights in enumerate(ranker.networks)}
        files |= {_MEMORY_FILE: array_bytes(ranker.memory.arrays()), "features.json": json_bytes(stored)}
        return Trained(files, figures)


def _weights_file(network: int) -> str:
    return f"weights{network or ''}.npz"


def _tune(ranker: PairRanker, held_out: Sequence[Example]) -> dict[str, float]:
    """Choose the balance that leaves least of the unreordered source's errors, in the two scores together."""
    ranks = [Ranks.from_links(example.links) for example in held_out]
    counted = [at for at, one in enumerate(ranks) if not one.nested] or range(len(ranks))  # As in `eval`.
    rows = []
    for at, follow, invert in ranker.chances([held_out[at].source for at in counted]):
        orders = [range(len(follow) - 2), *(_best(follow, invert, balance) for balance in _BALANCES)]
        rows.append([ranks[counted[at]].scores(order) for order in orders])
    table = np.array(rows)  # [sentence, order, score]
    unreordered, scores = table[:, 0], table[:, 1:]
    errors = np.maximum(1 - unreordered.mean(axis=0), 0.01)
    best = surely_best((scores / errors).sum(axis=2), _BALANCES.index(_USUAL_BALANCE))
    ranker.balance = _BALANCES[best]
    fuzzy, tau = scores[:, best].mean(axis=0).tolist()
    return {"balance": ranker.balance, "fuzzy": fuzzy, "tau": tau}


def surely_best(scores: Floats, usual: int) -> int:
    """The best column of [sentence, choice], each less two standard errors of its lead over the `usual` one.

    The balances differ by less than the noise of a thousand sentences, so the plain best is close to a random one.
    """
    leads = scores - scores[:, [usual]]
    sure = leads.mean(axis=0) - 2 * leads.std(axis=0) / len(leads) ** 0.5
    return int(sure.argmax()) if sure.max() > 0 else usual
