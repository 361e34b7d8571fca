"""Each way of tightening the bound leaves it a bound, and each shortcut of a pass leaves its result alone."""

import random

import numpy as np
import pytest

import reorder
from reorder.corpus.sentences import Sentences
from reorder.lm.ngrams import START
from reorder.ordering.automata import automaton_of
from reorder.ordering.automaton import AutomatonBuilder
from reorder.ordering.solvers import exact
from reorder.ordering.solvers.hypotheses import Allowed
from reorder.ordering.solvers.relaxation import aimed, first_bound
from reorder.ordering.solvers.runs import counting_runs
from reorder.ordering.solvers.stacks import search
from reorder.search.automaton import order_cost
from tests import toy
from tests.commands import cli

WORDS = " ".join(toy.sentences(40, seed=3)).split()


def automaton_for(model, units):
    (bags,) = AutomatonBuilder(model, Sentences.of([units]), "sentence").build(np.arange(1))
    return automaton_of(bags.automata, 0)


def orders(automaton, count):
    draw, n = random.Random(1), len(automaton.column)
    return [np.array(draw.sample(range(n), n)) for _ in range(count)]


@pytest.mark.parametrize("order", [2, 3, 5])
def test_no_set_of_prices_overrates_what_is_left_of_any_order(models, order):
    automaton = automaton_for(models[order], WORDS[:14])
    tried = [*orders(automaton, 8), exact.Exact().search(automaton).order]
    bound = aimed(automaton, first_bound(automaton, 20), [one[:4].tolist() for one in tried[:8]])
    assert bound.refunds.shape[1] >= 12
    for items in tried:
        state, rest = START, order_cost(automaton, items)
        for place, word in enumerate(columns := automaton.column[items]):
            bounds = bound.to_go[len(items) - place, state] - bound.refunds[columns[place:]].sum(axis=0)
            assert bounds.max() <= rest + 1e-9
            state, rest = automaton.next[state, word], rest - automaton.cost[state, word]


@pytest.mark.parametrize("units", [["."] * 4 + ["a", "b"], [".", ".", ".", "a . .", "b"]])
def test_counting_runs_keeps_every_order_s_cost(tmp_path, units):
    (tmp_path / "text").write_text("a . . . . . b\nb . . . . a\n" * 3)
    cli("lm", "train", tmp_path / "text", "--order", 2, "--out", tmp_path / "runs.klm")
    plain = automaton_for(reorder.load_model(tmp_path / "runs.klm"), units)
    counting = counting_runs(plain)
    assert len(counting.end) > len(plain.end)
    for items in orders(plain, 200):
        assert order_cost(counting, items) == order_cost(plain, items)


def test_aimed_prices_prove_the_same_order(models, monkeypatch):
    bags = [WORDS[at : at + 16] for at in range(0, 96, 16)]
    calls = []
    for name, value in {"_FIRST_WIDTH": 1, "_GROWTH": 2, "_AIMED_WIDTH": 2}.items():
        monkeypatch.setattr(exact, name, value)
    monkeypatch.setattr(exact, "aimed", lambda *arguments: calls.append(1) or aimed(*arguments))
    assert list(reorder.order_many(bags, models[3], "exact")) == list(reorder.order_many(bags, models[3], "dp"))
    assert calls


@pytest.mark.parametrize(("words", "width"), [(20, 7), (20, 300), (70, 3)])
def test_each_stack_holds_the_best_steps_from_the_one_before(models, words, width):
    automaton = automaton_for(models[3], WORDS[:words])
    bound, allowed = first_bound(automaton, 5), Allowed.any_order(automaton)
    found = search(automaton, bound, allowed, width)
    stack = [(0.0, (), START)]
    for length in range(1, words + 1):
        best = {}
        for cost, items, state in stack:
            for item in sorted(set(range(words)) - set(items)):
                if automaton.twin[item] in (-1, *items):
                    word = automaton.column[item]
                    step = cost + automaton.cost[state, word], (*items, item), automaton.next[state, word]
                    key = frozenset(step[1]), step[2]
                    best[key] = min(best.get(key, step), step)

        def rank(step, left=words - length):
            cost, items, state = step
            prices = -bound.refunds[np.delete(automaton.column, items)].sum(axis=0)
            return cost + (prices + bound.to_go[left, state]).max(), items

        stack = sorted(best.values(), key=rank)[:width]
        kept = [tuple(found.prefix(length, at)) for at in range(found.sizes[length - 1])]
        assert kept == sorted(items for _, items, _ in stack)
