"""`reorder order`."""

import json
import sys
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from reorder.cli.flags import flags_of, given
from reorder.cli.graphs import GRAPH_PATHS, SymbolsFile, graph_writer
from reorder.cli.rows import file_or_standard_input, show_rows, the_one_file
from reorder.cli.terminal import show, watching
from reorder.corpus.rows import Row, Skip
from reorder.corpus.skips import SkippedRows
from reorder.errors import InputError
from reorder.ordering.options import CorpusOptions, OrderOptions

if TYPE_CHECKING:
    from reorder.ordering.orderer import Ordering

_REFUSED = (Skip.TOO_LONG, Skip.TOO_MANY_STATES, Skip.BAD_PHRASE, Skip.PAST_CONTEXT)


@flags_of(CorpusOptions)
def order(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="One bag a line; by default, standard input.")
    ] = None,
    lm: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="An ARPA file or a KenLM binary. Without one, a neural model is used."),
    ] = None,
    solver: Annotated[str, typer.Option(metavar="SPEC", help="Such as dp, exact, beam:width=64 or neural.")] = "auto",
    nbest: Annotated[int | None, typer.Option(metavar="N", help="Give the N best orders, with their scores.")] = None,
    format: Annotated[
        Literal["text", "jsonl", "plf", "fst"], typer.Option(help="Orders, or word graphs for Moses or OpenFst.")
    ] = "text",
    symbols: SymbolsFile = None,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Leave a blank for a bag past the limit, and go on.")
    ] = False,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Order files, folders or globs on Ray, into Parquet here.")
    ] = None,
    **options: Any,
) -> None:
    """Put each line's words in their best order. The output has a line for each line of input."""
    from reorder.corpus.reader import STANDARD_INPUT, read_rows
    from reorder.corpus.vetting import vet_sentences
    from reorder.lm.coverage import SAMPLE_ROWS
    from reorder.ordering.orderer import Orderer

    options = given(options)
    if out:
        if format != "text" or nbest is not None or symbols:
            raise InputError("With --out the best order goes to Parquet. Leave out the other output options.")
        with watching() as watcher:
            from reorder.ordering.job import order_corpus

            record = order_corpus(files or [], out, lm, solver, progress=watcher, **options)
        show_rows(record, "ordered", out)
        return
    file = the_one_file(files, options.keys() - OrderOptions.model_fields.keys())
    reading = OrderOptions.checked(options)
    graphs = graph_writer(format, symbols)
    orderer = Orderer(lm, solver, GRAPH_PATHS if graphs and nbest is None else nbest, reading)
    source = file_or_standard_input(file)
    write = show if sys.stdout.isatty() else print
    sample: list[Row] = []
    skipped = SkippedRows(source or STANDARD_INPUT, "line")
    line = 0
    for block in read_rows(source, reading, vet=vet_sentences):
        rows = block[:]
        if len(sample) < SAMPLE_ROWS:
            sample += rows[: SAMPLE_ROWS - len(sample)]
            if len(sample) == SAMPLE_ROWS:
                orderer.warn_of_unknown_words(sample)
        found: Any
        for found in (orderer.graphs if graphs else orderer.each)(map(orderer.units, rows)):
            line += 1
            if isinstance(found, Skip) and found in _REFUSED and not keep_going:
                raise InputError(
                    f"{source or STANDARD_INPUT}, line {line}: the bag {orderer.advice(found)}. "
                    "With --keep-going such lines are left blank."
                )
            if isinstance(found, Skip) and found is not Skip.EMPTY:
                skipped.add(found, line)
            if graphs:
                write(graphs.text(None if isinstance(found, Skip) else found, line))
            else:
                write(_as_json(found, nbest) if format == "jsonl" else _as_text(found, nbest, line - 1))
            sys.stdout.flush()
    if graphs:
        graphs.finish()
    if len(sample) < SAMPLE_ROWS:
        orderer.warn_of_unknown_words(sample)
    skipped.warn(orderer.advice)


def _as_text(found: "list[Ordering] | Skip", nbest: int | None, index: int) -> str:
    if nbest is None:
        return "" if isinstance(found, Skip) else found[0].hypothesis
    if isinstance(found, Skip):
        return f"{index} |||  ||| "
    return "\n".join(
        f"{index} ||| {one.hypothesis} ||| {one.log10_prob if one.score is None else one.score:.6f}" for one in found
    )


def _as_json(found: "list[Ordering] | Skip", nbest: int | None) -> str:
    record: dict[str, Any]
    if isinstance(found, Skip):
        record = {"hypothesis": "", "log10_prob": None, "proved": False, "gap": None, "skipped": found.value}
        listed = []
    else:
        listed = [
            {"hypothesis": one.hypothesis, "log10_prob": one.log10_prob, "proved": one.proved, "gap": one.gap}
            | ({} if one.score is None else {"score": one.score})
            for one in found
        ]
        record = listed[0]
    return json.dumps(record | {"nbest": listed} if nbest else record, ensure_ascii=not sys.stdout.isatty())
