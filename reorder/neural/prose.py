"""How tokens are joined into prose: which of them take no space before or after."""

from collections.abc import Sequence
from typing import NamedTuple

import regex

_ATTACHES = regex.compile(
    r"""[\p{Pe}\p{Pf}.,;:?!%…。、，！？]+$     # Closing punctuation.
    | (?:['’](?:s|re|ve|ll|d|m)|n['’]t)$       # English clitics, which no other language writes as tokens.
    | [-/]$""",
    regex.VERBOSE | regex.IGNORECASE,
)
_HOLDS_NEXT = regex.compile(r"[\p{Ps}\p{Pi}¿¡$£/-]$|(?:[cdjlmnst]|qu)['’]$", regex.IGNORECASE)  # With elisions, as l'.
_AFTER_APOSTROPHE = frozenset(["s", "t", "re", "ve", "ll", "d", "m"])
_APOSTROPHES = ("'", "’")
_FULL_STOP = regex.compile(r"[.?!…。！？][\"'\p{Pe}\p{Pf}]*$")
_FIRST_LETTER = regex.compile(r"^\p{P}*\p{Ll}(?!\S*\p{Lu})")  # Not in a word such as iPhone.


class Place(NamedTuple):
    """All that the text so far decides about the next token."""

    is_first: bool = True  # No word has come yet.
    holds_next: bool = True
    after_apostrophe: bool = False
    quote: str = '"'  # The straight mark that opens and closes quotations in this text.
    in_quotation: bool = False

    @classmethod
    def before(cls, words: Sequence[str]) -> "Place":
        """The start of any order of `words`. Single quotes are apostrophes, unless they pair up and join nothing."""
        singles = words.count("'")
        are_quotes = singles and singles % 2 == 0 and '"' not in words and _AFTER_APOSTROPHE.isdisjoint(words)
        return cls(quote="'") if are_quotes else cls()


def written(place: Place, words: Sequence[str]) -> tuple[str, Place]:
    """The text that `words` add, and the place after them."""
    text = ""
    for word in words:
        is_quote = word == place.quote
        closes = is_quote and place.in_quotation
        is_apostrophe = word in _APOSTROPHES and not is_quote
        attaches = closes or is_apostrophe or bool(_ATTACHES.match(word))
        attaches |= place.after_apostrophe and word.lower() in _AFTER_APOSTROPHE
        spelling = _FIRST_LETTER.sub(lambda letter: letter[0].title(), word) if place.is_first else word
        text += spelling if attaches or place.holds_next else f" {spelling}"
        place = Place(
            is_first=place.is_first and not any(map(str.isalnum, word)),
            holds_next=(is_quote and not closes) or bool(_HOLDS_NEXT.match(word)),
            after_apostrophe=is_apostrophe,
            quote=place.quote,
            in_quotation=place.in_quotation != is_quote,
        )
    return text, place


def as_prose(words: Sequence[str]) -> str:
    return written(Place.before(words), words)[0]


def ends_sentence(text: str) -> bool:
    return bool(_FULL_STOP.search(text))
