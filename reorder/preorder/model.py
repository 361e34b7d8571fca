"""A pre-ordering model: its folder, and ordering sentences with it.

A folder holds only JSON, arrays and n-gram or CRF tables, so loading one runs none of its content.
"""

import hashlib
import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from reorder.alignment.cells import split
from reorder.alignment.classes import WordClasses
from reorder.alignment.links import MAX_ALIGNED_WORDS, AlignedSentence
from reorder.checks import several, token_list, whole_number
from reorder.corpus.rows import Row, Skip
from reorder.corpus.separator import fields, is_pair
from reorder.corpus.tokens import is_undecoded
from reorder.errors import InputError, cause
from reorder.jit import Floats
from reorder.preorder.distance.scorer import DistanceScorer
from reorder.preorder.method import MAX_PIECE_WORDS, Example, Order, Tagged
from reorder.preorder.registry import parse_method
from reorder.search.lattice import EPSILON, MAX_NBEST, Lattice
from reorder.search.word_graph import WordGraph
from reorder.storage.access import reading
from reorder.storage.locations import Location, PathLike
from reorder.storage.serialising import json_bytes

FORMAT_VERSION = 2
MANIFEST = "model.json"
_BLOCK = 2048
Tokens = str | Sequence[str]


def tagged(tokens: Sequence[str], classes: WordClasses | None, factors: int) -> Tagged:
    """With 2 or 3 `factors`, a token is word|tag or word|tag|chunk."""
    words, columns = list(tokens), []
    if factors > 1 and tokens:
        parts = [token.rsplit("|", factors - 1) for token in tokens]
        if short := next((token for token, part in zip(tokens, parts, strict=True) if len(part) < factors), None):
            raise InputError(
                f"the token {short[:40]!r} is not {'|'.join(['word', 'tag', 'chunk'][:factors])}, as in a model of "
                f"`reorder preorder train --factors {factors}`."
            )
        words, *columns = map(list, zip(*parts, strict=True))
    numbers = [classes.of(word) for word in words] if classes else []
    if not columns:
        return Tagged(words, numbers, list(map(str, numbers)), None)
    return Tagged(words, numbers, columns[0], columns[1] if factors > 2 else [""] * len(words))


def _pieces(words: int) -> list[slice]:
    count = math.ceil(words / MAX_PIECE_WORDS)
    return [slice(words * at // count, words * (at + 1) // count) for at in range(count)]


def examples_of(sentences: Iterable[AlignedSentence], classes: WordClasses, factors: int) -> Iterator[Example]:
    """The pieces that have links."""
    for sentence in sentences:
        for piece in _pieces(len(sentence.source)):
            if links := [(i - piece.start, j) for i, j in sentence.links if piece.start <= i < piece.stop]:
                yield Example(tagged(sentence.source[piece], classes, factors), sentence.target or [], links)


class Preorderer:
    """A trained model, as `load_preorderer` returns it. A sentence is a list of tokens, or a string split at spaces."""

    def __init__(self, folder: Location) -> None:
        self.folder, self.manifest = folder, read_manifest(folder)
        try:
            for name, digest in self.manifest["files"].items():
                if "/" in name or not (folder / name).exists() or (folder / name).digest() != digest:
                    raise InputError(f"{folder / name}: missing, or not as it was written. Copy the whole model again.")
            self.method = parse_method(self.manifest["method"])
            self.factors = int(self.manifest["factors"])
            self.classes = WordClasses(**json.loads((folder / "classes.json").read()))
            self.ranker = self.method.load(folder)
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError, AttributeError, zipfile.BadZipFile) as error:
            raise InputError(f"{folder}: a damaged model ({cause(error)}). Copy it again, or train it again.") from None

    def __repr__(self) -> str:
        return f"<Preorderer {self.folder}: {self.method}>"

    @property
    def digest(self) -> str:
        return hashlib.sha256(json_bytes([self.manifest[key] for key in ("method", "factors", "files")])).hexdigest()

    @property
    def scorer(self) -> DistanceScorer:
        """A `distance` model's scorer of aligned sentences and of rule applications."""
        if not isinstance(self.ranker, DistanceScorer):
            raise InputError(
                f"{self.folder}: a {self.method.name} model, "
                "which does not score alignments. `reorder preorder train --method distance` makes one that does."
            )
        return self.ranker

    def tokens(self, row: Row, bitext: bool | None = None) -> list[str] | Skip:
        """A file's row as this model's input. Of `source ||| target`, it is the source.

        `bitext` says whether the file's rows have that form; if not, ||| is a token. By default this row decides.
        """
        if isinstance(row, Skip):
            return row
        if not isinstance(row, str):
            raise InputError(f"A row is a string, not {row!r:.60}.")
        row = row.replace("\n", " ").replace("\r", " ")
        parts = [row] if bitext is False else fields(row)
        if bitext and len(parts) > 1 and not is_pair(parts):
            return Skip.BAD_SEPARATOR
        tokens = split(parts[0] if is_pair(parts) else row)
        if len(tokens) > MAX_ALIGNED_WORDS:
            return Skip.TOO_LONG
        if self.factors > 1 and any(token.count("|") < self.factors - 1 for token in tokens):
            return Skip.BAD_FACTORS
        return Skip.BAD_ENCODING if is_undecoded(row) else tokens

    def order(self, sentence: Tokens) -> Order:
        """The source's positions, from 0, in their new order."""
        return self.orders([sentence])[0]

    def orders(self, sentences: Iterable[Tokens]) -> list[Order]:
        """The order of each sentence. Far faster than `order` in a loop."""
        listed = [_tokens(sentence) for sentence in several("sentences", sentences, "sentences")]
        pieces = [(at, piece) for at, tokens in enumerate(listed) for piece in _pieces(len(tokens))]
        orders: list[Order] = [[] for _ in listed]
        for start in range(0, len(pieces), _BLOCK):
            block = pieces[start : start + _BLOCK]
            found = self.ranker.orders([tagged(listed[at][piece], self.classes, self.factors) for at, piece in block])
            for (at, piece), order in zip(block, found, strict=True):
                orders[at] += [piece.start + position for position in order]
        return orders

    def apply(self, sentence: Tokens) -> list[str]:
        """The tokens in their new order."""
        tokens = _tokens(sentence)
        return [tokens[position] for position in self.order(tokens)]

    def nbest(self, sentence: Tokens, count: int) -> list[tuple[Order, float]]:
        """Up to `count` distinct orders, best first, each with the log10 of its weight in the word graph."""
        return [(list(order), 0.0 - cost) for order, cost in self.graph(sentence, count).lattice.paths(count)]

    def graph(self, sentence: Tokens, count: int = 100) -> WordGraph:
        """A word graph that holds the `count` best orders."""
        count = whole_number("--nbest", count, 1, MAX_NBEST)
        tokens = _tokens(sentence)
        parts = [Lattice.of_arcs([])]
        features: list[Floats] = [] if tokens else [np.zeros((0, self.ranker.graph_features))]
        for piece in _pieces(len(tokens)):
            lattice, own_features = self.ranker.graph(tagged(tokens[piece], self.classes, self.factors), count)
            first_node = parts[-1].final
            positions = np.where(lattice.label == EPSILON, EPSILON, lattice.label + piece.start)
            parts.append(Lattice(lattice.source + first_node, lattice.target + first_node, positions, lattice.cost))
            if own_features is not None:
                features.append(own_features)
        joined = Lattice(*map(np.concatenate, zip(*parts, strict=True)))
        return WordGraph(joined, tokens, np.concatenate(features) if features else None)


def _tokens(sentence: Tokens) -> list[str]:
    return split(sentence) if isinstance(sentence, str) else token_list("The sentence", sentence)


def read_manifest(folder: Location) -> dict[str, Any]:
    with reading(folder):
        is_there = (folder / MANIFEST).exists()
    try:
        manifest = json.loads((folder / MANIFEST).read()) if is_there else {}
        version = manifest["preorder_format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: not a pre-ordering model: it has no usable {MANIFEST}. `reorder preorder train` makes one."
        ) from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder}: a model of format {version}, and this reorder knows formats 1 to {FORMAT_VERSION}. "
            "Upgrade reorder."
        )
    return dict(manifest)


def load_preorderer(path: PathLike) -> Preorderer:
    """Open a model's folder, from a path or a URI. Raises `InputError` if it is not a whole model."""
    return Preorderer(Location.of(path))
