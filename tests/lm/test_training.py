import io
import logging

import kenlm
import numpy as np
import pytest

import reorder
from reorder.corpus.options import ReadOptions
from reorder.errors import InputError
from reorder.lm.arpa_reader import read_arpa
from reorder.lm.binary import LONGEST, Table
from reorder.lm.budget import Budget
from reorder.lm.saving import save
from reorder.lm.table_writer import write_table
from reorder.lm.training import train, train_on_files
from reorder.storage.locations import Location
from tests import toy
from tests.commands import cli

REMEDY = "Free some space, or allow more --memory.\n"


def entries(model):
    words = model.vocabulary.to_pylist()
    return {
        (tuple(words[word] for word in gram), kind): value
        for grams in model.grams
        for kind in (1, 2)
        for gram, value in zip(grams.words.tolist(), grams[kind].tolist(), strict=True)
    }


@pytest.mark.parametrize(
    ("name", "order", "prune"),
    [("order2", 2, []), ("order3", 3, []), ("order5", 5, []), ("order3-pruned", 3, [0, 0, 1])],
)
def test_equals_lmplz(shared, tmp_path, name, order, prune):
    folder = Location.of(shared / "data/models/lmplz")
    save(train_on_files([folder / "corpus.txt"], ReadOptions(), order, prune, None), tmp_path / "a.arpa.gz")
    ours, theirs = (
        entries(read_arpa(file, pytest.fail))
        for file in (Location.of(tmp_path / "a.arpa.gz"), folder / f"{name}.arpa.xz")
    )
    assert ours.keys() == theirs.keys()
    assert max(abs(ours[key] - theirs[key]) for key in ours) < 1e-5


@pytest.mark.parametrize(("order", "prune"), [(2, []), (4, []), (6, []), (3, [0, 1]), (4, [12, 12, 20])])
def test_every_context_has_a_distribution(tmp_path, order, prune):
    corpus = [sentence.split() for sentence in toy.sentences(200, seed=1)]
    trained = train(corpus, order, prune)
    save(trained, tmp_path / "a.arpa")
    model = kenlm.Model(str(tmp_path / "a.arpa"))
    words = [word.decode() for word in trained.vocabulary.to_pylist() if word != b"<s>"]
    for context in ("", "the", "the old", "a cat sees the old", "zebra the"):
        total = sum(10 ** list(model.full_scores(f"{context} {word}", eos=False))[-1][0] for word in words)
        assert total == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("order", [3, 6])
def test_a_four_line_corpus_falls_back_with_a_notice(tmp_path, caplog, order):
    with caplog.at_level(logging.WARNING):
        save(
            train([line.split() for line in ("the cat sat", "the dog sat", "a cat ran", "go")], order),
            tmp_path / "a.klm",
        )
    assert "fallback discounts" in caplog.text
    assert reorder.order("sat cat the", tmp_path / "a.klm").hypothesis == "the cat sat"


def zipf_sentences(count):
    random = np.random.default_rng(1)
    return [[f"w{word % 3000}" for word in random.zipf(1.3, random.integers(0, 14))] for _ in range(count)]


@pytest.mark.parametrize(("order", "prune"), [(2, []), (5, []), (4, [1, 1, 2]), (6, [0, 0, 900])])
def test_the_files_are_the_same_in_little_memory(tmp_path, order, prune):
    whole, spilled = (train(zipf_sentences(1500), order, prune, memory) for memory in (10**9, 50_000))
    assert whole.budget.room.spilled_bytes == 0 < spilled.budget.room.spilled_bytes
    for name in ("a.klm", "a.arpa"):
        save(whole, tmp_path / name)
        save(spilled, tmp_path / "spilled" / name)
        assert (tmp_path / name).read_bytes() == (tmp_path / "spilled" / name).read_bytes()
    save(read_arpa(Location.of(tmp_path / "a.arpa"), pytest.fail), tmp_path / "compiled.klm")
    assert (tmp_path / "compiled.klm").read_bytes() == (tmp_path / "a.klm").read_bytes()


@pytest.mark.parametrize("seed", range(8))
def test_a_table_in_stretches_is_the_whole_table(seed):
    records = np.zeros(3900, LONGEST)  # So full that many run past their stretch, and past the table's end.
    records["key"] = np.random.default_rng(seed).integers(1, 2**63, len(records))
    whole, stretches = io.BytesIO(), io.BytesIO()
    write_table(whole, Table(0, 4500, LONGEST), [records], None)
    write_table(stretches, Table(0, 4500, LONGEST), np.array_split(records, 3), Budget(1000, None))
    assert whole.getvalue() == stretches.getvalue()


def test_a_full_disk_gives_one_message_and_leaves_nothing(tmp_path):
    (tmp_path / "a.txt").write_text("".join(f"a {' '.join(words)}\n" for words in zipf_sentences(20_000)))
    (tmp_path / "out").mkdir()
    flags = "--order", 5, "--memory", 0.001, "--out", tmp_path / "out/a.klm"
    done = cli("lm", "train", tmp_path / "a.txt", *flags, status=1, prefix=["prlimit", "--fsize=1000000"])
    assert done.stderr.endswith("temporary data cannot be written there: file too large. " + REMEDY)
    assert done.stderr.count("error") == 1
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize(
    ("corpus", "order", "prune"), [([], 3, []), ([["a"]], 1, []), ([["a"]], 7, []), ([["a"]], 3, [1, 0])]
)
def test_refusals(corpus, order, prune):
    with pytest.raises(InputError):
        train(corpus, order, prune)
