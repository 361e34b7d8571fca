"""Inverted pairs between a hypothesis and its reference."""

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Ints, kernel

NOT_A_PERMUTATION = -1


@kernel
def inversions(hypotheses: Ragged, references: Ragged) -> Ints:
    """For each sentence. The i-th copy of a repeated word stands for its i-th copy in the reference."""
    counts = np.zeros(len(references.offsets) - 1, np.int64)
    words, wanted = hypotheses.values, references.values
    taken = np.zeros(len(wanted), np.bool_)
    for sentence in range(len(counts)):
        start, stop = references.offsets[sentence], references.offsets[sentence + 1]
        count, matched = 0, 0
        for at in range(hypotheses.offsets[sentence], hypotheses.offsets[sentence + 1]):
            place = start
            while place < stop and (taken[place] or wanted[place] != words[at]):
                count += not taken[place]  # That word belongs before this one, and is still to come.
                place += 1
            if place == stop:
                matched = -1
                break
            taken[place] = True
            matched += 1
        counts[sentence] = count if matched == stop - start else NOT_A_PERMUTATION
    return counts
