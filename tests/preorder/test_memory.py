"""The default pre-orderer's memory of word pairs."""

import numpy as np
import pytest

import reorder
from reorder.preorder.pairs.memory import Memory
from reorder.preorder.pairs.network import INVERT, pairs_of

PLACES = 7
PAIRS = list(zip(*pairs_of(PLACES)[:2], strict=True))
UNSURE = np.zeros((1, len(PAIRS), 3), np.float32)


def sentence(*words):
    return np.array([[1, *words, 2]], np.int32).T


def teach(memory, words, pair, error=0.5):
    """The networks say one half to everything, and only `pair`'s inversion is otherwise."""
    right = UNSURE + 0.5
    right[0, PAIRS.index(pair), INVERT] += error
    memory.learn(words, UNSURE, right, np.ones_like(right))


def shift(memory, words, pair):
    return memory.corrected(words, UNSURE)[0, PAIRS.index(pair), INVERT]


def test_a_pair_is_corrected_the_more_the_more_of_its_context_comes_again():
    memory, taught = Memory(100), sentence(10, 11, 12, 13, 14)
    teach(memory, taught, (2, 3))
    assert np.count_nonzero(memory.corrected(taught, UNSURE)) == 1
    same, near = shift(memory, taught, (2, 3)), shift(memory, sentence(10, 11, 12, 23, 24), (2, 3))
    assert same > near > shift(memory, sentence(20, 11, 21, 22, 12), (2, 5)) > 0
    assert not memory.corrected(sentence(10, 12, 11, 13, 14), UNSURE).any()


def test_it_settles_on_the_share_that_it_is_taught():
    memory, words = Memory(100), sentence(10, 11, 12, 13, 14)
    for _ in range(300):
        teach(memory, words, (2, 3), error=0.4)
    assert shift(memory, words, (2, 3)) == pytest.approx(np.log(0.9 / 0.1), abs=0.01)


def test_a_small_error_takes_no_room():
    teach(memory := Memory(100), sentence(10, 11, 12, 13, 14), (2, 3), error=0.1)
    assert not len(memory.arrays()["keys"])


def test_a_full_memory_takes_no_new_pair_and_goes_on_learning_its_own():
    memory, first, second = Memory(4), sentence(10, 11, 12, 13, 14), sentence(20, 21, 22, 23, 24)
    teach(memory, first, (2, 3))
    before = shift(memory, first, (2, 3))
    teach(memory, second, (2, 3))
    teach(memory, first, (2, 3))
    assert len(memory.arrays()["keys"]) == 4
    assert shift(memory, first, (2, 3)) > before > shift(memory, second, (2, 3)) == 0


def test_its_arrays_give_the_same_corrections():
    draw, memory = np.random.default_rng(1), Memory(20_000)
    words, right = draw.integers(3, 30, (PLACES, 200), np.int32), draw.random((200, len(PAIRS), 3), np.float32)
    memory.learn(words, 0 * right, right, np.ones_like(right))
    expected = memory.corrected(words, 0 * right)
    assert np.abs(expected).mean() > 0.1
    assert Memory.of_arrays(**memory.arrays()).corrected(words, 0 * right) == pytest.approx(expected, abs=2e-3)


def test_stored_keys_keep_their_meaning():
    """A model's file holds hashes, so a change to them needs a new format."""
    teach(memory := Memory(1), sentence(10, 11, 12, 13, 14), (2, 3))
    key = 1
    for word in (11, 12, 1):
        key = (key * 8978948897894561157 ^ (1 + word) * 17894857484156487943) % 2**64
    assert memory.arrays()["keys"].tolist() == [key | 1]


def test_a_stored_model_recalls_orders_that_follow_no_rule(tmp_path):
    draw = np.random.default_rng(1)
    sentences = [f"a{one} b{other}" for one in range(40) for other in range(40)]
    orders = [draw.permutation(2).tolist() for _ in sentences]
    (tmp_path / "text").write_text("".join(f"{words} ||| x y\n" for words in sentences))
    (tmp_path / "links").write_text("".join(f"{first}-0 {second}-1\n" for first, second in orders))
    files = tmp_path / "text", None, tmp_path / "links", tmp_path / "model"
    model = reorder.train_preorderer(*files, "pairs:epochs=1", classes=2)

    def share_right():
        return np.mean([found == order for found, order in zip(model.orders(sentences), orders, strict=True)])

    with_memory, model.ranker.memory = share_right(), Memory(0)
    assert with_memory > share_right() + 0.15
