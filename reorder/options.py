"""The base of all options. Each is declared once, for the command line, job files and Python."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from reorder.errors import InputError
from reorder.uris import shown_value


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    @classmethod
    def checked(cls, values: Mapping[str, Any], place: str = "") -> Self:
        """The options, or an `InputError` for the first one that is wrong."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        name = str(first["loc"][0]) if first["loc"] else ""
        why = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if first["type"] == "extra_forbidden":
            known = [field.replace("_", "-") for field in cls.model_fields]
            close = difflib.get_close_matches(name.replace("_", "-"), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(known)}."
            raise InputError(f"{place}unknown option {shown_value(name)}. {hint}")
        if first["type"] == "missing":
            raise InputError(f"{place}{flag(name)} is required. {cls.model_fields[name].description}")
        if first["type"] != "value_error":
            why += f", not {shown_value(first['input'])}"
        raise InputError(f"{place}{flag(name)}: {why}." if name else f"{place}{why}.")


def flag(field: str) -> str:
    return "INPUT" if field == "inputs" else f"--{field.replace('_', '-')}"


def is_unset(value: object) -> bool:
    """For `Field(exclude_if=...)`: such an option enters a run's signature only when it is set."""
    return value is None
