"""Interpolated modified Kneser-Ney (Chen and Goodman 1998), with lmplz's conventions (Heafield et al. 2013).

With a(g) the adjusted count of the n-gram g = (context, word), and D the discounts of its order:

    P(g) = (a(g) - D(a(g))) / sum of a over the context + backoff(context) * P(g without its first word)

The backoff is the mass that discounting and pruning took from the context. Unigrams back off to uniform.
"""

import itertools
import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from reorder.jit import Flags, Floats, Ints
from reorder.lm.ngrams import Grams, NGramModel

log = logging.getLogger(__name__)
UNKNOWN_ID, BEGIN_ID, END_ID = 0, 1, 2
FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


class _Counted(NamedTuple):
    """The n-grams of one order. `context` and `suffix` are places among those one order down."""

    word: Ints
    context: Ints
    suffix: Ints
    raw: Ints
    from_start: Flags


def estimate(tokens: Ints, vocabulary: pa.Array, order: int, prune: Sequence[int], warn: bool) -> NGramModel:
    """`tokens` is every sentence's word ids between BEGIN_ID and END_ID; `prune` has a threshold for each order."""
    counted = _count(tokens, len(vocabulary), order)
    adjusted = [
        np.where(lower.from_start, lower.raw, np.bincount(higher.suffix, minlength=len(lower.raw)))
        for lower, higher in itertools.pairwise(counted)
    ] + [counted[-1].raw]
    adjusted[0][BEGIN_ID] = 0  # Nothing predicts <s>.
    kept = [grams.raw > threshold for grams, threshold in zip(counted, prune or [0] * order, strict=True)]
    kept[0][[UNKNOWN_ID, BEGIN_ID, END_ID]] = True

    probabilities: list[Floats] = []
    backoffs: list[Floats] = []
    lower: Floats = np.array([1 / (np.count_nonzero(kept[0]) - 1)])
    for grams, counts, keep, discounts in zip(
        counted, adjusted, kept, _discounts(counted, adjusted, warn), strict=True
    ):
        own = np.where(keep, counts - discounts[np.minimum(counts, 3)], 0)
        totals = np.bincount(grams.context, counts, len(lower))
        taken = np.bincount(grams.context, counts - own, len(lower))
        backoffs.append(np.divide(taken, totals, out=np.ones(len(lower)), where=totals > 0))
        lower = own / totals[grams.context] + backoffs[-1][grams.context] * lower[grams.suffix]
        probabilities.append(lower)
    probabilities[0][BEGIN_ID] = 1

    model = []
    words = np.zeros((1, 0), np.int32)
    renumbered = (np.cumsum(kept[0]) - 1).astype(np.int32)
    for grams, keep, probability, backoff in zip(counted, kept, probabilities, [*backoffs[1:], None], strict=True):
        words = np.column_stack([words[grams.context], renumbered[grams.word]])
        weights = np.zeros(np.count_nonzero(keep), np.float32) if backoff is None else _log10(backoff[keep])
        model.append(Grams(words[keep], np.minimum(_log10(probability[keep]), 0), weights))
    return NGramModel(vocabulary.filter(kept[0]), model)


def _log10(values: Floats) -> Floats:
    return np.log10(np.maximum(values, 1e-99)).astype(np.float32)


def _count(tokens: Ints, words: int, order: int) -> list[_Counted]:
    """Each order's n-grams, found by sorting (the n-gram that ends one place earlier, the word here)."""
    ids, root = np.arange(words, dtype=np.int32), np.zeros(words, np.int32)
    counted = [_Counted(ids, root, root, np.bincount(tokens, minlength=words), ids == BEGIN_ID)]
    ending_at = tokens  # The n-gram of the last order that ends at each place; -1 too near a sentence's start.
    for _ in range(1, order):
        places = (np.flatnonzero((tokens[1:] != BEGIN_ID) & (ending_at[:-1] >= 0)) + 1).astype(np.int32)
        keys = ending_at[places - 1].astype(np.int64) * words + tokens[places]
        ranked = np.argsort(keys)
        places, is_first = places[ranked], np.diff(keys[ranked], prepend=-1) != 0
        del keys, ranked
        examples = places[is_first]
        context = ending_at[examples - 1]
        raw = np.diff(np.flatnonzero(is_first), append=len(places))
        counted.append(_Counted(tokens[examples], context, ending_at[examples], raw, counted[-1].from_start[context]))
        ending_at = np.full(len(tokens), -1, np.int32)
        ending_at[places] = np.cumsum(is_first, dtype=np.int32) - 1
    return counted


def _discounts(counted: list[_Counted], adjusted: list[Ints], warn: bool) -> list[Floats]:
    """For each order, what is taken from an adjusted count of 0, 1, 2, and 3 or more."""
    discounts, too_small = [], []
    last = len(counted[0].word) - 1
    for order, (grams, counts) in enumerate(zip(counted, adjusted, strict=True), 1):
        capped = np.minimum(counts, 5)
        if order > 1:
            longer = np.flatnonzero(grams.suffix == last)
            last = longer[np.argmax(_first_words(counted[:order], longer))] if len(longer) else -1
        if order < len(counted) and last >= 0:
            # lmplz counts the last n-gram of its sort by its raw count here. Doing the same keeps the models equal.
            capped[last] = min(grams.raw[last], 5)
        n = np.bincount(capped, minlength=6)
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


def _first_words(counted: list[_Counted], grams: Ints) -> Ints:
    for higher in counted[:0:-1]:
        grams = higher.context[grams]
    return grams
