"""For the commands that answer a row at a time: from one file or a pipe, or with --out from a corpus on Ray."""

import sys
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from reorder.cli.terminal import say, show
from reorder.errors import InputError
from reorder.options import flag

if TYPE_CHECKING:
    from reorder.storage.locations import Location


def the_one_file(files: list[str] | None, options_for_ray: Collection[str]) -> str | None:
    """Of a command without --out."""
    if options_for_ray:
        raise InputError(f"{flag(min(options_for_ray))} is for a run on Ray. Give --out as well.")
    if len(files or ()) > 1:
        raise InputError("Give one file, or --out for several.")
    return files[0] if files else None


def file_or_standard_input(file: str | None) -> "Location | None":
    from reorder.storage.locations import Location

    if file not in (None, "-"):
        return Location.of(str(file))
    if sys.stdin is None:
        raise InputError("Standard input is closed. Name a file.")
    if sys.stdin.isatty():
        say("Reading from the terminal: type a line at a time, and Ctrl-D to end.")
    return None


def show_rows(record: dict[str, Any], done: str, out: str) -> None:
    from reorder.batch.rows import skips_in_words
    from reorder.storage.locations import Location

    rows = record["rows"]
    counted = f"{done.capitalize()} {rows[done]:,} of {rows['read']:,} rows into {Location.of(out)}/sentences."
    show(f"{counted} {skips_in_words(rows['skipped'])}".rstrip())
