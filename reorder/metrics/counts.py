"""A sentence's result as whole numbers that add up, and the scores that follow from any sum of them.

Whole numbers add to the same total in any order, so no result depends on shards, workers or timing.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Flags, Floats, Ints
from reorder.metrics.bleu import MATCHED, NGRAMS, bleu, bleu_counts
from reorder.metrics.inversions import inversions
from reorder.metrics.metric import UNIT

_SAME_SCORE = 1e-6


class Count(enum.IntEnum):
    """The last axis of an array of counts. Stored runs depend on this order, so new ones go at the end."""

    SENTENCES = 0
    ORDERS = enum.auto()  # One for each sentence, or one for each seed too if the solver reads its input.
    EXACT = enum.auto()
    INVERSIONS = enum.auto()
    TAU = enum.auto()
    MATCHES_1 = enum.auto()
    MATCHES_2 = enum.auto()
    MATCHES_3 = enum.auto()
    MATCHES_4 = enum.auto()
    TOTAL_1 = enum.auto()
    TOTAL_2 = enum.auto()
    TOTAL_3 = enum.auto()
    TOTAL_4 = enum.auto()
    COST_WHOLE = enum.auto()
    COST_FRACTION = enum.auto()
    PROVED = enum.auto()
    SEARCH_ERRORS = enum.auto()  # The reference, or another solver's order, scored higher.
    MODEL_ERRORS = enum.auto()  # The order is not the reference, and scores at least as high.
    SHUFFLES = enum.auto()
    BETTER = enum.auto()


MATCHES = slice(Count.MATCHES_1, Count.MATCHES_4 + 1)
TOTALS = slice(Count.TOTAL_1, Count.TOTAL_4 + 1)


def order_counts(hypotheses: Ragged, references: Ragged) -> Ints:
    """[count, sentence] for what needs no model. Each hypothesis is a permutation of its reference."""
    lengths = references.lengths
    counts = np.zeros((len(Count), len(lengths)), np.int64)
    counts[Count.ORDERS] = 1
    counts[Count.INVERSIONS] = inversions(hypotheses, references)
    counts[Count.EXACT] = counts[Count.INVERSIONS] == 0
    pairs = np.maximum(1, lengths * (lengths - 1) // 2)
    counts[Count.TAU] = np.rint(UNIT * (1 - counts[Count.INVERSIONS] / pairs))
    own = np.arange(len(lengths))
    for_bleu = bleu_counts(hypotheses, references, own, own + 1).T
    counts[MATCHES] = for_bleu[MATCHED]
    counts[TOTALS] = for_bleu[NGRAMS]
    return counts


class Judged(NamedTuple):
    """[sentence] costs as one solver has them."""

    cost: Floats
    reference_cost: Floats
    least_cost: Floats  # A higher cost is a search error.


def add_model_counts(counts: Ints, cost: Floats, proved: Flags, judged: Judged) -> None:
    """Fill in the rest of `order_counts`."""
    counts[Count.COST_WHOLE] = np.floor(cost)
    counts[Count.COST_FRACTION] = np.rint(UNIT * (cost - counts[Count.COST_WHOLE]))
    counts[Count.PROVED] = proved
    counts[Count.SEARCH_ERRORS] = judged.cost > judged.least_cost + _SAME_SCORE
    counts[Count.MODEL_ERRORS] = (counts[Count.EXACT] == 0) & (judged.cost <= judged.reference_cost + _SAME_SCORE)


def _mean(count: Count, scale: float = 1.0, over: Count = Count.ORDERS) -> Callable[[Ints], Floats]:
    return lambda sums: scale * sums[..., count] / np.maximum(1, sums[..., over])


# Each takes sums of shape [..., count].
SCORES: dict[str, Callable[[Ints], Floats]] = {
    "better_percent": _mean(Count.BETTER, 100, Count.SHUFFLES),
    "exact_match_percent": _mean(Count.EXACT, 100),
    "mean_inversions": _mean(Count.INVERSIONS),
    "kendall_tau": _mean(Count.TAU, 1 / UNIT),
    "bleu": lambda sums: bleu(sums[..., MATCHES], sums[..., TOTALS], sums[..., Count.TOTAL_1]),
    "mean_log10_prob": lambda sums: _mean(Count.COST_WHOLE, -1)(sums) + _mean(Count.COST_FRACTION, -1 / UNIT)(sums),
    "proved_percent": _mean(Count.PROVED, 100),
    "search_error_percent": _mean(Count.SEARCH_ERRORS, 100),
    "model_error_percent": _mean(Count.MODEL_ERRORS, 100),
}
