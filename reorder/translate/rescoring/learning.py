"""Fits a joint network to aligned text."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from reorder.corpus.sentences import Ragged
from reorder.jit import Ints
from reorder.preorder.pairs.adam import Adam
from reorder.translate.rescoring.events import Events
from reorder.translate.rescoring.network import Direction, Pass, Weights
from reorder.translate.training.bitext import SOURCE, TARGET, Bitext

_PASSES = 4
_MOST_EVENTS = 8_000_000  # In all passes together, which bounds the time. Every event is seen at least once.
_BATCH, _BATCHES_IN_A_PASS = 512, 64  # A small corpus gets smaller batches, since it is steps that it lacks.
_BLOCK_PAIRS = 20_000  # Their events are in memory together, and shuffled.
_RATE, _DROPOUT, _WORD_DROPOUT = 0.006, 0.1, 0.1
_HALF_HIDDEN = 0.7  # The count at which a word is shown as a rare one half of the time, before dropout.
# A long run decays by no more in all than a run of this many steps, or its rare words would fade between their uses.
_DECAY, _DECAY_STEPS = 0.1, 4000


def learn(direction: Direction, bitext: Bitext, progress: Callable[[float], None]) -> Weights:
    draw = np.random.default_rng(direction.side)
    numbers = [direction.vocabularies[side].numbers(bitext.words[side]) for side in (SOURCE, TARGET)]
    events = len(bitext.sentences[direction.side].values) + len(bitext)
    batch = min(_BATCH, math.ceil(events / _BATCHES_IN_A_PASS))
    steps = math.ceil(max(events, min(_PASSES * events, _MOST_EVENTS)) / batch)

    seen = [
        np.bincount(numbers[side][bitext.sentences[side].values], minlength=len(direction.vocabularies[side]))
        for side in (1 - direction.side, direction.side)
    ]
    counts = np.concatenate(seen)
    shown = (1 - _WORD_DROPOUT) * counts / (counts + _HALF_HIDDEN)
    stand_in = np.concatenate([direction.given.rare_stand_in, len(direction.given) + direction.predicted.rare_stand_in])

    adam = Adam(direction.first_weights(draw), _DECAY * min(1, _DECAY_STEPS / steps))
    hidden_units = len(adam.weights["hidden_bias"])
    batches = itertools.islice(_batches(direction, bitext, numbers, batch, draw), steps)
    with threadpool_limits(1):  # The sums must not depend on the machine's cores.
        for step, (contexts, answers) in enumerate(batches):
            contexts = np.where(draw.random(contexts.shape) < shown[contexts], contexts, stand_in[contexts])
            kept = (draw.random((len(contexts), hidden_units), np.float32) >= _DROPOUT) / np.float32(1 - _DROPOUT)
            gradients, rows = Pass(direction, adam.weights, Events(contexts, answers), kept).gradients()
            done = step / steps
            adam.step(gradients, rows, _RATE * min(1, 0.05 + 30 * done) * (1 - done))
            progress(done)
    return adam.weights


def _batches(
    direction: Direction, bitext: Bitext, numbers: list[Ints], size: int, draw: np.random.Generator
) -> Iterator[Events]:
    """Pass after pass, without end."""
    while True:
        for pairs in np.array_split(draw.permutation(len(bitext)), math.ceil(len(bitext) / _BLOCK_PAIRS)):
            block = bitext.take(pairs)
            sides = zip(numbers, block.sentences, strict=True)
            source, target = (Ragged(own[rows.values], rows.offsets) for own, rows in sides)
            links = Ragged(block.links.values.astype(np.int64), block.links.offsets)
            events = direction.events((source, target), links)
            order = draw.permutation(len(events.answers))
            yield from map(events.take, np.array_split(order, math.ceil(len(order) / size)))
