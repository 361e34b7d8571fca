"""Inputs, models and results behind URIs, on a mock of S3 and on a real server."""

import gzip
import io
import os
import random
import tarfile
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from typer.testing import CliRunner

import reorder
from reorder.cli.app import app
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import all_rows
from reorder.errors import InputError
from reorder.lm.model import open_model
from reorder.storage import locks
from reorder.storage.locations import Location
from tests import toy
from tests.commands import cli, totals
from tests.storage.servers import only_on


def test_a_sweep_from_s3_to_s3(bucket, lm, tmp_path, computed, monkeypatch):
    monkeypatch.setenv("REORDER_CACHE", str(tmp_path / "cache"))
    for part in (1, 2):
        file = toy.write_parquet(tmp_path / "in" / f"{part}.parquet", toy.sentences(100, seed=part))
        bucket.upload(f"in/day={part}/{part}.parquet", file)
    paths = bucket.uri("in/*/*.parquet"), bucket.upload("model.klm", lm), bucket.uri("run")
    run = reorder.run_sweep(*paths, update=True)
    assert len(list(tmp_path.glob("cache/*/*.fetched"))) == 1
    assert len(computed) == 2
    reorder.run_sweep(*paths, update=True)
    assert len(computed) == 2
    assert run.per_seed == reorder.open_run(paths[2]).per_seed
    assert totals(bucket.download("run", tmp_path)) == totals(
        reorder.run_sweep(tmp_path / "in", lm, tmp_path / "a").path
    )


@only_on("seaweedfs")
def test_a_study_from_s3_to_s3_on_ray(bucket, parallel):
    bucket.upload("text", parallel)
    files = {"source": "train.src", "target": "train.tgt", "alignment": "train.align"}
    files |= {"test-source": "test.src", "test-target": "test.tgt"}
    paths = [word for name, file in files.items() for word in (f"--{name}", bucket.uri(f"text/{file}"))]
    settings = "--system", "phrase:reordering=monotone", "--rounds", 1, "--beam", 10, "--metric", "wer"
    done = cli("study", *paths, *settings, "--out", bucket.uri("study"))

    sources, references = ((parallel / f"test.{side}").read_text().splitlines() for side in ("src", "tgt"))
    translator = reorder.load_translator(bucket.uri("study/systems/phrase-reordering-monotone"), beam=10)
    found = [one.hypothesis.split() for one in translator.translate_many(sources)]
    bleu = reorder.score(found, [[line.split()] for line in references], ["bleu"])["bleu"].value
    per_seed = reorder.open_study(bucket.uri("study")).table("per_seed").to_pylist()
    assert [row["value"] for row in per_seed if row["metric"] == "bleu"] == [pytest.approx(bleu)]
    assert bleu > 10
    assert b"hush" not in b"".join([(done.stdout + done.stderr).encode(), *bucket.contents("study/").values()])


def test_a_fetched_model_is_checked_by_hash(bucket, lm):
    with pytest.raises(InputError, match="not the model that the run began with"):
        open_model(Location.of(bucket.upload("other.klm", lm)), "0" * 64)
    assert not list(Path(os.environ["REORDER_CACHE"]).glob("*/000*.fetched"))


def test_a_live_lease_blocks_and_a_dead_one_does_not(bucket):
    file, folder = Location.of(bucket.put("locked/lock", b"a-dead-host 0 0")), Location.of(bucket.uri("locked"))
    with locks.held(file, folder), pytest.raises(InputError, match="another run on"), locks.held(file, folder):
        pass
    assert not file.exists()


def test_a_file_written_in_pieces_appears_whole_or_not_at_all(bucket):
    content = random.Random(1).randbytes(11 << 20)  # Two parts.
    for name, size in (("empty", 0), ("large", len(content))):
        with Location.of(bucket.uri(name)).writing() as stream:
            stream.write(content[:size])

    def interrupted():
        with Location.of(bucket.uri("large")).writing() as stream:
            stream.write(b"other")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert bucket.contents() == {"empty": b"", "large": content}


@only_on("moto")
def test_a_remote_file_reads_as_a_local_one_does(bucket):
    choose = random.Random(2)
    content = choose.randbytes(3_500_000)
    with Location.of(bucket.put("file", content)).open() as remote, io.BytesIO(content) as local:
        for _ in range(40):
            whence = choose.choice([os.SEEK_SET, os.SEEK_CUR, os.SEEK_END])
            offset = choose.randint(-min(local.tell(), 9), 9) if whence == os.SEEK_CUR else choose.randint(0, 3_500_000)
            offset *= -1 if whence == os.SEEK_END else 1
            size = choose.choice([0, 1, 512, 1 << 20, 1_500_000, -1])
            assert remote.seek(offset, whence) == local.seek(offset, whence)
            assert (remote.read(size), remote.tell()) == (local.read(size), local.tell())


@pytest.fixture(scope="module")
def lines():
    """They pack to 4 MB."""
    choose = random.Random(3)
    return [" ".join(choose.randbytes(180).hex() for _ in range(4)) for _ in range(5000)]


def test_scoring_a_gzip_file_takes_few_requests(bucket, lines):
    packed = gzip.compress("\n".join(lines).encode(), 1)
    assert len(packed) > 4_000_000
    file = bucket.put("a.txt.gz", packed)
    done = CliRunner().invoke(app, ["score", file, file, "--metric", "wer", "--format", "json"], catch_exceptions=False)
    assert '"sentences": 5000' in done.stdout
    assert len(bucket.gate.requests) <= 12


@only_on("moto")
@pytest.mark.parametrize("form", ["zip", "tar", "parquet"])
def test_a_file_of_many_small_pieces_takes_few_requests(bucket, lines, tmp_path, form):
    file = tmp_path / f"all.{form}"
    members = {f"{at:04}.txt": "\n".join(lines[at : at + 25]).encode() for at in range(0, len(lines), 25)}
    if form == "parquet":
        toy.write_parquet(file, lines, row_group_size=25)
    elif form == "zip":
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
    else:
        with tarfile.TarFile(file, "w") as archive:
            for name, content in members.items():
                entry = tarfile.TarInfo(name)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
    assert list(all_rows(Location.of(bucket.upload(file.name, file)), ReadOptions())) == lines
    assert len(bucket.gate.requests) <= 20


@only_on("moto")
@pytest.mark.parametrize(("details", "writes"), [(True, 4), (False, 1)])
def test_the_requests_of_a_shard_are_as_the_manual_says(bucket, lm, tmp_path, computed, details, writes):
    file = bucket.upload("a.parquet", toy.write_parquet(tmp_path / "a.parquet", toy.sentences(60, seed=4)))
    reorder.run_sweep(file, lm, bucket.uri("run"), shard_rows=10, details=details, solver="dp")
    for shard in computed:
        methods = Counter(request.method for request in bucket.gate.requests if shard.name in request.path)
        assert methods == {"PUT": writes, "HEAD": 1, "GET": 1}
    reads = [
        request for request in bucket.gate.requests if request.method == "GET" and request.path.endswith("/a.parquet")
    ]
    assert 0 < len(reads) < len(computed) == 6
