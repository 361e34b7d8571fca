"""The handle on an n-gram model: finds its form, maps it through KenLM, and answers for words and sentences."""

import functools
import logging
import os
import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import kenlm
import numpy as np

from reorder.corpus.locations import Location, PathLike
from reorder.corpus.reader import opened
from reorder.corpus.sentences import Spellings
from reorder.corpus.tokens import END
from reorder.errors import InputError, cause
from reorder.jit import Floats, Ints
from reorder.lm import cache, probing
from reorder.lm.binary import HEADER_BYTES, SIGNATURE, Header

log = logging.getLogger(__name__)


class ModelInfo(NamedTuple):
    name: str
    form: str  # "ARPA", or one of KenLM's binary forms.
    order: int
    counts: tuple[int, ...]  # The n-grams of each order, from unigrams.
    size: int  # Of the file as given, in bytes.


class Model:
    """An n-gram language model, as `load_model` returns it. Its memory is shared with every process that maps it."""

    def __init__(self, source: Location, copy: Location, binary: Path, digest: str | None) -> None:
        self._source, self._copy, self._digest = source, copy, digest
        with binary.open("rb") as stream:
            header = Header.from_bytes(stream.read(HEADER_BYTES), str(source))
        form = header.form if str(binary) == copy.path else "ARPA"
        self.info = ModelInfo(str(source), form, len(header.counts), header.counts, copy.size())
        self.binary_path = binary
        if header.form == "probing" and binary.stat().st_size < header.tables()[-1].end:
            raise InputError(f"{source}: a truncated KenLM binary. {self._remedy}")
        self._kenlm = self._open()
        self.tables = probing.map_tables(binary, header) if header.form == "probing" else None
        if self.tables is not None and not self._agrees(self.tables, header):
            log.warning(f"{source}: KenLM reads this model differently than expected, so the slower route is used.")
            self.tables = None

    def __repr__(self) -> str:
        return f"<Model {self.info.name}: order {self.order}, {self.info.form}>"

    def __reduce__(self) -> tuple[object, ...]:
        return open_model, (self._source, self.digest)

    def __contains__(self, word: str) -> bool:
        return word in self._kenlm

    @property
    def order(self) -> int:
        return self.info.order

    @property
    def location(self) -> Location:
        return self._source

    @functools.cached_property
    def digest(self) -> str:
        """The SHA-256 of the file as given."""
        return self._digest or self._copy.digest()

    def score(self, words: str | Sequence[str]) -> float:
        """The log10 probability of a whole sentence, between <s> and </s>."""
        total, state = 0.0, self.start()
        for word in (*(words.split() if isinstance(words, str) else words), END):
            score, state = self.step(state, word)
            total += score
        return total

    def start(self) -> Hashable:
        """The state after <s>."""
        state = kenlm.State()
        self._kenlm.BeginSentenceWrite(state)
        return state

    def step(self, state: Hashable, word: str) -> tuple[float, Hashable]:
        """The word's log10 probability, and the state after it."""
        after = kenlm.State()
        return self._kenlm.BaseScore(state, word, after), after

    def word_ids(self, words: Sequence[str]) -> Ints:
        """0 for an unknown word. Other ids differ from each other, and mean something only within one call."""
        if self.tables is not None:
            return probing.word_ids(self.tables, Spellings.of(words))
        return np.array([at * (word in self._kenlm) for at, word in enumerate(words, 1)], np.int64)

    def restrict(self, words: Sequence[str], counts: Sequence[int], max_states: int) -> tuple[Floats, Ints] | None:
        """What `probing.restrict` finds, asked of KenLM's binding, which reads every form.

        Gives log10 P and the next state (-1 if the bag cannot allow the step), each [state, word] with </s> last.
        """
        empty, start = kenlm.State(), kenlm.State()
        self._kenlm.NullContextWrite(empty)
        self._kenlm.BeginSentenceWrite(start)
        # Breadth first from the empty context, a state is first reached by exactly the words that it holds.
        queue = [(empty, list(counts)), (start, list(counts))]
        number = {empty: probing.EMPTY, start: probing.START}
        score, spellings = self._kenlm.BaseScore, list(enumerate(words))
        scores: list[float] = []
        following: list[int] = []
        after = kenlm.State()
        for state, left in queue:
            for column, word in spellings:
                if not left[column]:
                    scores.append(0.0)
                    following.append(-1)
                    continue
                scores.append(score(state, word, after))
                found = number.get(after)
                if found is None:
                    found = number[after] = len(queue)
                    queue.append((after, [*left[:column], left[column] - 1, *left[column + 1 :]]))
                    after = kenlm.State()
                following.append(found)
            scores.append(score(state, END, after))
            following.append(0)
            if len(queue) > max_states:
                return None
        shape = (len(queue), len(words) + 1)
        return np.array(scores, np.float32).reshape(shape), np.array(following, np.int32).reshape(shape)

    @property
    def _remedy(self) -> str:
        if self.info.form == "ARPA":
            return f"Remove its compiled copy, {self.binary_path}, and it is compiled again."
        return "Copy or download it again, or compile it again from its ARPA file."

    def _open(self) -> kenlm.Model:
        config = kenlm.Config()
        config.show_progress = False
        config.load_method = kenlm.LoadMethod.POPULATE_OR_LAZY
        try:
            return kenlm.Model(os.fsencode(self.binary_path), config)
        except (OSError, UnicodeDecodeError) as error:
            short = re.search(r"has size \d+ but|End of file", str(error))
            what = "a truncated KenLM binary" if short else "a damaged KenLM binary, or one from another version"
            raise InputError(f"{self._source}: {what}. {self._remedy}") from None

    def _agrees(self, tables: probing.Tables, header: Header) -> bool:
        """Whether our reading of the tables gives KenLM's scores and states, on the model's own first words."""
        with self.binary_path.open("rb") as stream:
            stream.seek(header.tables()[-1].end)
            spelt = stream.read(4096).decode(errors="ignore").split("\0")[:-1]
        known = [word for word in spelt if word in self and word not in ("<s>", END)]
        words = [*dict.fromkeys(known[:7] + known[7::40][:4]), "<unk>"]
        expected = self.restrict(words, [2] * len(words), 1 << 16)
        found = probing.restrict_one(tables, self.word_ids(words), np.full(len(words), 2), 1 << 16)
        if expected is None or found is None:
            return expected is found
        allowed = expected[1] >= 0
        return np.array_equal(found[1], expected[1]) and np.array_equal(found[0][allowed], expected[0][allowed])


def load_model(path: PathLike) -> Model:
    """Open an ARPA file, plain or compressed, or a KenLM binary, from a path or a URI.

    An ARPA file is compiled once into the cache (`REORDER_CACHE`, or else `~/.cache/reorder`).
    Raises `InputError` if the file is missing or is not a usable model.
    """
    return open_model(Location.of(path))


def open_model(source: Location, digest: str | None = None) -> Model:
    """With a `digest`, only the model with that content is accepted."""
    try:
        if source.is_folder() or not source.exists():
            what = "this is a folder, not a model" if source.is_folder() else "no such model file"
            raise InputError(f"{source}: {what}. Give an ARPA or KenLM binary file; `reorder lm train` makes one.")
        if source.is_pipe():
            raise InputError(f"{source}: a model cannot come from a pipe. Give the file; it may be compressed.")
        copy, digest = (source, digest) if source.is_local else cache.fetched(source, digest)
        with opened(copy) as stream:
            is_binary = stream.read(len(SIGNATURE)) == SIGNATURE
        if source.is_local and digest:
            cache.check_digest(source, source.digest(), digest)
        if is_binary:
            return Model(source, copy, Path(copy.path), digest)
        digest = digest or copy.digest()
        return Model(source, copy, cache.compiled(copy, digest), digest)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {cause(error)}. Check the path and its rights.") from None
