"""Notices when a model knows few of the input's words, and finds the option that would help."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from reorder.corpus.rows import Row
from reorder.corpus.tokens import UNKNOWN, Tokenizer, words_of
from reorder.lm.model import Model

log = logging.getLogger(__name__)
SAMPLE_ROWS = 300
_MANY_UNKNOWN = 0.1


def warn_of_unknown_words(model: Model, tokenizer: Tokenizer, rows: Sequence[Row]) -> None:
    unknown, words = _unknown(model, tokenizer, rows)
    if len(unknown) < 2 or len(unknown) <= _MANY_UNKNOWN * words:
        return
    changes: dict[str, dict[str, Any]] = {
        "--lowercase": {"lowercase": True},
        "--tokenize words": {"mode": "words"},
        "--drop-punctuation": {"drop_punctuation": True},
    }
    best, remedy = len(unknown) / words, "Check the language and the column, or train a model on text like this."
    for size in (1, 2, 3):
        for flags in itertools.combinations(changes, size):
            changed = replace(tokenizer, **{key: value for flag in flags for key, value in changes[flag].items()})
            still, total = _unknown(model, changed, rows)
            if total and len(still) / total < best - 0.02:
                best = len(still) / total
                remedy = f"With {' '.join(flags)} that falls to {best:.0%}."
    examples = ", ".join(repr(word[:30]) for word in list(dict.fromkeys(unknown))[:3])
    log.warning(f"The model does not know {len(unknown) / words:.0%} of the first words, such as {examples}. {remedy}")


def _unknown(model: Model, tokenizer: Tokenizer, rows: Sequence[Row]) -> tuple[list[str], int]:
    words = [word for units in map(tokenizer, rows) if isinstance(units, list) for word in words_of(units)[:200]]
    return [word for word in words if word != UNKNOWN and word not in model], len(words)
