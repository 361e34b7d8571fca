"""Reads one column of a CSV or TSV file, working out its separator, quoting and header from the first lines."""

import csv
import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reorder.corpus.columns import USUAL_NAMES, choose_column, folded
from reorder.corpus.rows import MAX_ROW_CHARACTERS, Row, Skip
from reorder.errors import InputError

log = logging.getLogger(__name__)
_SEPARATORS = ",;\t|"
_ONE_COLUMN = "\x1f"  # A separator that text does not hold, so that a line is one field, commas and all.
_SAMPLE_LINES = 1000
_TITLE_ROWS = 30
_BLOCK_ROWS = 4096
_BLOCK_CHARACTERS = 1 << 20


class _Layout(NamedTuple):
    separator: str
    quoted: bool
    first: int  # The number of records before the data.
    fields: int
    column: int


def header_separator(lines: list[str], wanted: str | None) -> str | None:
    """For a file that is not named as a table but starts like one, as a spreadsheet's "Unicode text" does."""
    for line in lines[:_TITLE_ROWS]:
        cells = [cell.strip('"') for cell in line.split("\t")]
        if sum(map(bool, cells)) > 1 and _names_column(cells, wanted):
            return "\t"
    # Prose has a space after its commas; "text, sentence and context" is no header.
    cells = [cell.strip('"') for cell in re.split(r"[,;](?! )", next(filter(str.strip, lines), ""))]
    return (
        ","
        if len(cells) > 1 and _names_column(cells, wanted) and max(len(cell.split()) for cell in cells) <= 3
        else None
    )


def read_delimited(blocks: Iterator[list[str]], name: str, wanted: str | None, usual: str) -> Iterator[list[Row]]:
    """A row for each record below the header. `usual` is the separator that the file's name suggests."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_CHARACTERS))
    head: list[str] = []
    size = 0
    for block in blocks:
        head += block
        size += sum(map(len, block))
        if len(head) >= _SAMPLE_LINES or size > 8 * _BLOCK_CHARACTERS:
            break
    if not any(line.strip() for line in head):
        return
    layout = _find_layout(head[:_SAMPLE_LINES], name, wanted, usual)
    lines = itertools.chain(head, itertools.chain.from_iterable(blocks))
    rows: list[Row] = []
    size = 0
    for record in itertools.islice(_records(lines, layout.separator, layout.quoted, name), layout.first, None):
        if not any(map(str.strip, record)):
            rows.append("")
        elif len(record) <= layout.column or (len(record) > layout.fields and _is_spilt(record, layout)):
            rows.append(Skip.MALFORMED_ROW)
        else:
            rows.append(record[layout.column])
            size += len(record[layout.column])
        if len(rows) == _BLOCK_ROWS or size > _BLOCK_CHARACTERS:
            yield rows
            rows, size = [], 0
    if rows:
        yield rows


def _is_spilt(record: list[str], layout: _Layout) -> bool:
    """Whether a separator in the text has cut a cell in two. Empty cells at the end are harmless if nothing was cut."""
    return any(map(str.strip, record[layout.fields :])) or record[layout.column + 1].startswith(" ")


def _records(lines: Iterable[str], separator: str, quoted: bool, name: str) -> Iterator[list[str]]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if not quoted or '"' not in line:
            # A doubled quote in a wrapped cell is a spreadsheet's work, even where the first lines showed none.
            cells = line.split(separator)
            yield [_unwrapped(cell) if '""' in cell else cell for cell in cells] if '""' in line else cells
            continue
        taken = [line]
        try:
            yield next(csv.reader(_continued(taken, numbered), delimiter=separator, strict=True, skipinitialspace=True))
        except csv.Error:
            if len(taken) > 1 or not _closes(line, separator):
                raise InputError(
                    f"{name}, line {number}: a quote opens here and does not close at the end of a field within "
                    f'{MAX_ROW_CHARACTERS:,} characters. Close it, and write a quote inside a field as "".'
                ) from None
            yield _typed_by_hand(line, separator)


def _continued(taken: list[str], numbered: Iterator[tuple[int, str]]) -> Iterator[str]:
    """A record's first line, then as many more as the parser asks for, up to the limit."""
    yield taken[0] + "\n"
    size = len(taken[0])
    for _, line in numbered:
        taken.append(line)
        size += len(line) + 1
        if size > MAX_ROW_CHARACTERS:
            return
        yield line + "\n"


def _closes(line: str, separator: str) -> bool:
    return len(list(csv.reader([line, ""], delimiter=separator, skipinitialspace=True))) == 2


def _typed_by_hand(line: str, separator: str) -> list[str]:
    """The fields of a line like `1,"Yes," he said`, where quotes that do not wrap a whole field are text."""
    mark = re.escape(separator)
    fields = re.findall(rf'(?:^|{mark})((?:"[^"]*+"|[^{mark}])*+)', line)
    return list(map(_unwrapped, fields))


def _unwrapped(cell: str) -> str:
    match = re.fullmatch(r'\s*"((?:[^"]|"")*+)"\s*', cell)
    return match[1].replace('""', '"') if match else cell


def _quotes_are_syntax(lines: list[str], separator: str) -> bool:
    """For TSV. Corpus tools write quotes as plain text, while a spreadsheet wraps every cell that holds one."""
    rows = [line.split(separator) for line in lines]
    widths, cells = [len(row) for row in rows[1:] if any(row)], [cell for row in rows for cell in row if '"' in cell]
    wrapped = [re.fullmatch(r'"(?:[^"]|"")*+"', cell) for cell in cells]
    if all(wrapped):
        return bool(cells)
    # Otherwise a quoted cell must hold a line break or a tab, and reading it so must make the table more even.
    records = _quoted_records(lines, separator)
    is_even = len({len(record) for record in records[1:] if any(record)}) == 1
    return is_even and len(set(widths)) > 1


def _sample(lines: list[str], separator: str, usual: str) -> tuple[list[list[str]], bool]:
    """The first records, and whether quotes are syntax."""
    is_tsv = separator == "\t" or (separator == _ONE_COLUMN and usual == "\t")
    if is_tsv and not _quotes_are_syntax(lines, separator):
        return [line.split(separator) for line in lines], False
    return _quoted_records(lines, separator), True


def _quoted_records(lines: list[str], separator: str) -> list[list[str]]:
    records = []
    try:
        for record in _records(lines, separator, True, ""):
            records.append(record)
    except InputError:  # The sample may end inside a field. A real fault is reported when the data is read.
        pass
    return records


def _names_column(record: list[str], wanted: str | None) -> bool:
    names = USUAL_NAMES if wanted is None else (folded(wanted),)
    return any(folded(cell) in names for cell in record)


def _usual_width(records: list[list[str]]) -> tuple[int, float]:
    """The most common number of fields, and the share of the records that have it."""
    widths = Counter(len(record) for record in records if any(map(str.strip, record)))
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    return width, widths[width] / max(1, widths.total())


def _is_below_titles(records: list[list[str]], at: int) -> bool:
    """Whether a record can be the header. One with a full row above it is data that happens to say `text`."""
    filled = [sum(map(bool, map(str.strip, record))) for record in records[: at + 1]]
    if filled[at] == 1:
        return sum(filled[:at]) <= 2
    return not any(
        len(record) == len(records[at]) == count for record, count in zip(records[:at], filled, strict=False)
    )


def _find_layout(lines: list[str], name: str, wanted: str | None, usual: str) -> _Layout:
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])
    separators = [declared[1]] if declared else list(dict.fromkeys(usual + _SEPARATORS))
    samples = {separator: _sample(lines, separator, usual) for separator in [*separators, _ONE_COLUMN]}
    by_number = wanted is not None and wanted.isdecimal()

    # Best of all is a header that names the column: first one as wide as the data, then any.
    headers = [
        (len(record) != _usual_width(records[at:])[0] or sum(map(bool, record)) == 1, at, rank, separator)
        for rank, (separator, (records, _)) in enumerate(samples.items())
        for at, record in enumerate(records[:_TITLE_ROWS])
        if not by_number and _names_column(record, wanted) and (len(record) > 1 or separator == _ONE_COLUMN)
        if _is_below_titles(records, at)
    ]
    if headers:
        _, at, _, separator = min(headers)
        records, quoted = samples[separator]
        header = [cell.strip() for cell in records[at]]
        column = header.index(choose_column(name, header, header, wanted))
        return _Layout(separator, quoted, at + 1, len(header), column)

    shapes = {separator: _usual_width(samples[separator][0]) for separator in separators}
    tabular = [separator for separator, (width, share) in shapes.items() if width > 1 and share >= 0.6]
    separator = max(tabular, key=lambda separator: shapes[separator][1], default=_ONE_COLUMN)
    return _unnamed_layout(separator, *samples[separator], name, wanted, skip=bool(declared))


def _has_letters(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not re.fullmatch(r"\s*[-+]?[\d.]+e[-+]?\d+\s*", cell, re.IGNORECASE)


def _unnamed_layout(
    separator: str, records: list[list[str]], quoted: bool, name: str, wanted: str | None, skip: bool
) -> _Layout:
    """For a table with no header, or with one that does not name the sentences' column as usual."""
    fields = _usual_width(records)[0]
    full = [at for at, record in enumerate(records) if at >= skip and len(record) == fields and any(record)]
    if not full:
        raise InputError(f"{name}: no rows of a table found at the top of the file. Check its quotes and separators.")
    # A spreadsheet pads a title with empty cells.
    first = next((at for at in full[:_TITLE_ROWS] if any(records[at][1:])), full[0])
    top, body = records[first], [records[at] for at in full if at > first] or [records[first]]
    textual = [at for at in range(fields) if any(_has_letters(record[at]) for record in body)] or [0][: fields == 1]
    numeric = [at for at in range(fields) if at not in textual and any(record[at].strip() for record in body)]
    if numeric:
        is_header = any(_has_letters(top[at]) or not top[at].strip() for at in numeric)
    else:
        is_header = len(full) > 1 and all(len(cell.split()) <= 1 for cell in top)
    names = [cell.strip() if is_header and cell.strip() else str(at + 1) for at, cell in enumerate(top)]
    if wanted is not None and wanted.isdecimal() and 1 <= int(wanted) <= fields:
        column = int(wanted) - 1
    else:
        column = names.index(choose_column(name, names, [names[at] for at in textual], wanted))
    if is_header and not numeric:
        log.warning(f"{name}: took {names[column]!r} for a header, not a sentence. Name it with --column to confirm.")
    if not is_header and not numeric:
        log.warning(f"{name}: found no header, so {top[column][:40]!r} is read as a sentence. A header can be `text`.")
    if not is_header and fields > 1 and any(len(record) == 1 and record[0].strip() for record in records[first:]):
        raise InputError(
            f"{name}: some lines have {separator!r} and others do not, and there is no header. "
            "If each line is a sentence, give --input-format text; if not, add a header."
        )
    return _Layout(separator, quoted, first + 1 if is_header else int(skip), fields, column)
