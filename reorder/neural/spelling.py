"""A bag's units as the neural model's tokens, which depend on a unit's place in the prose."""

import functools
import operator
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from reorder.corpus.tokens import words_of
from reorder.neural.english import ENDINGS, QUOTED_ENDINGS, usual_case
from reorder.neural.model import NeuralModel
from reorder.neural.prose import Place, ends_sentence, written

# At a bare start a model expects a web page's headline. After this it expects one whole sentence.
OPENING = 'She said: "'
_IGNORED_CAPITAL = 3.0  # In nats: for starting with another word than one that was given a capital for no other reason.


class Spelling(NamedTuple):
    """One unit at one place."""

    choices: list[list[int]]  # The tokens of each case that it may be in. The model picks by their first.
    merged: list[int]  # Tokens that spell it together with the quotation's end, and so count as it.
    after: Place
    penalty: float


class Speller:
    """Units are numbered as they first come among the items. With `prose` off, they are just joined by spaces."""

    def __init__(self, model: NeuralModel, items: Sequence[str], prose: bool) -> None:
        self._copies = Counter(items)
        units = list(self._copies)
        self.start = Place.before(words_of(list(items)))
        self.inside = self.start._replace(is_first=False, holds_next=False)
        self._model, self._units, self._prose = model, units, prose
        self.opening = [model.begin, *model.encode([OPENING])[0]] if prose else [model.begin]
        self.endings = sorted(model.last_tokens(ENDINGS + QUOTED_ENDINGS) if prose else model.line_ends)
        self.is_last = [prose and ends_sentence(unit) for unit in units]  # Such a unit needs no ending after it.

        lettered = [unit for unit in units if unit.lower() != unit.upper()]
        # If all are written alike, their case tells nothing.
        self._has_case = any(unit != unit.lower() for unit in lettered) and any(unit[0].islower() for unit in lettered)
        self._suggests_start = self._has_case and any(map(self._has_needless_capital, units))
        self._encode = functools.cache(model.encode_after)
        self.at = functools.cache(self._at)

    def _has_needless_capital(self, unit: str) -> bool:
        word = unit.split(" ")[0]
        return len(word) > 1 and word.istitle() and usual_case(word.lower(), self._model.encode) == word.lower()

    def _at(self, place: Place) -> list[Spelling]:
        """[unit]"""
        return [self._spelling(place, unit) for unit in self._units]

    def _spelling(self, place: Place, unit: str) -> Spelling:
        if not self._prose:
            tokens = self._encode(unit if place.is_first else f" {unit}")
            return Spelling([tokens], [], self.inside, 0.0)
        words = unit.split(" ") if self._has_case else unit.lower().split(" ")
        text, after = written(place, words)
        choices = [self._encode(text)]
        if not self._has_case:
            others = ([case(words[0]), *words[1:]] for case in (str.capitalize, str.upper))
            choices += [self._encode(written(place, own)[0]) for own in others]
            fewest = min(map(len, choices))
            by_first = {own[0]: own for own in reversed(choices) if len(own) == fewest}
            choices = list(by_first.values())
        quoted = [ending for ending in QUOTED_ENDINGS if ending[0] == text or (text, ending) == (".", ',"')]
        merged = sorted(self._model.last_tokens(quoted) - set(self._encode(OPENING[-1]))) if quoted else []
        ignores_capital = self._suggests_start and place.is_first and unit[0].islower()
        return Spelling(choices, merged, after, _IGNORED_CAPITAL * ignores_capital)

    def _places(self) -> list[Place]:
        """All that some order can reach, and perhaps more."""
        places = [self.start, self.inside]
        for place in places:
            places += sorted({one.after for one in self.at(place)} - set(places))
        return places

    def all_tokens(self) -> list[int]:
        spellings = [one for place in self._places() for one in self.at(place)]
        return sorted({token for one in spellings for own in (*one.choices, one.merged, self.endings) for token in own})

    def most_tokens(self) -> int:
        """That any order can take."""
        lengths = [[len(one.choices[0]) for one in self.at(place)] for place in self._places()]
        return len(self.opening) + sum(map(operator.mul, map(max, *lengths), self._copies.values()))
