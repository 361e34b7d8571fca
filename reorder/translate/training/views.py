"""The training text as a stage sees it, and the stages that change it: aligning, and pre-ordering."""

import functools
import itertools
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import numpy as np

from reorder.alignment.aligner import align
from reorder.alignment.links import AlignedSentence
from reorder.corpus.sentences import Ragged
from reorder.errors import InputError
from reorder.jit import Ints
from reorder.preorder.registry import parse_method
from reorder.preorder.training import model_files
from reorder.storage.serialising import array_bytes, read_arrays
from reorder.translate.folder import signature
from reorder.translate.preordering import open_packed
from reorder.translate.training.bitext import SOURCE, TARGET, Bitext, link_rows
from reorder.translate.training.inputs import Training
from reorder.translate.training.stages import Figures, Stage, Workshop


class View(NamedTuple):
    """The text that was read, after some stages."""

    signature: list[str]
    changes: tuple[Stage, ...] = ()  # In turn. Each holds new links, or the sources' new orders.

    @classmethod
    def of(cls, training: Training) -> "View":
        """With links, made if none were given."""
        digests = training.digests
        given = cls([digests["source"], digests["target"], digests["links"]])
        return given if training.has_links else given.aligned("Aligning words")

    def after(self, stage: Stage) -> "View":
        return View([stage.name], (*self.changes, stage))

    def aligned(self, doing: str) -> "View":
        name = f"links-{signature(self.signature)}.npz"
        return self.after(Stage(name, doing, functools.partial(_align, self), self.changes))

    def bitext(self, workshop: Workshop) -> Bitext:
        bitext = workshop.training.split.training
        for stage in self.changes:
            stored = read_arrays(workshop.file(stage))
            bitext = (
                bitext.reordered(stored["orders"]) if "orders" in stored else replace(bitext, links=Ragged(**stored))
            )
        return bitext


def _align(view: View, workshop: Workshop, stream: BinaryIO) -> Figures:
    bitext = view.bitext(workshop)
    links = link_rows(align(list(bitext.tokens(SOURCE)), list(bitext.tokens(TARGET))))
    stream.write(array_bytes(links._asdict()))
    return {"links": len(links.values) // 2}


def preorderer_stage(view: View, method: str, folds: int = 1, left_out: int = 0) -> Stage:
    """With several `folds`, it does not see the pairs of one."""
    name = f"preorderer-{signature(view.signature, method, folds, left_out)}.npz"
    doing = f"Training the pre-orderer {method}" + f" without part {left_out + 1} of {folds}" * (folds > 1)
    return Stage(name, doing, functools.partial(_train_preorderer, view, method, folds, left_out), view.changes)


def _folds_of(bitext: Bitext, folds: int) -> Ints:
    """[pair] its fold. Neighbours stay together, since they often repeat each other."""
    return np.arange(len(bitext)) * folds // len(bitext)


def _train_preorderer(
    view: View, method: str, folds: int, left_out: int, workshop: Workshop, stream: BinaryIO
) -> Figures:
    bitext = view.bitext(workshop)
    if folds > 1:
        bitext = bitext.take(np.flatnonzero(_folds_of(bitext, folds) != left_out))
    if not len(bitext.links.values):
        raise InputError(
            f"The pre-orderer {method} has no linked words to learn from. Give more text, or --system phrase."
        )
    sources = list(bitext.tokens(SOURCE))
    sentences = list(map(AlignedSentence, sources, bitext.tokens(TARGET), map(bitext.links_of, range(len(bitext)))))
    files = model_files(parse_method(method), sentences, sources)
    stream.write(array_bytes({name: np.frombuffer(content, np.uint8) for name, content in files.items()}))
    return {}


def reordered(view: View, preorderers: list[Stage]) -> View:
    """Each fold by its own pre-orderer."""
    name = f"orders-{signature([stage.name for stage in preorderers])}.npz"
    make = functools.partial(_reorder, view, preorderers)
    return view.after(Stage(name, "Reordering the training text", make, tuple(preorderers)))


def _reorder(view: View, preorderers: list[Stage], workshop: Workshop, stream: BinaryIO) -> Figures:
    bitext = view.bitext(workshop)
    fold_of_pair = _folds_of(bitext, len(preorderers))
    orders = []
    for fold, stage in enumerate(preorderers):
        model = open_packed(workshop.folder, workshop.part(stage))
        orders += model.orders(bitext.take(np.flatnonzero(fold_of_pair == fold)).tokens(SOURCE))
    stream.write(array_bytes({"orders": np.fromiter(itertools.chain.from_iterable(orders), np.uint8)}))
    return {"moved_sentences": sum(order != sorted(order) for order in orders)}
