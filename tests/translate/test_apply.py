"""`translate apply`, and the Python interface behind it."""

import json
import math
import re
import shutil
import subprocess

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import reorder
from reorder import InputError
from reorder.cli.app import app
from reorder.search.plf import parse_plf
from tests import toy
from tests.commands import cli, start


@pytest.fixture(scope="module")
def translator(system):
    return reorder.load_translator(system)


@pytest.fixture
def apply(system, tmp_path):
    """Runs the command in this process on some lines, and gives those that it prints."""

    def run(lines, *flags):
        (tmp_path / "input.txt").write_text("".join(f"{line}\n" for line in lines))
        arguments = ["translate", "apply", system, tmp_path / "input.txt", *flags]
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout.splitlines()

    return run


def test_output_stays_in_step_and_unknown_words_are_copied(apply, translator, sources):
    lines = ["", sources[0], "   ", "Zebra <s> |||", *sources, ""]
    printed = apply(lines)
    assert printed == apply(lines, "--workers", 1) == [translator.translate(line).hypothesis for line in lines]
    assert printed[:4:2] == ["", ""]
    assert sorted(printed[3].split()) == ["<s>", "Zebra", "|||"]


def test_a_pipe_gets_each_answer_before_the_next_line(system, translator, sources):
    with start("translate", "apply", system, stdin=subprocess.PIPE) as process:
        for line in sources[:2]:
            print(line, file=process.stdin, flush=True)
            assert process.stdout.readline() == f"{translator.translate(line).hypothesis}\n"
        process.stdin.close()
        assert process.wait() == 0


def test_nbest_lists_have_the_form_of_moses(apply, translator, sources):
    printed = [line.split(" ||| ") for line in apply([sources[0], "", "|||"], "--nbest", 3)]
    assert [(index, words) for index, words, _, _ in printed] == [
        *(("0", one.hypothesis) for one in translator.nbest(sources[0], 3)),
        ("1", ""),
        ("2", "&#124;&#124;&#124;"),
    ]
    _, _, features, score = printed[0]
    values = {name: list(map(float, own.split())) for name, own in re.findall(r"(\w+)=([-\d. e]+)", features)}
    assert list(values) == [
        "LexicalReordering0",
        "Distortion0",
        "LM0",
        "WordPenalty0",
        "PhrasePenalty0",
        "TranslationModel0",
    ]
    total = sum(
        value * weight for name in values for value, weight in zip(values[name], translator.weights[name], strict=True)
    )
    assert total == pytest.approx(float(score), abs=1e-4)


def test_jsonl_says_where_each_piece_came_from(apply, sources):
    for source, line in zip(sources, apply(sources, "--format", "jsonl"), strict=True):
        record, words = json.loads(line), source.split()
        assert " ".join(piece["text"] for piece in record["pieces"]) == record["hypothesis"]
        assert sorted(at for piece in record["pieces"] for at in range(*piece["source"])) == list(range(len(words)))
        assert all(record["hypothesis"].split()[target] == f"{words[at]}o" for at, target in record["links"])


def test_word_graphs_can_be_read_back(apply, translator, sources, tmp_path):
    best = translator.translate(sources[0])
    plf, empty = apply([sources[0], ""], "--format", "plf")
    assert empty == "((('',1,1),),)"
    assert {arc.word for arc in parse_plf(plf)} >= set(best.hypothesis.split())
    if not shutil.which("fstcompile"):
        pytest.skip("needs OpenFst's tools")
    symbols = tmp_path / "symbols"
    text = "\n".join(apply(sources[:1], "--format", "fst", "--symbols", symbols))
    compiled = subprocess.check_output(
        ["fstcompile", f"--isymbols={symbols}", f"--osymbols={symbols}"], input=text.encode()
    )
    distances = subprocess.check_output(["fstshortestdistance", "--reverse"], input=compiled)
    assert float(distances.split()[1]) == pytest.approx(-best.score, abs=1e-4)


def test_a_lattices_weights_are_features(apply, translator):
    lattice = "((('cat',0.9,1),('dog',0.1,1),),(('zebra',0.5,1),),)"
    for weight, word, probability in ((50, "cato", 0.45), (-50, "dogo", 0.05)):
        (line,) = apply([lattice], "--input-format", "plf", "--input-weight", weight, "--format", "jsonl")
        assert word in json.loads(line)["hypothesis"]
        assert json.loads(line)["features"]["InputFeature0"] == pytest.approx([math.log(probability)])
    graph = translator.graph("the cat", 1)
    assert translator.translate(graph).hypothesis.split() in (["theo", "cato"], ["cato", "theo"])


@pytest.mark.parametrize(
    ("line", "flags", "message"),
    [
        ("((('a',1,1),),)", [], "Give --input-format plf"),
        ("((('a',1,1),)", ["--input-format", "plf"], "a damaged lattice: .* at character 14"),
        ("((('a',1,1,1),),)", ["--input-format", "plf", "--input-weight", 1], "2 probabilities each"),
        ("(" + "(('a',1,1),)," * 4001 + ")", ["--input-format", "plf"], "limit of 4,000 nodes"),
        ("a " * 10_001, [], "more than 10,000 words"),
    ],
    ids=range(5),
)
def test_a_bad_line_is_named(apply, line, flags, message):
    with pytest.raises(InputError, match=f"input.txt, line 2: .*{message}"):
        apply(["" if flags else "the cat", line], *flags)


def test_a_long_sentence_is_translated_in_pieces(system, sources, caplog):
    translator = reorder.load_translator(system, beam=10)
    words = " . ".join(sources[:70]).split()
    first, second = translator.nbest(words, 2)
    assert "is translated in pieces" in caplog.text
    assert first.score >= second.score
    assert sorted(at for piece in first.pieces for at in range(*piece.source)) == list(range(len(words)))
    assert all(first.hypothesis.split()[target] in (".", f"{words[at]}o") for at, target in first.links)
    assert translator.graph(words, 2).nbest(1)[0][1] * math.log(10) == pytest.approx(first.score)


def test_text_of_the_other_side_gets_a_warning(apply, references, caplog):
    apply(references[:5])
    assert "seems to be in the system's target language" in caplog.text


def test_a_corpus_is_translated_on_ray(system, translator, sources, tmp_path):
    file = toy.write_parquet(tmp_path / "in.parquet", [*sources, None, "", "a " * 10_001])
    printed = cli("translate", "apply", system, file, "--out", tmp_path / "out", "--shard-rows", 40).stdout
    assert "Translated 101 of 103 rows" in printed
    table = pq.read_table(tmp_path / "out/sentences").sort_by("sentence_id")
    assert table["hypothesis"].to_pylist() == [
        *(translator.translate(one).hypothesis for one in sources),
        None,
        "",
        None,
    ]
    assert table["skipped"].to_pylist()[-3:] == ["null", None, "too_long"]


def test_a_corpus_is_updated_and_another_beam_is_noticed(system, sources, tmp_path, computed):
    toy.write_parquet(tmp_path / "in/a.parquet", sources[:10])
    reorder.translate_corpus(system, tmp_path / "in", tmp_path / "out", keep_column=["text"])
    toy.write_parquet(tmp_path / "in/b.parquet", sources[10:15])
    record = reorder.translate_corpus(system, tmp_path / "in", tmp_path / "out", keep_column=["text"], update=True)
    assert (record["rows"]["translated"], len(computed)) == (15, 2)
    with pytest.raises(InputError, match="beam"):
        reorder.translate_corpus(
            reorder.load_translator(system, beam=5), tmp_path / "in", tmp_path / "out", keep_column=["text"]
        )


@pytest.mark.parametrize(
    "call",
    [
        lambda one: one.translate(None),
        lambda one: one.translate(["a", 1]),
        lambda one: one.nbest("a", 0),
        lambda one: one.translate_many("a b"),
        lambda one: one.translate_many(["a"], workers=0),
    ],
)
def test_wrong_arguments_are_input_errors(translator, call):
    with pytest.raises(InputError):
        call(translator)


def test_a_tab_ends_a_word_and_a_leading_number_is_one(apply):
    assert apply(["the\tcat\t"], "--input-format", "text") == apply(["the cat"])
    assert [sorted(line.split())[0] for line in apply(["12 cat", "13 cat", "14 cat", "15 cat"])] == [
        "12",
        "13",
        "14",
        "15",
    ]
