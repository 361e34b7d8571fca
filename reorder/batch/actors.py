"""What runs in Ray's processes: the worker, the reducer, and the check of a node. None of it needs Ray to run."""

import errno
import functools
import os
import socket
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, ParamSpec

import pyarrow as pa

from reorder.batch.job import Job
from reorder.batch.plan import Plan, Shard
from reorder.batch.processes import USER_HOME
from reorder.corpus.shards import Cursor
from reorder.errors import ReorderError, RunError
from reorder.storage.access import NO_ROOM, storage_failure
from reorder.storage.locations import Location
from reorder.storage.retries import Refusal
from reorder.version import __version__

_LASTING = (*NO_ROOM, errno.EACCES, errno.EPERM, errno.EROFS)
_MARKERS_AT_ONCE = 64
Arguments = ParamSpec("Arguments")


class Failure(NamedTuple):
    message: str
    retryable: bool = False  # Whether another try could succeed.


def restore_home() -> None:
    if home := os.environ.get(USER_HOME):
        os.environ["HOME"] = home


def reporting(work: Callable[Arguments, None]) -> Callable[Arguments, Failure | None]:
    """Errors go back as values, worded for the user."""

    @functools.wraps(work)
    def reported(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Failure | None:
        try:
            work(*args, **kwargs)
        except ReorderError as error:
            return Failure(str(error))
        except OSError as error:
            is_lasting = error.errno in _LASTING or isinstance(error, Refusal)
            return Failure(storage_failure(error), retryable=not is_lasting)
        except MemoryError:
            return Failure("Out of memory. Use fewer --workers, or a machine with more.", retryable=True)
        except Exception:
            return Failure(f"An unexpected error, which is a fault in reorder:\n{traceback.format_exc()}")
        return None

    return reported


@reporting
def check_node(job: Job, inputs: Sequence[Location], started_at: str, version: str) -> None:
    """The plan's `started_at` tells the run's folder from another with the same path."""
    restore_home()
    if version != __version__:
        raise RunError(f"It has reorder {__version__}, and the driver has {version}. Install the same on every node.")
    remedy = "Put it on storage that every node shares, or give a URI."
    for location in (*job.models, *inputs):
        if not location.exists():
            raise RunError(f"{location} cannot be seen from {socket.gethostname()}. {remedy}")
    if (job.folder.read_record(job.folder.plan) or {}).get("started_at") != started_at:
        raise RunError(f"The run folder {job.folder} cannot be seen from {socket.gethostname()}. {remedy}")


class Worker:
    @reporting
    def open(self, job: Job) -> None:
        restore_home()
        pa.set_cpu_count(1)  # A worker has one core, whatever its libraries can see.
        os.environ.update(OMP_NUM_THREADS="1", MKL_NUM_THREADS="1", TOKENIZERS_PARALLELISM="false")
        self._folder, self._work = job.folder, job.open()
        self._cursors = [Cursor(column) for column in job.columns]

    @reporting
    def run(self, shard: Shard) -> None:
        """Data first and the marker last. Doing a shard twice writes the same rows to the same names."""
        columns = [cursor.read(shard.location, shard.range) for cursor in self._cursors]
        parts, marker = self._work(shard, columns)
        files = {self._folder.part(table, shard.name): content for table, content in parts.items()}
        for file, content in (files | {self._folder.marker(shard.name): marker}).items():
            try:
                file.write(content)
            except OSError as error:
                error.filename = str(file)
                raise


class Reducer:
    """Counts each shard once, by its name. It reads the markers, so a new one can always take over."""

    def __init__(self, job: Job) -> None:
        restore_home()
        self._folder, self._totals = job.folder, job.totals()
        self._counted: set[str] = set()

    @reporting
    def add(self, shards: Sequence[str]) -> None:
        self._add(shards)

    def _add(self, shards: Sequence[str]) -> None:
        new = [name for name in dict.fromkeys(shards) if name not in self._counted]
        with ThreadPoolExecutor(8) as threads:  # On an object store, waiting is most of the time.
            each = map if self._folder.root.is_local else threads.map
            for start in range(0, len(new), _MARKERS_AT_ONCE):
                names = new[start : start + _MARKERS_AT_ONCE]
                contents = each(Location.read, map(self._folder.marker, names))
                for name, content in zip(names, contents, strict=True):
                    self._count(name, content)

    def _count(self, shard: str, content: bytes) -> None:
        try:
            self._totals.add(content)
        except ValueError:
            marker = self._folder.marker(shard)
            marker.remove()
            raise RunError(f"{marker} was damaged and has been removed, so that shard is due again.") from None
        self._counted.add(shard)

    @reporting
    def finish(self, plan: Plan) -> None:
        if changed := {file.location for file in plan.files if file.has_changed()}:
            for shard in plan.shards:
                if shard.location in changed:
                    self._folder.marker(shard.name).remove()
            raise RunError(f"{min(changed)} changed during the run. Run it again with --update.")
        names = [shard.name for shard in plan.shards]
        self._add(names)
        self._totals.publish(plan.record)
        self._folder.prune(set(names))
