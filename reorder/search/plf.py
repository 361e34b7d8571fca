"""Reads a word graph in Moses's PLF form: for each node its arcs, as ('word', probabilities, nodes to go forward)."""

import math
import re

from reorder.errors import InputError
from reorder.search.word_graph import PLF_EPSILON, Arc

_HIGHEST_COST = 100 / math.log(10)  # Moses takes e^-100 for any smaller probability.
_ARC = re.compile(
    r"""\( \s* (?: '(?P<single>(?:[^'\\]|\\.)*+)' | "(?P<double>(?:[^"\\]|\\.)*+)" ) \s*,
        (?: \s* [(\[] (?P<listed>[^()\[\]]*+) [)\]] \s*, )?
        (?P<numbers>[^()]*+) \)""",
    re.VERBOSE,
)
_OPENING, _CLOSING = re.compile(r"\("), re.compile(r"\)")
_SPACE = re.compile(r"[\s,]*")
_ESCAPE = re.compile(r"\\(.)")
_BEGINNING = re.compile(r"""\s*\(\s*\(\s*\(\s*['"].*\)[\s,]*\)[\s,]*\)\s*""")
_FORM = "Write a lattice as ((('a',0.5,1),('b',0.5,1),),(('c',1,1),),)"


def looks_like_plf(text: str) -> bool:
    return bool(_BEGINNING.fullmatch(text))


class _Scanner:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._skip_space()
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        raise self.error(f"{what} should come")

    def is_over(self) -> bool:
        self._skip_space()
        return self._at == len(self._text)

    def error(self, cause: str) -> InputError:
        return InputError(f"a damaged lattice: {cause} at character {self._at + 1}. {_FORM}.")

    def _skip_space(self) -> None:
        if space := _SPACE.match(self._text, self._at):
            self._at = space.end()


def parse_plf(text: str) -> list[Arc]:
    """An arc's cost is the sum of its features' costs. The empty sentence has no arcs, however it is written."""
    scanner = _Scanner(text)
    if scanner.is_over():
        return []
    arcs: list[Arc] = []
    nodes = 0
    scanner.expect(_OPENING, "an opening bracket")
    while not scanner.take(_CLOSING):
        scanner.expect(_OPENING, "a node or a closing bracket")
        while not scanner.take(_CLOSING):
            try:
                arcs.append(_arc(scanner.expect(_ARC, "an arc or a closing bracket"), nodes))
            except InputError:
                raise
            except ValueError:
                raise scanner.error("an arc without probabilities and a jump of 1 or more ends") from None
            if len(arcs[-1].features) != len(arcs[0].features):
                raise scanner.error("an arc with another number of probabilities than the first ends")
        nodes += 1
    if not scanner.is_over():
        raise scanner.error("there is more text after its end,")
    _check_paths(arcs, nodes)
    return arcs if any(arc.word for arc in arcs) else []


def _arc(found: re.Match[str], node: int) -> Arc:
    word = _ESCAPE.sub(r"\1", found["single"] or found["double"] or "")
    fields = f"{found['listed'] or ''},{found['numbers']}".split(",")
    *weights, jump = (field for field in fields if field.strip())
    probabilities = list(map(float, weights))
    if not (probabilities and int(jump) >= 1 and all(map(math.isfinite, probabilities))):
        raise ValueError
    if min(probabilities) < 0:
        raise InputError(f"the arc {word[:30]!r} has the weight {min(probabilities):g}. Give probabilities, not logs.")
    costs = [min(-math.log10(one), _HIGHEST_COST) if one else _HIGHEST_COST for one in probabilities]
    is_empty = word == PLF_EPSILON or not word.strip()
    return Arc(node, node + int(jump), None if is_empty else word, sum(costs), costs)


def _check_paths(arcs: list[Arc], final: int) -> None:
    reached = {0}
    for arc in arcs:
        if arc.target > final:
            word = (arc.word or PLF_EPSILON)[:30]
            raise InputError(f"a damaged lattice: the arc {word!r} jumps past the last node. Shorten its jump.")
        if arc.source in reached:
            reached.add(arc.target)
    if arcs and final not in reached:
        raise InputError("a damaged lattice: no path leads from its first node to its last. Check the jumps.")
