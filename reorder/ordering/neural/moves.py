"""Improves whole orders by swapping neighbouring blocks, after Malkin, Lanka, Goel and Jojic (2021).

Scoring an order told what every word would cost at every place, which estimates each swap for free. The best are
scored a word at a time from their first cut, and wait in a queue as soon as others look better.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reorder.jit import Floats
from reorder.neural.prefixes import Asking
from reorder.ordering.neural.hypotheses import Hypothesis, Space
from reorder.search.block_swaps import Order, block_swaps, in_turn

_SWAPS = 300  # Of each order.
_AT_ONCE = 12
_NEAR_BEST = 2.0  # An order this close to the best has its swaps tried too.
_MARGIN = 4.0
# An estimate is lowered by these for each cut, and each of the two words after one, until it has been scored.
_CUT_HOPE, _WORD_HOPE = 1.0, 0.3


class _Trial(NamedTuple):
    estimate: float
    order: Order
    scored: Hypothesis
    rest: Floats  # [place] the estimated cost of all but the prefix and the next word's first token


class Moves:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._queue: list[_Trial] = []
        self._swapped: set[Order] = set()
        self._queued: set[Order] = set()

    def improve(self, tokens: int) -> Asking[None]:
        """Until about that many more are scored, or no swap looks promising."""
        space = self._space
        limit = space.prefixes.evaluated + tokens
        while space.prefixes.evaluated < limit:
            best = min(whole.cost for whole in space.wholes.values())
            for order, whole in space.wholes.items():
                if whole.cost <= best + _NEAR_BEST and order not in self._swapped:
                    self._swapped.add(order)
                    for trial in self._swaps(whole.hypothesis):
                        heapq.heappush(self._queue, trial)
            trials: list[_Trial] = []
            while self._queue and len(trials) < _AT_ONCE and self._queue[0].estimate < best + _MARGIN:
                trials.append(heapq.heappop(self._queue))
            if not trials:
                return
            longer = yield from space.extended([(one.scored, one.order[len(one.scored.order)]) for one in trials])
            for trial, scored in zip(trials, longer, strict=True):
                if len(scored.order) < space.size:
                    heapq.heappush(self._queue, self._trial(trial.order, scored, trial.rest))

    def _trial(self, order: Order, scored: Hypothesis, rest: Floats) -> _Trial:
        place, prefix = len(scored.order), scored.prefix
        return _Trial(
            prefix.cost + prefix.next_costs[self._space.unit[order[place]]] + rest[place], order, scored, rest
        )

    def _swaps(self, whole: Hypothesis) -> Iterator[_Trial]:
        space, path, order = self._space, whole.path(), np.array(whole.order)
        followers = np.append(order, space.size)
        # [place, place of the follower] neural costs: as found in this order, and with those in any other.
        here = np.array([one.prefix.next_costs for one in path])[:, space.unit[followers]]
        usual = (space.pair_costs()[order] - space.ngram_costs(path[1:]))[:, followers]
        blended = np.vstack([here[:1], (here[1:] + usual) / 2])
        own = here.diagonal()
        inner = np.array([*(one.prefix.inner_cost for one in path[1:]), 0.0])

        cuts, ngram_costs = block_swaps(space.automaton, order)
        i, j, k = cuts.T
        changes = here[i, j] + blended[k, i] + blended[j, k] - own[i] - own[j] - own[k] + space.weight * ngram_costs
        for swap in np.argsort(changes, kind="stable")[:_SWAPS].tolist():
            start, middle, stop = cuts[swap].tolist()
            places = [*range(start), *range(middle, stop), *range(start, middle), *range(stop, space.size + 1)]
            new = in_turn(tuple(order[places[:-1]].tolist()), space.automaton.twin.tolist())
            if new in self._queued or new in space.wholes:
                continue
            self._queued.add(new)
            firsts, seam = own[places], start + stop - middle
            firsts[seam] = blended[stop, start] - _CUT_HOPE
            firsts[stop] = blended[middle, stop] - _CUT_HOPE
            for cut in (start, seam, stop):
                firsts[cut + 1 : cut + 3] -= _WORD_HOPE
            to_the_end = np.cumsum((firsts + inner[places])[::-1])[::-1]
            yield self._trial(new, path[start], to_the_end - firsts + space.weight * ngram_costs[swap])
