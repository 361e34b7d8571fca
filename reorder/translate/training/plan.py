"""The stages that make one system, known before any of them runs."""

import functools
import shutil
from typing import Any, BinaryIO, NamedTuple

from reorder.errors import InputError
from reorder.lm import training as lm_training
from reorder.lm.binary_writer import write_binary
from reorder.preorder.distance.instances import Shape
from reorder.storage.access import opened
from reorder.storage.locations import Location
from reorder.storage.serialising import array_bytes
from reorder.translate.folder import ORDER_ROLE, RESCORING_ROLE, signature
from reorder.translate.order_models.hayashi import train_perceptron
from reorder.translate.order_models.submodels import train_network
from reorder.translate.progress import progress_of
from reorder.translate.systems import System
from reorder.translate.training.bitext import SOURCE, TARGET
from reorder.translate.training.development import lattice_features
from reorder.translate.training.extraction import Extraction
from reorder.translate.training.inputs import Training
from reorder.translate.training.joint import joint_stages
from reorder.translate.training.scoring import write_table
from reorder.translate.training.stages import Figures, Stage, Workshop
from reorder.translate.training.views import View, preorderer_stage, reordered
from reorder.translate.training.weights import rescoring_stage, tuning_stage

LM_ORDER = 5
_EXTRACTING = "Extracting and scoring the table"


class Plan(NamedTuple):
    system: System
    stages: dict[str, Stage]  # By role, each after those that it needs.
    about: dict[str, Any]  # For the manifest.

    @property
    def last(self) -> Stage:
        """It needs all the others."""
        return [*self.stages.values()][-1]

    @property
    def signature(self) -> str:
        return signature(self.last.name, self.about["tokenize"], self.about["lowercase"])


def plan_system(system: System, training: Training, seed: int) -> Plan:
    options, development = training.options, training.split.development
    if lattice_features(development) and system.needs_sentences:
        raise InputError(
            f"{system} needs plain sentences to tune on. For --dev-format plf, give a --system such as phrase or hiero."
        )
    view = View.of(training)
    stages = {"links": view.changes[0]} if view.changes else {}
    if system.preorder:
        stages["preorderer"] = preorderer_stage(view, system.preorder)
        folds = [preorderer_stage(view, system.preorder, system.fold_count, fold) for fold in range(system.fold_count)]
        stages |= {f"fold{at}": stage for at, stage in enumerate(folds, 1) if system.fold_count > 1}
        view = reordered(view, folds)
        stages["reordered"] = view.changes[-1]
        if system.realign:
            view = view.aligned("Aligning the reordered text")
            stages["realigned"] = view.changes[-1]

    extraction = system.extraction(len(training.split.training.sentences[SOURCE].values))
    name = f"table-{signature(view.signature, extraction)}.bin"
    stages["table"] = Stage(name, _EXTRACTING, functools.partial(_table, view, extraction), view.changes)
    stages["lm"] = lm_stage(training)
    stages |= _order_stages(view, system)

    tuning = options.model_dump(include={"tuner", "rounds", "beam"}) | {"seed": seed}
    stages["weights"] = tuning_stage(system.first_pass, dict(stages), training, tuning)
    if system.rescore:
        stages |= joint_stages(View.of(training))
        stages[RESCORING_ROLE] = rescoring_stage(system, dict(stages), tuning)
    about = {"system": str(system), **options.model_dump(include={"tokenize", "lowercase"}), "pairs": training.pairs}
    return Plan(system, stages, about | {"tuning": tuning | {"sentences": len(development)}})


def _table(view: View, extraction: Extraction, workshop: Workshop, stream: BinaryIO) -> Figures:
    memory = int(workshop.training.options.memory * 1e9)
    return write_table(view.bitext(workshop), extraction, stream, memory, workshop.folder, progress_of(_EXTRACTING))


def lm_stage(training: Training) -> Stage:
    doing = "Copying the language model" if training.lm else f"Training a {LM_ORDER}-gram model of the target"
    return Stage(f"lm-{signature(training.digests['lm'] or training.digests['target'])}.klm", doing, _language_model)


def _language_model(workshop: Workshop, stream: BinaryIO) -> Figures:
    if given := workshop.training.lm:
        with opened(Location.of(given.binary_path)) as binary:
            shutil.copyfileobj(binary, stream)
        return {"ngrams": given.info.counts}
    sentences, memory = workshop.training.split.training.tokens(TARGET), int(workshop.training.options.memory * 1e9)
    model = lm_training.train(sentences, LM_ORDER, memory=memory, warn=False, near=workshop.folder)
    write_binary(model, stream)
    return {"ngrams": model.counts}


def _order_stages(view: View, system: System) -> dict[str, Stage]:
    """A stage for each network, so that systems with more and fewer sub-models share them."""

    def stage(doing: str, shape: Shape | None) -> Stage:
        name = f"order-{signature(view.signature, shape or 'hayashi')}.npz"
        return Stage(name, doing, functools.partial(_order_model, view, shape), view.changes)

    if system.has_perceptron:
        return {ORDER_ROLE: stage("Training the perceptron", None)}
    whole = system.submodel_shape
    if whole is None:
        return {}
    if whole.unified:
        return {ORDER_ROLE: stage(f"Training one sub-model for the distances 1 to {whole.n}", whole)}
    return {f"{ORDER_ROLE}{n}": stage(f"Training sub-model {n}", Shape(n, False)) for n in range(1, whole.n + 1)}


def _order_model(view: View, shape: Shape | None, workshop: Workshop, stream: BinaryIO) -> Figures:
    bitext = view.bitext(workshop)
    stream.write(array_bytes(train_network(bitext, shape) if shape else train_perceptron(bitext)))
    return {}
