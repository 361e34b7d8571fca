"""A run folder's files: which ones are a run's, which shards are finished, and how each is written."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from reorder.corpus.locations import PARTIAL, Location
from reorder.errors import InputError

FORMAT_VERSION = 1
RECORD, SUCCESS, REPORT, SAMPLES = "run.json", "_SUCCESS", "report.html", "samples.json"
TABLES = ("per_seed.parquet", "summary.parquet", "by_length.parquet", "history.parquet")
DETAILS = ("sentences", "shuffles", "orders")
_WORK = "_work"
_MARKERS = f"{_WORK}/markers"
_RESULTS = (SUCCESS, *TABLES, SAMPLES, REPORT, RECORD)
_SHARD_FILE = re.compile(r"([0-9a-f]{16}-\d{12}-\d+)\.(?:parquet|npz)")
_ABANDONED = re.compile(rf"\.(.+)\.[0-9a-f]{{8}}{re.escape(PARTIAL)}")


@dataclass(frozen=True)
class RunFolder:
    root: Location

    def __str__(self) -> str:
        return str(self.root)

    @property
    def lock(self) -> Location:
        return self.root / _WORK / "lock"

    @property
    def plan(self) -> Location:
        """The record of the run that was begun last. `run.json` stays that of the last one to finish."""
        return self.root / _WORK / "plan.json"

    @property
    def is_complete(self) -> bool:
        return (self.root / SUCCESS).exists()

    def marker(self, shard: str) -> Location:
        return self.root / _MARKERS / f"{shard}.npz"

    def part(self, table: str, shard: str) -> Location:
        return self.root / table / f"{shard}.parquet"

    def owns(self, file: Location) -> bool:
        """Whether a file is a result, and so no input, even when the run folder lies among the inputs."""
        if not self.root.holds(file):
            return False
        return (file.parent == self.root and file.name in _RESULTS) or bool(_SHARD_FILE.fullmatch(file.name))

    def read_record(self, file: Location) -> dict[str, Any] | None:
        """`run.json` or the plan; None if it is missing or is some other program's."""
        try:
            record = json.loads(file.read()) if file.exists() else None
        except (ValueError, RecursionError, IsADirectoryError):
            return None
        if not isinstance(record, dict) or not {"format_version", "signature"} <= record.keys():
            return None
        if record["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{self}: a run folder of format {record['format_version']}, and this version of reorder knows "
                f"format {FORMAT_VERSION}. Upgrade reorder."
            )
        return record

    def last_begun(self) -> dict[str, Any] | None:
        return self.read_record(self.plan) or self.read_record(self.root / RECORD)

    def check_is_ours(self) -> None:
        """Refuse a folder in which a run would replace, or mix with, what no run wrote."""
        if self.root.exists() and not self.root.is_folder():
            raise InputError(f"{self}: this is a file, and --out names a folder. Choose another.")
        if self.last_begun() is None:
            taken = [name for name in _RESULTS if (self.root / name).exists()]
            taken += [f"{name}/" for name in DETAILS if (self.root / name).exists() and self._has_foreign(name)]
            if taken:
                raise InputError(
                    f"{self}: it is not a run folder, yet holds {taken[0]}, which a run would write. "
                    "Move that away, or choose another --out."
                )

    def _has_foreign(self, name: str) -> bool:
        folder = self.root / name
        return not folder.is_folder() or any(not _SHARD_FILE.fullmatch(file.name) for file in folder.files())

    def finished(self, tables: Collection[str]) -> set[str]:
        """The shards that have their marker, and their part of each of the `tables`."""
        return set.intersection(*({shard for _, shard in self._shard_files(name)} for name in (_MARKERS, *tables)))

    def _shard_files(self, name: str) -> Iterator[tuple[Location, str]]:
        for file in (self.root / name).files():
            if match := _SHARD_FILE.fullmatch(file.name):
                yield file, match[1]

    def prune(self, shards: Collection[str]) -> None:
        """Remove every other shard, markers first, and the files that a killed process left half written."""
        for name in (_MARKERS, *DETAILS, _WORK, ""):
            folder = self.root / name if name else self.root
            for file in folder.files():
                if abandoned := _ABANDONED.fullmatch(file.name):
                    if name or abandoned[1] in _RESULTS:
                        file.remove()
                elif name and (match := _SHARD_FILE.fullmatch(file.name)) and match[1] not in shards:
                    file.remove()
            if name in DETAILS:
                folder.remove_if_empty()

    def clear(self) -> None:
        """Remove what a run wrote, and nothing else."""
        for name in _RESULTS:
            (self.root / name).remove()
        self.prune(())


def write_json(file: Location, value: Any) -> None:
    file.write(json.dumps(value, indent=1).encode() + b"\n")


def parquet_bytes(table: pa.Table, **options: Any) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **options)
    return sink.getvalue()
