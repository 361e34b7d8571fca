import json
import subprocess
import sys

import pytest
import sacrebleu

import reorder
from tests import toy
from tests.commands import cli, start

SCRAMBLED = "sees cat the dog the"
QUIETLY = {
    "input": f"{SCRAMBLED}\n{SCRAMBLED} {SCRAMBLED} a cat\n",
    "capture_output": True,
    "text": True,
    "check": True,
}


def imported_by(*arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "reorder", *map(str, arguments)], **QUIETLY)
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    heavy = {"numba", "ray", "pyarrow", "numpy", "kenlm"}
    assert {"typer", "pydantic", *heavy} & imported_by("--help") == {"typer"}
    assert {"pydantic", *heavy} & imported_by("sweep", "--help") == {"pydantic"}
    assert "--max-words" in cli("sweep", "--help").stdout


def test_a_warm_order_loads_its_kernels_without_numba_s_compiler(lm):
    imported_by("order", "--lm", lm)
    unneeded = {"numba.np.arraymath", "scipy.linalg", "ray", "matplotlib", "pandas", "torch"}
    assert {"numba", *unneeded} & imported_by("order", "--lm", lm) == {"numba"}


def test_every_public_name_exists():
    assert all(getattr(reorder, name) for name in reorder.__all__)


def test_order_keeps_its_output_aligned(lm):
    done = cli("order", "--lm", lm, stdin=f"{SCRAMBLED}\n\n<s> cat the </s>\r\na </s> b\n   \ncat")
    assert done.stdout.split("\n") == [reorder.order(SCRAMBLED, lm).hypothesis, "", "the cat", "", "", "cat", ""]
    assert "skipped 1 like line 4" in done.stderr


def test_order_answers_each_line_as_it_arrives(lm):
    run = start("order", "--lm", lm, "--format", "jsonl", stdin=subprocess.PIPE)
    for bag in ("a", "élan the", SCRAMBLED):
        print(bag, file=run.stdin, flush=True)
        found = reorder.order(bag, lm)
        expected = {"hypothesis": found.hypothesis, "log10_prob": found.log10_prob, "proved": True, "gap": 0}
        assert json.loads(run.stdout.readline()) == expected
    assert run.communicate() == ("", "")


def test_nbest_in_both_forms(lm):
    expected = reorder.order(["sees", ["the", "cat"], ["a", "dog"]], lm, nbest=3)
    arguments, line = ["order", "--lm", lm, "--nbest", 3, "--phrases"], "sees [the cat] [a dog]\n"
    assert cli(*arguments, stdin=line).stdout.splitlines() == [
        f"0 ||| {one} ||| {one.log10_prob:.6f}" for one in expected
    ]
    listed = json.loads(cli(*arguments, "--format", "jsonl", stdin=line).stdout)["nbest"]
    assert [one["hypothesis"] for one in listed] == list(map(str, expected))


def test_a_bag_past_the_limit_is_refused_by_its_line(lm):
    lines = f"cat the\n{'cat ' * 19}\ndog a\n"
    done = cli("order", "--lm", lm, "--solver", "dp", stdin=lines, status=2)
    assert done.stdout == "the cat\n"
    assert "line 2: the bag has more than 18 words" in done.stderr
    assert cli("order", "--lm", lm, "--solver", "dp", "--keep-going", stdin=lines).stdout == "the cat\n\na dog\n"


def test_unknown_words_bring_the_option_that_helps(lm):
    done = cli("order", "--lm", lm, stdin="The cat sees a dog.\nA bird likes the river!\n")
    assert "With --lowercase --tokenize words --drop-punctuation that falls to 0%" in done.stderr


def test_escape_codes_in_a_name_do_not_reach_the_terminal(lm):
    assert "\x1b" not in cli("order", "no\x1b[2Jfile", "--lm", lm, status=2).stderr


def test_a_closed_pipe_ends_quietly(lm, tmp_path):
    (tmp_path / "a.txt").write_text("cat the\n" * 100_000)
    run = start("order", tmp_path / "a.txt", "--lm", lm)
    assert run.stdout.readline() == "the cat\n"
    run.stdout.close()
    assert run.stderr.read() == ""
    run.wait()


def test_train_compile_and_info(tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(toy.sentences(100, seed=1)))
    for name in ("a.arpa.gz", "a.klm"):
        cli("lm", "train", "--prune", 0, 0, 1, "a.txt", "--order", 4, "--out", name, cwd=tmp_path)
    cli("lm", "compile", "a.arpa.gz", "--out", "b.klm", cwd=tmp_path)
    assert (tmp_path / "a.klm").read_bytes() == (tmp_path / "b.klm").read_bytes()
    about = json.loads(cli("lm", "info", tmp_path / "a.klm", "--format", "json").stdout)
    assert (about["form"], about["order"], about["size"]) == ("probing", 4, (tmp_path / "a.klm").stat().st_size)
    assert f"4-grams  {about['counts'][3]}" in cli("lm", "info", tmp_path / "a.arpa.gz").stdout
    assert ".klm" in cli("lm", "train", "a.txt", "--out", "a.txt", cwd=tmp_path, status=2).stderr


def test_score_gives_the_sweep_s_figures(lm, tmp_path, computed):
    references = tmp_path / "references.txt"
    references.write_text("\n".join(toy.sentences(80, seed=2)))
    hypotheses = cli("order", references, "--lm", lm, "--solver", "local:k=1,l=1").stdout
    scores = json.loads(cli("score", "-", references, "--format", "json", stdin=hypotheses).stdout)
    swept = reorder.run_sweep(
        references, lm, tmp_path / "run", solver="local:k=1,l=1", max_words=20
    ).summary.to_pylist()[0]
    names = ["sentences", "better_percent", "exact_match_percent", "mean_inversions", "kendall_tau", "bleu"]
    assert [scores[name] for name in names] == pytest.approx([swept[name] for name in names])


def test_score_takes_several_references_and_any_hypothesis(tmp_path):
    texts = {
        "h": ["a b c d", "x y z", "", "b a c"],
        "r1": ["d c b a", "x y z w v", "p q", "a b c"],
        "r2": ["a b c d", "x y q z", "p", "c a b"],
    }
    for name, lines in texts.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    scores = json.loads(cli("score", *texts, "--format", "json", cwd=tmp_path).stdout)
    assert scores["bleu"] == pytest.approx(
        sacrebleu.corpus_bleu(texts["h"], [texts["r1"], texts["r2"]], tokenize="none").score
    )
    assert [scores[name] for name in ("sentences", "permutations", "exact_match_percent", "mean_inversions")] == [
        4,
        2,
        25,
        0.5,
    ]
    assert [scores[name] for name in ("wer", "per", "mwer")] == pytest.approx([1000 / 14, 400 / 14, 400 / 12])
    assert "goes on at row 2" in cli("score", "-", "r1", stdin="a\n", cwd=tmp_path, status=2).stderr
