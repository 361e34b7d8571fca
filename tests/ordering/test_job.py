import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import reorder
from tests import toy
from tests.commands import cli


def rows_of(folder):
    return pq.read_table(folder / "sentences").sort_by([("file", "ascending"), ("row", "ascending")]).to_pylist()


def test_a_corpus_is_ordered_on_ray_with_a_row_for_each_row(lm, tmp_path):
    bags = [*toy.sentences(30, seed=3), "", None, "a " * 19]
    pq.write_table(pa.table({"text": bags, "id": list(map(str, range(len(bags))))}), tmp_path / "a.parquet")
    flags = "--solver", "dp", "--keep-column", "id", "--shard-rows", 8, "--out", tmp_path / "run"
    assert "Ordered 30 of 33 rows" in cli("order", tmp_path / "a.parquet", "--lm", lm, *flags).stdout
    rows = rows_of(tmp_path / "run")
    assert list(rows[0]) == ["sentence_id", "file", "row", "bag", "hypothesis", "log10_prob", "proved", "skipped", "id"]
    assert [(row["bag"], row["id"]) for row in rows] == [(bag, str(at)) for at, bag in enumerate(bags)]
    assert [row["skipped"] for row in rows[30:]] == ["empty", "null", "too_long"]
    assert [(row["hypothesis"], row["log10_prob"], row["proved"]) for row in rows[:30]] == [
        (one.hypothesis, one.log10_prob, True) for one in reorder.order_many(bags[:30], lm, "dp")
    ]


def test_an_update_orders_only_what_is_new_and_other_settings_are_refused(lm, tmp_path, computed):
    (tmp_path / "in").mkdir()
    for name in "ab":
        (tmp_path / "in" / f"{name}.txt").write_text(f"dog the\n{name} cat\n")
        record = reorder.order_corpus(tmp_path / "in", tmp_path / "run", lm, update=True)
    assert (record["rows"]["ordered"], len(computed)) == (4, 2)
    with pytest.raises(reorder.InputError, match="solver: auto, now dp"):
        reorder.order_corpus(tmp_path / "in", tmp_path / "run", lm, "dp")


def test_with_no_n_gram_model(tiny_neural, tmp_path, computed):
    (tmp_path / "a.txt").write_text(f"b / a c / .\n{'x' * 2000} y\n")
    solver = f"neural:model={tiny_neural}"
    record = reorder.order_corpus(tmp_path / "a.txt", tmp_path / "run", solver=solver)
    assert record["rows"] == {"read": 2, "ordered": 1, "skipped": {"past_context": 1}}
    alone, row = reorder.order("b / a c / .", solver=solver), rows_of(tmp_path / "run")[0]
    assert (row["hypothesis"], row["log10_prob"]) == (alone.hypothesis, alone.score)
