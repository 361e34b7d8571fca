"""Things that users name as `name` or `name:key=value,...`: solvers, shuffles and pre-ordering methods."""

import difflib
import re
from collections.abc import Mapping
from typing import ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from reorder.errors import InputError
from reorder.uris import holds_secret, shown_value, without_secrets


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=())

    name: ClassVar[str]
    always_shown: ClassVar[tuple[str, ...]] = ()  # Settings that the spec shows even at their defaults.

    @classmethod
    def settings(cls) -> dict[str, object]:
        """Each setting's name as users write it, and its default."""
        return {field.alias or name: field.default for name, field in cls.model_fields.items()}

    def __str__(self) -> str:
        values = self.model_dump(by_alias=True)
        settings = [
            f"{key}={_as_text(values[key])}"
            for key, default in self.settings().items()
            if key in self.always_shown or values[key] != default
        ]
        return f"{self.name}:{','.join(settings)}" if settings else self.name


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


Kind = TypeVar("Kind", bound=Spec)


def parse_spec(spec: str, kinds: Mapping[str, type[Kind]], noun: str) -> Kind:
    if not isinstance(spec, str):
        raise InputError(f"Name the {noun} with a string, not {shown_value(spec)}. The {noun}s are {', '.join(kinds)}.")
    if holds_secret(spec):
        raise InputError(
            f"{noun.capitalize()} {without_secrets(spec)!r}: this is a name in results and records, so its URI cannot "
            "hold a secret. Put the credentials in the environment, as AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    name, _, settings = (part.strip() for part in spec.partition(":"))
    if name not in kinds:
        close = difflib.get_close_matches(name.lower(), kinds, 1)
        hint = f"Did you mean {close[0]}? " if close else ""
        if re.match(r"\w+[, ]+[a-z]+\b(?!=)", spec):
            hint = f"Give --{noun} once for each. "
        raise InputError(f"Unknown {noun} {spec!r}. {hint}The {noun}s are {', '.join(kinds)}.")
    kind, place = kinds[name], f"{noun.capitalize()} {spec!r}"
    takes = f"{name} takes {', '.join(kind.settings()) or 'no settings'}"
    values: dict[str, str] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or key not in kind.settings() or key in values:
            raise InputError(f"{place}: cannot use {setting!r}. {takes}; write each once, as key=value.")
        values[key] = value
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        why = first["msg"].removeprefix("Value error, ").replace("Input", "it").replace("Field", "it is")
        raise InputError(f"{place}: {''.join(f'{key}: ' for key in first['loc'])}{why}. {takes}.") from None
