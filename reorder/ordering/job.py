"""Ordering a corpus of bags as a sharded job."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from reorder.batch.execution import execute, survey_columns
from reorder.batch.folder import Layout, RunFolder
from reorder.batch.job import Job, ShardOutput, Totals, Work
from reorder.batch.options import RunOptions
from reorder.batch.plan import Shard, rows_per_shard
from reorder.batch.progress import Watcher
from reorder.batch.rows import RowTotals, kept_columns, row_columns, skipped_column, text_column
from reorder.corpus.reader import all_rows
from reorder.corpus.rows import Row, Skip
from reorder.lm.coverage import SAMPLE_ROWS
from reorder.lm.model import Model, as_model
from reorder.ordering.models import Models
from reorder.ordering.options import CorpusOptions
from reorder.ordering.orderer import Orderer
from reorder.ordering.solvers.base import Solver
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import parquet_bytes

ORDER = Layout(name="order", tables=("sentences",))
_COLUMNS = ("sentence_id", "file", "row", "bag", "hypothesis", "log10_prob", "proved", "skipped")
_USUAL_WORDS = 20


@dataclass(frozen=True)
class OrderingJob(Job):
    """Its columns are the bags, and then those to keep."""

    options: CorpusOptions
    solver: Solver
    needs: Models

    @property
    def models(self) -> Sequence[Location]:
        return self.needs.files

    @property
    def uses_gpu(self) -> bool:
        return self.solver.is_neural

    @property
    def shard_rows(self) -> int:
        return rows_per_shard(self.solver.seconds(min(_USUAL_WORDS, self.solver.max_words)))

    def open(self) -> Work:
        orderer = Orderer(self.needs.opened([self.solver]), str(self.solver), None, self.options)
        list(orderer.each([["a", "b"]]))  # Loads the kernels.
        return functools.partial(self._work, orderer)

    def totals(self) -> Totals:
        return RowTotals(self.folder, "ordered")

    def _work(self, orderer: Orderer, shard: Shard, columns: list[list[Row]]) -> ShardOutput:
        bags, *others = columns
        results = list(orderer.each(map(orderer.units, bags)))
        best = [None if isinstance(result, Skip) else result[0] for result in results]
        reasons = [result if isinstance(result, Skip) else None for result in results]

        table = row_columns(shard)
        table["bag"] = text_column(bags)
        table["hypothesis"] = pa.array([one and one.hypothesis for one in best], pa.string())
        table["log10_prob"] = pa.array([one and one.log10_prob for one in best], pa.float64())
        table["proved"] = pa.array([one and one.proved for one in best], pa.bool_())
        table["skipped"] = skipped_column(reasons)
        table |= zip(self.options.keep_column, map(text_column, others), strict=True)
        return ShardOutput({"sentences": parquet_bytes(pa.table(table))}, RowTotals.marker(reasons))


def order_corpus(
    inputs: PathLike | Sequence[PathLike],
    out: PathLike,
    model: Model | PathLike | None = None,
    solver: str = "auto",
    *,
    progress: Watcher | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Order every bag of `inputs` on Ray into `out`/sentences, and return the folder's `run.json`.

    `options` are those of `reorder order --out`, with underscores. It resumes and updates as a sweep does.
    """
    settings = CorpusOptions.checked(options)
    folder = RunFolder(Location.of(out), ORDER)
    files, columns = survey_columns(inputs, settings, folder, kept_columns(settings.keep_column, _COLUMNS))
    ngrams = None if model is None else as_model(model, settings.encoding)
    orderer = Orderer(ngrams, solver, None, settings)
    orderer.warn_of_unknown_words(list(itertools.islice(all_rows(files[0].location, columns[0]), SAMPLE_ROWS)))

    needs = Models.of(ngrams, [orderer.solver])
    own = settings.model_dump(exclude=set(RunOptions.model_fields))
    method = {**needs.signature, "solver": str(orderer.solver), **own}
    job = OrderingJob(folder, columns, method, settings, orderer.solver, needs)
    return execute(job, files, settings, progress, {"model": ngrams and ngrams.info._asdict()})
