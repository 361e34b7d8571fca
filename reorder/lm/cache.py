"""A machine's store of fetched and compiled models, keyed by content and safe when processes race."""

import hashlib
import json
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

from reorder.corpus.locations import PARTIAL, Location, replacing
from reorder.corpus.reader import opened
from reorder.errors import InputError, RunError, cause

log = logging.getLogger(__name__)
_LAYOUT = "models-1"  # A new name for any change in what an ARPA file compiles to.


def cache_folder() -> Path:
    chosen = os.environ.get("REORDER_CACHE")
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


def _once(path: Path, write: Callable[[BinaryIO], object]) -> Path:
    """Write `path` unless it exists. A process that finds another writing it waits for that one."""
    if path.exists():
        return path
    try:
        with FileLock(f"{path}.lock"):
            if not path.exists():
                for abandoned in path.parent.glob(f".{path.name}.*{PARTIAL}"):
                    abandoned.unlink()
                with replacing(path) as stream:
                    write(stream)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {cause(error)}. Free some space, or set REORDER_CACHE.") from None
    return path


def compiled(arpa: Location, digest: str) -> Path:
    """The probing form of an ARPA file. The reader's warnings are kept beside it, and given on every use."""
    path = cache_folder() / f"{digest}.klm"
    notes = path.with_suffix(".json")

    def write(stream: BinaryIO) -> None:
        from reorder.lm.arpa_reader import read_arpa, read_counts
        from reorder.lm.binary_writer import write_binary

        read_counts(arpa)  # What is no model at all is refused before the notice.
        log.info(f"Compiling {arpa} into {path.parent}, once.")
        warnings: list[str] = []
        write_binary(read_arpa(arpa, warnings.append), stream)
        notes.write_text(json.dumps(warnings))

    _once(path, write)
    for warning in json.loads(notes.read_text()) if notes.exists() else []:
        log.warning(f"{arpa}: {warning}")
    return path


def fetched(remote: Location, digest: str | None) -> tuple[Location, str]:
    """A local copy of a remote model and its SHA-256, which must be `digest` if that is given."""
    folder = cache_folder()

    def download(stream: BinaryIO) -> None:
        log.info(f"Fetching {remote}.")
        with opened(remote) as source:
            shutil.copyfileobj(source, stream, 1 << 22)
        stream.flush()
        if digest:
            check_digest(remote, Location(stream.name).digest(), digest)

    if digest:
        return Location(str(_once(folder / f"{digest}.fetched", download))), digest

    # The content is not known yet, so a note keyed by the remote file's name and stamp says what it was last time.
    stamp = remote.stamp()
    note = folder / f"{hashlib.sha256(f'{remote.uri} {stamp}'.encode()).hexdigest()}.digest"
    with FileLock(f"{note}.lock"):
        if stamp and note.exists():
            return fetched(remote, note.read_text())
        note.with_suffix(".download").unlink(missing_ok=True)
        copy = _once(note.with_suffix(".download"), download)
        found = Location(str(copy)).digest()
        copy.replace(folder / f"{found}.fetched")
        Location(str(note)).write(found.encode())
    return fetched(remote, found)


def check_digest(model: Location, found: str, expected: str) -> None:
    if found != expected:
        raise InputError(
            f"{model}: not the model that the run began with (SHA-256 {found[:12]}, not {expected[:12]}). "
            "Keep it unchanged during a run, and the same on every node."
        )
