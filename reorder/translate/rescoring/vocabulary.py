"""One language's words as the joint networks number them: by class, so that a softmax need only cover one class."""

import itertools
import json
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reorder.alignment.classes import WordClasses, induce_classes
from reorder.jit import Ints

_INDUCED_CLASSES = 100
CLASSES = _INDUCED_CLASSES + 1  # The last holds only the sentence's boundary.
_MOST_WORDS = 20_000
_RARE = ""  # Stands first in each class, for its words that are seen once or never.


class Vocabulary:
    def __init__(self, classes: WordClasses, common: Sequence[str]) -> None:
        self._classes, self._common = classes, list(common)
        entries = sorted([*((classes.of(word), word) for word in common), *((own, _RARE) for own in range(CLASSES))])
        self._numbers = {word: at for at, (_, word) in enumerate(entries) if word != _RARE}
        self.class_of: Ints = np.array([own for own, _ in entries])  # [word]
        self.first_of_class: Ints = np.searchsorted(self.class_of, np.arange(CLASSES + 1))

    @classmethod
    def induced(cls, sentences: Sequence[Sequence[str]]) -> "Vocabulary":
        counts = Counter(itertools.chain.from_iterable(sentences))
        common = [word for word, count in counts.most_common(_MOST_WORDS) if count > 1]
        return cls(induce_classes(sentences, _INDUCED_CLASSES), common)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Vocabulary":
        stored = json.loads(content)
        return cls(WordClasses(stored["of_word"], stored["of_suffix"]), stored["common"])

    def to_bytes(self) -> bytes:
        return json.dumps(self._classes._asdict() | {"common": self._common}).encode()

    def __len__(self) -> int:
        return len(self.class_of)

    @property
    def boundary(self) -> int:
        return len(self) - 1

    @cached_property
    def rare_stand_in(self) -> Ints:
        """[word] the number that it would have if it were rare."""
        return self.first_of_class[self.class_of]

    def numbers(self, words: Sequence[str]) -> Ints:
        rare = self.first_of_class
        return np.array([self._numbers.get(word) or rare[self._classes.of(word)] for word in words], np.int64)
