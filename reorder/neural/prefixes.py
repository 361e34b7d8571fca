"""The starts of one bag's orders, scored by a neural model. Each also knows what every unit would cost next.

Much of a small model's work is its output layer. So the normaliser is estimated from a sample of the vocabulary
(Horvitz and Thompson 1952), which favours the tokens that are likely after the bag's words. `corrections` makes that
exact for the few orders that matter.

Work for the model is asked for by yielding, so that `run_together` can put several bags in one batch.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from reorder.jit import Floats, Ints
from reorder.neural.attention import NO_PARENT
from reorder.neural.prose import Place
from reorder.neural.spelling import Speller
from reorder.neural.tree import Tree, TreeModel

Result = TypeVar("Result")
_SAMPLE = 4096
_BATCH = 256  # Tokens. A larger one is no faster.


class Run(NamedTuple):
    """Tokens to add to the tree, one after the other."""

    parent: int
    tokens: list[int]


Asking = Generator[list[Run], tuple[int, Floats], Result]  # It is sent the first new node's number, and their states.


def run_together(tree: Tree, tasks: Sequence[Asking[Result]]) -> list[Result]:
    results: dict[int, Result] = {}
    answers: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    while answers:
        first = len(tree)
        tokens: list[int] = []
        parents: list[int] = []
        spans = {}
        for at, answer in answers.items():
            try:
                runs = tasks[at].send(answer)
            except StopIteration as finished:
                results[at] = finished.value
                continue
            start = len(tokens)
            for run in runs:
                parents += [run.parent, *range(first + len(tokens), first + len(tokens) + len(run.tokens) - 1)]
                tokens += run.tokens
            spans[at] = slice(start, len(tokens))
        parts = [
            tree.extend(tokens[at : at + _BATCH], parents[at : at + _BATCH]) for at in range(0, len(tokens), _BATCH)
        ]
        states = np.concatenate(parts) if parts else np.empty(0)
        answers = {at: (first + span.start, states[span]) for at, span in spans.items()}
    return [results[at] for at in range(len(tasks))]


@dataclass(eq=False)
class Prefix:
    """Costs are in nats."""

    parent: "Prefix | None"
    place: Place
    node: int  # Its last token's.
    states: Floats  # [token of its last unit, unit of the model]
    cost: float
    inner_cost: float  # The part of that for its last unit's tokens after the first.
    next_costs: Floats  # [unit] of its first token; and then that of ending here
    next_choices: Ints  # [unit] the case that the model likes best
    is_finished: bool  # Whether its last unit ends a sentence.
    children: "dict[int, Prefix]" = field(default_factory=dict)


class _Columns(NamedTuple):
    """Where one place's spellings are among the shortlist. A row that is too short is padded with -1."""

    choices: Ints  # [unit, choice] its first token
    merged: Ints  # [unit, token]
    penalties: Floats  # [unit]


class Prefixes:
    """Units are numbered as the speller has them."""

    def __init__(self, model: TreeModel, speller: Speller) -> None:
        self._model, self._speller = model, speller
        self._head = model.head
        self._shortlist: Ints = np.empty(0, np.int64)
        self._columns: dict[Place, _Columns] = {}
        self.evaluated = 0  # Tokens.

    def start(self) -> Asking[Prefix]:
        """The empty prefix. It first looks at what follows each unit, to choose the shortlist."""
        speller, opening = self._speller, self._speller.opening
        first, root_states = yield [Run(NO_PARENT, opening)]
        node = first + len(opening) - 1
        _, states = yield [Run(node, one.choices[0]) for one in speller.at(speller.inside)]
        likelihood = np.exp(self._head.log_probabilities(np.vstack([root_states[-1:], states]))).sum(axis=0)
        self._shortlist, chances = _sample(likelihood, speller.all_tokens())
        self._head = self._model.sampled_head(self._shortlist, chances)
        costs, choices = self._next(speller.start, self._head.log_probabilities(root_states[-1:]))
        return Prefix(None, speller.start, node, root_states[-1:], 0.0, 0.0, costs[0], choices[0], False)

    def extended(self, steps: Sequence[tuple[Prefix, int]]) -> Asking[list[Prefix]]:
        """Each prefix with its unit after it."""
        if new := [(prefix, unit) for prefix, unit in dict.fromkeys(steps) if unit not in prefix.children]:
            spellings = [self._speller.at(prefix.place)[unit] for prefix, unit in new]
            runs = [
                Run(prefix.node, spelling.choices[prefix.next_choices[unit]])
                for (prefix, unit), spelling in zip(new, spellings, strict=True)
            ]
            first_node, states = yield runs
            self.evaluated += len(states)
            self._add_children(new, runs, [spelling.after for spelling in spellings], first_node, states)
        return [prefix.children[unit] for prefix, unit in steps]

    def _add_children(
        self, steps: list[tuple[Prefix, int]], runs: list[Run], places: list[Place], first_node: int, states: Floats
    ) -> None:
        log_probs = self._head.log_probabilities(states)
        stops = np.cumsum([len(run.tokens) for run in runs])
        for place in dict.fromkeys(places):
            these = [at for at, own in enumerate(places) if own == place]
            for at, costs, choices in zip(these, *self._next(place, log_probs[stops[these] - 1]), strict=True):
                (prefix, unit), tokens, stop = steps[at], runs[at].tokens, int(stops[at])
                start = stop - len(tokens)
                inner = -float(log_probs[np.arange(start, stop - 1), self._shortlist.searchsorted(tokens[1:])].sum())
                is_finished = self._speller.is_last[unit]
                if is_finished:
                    costs[-1] = 0.0
                cost = prefix.cost + prefix.next_costs[unit] + inner
                prefix.children[unit] = Prefix(
                    prefix, place, first_node + stop - 1, states[start:stop], cost, inner, costs, choices, is_finished
                )

    def corrections(self, wholes: Sequence[Prefix]) -> list[float]:
        """What each whole order's cost, with its ending, lacks of that over the whole vocabulary."""
        paths = [_path(whole) for whole in wholes]
        prefixes = list(dict.fromkeys(prefix for path in paths for prefix in path))
        states = np.vstack([prefix.states for prefix in prefixes])
        errors = np.concatenate([self._errors(part) for part in np.array_split(states, len(states) // _BATCH + 1)])
        stops = np.cumsum([len(prefix.states) for prefix in prefixes])
        by_prefix = dict(zip(prefixes, np.split(errors, stops[:-1]), strict=True))
        return [
            float(sum(by_prefix[prefix].sum() for prefix in path) - whole.is_finished * by_prefix[whole][-1])
            for whole, path in zip(wholes, paths, strict=True)
        ]

    def _errors(self, states: Floats) -> Floats:
        """[state] what the shortlist adds to every token's log probability."""
        exact = self._model.head.log_probabilities(states)[:, self._shortlist[0]]
        return np.asarray(self._head.log_probabilities(states)[:, 0] - exact, np.float64)

    def _next(self, place: Place, log_probs: Floats) -> tuple[Floats, Ints]:
        """[prefix, ...] the `next_costs` and the `next_choices` of prefixes that end at one place."""
        if place not in self._columns:
            spellings = self._speller.at(place)
            self._columns[place] = _Columns(
                self._padded([[tokens[0] for tokens in one.choices] for one in spellings]),
                self._padded([one.merged for one in spellings]),
                np.array([one.penalty for one in spellings]),
            )
        choices, merged, penalties = self._columns[place]
        of_choices = np.where(choices >= 0, log_probs[:, choices], -np.inf).astype(np.float64)
        of_merged = np.where(merged >= 0, log_probs[:, merged], -np.inf)
        of_units = np.logaddexp.reduce(np.concatenate([of_choices, of_merged], axis=2), axis=2) - penalties
        of_endings = np.logaddexp.reduce(log_probs[:, self._shortlist.searchsorted(self._speller.endings)], axis=1)
        return -np.column_stack([of_units, of_endings]), of_choices.argmax(axis=2)

    def _padded(self, rows: list[list[int]]) -> Ints:
        columns = np.full((len(rows), max(map(len, rows))), -1)
        for own, tokens in zip(columns, rows, strict=True):
            own[: len(tokens)] = self._shortlist.searchsorted(tokens)
        return columns


def _sample(likelihood: Floats, needed: list[int]) -> tuple[Ints, Floats]:
    """A systematic sample of the vocabulary, and each member's chance of being in it, which grows with `likelihood`."""
    if len(likelihood) <= _SAMPLE:
        return np.arange(len(likelihood)), np.ones(len(likelihood), np.float32)
    weights = np.sqrt(likelihood.astype(np.float64)) + 1e-30
    chances = np.zeros_like(weights)
    for _ in range(8):  # The chances that pass 1 leave room for more of the rest.
        is_sure = chances == 1
        chances = np.minimum(1, weights * (_SAMPLE - is_sure.sum()) / weights[~is_sure].sum())
    chances[needed] = 1
    steps = np.diff(np.floor(np.cumsum(chances)), prepend=0)
    tokens = np.flatnonzero((steps > 0) | (chances == 1))
    return tokens, chances[tokens].astype(np.float32)


def _path(prefix: Prefix) -> list[Prefix]:
    path = [prefix]
    while parent := path[-1].parent:
        path.append(parent)
    return path
