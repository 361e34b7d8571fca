"""`reorder constraints count`, `check` and `coverage`."""

import json
import sys
from decimal import Decimal
from typing import Annotated, Any

import typer

from reorder.alignment.options import LinkOptions
from reorder.cli.flags import flags_of, given
from reorder.cli.score import TableFormat
from reorder.cli.terminal import show
from reorder.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Count and test the orders that ITG and IBM allow.", rich_markup_mode=None)
Window = Annotated[int, typer.Option("--k", min=1, max=10_000, help="IBM's window of uncovered words.")]
Source = Annotated[
    str, typer.Option(metavar="FILE", help="Source sentences, lines of `source ||| target`, or a table.")
]
Target = Annotated[str | None, typer.Option(metavar="FILE", help="Target sentences, unless --source has them.")]
Alignment = Annotated[
    str, typer.Option(metavar="FILE", help="Links such as 0-0 1-2, GIZA++'s A3, the NAACL form, or a table.")
]


@app.command()
def count(
    words: Annotated[int, typer.Option(min=1, max=10_000, help="The sentence's length.")],
    k: Window = 4,
    format: TableFormat = "table",
) -> None:
    """How many orders each constraint allows, exactly."""
    from reorder.search.constraints import count_ibm, count_itg

    sys.set_int_max_str_digits(0)
    itg, ibm = count_itg(words), count_ibm(words, k)
    ratio = Decimal(itg) / ibm
    if format == "json":
        print(
            json.dumps({"words": words, "k": k, "itg": itg, "ibm": ibm, "ratio": min(float(ratio), sys.float_info.max)})
        )
    else:
        show(f"words      {words:,}\nITG        {itg:,}\n{f'IBM, k={k}':11}{ibm:,}\nITG / IBM  {ratio:.5g}")


@app.command()
def check(
    order: Annotated[
        list[int], typer.Argument(metavar="POSITION...", help="The input's positions, from 0, in their new order.")
    ],
    k: Window = 4,
    format: TableFormat = "table",
) -> None:
    """Whether each constraint allows one order, and its canonical ITG tree: [straight] and <inverted>."""
    from reorder.search.constraints import is_ibm, itg_tree

    sys.setrecursionlimit(max(sys.getrecursionlimit(), 4 * len(order) + 100))
    tree, ibm = itg_tree(order), is_ibm(order, k)
    if format == "json":
        print(json.dumps({"itg": tree is not None, "ibm": ibm, "tree": None if tree is None else str(tree)}))
    else:
        show(f"ITG        {'no' if tree is None else f'yes: {tree}'}\n{f'IBM, k={k}':11}{'yes' if ibm else 'no'}")


@app.command()
@flags_of(LinkOptions)
def coverage(
    source: Source,
    alignment: Alignment,
    target: Target = None,
    k: Window = 4,
    format: TableFormat = "table",
    **options: Any,
) -> None:
    """The share of a word-aligned corpus that ITG, extended ITG and IBM each allow, in both directions."""
    from reorder.alignment.reader import read_aligned
    from reorder.preorder.coverage import coverage_of
    from reorder.report.formats import Table, as_text, number
    from reorder.storage.locations import Location

    found = coverage_of(read_aligned(source, target, alignment, LinkOptions.checked(given(options))), k)
    if not found.sentences:
        raise InputError(f"{Location.of(alignment)}: no sentence has a link. Check the file, or give --possible.")
    if format == "json":
        print(json.dumps({"sentences": found.sentences, "skipped": found.skipped, "k": k, **found.percent}))
        return
    header = ["direction", "ITG", "extended ITG", f"IBM, k={k}"]
    rows = [
        [direction.replace("_", " "), *(number(share, 1) for share in shares.values())]
        for direction, shares in found.percent.items()
    ]
    title = f"Coverage, in % of {found.sentences:,} sentences"
    show(as_text(Table(title, header, rows, f"Skipped {found.skipped:,} with no links.")))
