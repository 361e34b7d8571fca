"""Runs a plan on Ray: a private one, a cluster, or the one that the calling program has already started."""

import functools
import logging
import re
import socket
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from reorder.batch.driver_process import cluster_address, driver
from reorder.batch.job import Job
from reorder.batch.options import RunOptions
from reorder.batch.plan import Plan
from reorder.batch.progress import Progress, Watcher
from reorder.errors import InputError, ReorderError, RunError, cause
from reorder.extras import require
from reorder.jit import has_compiled_before
from reorder.machine import usable_cores

log = logging.getLogger(__name__)
_START_SECONDS = 120.0
_SILENT_SECONDS = 300.0
Loop = Callable[[int | None, Watcher, bool], None]  # Takes the most workers, and whether the Ray is a private one.


def check_address(address: str) -> None:
    """Ray itself tries a dead address for minutes."""
    if "@" in address:
        raise InputError(
            f"The address of {address.rpartition('@')[2]} has credentials in it, which Ray does not take. "
            "Give them as RAY_AUTH_MODE=token and RAY_AUTH_TOKEN."
        )
    if address.startswith("ray://"):
        require("grpc", "cluster", f"The address {address}")
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"{address} is the address of Ray's dashboard. Give the head's HOST:6379 as --address, "
            "or send the command with `ray job submit`."
        )
    if match := re.fullmatch(r"(?:ray://)?\[?(.+?)\]?:(\d+)", address):
        try:
            socket.create_connection((match[1], int(match[2])), timeout=10).close()
        except (OSError, OverflowError) as error:
            raise InputError(
                f"No Ray cluster answers at {address} ({cause(error)}). Check --address and RAY_ADDRESS; "
                "with neither, the run uses this machine."
            ) from None


def launch(job: Job, plan: Plan, options: RunOptions, watcher: Watcher) -> None:
    if options.gpus_per_worker and not job.uses_gpu:
        log.warning("--gpus-per-worker holds GPUs that this run will not use. Only a neural model needs them.")

    def meanwhile(limit: int | None) -> None:
        if limit != 1 or not has_compiled_before():
            job.open()  # Compiles the kernels once, and not in every worker.
        watcher(Progress(plan.finished_rows, plan.rows, 0))

    loop = functools.partial(_run_pool, job, plan, options.gpus_per_worker)
    drive(loop, options, plan.shards_left, watcher, meanwhile)


def _run_pool(job: Job, plan: Plan, gpus: float | None, limit: int | None, watcher: Watcher, is_private: bool) -> None:
    from reorder.batch.pool import Pool

    Pool(job, plan, limit, watcher, is_private, gpus).run()


def drive(
    loop: Loop, options: RunOptions, most_useful: int, watcher: Watcher, meanwhile: Callable[[int | None], None]
) -> None:
    """Run `loop` as Ray's driver. `meanwhile` runs here while Ray starts, and gets the most workers."""
    ray = sys.modules.get("ray")
    if ray is not None and ray.is_initialized() and not options.address:
        meanwhile(None)
        loop(options.workers, watcher, False)
        return
    address, limit = cluster_address(options), options.workers
    if not address:
        limit = min(limit or usable_cores(), most_useful)
    with driver(address, limit or 0) as (line, last_words):
        try:
            meanwhile(limit)
            line.send((loop, limit))
            _follow(line, watcher)
        except (EOFError, ConnectionError):
            raise RunError(f"The driver's process ended, or lost Ray's head node. {last_words()}") from None


def _follow(line: Connection, watcher: Watcher) -> None:
    patience, heard = _START_SECONDS, time.monotonic()
    while True:
        if not line.poll(1):
            if time.monotonic() - heard > patience:
                raise RunError(
                    f"Ray has not answered for {patience:.0f} seconds. Check the head node, or this machine's load."
                )
            continue
        message, heard = line.recv(), time.monotonic()
        if message is None:
            return
        if isinstance(message, ReorderError):
            raise message
        if isinstance(message, Exception):
            raise RunError(f"Ray failed: {message}.")
        if isinstance(message, Progress):
            watcher(message)
        elif message == "started":
            patience = _SILENT_SECONDS
        else:
            log.log(*message)
