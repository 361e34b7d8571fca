"""Builds the bag automaton: a model restricted to one sentence's words, as three small arrays that searches share."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reorder.corpus.sentences import Ragged, Sentences, offsets_of
from reorder.jit import Floats, Ints, in_place, kernel
from reorder.lm import probing
from reorder.lm.indifferent import Indifferent
from reorder.lm.model import Model
from reorder.lm.ngrams import START
from reorder.ordering.automata import Automata, automaton_at

MAX_CELLS = 1 << 23  # States times words for one bag: about 200 MB while it is built.
_BATCH_CELLS = 1 << 17  # Small enough for a batch to stay in the processor's cache from one solver to the next.
_IMPOSSIBLE = 1000.0  # The cost of a word with probability 0, so that every order still has a total.


class Bags(NamedTuple):
    """Some sentences of a batch, ready to be searched."""

    rows: Ints  # Their places in the batch.
    items: Ragged  # Each bag's units, sorted.
    automata: Automata | None  # None for one sentence that has more than MAX_CELLS.


class _Tables(NamedTuple):
    """The first fields of `Automata`: those that come from the model."""

    cost: Floats
    next: Ints
    end: Floats
    cell_offsets: Ints
    state_offsets: Ints

    @property
    def bags(self) -> int:
        return len(self.state_offsets) - 1


class AutomatonBuilder:
    """Builds the automata for any of one batch's sentences."""

    def __init__(self, model: Model | Indifferent, sentences: Sentences, objective: str) -> None:
        self._model, self._sentences = model, sentences
        self._whole = objective == "sentence"
        self.word_ids = model.word_ids(sentences.words)
        self._spelling = dict(zip(self.word_ids.tolist(), sentences.words, strict=True)) if model.tables is None else {}

    def build(self, rows: Ints) -> Iterator[Bags]:
        """The automata for `rows`, in order, a cache-sized batch at a time."""
        step = 1024
        while len(rows):
            items = self._sentences.rows.take(rows[:step]).sorted()
            words = self._sentences.in_words(items)
            column, ids, counts = _columns(Ragged(self.word_ids[words.values], words.offsets))
            tables = self._tables(ids, counts)
            done = max(1, tables.bags)
            items = Ragged(items.values[: items.offsets[done]], items.offsets[: done + 1])
            automata = None
            if tables.bags:
                twin = _twins(items)
                automata = Automata(*tables, column[: words.offsets[done]], twin, np.ones_like(twin), items.offsets)
                if (unit_words := self._sentences.unit_words) is not None:
                    automata = _join_phrases(automata._replace(size=unit_words.lengths[items.values]))
            yield Bags(rows[:done], items, automata)
            rows, step = rows[done:], 2 * done

    def _tables(self, ids: Ragged, counts: Ints) -> _Tables:
        """The tables of the first few bags; of none if the very first is too large."""
        if self._model.tables is None:
            return self._through_binding(ids, counts)
        room = _BATCH_CELLS
        while True:
            tables = _from_probing(self._model.tables, ids, counts, self._whole, room)
            if tables.bags or room == MAX_CELLS:
                return tables
            room = min(8 * room, MAX_CELLS)

    def _through_binding(self, ids: Ragged, counts: Ints) -> _Tables:
        scores: list[Floats] = [np.zeros(0, np.float32)]
        following: list[Ints] = [np.zeros(0, np.int32)]
        shapes = []
        cells = 0
        for bag in range(len(ids.offsets) - 1):
            words = [self._spelling[word] for word in ids.row(bag).tolist()]
            copies = Ragged(counts, ids.offsets).row(bag).tolist()
            found = cells < _BATCH_CELLS and self._model.restrict(words, copies, MAX_CELLS // (sum(copies) + 1))
            if not found:
                break
            score, after = found
            scores.append(score.ravel())
            following.append(after.ravel())
            shapes.append(score.shape)
            cells += score.size
        shape_table = np.array(shapes, np.int64).reshape(-1, 2)
        return _from_rows(np.concatenate(scores), np.concatenate(following), shape_table, self._whole)


@kernel
def _columns(words: Ragged) -> tuple[Ints, Ragged, Ints]:
    """Each word's column in its bag, each bag's distinct words, and the copies of each of those."""
    column, distinct, counts = np.empty_like(words.values), np.empty_like(words.values), np.zeros_like(words.values)
    offsets = np.zeros_like(words.offsets)
    for bag in range(len(offsets) - 1):
        start = stop = offsets[bag]
        for place in range(words.offsets[bag], words.offsets[bag + 1]):
            found = start
            while found < stop and distinct[found] != words.values[place]:
                found += 1
            distinct[found] = words.values[place]
            counts[found] += 1
            column[place] = found - start
            stop = max(stop, found + 1)
        offsets[bag + 1] = stop
    return column, Ragged(distinct[: offsets[-1]], offsets), counts[: offsets[-1]]


def _twins(items: Ragged) -> Ints:
    places = np.arange(len(items.values)) - np.repeat(items.offsets[:-1], items.lengths)
    return np.where(items.values == np.roll(items.values, 1), places - 1, -1)


@in_place
def _store(score: Floats, after: Ints, states: int, width: int, whole: bool, out: tuple[Floats, Ints, Floats]) -> None:
    """Turn one bag's rows of log10 P, each ending in </s>, into the costs of the objective."""
    cost, following, end = out
    for state in range(states):
        free = not whole and state == START
        for column in range(width):
            source, cell = state * (width + 1) + column, state * width + column
            step = 0.0 if free else min(-score[source], _IMPOSSIBLE)
            cost[cell] = np.inf if after[source] < 0 else step
            following[cell] = max(after[source], 0)
        end[state] = min(-score[state * (width + 1) + width], _IMPOSSIBLE) if whole else 0.0


def _from_probing(tables: probing.Tables, ids: Ragged, counts: Ints, whole: bool, room: int) -> _Tables:
    offsets = np.zeros((2, len(ids.offsets)), np.int64)
    out = _Tables(np.empty(room), np.empty(room, np.int32), np.empty(room), *offsets)
    bags = _restrict_each(tables, ids, counts, whole, probing.make_scratch(room, room // 2), out)
    cells, states = offsets[:, bags]
    return _Tables(out.cost[:cells], out.next[:cells], out.end[:states], *offsets[:, : bags + 1])


@in_place
def _restrict_each(
    tables: probing.Tables, ids: Ragged, counts: Ints, whole: bool, scratch: probing.Scratch, out: _Tables
) -> int:
    """Fill `out` with as many bags as it has room for, and give their number."""
    bag = cell = state = 0
    while bag < len(ids.offsets) - 1 and cell < _BATCH_CELLS:
        start, stop = ids.offsets[bag], ids.offsets[bag + 1]
        states = probing.restrict(tables, ids.values[start:stop], counts[start:stop], scratch)
        words = 0
        for word in range(start, stop):
            words += counts[word]
        if states < 0 or states * (words + 1) > MAX_CELLS or cell + states * (stop - start) > len(out.cost):
            break
        _store(
            scratch.score,
            scratch.next,
            states,
            stop - start,
            whole,
            (out.cost[cell:], out.next[cell:], out.end[state:]),
        )
        bag += 1
        cell += states * (stop - start)
        state += states
        out.cell_offsets[bag], out.state_offsets[bag] = cell, state
    return bag


def _from_rows(score: Floats, after: Ints, shapes: Ints, whole: bool) -> _Tables:
    states, widths = shapes[:, 0], shapes[:, 1] - 1
    cell_offsets, state_offsets = offsets_of(states * widths), offsets_of(states)
    cost, following, end = np.empty(cell_offsets[-1]), np.empty(cell_offsets[-1], np.int32), np.empty(state_offsets[-1])
    for cell, state, height, width in zip(cell_offsets, state_offsets, states, widths, strict=False):
        out = cost[cell:], following[cell:], end[state:]
        _store(score[cell + state :], after[cell + state :], height, width, whole, out)
    return _Tables(cost, following, end, cell_offsets, state_offsets)


@kernel
def _join_phrases(words: Automata) -> Automata:
    """From steps over words to steps over units. In `words`, `column` has an entry for each word of each item."""
    column, cell_offsets = np.empty_like(words.twin), np.zeros_like(words.cell_offsets)
    room = np.sum(np.diff(words.state_offsets) * np.diff(words.offsets))
    cost, following = np.empty(room), np.empty(room, np.int32)
    starts = np.cumsum(words.size) - words.size
    for bag in range(len(cell_offsets) - 1):
        examples: list[int] = [0][:0]  # An item for each column. The slice gives numba the empty list's type.
        for item in range(words.offsets[bag], words.offsets[bag + 1]):
            columns = words.column[starts[item] : starts[item] + words.size[item]]
            column[item] = len(examples)
            for known, other in enumerate(examples):
                if np.array_equal(columns, words.column[starts[other] : starts[other] + words.size[other]]):
                    column[item] = known
            if column[item] == len(examples):
                examples.append(item)
        by_word, cell = automaton_at(words, bag), cell_offsets[bag]
        for first in range(len(by_word.end)):
            for item in examples:
                state, total = first, 0.0
                for word in words.column[starts[item] : starts[item] + words.size[item]]:
                    total += by_word.cost[state, word]
                    state = by_word.next[state, word]
                cost[cell], following[cell] = total, state
                cell += 1
        cell_offsets[bag + 1] = cell
    return Automata(
        cost, following, words.end, cell_offsets, words.state_offsets, column, words.twin, words.size, words.offsets
    )
