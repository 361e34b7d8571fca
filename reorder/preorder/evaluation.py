"""Scores orders against an alignment: the fuzzy reordering score, Kendall's tau and monolingual BLEU."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from reorder.corpus.aligned import AlignedSentence, Link
from reorder.corpus.sentences import Sentences
from reorder.errors import InputError
from reorder.jit import Floats
from reorder.metrics.counts import SCORES, order_counts
from reorder.preorder.oracle import spans_of

_RESAMPLES = 2000


class Ranks(NamedTuple):
    """Each aligned source word's rank by its target span. Words with one span share a rank."""

    of: dict[int, int]
    distinct: int
    nested: bool  # One span lies strictly inside another, so that no order is right.

    @classmethod
    def from_links(cls, links: Iterable[Link]) -> "Ranks":
        spans = spans_of(links)
        ranked = sorted(set(spans.values()))
        rank = {span: at for at, span in enumerate(ranked)}
        nested = any(later[1] < earlier[1] for earlier, later in itertools.pairwise(ranked))
        return cls({source: rank[span] for source, span in spans.items()}, len(ranked), nested)

    def scores(self, order: Iterable[int]) -> tuple[float, float]:
        """The share of neighbours that belong together (Talbot et al. 2011), and of pairs in the right order."""
        ranks = [self.of[position] for position in order if position in self.of]
        if len(ranks) < 2:
            return 1.0, 1.0
        together = sum(0 <= after - before <= 1 for before, after in itertools.pairwise([-1, *ranks, self.distinct]))
        seen: list[int] = []
        in_order = 0
        for rank in ranks:
            in_order += bisect.bisect_right(seen, rank)
            bisect.insort(seen, rank)
        return together / (len(ranks) + 1), in_order / (len(ranks) * (len(ranks) - 1) / 2)


def evaluate_orders(
    sentences: Iterable[AlignedSentence],
    orders: Iterable[Sequence[int]],
    against: Iterable[Sequence[int]] | None = None,
) -> dict[str, Any]:
    """The orders' scores beside the unreordered source's. With `against`, also their lead over those other orders."""
    systems = [orders] if against is None else [orders, against]
    scores: list[list[tuple[float, float]]] = []
    texts: list[list[str]] = []
    bleu_sums: Any = 0
    skipped = 0
    for sentence, *given in zip(sentences, *systems, strict=True):
        ranks, unreordered = Ranks.from_links(sentence.links), range(len(sentence.source))
        if ranks.nested:
            skipped += 1
            continue
        scores.append([ranks.scores(order) for order in (unreordered, *given)])
        for order in (sorted(ranks.of, key=lambda at: (ranks.of[at], at)), unreordered, *given):
            texts.append([sentence.source[at] for at in order if at in ranks.of])
        if len(texts) > 8192:
            bleu_sums, texts = bleu_sums + _bleu_sums(texts, len(systems) + 1), []
    if not scores:
        raise InputError(
            f"No sentence can be scored: {skipped:,} were skipped for nested target spans. Check the alignment."
        )
    table = np.array(scores)  # [sentence, system, score]
    bleu = SCORES["bleu"](bleu_sums + _bleu_sums(texts, len(systems) + 1))
    figures = [
        {"fuzzy": float(fuzzy), "tau": float(tau), "bleu": float(b)}
        for (fuzzy, tau), b in zip(table.mean(axis=0), bleu, strict=True)
    ]
    found = {**figures[1], "baseline": figures[0], "sentences": len(table), "skipped": skipped}
    return found if against is None else found | {"against": figures[2], "lead": _lead(table[:, 1] - table[:, 2])}


def _bleu_sums(texts: list[list[str]], systems: int) -> Any:
    """`texts` has each sentence's reference, and then each system's order of it."""
    rows, references = Sentences.of(texts).rows, np.arange(0, len(texts), systems + 1)
    return np.array(
        [order_counts(rows.take(references + at), rows.take(references)).sum(axis=1) for at in range(1, systems + 1)]
    )


def _lead(differences: Floats) -> dict[str, dict[str, float]]:
    """The paired bootstrap over sentences, with 95% percentile intervals."""
    draw = np.random.default_rng(1)
    means = [
        differences[draw.integers(len(differences), size=len(differences))].mean(axis=0) for _ in range(_RESAMPLES)
    ]
    columns = zip(("fuzzy", "tau"), differences.mean(axis=0), *np.percentile(means, [2.5, 97.5], axis=0), strict=True)
    return {
        name: {"change": float(change), "low": float(low), "high": float(high)} for name, change, low, high in columns
    }
