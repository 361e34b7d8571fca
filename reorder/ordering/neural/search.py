"""Rounds of a beam pass and block moves, each twice as wide as the last, until they stop finding better orders."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from reorder.neural.prefixes import Asking, Prefixes
from reorder.ordering.neural.beam import beam_pass
from reorder.ordering.neural.hypotheses import Hypothesis, Space
from reorder.ordering.neural.moves import Moves
from reorder.search.automaton import Automaton
from reorder.search.block_swaps import Order

FIRST_WIDTH = 8
_SCOUTS, _SCOUTED_FROM_ITEMS = 4, 10  # On a long bag, a narrow pass first learns the costs of pairs.
_MARGIN = 9.0  # It grows by one in each round.
_FINALISTS, _FINALIST_MARGIN = 8, 3.0  # Those beyond the wanted ones that are scored over the whole vocabulary.
_ROUNDS_FOR_EACH_FAILURE = 3


class Scored(NamedTuple):
    cost: float
    order: Order


def best_orders(
    prefixes: Prefixes, automaton: Automaton, weight: float, rounds: int, count: int, guides: Sequence[Order]
) -> Asking[list[Scored]]:
    """`guides` are good orders to start from, if any are known."""
    space = Space(prefixes, (yield from prefixes.start()), automaton, weight)
    yield from space.extended([(space.root, item) for item in range(space.size) if automaton.twin[item] < 0])
    if space.size >= _SCOUTED_FROM_ITEMS:
        yield from beam_pass(space, _SCOUTS, _MARGIN, guides)
    moves = Moves(space)
    failures_left = math.ceil(rounds / _ROUNDS_FOR_EACH_FAILURE)
    for number in range(rounds):
        width, leader = FIRST_WIDTH << number, _leader(space)
        was_full = yield from beam_pass(space, width, _MARGIN + number, leader or guides)
        yield from moves.improve(width * space.size)
        failures_left -= number > 0 and _leader(space) == leader
        if not (was_full and failures_left):
            break
    if count > 1:
        yield from beam_pass(space, count, math.inf, _leader(space))

    ranked = space.ranked()
    cutoff = ranked[:count][-1].cost + _FINALIST_MARGIN
    finalists = [whole.hypothesis for whole in ranked[: count + _FINALISTS] if whole.cost <= cutoff]
    return sorted(_in_full(space, finalists))[:count]


def cost_of(prefixes: Prefixes, automaton: Automaton, weight: float, order: Order) -> Asking[float]:
    space = Space(prefixes, (yield from prefixes.start()), automaton, weight)
    hypothesis = space.root
    for item in order:
        (hypothesis,) = yield from space.extended([(hypothesis, item)])
    return _in_full(space, [hypothesis])[0].cost


def _leader(space: Space) -> list[Order]:
    return [whole.hypothesis.order for whole in space.ranked()[:1]]


def _in_full(space: Space, wholes: Sequence[Hypothesis]) -> list[Scored]:
    corrections = space.prefixes.corrections([one.prefix for one in wholes])
    return [
        Scored(float(space.wholes[one.order].cost + correction), one.order)
        for one, correction in zip(wholes, corrections, strict=True)
    ]
