"""Trains the pair network, tunes how its two kinds of answer are weighed, and orders sentences with it."""

import json
import logging
import time
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from reorder.corpus.locations import Location
from reorder.jit import Floats
from reorder.preorder.decoding import PairCosts
from reorder.preorder.evaluation import Ranks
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
from reorder.preorder.pairs.features import UNKNOWN, WORD, Features, answers, by_length, targets
from reorder.preorder.pairs.network import FOLLOW, INVERT, PRECEDE, Adam, Pass, Weights, first_weights, pairs_of
from reorder.solvers.lattice import Lattice

log = logging.getLogger(__name__)
_BALANCES = (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_HISTOGRAM, _THRESHOLD = 6, 0.7
_BATCH_WORDS, _RATE, _DROPOUT, _FORGETTING, _LEAST_STEPS = 600, 0.01, 0.2, 0.5, 400
_THREADS = ThreadpoolController()  # The matrices are small: a second thread would only double the CPU time.


class PairRanker(Ranker):
    """An order's cost is its expected broken neighbours, plus `balance` x 2 / n for each expected inversion."""

    def __init__(self, features: Features, weights: Weights, balance: float) -> None:
        self.features, self.weights, self.balance = features, weights, balance

    def chances(self, sentences: Sequence[Tagged]) -> Iterator[tuple[int, Floats, Floats]]:
        """Each sentence's place in the list, and its two `PairCosts` before the balance."""
        for batch in by_length([len(sentence.words) for sentence in sentences], 2000):
            numbered = self.features.numbered([sentences[at] for at in batch])
            with _THREADS.limit(limits=1, user_api="blas"):
                chance = _sigmoid(Pass(self.weights, numbered).logits)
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
        histogram = _HISTOGRAM if count == 1 else max(_HISTOGRAM, min(count, int(4000 / len(follow) ** 1.5)))
        return PairCosts(follow, self.balance * invert).lattice(
            count, histogram, _THRESHOLD if count == 1 else np.inf
        ), None


def _best(follow: Floats, invert: Floats, balance: float) -> Order:
    return PairCosts(follow, balance * invert).order(_HISTOGRAM, _THRESHOLD)


def _sigmoid(logits: Floats) -> Floats:
    return (np.tanh(logits / 2) + 1) / 2


class Pairs(Method):
    name = "pairs"

    epochs: int = Field(default=6, ge=1, le=1000)

    def load(self, folder: Location) -> Ranker:
        stored = json.loads((folder / "features.json").read())
        return PairRanker(Features(stored["features"]), read_arrays(folder / "weights.npz"), stored["balance"])

    def train(self, corpus: Corpus, seed: int) -> Trained:
        draw, examples = np.random.default_rng(seed), corpus.training + corpus.held_out
        features = Features.of([example.source for example in examples])
        ranker = PairRanker(features, first_weights(len(features.names), draw), 1.0)
        numbered = [features.numbered([example.source])[:, 0] for example in examples]
        known = [targets(example) for example in examples]
        seen = np.bincount(np.concatenate([rows[:, WORD] for rows in numbered]), minlength=len(features.names))
        forgotten = _FORGETTING / (
            _FORGETTING + seen
        )  # A rare word is often hidden, so that unknown ones are learnt too.
        # A small corpus gets more passes, since it is the number of steps that it lacks.
        epochs = max(self.epochs, min(20 * self.epochs, _LEAST_STEPS * _BATCH_WORDS // sum(map(len, numbered))))
        adam, began, figures = Adam(ranker.weights), time.monotonic(), {}
        for epoch in range(epochs):
            if epoch == max(epochs - 1, 1):  # The held-out sentences join for the last pass, once they have served.
                figures = _tune(ranker, corpus.held_out)
            order = draw.permutation(len(examples) if figures else len(corpus.training))
            batches, losses = list(by_length([len(numbered[at]) - 2 for at in order], _BATCH_WORDS)), []
            with _THREADS.limit(limits=1, user_api="blas"):
                for step, batch in enumerate(draw.permutation(len(batches))):
                    chosen = order[batches[batch]]
                    inputs = np.stack([numbered[at] for at in chosen], axis=1)
                    inputs[..., WORD][draw.random(inputs.shape[:2]) < forgotten[inputs[..., WORD]]] = UNKNOWN
                    applied = Pass(ranker.weights, inputs, _DROPOUT, draw)
                    right, weight = answers(np.stack([known[at] for at in chosen]))
                    error = (_sigmoid(applied.logits) - right) * weight
                    done = (epoch + step / len(batches)) / epochs
                    adam.step(*applied.gradients(error / _BATCH_WORDS), _RATE * min(1, 0.05 + 30 * done) * (1 - done))
                    losses.append(float(np.square(error).sum()) / inputs[..., WORD].size)
            if (epoch + 1) % -(-epochs // 20) == 0:
                left = (time.monotonic() - began) * (epochs / (epoch + 1) - 1)
                log.info(
                    f"Pass {epoch + 1} of {epochs}: squared error {np.mean(losses):.3f} a word, {left:.0f} s left."
                )
        figures = figures or _tune(ranker, corpus.held_out)
        files = {
            "features.json": json_bytes({"balance": ranker.balance, "features": features.names}),
            "weights.npz": array_bytes(ranker.weights),
        }
        return Trained(files, figures)


def _tune(ranker: PairRanker, held_out: Sequence[Example]) -> dict[str, float]:
    """Choose the balance that leaves least of the unreordered source's errors, in the two scores together."""
    scores, counted = [], []
    for at, follow, invert in ranker.chances([example.source for example in held_out]):
        ranks = Ranks.from_links(held_out[at].links)
        orders = [range(len(follow) - 2), *(_best(follow, invert, balance) for balance in _BALANCES)]
        scores.append([ranks.scores(order) for order in orders])
        counted.append(1e-6 if ranks.nested else 1)  # As in `eval`, unless there is no other kind.
    unreordered, *means = np.average(scores, axis=0, weights=counted)
    left = ((1 - np.array(means)) / np.maximum(1 - unreordered, 0.01)).sum(axis=1)
    best = min(range(len(left)), key=lambda at: (left[at], abs(at - len(left) // 2)))
    ranker.balance = _BALANCES[best]
    return {"balance": ranker.balance, "fuzzy": float(means[best][0]), "tau": float(means[best][1])}
