"""A lattice with its words, and its text for Moses (PLF) and for OpenFst."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reorder.checks import whole_number
from reorder.errors import InputError
from reorder.jit import Floats
from reorder.search.lattice import EPSILON, Lattice

PLF_EPSILON, FST_EPSILON = "*EPS*", "<eps>"
MOSES_LONGEST_JUMP = 20


class Arc(NamedTuple):
    source: int
    target: int
    word: str | None  # None is the empty word.
    cost: float
    features: list[float]  # Their costs.


class _Step(NamedTuple):
    """An arc whose nodes are tuples, so that those inside a phrase sort just after its start."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    word: str | None
    costs: list[float]  # The arc's own, then its features'.


@dataclass(frozen=True)
class WordGraph:
    """Weighted orders of one sentence."""

    lattice: Lattice
    units: list[str]  # By label.
    features: Floats | None = None  # [arc, feature] the costs of which the lattice's own are a weighted sum

    def nbest(self, count: int) -> list[tuple[str, float]]:
        """The best distinct paths, each with the log10 of its weight."""
        paths = self.lattice.paths(whole_number("count", count, 0))
        return [(" ".join(self.units[at] for at in labels), -cost) for labels, cost in paths]

    def arcs(self) -> list[Arc]:
        """An arc for each word of a phrase, and none just to close a path: its cost goes to the last word."""
        steps = sorted(self._steps(), key=lambda step: (step.source, step.target))
        nodes = sorted({node for step in steps for node in (step.source, step.target)})
        number = {node: at for at, node in enumerate(nodes)}
        return [Arc(number[source], number[target], word, costs[0], costs[1:]) for source, target, word, costs in steps]

    def _steps(self) -> Iterator[_Step]:
        source, target, label, cost = self.lattice
        final = self.lattice.final
        costs = np.column_stack([cost, cost if self.features is None else self.features])
        leaving = np.bincount(source, minlength=final + 1)
        closing = (label == EPSILON) & (target == final) & (leaving[source] == 1) & (source > 0)
        closing_costs = np.zeros((final + 1, costs.shape[1]))
        closing_costs[source[closing]] = costs[closing]
        costs = costs + closing_costs[target]
        target = np.where(np.isin(target, source[closing]), final, target)

        for arc in np.flatnonzero(~closing).tolist():
            words = [None] if label[arc] == EPSILON else self.units[label[arc]].split(" ")
            start, stop = int(source[arc]), int(target[arc])
            inside = [(start, arc, at) for at in range(1, len(words))]
            nodes = [(start,), *inside, (stop,)]
            for at, word in enumerate(words):
                yield _Step(nodes[at], nodes[at + 1], word, (costs[arc] * (at == 0)).tolist())

    def longest_jump(self) -> int:
        return max((arc.target - arc.source for arc in self.arcs()), default=0)

    def to_plf(self) -> str:
        """One line: for each node its arcs, as ('word', probability of each feature, nodes to go forward)."""
        nodes: dict[int, str] = {}
        for start, stop, word, _, features in self.arcs():
            quoted = _unless_reserved(word, PLF_EPSILON).replace("\\", "\\\\").replace("'", "\\'")
            probabilities = ",".join(f"{10.0 ** -max(-300, min(cost, 300)):.7g}" for cost in features)
            nodes[start] = nodes.get(start, "") + f"('{quoted}',{probabilities},{stop - start}),"
        if not nodes:
            return empty_plf(1 if self.features is None else self.features.shape[1])
        return f"({''.join(f'({arcs}),' for arcs in nodes.values())})"

    def to_fst(self) -> str:
        """OpenFst's text form of a transducer with words on both sides. Weights are -ln p."""
        arcs = self.arcs()
        lines = []
        for arc in arcs:
            symbol = _unless_reserved(arc.word, FST_EPSILON)
            lines.append(f"{arc.source}\t{arc.target}\t{symbol}\t{symbol}\t{arc.cost * math.log(10):z.7f}")
        final = max((arc.target for arc in arcs), default=0)
        return "\n".join([*lines, str(final)]) + "\n"

    def words(self) -> list[str]:
        return [word for unit in self.units for word in unit.split(" ")]


def empty_plf(features: int = 1) -> str:
    """The empty sentence. Moses takes a lattice with no nodes, or with too few probabilities, for its input's end."""
    return f"((('',{'1,' * features}1),),)"


def _unless_reserved(word: str | None, epsilon: str) -> str:
    if word == epsilon:
        raise InputError(f"the token {epsilon} means the empty word in this format. Spell it in another way.")
    return epsilon if word is None else word
