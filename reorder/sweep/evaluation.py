"""One shard's rows to their counts. No Ray and no files."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reorder.corpus.rows import Row
from reorder.jit import Ints, kernel
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model
from reorder.metrics.counts import Count, Judged, add_model_counts, order_counts
from reorder.metrics.intervals import groups_of
from reorder.metrics.inversions import inversions
from reorder.sweep.design import Design
from reorder.sweep.searching import Searched, Tokenised, search, tokenise
from reorder.sweep.tally import EXAMPLES, JUDGED, LISTED, UNKNOWN_WORDS, Tally


class Evaluated(NamedTuple):
    tokenised: Tokenised
    searched: Searched
    shuffle_inversions: Ints  # [seed, sentence]
    order_inversions: Ints  # [trial, sentence]
    tally: Tally


def evaluate(rows: Sequence[Row], model: Model | Indifferent, design: Design, inputs: Sequence[Row] = ()) -> Evaluated:
    tokenised = tokenise(rows, design, inputs)
    searched = search(tokenised, model, design)
    return count(tokenised, searched, design.solver_names)


def count(tokenised: Tokenised, searched: Searched, solvers: Sequence[str]) -> Evaluated:
    references = searched.in_words(searched.sentences.rows.values)
    words, groups = references.lengths, groups_of(searched.keys)
    shuffled = np.stack([inversions(searched.in_words(units), references) for units in searched.shuffled])
    least_cost = np.minimum(searched.reference_cost, searched.cost.min(axis=0))
    tally = Tally.empty(len(solvers), searched.cpu_seconds.shape[1] - 1, len(shuffled))
    tally.cpu_seconds += searched.cpu_seconds
    inverted = np.empty(searched.cost.shape, np.int64)
    for trial, (solver, seed) in enumerate(searched.trials):
        counts = order_counts(searched.in_words(searched.orders[trial]), references)
        judged = Judged(searched.cost[trial], searched.reference_cost, least_cost)
        if trial in searched.own_costs:
            cost, reference_cost = searched.own_costs[trial]
            judged = Judged(cost, reference_cost, least_cost=reference_cost)
            tally.rows[JUDGED + solvers[solver]] += len(words)
        add_model_counts(counts, searched.cost[trial], searched.gap[trial] == 0, judged)
        counts[Count.SENTENCES] = seed in (None, 1)
        inverted[trial] = counts[Count.INVERSIONS]
        for at in range(len(shuffled)) if seed is None else [seed - 1]:
            _compare(counts, shuffled[at], words, tally.by_seed[solver], at)
        _sum_by(counts, words, tally.by_length[solver])
        _sum_by(counts, groups, tally.by_group[solver])

    for listed in searched.lists:
        tally.rows[LISTED + solvers[searched.trials[listed.trial].solver]] += listed.is_reference

    uses = np.bincount(references.values, minlength=len(searched.unknown)) * searched.unknown
    commonest = np.argsort(-uses, kind="stable")[: min(UNKNOWN_WORDS, np.count_nonzero(uses))]
    tally.unknown.update({searched.sentences.words[word]: int(uses[word]) for word in commonest})
    tally.rows.update(
        read=len(tokenised.texts), evaluated=len(words), words=int(words.sum()), unknown_words=int(uses.sum())
    )
    tally.skipped.update({reason.value: rows for reason, rows in Counter(tokenised.skipped).items() if reason})
    sample = np.unique(searched.keys, return_index=True)[1][:EXAMPLES]
    tally.examples = [_example(searched, inverted, sentence) for sentence in sample.tolist()]
    return Evaluated(tokenised, searched, shuffled, inverted, tally)


@kernel
def _compare(counts: Ints, shuffled: Ints, words: Ints, by_seed: Ints, seed: int) -> None:
    """Set each order's inversions against those of its shuffle."""
    for sentence in range(len(words)):
        outcome = 1 + np.sign(counts[Count.INVERSIONS.value, sentence] - shuffled[sentence])  # A place in OUTCOMES.
        by_seed[words[sentence], seed, outcome] += 1
        counts[Count.SHUFFLES.value, sentence] += 1
        counts[Count.BETTER.value, sentence] += outcome == 0


@kernel
def _sum_by(counts: Ints, labels: Ints, sums: Ints) -> None:
    for sentence, label in enumerate(labels):
        for kind in range(len(counts)):
            sums[label, kind] += counts[kind, sentence]


def _example(searched: Searched, inverted: Ints, sentence: int) -> dict[str, Any]:
    """A sentence with its first shuffle, and each solver's order of that."""
    start, stop = searched.sentences.rows.offsets[sentence : sentence + 2].tolist()
    trials = [at for at, trial in enumerate(searched.trials) if trial.seed in (None, 1)]
    rows = itertools.chain(
        [searched.sentences.rows.values, searched.shuffled[0]], (searched.orders[at] for at in trials)
    )
    spelling = searched.sentences.units.__getitem__
    reference, shuffled, *hypotheses = (" ".join(map(spelling, row[start:stop].tolist())) for row in rows)
    return {
        "key": f"{searched.keys[sentence]:016x}",
        "reference": reference,
        "reference_log10_prob": -float(searched.reference_cost[sentence]),
        "shuffled": shuffled,
        "hypotheses": hypotheses,
        "log10_probs": (-searched.cost[trials, sentence]).tolist(),
        "advantages": [_advantage(searched, trial, sentence) for trial in trials],
        "inversions": inverted[trials, sentence].tolist(),
    }


def _advantage(searched: Searched, trial: int, sentence: int) -> float:
    """The order's score less the reference's, as its solver scores them."""
    cost, reference_cost = searched.own_costs.get(trial, (searched.cost[trial], searched.reference_cost))
    return float(reference_cost[sentence] - cost[sentence])
