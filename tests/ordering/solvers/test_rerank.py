import json
import math
import os
import shutil
import sys

import numpy as np
import pytest

import reorder
from reorder.errors import InputError
from reorder.neural.english import as_prose
from reorder.neural.model import load_neural
from tests import toy
from tests.commands import cli
from tests.neural.plain import in_full


@pytest.mark.parametrize("english", [True, False])
def test_the_winner_has_the_best_weighted_score(tiny_neural, lm, english):
    neural, listed = load_neural(str(tiny_neural), None), reorder.order("i sees the cat dog", lm, nbest=30)
    endings = sorted(neural.last_tokens([*".?!", '."', '?"', '!"', ',"']) if english else neural.line_ends)

    def score(one):
        tokens = neural.encode(['"' + as_prose(one.words) if english else one.hypothesis])[0]
        return in_full(neural, tokens, True, endings) / math.log(10) + 2 * one.log10_prob

    found = reorder.order(listed[0].words, lm, f"rerank:model={tiny_neural},nbest=30,weight=2,english={english}")
    assert (found.words, found.score) == (
        max(listed, key=score).words,
        pytest.approx(max(map(score, listed)), abs=1e-3),
    )


def test_block_moves_only_improve_a_long_bag(tiny_neural, lm):
    plain, moved = (
        reorder.order([*toy.WORDS, "the"], lm, f"rerank:model={tiny_neural},nbest=5,rounds={rounds}")
        for rounds in (0, 3)
    )
    assert moved.score > plain.score


def test_a_sweep_on_ray_signs_the_model(tiny_neural, lm, tmp_path):
    solver, sentences = f"rerank:model={tiny_neural},nbest=5", toy.sentences(10, seed=1)
    cli(
        "sweep",
        toy.write_parquet(tmp_path / "a.parquet", sentences),
        "--lm",
        lm,
        "--out",
        tmp_path / "run",
        "--solver",
        solver,
        "--max-words",
        20,
    )
    run = reorder.open_run(tmp_path / "run")
    assert run.record["signature"]["neural"] == [f"{tiny_neural}@{load_neural(str(tiny_neural), None).revision}"]
    expected = np.mean([one.log10_prob for one in reorder.order_many(sentences, lm, solver)])
    assert run.summary.select(["solver", "mean_log10_prob"]).to_pylist() == [
        {"solver": solver, "mean_log10_prob": pytest.approx(expected)}
    ]


@pytest.mark.parametrize("fault", ["pickled weights", "its own code"])
def test_an_unsafe_model_is_refused_before_any_work(tiny_neural, lm, tmp_path, computed, fault):
    folder = shutil.copytree(tiny_neural, tmp_path / "model")
    if fault == "pickled weights":
        neural = load_neural(str(tiny_neural), None)
        neural.torch.save(neural.network.state_dict(), folder / "pytorch_model.bin")
        (folder / "model.safetensors").unlink()
    else:
        (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
        own = {"model_type": "own", "auto_map": {"AutoConfig": "own.Config", "AutoModelForCausalLM": "own.Model"}}
        (folder / "config.json").write_text(json.dumps(own))
    with pytest.raises(InputError, match=r"cannot be loaded.*safetensors"):
        reorder.run_sweep(
            toy.write_parquet(tmp_path / "a.parquet", ["a b c"]), lm, tmp_path / "run", solver=f"rerank:model={folder}"
        )
    assert not (tmp_path / "run").exists()
    assert not (tmp_path / "ran").exists()


def test_a_missing_folder_is_not_taken_for_a_name_on_the_hub(tiny_neural, lm, tmp_path):
    with pytest.raises(InputError, match="there is no such folder"):
        reorder.order("a b", lm, f"rerank:model={tmp_path / 'absent'}")


def test_a_missing_extra_says_how_to_install_it(lm, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"pip install '\.\[neural\]'"):
        reorder.order("a b", lm, "rerank:model=any")


def test_distilgpt2_mends_what_the_n_gram_model_cannot_know(distilgpt2, lm):
    program = cli(
        "order",
        "--lm",
        lm,
        "--solver",
        f"rerank:model={distilgpt2}",
        stdin="you love i\nis name my tom\n",
        env=os.environ | {"HF_HUB_OFFLINE": "1"},
    )
    assert (program.stdout, program.stderr.count("arning")) == (
        "i love you\nmy name is tom\n",
        1,
    )  # Only that of unknown words.
