import pytest

from reorder import InputError
from reorder.search.lattice import Lattice
from reorder.search.plf import parse_plf
from reorder.search.word_graph import WordGraph


def test_it_reads_what_a_word_graph_writes():
    lattice = Lattice.of_arcs([(0, 1, 0, 1.0), (0, 2, 1, 2.0), (1, 2, 2, 0.0)])
    graph = WordGraph(lattice, ["it's", "a\\(", '"),'])
    assert parse_plf(graph.to_plf()) == graph.arcs()


@pytest.mark.parametrize(
    "text",
    ["((('a',0.1,0.01,1),),)", '( ( ("a", 1e-1, .01, 1) ) )', "((('a',(0.1,0.01),1),),)", "((('a',[.1,.01],1)))"],
)
def test_each_tools_spelling(text):
    assert parse_plf(text) == [(0, 1, "a", 3.0, [1.0, 2.0])]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "()",
        " ( ) ",
        "((('',1,1),),)",
        '((("",1.0,1)))',
        "(((' ',1,1),),)",
        "((('*EPS*',1,1),),)",
        "((('',1,1,1),),)",
    ],
)
def test_each_spelling_of_the_empty_sentence(text):
    assert parse_plf(text) == []


def test_the_empty_word_among_others():
    assert [arc.word for arc in parse_plf("((('',1,1),('*EPS*',1,1),),(('a',1,1),),)")] == [None, None, "a"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("the cat", "an opening bracket should come at character 1"),
        ("((('a',1,2),),)", "jumps past the last node"),
        ("((('a',1,0),),)", "a jump of 1 or more"),
        ("((('a',1),),)", "without probabilities"),
        ("((('a',nan,1),),)", "without probabilities"),
        ("((('a',-2.3,1),),)", "Give probabilities, not logs"),
        ("((('a',1,1),('b',1,1,1),),)", "another number of probabilities"),
        ("((('a',1,1),),(),(('b',1,1),),)", "no path leads"),
        ("((('a',1,1),),) more", "more text"),
        ("(" * 100_000, "character 3"),
    ],
    ids=range(10),
)
def test_damage_is_described(text, message):
    with pytest.raises(InputError, match=message):
        parse_plf(text)
