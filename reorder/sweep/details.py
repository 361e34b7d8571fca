"""One shard's part of the `sentences`, `shuffles` and `orders` tables, built a column at a time."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from reorder.batch.plan import Shard
from reorder.batch.rows import row_columns, skipped_column
from reorder.corpus.sentences import Spellings
from reorder.corpus.tokens import words_of
from reorder.jit import Ints, kernel
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model
from reorder.storage.serialising import parquet_bytes
from reorder.sweep.design import Design
from reorder.sweep.evaluation import Evaluated
from reorder.sweep.layout import NBEST
from reorder.sweep.searching import Searched

_SPACE = ord(" ")


def detail_tables(
    shard: Shard, evaluated: Evaluated, design: Design, model: Model | Indifferent
) -> dict[str, pa.Table]:
    solvers = design.solver_names
    tokenised, searched = evaluated.tokenised, evaluated.searched
    rows = np.arange(shard.range.start, shard.range.stop)
    in_order = np.argsort(searched.places)
    ids = shard.first_id + rows[searched.places[in_order]]
    units, offsets = Spellings.of(searched.sentences.units), searched.sentences.rows.offsets

    references = searched.in_words(searched.sentences.rows.values)
    unknown = np.zeros(len(rows), np.int32)
    unknown[searched.places] = np.bincount(references.owners, searched.unknown[references.values], len(in_order))
    for place, (text, words, reason) in enumerate(
        zip(tokenised.texts, tokenised.words, tokenised.skipped, strict=True)
    ):
        if reason and words:
            unknown[place] = sum(word not in model for word in words_of([str(text)]))
    sentences = {
        **row_columns(shard),
        "reference": pa.array(tokenised.texts, pa.string()),
        "words": np.array(tokenised.words, np.int32),
        "oov": unknown,
        "skipped": skipped_column(tokenised.skipped),
    }

    def by_sentence(values: np.ndarray) -> np.ndarray:
        return values[:, in_order].T.ravel()

    def texts(orders: Ints) -> pa.Array:
        return _join_units(orders, offsets, in_order, units).to_arrow().cast(pa.string())

    seeds = len(searched.shuffled)
    shuffles = {
        "sentence_id": np.repeat(ids, seeds),
        "seed": np.tile(np.arange(1, seeds + 1, dtype=np.int32), len(ids)),
        "shuffled": texts(searched.shuffled),
        "inversions": by_sentence(evaluated.shuffle_inversions).astype(np.int32),
    }
    trial = np.tile(np.arange(len(searched.trials)), len(ids))
    gaps = by_sentence(searched.gap)
    orders = {
        "sentence_id": np.repeat(ids, len(searched.trials)),
        "solver": pa.array([solvers[one.solver] for one in searched.trials]).take(trial),
        "seed": pa.array([one.seed for one in searched.trials], pa.int32()).take(trial),
        "hypothesis": texts(searched.orders),
        "log10_prob": 0.0 - by_sentence(searched.cost),
        "inversions": by_sentence(evaluated.order_inversions).astype(np.int32),
        "proved": gaps == 0,
        "gap": pa.array(gaps, from_pandas=True),
    }
    tables = {"sentences": pa.table(sentences), "shuffles": pa.table(shuffles), "orders": pa.table(orders)}
    return tables | ({NBEST: _lists(searched, solvers, shard.first_id + rows)} if design.nbest else {})


def _lists(searched: Searched, solvers: Sequence[str], ids: Ints) -> pa.Table:
    entries = sorted(searched.lists)
    trials = [searched.trials[one.trial] for one in entries]
    columns = {
        "sentence_id": pa.array([ids[one.place] for one in entries], pa.int64()),
        "solver": pa.array([solvers[trial.solver] for trial in trials], pa.string()),
        "seed": pa.array([trial.seed for trial in trials], pa.int32()),
        "rank": pa.array([one.rank for one in entries], pa.int32()),
        "hypothesis": pa.array([one.hypothesis for one in entries], pa.string()),
        "log10_prob": pa.array([one.log10_prob for one in entries], pa.float64()),
        "score": pa.array([one.score for one in entries], pa.float64()),
    }
    return pa.table(columns)


def encoded(table: pa.Table) -> pa.Buffer:
    """Dictionaries and statistics only where they pay: on sentences they cost more than the rest of the writing."""
    few_values = ["file", "skipped", "solver", "seed", "words", "oov", "inversions"]
    return parquet_bytes(table, compression="snappy", use_dictionary=few_values, write_statistics=["sentence_id"])


@kernel
def _join_units(orders: Ints, offsets: Ints, sentences: Ints, units: Spellings) -> Spellings:
    """For each of the `sentences` in turn, the text of each row of `orders`."""
    spelling, starts = units
    size = 0
    for unit in orders[0]:
        size += starts[unit + 1] - starts[unit] + 1
    text = np.empty(size * len(orders), np.uint8)
    ends = np.zeros(len(sentences) * len(orders) + 1, np.int64)
    at, row = 0, 0
    for sentence in sentences:
        for order in range(len(orders)):
            for place in range(offsets[sentence], offsets[sentence + 1]):
                unit = orders[order, place]
                for byte in range(starts[unit], starts[unit + 1]):
                    text[np.uint64(at)] = spelling[np.uint64(byte)]  # Unsigned, to save the test for a negative.
                    at += 1
                text[at] = _SPACE
                at += 1
            at -= 1  # No space after the last unit.
            row += 1
            ends[row] = at
    return Spellings(text, ends)
