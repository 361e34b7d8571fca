"""What a joint network predicts, and from what (Devlin et al. 2014).

One side of a pair is predicted, a word at a time and then its end. The other side is given. A word's anchor is the
mean of the given positions that it is linked to; a word without links takes the next word's.
"""

from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Ints, kernel

_REACH = 4  # The given words on each side of the anchor.
WINDOW, HISTORY = 2 * _REACH + 1, 3
_LONGEST_JUMP = 8  # Longer ones count as this.
JUMPS = 2 * _LONGEST_JUMP + 1
WORD, JUMP_OUT, JUMP_IN = range(3)
ANSWERS = 3


class Events(NamedTuple):
    contexts: Ints  # [event, slot] the given words around the anchor, and then the predicted side's last words
    answers: Ints  # [event, answer] the word, and the jumps to the next anchor and from the last, counted from 0

    def take(self, events: Ints) -> "Events":
        return Events(self.contexts[events], self.answers[events])


@kernel
def events_of(given: Ragged, predicted: Ragged, links: Ragged, side: int, boundaries: Ints) -> Events:
    """`side` is the predicted one's place in a link. `boundaries` has the given side's, and then its own."""
    pairs = len(predicted.offsets) - 1
    contexts = np.empty((len(predicted.values) + pairs, WINDOW + HISTORY), np.int64)
    answers = np.empty((len(contexts), ANSWERS), np.int64)
    event = 0
    for pair in range(pairs):
        around = given.values[given.offsets[pair] : given.offsets[pair + 1]]
        words = predicted.values[predicted.offsets[pair] : predicted.offsets[pair + 1]]
        anchors = _anchors(links.values[links.offsets[pair] : links.offsets[pair + 1]], side, len(words), len(around))
        for at in range(len(words) + 1):
            for slot in range(WINDOW):
                place = anchors[at] + slot - _REACH
                contexts[event, slot] = around[place] if 0 <= place < len(around) else boundaries[0]
            for back in range(1, HISTORY + 1):
                contexts[event, WINDOW + back - 1] = words[at - back] if back <= at else boundaries[1]
            answers[event, WORD] = words[at] if at < len(words) else boundaries[1]
            answers[event, JUMP_OUT] = _jump(anchors[at], anchors[at + 1])
            answers[event, JUMP_IN] = _jump(anchors[at - 1] if at else -1, anchors[at])
            event += 1
    return Events(contexts, answers)


@kernel
def _anchors(links: Ints, side: int, words: int, given_words: int) -> Ints:
    """[word], and twice the given side's end."""
    anchors, counts = np.zeros(words + 2, np.int64), np.zeros(words, np.int64)
    for link in range(0, len(links), 2):
        anchors[links[link + side]] += links[link + 1 - side]
        counts[links[link + side]] += 1
    anchors[words] = anchors[words + 1] = given_words
    for at in range(words - 1, -1, -1):
        anchors[at] = anchors[at] // counts[at] if counts[at] else min(anchors[at + 1], given_words - 1)
    return anchors


@kernel
def _jump(start: int, end: int) -> int:
    return max(-_LONGEST_JUMP, min(_LONGEST_JUMP, end - start)) + _LONGEST_JUMP
