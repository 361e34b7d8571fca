"""`reorder score`."""

import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from reorder.cli.flags import flags_of, given
from reorder.cli.rows import file_or_standard_input
from reorder.cli.terminal import say, show
from reorder.metrics.options import ScoreOptions

if TYPE_CHECKING:
    from reorder.metrics.scoring import Summary
    from reorder.metrics.tally import Figure

TableFormat = Annotated[Literal["table", "json"], typer.Option(help="The output's form.")]


@flags_of(ScoreOptions)
def score(
    hypotheses: Annotated[
        str, typer.Argument(metavar="HYPOTHESES", help="A system's output, or - for standard input.")
    ],
    references: Annotated[list[str], typer.Argument(metavar="REFERENCE...", help="One or more files of references.")],
    format: TableFormat = "table",
    **options: Any,
) -> None:
    """Score translations or word orders against one or more references."""
    from reorder.metrics.scoring import score_files
    from reorder.storage.locations import Location

    checked = ScoreOptions.checked(given(options))
    summary, figures = score_files(file_or_standard_input(hypotheses), list(map(Location.of, references)), checked)
    if summary.is_of_orders and summary.permutations < summary.sentences:
        say(
            f"warning: {summary.sentences - summary.permutations:,} of {summary.sentences:,} hypotheses do not have "
            "exactly a reference's words. Better, inversions and Kendall's tau leave those out."
        )
    if format == "json":
        _print_json(summary, figures)
    else:
        _show_tables(summary, figures)


def _print_json(summary: "Summary", figures: "dict[str, Figure]") -> None:
    if summary.permutations and not summary.is_of_orders:
        say(
            f"better_percent, mean_inversions and kendall_tau describe only the {summary.permutations:,} of "
            f"{summary.sentences:,} hypotheses with exactly a reference's words. For a translation's order, use ribes."
        )
    values = {name: figure.value for name, figure in figures.items()}
    intervals = {name: [figure.low, figure.high] for name, figure in figures.items()}
    signatures = {name: figure.signature for name, figure in figures.items()}
    print(json.dumps(summary._asdict() | values | {"intervals": intervals, "signatures": signatures}))


def _show_tables(summary: "Summary", figures: "dict[str, Figure]") -> None:
    from reorder.metrics.scoring import OVER_PERMUTATIONS
    from reorder.report.formats import Number, Table, as_text, number

    # The few translations that permute a reference are mostly exact matches, and say nothing of the others.
    hidden = () if summary.is_of_orders else OVER_PERMUTATIONS
    rows = [
        [name, Number(f"{value:,}") if isinstance(value, int) else number(value, 4), "", ""]
        for name, value in summary._asdict().items()
        if name not in hidden
    ]
    for name, figure in figures.items():
        rows.append([name, number(figure.value, 4), number(figure.low, 2), number(figure.high, 2)])
    show(as_text(Table("", ["measure", "value", "95% from", "to"], rows)))
    show("\n".join(["", *(figure.signature for figure in figures.values())]))
