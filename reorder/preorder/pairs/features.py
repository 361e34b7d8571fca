"""Sentences as the network's input, and alignments as its answers."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from reorder.jit import Floats, Ints
from reorder.preorder.evaluation import Ranks
from reorder.preorder.method import Example, Tagged
from reorder.preorder.oracle import places_of, spans_of, target_order
from reorder.preorder.pairs.network import pairs_of

UNKNOWN, BEGIN, END = range(3)
WORD = 0  # The slot of the word itself.
_PAIRS_AT_ONCE = 60_000


def _spelt(sentence: Tagged) -> list[list[str]]:
    slots = {"w": sentence.words, "s": [word[-2:] for word in sentence.words], "c": list(map(str, sentence.classes))}
    if sentence.chunks is not None:
        slots |= {"t": sentence.tags, "k": sentence.chunks}
    return [[kind + value for value in values] for kind, values in slots.items()]


class Features:
    """A word's features are itself, its last two letters, its class, and any tags. Those seen once are unknown."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._number = {name: at for at, name in enumerate(names)}

    @classmethod
    def of(cls, sentences: Sequence[Tagged]) -> "Features":
        counts = Counter(name for sentence in sentences for slot in _spelt(sentence) for name in slot)
        return cls(["?", "<", ">", *sorted(name for name, count in counts.items() if count > 1)])

    def numbered(self, sentences: Sequence[Tagged]) -> Ints:
        """[place, sentence, slot] for sentences of one length, with their start and end."""
        number = self._number.get
        rows = [[[BEGIN, *[number(name, UNKNOWN) for name in slot], END] for slot in _spelt(one)] for one in sentences]
        return np.array(rows, np.int32).transpose(2, 0, 1)


def by_length(lengths: Sequence[int], most: int) -> Iterator[list[int]]:
    """Batches of the places of sentences with one length, of even sizes, with at most `most` words."""
    groups = defaultdict(list)
    for at, length in enumerate(lengths):
        groups[length].append(at)
    for length, places in sorted(groups.items()):
        size = max(1, min(most // (length + 2), 2 * _PAIRS_AT_ONCE // (length + 2) ** 2))
        count = -(-len(places) // size)
        yield from (places[part::count] for part in range(count))


def targets(example: Example) -> Ints:
    """[kind, place]: each place's rank among the aligned words (or -1), and its place in the whole target order."""
    words, ranks = len(example.source.words), Ranks.from_links(example.links).of
    places = places_of(target_order(words, spans_of(example.links)))
    return np.array(
        [
            [-1, *(ranks.get(at, -1) for at in range(words)), -1],
            [-1 - Ranks.from_links(example.links).nested, *places, words],
        ],
        np.int16,
    )


def answers(known: Ints) -> tuple[Floats, Floats]:
    """From `targets` [sentence, kind, place]: each logit's right answer, and how much it counts."""
    ranks, places = known[:, 0], np.maximum(known[:, 1], -1)
    i, j, _ = pairs_of(ranks.shape[1])
    step = places[:, j] - places[:, i]
    weight = np.ones((*step.shape, 3), np.float32)
    # Unaligned words, and two with one span, have no order to learn. A sentence has many more of these pairs
    # than neighbours, and they count for less as they grow in number.
    weight[..., 0] = (ranks[:, i] >= 0) & (ranks[:, j] >= 0) & (ranks[:, i] != ranks[:, j])
    weight[..., 0] *= min(1, P["inv"] / ranks.shape[1])
    if P.get("al"):
        r = ranks.copy()
        r[:, 0] = -1
        r[:, -1] = ranks.max(axis=1) + 1
        ok = ranks >= 0
        ok[:, 0] = ok[:, -1] = True
        both, d = ok[:, i] & ok[:, j], r[:, j] - r[:, i]
        a = P["al"]
        if P.get("norm"):
            k = (ranks >= 0).sum(axis=1, keepdims=True)
            weight[..., 0] = (weight[..., 0] > 0) * P["norm"] * ranks.shape[1] / np.maximum(k * (k - 1) / 2, 3)
        if P.get("nest") is not None:
            weight *= np.where(known[:, 1, 0] < -1, P["nest"], 1)[:, None, None].astype(np.float32)
        if P.get("joint"):
            weight[..., 0] = min(1, P["inv"] / ranks.shape[1])
            inv = np.where(
                both & (d != 0) & (i > 0) & (j < r.shape[1] - 1), d < 0, 0.5 + (1 - a) * P["joint"] * ((step < 0) - 0.5)
            )
        else:
            inv = step < 0
        return np.stack(
            [
                inv,
                a * (both & (d >= 0) & (d <= 1)) + (1 - a) * (step == 1),
                a * (both & (d <= 0) & (d >= -1)) + (1 - a) * (step == -1),
            ],
            axis=-1,
        ).astype(np.float32), weight
    return np.stack([step < 0, step == 1, step == -1], axis=-1).astype(np.float32), weight


import os, json

P = dict(inv=10, rate=0.006, drop=0.2, batch=600, wd=0.5) | json.loads(os.environ.get("P", "{}"))
