"""Runs tasks that depend on each other on Ray, each in a process of its own, and survives their loss.

A task leaves its result in storage, in one step, so running one twice does no harm.
"""

import functools
import logging
import os
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from reorder.batch.actors import Failure, reporting, restore_home
from reorder.batch.driver_process import cluster_address
from reorder.batch.launch import check_address, drive
from reorder.batch.options import RunOptions
from reorder.batch.progress import Progress, Watcher
from reorder.errors import RunError

log = logging.getLogger(__name__)
_TICK_SECONDS = 0.5


class Task(NamedTuple):
    name: str
    doing: str  # For the user to read.
    run: Callable[[], None]  # It can be pickled.
    needs: Sequence[str]  # Names. One that no task has counts as done.


def run_tasks(tasks: Sequence[Task], options: RunOptions, watcher: Watcher) -> None:
    """Of those that are ready, the earliest goes first. The watcher's rows are tasks."""
    check_address(cluster_address(options))
    drive(functools.partial(_loop, tasks, options.gpus_per_worker), options, len(tasks), watcher, lambda limit: None)


@reporting
def _attempt(task: Task) -> None:
    from reorder.batch.notices import forward_notices

    forward_notices()
    restore_home()
    os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    task.run()


def _loop(tasks: Sequence[Task], gpus: float | None, limit: int | None, watcher: Watcher, is_private: bool) -> None:
    import ray

    from reorder.batch.gpus import check_gpus
    from reorder.batch.notices import Notices
    from reorder.batch.pool import MAX_ATTEMPTS, as_failure

    check_gpus(gpus, is_private)
    notices = Notices()
    # A new process for each task gives its memory back, and makes its peak its own.
    remote = ray.remote(num_cpus=1, num_gpus=gpus or 0, max_calls=1, max_retries=0)(_attempt)
    unfinished = {task.name: task for task in tasks}
    running: dict[Any, tuple[Task, float]] = {}
    failures: Counter[str] = Counter()
    try:
        while unfinished:
            begun = {task.name for task, _ in running.values()}
            ready = [
                one for one in unfinished.values() if one.name not in begun and unfinished.keys().isdisjoint(one.needs)
            ]
            for task in ready[: (limit or len(tasks)) - len(running)]:
                running[remote.remote(task)] = task, time.monotonic()
            notices.show()
            watcher(Progress(len(tasks) - len(unfinished), len(tasks), len(running)))
            for call in ray.wait(list(running), timeout=_TICK_SECONDS)[0]:
                task, began = running.pop(call)
                try:
                    failure: Failure | None = ray.get(call)
                except ray.exceptions.RayError as error:
                    failure = as_failure(error)
                if failure is None:
                    del unfinished[task.name]
                    count = f"{len(tasks) - len(unfinished)} of {len(tasks)}"
                    log.info(f"{task.doing}: done in {time.monotonic() - began:.0f} s ({count}).")
                    continue
                failures[task.name] += 1
                if not failure.retryable or failures[task.name] == MAX_ATTEMPTS:
                    raise RunError(f"{task.doing}: {failure.message}")
                log.warning(f"{task.doing}: {failure.message} Trying again.")
        watcher(Progress(len(tasks), len(tasks), 0))
    finally:
        for call in running:
            ray.cancel(call, force=True)
