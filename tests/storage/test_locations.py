"""Paths, URIs, folders and globs."""

import os
from pathlib import Path

import pytest

from reorder.corpus.reader import find_files
from reorder.errors import InputError
from reorder.storage.cache import cache_folder
from reorder.storage.locations import Location
from tests.toy import write_parquet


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


def test_a_uri_s_path_is_followed_as_a_file_system_s_is():
    folder = Location.of("s3://bucket//a/./b/?region=us-east-1&endpoint_override=127.0.0.1:9")
    assert [str(one) for one in (folder, folder / "../c", folder / "../../..")] == [
        "s3://bucket/a/b",
        "s3://bucket/a/c",
        "s3://bucket",
    ]


def test_a_uri_never_becomes_a_local_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Give it as a string"):
        Location.of(Path("s3://bucket/run"))
    monkeypatch.setenv("REORDER_CACHE", "s3://bucket/cache")
    with pytest.raises(InputError, match="Give a local folder"):
        cache_folder()
    assert not list(tmp_path.iterdir())
