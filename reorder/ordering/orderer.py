"""Orders bags of words in this process: `reorder.order`, and the engine of the `order` command."""

import importlib.util
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, overload

import numpy as np

from reorder.checks import several, token_list, whole_number
from reorder.corpus import pieces
from reorder.corpus.rows import Items, Row, Skip
from reorder.corpus.sentences import Sentences
from reorder.corpus.tokens import Tokenizer, words_of
from reorder.errors import InputError
from reorder.lm.coverage import warn_of_unknown_words
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model, as_model
from reorder.neural.prose import as_prose
from reorder.ordering.automata import as_items
from reorder.ordering.automaton import AutomatonBuilder
from reorder.ordering.options import OrderOptions
from reorder.ordering.solvers.base import MAX_WORDS, Batch, Found
from reorder.ordering.solvers.registry import check_needs_no_ngrams, parse_solver
from reorder.search.lattice import MAX_NBEST
from reorder.search.word_graph import WordGraph
from reorder.storage.locations import PathLike

Bag = str | Sequence[str | Sequence[str]]
Result = TypeVar("Result")
_BATCH_SECONDS = 0.25
_NEURAL_BATCH_SECONDS = 8.0  # A neural model is far faster on many sentences at once.


@dataclass(frozen=True)
class Ordering:
    """An order of a bag's words, with its log10 probability under the objective.

    That is the n-gram model's, or without one the neural model's.
    """

    words: tuple[str, ...]
    log10_prob: float
    proved: bool  # No order scores higher. In an n-best list: none is missing above this one.
    gap: float | None  # How much higher the best order can score, where the solver has a bound.
    # From a neural solver: the neural plus the weighted n-gram log10 P. For `rerank`, its last digits vary.
    score: float | None = field(default=None, compare=False)
    is_prose: bool = field(default=False, repr=False)  # The bag had separators, so `hypothesis` is written as prose.

    @property
    def hypothesis(self) -> str:
        return as_prose(self.words) if self.is_prose else " ".join(self.words)

    def __str__(self) -> str:
        return self.hypothesis


class Orderer:
    """A model, a solver and options, checked once for any number of bags."""

    def __init__(self, model: Model | PathLike | None, solver: str, nbest: int | None, options: OrderOptions) -> None:
        self.count = 1 if nbest is None else whole_number("--nbest", nbest, 1, MAX_NBEST)
        self.solver = parse_solver("neural" if model is None and solver == "auto" else solver)
        self.solver.check_nbest(self.count)
        if model is None:
            check_needs_no_ngrams(self.solver)
            _check_neural_is_installed()
        self.objective = options.objective
        self.model = Indifferent() if model is None else as_model(model, options.encoding).fastest()
        self.solver.prepare()
        self.tokenizer = Tokenizer.of(options)
        self._has_ngrams = model is not None
        finds_separators = not self.solver.needs_ngrams and not options.phrases
        self._separator = options.separator or (pieces.AUTO if finds_separators else pieces.NONE)

    def warn_of_unknown_words(self, rows: Sequence[Row]) -> None:
        if isinstance(self.model, Model):
            plain = [" ".join(own) if (own := self._pieces(row)) else row for row in rows]
            warn_of_unknown_words(self.model, self.tokenizer, plain)

    def _pieces(self, bag: Bag | Row) -> list[str] | None:
        if isinstance(bag, Items) and self._separator == pieces.AUTO:  # The file has split it already.
            return None
        return pieces.pieces_of(bag, self._separator) if isinstance(bag, str) else None

    def advice(self, reason: Skip) -> str:
        if reason is not Skip.TOO_LONG:
            return reason.advice
        remedy = "split it into sentences" if self.solver.max_words == MAX_WORDS else "use --solver exact or beam"
        return f"has more than {self.solver.max_words} words, the limit of {self.solver}; {remedy}"

    def units(self, bag: Bag | Row) -> list[str] | Skip:
        """A list is taken as tokens, and a list within it as a phrase."""
        if (typed := self._pieces(bag)) is not None:
            units = self.tokenizer.of_tokens(typed)
            units = units if isinstance(units, Skip) else pieces.Pieces(units)
        else:
            units = self.tokenizer(bag) if isinstance(bag, str | Skip) else self.tokenizer.of_tokens(_checked(bag))
        if isinstance(units, Skip):
            return units
        if len(words_of(units)) > self.solver.max_words:
            return Skip.TOO_LONG
        return units if self.solver.fits(units) else Skip.PAST_CONTEXT

    def each(self, bags: Iterable[list[str] | Skip]) -> Iterator[list[Ordering] | Skip]:
        bags, copies = itertools.tee(bags)
        for found, bag in zip(self._in_batches(bags, self._orderings), copies, strict=True):
            is_prose = isinstance(bag, pieces.Pieces)
            yield [replace(one, is_prose=True) for one in found] if is_prose and isinstance(found, list) else found

    def graphs(self, bags: Iterable[list[str] | Skip]) -> Iterator[WordGraph | Skip]:
        """Each bag's word graph, which holds its n best orders."""

        def graphs(batch: Batch) -> list[WordGraph]:
            lattices = self.solver.lattices(batch, self.count)
            return [WordGraph(lattice, batch.item_texts(bag)) for bag, lattice in enumerate(lattices)]

        return self._in_batches(bags, graphs)

    def _in_batches(
        self, bags: Iterable[list[str] | Skip], search: Callable[[Batch], list[Result]]
    ) -> Iterator[Result | Skip]:
        """Results in order, from batches small enough that the first ones do not wait long."""
        waiting: list[list[str] | Skip] = []
        seconds = 0.0
        for bag in bags:
            waiting.append(bag)
            seconds += self.solver.seconds(len(bag)) * self.count**0.5 if isinstance(bag, list) else 1e-5
            if seconds > (_NEURAL_BATCH_SECONDS if self.solver.is_neural else _BATCH_SECONDS):
                yield from self._searched(waiting, search)
                waiting, seconds = [], 0.0
        yield from self._searched(waiting, search)

    def _searched(self, bags: list[list[str] | Skip], search: Callable[[Batch], list[Result]]) -> list[Result | Skip]:
        results: list[Result | Skip] = [bag if isinstance(bag, Skip) else Skip.TOO_MANY_STATES for bag in bags]
        places = [at for at, bag in enumerate(bags) if isinstance(bag, list)]
        sentences = Sentences.of([bag for bag in bags if isinstance(bag, list)])
        builder = AutomatonBuilder(self.model, sentences, self.objective)
        for rows, items, automata in builder.build(np.arange(len(places))):
            if automata is not None:
                given = as_items(items, sentences.rows.take(rows).values) if self.solver.reads_input else None
                batch = Batch(automata, items, sentences.units, self.model.order - 1, given, self._has_ngrams)
                for row, result in zip(rows, search(batch), strict=True):
                    results[places[row]] = result
        return results

    def _orderings(self, batch: Batch) -> list[list[Ordering]]:
        needs_lists = self.count > 1 or self.solver.has_own_score
        lists = self.solver.nbest(batch, self.count) if needs_lists else self._best(batch)
        results = []
        for bag, (automaton, found) in enumerate(zip(batch.each(), lists, strict=True)):
            units = batch.item_texts(bag)
            distinct: dict[tuple[str, ...], Ordering] = {}  # Phrases can spell the same words in two ways.
            for one in found:
                words = tuple(words_of([units[item] for item in one.order]))
                log10_prob = batch.log10_prob(automaton, one)
                gap = None if np.isnan(one.gap) else float(one.gap)
                distinct.setdefault(words, Ordering(words, log10_prob, gap == 0, gap, one.score))
            results.append(list(distinct.values()))
        return results

    def _best(self, batch: Batch) -> list[list[Found]]:
        orders, gaps = self.solver.solve(batch)
        return [[Found(*pair)] for pair in zip(np.split(orders, batch.automata.offsets[1:-1]), gaps, strict=True)]


def _check_neural_is_installed() -> None:
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise InputError(
            "There is no language model to order with. Either install the extra `neural`, with "
            "`pip install '.[neural]'` in a checkout of reorder, and a neural model is downloaded; "
            "or train an n-gram model with `reorder lm train`, and give it as --lm."
        )


def _checked(bag: object) -> list[str | list[str]]:
    units = several("A bag that is not a string", bag, "tokens")
    return [unit if isinstance(unit, str) else token_list("A bag's phrase", unit) for unit in units]


@overload
def order(
    words: Bag, model: Model | PathLike | None = ..., solver: str = ..., *, nbest: None = ..., **options: Any
) -> Ordering: ...
@overload
def order(
    words: Bag, model: Model | PathLike | None = ..., solver: str = ..., *, nbest: int, **options: Any
) -> list[Ordering]: ...
def order(
    words: Bag, model: Model | PathLike | None = None, solver: str = "auto", *, nbest: int | None = None, **options: Any
) -> Ordering | list[Ordering]:
    """The best order of `words`, or with `nbest` a list of distinct orders, best first.

    `words` is a string, or a list of tokens in which a nested list is a phrase that stays whole.
    `options` are `objective`, `tokenize`, `lowercase`, `drop_punctuation`, `phrases` and `separator`, as for the
    command. Without a `model`, the solver is `neural`, which downloads its own the first time.
    Raises `InputError` for a bag that cannot be ordered, such as one past the solver's limit.
    """
    found = next(_orderings([words], model, solver, nbest, options, "The bag"))
    return found if nbest else found[0]


def order_many(
    bags: Iterable[Bag], model: Model | PathLike | None = None, solver: str = "auto", **options: Any
) -> Iterator[Ordering]:
    """The best order of each bag, in turn. Far faster than `order` in a loop when the bags are short."""
    if isinstance(bags, str):
        raise InputError("order_many takes a list of bags, and this is one string. Use order for a single bag.")
    bags = several("bags", bags, "bags")
    return (found[0] for found in _orderings(bags, model, solver, None, options, "Bag {}"))


def _orderings(
    bags: Iterable[Bag],
    model: Model | PathLike | None,
    solver: str,
    nbest: int | None,
    options: dict[str, Any],
    name: str,
) -> Iterator[list[Ordering]]:
    orderer = Orderer(model, solver, nbest, OrderOptions.checked(options))
    for number, found in enumerate(orderer.each(map(orderer.units, bags))):
        if found is Skip.EMPTY:
            yield [Ordering((), orderer.model.score([]) if orderer.objective == "sentence" else 0.0, True, 0.0)]
        elif isinstance(found, Skip):
            raise InputError(f"{name.format(number)} {orderer.advice(found)}.")
        else:
            yield found
