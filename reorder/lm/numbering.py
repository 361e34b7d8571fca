"""Gives each word of a corpus a number, in the order in which they first come."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reorder.corpus.sentences import Spellings
from reorder.corpus.tokens import BEGIN, END, UNKNOWN
from reorder.jit import Ints
from reorder.lm.budget import Budget

UNKNOWN_ID, BEGIN_ID, END_ID = 0, 1, 2
_OTHER_UNKNOWN = "<UNK>"


class Numbering:
    def __init__(self) -> None:
        self._number: dict[str, int] = defaultdict(itertools.count(END_ID + 1).__next__)
        self._number |= {UNKNOWN: UNKNOWN_ID, BEGIN: BEGIN_ID, END: END_ID, _OTHER_UNKNOWN: UNKNOWN_ID}

    @property
    def vocabulary(self) -> pa.Array:
        words = [word for word in self._number if word != _OTHER_UNKNOWN]
        return Spellings.of(words).to_arrow().cast(pa.large_binary())

    def blocks(self, sentences: Iterable[str], budget: Budget) -> Iterator[Ints]:
        """Whole sentences, each between BEGIN_ID and END_ID. They come with single spaces between their words."""
        for words, places in budget.map(_distinct, _texts(sentences, budget.block_rows)):
            yield np.fromiter(map(self._number.__getitem__, words), np.int32, len(words))[places]


def _texts(sentences: Iterable[str], tokens: int) -> Iterator[str]:
    lines, size = [], 0
    for words in sentences:
        lines.append(f"{BEGIN} {words} {END}" if words else f"{BEGIN} {END}")
        size += words.count(" ") + 3
        if size >= tokens:
            yield " ".join(lines)
            lines, size = [], 0
    if lines:
        yield " ".join(lines)


def _distinct(text: str) -> tuple[list[str], Ints]:
    """Its words, and each token's place among them. Arrow does this without the interpreter's lock."""
    encoded = pc.split_pattern(Spellings.of([text]).to_arrow(), " ").flatten().dictionary_encode()
    return encoded.dictionary.to_pylist(), np.frombuffer(encoded.indices.buffers()[1], np.int32, len(encoded))
