"""KenLM's hashing: the key of a word's spelling, the key of an n-gram, and where a table keeps a key."""

import numpy as np

from reorder.corpus.sentences import Spellings
from reorder.jit import Bits, Bytes, Ints, inlined, kernel

_MURMUR = np.uint64(0xC6A4A7935BD1E995)
_SHIFT = np.uint64(47)
KEY_CELLS = 2  # A table is read as 4-byte cells, since its 12-byte entries leave keys unaligned.


@inlined
def _little_endian(data: Bytes, start: int, stop: int) -> np.uint64:
    value = np.uint64(0)
    for at in range(start, stop):
        value |= np.uint64(data[at]) << np.uint64(8 * (at - start))
    return value


@kernel
def word_keys(words: Spellings) -> Bits:
    """MurmurHash64A (Appleby) with seed 0."""
    keys = np.empty(len(words.offsets) - 1, np.uint64)
    for word in range(len(keys)):
        start, stop = words.offsets[word], words.offsets[word + 1]
        key = np.uint64(stop - start) * _MURMUR
        while stop - start >= 8:
            block = _little_endian(words.data, start, start + 8) * _MURMUR
            key = (key ^ ((block ^ (block >> _SHIFT)) * _MURMUR)) * _MURMUR
            start += 8
        if start < stop:
            key = (key ^ _little_endian(words.data, start, stop)) * _MURMUR
        key = (key ^ (key >> _SHIFT)) * _MURMUR
        keys[word] = key ^ (key >> _SHIFT)
    return keys


@inlined
def extend_left(key: np.uint64, word: int) -> np.uint64:
    """An n-gram's key from that of its suffix. A unigram's key is its word's id."""
    return (key * np.uint64(8978948897894561157)) ^ (np.uint64(1 + word) * np.uint64(17894857484156487943))


@kernel
def ngram_keys(words: Ints) -> Bits:
    keys = np.empty(len(words), np.uint64)
    for gram in range(len(words)):
        key = np.uint64(words[gram, -1])
        for position in range(words.shape[1] - 2, -1, -1):
            key = extend_left(key, words[gram, position])
        keys[gram] = key
    return keys


@inlined
def key_at(cells: Ints, cell: int) -> np.uint64:
    return np.uint64(cells[cell]) | (np.uint64(cells[cell + 1]) << np.uint64(32))


@inlined
def home_slot(key: np.uint64, slots: int) -> int:
    return int(np.int64(key % np.uint64(slots)))


@inlined
def entry_for(cells: Ints, first: int, slots: int, stride: int, key: np.uint64) -> int:
    """The first cell of the entry that holds `key`, or of the free one where it would go; -1 in a full table.

    KenLM's file format fixes this probe, with any number of slots and a remainder for the first one to try.
    Tables that are ours to lay out use `search.hash_table`.
    """
    slot = home_slot(key, slots)
    for _ in range(slots):
        cell = int(first + slot * stride)
        found = key_at(cells, cell)
        if found == key or found == 0:
            return cell
        slot = slot + 1 if slot + 1 < slots else 0
    return -1
