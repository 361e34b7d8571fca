"""Opens a system: a trained folder, or a moses.ini."""

from typing import Any

from reorder.corpus.tokens import Tokenizer
from reorder.errors import InputError, cause
from reorder.lm.model import open_model
from reorder.storage.access import reading
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import read_arrays
from reorder.translate.decoding.decoder import Decoder, Models
from reorder.translate.features import Features
from reorder.translate.folder import (
    CLASS_ROLES,
    JOINT_ROLES,
    MANIFEST,
    ORDER_ROLE,
    RESCORING_ROLE,
    Part,
    checked_file,
    read_manifest,
    signature,
)
from reorder.translate.options import DecodingOptions
from reorder.translate.order_models.hayashi import Perceptron
from reorder.translate.order_models.model import OrderModel
from reorder.translate.order_models.submodels import SubModels
from reorder.translate.preordering import Preordering, open_packed
from reorder.translate.rescoring.joint import JointModel
from reorder.translate.rescoring.rescorer import Rescorer
from reorder.translate.rescoring.vocabulary import Vocabulary
from reorder.translate.systems import System, parse_system
from reorder.translate.table import map_table
from reorder.translate.translator import Source, Translator


def load_translator(path: PathLike, **options: Any) -> Translator:
    """Open a folder from `train_translator`, or a `moses.ini`, from a path or a URI.

    `options` are `beam` and `input_weight`, as for `reorder translate apply`.
    Raises `InputError` if the system is not whole, or has a feature that is not supported.
    """
    location, settings = Location.of(path), DecodingOptions.checked(options)
    with reading(location):
        if not location.exists():
            raise InputError(
                f"{location}: no such system. Give a folder from `reorder translate train`, or a moses.ini."
            )
        if location.name == MANIFEST:
            return _open_folder(location.parent, settings)
        if location.is_folder() and not (location / MANIFEST).exists() and (location / "moses.ini").exists():
            location /= "moses.ini"
        if location.is_folder():
            return _open_folder(location, settings)
        from reorder.translate.moses.loading import open_moses

        return Translator(*open_moses(location), settings)


def _open_folder(folder: Location, options: DecodingOptions) -> Translator:
    manifest = read_manifest(folder)
    try:
        system = parse_system(manifest["system"])
        parts = {role: Part(**part) for role, part in manifest["parts"].items()}
        decoder = open_decoder(folder, system, parts, read_features(folder, parts["weights"]))
        rescorer = None
        if system.rescore:
            features = read_features(folder, parts[RESCORING_ROLE])
            rescorer = Rescorer(open_joint_model(folder, parts), features, system.rescore)
        preordering = open_preordering(folder, system, parts)
        tokenizer = Tokenizer(manifest["tokenize"], manifest["lowercase"])
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder}: a damaged system ({cause(error)}). Copy it again, or train it again.") from None
    digest = signature(str(system), [part.sha256 for part in parts.values()], tokenizer.mode, tokenizer.lowercase)
    source = Source(folder, str(system), digest, tokenizer, False, manifest, preordering, rescorer)
    return Translator(decoder, source, options)


def read_features(folder: Location, part: Part) -> Features:
    return Features.from_bytes(checked_file(folder, part).read())


def open_vocabularies(folder: Location, parts: dict[str, Part]) -> tuple[Vocabulary, Vocabulary]:
    source, target = (Vocabulary.from_bytes(checked_file(folder, parts[role]).read()) for role in CLASS_ROLES)
    return source, target


def open_joint_model(folder: Location, parts: dict[str, Part]) -> JointModel:
    networks = {side: read_arrays(checked_file(folder, parts[role])) for side, role in enumerate(JOINT_ROLES)}
    return JointModel(open_vocabularies(folder, parts), networks)


def open_decoder(folder: Location, system: System, parts: dict[str, Part], features: Features) -> Decoder:
    table = map_table(checked_file(folder, parts["table"]))
    model = open_model(checked_file(folder, parts["lm"]))
    order_model: OrderModel | None = None
    stored = [read_arrays(checked_file(folder, part)) for role, part in parts.items() if role.startswith(ORDER_ROLE)]
    if system.submodel_shape:
        order_model = SubModels(system.submodel_shape, stored, table.target_words)
    elif system.has_perceptron:
        order_model = Perceptron(stored[0], table.source_words)
    return Decoder(Models.of(table, model.as_probing()), features, system.search, order_model=order_model)


def open_preordering(folder: Location, system: System, parts: dict[str, Part]) -> Preordering | None:
    if not system.preorder:
        return None
    return Preordering(open_packed(folder, parts["preorderer"]), system.graph, system.graph_columns)
