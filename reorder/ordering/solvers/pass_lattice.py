"""The lattice of a pass: every step between two hypotheses that it kept."""

import numpy as np

from reorder.instructions import lowest_bit
from reorder.jit import Ints, in_place
from reorder.lm.ngrams import START
from reorder.ordering.solvers.hypotheses import ONE, Allowed, Stack, has, in_window, index, twin_slot, write_without
from reorder.ordering.solvers.stacks import Pass
from reorder.search.automaton import Automaton
from reorder.search.hash_table import FREE, slots_for
from reorder.search.lattice import EPSILON, Lattice

MAX_LATTICE_NODES = 1 << 20


def lattice_of_pass(automaton: Automaton, allowed: Allowed, found: Pass) -> Lattice:
    """The stacks are made again from their back-pointers, so that a pass for one order stores nothing else."""
    n, widest = len(automaton.column), int(found.sizes.max())
    parents, children = (Stack.with_room(widest + 1, n) for _ in range(2))
    parents.hypotheses["state"][0] = START
    table = np.empty(slots_for(widest), np.int32)
    parts, first, size = [], 0, 1
    for backs in np.split(found.backs, np.cumsum(found.sizes)[:-1]):
        source, target, label = np.empty((3, size * n), np.int64)
        arcs = Lattice(source, target, label, np.empty(size * n))
        count = _arcs(automaton, allowed, parents, size, children, backs, table[: slots_for(len(backs))], arcs)
        nodes = first + source[:count], first + size + target[:count]
        parts.append((*nodes, label[:count].copy(), arcs.cost[:count].copy()))
        parents, children, first, size = children, parents, first + size, len(backs)
    ends = automaton.end[parents.hypotheses["state"][:size]]
    parts.append((np.arange(first, first + size), np.full(size, first + size), np.full(size, EPSILON), ends))
    return Lattice(*map(np.concatenate, zip(*parts, strict=True)))


@in_place
def _arcs(
    automaton: Automaton,
    allowed: Allowed,
    parents: Stack,
    size: int,
    children: Stack,
    backs: Ints,
    table: Ints,
    arcs: Lattice,
) -> int:
    """Fills `children`, and `arcs` with the places of each step's ends in their stacks. Gives the number of arcs."""
    cost, following, column = automaton.cost, automaton.next, automaton.column
    unused, hypotheses = children
    for child, back in enumerate(backs):
        parent, item = divmod(back, len(column))
        write_without(parents.unused[parent], item, unused[child])
        hypotheses[child].state = following[parents.hypotheses[parent].state, column[item]]
    index(unused, hypotheses, len(backs), table)
    spare = len(backs)  # A row that no hypothesis has, in which to build a key.
    count = 0
    for parent in range(size):
        own, state = parents.unused[parent], parents.hypotheses[parent].state
        for block in range(len(own)):
            items = in_window(own, allowed.given, allowed.window, block)
            while items:
                item = 64 * block + lowest_bit(items)
                items &= items - ONE
                if allowed.after[item] >= 0 and has(own, allowed.after[item]):
                    continue
                write_without(own, item, unused[spare])
                hypotheses[spare].state = following[state, column[item]]
                child = table[twin_slot(unused, hypotheses, spare, table)]
                if child != FREE:
                    arcs.source[count], arcs.target[count] = parent, child
                    arcs.label[count], arcs.cost[count] = item, cost[state, column[item]]
                    count += 1
    return count
