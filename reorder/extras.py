"""Imports a package of an optional extra, or says how to install it."""

import importlib
from typing import Any

from reorder.errors import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the extra `{extra}`, which is not installed ({error}). "
            f"In a checkout of reorder, run `pip install '.[{extra}]'`."
        ) from None
