"""What an alignment says the source's order should be."""

from collections.abc import Iterable, Sequence

from reorder.corpus.aligned import Link

Span = tuple[int, int]


def spans_of(links: Iterable[Link]) -> dict[int, Span]:
    """The first and last target word of each aligned source word."""
    spans: dict[int, Span] = {}
    for source, target in links:
        low, high = spans.get(source, (target, target))
        spans[source] = min(low, target), max(high, target)
    return spans


def target_order(words: int, spans: dict[int, Span]) -> list[int]:
    """Source positions in the target's order. An unaligned word goes with the next aligned one, or else the last."""
    if not spans:
        return list(range(words))
    keys, span = [], spans[max(spans)]
    for position in range(words - 1, -1, -1):
        span = spans.get(position, span)
        keys.append((span, position))
    return [position for _, position in sorted(keys)]


def places_of(order: Sequence[int]) -> list[int]:
    """Where each position goes: the inverse permutation."""
    return sorted(range(len(order)), key=order.__getitem__)
