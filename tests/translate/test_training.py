"""From parallel text to a system's folder."""

import json
import logging
import shutil

import pytest

import reorder
from reorder import InputError
from tests.commands import start, wait_for

SYSTEMS = ["phrase:reordering=distance", "phrase:reordering=ibm,k=4", "itg", "itg:extended=true", "hiero"]


def bleu(translator, sources, references):
    hypotheses = [one.hypothesis.split() for one in translator.translate_many(sources)]
    return reorder.score(hypotheses, [[line.split()] for line in references], "bleu")["bleu"].value


def write(folder, **texts):
    for name, lines in texts.items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines))
    return [folder / name for name in texts]


@pytest.fixture(scope="module")
def monotone_bleu(train, tmp_path_factory, sources, references):
    return bleu(train(tmp_path_factory.mktemp("monotone"), "phrase:reordering=monotone"), sources, references)


@pytest.mark.parametrize("spec", SYSTEMS)
def test_every_system_that_reorders_beats_the_monotone_one(train, tmp_path, sources, references, monotone_bleu, spec):
    assert bleu(train(tmp_path, spec), sources, references) > monotone_bleu + 3


@pytest.mark.parametrize("tuner", ["mert", "mira"])
def test_tuning_is_seeded_and_keeps_its_best_round(train, tmp_path, sources, references, tuner):
    first, again = (train(tmp_path / str(workers), tuner=tuner, workers=workers) for workers in (1, 2))
    assert first.weights == again.weights != train(tmp_path / "other", tuner=tuner, seed=2).weights
    rounds = first.manifest["parts"]["weights"]["figures"]["development_bleu"]
    assert max(rounds) > rounds[0]
    assert bleu(reorder.load_translator(tmp_path / "1", beam=30), sources, references) == pytest.approx(
        max(rounds), abs=0.01
    )


def test_tuning_takes_the_nearest_of_several_references(train, tmp_path, parallel):
    (wrong,) = write(tmp_path, wrong=["zebra " * 40] * 100)
    one, two = (
        train(tmp_path / str(len(files)), dev_target=files)
        for files in ([parallel / "test.tgt"], [wrong, parallel / "test.tgt"])
    )
    assert one.weights == two.weights


def test_two_text_files_are_enough(parallel, tmp_path, sources, references):
    pytest.importorskip("thot", reason="needs the extra `preorder`")
    translator = reorder.train_translator(parallel / "train.src", parallel / "train.tgt", tmp_path, rounds=2)
    assert translator.manifest["tuning"]["sentences"] == 25
    pairs = translator.manifest["pairs"]
    assert pairs["used"] + pairs["left_out"]["held_out"] == pairs["read"] == 500
    assert bleu(translator, sources, references) > 50


def test_cleaning_counts_each_pair_that_it_leaves_out(tmp_path, caplog):
    files = write(
        tmp_path,
        source=["a b", "", "a " * 11, "a", "a <s>", "a"],
        target=["x y", "x", "x " * 11, "x " * 10, "x", "y"],
        links=["0-0 1-1", "", "0-0", "0-0", "0-0", "0-0"],
    )
    pairs = reorder.train_translator(*files[:2], tmp_path / "out", alignment=files[2], max_words=10).manifest["pairs"]
    assert pairs == {"read": 6, "used": 2, "left_out": {"empty": 1, "too_long": 1, "lopsided": 1, "reserved_token": 1}}
    assert "1 with an empty side (first at line 2)" in caplog.text
    assert "too few different pairs to hold some out" in caplog.text


def test_a_system_tokenises_its_input_as_it_did_its_training_text(tmp_path):
    pytest.importorskip("thot", reason="needs the extra `preorder`")
    files = write(tmp_path, source=["Hello, Cat!", "Hello.", "Cat"] * 9, target=["Hola, Gato!", "Hola.", "Gato"] * 9)
    translator = reorder.train_translator(*files, tmp_path / "out", tokenize="words", lowercase=True, rounds=0)
    assert translator.translate("HELLO, cat!").hypothesis == "hola , gato !"


def test_a_given_language_model_goes_into_the_folder(train, system, tmp_path):
    model = shutil.copy(next(system.glob("lm-*.klm")), tmp_path / "given.klm")
    weights = train(tmp_path / "out", lm=model).weights
    model.unlink()
    assert reorder.load_translator(tmp_path / "out").weights == weights == reorder.load_translator(system).weights


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": "test.tgt"}, r"test.tgt has ended, but .*train.src goes on at line 101"),
        ({"alignment": "test.align"}, r"test.align, line \d+: the link .* is out of range|has ended"),
        ({"source": "train.tgt", "target": "train.src"}, "--source and --target"),
        ({"dev_source": "test.tgt", "dev_target": "test.src"}, "Swap --dev-source and --dev-target"),
        ({"dev_source": "train.src", "dev_target": "train.tgt"}, "500 of its 500 sentences are in the training text"),
        ({"dev_target": "train.tgt"}, "test.src has ended"),
        ({"dev_source": None}, "Give --dev-source and --dev-target together"),
        ({"lm": "source.klm"}, "Give a model of the target language"),
    ],
)
def test_bad_input_is_refused_before_any_work(parallel, lm, tmp_path, change, message):
    files = {"source": "train.src", "target": "train.tgt", "alignment": "train.align"}
    files |= {"dev_source": "test.src", "dev_target": "test.tgt"} | change
    paths = {name: file and (lm if file == "source.klm" else parallel / file) for name, file in files.items()}
    with pytest.raises(InputError, match=message):
        reorder.train_translator(out=tmp_path / "out", **paths)
    assert not (tmp_path / "out").exists()


def test_training_loses_the_pairs_of_a_development_set_that_is_partly_inside_it(train, parallel, tmp_path, caplog):
    halves = {
        side: [
            line for part in ("train", "test") for line in (parallel / f"{part}.{side}").read_text().splitlines()[:20]
        ]
        for side in ("src", "tgt")
    }
    source, target = write(tmp_path, **halves)
    pairs = train(tmp_path / "out", dev_source=source, dev_target=target, rounds=0).manifest["pairs"]
    assert pairs["left_out"]["in_development"] >= 20
    assert "are in the training text" in caplog.text


def test_a_killed_run_goes_on_from_its_finished_stages(train, system, parallel, tmp_path, caplog):
    files = {"source": "train.src", "target": "train.tgt", "alignment": "train.align"}
    files |= {"dev-source": "test.src", "dev-target": "test.tgt"}
    flags = [word for name, file in files.items() for word in (f"--{name}", parallel / file)]
    with start(
        "translate", "train", *flags, "--system", "phrase", "--out", tmp_path, "--beam", 5000, "--rounds", 100
    ) as process:
        wait_for(lambda: list(tmp_path.glob(".weights-*")))
        with pytest.raises(InputError, match="another run is writing this folder"):
            train(tmp_path)
        process.kill()
    with pytest.raises(InputError, match="its training has not finished"):
        reorder.load_translator(tmp_path)

    caplog.set_level(logging.INFO)
    assert train(tmp_path).weights == reorder.load_translator(system).weights
    assert caplog.text.count("done already") == 2
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in system.iterdir()}


def test_a_system_is_replaced_only_on_request_and_only_when_the_new_one_is_whole(train, system, tmp_path, monkeypatch):
    folder = shutil.copytree(system, tmp_path / "moved")
    with pytest.raises(InputError, match="Give --overwrite"):
        train(folder, "itg")
    with monkeypatch.context() as patch:
        patch.setattr("reorder.translate.training.weights.tune", lambda *arguments: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            train(folder, "itg", overwrite=True)
    assert reorder.load_translator(folder).system == "phrase:reordering=msd"
    assert train(folder, "itg", overwrite=True).system == "itg"
    assert len(list(folder.glob("weights-*.json"))) == 1

    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"holds other files, such as notes\.txt"):
        train(tmp_path, overwrite=True)


@pytest.mark.parametrize("pattern", ["table-*.bin", "lm-*.klm", "weights-*.json"])
def test_a_damaged_file_is_named(system, tmp_path, pattern):
    (file,) = shutil.copytree(system, tmp_path / "copy").glob(pattern)
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    with pytest.raises(InputError, match=f"{file.name}: missing, or not as it was written"):
        reorder.load_translator(file.parent)


def test_a_later_format_is_refused(system, tmp_path):
    manifest = json.loads((system / "system.json").read_text())
    (tmp_path / "system.json").write_text(json.dumps(manifest | {"translation_format_version": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        reorder.load_translator(tmp_path)


def test_the_weights_of_development_lattices_are_tuned(train, tmp_path, sources):
    """Each word has a wrong twin, which only the first probability tells apart."""
    lattices = [
        "(" + "".join(f"(('{word.upper()}',.8,.5,1),('cat',.2,.6,1),)," for word in line.split()) + ")"
        for line in sources
    ]
    translator = train(
        tmp_path / "out", dev_source=write(tmp_path, plf=lattices)[0], dev_format="plf", rounds=4, lowercase=True
    )
    first, second = translator.weights["InputFeature0"]
    assert first > second
    assert translator.translate(lattices[0], plf=True).hypothesis == translator.translate(sources[0]).hypothesis


def test_a_development_set_is_inside_the_training_text_by_its_sources(train, parallel, tmp_path):
    sides = ((parallel / f"train.{side}").read_text().splitlines()[:30] for side in ("src", "tgt"))
    source, target = write(tmp_path, source=next(sides), target=[line.capitalize() for line in next(sides)])
    with pytest.raises(InputError, match="30 of its 30 sentences are in the training text"):
        train(tmp_path / "out", dev_source=source, dev_target=target)
