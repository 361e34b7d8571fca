"""What a sweep writes, and what it does with a folder that is already there."""

import json
import os
import shutil

import duckdb
import pyarrow.parquet as pq
import pytest
import sacrebleu

import reorder
from reorder import InputError, RunError, run_sweep
from reorder.batch.actors import Reducer
from reorder.batch.folder import RunFolder
from reorder.ordering import automaton, models
from reorder.storage import locks
from reorder.storage.locations import Location
from reorder.sweep import job
from reorder.sweep.design import Design
from reorder.sweep.layout import SWEEP
from reorder.sweep.settings import SweepSettings
from tests import toy
from tests.commands import ROOT, markers, results, totals

pytestmark = pytest.mark.usefixtures("computed")
SENTENCES = [*toy.sentences(300, seed=11), "the zebra sees a mango"]
ODD = [None, "", "too short", "a </s> cat", "the cat \0 sees", "long " * 30]
SOLVERS = ["local:k=1,l=1", "dp"]


@pytest.fixture
def corpus(tmp_path):
    toy.write_parquet(tmp_path / "in/a.parquet", SENTENCES[:200] + ODD)
    toy.write_parquet(tmp_path / "in/b.parquet", SENTENCES[200:])
    return tmp_path / "in"


@pytest.fixture
def sweep(corpus, lm, tmp_path):
    def sweep(out="run", **options):
        usual = {"inputs": corpus, "lm": lm, "solver": SOLVERS, "shard_rows": 64, "max_words": 11}
        return run_sweep(out=tmp_path / out, **usual | options)

    return sweep


def test_totals_follow_from_the_details(sweep, lm):
    run = sweep()
    rows = duckdb.sql(f"""
        select solver, s.seed, reference, hypothesis, shuffled, log10_prob, o.inversions, s.inversions
        from '{run.path}/orders/*.parquet' o join '{run.path}/shuffles/*.parquet' s using (sentence_id)
        join '{run.path}/sentences/*.parquet' using (sentence_id)""").fetchall()
    model = reorder.load_model(lm)
    for _, _, reference, hypothesis, shuffled, log10_prob, found, given in rows:
        assert (found, given) == tuple(
            toy.inversions(text.split(), reference.split()) for text in (hypothesis, shuffled)
        )
        assert log10_prob == model.score(hypothesis)
    for total in run.per_seed.to_pylist():
        own = [row for row in rows if row[:2] == (total["solver"], total["seed"])]
        counted = [sum(compare(*row[6:]) for row in own) for compare in (int.__lt__, int.__eq__, int.__gt__)]
        assert [total["better"], total["equal"], total["worse"], total["sentences"]] == [*counted, len(SENTENCES)]
    best = {row[2]: row[5] for row in rows if row[0] == "dp"}
    for total in run.summary.to_pylist():
        _, _, references, hypotheses, _, scores, _, _ = zip(
            *(r for r in rows if r[:2] == (total["solver"], 1)), strict=True
        )
        assert total["bleu"] == pytest.approx(sacrebleu.corpus_bleu(hypotheses, [references], tokenize="none").score)
        assert total["mean_log10_prob"] == pytest.approx(sum(scores) / len(scores), abs=1e-8)
        assert total["search_errors"] == sum(
            best[text] > score + 1e-6 for text, score in zip(references, scores, strict=True)
        )
        assert total["better_percent"] == pytest.approx(100 * total["better_mean"] / len(SENTENCES))
        assert total["proved_percent"] == 100 * (total["solver"] == "dp")
    assert sum(run.by_length["sentences"].to_pylist()) == 2 * len(SENTENCES)


def test_every_row_is_counted(sweep):
    run = sweep()
    skipped = dict.fromkeys(["null", "empty", "too_short", "reserved_token", "nul_character", "too_long"], 1)
    assert run.record["rows"] == {"read": len(SENTENCES) + 6, "evaluated": len(SENTENCES), "skipped": skipped}
    sentences = pq.read_table(f"{run.path}/sentences").sort_by([("file", "ascending"), ("row", "ascending")])
    assert sentences["skipped"].to_pylist()[200:206] == list(skipped)
    assert len(set(sentences["sentence_id"].to_pylist())) == len(sentences)
    assert (sentences["oov"][-1].as_py(), run.samples["unknown_words"]) == (2, {"mango": 1, "zebra": 1})


def test_totals_do_not_depend_on_files_shards_or_details(sweep, tmp_path):
    (tmp_path / "one.txt").write_text("\n".join(reversed(SENTENCES)))
    other = sweep("other", inputs=tmp_path / "one.txt", shard_rows=17, details=False)
    assert totals(other.path) == totals(sweep().path)
    assert not (tmp_path / "other/orders").exists()


def test_phrases_are_shuffled_and_ordered_whole(sweep, tmp_path):
    (tmp_path / "one.txt").write_text("[the old cat] sees [a dog]\n[never closed a b\n")
    run = sweep(inputs=tmp_path / "one.txt", phrases=True)
    found = results(run.path)
    assert all(
        "the old cat" in text
        for text in found["shuffles"]["shuffled"].to_pylist() + found["orders"]["hypothesis"].to_pylist()
    )
    assert run.record["rows"]["skipped"] == {"bad_phrase": 1}


def test_solvers_that_read_their_input_run_once_for_each_seed(sweep, lm):
    run = sweep(solver=["dp", "ibm:k=2"], shuffle="window:3", seeds=2)
    rows = duckdb.sql(f"""
        select shuffled, hypothesis, reference, s.seed, o.inversions < s.inversions from '{run.path}/orders/*.parquet' o
        join '{run.path}/shuffles/*.parquet' s using (sentence_id, seed)
        join '{run.path}/sentences/*.parquet' using (sentence_id)""").fetchall()
    shuffled, hypotheses, references, seeds, better = zip(*rows, strict=True)
    assert list(hypotheses) == list(map(str, reorder.order_many(shuffled, lm, "ibm:k=2")))
    assert run.per_seed["better"].to_pylist()[2:] == [
        sum(b for s, b in zip(seeds, better, strict=True) if s == seed) for seed in (1, 2)
    ]
    summary = run.summary.to_pylist()[1]
    assert summary["sentences"] == len(SENTENCES) == len(rows) / 2
    assert summary["exact_match_percent"] == pytest.approx(
        100 * sum(map(str.__eq__, hypotheses, references)) / len(rows)
    )


def test_the_user_s_own_disorder(sweep, tmp_path):
    (tmp_path / "a.csv").write_text("text,mt\nthe cat sees,cat the sees\nthe dog sees,a dog sees\n")
    run = sweep(inputs=tmp_path / "a.csv", input_column="mt", solver="itg")
    assert results(run.path)["shuffles"]["shuffled"].to_pylist() == ["cat the sees"]
    assert (run.per_seed["better"].to_pylist(), run.record["rows"]["skipped"]) == ([1], {"other_words": 1})
    (tmp_path / "a.txt").write_text("the cat sees\n")
    with pytest.raises(InputError, match="plain text has no columns"):
        sweep(inputs=tmp_path / "a.txt", input_column="mt")


def test_a_trie_gives_the_same_run_converted_or_not(sweep, monkeypatch, caplog):
    trie = ROOT / "tests/lm/binaries/5-quantised-pruned.klm"
    with monkeypatch.context() as patch:
        patch.setenv("REORDER_CONVERT_GB", "0")
        slow = sweep("slow", lm=trie)
    assert caplog.text.count("slower route") == 1
    monkeypatch.delattr(automaton.AutomatonBuilder, "_through_binding")
    fast = sweep("fast", lm=trie)
    assert results(fast.path) == results(slow.path)
    assert [marker.name for marker in markers(fast.path)] == [marker.name for marker in markers(slow.path)] != []
    assert fast.record["model"] == slow.record["model"]
    assert fast.record["model"]["form"] == "quantised trie"


def test_bags_past_a_limit_are_skipped_and_counted(sweep, tmp_path, lm, monkeypatch):
    (tmp_path / "one.txt").write_text(f"the cat sees\n{' '.join(toy.WORDS)}\n{'cat ' * 5000}\nthe dog sees a cat\n")
    model = reorder.load_model(lm)
    model.tables = None
    monkeypatch.setattr(models, "open_model", lambda *_: model)
    monkeypatch.setattr(automaton, "MAX_CELLS", 300)
    run = sweep(inputs=tmp_path / "one.txt", solver="beam", max_words=10**6)
    assert run.record["rows"] == {"read": 4, "evaluated": 2, "skipped": {"too_long": 1, "too_many_states": 1}}
    assert len(results(run.path)["orders"]) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lm": "missing.klm"}, "no such model file"),
        ({"inputs": "missing/*.parquet"}, "no sentence files"),
        ({"column": "body"}, "no column is named 'body'"),
        ({"solver": "dpp"}, "Unknown solver"),
        ({"max_words": 19}, "limit of dp, 18 words"),
        ({"min_words": 12, "max_words": 13}, "Nothing to evaluate.*302 skipped as too_short.*--min-words"),
        ({"seeds": 0}, "--seeds"),
        ({"seed": 3}, "Did you mean seeds"),
        ({"address": "127.0.0.1:1"}, "No Ray cluster answers"),
    ],
)
def test_bad_input_fails_before_any_work(sweep, tmp_path, computed, options, message):
    with pytest.raises(InputError, match=message):
        sweep(**options)
    assert not computed
    assert not (tmp_path / "run").exists()


def test_resuming_redoes_only_what_is_not_whole(sweep, tmp_path, computed):
    expected = results(sweep().path)
    without_marker, without_data = markers(tmp_path / "run")[:2]
    without_marker.unlink()
    (tmp_path / "run/orders" / f"{without_data.stem}.parquet").unlink()
    (tmp_path / "run/orders" / f".{without_data.stem}.parquet.0123abcd.partial").write_text("half")
    (tmp_path / "run/_SUCCESS").unlink()
    computed.clear()
    run = sweep()
    assert {shard.name for shard in computed} == {without_marker.stem, without_data.stem}
    assert results(run.path) == expected
    assert len(run.history) == len(SOLVERS)
    assert not list(tmp_path.rglob("*.partial"))


def test_a_damaged_marker_is_due_again(sweep, tmp_path):
    expected = results(sweep().path)
    markers(tmp_path / "run")[0].write_bytes(b"PK")
    (tmp_path / "run/_SUCCESS").unlink()
    with pytest.raises(RunError, match="damaged"):
        sweep()
    assert results(sweep().path) == expected


def test_the_reducer_counts_a_retried_shard_once(sweep, tmp_path):
    run = sweep()
    design = Design.of(SweepSettings(**run.record["settings"]))
    same = job.SweepJob(run.folder, [], {}, design, True, None)
    reducer, names = Reducer(same), [marker.stem for marker in markers(run.path)]
    assert reducer.add(names + names[:2]) is reducer.add(names) is None
    assert reducer._totals._tally.rows["evaluated"] == len(SENTENCES)


def test_another_run_is_refused_naming_what_differs(sweep, corpus, model_files):
    expected = results(sweep().path)
    toy.write_parquet(corpus / "c.parquet", ["the cat sees"])
    with pytest.raises(InputError, match=r"model: SHA.*seeds: 5, now 2.*added beam.*added .*c\.parquet.*--overwrite"):
        sweep(seeds=2, lm=model_files[2], solver=[*SOLVERS, "beam"])
    assert results(corpus.parent / "run") == expected


def test_overwrite_removes_only_what_a_run_wrote(sweep, tmp_path):
    sweep()
    mine = [tmp_path / "run/notes.txt", tmp_path / "run/orders/mine.parquet"]
    for file in mine:
        file.write_text("mine")
    run = sweep(overwrite=True, details=False, seeds=1)
    assert [file.read_text() for file in mine] == ["mine", "mine"]
    assert list((tmp_path / "run/orders").iterdir()) == mine[1:]
    assert not (tmp_path / "run/shuffles").exists()
    assert len(run.history) == len(SOLVERS)


@pytest.mark.parametrize("name", ["summary.parquet", "run.json", "sentences/mine.txt"])
def test_a_stranger_s_files_are_never_replaced(sweep, tmp_path, name):
    (tmp_path / "run" / name).parent.mkdir(parents=True)
    (tmp_path / "run" / name).write_text("{}")
    with pytest.raises(InputError, match="not a run folder"):
        sweep(overwrite=True)


def test_a_run_folder_among_the_inputs_is_not_read(sweep):
    first = totals(sweep("in/run").path)
    assert totals(sweep("in/run", update=True).path) == first


def test_a_later_format_is_refused(sweep, tmp_path):
    sweep()
    shutil.rmtree(tmp_path / "run/_work")
    record = json.loads((tmp_path / "run/run.json").read_text())
    (tmp_path / "run/run.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        reorder.open_run(tmp_path / "run")


def test_update_computes_what_changed_and_equals_a_fresh_run(sweep, corpus, computed, model_files):
    toy.write_parquet(corpus / "gone.parquet", SENTENCES[:50])
    sweep(update=True)
    (corpus / "gone.parquet").unlink()
    toy.write_parquet(corpus / "0-new.parquet", toy.sentences(40, seed=12))
    toy.write_parquet(corpus / "b.parquet", SENTENCES[210:])
    os.utime(corpus / "a.parquet")
    computed.clear()
    updated = sweep(update=True)
    assert {shard.location.name for shard in computed} == {"0-new.parquet", "b.parquet"}
    assert results(updated.path) == results(sweep("fresh").path)

    computed.clear()
    assert len(sweep(update=True).history) == 3 * len(SOLVERS)
    assert not computed
    assert len(sweep(update=True, lm=model_files[2]).history) == 4 * len(SOLVERS)
    assert len(computed) == len(markers(updated.path))


def test_update_sees_a_change_that_keeps_size_and_time(sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(reorder.storage.locations, "_CLOCK_TICK_NS", 0)
    file = tmp_path / "one.txt"
    file.write_text("the cat sees\n")
    before = file.stat()
    sweep(inputs=file, update=True)
    file.write_text("the dog sees\n")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert results(sweep(inputs=file, update=True).path)["sentences"]["reference"].to_pylist() == ["the dog sees"]


def test_a_failed_update_keeps_the_last_good_results(sweep, corpus, tmp_path):
    good = totals(sweep(update=True).path)
    broken = toy.write_parquet(corpus / "c.parquet", SENTENCES)
    broken.write_bytes(b"PAR1" + bytes(300) + broken.read_bytes()[304:])
    with pytest.raises(RunError, match=r"c\.parquet.*corrupt"):
        sweep(update=True)
    assert totals(tmp_path / "run") == good
    assert len(pq.read_table(tmp_path / "run/history.parquet")) == len(SOLVERS)
    assert not (tmp_path / "run/_SUCCESS").exists()
    broken.unlink()
    assert totals(sweep(update=True).path) == good


def test_an_input_that_changes_during_the_run_fails_it(sweep, corpus, monkeypatch):
    finish = Reducer.finish

    def change_then_finish(self, plan):
        toy.write_parquet(corpus / "b.parquet", SENTENCES[:5])
        return finish(self, plan)

    monkeypatch.setattr(Reducer, "finish", change_then_finish)
    with pytest.raises(RunError, match=r"b\.parquet changed during the run"):
        sweep()


def test_two_runs_cannot_write_one_folder(sweep, tmp_path):
    folder = RunFolder(Location.of(tmp_path / "run"), SWEEP)
    with locks.held(folder.lock, folder.root), pytest.raises(InputError, match="another run is writing"):
        sweep()
    assert sweep().record["rows"]["evaluated"] == len(SENTENCES)
