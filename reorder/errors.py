"""The errors that a user can act on. Each message gives the place, the cause and the remedy."""

import os


class ReorderError(Exception):
    """The base of every error that reorder raises on purpose."""


class InputError(ReorderError, ValueError):
    """A file, a model or an option cannot be used as given. The command exits 2."""


class RunError(ReorderError, RuntimeError):
    """Work began and could not finish. The command exits 1."""


def cause(error: BaseException) -> str:
    """The readable part of a library's exception, on one line."""
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    lines = str(error).strip().splitlines()
    return lines[0].rstrip(".") if lines else type(error).__name__
