"""N-best lists in a sweep, and solvers with a score of their own."""

import json

import pyarrow.parquet as pq
import pytest

import reorder
from reorder.report import tables
from reorder.report.formats import as_text
from tests import toy


def test_lists_are_those_of_order_and_go_with_their_option(lm, tmp_path, computed):
    sentences = toy.sentences(30, seed=7)
    file, out = toy.write_parquet(tmp_path / "a.parquet", sentences), tmp_path / "run"
    run = reorder.run_sweep(file, lm, out, solver=["dp", "local:k=1,l=1", "itg"], nbest=4, seeds=2, max_words=15)
    listed = pq.read_table(out / "nbest").to_pylist()
    expected = [reorder.order(sentence, lm, "dp", nbest=4) for sentence in sentences]
    assert [(row["rank"], row["hypothesis"], row["log10_prob"]) for row in listed if row["solver"] == "dp"] == [
        (rank, one.hypothesis, one.log10_prob) for own in expected for rank, one in enumerate(own, 1)
    ]
    assert {row["seed"] for row in listed if row["solver"] == "itg"} == {1, 2}
    dp, local, _ = run.summary.to_pylist()
    hits = sum(sentence in map(str, own) for sentence, own in zip(sentences, expected, strict=True))
    assert dp["in_nbest_percent"] == pytest.approx(100 * hits / 30)
    assert local["in_nbest_percent"] == local["exact_match_percent"]
    assert "in the 4 best %" in as_text(tables.quality(run))

    reorder.run_sweep(file, lm, out, solver="dp", update=True)
    assert not (out / "nbest").exists()


@pytest.mark.parametrize("spec", ["neural:effort=1,model={}", "rerank:nbest=3,model={}"])
def test_a_neural_solver_is_judged_by_its_own_score(tiny_neural, lm, tmp_path, computed, spec):
    sentences = [one for one in toy.sentences(60, seed=8) if len(one.split()) <= 5][:12]
    solver = spec.format(tiny_neural)
    file = toy.write_parquet(tmp_path / "a.parquet", sentences)
    run = reorder.run_sweep(file, lm, tmp_path / "run", solver=[solver, "dp"])
    search_errors = model_errors = 0
    for sentence, found in zip(sentences, reorder.order_many(sentences, lm, solver), strict=True):
        reference = reorder.order([sentence], lm, solver)  # As one phrase.
        search_errors += reference.score > found.score + 0.01
        model_errors += reference.score < found.score - 0.01
    neural, dp = run.summary.to_pylist()
    assert neural["mean_log10_prob"] < dp["mean_log10_prob"]
    assert (neural["search_errors"], neural["model_errors"]) == (search_errors, model_errors)


def test_an_earlier_run_s_counts_for_rerank_are_not_shown(tiny_neural, lm, tmp_path, computed):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(3, seed=8))
    run = reorder.run_sweep(file, lm, tmp_path / "run", solver=f"rerank:nbest=3,model={tiny_neural}")
    assert tables.quality(run).rows[0][6] != ""
    del run.record["judged_by_own_score"]
    (tmp_path / "run/run.json").write_text(json.dumps(run.record))
    assert tables.quality(reorder.open_run(tmp_path / "run")).rows[0][6] == ""


def test_a_sweep_with_no_n_gram_model(tiny_neural, tmp_path, computed):
    sentences, solver = toy.sentences(6, seed=9), f"neural:model={tiny_neural},effort=1"
    file = toy.write_parquet(tmp_path / "a.parquet", [*sentences, "a b " + "x" * 2000])
    run = reorder.run_sweep(file, out=tmp_path / "run", solver=solver, nbest=2, max_words=15)
    assert run.record["rows"]["skipped"] == {"past_context": 1}
    scores = [reorder.order(sentence, solver=solver, nbest=2)[0].score for sentence in sentences]
    assert run.summary["mean_log10_prob"][0].as_py() == pytest.approx(sum(scores) / 6, abs=1e-4)
    reorder.write_report(run)
    assert "There is no n-gram model" in (tmp_path / "run/report.html").read_text()
    with pytest.raises(reorder.InputError, match="--lm is required for the solver dp"):
        reorder.run_sweep(file, out=tmp_path / "other", solver=[solver, "dp"])
