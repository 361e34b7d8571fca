"""Sweeps on a real, private Ray: what they touch, what they leave, and what they survive."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests import toy
from tests.commands import cli, is_alive, markers, results, start, wait_for


@pytest.fixture
def own():
    """A home and a temporary folder of the run's own, both of which it must leave empty."""
    with tempfile.TemporaryDirectory(dir="/tmp") as home, tempfile.TemporaryDirectory(dir="/tmp") as scratch:
        yield os.environ | {"HOME": home, "TMPDIR": scratch}
        wait_for(lambda: not os.listdir(scratch), 10)
        assert not os.listdir(home)


def as_from_a_terminal():
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell has its background jobs ignore it.


def named(process, title):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            found += [child] * (title in " ".join(child.cmdline()))
    return found


def test_two_workers_agree_with_one_and_speak_only_to_loopback(long, tmp_path, own):
    if not shutil.which("strace"):
        pytest.skip("needs strace")
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto", "-o", tmp_path / "trace"]
    done = cli(*long.arguments, "--out", tmp_path / "run", "--workers", 2, prefix=trace, env=own)
    assert results(tmp_path / "run") == long.expected
    addresses = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', (tmp_path / "trace").read_text()))
    assert "127.0.0.1" in addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert all(re.match(r"\d{4}-\d\d-\d\d [\d:]{8} [\d,]+ of 24,000 rows", line) for line in done.stderr.splitlines())
    assert "rows/s" in done.stderr
    assert re.search(r"\ndp +(\d+ +){5}", done.stdout)


def test_a_ray_that_was_started_for_a_refused_sweep_is_ended(lm, tmp_path, own):
    run = start("sweep", tmp_path / "missing.txt", "--lm", lm, "--out", tmp_path / "run", env=own)
    started = set()
    while run.poll() is None:
        with contextlib.suppress(psutil.Error):
            started.update(named(run, ""))
    assert run.returncode == 2
    assert started
    assert not any(map(is_alive, started))


def test_killed_workers_and_a_killed_reducer_change_nothing(long, tmp_path):
    run = start(*long.arguments, "--out", tmp_path, "--workers", 2)
    for shards, title in ((3, "ray::_RayWorker.run"), (12, "ray::_RayReducer"), (25, "ray::_RayWorker.run")):
        wait_for(lambda shards=shards: len(markers(tmp_path)) >= shards)
        wait_for(lambda title=title: named(run, title))[0].kill()
    errors = run.communicate()[1]
    assert run.returncode == 0, errors
    assert "The reducer: The process" in errors
    assert results(tmp_path) == long.expected


def test_retries_are_bounded(long, tmp_path):
    run = start(*long.arguments[:-1], 24_000, "--out", tmp_path)
    while run.poll() is None:
        with contextlib.suppress(psutil.Error):
            for worker in named(run, "ray::_RayWorker.run"):
                worker.kill()
    assert run.returncode == 1
    assert "failed 4 times" in run.communicate()[1]
    assert not (tmp_path / "_SUCCESS").exists()


def test_a_run_stopped_in_any_way_leaves_nothing_behind_and_resumes(long, tmp_path, own):
    stops = [
        (0, lambda run: os.killpg(run.pid, signal.SIGINT), 1),
        (5, lambda run: os.killpg(run.pid, signal.SIGINT), 1),
        (15, lambda run: run.kill(), -signal.SIGKILL),
        (25, lambda run: named(run, "reorder.batch.driver")[0].kill(), 1),
    ]
    for shards, stop, status in stops:
        run = start(*long.arguments, "--out", tmp_path, "--workers", 1, env=own, preexec_fn=as_from_a_terminal)
        wait_for(lambda run=run, shards=shards: named(run, "raylet") and len(markers(tmp_path)) >= shards)
        started = named(run, "")
        stop(run)
        errors = run.communicate()[1]
        assert (run.returncode, "Traceback" in errors) == (status, False), errors
        wait_for(lambda started=started: not any(map(is_alive, started)), 10)
        assert not (tmp_path / "_SUCCESS").exists()
    kept = {marker: marker.stat().st_mtime_ns for marker in markers(tmp_path)}
    cli(*long.arguments, "--out", tmp_path, env=own)
    assert results(tmp_path) == long.expected
    assert kept == {marker: marker.stat().st_mtime_ns for marker in kept}


def test_a_corrupt_file_ends_the_run_and_keeps_finished_shards(long, tmp_path):
    broken = toy.write_parquet(tmp_path / "broken.parquet", toy.sentences(500, seed=22))
    broken.write_bytes(b"PAR1" + bytes(300) + broken.read_bytes()[304:])
    good = toy.write_parquet(tmp_path / "good.parquet", toy.sentences(800, seed=23))
    done = cli("sweep", good, broken, *long.arguments[2:], "--out", tmp_path / "run", "--workers", 1, status=1)
    assert "broken.parquet, row group 0: the Parquet file is corrupt" in done.stderr
    assert len(markers(tmp_path / "run")) == 2
    assert not (tmp_path / "run/_SUCCESS").exists()


def test_a_full_disk_ends_the_run_and_it_resumes_with_more_room(long, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a mount namespace")
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=1m none disk && "$@"; status=$?; cp -r disk/run run; exit $status'
    done = cli(
        *long.arguments,
        "--out",
        "disk/run",
        prefix=["unshare", "--mount", "sh", "-c", script, "sh"],
        cwd=tmp_path,
        status=1,
    )
    assert "no space left on device" in done.stderr
    assert 0 < len(markers(tmp_path / "run")) < 60
    assert "shards are finished already" in cli(*long.arguments, "--out", tmp_path / "run").stderr
    assert results(tmp_path / "run") == long.expected


def test_python_sweeps_twice_and_leaves_its_caller_alone(lm, tmp_path):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(50, seed=24))
    program = f"""
import os, sys, reorder
before, seen = dict(os.environ), []
for seeds in (1, 2):
    run = reorder.run_sweep({str(file)!r}, {str(lm)!r}, "run", seeds=seeds, overwrite=True, progress=seen.append)
print(len(run.per_seed), seen[-1].rows, "ray" in sys.modules, dict(os.environ) == before)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("22 50 False True\n", "")
    assert Path(tmp_path, "run/_SUCCESS").exists()
