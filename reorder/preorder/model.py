"""A pre-ordering model: training it, its folder, and ordering sentences with it.

A folder holds only JSON, arrays and n-gram or CRF tables, so loading one runs none of its content.
"""

import hashlib
import json
import logging
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from reorder.corpus.aligned import MAX_ALIGNED_WORDS, SEPARATOR, AlignedSentence, read_aligned, split
from reorder.corpus.locations import Location, PathLike
from reorder.corpus.options import LinkOptions
from reorder.corpus.rows import Row, Skip
from reorder.corpus.tokens import is_undecoded
from reorder.errors import InputError, RunError, cause
from reorder.preorder.classes import WordClasses, induce_classes
from reorder.preorder.crf_tsp.method import CrfTsp
from reorder.preorder.distance.method import Distance, DistanceScorer
from reorder.preorder.method import MAX_PIECE_WORDS, Corpus, Example, Method, Order, Tagged, json_bytes
from reorder.preorder.pairs.method import Pairs
from reorder.preorder.smr.method import Smr
from reorder.preorder.word_graph import WordGraph
from reorder.solvers.base import MAX_NBEST
from reorder.solvers.lattice import Lattice
from reorder.specs import parse_spec
from reorder.version import __version__

log = logging.getLogger(__name__)
FORMAT_VERSION = 2
MANIFEST = "model.json"
METHODS: dict[str, type[Method]] = {method.name: method for method in (Pairs, Smr, CrfTsp, Distance)}
_HELD_OUT_SHARE, _MOST_HELD_OUT = 0.05, 1000
_BLOCK = 2048
Tokens = str | Sequence[str]


def tagged(tokens: Sequence[str], classes: WordClasses | None, factors: int) -> Tagged:
    """With 2 or 3 `factors`, a token is word|tag or word|tag|chunk."""
    words, columns = list(tokens), []
    if factors > 1 and tokens:
        parts = [token.rsplit("|", factors - 1) for token in tokens]
        if short := next((token for token, part in zip(tokens, parts, strict=True) if len(part) < factors), None):
            raise InputError(
                f"the token {short[:40]!r} is not {'|'.join(['word', 'tag', 'chunk'][:factors])}, as --factors "
                f"{factors} asks."
            )
        words, *columns = map(list, zip(*parts, strict=True))
    numbers = [classes.of(word) for word in words] if classes else []
    if not columns:
        return Tagged(words, numbers, list(map(str, numbers)), None)
    return Tagged(words, numbers, columns[0], columns[1] if factors > 2 else [""] * len(words))


def _pieces(words: int) -> list[slice]:
    count = -(-words // MAX_PIECE_WORDS)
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
        self.folder, self.manifest = folder, _manifest(folder)
        try:
            for name, digest in self.manifest["files"].items():
                if "/" in name or not (folder / name).exists() or (folder / name).digest() != digest:
                    raise InputError(f"{folder / name}: missing, or not as it was written. Copy the whole model again.")
            self.method = parse_spec(self.manifest["method"], METHODS, "method")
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
                f"{self.folder}: a {self.method.name} model, and only --method distance scores alignments."
            )
        return self.ranker

    def tokens(self, row: Row) -> list[str] | Skip:
        """A file's row as this model's input. Of `source ||| target`, it is the source."""
        if isinstance(row, Skip):
            return row
        tokens = split(row.replace("\n", " ").replace("\r", " "))
        tokens = tokens[: tokens.index(SEPARATOR)] if SEPARATOR in tokens else tokens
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
        listed = [_tokens(sentence) for sentence in sentences]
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
        if not 1 <= count <= MAX_NBEST:
            raise InputError(f"--nbest {count}: give a number from 1 to {MAX_NBEST:,}.")
        tokens, parts, features, nodes = _tokens(sentence), [Lattice.of_arcs([])], [], 0
        for piece in _pieces(len(tokens)):
            (source, target, label, cost), own = self.ranker.graph(
                tagged(tokens[piece], self.classes, self.factors), count
            )
            parts.append(Lattice(source + nodes, target + nodes, np.where(label < 0, label, label + piece.start), cost))
            features += [] if own is None else [own]
            nodes = parts[-1].final
        return WordGraph(
            Lattice(*map(np.concatenate, zip(*parts, strict=True))),
            tokens,
            np.concatenate(features) if features else None,
        )


def _tokens(sentence: Tokens) -> list[str]:
    return split(sentence) if isinstance(sentence, str) else list(sentence)


def _manifest(folder: Location) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read())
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


def train_preorderer(
    source: PathLike,
    target: PathLike | None,
    alignment: PathLike,
    out: PathLike,
    method: str = "pairs",
    *,
    classes: int = 200,
    factors: int = 1,
    seed: int = 1,
    overwrite: bool = False,
    **options: Any,
) -> Preorderer:
    """Learn from word-aligned files, write the model's folder `out`, and return the model.

    With no `target`, the source's lines are `source ||| target`. `options` are `links_from`, `reverse_links`,
    `possible` and `encoding`, as for the command.
    """
    chosen, folder = parse_spec(method, METHODS, "method"), Location.of(out)
    if not (2 <= classes <= 2000 and 1 <= factors <= 3 and seed >= 0):
        raise InputError("--classes must be from 2 to 2,000, --factors from 1 to 3, and --seed 0 or more.")
    chosen.check_installed()
    replaced = _replaced(folder, overwrite)
    sentences, words = list(read_aligned(source, target, alignment, LinkOptions.checked(options))), []
    for line, sentence in enumerate(sentences, 1):
        try:
            words.append(tagged(sentence.source, None, factors).words)
        except InputError as error:
            raise InputError(f"{source}, line {line}: {error}") from None
    if not (linked := sum(bool(sentence.links) for sentence in sentences)):
        raise InputError(
            f"{alignment}: no sentence has a link, so there is nothing to learn. `reorder preorder align` makes links."
        )
    log.info(
        f"Training {chosen} on {linked:,} sentences; {len(sentences) - linked:,} more have no links. "
        "First, word classes."
    )
    induced = induce_classes(words, classes)
    examples = list(examples_of(sentences, induced, factors))
    held = set(
        np.random.default_rng(seed)
        .permutation(len(examples))[: min(_MOST_HELD_OUT, int(_HELD_OUT_SHARE * len(examples)))]
        .tolist()
    )
    training = [example for at, example in enumerate(examples) if at not in held]
    files, figures = chosen.train(Corpus(training, [examples[at] for at in sorted(held)] or training), seed)
    files["classes.json"] = json_bytes(induced._asdict())
    manifest = {
        "preorder_format_version": FORMAT_VERSION,
        "version": __version__,
        "method": str(chosen),
        "classes": classes,
        "factors": factors,
        "seed": seed,
        "sentences": {"read": len(sentences), "without_links": len(sentences) - linked, "held_out": len(held)},
        "held_out": figures,
        "files": {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())},
    }
    try:
        for name, content in {**files, MANIFEST: json.dumps(manifest, indent=1).encode()}.items():
            (folder / name).write(content)
        for name in replaced - files.keys():
            (folder / name).remove()
    except OSError as error:
        raise RunError(
            f"{folder}: cannot be written: {cause(error)}. Free some space, or choose another --out."
        ) from None
    return Preorderer(folder)


def _replaced(folder: Location, overwrite: bool) -> set[str]:
    """The files of the model that is there. Refuses, before any training, a folder that cannot take a new one."""
    try:
        if (folder / MANIFEST).exists():
            if not overwrite:
                raise InputError(f"{folder} holds a model already. Give --overwrite to replace it, or another --out.")
            return {name for name in _manifest(folder).get("files", ()) if "/" not in name}
        if folder.exists() and (not folder.is_folder() or folder.files()):
            raise InputError(f"{folder} is neither a model nor an empty folder. Choose another --out.")
        (folder / MANIFEST).check_writable()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {cause(error)}. Choose another --out.") from None
    return set()
