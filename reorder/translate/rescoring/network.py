"""A joint network: one hidden layer, from an event's context to the log probability of each of its answers.

A word's vector is its own plus its class's. Its probability is that of its class, times its own within the class.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Floats, Ints, kernel
from reorder.translate.rescoring.events import ANSWERS, HISTORY, JUMPS, WINDOW, WORD, Events, events_of
from reorder.translate.rescoring.vocabulary import CLASSES, Vocabulary
from reorder.vectors import add_times, dot

Weights = dict[str, Floats]
_EMBEDDING, _HIDDEN = 48, 256
# The output layer's units for each answer.
_HEADS = (slice(0, CLASSES), slice(CLASSES, CLASSES + JUMPS), slice(CLASSES + JUMPS, CLASSES + 2 * JUMPS))
LOSS_SHARES = (1.0, 0.3, 0.3)  # By answer.
_LEAST_ERROR = 1e-3  # Most of a class's words are less likely than this, and not worth the time to move.


@dataclass(frozen=True)
class Direction:
    """Which side a network predicts. Its embedding has the given words, the predicted words, and their classes."""

    side: int
    vocabularies: tuple[Vocabulary, Vocabulary]  # [side]

    @property
    def given(self) -> Vocabulary:
        return self.vocabularies[1 - self.side]

    @property
    def predicted(self) -> Vocabulary:
        return self.vocabularies[self.side]

    @cached_property
    def class_row(self) -> Ints:
        """[a word's row of the embedding]"""
        words = len(self.given) + len(self.predicted)
        return words + np.concatenate([self.given.class_of, CLASSES + self.predicted.class_of])

    def events(self, sentences: tuple[Ragged, Ragged], links: Ragged) -> Events:
        """Their contexts are rows of the embedding. A pair has one for each predicted word, and one more."""
        boundaries = np.array([self.given.boundary, self.predicted.boundary])
        events = events_of(sentences[1 - self.side], sentences[self.side], links, self.side, boundaries)
        events.contexts[:, WINDOW:] += len(self.given)
        return events

    def first_weights(self, draw: np.random.Generator) -> Weights:
        inputs, outputs, words = (WINDOW + HISTORY) * _EMBEDDING, _HEADS[-1].stop, len(self.predicted)
        shapes_and_scales = {
            "embedding": ((len(self.class_row) + 2 * CLASSES, _EMBEDDING), 0.1),
            "hidden": ((inputs, _HIDDEN), inputs**-0.5),
            "hidden_bias": ((_HIDDEN,), 0.0),
            "heads": ((_HIDDEN, outputs), 0.02),
            "head_bias": ((outputs,), 0.0),
            "words": ((words, _HIDDEN), 0.01),
            "word_bias": ((words,), 0.0),
        }
        return {
            name: draw.standard_normal(shape, np.float32) * np.float32(scale)
            for name, (shape, scale) in shapes_and_scales.items()
        }


class _InClass(NamedTuple):
    """For each event, a run of words to choose among, and the right one."""

    start: Ints
    stop: Ints
    answer: Ints


class Pass:
    """The network applied to events. `kept` multiplies the hidden units, for dropout."""

    def __init__(self, direction: Direction, weights: Weights, events: Events, kept: Floats | None = None) -> None:
        self._weights, self._kept = weights, kept
        self._rows = np.stack([events.contexts.ravel(), direction.class_row[events.contexts.ravel()]])
        self._inputs = _summed(weights["embedding"], self._rows).reshape(len(events.contexts), -1)
        self._hidden = np.maximum(self._inputs @ weights["hidden"] + weights["hidden_bias"], 0)
        if kept is not None:
            self._hidden *= kept

        words = events.answers[:, WORD].copy()
        classes, first = direction.predicted.class_of[words], direction.predicted.first_of_class
        self._right_units: Ints = events.answers + np.array([head.start for head in _HEADS])
        self._right_units[:, WORD] = classes
        self._heads = self._hidden @ weights["heads"] + weights["head_bias"]
        for head in _HEADS:
            logits = self._heads[:, head]
            logits -= logits.max(axis=1, keepdims=True)
            logits -= np.log(np.exp(logits).sum(axis=1, keepdims=True))
        self._choices = _InClass(first[classes], first[classes + 1], words)
        self._in_class, of_words = _within_classes(self._hidden, weights["words"], weights["word_bias"], self._choices)

        self.log_probs: Floats = np.take_along_axis(self._heads, self._right_units, axis=1)  # [event, answer]
        self.log_probs[:, WORD] += of_words

    def gradients(self) -> tuple[Weights, Ints]:
        """Of the loss, which is minus `log_probs` times LOSS_SHARES; and the embedding's rows that they are for."""
        weights = self._weights
        d_heads = np.exp(self._heads)
        for answer in range(ANSWERS):
            d_heads[np.arange(len(d_heads)), self._right_units[:, answer]] -= 1
            d_heads[:, _HEADS[answer]] *= LOSS_SHARES[answer]
        d_hidden = d_heads @ weights["heads"].T
        d_words, d_word_bias = _back_from_words(self._hidden, weights["words"], self._choices, self._in_class, d_hidden)
        d_hidden *= self._hidden > 0
        if self._kept is not None:
            d_hidden *= self._kept
        d_inputs = (d_hidden @ weights["hidden"].T).reshape(-1, weights["embedding"].shape[1])
        d_embedding, rows = _by_row(d_inputs, self._rows, len(weights["embedding"]))
        gradients = {
            "embedding": d_embedding,
            "hidden": self._inputs.T @ d_hidden,
            "hidden_bias": d_hidden.sum(axis=0),
            "heads": self._hidden.T @ d_heads,
            "head_bias": d_heads.sum(axis=0),
            "words": d_words,
            "word_bias": d_word_bias,
        }
        return gradients, rows


@kernel
def _summed(embedding: Floats, rows: Ints) -> Floats:
    sums = np.zeros((rows.shape[1], embedding.shape[1]), np.float32)
    for own in rows:
        for at in range(len(own)):
            add_times(sums[at], np.float32(1), embedding[own[at]])
    return sums


@kernel
def _by_row(d_sums: Floats, rows: Ints, all_rows: int) -> tuple[Floats, Ints]:
    """The gradient of `_summed`, for only the rows that were used."""
    places, used = np.full(all_rows, -1, np.int64), np.empty(rows.size, np.int64)
    count = 0
    for row in rows.flat:
        if places[row] < 0:
            places[row], used[count] = count, row
            count += 1
    gradient = np.zeros((count, d_sums.shape[1]), np.float32)
    for own in rows:
        for at in range(len(own)):
            add_times(gradient[places[own[at]]], np.float32(1), d_sums[at])
    return gradient, used[:count]


@kernel
def _within_classes(hidden: Floats, words: Floats, bias: Floats, choices: _InClass) -> tuple[Floats, Floats]:
    """The probabilities of each event's run of words, end to end; and [event] the log of the right one's."""
    total = 0
    for event in range(len(hidden)):
        total += choices.stop[event] - choices.start[event]
    probabilities, log_probs = np.empty(total, np.float32), np.empty(len(hidden), np.float32)
    done = 0
    for event in range(len(hidden)):
        start = choices.start[event]
        own = probabilities[done : done + choices.stop[event] - start]
        done += len(own)
        highest, mass = -np.inf, 0.0
        for at in range(len(own)):
            own[at] = bias[start + at] + dot(hidden[event], words[start + at])
            highest = max(highest, own[at])
        right = own[choices.answer[event] - start] - highest
        for at in range(len(own)):
            own[at] = np.exp(np.float32(own[at] - highest))
            mass += own[at]
        for at in range(len(own)):
            own[at] /= mass
        log_probs[event] = right - np.log(mass)
    return probabilities, log_probs


@kernel
def _back_from_words(
    hidden: Floats, words: Floats, choices: _InClass, probabilities: Floats, d_hidden: Floats
) -> tuple[Floats, Floats]:
    """Adds to `d_hidden`. Gives the gradients for the words' vectors and biases."""
    d_words, d_bias = np.zeros(words.shape, np.float32), np.zeros(len(words), np.float32)
    done = 0
    for event in range(len(hidden)):
        for word in range(choices.start[event], choices.stop[event]):
            error = np.float32(probabilities[done] - (word == choices.answer[event]))
            done += 1
            if abs(error) >= _LEAST_ERROR:
                add_times(d_hidden[event], error, words[word])
                add_times(d_words[word], error, hidden[event])
                d_bias[word] += error
    return d_words, d_bias
