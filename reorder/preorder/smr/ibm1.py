"""IBM Model 1's table P(source word | target word), which settles which of a word's links to keep."""

from collections.abc import Callable, Sequence

import numpy as np

from reorder.corpus.sentences import Ragged, Sentences
from reorder.jit import Floats, Ints, kernel

_PASSES = 5


def train_model_1(sources: Sequence[Sequence[str]], targets: Sequence[Sequence[str]]) -> Callable[[str, str], float]:
    source, target = Sentences.of(sources), Sentences.of([["", *words] for words in targets])  # "" is the empty word.
    size = len(target.units)
    keys = _keys(source.rows, target.rows, size)
    pairs = np.unique(keys)
    table = _maximised(np.searchsorted(pairs, keys), pairs % size, target.rows.lengths[source.rows.owners])
    numbers = [{word: at for at, word in enumerate(side.units)} for side in (source, target)]
    return lambda word, given: float(table[np.searchsorted(pairs, numbers[0][word] * size + numbers[1][given])])


@kernel
def _keys(source: Ragged, target: Ragged, size: int) -> Ints:
    """For each source token in turn, its pair with each token of its target sentence."""
    keys, at = np.empty(np.sum(np.diff(source.offsets) * np.diff(target.offsets)), np.int64), 0
    for sentence in range(len(source.offsets) - 1):
        for word in source.values[source.offsets[sentence] : source.offsets[sentence + 1]]:
            for given in target.values[target.offsets[sentence] : target.offsets[sentence + 1]]:
                keys[at] = word * size + given
                at += 1
    return keys


@kernel
def _maximised(pair_of: Ints, given_of: Ints, choices: Ints) -> Floats:
    table = np.ones(len(given_of))
    for _ in range(_PASSES):
        counts, start = np.zeros_like(table), 0
        for size in choices:
            total = 0.0
            for pair in pair_of[start : start + size]:
                total += table[pair]
            for pair in pair_of[start : start + size]:
                counts[pair] += table[pair] / total
            start += size
        table = counts / np.bincount(given_of, counts)[given_of]
    return table
