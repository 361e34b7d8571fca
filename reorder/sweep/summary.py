"""Sums the shards' tallies, and writes a sweep's tables and its history."""

import json
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from reorder.batch.folder import RECORD, RunFolder
from reorder.batch.job import Totals
from reorder.corpus.rows import Skip
from reorder.errors import InputError, cause
from reorder.jit import Floats, Ints
from reorder.metrics.counts import SCORES, Count
from reorder.metrics.intervals import estimate, percent_interval
from reorder.storage.serialising import parquet_bytes, write_json
from reorder.sweep.design import Design
from reorder.sweep.layout import BY_LENGTH, HISTORY, PER_SEED, SAMPLES, SUMMARY
from reorder.sweep.tally import JUDGED, LISTED, OUTCOMES, UNKNOWN_WORDS, Tally

_TIME = pa.timestamp("us", "UTC")


class SweepTotals(Totals):
    def __init__(self, folder: RunFolder, design: Design) -> None:
        self._folder, self._design, self._solvers = folder, design, np.array(design.solver_names, object)
        self._tally = Tally.empty(len(design.solvers), design.max_words, design.seeds)

    def add(self, marker: bytes) -> None:
        self._tally.add(Tally.from_bytes(marker))

    def publish(self, record: dict[str, Any]) -> None:
        tally, root = self._tally, self._folder.root
        if not tally.rows["evaluated"]:
            raise nothing_to_evaluate({Skip(reason): rows for reason, rows in tally.skipped.items()})
        summary = self._summary()
        groups = pa.array(tally.by_group.tolist(), pa.list_(pa.list_(pa.int64())))
        tables = {
            PER_SEED: self._per_seed(),
            BY_LENGTH: self._by_length(),
            SUMMARY: summary,
        }
        for name, table in tables.items():
            (root / name).write(parquet_bytes(table))
        commonest = sorted(tally.unknown.items(), key=lambda pair: (-pair[1], pair[0]))[:UNKNOWN_WORDS]
        write_json(root / SAMPLES, {"unknown_words": dict(commonest), "examples": tally.examples})
        rows = {
            "read": tally.rows["read"],
            "evaluated": tally.rows["evaluated"],
            "skipped": dict(sorted(tally.skipped.items())),
        }
        words = {"evaluated": tally.rows["words"], "unknown": tally.rows["unknown_words"]}
        # Release 3a46600 judged every solver by the n-gram model, and a run may have shards from it.
        judged = [name for name in self._design.own_scorers if tally.rows[JUDGED + name] == rows["evaluated"]]
        record = record | {"rows": rows, "words": words} | ({"judged_by_own_score": judged} if judged else {})
        record_finish(self._folder, summary.append_column("groups", groups), record)

    def _summary(self) -> pa.Table:
        tally = self._tally
        columns = _scores(tally.by_length.sum(axis=1), tally.by_seed.sum(axis=1), tally.cpu_seconds.sum(axis=1))
        for name in ("better_percent", "exact_match_percent", "bleu"):
            found = [interval(name, groups) for groups in tally.by_group]
            columns[f"{name}_low"], columns[f"{name}_high"] = np.array(found).T
        if self._design.nbest:
            listed = np.array([tally.rows[LISTED + name] for name in self._solvers])
            columns["in_nbest_percent"] = 100 * listed / tally.by_length[..., Count.ORDERS].sum(axis=1)
        return pa.table({"solver": self._solvers, **columns})

    def _per_seed(self) -> pa.Table:
        outcomes = self._tally.by_seed.sum(axis=1)
        solver, seed = np.indices(outcomes.shape[:2]).reshape(2, -1)
        columns = {"solver": self._solvers[solver], "seed": seed + 1, "sentences": outcomes.sum(axis=-1).ravel()}
        return pa.table(columns | {name: outcomes[..., at].ravel() for at, name in enumerate(OUTCOMES)})

    def _by_length(self) -> pa.Table:
        tally = self._tally
        cells = np.nonzero(tally.by_length[..., Count.SENTENCES])
        solver, words = cells
        scores = _scores(tally.by_length[cells], tally.by_seed[cells], tally.cpu_seconds[cells])
        return pa.table({"solver": self._solvers[solver], "words": words, **scores})


def interval(score: str, groups: Ints) -> tuple[float, float]:
    if score.endswith("_percent"):
        return percent_interval(SCORES[score], groups)
    low, high = estimate(SCORES[score], groups).interval()
    return max(0.0, low), min(100.0, high)


def _scores(sums: Ints, by_seed: Ints, cpu_seconds: Floats) -> dict[str, Any]:
    better = by_seed[..., OUTCOMES.index("better")]
    return {
        "sentences": sums[:, Count.SENTENCES],
        "better_mean": better.mean(axis=1),
        "better_std": better.std(axis=1, ddof=int(better.shape[1] > 1)),
        **{name: score(sums) for name, score in SCORES.items()},
        "search_errors": sums[:, Count.SEARCH_ERRORS],
        "model_errors": sums[:, Count.MODEL_ERRORS],
        "cpu_seconds": cpu_seconds,
    }


def skip_advice(reason: Skip) -> str:
    """Only a sweep has an option for its limit on words."""
    if reason is Skip.TOO_LONG:
        return "has too many words; see --max-words, or split it into sentences"
    return reason.advice


def nothing_to_evaluate(skipped: dict[Skip, int]) -> InputError:
    if not skipped:
        return InputError("Nothing to evaluate: the input has no rows. Check the paths.")
    commonest_first = sorted(skipped.items(), key=lambda pair: -pair[1])
    why = " ".join(
        f"{rows:,} skipped as {reason.value}: the row {skip_advice(reason)}." for reason, rows in commonest_first
    )
    return InputError(f"Nothing to evaluate: every row was skipped. {why}")


def read_table(folder: RunFolder, name: str) -> pa.Table:
    try:
        return pq.ParquetFile(pa.BufferReader((folder.root / name).read())).read(use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{folder.root / name}: cannot be read: {cause(error)}. "
            "Restore it, or remove it and run the sweep again, which rebuilds it from the finished shards."
        ) from None


def record_finish(folder: RunFolder, summary: pa.Table, record: dict[str, Any]) -> None:
    """Add `summary` to the history, then write `run.json`. A run that gets here twice has one entry."""
    now, began = datetime.now(UTC), pa.scalar(datetime.fromisoformat(record["started_at"]), _TIME)
    constants = {
        "finished_at": pa.scalar(now, _TIME),
        "started_at": began,
        "signature": record["signature_text"],
        "signature_json": json.dumps(record["signature"]),
    }
    entry = pa.table({name: pa.repeat(value, len(summary)) for name, value in constants.items()})
    for name in summary.column_names:
        if name not in constants:
            entry = entry.append_column(name, summary[name])
    if (folder.root / HISTORY).exists():
        earlier = read_table(folder, HISTORY)
        earlier = earlier.filter(pc.not_equal(earlier["started_at"], began))
        entry = pa.concat_tables([earlier, entry], promote_options="permissive")
    (folder.root / HISTORY).write(parquet_bytes(entry, compression="zstd"))
    write_json(folder.root / RECORD, record | {"finished_at": now.isoformat()})
