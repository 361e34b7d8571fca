"""Takes a study's folder to `_SUCCESS`: plans every system, runs the stages that are missing on Ray, and sums up."""

import functools
import logging
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from reorder.batch.progress import Progress, Watcher
from reorder.batch.tasks import Task, run_tasks
from reorder.errors import InputError, RunError
from reorder.metrics.registry import parse_metrics
from reorder.storage import locks
from reorder.storage.access import saving, writing_to
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import json_bytes, parquet_bytes, write_json
from reorder.study import results
from reorder.study.results import RECORD, REPORT, SUCCESS, SYSTEMS, WORK, Study
from reorder.study.settings import StudySettings, study_settings
from reorder.study.stages import rating_stage, testing_stage
from reorder.study.summary import Trial, summarise
from reorder.study.test_set import TestSet, read_test_set
from reorder.translate.folder import NOTE_SUFFIX, development_bleu, is_own, signature
from reorder.translate.options import TrainingOptions
from reorder.translate.systems import System, parse_system
from reorder.translate.training.inputs import Training, read_training
from reorder.translate.training.pipeline import finish_folder
from reorder.translate.training.plan import Plan, lm_stage, plan_system
from reorder.translate.training.stages import Stage, Workshop
from reorder.translate.training.views import View
from reorder.version import __version__

log = logging.getLogger(__name__)
_RESULTS = (SUCCESS, REPORT, *(f"{name}.parquet" for name in results.TABLES), RECORD)
_DECIDE_THE_SYSTEMS = {"tuner", "rounds", "beam", "tokenize", "lowercase"}


class _Entry(NamedTuple):
    """One system with one seed."""

    plan: Plan
    seed: int
    folder: str  # Within the study's.
    testing: Stage


def run_study(job: PathLike | None = None, *, progress: Watcher | None = None, **options: Any) -> Study:
    """Train, tune and test every system on Ray, write the study's folder, and return it.

    `options` are those of `reorder study`, with underscores: `source=`, `test_target=`, `system=["itg", "hiero"]`.
    They override those of `job`. `progress` is called now and then with the tasks done as `rows`.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function that takes one argument, not {progress!r:.60}.")
    settings = study_settings(options, job)
    folder = Location.of(settings.out)
    systems = list(dict.fromkeys(str(parse_system(spec)) for spec in settings.system))
    metrics = list(map(str, parse_metrics(["bleu", *settings.metric])))
    for spec in systems:
        parse_system(spec).check_installed()
    _check_folder(folder)
    files = settings.source, settings.target, settings.alignment, settings.dev_source, settings.dev_target
    training = read_training(*files, settings.lm, settings)
    test_set = read_test_set(settings, training.split)

    with writing_to(f"--out {folder}"):
        (folder / WORK / RECORD).check_writable()
    with saving(folder), locks.held(folder / WORK / "lock", folder) as check_lock:
        basis = training.digests | settings.model_dump(include=_DECIDE_THE_SYSTEMS)
        basis["test"] = signature(test_set.sentences)
        systems = _begin(folder, settings, basis, systems)
        record = {"study_format_version": results.FORMAT_VERSION, "basis": basis, "specs": systems}
        write_json(folder / WORK / RECORD, record)
        record["command"] = settings.model_copy(update={"system": systems}).command()

        def watch(now: Progress) -> None:
            check_lock()
            if progress:
                progress(now)

        _carry_out(folder, settings, training, test_set, list(map(parse_system, systems)), metrics, record, watch)
    return results.open_study(folder)


def _check_folder(folder: Location) -> None:
    with writing_to(f"--out {folder}"):
        if folder.exists() and not folder.is_folder():
            raise InputError(f"--out {folder} is a file. Name a folder for the study.")
        taken = [name for name in (*_RESULTS, SYSTEMS) if (folder / name).exists()]
        if taken and not results.is_study(folder):
            raise InputError(f"--out {folder} is not a study, yet holds {taken[0]}. Move that away, or choose another.")


def _begin(folder: Location, settings: StudySettings, basis: dict[str, Any], systems: list[str]) -> list[str]:
    """Make the folder ready. Gives the systems, with those of an earlier run that this one adds to."""
    earlier = results.read_record(folder / WORK / RECORD) or results.read_record(folder / RECORD)
    if earlier is None or settings.update:
        return systems
    if settings.overwrite:
        for file in [*(folder / name for name in _RESULTS), *_own_files(folder)]:
            file.remove()
        return systems
    if changed := [name for name, value in basis.items() if earlier["basis"].get(name) != value]:
        raise InputError(
            f"{folder} holds a study that differs in its {' and '.join(changed)}. "
            "Give --update to bring it up to date, --overwrite to replace it, or another --out."
        )
    return systems if set(earlier["specs"]) <= set(systems) else list(dict.fromkeys([*earlier["specs"], *systems]))


def _own_files(folder: Location) -> Iterator[Location]:
    for name in (SYSTEMS, f"{WORK}/stages"):
        yield from filter(is_own, (folder / name).files(recursive=True))


def _carry_out(
    folder: Location,
    settings: StudySettings,
    training: Training,
    test_set: TestSet,
    systems: list[System],
    metrics: list[str],
    record: dict[str, Any],
    watcher: Watcher,
) -> None:
    workshop = Workshop(folder / WORK / "stages", training)
    text_file = workshop.folder / f"text-{signature(training.digests)}.npz"
    test_file = workshop.folder / f"sentences-{signature(test_set.sentences)}.json"
    entries = []
    for system, seed in ((system, seed) for system in systems for seed in range(1, settings.seeds + 1)):
        plan = plan_system(system, training, seed)
        own = f"{SYSTEMS}/{re.sub(r'[:,=]', '-', str(system))}" + f"-seed-{seed}" * (seed > 1)
        entries.append(_Entry(plan, seed, own, testing_stage(plan, folder / own, test_file, metrics)))
    rating = rating_stage(View.of(training), test_file)
    stages = {stage.name: stage for entry in entries for stage in (*entry.plan.stages.values(), entry.testing, rating)}

    if training.lm:  # Workers need not see the model that was given.
        workshop.run(lm_stage(training))
    missing = [stage for stage in stages.values() if not workshop.is_done(stage)]
    log.info(f"{len(stages) - len(missing)} of the study's {len(stages)} stages are done already.")
    if missing:
        text_file.write(training.to_bytes())
        test_file.write(json_bytes(test_set.sentences))
        options = TrainingOptions.checked(
            settings.model_dump(include=set(TrainingOptions.model_fields)) | {"workers": 1}
        )
        run = functools.partial(_run_stage, text_file, options)
        _run_on_ray(missing, run, settings, watcher)

    for name in (SUCCESS, REPORT):
        (folder / name).remove()
    for entry in entries:
        finish_folder(folder / entry.folder, entry.plan, workshop)
    trials = [Trial(str(entry.plan.system), entry.seed, _table(workshop, entry.testing)) for entry in entries]
    for name, table in summarise(trials, _sentence_table(test_set, _table(workshop, rating))).items():
        (folder / f"{name}.parquet").write(parquet_bytes(table))
    record |= {"version": __version__, "finished_at": datetime.now(UTC).isoformat(), "seeds": settings.seeds}
    record["sentences"] = {
        "training": training.pairs,
        "development": len(training.split.development),
        "test": {"used": len(test_set.rows), "left_out": test_set.left_out},
    }
    record["signatures"] = workshop.part(entries[0].testing).figures["signatures"]
    record["systems"] = [_about([one for one in entries if one.plan.system == system], workshop) for system in systems]
    record["cpu_seconds"] = sum(workshop.part(stage).figures["cpu_seconds"] for stage in stages.values())
    write_json(folder / RECORD, record)
    if settings.update:
        _prune(folder, set(stages), {folder / entry.folder for entry in entries})
    (folder / SUCCESS).write(b"")


def _run_on_ray(stages: list[Stage], run: Callable[[Stage], None], settings: StudySettings, watcher: Watcher) -> None:
    tasks = [
        Task(one.name, one.doing, functools.partial(run, one), [need.name for need in one.needs]) for one in stages
    ]
    try:
        run_tasks(tasks, settings, watcher)
    except RunError as error:
        raise RunError(
            f"{error}\nThe study is incomplete. The same command, without any --overwrite, goes on with it."
        ) from None


def _run_stage(text_file: Location, options: TrainingOptions, stage: Stage) -> None:
    if not text_file.exists():
        raise RunError(f"A node cannot see {text_file}. Put --out on storage that every node shares, or give a URI.")
    Workshop(text_file.parent, Training.from_bytes(text_file.read(), options)).run(stage)


def _table(workshop: Workshop, stage: Stage) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(workshop.file(stage).read())).read()


def _sentence_table(test_set: TestSet, ratings: pa.Table) -> pa.Table:
    columns = {
        "row": test_set.rows,
        "source": [" ".join(one.words) for one in test_set.sentences],
        "references": [list(map(" ".join, one.references)) for one in test_set.sentences],
        "words": [len(one.words) for one in test_set.sentences],
    }
    return pa.table(columns | dict(zip(ratings.column_names, ratings.columns, strict=True)))


def _about(entries: list[_Entry], workshop: Workshop) -> dict[str, Any]:
    """One system. Its cost is that of its first seed, with every stage that it shares."""
    training = [workshop.part(stage).figures for stage in entries[0].plan.stages.values()]
    tunings = [development_bleu(workshop.parts(entry.plan.stages)) for entry in entries]
    speeds = [workshop.part(entry.testing).figures["words_per_second"] for entry in entries]
    return {
        "system": str(entries[0].plan.system),
        "folders": [entry.folder for entry in entries],
        "development_bleu": [max(rounds) for rounds in tunings if rounds],
        "words_per_second": sum(speeds) / len(speeds),
        "training_cpu_seconds": sum(figures["cpu_seconds"] for figures in training),
        "peak_mb": max(figures.get("peak_mb", 0) for figures in training),
    }


def _prune(folder: Location, stages: set[str], system_folders: set[Location]) -> None:
    """Remove the stages and the systems that the study no longer has."""
    for file in list(_own_files(folder)):
        is_stage = file.parent == folder / WORK / "stages" and file.name.removesuffix(NOTE_SUFFIX) in stages
        if not is_stage and file.parent not in system_folders:
            file.remove()
            file.parent.remove_if_empty()
