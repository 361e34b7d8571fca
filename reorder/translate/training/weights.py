"""The stages that tune weights on the development set: the decoder's, and then those for rescoring."""

import functools
from typing import Any, BinaryIO

from reorder.translate.decoding.decoder import Decoder
from reorder.translate.features import Feature
from reorder.translate.folder import Part, signature
from reorder.translate.loading import open_decoder, open_joint_model, open_preordering, read_features
from reorder.translate.options import TuningOptions
from reorder.translate.rescoring.joint import VALUES
from reorder.translate.rescoring.rescorer import Rescorer
from reorder.translate.source_graph import SourceGraph
from reorder.translate.systems import System
from reorder.translate.training.development import lattice_features
from reorder.translate.training.inputs import Training
from reorder.translate.training.stages import Figures, Stage, Workshop
from reorder.translate.tuning.rounds import Example, Tuned, tune, tune_rescoring


def tuning_stage(system: System, stages: dict[str, Stage], training: Training, tuning: dict[str, Any]) -> Stage:
    name = signature(str(system), [stage.name for stage in stages.values()], training.digests["development"], tuning)
    doing = f"Tuning {system} on {len(training.split.development):,} sentences{_with_seed(tuning)}"
    make = functools.partial(_decoding_weights, system, stages, tuning["seed"])
    return Stage(f"weights-{name}.json", doing, make, tuple(stages.values()))


def rescoring_stage(system: System, stages: dict[str, Stage], tuning: dict[str, Any]) -> Stage:
    name = signature(system.rescore, [stage.name for stage in stages.values()])
    doing = f"Tuning the rescoring of {system}{_with_seed(tuning)}"
    make = functools.partial(_rescoring_weights, system, stages, tuning["seed"])
    return Stage(f"weights-{name}.json", doing, make, tuple(stages.values()))


def _with_seed(tuning: dict[str, Any]) -> str:
    return "" if tuning["seed"] == 1 else f", with seed {tuning['seed']}"


def _decoding_weights(
    system: System, stages: dict[str, Stage], seed: int, workshop: Workshop, stream: BinaryIO
) -> Figures:
    development = workshop.training.split.development
    features = system.untuned_features
    if inputs := lattice_features(development):
        features = features.plus(Feature.untuned("InputFeature", inputs))
    if not development:
        return _written(Tuned(features, []), stream)
    parts = workshop.parts(stages)
    decoder = open_decoder(workshop.folder, system, parts, features)
    return _written(tune(decoder, _examples(system, parts, decoder, workshop), _options(workshop, seed)), stream)


def _rescoring_weights(
    system: System, stages: dict[str, Stage], seed: int, workshop: Workshop, stream: BinaryIO
) -> Figures:
    parts, options = workshop.parts(stages), _options(workshop, seed)
    decoding = read_features(workshop.folder, parts["weights"])
    untuned = Feature.untuned("JointModel", VALUES)
    if not workshop.training.split.development:
        return _written(Tuned(decoding.plus(untuned), []), stream)
    decoder = open_decoder(workshop.folder, system, parts, decoding)
    # Without weight, the networks leave the decoder's ranking as it is. Tuning starts from that.
    features = decoding.plus(untuned._replace(weights=(0.0,) * VALUES))
    rescorer = Rescorer(open_joint_model(workshop.folder, parts), features, system.rescore)
    return _written(tune_rescoring(decoder, rescorer, _examples(system, parts, decoder, workshop), options), stream)


def _options(workshop: Workshop, seed: int) -> TuningOptions:
    return workshop.training.options.model_copy(update={"seed": seed})


def _examples(system: System, parts: dict[str, Part], decoder: Decoder, workshop: Workshop) -> list[Example]:
    preordering = open_preordering(workshop.folder, system, parts)
    examples = []
    for words, references, arcs in workshop.training.split.development:
        if arcs:
            graph = SourceGraph.of_arcs(arcs, decoder.input_weights)
        elif preordering:
            graph = preordering.graph(words, 0, decoder.input_weights)
        else:
            graph = SourceGraph.of_words(words, 0)
        examples.append(Example(graph, references))
    return examples


def _written(tuned: Tuned, stream: BinaryIO) -> Figures:
    stream.write(tuned.features.to_bytes())
    return {"development_bleu": [round(bleu, 2) for bleu in tuned.bleu_by_round]}
