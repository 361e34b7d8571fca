"""Trains a model from sentences or their files. What does not fit in memory waits on disk."""

from collections.abc import Iterable, Sequence

from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import STANDARD_INPUT, all_rows
from reorder.corpus.rows import Skip
from reorder.corpus.skips import SkippedRows
from reorder.corpus.tokens import Tokenizer
from reorder.corpus.vetting import vet_sentences
from reorder.errors import InputError
from reorder.lm.budget import Budget
from reorder.lm.counting import count
from reorder.lm.kneser_ney import TrainedModel, estimate
from reorder.lm.ngrams import MAX_ORDER, MIN_ORDER
from reorder.lm.numbering import Numbering
from reorder.machine import available_memory
from reorder.storage.locations import Location


def train(
    sentences: Iterable[Sequence[str]],
    order: int,
    prune: Sequence[int] = (),
    memory: int | None = None,
    warn: bool = True,
    near: Location | None = None,
) -> TrainedModel:
    """`prune` drops n-grams seen that often or less: a threshold for each order, the last one repeated.

    Past `memory` bytes, work goes to the folder `near`. The model does not depend on either.
    """
    return _train(map(" ".join, sentences), order, prune, memory, warn, near)


def _train(
    sentences: Iterable[str], order: int, prune: Sequence[int], memory: int | None, warn: bool, near: Location | None
) -> TrainedModel:
    thresholds = _thresholds(order, prune)
    budget, numbering = Budget(memory or available_memory(), near), Numbering()
    counted = count(numbering.blocks(sentences, budget), order, budget)
    if not counted:
        raise InputError("The corpus has no sentences to train on. Give text with one sentence on each line.")
    return estimate(counted, numbering.vocabulary, thresholds, warn, budget)


def train_on_files(
    files: Sequence[Location | None],
    options: ReadOptions,
    order: int,
    prune: Sequence[int],
    memory: int | None,
    near: Location | None = None,
) -> TrainedModel:
    """None among the `files` is standard input."""
    return _train(_sentences(files, options), order, prune, memory, True, near)


def _sentences(files: Sequence[Location | None], options: ReadOptions) -> Iterable[str]:
    tokenize = Tokenizer.of(options).joined
    for file in files:
        skipped = SkippedRows(file or STANDARD_INPUT)
        for number, words in enumerate(map(tokenize, all_rows(file, options, vet_sentences)), 1):
            if isinstance(words, Skip):
                skipped.add(words, number)
            else:
                yield words
        skipped.warn()


def _thresholds(order: int, prune: Sequence[int]) -> list[int]:
    if not MIN_ORDER <= order <= MAX_ORDER:
        raise InputError(f"--order {order}: the order must be from {MIN_ORDER} to {MAX_ORDER}.")
    if len(prune) > order or list(prune) != sorted(prune) or min(prune, default=0) < 0:
        raise InputError(
            f"--prune {' '.join(map(str, prune))}: give at most {order} counts, one for each order from unigrams up, "
            "none lower than the one before, such as `--prune 0 0 1`."
        )
    return [*prune, *[prune[-1] if prune else 0] * (order - len(prune))]
