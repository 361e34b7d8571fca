"""Converts KenLM's other binary forms to the probing one, once on each machine, and says when that is too costly."""

import contextlib
import logging
import math
import os
import shutil
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from reorder.errors import InputError, ReorderError, cause
from reorder.jit import Bytes
from reorder.lm import from_rest_costs, from_trie, probing
from reorder.lm.binary import Header, UnconvertibleError
from reorder.lm.contexts import marks_every_context
from reorder.lm.trial_bags import trial_bags
from reorder.lm.trie import read_trie
from reorder.lm.verification import Reading, agree, compiled_reading
from reorder.machine import available_memory
from reorder.storage import cache
from reorder.storage.locations import Location

log = logging.getLogger(__name__)
LIMIT_VARIABLE = "REORDER_CONVERT_GB"
_DEFAULT_LIMIT_GB = 2.0


class Copy(NamedTuple):
    file: Location
    suits_bags: bool  # Whether `probing.restrict` reads it as KenLM does. `contexts` says when it does not.


def size_limit() -> float:
    """The bytes of the largest copy that is made only for speed."""
    text = os.environ.get(LIMIT_VARIABLE) or str(_DEFAULT_LIMIT_GB)
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = math.nan
    if not gigabytes >= 0:
        raise InputError(f"{LIMIT_VARIABLE}={text}: not a size. Give gigabytes, such as 8, or 0 to convert nothing.")
    return gigabytes * 1e9


def converted_bytes(header: Header) -> int:
    """The size of the probing form's tables."""
    return _probing_header(header).tables()[-1].end


def past_limit(header: Header) -> str | None:
    """Why the model is too large to convert only for speed, if it is."""
    size, limit = converted_bytes(header), size_limit()
    if size <= limit:
        return None
    return f"its probing form would take {_amount(size)}, and the limit is {limit / 1e9:g} GB. {LIMIT_VARIABLE} sets it"


def converted(
    binary: Location, header: Header, name: str, original: Reading, reading_of: Callable[[Location], Reading]
) -> Copy:
    """The probing copy in the cache, which gets there only if it agrees with `original`, KenLM's reading of `binary`.

    `reading_of` gives KenLM's reading of another file.
    Raises `DamagedError`, or `UnconvertibleError` with the reason.
    """
    try:
        stem = f"{cache.remembered_digest(binary)}.probing"
        refusal = cache.cached(f"{stem}.refused")
        unmarked = cache.cached(f"{stem}.unmarked")

        def write(stream: BinaryIO) -> None:
            if refusal.exists():
                raise UnconvertibleError(refusal.read().decode())
            _check_room(header, refusal.parent)
            log.info(f"Converting {name} to the probing form ({_amount(converted_bytes(header))}), once.")
            try:
                suits_bags = _write_checked(binary.mapped(binary.size()), header, original, reading_of, stream)
            except UnconvertibleError as error:  # The fault is in the content, so another try would be wasted.
                reason = f"{error}. Give its ARPA file, or a probing binary"
                with contextlib.suppress(OSError):
                    refusal.write(reason.encode())
                raise UnconvertibleError(reason) from None
            if not suits_bags:
                unmarked.write(b"")

        file = cache.once(f"{stem}.klm", write)
        return Copy(file, not unmarked.exists())
    except (ReorderError, OSError) as error:
        raise UnconvertibleError(cause(error)) from None
    except MemoryError:
        raise UnconvertibleError("memory ran out in converting it. Free some, or give a probing binary") from None


def _probing_header(header: Header) -> Header:
    if header.is_trie:
        return Header(header.counts, has_words=header.has_words)
    return header._replace(form="probing")


def _check_room(header: Header, folder: Location) -> None:
    size = converted_bytes(header)
    # The copy is of use only if it stays in memory.
    needed = max(size, from_trie.working_bytes(_probing_header(header)) if header.is_trie else 0)
    if needed > (free := available_memory()):
        raise UnconvertibleError(
            f"its probing form needs {_amount(needed)} of memory, and {_amount(free)} is free. "
            "Free some, or use a smaller model"
        )
    if size > (free := shutil.disk_usage(folder.path).free):
        raise UnconvertibleError(
            f"its probing form needs {_amount(size)} in {folder}, which has {_amount(free)}. "
            "Free some space, or set REORDER_CACHE"
        )


def _write_checked(
    content: Bytes, header: Header, original: Reading, reading_of: Callable[[Location], Reading], stream: BinaryIO
) -> bool:
    """Gives whether `probing.restrict` can read the copy."""
    layout = _probing_header(header)
    trie = read_trie(content, header) if header.is_trie else None
    if trie:
        from_trie.write_trie(trie, layout, stream)
        spellings = trie.spellings
    else:
        from_rest_costs.write_without_rest_costs(content, layout, stream)
        spellings = content[from_rest_costs.tables_end(header) :] if header.has_words else content[:0]
    stream.flush()

    written = Location(stream.name)
    tables = probing.map_tables(written, layout)
    suits_bags = trie is None or marks_every_context(trie, tables)
    readings = [reading_of(written)]
    if suits_bags:
        readings.append(compiled_reading(tables))
    if not agree(original, readings, trial_bags(tables, spellings, trie)):
        raise UnconvertibleError("its probing copy does not score as KenLM scores the original")
    return suits_bags


def _amount(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
