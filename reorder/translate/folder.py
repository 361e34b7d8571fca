"""A trained system's folder: a manifest, and the files that it names with their hashes.

The files hold JSON and flat arrays, so loading a system runs none of its content. No path is stored.
"""

import hashlib
import json
import re
from typing import Any, NamedTuple

from reorder.errors import InputError
from reorder.storage.cache import local_copy, remembered_digest
from reorder.storage.locations import Location
from reorder.storage.one_step import meant_for
from reorder.storage.serialising import json_bytes

FORMAT_VERSION = 1
MANIFEST, LOCK, NOTE_SUFFIX = "system.json", ".lock", ".done"
ORDER_ROLE = "order"  # Begins the role of each part of a model of word order.
CLASS_ROLES, JOINT_ROLES = ("source_classes", "target_classes"), ("joint_source", "joint_target")  # By side.
RESCORING_ROLE = "rescoring_weights"
_STAGE_FILE = re.compile(rf"[a-z]+-[0-9a-f]{{16}}\.[a-z]+({re.escape(NOTE_SUFFIX)})?")


class Part(NamedTuple):
    """A stage's file."""

    name: str
    sha256: str
    figures: dict[str, Any]


def signature(*settings: Any) -> str:
    return hashlib.sha256(json_bytes(settings)).hexdigest()[:16]


def read_manifest(folder: Location) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read())
        version = manifest["translation_format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        if folder.is_folder() and any(_STAGE_FILE.fullmatch(file.name) for file in folder.files()):
            raise InputError(
                f"{folder}: it has no usable {MANIFEST}, so its training has not finished. "
                "The same `reorder translate train` goes on from the finished stages."
            ) from None
        raise InputError(
            f"{folder}: not a translation system: it has no usable {MANIFEST}. "
            "Give a folder from `reorder translate train`, or a moses.ini."
        ) from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{folder}: a system of format {version}, which this reorder does not know. Upgrade reorder.")
    return dict(manifest)


def development_bleu(parts: dict[str, Part]) -> list[float]:
    """By round of tuning, from the untuned system to the rescored one. Empty without a development set."""
    stages = [parts[role] for role in ("weights", RESCORING_ROLE) if role in parts]
    return [bleu for part in stages for bleu in part.figures["development_bleu"]]


def checked_file(folder: Location, part: Part) -> Location:
    """The part's file on this machine, with the content that was written. Kernels trust what is in it."""
    file = folder / part.name
    is_there = bool(_STAGE_FILE.fullmatch(part.name)) and file.exists()
    if is_there and not file.is_local and re.fullmatch("[0-9a-f]{64}", part.sha256):
        return local_copy(file, part.sha256).file
    if not is_there or remembered_digest(file) != part.sha256:
        raise InputError(f"{file}: missing, or not as it was written. Copy the whole system again.")
    return file


def is_own(file: Location) -> bool:
    name = meant_for(file.name) or file.name
    return name in (MANIFEST, LOCK) or bool(_STAGE_FILE.fullmatch(name))


def remove_all_but(folder: Location, parts: list[Part]) -> None:
    """Clear away an earlier system's files, and what a killed run left half written."""
    kept = {MANIFEST, LOCK, *(part.name + suffix for part in parts for suffix in ("", NOTE_SUFFIX))}
    for file in folder.files():
        if is_own(file) and file.name not in kept:
            file.remove()
