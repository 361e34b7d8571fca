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

_GUESSED_WIDTH, _GUESS_MARGIN = 256, 0.03
_FIRST_SETS = 8  # They fill one line of the processor's cache, and rule out most steps by themselves.


class Pass(NamedTuple):
    order: Ints
    cost: float  # Infinite if no order is within the ceiling.
    lost: float  # No order that was discarded for lack of width costs less than this.
    backs: Ints  # Each hypothesis's `back`, stack after stack.
    sizes: Ints  # [length - 1] of the stacks

    def gap(self, cost: float) -> float:
        """How much cheaper than `cost` an order that this pass did not see can be."""
        return cost - self.lost if cost - self.lost > SLACK else 0.0

    def prefix(self, length: int, hypothesis: int) -> list[int]:
        """The items of a hypothesis in the stack of that length."""
        items, first = [], int(self.sizes[:length].sum())
        for size in reversed(self.sizes[:length].tolist()):
            first -= size
            hypothesis, item = divmod(self.backs.item(first + hypothesis), len(self.sizes))
            items.append(item)
        return items[::-1]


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
    lost = _grow_all(automaton, bound, allowed, stack, grown, room, ceiling, backs, sizes)
    found = Pass(automaton.column[:0], np.inf, lost, backs[: sizes.sum()], sizes)
    if not sizes[-1]:
        return found
    whole = (grown if n % 2 else stack).hypotheses[: sizes[-1]]
    totals = whole["cost"] + automaton.end[whole["state"]]
    best = int(totals.argmin())
    return found._replace(order=np.array(found.prefix(n, best), np.int64), cost=float(totals[best]))


@in_place
def _grow_all(
    automaton: Automaton,
    bound: Bound,
    allowed: Allowed,
    stack: Stack,
    grown: Stack,
    room: _Room,
    ceiling: float,
    backs: Ints,
    sizes: Ints,
) -> float:
    """Fills `backs` and `sizes`, with the two stacks in turns. Gives the lowest rank that found no room."""
    n, width = len(sizes), len(room.ranks) // 2
    left, size, made, lost = n - 1, int64(1), 0, np.inf
    guess = last_cut = np.inf
    while left >= 0 and size:
        count, cut = _grow(automaton, bound, allowed, left, stack, size, grown, room, ceiling + SLACK, guess)
        if cut > ceiling + SLACK:
            cut = np.inf
        elif cut == guess < np.inf:  # There was room after all.
            guess = np.inf
            continue
        # A wide stack's cut moves slowly. Guessing the next saves storing most of those that would be dropped.
        guess = np.inf
        if width >= _GUESSED_WIDTH and cut < np.inf:
            guess = cut + _GUESS_MARGIN + 2 * max(cut - last_cut, 0.0)
        last_cut, lost = cut, min(lost, cut)

        for at in range(count):
            backs[made + at] = grown.hypotheses[at].back
        size = sizes[n - 1 - left] = count
        made, left = made + count, left - 1
        stack, grown = grown, stack
    return lost


@borrowing
def _grow(
    automaton: Automaton,
    bound: Bound,
    allowed: Allowed,
    left: int,
    stack: Stack,
    size: int,
    grown: Stack,
    room: _Room,
    ceiling: float,
    cut: float,
) -> tuple[int, float]:
    """Fill the next stack with ranks below `cut`. Gives its size, and the rank from which there was no room."""
    cost, following, column = automaton.cost, automaton.next, automaton.column
    refunds, to_go = bound.refunds, bound.to_go[left]
    after, given, window = allowed
    unused, children = grown
    table, ranks, priced, prices = room
    while len(table) > 8 * size * (left + 1):  # A small stack is not worth clearing a large table for.
        table = table[: len(table) // 2]
    count, width, first_prices = int64(0), len(children) // 2, prices[:_FIRST_SETS]
    index(unused, children, count, table)
    for at in range(size):
        parent, own = stack.hypotheses[at], stack.unused[at]
        _price(own, column, refunds, priced, prices)
        for block in range(len(own)):
            items = in_window(own, given, window, block)
            while items:
                item = 64 * block + lowest_bit(items)
                items &= items - ONE
                word = column[item]
                total, state = parent.cost + cost[parent.state, word], following[parent.state, word]
                rank = total + greatest_sum((first_prices, refunds[word], to_go[state]))
                if len(first_prices) < len(prices) and rank < cut and rank <= ceiling:
                    rank = total + greatest_sum((prices, refunds[word], to_go[state]))
                if rank >= cut or rank > ceiling or (after[item] >= 0 and has(own, after[item])):
                    continue
                child = children[count]
                child.cost, child.rank, child.state, child.back = total, rank, state, at * len(column) + item
                write_without(own, item, unused[count])
                count += _recombine(unused, children, count, table)
                if count == len(children):
                    count, dropped = keep_best(unused, children, count, width, ranks)
                    cut = min(cut, dropped)
                    index(unused, children, count, table)
    count, dropped = keep_best(unused, children, count, width, ranks)
    return count, min(cut, dropped)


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
