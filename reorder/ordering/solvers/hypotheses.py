"""A stack of hypotheses of one length: how it is stored, how twins are found in it, and how it is cut to a width.

A stack is kept in lexicographic order, so of two equal totals the one that was made first is the one that the rule
for ties wants.
"""

from typing import NamedTuple

import numpy as np

from reorder.jit import Bits, Floats, Ints, Records, borrowing, inlined
from reorder.search.automaton import Automaton
from reorder.search.hash_table import FREE, find_slot, mixed

ONE = np.uint64(1)
_HYPOTHESIS = np.dtype(
    [
        ("cost", np.float64),
        ("rank", np.float64),  # A lower bound on any order that starts so. Infinite once a cheaper twin replaces it.
        ("state", np.int32),
        ("back", np.int32),  # The place of its parent in the stack before, times the bag's size, plus its last item.
    ],
    align=True,
)


class Stack(NamedTuple):
    unused: Bits  # [hypothesis, block] a bit for each item, 64 to a block
    hypotheses: Records

    @classmethod
    def with_room(cls, room: int, items: int) -> "Stack":
        """Its first row has every item unused."""
        stack = cls(np.empty((room, (items + 63) // 64), np.uint64), np.empty(room, _HYPOTHESIS))
        stack.unused[0] = [(1 << min(items - first, 64)) - 1 for first in range(0, items, 64)]
        return stack


class Allowed(NamedTuple):
    """Which items a hypothesis may take next."""

    after: Ints  # [item] an item that must be used before it, or -1
    given: Ints  # [position] the input's item there
    window: int  # Only the first so many unused items of `given`.

    @classmethod
    def any_order(cls, automaton: Automaton) -> "Allowed":
        return cls(automaton.twin, np.arange(len(automaton.twin)), len(automaton.twin))

    @classmethod
    def for_one_best(cls, automaton: Automaton) -> "Allowed":
        """Items that the model cannot tell apart go in turn too: the best order never has them otherwise."""
        last: dict[int, int] = {}
        after = []
        for item, column in enumerate(automaton.column.tolist()):
            after.append(last.get(column, -1))
            last[column] = item
        return cls.any_order(automaton)._replace(after=np.array(after, np.int64))


@inlined
def has(items: Bits, item: int) -> bool:
    return bool(items[item >> 6] >> np.uint64(item & 63) & ONE)


@borrowing
def in_window(unused: Bits, given: Ints, window: int, block: int) -> np.uint64:
    """One block of the first `window` unused items of `given`."""
    if window >= len(given):
        return np.uint64(unused[block])
    items = np.uint64(0)
    for item in given:
        if window and has(unused, item):
            window -= 1
            items |= np.uint64(item >> 6 == block) << np.uint64(item & 63)
    return items


@borrowing
def write_without(unused: Bits, item: int, out: Bits) -> None:
    for block in range(len(unused)):
        out[block] = unused[block]
    out[item >> 6] ^= ONE << np.uint64(item & 63)


@inlined
def _is_twin(other: int, wanted: tuple[Bits, Records, int]) -> bool:
    unused, hypotheses, at = wanted
    same = hypotheses[other].state == hypotheses[at].state
    for block in range(unused.shape[1]):
        same &= unused[other, block] == unused[at, block]
    return bool(same)


@borrowing
def twin_slot(unused: Bits, hypotheses: Records, at: int, table: Ints) -> int:
    """The slot that holds the hypothesis with the same items and state as `at`, or the free one where it would go."""
    key = np.uint64(0)
    for block in range(unused.shape[1]):
        key = mixed(key, unused[at, block])
    key = mixed(mixed(key, hypotheses[at].state), 0)
    return find_slot(table, key, FREE, _is_twin, (unused, hypotheses, at))


@borrowing
def index(unused: Bits, hypotheses: Records, count: int, table: Ints) -> None:
    for slot in range(len(table)):
        table[slot] = FREE
    for at in range(count):
        table[twin_slot(unused, hypotheses, at, table)] = at


@borrowing
def keep_best(unused: Bits, hypotheses: Records, count: int, width: int, ranks: Floats) -> tuple[int, float]:
    """Close the stack up over its `width` best, in their order. Gives how many stay, and the best rank that went."""
    dropped, ties = np.inf, 0
    if count > width:
        for at in range(count):
            ranks[at] = hypotheses[at].rank
        dropped, ties = _select(ranks, count, width)
    kept = 0
    for at in range(count):
        rank = hypotheses[at].rank
        is_tie = (rank == dropped) & (ties > 0) & (rank < np.inf)
        ties -= is_tie
        for block in range(unused.shape[1]):
            unused[kept, block] = unused[at, block]
        hypotheses[kept] = hypotheses[at]
        kept += (rank < dropped) | is_tie  # No branch, since none could be predicted.
    return kept, dropped


@borrowing
def _select(values: Floats, count: int, place: int) -> tuple[float, int]:
    """Quickselect, which overwrites `values`: what sorting would put at `place`, and how many equals before it."""
    while True:
        pivot = values[count >> 1]
        below = above = 0
        for at in range(count):
            below += values[at] < pivot
            above += values[at] > pivot
        if below <= place < count - above:
            return pivot, place - below
        side = 1.0
        if place >= below:
            side, place = -1.0, place - (count - above)
        kept = 0
        for at in range(count):
            value = values[at]
            values[kept] = value
            kept += side * value < side * pivot
        count = kept
