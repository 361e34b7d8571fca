"""The shuffle: a fixed function of the seed and the sentence's tokens. docs/method.md spells it out."""

import hashlib
from collections.abc import Iterable

import numpy as np

from reorder.jit import Bits, Ints, inlined, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def sentence_keys(texts: Iterable[str]) -> Bits:
    """The first 8 bytes, little-endian, of the SHA-256 of each sentence's tokens joined by spaces."""
    digests = bytearray().join([hashlib.sha256(text.encode()).digest()[:8] for text in texts])
    return np.frombuffer(digests, "<u8")


@inlined
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64's output function (Steele et al. 2014)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def shuffles(keys: Bits, offsets: Ints, seed: int) -> Ints:
    """For each sentence, the places of its units in shuffled order: Fisher-Yates from the last place down."""
    places = np.empty(offsets[-1], np.int64)
    for sentence, key in enumerate(keys):
        order = places[offsets[sentence] : offsets[sentence + 1]]
        for place in range(len(order)):
            order[place] = place
        state = key ^ _mix(np.uint64(seed))
        for place in range(len(order) - 1, 0, -1):
            state += _GOLDEN
            other = _mix(state) % np.uint64(place + 1)  # Uneven by less than one part in 2^55.
            order[place], order[other] = order[other], order[place]
    return places
