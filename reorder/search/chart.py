"""The CYK chart for the best order that ITG allows: neighbouring spans are joined as they are, or inverted.

A hypothesis for a span is scored as if nothing came before it. Joining two corrects the cost of the second
one's first words, so hypotheses are recombined on their boundary: their first `context` words and last state.
"""

from typing import Any, NamedTuple

import numpy as np

from reorder.jit import Floats, Ints, Records, inlined, kernel
from reorder.lm.ngrams import EMPTY, START
from reorder.search.automaton import Automaton
from reorder.search.hash_table import FREE, find_slot, mixed, new_table
from reorder.search.hypergraph import NONE

NO_PRUNING = 1 << 18  # A histogram above the 206,098 orders of ten words.
WHOLE_RULE, JOIN_RULE, FIRST_ITEM_RULE = range(3)  # In a search graph of the chart. Each item has a rule.


class Grammar(NamedTuple):
    """What an order costs, besides the automaton's steps, and how hard its search is pruned."""

    given: Ints  # [position] the item there
    context: int  # How many of a span's first units can cost differently for what comes before them.
    straight: float  # For each join of either kind.
    inverted: float
    crossing: Floats  # [i, j] the cost of inverting every pair of a position below i with one below j
    head_future: Floats  # [column] Future costs of a span's first word and last state. They only rank.
    tail_future: Floats  # [state]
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


# A hypothesis for the span in hand, before its items are written to the chart.
_CANDIDATE = np.dtype(
    [
        ("cost", np.float64),
        ("rank", np.float64),  # Its cost with its future costs.
        ("boundary", np.int64),
        ("state", np.int64),
        ("head", np.int64),  # Where the items of the part that goes first begin in the chart.
        ("head_size", np.int64),
        ("tail", np.int64),  # Likewise for the part that goes second.
    ]
)
_Candidates = Any  # An array of those. Kernels read a record's fields as attributes.


@inlined
def _junction(automaton: Automaton, state: Any, items: Ints, start: int, stop: int, own: int) -> tuple[float, int]:
    """How the cost of `items[start:stop]` changes after `state`, and the state then; `own` is theirs alone."""
    cost, following, column = automaton.cost, automaton.next, automaton.column
    alone, change = np.int64(EMPTY), 0.0
    while start < stop and state != alone:
        word = column[items[start]]
        change += cost[state, word] - cost[alone, word]
        state = following[state, word]
        alone = following[alone, word]
        start += 1
    return change, own if state == alone else state


@inlined
def _parts(grammar: Grammar, i: int, j: int, join: int) -> tuple[int, int, int, int, float]:
    """The span that goes first, the one that goes second, and the join's cost. Each split has two joins in turn."""
    split = i + 1 + join // 2
    if join % 2 == 0:
        return i, split, split, j, grammar.straight
    return split, j, i, split, grammar.inverted + inversion_cost(grammar.crossing, i, split, j)


@inlined
def inversion_cost(crossing: Floats, i: int, split: int, j: int) -> float:
    return float(crossing[split, j] - crossing[i, j] - crossing[split, split] + crossing[i, split])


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
def _has_boundary(at: int, wanted: tuple[_Candidates, int]) -> bool:
    candidates, boundary = wanted
    return bool(candidates[at].boundary == boundary)


@inlined
def _slot(candidates: _Candidates, table: Ints, boundary: int) -> int:
    key = mixed(mixed(np.uint64(0), boundary), 0)
    return find_slot(table, key, FREE, _has_boundary, (candidates, boundary))


@inlined
def _wins_tie(items: Ints, head: int, head_size: int, tail: int, other: Any, size: int) -> bool:
    """Whether these parts make an order that comes before the candidate `other`'s."""
    ours = theirs = 0
    for place in range(size):
        ours = _item_at(items, head, head_size, tail, place)
        theirs = _item_at(items, other.head, other.head_size, other.tail, place)
        if ours != theirs:
            break
    return ours < theirs


@kernel
def fill_chart(automaton: Automaton, grammar: Grammar) -> Chart:
    n = len(automaton.column)
    most = np.ones(n + 1, np.int64)  # By a span's size: it has fewer than 6 times the orders of one a word shorter.
    for size in range(2, n + 1):
        most[size] = min(6 * most[size - 1], grammar.histogram)
    chart = _chart_of_words(automaton, grammar, most)
    first, stop, costs, states, starts, items = chart
    count = used = n  # Of the chart's hypotheses, and of its items.
    for size in range(2, n + 1):
        candidates: _Candidates = np.empty(2 * most[size] + 2, _CANDIDATE)
        table = new_table(len(candidates))
        for i in range(n - size + 1):
            first[i, i + size] = count
            for at in range(_join_all(automaton, grammar, chart, i, i + size, candidates, table)):
                kept = candidates[at]
                costs[count] = kept.cost
                states[count] = kept.state
                starts[count] = used
                for place in range(size):
                    items[used + place] = _item_at(items, kept.head, kept.head_size, kept.tail, place)
                count += 1
                used += size
            stop[i, i + size] = count
    return chart


@inlined
def _chart_of_words(automaton: Automaton, grammar: Grammar, most: Ints) -> Chart:
    """A chart with room for the `most` hypotheses of each size of span, and those of single words in it."""
    n = len(automaton.column)
    sizes = np.arange(n + 1)
    by_size = most * (n + 1 - sizes)
    room = np.sum(by_size)
    chart = Chart(
        first=np.zeros((n + 1, n + 1), np.int64),
        stop=np.zeros((n + 1, n + 1), np.int64),
        cost=np.empty(room),
        state=np.empty(room, np.int64),
        start=np.empty(room, np.int64),
        items=np.empty(np.sum(by_size * sizes), np.int16),
    )
    for at, item in enumerate(grammar.given):
        while automaton.twin[item] >= 0:
            item = automaton.twin[item]
        chart.first[at, at + 1] = at
        chart.stop[at, at + 1] = at + 1
        chart.cost[at] = automaton.cost[EMPTY, automaton.column[item]]
        chart.state[at] = automaton.next[EMPTY, automaton.column[item]]
        chart.start[at] = at
        chart.items[at] = item
    return chart


@kernel
def _join_all(
    automaton: Automaton, grammar: Grammar, chart: Chart, i: int, j: int, candidates: _Candidates, table: Ints
) -> int:
    """Leave the span's surviving hypotheses at the start of `candidates`, and give their number."""
    first, stop, costs, states, starts, items = chart
    column, tail_future = automaton.column, grammar.tail_future
    context = min(grammar.context, j - i)
    table[:] = FREE
    count, cut = 0, np.inf
    for join in range(2 * (j - i - 1)):
        head_i, head_j, tail_i, tail_j, join_cost = _parts(grammar, i, j, join)
        head_size, tail_size = head_j - head_i, tail_j - tail_i
        for head in range(first[head_i, head_j], stop[head_i, head_j]):
            start = starts[head]
            so_far = costs[head] + join_cost
            head_future = grammar.head_future[column[items[start]]]
            for tail in range(first[tail_i, tail_j], stop[tail_i, tail_j]):
                rest = starts[tail]
                change, state = _junction(automaton, states[head], items, rest, rest + tail_size, states[tail])
                total = so_far + costs[tail] + change
                rank = total + head_future + tail_future[state]
                if rank > cut:
                    continue
                boundary = _boundary(column, items, start, head_size, rest, context, state)
                slot = _slot(candidates, table, boundary)
                if table[slot] == FREE:
                    table[slot] = count
                    count += 1
                else:
                    rival = candidates[table[slot]]
                    if total > rival.cost:
                        continue
                    if total == rival.cost and not _wins_tie(items, start, head_size, rest, rival, j - i):
                        continue
                made = candidates[table[slot]]
                made.cost, made.rank = total, rank
                made.boundary, made.state = boundary, state
                made.head, made.head_size, made.tail = start, head_size, rest
                cut = min(cut, rank + grammar.threshold)
                if count == len(candidates):
                    count, cut = _prune(candidates, table, count, grammar.histogram, cut)
    return _prune(candidates, table, count, grammar.histogram, cut)[0]


@kernel
def _prune(candidates: _Candidates, table: Ints, count: int, histogram: int, cut: float) -> tuple[int, float]:
    """Close the candidates up over the best. Gives how many stay, and the rank above which none can."""
    ranks = candidates["rank"][:count]
    if count > histogram:
        cut = min(cut, np.partition(ranks, histogram - 1)[histogram - 1])
    ties = histogram - np.count_nonzero(ranks < cut)
    kept = 0
    table[:] = FREE
    for at in range(count):
        if ranks[at] < cut or (ranks[at] == cut and ties > 0):
            ties -= ranks[at] == cut
            candidates[kept] = candidates[at]
            table[_slot(candidates, table, candidates[kept].boundary)] = kept
            kept += 1
    return kept, cut


@kernel
def closing_costs(automaton: Automaton, chart: Chart) -> Floats:
    """What <s> before and </s> after add to each hypothesis for the whole sentence."""
    n = len(automaton.column)
    added = np.empty(chart.stop[0, n] - chart.first[0, n])
    for at in range(len(added)):
        whole = chart.first[0, n] + at
        start, own = chart.start[whole], chart.state[whole]
        change, state = _junction(automaton, np.int64(START), chart.items, start, start + n, own)
        added[at] = change + automaton.end[state]
    return added


@kernel
def best_order(automaton: Automaton, grammar: Grammar) -> Ints:
    chart = fill_chart(automaton, grammar)
    n = len(automaton.column)
    best, best_start = np.inf, 0
    for at, added in enumerate(closing_costs(automaton, chart)):
        whole = chart.first[0, n] + at
        total, start = chart.cost[whole] + added, chart.start[whole]
        place = 0
        while place < n - 1 and chart.items[start + place] == chart.items[best_start + place]:
            place += 1
        if total < best or (total == best and chart.items[start + place] < chart.items[best_start + place]):
            best, best_start = total, start
    return chart.items[best_start : best_start + n].astype(np.int64)


@kernel
def near_best(
    automaton: Automaton, grammar: Grammar, chart: Chart, margin: float, nodes: Records, edges: Records
) -> tuple[int, bool]:
    """Fill a search graph with the joins of every order that costs at most `margin` more than the best.

    Its nodes are the hypotheses, and then the goal. Gives the number of edges, which may be more than there is room
    for, and whether any was left out.
    """
    n = len(automaton.column)
    detour = np.full(len(nodes), np.inf)  # The least that a whole order pays, over the best, to use the hypothesis.
    added, first_whole = closing_costs(automaton, chart), chart.first[0, n]
    best = np.inf
    for at in range(len(added)):
        best = min(best, chart.cost[first_whole + at] + added[at])
    count = 0
    for at in range(len(added)):
        detour[first_whole + at] = chart.cost[first_whole + at] + added[at] - best
        if detour[first_whole + at] <= margin:
            count = add_edge(nodes, edges, count, len(nodes) - 1, WHOLE_RULE, first_whole + at, NONE, added[at])
    is_cut = count < len(added)
    for size in range(n, 1, -1):
        for i in range(n - size + 1):
            for made in range(chart.first[i, i + size], chart.stop[i, i + size]):
                if detour[made] > margin:
                    continue
                for head, tail, cost in _joins_into(automaton, grammar, chart, i, i + size, made):
                    own = detour[made] + (chart.cost[head] + chart.cost[tail] + cost - chart.cost[made])
                    if own > margin:
                        is_cut = True
                        continue
                    detour[head], detour[tail] = min(detour[head], own), min(detour[tail], own)
                    count = add_edge(nodes, edges, count, made, JOIN_RULE, head, tail, cost)
    for word in range(n):
        count = add_edge(nodes, edges, count, word, FIRST_ITEM_RULE + chart.items[word], NONE, NONE, chart.cost[word])
    return count, is_cut


@inlined
def add_edge(nodes: Records, edges: Records, edge: int, node: int, rule: int, head: int, tail: int, cost: float) -> int:
    if edge < len(edges):
        edges[edge].rule, edges[edge].score = rule, -cost
        edges[edge].tails[0], edges[edge].tails[1] = head, tail
        edges[edge].next_edge = nodes[node].first_edge
        nodes[node].first_edge = edge
    return edge + 1


@kernel
def _joins_into(
    automaton: Automaton, grammar: Grammar, chart: Chart, i: int, j: int, made: int
) -> list[tuple[int, int, float]]:
    """Every way to make `made`, or a hypothesis that was recombined with it: two parts, and their join's cost."""
    first, stop, _, states, starts, items = chart
    column, context = automaton.column, min(grammar.context, j - i)
    wanted = _boundary(column, items, starts[made], j - i, 0, context, states[made])
    joins = []
    for join in range(2 * (j - i - 1)):
        head_i, head_j, tail_i, tail_j, join_cost = _parts(grammar, i, j, join)
        for head in range(first[head_i, head_j], stop[head_i, head_j]):
            if column[items[starts[head]]] != column[items[starts[made]]]:
                continue
            for tail in range(first[tail_i, tail_j], stop[tail_i, tail_j]):
                if tail_j - tail_i > context and states[tail] != states[made]:
                    continue  # So long a part ends in its own state, whatever comes before it.
                rest = starts[tail]
                change, state = _junction(automaton, states[head], items, rest, rest + tail_j - tail_i, states[tail])
                if _boundary(column, items, starts[head], head_j - head_i, rest, context, state) == wanted:
                    joins.append((head, tail, join_cost + change))
    return joins
