"""Counting and looking up by places in an array that need not fit in memory: it is visited a window at a time."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from reorder.jit import Floats, Ints
from reorder.lm.budget import Budget
from reorder.storage.scratch import Column, Spill

_BYTES_FOR_A_PLACE = 16  # A number, and its copy while a window is read.


class Routes:
    """From blocks of places, among `size`."""

    def __init__(self, blocks: Iterable[Ints], size: int, budget: Budget) -> None:
        self._size, self._budget = size, budget
        self._window = budget.window_bytes // _BYTES_FOR_A_PLACE
        self._windows = max(1, math.ceil(size / self._window))
        self._places, self._orders = Spill(self._windows, budget.room), Column(budget.room)
        for places in blocks:
            if self._windows == 1:
                self._places.add_sorted(places, np.array([0, len(places)]))
            else:
                windows = (places // self._window).astype(np.min_scalar_type(self._windows))
                self._orders.append(self._places.add(places, windows).astype(np.int32))

    def counts(self) -> Column:
        """[place] how often it occurs."""
        counts = Column(self._budget.room)
        for window in range(self._windows):
            start = window * self._window
            own = np.zeros(min(self._window, self._size - start), np.int32)
            for places in self._places.batches(window):
                np.add.at(own, places - start, np.int32(1))
            counts.append(own)
        return counts

    def values(self, table: Column) -> Callable[[int], Floats]:
        """Gives a function from a block's number to the table's value at each of its places."""
        answers = Column(self._budget.room)
        for window in range(self._windows):
            start = window * self._window
            own = table.rows(start, start + self._window)
            for places in self._places.batches(window):
                answers.append(own[places - start])
        by_window = self._places.by_batch(answers)

        def in_order(block: int) -> Floats:
            found = by_window(block)
            values = np.empty_like(found)
            values[self._orders.block(block)] = found
            return values

        return answers.block if self._windows == 1 else in_order
