"""Corpus BLEU from summed counts, equal to sacreBLEU's with `tokenize="none"`."""

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Floats, Ints, kernel

ORDERS = 4


@kernel
def matches(hypotheses: Ragged, references: Ragged) -> Ints:
    """[n - 1, sentence] the hypothesis's n-grams that the reference has, each of those used at most once."""
    counts = np.zeros((ORDERS, len(references.offsets) - 1), np.int64)
    words, wanted = hypotheses.values, references.values
    used = np.zeros(len(wanted), np.uint8)  # Bit n: the (n + 1)-gram that starts here has been matched.
    for sentence in range(counts.shape[1]):
        last, stop = hypotheses.offsets[sentence + 1], references.offsets[sentence + 1]
        for at in range(hypotheses.offsets[sentence], last):
            found = 0
            for place in range(references.offsets[sentence], stop):
                n = 0
                while n < ORDERS and at + n < last and place + n < stop and words[at + n] == wanted[place + n]:
                    if not (found | used[place]) >> n & 1:
                        found |= 1 << n
                        used[place] |= 1 << n
                        counts[n, sentence] += 1
                    n += 1
    return counts


def bleu(matched: Ints, totals: Ints, reference_words: Ints) -> Floats:
    """From `matched` and `totals`, each [..., n - 1]. An order with no match gets sacreBLEU's `exp` smoothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        precision = np.where(matched > 0, matched, 0.5 ** np.cumsum(matched == 0, axis=-1)) / totals
        brevity = np.minimum(0, 1 - reference_words / totals[..., 0])
        score = 100 * np.exp(brevity + np.log(precision).mean(axis=-1))
    return np.where((totals > 0).all(axis=-1) & matched.any(axis=-1), score, 0.0)
