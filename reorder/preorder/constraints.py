"""The ITG and IBM reordering constraints (Zens and Ney 2003): how many orders each allows, and which."""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Union

from reorder.errors import InputError

Link = tuple[int, int]


class Tree(NamedTuple):
    """Two neighbouring parts of the input, kept in their order or inverted. A leaf is a position."""

    left: Union["Tree", int]
    right: Union["Tree", int]
    inverted: bool

    def __str__(self) -> str:
        return f"<{self.left} {self.right}>" if self.inverted else f"[{self.left} {self.right}]"


def count_itg(words: int) -> int:
    """The large Schröder number: 1, 2, 6, 22, 90, 394, ... for 1, 2, 3, ... words."""
    before, count = 1, 1 if words < 2 else 2
    for n in range(2, words):
        before, count = count, (3 * (2 * n - 1) * count - (n - 2) * before) // (n + 1)
    return count


def count_ibm(words: int, k: int = 4) -> int:
    return int(k ** max(0, words - k) * math.factorial(min(words, k)))


def is_ibm(order: Sequence[int], k: int = 4) -> bool:
    """Whether each position of `order` is one of the first k that are still uncovered."""
    uncovered = _checked(order)
    for position in order:
        if (rank := bisect.bisect_left(uncovered, position)) >= k:
            return False
        del uncovered[rank]
    return True


def is_itg(order: Sequence[int]) -> bool:
    """Whether `order`, the input's positions from 0 in their new order, avoids the patterns 2413 and 3142."""
    return not order or itg_tree(order) is not None


def itg_tree(order: Sequence[int]) -> Tree | int | None:
    """The canonical tree, in which no right child has its parent's orientation; None if ITG cannot make the order."""
    goes_to = sorted(_checked(order), key=order.__getitem__)
    stack: list[tuple[int, int, Tree | int]] = []  # The lowest and highest new place of each block.
    for position, place in enumerate(goes_to):
        tree: Tree | int = position
        low = high = place
        while stack and (stack[-1][1] + 1 == low or stack[-1][0] == high + 1):
            other_low, other_high, other = stack.pop()
            low, high, tree = min(low, other_low), max(high, other_high), Tree(other, tree, other_low > high)
        stack.append((low, high, tree))
    return stack[0][2] if len(stack) == 1 else None


def _checked(order: Sequence[int]) -> list[int]:
    if (positions := sorted(order)) != list(range(len(order))):
        raise InputError(f"{list(order)[:20]} is not an order: give each position from 0 to {len(order) - 1} once.")
    return positions


class Covered(NamedTuple):
    itg: bool
    extended_itg: bool
    ibm: bool


def covered(links: Iterable[Link], k: int) -> Covered:
    """Which constraints let the target be made from the source of these links.

    As in the paper's alignments, a source word has one target word: here, its first. Unaligned words are left
    out. The source words of one target word are a phrase, which ITG needs in one piece and extended ITG in two.
    """
    first: dict[int, int] = {}
    for source, target in sorted(links):
        first.setdefault(source, target)
    place = {target: rank for rank, target in enumerate(sorted(set(first.values())))}
    places = [place[target] for target in first.values()]
    pieces = [now for at, now in enumerate(places) if at == 0 or now != places[at - 1]]
    reducible = _reduces(pieces)
    ibm = is_ibm(sorted(range(len(places)), key=places.__getitem__), k)
    return Covered(reducible and len(pieces) == len(place), reducible, ibm)


def _reduces(pieces: list[int]) -> bool:
    """Shift and reduce, where a phrase in two pieces joins the one block in its gap, before it or after it."""
    left: dict[int, int] = defaultdict(int)
    for place in pieces:
        left[place] += 1
    if max(left.values(), default=0) > 2:
        return False
    stack: list[tuple[int, int] | int] = []  # A block's lowest and highest place, or a phrase's first piece.
    for place in pieces:
        left[place] -= 1
        if left[place]:
            stack.append(place)
            continue
        if place in stack:
            gap = stack[-1]
            if stack[-2:-1] != [place] or isinstance(gap, int) or not _adjoin(gap, (place, place)):
                return False
            del stack[-2]
        block = (place, place)
        while stack and isinstance(top := stack[-1], tuple) and _adjoin(top, block):
            block = min(top[0], block[0]), max(top[1], block[1])
            stack.pop()
        stack.append(block)
    return len(stack) <= 1


def _adjoin(one: tuple[int, int], other: tuple[int, int]) -> bool:
    return one[1] + 1 == other[0] or other[1] + 1 == one[0]
