"""Bags as people type them, with a separator between the pieces: `lives / my sister / here / .`"""

import re

AUTO, NONE = "auto", "none"
_MOST_MEAN_WORDS = {"|": 8, "/": 5, ";": 4, ",": 3}  # In a piece. The first that fits a row is its separator.
_PUNCTUATION = ";,"
_MOST_MEAN_WORDS_BETWEEN_TOKENS = 1.5  # Tokenised text has spaces around its commas too.
_MOST_WORDS_OF_TWO_PIECES = 6
_ENDS_A_SENTENCE = re.compile(r"\w[.?!](?:\s|$)")


class Pieces(list[str]):
    """The units of a row that had separators."""


def pieces_of(row: str, separator: str) -> list[str] | None:
    """None if the row has no separators, and so is split as any other."""
    if separator == NONE:
        return None
    if separator != AUTO:
        return _split(row, separator) if separator in _MOST_MEAN_WORDS else row.split(separator)
    for mark in _MOST_MEAN_WORDS:
        if mark in row and _separates(mark, row, pieces := _split(row, mark)):
            return pieces
    return None


def _split(row: str, mark: str) -> list[str]:
    """Where most marks have a space beside them, the others are text, as in `and/or`. So is one between digits."""
    literal = re.escape(mark)
    spaced = re.compile(rf"{literal}(?!\S)" + ("" if mark in _PUNCTUATION else rf"|(?<!\S){literal}"))
    every = re.compile(literal if mark in "|;" else rf"(?<!\d){literal}|{literal}(?!\d)")
    chosen = spaced if 2 * len(spaced.findall(row)) >= len(every.findall(row)) else every
    if mark in _PUNCTUATION and chosen is spaced:  # Of two in a row with a space between them, the second is a piece.
        row = re.sub(rf"({literal}\s+{literal})\s+{literal}", rf"\1{mark}", row)
    return [piece for piece in chosen.split(row) if piece.strip()]


def _separates(mark: str, row: str, pieces: list[str]) -> bool:
    lengths = [len(piece.split()) for piece in pieces]
    if len(pieces) < 2 or "://" in row or sum(lengths) > _MOST_MEAN_WORDS[mark] * len(pieces):
        return False
    if mark not in _PUNCTUATION:
        return len(pieces) > 2 or (f" {mark} " in row and sum(lengths) <= _MOST_WORDS_OF_TWO_PIECES)
    if len(pieces) == 2:
        return False
    if row.count(f" {mark} ") >= len(pieces) - 1 and mark == ",":
        return sum(lengths) <= _MOST_MEAN_WORDS_BETWEEN_TOKENS * len(pieces)
    # A shuffled sentence of raw prose has its commas on its words, and its full stop too.
    return 2 * lengths.count(1) >= len(pieces) or not _ENDS_A_SENTENCE.search(row)
