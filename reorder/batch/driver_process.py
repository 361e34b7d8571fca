"""Starts the driver's process, and ends it. This imports little, so that a command can start Ray before all else."""

import contextlib
import os
import re
import secrets
import site
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from reorder.batch.options import RunOptions
from reorder.batch.processes import USER_HOME, end_session, make_scratch, remove_scratch
from reorder.machine import usable_cores

_CLIENT_PORT = 10001
Driver = tuple[Connection, Callable[[], str]]  # The line to it, and a function that gives the last thing it logged.
_EARLY: ContextVar[tuple[contextlib.ExitStack, Driver] | None] = ContextVar("early driver", default=None)


def cluster_address(options: RunOptions) -> str:
    """Empty for a private Ray."""
    address = options.address or os.environ.get("RAY_ADDRESS", "")
    if address.startswith("ray://") and not re.search(r":\d+$", address):
        return f"{address}:{_CLIENT_PORT}"  # Ray itself has no default.
    return "" if address == "local" else address


@contextlib.contextmanager
def starting_early(options: RunOptions) -> Iterator[None]:
    """A private Ray starts while the caller imports, checks and plans. With no work for it, it is ended unused."""
    with contextlib.ExitStack() as stack:
        cores = options.workers or usable_cores()
        if cores <= usable_cores() and not cluster_address(options):
            started = stack.enter_context(_new_driver("", cores))
            stack.callback(_EARLY.reset, _EARLY.set((stack, started)))
        yield


@contextlib.contextmanager
def driver(address: str, cores: int) -> Iterator[Driver]:
    """The one that was started early, or else a new one."""
    with contextlib.ExitStack() as own:
        stack, started = _EARLY.get() or (own, own.enter_context(_new_driver(address, cores)))
        with stack:
            yield started


def ray_environment(address: str, scratch: Path) -> dict[str, str]:
    environment = dict(os.environ, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
    package_parent = str(Path(__file__).parents[2])
    if Path(package_parent).name not in ("site-packages", "dist-packages"):  # A checkout need not be installed.
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [package_parent, os.environ.get("PYTHONPATH")]))
    if address:
        return environment
    for name in ("RAY_ADDRESS", "RAY_JOB_CONFIG_JSON_ENV_VAR", "RAY_REDIS_ADDRESS"):
        environment.pop(name, None)
    return environment | {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite its name, this makes Ray bind to loopback everywhere.
        "OPENBLAS_NUM_THREADS": "1",  # Or each of Ray's processes starts a thread for every core.
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_TMPDIR": str(scratch),
        USER_HOME: os.path.expanduser("~"),
        "PYTHONUSERBASE": os.environ.get("PYTHONUSERBASE") or site.getuserbase(),  # `pip --user` looks under HOME.
    }


@contextlib.contextmanager
def _new_driver(address: str, cores: int) -> Iterator[Driver]:
    scratch = make_scratch()
    output = scratch / "driver.log"
    ours, theirs = Pipe()
    arguments = [str(theirs.fileno()), str(scratch), address, str(cores)]

    def last_words() -> str:
        lines = output.read_text(errors="replace").strip().splitlines()
        return lines[-1][:300] if lines else ""

    process = None
    try:
        with output.open("wb") as stream, theirs:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "reorder.batch.driver", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                pass_fds=[theirs.fileno()],
                env=ray_environment(address, scratch),
                start_new_session=True,
            )
        yield ours, last_words
    finally:
        ours.close()  # From here the driver clears up by itself, should a second Ctrl-C stop this process.
        if process is not None:
            end_session(process.pid)
            process.wait()
        remove_scratch(scratch)
