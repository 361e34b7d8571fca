"""Interpolated modified Kneser-Ney (Chen and Goodman 1998), with lmplz's conventions (Heafield et al. 2013).

With a(g) the adjusted count of the n-gram g = (context, word), and D the discounts of its order:

    P(g) = (a(g) - D(a(g))) / sum of a over the context + backoff(context) * P(g without its first word)

The backoff is the mass that discounting and pruning took from the context. Unigrams back off to uniform.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from reorder.jit import Flags, Floats, Ints, Records
from reorder.lm.budget import Budget
from reorder.lm.counting import CONTEXT, RAW, SUFFIX, WORD, Counted
from reorder.lm.ngrams import Entries, Grams
from reorder.lm.numbering import BEGIN_ID, END_ID
from reorder.lm.routes import Routes
from reorder.storage.scratch import Column

log = logging.getLogger(__name__)
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)
_HIGHEST_COUNT = 5  # Discounts need the number of n-grams with each count below this.


class _Order:
    """One order's columns. All have the same rows, pruned ones among them."""

    def __init__(self, counted: Counted, threshold: int, is_first: bool, budget: Budget) -> None:
        self.grams, self.first_contexts = counted
        self._threshold, self._is_first = threshold, is_first
        self.suffixes = Routes((rows[:, SUFFIX] for rows in self.grams), self.first_contexts[-1], budget)
        self.words, self.log10_prob = Column(budget.room), Column(budget.room)
        # These come from the order above, if there is one.
        self.extensions: Column | None = None  # The different words before it.
        self.kept_extensions: Column | None = None
        self.backoff, self.is_context = Column(budget.room), Column(budget.room)

    def kept(self, rows: Records) -> Flags:
        kept = rows[:, RAW] > self._threshold
        if self._is_first:
            kept[: END_ID + 1] = True
        return np.asarray(kept)

    def span(self, block: int) -> list[int]:
        return self.grams.bounds[block : block + 2]

    def adjusted(self, block: int, rows: Records) -> Ints:
        """Only an n-gram that starts with <s> has no word before it, and it keeps its raw count."""
        if self.extensions is None:
            return np.asarray(rows[:, RAW])
        extensions = self.extensions.rows(*self.span(block))
        counts = np.where(extensions > 0, extensions, rows[:, RAW])
        if self._is_first:
            counts[BEGIN_ID] = 0  # Nothing predicts <s>.
        return counts


class TrainedModel(NamedTuple):
    """It is read a block at a time, and may lie on disk. Every n-gram's suffix and context are in it."""

    vocabulary: pa.Array
    counts: tuple[int, ...]
    orders: list[_Order]
    budget: Budget

    def blocks(self, order: int) -> Iterator[Grams]:
        return (entries.grams for entries in self.entries(order))

    def entries(self, order: int) -> Iterator[Entries]:
        own = self.orders[order - 1]
        for block, rows in enumerate(own.grams):
            kept, span = own.kept(rows), own.span(block)
            columns = [own.words.block(block), own.log10_prob.block(block)]
            if own.kept_extensions is None:
                columns += [np.zeros(len(rows), kind) for kind in (np.float32, bool, bool)]
            else:
                columns += [own.backoff.rows(*span), own.kept_extensions.rows(*span) > 0, own.is_context.rows(*span)]
            words, log10_prob, backoff, *flags = columns if kept.all() else (column[kept] for column in columns)
            yield Entries(Grams(words, log10_prob, backoff), *flags)


def estimate(
    counted: list[Counted], vocabulary: pa.Array, prune: Sequence[int], warn: bool, budget: Budget
) -> TrainedModel:
    """`prune` has a threshold for each order, none below the one before."""
    orders = [_Order(own, prune[at], at == 0, budget) for at, own in enumerate(counted)]
    for lower, higher, threshold in zip(orders, orders[1:], prune[1:], strict=False):
        lower.extensions = lower.kept_extensions = higher.suffixes.counts()
        if threshold:
            kept_suffixes = (rows[higher.kept(rows), SUFFIX] for rows in higher.grams)
            lower.kept_extensions = Routes(kept_suffixes, len(lower.grams), budget).counts()

    kept_words = orders[0].kept(orders[0].grams.block(0))
    renumbered = (np.cumsum(kept_words) - 1).astype(np.int32)
    probabilities = Column(budget.room, [np.array([1 / (np.count_nonzero(kept_words) - 1)])])
    counts = []
    for below, own, discounts in zip([None, *orders], orders, _discounts(orders, warn), strict=False):
        probabilities, count = _interpolate(own, below, probabilities, discounts, renumbered, budget)
        counts.append(count)
    if not kept_words.all():
        vocabulary = vocabulary.filter(kept_words)
    return TrainedModel(vocabulary, tuple(counts), orders, budget)


def _interpolate(
    order: _Order, below: _Order | None, lower: Column, discounts: Floats, renumbered: Ints, budget: Budget
) -> tuple[Column, int]:
    """Fill in the order's words and probabilities, and the backoffs below it.

    Gives its probabilities in full precision, as `lower` has those below, and how many n-grams it keeps.
    """
    of_suffixes = order.suffixes.values(lower)
    del order.suffixes

    def work(block: int) -> tuple[Ints, Floats, Floats, Floats, Flags, int]:
        rows, (first, stop) = order.grams.block(block), order.first_contexts[block : block + 2]
        counts, kept = order.adjusted(block, rows), order.kept(rows)
        context = rows[:, CONTEXT].astype(np.int64) - first
        own = np.where(kept, counts - discounts[np.minimum(counts, 3)], 0)
        totals = np.bincount(context, counts, stop - first)
        taken = np.bincount(context, counts - own, stop - first)
        backoff = np.divide(taken, totals, out=np.ones(stop - first), where=totals > 0)
        probability = own / totals[context] + backoff[context] * of_suffixes(block)
        is_context = np.bincount(context[kept], minlength=stop - first) > 0

        words = renumbered[rows[:, WORD]][:, None]
        if below:
            words = np.hstack([below.words.rows(first, stop).take(context, axis=0), words])
        else:
            probability[BEGIN_ID] = 1
        return words, probability, np.minimum(_log10(probability), 0), _log10(backoff), is_context, int(kept.sum())

    probabilities, count = Column(budget.room), 0
    for words, probability, log10_prob, backoff, is_context, kept in budget.map(work, range(order.grams.blocks)):
        order.words.append(words)
        order.log10_prob.append(log10_prob)
        if order.extensions is not None:
            probabilities.append(probability)
        if below:
            below.backoff.append(backoff)
            below.is_context.append(is_context)
        count += kept
    return probabilities, count


def _log10(values: Floats) -> Floats:
    return np.log10(np.maximum(values, 1e-99)).astype(np.float32)


def _counts_of_counts(orders: list[_Order]) -> Iterator[Ints]:
    """lmplz takes the last n-gram of its sort, in each order but the highest, at its raw count. So must we.

    That is the last word, and then the last n-gram that ends in the one before.
    """
    last = 0
    for order in orders:
        totals = np.zeros(_HIGHEST_COUNT + 1, np.int64)
        suffix, last, correction = last, -1, (0, 0)
        for block, rows in enumerate(order.grams):
            capped = np.minimum(order.adjusted(block, rows), _HIGHEST_COUNT)
            totals += np.bincount(capped, minlength=len(totals))
            for at in np.flatnonzero(rows[:, SUFFIX] == suffix)[-1:].tolist():
                last, correction = order.grams.bounds[block] + at, (capped[at], min(rows[at, RAW], _HIGHEST_COUNT))
        totals[correction[0]] -= 1
        totals[correction[1]] += 1
        yield totals


def _discounts(orders: list[_Order], warn: bool) -> list[Floats]:
    """For each order, what is taken from an adjusted count of 0, 1, 2, and 3 or more."""
    discounts, too_small = [], []
    for order, n in enumerate(_counts_of_counts(orders), 1):
        if n[1:4].all():
            ratio = n[1] / (n[1] + 2 * n[2])
            found = [count - (count + 1) * ratio * n[count + 1] / n[count] for count in (1, 2, 3)]
            if all(0 <= discount <= count for count, discount in enumerate(found, 1)):
                discounts.append(np.array([0, *found]))
                continue
        too_small.append(str(order))
        discounts.append(np.array([0, *FALLBACK_DISCOUNTS]))
    if too_small and warn:
        log.warning(
            f"The corpus is too small or too repetitive to estimate the discounts of order {', '.join(too_small)}; "
            f"the fallback discounts {FALLBACK_DISCOUNTS} are used."
        )
    return discounts
