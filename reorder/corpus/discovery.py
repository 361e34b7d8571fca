"""Turns the files, folders and globs that a user names into a list of files."""

import glob
import logging
import os
import re
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from typing import NamedTuple

from reorder.corpus.locations import Location, PathLike
from reorder.corpus.reader import FORMAT_OF_SUFFIX, suffix
from reorder.errors import InputError, cause

log = logging.getLogger(__name__)
_WILDCARD = re.compile(r"[*?[]")
_NOTES = re.compile(r"(readme|licen[cs]e|copying|dataset_infos?)(\.|$)", re.IGNORECASE)


class InputFile(NamedTuple):
    location: Location
    label: str  # The path below the folder that was named: it stays the same when the corpus moves.


def find_files(inputs: Iterable[PathLike], exclude: Callable[[Location], bool] = lambda _: False) -> list[InputFile]:
    """Each file once, in the order named and then by name. `exclude` applies within folders and globs."""
    found: dict[Location, InputFile] = {}
    for given in inputs:
        location = Location.of(given)
        try:
            files = _expand(location, _literal_start(given, location), exclude)
        except UnicodeError:
            raise InputError(f"{location}: it holds a file whose name is not valid UTF-8. Rename that file.") from None
        except OSError as error:
            raise InputError(f"{location}: cannot be listed: {cause(error)}. Check the path and its rights.") from None
        for file in files:
            found.setdefault(_identity(file.location), file)
    return list(found.values())


def _identity(location: Location) -> Location:
    return Location(os.path.realpath(location.path)) if location.is_local else location


def _literal_start(given: PathLike, location: Location) -> int:
    """How much of the path is the working directory, in which a bracket is no wildcard."""
    relative = location.is_local and not os.path.isabs(os.path.expanduser(given))
    return len(os.path.commonpath([os.getcwd(), location.path])) if relative else 0


def _expand(location: Location, literal: int, exclude: Callable[[Location], bool]) -> list[InputFile]:
    if location.is_folder():
        base, files = location, _in_folder(location, exclude)
    elif location.exists():
        return [InputFile(location, location.name)]
    elif wildcard := _WILDCARD.search(location.path, literal):
        base = Location(location.path[: wildcard.start()], location.root, location.query).parent
        files = []
        for match in _matches(location, base):
            if not _is_hidden(match, base) and not exclude(match):
                files += _in_folder(match, exclude) if match.is_folder() else [match]
    else:
        raise InputError(f"{location}: no such file or folder. Check the path.")
    if not files:
        raise InputError(f"{location}: no sentence files found. Name Parquet, text, CSV, TSV or JSON Lines files.")
    return [InputFile(file, _below(file, base)) for file in files]


def _below(file: Location, base: Location) -> str:
    return file.path[len(base.path) :].lstrip("/")


def _is_hidden(file: Location, base: Location) -> bool:
    """Dot files, Office's lock files, and Hadoop's `_SUCCESS` and `_temporary`; a partition like `_day=1` is data."""
    parts = _below(file, base).split("/")
    return any(part.startswith((".", "~$")) or (part.startswith("_") and "=" not in part) for part in parts)


def _matches(pattern: Location, base: Location) -> list[Location]:
    if pattern.is_local:
        found = glob.glob(_below(pattern, base), root_dir=base.path, recursive=True)
        return [base / path.rstrip("/") for path in sorted(found)]
    wanted = _below(pattern, base).split("/")
    return [file for file in base.files(recursive=True) if _fits(_below(file, base).split("/"), wanted)]


def _fits(parts: list[str], wanted: list[str]) -> bool:
    """Whether a path, or a folder that holds it, matches a glob."""
    if not wanted or not parts:
        return not wanted
    if wanted[0] == "**":
        return _fits(parts, wanted[1:]) or _fits(parts[1:], wanted)
    return fnmatchcase(parts[0], wanted[0]) and _fits(parts[1:], wanted[1:])


def _in_folder(folder: Location, exclude: Callable[[Location], bool]) -> list[Location]:
    files = [
        file
        for file in folder.files(recursive=True)
        if not (_is_hidden(file, folder) or _NOTES.match(file.name) or exclude(file))
    ]
    # Hive and Spark write files with no suffix. A folder of `corpus.en` and the like is taken whole.
    known = {file for file in files if suffix(file.name) in FORMAT_OF_SUFFIX or not suffix(file.name)}
    if not known:
        return files
    if others := [file for file in files if file not in known]:
        log.warning(
            f"{folder}: left out {len(others)} of {len(files)} files for their suffix, such as {others[0].name}. "
            "Name a file, or use a glob, to read it."
        )
    return sorted(known)
