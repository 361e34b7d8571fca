"""A feed-forward network of the NPLM kind (Vaswani et al. 2013): PyTorch trains it, and NumPy applies it."""

import itertools
import math
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from reorder.extras import require
from reorder.jit import Floats, Ints

EMBEDDING, HIDDEN = 32, (128, 64)
_BATCH, _RATE, _LEAST_STEPS = 512, 0.006, 300
_THREADS = ThreadpoolController()  # The matrices are small: a second thread would only wait.
Weights = dict[str, Floats]


def load_torch() -> Any:
    return require("torch", "neural", "Training --method distance")


def _logits(weights: dict[str, Any], embedded: Any) -> Any:
    """For arrays of either library."""
    x = embedded.reshape(len(embedded), -1)
    for layer in range(len(HIDDEN)):
        x = (x @ weights[f"weight{layer}"] + weights[f"bias{layer}"]).clip(0)
    return x @ weights[f"weight{len(HIDDEN)}"] + weights[f"bias{len(HIDDEN)}"]


def log_probabilities(weights: Weights, inputs: Ints) -> Floats:
    """[instance, not inverted or inverted], natural logarithms."""
    with _THREADS.limit(limits=1, user_api="blas"):
        logits = _logits(weights, weights["embedding"][inputs]).astype(np.float64)
    return logits - np.logaddexp(logits[:, :1], logits[:, 1:])


def fit(inputs: Ints, inverted: Ints, words: int, epochs: int, seed: int) -> Weights:
    torch, draw = load_torch(), np.random.default_rng(seed)
    first = {"embedding": 0.1 * draw.standard_normal((words, EMBEDDING))}
    for layer, shape in enumerate(itertools.pairwise([inputs.shape[1] * EMBEDDING, *HIDDEN, 2])):
        first |= {f"weight{layer}": draw.standard_normal(shape) / shape[0] ** 0.5, f"bias{layer}": np.zeros(shape[1])}
    weights = {name: torch.tensor(values, dtype=torch.float32, requires_grad=True) for name, values in first.items()}
    optimiser = torch.optim.Adam(weights.values(), fused=True)
    x, y = torch.from_numpy(inputs), torch.from_numpy(inverted)
    each = math.ceil(len(inputs) / _BATCH)
    passes = max(epochs, min(30 * epochs, _LEAST_STEPS // max(1, each))) if each else 0
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # Sums across threads would differ with their number.
    torch.set_flush_denormal(True)
    try:
        batches = (batch for _ in range(passes) for batch in np.array_split(draw.permutation(len(inputs)), each))
        for step, batch in enumerate(batches):
            optimiser.param_groups[0]["lr"] = _RATE * (1 - step / (passes * each))
            optimiser.zero_grad()
            logits = _logits(weights, torch.nn.functional.embedding(x[batch], weights["embedding"]))
            torch.nn.functional.cross_entropy(logits, y[batch]).backward()
            optimiser.step()
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(threads)
    return {name: values.detach().numpy() for name, values in weights.items()}
