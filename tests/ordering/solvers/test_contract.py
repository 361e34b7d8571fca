"""What holds for every registered solver."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import reorder
from reorder.errors import InputError
from reorder.ordering.solvers.registry import PAPER, SOLVERS, parse_solver, parse_solvers
from tests import toy

SPECS = {"local": "local:k=3,l=2", "beam": "beam:width=2"}


@pytest.fixture(params=SOLVERS)
def solver(request):
    if request.param == "rerank":
        return f"rerank:model={request.getfixturevalue('tiny_neural')},nbest=4,moves=4,rounds=1"
    if request.param == "neural":
        return f"neural:model={request.getfixturevalue('tiny_neural')},effort=1"
    return SPECS.get(request.param, request.param)


@given(order=st.integers(2, 6), bag=toy.bags(9), objective=st.sampled_from(["sentence", "paper"]))
def test_a_permutation_with_kenlm_s_score_that_does_not_beat_dp(models, solver, order, bag, objective):
    found, best = (reorder.order(bag, models[order], name, objective=objective) for name in (solver, "dp"))
    assert sorted(found.words) == sorted(bag)
    assert found.log10_prob == -toy.Plain(models[order], objective).cost(found.words)
    assert found.log10_prob <= best.log10_prob
    assert found.proved == (found.gap == 0)
    assert found.gap is None or best.log10_prob <= found.log10_prob + found.gap + 1e-9


@given(bag=toy.bags(12), data=st.data())
def test_equal_bags_give_equal_outputs(models, solver, bag, data):
    other = data.draw(st.permutations(bag)) if not parse_solver(solver).reads_input else bag
    assert reorder.order(bag, models[3], solver) == reorder.order(other, models[3], solver)


def test_a_batch_gives_what_its_bags_give_alone(models, solver):
    bags = toy.sentences(40, seed=5)
    assert list(reorder.order_many(bags, models[4], solver)) == [reorder.order(bag, models[4], solver) for bag in bags]


@given(units=st.lists(toy.bags(3).map(" ".join), min_size=1, max_size=5))
def test_phrases_stay_whole(models, solver, units):
    found = reorder.order(" ".join(f"[{unit}]" for unit in units), models[3], solver, phrases=True)
    assert (-found.log10_prob, found.words) in toy.Plain(models[3]).ranking(units)


def test_a_bag_at_the_limit_is_ordered_and_one_past_it_is_refused(models, solver):
    limit = parse_solver(solver).max_words
    words = " ".join(toy.sentences(100, seed=6)).split()[: limit + 1]
    cheap = {"exact": "exact:budget=20000", "ibm": "ibm:width=16", "itg": "itg:histogram=2"}.get(solver, solver)
    assert sorted(reorder.order(words[:-1], models[2], cheap).words) == sorted(words[:-1])
    with pytest.raises(InputError, match=f"more than {limit} words"):
        reorder.order(words, models[2], solver)


def test_spellings():
    specs = ["paper", "dp", "local: l=3, k=4", "beam", "exact:budget=8000000", "mbr:temperature=.5"]
    assert list(map(str, parse_solvers(specs))) == [*PAPER, "beam:width=64", "exact", "mbr:temperature=0.5"]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("baem", "Did you mean beam"),
        ("dp,beam", "once for each"),
        ("local", "k: it is required"),
        ("local:k=2,l=3", "l cannot be above k"),
        ("beam:width=0", "width"),
        ("beam:width=100000000", "width"),
        ("beam:size=3", "beam takes width"),
        ("mbr:temperature=nan", "temperature"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(InputError, match=message):
        parse_solver(spec)
