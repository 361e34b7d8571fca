"""The labels B-P, I-S and I-R: the paper's Algorithm 1, its features, and the sequences that labels mark."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reorder.preorder.method import Tagged

BEGIN, STRAIGHT, REVERSED = LABELS = ("B-P", "I-S", "I-R")


class WordSequence(NamedTuple):
    start: int
    stop: int
    is_reversed: bool

    @property
    def positions(self) -> range:
        return range(self.start, self.stop)[:: -1 if self.is_reversed else 1]


def labels_of(places: Sequence[int]) -> list[str]:
    """`places[i]` is the paper's f(i): where word i goes."""
    steps = {1: STRAIGHT, -1: REVERSED}
    return [steps.get(place - places[at - 1], BEGIN) if at else BEGIN for at, place in enumerate(places)]


def sequences_of(labels: Sequence[str]) -> list[WordSequence]:
    """A CRF may change direction within a sequence, which no order can do. A new sequence starts there."""
    found: list[WordSequence] = []
    for at, label in enumerate(labels):
        last = found[-1] if found and label != BEGIN else None
        if last and (last.stop - last.start == 1 or last.is_reversed == (label == REVERSED)):
            found[-1] = WordSequence(last.start, at + 1, label == REVERSED)
        else:
            found.append(WordSequence(at, at + 1, False))
    return found


def columns_of(sentence: Tagged) -> list[list[str]]:
    return [sentence.words, sentence.tags, *([sentence.chunks] if sentence.chunks else [])]


def crf_features(sentence: Tagged) -> list[list[str]]:
    """Token, tag and chunk at offsets -2 to 2."""
    padded = [["", "", *column, "", ""] for column in columns_of(sentence)]
    return [
        [f"{kind}{offset}={column[at + offset]}" for kind, column in enumerate(padded) for offset in range(5)]
        for at in range(len(sentence.words))
    ]


def with_previous(labels: Sequence[str]) -> list[str]:
    """CRFsuite cannot tie a feature to two labels, as the paper's bigram features are, so each label holds two."""
    return [f"{before} {label}" for before, label in zip(["", *labels], labels, strict=False)]


def label_scores(right: Iterable[str], found: Iterable[str]) -> dict[str, dict[str, float]]:
    """Precision, recall and F1 of each label, in percent."""
    pairs, scores = Counter(zip(right, found, strict=True)), {}
    for label in LABELS:
        wanted, given = (sum(count for pair, count in pairs.items() if pair[side] == label) for side in (0, 1))
        hits = 100 * pairs[label, label]
        scores[label] = {
            "precision": hits / max(1, given),
            "recall": hits / max(1, wanted),
            "f1": 2 * hits / max(1, wanted + given),
        }
    return scores
