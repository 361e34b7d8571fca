"""What a shard contributes to the totals. Its size does not depend on the shard's rows."""

import io
import json
import zipfile
import zlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reorder.jit import Floats, Ints
from reorder.metrics.counts import Count
from reorder.metrics.intervals import GROUPS
from reorder.storage.serialising import arrays_of

OUTCOMES = ("better", "equal", "worse")
EXAMPLES = 60
UNKNOWN_WORDS = 30
# With a solver's name, these count the rows that were judged by its own score, and the references in its lists.
JUDGED, LISTED = "judged by ", "listed by "
_ARRAYS = ("by_length", "by_group", "by_seed", "cpu_seconds")


@dataclass
class Tally:
    by_length: Ints  # [solver, words, count]
    by_group: Ints  # [solver, group, count]
    by_seed: Ints  # [solver, words, seed, outcome]
    cpu_seconds: Floats  # [solver, words]
    rows: Counter[str] = field(default_factory=Counter)  # read, evaluated, words, unknown_words
    skipped: Counter[str] = field(default_factory=Counter)
    unknown: Counter[str] = field(default_factory=Counter)  # Each shard's commonest, so a total is a lower bound.
    examples: list[dict[str, Any]] = field(default_factory=list)  # Those of lowest `key`: a fair, repeatable sample.

    @classmethod
    def empty(cls, solvers: int, longest: int, seeds: int) -> "Tally":
        return cls(
            np.zeros((solvers, longest + 1, len(Count)), np.int64),
            np.zeros((solvers, GROUPS, len(Count)), np.int64),
            np.zeros((solvers, longest + 1, seeds, len(OUTCOMES)), np.int64),
            np.zeros((solvers, longest + 1)),
        )

    def add(self, other: "Tally") -> None:
        for name in _ARRAYS:
            theirs = getattr(other, name)
            getattr(self, name)[:, : theirs.shape[1]] += theirs
        self.rows.update(other.rows)
        self.skipped.update(other.skipped)
        self.unknown.update(other.unknown)
        by_key = {example["key"]: example for example in self.examples + other.examples}
        self.examples = [by_key[key] for key in sorted(by_key)[:EXAMPLES]]

    def to_bytes(self) -> bytes:
        rest = json.dumps([self.rows, self.skipped, self.unknown, self.examples]).encode()
        stream = io.BytesIO()
        np.savez_compressed(
            stream, rest=np.frombuffer(rest, np.uint8), **{name: getattr(self, name) for name in _ARRAYS}
        )
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Tally":
        """Raises ValueError if it is damaged."""
        try:
            stored = arrays_of(content)
            rows, skipped, unknown, examples = json.loads(stored["rest"].tobytes())
            arrays = {name: stored[name] for name in _ARRAYS}
        except (EOFError, KeyError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(error) from None
        return cls(**arrays, rows=Counter(rows), skipped=Counter(skipped), unknown=Counter(unknown), examples=examples)
