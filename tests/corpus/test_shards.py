import gzip
import os
import random

import pytest

from reorder.corpus import shards
from reorder.corpus.discovery import find_files
from reorder.corpus.locations import Location
from reorder.corpus.options import ReadOptions
from reorder.corpus.shards import Cursor, count_rows, cut
from reorder.errors import InputError
from tests.toy import write_parquet

ROWS = [f"row {number}" for number in range(10_000)]


@pytest.fixture(params=["one group", "many groups", "text"])
def file(request, tmp_path):
    if request.param == "text":
        (tmp_path / "a.gz").write_bytes(gzip.compress("\n".join(ROWS).encode()))
        return Location.of(tmp_path / "a.gz")
    size = len(ROWS) if request.param == "one group" else 333
    return Location.of(write_parquet(tmp_path / "a.parquet", ROWS, row_group_size=size))


def test_shards_in_any_order_cover_the_file(file):
    spans, cursor = list(cut(count_rows(file, ReadOptions()), 700)), Cursor(ReadOptions())
    assert max(span.stop - span.start for span in spans) <= 700
    found = {span: cursor.read(file, span) for span in random.Random(1).sample(spans, len(spans))}
    assert [row for span in spans for row in found[span]] == ROWS


def test_a_giant_row_group_is_decoded_once(tmp_path, monkeypatch):
    file, opened, read_rows = Location.of(write_parquet(tmp_path / "a.parquet", ROWS)), [], shards.read_rows
    monkeypatch.setattr(shards, "read_rows", lambda *given: opened.append(given) or read_rows(*given))
    cursor = Cursor(ReadOptions())
    for span in list(cut([len(ROWS)], 100))[::2]:
        assert cursor.read(file, span) == ROWS[span.start : span.stop]
    assert len(opened) == 1


def test_folders_and_globs(tmp_path, caplog):
    data = ["day=1/part-0", "day=2/a.parquet", "z[1].csv"]
    for name in [*data, "_SUCCESS", "day=1/.part-0.crc", "_temporary/a.parquet", "README.md", "plot.png"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert [file.label for file in find_files([tmp_path, tmp_path / "day=2"])] == data
    assert "plot.png" in caplog.text
    assert [file.label for file in find_files([tmp_path / "**/*.parquet", tmp_path / "z[1].csv"])] == data[1:]
    for missing in ("*.txt", "nothing"):
        with pytest.raises(InputError, match=r"no (such|sentence) file"):
            find_files([tmp_path / missing])


def test_a_glob_in_a_working_directory_with_brackets(tmp_path, monkeypatch):
    write_parquet(tmp_path / "p[1]/a.parquet", [])
    monkeypatch.chdir(tmp_path / "p[1]")
    assert [file.label for file in find_files(["*.parquet"])] == ["a.parquet"]


def test_writing_to_a_pipe_leaves_it_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        Location.of(tmp_path / "pipe").write(b"links")
        assert reader.read() == b"links"


def test_a_password_stays_out_of_a_location_s_names():
    location = Location.of("s3://key:secret@bucket/a b.txt?region=us-east-1&endpoint_override=127.0.0.1:9")
    assert str(location) == "s3://bucket/a b.txt"
    assert "secret" not in location.uri
