"""The sweep as a sharded job: every solver on every sentence."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from reorder.corpus.locations import Location
from reorder.corpus.rows import Row
from reorder.corpus.shards import Cursor, Span
from reorder.errors import InputError
from reorder.lm.model import open_model
from reorder.solvers.base import MAX_WORDS
from reorder.solvers.registry import parse_solvers
from reorder.sweep.details import detail_tables, encoded
from reorder.sweep.evaluation import evaluate
from reorder.sweep.folder import DETAILS, RECORD, SAMPLES, TABLES
from reorder.sweep.job import Job, Totals
from reorder.sweep.plan import Shard
from reorder.sweep.results import Run
from reorder.sweep.settings import SweepSettings
from reorder.sweep.summary import SweepTotals, record_finish


@dataclass(frozen=True)
class Experiment(Job):
    settings: SweepSettings
    solvers: Sequence[str]
    model: Location
    model_digest: str
    neural: Sequence[str] = ()  # The name and revision of each solver's own model.

    @property
    def uses_gpu(self) -> bool:
        return bool(self.neural)

    @property
    def tables(self) -> Sequence[str]:
        return DETAILS if self.settings.details else ()

    @property
    def models(self) -> Sequence[Location]:
        return [self.model]

    def open(self) -> Callable[[Shard], tuple[dict[str, Any], bytes]]:
        model, solvers = open_model(self.model, self.model_digest), parse_solvers(self.solvers)
        if (found := [pin for solver in solvers if (pin := solver.prepare())]) != list(self.neural):
            raise InputError(f"It has the neural model {found[0]}, not {self.neural[0]}. Give the solver a revision=.")

        def work(
            shard: Shard, rows: list[Row], settings: SweepSettings, inputs: Sequence[Row] = ()
        ) -> tuple[dict[str, Any], bytes]:
            evaluated = evaluate(rows, model, solvers, settings, inputs)
            tables = detail_tables(shard, evaluated, self.solvers, model) if settings.details else {}
            return {name: encoded(table) for name, table in tables.items()}, evaluated.tally.to_bytes()

        # A trial run loads the kernels, which would otherwise count as the solvers' time.
        trial = self.settings.model_copy(update={"min_words": 1, "seeds": 1})
        words = ["[a b]" if trial.phrases else "a", *"cdefghijklmnop"[: trial.max_words - 2]]
        work(Shard("", self.model, 0, Span(0, 2, 0, 0)), ["a", " ".join(words)], trial)
        cursors = [Cursor(reading) for reading in (self.settings, self.settings.reading_inputs) if reading]

        def read_and_work(shard: Shard) -> tuple[dict[str, Any], bytes]:
            rows, *inputs = (cursor.read(shard.location, shard.span) for cursor in cursors)
            return work(shard, rows, self.settings, *inputs)

        return read_and_work

    def totals(self) -> Totals:
        return SweepTotals(self.folder, self.solvers, min(self.settings.max_words, MAX_WORDS), self.settings.seeds)

    def has_results(self) -> bool:
        return all((self.folder.root / name).exists() for name in (*TABLES, SAMPLES, RECORD))

    def repeat_results(self, record: dict[str, Any]) -> None:
        last = Run(self.folder)
        record_finish(self.folder, last.entry(), last.record | record)
