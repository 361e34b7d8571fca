"""Runs kernels on several cores. They release the interpreter's lock, so threads suffice, and share the tables."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from reorder.machine import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
_AHEAD = 16  # Items for each thread, so that one long sentence does not leave the others idle.


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int | None, ahead: int = _AHEAD
) -> Iterator[Result]:
    """`map`, in order and with few items in memory. By default there is a thread for each core."""
    workers = workers or usable_cores()
    if workers == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > ahead * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
