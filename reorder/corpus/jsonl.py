"""Reads one field of a JSON Lines file."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

from reorder.corpus.columns import USUAL_NAMES, choose_column, folded
from reorder.corpus.rows import Row, Skip
from reorder.errors import InputError

MAX_NESTING = 100
_ONE_ON_A_LINE = "JSON Lines has one whole value on each line; `jq -c '.[]'` makes that from an array."
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[][{}]')


class _Number(str):
    """A number, kept as it was written."""

    __slots__ = ()


_DECODER = json.JSONDecoder(parse_int=_Number, parse_float=_Number, parse_constant=lambda _: None, strict=False)


def looks_like_jsonl(line: str) -> bool:
    try:
        return line.lstrip().startswith('{"') and isinstance(_parse(line, "", 0), dict)
    except InputError:
        return False


def read_jsonl(blocks: Iterator[list[str]], name: str, wanted: str | None) -> Iterator[list[Row]]:
    """A row for each line. A line holds an object, or just the sentence as a string or a list of tokens."""
    column, count = "", 0
    for lines in blocks:
        values = [_parse(line, name, count + at) if line.strip() else "" for at, line in enumerate(lines, 1)]
        records = [dict(_fields(value)) if isinstance(value, dict) else value for value in values]
        count += len(lines)
        if not column and (objects := [record for record in records if isinstance(record, dict) and record]):
            column = _choose(objects, name, wanted)
        cells = [record.get(column) if isinstance(record, dict) else record for record in records]
        if (
            count == 1
            and isinstance(cells[0], list)
            and sum(" " in str(item) for item in cells[0]) > max(1, len(cells[0]) // 2)
        ):
            raise InputError(f"{name}, line 1: a list of sentences, not one sentence. {_ONE_ON_A_LINE}")
        yield list(map(_row, cells))


def _parse(line: str, name: str, number: int) -> Any:
    if line.count("[") + line.count("{") > MAX_NESTING:
        steps = ((token in "[{") - (token in "]}") for token in _STRING_OR_BRACKET.findall(line))
        if max(itertools.accumulate(steps)) > MAX_NESTING:
            raise InputError(
                f"{name}, line {number}: nested deeper than the limit of {MAX_NESTING} levels. Flatten it."
            )
    try:
        value = _DECODER.decode(line.lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        why = f"not valid JSON ({error.msg.lower()}, column {error.colno})"
    else:
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            return value
        why = "an array of objects, not one object"
    raise InputError(f"{name}, line {number}: {why}. {_ONE_ON_A_LINE}")


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _choose(records: list[dict[str, Any]], name: str, wanted: str | None) -> str:
    columns = list(dict.fromkeys(key for record in records for key in record))
    named = USUAL_NAMES if wanted is None else (folded(wanted),)
    with_text = {
        key
        for record in records
        for key, value in record.items()
        if type(value) is str or (isinstance(value, list) and value and type(value[0]) is str)
    }
    # A field that is named for the purpose may well be null in the first lines.
    textual = [key for key in columns if key in with_text or folded(key) in named]
    return choose_column(name, columns, textual, wanted)


def _row(value: Any) -> Row:
    if isinstance(value, str):
        return str(value)
    if value is None or (isinstance(value, list) and None in value):
        return Skip.NULL
    if isinstance(value, list) and all(isinstance(token, str) for token in value):
        return " ".join(value)
    return Skip.MALFORMED_ROW
