"""The open-addressing probe behind every hash table that kernels keep.

A table is an array whose size is a power of two, with at least one free slot. What a slot holds is its user's
choice: a key itself, or the number of an entry in arrays beside the table.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from reorder.jit import Bits, Ints, borrowing, inlined, kernel

FREE = -1  # In a table of entry numbers.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 / the golden ratio.


def slots_for(entries: int) -> int:
    """The size of `new_table`, for callers in Python."""
    return 2 << entries.bit_length()


@kernel
def new_table(entries: int) -> Ints:
    """For entry numbers. It is at most half full."""
    return np.full(1 << int(np.log2(entries) + 2), FREE, np.int32)


@inlined
def mixed(key: np.uint64, value: Any) -> np.uint64:
    """A key with one more value in it. A product mixes upwards only, so the high bits are first folded down."""
    return (key ^ (key >> np.uint64(29)) ^ np.uint64(value)) * _GOLDEN


@inlined
def find_slot(table: Any, key: np.uint64, free: Any, matches: Callable[[Any, Any], bool], wanted: Any) -> int:
    """The first slot from `key`'s on that is `free`, or whose content `matches(content, wanted)`.

    `matches` must be `inlined` too. The call then compiles to a plain loop.
    """
    last = len(table) - 1
    slot = np.int64(key >> np.uint64(32)) & last
    while table[slot] != free and not matches(table[slot], wanted):
        slot = (slot + 1) & last
    return int(slot)


@inlined
def _is_same(content: np.uint64, wanted: np.uint64) -> bool:
    return bool(content == wanted)


@borrowing
def add_key(table: Bits, key: np.uint64) -> bool:
    """To a set of hashes, which starts as zeros. Says whether the key is new."""
    key |= np.uint64(1)
    slot = find_slot(table, key, np.uint64(0), _is_same, key)
    is_new = table[slot] == 0
    table[slot] = key
    return bool(is_new)


@inlined
def _has_key(group: int, wanted: tuple[Bits, Ints, np.uint64]) -> bool:
    keys, firsts, key = wanted
    return bool(keys[firsts[group]] == key)


@kernel
def group_equal(keys: Bits) -> tuple[Ints, Ints]:
    """Each key's group, numbered as they first occur, and where each group first occurs."""
    table = new_table(len(keys) + 1)
    groups, firsts = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    count = 0
    for at, key in enumerate(keys):
        slot = find_slot(table, mixed(key, 0), FREE, _has_key, (keys, firsts, key))
        if table[slot] == FREE:
            table[slot], firsts[count] = count, at
            count += 1
        groups[at] = table[slot]
    return groups, firsts[:count]
