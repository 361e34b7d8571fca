"""`run_sweep`: resolves and checks each setting once, before any work, and hands the job what it found."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from reorder.batch.execution import execute, survey_inputs
from reorder.batch.folder import RunFolder
from reorder.batch.plan import Survey
from reorder.batch.progress import Watcher
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import all_rows, check_column
from reorder.corpus.rows import Row, Skip
from reorder.corpus.vetting import vet_sentences
from reorder.lm.coverage import SAMPLE_ROWS, warn_of_unknown_words
from reorder.lm.model import Model, load_model
from reorder.ordering.models import Models
from reorder.ordering.options import BagOptions
from reorder.storage.discovery import NamedInput
from reorder.storage.locations import Location, PathLike
from reorder.sweep.design import Design
from reorder.sweep.job import SweepJob
from reorder.sweep.layout import SWEEP, SWEEP_WITH_LISTS
from reorder.sweep.results import Run
from reorder.sweep.searching import tokenise
from reorder.sweep.settings import SweepSettings, sweep_settings
from reorder.sweep.summary import nothing_to_evaluate
from reorder.uris import without_secrets

_DECIDE_THE_RESULTS = {*BagOptions.model_fields, "min_words", "max_words", "seeds", "details", "input_column", "nbest"}


def run_sweep(
    inputs: PathLike | Sequence[PathLike] | None = None,
    lm: Model | PathLike | None = None,
    out: PathLike | None = None,
    *,
    job: PathLike | None = None,
    progress: Watcher | None = None,
    **options: Any,
) -> Run:
    """Run every solver on every sentence of `inputs`, write the run folder `out`, and return it.

    `options` are those of `reorder sweep`, with underscores: `solver=["dp", "beam"]`, `details=False`.
    They override those of `job`. `progress` is called now and then with `rows` done, `total` and `workers`.
    If this program has started Ray, the sweep runs there.
    Raises `InputError` before any work for what cannot be used, and `RunError` if the run cannot finish.
    """
    model = lm if isinstance(lm, Model) else None
    named = {"inputs": inputs, "lm": model.location.uri if model else lm, "out": out}
    given = {name: value for name, value in named.items() if value is not None}
    return sweep(sweep_settings(given | options, job), progress, model)


def sweep(settings: SweepSettings, watcher: Watcher | None, model: Model | None = None) -> Run:
    """`model` is that of `settings.lm`, if the caller has it open."""
    design = Design.of(settings)
    if model is None and settings.lm is not None:
        model = load_model(settings.lm, settings.encoding)
    folder = RunFolder(Location.of(settings.out), SWEEP_WITH_LISTS if settings.nbest else SWEEP)
    inputs = [NamedInput.of(given) for given in settings.inputs]
    files = survey_inputs(inputs, settings, folder)

    columns = [settings.with_column(settings.column)]
    if settings.input_column:
        columns.append(settings.with_column(settings.input_column))
        for file in files:
            check_column(file.location, settings, settings.input_column, "--input-column")
    first_sentences = _first_sentences(files, columns, design)
    if model:
        warn_of_unknown_words(model, design.tokenizer, first_sentences)

    needs = Models.of(model, design.solvers)
    method = {
        **settings.model_dump(include=_DECIDE_THE_RESULTS),
        "shuffle": str(design.shuffle),
        "solvers": design.solver_names,
        **needs.signature,
    }
    # The record names files in full, and holds no password from a URI.
    paths = {"inputs": [one.location.uri for one in inputs], "lm": model and model.location.uri, "out": folder.root.uri}
    recorded = settings.model_copy(update=paths | {"address": settings.address and without_secrets(settings.address)})
    about = {"settings": recorded.model_dump(), "command": recorded.command(), "model": model and model.info._asdict()}

    job = SweepJob(folder, columns, method, design, settings.details, needs)
    execute(job, files, settings, watcher, about)
    return Run(folder)


def _first_sentences(files: Sequence[Survey], columns: Sequence[ReadOptions], design: Design) -> list[Row]:
    """The first rows that will be evaluated. To find none, it has to read them all."""
    skipped: Counter[Skip] = Counter()
    for file in files:
        streams = [all_rows(file.location, column, vet_sentences) for column in columns]
        while True:
            rows, *inputs = (list(itertools.islice(stream, SAMPLE_ROWS)) for stream in streams)
            if not rows:
                break
            reasons = tokenise(rows, design, *inputs).skipped
            if None in reasons:
                return [row for row, reason in zip(rows, reasons, strict=True) if reason is None]
            skipped.update(filter(None, reasons))
    raise nothing_to_evaluate(skipped)
