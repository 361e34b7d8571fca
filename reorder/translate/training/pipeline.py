"""Trains a translation system: reads and checks the text, runs the stages, and writes the manifest last."""

from collections.abc import Sequence
from typing import Any

from reorder.errors import InputError
from reorder.lm.model import Model
from reorder.storage import locks
from reorder.storage.access import duplicate, saving, writing_to
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import write_json
from reorder.translate.folder import FORMAT_VERSION, LOCK, MANIFEST, NOTE_SUFFIX, is_own, read_manifest, remove_all_but
from reorder.translate.loading import load_translator
from reorder.translate.options import DEFAULT_SYSTEM, TrainingOptions
from reorder.translate.systems import parse_system
from reorder.translate.training.inputs import read_training
from reorder.translate.training.plan import Plan, plan_system
from reorder.translate.training.stages import Workshop
from reorder.translate.translator import Translator
from reorder.version import __version__


def train_translator(
    source: PathLike,
    target: PathLike | None,
    out: PathLike,
    system: str = DEFAULT_SYSTEM,
    *,
    alignment: PathLike | None = None,
    dev_source: PathLike | None = None,
    dev_target: PathLike | Sequence[PathLike] = (),
    lm: Model | PathLike | None = None,
    **options: Any,
) -> Translator:
    """Train and tune a system on parallel text, write its folder `out`, and return it.

    `options` are those of `reorder translate train`, with underscores. A run that was stopped goes on from its last
    finished stage.
    """
    chosen, settings = parse_system(system), TrainingOptions.checked(options)
    folder = Location.of(out)
    _check_folder(folder)
    chosen.check_installed()
    training = read_training(source, target, alignment, dev_source, dev_target, lm, settings)
    with writing_to(f"--out {folder}"):
        (folder / MANIFEST).check_writable()
    with saving(folder), locks.held(folder / LOCK, folder):
        plan = plan_system(chosen, training, settings.seed)
        is_taken = (folder / MANIFEST).exists() and not settings.overwrite
        if is_taken and read_manifest(folder).get("signature") != plan.signature:
            raise InputError(
                f"--out {folder} holds a system from other text or settings. Give --overwrite to replace it."
            )
        workshop = Workshop(folder, training)
        for stage in plan.stages.values():
            workshop.run(stage)
        finish_folder(folder, plan, workshop)
    return load_translator(folder)


def _check_folder(folder: Location) -> None:
    with writing_to(f"--out {folder}"):
        if folder.exists() and not folder.is_folder():
            raise InputError(f"--out {folder} is a file. Name a folder for the system.")
        if other := next((file for file in folder.files() if not (is_own(file) or file.name[0] == ".")), None):
            raise InputError(f"--out {folder} holds other files, such as {other.name}. Choose a new or empty folder.")


def finish_folder(folder: Location, plan: Plan, workshop: Workshop) -> None:
    """Write the manifest of a system whose stages are done. Their files are fetched from the workshop."""
    parts = workshop.parts(plan.stages)
    for name in (part.name + suffix for part in parts.values() for suffix in ("", NOTE_SUFFIX)):
        if not (folder / name).exists():
            duplicate(workshop.folder / name, folder / name)
    manifest = {
        "translation_format_version": FORMAT_VERSION,
        "version": __version__,
        "signature": plan.signature,
        **plan.about,
        "parts": {role: part._asdict() for role, part in parts.items()},
    }
    write_json(folder / MANIFEST, manifest)
    remove_all_but(folder, list(parts.values()))
