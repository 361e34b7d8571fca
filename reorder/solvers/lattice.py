"""The weighted lattice in which every search hands on its alternatives, and its best paths."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, Ints, kernel

EPSILON = -1


class Lattice(NamedTuple):
    """An acyclic graph from node 0 to its last node. Arcs are sorted by source, and lead to higher nodes."""

    source: Ints  # [arc]
    target: Ints
    label: Ints  # An item or a position, or EPSILON.
    cost: Floats  # -log10 of the arc's weight.

    @property
    def final(self) -> int:
        return int(self.target.max(initial=0))

    def paths(self, count: int) -> Iterator[tuple[tuple[int, ...], float]]:
        """Up to `count` paths with distinct labels, cheapest first and ties by labels, each with its cost."""
        final = self.final
        to_go = costs_to_go(self, final)
        # What an arc adds to the best path through its source. It is exactly 0 along a best path.
        with np.errstate(invalid="ignore"):
            detour = (self.cost + to_go[self.target]) - to_go[self.source]
        first = np.searchsorted(self.source, np.arange(final + 2))
        heap: list[tuple[float, tuple[int, ...], int]] = [(0.0, (), 0)]
        seen: set[tuple[tuple[int, ...], int]] = set()
        while heap and count:
            extra, labels, node = heapq.heappop(heap)
            if (labels, node) in seen:
                continue
            seen.add((labels, node))
            if node == final:
                count -= 1
                yield labels, float(to_go[0]) + extra
            arcs = slice(first[node], first[node + 1])
            for step, label, target in zip(*(a[arcs].tolist() for a in (detour, self.label, self.target)), strict=True):
                if step < np.inf:
                    heapq.heappush(heap, (extra + step, labels if label == EPSILON else (*labels, label), target))
            if len(seen) > _MAX_SEEN:
                seen = {entry for entry in seen if entry[1] == final}
            if len(heap) > _MAX_HEAP:
                heap = heapq.nsmallest(_MAX_HEAP // 2, heap)


# Every entry of the heap stands for at least one path, so these are far above what the longest list needs.
_MAX_HEAP = _MAX_SEEN = 100_000


@kernel
def costs_to_go(lattice: Lattice, final: int) -> Floats:
    to_go = np.full(final + 1, np.inf)
    to_go[final] = 0.0
    for arc in range(len(lattice.source) - 1, -1, -1):
        to_go[lattice.source[arc]] = min(to_go[lattice.source[arc]], lattice.cost[arc] + to_go[lattice.target[arc]])
    return to_go


@kernel
def arc_posteriors(lattice: Lattice, final: int, temperature: float) -> Floats:
    """The share of the paths' total weight that passes each arc, with weights raised to 1 / temperature."""
    source, target, _, cost = lattice
    weight = -cost * (np.log(10.0) / temperature)
    forward, backward = np.full(final + 1, -np.inf), np.full(final + 1, -np.inf)
    forward[0] = backward[final] = 0.0
    for arc in range(len(source)):
        forward[target[arc]] = np.logaddexp(forward[target[arc]], forward[source[arc]] + weight[arc])
    for arc in range(len(source) - 1, -1, -1):
        backward[source[arc]] = np.logaddexp(backward[source[arc]], backward[target[arc]] + weight[arc])
    return np.exp(forward[source] + weight + backward[target] - backward[0])
