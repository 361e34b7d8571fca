"""`reorder lm train`, `compile` and `info`."""

import itertools
import json
import logging
import sys
from typing import Annotated, Any

import typer

from reorder.cli.flags import flags_of, given
from reorder.cli.rows import file_or_standard_input
from reorder.cli.score import TableFormat
from reorder.cli.terminal import show
from reorder.corpus.options import FileOptions, ReadOptions
from reorder.errors import InputError

log = logging.getLogger(__name__)
_STANDARD_OUTPUT = ("-", "/dev/stdout")
app = typer.Typer(no_args_is_help=True, help="Train, compile and inspect n-gram models.", rich_markup_mode=None)


def with_lmplz_pruning(arguments: list[str]) -> list[str]:
    """`--prune 0 0 1` as one value, since an option cannot take a varying number of them."""
    if arguments[:2] != ["lm", "train"] or "--prune" not in arguments:
        return arguments
    start = arguments.index("--prune") + 1
    counts = list(itertools.takewhile(str.isdecimal, arguments[start:]))
    return [*arguments[:start], " ".join(counts), *arguments[start + len(counts) :]] if counts else arguments


def _wrote(path: object, counts: tuple[int, ...]) -> str:
    return f"Wrote {path}: order {len(counts)}, {' + '.join(f'{count:,}' for count in counts)} n-grams."


@app.command()
@flags_of(ReadOptions)
def train(
    corpus: Annotated[
        list[str], typer.Argument(metavar="CORPUS...", help="Files, folders or globs; - is standard input.")
    ],
    out: Annotated[
        str, typer.Option(metavar="MODEL", help="A name that ends in .klm (binary), .arpa or .arpa.gz; - prints ARPA.")
    ],
    order: Annotated[int, typer.Option(help="The longest n-gram, from 2 to 6.")] = 3,
    prune: Annotated[
        str, typer.Option(metavar="COUNTS", help="Drop n-grams seen this often or less, by order: 0 0 1.")
    ] = "",
    memory: Annotated[
        float | None,
        typer.Option(
            metavar="GB", min=0, help="What to work in; the rest waits on disk beside --out. By default, what is free."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Train an interpolated modified Kneser-Ney model, the same as KenLM's lmplz makes."""
    from reorder.corpus.reader import find_files
    from reorder.lm.arpa_writer import write_arpa
    from reorder.lm.saving import check_destination, save
    from reorder.lm.training import train_on_files
    from reorder.storage.locations import Location

    thresholds = prune.replace(",", " ").split()
    if not all(map(str.isdecimal, thresholds)):
        raise InputError(f"--prune {prune}: give whole numbers, one for each order, such as `--prune 0 0 1`.")
    reading = ReadOptions.checked(given(options))
    files = [file_or_standard_input("-")] if "-" in corpus else []
    files += [file.location for file in find_files(name for name in corpus if name != "-")]
    path = None if out in _STANDARD_OUTPUT else Location.of(out)
    if path:
        check_destination(path)
    limit, near = int(memory * 1e9) if memory else None, path.parent if path and not path.is_pipe() else None
    model = train_on_files(files, reading, order, list(map(int, thresholds)), limit, near)
    if path:
        save(model, path)
        show(_wrote(path, model.counts))
    else:
        write_arpa(model, sys.stdout.buffer)
        sys.stdout.flush()
        log.info(_wrote("ARPA to standard output", model.counts))


@app.command("compile")
def compile_arpa(
    arpa: Annotated[str, typer.Argument(metavar="ARPA", help="An ARPA file, plain or compressed.")],
    out: Annotated[str, typer.Option(metavar="MODEL.klm", help="The binary to write.")],
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The ARPA file's encoding, if it is not UTF-8.")
    ] = None,
) -> None:
    """Turn an ARPA file into KenLM's probing binary form."""
    from reorder.lm.arpa_reader import read_arpa
    from reorder.lm.binary import BINARY_SUFFIXES
    from reorder.lm.saving import check_destination, save
    from reorder.lm.word_encoding import arpa_encoding
    from reorder.storage.locations import Location

    source, path = Location.of(arpa), Location.of(out)
    if not path.name.endswith(BINARY_SUFFIXES):
        raise InputError(f"--out {path}: end the name in .klm, since this writes KenLM's binary form.")
    check_destination(path)
    encoding = FileOptions.checked({"encoding": encoding}).encoding

    def warn(warning: str) -> None:
        log.warning(f"{source}: {warning}")

    is_utf8 = encoding is None or encoding.startswith("utf-8")
    model = read_arpa(source, warn, None if is_utf8 else encoding)
    if encoding is None and (guess := arpa_encoding(b"\n".join(model.vocabulary.to_pylist()), source, None)):
        if source.is_pipe():
            raise InputError(f"{source}: a pipe cannot be read again in another encoding. Give --encoding {guess}.")
        model = read_arpa(source, warn, guess)
    save(model, path)
    show(_wrote(path, model.counts))


@app.command()
def info(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="ARPA or binary.")], format: TableFormat = "table"
) -> None:
    """Show a model's order, counts, form and size."""
    from reorder.lm.model import load_model

    loaded = load_model(model)
    about = loaded.info
    if format == "json":
        print(json.dumps(about._asdict() | {"sha256": loaded.digest, "mapped_from": str(loaded.binary_path)}))
        return
    lines = {
        "model": about.name,
        "form": about.form + (f", compiled to {loaded.binary_path}" if about.form == "ARPA" else ""),
        "order": about.order,
        **{f"{order}-grams": f"{count:,}" for order, count in enumerate(about.counts, 1)},
        "size": f"{about.size:,} bytes ({about.size / 1e6:,.1f} MB)",
        "sha256": loaded.digest,
        "lookups": loaded.lookups,
    }
    show("\n".join(f"{name:9}{value}" for name, value in lines.items()))
