"""How training divides the memory that it may use."""

from collections.abc import Callable, Iterable, Iterator

from reorder.machine import usable_cores
from reorder.storage.locations import Location
from reorder.storage.scratch import Room
from reorder.threads import Item, Result, in_threads

_KEPT, _WORKING, _WINDOW = 0.25, 0.35, 0.15  # Shares. The rest is for the vocabulary, and what the allocator wastes.
_BYTES_FOR_A_ROW = 130  # Of a block that a thread is working on, with all its temporary arrays.
_LEAST_ROWS, _ROWS_FOR_A_THREAD, _MOST_ROWS = 256, 1 << 18, 1 << 20


class Budget:
    def __init__(self, memory: int, near: Location | None) -> None:
        """What does not fit goes to the folder `near`."""
        self.room = Room(int(_KEPT * memory), near)
        rows = int(_WORKING * memory / _BYTES_FOR_A_ROW)
        self._threads = max(1, min(usable_cores(), rows // _ROWS_FOR_A_THREAD))
        self.block_rows = max(_LEAST_ROWS, min(_MOST_ROWS, rows // self._threads))
        self.window_bytes = max(32 * _LEAST_ROWS, int(_WINDOW * memory))  # Of an array that is used out of order.

    def map(self, work: Callable[[Item], Result], blocks: Iterable[Item]) -> Iterator[Result]:
        return in_threads(work, blocks, self._threads, ahead=1)
