"""One left-to-right pass with a stack of hypotheses for each length: the search behind beam, exact, mbr and ibm.

Hypotheses with the same items and state are recombined.
"""

from typing import NamedTuple

import numpy as np

from reorder.instructions import greatest_sum, lowest_bit
from reorder.jit import Bits, Floats, Ints, Records, borrowing, in_place, int64
from reorder.lm.ngrams import START
from reorder.ordering.solvers.hypotheses import (
    ONE,
    Allowed,
    Stack,
    has,
    in_window,
    index,
    keep_best,
    twin_slot,
    write_without,
)
from reorder.ordering.solvers.relaxation import Bound
from reorder.search.automaton import SLACK, Automaton
from reorder.search.hash_table import FREE, slots_for


class Pass(NamedTuple):
    order: Ints
    cost: float  # Infinite if no order is within the ceiling.
    lost: float  # No order that was discarded for lack of width costs less than this.
    backs: Ints  # Each hypothesis's `back`, stack after stack.
    sizes: Ints  # [length - 1] of the stacks

    def gap(self, cost: float) -> float:
        """How much cheaper than `cost` an order that this pass did not see can be."""
        return cost - self.lost if cost - self.lost > SLACK else 0.0


class _Room(NamedTuple):
    """What growing a stack works in."""

    table: Ints  # Finds a hypothesis's twin.
    ranks: Floats  # [hypothesis]
    priced: Bits  # [block] some items
    prices: Floats  # [set] the sum of their prices


def search(automaton: Automaton, bound: Bound, allowed: Allowed, width: int, ceiling: float = np.inf) -> Pass:
    """Keep the `width` hypotheses of lowest rank, and none above `ceiling`."""
    n, rows = len(automaton.column), 2 * width + 1
    stack, grown = Stack.with_room(rows, n), Stack.with_room(rows, n)
    stack.hypotheses[0] = 0.0, 0.0, START, 0
    no_items, no_prices = np.zeros_like(stack.unused[0]), np.zeros_like(bound.refunds[0])
    room = _Room(np.empty(slots_for(rows), np.int32), np.empty(rows), no_items, no_prices)
    backs, sizes = np.empty(n * width, np.int32), np.zeros(n, np.int64)
    lost = _grow_all(*automaton[:2], automaton.column, *bound, *allowed, *stack, *grown, room, ceiling, backs, sizes)
    backs = backs[: sizes.sum()]
    if not sizes[-1]:
        return Pass(automaton.column[:0], np.inf, lost, backs, sizes)
    whole = (grown if n % 2 else stack).hypotheses[: sizes[-1]]
    totals = whole["cost"] + automaton.end[whole["state"]]
    best = int(totals.argmin())
    return Pass(_order_of(best, backs, sizes), float(totals[best]), lost, backs, sizes)


def _order_of(hypothesis: int, backs: Ints, sizes: Ints) -> Ints:
    items, first = [], len(backs)
    for size in reversed(sizes.tolist()):
        first -= size
        hypothesis, item = divmod(backs.item(first + hypothesis), len(sizes))
        items.append(item)
    return np.array(items[::-1], np.int64)


@in_place
def _grow_all(
    cost: Floats,
    following: Ints,
    column: Ints,
    refunds: Floats,
    to_go: Floats,
    after: Ints,
    given: Ints,
    window: int,
    parents_unused: Bits,
    parents: Records,
    unused: Bits,
    children: Records,
    room: _Room,
    ceiling: float,
    backs: Ints,
    sizes: Ints,
) -> float:
    """Fills `backs` and `sizes`, with the two stacks in turns. Gives the lowest rank that found no room."""
    n, width = len(column), len(children) // 2
    size, made, lost = 1, 0, np.inf
    for left in range(n - 1, -1, -1):
        table = room.table
        while len(table) > 8 * size * (left + 1):  # A small stack is not worth clearing a large table for.
            table = table[: len(table) // 2]
        count = int64(0)
        index(unused, children, count, table)
        cut = np.inf  # The rank from which a hypothesis is sure to find no room.
        for at in range(size):
            parent, own = parents[at], parents_unused[at]
            _price(own, column, refunds, room.priced, room.prices)
            for block in range(len(own)):
                items = in_window(own, given, window, block)
                while items:
                    item = 64 * block + lowest_bit(items)
                    items &= items - ONE
                    word = column[item]
                    total, state = parent.cost + cost[parent.state, word], following[parent.state, word]
                    rank = total + greatest_sum((room.prices, refunds[word], to_go[left, state]))
                    if rank >= cut or rank > ceiling + SLACK or (after[item] >= 0 and has(own, after[item])):
                        continue
                    child = children[count]
                    child.cost, child.rank, child.state, child.back = total, rank, state, at * n + item
                    write_without(own, item, unused[count])
                    count += _recombine(unused, children, count, table)
                    if count == len(children):
                        count, dropped = keep_best(unused, children, count, width, room.ranks)
                        cut = min(cut, dropped)
                        index(unused, children, count, table)
        size, dropped = keep_best(unused, children, count, width, room.ranks)
        lost = min(lost, cut, dropped)
        for at in range(size):
            backs[made + at] = children[at].back
        made, sizes[n - 1 - left] = made + size, size
        if not size:
            break
        parents_unused, parents, unused, children = unused, children, parents_unused, parents
    return lost


@borrowing
def _price(items: Bits, column: Ints, refunds: Floats, priced: Bits, prices: Floats) -> None:
    """Make `prices` those of `items`. Neighbours in a stack differ in few, and sums of prices are exact."""
    for block in range(len(items)):
        changed = items[block] ^ priced[block]
        while changed:
            item = 64 * block + lowest_bit(changed)
            changed &= changed - ONE
            sign, refund = -1.0 if has(items, item) else 1.0, refunds[column[item]]
            for at in range(len(prices)):
                prices[at] += sign * refund[at]
        priced[block] = items[block]


@borrowing
def _recombine(unused: Bits, hypotheses: Records, new: int, table: Ints) -> bool:
    """Enter the last hypothesis, unless it has a twin that is no dearer. Says whether it stays."""
    slot = twin_slot(unused, hypotheses, new, table)
    if table[slot] != FREE:
        twin = hypotheses[table[slot]]
        if twin.cost <= hypotheses[new].cost:
            return False
        twin.rank = np.inf
    table[slot] = new
    return True
