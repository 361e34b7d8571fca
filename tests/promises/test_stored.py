"""What a release stored opens in every later one.

`stored/` has a small example of each format version, written by the release that brought it, in the toy language.
A run folder names its files in full. These name them below /proc/self/cwd, so that a copy resumes wherever it lies.
"""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import reorder
from tests.commands import cli, command, markers, results

STORED = Path(__file__).with_name("stored")
EXPECTED = json.loads((STORED / "expected.json").read_text())
SENTENCES = (STORED / "sentences.txt").read_text().splitlines()
HERE = Path("/proc/self/cwd")


@pytest.fixture
def copy(tmp_path, monkeypatch):
    if not HERE.exists():
        pytest.skip("needs Linux's /proc")
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def sweep(**options):
    files = HERE / "sentences.txt", HERE / "kenlm-5.klm", HERE / "run-1/sweep"
    return reorder.run_sweep(*files, solver=["dp", "local:k=1,l=1", "itg"], seeds=2, shard_rows=7, **options)


def preorder(out="run-1/preorder", **options):
    return reorder.preorder_corpus(HERE / "preorder-2/smr", HERE / "sentences.txt", HERE / out, shard_rows=7, **options)


def leave_half_done(folder):
    """As a killed run leaves it: the plan and one of its two shards. Gives the other shard's name."""
    lost = markers(folder)[1].stem
    for file in [*Path(folder).glob("*"), *Path(folder).rglob(f"{lost}.*")]:
        if file.is_file():
            file.unlink()
    return lost


def test_a_binary_model_of_format_5_scores_as_it_did():
    model = reorder.load_model(STORED / "kenlm-5.klm")
    assert [model.score(sentence) for sentence in SENTENCES] == EXPECTED["kenlm-5.klm"]


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("preorder")])
def test_a_pre_ordering_model_orders_as_it_did(name):
    if name.endswith("crf-tsp"):
        pytest.importorskip("pycrfsuite", reason="needs the extra `preorder`")
    assert reorder.load_preorderer(STORED / name).orders(SENTENCES) == EXPECTED[name]


def test_a_model_of_format_1_orders_as_it_did():
    listed = reorder.load_preorderer(STORED / "preorder-1/pairs").nbest("the green cat paints the dog", 2)
    assert listed == [
        ([0, 2, 1, 4, 5, 3], pytest.approx(-0.00022, abs=1e-4)),
        ([0, 1, 2, 4, 5, 3], pytest.approx(-3.29518, abs=1e-4)),
    ]


def test_a_run_of_format_1_gives_the_same_tables(copy):
    printed = cli("report", "run-1/sweep", "--format", "markdown").stdout
    assert printed == Path("run-1/sweep-tables.md").read_text()
    assert "of 12 sentences" in Path(reorder.write_report("run-1/sweep")).read_text()


def test_a_half_done_sweep_resumes(copy, computed):
    lost = leave_half_done("run-1/sweep")
    assert results(sweep().path) == results(STORED / "run-1/sweep")
    assert [shard.name for shard in computed] == [lost]


def test_a_half_done_pre_ordering_resumes(copy, computed):
    lost = leave_half_done("run-1/preorder")
    assert preorder()["rows"] == {"read": 14, "reordered": 14, "skipped": {}}
    assert pq.read_table("run-1/preorder/sentences") == pq.read_table(STORED / "run-1/preorder/sentences")
    assert [shard.name for shard in computed] == [lost]


def test_finished_runs_update_without_computing(copy, computed):
    assert len(sweep(update=True).history) == 2 * 3
    assert preorder(update=True)["rows"]["reordered"] == 14
    assert not computed


def test_another_job_replaces_a_stored_run_only_when_told_and_then_wholly(copy, computed):
    with pytest.raises(reorder.InputError, match="results of another command"):
        preorder("run-1/sweep", update=True)
    preorder("run-1/sweep", overwrite=True)
    left = {file.name for file in Path("run-1/sweep").iterdir()}
    assert left == {"_SUCCESS", "_work", "run.json", "sentences"}


@pytest.mark.parametrize("method", ["pairs", "smr", "crf-tsp", "distance"])
def test_the_release_s_models_of_real_text_give_its_orders(shared, method):
    if method == "crf-tsp":
        pytest.importorskip("pycrfsuite", reason="needs the extra `preorder`")
    release = shared / "released/3a46600"
    printed = cli("preorder", "apply", release / method, release / "source.txt", "--format", "order").stdout
    assert printed == (release / f"{method}.order").read_text()


def test_the_release_s_run_gives_its_report(shared, tmp_path):
    stored = shared / "released/3a46600/run"
    folder = shutil.copytree(stored, tmp_path / "run", copy_function=shutil.copyfile)
    folder.chmod(0o700)
    cli("report", folder)

    def without_plots(page):
        """Their coordinates follow Matplotlib's version."""
        return re.sub(r"(?s)<figure>.*?</figure>", "<figure/>", page.read_text())

    assert without_plots(folder / "report.html") == without_plots(stored / "report.html")


def test_the_release_s_runs_update_and_resume_where_they_were_made(shared, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a mount namespace")
    release = shared / "released/3a46600"
    example = shutil.copytree(release, tmp_path / "example")
    shutil.copy(shared / "data/models/lmplz/order3.probing.klm", example / "model.klm")
    solvers = ["--solver", "dp", "--solver", "local:k=2,l=1", "--solver", "itg"]
    sweeping = ["sweep", "sentences.txt", "--lm", "model.klm", "--out", "run", *solvers, "--seeds", 2]
    reordering = ["preorder", "apply", "smr", "source.txt", "--out", "preordered"]

    def in_place(*arguments):
        script = f'mount --bind {tmp_path} /srv && cd /srv/example && exec "$@"'
        return subprocess.run(
            ["unshare", "--mount", "sh", "-c", script, "sh", *command(*arguments)], capture_output=True, text=True
        )

    assert "is up to date" in in_place(*sweeping, "--update").stderr
    assert "is up to date" in in_place(*reordering, "--update").stderr
    for name in ("_SUCCESS", "run.json", "summary.parquet"):
        (example / "run" / name).unlink()
    assert "1 of 1 shards are finished already" in in_place(*sweeping).stderr
    assert results(example / "run") == results(release / "run")


@pytest.mark.parametrize("name", ["phrase", "hiero"])
def test_a_translation_system_of_format_1_translates_as_it_did(name):
    translator = reorder.load_translator(STORED / "translation-1" / name)
    expected = json.loads((STORED / "translation-1/expected.json").read_text())[name]
    found = [[one.hypothesis, pytest.approx(one.score, abs=1e-4)] for one in translator.translate_many(SENTENCES)]
    assert expected == found


def test_a_study_of_format_1_reports_and_translates_as_it_did(copy):
    assert cli("report", "study-1", "--format", "markdown").stdout == Path("study-1-tables.md").read_text()
    study = reorder.open_study("study-1")
    assert "<svg" in Path(reorder.write_report(study)).read_text()
    sources, stored = study.table("sentences")["source"].to_pylist(), study.table("translations").to_pylist()
    for system, folder in study.systems.items():
        found = [one.hypothesis for one in reorder.load_translator(folder).translate_many(sources)]
        assert found == [row["hypothesis"] for row in stored if row["system"] == system]
