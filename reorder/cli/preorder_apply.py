"""`reorder preorder apply`: a file or a pipe in this process, or with --out a whole corpus on Ray."""

import contextlib
import itertools
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from reorder.batch.options import RunOptions
from reorder.cli.flags import flags_of, given
from reorder.cli.graphs import GRAPH_PATHS, SymbolsFile, graph_writer
from reorder.cli.rows import file_or_standard_input, show_rows, the_one_file
from reorder.cli.terminal import show, watching
from reorder.corpus.options import ReadOptions
from reorder.corpus.rows import Skip
from reorder.errors import InputError
from reorder.preorder.options import CorpusOptions

if TYPE_CHECKING:
    from reorder.preorder.model import Preorderer

ModelFolder = Annotated[str, typer.Argument(metavar="MODEL_DIR", help="A folder from `preorder train`.")]
_TOKENISING = ("tokenize", "lowercase", "drop_punctuation")  # Positions must be those that the aligner counted.
_BLOCK = 2048


@flags_of(CorpusOptions, without=(*_TOKENISING, "gpus_per_worker"))
def apply(
    model: ModelFolder,
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Tokenised sentences; by default, standard input.")
    ] = None,
    format: Annotated[
        Literal["text", "order", "plf", "fst"], typer.Option(help="Words, positions from 0, or word graphs.")
    ] = "text",
    nbest: Annotated[int | None, typer.Option(metavar="N", help="Give the N best orders, with their scores.")] = None,
    symbols: SymbolsFile = None,
    alignment: Annotated[
        str | None, typer.Option(metavar="FILE", help="The sentences' links, to rewrite for the new order.")
    ] = None,
    alignment_out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Where to write the rewritten links.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Reorder files, folders or globs on Ray, into Parquet here.")
    ] = None,
    **options: Any,
) -> None:
    """Put source sentences in the target language's order."""
    from reorder.preorder.model import load_preorderer

    options = given(options)
    if out:
        if format != "text" or nbest or symbols or alignment or alignment_out:
            raise InputError(
                "With --out the words and the order both go to Parquet, and links come from --alignment-column. "
                "Leave out the other output options."
            )
        _on_ray(model, files or [], out, options)
        return
    only_on_ray = {*RunOptions.model_fields, "keep_column"} | (set() if alignment else {"alignment_column"})
    file = the_one_file(files, options.keys() & only_on_ray)
    gives_several_orders = nbest or format in ("plf", "fst")
    if bool(alignment) != bool(alignment_out) or (alignment and gives_several_orders):
        raise InputError("--alignment and --alignment-out go together, and with one order a line.")
    settings, loaded = CorpusOptions.checked(options), load_preorderer(model)
    lines = _Lines(file, settings, loaded)
    write: Any = show if sys.stdout.isatty() else print
    if graphs := graph_writer(format, symbols):
        for line, tokens in enumerate((tokens for block in lines for tokens in block), 1):
            write(graphs.text(loaded.graph(tokens, GRAPH_PATHS if nbest is None else nbest), line), flush=True)
        graphs.finish()
    elif nbest is not None:
        for index, tokens in enumerate(tokens for block in lines for tokens in block):
            for order, score in loaded.nbest(tokens, nbest):
                write(f"{index} ||| {_as_text(tokens, order, format)} ||| {score:z.6f}", flush=True)
    else:
        with _link_writer(alignment, alignment_out, settings, lines.name) as rewrite:
            for block in lines:
                for tokens, order in zip(block, loaded.orders(block), strict=True):
                    rewrite(tokens, order)
                    write(_as_text(tokens, order, format))
                sys.stdout.flush()


def _as_text(tokens: list[str], order: list[int], format: str) -> str:
    return " ".join(map(str, order) if format == "order" else (tokens[position] for position in order))


class _Lines:
    """Blocks of token lists. Output must stay in step with the corpus's other side, so a bad row stops the command."""

    def __init__(self, file: str | None, options: ReadOptions, model: "Preorderer") -> None:
        from reorder.corpus.reader import STANDARD_INPUT

        self._source, self._options, self._model = file_or_standard_input(file), options, model
        self.name = str(self._source or STANDARD_INPUT)

    def __iter__(self) -> Iterator[list[list[str]]]:
        from reorder.corpus.reader import read_rows
        from reorder.corpus.vetting import vet_columns
        from reorder.preorder.sources import has_targets

        line, is_bitext = 0, None
        for block in read_rows(self._source, self._options, vet=vet_columns):
            if is_bitext is None:
                is_bitext = has_targets(block, self.name, self._options)
            for start in range(0, len(block), _BLOCK):
                found: list[list[str]] = []
                for row in block[start : start + _BLOCK]:
                    line += 1
                    if isinstance(tokens := self._model.tokens(row, is_bitext), Skip):
                        yield found
                        raise InputError(f"{self.name}, line {line}: the row {tokens.advice}.")
                    found.append(tokens)
                yield found


@contextlib.contextmanager
def _link_writer(alignment: str | None, out: str | None, options: CorpusOptions, sentences: str) -> Iterator[Any]:
    """Gives a function that takes each sentence and its order in turn. The new file appears only if all goes well."""
    from reorder.alignment.cells import out_of_step
    from reorder.alignment.link_files import open_links
    from reorder.alignment.links import LowestPosition, moved_links, parse_links
    from reorder.storage.access import writing_to
    from reorder.storage.locations import Location

    if alignment is None or out is None:
        yield lambda tokens, order: None
        return
    links = open_links(Location.of(alignment), options, options.alignment_column)
    lowest, numbers = LowestPosition(), itertools.count(1)

    def rewrite(tokens: list[str], order: list[int]) -> None:
        number = next(numbers)
        if (written := links.take(tokens, None)) is None:
            raise out_of_step(links.file, sentences, number)
        if (moved := moved_links(written.text, order, options)) is None:
            raise InputError(
                f"{links.file}, line {written.number}: the row {Skip.BAD_LINKS.advice}. "
                f"Its source, line {number} of {sentences}, has {len(tokens)} words."
            )
        lowest.add(parse_links(written.text, options))
        stream.write(f"{moved}\n".encode())

    file = Location.of(out)
    with writing_to(file):
        file.check_writable()
    with writing_to(file), file.writing() as stream:
        yield rewrite
        links.finish(sentences)
    if not links.has_own_base:
        lowest.warn(links.file, options)


def _on_ray(model: str, inputs: list[str], out: str, options: dict[str, Any]) -> None:
    with watching() as watcher:
        from reorder.preorder.job import preorder_corpus

        record = preorder_corpus(model, inputs, out, progress=watcher, **options)
    show_rows(record, "reordered", out)
