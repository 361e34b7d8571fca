"""Sweeps and a study on a real cluster of a head and two worker nodes."""

import shutil
import subprocess
import sys

import pytest

import reorder
from tests import toy
from tests.batch.namespaces import ADDRESS, HEAD, RAY, Cluster, can_make_namespaces
from tests.commands import cli, command, markers, results, start, totals, wait_for


@pytest.fixture(scope="module")
def cluster():
    if not can_make_namespaces():
        pytest.skip("needs iproute2 and the right to make network namespaces")
    cluster = Cluster()
    try:
        for node in (1, 2, 3):
            cluster.add(node)
        yield cluster
    finally:
        cluster.close()


def test_every_way_to_reach_a_cluster(cluster, lm, tmp_path, computed):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(200, seed=31))
    arguments, on_head = (
        ["sweep", file, "--lm", lm, "--out"],
        {"env": cluster.environment, "capture_output": True, "text": True},
    )
    cli(*arguments, tmp_path / "variable", prefix=cluster.inside(), env=cluster.environment | {"RAY_ADDRESS": ADDRESS})
    cli(
        *arguments,
        tmp_path / "client",
        "--address",
        f"ray://{HEAD}:10001",
        prefix=cluster.inside(2),
        env=cluster.environment,
    )
    submit = [RAY, "job", "submit", "--address", "http://127.0.0.1:8265", "--", *command(*arguments, tmp_path / "job")]
    done = subprocess.run([*cluster.inside(), *submit], **on_head)
    assert done.returncode == 0, done.stdout + done.stderr
    paths = [str(file), str(lm), str(tmp_path / "own")]
    program = f"import ray, reorder; ray.init({ADDRESS!r}); reorder.run_sweep(*{paths}); print(ray.is_initialized())"
    assert subprocess.run([*cluster.inside(), sys.executable, "-c", program], **on_head).stdout.endswith("True\n")
    expected = totals(reorder.run_sweep(file, lm, tmp_path / "here").path)
    assert [totals(tmp_path / name) for name in ("variable", "client", "job", "own")] == [expected] * 4


def test_a_study_through_the_client_from_outside_the_head(cluster, parallel, tmp_path):
    files = {"source": "train.src", "target": "train.tgt", "alignment": "train.align"}
    files |= {"test-source": "test.src", "test-target": "test.tgt"}
    paths = [word for name, file in files.items() for word in (f"--{name}", parallel / file)]
    settings = "--system", "phrase:reordering=monotone", "--rounds", 0, "--metric", "wer", "--address", f"ray://{HEAD}"
    cli("study", *paths, *settings, "--out", tmp_path, prefix=cluster.inside(2), env=cluster.environment)
    study = reorder.open_study(tmp_path)
    translator = reorder.load_translator(*study.systems.values())
    expected = [one.hypothesis for one in translator.translate_many((parallel / "test.src").read_text().splitlines())]
    assert study.table("translations")["hypothesis"].to_pylist() == expected


@pytest.mark.parametrize("hidden", ["model", "out"])
def test_a_path_that_a_node_cannot_see_fails_early_and_names_the_node(cluster, long, lm, tmp_path, hidden):
    model = shutil.copy(lm, cluster.private) if hidden == "model" else lm
    out = cluster.private / "run" if hidden == "out" else tmp_path
    done = cli(
        *long.arguments,
        "--lm",
        model,
        "--out",
        out,
        "--address",
        ADDRESS,
        prefix=cluster.inside(),
        env=cluster.environment,
        status=1,
    )
    assert "ode 10.77.0." in done.stderr
    assert f"{model if hidden == 'model' else out} cannot be seen" in done.stderr
    assert not markers(out)


def test_the_client_s_missing_extra_is_named(lm, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "grpc", None)
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(20, seed=31))
    with pytest.raises(reorder.InputError, match=r"ray://127.0.0.1:9 needs the extra `cluster`.*'\.\[cluster\]'"):
        reorder.run_sweep(file, lm, tmp_path / "run", address="ray://127.0.0.1:9")
    assert not (tmp_path / "run").exists()


def test_one_node_is_killed_another_is_cut_off_and_a_new_one_finishes(cluster, long, tmp_path):
    run = start(
        *long.arguments, "--out", tmp_path, "--address", ADDRESS, prefix=cluster.inside(), env=cluster.environment
    )
    wait_for(lambda: len(markers(tmp_path)) >= 5 and cluster.is_working(2))
    cluster.kill(2)
    wait_for(lambda: len(markers(tmp_path)) >= 20 and cluster.is_working(3))
    cluster.cut(3)
    assert len(markers(tmp_path)) < 60
    cluster.add(4)
    errors = run.communicate(timeout=240)[1]
    assert run.returncode == 0, errors
    assert results(tmp_path) == long.expected
