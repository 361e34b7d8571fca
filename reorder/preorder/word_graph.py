"""A lattice with its words, and its text for Moses (PLF) and for OpenFst."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from reorder.errors import InputError
from reorder.jit import Floats
from reorder.solvers.lattice import EPSILON, Lattice

PLF_EPSILON, FST_EPSILON = "*EPS*", "<eps>"
MOSES_LONGEST_JUMP = 20
Arc = tuple[int, int, str | None, float, list[float]]  # Source, target, word, cost, and the features' costs.


@dataclass(frozen=True)
class WordGraph:
    """Weighted orders of one sentence."""

    lattice: Lattice
    units: list[str]  # By label.
    features: Floats | None = None  # [arc, feature] the costs of which the lattice's own are a weighted sum

    def nbest(self, count: int) -> list[tuple[str, float]]:
        """The best distinct paths, each with the log10 of its weight."""
        return [(" ".join(self.units[at] for at in labels), -cost) for labels, cost in self.lattice.paths(count)]

    def arcs(self) -> list[Arc]:
        """An arc for each word of a phrase, and none just to close a path: its cost goes to the last word."""
        source, target, label, cost = self.lattice
        costs = np.column_stack([cost, cost if self.features is None else self.features])
        final, leaving = self.lattice.final, np.bincount(source, minlength=self.lattice.final + 1)
        closing = (label == EPSILON) & (target == final) & (leaving[source] == 1) & (source > 0)
        added, is_last = np.zeros((final + 1, costs.shape[1])), np.zeros(final + 1, np.bool_)
        added[source[closing]], is_last[source[closing]] = costs[closing], True
        costs, target = costs + added[target], np.where(is_last[target], final, target)

        def steps() -> Iterator[tuple[tuple[int, ...], tuple[int, ...], str | None, list[float]]]:
            """Nodes are tuples here, so that those inside a phrase sort just after its start."""
            for arc in np.flatnonzero(~closing).tolist():
                words = [None] if label[arc] == EPSILON else self.units[label[arc]].split(" ")
                nodes = [
                    (int(source[arc]),),
                    *((int(source[arc]), arc, at) for at in range(1, len(words))),
                    (int(target[arc]),),
                ]
                for at, word in enumerate(words):
                    yield nodes[at], nodes[at + 1], word, (costs[arc] * (at == 0)).tolist()

        spelt = sorted(steps(), key=lambda step: step[:2])
        number = {node: at for at, node in enumerate(sorted({node for step in spelt for node in step[:2]}))}
        return [(number[start], number[stop], word, values[0], values[1:]) for start, stop, word, values in spelt]

    def longest_jump(self) -> int:
        return max((stop - start for start, stop, *_ in self.arcs()), default=0)

    def to_plf(self) -> str:
        """One line: for each node its arcs, as ('word', probability of each feature, nodes to go forward)."""
        nodes: dict[int, str] = {}
        for start, stop, word, _, features in self.arcs():
            quoted = _unless_reserved(word, PLF_EPSILON).replace("\\", "\\\\").replace("'", "\\'")
            probabilities = ",".join(f"{10.0 ** -min(cost, 300):.7g}" for cost in features)
            nodes[start] = nodes.get(start, "") + f"('{quoted}',{probabilities},{stop - start}),"
        return f"({''.join(f'({arcs}),' for arcs in nodes.values())})"

    def to_fst(self) -> str:
        """OpenFst's text form of a transducer with words on both sides. Weights are -ln p."""
        arcs = self.arcs()
        lines = [
            f"{start}\t{stop}\t{symbol}\t{symbol}\t{cost * math.log(10):z.7f}"
            for start, stop, word, cost, _ in arcs
            for symbol in [_unless_reserved(word, FST_EPSILON)]
        ]
        return "\n".join([*lines, str(max((stop for _, stop, *_ in arcs), default=0))]) + "\n"

    def words(self) -> list[str]:
        return [word for unit in self.units for word in unit.split(" ")]


def _unless_reserved(word: str | None, epsilon: str) -> str:
    if word == epsilon:
        raise InputError(f"the token {epsilon} means the empty word in this format. Spell it in another way.")
    return epsilon if word is None else word
