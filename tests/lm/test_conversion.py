"""KenLM's other binary forms, which `binaries/build.py` made, against KenLM's own reading of them."""

import pickle
import random
import struct
from pathlib import Path

import kenlm
import numpy as np
import pytest

import reorder
from reorder.errors import InputError
from reorder.lm import conversion, from_trie, trie
from reorder.lm.binary import Header
from reorder.lm.respelling import write_respelt
from reorder.lm.verification import compiled_reading
from tests import toy
from tests.commands import cli
from tests.lm.binaries.build import OPTIONS, SENTENCES

BINARIES = Path(__file__).with_name("binaries")
WORDS = [*sorted({word for sentence in SENTENCES for word in sentence.split()}), "zebra"]
BAG = ["the", "cat", "sees", "a", "old", "zebra"]
UNMARKED = "4-quantised-array-pruned-unmarked"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("REORDER_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("REORDER_CONVERT_GB", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def load_bytes(tmp_path):
    def load_bytes(content):
        (tmp_path / "a.klm").unlink(missing_ok=True)  # An earlier model may still map it.
        (tmp_path / "a.klm").write_bytes(content)
        return reorder.load_model(tmp_path / "a.klm")

    return load_bytes


def load(name):
    return reorder.load_model(BINARIES / f"{name}.klm")


def content_of(name):
    return bytearray((BINARIES / f"{name}.klm").read_bytes())


def parts_of(content):
    """Views, through which `content` can be changed."""
    return trie.read_trie(np.frombuffer(content, np.uint8), Header.from_bytes(bytes(content), ""))


def kenlm_scores(path, sentences):
    model = kenlm.Model(str(path))
    return [list(model.full_scores(sentence)) for sentence in sentences]


def assert_orders_as_kenlm_does(model, bag=BAG):
    cost, words = toy.Plain(model).ranking(bag)[0]
    assert reorder.order(bag, model) == reorder.Ordering(words, -cost, True, 0)


@pytest.mark.parametrize("name", OPTIONS)
def test_every_form_keeps_its_scores_and_states(name, monkeypatch):
    monkeypatch.setattr(trie, "BLOCK_ENTRIES", 13)
    model = load(name)
    converted = model.as_probing()
    assert Header.from_bytes(converted.binary_path.read_bytes(), "").form == "probing"
    assert (converted.info, converted.digest, converted.location) == (model.info, model.digest, model.location)
    assert kenlm_scores(converted.binary_path, SENTENCES) == kenlm_scores(model.binary_path, SENTENCES)
    whole_model = WORDS, [6] * len(WORDS), 10_000
    expected = model.restrict(*whole_model)
    readings = [converted.restrict]
    if name != UNMARKED:
        assert model.fastest() is converted
        readings.append(compiled_reading(converted.tables))
    for reading in readings:
        assert all(map(np.array_equal, reading(*whole_model), expected))


def test_a_real_quantised_trie(shared):
    folder = shared / "data/models/lmplz"
    sentences = (folder / "corpus.txt").read_text().splitlines()
    sentences += [" ".join(sentence.split()[::-1]) for sentence in sentences]
    model = reorder.load_model(folder / "order3.quantised-trie.klm")
    assert kenlm_scores(model.as_probing().binary_path, sentences) == kenlm_scores(model.binary_path, sentences)


@pytest.mark.parametrize("name", ["3-quantised", "3-trie-no-unk", "4-rest-pruned"])
def test_the_copy_lists_its_words(name, tmp_path):
    with (tmp_path / "upper.klm").open("wb") as stream:
        write_respelt(load(name).as_probing(), str.upper, stream)
    upper = [sentence.upper() for sentence in SENTENCES]
    assert kenlm_scores(tmp_path / "upper.klm", upper) == kenlm_scores(BINARIES / f"{name}.klm", SENTENCES)


def test_a_binary_without_words_cannot_be_respelt_whatever_follows_it(load_bytes, tmp_path):
    model = load_bytes(content_of("3-array-no-words") + b"a scorer's\0own data\0").as_probing()
    with (tmp_path / "upper.klm").open("wb") as stream, pytest.raises(InputError, match="does not list its words"):
        write_respelt(model, str.upper, stream)


def test_ordering_converts_once(cache, caplog):
    caplog.set_level("INFO", "reorder")
    for _ in range(2):
        assert_orders_as_kenlm_does(load("5-quantised-pruned"))
    assert caplog.text.count("Converting") == 1
    assert len(list(cache.glob("*/*.probing.klm"))) == 1


def test_a_converted_model_can_be_sent_to_another_process():
    converted = load("3-trie").as_probing()
    received = pickle.loads(pickle.dumps(converted))
    assert (received.binary_path, received.info.form) == (converted.binary_path, "trie")
    assert received.tables is not None


def test_an_unmarked_context_keeps_bags_on_the_slower_route(caplog):
    for model in (load(UNMARKED), load(UNMARKED).as_probing()):
        caplog.clear()
        assert model.fastest().tables is None
        assert "unmarked" in caplog.text


def test_the_limit_holds_for_ordering_and_not_for_decoders(cache, monkeypatch, caplog):
    monkeypatch.setenv("REORDER_CONVERT_GB", "1e-6")
    model = load("3-trie")
    for _ in range(2):
        assert_orders_as_kenlm_does(model)
    assert caplog.text.count("slower route") == 1
    assert "the limit is 1e-06 GB. REORDER_CONVERT_GB" in caplog.text
    assert not cache.exists()
    assert model.as_probing().tables is not None


@pytest.mark.parametrize("limit", ["much", "-1", "nan"])
def test_a_limit_that_is_no_size(monkeypatch, limit):
    monkeypatch.setenv("REORDER_CONVERT_GB", limit)
    with pytest.raises(InputError, match=f"REORDER_CONVERT_GB={limit}: not a size"):
        reorder.order(BAG, load("3-trie"))


def test_info_tells_the_route_and_converts_nothing(cache):
    assert "from a probing copy of" in cli("lm", "info", BINARIES / "3-trie.klm").stdout
    assert not list(cache.glob("*/*.klm"))


def no_cache(cache, monkeypatch):
    cache.write_text("a file")


def no_memory(cache, monkeypatch):
    monkeypatch.setattr(conversion, "available_memory", lambda: 100)


def no_room(cache, monkeypatch):
    usage = conversion.shutil.disk_usage(cache.parent)._replace(free=100)
    monkeypatch.setattr(conversion.shutil, "disk_usage", lambda _: usage)


def a_disk_that_fills(cache, monkeypatch):
    def fail(*_):
        raise OSError(28, "")

    monkeypatch.setattr(from_trie, "_write_level", fail)


def a_wrong_conversion(cache, monkeypatch):
    flagged = from_trie._flagged
    monkeypatch.setattr(from_trie, "_flagged", lambda *given: np.nextafter(flagged(*given), np.float32(0)))


@pytest.mark.parametrize(
    ("arrange", "message"),
    [
        (no_cache, "cannot be written. Set REORDER_CACHE"),
        (no_memory, "of memory"),
        (no_room, "Free some space"),
        (a_disk_that_fills, "no space left"),
        (a_wrong_conversion, "does not score as KenLM"),
    ],
)
@pytest.mark.parametrize("name", ["3-trie", "3-array-no-words"])
def test_without_a_copy_ordering_goes_on_and_decoders_are_told_why(name, arrange, message, cache, monkeypatch, caplog):
    arrange(cache, monkeypatch)
    model = load(name)
    assert_orders_as_kenlm_does(model)
    assert message in caplog.text
    with pytest.raises(InputError, match=f"{name}.klm: this .*trie model cannot be converted: .*{message}"):
        model.as_probing()
    assert not [file for file in cache.glob("*/*") if file.suffix in (".klm", ".partial")]


def test_a_damaged_copy_is_named(caplog):
    copy = load("3-trie").as_probing().binary_path
    copy.write_bytes(copy.read_bytes()[:1000])
    assert_orders_as_kenlm_does(load("3-trie"))
    assert f"Remove {copy}" in caplog.text


def test_a_probability_above_1_is_refused_without_a_second_try(load_bytes, caplog):
    caplog.set_level("INFO", "reorder")
    content = content_of("3-quantised")
    parts_of(content).levels[0].log10_prob.bins[-1] = 0.25
    for _ in range(2):
        with pytest.raises(InputError, match=r"a probability above 1.*Give its ARPA file"):
            load_bytes(content).as_probing()
    assert caplog.text.count("Converting") == 1


@pytest.mark.parametrize("name", ["3-trie", "6-quantised-array-pruned"])
def test_a_truncated_trie(load_bytes, name):
    content = content_of(name)
    for keep in [*range(40, len(content), 97), len(content) - 1]:
        with pytest.raises(InputError, match=r"a\.klm: a truncated KenLM binary\. Copy"):
            load_bytes(content[:keep])


@pytest.mark.parametrize("keep", [1000, -10])
def test_a_truncated_model_with_rest_costs(load_bytes, keep):
    with pytest.raises(InputError, match=r"a\.klm: a truncated KenLM binary\. Copy"):
        load_bytes(content_of("4-rest-pruned")[:keep]).as_probing()


def too_many_words(content):
    struct.pack_into("Q", content, len(Header((0,) * 3).to_bytes()), 1 << 40)


def a_wild_unigram_pointer(content):
    parts_of(content).unigrams["pointer"][5] = 1 << 40


def wild_bigram_pointers(content):
    parts_of(content).levels[0].word.content[40:80] = 255


@pytest.mark.parametrize("damage", [too_many_words, a_wild_unigram_pointer, wild_bigram_pointers])
def test_what_would_crash_kenlm_is_refused_on_opening(load_bytes, damage):
    content = content_of("3-trie")
    damage(content)
    with pytest.raises(InputError, match=r"a\.klm: a damaged KenLM binary.*Copy or download"):
        load_bytes(content)


def wild_words(content):
    parts_of(content).levels[1].word.content[40:80] = 255


def a_misspelt_word(content):
    parts_of(content).spellings[-2] ^= 1


@pytest.mark.parametrize("damage", [wild_words, a_misspelt_word])
def test_damage_that_conversion_finds_stops_ordering(load_bytes, damage):
    content = content_of("3-trie")
    damage(content)
    model = load_bytes(content)
    with pytest.raises(InputError, match=r"a\.klm: a damaged KenLM binary.*Copy or download"):
        reorder.order(BAG, model)


@pytest.mark.parametrize("name", ["2-trie", "5-array-pruned", "6-quantised-array-pruned"])
def test_a_trie_with_any_bytes_changed_scores_or_is_refused(load_bytes, name):
    draw, outcomes = random.Random(1), set()
    for _ in range(100):
        content = content_of(name)
        at = draw.randrange(88, len(content) - 4)
        content[at : at + 4] = draw.randbytes(4)
        try:
            outcomes.add(load_bytes(content).restrict(WORDS, [1] * len(WORDS), 10_000) is not None)
        except InputError as error:
            outcomes.add("a.klm: a" in str(error) and "refused")
    assert outcomes == {True, "refused"}
