"""The options that every job on Ray has."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from reorder.options import Options

_LEAST_GPUS = 0.0001  # Ray's smallest step.


class RunOptions(Options):
    """Where a sharded job runs, and what it does with a folder that is already there."""

    workers: int | None = Field(default=None, ge=1, description="The most workers to use; by default, one a core.")
    address: str | None = Field(
        default=None,
        description="A Ray cluster to join, as HOST:6379, auto or ray://HOST:10001; by default RAY_ADDRESS, "
        "or else a private Ray on this machine.",
    )
    gpus_per_worker: float | None = Field(
        default=None,
        ge=0,
        allow_inf_nan=False,
        description="GPUs for each worker, such as 1, 0.25 or 0; by default 1 for a neural model, if there is any.",
    )
    shard_rows: int | None = Field(
        default=None, ge=1, description="Rows in a shard; by default, about a second's work."
    )
    overwrite: bool = Field(default=False, description="Remove the run that the folder holds, and start afresh.")
    update: bool = Field(default=False, description="Bring the folder up to date, computing only what changed.")

    @field_validator("gpus_per_worker")
    @classmethod
    def _ray_can_share_it(cls, gpus: float | None) -> float | None:
        if gpus and (gpus < _LEAST_GPUS or (gpus > 1 and not gpus.is_integer())):
            raise ValueError(f"give a whole number, or a fraction of one GPU from {_LEAST_GPUS}, not {gpus:g}")
        return gpus

    @model_validator(mode="after")
    def _one_way_with_a_folder(self) -> Self:
        if self.overwrite and self.update:
            raise ValueError("--overwrite starts afresh and --update keeps what it can; give one of them")
        return self
