"""The options that say how to read and tokenise sentences, declared once for every command and for Python."""

import codecs
import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from reorder.errors import InputError

Format = Literal["parquet", "text", "csv", "tsv", "jsonl"]


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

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
            raise InputError(f"{place}unknown option {name!r}. {hint}")
        if first["type"] == "missing":
            raise InputError(f"{place}{flag(name)} is required. {cls.model_fields[name].description}")
        if first["type"] != "value_error":
            why += f", not {first['input']!r:.60}"
        raise InputError(f"{place}{flag(name)}: {why}." if name else f"{place}{why}.")


def flag(field: str) -> str:
    return "INPUT" if field == "inputs" else f"--{field.replace('_', '-')}"


def _known(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        b"a".decode(encoding, "ignore")  # Unlike a lookup, this refuses codecs that are not for text.
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding; try utf-8, utf-16 or cp1252") from None
    return codecs.lookup(encoding).name


Encoding = Annotated[
    str | None, AfterValidator(_known), Field(description="The files' encoding, such as cp1250, if not detected.")
]


class ReadOptions(Options):
    column: str | None = Field(
        default=None, description="The column that holds the sentences, if it is not text, sentence or tokens."
    )
    input_format: Format | None = Field(default=None, description="The files' format, where the name does not tell.")
    encoding: Encoding = None
    tokenize: Literal["whitespace", "ascii", "words"] = Field(
        default="whitespace",
        description="Split at any Unicode space, at ASCII spaces only, or raw prose into words and punctuation.",
    )
    lowercase: bool = Field(default=False, description="Lower-case every token.")
    drop_punctuation: bool = Field(default=False, description="Drop tokens that are only punctuation.")


class BagOptions(ReadOptions):
    """Reading for a search, which can keep phrases whole and has a choice of what to maximise."""

    phrases: bool = Field(default=False, description="Keep the words in [square brackets] together, in their order.")
    objective: Literal["sentence", "paper"] = Field(
        default="sentence",
        description="Score the whole sentence, or leave out the first word and </s> as the paper does.",
    )


class LinkOptions(Options):
    """How to read word-aligned text."""

    links_from: int = Field(default=0, ge=0, le=1, description="The number of a sentence's first word: 0, or 1.")
    reverse_links: bool = Field(default=False, description="The links are written target first.")
    possible: bool = Field(default=False, description="Use possible links (1p2) as well as sure ones (1-2).")
    encoding: Encoding = None
