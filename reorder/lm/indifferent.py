"""What stands in for the n-gram model when a neural solver runs without one."""

from collections.abc import Sequence

import numpy as np

from reorder.jit import Floats, Ints


class Indifferent:
    """It knows every word, and every order costs nothing. It has what a bag's automaton needs of a `Model`."""

    order = 1
    tables = None

    def __contains__(self, word: str) -> bool:
        return True

    def score(self, words: Sequence[str]) -> float:
        return 0.0

    def word_ids(self, words: Sequence[str]) -> Ints:
        return np.ones(len(words), np.int64)

    def restrict(self, words: Sequence[str], counts: Sequence[int], max_states: int) -> tuple[Floats, Ints]:
        shape = 2, len(words) + 1  # The empty context and the start; each word, and the end.
        return np.zeros(shape, np.float32), np.zeros(shape, np.int32)
