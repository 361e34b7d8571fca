"""A growing tree of token prefixes under a causal model. A new node costs one token's work, and attends to its path.

The model's own code runs on a batch of single tokens, with our attention and, on a CPU, our linear layers.
"""

import functools
import logging
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from reorder.extras import require
from reorder.jit import Floats, Ints
from reorder.neural.attention import NO_PARENT, Memory, attention
from reorder.neural.linear import Linear, Rounded
from reorder.neural.model import NeuralModel

log = logging.getLogger(__name__)
_ATTENTION = "reorder-tree"
_PROBE_TOKENS = 12


class Tree(Protocol):
    def __len__(self) -> int: ...

    def extend(self, tokens: Sequence[int], parents: Sequence[int]) -> Floats:
        """Add nodes, which are numbered in turn, each after its parent. Gives [node, unit] the model's states."""


class TreeModel:
    """A model made ready for trees. That changes its layers, so it can serve nothing else."""

    def __init__(self, model: NeuralModel) -> None:
        self.model = model
        layer = model.network.get_output_embeddings()
        self._weights = Rounded.of(_array(layer.weight))
        self.vocabulary = len(self._weights.scales)
        has_bias = getattr(layer, "bias", None) is not None
        self._bias = _array(layer.bias) if has_bias else np.zeros(self.vocabulary, np.float32)
        self.shares_prefixes = self._takes_our_attention()
        if not self.shares_prefixes:
            log.warning(
                f"{model.name} cannot share prefixes between orders, so searching with it is many times slower."
            )
        elif model.device == "cpu":
            _round_layers(model)
        self.head = Head(Linear(self._weights, self._bias) if self.shares_prefixes else None)

    def tree(self) -> Tree:
        return _SharingTree(self.model) if self.shares_prefixes else _PlainTree(self.model)

    def sampled_head(self, tokens: Ints, chances: Floats) -> "Head":
        """For a sample of the vocabulary, given each member's chance of being in it."""
        if not self.shares_prefixes:
            return Head(None, tokens)
        return Head(Linear(self._weights.take(tokens), self._bias[tokens]), tokens, 1 / chances)

    def _takes_our_attention(self) -> bool:
        """Not every model lets its attention be replaced, and some add to it, or scale their logits."""
        model, tokens = self.model, [self.model.begin, *range(4, 3 + _PROBE_TOKENS)]
        wanted = model.along(tokens, [[1, 2, 3]] * len(tokens))[-1]
        before = model.network.config._attn_implementation
        window = getattr(model.network.config, "sliding_window", None)
        try:
            require("transformers", "neural", "A neural solver").AttentionInterface.register(_ATTENTION, attention)
            model.network.set_attn_implementation(_ATTENTION)
            tree = _SharingTree(model)
            states = tree.extend(tokens, range(NO_PARENT, len(tokens) - 1))
            weights = _array(model.network.get_output_embeddings().weight)
            found = _normalised(states[-1:] @ weights.T + self._bias)[0, 1:4]
            is_in_every_layer = tree.memory.layers == model.network.config.num_hidden_layers
            if is_in_every_layer and np.allclose(found, wanted, atol=1e-3):
                model.most_tokens = min(model.most_tokens, window or model.most_tokens)
                return True
        except Exception:  # The library raises many kinds.
            log.debug("The model does not take a tree.", exc_info=True)
        model.network.set_attn_implementation(before)
        return False


class Head(NamedTuple):
    """The output layer for some `tokens`, or all. Without a `layer`, the states are all the logits already."""

    layer: Linear | None
    tokens: Ints | None = None
    stands_for: Floats | None = None  # [token] how many of the vocabulary, in the normaliser

    def log_probabilities(self, states: Floats) -> Floats:
        """[node, token]"""
        if self.layer:
            return _normalised(self.layer(states), self.stands_for)
        whole = _normalised(states.copy())
        return whole if self.tokens is None else whole[:, self.tokens]


def _array(tensor: Any) -> Floats:
    return np.asarray(tensor.detach().cpu().numpy())


def _normalised(logits: Floats, stands_for: Floats | None = None) -> Floats:
    """In place, a row at a time, so that each stays in the processor's cache."""
    for row in logits:
        row -= row.max()
        row -= np.log(np.exp(row).sum() if stands_for is None else np.exp(row) @ stands_for)
    return logits


class _Paths:
    def __init__(self, model: NeuralModel) -> None:
        self._model = model
        self._parents: list[int] = []
        self._depths: list[int] = []

    def __len__(self) -> int:
        return len(self._parents)

    def _add(self, parents: Sequence[int]) -> None:
        for parent in parents:
            self._depths.append(0 if parent == NO_PARENT else self._depths[parent] + 1)
            self._parents.append(parent)


class _PlainTree(_Paths):
    """Runs every node's whole path again, which any causal model can do."""

    def __init__(self, model: NeuralModel) -> None:
        super().__init__(model)
        self._paths: dict[int, list[int]] = {NO_PARENT: []}

    def extend(self, tokens: Sequence[int], parents: Sequence[int]) -> Floats:
        first, model = len(self), self._model
        self._add(parents)
        for node, (token, parent) in enumerate(zip(tokens, parents, strict=True), first):
            self._paths[node] = [*self._paths[parent], token]
        with model.torch.inference_mode():
            paths = (model.torch.tensor([self._paths[node]], device=model.device) for node in range(first, len(self)))
            return np.stack([model.network(path).logits[0, -1].cpu().numpy().copy() for path in paths])


class _SharingTree(_Paths):
    def __init__(self, model: NeuralModel) -> None:
        super().__init__(model)
        self.memory = Memory()

    def extend(self, tokens: Sequence[int], parents: Sequence[int]) -> Floats:
        model, torch = self._model, self._model.torch
        self._add(parents)
        self.memory.add(parents)
        ids, positions = (
            torch.tensor(own, device=model.device)[:, None] for own in (tokens, self._depths[-len(tokens) :])
        )
        # What is left to PyTorch is too small to share among threads.
        with torch.inference_mode(), _threads().limit(limits=1, user_api="openmp"):
            output = model.network.base_model(ids, position_ids=positions, use_cache=False, tree_memory=self.memory)
        return np.asarray(output.last_hidden_state[:, 0].cpu().numpy())


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def _round_layers(model: NeuralModel) -> None:
    torch = model.torch

    def forward(linear: Linear, inputs: Any) -> Any:
        outputs = linear(inputs.numpy().reshape(-1, inputs.shape[-1]))
        return torch.from_numpy(outputs.reshape(*inputs.shape[:-1], -1))

    for layer in model.network.base_model.modules():
        if type(layer) is torch.nn.Linear or type(layer).__name__ == "Conv1D":  # GPT-2's is a transposed Linear.
            weights = _array(layer.weight) if type(layer) is torch.nn.Linear else _array(layer.weight).T
            bias = None if layer.bias is None else _array(layer.bias)
            layer.forward = functools.partial(forward, Linear(Rounded.of(weights), bias))
            layer.weight.data = layer.weight.data.new_empty(0)


@functools.lru_cache(maxsize=4)
def load_tree_model(name: str, revision: str | None) -> TreeModel:
    return TreeModel(NeuralModel(name, revision))
