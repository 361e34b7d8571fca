"""The stages that a study adds to training: rating the test sentences, and testing each system."""

import functools
import json
import time
from typing import BinaryIO

import pyarrow as pa

from reorder.metrics.scores import score
from reorder.storage.locations import Location
from reorder.storage.serialising import parquet_bytes
from reorder.study.test_set import crossing_share, guessed_links
from reorder.translate.folder import signature
from reorder.translate.loading import load_translator
from reorder.translate.training.development import Sentence
from reorder.translate.training.pipeline import finish_folder
from reorder.translate.training.plan import Plan
from reorder.translate.training.stages import Figures, Stage, Workshop
from reorder.translate.training.views import View
from reorder.translate.translator import Translator

COUNTS = "counts "  # Begins the name of the column for each metric.
_POSITIONS = pa.list_(pa.int32())
_LINKS = pa.list_(_POSITIONS)


def _sentences(file: Location) -> list[Sentence]:
    return [Sentence(*fields) for fields in json.loads(file.read())]


def rating_stage(view: View, test_set: Location) -> Stage:
    """`test_set` is a JSON file of sentences, whose name has their hash."""
    name = f"ratings-{signature(view.signature, test_set.name)}.parquet"
    return Stage(name, "Rating the test sentences' reordering", functools.partial(_rate, view, test_set), view.changes)


def _rate(view: View, test_set: Location, workshop: Workshop, stream: BinaryIO) -> Figures:
    links = list(guessed_links(view.bitext(workshop), _sentences(test_set)))
    columns = {"reference_links": pa.array(links, _LINKS), "crossing_share": list(map(crossing_share, links))}
    stream.write(parquet_bytes(pa.table(columns)))
    return {}


def testing_stage(plan: Plan, folder: Location, test_set: Location, metrics: list[str]) -> Stage:
    """It also writes the system's `folder`."""
    name = f"test-{signature(plan.signature, test_set.name, metrics)}.parquet"
    seed = plan.about["tuning"]["seed"]
    doing = f"Testing {plan.system}" + f", with seed {seed}" * (seed != 1)
    return Stage(name, doing, functools.partial(_test, plan, folder, test_set, metrics), (plan.last,))


def _test(
    plan: Plan, folder: Location, test_set: Location, metrics: list[str], workshop: Workshop, stream: BinaryIO
) -> Figures:
    finish_folder(folder, plan, workshop)
    translator = load_translator(folder, beam=workshop.training.options.beam)
    sentences = _sentences(test_set)
    translator.translate(max((sentence.words for sentence in sentences[:10]), key=len))  # Loads the kernels.
    began = time.process_time()
    found = [translator.translate(sentence.words) for sentence in sentences]
    seconds = time.process_time() - began

    hypotheses = [one.hypothesis.split(" ") if one.hypothesis else [] for one in found]
    scores = score(hypotheses, [sentence.references for sentence in sentences], metrics)
    ranks = [_rank(translator, sentence.words, one.order) for sentence, one in zip(sentences, found, strict=True)]
    columns = {
        "hypothesis": [one.hypothesis for one in found],
        "score": [one.score for one in found],
        "links": pa.array([one.links for one in found], _LINKS),
        "order": pa.array([one.order for one in found], _POSITIONS),
        "order_rank": pa.array(ranks, pa.int32()),
        **{COUNTS + name: own.counts.tolist() for name, own in scores.items()},
    }
    stream.write(parquet_bytes(pa.table(columns)))
    words = sum(len(sentence.words) for sentence in sentences)
    return {"words_per_second": words / seconds, "signatures": {name: own.signature for name, own in scores.items()}}


def _rank(translator: Translator, words: list[str], order: list[int]) -> int | None:
    """Among the pre-orderer's best, from 1; 0 for another path of its graph; None for a system without a graph."""
    preordering = translator._source.preordering
    if not preordering or preordering.orders == 1 or not words:
        return None
    chosen = [words[at] for at in order]
    best = ([words[at] for at in own] for own, _ in preordering.model.nbest(words, preordering.orders))
    return next((rank for rank, own in enumerate(best, 1) if own == chosen), 0)
