"""Minimum error rate training (Och 2003): exact line searches for the corpus's BLEU, from several starting points.

Along a line each candidate's score is linear, so a sentence's best candidate changes only at the corners of their
upper envelope. Every start searches the same directions, the axes and some random ones, so slopes are sorted once.
"""

import functools
from typing import NamedTuple

import numpy as np

from reorder.jit import Floats, Ints, kernel
from reorder.metrics.bleu import bleu_of
from reorder.threads import in_threads
from reorder.translate.tuning.pool import Pool, normalised

_RANDOM_STARTS = 7
_RANDOM_DIRECTIONS = 10
_MAX_SWEEPS = 20
_LEAST_GAIN = 1e-3  # In BLEU points.
_NARROWEST = 1e-7  # A narrower stretch of a line is an artefact of rounding.
_PAST_THE_END = 0.05  # How far to go beyond a line's last corner.


class Direction(NamedTuple):
    vector: Floats
    slopes: Floats  # [candidate]
    by_slope: Ints  # Each sentence's candidates, with their slopes rising.

    @classmethod
    def of(cls, pool: Pool, vector: Floats) -> "Direction":
        slopes = pool.features @ vector
        bounds = zip(pool.offsets[:-1].tolist(), pool.offsets[1:].tolist(), strict=True)
        by_slope = np.concatenate([start + np.argsort(slopes[start:stop], kind="stable") for start, stop in bounds])
        return cls(vector, slopes, by_slope.astype(np.int32))


def mert(pool: Pool, weights: Floats, random: np.random.Generator, workers: int | None) -> Floats:
    size = len(weights)
    vectors = [*np.eye(size), *map(normalised, random.normal(size=(_RANDOM_DIRECTIONS, size)))]
    directions = list(in_threads(functools.partial(Direction.of, pool), vectors, workers))
    starts = [weights, *random.uniform(0, 1, (_RANDOM_STARTS, size))]
    ends = in_threads(functools.partial(_climb, pool, directions), map(normalised, starts), workers)
    return max(ends, key=pool.bleu)


def _climb(pool: Pool, directions: list[Direction], weights: Floats) -> Floats:
    scores, bleu = pool.features @ weights, pool.bleu(weights)
    for _ in range(_MAX_SWEEPS):
        before = bleu
        for direction in directions:
            step, reached = line_search(pool, scores, direction)
            if reached > bleu + _LEAST_GAIN:
                weights = weights + step * direction.vector
                scores += step * direction.slopes
                bleu = reached
        if bleu == before:
            break
    return normalised(weights)


def line_search(pool: Pool, scores: Floats, direction: Direction) -> tuple[float, float]:
    """The step to the middle of the line's best stretch, and the BLEU there."""
    firsts, corners, losers, winners = _envelopes(scores, direction, pool.offsets)
    order = np.argsort(corners, kind="stable")
    changes = pool.counts[winners[order]] - pool.counts[losers[order]]
    bleu = bleu_of(np.cumsum(np.vstack([pool.counts[firsts].sum(axis=0), changes]), axis=0))
    if not len(corners):
        return 0.0, float(bleu[0])
    corners = corners[order]
    bounds = np.concatenate([[corners[0] - 2 * _PAST_THE_END], corners, [corners[-1] + 2 * _PAST_THE_END]])
    best = np.argmax(np.where(np.diff(bounds) > _NARROWEST, bleu, -1))
    return float(bounds[best] + bounds[best + 1]) / 2, float(bleu[best])


@kernel
def _envelopes(scores: Floats, direction: Direction, offsets: Ints) -> tuple[Ints, Floats, Ints, Ints]:
    """Each sentence's best candidate at the line's far negative end; and each corner's place, loser and winner."""
    slopes = direction.slopes
    firsts = np.empty(len(offsets) - 1, np.int64)
    corners = np.empty(len(scores))
    losers, winners = np.empty(len(scores), np.int64), np.empty(len(scores), np.int64)
    count = 0
    for sentence in range(len(firsts)):
        bottom = count
        top = direction.by_slope[offsets[sentence]]  # The best at the far positive end, so far.
        firsts[sentence] = top
        for at in range(offsets[sentence] + 1, offsets[sentence + 1]):
            candidate = direction.by_slope[at]
            if slopes[candidate] == slopes[top] and scores[candidate] <= scores[top]:
                continue
            corner = (scores[top] - scores[candidate]) / (slopes[candidate] - slopes[top])
            while count > bottom and corner <= corners[count - 1]:
                count -= 1
                top = losers[count]
                corner = (scores[top] - scores[candidate]) / (slopes[candidate] - slopes[top])
            if corner == -np.inf:
                firsts[sentence] = candidate
            else:
                corners[count], losers[count], winners[count] = corner, top, candidate
                count += 1
            top = candidate
    return firsts, corners[:count], losers[:count], winners[:count]
