"""A job file: a command's options as YAML."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from reorder.errors import InputError, cause
from reorder.options import Options, flag
from reorder.uris import without_secrets

if TYPE_CHECKING:
    from reorder.storage.locations import Location, PathLike

Kind = TypeVar("Kind", bound=Options)


def with_job_file(kind: type[Kind], given: dict[str, Any], job: "PathLike | None", aliases: Mapping[str, str]) -> Kind:
    """The job file's options, overridden by those `given`."""
    from reorder.storage.locations import Location

    file = Location.of(job) if job else None
    from_file = _read_job(kind, file, aliases) if file else {}
    for this, other in (("overwrite", "update"), ("update", "overwrite")):
        if given.get(this):
            from_file.pop(other, None)
    try:
        return kind.checked(from_file | given)
    except InputError as error:
        only_in_file = from_file.keys() - given.keys()
        if any(f"{flag(name)}:" in str(error) or f"option {name!r}" in str(error) for name in only_in_file):
            raise InputError(f"{file}: {error}") from None
        raise


def _read_job(kind: type[Options], job: "Location", aliases: Mapping[str, str]) -> dict[str, Any]:
    import yaml

    from reorder.corpus.lines import read_lines
    from reorder.storage.access import opened

    with opened(job) as stream:
        content = stream.read(1 << 24)
    text = "\n".join(line for block in read_lines([content], str(job), None, "save it as UTF-8") for line in block)
    try:
        node, values = yaml.compose(text, yaml.SafeLoader), yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        why = without_secrets(getattr(error, "problem", None) or cause(error))
        raise InputError(f"{job}{place}: not valid YAML ({why}). Indent with spaces, and quote a glob.") from None
    if node is None or not isinstance(values, dict):
        raise InputError(f"{job}: a job file is a mapping of options, such as `lm: model.klm`.")
    options: dict[str, Any] = {}
    for key, value_node in node.value:
        name, value = str(key.value).lstrip("-").replace("-", "_"), values.get(key.value)
        name = aliases.get(name, name)
        if name == "no_details" and isinstance(value, bool):
            name, value = "details", not value
        is_name = name in kind.model_fields and kind.model_fields[name].annotation in (str, str | None)
        if is_name and value is not None and isinstance(value_node, yaml.ScalarNode):
            value = value_node.value  # As written: YAML reads `no` as false, and 2026-01-02 as a date.
        if name in options:
            place = f"{job}, line {key.start_mark.line + 1}"
            raise InputError(f"{place}: {without_secrets(str(key.value))} is set twice. Keep one, or use a list.")
        options[name] = value
    return {name: value for name, value in options.items() if value is not None or name not in kind.model_fields}
