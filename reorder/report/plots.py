"""The page's plots, drawn by Matplotlib as SVG whose text stays text."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from reorder.report.formats import printable
from reorder.report.tables import errors_are_known, milliseconds, ranked
from reorder.sweep.results import Run

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's, for colour-blind eyes.
GREY = "#8b949e"
_MOST_SOLVERS, _MOST_LINES, _MOST_RUNS = 24, 4, 365
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "reorder",
    "text.parse_math": False,
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "legend.frameon": False,
    "legend.fontsize": 9,
}
Subject = TypeVar("Subject")
Plot = Callable[[Axes, Run], bool]  # False if the run has nothing for it to show.


def svg(plot: Callable[[Axes, Subject], bool], run: Subject) -> str | None:
    with matplotlib.rc_context(matplotlib.rcParamsDefault | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser draws the text, with its own fonts.
        figure = Figure(figsize=(4.8, 3.6), layout="constrained")
        if not plot(figure.subplots(), run):
            return None
        stream = io.StringIO()
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    drawing = stream.getvalue()
    drawing = re.sub(r'(?s)<style.*?</style>| xmlns(:xlink)?="[^"]*"', "", drawing[drawing.index("<svg") :])
    return re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{plot.__name__}-", drawing)  # One page holds several drawings.


def shortened(name: str, length: int) -> str:
    """Names that start alike differ in their last settings, so the middle goes."""
    kept = length // 4
    return name if len(name) <= length else f"{name[:kept]}…{name[kept + 1 - length :]}"


def _short(solver: str) -> str:
    name = re.sub(r"^local:k=(\d+),l=(\d+)$", r"(\1,\2)", printable(solver))
    return shortened(re.sub(r"model=([^,]*/)?", "", name), 28)


def _telling(run: Run) -> list[str]:
    """A few solvers worth a line each: the best of every family, and the worst of all."""
    solvers = [row["solver"] for row in ranked(run)]
    best_of_family = {solver.partition(":")[0]: solver for solver in reversed(solvers)}.values()
    chosen = {*sorted(best_of_family, key=solvers.index)[: _MOST_LINES - 1], solvers[-1]}
    return [solver for solver in solvers if solver in chosen or len(solvers) <= _MOST_LINES]


def _legend_above(axes: Axes, columns: int) -> None:
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, borderaxespad=0, columnspacing=1, handlelength=1.2
    )


def heat_map(axes: Axes, run: Run) -> bool:
    found = ((re.fullmatch(r"local:k=(\d+),l=(\d+)", row["solver"]), row) for row in run.summary.to_pylist())
    cells = {(int(match[1]), int(match[2])): row["better_percent"] for match, row in found if match}
    if len(cells) < 2:
        return False
    ks, ls = (sorted({cell[side] for cell in cells})[:10] for side in (0, 1))
    grid = np.array([[cells.get((k, l), np.nan) for l in ls] for k in ks])
    low, high = np.nanmin(grid), np.nanmax(grid)
    axes.pcolormesh(grid, cmap="Blues", vmin=low - (high - low) / 5 - 0.01, vmax=high, edgecolors="white", linewidth=2)
    for (row, column), value in np.ndenumerate(grid):
        if not np.isnan(value):
            colour, weight = "white" if value >= (low + high) / 2 else "black", "bold" if value == high else "normal"
            axes.text(column + 0.5, row + 0.5, f"{value:.1f}", ha="center", va="center", color=colour, weight=weight)
    axes.set_xticks(np.arange(len(ls)) + 0.5, map(str, ls))
    axes.set_yticks(np.arange(len(ks)) + 0.5, map(str, ks))
    axes.set(xlabel="l: words kept from each window", ylabel="k: words in the window", frame_on=False)
    axes.tick_params(length=0)
    axes.invert_yaxis()
    return True


def quality_against_time(axes: Axes, run: Run) -> bool:
    rows = ranked(run)[:_MOST_SOLVERS]
    times = [max(milliseconds(row), 1e-4) for row in rows]
    colours = [GREY if row["solver"].startswith("local:") else COLOURS[0] for row in rows]
    axes.scatter(times, [row["better_percent"] for row in rows], c=colours, zorder=2)
    axes.set(xscale="log", xlabel="CPU milliseconds a sentence", ylabel="Better %")
    axes.margins(0.18, 0.12)
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_major_formatter(plain)
    few = FuncFormatter(lambda value, _: f"{value:g}" if f"{value:e}"[0] in "25" else "")
    axes.xaxis.set_minor_formatter(few if max(times) < 30 * min(times) else NullFormatter())
    label_points(
        axes, [(time, row["better_percent"], _short(row["solver"])) for time, row in zip(times, rows, strict=True)]
    )
    return True


def label_points(axes: Axes, points: Sequence[tuple[float, float, str]]) -> None:
    """Put each label on the side of its point where it covers least."""
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    spots = [axes.transData.transform((x, y)) for x, y, _ in points]
    taken = [matplotlib.transforms.Bbox([spot - 4, spot + 4]) for spot in spots]
    frame = axes.get_window_extent()
    sides = [
        ((5, 0), "left", "center"),
        ((-5, 0), "right", "center"),
        ((0, 5), "center", "bottom"),
        ((0, -5), "center", "top"),
    ]
    sides += [
        ((4, 7), "left", "bottom"),
        ((4, -7), "left", "top"),
        ((-4, 7), "right", "bottom"),
        ((-4, -7), "right", "top"),
    ]
    for x, y, text in points:
        label = axes.annotate(text, (x, y), (0, 0), textcoords="offset points", size=8)
        boxes = [_placed(label, *side).get_window_extent() for side in sides]
        clashes = [box.count_overlaps(taken) + 2 * (box.x0 < frame.x0 or box.x1 > frame.x1) for box in boxes]
        best = clashes.index(min(clashes))
        taken.append(boxes[best])
        _placed(label, *sides[best])


def _placed(label: Annotation, offset: tuple[int, int], across: str, down: str) -> Annotation:
    label.set(position=offset, ha=across, va=down)
    return label


def quality_by_length(axes: Axes, run: Run) -> bool:
    rows = run.by_length.to_pylist()
    for solver, colour in zip(_telling(run), COLOURS, strict=False):
        own = [row for row in rows if row["solver"] == solver]
        words = [row["words"] for row in own]
        axes.plot(words, [row["better_percent"] for row in own], "o-", color=colour, label=_short(solver), markersize=3)
        axes.plot(words, [row["exact_match_percent"] for row in own], "s--", color=colour, markersize=3, linewidth=1)
    axes.set(xlabel="words in the sentence", ylabel="% of sentences", ylim=(-2, 102))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend_above(axes, 3)
    return True


def errors(axes: Axes, run: Run) -> bool:
    rows = [row for row in ranked(run) if errors_are_known(run, row["solver"])][:_MOST_SOLVERS]
    if not rows:
        return False
    right, model = (np.array([row[name] for row in rows]) for name in ("exact_match_percent", "model_error_percent"))
    parts = {
        "right": (right, COLOURS[2]),
        "model's fault": (model, COLOURS[5]),
        "search's fault": (100 - right - model, COLOURS[1]),
    }
    left = np.zeros(len(rows))
    for label, (share, colour) in parts.items():
        bars = axes.barh(
            range(len(rows)), share, left=left, color=colour, label=label, height=min(0.8, 0.2 * len(rows) + 0.2)
        )
        axes.bar_label(bars, [f"{value:.0f}" if value >= 5 else "" for value in share], label_type="center", size=8)
        left += share
    axes.set_yticks(range(len(rows)), [_short(row["solver"]) for row in rows], size=9)
    axes.set(xlabel="% of sentences", xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6))
    _legend_above(axes, 3)
    return True


def trend(axes: Axes, run: Run) -> bool:
    if run.entry(1) is None:
        return False
    history = run.history.select(
        ["solver", "finished_at", "better_percent", "better_percent_low", "better_percent_high"]
    )
    solvers = np.array(history["solver"].to_pylist())
    for solver, colour in zip(_telling(run), COLOURS, strict=False):
        own = history.take(np.flatnonzero(solvers == solver)[-_MOST_RUNS:])
        times, better, low, high = (column.to_numpy() for column in own.columns[1:])
        axes.plot(times, better, "o-", color=colour, label=_short(solver), markersize=3 if len(times) < 60 else 0)
        axes.fill_between(times, low, high, color=colour, alpha=0.12, linewidth=0)
    dates = AutoDateLocator(minticks=2, maxticks=6)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))  # type: ignore[no-untyped-call]
    axes.set(xlabel="finished (UTC)", ylabel="Better %")
    _legend_above(axes, 3)
    return True
