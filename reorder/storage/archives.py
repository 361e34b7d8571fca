"""Lists and reads the members of zip and tar archives. No member is written to disk under its own name."""

import contextlib
import functools
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import IO, BinaryIO, NamedTuple

from reorder.errors import InputError, cause
from reorder.storage.retries import Outage, Refusal
from reorder.storage.streams import CHUNK_BYTES

_DOCUMENT_MARKS = {"[Content_Types].xml", "mimetype"}  # Office's and OpenDocument's.
_ENCRYPTED = 1  # A bit among a zip member's flags.
# zipfile raises RuntimeError for a method of compression that it lacks.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
)


class Member(NamedTuple):
    size: int  # Unpacked, in bytes. Reading never gives more.
    chunks: Callable[[], Iterator[bytes]]


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar" and b"\0" in head[:257]


def is_document(members: dict[str, Member]) -> bool:
    """Whether a zip archive is one file to its user, as a workbook is."""
    return bool(_DOCUMENT_MARKS & members.keys())


def zip_members(stream: BinaryIO, name: str) -> dict[str, Member]:
    with _explained(name, "zip"):
        archive = zipfile.ZipFile(stream)
    entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise InputError(f"{name}: the zip archive has a password. Unpack it, and name what it holds.")
    listed = [(entry.filename, entry.file_size, functools.partial(archive.open, entry)) for entry in entries]
    return _members(listed, name, "zip")


def tar_members(stream: BinaryIO, name: str) -> dict[str, Member]:
    with _explained(name, "tar"):
        archive = tarfile.TarFile(fileobj=stream)
        entries = [entry for entry in archive if entry.isfile()]
        stream.seek(archive.offset)
        if stream.read(tarfile.BLOCKSIZE) != bytes(
            tarfile.BLOCKSIZE
        ):  # tarfile takes a cut between members for the end.
            raise EOFError("it has no end mark")
    listed = [(entry.name, entry.size, functools.partial(tarfile.ExFileObject, archive, entry)) for entry in entries]
    return _members(listed, name, "tar")


def _members(listed: Sequence[tuple[str, int, Callable[[], IO[bytes]]]], name: str, form: str) -> dict[str, Member]:
    def chunks(opener: Callable[[], IO[bytes]]) -> Iterator[bytes]:
        with _explained(name, form), opener() as stream:
            while chunk := stream.read(CHUNK_BYTES):
                yield chunk

    members = {}
    for path, size, opener in listed:
        path = posixpath.normpath(f"/{path}").lstrip("/")
        if path in members:
            raise InputError(f"{name}: it holds two files named {path}. Unpack it, and name the one to read.")
        members[path] = Member(size, functools.partial(chunks, opener))
    return members


@contextlib.contextmanager
def _explained(name: str, form: str) -> Iterator[None]:
    try:
        yield
    except (Outage, Refusal):
        raise
    except _DAMAGE as error:
        if isinstance(error.__context__, Refusal):  # zipfile takes any failure to read the index for damage.
            raise error.__context__ from None
        raise InputError(
            f"{name}: the {form} archive is truncated, damaged or of a rare kind ({cause(error)}). "
            "Copy it again, or unpack it with another tool."
        ) from None
