"""`reorder constraints count`, `check` and `coverage`."""

import json
import sys
from decimal import Decimal
from typing import Annotated, Any

import typer

from reorder.cli.flags import flags_of, given
from reorder.cli.score import TableFormat
from reorder.cli.terminal import show
from reorder.corpus.options import LinkOptions
from reorder.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Count and test the orders that ITG and IBM allow.", rich_markup_mode=None)
Window = Annotated[int, typer.Option("--k", min=1, max=10_000, help="IBM's window of uncovered words.")]
Source = Annotated[str, typer.Option(metavar="FILE", help="Source sentences, or lines of `source ||| target`.")]
Target = Annotated[str | None, typer.Option(metavar="FILE", help="Target sentences, unless --source has them.")]
Alignment = Annotated[str, typer.Option(metavar="FILE", help="Links such as 0-0 1-2, source first.")]


@app.command()
def count(
    words: Annotated[int, typer.Option(min=1, max=10_000, help="The sentence's length.")],
    k: Window = 4,
    format: TableFormat = "table",
) -> None:
    """How many orders each constraint allows, exactly."""
    from reorder.preorder.constraints import count_ibm, count_itg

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
    from reorder.preorder.constraints import is_ibm, itg_tree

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
    from reorder.corpus.aligned import read_aligned
    from reorder.preorder.constraints import Covered, covered
    from reorder.report.formats import Table, as_text, number

    allowed = {direction: dict.fromkeys(Covered._fields, 0) for direction in ("source_to_target", "target_to_source")}
    sentences = skipped = 0
    for sentence in read_aligned(source, target, alignment, LinkOptions.checked(given(options))):
        sentences, skipped = sentences + bool(sentence.links), skipped + (not sentence.links)
        for sums, links in zip(allowed.values(), (sentence.links, [(b, a) for a, b in sentence.links]), strict=True):
            for name, is_allowed in covered(links, k)._asdict().items():
                sums[name] += bool(links) and is_allowed
    if not sentences:
        raise InputError(f"{alignment}: no sentence has a link. Check the file, or give --possible.")
    shares = {direction: {name: 100 * n / sentences for name, n in sums.items()} for direction, sums in allowed.items()}
    if format == "json":
        print(json.dumps({"sentences": sentences, "skipped": skipped, "k": k, **shares}))
        return
    rows = [
        [direction.replace("_", " "), *(number(share, 1) for share in row.values())]
        for direction, row in shares.items()
    ]
    note = f"Skipped {skipped:,} with no links."
    show(
        as_text(
            Table(
                f"Coverage, in % of {sentences:,} sentences",
                ["direction", "ITG", "extended ITG", f"IBM, k={k}"],
                rows,
                note,
            )
        )
    )
