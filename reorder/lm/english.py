"""All that is specific to English: how tokens are written as prose, and how a sentence ends."""

import re
from collections.abc import Sequence

ENDINGS = (".", "?", "!")
_NO_SPACE = re.compile(r" (?=[.,;:?!%)\]](?: |$)|(?:'s|'re|'ve|'ll|'d|'m|n't)\b)|(?<=[(\[]) |(?<=') (?=s\b)")
_PRONOUN = re.compile(r"(?<![^ ])i(?=$|[ ',.?!])")


def as_prose(words: Sequence[str]) -> str:
    text = _PRONOUN.sub("I", _NO_SPACE.sub("", " ".join(words)))
    return text[:1].upper() + text[1:]
