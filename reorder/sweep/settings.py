"""A sweep's settings, declared once for the command line, job files and Python."""

import os
import shlex
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, field_validator, model_validator

from reorder.batch.job_files import with_job_file
from reorder.batch.options import RunOptions
from reorder.options import flag, is_unset
from reorder.ordering.options import BagOptions

if TYPE_CHECKING:
    from reorder.storage.locations import PathLike


class SweepSettings(RunOptions, BagOptions):
    inputs: list[str] = Field(min_length=1, description="Name sentence files, folders or globs, as paths or URIs.")
    lm: str | None = Field(
        default=None, min_length=1, description="An ARPA file or a KenLM binary. Only the solver neural needs none."
    )
    out: str = Field(min_length=1, description="The run folder to write.")
    solver: list[str] = Field(
        default=["paper"], min_length=1, description="A solver, such as dp, local:k=4,l=3 or exact. Repeat for more."
    )
    seeds: int = Field(default=5, ge=1, le=1000, description="Shuffle every sentence with the seeds 1 to this.")
    shuffle: str = Field(
        default="uniform", description="Any order, or window:size=4 for words that stay near their place."
    )
    input_column: str | None = Field(
        default=None, description="A column of your own disordered sentences, to use as the one shuffle."
    )
    min_words: int = Field(default=3, ge=1, description="Skip shorter sentences.")
    max_words: int = Field(default=9, ge=1, description="Skip longer sentences.")
    nbest: int | None = Field(
        default=None,
        ge=1,
        le=1000,
        exclude_if=is_unset,
        description="Also list each solver's N best orders, and count how often the reference is among them.",
    )
    details: bool = Field(default=True, description="Write every sentence, shuffle and order, besides the totals.")

    @field_validator("inputs", "solver", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        values = [value] if isinstance(value, str | os.PathLike) else value
        return [cls._path_as_text(one) for one in values] if isinstance(values, list | tuple) else values

    @field_validator("lm", "out", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @model_validator(mode="after")
    def _some_length_is_allowed(self) -> Self:
        if self.min_words > self.max_words:
            raise ValueError(f"--min-words {self.min_words} is above --max-words {self.max_words}; change one of them")
        return self

    @model_validator(mode="before")
    @classmethod
    def _own_inputs_are_one_shuffle(cls, values: Any) -> Any:
        if not values.get("input_column"):
            return values
        if values.get("shuffle", "uniform") != "uniform":
            raise ValueError("--input-column takes the place of --shuffle; give one of them")
        return {**values, "seeds": 1}

    def command(self) -> str:
        """The command that gives the same results."""
        words = ["reorder", "sweep", *self.inputs]
        chosen = self.model_dump(exclude_defaults=True, exclude={"inputs", *RunOptions.model_fields})
        for name in sorted(chosen, key=lambda name: name not in ("lm", "out")):
            value = chosen[name]
            if isinstance(value, bool):
                words.append(flag(name if value else f"no_{name}"))
                continue
            for one in value if isinstance(value, list) else [value]:
                words += flag(name), str(one)
        return shlex.join(words)


def sweep_settings(given: dict[str, Any], job: "PathLike | None" = None) -> SweepSettings:
    """The job file's options, overridden by those `given`."""
    return with_job_file(SweepSettings, given, job, {"input": "inputs", "solvers": "solver"})
