"""Pre-ordering a corpus as a sharded job, on the machinery that runs the sweep."""

import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from reorder.corpus.aligned import moved_links
from reorder.corpus.locations import Location, PathLike
from reorder.corpus.rows import Row, Skip
from reorder.corpus.shards import Cursor
from reorder.errors import InputError
from reorder.lm.cache import check_digest
from reorder.preorder.model import MANIFEST, Preorderer, load_preorderer
from reorder.sweep.details import row_columns
from reorder.sweep.execution import check_column, execute, survey_inputs
from reorder.sweep.folder import RECORD, RunFolder, parquet_bytes, write_json
from reorder.sweep.job import Job, Totals
from reorder.sweep.plan import Shard
from reorder.sweep.progress import Watcher
from reorder.sweep.settings import CorpusOptions, RunOptions
from reorder.version import __version__

_SHARD_ROWS = 2048
_COLUMNS = ("sentence_id", "file", "row", "source", "reordered", "order", "alignment", "skipped")


@dataclass(frozen=True)
class Reordering(Job):
    options: CorpusOptions
    model: Location
    model_digest: str

    @property
    def tables(self) -> Sequence[str]:
        return ["sentences"]

    @property
    def models(self) -> Sequence[Location]:
        return [self.model / MANIFEST]

    def open(self) -> Callable[[Shard], tuple[dict[str, Any], bytes]]:
        model, options = Preorderer(self.model), self.options
        check_digest(self.model, model.digest, self.model_digest)
        model.order(["|".join("a" * model.factors)] * 3)  # Loads the kernels.
        names = [options.column, *filter(None, [options.alignment_column]), *options.keep_column]
        cursors = [Cursor(options.model_copy(update={"column": name})) for name in names]

        def work(shard: Shard) -> tuple[dict[str, Any], bytes]:
            rows, *others = (cursor.read(shard.location, shard.span) for cursor in cursors)
            columns = self._columns(model, rows, others.pop(0) if options.alignment_column else None)
            kept = {name: _texts(values) for name, values in zip(options.keep_column, others, strict=True)}
            marker = json.dumps(Counter(reason or "" for reason in columns["skipped"].to_pylist()))
            return {"sentences": parquet_bytes(pa.table(row_columns(shard) | columns | kept))}, marker.encode()

        return work

    def _columns(self, model: Preorderer, rows: list[Row], links: list[Row] | None) -> dict[str, pa.Array]:
        tokens = [model.tokens(row) for row in rows]
        orders = model.orders(words if isinstance(words, list) else [] for words in tokens)
        moved: list[str | None] = [None] * len(rows)
        for at, text in enumerate(links or ()):
            if isinstance(tokens[at], list):
                text = "" if text is Skip.NULL else text
                moved[at] = moved_links(text, orders[at], self.options) if isinstance(text, str) else None
                tokens[at] = Skip.BAD_LINKS if moved[at] is None else tokens[at]
        done = [
            None if isinstance(words, Skip) else (words, order) for words, order in zip(tokens, orders, strict=True)
        ]
        return {
            "source": _texts(rows),
            "reordered": pa.array([one and " ".join(one[0][at] for at in one[1]) for one in done], pa.string()),
            "order": pa.array([one and one[1] for one in done], pa.list_(pa.int32())),
            **({} if links is None else {"alignment": pa.array(moved, pa.string())}),
            "skipped": pa.array([words.value if isinstance(words, Skip) else None for words in tokens], pa.string()),
        }

    def totals(self) -> Totals:
        return _RowTotals(self.folder)


def _texts(rows: list[Row]) -> pa.Array:
    return pa.array([row.encode(errors="replace") if isinstance(row, str) else None for row in rows], pa.string())


class _RowTotals(Totals):
    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._rows: Counter[str] = Counter()  # By the reason for skipping; "" for none.

    def add(self, marker: bytes) -> None:
        self._rows.update(json.loads(marker))

    def publish(self, record: dict[str, Any]) -> None:
        skipped = {reason: count for reason, count in sorted(self._rows.items()) if reason}
        if not self._rows[""]:
            why = " ".join(f"{count:,} skipped: the row {Skip(reason).advice}." for reason, count in skipped.items())
            raise InputError(f"Nothing could be reordered. {why or 'The input has no rows.'}")
        rows = {"read": self._rows.total(), "reordered": self._rows[""], "skipped": skipped}
        write_json(self._folder.root / RECORD, record | {"rows": rows, "finished_at": datetime.now(UTC).isoformat()})


def preorder_corpus(
    model: Preorderer | PathLike,
    inputs: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    progress: Watcher | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Reorder every sentence of `inputs` on Ray into `out`/sentences, and return the folder's `run.json`.

    `options` are those of `reorder preorder apply --out`, with underscores. It resumes and updates as a sweep does.
    """
    settings = CorpusOptions.checked(options)
    named = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not named:
        raise InputError("--out needs files, folders or globs to read. Workers cannot share standard input.")
    if clash := set(settings.keep_column) & set(_COLUMNS):
        raise InputError(
            f"--keep-column {min(clash)}: the output has a column of that name already. Rename it in the input."
        )
    loaded = model if isinstance(model, Preorderer) else load_preorderer(model)
    folder, files = survey_inputs(named, settings, out)
    for flag, names in (("--alignment-column", [settings.alignment_column]), ("--keep-column", settings.keep_column)):
        for name in filter(None, names):
            check_column(files, settings, name, flag)
    method = {
        "model": loaded.digest,
        **settings.model_dump(exclude=set(RunOptions.model_fields)),
        "version": __version__,
    }
    job = Reordering(folder, settings, loaded.folder, loaded.digest)
    execute(
        job,
        files,
        method,
        _SHARD_ROWS,
        settings,
        {"model": {"name": str(loaded.folder), "method": str(loaded.method)}},
        progress,
    )
    return folder.read_record(folder.root / RECORD) or {}
