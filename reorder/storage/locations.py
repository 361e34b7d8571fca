"""A file or folder, on this machine or behind a URI, with the few operations that reorder needs."""

import contextlib
import errno
import hashlib
import mmap
import os
import posixpath
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast
from urllib.parse import quote

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import fs

from reorder.errors import InputError, cause
from reorder.storage.one_step import replacing
from reorder.storage.remote_file import RemoteFile
from reorder.storage.retries import Result, patience, retrying
from reorder.storage.stores import Store, connect
from reorder.uris import is_uri, public_query, shown_value, split_uri, without_secrets

_BLOCK_BYTES = 1 << 22
_SMALL_FILE_BYTES = 5 << 20  # S3's least part, so such a file is never sent in several.
_CLOCK_TICK_NS = 2_000_000_000  # The coarsest time stamps in use: FAT has 2 s, S3 has 1 s.


def _plain(path: str) -> str:
    """A store takes `..` and `//` for parts of a name, where a file system follows them."""
    return posixpath.normpath(f"/{path.lstrip('/')}").rstrip("/")


@dataclass(frozen=True, order=True, repr=False)
class Location:
    path: str  # Absolute, with forward slashes.
    root: str = ""  # A URI's scheme and authority; empty on this machine.
    query: str = ""

    @classmethod
    def of(cls, given: "PathLike") -> "Location":
        if isinstance(given, Location):
            return given
        text = os.fspath(given) if isinstance(given, str | os.PathLike) else None
        if not isinstance(text, str) or "\0" in text:
            raise InputError(f"{shown_value(given)} is not a path. Give a string or a pathlib.Path.")
        if re.search("[\ud800-\udfff]", text):
            raise InputError(f"{without_secrets(text)}: the name is not valid UTF-8. Rename the file.")
        if not is_uri(text.lstrip()):
            return cls(os.path.abspath(os.path.expanduser(text)))
        root, path, query = split_uri(text.lstrip())
        if root.startswith("file://"):
            return cls(os.path.abspath(path))
        location = cls(_plain(path), root, query)
        patience()  # A mistake in it is told here, and not as the failure of some later call.
        try:
            connect(root, query)
        except (OSError, ValueError, ImportError, pa.ArrowException) as error:
            why = without_secrets(cause(error))
            raise InputError(f"{location}: {why}. Give a path, or an s3://, gs:// or hdfs:// URI.") from None
        return location

    def __str__(self) -> str:
        """The name for messages and records. Passwords and options stay out of it."""
        return without_secrets(self.root) + self.path

    def __repr__(self) -> str:
        return f"Location({str(self)!r})"

    def __truediv__(self, name: str) -> "Location":
        path = f"{self.path.rstrip('/')}/{name}"
        return Location(path if self.is_local else _plain(path), self.root, self.query)

    @property
    def _store(self) -> Store:
        return connect(self.root, self.query)

    @property
    def _key(self) -> str:
        return self._store.prefix + self.path

    def _ask(self, call: Callable[[fs.FileSystem], Result]) -> Result:
        system = self._store.system
        return call(system) if self.is_local else retrying(lambda: call(system), str(self))

    def _info(self) -> fs.FileInfo:
        return self._ask(lambda system: system.get_file_info(self._key))

    def _listing(self, recursive: bool) -> list[fs.FileInfo]:
        selector = fs.FileSelector(self._key, allow_not_found=True, recursive=recursive)
        return self._ask(lambda system: system.get_file_info(selector))

    @property
    def uri(self) -> str:
        """Text that `of` turns back into this location, but for any secret."""
        return self._as_uri(without_secrets(self.root), public_query(self.query))

    @property
    def secret_uri(self) -> str:
        """With its credentials: for an option that takes text, and never to be shown."""
        return self._as_uri(self.root, f"?{self.query}" if self.query else "")

    def _as_uri(self, root: str, query: str) -> str:
        return self.path if self.is_local else root + quote(self.path, safe="/=*[]") + query

    @property
    def is_local(self) -> bool:
        return not self.root

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def parent(self) -> "Location":
        return Location(self.path.rpartition("/")[0] or ("/" if self.is_local else ""), self.root, self.query)

    def holds(self, other: "Location") -> bool:
        return self.root == other.root and f"{other.path}/".startswith(f"{self.path.rstrip('/')}/")

    def exists(self) -> bool:
        return bool(self._info().type != fs.FileType.NotFound)

    def is_folder(self) -> bool:
        return bool(self._info().type == fs.FileType.Directory)

    def is_pipe(self) -> bool:
        """Whether this can be read only once, as `/dev/stdin` and a shell's `<(...)` can."""
        return self.is_local and os.path.exists(self.path) and not (os.path.isfile(self.path) or self.is_folder())

    def size(self) -> int:
        return int(self._info().size or 0)

    def stamp(self) -> str | None:
        """Text that changes whenever the content does; None while a change could still hide in the same clock tick."""
        if self.is_local:
            status = os.stat(self.path)
            size, changed = status.st_size, max(status.st_mtime_ns, status.st_ctime_ns)
            text = f"{size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
        else:
            info = self._info()
            size, changed = info.size, info.mtime_ns or time.time_ns()
            text = f"{size}:{changed}"
        return text if abs(time.time_ns() - changed) > _CLOCK_TICK_NS else None

    def digest(self) -> str:
        """The content's SHA-256."""
        digest = hashlib.sha256()
        with self.open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                digest.update(block)
        return digest.hexdigest()

    def files(self, recursive: bool = False) -> list["Location"]:
        """The files in this folder, by name; none if it is missing."""
        found = self._listing(recursive)
        prefix = len(self._key.rstrip("/")) + 1
        return sorted(self / info.path[prefix:] for info in found if info.type != fs.FileType.Directory)

    def open(self) -> BinaryIO:
        if self.is_local:
            return open(self.path, "rb")
        return cast(BinaryIO, RemoteFile(lambda: self._store.system.open_input_file(self._key), str(self)))

    def read(self) -> bytes:
        with self.open() as stream:
            return stream.read()

    def mapped(self, size: int) -> NDArray[np.uint8]:
        """The first `size` bytes of a local file, read-only, in memory that every process on the machine shares."""
        return np.asarray(np.memmap(self.path, np.uint8, "r", shape=size))

    def write(self, content: bytes | pa.Buffer) -> None:
        """Replace the file in one step: a reader sees the old content or the new, never a part."""
        if self.is_local:
            with replacing(Path(self.path)) as stream:
                stream.write(content)
        else:
            retrying(lambda: self._upload(content), str(self))

    def _upload(self, content: bytes | pa.Buffer) -> None:
        """In one call, since closing an upload publishes it, even after an error or Ctrl-C."""
        system = self._store.for_small_files if len(content) < _SMALL_FILE_BYTES else self._store.system
        with system.open_output_stream(self._key, compression=None) as stream:
            stream.write(content)

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """`write`, for content that comes a piece at a time. After an error the file is as it was."""
        if self.is_local:
            with replacing(Path(self.path)) as stream:
                yield stream
            return
        with tempfile.TemporaryFile() as spool:
            yield spool
            size = spool.seek(0, os.SEEK_END)
            spool.flush()
            self.write(pa.py_buffer(mmap.mmap(spool.fileno(), size, access=mmap.ACCESS_READ)) if size else b"")

    def check_writable(self) -> None:
        """Raise now the OSError that writing this file would raise after a long job."""
        if self.is_folder():
            raise IsADirectoryError(errno.EISDIR, "a folder")
        if self.is_pipe():
            return
        probe = self.parent / f".{self.name}.probe"
        probe.write(b"")
        probe.remove()

    def remove(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._ask(lambda system: system.delete_file(self._key))

    def remove_if_empty(self) -> None:
        if self.is_folder() and not self._listing(recursive=False):
            with contextlib.suppress(FileNotFoundError):  # A try whose answer was lost may have removed it.
                self._ask(lambda system: system.delete_dir(self._key))


PathLike = str | os.PathLike[str] | Location
