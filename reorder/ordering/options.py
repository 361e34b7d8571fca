"""The options of a search over bags."""

from typing import Literal

from pydantic import Field

from reorder.batch.options import RunOptions
from reorder.corpus.options import ReadOptions


class BagOptions(ReadOptions):
    """Reading for a search, which can keep phrases whole and has a choice of what to maximise."""

    phrases: bool = Field(default=False, description="Keep the words in [square brackets] together, in their order.")
    objective: Literal["sentence", "paper"] = Field(
        default="sentence",
        description="Score the whole sentence, or leave out the first word and </s> as the paper does.",
    )


class OrderOptions(BagOptions):
    separator: str | None = Field(
        default=None,
        min_length=1,
        description="What stands between pieces that stay whole; the answer is then prose. With the solver neural, "
        "/ | , and ; are found in each row. Give auto to find them for any solver, or none to turn that off.",
    )


class CorpusOptions(OrderOptions, RunOptions):
    keep_column: list[str] = Field(
        default=[], description="With --out: a text column to copy, such as the reference. Repeat for more."
    )
