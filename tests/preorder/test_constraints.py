import itertools
import json

import pytest

import reorder
from reorder.preorder.constraints import covered
from tests.commands import cli


def avoids_inside_out(order):
    return not any(c < a < d < b or b < d < a < c for a, b, c, d in itertools.combinations(order, 4))


def ibm_orders(left, k):
    return {(first, *rest) for first in left[:k] for rest in ibm_orders([at for at in left if at != first], k)} or {()}


def leaves(tree):
    if isinstance(tree, int):
        return (tree,)
    assert isinstance(tree.right, int) or tree.right.inverted != tree.inverted
    left, right = leaves(tree.left), leaves(tree.right)
    assert max(left) < min(right)
    return right + left if tree.inverted else left + right


@pytest.mark.parametrize("n", range(1, 9))
def test_counts_membership_and_trees_agree_with_enumeration(n):
    orders = list(itertools.permutations(range(n)))
    itg = list(filter(avoids_inside_out, orders))
    assert list(filter(reorder.is_itg, orders)) == itg
    assert len(itg) == reorder.count_itg(n)
    assert [leaves(reorder.itg_tree(order)) for order in itg] == itg
    for k in (1, 3, 4):
        assert {order for order in orders if reorder.is_ibm(order, k)} == ibm_orders(list(range(n)), k)
        assert len(ibm_orders(list(range(n)), k)) == reorder.count_ibm(n, k)


def test_the_commands():
    counts = json.loads(cli("constraints", "count", "--words", 10, "--format", "json").stdout)
    assert (counts["itg"], counts["ibm"], round(counts["ratio"], 1)) == (206_098, 98_304, 2.1)
    assert len(cli("constraints", "count", "--words", 10_000).stdout) > 10_000
    assert "yes: [<0 [1 2]> 3]" in cli("constraints", "check", 1, 2, 0, 3).stdout
    assert "not an order" in cli("constraints", "check", 1, 2, status=2).stderr


@pytest.mark.parametrize(
    ("targets", "expected"),
    [
        ([0, 1, 1, None, 2], (True, True, True)),  # A phrase in one piece, and an unaligned word.
        ([0, 2, 1, 2], (False, True, True)),  # je ne sais pas: I know not.
        ([0, 1, 3, 2, 1], (False, True, True)),
        ([0, 1, 0, 2, 0], (False, False, True)),  # Two gaps.
        ([0, 1, 0, 1], (False, False, True)),  # Crossing phrases.
        ([0, 2, 0, 1], (False, False, True)),  # The gap's word does not go beside the phrase.
        ([1, 3, 0, 2], (False, False, True)),
        ([1, 2, 3, 4, 0], (True, True, False)),
    ],
)
def test_what_covers_an_alignment(targets, expected):
    assert covered([(source, target) for source, target in enumerate(targets) if target is not None], 4) == expected


def test_coverage_in_both_directions(tmp_path):
    (tmp_path / "text").write_text("a b c d e ||| v w x y z\na ||| b\n ||| x\n")
    (tmp_path / "links").write_text("1-2 2-3 3-4 4-5 5-1\n1-1\n\n")
    arguments = ["constraints", "coverage", "--source", "text", "--alignment", "links", "--format", "json"]
    assert "count from 1" in cli(*arguments, cwd=tmp_path, status=2).stderr
    found = json.loads(cli(*arguments, "--links-from", 1, cwd=tmp_path).stdout)
    assert (found["sentences"], found["skipped"]) == (2, 1)
    assert (found["source_to_target"]["ibm"], found["target_to_source"]["ibm"], found["source_to_target"]["itg"]) == (
        50,
        100,
        100,
    )
