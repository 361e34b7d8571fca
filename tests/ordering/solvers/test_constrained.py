"""The ITG and IBM searches against enumeration, and their word graphs against OpenFst."""

import ast
import functools
import itertools
import math
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import reorder
from tests import toy
from tests.commands import cli

RULES = {"itg": reorder.is_itg, "ibm:k=2": lambda order: reorder.is_ibm(order, 2), "ibm:k=4": reorder.is_ibm}


@functools.cache
def allowed(solver, n):
    return list(filter(RULES[solver], itertools.permutations(range(n))))


def ranking(model, solver, bag, objective="sentence"):
    plain = toy.Plain(model, objective)
    return sorted(
        (plain.cost(words), words) for words in {tuple(bag[at] for at in order) for order in allowed(solver, len(bag))}
    )


@pytest.mark.parametrize("solver", RULES)
@given(
    order=st.integers(2, 6), bag=toy.bags(8), objective=st.sampled_from(["sentence", "paper"]), count=st.integers(2, 30)
)
def test_the_best_orders_are_those_of_enumeration(model_files, solver, order, bag, objective, count):
    model = reorder.load_model(model_files[order])
    expected = ranking(model, solver, bag, objective)
    assert reorder.order(bag, model, solver, objective=objective).words == expected[0][1]
    assert [
        (-one.log10_prob, one.words) for one in reorder.order(bag, model, solver, nbest=count, objective=objective)
    ] == expected[:count]


@given(
    bag=st.lists(st.sampled_from(toy.WORDS), min_size=2, max_size=6, unique=True),
    pm=st.sampled_from([0.1, 0.9, 0.9999]),
)
def test_pm_weighs_each_inverted_join(models, bag, pm):
    def cost(words):
        inverted = sum(bag.index(a) > bag.index(b) for a, b in itertools.pairwise(words))
        return toy.Plain(models[3]).cost(words) - inverted * math.log10((1 - pm) / pm)

    best = min(cost(words) for _, words in ranking(models[3], "itg", bag))
    assert cost(reorder.order(bag, models[3], f"itg:pm={pm}").words) == pytest.approx(best, abs=1e-4)


def test_pruning_only_ever_loses_and_keeps_to_the_constraint(models):
    bag = toy.WORDS[::-1][:10]
    full, pruned = (
        reorder.order(bag, models[3], f"itg:{settings}") for settings in ("histogram=0,threshold=0", "histogram=1")
    )
    assert pruned.log10_prob < full.log10_prob
    assert all(reorder.is_itg([bag.index(word) for word in found.words]) for found in (full, pruned))


def plf_paths(nodes, at=0):
    if at == len(nodes):
        yield (), 0.0
    for word, probability, *_, jump in nodes[at] if at < len(nodes) else ():
        for words, score in plf_paths(nodes, at + jump):
            yield (word, *words), score + math.log10(probability)


@pytest.mark.parametrize("solver", ["itg", "ibm:k=2"])
def test_plf_holds_the_best_orders_and_only_allowed_ones(lm, solver):
    bag = ["cat", "it's\\", "the", "sees", "dog", "a"]
    lines = cli(
        "order", "--lm", lm, "--solver", solver, "--format", "plf", "--nbest", 20, stdin=" ".join(bag) + "\n\n"
    ).stdout.splitlines()
    paths, expected = dict(plf_paths(ast.literal_eval(lines[0]))), ranking(reorder.load_model(lm), solver, bag)
    assert {words for _, words in expected[:20]} <= paths.keys()
    assert paths == pytest.approx({words: -cost for cost, words in expected if words in paths}, abs=1e-5)
    assert lines[1] == "((('',1,1),),)"


def test_a_long_jump_is_warned_of(lm):
    assert (
        "Moses rejects"
        in cli(
            "order", "--lm", lm, "--solver", "ibm", "--format", "plf", "--nbest", 2000, stdin=" ".join(toy.WORDS)
        ).stderr
    )


@pytest.mark.parametrize("solver", ["itg", "ibm:k=4", "exact"])
def test_openfst_s_shortest_path_is_our_best_order(lm, tmp_path, solver):
    if not shutil.which("fstcompile"):
        pytest.skip("needs OpenFst's tools")
    line = "cat [the old] dog sees near a bird green river élan and"
    text = cli(
        "order",
        "--lm",
        lm,
        "--solver",
        solver,
        "--phrases",
        "--format",
        "fst",
        "--symbols",
        tmp_path / "words",
        stdin=line,
    ).stdout
    pipeline = "fstcompile --isymbols=words --osymbols=words | fstshortestpath | fsttopsort | fstprint --isymbols=words"
    printed = subprocess.run(
        pipeline, shell=True, input=text, capture_output=True, text=True, cwd=tmp_path, check=True
    ).stdout
    arcs = [row.split("\t") for row in printed.splitlines()[:-1]]
    best = reorder.order(line, lm, solver, phrases=True)
    assert tuple(arc[2] for arc in arcs) == best.words
    assert sum(float(arc[4]) for arc in arcs if len(arc) == 5) == pytest.approx(
        -best.log10_prob * math.log(10), abs=1e-3
    )
