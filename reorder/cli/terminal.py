"""Standard error: notices, warnings and progress. Nothing in a user's text takes effect on the terminal."""

import contextlib
import logging
import sys
import time
from collections.abc import Iterator
from datetime import datetime, timedelta

from reorder.batch.progress import Progress, Watcher
from reorder.errors import RunError
from reorder.uris import without_secrets

_LOG_SECONDS = 30.0


def say(text: str) -> None:
    from reorder.report.formats import printable

    print(printable(without_secrets(text)), file=sys.stderr, flush=True)


def show(text: str, flush: bool = False) -> None:
    """A result for people to read, on standard output."""
    from reorder.report.formats import printable

    print(printable(text), flush=flush)


class Notices(logging.Handler):
    """Prints each warning once, though a file may be read more than once."""

    def __init__(self) -> None:
        super().__init__()
        self._warned: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno < logging.WARNING:
            say(message)
        elif message not in self._warned:
            self._warned.add(message)
            say(f"warning: {message}")


class _Meter:
    """Words for a run's progress. The rate counts from when the first worker was ready."""

    def __init__(self) -> None:
        self._start: tuple[float, int] | None = None

    def __call__(self, progress: Progress) -> str:
        rows, total, workers = progress
        now = time.monotonic()
        if self._start is None or (not workers and rows == self._start[1]):
            self._start = now, rows
        text = f"{rows:,} of {total:,} rows ({100 * rows // max(1, total)}%)"
        if rows > self._start[1]:
            rate = (rows - self._start[1]) / (now - self._start[0])
            text += f", {rate:,.{int(rate < 10)}f} rows/s, {timedelta(seconds=round((total - rows) / rate))} left"
        if rows < total:
            text += f", {workers} worker{'s' * (workers != 1)}" if workers else ", waiting for workers"
        return text


@contextlib.contextmanager
def watching() -> Iterator[Watcher]:
    """Shows a run's progress: a bar on a terminal, and elsewhere a plain line now and then."""
    try:
        with _bar() if sys.stderr.isatty() else contextlib.nullcontext(_log_lines()) as watcher:
            yield watcher
    except KeyboardInterrupt:
        raise RunError(
            "Interrupted. The same command, without any --overwrite, goes on from the finished shards."
        ) from None


def _log_lines() -> Watcher:
    meter, due, finished = _Meter(), 0.0, False

    def watch(progress: Progress) -> None:
        nonlocal due, finished
        text = meter(progress)
        if not finished and (time.monotonic() >= due or progress.rows == progress.total):
            due, finished = time.monotonic() + _LOG_SECONDS, progress.rows == progress.total
            say(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}")

    return watch


@contextlib.contextmanager
def _bar() -> Iterator[Watcher]:
    from rich import console, progress

    columns = progress.SpinnerColumn(), progress.BarColumn(bar_width=14), progress.TextColumn("{task.description}")
    with progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        meter, task = _Meter(), bar.add_task("starting", total=None)
        yield lambda now: bar.update(task, completed=now.rows, total=now.total, description=meter(now))
