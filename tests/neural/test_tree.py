import shutil

import numpy as np
import pytest

from reorder.neural.attention import NO_PARENT
from reorder.neural.model import NeuralModel
from reorder.neural.prefixes import _sample
from reorder.neural.tree import TreeModel

SIZES = {"vocab_size": 257, "hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 4}
OTHERS = {"intermediate_size": 24, "num_key_value_heads": 2, "initializer_range": 0.3}


@pytest.mark.parametrize(
    ("kind", "settings", "shares"),
    [("gpt2", {}, True), ("llama", OTHERS, True), ("qwen2", OTHERS, True), ("bloom", {}, False)],
)
def test_a_tree_gives_what_each_path_gives_alone(tiny_neural, tmp_path, kind, settings, shares):
    import transformers

    folder = shutil.copytree(tiny_neural, tmp_path / "model")
    config = transformers.AutoConfig.for_model(kind, **SIZES, **settings)
    transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
    plain, model = NeuralModel(str(folder), None), TreeModel(NeuralModel(str(folder), None))
    assert model.shares_prefixes == shares

    tree = model.tree()
    tree.extend([0, 10, 11, 12], [NO_PARENT, 0, 0, 1])
    found = model.head.log_probabilities(tree.extend([20, 21, 22], [3, 2, 5]))
    for own, path in zip(found, ([0, 10, 12, 20], [0, 11, 21], [0, 11, 21, 22]), strict=True):
        assert np.allclose(own, plain.along(path, [range(257)] * len(path))[-1], atol=5e-3)


def test_a_sample_of_the_vocabulary_estimates_the_normaliser():
    random = np.random.default_rng(1)
    usual = random.permutation(1 / np.arange(1, 50_001))
    actual = usual * random.lognormal(size=len(usual))
    tokens, chances = _sample(usual, [7, 49_999])
    assert {7, 49_999} <= set(tokens)
    assert len(tokens) < 4200
    assert (actual[tokens] / chances).sum() == pytest.approx(actual.sum(), rel=0.03)
    assert actual[tokens].sum() < 0.9 * actual.sum()
