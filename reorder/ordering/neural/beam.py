"""A left-to-right pass. Hypotheses have placed different words, so each is ranked with the cost of its unplaced ones.

That future cost is the best assignment of a follower to each unplaced word, under the costs of pairs seen so far.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from reorder.jit import Floats
from reorder.neural.prefixes import Asking
from reorder.ordering.neural.hypotheses import Hypothesis, Space
from reorder.search.assignment import future_costs
from reorder.search.block_swaps import Order

_LOOKED_AT = 6  # Times the width.
_REPEAT_COST = 2.0  # For each doubling of the hypotheses with the same words and the same last two.
Step = tuple[Hypothesis, int]


def beam_pass(space: Space, width: int, margin: float, guides: Sequence[Order]) -> Asking[bool]:
    """The `guides` stay in the beam whatever they cost. Gives whether the width left out any within the `margin`."""
    beam, was_full = [space.root], False
    for placed in range(space.size):
        inner = space.inner_costs()
        so_far = np.array([[one.cost] for one in beam])
        steps = (space.step_costs(beam) + inner)[:, :-1]
        futures = future_costs(np.ascontiguousarray(space.pair_costs() + inner), space.unplaced(beam))
        ranked = _ranked(beam, so_far + steps + futures, _LOOKED_AT * width, margin)
        was_full |= len(ranked) > width

        by_order = {one.order: one for one in beam}
        guided = [(by_order[guide[:placed]], guide[placed]) for guide in guides]
        distinct = {(*one.order, item): (one, item) for one, item in ranked[:width] + guided}
        beam = yield from space.extended(list(distinct.values()))
    return was_full


def _ranked(beam: Sequence[Hypothesis], totals: Floats, count: int, margin: float) -> list[Step]:
    """Near copies of a better hypothesis have much the same future, so they give way to others."""
    alike: Counter[object] = Counter()
    scored = []
    for cell in np.argsort(totals, axis=None, kind="stable")[:count].tolist():
        row, item = divmod(cell, totals.shape[1])
        order = (*beam[row].order, item)
        kind = frozenset(order), order[-2:]
        alike[kind] += 1
        scored.append((totals[row, item] + _REPEAT_COST * math.log2(alike[kind]), row, item))
    scored.sort()
    return [(beam[row], item) for total, row, item in scored if total < scored[0][0] + margin]
