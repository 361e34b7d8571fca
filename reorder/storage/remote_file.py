"""A store's file, read in few requests, each of which can be retried where it failed."""

import errno
import io
import os
from collections.abc import Callable

import pyarrow as pa

from reorder.storage.retries import retrying

_LEAST_BYTES, _MOST_BYTES = 1 << 20, 1 << 24  # To read ahead. It doubles while the reader goes straight on.


class RemoteFile(io.BufferedIOBase):
    """Keeps the last stretch that it fetched, since archives and Parquet are read in many small pieces."""

    def __init__(self, opener: Callable[[], pa.NativeFile], name: str) -> None:
        self._opener, self._name = opener, name
        file = retrying(opener, name)
        self._file: pa.NativeFile | None = file
        self._size = int(file.size())
        self._position = 0
        self._stretch, self._start = b"", 0
        self._ahead = _LEAST_BYTES

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "before the start of the file")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        stop = self._size if size is None or size < 0 else min(self._size, self._position + size)
        pieces = []
        while self._position < stop:
            if not self._start <= self._position < self._start + len(self._stretch):
                self._fetch(stop - self._position)
            pieces.append(self._stretch[self._position - self._start : stop - self._start])
            self._position += len(pieces[-1])
        return b"".join(pieces)

    read1 = read

    def _fetch(self, wanted: int) -> None:
        goes_on = self._stretch and self._position == self._start + len(self._stretch)
        self._ahead = min(2 * self._ahead, _MOST_BYTES) if goes_on else _LEAST_BYTES
        size = min(max(wanted, self._ahead), self._size - self._position)
        self._stretch = retrying(lambda: self._request(size), self._name)
        self._start = self._position

    def _request(self, size: int) -> bytes:
        """After a failure the file is opened again. S3's client garbles an error that is longer than the range."""
        file, self._file = self._file or self._opener(), None
        stretch = file.read_at(size, self._position) if file.size() == self._size else b""
        if len(stretch) != size:
            raise OSError(f"{self._name} changed while it was being read")
        self._file = file
        return stretch

    def close(self) -> None:
        self._file, self._stretch = None, b""
        super().close()
