"""Sweeps on a head with no cores, to which Ray's autoscaler adds nodes. The GPUs are logical ones."""

import time

import pytest

import reorder
from reorder.batch.gpus import workers_on
from reorder.batch.options import RunOptions
from tests import toy
from tests.batch.namespaces import AutoscalingCluster, can_make_namespaces
from tests.commands import cli, results, start, wait_for


@pytest.fixture(scope="module")
def cluster():
    if not can_make_namespaces():
        pytest.skip("needs iproute2 and the right to make network namespaces")
    cluster = AutoscalingCluster()
    try:
        cluster.start({"cpu": {"CPU": 1}, "gpu": {"CPU": 4, "GPU": 1}}, idle_seconds=4)
        yield cluster
    finally:
        cluster.close()


def sweep_from_zero(cluster, *arguments):
    """The most nodes that the cluster had at once, and what the command said."""
    wait_for(lambda: not cluster.workers())
    run = start("sweep", *arguments, "--address", cluster.ADDRESS, prefix=cluster.inside(), env=cluster.environment)
    most, deadline = [], time.monotonic() + 300
    while run.poll() is None and time.monotonic() < deadline:
        most = max(most, cluster.workers(), key=len)
        time.sleep(0.2)
    run.kill()
    errors = run.communicate()[1]
    assert run.returncode == 0, errors
    return most, errors


def test_nodes_are_added_for_a_sweep_and_go_after_it(cluster, lm, tmp_path, computed):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(1000, seed=51))
    nodes, _ = sweep_from_zero(cluster, file, "--lm", lm, "--shard-rows", 50, "--workers", 2, "--out", tmp_path / "run")
    assert [node.get("GPU", 0) for node in nodes] == [0, 0]
    assert results(tmp_path / "run") == results(reorder.run_sweep(file, lm, tmp_path / "laptop", shard_rows=50).path)
    wait_for(lambda: not cluster.workers())


def test_two_neural_workers_get_one_gpu_node_to_share(cluster, lm, tiny_neural, tmp_path, computed):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(8, seed=52))
    solver = f"rerank:model={tiny_neural},nbest=4"
    settings = "--solver", solver, "--shard-rows", 4, "--workers", 2, "--gpus-per-worker", 0.5
    nodes, errors = sweep_from_zero(cluster, file, "--lm", lm, *settings, "--out", tmp_path / "run")
    assert [node.get("GPU", 0) for node in nodes] == [1]
    assert "Waiting for the cluster to add one" in errors
    laptop = reorder.run_sweep(file, lm, tmp_path / "laptop", solver=solver, shard_rows=4)
    assert results(tmp_path / "run") == results(laptop.path)


def test_this_machine_is_not_waited_for_to_grow_gpus(lm, tmp_path):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(8, seed=52))
    errors = cli("sweep", file, "--lm", lm, "--out", tmp_path / "run", "--gpus-per-worker", 999, status=2).stderr
    assert "--gpus-per-worker 999: Ray finds" in errors
    assert "this run will not use" in errors


@pytest.mark.parametrize(
    ("cores", "own", "each", "workers"),
    [(8, 0, 0, 8), (8, 0, 1, 0), (8, 2, 1, 2), (8, 3, 2, 1), (8, 2, 0.4, 4), (3, 1, 0.25, 3), (16, 1, 0.1, 10)],
)
def test_how_many_workers_a_node_holds(cores, own, each, workers):
    assert workers_on({"CPU": float(cores), "GPU": float(own)}, each) == workers


@pytest.mark.parametrize("gpus", [-1, 1.5, 0.00001, float("inf"), float("nan")])
def test_a_share_that_ray_cannot_give_is_refused(gpus):
    with pytest.raises(reorder.InputError, match=r"^--gpus-per-worker: "):
        RunOptions.checked({"gpus_per_worker": gpus})
