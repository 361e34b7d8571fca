"""One shard's rows to every solver's orders."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from reorder.corpus.rows import Row, Skip
from reorder.corpus.sentences import Ragged, Sentences
from reorder.jit import Bits, Flags, Floats, Ints
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model
from reorder.metrics.shuffle import sentence_keys
from reorder.ordering.automata import as_items, order_costs
from reorder.ordering.automaton import AutomatonBuilder, Bags
from reorder.ordering.solvers.base import Batch, Found, Solutions, Solver
from reorder.sweep.design import Design


class Tokenised(NamedTuple):
    """A shard's rows, each with its tokens joined by spaces, and the sentences among them."""

    texts: list[str | None]
    words: list[int]
    skipped: list[Skip | None]
    sentences: list[list[str]]  # The units of each row that is not skipped.
    inputs: list[list[str]]  # The user's own disorder of each of those, if there is any.


class Trial(NamedTuple):
    """A solver's run over the shard: one for each seed if it reads its input."""

    solver: int
    seed: int | None


class Listed(NamedTuple):
    """An entry of an n-best list."""

    place: int  # Its sentence's row in the shard.
    trial: int
    rank: int
    hypothesis: str
    log10_prob: float
    score: float | None
    is_reference: bool


@dataclass
class Searched:
    """The orders of a shard's sentences, which are sorted by length so that a batch has one length."""

    places: Ints  # [sentence] its row in the shard
    sentences: Sentences
    keys: Bits
    unknown: Flags  # [word]
    shuffled: Ints  # [seed, unit] laid out as `sentences.rows` is
    trials: list[Trial]
    orders: Ints  # [trial, unit] likewise
    cost: Floats  # [trial, sentence]
    gap: Floats  # [trial, sentence]
    reference_cost: Floats
    cpu_seconds: Floats  # [solver, words]
    own_costs: dict[int, Floats]  # By the trial of a solver with its own score: [its order or the reference, sentence]
    lists: list[Listed]

    def in_words(self, units: Ints) -> Ragged:
        return self.sentences.in_words(Ragged(units, self.sentences.rows.offsets))


def tokenise(rows: Sequence[Row], design: Design, inputs: Sequence[Row] = ()) -> Tokenised:
    found = Tokenised([], [], [], [], [])
    tokenize, shortest, longest = design.tokenizer, design.min_words, design.max_words
    neural = [solver for solver in design.solvers if solver.is_neural]
    for place, row in enumerate(rows):
        units = tokenize(row)
        reason: Skip | None = None
        if isinstance(units, Skip):
            text = row.encode(errors="replace").decode() if isinstance(row, str) else None
            words, reason = 0, units
        else:
            text = " ".join(units)
            words = text.count(" ") + 1
            if words < shortest:
                reason = Skip.TOO_SHORT
            elif words > longest:
                reason = Skip.TOO_LONG
            elif neural and not all(solver.fits(units) for solver in neural):
                reason = Skip.PAST_CONTEXT
            elif inputs:
                given = tokenize(inputs[place])
                if isinstance(given, list) and sorted(given) == sorted(units):
                    found.inputs.append(given)
                else:
                    reason = Skip.OTHER_WORDS
            if reason is None:
                found.sentences.append(units)
        found.texts.append(text)
        found.words.append(words)
        found.skipped.append(reason)
    return found


def search(tokenised: Tokenised, model: Model | Indifferent, design: Design) -> Searched:
    """Run every solver. A sentence whose automaton is too large is marked as skipped in `tokenised`."""
    places = np.flatnonzero([reason is None for reason in tokenised.skipped])
    words = np.array(tokenised.words, np.int64)[places]
    by_length = np.argsort(words, kind="stable")
    places, words = places[by_length], words[by_length]
    sentences = Sentences.of(tokenised.sentences).take(by_length)
    rows, solvers = sentences.rows, design.solvers
    seeds = range(1, design.seeds + 1)
    keys = sentence_keys(str(tokenised.texts[place]) for place in places.tolist())
    trials = [
        Trial(at, seed) for at, solver in enumerate(solvers) for seed in (seeds if solver.reads_input else [None])
    ]
    if tokenised.inputs:  # They have the same units, and so the same numbers for them.
        shuffled = [Sentences.of(tokenised.inputs).rows.take(by_length)]
    else:
        shuffled = [rows.permuted(design.shuffle.places(keys, rows.offsets, seed)) for seed in seeds]
    builder = AutomatonBuilder(model, sentences, design.objective)
    found = Searched(
        places=places,
        sentences=sentences,
        keys=keys,
        unknown=builder.word_ids == 0,
        shuffled=np.stack([order.values for order in shuffled]),
        trials=trials,
        orders=np.empty((len(trials), len(rows.values)), np.int64),
        cost=np.empty((len(trials), len(places))),
        gap=np.empty((len(trials), len(places))),
        reference_cost=np.full(len(places), np.nan),
        cpu_seconds=np.zeros((len(solvers), words.max(initial=0) + 1)),
        own_costs={
            at: np.empty((2, len(places))) for at, one in enumerate(trials) if solvers[one.solver].has_own_score
        },
        lists=[],
    )
    for length in np.unique(words):
        for bags in builder.build(np.flatnonzero(words == length)):
            _search_bags(bags, design, found, length, model)
    if (too_large := np.isnan(found.reference_cost)).any():
        for place in places[too_large]:
            tokenised.skipped[place] = Skip.TOO_MANY_STATES
        return _only(found, ~too_large)
    return found


def _search_bags(bags: Bags, design: Design, found: Searched, words: int, model: Model | Indifferent) -> None:
    if bags.automata is None:
        return
    rows, automata, items = found.sentences.rows, bags.automata, bags.items
    these = slice(bags.rows[0], bags.rows[-1] + 1)
    units = slice(rows.offsets[these.start], rows.offsets[these.stop])
    references = as_items(items, rows.values[units])
    found.reference_cost[these] = order_costs(automata, references)
    unordered = Batch(automata, items, found.sentences.units, model.order - 1, has_ngrams=isinstance(model, Model))
    first_items = np.repeat(items.offsets[:-1], items.lengths)
    _ = unordered.floors  # Like the automaton, these are shared, and so in no solver's time.
    for trial, (at, seed) in enumerate(found.trials):
        batch, solver = unordered, design.solvers[at]
        if seed is not None:
            batch = replace(unordered, given=as_items(items, found.shuffled[seed - 1, units]))
        began = time.process_time()
        lists = solver.nbest(batch, design.nbest) if design.nbest and solver.has_own_score else None
        orders, found.gap[trial, these] = Solutions.joined([own[0] for own in lists]) if lists else solver.solve(batch)
        found.cpu_seconds[at, words] += time.process_time() - began
        found.orders[trial, units] = items.values[first_items + orders]
        found.cost[trial, these] = order_costs(automata, orders)
        if solver.has_own_score:
            found.own_costs[trial][:, these] = _own_costs(solver, batch, orders, references)
            if not batch.has_ngrams:
                found.cost[trial, these], found.reference_cost[these] = found.own_costs[trial][:, these]
        if design.nbest:
            if lists is None and solver.makes_lists:
                lists = solver.nbest(batch, design.nbest)
            lists = lists or [[Found(np.array(order))] for order in batch.split(orders)]
            found.lists += _listed(batch, lists, references, found.places[these], trial)


def _own_costs(solver: Solver, batch: Batch, orders: Ints, references: Ints) -> Floats:
    """A right order costs what its reference does, though a model's last digits may vary."""
    costs = -np.stack([solver.own_scores(batch, orders), solver.own_scores(batch, references)])
    is_right = np.logical_and.reduceat(orders == references, batch.automata.offsets[:-1])
    return np.where(is_right, costs[0], costs)


def _listed(batch: Batch, lists: list[list[Found]], references: Ints, places: Ints, trial: int) -> Iterator[Listed]:
    for bag, (automaton, reference) in enumerate(zip(batch.each(), batch.split(references), strict=True)):
        texts = batch.item_texts(bag)
        wanted = " ".join(texts[item] for item in reference)
        distinct: dict[str, Found] = {}  # Phrases can spell the same words in two ways.
        for one in lists[bag]:
            distinct.setdefault(" ".join(texts[item] for item in one.order), one)
        for rank, (text, one) in enumerate(distinct.items(), 1):
            log10_prob = batch.log10_prob(automaton, one)
            yield Listed(int(places[bag]), trial, rank, text, log10_prob, one.score, text == wanted)


def _only(found: Searched, kept: Flags) -> Searched:
    units = np.repeat(kept, found.sentences.rows.lengths)
    return replace(
        found,
        places=found.places[kept],
        sentences=found.sentences.take(np.flatnonzero(kept)),
        keys=found.keys[kept],
        shuffled=found.shuffled[:, units].copy(),
        orders=found.orders[:, units].copy(),
        cost=found.cost[:, kept],
        gap=found.gap[:, kept],
        reference_cost=found.reference_cost[kept],
        own_costs={trial: costs[:, kept] for trial, costs in found.own_costs.items()},
    )
