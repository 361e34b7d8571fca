"""Reads a mapped probing model from compiled code, and restricts it to the words of a bag.

A state's row of scores is its parent's row plus a backoff, where the parent is the state without its oldest
word. So a hash table is probed only where the parent matched in full and a longer n-gram is known to exist.
"""

import math
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Spellings
from reorder.instructions import prefetch
from reorder.jit import Bits, Flags, Floats, Ints, in_place, inlined, int64, kernel
from reorder.lm.binary import Header
from reorder.lm.hashing import KEY_CELLS, entry_for, extend_left, home_slot, key_at, word_keys
from reorder.lm.ngrams import EMPTY, MAX_ORDER, START
from reorder.storage.locations import Location

_LOOKAHEAD = 8


class Tables(NamedTuple):
    """The file as 4-byte cells. Table 0 is the vocabulary, and table n holds the n-grams."""

    cells: Ints  # uint32
    reals: Floats  # The same memory as float32.
    first: Ints  # [table] its first cell
    slots: Ints  # [table]
    stride: Ints  # [table] cells in an entry
    begin: int  # The ids of <s> and </s>.
    end: int


class Scratch(NamedTuple):
    """Room for one bag. A state's row has a column for each word and a last one for </s>."""

    score: Floats  # [cell] log10 P, float32
    next: Ints  # [cell] the next state; -1 if the bag has no copy of the word left beside the state's own
    key: Bits  # [cell] the key of the n-gram that is the whole state plus the word
    may_extend: Flags  # [cell] that n-gram exists, and so does a longer one that ends in it
    parent: Ints  # [state]
    backoff: Floats  # [state]
    length: Ints  # [state]
    history: Ints  # [state, word] its words' columns, oldest first; -1 is <s>


def map_tables(binary: Location, header: Header) -> Tables:
    layout = header.tables()
    cells = binary.mapped(layout[-1].end).view(np.uint32)
    rows = [(table.offset // 4, table.slots, table.entry.itemsize // 4) for table in layout]
    first, slots, stride = (np.array(column) for column in zip(*rows, strict=True))
    tables = Tables(cells, cells.view(np.float32), first, slots, stride, 0, 0)
    begin, end = word_ids(tables, Spellings.of(["<s>", "</s>"])).tolist()
    return tables._replace(begin=begin, end=end)


@inlined
def find_entry(cells: Ints, first: int, slots: int, stride: int, key: np.uint64) -> int:
    """The cell after the key in its entry, or -1."""
    cell = entry_for(cells, first, slots, stride, key)
    return cell + KEY_CELLS if cell >= 0 and key_at(cells, cell) == key else -1


@kernel
def word_ids(tables: Tables, words: Spellings) -> Ints:
    keys = word_keys(words)
    ids = np.zeros(len(keys), np.int64)
    for word, key in enumerate(keys):
        cell = find_entry(tables.cells, tables.first[0], tables.slots[0], tables.stride[0], key)
        if cell >= 0 and tables.cells[cell] < tables.slots[1]:
            ids[word] = tables.cells[cell]
    return ids


@inlined
def has_sign(value: float) -> bool:
    return math.copysign(1.0, value) < 0


def make_scratch(cells: int, states: int) -> Scratch:
    return Scratch(
        np.empty(cells, np.float32),
        np.empty(cells, np.int32),
        np.empty(cells, np.uint64),
        np.empty(cells, np.bool_),
        np.empty(states, np.int32),
        np.empty(states, np.float32),
        np.empty(states, np.int32),
        np.empty((states, MAX_ORDER), np.int32),
    )


@in_place
def restrict(tables: Tables, ids: Ints, counts: Ints, scratch: Scratch) -> int:
    """Fill `scratch` for the bag with `counts` copies of the words `ids`. Gives its states, or -1 without room."""
    cells, reals, order = tables.cells, tables.reals, len(tables.first) - 1
    score, following, keys, may_extend, parent, backoff, length, history = scratch
    width = len(ids) + 1
    room = min(len(parent), len(score) // width)
    if room < 2:
        return -1
    parent[START], length[EMPTY], length[START], history[START, 0] = EMPTY, 0, 1, -1
    backoff[START] = reals[tables.first[1] + 2 * tables.begin + 1]
    for column in range(width):
        keys[column] = ids[column] if column < width - 1 else tables.end
        may_extend[column] = column == width - 1 or counts[column] > 0
        following[column] = EMPTY if may_extend[column] else -1
    state, states, begun = 0, 2, START
    while state < states:
        # Nearly every probe misses the processor's cache, so those of the next few states are begun together.
        while begun < min(states, state + _LOOKAHEAD) and parent[begun] < state:
            _begin_row(tables, ids, counts, scratch, begun)
            begun += 1
        size = length[state]
        first, slots, stride = tables.first[size + 1], tables.slots[size + 1], tables.stride[size + 1]
        for column in range(width):
            cell = np.uint64(state * width + column)  # Unsigned, to save the tests for a negative index.
            if not may_extend[cell]:
                continue
            may_extend[cell] = False
            entry = find_entry(cells, first, slots, stride, keys[cell]) if size else first + 2 * int64(keys[cell])
            if entry < 0:
                continue
            score[cell] = -abs(reals[entry])
            if size + 1 == order:
                continue
            may_extend[cell] = not has_sign(reals[entry])
            weight = reals[entry + 1]
            if column < width - 1 and not (weight == 0 and has_sign(weight)):
                if states == room:
                    return -1
                parent[states], backoff[states], length[states] = following[cell], weight, size + 1
                for position in range(size):
                    history[states, position] = history[state, position]
                history[states, size] = column
                following[cell] = states
                states += 1
        state += 1
    return states


@inlined
def _begin_row(tables: Tables, ids: Ints, counts: Ints, scratch: Scratch, state: int) -> None:
    """Fill a state's row as if every word backed off. Until it is probed, `may_extend` marks the cells to probe."""
    score, following, keys, may_extend, parent, backoff, length, history = scratch
    width, size = len(ids) + 1, length[state]
    row, parent_row = state * width, parent[state] * width
    oldest = tables.begin if history[state, 0] < 0 else ids[history[state, 0]]
    # A suffix that predicts nothing is no state, so the parent can be shorter still. Then nothing matches.
    is_adjacent = length[parent[state]] == size - 1
    first, slots, stride = tables.first[size + 1], tables.slots[size + 1], tables.stride[size + 1]
    for column in range(width):
        cell, shorter = np.uint64(row + column), np.uint64(parent_row + column)
        score[cell], following[cell] = score[shorter] + backoff[state], following[shorter]
        keys[cell], may_extend[cell] = extend_left(keys[shorter], oldest), may_extend[shorter] & is_adjacent
        prefetch(tables.cells, first + home_slot(keys[cell], slots) * stride * may_extend[cell])
    for position in range(size):
        column, copies = history[state, position], 0
        for other in range(size):
            copies += history[state, other] == column
        if column >= 0 and copies >= counts[column]:
            following[row + column], may_extend[row + column] = -1, False


def restrict_one(tables: Tables, ids: Ints, counts: Ints, max_states: int) -> tuple[Floats, Ints] | None:
    """`restrict` in the form of `Model.restrict`."""
    width = len(ids) + 1
    scratch = make_scratch(max_states * width, max_states)
    states = restrict(tables, ids, counts, scratch)
    if states < 0:
        return None
    return scratch.score[: states * width].reshape(-1, width), scratch.next[: states * width].reshape(-1, width)
