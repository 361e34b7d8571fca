"""Says what a run's results depend on, and how two runs differ in that."""

from collections.abc import Mapping, Sequence
from typing import Any

from reorder.batch.plan import Survey, fingerprint

Signature = Mapping[str, Any]
_SHOWN = 3


def _inputs_signature(files: Sequence[Survey]) -> dict[str, Any]:
    """Content alone, so that it is the same wherever the files lie."""
    rows = sum(sum(file.group_rows) for file in files)
    return {"files": len(files), "rows": rows, "sha256": fingerprint(sorted(file.sha256 for file in files))}


def signature_of(method: Mapping[str, Any], files: Sequence[Survey]) -> dict[str, Any]:
    """A job that has a model gives its SHA-256 as `model`, which comes first."""
    model = {"model": method["model"]} if "model" in method else {}
    return {**model, "inputs": _inputs_signature(files), **method}


def signature_text(signature: Signature) -> str:
    """One line, in the manner of sacreBLEU's. Options that are not set are left out."""
    shown = {**signature, "inputs": signature["inputs"]["sha256"][:12]}
    if shown.get("model"):
        shown["model"] = shown["model"][:12]
    return "|".join(f"{name}:{_as_text(value, '+')}" for name, value in shown.items() if value)


def differences(before: Signature, after: Signature) -> list[str]:
    found = []
    for name in dict.fromkeys([*before, *after]):
        old, new = before.get(name) or None, after.get(name) or None
        if old == new:
            continue
        if name == "model":
            old, new = (digest and f"SHA-256 {digest[:12]}" for digest in (old, new))
        elif name == "inputs":
            old, new = (
                f"{one['rows']:,} rows in {one['files']:,} files ({one['sha256'][:12]})"
                for one in (before[name], after[name])
            )
        elif isinstance(old, list) and isinstance(new, list) and set(old) != set(new):
            found += [f"{name}: {change}" for change in _changes(dict.fromkeys(old), dict.fromkeys(new))]
            continue
        found.append(f"{name.replace('_', '-')}: {_as_text(old, ' ')}, now {_as_text(new, ' ')}")
    return found


def file_differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """From two records' `files`."""
    old, new = ({name: file["sha256"] for name, file in files.items()} for files in (before, after))
    return [f"inputs: {change}" for change in _changes(old, new)]


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    kinds = {
        "added": [name for name in after if name not in before],
        "removed": [name for name in before if name not in after],
        "changed": [name for name in after if name in before and before[name] != after[name]],
    }
    return [
        f"{kind} {' '.join(names[:_SHOWN])}" + (f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else "")
        for kind, names in kinds.items()
        if names
    ]


def _as_text(value: Any, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(map(str, value))
    if value is None:
        return "off"
    return "on" if value is True else str(value)
