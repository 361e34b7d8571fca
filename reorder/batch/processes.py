"""The processes and the temporary folder of one run: leaving nothing behind."""

import contextlib
import os
import shutil
import tempfile
import time
from pathlib import Path

import psutil

_LONGEST_SCRATCH_PARENT = 24  # Ray adds about 65 bytes for its sockets, whose paths hold 103 on some systems.
_END_SECONDS = 10.0
USER_HOME = "REORDER_USER_HOME"  # A private Ray starts under another HOME; this is the one to go back to.


def make_scratch() -> Path:
    parent = tempfile.gettempdir()
    if len(os.fsencode(parent)) > _LONGEST_SCRATCH_PARENT:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="ro-", dir=parent))


def remove_scratch(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)


def end_session(leader: int) -> None:
    """Kill all that the session's leader started, however far down and whoever its parent is now, but for this one.

    A private Ray holds nothing worth saving, and this works at any moment, halfway through its start too.
    """
    deadline = time.monotonic() + _END_SECONDS
    while (members := _members(leader)) and time.monotonic() < deadline:
        for member in members:
            with contextlib.suppress(psutil.Error):
                member.kill()
        time.sleep(0.02)


def _members(leader: int) -> list[psutil.Process]:
    members = []
    for pid in psutil.pids():
        with contextlib.suppress(OSError, psutil.Error):
            if pid and pid != os.getpid() and os.getsid(pid) == leader:
                process = psutil.Process(pid)
                if process.status() != psutil.STATUS_ZOMBIE:
                    members.append(process)
    return members
