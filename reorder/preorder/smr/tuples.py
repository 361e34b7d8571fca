"""Reordering tuples: the shortest source fragments that no link crosses, each with its order in the target."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from reorder.preorder.method import Example
from reorder.preorder.oracle import spans_of, target_order


class Tuple(NamedTuple):
    tags: tuple[str, ...]
    order: tuple[int, ...]  # The fragment's positions, from 0, in the target's order.

    def __str__(self) -> str:
        """As the paper writes it."""
        return f"{' '.join(self.tags)} # {' '.join(str(position + 1) for position in self.order)}"


def extract_tuples(example: Example, model_1: Callable[[str, str], float]) -> list[Tuple]:
    """The cuts come from all the links. Within a tuple, a source word keeps the link that Model 1 likes best."""
    words, tags, spans = example.source.words, example.source.tags, spans_of(example.links)
    kept = dict(example.links)
    for source, target in example.links:
        if target != kept[source]:
            rivals = sorted((target, kept[source]))
            kept[source] = max(rivals, key=lambda at: model_1(words[source], example.target[at]))
    highest = list(itertools.accumulate((spans.get(at, (0, -1))[1] for at in range(len(words))), max))
    lowest = list(
        itertools.accumulate((spans.get(at, (len(example.target), 0))[0] for at in reversed(range(len(words)))), min)
    )[::-1]
    cuts = [0, *(at for at in range(1, len(words)) if highest[at - 1] < lowest[at]), len(words)]
    tuples = []
    for start, stop in itertools.pairwise(cuts):
        inside = {at - start: (kept[at], kept[at]) for at in range(start, stop) if at in kept}
        tuples.append(Tuple(tuple(tags[start:stop]), tuple(target_order(stop - start, inside))))
    return tuples


def order_of(tuples: Sequence[Tuple]) -> list[int]:
    starts = itertools.accumulate((len(one.order) for one in tuples), initial=0)
    return [start + position for start, one in zip(starts, tuples, strict=False) for position in one.order]
