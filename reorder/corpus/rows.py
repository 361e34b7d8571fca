"""What every reader yields: blocks of rows, each a text or the reason that there is none."""

import enum
from collections.abc import Iterable, Iterator
from typing import Protocol

MAX_ROW_CHARACTERS = 1_000_000
SAMPLE_ROWS = 1000  # A file's form is decided from this many rows at its top.
BLOCK_ROWS, BLOCK_CHARACTERS = 4096, 1 << 20


class Skip(enum.Enum):
    """Why a row is not evaluated. The values appear in run folders."""

    NULL = "null"
    EMPTY = "empty"
    TOO_SHORT = "too_short"
    TOO_LONG = "too_long"
    RESERVED_TOKEN = "reserved_token"
    NUL_CHARACTER = "nul_character"
    BAD_ENCODING = "bad_encoding"
    MALFORMED_ROW = "malformed_row"
    REPEATED_HEADER = "repeated_header"
    BAD_PHRASE = "bad_phrase"
    OTHER_WORDS = "other_words"
    BAD_LINKS = "bad_links"
    BAD_SEPARATOR = "bad_separator"
    BAD_FACTORS = "bad_factors"
    TOO_MANY_STATES = "too_many_states"
    BAD_LATTICE = "bad_lattice"
    PAST_CONTEXT = "past_context"

    @property
    def advice(self) -> str:
        """The cause and the remedy, worded to follow "the row". It names an option only if every command
        that can meet the reason has it.
        """
        return _ADVICE[self]


_ADVICE = {
    Skip.NULL: "has no value; check --column",
    Skip.EMPTY: "has no words",
    Skip.TOO_SHORT: "has fewer words than --min-words",
    Skip.TOO_LONG: "has more words than the limit; split it into sentences",
    Skip.RESERVED_TOKEN: "has <s> or </s> inside the sentence; put one sentence in each row",
    Skip.NUL_CHARACTER: "has a NUL character; remove it, or give --encoding if the file is in UTF-16",
    Skip.BAD_ENCODING: "has bytes that are not valid in the file's encoding; mend it, or give --encoding",
    Skip.MALFORMED_ROW: "does not have the fields of the other rows; check its quotes and separators",
    Skip.REPEATED_HEADER: "repeats the header, as when tables are joined; remove it",
    Skip.BAD_PHRASE: r"has an unpaired or nested bracket; write \[ and \] for brackets that are text",
    Skip.OTHER_WORDS: "does not have the same words in --input-column as in its reference",
    Skip.BAD_LINKS: "has links that do not fit its source; check --links-from and --reverse-links",
    Skip.BAD_SEPARATOR: "has more than one |||, in a file of `source ||| target` lines; leave one",
    Skip.BAD_FACTORS: "has a token without the word|tag factors that the model was trained with",
    Skip.TOO_MANY_STATES: "reaches too many states of the model; shorten it, or use a model of lower order",
    Skip.PAST_CONTEXT: "has more tokens than the neural model's context holds; shorten it",
    Skip.BAD_LATTICE: "is a lattice that cannot be used, or needs --input-format plf; without --out you are told why",
}

Row = str | Skip


class Items(str):
    """A row that the file holds as a list. As text, it is the items with spaces between them."""

    items: list[str]

    @classmethod
    def of(cls, items: list[str]) -> "Items":
        row = cls(" ".join(items))
        row.items = items
        return row


class Block(Protocol):
    """Consecutive rows. A list is one; a reader may also put off converting rows until they are sliced."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> list[Row]: ...


Batch = dict[str, Block]  # The same rows of each chosen column, by the option that names the column.
ONLY_COLUMN = ""  # A batch's key in a format that has no columns.


def in_batches(rows: Iterable[Row]) -> Iterator[Batch]:
    """For a format that has no columns."""
    block: list[Row] = []
    size = 0
    for row in rows:
        block.append(row)
        size += len(row) if isinstance(row, str) else 0
        if len(block) == BLOCK_ROWS or size > BLOCK_CHARACTERS:
            yield {ONLY_COLUMN: block}
            block, size = [], 0
    if block:
        yield {ONLY_COLUMN: block}
