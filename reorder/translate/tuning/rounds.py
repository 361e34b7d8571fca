"""The rounds of tuning: decode the development set, add its n-best lists to the pool, and fit new weights to that."""

import functools
import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from reorder.corpus.sentences import Ragged
from reorder.metrics.bleu import bleu_counts, bleu_of
from reorder.search.hypergraph import best_derivations
from reorder.threads import in_threads
from reorder.translate.decoding.decoder import Decoder
from reorder.translate.features import UNKNOWN, Features
from reorder.translate.options import TuningOptions
from reorder.translate.rescoring.rescorer import Rescorer
from reorder.translate.source_graph import SourceGraph
from reorder.translate.sources import Sources
from reorder.translate.tuning.mert import mert
from reorder.translate.tuning.mira import mira
from reorder.translate.tuning.pool import Candidates, Pool, normalised

log = logging.getLogger(__name__)
TUNERS = {"mert": mert, "mira": mira}
_NBEST = 100


class Example(NamedTuple):
    graph: SourceGraph
    references: list[list[str]]


class Tuned(NamedTuple):
    features: Features  # With the weights of the best round.
    bleu_by_round: list[float]  # The first is untuned.


def tune(decoder: Decoder, examples: Sequence[Example], options: TuningOptions) -> Tuned:
    columns = decoder.features.tuned_columns
    numbers = _numbers(decoder, examples)
    random = np.random.default_rng(options.seed)
    weights = decoder.features.weights[columns]
    lists: list[Candidates] = []
    rounds: list[tuple[float, Features]] = []
    with threadpool_limits(1):  # The threads are ours, and the sums must not depend on the machine's cores.
        for done in range(options.rounds + 1):
            all_weights = decoder.features.weights
            all_weights[columns] = normalised(weights)
            decoder = decoder.with_features(decoder.features.with_weights(all_weights))
            work = functools.partial(_candidates, decoder, None, numbers, options.beam or decoder.search.usual_beam)
            new = list(in_threads(work, examples, options.workers))
            bleu = float(bleu_of(np.sum([own.counts[0] for own in new], axis=0)))
            rounds.append((bleu, decoder.features))
            log.info(f"Tuning, round {done} of at most {options.rounds}: development BLEU {bleu:.2f}.")

            known = sum(len(own.counts) for own in lists)
            lists = [old.joined(own) for old, own in zip(lists or new, new, strict=True)]
            pool = Pool.of(lists)
            if done == options.rounds or len(pool.counts) == known:
                break
            weights = TUNERS[options.tuner](pool, weights, random, options.workers)
    return Tuned(max(rounds, key=lambda one: one[0])[1], [bleu for bleu, _ in rounds])


def tune_rescoring(decoder: Decoder, rescorer: Rescorer, examples: Sequence[Example], options: TuningOptions) -> Tuned:
    """One round is enough, since these weights do not change the lists."""
    columns, all_weights = rescorer.features.tuned_columns, rescorer.features.weights
    beam = options.beam or decoder.search.usual_beam
    work = functools.partial(_candidates, decoder, rescorer, _numbers(decoder, examples), beam)
    with threadpool_limits(1):
        pool = Pool.of(list(in_threads(work, examples, options.workers)))
        weights = all_weights[columns]
        if options.rounds:
            tuned = TUNERS[options.tuner](pool, weights, np.random.default_rng(options.seed), options.workers)
            weights = max(weights, normalised(tuned), key=pool.bleu)
        bleu = pool.bleu(weights)
    log.info(f"Rescored, development BLEU is {bleu:.2f}.")
    all_weights[columns] = weights
    return Tuned(rescorer.features.with_weights(all_weights), [bleu])


def _numbers(decoder: Decoder, examples: Sequence[Example]) -> dict[str, int]:
    """The table's target words, and then the development set's others."""
    numbers = dict(decoder.models.target_numbers)
    for example in examples:
        for word in (word for words in (example.graph.words, *example.references) for word in words):
            numbers.setdefault(word, len(numbers))
    return numbers


def _candidates(
    decoder: Decoder, rescorer: Rescorer | None, numbers: dict[str, int], beam: int, example: Example
) -> Candidates:
    decoded = decoder.decode(example.graph, beam)
    if rescorer:
        derivations = rescorer.best(Sources(decoder, decoded, example.graph), rescorer.candidates)
    else:
        derivations = best_derivations(decoded.graph, _NBEST)
    words = derivations.words()
    vocabulary = len(decoder.models.target_words)
    is_copy = words.values >= vocabulary
    words.values[is_copy] = [numbers[example.graph.words[word - vocabulary]] for word in words.values[is_copy]]
    first = np.zeros(len(derivations.scores), np.int64)
    counts = bleu_counts(words, Ragged.of(example.references, numbers), first, first + len(example.references))
    # The price of a copy is not tuned, so a candidate with more of them could never win.
    may_win = derivations.features[:, UNKNOWN] == derivations.features[0, UNKNOWN]
    return Candidates(derivations.features[may_win][:, (rescorer or decoder).features.tuned_columns], counts[may_win])
