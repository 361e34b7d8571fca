"""Chooses the column that holds the sentences."""

from collections.abc import Sequence

from reorder.errors import InputError

USUAL_NAMES = ("text", "sentence", "tokens", "sentences")
_LISTED = 20


def folded(name: str) -> str:
    return name.strip().strip("\ufeff").casefold()


def choose_column(file: str, columns: Sequence[str], textual: Sequence[str], wanted: str | None) -> str:
    """The column named `wanted`, or the one with a usual name, or the only one of the `textual` columns."""
    candidates = f"Its text columns are {_listed(textual)}" if textual else f"Its columns are {_listed(columns)}"
    if wanted is not None:
        named = [name for name in columns if name == wanted] or [n for n in columns if folded(n) == folded(wanted)]
        if not named:
            raise InputError(f"{file}: no column is named {wanted!r}. {candidates}; choose one with --column.")
        if named[0] not in textual:
            raise InputError(f"{file}: column {named[0]!r} does not hold text. {candidates}; choose one with --column.")
    else:
        named = [name for name in textual if folded(name) in USUAL_NAMES] or list(textual)
    if len(named) == 1:
        return named[0]
    if not named:
        raise InputError(f"{file}: no column holds text. {candidates}; give a file with sentences, or use --column.")
    if len(set(named)) == 1:
        raise InputError(f"{file}: {len(named)} columns are named {named[0]!r}. Rename all but one.")
    raise InputError(f"{file}: the sentences could be in any of {_listed(named)}. Choose one with --column.")


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(repr(name[:40]) for name in names[:_LISTED]) + more if names else "none"
