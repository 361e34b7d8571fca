"""Room on disk for work that outgrows memory. The files have no names, so nothing is left however a process ends."""

import bisect
import contextlib
import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from reorder.errors import RunError, cause
from reorder.storage.locations import Location

Array = NDArray[Any]


def _folder(near: Location | None) -> str:
    """`near` if that is local, since the temporary folder is often small, or itself in memory."""
    return near.path if near and near.is_local else tempfile.gettempdir()


def scratch_file(near: Location | None) -> BinaryIO:
    return tempfile.TemporaryFile(dir=_folder(near))


class Room:
    """Bytes of memory that several columns share, and the folder that takes the rest."""

    def __init__(self, memory: int, near: Location | None) -> None:
        self.near, self.spilled_bytes = near, 0
        self._free, self._lock = memory, threading.RLock()

    def take(self, size: int) -> bool:
        with self._lock:
            if size > self._free:
                self.spilled_bytes += size
                return False
            self._free -= size
            return True

    def give_back(self, sizes: list[int]) -> None:
        with self._lock:
            self._free += sum(sizes)


class Column:
    """An array that grows at its end, in memory while there is room. Any thread may read what has been added."""

    def __init__(self, room: Room, blocks: Iterable[Array] = ()) -> None:
        self._room = room
        self.bounds = [0]  # [block] its first row, and then the length
        self._places: list[Array | int] = []  # Each block itself, or its offset in the file.
        self._taken: list[int] = []
        self._file: BinaryIO | None = None
        weakref.finalize(self, room.give_back, self._taken)
        for block in blocks:
            self.append(block)

    def __len__(self) -> int:
        return self.bounds[-1]

    def __iter__(self) -> Iterator[Array]:
        return map(self.block, range(self.blocks))

    @property
    def blocks(self) -> int:
        return len(self._places)

    def append(self, block: Array) -> None:
        block = np.ascontiguousarray(block)
        self._nothing = block[:0].copy()
        if self._room.take(block.nbytes):
            self._taken.append(block.nbytes)
            self._places.append(block)
        else:
            self._places.append(self._spill(block))
        self.bounds.append(len(self) + len(block))

    def _spill(self, block: Array) -> int:
        try:
            if self._file is None:
                self._file = scratch_file(self._room.near)
                weakref.finalize(self, _discard, self._file)
            offset = self._file.tell()
            self._file.write(block.reshape(-1).view(np.uint8).data)
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"{_folder(self._room.near)}: temporary data cannot be written there: {cause(error)}. "
                "Free some space, or allow more --memory."
            ) from None
        return offset

    def block(self, at: int) -> Array:
        return self._read(at, 0, self.bounds[at + 1] - self.bounds[at])

    def rows(self, start: int, stop: int) -> Array:
        """The caller must not change them."""
        stop = min(stop, len(self))
        parts = []
        while start < stop:
            at = bisect.bisect_right(self.bounds, start) - 1
            first = self.bounds[at]
            parts.append(self._read(at, start - first, min(stop, self.bounds[at + 1]) - first))
            start += len(parts[-1])
        return _joined(parts) if parts else self._nothing

    def _read(self, at: int, start: int, stop: int) -> Array:
        place = self._places[at]
        if not isinstance(place, int):
            return place[start:stop]
        assert self._file is not None
        rows = np.empty((stop - start, *self._nothing.shape[1:]), self._nothing.dtype)
        unread = rows.reshape(-1).view(np.uint8)
        offset = place + start * rows[:1].nbytes
        while len(unread):  # One call reads at most 2 GB.
            size = os.preadv(self._file.fileno(), [unread.data], offset)
            if not size:
                raise OSError("a temporary file was cut short")
            unread, offset = unread[size:], offset + size
        return rows


def _discard(file: BinaryIO) -> None:
    with contextlib.suppress(OSError):  # Closing tries again to write what a full disk refused.
        file.close()


class Spill:
    """Batches of records, sorted into parts."""

    def __init__(self, parts: int, room: Room) -> None:
        self._parts, self._records = parts, Column(room)
        self._bounds: list[Array] = []  # [batch, part] its first record, and then the batch's end

    def __iter__(self) -> Iterator[Array]:
        return map(self.part, range(self._parts))

    def add(self, records: Array, parts: Array) -> Array:
        """`parts` sort fastest as 16-bit numbers. Gives the batch's new order."""
        order = np.argsort(parts, kind="stable")
        sizes = np.bincount(parts, minlength=self._parts)
        self.add_sorted(np.take(records, order, axis=0), np.concatenate([[0], np.cumsum(sizes)]))
        return order

    def add_sorted(self, records: Array, bounds: Array) -> None:
        self._bounds.append(len(self._records) + bounds)
        self._records.append(records)

    def batches(self, part: int) -> Iterator[Array]:
        """The part's records of each batch, in the order in which they were added."""
        return (self._records.rows(*bounds[part : part + 2].tolist()) for bounds in self._bounds)

    def part(self, part: int) -> Array:
        return _joined(list(self.batches(part)))

    def by_batch(self, answers: Column) -> Callable[[int], Array]:
        """`answers` has a row for each record, part by part. Gives a function that collects one batch's."""
        sizes = np.diff(self._bounds).T  # [part, batch]
        stops = np.cumsum(sizes).reshape(sizes.shape)
        spans = np.stack([stops - sizes, stops], axis=-1)
        return lambda batch: _joined([answers.rows(*span) for span in spans[:, batch].tolist()])


def _joined(parts: list[Array]) -> Array:
    """As bytes, since NumPy is slow to join records."""
    if len(parts) == 1:
        return parts[0]
    content = np.concatenate([part.reshape(-1).view(np.uint8) for part in parts])
    return content.view(parts[0].dtype).reshape(-1, *parts[0].shape[1:])
