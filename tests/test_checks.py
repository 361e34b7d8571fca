"""Every public function refuses what it would otherwise answer wrongly, or crash on."""

from pathlib import Path

import numpy as np
import pytest

import reorder
from reorder import AlignedSentence, InputError

STORED = Path(__file__).parent / "promises/stored"
SENTENCE = AlignedSentence(list("abcd"), None, [(0, 1), (1, 0), (2, 2), (3, 3)])
RIGHT = [1, 0, 2, 3]
NO_ORDERS = [[], [9, 9, 9, 9], [1, 1, 0, 3], [0, 1, 2], [0, 1, 2, 3, 4], [-1, 0, 1, 2], [0.0, 1, 2, 3], "0123", None]


@pytest.mark.parametrize("order", NO_ORDERS, ids=str)
def test_what_is_no_permutation_is_not_scored(order):
    with pytest.raises(InputError, match=r"orders\[1\]"):
        reorder.evaluate_orders([SENTENCE] * 2, [RIGHT, order])
    with pytest.raises(InputError, match=r"against\[0\]"):
        reorder.evaluate_orders([SENTENCE], [RIGHT], against=[order])


def test_arrays_tuples_and_generators_are_taken():
    assert reorder.evaluate_orders(iter([SENTENCE]), np.array([RIGHT]))["tau"] == 1
    assert reorder.is_itg(np.array(RIGHT))
    assert not reorder.is_ibm(tuple(RIGHT), np.int64(1))
    assert reorder.count_ibm(np.int64(40)) == 4**36 * 24


@pytest.fixture(scope="module")
def names():
    return {
        **{name: getattr(reorder, name) for name in reorder.__all__},
        "sentence": SENTENCE,
        "right": RIGHT,
        "lm": reorder.load_model(STORED / "kenlm-5.klm"),
        "smr": reorder.load_preorderer(STORED / "preorder-2/smr"),
        "scorer": reorder.load_preorderer(STORED / "preorder-2/distance").scorer,
        "run": reorder.open_run(STORED / "run-1/sweep"),
        "text": STORED / "sentences.txt",
    }


MISTAKES = {
    "evaluate_orders([sentence] * 2, [right])": "`orders` ends after 1",
    "evaluate_orders([sentence], [right] * 2)": "`sentences` ends after 1",
    "evaluate_orders([sentence._replace(links=[(7, 0)])], [right])": "out of range",
    "evaluate_orders([sentence._replace(links=[(-1, 0)])], [right])": "out of range",
    "evaluate_orders([sentence._replace(links='0-1')], [right])": "pairs of positions",
    "evaluate_orders([sentence._replace(source='a bc')], [right])": "list of tokens",
    "evaluate_orders(['a b c d'], [right])": "Give an AlignedSentence",
    "count_itg(-1)": "whole number of 0 or more",
    "count_itg(2.5)": "whole number",
    "count_ibm(5, 0)": "k 0",
    "count_ibm(-1)": "words -1",
    "is_ibm([0], 0)": "k 0",
    "is_ibm([0, 2])": "not an order",
    "is_itg([0.0, 1.0])": "not an order",
    "is_itg(None)": "list of positions",
    "itg_tree('10')": "list of positions",
    "align(['the cat'], ['le chat'])": "list of tokens",
    "align([['a']], [[1]])": "must be a string",
    "align([['a']], [['b']], seed=-1)": "seed -1",
    "order(None, lm)": "list of tokens",
    "order(b'the cat', lm)": "list of tokens",
    "order(['the', 7], lm)": "phrase",
    "order(['the', ['a', None]], lm)": "must be a string",
    "order('the cat', lm, nbest=2.5)": "whole number",
    "order('the cat', lm, 3)": "with a string",
    "order('the cat', 3)": "not a path",
    "order('the cat', None, 'dp')": "--lm",
    "order_many(None, lm)": "list of bags",
    "list(order_many([None], lm))": "list of tokens",
    "load_model(3)": "not a path",
    "load_preorderer(None)": "not a path",
    "open_run('a\\0b')": "not a path",
    "write_report(None)": "not a path",
    "lm.score(['the', None])": "must be a string",
    "lm.step(None, 'the')": "takes a state",
    "lm.word_ids('the cat')": "list of tokens",
    "lm.restrict(['the', 'cat'], [1], 100)": "a count of 0 or more for each",
    "smr.order([1, 2])": "must be a string",
    "smr.orders('the cat')": "list of sentences",
    "smr.nbest('the cat', 1.5)": "whole number",
    "smr.graph('the cat').nbest(-1)": "count -1",
    "smr.tokens(None)": "is a string",
    "scorer.sentence_scores('the cat', ['x'], [(0, 0)])": "list of tokens",
    "scorer.sentence_scores(['a'], ['x'], [(0, 1)])": "out of range",
    "scorer.rule_scores(['a', 'b'], ['x'], [], (0, 1), [(0, 2)])": "out of range",
    "scorer.rule_scores(['a', 'b'], ['x'], [], 2)": "not a span",
    "score(['a b'], [[['a']]])": r"hypotheses\[0\] must be a list of tokens",
    "score([['a']], [['a', 'b']])": r"references\[0\]\[0\] must be a list of tokens",
    "score([['a']], ['a b'])": "list of references",
    "score([['a'], ['b']], [[['a'], ['b']]])": "has 2 items, and `references` has 1",
    "score([], [])": "nothing to score",
    "score([['a']], [[[]]])": "nothing to score",
    "score([['a'] * 5001], [[['a']]])": "more than 5,000 words",
    "score([['a']], [[['a']]], 'blue')": "Did you mean bleu",
    "score([['a']], [[['a']]], [])": "No metric is named",
    "score([['a']], [[['a']]], [None])": "with a string",
    "score([['a']], [[['a']]], 'meteor:stem=japanese')": "one of none, arabic",
    "run.entry(-1)": "back -1",
    "train_preorderer(text, None, text, 'out', classes=2.5)": "--classes 2.5",
    "train_preorderer(None, None, text, 'out')": "not a path",
    "train_preorderer(text, text, None, 'out')": "not a path",
    "preorder_corpus(smr, None, 'out')": "list of paths",
    "run_sweep(text, lm, 'out', progress=True)": "must be a function",
    "run_sweep(text, lm, 'out', job=3)": "not a path",
}


@pytest.mark.parametrize(("call", "message"), MISTAKES.items(), ids=MISTAKES)
def test_a_mistaken_call_is_an_input_error(names, tmp_path, monkeypatch, call, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        eval(call, names)
