"""Takes a sharded job from its folder's present state to `_SUCCESS`: resume, update, overwrite or refuse."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from reorder.corpus.discovery import find_files
from reorder.corpus.locations import Location, PathLike
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import all_rows
from reorder.errors import InputError, RunError, cause
from reorder.sweep import lock
from reorder.sweep.actors import NO_ROOM, Reducer, write_failure
from reorder.sweep.folder import FORMAT_VERSION, REPORT, SUCCESS, RunFolder, write_json
from reorder.sweep.job import Job, Plan
from reorder.sweep.launch import check_address, cluster_address, launch
from reorder.sweep.plan import Survey, cut_shards, survey
from reorder.sweep.progress import Progress, Watcher
from reorder.sweep.settings import RunOptions
from reorder.sweep.signature import differences, file_differences, inputs_signature, signature_text

log = logging.getLogger(__name__)


def survey_inputs(inputs: Sequence[PathLike], options: ReadOptions, out: PathLike) -> tuple[RunFolder, list[Survey]]:
    """Check the folder and every input, and change nothing."""
    folder = RunFolder(Location.of(out))
    with _usable(folder):
        folder.check_is_ours()
        earlier = folder.last_begun() or {}
    files = find_files(inputs, folder.owns)
    for file in files:
        if folder.owns(file.location):
            raise InputError(f"{file.location}: an input cannot be a result of the same run. Choose another --out.")
    reading = ("column", "input_format", "encoding")
    same_reading = all(earlier.get("signature", {}).get(name) == getattr(options, name) for name in reading)
    return folder, survey(files, options, earlier.get("stamps", {}) if same_reading else {})


def check_column(files: Sequence[Survey], options: ReadOptions, column: str, flag: str) -> None:
    """Every file must have this further column. Plain text has none, and would give its lines for any name."""
    for file in files:
        try:
            first, other = (
                list(itertools.islice(all_rows(file.location, options.model_copy(update={"column": name})), 100))
                for name in (options.column, column)
            )
        except InputError as error:
            raise InputError(f"{flag} {column}: {error}") from None
        if first and first == other and not _has_columns(file.location, options):
            raise InputError(
                f"{file.location}: plain text has no columns, so it cannot give {flag}. Use Parquet, CSV or JSON Lines."
            )


def _has_columns(file: Location, options: ReadOptions) -> bool:
    try:
        next(all_rows(file, options.model_copy(update={"column": "\0"})), None)
    except InputError:
        return True
    return False


@contextlib.contextmanager
def _usable(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise RunError(write_failure(error)) from None
        raise InputError(f"{folder}: cannot be written: {cause(error)}. Choose another --out.") from None


def execute(
    job: Job,
    files: list[Survey],
    method: dict[str, Any],
    shard_rows: int,
    options: RunOptions,
    described: dict[str, Any],
    watcher: Watcher | None,
) -> None:
    """`method` is all that decides the results besides the inputs. `described` goes into `run.json` as it is."""
    folder, signature = job.folder, {"model": method["model"], "inputs": inputs_signature(files), **method}
    record = {
        "format_version": FORMAT_VERSION,
        **described,
        "signature": signature,
        "signature_text": signature_text(signature),
        "files": {str(file.location): {"sha256": file.sha256, "rows": sum(file.group_rows)} for file in files},
        "started_at": datetime.now(UTC).isoformat(),
    }
    shards = cut_shards(files, method, options.shard_rows or shard_rows)
    if not folder.root.exists():  # Or the lock would leave an empty folder behind a mistyped address.
        check_address(cluster_address(options))
    with contextlib.ExitStack() as stack:
        with _usable(folder):
            check_lock = stack.enter_context(lock.held(folder.lock, folder.root))
            earlier = folder.last_begun()
            is_same = earlier is not None and _is_same(earlier, record, folder, options)
            finished = set() if options.overwrite else folder.finished(job.tables) & {shard.name for shard in shards}
            is_done = is_same and not options.overwrite and folder.is_complete and job.has_results()
            if len(finished) < len(shards) and not (is_done and not folder.plan.exists()):
                is_done = False
                check_address(cluster_address(options))
            if earlier and is_same and not (options.overwrite or (options.update and folder.is_complete)):
                record["started_at"] = earlier["started_at"]  # The same run goes on, with one entry in the history.
            stamped = record | {"stamps": {str(file.location): file.record() for file in files}}
            if is_done:
                log.info(f"{folder} is up to date.")
                if options.update:
                    job.repeat_results(record)
                    if folder.plan.exists():
                        write_json(folder.plan, stamped)
                return
            (folder.root / SUCCESS).remove()
            write_json(folder.plan, stamped)
            if options.overwrite:
                folder.clear()
        if finished:
            log.info(f"{len(finished):,} of {len(shards):,} shards are finished already.")
        _carry_out(job, Plan(files, shards, finished, record), options, watcher, check_lock)


def _is_same(earlier: dict[str, Any], record: dict[str, Any], folder: RunFolder, options: RunOptions) -> bool:
    """Whether the folder's run is this one. Another is refused, unless the options say what to do with it."""
    changed = [one for one in differences(earlier["signature"], record["signature"]) if not one.startswith("inputs")]
    changed += file_differences(earlier.get("files", {}), record["files"])
    if ("solvers" in earlier["signature"]) != ("solvers" in record["signature"]) and not options.overwrite:
        raise InputError(f"{folder} holds the results of another command. Give --overwrite, or another --out.")
    if changed and not (options.update or options.overwrite):
        raise InputError(
            f"{folder} holds another run ({'; '.join(changed)}). "
            "Give --update to bring it up to date, --overwrite to replace it, or another --out."
        )
    return not changed


def _carry_out(
    job: Job, plan: Plan, options: RunOptions, watcher: Watcher | None, check_lock: Callable[[], None]
) -> None:
    def watch(progress: Progress) -> None:
        check_lock()
        if watcher:
            watcher(progress)

    root = job.folder.root
    try:
        if len(plan.finished) < len(plan.shards):
            launch(job, plan, options, watch)
        elif failure := Reducer(job).finish(plan):
            raise RunError(failure.message)
        check_lock()
        (root / REPORT).remove()  # It told of the run before.
        (root / SUCCESS).write(b"")
    except (RunError, OSError) as error:
        why = write_failure(error) if isinstance(error, OSError) else str(error)
        raise RunError(
            f"{why}\nThe run is incomplete. Its finished shards are kept in {root}, and the same command, "
            "without any --overwrite, goes on from them. Add --update if an input has changed."
        ) from None
