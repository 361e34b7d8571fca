"""Counts a corpus's n-grams in bounded memory: each block of text alone, and then its sorted runs merged.

An n-gram is a word and a context, which is a place among the n-grams one order down. Every order is sorted by that
pair, and so by its words. A run's places keep their order when they become the corpus's, so the run stays sorted.
"""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from reorder.jit import Flags, Ints, Records
from reorder.lm.budget import Budget
from reorder.lm.numbering import BEGIN_ID
from reorder.storage.scratch import Column, Spill

CONTEXT, WORD, SUFFIX, RAW = range(4)  # An n-gram's row. Its suffix, all but its first word, is a place too.


class Counted(NamedTuple):
    """The n-grams of one order, in blocks that hold all the followers of their contexts."""

    grams: Column
    first_contexts: list[int]  # [block], and then the number of contexts


def count(blocks: Iterable[Ints], order: int, budget: Budget) -> list[Counted]:
    """By order, from unigrams; nothing for no text."""
    runs = [Column(budget.room) for _ in range(1, order)]
    raw = np.zeros(0, np.int64)
    for own_raw, own_runs in budget.map(functools.partial(_count_block, order), blocks):
        raw = np.pad(raw, (0, max(0, len(own_raw) - len(raw))))
        raw[: len(own_raw)] += own_raw
        for column, run in zip(runs, own_runs, strict=True):
            column.append(run)
    if not len(raw):
        return []

    unigrams = np.zeros((len(raw), 4), np.int32 if raw.sum() < 2**31 else np.int64)
    unigrams[:, WORD], unigrams[:, RAW] = np.arange(len(raw)), raw
    counted = [Counted(Column(budget.room, [unigrams]), [0, 1])]
    places: Callable[[int], Ints] = lambda run: unigrams[:, WORD].copy()  # noqa: E731
    while runs:
        merged, places = _merged(runs.pop(0), counted[-1].grams, places, len(raw), budget)
        counted.append(merged)
    return counted


def _count_block(order: int, tokens: Ints) -> tuple[Ints, list[Records]]:
    """Each word's count, and a run for each higher order."""
    words = int(tokens.max()) + 1
    runs = []
    ending_at = tokens  # The n-gram of the last order that ends at each place; -1 too near a sentence's start.
    for _ in range(1, order):
        before = np.flatnonzero((tokens[1:] != BEGIN_ID) & (ending_at[:-1] >= 0))
        ranked, is_first = _sorted(ending_at[before].astype(np.int64) * words + tokens[1:][before])
        places, firsts = before[ranked] + 1, np.flatnonzero(is_first)
        examples = places[firsts]
        raw = np.diff(firsts, append=len(places)).astype(np.int32)
        runs.append(np.column_stack([ending_at[examples - 1], tokens[examples], ending_at[examples], raw]))
        ending_at = np.full(len(tokens), -1, np.int32)
        ending_at[places] = np.cumsum(is_first, dtype=np.int32) - 1
    return np.bincount(tokens), runs


def _sorted(keys: Ints) -> tuple[Ints, Flags]:
    """Their places in rising order, and which of those begin a new key."""
    place_bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + place_bits < 64:  # With its place packed in, a key sorts far faster.
        packed = keys << place_bits
        packed |= np.arange(len(keys))
        packed.sort()
        ranked, keys = packed & ((1 << place_bits) - 1), packed >> place_bits
    else:
        ranked = np.argsort(keys)
        keys = keys[ranked]
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return ranked, is_first


def _merged(
    runs: Column, lower: Column, lower_places: Callable[[int], Ints], words: int, budget: Budget
) -> tuple[Counted, Callable[[int], Ints]]:
    """One order, and a function that gives a run's places in it. `lower_places` is that of the order below."""
    first_contexts = np.fromiter(_first_contexts(lower, budget.block_rows), np.int64)
    parts = len(first_contexts) - 1

    def renumbered(run: int) -> tuple[Records, Ints]:
        places = lower_places(run)
        rows = runs.block(run).astype(places.dtype)
        rows[:, CONTEXT], rows[:, SUFFIX] = places[rows[:, CONTEXT]], places[rows[:, SUFFIX]]
        return rows, np.searchsorted(rows[:, CONTEXT], first_contexts)

    def merged(part: int) -> tuple[Records, Ints]:
        rows = spill.part(part)
        ranked, is_first = _sorted((rows[:, CONTEXT] - first_contexts[part]) * words + rows[:, WORD])
        firsts = np.flatnonzero(is_first)
        distinct = rows.take(ranked[firsts], axis=0)
        distinct[:, RAW] = np.add.reduceat(rows[:, RAW][ranked], firsts)
        places = np.empty(len(rows), rows.dtype)
        places[ranked] = np.cumsum(is_first, dtype=rows.dtype) - 1
        return distinct, places

    spill = Spill(parts, budget.room)
    for rows, bounds in budget.map(renumbered, range(runs.blocks)):
        spill.add_sorted(rows, bounds)
    grams, answers = Column(budget.room), Column(budget.room)
    for distinct, places in budget.map(merged, range(parts)):
        answers.append(places + len(grams))
        grams.append(distinct)
    return Counted(grams, first_contexts.tolist()), spill.by_batch(answers)


def _first_contexts(lower: Column, rows: int) -> Iterator[int]:
    """Where to cut. Over all the runs, a context has no more followers than it has occurrences."""
    yield 0
    occurrences = 0
    for first, block in zip(lower.bounds, lower, strict=False):
        totals = occurrences + np.cumsum(block[:, RAW], dtype=np.int64)
        passing = np.flatnonzero(np.diff(totals // rows, prepend=occurrences // rows))
        yield from (cut for cut in (first + passing + 1).tolist() if cut < len(lower))
        occurrences += int(block[:, RAW].sum(dtype=np.int64))
    yield len(lower)
