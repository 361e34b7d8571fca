"""Takes a sharded job from its folder's present state to `_SUCCESS`: resume, update, overwrite or refuse."""

import contextlib
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from reorder.batch.actors import Reducer
from reorder.batch.driver_process import cluster_address
from reorder.batch.folder import FORMAT_VERSION, SUCCESS, Layout, RunFolder
from reorder.batch.job import Job
from reorder.batch.launch import check_address, launch
from reorder.batch.options import RunOptions
from reorder.batch.plan import Plan, Survey, cut_shards, survey
from reorder.batch.progress import Progress, Watcher
from reorder.batch.rereading import read_differently
from reorder.batch.signature import differences, file_differences, signature_of, signature_text
from reorder.checks import several
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import check_column, find_files
from reorder.corpus.vetting import Vet, vet_sentences
from reorder.errors import InputError, RunError, cause
from reorder.storage import locks
from reorder.storage.access import NO_ROOM, storage_failure
from reorder.storage.discovery import NamedInput, listed
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import write_json
from reorder.version import READER_VERSION, RESULTS_VERSION

log = logging.getLogger(__name__)
Record = dict[str, Any]
_DECIDE_THE_ROWS = ("column", "input_format", "encoding", "sheet")


def survey_inputs(
    inputs: Iterable[PathLike | NamedInput], options: ReadOptions, folder: RunFolder, vet: Vet | None = vet_sentences
) -> list[Survey]:
    """Check the folder and every input, and change nothing."""
    with _usable(folder):
        folder.check_is_ours()
        earlier = folder.last_begun() or {}
    files = find_files(inputs, folder.owns)
    for file in files:
        if folder.owns(file.location):
            raise InputError(f"{file.location}: an input cannot be a result of the same run. Choose another --out.")
    same_rows = all(earlier.get("signature", {}).get(name) == getattr(options, name) for name in _DECIDE_THE_ROWS)
    known = earlier.get("stamps", {}) if same_rows and earlier.get("reader_version") == READER_VERSION else {}
    return survey(files, options, known, vet)


def survey_columns(
    inputs: PathLike | Sequence[PathLike],
    options: ReadOptions,
    folder: RunFolder,
    further: Sequence[tuple[str, str]],
    vet: Vet | None = vet_sentences,
) -> tuple[list[Survey], list[ReadOptions]]:
    """`survey_inputs` for what a program named. Also how to read the main column, and each `further` flag's column."""
    is_one = isinstance(inputs, str | os.PathLike | Location)
    named = list(several("inputs", [inputs] if is_one else inputs, "paths"))
    if not named:
        raise InputError("--out needs files, folders or globs to read. Workers cannot share standard input.")
    files = survey_inputs(named, options, folder, vet)
    for flag, name in further:
        for file in files:
            check_column(file.location, options, name, flag)
    return files, [options.with_column(name) for name in (options.column, *(name for _, name in further))]


def execute(
    job: Job,
    files: list[Survey],
    options: RunOptions,
    watcher: Watcher | None = None,
    about: Mapping[str, Any] | None = None,
) -> Record:
    """Bring the job's folder up to date with `files`, and give its `run.json`, into which `about` goes as it is."""
    if watcher is not None and not callable(watcher):
        raise InputError(f"progress must be a function that takes one argument, not {watcher!r:.60}.")
    folder = job.folder
    method = {**job.method, "version": RESULTS_VERSION}
    shards = cut_shards(files, method, options.shard_rows or job.shard_rows)
    fresh = Plan(files, shards, set(), _new_record(folder.layout, method, files, about or {}))
    if not folder.root.exists():  # Or the lock would leave an empty folder behind a mistyped address.
        check_address(cluster_address(options))
    with contextlib.ExitStack() as stack:
        with _usable(folder):
            check_lock = stack.enter_context(locks.held(folder.lock, folder.root))
            plan = _begin(job, fresh, options)
        if plan:
            _carry_out(job, plan, options, watcher, check_lock)
        return folder.last_finished() or {}


@contextlib.contextmanager
def _usable(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise RunError(storage_failure(error)) from None
        raise InputError(f"{folder}: cannot be written: {cause(error)}. Choose another --out.") from None


def _new_record(layout: Layout, method: Mapping[str, Any], files: list[Survey], about: Mapping[str, Any]) -> Record:
    signature = signature_of(method, files)
    return {
        "format_version": FORMAT_VERSION,
        "reader_version": READER_VERSION,
        "job": layout._asdict(),
        **about,
        "signature": signature,
        "signature_text": signature_text(signature),
        "files": {str(file.location): {"sha256": file.sha256, "rows": sum(file.group_rows)} for file in files},
        "started_at": datetime.now(UTC).isoformat(),
    }


def _begin(job: Job, plan: Plan, options: RunOptions) -> Plan | None:
    """Make the folder ready, and give the plan with what is finished already; None if nothing is left to do."""
    folder = job.folder
    earlier = folder.last_begun()
    is_by_earlier_reader = earlier is not None and earlier.get("reader_version") != READER_VERSION
    if not options.overwrite:
        reread = read_differently(earlier, plan.files, job.columns) if earlier and is_by_earlier_reader else set()
        is_same = earlier is not None and _is_same(earlier, plan.record, folder, options.update, reread)
        reusable = {shard.name for shard in plan.shards if shard.location not in reread}
        plan = plan._replace(finished=folder.finished(job.tables) & reusable)
        if earlier and is_same and not (options.update and folder.is_complete):
            plan.record["started_at"] = earlier["started_at"]  # The same run goes on, with one entry in any history.
        if is_same and _is_done(folder, plan):
            log.info(f"{folder} is up to date.")
            if options.update:
                job.repeat_results(plan.record)
                if folder.plan.exists():
                    _write_plan(folder, plan)
            return None
    if plan.shards_left:
        check_address(cluster_address(options))
    (folder.root / SUCCESS).remove()
    if earlier and options.overwrite:  # While the plan still says what that run wrote.
        RunFolder(folder.root, Layout.of(earlier)).clear()
    elif earlier and not set(Layout.of(earlier).tables) <= set(folder.layout.tables):
        RunFolder(folder.root, Layout.of(earlier)).prune(plan.finished)
    if is_by_earlier_reader:  # The new plan vouches for every shard that is left.
        folder.prune(plan.finished)
    _write_plan(folder, plan)
    if options.overwrite:
        folder.clear()
    if plan.finished:
        log.info(f"{len(plan.finished):,} of {len(plan.shards):,} shards are finished already.")
    return plan


def _is_same(earlier: Record, record: Record, folder: RunFolder, update: bool, reread: set[Location]) -> bool:
    """Whether the folder's run is this one. Another is refused, unless it is to be updated."""
    if not folder.is_of_this_job(earlier):
        raise InputError(f"{folder} holds the results of another command. Give --overwrite, or another --out.")
    changed = [one for one in differences(earlier["signature"], record["signature"]) if not one.startswith("inputs")]
    changed += file_differences(earlier.get("files", {}), record["files"])
    if reread and not changed:
        changed = [f"inputs: this release may read {listed(sorted(map(str, reread)))} differently"]
    if changed and not update:
        raise InputError(
            f"{folder} holds another run ({'; '.join(changed)}). "
            "Give --update to bring it up to date, --overwrite to replace it, or another --out."
        )
    return not changed


def _is_done(folder: RunFolder, plan: Plan) -> bool:
    """A finished run stays finished if its working files have been removed, markers and all."""
    return folder.is_complete and folder.has_results and not (plan.shards_left and folder.plan.exists())


def _write_plan(folder: RunFolder, plan: Plan) -> None:
    stamps = {str(file.location): file.record() for file in plan.files}
    write_json(folder.plan, plan.record | {"stamps": stamps})


def _carry_out(
    job: Job, plan: Plan, options: RunOptions, watcher: Watcher | None, check_lock: Callable[[], None]
) -> None:
    def watch(progress: Progress) -> None:
        check_lock()
        if watcher:
            watcher(progress)

    root = job.folder.root
    try:
        if plan.shards_left:
            launch(job, plan, options, watch)
        elif failure := Reducer(job).finish(plan):
            raise RunError(failure.message)
        check_lock()
        for name in job.folder.layout.derived:
            (root / name).remove()
        (root / SUCCESS).write(b"")
    except (RunError, OSError) as error:
        why = storage_failure(error) if isinstance(error, OSError) else str(error)
        raise RunError(
            f"{why}\nThe run is incomplete. Its finished shards are kept in {root}, and the same command, "
            "without any --overwrite, goes on from them. Add --update if an input has changed."
        ) from None
