"""The options for training a translation system and for applying one."""

from typing import Annotated, Any, Literal

from pydantic import Field

from reorder.alignment.options import LinkOptions
from reorder.batch.options import RunOptions
from reorder.corpus.options import Encoding, Format, ReadOptions
from reorder.options import Options

DEFAULT_SYSTEM = "phrase:reordering=msd,preorder=pairs:epochs=auto,graph=20,rescore=200"
MAX_BEAM = 100_000
Beam = Annotated[
    int | None,
    Field(ge=1, le=MAX_BEAM, description="The hypotheses to try for each stack or span; by default, the system's own."),
]


class TuningOptions(Options):
    tuner: Literal["mert", "mira"] = Field(default="mira", description="How to fit the weights.")
    rounds: int = Field(default=10, ge=0, le=100, description="The most rounds of tuning; 0 keeps the usual weights.")
    beam: Beam = None
    seed: int = Field(default=1, ge=0, lt=2**31, description="The same seed and input give the same system.")
    workers: int | None = Field(default=None, ge=1, description="The most threads to use; by default, one a core.")


class TrainingOptions(TuningOptions, LinkOptions):
    tokenize: Literal["ascii", "words"] = Field(
        default="ascii", description="Split at ASCII spaces, or raw prose into words. `apply` then does the same."
    )
    lowercase: bool = Field(default=False, description="Lower-case every token. `apply` then does the same.")
    max_words: int = Field(default=80, ge=1, le=250, description="Leave out training pairs with a longer side.")
    max_ratio: float = Field(
        default=9, ge=1, description="Leave out training pairs with one side over this many times the other's length."
    )
    memory: float = Field(default=1, gt=0, lt=1e6, description="The GB of extracted phrases to hold before spilling.")
    dev_format: Literal["text", "plf"] = Field(
        default="text", description="With plf, --dev-source has lattices, and their weights are tuned too."
    )
    overwrite: bool = Field(default=False, description="Replace the system that the folder holds.")


class DecodingOptions(Options):
    beam: Beam = None
    input_weight: list[Annotated[float, Field(allow_inf_nan=False)]] = Field(
        default=[], description="The weight of a lattice's probabilities. Repeat for each that an arc has."
    )


class CorpusOptions(DecodingOptions, RunOptions):
    """For translating files. The system says how to tokenise them."""

    column: str | None = ReadOptions.model_fields["column"]  # type: ignore[assignment]
    input_format: Literal[Format, "plf"] | None = Field(  # type: ignore[valid-type]
        default=None, description="The files' format, where the name does not tell; plf is a lattice a line."
    )
    encoding: Encoding = None
    sheet: str | None = ReadOptions.model_fields["sheet"]  # type: ignore[assignment]
    keep_column: list[str] = Field(
        default=[], description="With --out: a text column to copy, such as the reference. Repeat for more."
    )

    @property
    def decoding(self) -> dict[str, Any]:
        return self.model_dump(include=set(DecodingOptions.model_fields))

    def are_lattices(self, system_expects_them: bool) -> bool:
        return self.input_format == "plf" or (system_expects_them and self.input_format is None)

    @property
    def reading(self) -> ReadOptions:
        """How to read the rows. Lattices are lines of text, unless they are in a column."""
        lattice_format = None if self.column else "text"
        input_format = lattice_format if self.input_format == "plf" else self.input_format
        return ReadOptions.checked(
            self.model_dump(include={"column", "encoding", "sheet"}) | {"input_format": input_format}
        )
