"""`reorder translate apply`: a file or a pipe in this process, or with --out a whole corpus on Ray."""

import json
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from reorder.batch.options import RunOptions
from reorder.cli.flags import flags_of, given
from reorder.cli.graphs import GRAPH_PATHS, SymbolsFile, graph_writer
from reorder.cli.rows import file_or_standard_input, show_rows, the_one_file
from reorder.cli.terminal import show, watching
from reorder.corpus.rows import Row, Skip
from reorder.errors import InputError
from reorder.translate.options import CorpusOptions

if TYPE_CHECKING:
    from reorder.translate.translation import Translation
    from reorder.translate.translator import Translator

_ONLY_ON_RAY = {*RunOptions.model_fields, "keep_column"} - {"workers"}


@flags_of(CorpusOptions, without=("gpus_per_worker",))
def apply(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="A folder from `translate train`, or a moses.ini.")],
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Sentences; by default, standard input.")
    ] = None,
    format: Annotated[
        Literal["text", "jsonl", "plf", "fst"], typer.Option(help="Words, records with features, or word graphs.")
    ] = "text",
    nbest: Annotated[
        int | None, typer.Option(metavar="N", help="Give the N best translations, with features and scores.")
    ] = None,
    symbols: SymbolsFile = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Translate files, folders or globs on Ray, into Parquet here.")
    ] = None,
    **options: Any,
) -> None:
    """Translate sentences. The output has a line for each line, or each row of a table."""
    from reorder.checks import whole_number
    from reorder.search.lattice import MAX_NBEST
    from reorder.translate.loading import load_translator

    options = given(options)
    if out:
        if format != "text" or nbest is not None or symbols:
            raise InputError("With --out the best translation goes to Parquet. Leave out the other output options.")
        _on_ray(system, files or [], out, options)
        return
    file = the_one_file(files, options.keys() & _ONLY_ON_RAY)
    if nbest is not None:
        whole_number("--nbest", nbest, 1, MAX_NBEST)
    settings, graphs = CorpusOptions.checked(options), graph_writer(format, symbols)
    translator = load_translator(system, **settings.decoding)
    plf = settings.are_lattices(translator.expects_lattices)
    write: Any = show if sys.stdout.isatty() else print

    if graphs:
        for line, graph in _each(
            translator, file, settings, lambda row: translator.graph(row, nbest or GRAPH_PATHS, plf=plf)
        ):
            write(graphs.text(graph, line), flush=True)
        graphs.finish()
        return
    for line, found in _each(translator, file, settings, lambda row: translator.nbest(row, nbest or 1, plf=plf)):
        if format == "jsonl":
            record = _record(found[0]) | ({"nbest": list(map(_record, found))} if nbest else {})
            write(json.dumps(record, ensure_ascii=False), flush=True)
        else:
            write("\n".join(_nbest_line(line - 1, one) for one in found) if nbest else found[0].hypothesis, flush=True)


def _each(
    translator: "Translator", file: str | None, options: CorpusOptions, work: Callable[[str], Any]
) -> Iterator[tuple[int, Any]]:
    """Each line's number and result. Output must stay in step with the input, so a bad row stops the command."""
    from reorder.corpus.reader import STANDARD_INPUT, read_rows
    from reorder.corpus.vetting import vet_sentences_or_lattices
    from reorder.threads import in_threads
    from reorder.translate.coverage import warn_of_unknown_words

    source = file_or_standard_input(file)

    def one(numbered: tuple[int, Row]) -> tuple[int, Any]:
        line, row = numbered
        try:
            if isinstance(row, Skip) and row not in (Skip.NULL, Skip.EMPTY):
                raise InputError(f"the row {row.advice}.")
            return line, work(row if isinstance(row, str) else "")
        except InputError as error:
            raise InputError(f"{source or STANDARD_INPUT}, line {line}: {error}") from None

    done = 0
    # A pipe's block is what has arrived, so no answer waits.
    for block in read_rows(source, options.reading, vet=vet_sentences_or_lattices):
        rows = block[:]
        if not done and options.input_format != "plf":
            warn_of_unknown_words(translator, rows)
        yield from in_threads(one, enumerate(rows, done + 1), options.workers)
        done += len(rows)


def _record(translation: "Translation") -> dict[str, Any]:
    return translation._asdict() | {"pieces": [piece._asdict() for piece in translation.pieces]}


def _nbest_line(index: int, translation: "Translation") -> str:
    """As Moses writes it, without the price of copied words among the features."""
    features = (
        f"{name}= {' '.join(f'{value:z.6g}' for value in values)}"
        for name, values in translation.features.items()
        if not name.startswith("UnknownWordPenalty")
    )
    words = translation.hypothesis.replace("|||", "&#124;" * 3)
    return f"{index} ||| {words} ||| {' '.join(features)} ||| {translation.score:z.7g}"


def _on_ray(system: str, inputs: list[str], out: str, options: dict[str, Any]) -> None:
    with watching() as watcher:
        from reorder.translate.job import translate_corpus

        record = translate_corpus(system, inputs, out, progress=watcher, **options)
    show_rows(record, "translated", out)
