"""One bag's hypotheses under both models, and what scoring them has taught about pairs of neighbours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reorder.jit import Flags, Floats, Ints
from reorder.lm.ngrams import START
from reorder.neural.prefixes import Asking, Prefix, Prefixes
from reorder.search.automaton import Automaton
from reorder.search.block_swaps import Order

_OPTIMISM = 0.6  # A pair's cost is a soft minimum of those seen. Near 0 that is their mean; 1 averages probabilities.
_PRIOR_COUNT = 0.1
_TINY = 1e-300


class Hypothesis(NamedTuple):
    order: Order
    prefix: Prefix
    state: int  # The automaton's.
    ngram_cost: float  # Weighted.
    parent: "Hypothesis | None"

    @property
    def cost(self) -> float:
        return self.prefix.cost + self.ngram_cost

    def path(self) -> "list[Hypothesis]":
        """From the empty one to this."""
        path = [self]
        while parent := path[-1].parent:
            path.append(parent)
        return path[::-1]


class Whole(NamedTuple):
    cost: float  # With its ending.
    hypothesis: Hypothesis


class _Pairs:
    """What each unit has cost after each other. The end is the last follower."""

    def __init__(self, units: int) -> None:
        self._sums, self._counts = np.zeros((2, units, units + 1))
        self._inner_sums, self._inner_counts = np.full((2, units + 1), _PRIOR_COUNT)

    def add(self, units: Ints, costs: Floats) -> None:
        np.add.at(self._sums, units, np.exp(-_OPTIMISM * costs))
        np.add.at(self._counts, units, np.isfinite(costs))

    def add_inner(self, unit: int, cost: float) -> None:
        self._inner_sums[unit] += math.exp(-cost)
        self._inner_counts[unit] += 1

    def first_costs(self) -> Floats:
        """[unit, follower] of the follower's first token. A pair not yet seen costs what its follower usually does."""
        usual = self._sums.sum(axis=0) / (self._counts.sum(axis=0) + 1)
        means = np.where(self._counts > 0, self._sums / np.maximum(self._counts, 1), usual)
        return np.asarray(-np.log(means + _TINY) / _OPTIMISM)

    def inner_costs(self) -> Floats:
        """[unit] of its other tokens."""
        return np.asarray(-np.log(self._inner_sums / self._inner_counts))


class Space:
    """The orders of one bag, as far as they have been explored. A prefix is scored once, however often it is met."""

    def __init__(self, prefixes: Prefixes, start: Prefix, automaton: Automaton, weight: float) -> None:
        self.prefixes, self.automaton = prefixes, automaton
        self.weight = weight * math.log(10)  # From the automaton's costs to ours.
        self.size = len(automaton.twin)
        self.root = Hypothesis((), start, START, 0.0, None)
        self.wholes: dict[Order, Whole] = {}
        is_first_copy = np.append(automaton.twin < 0, True)
        self.unit = np.cumsum(is_first_copy) - 1  # [item, and then the end]
        self._first_copies = np.flatnonzero(is_first_copy)
        self._pairs = _Pairs(self.unit[-1])
        self._learnt_from: set[Prefix] = set()

    def ranked(self) -> list[Whole]:
        return sorted(self.wholes.values(), key=lambda whole: (whole.cost, whole.hypothesis.order))

    def pair_costs(self) -> Floats:
        """[item, follower] under both models, but for the follower's `inner_costs`."""
        return self._pairs.first_costs()[np.ix_(self.unit[:-1], self.unit)]

    def inner_costs(self) -> Floats:
        return self._pairs.inner_costs()[self.unit]

    def extended(self, steps: Sequence[tuple[Hypothesis, int]]) -> Asking[list[Hypothesis]]:
        """Each hypothesis with its item after it. Those that are then whole are recorded."""
        automaton = self.automaton
        prefixes = yield from self.prefixes.extended([(one.prefix, self.unit[item]) for one, item in steps])
        found = []
        for (one, item), prefix in zip(steps, prefixes, strict=True):
            step = one.state, automaton.column[item]
            ngram_cost = one.ngram_cost + self.weight * float(automaton.cost[step])
            new = Hypothesis((*one.order, item), prefix, int(automaton.next[step]), ngram_cost, one)
            if len(new.order) == self.size:
                ending = prefix.next_costs[-1] + self.weight * automaton.end[new.state]
                self.wholes[new.order] = Whole(new.cost + ending, new)
            found.append(new)
        self._learn([one for one in found if one.prefix not in self._learnt_from])
        return found

    def unplaced(self, beam: Sequence[Hypothesis]) -> Flags:
        """[hypothesis, item]"""
        unplaced = np.ones((len(beam), self.size), bool)
        for own, one in zip(unplaced, beam, strict=True):
            own[list(one.order)] = False
        return unplaced

    def ngram_costs(self, beam: Sequence[Hypothesis]) -> Floats:
        """[hypothesis, follower] weighted. It is 0 for a word of which the bag has no further copy."""
        automaton, states = self.automaton, np.array([one.state for one in beam])
        costs = np.column_stack([automaton.cost[np.ix_(states, automaton.column)], automaton.end[states]])
        return np.asarray(self.weight * np.nan_to_num(costs, posinf=0), np.float64)

    def step_costs(self, beam: Sequence[Hypothesis]) -> Floats:
        """[hypothesis, follower] infinite for an item that is placed, or that waits for an earlier copy."""
        unplaced, twin = self.unplaced(beam), self.automaton.twin
        costs = np.array([one.prefix.next_costs for one in beam])[:, self.unit] + self.ngram_costs(beam)
        may_follow = unplaced & ((twin < 0) | ~unplaced[:, twin])
        costs[:, :-1][~may_follow] = np.inf
        return np.asarray(costs)

    def _learn(self, new: Sequence[Hypothesis]) -> None:
        if not new:
            return
        self._learnt_from.update(one.prefix for one in new)
        last_units = self.unit[[one.order[-1] for one in new]]
        self._pairs.add(last_units, np.minimum.reduceat(self.step_costs(new), self._first_copies, axis=1))
        for unit, one in zip(last_units, new, strict=True):
            if len(one.order) > 1:  # A first word is spelt otherwise.
                self._pairs.add_inner(unit, one.prefix.inner_cost)
