"""Checks of what a program passes to a public function, so that a mistake is an error and never a wrong answer."""

import numbers
from collections.abc import Iterable
from typing import Any

from reorder.errors import InputError
from reorder.uris import shown_value


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, numbers.Integral) and least <= int(value) and (most is None or int(value) <= most):
        return int(value)
    allowed = f"of {least:,} or more" if most is None else f"from {least:,} to {most:,}"
    raise InputError(f"{name} {shown_value(value)}: give a whole number {allowed}.")


def several(name: str, value: object, items: str) -> Iterable[Any]:
    """Anything that can be iterated, but for a string, which would be taken apart into letters."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of {items}, and it is {shown_value(value)}.")
    return value


def token_list(name: str, value: object) -> list[str]:
    tokens = list(several(name, value, "tokens"))
    for token in tokens:
        if not isinstance(token, str):
            raise InputError(f"{name} has {shown_value(token)} among its tokens. Each must be a string.")
    return tokens


def permutation(name: str, value: object, size: int | None = None) -> list[int]:
    """Each position from 0 once: `size` of them, or as many as there are."""
    order = list(several(name, value, "positions"))
    size = len(order) if size is None else size
    if not all(isinstance(position, numbers.Integral) for position in order) or sorted(order) != list(range(size)):
        wanted = f"give each position from 0 to {size - 1} once" if size else "the sentence is empty"
        raise InputError(f"{name}, {shown_value(order)}, is not an order: {wanted}.")
    return [int(position) for position in order]
