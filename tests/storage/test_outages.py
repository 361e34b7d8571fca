"""A store that fails for a while is waited for, and one that refuses is not."""

import gzip
import io
import itertools
import os
import random
import signal
import time
import zipfile

import pytest

import reorder
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import all_rows
from reorder.errors import InputError, RunError
from reorder.storage import locks
from reorder.storage.locations import Location
from tests import toy
from tests.commands import results, start
from tests.storage.servers import CUT, LOSE_ANSWER, PASSWORD, READER, USER, free_ports, only_on

BUSY, DENIED = (503, "SlowDown"), (403, "AccessDenied")


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr("reorder.storage.retries._FIRST_PAUSE_SECONDS", 0.001)


def at_first(times, fault):
    """Fails each distinct request so many times. Each upload has an id of its own, which makes no difference."""
    counts = {}

    def choose(request):
        count = counts.setdefault((request.method, request.path.partition("uploadId")[0]), itertools.count())
        return fault if next(count) < times else None

    return choose


@pytest.mark.parametrize(
    "fault",
    [BUSY, (500, "InternalError"), (502, ""), (504, ""), (429, "TooManyRequests"), LOSE_ANSWER],
    ids=str,
)
def test_every_call_is_retried(bucket, fault, caplog):
    folder = Location.of(bucket.uri("folder"))
    file = folder / "file"
    calls = [
        (lambda: file.write(b"first"), None),
        (file.exists, True),
        (file.size, 5),
        (file.read, b"first"),
        (folder.is_folder, True),
        (folder.files, [file]),
        ((folder / "other").exists, False),
        ((folder / "other").check_writable, None),
        (file.remove, None),
        (folder.remove_if_empty, None),
    ]
    for call, expected in calls:
        bucket.gate.fault = at_first(2, fault)
        assert call() == expected
    assert not bucket.contents()
    assert "Waiting for it, for up to 300 s more" in caplog.messages[0]
    assert len(caplog.messages) < len(calls)


def test_a_large_file_survives_a_failure_at_each_step(bucket):
    content = random.Random(1).randbytes(11 << 20)
    file = Location.of(bucket.uri("large"))
    fails_once, seen = at_first(1, BUSY), []

    def fault(request):
        seen.extend(map(len, bucket.contents().values()))
        return fails_once(request)

    bucket.gate.fault = fault
    file.write(content)
    assert set(seen) <= {len(content)}

    reads = itertools.count()
    bucket.gate.fault = lambda request: CUT if request.method == "GET" and next(reads) % 2 == 0 else None
    with file.open() as stream:
        assert b"".join(iter(lambda: stream.read(1 << 16), b"")) == content
    assert next(reads) == 8


@only_on("moto")
def test_pauses_grow_and_differ(bucket, monkeypatch):
    pauses = []
    monkeypatch.setattr("reorder.storage.retries._FIRST_PAUSE_SECONDS", 0.1)
    monkeypatch.setattr("tenacity.sleep_using_event", lambda event: pauses.append)
    bucket.gate.fault = at_first(40, BUSY)
    Location.of(bucket.uri("file")).write(b"")
    assert len(set(pauses)) == len(pauses) == len(bucket.gate.requests) - 1 == 40
    assert max(pauses[:3]) <= 0.4 < 2 < max(pauses) <= 10


@only_on("moto")
@pytest.mark.parametrize("fault", [BUSY, DENIED], ids=str)
@pytest.mark.parametrize("form", ["gz", "zip", "parquet"])
def test_a_failure_halfway_is_not_taken_for_damage(bucket, tmp_path, monkeypatch, fault, form):
    monkeypatch.setenv("REORDER_RETRY_SECONDS", "0.05")
    choose = random.Random(1)
    lines = [choose.randbytes(500).hex() for _ in range(5000)]
    text, archive = "\n".join(lines).encode(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packing:
        packing.writestr("a.txt", text)
    contents = {"gz": gzip.compress(text, 0), "zip": archive.getvalue()}
    content = contents.get(form) or toy.write_parquet(tmp_path / "a", lines, row_group_size=500).read_bytes()
    file, requests = Location.of(bucket.put(f"a.{form}", content)), itertools.count(1)
    bucket.gate.fault = lambda request: fault if next(requests) > 4 else None  # Two lookups and two reads pass.
    with pytest.raises((RunError, OSError), match="was unavailable" if fault == BUSY else "ACCESS_DENIED") as caught:
        list(all_rows(file, ReadOptions()))
    assert not isinstance(caught.value, InputError)


@only_on("moto")
@pytest.mark.parametrize("opener", ["open_run", "open_study", "load_model", "load_preorderer", "load_translator"])
def test_an_outage_that_lasts_is_named_as_one(bucket, monkeypatch, opener):
    monkeypatch.setenv("REORDER_RETRY_SECONDS", "0.1")
    bucket.gate.fault = lambda request: BUSY
    with pytest.raises(RunError, match=r"s3://corpus.*unavailable for 0.1 s .*503.*REORDER_RETRY_SECONDS"):
        getattr(reorder, opener)(bucket.uri("folder"))


@pytest.mark.parametrize("uri", ["s3://bucket/a?region=us-east-1&", "gs://anonymous@bucket/a?retry_limit_seconds=0.1&"])
def test_a_server_that_is_not_listening_is_waited_for(monkeypatch, uri):
    monkeypatch.setenv("REORDER_RETRY_SECONDS", "0.1")
    with pytest.raises(RunError, match="the store was unavailable"):
        reorder.load_model(f"{uri}scheme=http&endpoint_override=127.0.0.1:{free_ports(1)[0]}")


@pytest.mark.parametrize("seconds", ["5m", "-1", "nan", "inf"])
def test_a_mistaken_setting_is_named(monkeypatch, seconds):
    monkeypatch.setenv("REORDER_RETRY_SECONDS", seconds)
    with pytest.raises(InputError, match=f"^REORDER_RETRY_SECONDS={seconds}: give the seconds"):
        reorder.load_model("s3://bucket/a?region=us-east-1&endpoint_override=127.0.0.1:9")


@pytest.mark.parametrize(
    ("bucket", "change", "message"),
    [
        ("moto", ("@corpus/", "@absent/"), "NO_SUCH_BUCKET"),
        ("moto", ("scheme=http", "scheme=https"), "SSL"),
        ("seaweedfs", (PASSWORD, "hush"), "ACCESS_DENIED"),
        ("seaweedfs", (f"{USER}:", f"{READER}:"), "ACCESS_DENIED"),
    ],
    indirect=["bucket"],
    ids=["no bucket", "no TLS", "wrong password", "no right"],
)
def test_a_refusal_fails_at_once(bucket, lm, tmp_path, caplog, change, message):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(20, seed=1))
    with pytest.raises(InputError, match=f"cannot be written: .*{message}") as caught:
        reorder.run_sweep(file, lm, bucket.uri("run").replace(*change))
    assert "Waiting" not in caplog.text
    assert "hush" not in str(caught.value)


@only_on("moto")
def test_a_lease_outlasts_an_outage_and_its_release_does_not_wait(bucket, caplog):
    file, folder = Location.of(bucket.uri("lock")), Location.of(bucket.uri(""))
    with locks.held(file, folder) as check:
        bucket.gate.fault = at_first(2, BUSY)
        before = bucket.get("lock")
        while bucket.get("lock") == before:
            time.sleep(0.05)
        check()
        bucket.gate.fault = lambda request: BUSY
    assert not caplog.messages


@only_on("moto")
def test_ctrl_c_ends_the_wait(bucket, lm, tmp_path):
    file = bucket.put("a.txt", b"the cat sees a dog\n")
    bucket.gate.fault = lambda request: BUSY if request.method == "GET" else None
    as_from_a_terminal = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    run = start("sweep", file, "--lm", lm, "--out", tmp_path, **as_from_a_terminal)
    assert any("Waiting for it" in line for line in run.stderr)
    run.send_signal(signal.SIGINT)
    assert "Interrupted" in run.communicate(timeout=100)[1]


@only_on("seaweedfs")
def test_a_sweep_on_ray_says_that_its_workers_wait_and_counts_the_same(bucket, lm, tmp_path, computed):
    file = toy.write_parquet(tmp_path / "a.parquet", toy.sentences(400, seed=5))
    local = reorder.run_sweep(file, lm, tmp_path / "local", shard_rows=50)
    markers = set()

    def outage(request):
        """From the third marker on. The command only keeps up its lease by then, so the notice is from Ray."""
        if request.method == "PUT" and "/markers/" in request.path:
            markers.add(request.path)
        return BUSY if len(markers) >= 3 else None

    bucket.gate.fault = outage
    paths = bucket.upload("a.parquet", file), "--lm", bucket.upload("a.klm", lm), "--out", bucket.uri("run")
    run = start("sweep", *paths, "--shard-rows", 50, "--workers", 2, env=os.environ | {"REORDER_RETRY_SECONDS": "60"})
    assert any("the store is unavailable" in line and "Waiting for it" in line for line in run.stderr)
    bucket.gate.fault = lambda request: None
    errors = run.communicate(timeout=240)[1]
    assert run.returncode == 0, errors
    assert "Trying again" not in errors
    remote = results(bucket.download("run", tmp_path))
    expected = results(local.path)
    for found in (remote, expected):
        found["sentences"] = found["sentences"].drop_columns("file")
    assert remote == expected
