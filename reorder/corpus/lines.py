"""Bytes to lines of text: finds the encoding, and takes any line ends."""

import codecs
import itertools
import logging
import re
from collections.abc import Iterable, Iterator

from reorder.corpus.rows import MAX_ROW_CHARACTERS
from reorder.errors import InputError

log = logging.getLogger(__name__)

# A byte that does not decode becomes this lone surrogate, which no valid text holds. Tokenising skips its row.
UNDECODED = "\udcff"
codecs.register_error("reorder.mark", lambda error: (UNDECODED, error.end))

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "gb18030", "cp949", "cp950"]
_LINE_END = re.compile(r"\r\r?\n|\r")  # Python's csv module writes \r\r\n on Windows when misused.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE = 1 << 16


def read_lines(chunks: Iterable[bytes], name: str, encoding: str | None) -> Iterator[list[str]]:
    """Blocks of lines without their ends. A line is given as soon as its end has arrived."""
    unfinished, count, after_return = "", 0, False
    for text in filter(None, _decode(iter(chunks), name, encoding)):
        if count == 0 and len(_CONTROL.findall(text[:_SAMPLE])) > max(8, min(len(text), _SAMPLE) // 20):
            raise InputError(f"{name}: this is binary data, not text. Save it as UTF-8, or give --encoding.")
        if after_return:  # The line's end was cut in two between chunks.
            text = text[2:] if text.startswith("\r\n") else text.removeprefix("\n")
        after_return = text.endswith("\r")
        if "\r" in text:
            text = _LINE_END.sub("\n", text[:-1] if text.endswith("\r\r") else text)
        lines = (unfinished + text).split("\n")
        if len(unfinished) + len(text) > MAX_ROW_CHARACTERS and max(map(len, lines)) > MAX_ROW_CHARACTERS:
            line = count + 1 + next(at for at, line in enumerate(lines) if len(line) > MAX_ROW_CHARACTERS)
            raise InputError(
                f"{name}, line {line}: longer than the limit of {MAX_ROW_CHARACTERS:,} characters. "
                "Put one sentence on each line."
            )
        unfinished = lines.pop()
        count += len(lines)
        if lines:
            yield lines
    if unfinished := unfinished.removesuffix("\x1a"):  # DOS ends a file with Ctrl-Z.
        yield [unfinished]


def _decode(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[str]:
    head = next(chunks, b"")
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if not marked and encoding and codecs.lookup(encoding).name in ("utf-16", "utf-32"):
        encoding = _unmarked_utf16(head) or f"{codecs.lookup(encoding).name}-le"
    encoding = marked or encoding or _unmarked_utf16(head)
    # ASCII reads the same in UTF-8 and in every code page, so the choice waits for the first other byte.
    while encoding is None and head:
        if head.isascii():
            yield head.decode("ascii")
            head = next(chunks, b"")
            continue
        if not head[-1:].isascii():  # A character may be cut in two.
            head += next(chunks, b"")
        encoding = _utf8_or_code_page(head, name)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")("reorder.mark")
    for chunk in itertools.chain([head], chunks):
        yield decoder.decode(chunk)
    yield decoder.decode(b"", final=True)


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, spaces and line ends put a zero byte on one side of a pair, in any script."""
    head = head[:_SAMPLE]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) < max(3, len(head) // 50) or min(even, odd) * 2 > max(even, odd):
        return None
    codec = "utf-16-be" if even > odd else "utf-16-le"
    text = head.decode(codec, "ignore")
    breaks, break_bytes = (text.count(" ") + text.count("\n")), head.count(b" ") + head.count(b"\n")
    return codec if breaks * 4 >= break_bytes else None


def _utf8_or_code_page(head: bytes, name: str) -> str:
    text = codecs.getincrementaldecoder("utf-8")("reorder.mark").decode(head, final=len(head) < _SAMPLE)
    invalid = text.count(UNDECODED)
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    if invalid <= valid:
        return "utf-8"
    codec = _code_page(b"\n".join(line for line in head.splitlines() if not line.isascii())[:_SAMPLE])
    example = re.search(r"[^\s\x00-\x1f]{0,20}[^\x00-\x7f][^\s\x00-\x1f]{0,20}", head.decode(codec, "replace"))
    log.warning(
        f"{name}: not UTF-8; assumed the Windows code page {codec}, which reads {example and example[0]!r}. "
        "If that is wrong, give --encoding."
    )
    return codec


def _code_page(sample: bytes) -> str:
    """Latin script has accented letters here and there; other scripts have whole runs of high bytes."""
    high = len(sample) - len(sample.decode("ascii", "ignore"))
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) * 3 < high:
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return guess.encoding if guess else "cp1252"
