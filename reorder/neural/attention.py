"""Attention over a tree of tokens: each node's keys and values are kept, and a node follows its parents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reorder.jit import Floats, Ints, kernel
from reorder.vectors import add_times, dot

NO_PARENT = -1
_SPARE_NODES = 1024


class Memory:
    def __init__(self) -> None:
        self._layers: dict[int, Floats] = {}  # [node, keys or values, head, unit]
        self._parents = np.empty(0, np.int64)

    @property
    def layers(self) -> int:
        return len(self._layers)

    def add(self, parents: Sequence[int]) -> None:
        self._parents = np.concatenate([self._parents, np.array(parents, np.int64)])

    def attend(self, layer: int, queries: Floats, keys: Floats, values: Floats) -> Floats:
        """For the newest nodes; each array is [node, head, unit]."""
        nodes = len(self._parents)
        first = nodes - len(keys)
        kept = self._layers.get(layer)
        if kept is None or len(kept) < nodes:
            grown = np.empty((2 * nodes + _SPARE_NODES, 2, *keys.shape[1:]), np.float32)
            if kept is not None:
                grown[:first] = kept[:first]
            kept = self._layers[layer] = grown
        kept[first:nodes, 0], kept[first:nodes, 1] = keys, values
        return _attended(queries, kept, self._parents)


def attention(module: Any, query: Any, key: Any, value: Any, mask: Any = None, **settings: Any) -> tuple[Any, None]:
    """As the library calls it: tensors are [node, head, 1, unit], and the result is [node, 1, head, unit]."""
    queries, keys, values = (one.cpu().numpy()[:, :, 0] for one in (query, key, value))
    scale = np.float32(settings.get("scaling") or queries.shape[-1] ** -0.5)
    found = settings["tree_memory"].attend(id(module), np.ascontiguousarray(queries * scale), keys, values)
    return query.new_tensor(found[:, None]), None


@kernel
def _attended(queries: Floats, memory: Floats, parents: Ints) -> Floats:
    """Several heads of the queries may share one of the memory's."""
    nodes, heads, _ = queries.shape
    sharing = heads // memory.shape[2]
    found = np.zeros((nodes, heads, memory.shape[3]), np.float32)
    path = np.empty(len(parents), np.int64)
    for at in range(nodes):
        length, node = 0, len(parents) - nodes + at
        while node != NO_PARENT:
            path[length] = node
            length += 1
            node = parents[node]
        weights = np.empty((heads, length), np.float32)
        for step in range(length):
            for head in range(heads):
                weights[head, step] = dot(queries[at, head], memory[path[step], 0, head // sharing])
        for own in weights:
            highest, total = np.float32(-np.inf), np.float32(0)
            for step in range(length):
                highest = max(highest, own[step])
            for step in range(length):
                own[step] = np.exp(own[step] - highest)
                total += own[step]
            for step in range(length):
                own[step] /= total
        for step in range(length):
            for head in range(heads):
                add_times(found[at, head], weights[head, step], memory[path[step], 1, head // sharing])
    return found
