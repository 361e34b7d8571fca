"""`run_sweep`: checks everything that can be checked without Ray, then runs the experiment."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

from reorder.corpus.locations import Location, PathLike
from reorder.corpus.options import BagOptions
from reorder.corpus.reader import all_rows
from reorder.corpus.rows import Row, Skip
from reorder.corpus.tokens import Tokenizer
from reorder.errors import InputError
from reorder.lm.coverage import SAMPLE_ROWS, warn_of_unknown_words
from reorder.lm.model import Model, load_model
from reorder.metrics.shuffle import parse_shuffle
from reorder.solvers.base import MAX_WORDS, Solver
from reorder.solvers.registry import parse_solvers
from reorder.sweep.evaluation import tokenise
from reorder.sweep.execution import check_column, execute, survey_inputs
from reorder.sweep.experiment import Experiment
from reorder.sweep.plan import Survey, rows_per_shard
from reorder.sweep.progress import Watcher
from reorder.sweep.results import Run
from reorder.sweep.settings import SweepSettings, sweep_settings
from reorder.sweep.summary import nothing_to_evaluate
from reorder.version import __version__

log = logging.getLogger(__name__)
_SECONDS_FOR_EACH_SEED = 2e-6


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
    named = {"inputs": inputs, "lm": lm.location.uri if isinstance(lm, Model) else lm, "out": out}
    return sweep(
        sweep_settings({name: value for name, value in named.items() if value is not None} | options, job), progress
    )


def sweep(settings: SweepSettings, watcher: Watcher | None) -> Run:
    solvers, shuffle = _solvers(settings), parse_shuffle(settings.shuffle)
    model = load_model(settings.lm)
    folder, files = survey_inputs(settings.inputs, settings, settings.out)
    if settings.input_column:
        check_column(files, settings, settings.input_column, "--input-column")
    warn_of_unknown_words(model, Tokenizer.of(settings), _first_sentences(files, settings))
    neural = [pin for solver in solvers if (pin := solver.prepare())]
    names = [str(solver) for solver in solvers]
    method = {
        "model": model.digest,
        **settings.model_dump(
            include={*BagOptions.model_fields, "min_words", "max_words", "seeds", "details", "input_column"}
        ),
        "shuffle": str(shuffle),
        "solvers": names,
        "neural": neural,
        "version": __version__,
    }
    # The record names files in full, and holds no password from a URI.
    paths: dict[str, Any] = {name: Location.of(getattr(settings, name)).uri for name in ("lm", "out")}
    public = settings.model_copy(update=paths | {"inputs": [Location.of(given).uri for given in settings.inputs]})
    described = {"settings": public.model_dump(), "command": public.command(), "model": model.info._asdict()}
    job = Experiment(folder, public, names, model.location, model.digest, neural)
    execute(job, files, method, rows_per_shard(_seconds_per_row(solvers, settings)), settings, described, watcher)
    return Run(folder)


def _solvers(settings: SweepSettings) -> list[Solver]:
    solvers = parse_solvers(settings.solver)
    strictest = min(solvers, key=lambda solver: solver.max_words)
    if strictest.max_words < min(settings.max_words, MAX_WORDS):
        raise InputError(
            f"--max-words {settings.max_words} is above the limit of {strictest}, {strictest.max_words} words. "
            "Lower it, or use --solver exact or --solver beam."
        )
    return solvers


def _seconds_per_row(solvers: Sequence[Solver], settings: SweepSettings) -> float:
    """As if every length that is allowed, up to that of a long sentence, were as common."""
    longest = min(settings.max_words, MAX_WORDS, max(50, settings.min_words))
    lengths = range(min(settings.min_words, longest), longest + 1)
    runs = [(solver, settings.seeds if solver.reads_input else 1) for solver in solvers]
    searching = sum(solver.seconds(words) * times for solver, times in runs for words in lengths) / len(lengths)
    return searching + _SECONDS_FOR_EACH_SEED * settings.seeds + 2e-8 * longest**3


def _first_sentences(files: Sequence[Survey], settings: SweepSettings) -> list[Row]:
    """The first rows that will be evaluated. To find none, it has to read them all."""
    skipped: Counter[Skip] = Counter()
    for file in files:
        streams = [all_rows(file.location, reading) for reading in (settings, settings.reading_inputs) if reading]
        while (block := [list(itertools.islice(stream, SAMPLE_ROWS)) for stream in streams])[0]:
            reasons = tokenise(block[0], settings, *block[1:]).skipped
            if None in reasons:
                return [row for row, reason in zip(block[0], reasons, strict=True) if reason is None]
            skipped.update(filter(None, reasons))
    raise nothing_to_evaluate(skipped)
