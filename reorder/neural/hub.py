"""Finds a model of the Hugging Face hub in its cache, or says what will be downloaded."""

import json
import logging
from pathlib import Path
from typing import Any

from reorder.errors import InputError, cause
from reorder.extras import require

log = logging.getLogger(__name__)
_WEIGHTS, _INDEX = "model.safetensors", "model.safetensors.index.json"
_PATIENCE_SECONDS = 5.0


def _hub() -> Any:
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    return require("huggingface_hub", "neural", "A neural solver")


def is_cached(name: str, revision: str | None) -> bool:
    """Whether its weights are."""
    found = (_hub().try_to_load_from_cache(name, file, revision=revision) for file in (_WEIGHTS, _INDEX))
    return any(isinstance(path, str) for path in found)


def announce_download(name: str, revision: str | None) -> None:
    """The library itself would try a hub that is down for minutes, and download in silence."""
    hub = _hub()
    try:
        size = _weight_bytes(name, revision)
    except (hub.errors.RepositoryNotFoundError, hub.errors.RevisionNotFoundError, hub.errors.EntryNotFoundError):
        raise ValueError("the hub has no such model with safetensors weights, or it needs a token") from None
    except Exception as error:  # Its HTTP library raises many kinds.
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403, 404):
            raise ValueError("the hub has no such model, or it needs a token") from None
        raise InputError(
            f"The neural model {name} is not on this machine, and the Hugging Face hub cannot be reached "
            f"({cause(error)[:100]}). Connect once to download it, or give a model's folder as model=FOLDER."
        ) from None
    log.warning(
        f"Downloading the neural model {name} ({size / 1e6:,.0f} MB) from the Hugging Face hub "
        f"into {hub.constants.HF_HUB_CACHE}. This happens once."
    )


def _weight_bytes(name: str, revision: str | None) -> int:
    hub = _hub()
    try:
        file = hub.get_hf_file_metadata(hub.hf_hub_url(name, _WEIGHTS, revision=revision), timeout=_PATIENCE_SECONDS)
    except hub.errors.EntryNotFoundError:
        index = Path(hub.hf_hub_download(name, _INDEX, revision=revision))
        return int(json.loads(index.read_bytes())["metadata"]["total_size"])
    return int(file.size or 0)


def commit_of(name: str, revision: str | None) -> str:
    """The cache keeps each commit's files in a folder of that name."""
    return Path(_hub().hf_hub_download(name, "config.json", revision=revision, local_files_only=True)).parent.name
