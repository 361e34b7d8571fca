"""Reads one column of a Parquet file in bounded memory, whatever the size of its row groups."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from reorder.corpus.columns import choose_column
from reorder.corpus.rows import MAX_ROW_CHARACTERS, Row, Skip
from reorder.errors import InputError, cause

MAGIC = b"PAR1"
_BATCH_ROWS = 2048
_BATCH_BYTES = 1 << 23
_TEXT = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view(), pa.null())
_LISTS = (pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType, pa.LargeListViewType)


@dataclass(frozen=True)
class _ArrowBlock:
    values: pa.Array
    encoding: str

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> list[Row]:
        values = self.values[rows]
        if isinstance(values.type, _LISTS):
            tokens = values.flatten().cast(pa.large_binary()).to_pylist()
            return [self._row(value) for value in _joined(tokens, pc.list_value_length(values).to_pylist())]
        return [self._row(value) for value in values.cast(pa.large_binary()).to_pylist()]

    def _row(self, value: bytes | None) -> Row:
        if value is None:
            return Skip.NULL
        try:
            text = value.decode(self.encoding)
        except UnicodeDecodeError:
            return Skip.BAD_ENCODING
        return text if len(text) <= MAX_ROW_CHARACTERS else Skip.TOO_LONG


def _joined(tokens: list[bytes], lengths: Iterable[int | None]) -> Iterator[bytes | None]:
    """Lists of tokens as sentences. A null token leaves the sentence unknown, so the row is null."""
    start = 0
    for length in lengths:
        words = tokens[start : start + (length or 0)]
        start += len(words)
        yield None if length is None or None in words else b" ".join(words)


class ParquetColumn:
    def __init__(self, stream: BinaryIO, name: str, wanted: str | None, encoding: str | None) -> None:
        self._name, self._encoding = name, encoding
        with self._explained():
            self._file = pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
            metadata = self._file.metadata
            self._groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
            leaves = list(_leaves(self._file.schema_arrow))
        self.group_rows: list[int] = [group.num_rows for group in self._groups]
        textual = [field.name for field in leaves if _holds_text(field.type)]
        # A writer with no rows to write may not know its columns either.
        self._column = choose_column(name, [f.name for f in leaves], textual, wanted) if metadata.num_rows else ""

    def blocks(self, first_group: int = 0) -> Iterator[_ArrowBlock]:
        for index in range(first_group, len(self._groups)):
            group = self._groups[index]
            if not group.num_rows:
                continue
            rows = max(1, min(_BATCH_ROWS, _BATCH_BYTES * group.num_rows // max(1, group.total_byte_size)))
            read = 0
            with self._explained(f", row group {index}"):
                for batch in self._file.iter_batches(rows, [index], [self._column], use_threads=False):
                    values = batch.column(0)
                    while pa.types.is_struct(values.type):
                        values = values.flatten()[0]
                    if pa.types.is_dictionary(values.type):
                        values = values.dictionary_decode()
                    read += len(values)
                    # Parquet's strings are UTF-8 by definition; only raw bytes can be in another encoding.
                    raw = "binary" in str(values.type)
                    yield _ArrowBlock(values, self._encoding if raw and self._encoding else "utf-8")
                if read != group.num_rows:
                    raise OSError(f"{read} rows where the footer says {group.num_rows}")

    @contextlib.contextmanager
    def _explained(self, place: str = "") -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
            if isinstance(error, MemoryError) or "AWS Error" in str(error):
                raise
            raise InputError(
                f"{self._name}{place}: the Parquet file is corrupt or truncated ({cause(error)}). "
                "Write or copy it again."
            ) from None


def _leaves(fields: Iterable[pa.Field]) -> Iterator[pa.Field]:
    """The columns, with the members of a struct named `struct.member`."""
    for field in fields:
        yield from _leaves(field.flatten()) if pa.types.is_struct(field.type) else [field]


def _holds_text(kind: pa.DataType) -> bool:
    if isinstance(kind, _LISTS):
        kind = kind.value_type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return kind in _TEXT
