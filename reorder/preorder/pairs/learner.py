"""Fits pair networks to aligned sentences, a pass at a time, and in the last pass their memory."""

from collections.abc import Sequence

import numpy as np

from reorder.jit import Ints
from reorder.preorder.method import Example
from reorder.preorder.pairs import hints
from reorder.preorder.pairs.adam import Adam
from reorder.preorder.pairs.features import BIGRAMS, UNKNOWN, WORD, Features, answers, by_length, targets
from reorder.preorder.pairs.memory import MOST_FEATURES, Memory
from reorder.preorder.pairs.network import Pass, first_weights, sigmoid

_BATCH_WORDS, _RATE, _LEAST_STEPS = 600, 0.012, 400
_DROPOUT, _BIGRAM_DROPOUT = 0.2, 0.3
_HALF_HIDDEN_WORD, _HALF_HIDDEN_BIGRAM = 0.5, 3  # The counts at which one is hidden half of the time, before dropout.
_BIGRAM_START = 0.2  # Most bigrams are too rare to unlearn a large random start.
# A long run decays by no more in all than a run of this many steps, or its rare words would fade between their uses.
_DECAY, _DECAY_STEPS = 0.1, 4000


class Learner:
    """The `networks` differ in their first weights, and in the order in which they meet the examples."""

    def __init__(self, examples: Sequence[Example], epochs: int, networks: int, draw: np.random.Generator) -> None:
        self.features, self._draw = Features.of([example.source for example in examples]), draw
        self._inputs = [self.features.numbered([example.source])[:, 0] for example in examples]
        self._targets, self._hints = list(map(targets, examples)), hints.answers(examples)
        seen = np.bincount(np.concatenate(self._inputs).ravel(), minlength=len(self.features.names))
        bigrams = slice(self.features.rare_bigram, None)
        self._shown = seen / (seen + _HALF_HIDDEN_WORD)
        self._shown[bigrams] = (1 - _BIGRAM_DROPOUT) * seen[bigrams] / (seen[bigrams] + _HALF_HIDDEN_BIGRAM)
        steps = sum(map(len, self._inputs)) / _BATCH_WORDS
        # A small corpus gets more passes, since it is the number of steps that it lacks.
        self.epochs = max(epochs, min(20 * epochs, int(_LEAST_STEPS / steps)))
        self.networks = [first_weights(len(self.features.names), draw) for _ in range(networks)]
        for weights in self.networks:
            weights["embedding"][bigrams] *= _BIGRAM_START
        decay = _DECAY * min(1, _DECAY_STEPS / (self.epochs * steps))
        self._optimisers = [Adam(weights | hints.first_weights(), decay) for weights in self.networks]
        self.memory = Memory(MOST_FEATURES)

    def learn(self, epoch: int, count: int) -> float:
        """One pass of each network over the first `count` examples. Gives the squared error a word."""
        losses = []
        for adam in self._optimisers:
            order = self._draw.permutation(count)
            batches = list(by_length([len(self._inputs[at]) - 2 for at in order], _BATCH_WORDS))
            for step, batch in enumerate(self._draw.permutation(len(batches))):
                done = (epoch + step / len(batches)) / self.epochs
                rate = _RATE * min(1, 0.05 + 30 * done) * (1 - done)
                losses.append(self._step(adam, order[batches[batch]], rate, remember=epoch == self.epochs - 1))
        return float(np.mean(losses))

    def _step(self, adam: Adam, chosen: Ints, rate: float, remember: bool) -> float:
        inputs = np.stack([self._inputs[at] for at in chosen], axis=1)
        words = inputs[..., WORD].copy()
        # Rare words and bigrams are often hidden, so that the network learns to do without them.
        for slots, unknown in ((WORD, UNKNOWN), (BIGRAMS, self.features.rare_bigram)):
            numbers = inputs[1:-1, :, slots]
            numbers[self._draw.random(numbers.shape) > self._shown[numbers]] = unknown
        applied = Pass(adam.weights, inputs, _DROPOUT, self._draw)
        right, weight = answers(np.stack([self._targets[at] for at in chosen]))
        if remember:  # The networks never see its corrections, or they would leave to it what they can learn.
            self.memory.learn(words, applied.logits, right, weight)
        error = (sigmoid(applied.logits) - right) * weight
        known = np.stack([self._hints[at] for at in chosen], axis=1).reshape(len(applied.top), -1)
        of_hints, d_top = hints.gradients(adam.weights, applied.top, known, adam.steps, 1 / _BATCH_WORDS)
        gradients, rows = applied.gradients(error / _BATCH_WORDS, d_top)
        adam.step(gradients | of_hints, rows, rate)
        return float(np.square(error).sum()) / len(known)
