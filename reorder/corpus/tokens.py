"""A row's text to its units: single words, or phrases whose words are joined by a space."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import regex

from reorder.corpus.options import ReadOptions
from reorder.corpus.rows import Row, Skip

BEGIN, END, UNKNOWN = "<s>", "</s>", "<unk>"

_SURROGATE = re.compile("[\ud800-\udfff]")
_MARKER = re.compile("</?s>")
_ASCII_TOKEN = re.compile(r"[^ \t\n\r\v\f]+")
_PROSE_TOKEN = regex.compile(
    r"""</?s> | <unk> | <UNK>
    | (?:\p{L}\.){2,}+            # U.S.
    | \d++(?:[.,:]\d++)++\w*+     # 1,000.5 and 10:30
    | \w++(?:['-]\w++)*+          # don't, well-known
    | \.{2,} | -{2,} | (?=\S)\X""",
    regex.VERBOSE,
)
_STRAIGHT = str.maketrans("‘’‚‛ʼ“”„‟‐‑", "'''''\"\"\"\"--", "\N{SOFT HYPHEN}")
_PUNCTUATION = regex.compile(r"[\p{P}`]+")
_BRACKET_OR_TEXT = re.compile(r"[][]|(?:\\[][\\]|[^][])++")
_ESCAPED = re.compile(r"\\([][\\])")


def is_undecoded(text: str) -> bool:
    return not text.isascii() and bool(_SURROGATE.search(text))


def _normalised(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\N{ZERO WIDTH SPACE}", " ").replace("\ufeff", ""))


def _is_tokenised(text: str) -> bool:
    """No white space but the plain space is printable, and neither is anything that is dropped or refused."""
    has_single_spaces = text[:1] not in " " and text[-1] != " " and "  " not in text
    return has_single_spaces and "s>" not in text and text.isprintable() and unicodedata.is_normalized("NFC", text)


_SPLITTERS: dict[str, Callable[[str], list[str]]] = {
    "whitespace": lambda text: _normalised(text).split(),
    "ascii": _ASCII_TOKEN.findall,
    "words": lambda text: _PROSE_TOKEN.findall(" ".join(_normalised(text).translate(_STRAIGHT).split())),
}


@dataclass(frozen=True)
class Tokenizer:
    mode: str = "whitespace"
    lowercase: bool = False
    drop_punctuation: bool = False
    phrases: bool = False

    @classmethod
    def of(cls, options: ReadOptions) -> "Tokenizer":
        return cls(options.tokenize, options.lowercase, options.drop_punctuation, getattr(options, "phrases", False))

    def __call__(self, row: Row) -> list[str] | Skip:
        if isinstance(row, Skip):
            return row
        if "\0" in row:
            return Skip.NUL_CHARACTER
        if is_undecoded(row):
            return Skip.BAD_ENCODING
        if self.lowercase:
            row = row.lower()
        has_markers = "s>" in row
        if has_markers:
            row = _MARKER.sub(r" \g<0> ", row)  # It may be stuck to a word.
        units = self._with_phrases(row) if self.phrases else self.words(row)
        if has_markers and isinstance(units, list):
            units = without_markers(units)
        return units or Skip.EMPTY

    def joined(self, row: Row) -> str | Skip:
        """The units with a space between them. Most rows of a tokenised corpus are that already, and are not split."""
        if self._only_splits and isinstance(row, str) and _is_tokenised(text := row.lower() if self.lowercase else row):
            return text
        units = self(row)
        return units if isinstance(units, Skip) else " ".join(units)

    @functools.cached_property
    def _only_splits(self) -> bool:
        return self.mode != "words" and not (self.drop_punctuation or self.phrases)

    def of_tokens(self, tokens: Iterable[str | Iterable[str]]) -> list[str] | Skip:
        """The units of a list of tokens, in which a nested list, or a token with spaces, is a phrase."""
        texts = [token if isinstance(token, str) else " ".join(token) for token in tokens]
        whole = replace(self, phrases=False)(" ".join(texts))
        if isinstance(whole, Skip):
            return whole
        texts = [_MARKER.sub(" ", text.lower() if self.lowercase else text) for text in texts]
        units = [" ".join(self.words(text)) for text in texts]
        return [unit for unit in units if unit]

    def words(self, text: str) -> list[str]:
        words = _SPLITTERS[self.mode](text)
        return [word for word in words if not _PUNCTUATION.fullmatch(word)] if self.drop_punctuation else words

    def _with_phrases(self, text: str) -> list[str] | Skip:
        units: list[str] = []
        inside = False
        for piece in _BRACKET_OR_TEXT.findall(text):
            if piece in ("[", "]"):
                if inside == (piece == "["):
                    return Skip.BAD_PHRASE
                inside = not inside
            elif words := self.words(_ESCAPED.sub(r"\1", piece)):
                units += [" ".join(words)] if inside else words
        return Skip.BAD_PHRASE if inside else units


def without_markers(units: list[str]) -> list[str] | Skip:
    """Strip `<s>` and `</s>` from around a sentence. Inside one they would restart the model's context."""
    start, stop = 0, len(units)
    while start < stop and units[start] == BEGIN:
        start += 1
    while start < stop and units[stop - 1] == END:
        stop -= 1
    inner = units[start:stop]
    return Skip.RESERVED_TOKEN if {BEGIN, END} & set(words_of(inner)) else inner


def words_of(units: list[str]) -> list[str]:
    return " ".join(units).split(" ") if units else []
