"""The CYK chart for the best order that ITG allows: neighbouring spans are joined as they are, or inverted.

A hypothesis for a span is scored as if nothing came before it. Joining two corrects the cost of the second
one's first words, so hypotheses are recombined on their boundary: their first `context` words and last state.
"""

from typing import Any, NamedTuple

import numpy as np

from reorder.jit import Floats, Ints, inlined, kernel
from reorder.lm.automaton import Automaton
from reorder.lm.probing import EMPTY, START

NO_PRUNING = 1 << 18  # A histogram above the 206,098 orders of ten words.
Node = tuple[int, int, int]  # A span's two ends, and one of its hypotheses.
Join = tuple[Node, Node, float]  # The part that goes first, the other, and what joining them costs.


class Grammar(NamedTuple):
    """What an order costs, besides the automaton's steps, and how hard its search is pruned."""

    given: Ints  # [position] the item there
    context: int  # How many of a span's first units can cost differently for what comes before them.
    straight: float  # For each join of either kind.
    inverted: float
    crossing: Floats  # [i, j] the cost of inverting every pair of a position below i with one below j
    head_outlook: Floats  # [column] What a span's first word and last state may yet add. They only rank.
    tail_outlook: Floats  # [state]
    histogram: int  # The most hypotheses for a span.
    threshold: float  # How far a hypothesis may rank behind the span's best.


class Chart(NamedTuple):
    """The span from i to j has the hypotheses `first[i, j]` to `stop[i, j]`."""

    first: Ints
    stop: Ints
    cost: Floats  # [hypothesis]
    state: Ints
    start: Ints  # Where its items begin in `items`.
    items: Ints  # Of a unit's copies, always the first, so that equal orders are equal here.


class _Candidates(NamedTuple):
    cost: Floats
    rank: Floats
    made: Ints  # [candidate] its boundary, its state, and its parts: the head's start and size, the tail's start
    table: Ints  # Candidates by boundary, with open addressing.


@inlined
def _junction(automaton: Automaton, state: Any, items: Ints, start: int, stop: int, own: int) -> tuple[float, int]:
    """How the cost of `items[start:stop]` changes after `state`, and the state then; `own` is theirs alone."""
    cost, following, _, column, _, _ = automaton
    alone, change = np.int64(EMPTY), 0.0
    while start < stop and state != alone:
        word = column[items[start]]
        change += cost[state, word] - cost[alone, word]
        state, alone, start = following[state, word], following[alone, word], start + 1
    return change, own if state == alone else state


@inlined
def _parts(grammar: Grammar, i: int, split: int, j: int, inverted: int) -> tuple[int, int, int, int, float]:
    """The span that goes first, the one that goes second, and the cost of the join."""
    if not inverted:
        return i, split, split, j, grammar.straight
    sums = grammar.crossing
    return split, j, i, split, grammar.inverted + sums[split, j] - sums[i, j] - sums[split, split] + sums[i, split]


@inlined
def _item_at(items: Ints, head: int, head_size: int, tail: int, place: int) -> int:
    return items[head + place] if place < head_size else items[tail + place - head_size]


@inlined
def _boundary(column: Ints, items: Ints, head: int, head_size: int, tail: int, size: int, state: int) -> int:
    """The state and the first `size` columns as one number: 23 bits, and then 8 for each of up to 5 columns."""
    for place in range(size):
        state = state << 8 | column[_item_at(items, head, head_size, tail, place)]
    return state


@inlined
def _slot(made: Ints, table: Ints, boundary: int) -> int:
    slot = (boundary * 0x2545F4914F6CDD1D >> 40) & (len(table) - 1)
    while table[slot] >= 0 and made[table[slot], 0] != boundary:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def fill_chart(automaton: Automaton, grammar: Grammar) -> Chart:
    cost, following, _, column, twin, _ = automaton
    n = len(column)
    first, stop = np.zeros((n + 1, n + 1), np.int64), np.zeros((n + 1, n + 1), np.int64)
    most = np.ones(n + 1, np.int64)  # By a span's size: it has fewer than 6 times the orders of one a word shorter.
    for size in range(2, n + 1):
        most[size] = min(6 * most[size - 1], grammar.histogram)
    spans = n + 1 - np.arange(n + 1)
    room = np.sum(most * spans)
    costs, states, starts = np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64)
    items = np.empty(np.sum(most * spans * np.arange(n + 1)), np.int16)
    for at, item in enumerate(grammar.given):
        while twin[item] >= 0:
            item = twin[item]
        first[at, at + 1], stop[at, at + 1], starts[at], items[at] = at, at + 1, at, item
        costs[at], states[at] = cost[EMPTY, column[item]], following[EMPTY, column[item]]
    chart, count, used = Chart(first, stop, costs, states, starts, items), n, n
    for size in range(2, n + 1):
        room = 2 * most[size] + 2
        totals, made = np.empty(room), np.empty((room, 5), np.int64)
        found = _Candidates(totals, np.empty(room), made, np.empty(1 << int(np.log2(room) + 2), np.int32))
        for i in range(n - size + 1):
            first[i, i + size] = count
            for at in range(_join_all(automaton, grammar, chart, i, i + size, found)):
                costs[count], states[count], starts[count] = totals[at], made[at, 1], used
                for place in range(size):
                    items[used + place] = _item_at(items, made[at, 2], made[at, 3], made[at, 4], place)
                count, used = count + 1, used + size
            stop[i, i + size] = count
    return chart


@kernel
def _join_all(automaton: Automaton, grammar: Grammar, chart: Chart, i: int, j: int, found: _Candidates) -> int:
    """Leave the span's surviving hypotheses at the start of `found`, and give their number."""
    first, stop, costs, states, starts, items = chart
    totals, ranks, made, table = found
    column, head_outlook, tail_outlook = automaton.column, grammar.head_outlook, grammar.tail_outlook
    table[:] = -1
    count, cut, context = 0, np.inf, min(grammar.context, j - i)
    for join in range(2 * (j - i - 1)):
        head_i, head_j, tail_i, tail_j, join_cost = _parts(grammar, i, i + 1 + (join >> 1), j, join & 1)
        head_size, tail_size = head_j - head_i, tail_j - tail_i
        for head in range(first[head_i, head_j], stop[head_i, head_j]):
            start, so_far = starts[head], costs[head] + join_cost
            outlook = head_outlook[column[items[start]]]
            for tail in range(first[tail_i, tail_j], stop[tail_i, tail_j]):
                rest = starts[tail]
                change, state = _junction(automaton, states[head], items, rest, rest + tail_size, states[tail])
                total = so_far + costs[tail] + change
                rank = total + outlook + tail_outlook[state]
                if rank > cut:
                    continue
                boundary = _boundary(column, items, start, head_size, rest, context, state)
                slot = _slot(made, table, boundary)
                at = table[slot]
                if at < 0:
                    at = table[slot] = count
                    count += 1
                elif total > totals[at]:
                    continue
                elif total == totals[at]:
                    ours = theirs = 0
                    for place in range(j - i):
                        ours = _item_at(items, start, head_size, rest, place)
                        theirs = _item_at(items, made[at, 2], made[at, 3], made[at, 4], place)
                        if ours != theirs:
                            break
                    if ours >= theirs:
                        continue
                totals[at], ranks[at], cut = total, rank, min(cut, rank + grammar.threshold)
                made[at, 0], made[at, 1], made[at, 2], made[at, 3], made[at, 4] = (
                    boundary,
                    state,
                    start,
                    head_size,
                    rest,
                )
                if count == len(totals):
                    count, cut = _prune(found, count, grammar.histogram, cut)
    return _prune(found, count, grammar.histogram, cut)[0]


@kernel
def _prune(found: _Candidates, count: int, histogram: int, cut: float) -> tuple[int, float]:
    totals, ranks, made, table = found
    if count > histogram:
        cut = min(cut, np.partition(ranks[:count], histogram - 1)[histogram - 1])
    ties, kept = histogram - np.count_nonzero(ranks[:count] < cut), 0
    table[:] = -1
    for at in range(count):
        if ranks[at] < cut or (ranks[at] == cut and ties > 0):
            ties -= ranks[at] == cut
            totals[kept], ranks[kept] = totals[at], ranks[at]
            for field in range(5):
                made[kept, field] = made[at, field]
            table[_slot(made, table, made[kept, 0])] = kept
            kept += 1
    return kept, cut


@kernel
def closing_costs(automaton: Automaton, chart: Chart) -> Floats:
    """What <s> before and </s> after add to each hypothesis for the whole sentence."""
    n = len(automaton.column)
    added = np.empty(chart.stop[0, n] - chart.first[0, n])
    for at in range(len(added)):
        start, own = chart.start[chart.first[0, n] + at], chart.state[chart.first[0, n] + at]
        change, state = _junction(automaton, np.int64(START), chart.items, start, start + n, own)
        added[at] = change + automaton.end[state]
    return added


@kernel
def best_order(automaton: Automaton, grammar: Grammar) -> Ints:
    chart, n = fill_chart(automaton, grammar), len(automaton.column)
    best, best_start = np.inf, 0
    for at, added in enumerate(closing_costs(automaton, chart)):
        total, start = chart.cost[chart.first[0, n] + at] + added, chart.start[chart.first[0, n] + at]
        place = 0
        while place < n - 1 and chart.items[start + place] == chart.items[best_start + place]:
            place += 1
        if total < best or (total == best and chart.items[start + place] < chart.items[best_start + place]):
            best, best_start = total, start
    return chart.items[best_start : best_start + n].astype(np.int64)


@kernel
def joins_into(automaton: Automaton, grammar: Grammar, chart: Chart, i: int, j: int, made: int) -> list[Join]:
    """Every way to make the hypothesis `made`, of the span from i to j, or one that was recombined with it."""
    first, stop, _, states, starts, items = chart
    column, context = automaton.column, min(grammar.context, j - i)
    wanted = _boundary(column, items, starts[made], j - i, 0, context, states[made])
    joins = []
    for join in range(2 * (j - i - 1)):
        head_i, head_j, tail_i, tail_j, join_cost = _parts(grammar, i, i + 1 + (join >> 1), j, join & 1)
        for head in range(first[head_i, head_j], stop[head_i, head_j]):
            if column[items[starts[head]]] != column[items[starts[made]]]:
                continue
            for tail in range(first[tail_i, tail_j], stop[tail_i, tail_j]):
                rest = starts[tail]
                change, state = _junction(automaton, states[head], items, rest, rest + tail_j - tail_i, states[tail])
                if _boundary(column, items, starts[head], head_j - head_i, rest, context, state) == wanted:
                    joins.append(((head_i, head_j, head), (tail_i, tail_j, tail), join_cost + change))
    return joins
