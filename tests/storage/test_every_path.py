"""Every path of every command takes a URI, and shows and stores no secret from it."""

import logging
import pickle
import re
import shutil
import typing
from pathlib import Path

import pytest
from typer.testing import CliRunner

import reorder
from reorder.cli.app import app
from reorder.errors import InputError
from tests import toy
from tests.commands import ROOT, leaf_commands
from tests.storage.servers import PASSWORD, only_on

NOT_PATHS = {"NAME", "SPEC", "TEXT", "ADDRESS", "COUNTS"}  # Any other option that takes text is taken for a path.
ALIGNED = "--source <src --target <tgt --alignment <links"
TRAINING = f"{ALIGNED} --dev-source <dev.src --dev-target <dev.tgt --lm <tgt.klm --system phrase:reordering=monotone"
# `<name` is read. `>name` is written, and `>name:part` is a folder that must then hold that part.
LINES = [
    "demo --out >new:report.html",
    "sweep <src --lm <lm.klm --job <sweep.yaml --out >new:summary.parquet",
    f"study {TRAINING} --test-source <dev.src --test-target <dev.tgt --job <study.yaml --out >new:summary.parquet",
    "order <dev.src --lm <lm.klm --format fst --nbest 2 --symbols >new",
    "order <dev.src --lm <lm.klm --out >new:run.json",
    "score <dev.src <dev.tgt --metric wer",
    "report <run",
    "compare <run <run",
    "lm train <src --out >new.klm",
    "lm train <src --out >new.arpa.gz",
    "lm compile <lm.arpa --out >new.klm",
    "lm info <lm.klm",
    "preorder align --source <src --target <tgt --out >new",
    f"preorder train {ALIGNED} --method smr --classes 5 --out >new:model.json",
    "preorder apply <smr <src --alignment <links --alignment-out >new",
    "preorder apply <smr <dev.src --format fst --symbols >new",
    "preorder apply <smr <dev.src --out >new:run.json",
    "preorder eval --source <src --alignment <links --order <orders --against <orders",
    f"preorder analyze <smr {ALIGNED}",
    f"preorder score <distance {ALIGNED}",
    f"translate train {TRAINING} --rounds 0 --out >new:system.json",
    "translate apply <phrase <dev.src --format fst --symbols >new",
    "translate apply <phrase <dev.src --out >new:run.json",
    "translate apply <moses <dev.src",
    "translate export <phrase --out >new:moses.ini",
    f"constraints coverage {ALIGNED}",
]


def takes_text(annotation):
    return annotation in (str, Path) or any(map(takes_text, typing.get_args(annotation)))


def command_of(line):
    words = tuple(line.split())
    return next((name, one) for name, one in leaf_commands().items() if words[: len(name)] == name)


def test_the_lines_give_every_path_option():
    given = set()
    for line in LINES:
        name, command = command_of(line)
        values = command.make_context("reorder", line.split()[len(name) :]).params
        given |= {(name, option) for option, value in values.items() if re.search("[<>]", str(value))}
    declared = {
        (name, option.name)
        for name, command in leaf_commands().items()
        for option in command.params
        if takes_text(command.callback.__annotations__.get(option.name)) and option.metavar not in NOT_PATHS
    }
    assert given == declared


@pytest.fixture(scope="module")
def inputs(parallel, lm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, origin, count in [
        *(("src", "train.src", 80), ("tgt", "train.tgt", 80), ("links", "train.align", 80)),
        *(("dev.src", "test.src", 10), ("dev.tgt", "test.tgt", 10)),
    ]:
        (folder / name).write_text("".join((parallel / origin).read_text().splitlines(keepends=True)[:count]))
    sources = (folder / "src").read_text().splitlines()
    (folder / "orders").write_text("".join(f"{' '.join(map(str, range(len(one.split()))))}\n" for one in sources))
    (folder / "sweep.yaml").write_text("solver: dp\nseeds: 1\n")
    (folder / "study.yaml").write_text("rounds: 0\nmetric: wer\n")
    shutil.copy(lm, folder / "lm.klm")
    for corpus, model in (("src", "lm.arpa"), ("tgt", "tgt.klm")):
        CliRunner().invoke(app, ["lm", "train", str(folder / corpus), "--out", str(folder / model)])
    stored = ROOT / "tests/promises/stored"
    for origin in ("preorder-2/smr", "preorder-2/distance", "translation-1/phrase"):
        shutil.copytree(stored / origin, folder / origin.partition("/")[2])
    shutil.copytree(stored / "run-1/sweep", folder / "run")
    reorder.export_translator(folder / "phrase", folder / "moses")
    config = folder / "moses/moses.ini"
    config.write_text(config.read_text().replace("path=lm.klm", "path=../moses/./lm.klm"))
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch, caplog, computed):
    """Runs a command in this process, in an empty folder. Gives its error, and all else that it said."""

    def run_tasks(tasks, settings, watcher):
        for task in pickle.loads(pickle.dumps(tasks)):
            task.run()

    speeches = [sentence.split() for sentence in toy.sentences(200, seed=1)], toy.sentences(30, seed=2)
    monkeypatch.setattr("reorder.corpus.speeches.split_speeches", lambda: speeches)
    monkeypatch.setattr("reorder.study.run.run_tasks", run_tasks)
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "reorder")

    def run(words):
        done = CliRunner().invoke(app, words)
        return done.exception, done.output + caplog.text

    return run


def with_uris(line, bucket, inputs):
    """The line's words, and the keys that it must write."""
    words, written = [], []
    for word in line.split():
        name, _, part = word[1:].partition(":")
        if word[0] == "<":
            word = bucket.upload(name, inputs / name)
        elif word[0] == ">":
            word = bucket.uri(name)
            written.append(f"{name}/{part}".rstrip("/"))
        words.append(word)
    return words, written


@only_on("seaweedfs")
@pytest.mark.parametrize("line", LINES, ids=lambda line: re.sub(r"\W+", "-", line)[:50])
def test_a_command_with_a_uri_for_each_path(line, bucket, inputs, run, tmp_path):
    words, written = with_uris(line, bucket, inputs)
    for at in (at for at, word in enumerate(words) if PASSWORD in word):
        error, said = run([*words[:at], words[at].replace(PASSWORD, f"{PASSWORD}wrong"), *words[at + 1 :]])
        assert isinstance(error, InputError), (at, error)
        assert "s3://corpus/" in str(error)
        assert re.search("ACCESS_DENIED|SIGNATURE_DOES_NOT_MATCH", str(error))
        assert "hush" not in f"{error} {said}"

    error, said = run(words)
    assert error is None
    stored = bucket.contents()
    assert all(stored[key] for key in written)
    assert "hush" not in said
    assert not [key for key, content in stored.items() if b"hush" in content]
    assert not list(tmp_path.iterdir())


@only_on("moto")
def test_a_neural_model_s_folder(bucket, tiny_neural, lm):
    bucket.upload("neural", tiny_neural)
    bag = ["dog", "the", "sees", "cat", "a"]
    local, remote = (
        reorder.order(bag, lm, f"rerank:model={folder},nbest=5") for folder in (tiny_neural, bucket.uri("neural", ""))
    )
    assert remote == local
    with pytest.raises(InputError, match="absent: no such folder"):
        reorder.order(bag, lm, f"rerank:model={bucket.uri('absent', '')}")
