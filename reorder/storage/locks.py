"""A lock that keeps two processes from writing one folder, without letting a dead one block the next."""

import contextlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator

from filelock import FileLock, Timeout

from reorder.errors import InputError, RunError
from reorder.storage.locations import Location
from reorder.storage.retries import one_try

_BEAT_SECONDS = 2.0
_SILENT_BEATS = 5


def held(lock: Location, folder: Location) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Gives a function that raises if the lock has been lost since."""
    return _file_lock(lock, folder) if lock.is_local else _lease(lock, folder)


def _busy(folder: Location, owner: str = "") -> InputError:
    return InputError(f"{folder}: another run{owner} is writing this folder. Wait for it, or choose another --out.")


@contextlib.contextmanager
def _file_lock(lock: Location, folder: Location) -> Iterator[Callable[[], None]]:
    """The kernel lets go of this when the process ends, however it ends."""
    os.makedirs(lock.parent.path, exist_ok=True)
    try:
        acquired = FileLock(lock.path).acquire(timeout=0)
    except Timeout:
        raise _busy(folder) from None
    with acquired:
        yield lambda: None


def _read(lock: Location) -> str:
    try:
        return lock.read().decode(errors="replace")
    except FileNotFoundError:
        return ""


@contextlib.contextmanager
def _lease(lock: Location, folder: Location) -> Iterator[Callable[[], None]]:
    """Object stores have no locks. The owner keeps rewriting the file, and one that has gone quiet is dead."""
    if seen := _read(lock):
        for _ in range(_SILENT_BEATS):
            time.sleep(_BEAT_SECONDS)
            if (now := _read(lock)) != seen:
                if now:
                    raise _busy(folder, f" on {now.split()[0]}")
                break
    owner = f"{socket.gethostname()} {uuid.uuid4().hex}"
    lock.write(f"{owner} 0".encode())
    time.sleep(_BEAT_SECONDS / 2)  # Of two runs that both found it free, the later write wins, and the other sees that.
    if not _read(lock).startswith(owner):
        raise _busy(folder)
    stop, lost = threading.Event(), threading.Event()

    def beat() -> None:
        while not stop.wait(_BEAT_SECONDS):
            with one_try():  # A beat that came late could overwrite a new owner's.
                if not _read(lock).startswith(owner):
                    lost.set()
                    return
                lock.write(f"{owner} {time.time()}".encode())

    def check() -> None:
        if lost.is_set():
            raise RunError(
                f"{folder}: another run took the folder over while this one was cut off. Let that one finish."
            )

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        yield check
    finally:
        stop.set()
        heart.join()
        with one_try():  # A lease that stays behind goes quiet, and so is free.
            if _read(lock).startswith(owner):
                lock.remove()
