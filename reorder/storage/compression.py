"""Packed files: reading undoes compression and archives whatever the file is called, and writing goes by its name."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from reorder.errors import InputError, cause
from reorder.storage import archives
from reorder.storage.discovery import data_files, listed, preferred
from reorder.storage.retries import Refusal
from reorder.storage.streams import CHUNK_BYTES, Content

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# A file is refused if it unpacks to more than both. Real text unpacks to 3 to 10 times its size.
MAX_UNPACKED_BYTES, MAX_RATIO = 256_000_000, 200
MAX_LAYERS = 4
_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd", ".zip", ".tar", ".tgz")
_FORMS: dict[str, tuple[re.Pattern[bytes], Any]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
    "Zstandard": (re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), zstd.open),
}
_UNSUPPORTED = {b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR", b"\x04\x22\x4d\x18": "LZ4", b"\x1f\x9d": "compress (.Z)"}
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zstd.ZstdError)
Select = Callable[[str, list[str]], list[str]]  # From an archive's name and its files, those to read.


def suffix(name: str) -> str:
    """The suffix that tells the format: `.csv` for `a.CSV.gz`. For `a.zip` it is `.zip`, and for `a.gz` none."""
    stem, last = os.path.splitext(name.lower())
    while last in _SUFFIXES:
        stem, inner = os.path.splitext(stem)
        if not inner and last in (".zip", ".tar", ".tgz"):
            break
        last = inner
    return last


def contents(stream: BinaryIO, name: str, live: bool, select: Select) -> Iterator[Content]:
    """The file unpacked, or each selected member of an archive. Read each before asking for the next."""
    content = Content.of_pipe(stream, name) if live else Content.of_file(stream, name)
    return _Unpacker(name, select).contents(content, 0)


def chunks(stream: BinaryIO, name: str, live: bool = False, suffixes: tuple[str, ...] = ()) -> Iterator[bytes]:
    """The content. An archive must hold one file, or one with any of the `suffixes`.

    A `live` stream gives what has arrived instead of waiting for a whole chunk.
    """

    def only_file(archive: str, paths: list[str]) -> list[str]:
        found = preferred(paths, lambda path: suffix(path) in suffixes)
        if len(found) > 1:
            raise InputError(f"{archive}: it holds several files: {listed(found)}. Unpack it, and name one.")
        return found

    for content in contents(stream, name, live, only_file):
        yield from filter(None, content.chunks)


class _Unpacker:
    """Takes off one layer after another, and counts what they all give against the bytes that were read."""

    def __init__(self, name: str, select: Select) -> None:
        self._name, self._select = name, select
        self._packed = self._unpacked = 0

    def contents(self, content: Content, depth: int) -> Iterator[Content]:
        for magic, what in _UNSUPPORTED.items():
            if content.head.startswith(magic):
                raise InputError(f"{content.name}: this is packed with {what}. Unpack it, or use gzip, zstd or zip.")
        form = next((form for form, (magic, _) in _FORMS.items() if magic.match(content.head)), None)
        if not (form or archives.is_zip(content.head) or archives.is_tar(content.head)):
            yield content
        elif depth == MAX_LAYERS:
            raise InputError(f"{self._name}: packed more than the limit of {MAX_LAYERS} times over. Unpack it.")
        elif form:
            packed = Content.of_chunks(content.chunks if depth else self._counted(content.chunks), content.name)
            self._try_out(packed.head[:CHUNK_BYTES], form)
            yield from self.contents(Content.of_chunks(self._decompressed(packed, form), content.name), depth + 1)
        else:
            yield from self._members(content, depth)

    def _members(self, content: Content, depth: int) -> Iterator[Content]:
        is_zip = archives.is_zip(content.head)
        with content.seekable() as stream:
            size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
            members = (archives.zip_members if is_zip else archives.tar_members)(stream, content.name)
            # The members take the place of the archive, which is counted already if it was itself unpacked.
            self._packed += 0 if depth else size
            self._add(max(0, sum(member.size for member in members.values()) - (size if depth else 0)))
            if is_zip and archives.is_document(members):
                stream.seek(0)
                yield Content.of_file(stream, content.name)
                return
            paths = data_files(sorted(members))
            if not paths:
                raise InputError(f"{content.name}: the archive holds no file, or only notes. Check what was packed.")
            for path in self._select(content.name, paths):
                yield from self.contents(Content.of_chunks(members[path].chunks(), f"{content.name}/{path}"), depth + 1)

    def _counted(self, packed: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in packed:
            self._packed += len(chunk)
            yield chunk

    def _decompressed(self, packed: Content, form: str) -> Iterator[bytes]:
        try:
            with _FORMS[form][1](packed.stream()) as unpacked:
                while chunk := unpacked.read(CHUNK_BYTES):
                    self._add(len(chunk))
                    yield chunk
        except EOFError:
            raise InputError(f"{packed.name}: the {form} file is truncated. Copy or download it again.") from None
        except Refusal:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{packed.name}: the {form} file is damaged ({cause(error)}). Copy or download it again."
            ) from None

    def _try_out(self, head: bytes, form: str) -> None:
        """Unpack the first chunk and keep nothing, so that a bomb is refused before any of it is worked on."""
        size = 0
        with contextlib.suppress(EOFError, *_DAMAGE), _FORMS[form][1](io.BytesIO(head)) as unpacked:
            while chunk := unpacked.read(CHUNK_BYTES):
                size += len(chunk)
                self._check(self._unpacked + size)

    def _add(self, size: int) -> None:
        self._unpacked += size
        self._check(self._unpacked)

    def _check(self, unpacked: int) -> None:
        if unpacked > max(MAX_UNPACKED_BYTES, MAX_RATIO * self._packed):
            raise InputError(
                f"{self._name}: it unpacks past the limit, to over {MAX_UNPACKED_BYTES / 1e6:g} MB and over "
                f"{MAX_RATIO} times its size. If you trust it, unpack it yourself."
            )


def packing(stream: BinaryIO, name: str) -> contextlib.AbstractContextManager[Any]:
    """`stream`, compressed as the suffix of `name` asks. The levels favour speed, and the bytes repeat exactly."""
    if name.endswith(".gz"):
        return gzip.GzipFile("", "wb", 3, stream, mtime=0)
    if name.endswith(".bz2"):
        return bz2.BZ2File(stream, "wb")
    if name.endswith(".xz"):
        return lzma.LZMAFile(stream, "wb", preset=1)
    if name.endswith(".zst"):
        return zstd.ZstdFile(stream, "wb")
    return contextlib.nullcontext(stream)
