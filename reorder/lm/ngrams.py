"""A backoff model, as training and the ARPA reader give it and as the writers take it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from reorder.jit import Flags, Floats, Ints

MIN_ORDER, MAX_ORDER = 2, 6  # KenLM's limits, as its Python package is built.
EMPTY, START = 0, 1  # In a model restricted to some words, the states of no context and of <s>.


class Grams(NamedTuple):
    """The n-grams of one order."""

    words: Ints  # [n-gram, position], int32, oldest word first
    log10_prob: Floats  # float32
    backoff: Floats  # float32, log10; zero where there is none


class Entries(NamedTuple):
    """Some n-grams of one order, with what the binary form tells of each."""

    grams: Grams
    is_suffix: Flags  # Of a longer one.
    is_context: Flags


@dataclass(frozen=True)
class NGramModel:
    vocabulary: pa.Array  # large_binary. Word 0 is <unk>, and unigram i is word i.
    grams: list[Grams]  # By order, from unigrams.

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(grams.words) for grams in self.grams)

    def blocks(self, order: int) -> Iterator[Grams]:
        yield self.grams[order - 1]
