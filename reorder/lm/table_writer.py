"""Writes one of KenLM's hash tables, a stretch of slots at a time if it is too large to hold.

The bytes are those of inserting every record in turn into the whole table.
"""

import math
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from reorder.instructions import prefetch
from reorder.jit import Ints, Records, kernel
from reorder.lm.binary import Table
from reorder.lm.budget import Budget
from reorder.lm.hashing import home_slot, key_at
from reorder.storage.scratch import Spill

_LOOKAHEAD = 16
_COPIES = 2  # A stretch, and the records for it.
_LEAST_SLOTS = 1024  # So that a stretch always keeps a free one, after which the stretch before it has no effect.


def write_table(stream: BinaryIO, table: Table, blocks: Iterable[Records], budget: Budget | None) -> None:
    width = table.entry.itemsize // 4
    rows = (records.view(np.uint32).reshape(-1, width) for records in blocks)
    wanted = math.ceil(_COPIES * table.slots * table.entry.itemsize / budget.window_bytes) if budget else 1
    parts = min(wanted, table.slots // _LEAST_SLOTS)
    if budget is None or parts <= 1:
        cells = np.zeros((table.slots, width), np.uint32)
        for own in rows:
            _insert(cells, 0, table.slots, own)
        stream.write(cells.data)
        return

    starts = np.arange(parts + 1) * table.slots // parts
    spill, done = Spill(parts, budget.room), 0
    for own in rows:
        slots = own[:, :2].copy().view(np.uint64)[:, 0] % np.uint64(table.slots)
        turns = np.arange(done, done + len(own)).view(np.uint32).reshape(-1, 2)
        part = np.searchsorted(starts, slots.astype(np.int64), "right") - 1
        spill.add(np.hstack([own, turns]), part.astype(np.min_scalar_type(parts)))
        done += len(own)

    def filled(part: int, carried: Ints) -> tuple[Ints, Ints]:
        """A stretch, and the records that run past its end. `carried` ran past that of the one before."""
        own = spill.part(part)
        if len(carried):
            own = np.insert(own, np.searchsorted(_turns(own), _turns(carried)), carried, axis=0)
        cells = np.zeros((starts[part + 1] - starts[part], width), np.uint32)
        return cells, own[_insert(cells, starts[part], table.slots, own)]

    _, carried = filled(parts - 1, np.zeros(0, np.uint32))  # The table's end leads on to its start.
    for at in range(parts):
        stretch, carried = filled(at, carried)
        stream.write(stretch.data)


def _turns(rows: Ints) -> Ints:
    return rows[:, -2:].copy().view(np.int64)[:, 0]


@kernel
def _insert(cells: Ints, start: int, slots: int, rows: Ints) -> Ints:
    """`cells` is [slot, cell] from the slot `start`, as `hashing.entry_for` probes it. Gives the rows left over."""
    size, width = cells.shape
    flat_cells, flat_rows = cells.reshape(-1), rows.reshape(-1)
    left_over, count = np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        later = key_at(flat_rows, min(row + _LOOKAHEAD, len(rows) - 1) * rows.shape[1])
        prefetch(flat_cells, (home_slot(later, slots) - start) * width)
        key = key_at(flat_rows, row * rows.shape[1])
        slot = home_slot(key, slots) - start
        if not 0 <= slot < size:
            slot = 0
        while slot < size and key_at(flat_cells, slot * width) not in (np.uint64(0), key):
            slot = 0 if slot + 1 == slots else slot + 1
        if slot == size:
            left_over[count] = row
            count += 1
            continue
        for cell in range(width):
            cells[slot, cell] = rows[row, cell]
    return left_over[:count]
