"""A machine's store of fetched and derived files, keyed by content and safe when processes race."""

import contextlib
import functools
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from reorder.errors import InputError, RunError, cause
from reorder.storage.access import duplicate, opened
from reorder.storage.locations import Location
from reorder.storage.one_step import PARTIAL
from reorder.uris import is_uri, without_secrets

log = logging.getLogger(__name__)
_LAYOUT = "models-1"  # A new name for any change in what a model compiles or converts to.


def cache_folder() -> Path:
    chosen = os.environ.get("REORDER_CACHE")
    if chosen and is_uri(chosen):
        raise InputError(f"REORDER_CACHE={without_secrets(chosen)}: models are mapped from it. Give a local folder.")
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "reorder")
    for root in [Path(chosen)] if chosen else [usual, Path(tempfile.gettempdir(), f"reorder-cache-{os.getuid()}")]:
        try:
            root.mkdir(0o700, parents=True, exist_ok=True)
            (root / _LAYOUT).mkdir(exist_ok=True)
        except OSError:
            continue
        if chosen or (os.access(root / _LAYOUT, os.W_OK) and root.stat().st_uid == os.getuid()):
            return root / _LAYOUT
    raise InputError(f"The model cache {chosen or usual} cannot be written. Set REORDER_CACHE to a folder that can.")


def cached(name: str) -> Location:
    return Location(str(cache_folder() / name))


def once(name: str, write: Callable[[BinaryIO], object]) -> Location:
    """The cache's file of that name, written if it is missing. Of racing processes, one writes and the rest wait."""
    file = cached(name)
    if file.exists():
        return file
    try:
        with FileLock(f"{file.path}.lock"):
            if not file.exists():
                for abandoned in Path(file.parent.path).glob(f".{name}.*{PARTIAL}"):
                    abandoned.unlink()
                with file.writing() as stream:
                    write(stream)
    except OSError as error:
        raise RunError(f"{file}: cannot be written: {cause(error)}. Free some space, or set REORDER_CACHE.") from None
    return file


@dataclass(frozen=True)
class LocalCopy:
    """A file that has been found and checked, where a library on this machine can open it."""

    source: Location  # As the user named it.
    file: Location  # The same if that is local, or else in the cache.
    known_digest: str | None

    @functools.cached_property
    def digest(self) -> str:
        """The content's SHA-256."""
        return self.known_digest or self.file.digest()


def local_copy(source: Location, digest: str | None = None) -> LocalCopy:
    """With a `digest`, only that content is accepted."""
    if source.is_local:
        if digest:
            check_digest(source, source.digest(), digest)
        return LocalCopy(source, source, digest)
    digest = digest or _remote_digest(source)
    return LocalCopy(source, once(f"{digest}.fetched", functools.partial(_download, source, digest)), digest)


def local_folder(folder: Location, suffixes: tuple[str, ...]) -> Location:
    """For a library that opens a folder itself: a remote one's files with these suffixes, under their own names."""
    if folder.is_local:
        return folder
    copies = {file.name: local_copy(file) for file in folder.files() if file.name.endswith(suffixes)}
    listing = " ".join(f"{name} {copy.digest}" for name, copy in copies.items())
    local = cached(f"{hashlib.sha256(listing.encode()).hexdigest()}.folder")
    for name, copy in copies.items():
        if not (local / name).exists():
            duplicate(copy.file, local / name)
    return local


def _download(remote: Location, digest: str | None, stream: BinaryIO) -> None:
    log.info(f"Fetching {remote}.")
    with opened(remote) as source:
        shutil.copyfileobj(source, stream, 1 << 22)
    stream.flush()
    if digest:
        check_digest(remote, Location(stream.name).digest(), digest)


def _remote_digest(remote: Location) -> str:
    """From a note keyed by the file's name and stamp, or else by fetching it into the cache."""
    stamp = remote.stamp()
    note = _note_on(remote, stamp)
    key = note.name.removesuffix(".digest")
    with FileLock(f"{note.path}.lock"):
        if stamp and note.exists():
            return note.read().decode()
        cached(f"{key}.download").remove()
        download = once(f"{key}.download", functools.partial(_download, remote, None))
        digest = download.digest()
        os.replace(download.path, cached(f"{digest}.fetched").path)
        note.write(digest.encode())
    return digest


def remembered_digest(file: Location) -> str:
    """A large file's SHA-256, computed only when the file is new to this machine or has changed."""
    stamp = file.stamp()
    try:
        note = _note_on(file, stamp)
        if stamp and note.exists():
            return note.read().decode()
    except (InputError, OSError):  # There is no cache that can be used.
        return file.digest()
    digest = file.digest()
    if stamp:
        with contextlib.suppress(OSError):
            note.write(digest.encode())
    return digest


def _note_on(file: Location, stamp: str | None) -> Location:
    return cached(f"{hashlib.sha256(f'{file.uri} {stamp}'.encode()).hexdigest()}.digest")


def check_digest(model: Location, found: str, expected: str) -> None:
    if found != expected:
        raise InputError(
            f"{model}: not the model that the run began with (SHA-256 {found[:12]}, not {expected[:12]}). "
            "Keep it unchanged during a run, and the same on every node."
        )
