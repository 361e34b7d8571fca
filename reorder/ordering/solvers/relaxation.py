"""A lower bound on the cost of finishing an order, by Lagrangian relaxation.

Drop "each word once", and pay every use of a word back at a price. What is left is a shortest path over
(items left, state):

    to_go[r, s] = min over words w of cost[s, w] - price[w] + to_go[r - 1, next[s, w]],    to_go[0, s] = end[s]

For any prices, to_go[r, s] plus the prices of the r items left is at most the true cost of finishing with them.
Subgradient steps raise the bound: a word that the relaxed path uses too often is paid less.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reorder.instructions import LANES, in_lanes, least_sum
from reorder.jit import Floats, Ints, borrowing, in_place
from reorder.lm.ngrams import EMPTY, START
from reorder.search.automaton import Automaton, on_grid

_MAX_WORK = 3e9  # Table cells visited in one call, a few seconds, however long the bag.
_MAX_TABLE_CELLS = 1 << 23
_GENERAL_SETS, _AIMED_STEPS = 8, 20
_LARGEST_SAVING = 8.0  # Keeps a word that is impossible out of context from starting at an absurd price.


class Bound(NamedTuple):
    """The tables of several sets of prices. Each is a bound, so the search takes the highest for each hypothesis."""

    refunds: Floats  # [column, set] minus the prices
    to_go: Floats  # [items left, state, set]; set 0 is the best for the whole bag


class _Steps(NamedTuple):
    """An automaton laid out for `least_sum`. Most states lead where their longest suffix does, and share a row."""

    cost: Floats  # [state, column] padded with infinity
    row: Ints  # [state]
    next: Ints  # [row, column]
    rest: Floats  # [row, column] padded: what it costs to go on from there, less the word's price


class _Climb(NamedTuple):
    """The ascent for what is left of a bag after `start`. Each array is [column]."""

    start: int
    copies: Floats
    prices: Floats
    unused: Floats  # The copies that the relaxed path leaves; negative if it takes too many.
    direction: Floats
    momentum: float

    @classmethod
    def after(cls, prefix: Sequence[int], automaton: Automaton, prices: Floats, momentum: float) -> "_Climb":
        state, copies = START, np.bincount(automaton.column).astype(np.float64)
        for item in prefix:
            state = int(automaton.next[state, automaton.column[item]])
            copies[automaton.column[item]] -= 1
        return cls(state, copies, prices.copy(), np.zeros_like(prices), np.zeros_like(prices), momentum)


def no_bound(automaton: Automaton) -> Bound:
    """For a search that discards nothing."""
    states, columns = automaton.cost.shape
    return Bound(np.zeros((columns, LANES)), np.zeros((len(automaton.column), states, LANES)))


def first_bound(automaton: Automaton, steps: int) -> Bound:
    return _stepped(automaton, first_prices(automaton), sizes=(0.25, 0.025), steps=steps, sets=4, momentum=0.6)


def first_prices(automaton: Automaton) -> Floats:
    prices = np.empty(automaton.cost.shape[1])
    write_first_prices(automaton.cost, prices)
    return prices


@in_place
def write_first_prices(cost: Floats, prices: Floats) -> None:
    """Halfway between each word's cost in no context and in its best one."""
    for word in range(cost.shape[1]):
        prices[word] = cost[EMPTY, word]
    for state in range(START + 1, len(cost)):
        for word in range(cost.shape[1]):
            prices[word] = min(prices[word], cost[state, word])
    for word in range(cost.shape[1]):
        prices[word] = on_grid(prices[word] + min(cost[EMPTY, word] - prices[word], _LARGEST_SAVING) / 2)


def tightened(automaton: Automaton, bound: Bound) -> Bound:
    """A better bound at several times the cost, for a search that means to prove its order."""
    return _stepped(automaton, -bound.refunds[:, 0], sizes=(0.15, 0.01), steps=120, sets=32, momentum=0.8)


def aimed(automaton: Automaton, bound: Bound, prefixes: Sequence[Sequence[int]]) -> Bound:
    """A bound for a search that `bound` has failed: with a set of prices for what is left after each of `prefixes`.

    A set that suits one hypothesis also raises the rank of the many that have used much the same words.
    """
    n, table = len(automaton.column), bound.to_go[..., 0].size
    room = min(_MAX_TABLE_CELLS // table, int(_MAX_WORK / (table * automaton.cost.shape[1] * _AIMED_STEPS)))
    if room < 2 * _GENERAL_SETS:
        return bound
    general = _stepped(automaton, -bound.refunds[:, 0], (0.1, 0.003), steps=400, sets=_GENERAL_SETS, momentum=0.9)
    prefixes = prefixes[: (room - _GENERAL_SETS) // LANES * LANES]
    steps, tables = _steps_of(automaton), np.empty((2, n + 1, len(automaton.end)))
    tables[:, 0] = automaton.end
    refunds, to_go = np.empty((len(prefixes), len(general.refunds))), np.empty((len(prefixes), *tables.shape[1:]))
    sizes = _shrinking((0.04, 0.015), _AIMED_STEPS)
    slots = np.zeros(_AIMED_STEPS, np.int64)  # Only the best step is kept.
    kept_prices = np.empty((2, len(general.refunds)))
    for at, prefix in enumerate(prefixes):
        climb = _Climb.after(prefix, automaton, -general.refunds[:, 0], momentum=0.8)
        shorter = tables[:, : n + 1 - len(prefix)].copy()
        best, _ = _ascend(steps, automaton.next, climb, sizes, slots, kept_prices, shorter)
        prices = kept_prices[best]
        refunds[at], to_go[at, 0] = -prices, automaton.end
        _relax(steps, prices, to_go[at])
    return Bound(
        np.hstack([general.refunds, refunds.T]).copy(), np.dstack([general.to_go, to_go.transpose(1, 2, 0)]).copy()
    )


def _shrinking(sizes: tuple[float, float], steps: int) -> Floats:
    """Step sizes that shrink evenly in ratio. All were tuned on Europarl's development sentences."""
    first, last = sizes
    return first * (last / first) ** (np.arange(steps) / steps)


def _stepped(
    automaton: Automaton, prices: Floats, sizes: tuple[float, float], steps: int, sets: int, momentum: float
) -> Bound:
    """Besides the best prices, some from along the way are kept: they suit other parts of the search."""
    table = (len(automaton.column) + 1) * len(automaton.end)
    steps = max(1, min(steps, int(_MAX_WORK / (table * len(prices)))))
    sets = max(1, min(sets, steps, _MAX_TABLE_CELLS // table))
    slots = np.zeros(steps, np.int64)  # [step] where its table is kept. Slots 0 and 1 take turns with the others.
    slots[np.sort(steps - 1 - np.arange(sets - 1) * steps // sets)] = np.arange(2, sets + 1)
    tables = np.empty((sets + 1, len(automaton.column) + 1, len(automaton.end)))
    tables[:, 0] = automaton.end
    kept_prices = np.empty((sets + 1, len(prices)))
    climb = _Climb.after((), automaton, prices, momentum)
    best, last = _ascend(
        _steps_of(automaton), automaton.next, climb, _shrinking(sizes, steps), slots, kept_prices, tables
    )
    kept = [best, *range(2, last + 1)]
    kept += [best] * (in_lanes(len(kept)) - len(kept))
    return Bound(np.ascontiguousarray(-kept_prices[kept].T), np.stack([tables[slot] for slot in kept], axis=-1))


def _steps_of(automaton: Automaton) -> _Steps:
    states, columns = automaton.cost.shape
    cost = np.full((states, in_lanes(columns)), np.inf)
    cost[:, :columns] = automaton.cost
    shared = np.arange(states)
    _share_rows(automaton.cost, automaton.next, np.full(states, EMPTY), shared)
    is_own = shared == np.arange(states)
    following = automaton.next[is_own].astype(np.uint32)  # Unsigned, to save the test for a negative index.
    return _Steps(cost, (np.cumsum(is_own) - 1)[shared], following, np.zeros((len(following), cost.shape[1])))


@in_place
def _share_rows(cost: Floats, following: Ints, suffixes: Ints, shared: Ints) -> None:
    """Give each state an earlier one whose steps lead to the same states as all its own, where one is found."""
    states, columns = cost.shape
    last_word = 0
    source = 0  # States are numbered as they are first reached, so the step into each lies after that into the last.
    for state in range(START + 1, states):
        while source < state and following[source, last_word] != state:
            source, last_word = (source, last_word + 1) if last_word + 1 < columns else (source + 1, 0)
        if source == state:
            return
        if source != EMPTY:
            suffixes[state] = following[suffixes[source], last_word]
        other = shared[suffixes[state]]
        differences = 0
        for word in range(columns):
            differences += (following[state, word] != following[other, word]) & (cost[state, word] < np.inf)
        if other < state and not differences:
            shared[state] = other


@in_place
def _ascend(
    steps: _Steps, following: Ints, climb: _Climb, step_sizes: Floats, slots: Ints, kept_prices: Floats, tables: Floats
) -> tuple[int, int]:
    """Fills slots of `kept_prices` and `tables`. Gives the slot of the best prices, and the last that was filled."""
    start, copies, prices, unused, direction, momentum = climb
    best, best_slot, last_slot = -np.inf, 0, 1
    for step in range(len(step_sizes)):
        slot = slots[step] or int(best_slot == 0)
        last_slot = max(last_slot, slot)
        value = 0.0
        for word in range(len(prices)):
            prices[word] = kept_prices[slot, word] = on_grid(prices[word])
            unused[word] = copies[word]
            value += prices[word] * copies[word]
        to_go = tables[slot]
        _relax(steps, prices, to_go)
        value += to_go[-1, start]
        if value > best:
            best, best_slot = value, slot
        _walk(steps.cost, following, prices, to_go, start, unused)
        is_order = True
        for word in range(len(prices)):
            is_order &= unused[word] == 0
            direction[word] = momentum * direction[word] + (1 - momentum) * unused[word]
            prices[word] += step_sizes[step] * direction[word]
        if is_order:  # So the bound is the optimum.
            break
    return best_slot, last_slot


@in_place
def _relax(steps: _Steps, prices: Floats, to_go: Floats) -> None:
    """Fill `to_go` from its first row."""
    cost, rows, following, rest = steps
    for left in range(1, len(to_go)):
        shorter = to_go[left - 1]
        for row in range(len(following)):
            for word in range(len(prices)):
                rest[row, word] = shorter[following[row, word]] - prices[word]
        for state in range(len(cost)):
            to_go[left, state] = least_sum((cost[state], rest[rows[state]]))


@borrowing
def _walk(cost: Floats, following: Ints, prices: Floats, to_go: Floats, state: int, unused: Floats) -> None:
    """Take the words of the best relaxed path from `unused`."""
    for left in range(len(to_go) - 2, -1, -1):
        best, least = 0, np.inf
        for word in range(len(prices)):
            total = cost[state, word] - prices[word] + to_go[left, following[state, word]]
            if total < least:
                best, least = word, total
        unused[best] -= 1
        state = following[state, best]
