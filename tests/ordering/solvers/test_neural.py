import itertools
import math
import sys

import pytest

import reorder
from reorder.errors import InputError
from reorder.neural.model import load_neural
from reorder.neural.prefixes import Prefixes
from reorder.neural.prose import as_prose
from reorder.neural.spelling import OPENING
from tests import toy
from tests.neural.plain import in_full


@pytest.mark.parametrize("prose", [True, False])
@pytest.mark.parametrize("has_ngrams", [True, False])
def test_a_full_list_is_every_order_with_its_score(tiny_neural, lm, prose, has_ngrams):
    neural, ngrams = load_neural(str(tiny_neural), None), reorder.load_model(lm)
    endings = sorted(neural.last_tokens([*".?!", '."', '?"', '!"', ',"']) if prose else neural.line_ends)
    units = ["the", "the", "big EU", "sees"]

    def score(words):
        tokens = neural.encode([OPENING + as_prose(words) if prose else " ".join(words)])[0]
        opening = in_full(neural, tokens[: len(OPENING)], False, endings) if prose else 0
        return (in_full(neural, tokens, True, endings) - opening) / math.log(10) + has_ngrams * 2 * ngrams.score(words)

    solver = f"neural:model={tiny_neural},weight=2,prose={prose}"
    found = reorder.order(units, lm if has_ngrams else None, solver, nbest=50)
    orders = sorted({tuple(" ".join(order).split()) for order in itertools.permutations(units)}, key=score)[::-1]
    assert [one.words for one in found] == orders
    assert [one.score for one in found] == pytest.approx(list(map(score, orders)), abs=0.02)
    assert [one.log10_prob for one in found] == [ngrams.score(one.words) if has_ngrams else one.score for one in found]


def test_more_effort_never_finds_a_worse_order(tiny_neural, lm):
    bag = [*toy.WORDS, "the"]
    scores = [reorder.order(bag, lm, f"neural:model={tiny_neural},effort={effort}").score for effort in (1, 2, 3)]
    assert scores == sorted(scores)


@pytest.mark.parametrize("solver", ["neural", "rerank"])
@pytest.mark.parametrize("letters", [400, 300_000])
def test_a_bag_past_the_context_is_refused(tiny_neural, lm, solver, letters):
    with pytest.raises(InputError, match="more tokens than the neural model's context"):
        reorder.order(["x" * letters] * 3, lm, f"{solver}:model={tiny_neural}")


def test_without_the_extra_both_ways_are_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"pip install '\.\[neural\]'.*reorder lm train.*--lm"):
        reorder.order("a b")


def test_other_solvers_need_an_n_gram_model_and_find_separators_only_on_request(lm):
    with pytest.raises(InputError, match="--lm is required for the solver dp"):
        reorder.order("a b", solver="dp")
    bag = "sees / the dog / a cat / ."
    assert reorder.order(bag, lm).words.count("/") == 3
    found = reorder.order(bag, lm, separator="auto")
    assert found.words == reorder.order(bag.split(" / "), lm).words
    assert str(found) == as_prose(found.words) != " ".join(found.words)


@pytest.mark.parametrize(
    ("bag", "answer"),
    [
        ("lives / my sister / village / in / a / small / .", "My sister lives in a small village."),
        ("you|old|?|are|how", "How old are you?"),
        ("saw; the dog; The cat; .", "The cat saw the dog."),
        ("saw; The dog; the cat; .", "The dog saw the cat."),
        ("n't, like, do, I, it, !", "I don't like it!"),
        ("is name my tom", "my name is tom"),
        ("known - a she writer well is .", "she is a well - known writer ."),
    ],
)
def test_distilgpt2_unscrambles(distilgpt2, bag, answer):
    assert str(reorder.order(bag, solver=f"neural:model={distilgpt2}")) == answer


def test_an_easy_bag_takes_little_and_a_batch_changes_no_digit(distilgpt2, monkeypatch):
    searches, start = [], Prefixes.start
    monkeypatch.setattr(Prefixes, "start", lambda self: searches.append(self) or start(self))
    bags = ["thank you very much for your help .", "lamp goat violin carpet tulip engine spoon cloud"]
    together = list(reorder.order_many(bags, solver=f"neural:model={distilgpt2}"))
    assert 2 * searches[0].evaluated < searches[1].evaluated
    assert together[0].score == reorder.order(bags[0], solver=f"neural:model={distilgpt2}").score
