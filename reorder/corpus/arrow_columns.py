"""Arrow's columns to rows, for Parquet and Arrow files alike."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from reorder.corpus.columns import Columns
from reorder.corpus.rows import MAX_ROW_CHARACTERS, Batch, Items, Row, Skip
from reorder.corpus.source import Source
from reorder.errors import InputError, cause
from reorder.storage.retries import Refusal

BATCH_ROWS, BATCH_BYTES = 2048, 1 << 23
_TEXT = (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.binary_view(), pa.null())
_LISTS = (pa.ListType, pa.LargeListType, pa.FixedSizeListType, pa.ListViewType, pa.LargeListViewType)


@dataclass(frozen=True)
class _ArrowBlock:
    values: pa.Array
    encoding: str | None
    keeps_lists: bool

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> list[Row]:
        values = self.values[rows]
        if not isinstance(values.type, _LISTS):
            return self._rows(values)
        items = iter(self._rows(values.flatten()))
        if self.keeps_lists:
            items = ("" if item is Skip.NULL else item for item in items)
        lengths = pc.list_value_length(values).to_pylist()
        return [Skip.NULL if length is None else _list_row(list(itertools.islice(items, length))) for length in lengths]

    def _rows(self, values: pa.Array) -> list[Row]:
        if pa.types.is_dictionary(values.type):
            values = values.dictionary_decode()
        # Strings are UTF-8 by definition, so --encoding is for raw bytes, and for strings that prove not to be.
        given = [self.encoding] if self.encoding else []
        encodings = given if given and "binary" in str(values.type) else ["utf-8", *given]
        return [_row(value, encodings) for value in values.cast(pa.large_binary()).to_pylist()]


def _row(value: bytes | None, encodings: list[str]) -> Row:
    if value is None:
        return Skip.NULL
    for encoding in encodings:
        try:
            text = value.decode(encoding)
        except UnicodeDecodeError:
            continue
        return text if len(text) <= MAX_ROW_CHARACTERS else Skip.TOO_LONG
    return Skip.BAD_ENCODING


def _list_row(items: list[Row]) -> Row:
    """A null token leaves the sentence unknown, so the row is null."""
    texts = [item for item in items if isinstance(item, str)]
    if len(texts) < len(items):
        return Skip.NULL if Skip.NULL in items else next(item for item in items if isinstance(item, Skip))
    row = Items.of(texts)
    return row if len(row) <= MAX_ROW_CHARACTERS else Skip.TOO_LONG


def pick(schema: pa.Schema, source: Source) -> dict[str, str]:
    leaves = list(_leaves(schema))
    textual = [field.name for field in leaves if _holds_text(field.type)]
    return source.choice.pick(Columns(source.name, [field.name for field in leaves], textual))


def batch_of(records: pa.RecordBatch, picked: dict[str, str], source: Source) -> Batch:
    table = pa.Table.from_batches([records])
    while any(pa.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    encoding, keeps_lists = source.options.encoding, source.choice.keeps_lists
    return {flag: _ArrowBlock(table[name].chunk(0), encoding, keeps_lists) for flag, name in picked.items()}


@contextlib.contextmanager
def explained(place: str, format: str) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException, UnicodeDecodeError) as error:
        if isinstance(error, MemoryError | Refusal):
            raise
        raise InputError(
            f"{place}: the {format} file is corrupt or truncated ({cause(error)}). Write or copy it again."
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
