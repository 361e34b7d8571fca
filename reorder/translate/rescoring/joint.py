"""The scores that two joint networks give a translation: one predicts it, and one predicts its source."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reorder.corpus.sentences import Ragged
from reorder.jit import Floats, Ints
from reorder.translate.rescoring.events import ANSWERS, HISTORY, WINDOW
from reorder.translate.rescoring.network import Direction, Pass, Weights
from reorder.translate.rescoring.vocabulary import Vocabulary
from reorder.translate.training.bitext import SOURCE, TARGET

PREDICTED_SIDES = (TARGET, SOURCE)
VALUES = len(PREDICTED_SIDES) * ANSWERS
_BATCH = 2048  # Events.
_MULTIPLIERS = np.random.default_rng(0).integers(0, 2**64, WINDOW + HISTORY + ANSWERS, np.uint64)  # Of a hash.


@dataclass(frozen=True)
class JointModel:
    vocabularies: tuple[Vocabulary, Vocabulary]  # [side]
    networks: dict[int, Weights]  # By the side that each predicts.

    def values(self, source: Sequence[str], words: Sequence[str], translations: Ragged, links: Ragged) -> Floats:
        """[translation, value] each network's summed log probabilities. A translation holds places in `words`."""
        count = len(translations.offsets) - 1
        sources = Ragged(np.tile(self.vocabularies[SOURCE].numbers(source), count), np.arange(count + 1) * len(source))
        targets = Ragged(self.vocabularies[TARGET].numbers(words)[translations.values], translations.offsets)
        return np.hstack([self._sums(side, (sources, targets), links) for side in PREDICTED_SIDES])

    def _sums(self, side: int, sentences: tuple[Ragged, Ragged], links: Ragged) -> Floats:
        direction = Direction(side, self.vocabularies)
        events = direction.events(sentences, links)
        # The translations of one sentence are much alike, so few of their events differ.
        keys = np.hstack(events).view(np.uint64) @ _MULTIPLIERS
        _, distinct, copy_of = np.unique(keys, return_index=True, return_inverse=True)
        batches = (events.take(distinct[start : start + _BATCH]) for start in range(0, len(distinct), _BATCH))
        log_probs = np.vstack([Pass(direction, self.networks[side], batch).log_probs for batch in batches])
        first_words: Ints = sentences[side].offsets[:-1]
        return np.add.reduceat(log_probs[copy_of], first_words + np.arange(len(first_words)), dtype=np.float64)
