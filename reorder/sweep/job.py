"""The sweep as a sharded job: every solver on every sentence."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from reorder.batch.job import Job, ShardOutput, Totals, Work
from reorder.batch.plan import Shard, rows_per_shard
from reorder.corpus.rows import Row
from reorder.corpus.shards import RowRange
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model
from reorder.ordering.models import Models
from reorder.storage.locations import Location
from reorder.sweep.design import Design
from reorder.sweep.details import detail_tables, encoded
from reorder.sweep.evaluation import evaluate
from reorder.sweep.results import Run
from reorder.sweep.summary import SweepTotals, record_finish


@dataclass(frozen=True)
class SweepJob(Job):
    """Its columns are the sentences and, if the user has any, their own disorder of them."""

    design: Design
    details: bool
    needs: Models

    @property
    def uses_gpu(self) -> bool:
        return bool(self.needs.neural)

    @property
    def tables(self) -> Sequence[str]:
        return super().tables if self.details else ()

    @property
    def models(self) -> Sequence[Location]:
        return self.needs.files

    @property
    def shard_rows(self) -> int:
        return rows_per_shard(self.design.seconds_per_row)

    def open(self) -> Work:
        model = self.needs.opened(self.design.solvers) or Indifferent()
        self._warm_up(model)
        return functools.partial(self._work, model, self.design)

    def _work(self, model: Model | Indifferent, design: Design, shard: Shard, columns: list[list[Row]]) -> ShardOutput:
        rows, *inputs = columns
        evaluated = evaluate(rows, model, design, *inputs)
        tables = detail_tables(shard, evaluated, design, model) if self.details else {}
        return ShardOutput({name: encoded(table) for name, table in tables.items()}, evaluated.tally.to_bytes())

    def _warm_up(self, model: Model | Indifferent) -> None:
        """Load the kernels, which would otherwise count as the solvers' time."""
        design = replace(self.design, min_words=1, seeds=1)
        first = "[a b]" if design.tokenizer.phrases else "a"
        sentence = " ".join([first, *"cdefghijklmnop"[: design.max_words - 2]])
        self._work(model, design, Shard("", self.folder.root, 0, RowRange(0, 2, 0, 0)), [["a", sentence]])

    def totals(self) -> Totals:
        return SweepTotals(self.folder, self.design)

    def repeat_results(self, record: dict[str, Any]) -> None:
        last = Run(self.folder)
        record_finish(self.folder, last.entry(), last.record | record)
