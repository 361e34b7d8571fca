"""The second pass: the joint networks, and systems that rank their best translations again with them."""

import math

import numpy as np
import pytest

import reorder
from reorder.alignment.classes import WordClasses
from reorder.corpus.sentences import Ragged
from reorder.preorder.registry import parse_method
from reorder.translate.rescoring import network
from reorder.translate.rescoring.events import JUMP_IN, JUMP_OUT, WORD, Events, events_of
from reorder.translate.rescoring.joint import JointModel
from reorder.translate.rescoring.vocabulary import Vocabulary
from reorder.translate.systems import parse_system
from reorder.translate.training.bitext import SOURCE, TARGET
from tests.translate.test_training import bleu

SPEC = "phrase:reordering=distance,rescore=30"
VOCABULARY = Vocabulary(WordClasses({"a": 0, "b": 0, "c": 1, "d": 1}, {"": 0, "ing": 1}), "abc")


def rows(*values):
    return Ragged(np.concatenate(values), np.cumsum([0, *map(len, values)]))


@pytest.fixture(scope="module")
def rescored(train, tmp_path_factory):
    return train(tmp_path_factory.mktemp("rescored"), SPEC)


def test_a_word_is_anchored_at_its_links_or_else_with_the_next_word():
    source, target, links = rows([10, 11, 12, 13]), rows([20, 21, 22]), rows([3, 0, 0, 2, 2, 2])
    contexts, answers = events_of(source, target, links, TARGET, np.array([-1, -2]))
    assert contexts[:, 4].tolist() == [13, 11, 11, -1]
    assert contexts[2].tolist() == [-1, -1, -1, 10, 11, 12, 13, -1, -1, 21, 20, -2]
    assert answers[:, WORD].tolist() == [20, 21, 22, -2]
    assert (answers[:, JUMP_IN] - 8).tolist() == [4, -2, 0, 3]
    assert (answers[:, JUMP_OUT] - 8).tolist() == [-2, 0, 3, 0]
    assert events_of(target, source, links, SOURCE, np.array([-1, -2])).contexts[:, 4].tolist() == [22, 22, 22, 20, -1]


def test_a_rare_or_unknown_word_stands_for_its_class():
    a, c, d, going, zebra = VOCABULARY.numbers(["a", "c", "d", "going", "zebra"])
    assert d == going == VOCABULARY.rare_stand_in[c] != c
    assert zebra == VOCABULARY.rare_stand_in[a] != a


def test_the_probabilities_of_all_words_add_up_to_one():
    direction = network.Direction(TARGET, (VOCABULARY, VOCABULARY))
    weights = {name: 20 * values for name, values in direction.first_weights(np.random.default_rng(1)).items()}
    answers = np.zeros((len(VOCABULARY), 3), np.int64)
    answers[:, WORD] = np.arange(len(VOCABULARY))
    events = Events(np.tile(np.arange(12), (len(answers), 1)), answers)
    assert np.exp(network.Pass(direction, weights, events).log_probs[:, WORD]).sum() == pytest.approx(1, abs=1e-4)


def test_the_gradients_are_the_slopes_of_the_loss():
    draw = np.random.default_rng(1)
    direction = network.Direction(TARGET, (VOCABULARY, VOCABULARY))
    weights = direction.first_weights(draw)
    weights["words"] *= 30
    sentence = rows(VOCABULARY.numbers(list("abcdab")))
    events = direction.events((sentence, sentence), rows([0, 1, 4, 2, 5, 5]))
    kept = np.float32(2) * (draw.random((7, len(weights["hidden_bias"]))) < 0.5)
    gradients, used = network.Pass(direction, weights, events, kept).gradients()
    for name, gradient in gradients.items():
        step = np.zeros_like(weights[name])
        step[used if name == "embedding" else slice(None)] = 0.002 * gradient / np.linalg.norm(gradient)
        above, below = (
            network.Pass(direction, weights | {name: weights[name] + sign * step}, events, kept).log_probs
            for sign in (-1, 1)
        )
        slope = (above - below).sum(axis=0) @ network.LOSS_SHARES / 0.004
        assert slope == pytest.approx(np.linalg.norm(gradient), rel=0.03), name


def test_a_list_is_scored_as_each_of_its_translations_alone():
    directions = [network.Direction(side, (VOCABULARY, VOCABULARY)) for side in (SOURCE, TARGET)]
    networks = {one.side: one.first_weights(np.random.default_rng(one.side)) for one in directions}
    model = JointModel((VOCABULARY, VOCABULARY), networks)
    translations, links = [[0, 1, 2], [0, 1, 2], [0, 1]], [[0, 0, 1, 2], [1, 0, 0, 2], [0, 0]]
    together = model.values("ab", "abc", rows(*translations), rows(*links))
    alone = [model.values("ab", "abc", rows(one), rows(own))[0] for one, own in zip(translations, links, strict=True)]
    assert together == pytest.approx(np.array(alone), abs=1e-4)
    assert not np.allclose(together[0], together[1])


def test_rescoring_improves_on_the_decoder_by_what_tuning_said(rescored, sources, references):
    parts = rescored.manifest["parts"]
    (said,) = parts["rescoring_weights"]["figures"]["development_bleu"]
    assert said > max(parts["weights"]["figures"]["development_bleu"]) + 1
    reopened = reorder.load_translator(rescored._source.location, beam=30)
    assert bleu(reopened, sources, references) == pytest.approx(said, abs=0.01)


def test_the_networks_do_not_depend_on_the_cores(rescored, train, tmp_path):
    assert train(tmp_path, SPEC, workers=1).weights == rescored.weights


def test_lists_and_graphs_have_the_rescored_scores(rescored, sources):
    sentence = max(sources, key=len)
    found = rescored.nbest(sentence, 8)
    assert found[0] == rescored.translate(sentence)
    assert [one.score for one in found] == sorted((one.score for one in found), reverse=True)
    for one in found:
        assert len(one.features["JointModel0"]) == 6
        assert sum(np.dot(one.features[name], own) for name, own in rescored.weights.items()) == pytest.approx(
            one.score
        )
    paths = rescored.graph(sentence, 8).nbest(20)
    assert [text for text, _ in paths] == [one.hypothesis for one in found]
    assert [log10 * math.log(10) for _, log10 in paths] == pytest.approx([one.score for one in found])


def test_a_sentence_in_pieces_is_rescored_piece_by_piece(rescored, sources):
    words = " ".join(sources).split()[:400]
    whole, pieces = rescored.translate(words), [rescored.translate(words[:200]), rescored.translate(words[200:])]
    assert whole.score == pytest.approx(sum(piece.score for piece in pieces))
    assert rescored.translate("").hypothesis == ""


def test_a_lattice_and_an_export_get_the_first_pass_and_a_warning(rescored, sources, tmp_path, caplog):
    lattice = "(" + "".join(f"(('{word}',1,1),)," for word in sources[0].split()) + ")"
    first_pass = rescored.translate(lattice, plf=True)
    exported = reorder.load_translator(reorder.export_translator(rescored, tmp_path)).translate(sources[0])
    assert first_pass.score == pytest.approx(exported.score, abs=1e-3)
    assert "neither pre-ordered nor rescored" in caplog.text
    assert "without its rescoring" in caplog.text


def test_the_default_has_a_name_and_bounds_its_pre_orderers_passes():
    method = parse_method(parse_system("default").preorder)
    assert [method.passes(words) for words in (500, 2_000_000, 6_000_000)] == [5, 2, 1]
    assert parse_method("pairs").passes(6_000_000) == 5
