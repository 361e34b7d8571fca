"""The sweep's metrics for any system's output, given as a file of hypotheses beside files of references."""

import itertools
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from sacrebleu.metrics import BLEU

from reorder.corpus.locations import Location
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import STANDARD_INPUT, all_rows
from reorder.corpus.rows import Skip
from reorder.corpus.sentences import Ragged, Sentences
from reorder.corpus.tokens import Tokenizer
from reorder.errors import InputError
from reorder.jit import Ints
from reorder.metrics.bleu import ORDERS, bleu
from reorder.metrics.counts import SCORES, Count, order_counts
from reorder.metrics.inversions import NOT_A_PERMUTATION, inversions
from reorder.metrics.shuffle import sentence_keys, shuffles

log = logging.getLogger(__name__)
MAX_SCORED_WORDS = 5000
_BLOCK = 2048


class Scores(NamedTuple):
    """Better, inversions and tau are over the `permutations`: hypotheses with exactly a reference's words."""

    sentences: int
    skipped: int
    permutations: int
    exact_match_percent: float
    bleu: float
    better_percent: float | None
    mean_inversions: float | None
    kendall_tau: float | None
    wer: float  # In percent, like the next two, and against the first reference.
    per: float
    mwer: float  # Against the nearest reference.


class _Pair(NamedTuple):
    hypothesis: list[str]
    references: list[list[str]]


def score_files(
    hypotheses: Location | None, references: Sequence[Location], options: ReadOptions, seeds: int
) -> Scores:
    sums, bleu_sums = np.zeros(len(Count), np.int64), np.zeros(2 * ORDERS + 1, np.int64)
    edits = np.zeros(5, np.int64)
    sentences = skipped = 0
    rows = _aligned([hypotheses, *references], options)
    while block := list(itertools.islice(rows, _BLOCK)):
        pairs = [pair for pair in block if pair]
        sentences, skipped = sentences + len(pairs), skipped + len(block) - len(pairs)
        if pairs:
            sums += _order_sums(pairs, seeds)
            bleu_sums += _bleu_sums(pairs)
            edits += np.sum([_edits(*pair) for pair in pairs], axis=0)
    if not sentences:
        raise InputError(f"{references[0]}: no sentences to score. Give one reference on each line.")
    permutations = int(sums[Count.ORDERS])
    if permutations < sentences:
        log.warning(
            f"{sentences - permutations:,} of {sentences:,} hypotheses do not have exactly a reference's words. "
            "Better, inversions and Kendall's tau leave those out."
        )
    over_permutations = ("better_percent", "mean_inversions", "kendall_tau")
    return Scores(
        sentences=sentences,
        skipped=skipped,
        permutations=permutations,
        exact_match_percent=100 * int(sums[Count.EXACT]) / sentences,
        bleu=float(bleu(bleu_sums[:ORDERS], bleu_sums[ORDERS:-1], bleu_sums[-1])),
        wer=100 * int(edits[0]) / int(edits[2]),
        per=100 * int(edits[1]) / int(edits[2]),
        mwer=100 * int(edits[3]) / int(edits[4]),
        **{name: float(SCORES[name](sums)) if permutations else None for name in over_permutations},
    )


def _aligned(files: Sequence[Location | None], options: ReadOptions) -> Iterator[_Pair | None]:
    """A pair for each row; None for one that has no usable reference."""
    tokenize, names = Tokenizer.of(options), [str(file or STANDARD_INPUT) for file in files]
    streams = [all_rows(file, options) for file in files]
    for number, rows in enumerate(itertools.zip_longest(*streams), 1):
        hypothesis, *references = tokens = [Skip.EMPTY if row is None else tokenize(row) for row in rows]
        for name, words in zip(names, tokens, strict=True):
            if isinstance(words, list) and len(words) > MAX_SCORED_WORDS:
                raise InputError(
                    f"{name}, row {number}: more than {MAX_SCORED_WORDS:,} words. Split it into sentences."
                )
            if None in rows and words is not Skip.EMPTY:  # Blank lines at the end of one file do no harm.
                raise InputError(
                    f"{names[rows.index(None)]} has ended, but {name} goes on at row {number}. "
                    "The files must have the same sentences, one on each line, in the same order."
                )
        usable = [words for words in references if isinstance(words, list)]
        yield _Pair(hypothesis if isinstance(hypothesis, list) else [], usable) if usable else None


def _order_sums(pairs: list[_Pair], seeds: int) -> Ints:
    """Each hypothesis is set against the reference that it inverts least, among those that it permutes."""
    owners = np.array([at for at, pair in enumerate(pairs) for _ in pair.references])
    references = [words for pair in pairs for words in pair.references]
    rows = Sentences.of([pair.hypothesis for pair in pairs] + references).rows
    inverted = inversions(rows.take(owners), rows.take(len(pairs) + np.arange(len(owners))))
    ranked = np.lexsort((inverted, owners))
    ranked = ranked[inverted[ranked] != NOT_A_PERMUTATION]
    chosen = ranked[np.unique(owners[ranked], return_index=True)[1]]
    wanted: Ragged = rows.take(len(pairs) + chosen)
    counts = order_counts(rows.take(owners[chosen]), wanted)
    keys = sentence_keys(" ".join(references[at]) for at in chosen)
    for seed in range(1, seeds + 1):
        counts[Count.SHUFFLES] += 1
        shuffled = wanted.permuted(shuffles(keys, wanted.offsets, seed))
        counts[Count.BETTER] += counts[Count.INVERSIONS] < inversions(shuffled, wanted)
    return np.asarray(counts.sum(axis=1))


def _edits(hypothesis: list[str], references: list[list[str]]) -> tuple[int, ...]:
    """For the first reference: edits, edits if order is free, and its words. For the nearest: edits, and its words."""
    distances = [(Levenshtein.distance(hypothesis, words), len(words)) for words in references]
    shared = (Counter(hypothesis) & Counter(references[0])).total()
    edits, words = distances[0]
    return edits, max(len(hypothesis), words) - shared, words, *min(distances, key=lambda pair: (pair[0], -pair[1]))


def _bleu_sums(pairs: list[_Pair]) -> Ints:
    """sacreBLEU's counts, which allow for several references. It gets numbers, so that it cannot split a token."""
    numbers: dict[str, str] = {}

    def spelt(words: list[str]) -> str:
        return " ".join(numbers.setdefault(word, str(len(numbers))) for word in words)

    references = list(itertools.zip_longest(*([spelt(words) for words in pair.references] for pair in pairs)))
    found = BLEU(tokenize="none", force=True).corpus_score([spelt(pair.hypothesis) for pair in pairs], references)
    return np.array([*found.counts, *found.totals, found.ref_len], np.int64)
