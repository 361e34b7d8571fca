"""What holds for every format in the registry."""

import io
import sys

import pyarrow.parquet as pq
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reorder
from reorder.corpus.formats.registry import FORMATS
from reorder.corpus.options import ReadOptions
from reorder.corpus.reader import all_rows
from reorder.corpus.rows import Skip
from reorder.corpus.shards import Cursor, count_rows, cut
from reorder.corpus.vetting import vet_sentences
from reorder.errors import InputError
from reorder.ordering.options import OrderOptions
from reorder.ordering.orderer import Orderer
from reorder.storage.locations import Location
from tests.commands import ROOT
from tests.writers import PACKINGS, sentence_file

ROWS = ["the café is open", "null", 'she said "no", twice; loudly', "R&D is < 5 %", "Sentence", "1 2 3"]
# Words that are syntax in one format or another.
SYNTAX = r"""a cat é 語 text Sentence 1 007 # _ , ; | " ' & &amp; < > { } [ ] \ null <unk>"""
TOKEN = st.sampled_from(SYNTAX.split())
SENTENCES = st.lists(st.lists(TOKEN, max_size=4).map(lambda words: " ".join(["the", *words])), min_size=3, max_size=7)
STORED_MODEL = ROOT / "tests/promises/stored/preorder-2/smr"
every_format = pytest.mark.parametrize("format", FORMATS)


@every_format
def test_every_packing_gives_the_same_rows(read, format):
    for packing in PACKINGS:
        name, content, options = sentence_file(format, ROWS, packing)
        assert read(name, content, vet_sentences, **options) == ROWS, packing


@every_format
def test_a_pipe_gives_the_same_rows_with_no_name_to_go_by(monkeypatch, format):
    for packing in ("none", "zstd", "zip"):
        _, content, options = sentence_file(format, ROWS, packing)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert list(all_rows(None, ReadOptions(**options))) == ROWS, packing


@every_format
def test_a_format_can_be_named(read, format):
    _, content, options = sentence_file(format, ROWS)
    assert read("misnamed.csv", content, input_format=format, **options) == ROWS


@every_format
@settings(max_examples=12)
@given(rows=SENTENCES)
@example(rows=["the cat", "the dog", "text", "the end"])
def test_rows_in_are_rows_out_or_counted_and_a_reordering_keeps_its_tokens(read, lm, format, rows):
    rows = [*rows, "the </s> cat"]
    name, content, options = sentence_file(format, rows)
    found = read(name, content, vet_sentences, **options)
    assert found == rows
    orderer = Orderer(lm, "dp", None, OrderOptions())
    results = list(orderer.each(map(orderer.units, found)))
    kept = [Skip.RESERVED_TOKEN if "</s>" in row else sorted(row.split()) for row in rows]
    assert [one if isinstance(one, Skip) else sorted(one[0].words) for one in results] == kept


@every_format
def test_a_job_counts_every_row_and_keeps_every_token(tmp_path, computed, format):
    rows = [*ROWS, "a ||| b ||| c d"] if format != "bitext" else ROWS
    name, content, options = sentence_file(format, rows, "zip")
    (tmp_path / name).write_bytes(content)
    record = reorder.preorder_corpus(STORED_MODEL, tmp_path / name, tmp_path / "out", shard_rows=4, **options)
    assert record["rows"] == {"read": len(rows), "reordered": len(rows), "skipped": {}}
    reordered = pq.read_table(tmp_path / "out/sentences").sort_by("row")["reordered"].to_pylist()
    assert [sorted(row.split()) for row in reordered] == [sorted(row.split()) for row in rows]


@every_format
def test_shards_cover_a_file_of_many_blocks(tmp_path, format):
    rows = [f"row {number}" for number in range(4500)]
    name, content, options = sentence_file(format, rows)
    (tmp_path / name).write_bytes(content)
    file, options = Location.of(tmp_path / name), ReadOptions(**options)
    cursor = Cursor(options)
    assert [row for span in cut(count_rows(file, options), 1700) for row in cursor.read(file, span)] == rows
    cursor.close()


@every_format
@settings(max_examples=10)
@given(percent=st.integers(0, 100), lost=st.sampled_from([0, 1, 9, 10**6]), added=st.binary(max_size=2))
def test_a_damaged_file_gives_rows_or_a_message(read, format, percent, lost, added):
    name, content, options = sentence_file(format, ROWS)
    start = len(content) * percent // 100
    try:
        rows = read(name, content[:start] + added + content[start + lost :], **options)
    except InputError as error:
        rows = [str(error)] if name in str(error) else [None]
    assert all(isinstance(row, str | Skip) for row in rows)


def test_real_corpora_are_read_line_for_line_with_no_warning(shared, caplog):
    data = shared / "data"
    files = [*data.glob("aligned/*/[dt]e*.src"), *data.glob("aligned/*/[dt]e*.tgt"), *data.glob("e*/*.txt")]
    assert len(files) == 14
    for file in files:
        assert list(all_rows(Location.of(file), ReadOptions(), vet_sentences)) == file.read_text().split("\n")[:-1]
    assert not caplog.text
