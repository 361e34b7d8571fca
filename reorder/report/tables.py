"""A run's finding, and its tables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from reorder.corpus.rows import Skip
from reorder.jit import Ints
from reorder.metrics.counts import SCORES
from reorder.metrics.intervals import CONFIDENCE, Estimate, difference
from reorder.report.formats import Number, Table, number
from reorder.sweep.results import Run
from reorder.sweep.summary import skip_advice

NAMES = {
    "better_percent": "Better %",
    "exact_match_percent": "exact match %",
    "bleu": "BLEU",
    "kendall_tau": "Kendall's tau",
    "mean_inversions": "inversions",
    "mean_log10_prob": "log10 P",
}
_SEEDS_SHOWN = 10


def groups_by_solver(entry: pa.Table) -> dict[str, Ints]:
    return {row["solver"]: np.array(row["groups"]) for row in entry.select(["solver", "groups"]).to_pylist()}


def ranked(run: Run) -> list[dict[str, Any]]:
    """The summary's rows, best first by Better."""
    return sorted(run.summary.to_pylist(), key=lambda row: (-row["better_percent"], -row["exact_match_percent"]))


def p_value(value: float) -> Number:
    return Number("<0.001") if value < 0.001 else number(value, 3)


class Lead(NamedTuple):
    over: str
    by: Estimate

    @property
    def is_real(self) -> bool:
        return self.by.value > 0 and self.by.p_value < 1 - CONFIDENCE


def leads(run: Run) -> list[Lead]:
    """The best solver's lead in Better over each of the others, on the same sentences."""
    best, *others = (row["solver"] for row in ranked(run))
    groups = groups_by_solver(run.entry())
    return [Lead(other, difference(SCORES["better_percent"], groups[other], groups[best])) for other in others]


def finding(run: Run) -> str:
    best = ranked(run)[0]
    result = (
        f"{best['solver']} beats the shuffle on {best['better_percent']:.1f}% of {best['sentences']:,} sentences "
        f"(95% interval {best['better_percent_low']:.1f} to {best['better_percent_high']:.1f}) "
        f"and recovers {best['exact_match_percent']:.1f}% exactly"
    )
    if not (ahead := leads(run)):
        return f"{result}."
    # The lead is real only if it holds against every other solver, so the weakest case decides.
    closest = next((lead for lead in ahead if not lead.is_real), ahead[0])
    if closest.by.value == 0:
        return f"{result}, level with {closest.over}."
    p = f"p = {p_value(closest.by.p_value)}".replace("= <", "< ")
    verdict = "is real" if closest.is_real else "could be chance"
    return f"{result}; its lead of {closest.by.value:.2g} points over {closest.over} {verdict} ({p})."


def by_seed(run: Run) -> Table:
    """He and Liang's Table 1."""
    better: dict[str, list[int]] = {}
    for row in run.per_seed.to_pylist():
        better.setdefault(row["solver"], []).append(row["better"])
    seeds = run.record["signature"]["seeds"]
    rows = [
        [
            row["solver"],
            *map(number, better[row["solver"]][:_SEEDS_SHOWN]),
            number(row["better_mean"], 1),
            number(row["better_percent"], 2),
        ]
        for row in run.summary.to_pylist()
    ]
    header = ["solver", *(f"seed {seed}" for seed in range(1, min(seeds, _SEEDS_SHOWN) + 1)), "average", "Better %"]
    title = f"Better: of {run.record['rows']['evaluated']:,} sentences, those with fewer inversions than their shuffle"
    return Table(title, header, rows, f"The averages are over all {seeds} seeds." if seeds > _SEEDS_SHOWN else "")


def best_local(run: Run) -> Table:
    """He and Liang's Table 2. A run without their solvers shows its own best two."""
    rows = ranked(run)
    local, exact = ([row for row in rows if row["solver"].partition(":")[0] == name][:1] for name in ("local", "dp"))
    shown = local + exact if local and exact else rows[:2]
    cells = [[row["solver"], number(row["better_mean"], 1), number(row["better_percent"], 2)] for row in shown]
    cells.append(["all sentences", number(rows[0]["sentences"]), number(100, 2)])
    return Table(
        "The best (k, l) beside dp" if local and exact else "The best solvers", ["solver", "average", "Better %"], cells
    )


def quality(run: Run) -> Table:
    columns = {
        "exact_match_percent": 1,
        "bleu": 1,
        "kendall_tau": 3,
        "mean_log10_prob": 3,
        "proved_percent": 1,
        "search_errors": 0,
    }
    header = ["solver", "exact %", "BLEU", "tau", "log10 P", "proved %", "search errors"]
    if count := run.record["signature"].get("nbest"):
        columns["in_nbest_percent"] = 1
        header.append(f"in the {count} best %")
    rows = []
    for row in run.summary.to_pylist():
        cells = {name: number(row[name], digits) for name, digits in columns.items()}
        if not errors_are_known(run, row["solver"]):
            cells["search_errors"] = Number("")
        rows.append([row["solver"], *cells.values(), number(milliseconds(row), 3)])
    note = "A neural solver's search errors are by its own score." if "judged_by_own_score" in run.record else ""
    return Table("Quality and time", [*header, "ms each"], rows, note)


def errors_are_known(run: Run, solver: str) -> bool:
    """A run from release 3a46600 has `rerank`'s by the n-gram model's score, which says nothing of its search."""
    return solver.partition(":")[0] != "rerank" or solver in run.record.get("judged_by_own_score", ())


def milliseconds(row: dict[str, Any]) -> float:
    return float(1000 * row["cpu_seconds"] / row["sentences"])


def intervals(run: Run) -> Table:
    scores = ("better_percent", "exact_match_percent", "bleu")
    rows = [
        [row["solver"], *(number(row[name + end], 1) for name in scores for end in ("", "_low", "_high"))]
        for row in run.summary.to_pylist()
    ]
    header = ["solver", *(label for name in scores for label in (NAMES[name], "from", "to"))]
    return Table(
        "95% intervals over sentences",
        header,
        rows,
        "Seeds share their sentences, so the spread across seeds is narrower than this.",
    )


def paired(run: Run) -> Table:
    rows = [
        [
            lead.over,
            *(number(value, 2, "+") for value in (lead.by.value, *lead.by.interval())),
            p_value(lead.by.p_value),
            "yes" if lead.is_real else "no",
        ]
        for lead in leads(run)
    ]
    header = ["over", "lead", "from", "to", "p", "real"]
    return Table(f"The lead of {ranked(run)[0]['solver']}, in points of Better", header, rows, "Paired by sentence.")


def row_counts(run: Run) -> Table:
    counts = run.record["rows"]
    rows = [["read", number(counts["read"]), ""], ["evaluated", number(counts["evaluated"]), ""]]
    rows += [
        [f"skipped: {name}", number(count), f"The row {skip_advice(Skip(name))}."]
        for name, count in counts["skipped"].items()
    ]
    return Table("Rows", ["rows", "count", "why"], rows)


def unknown_words(run: Run) -> Table:
    words = run.record["words"]
    rows = [[word[:60], number(count)] for word, count in list(run.samples["unknown_words"].items())[:12]]
    share = f"{words['unknown']:,} of {words['evaluated']:,} words ({words['unknown'] / words['evaluated']:.1%})"
    return Table("Commonest unknown words", ["word", "at least"], rows, f"The model does not know {share}.")


def rows_in_a_line(run: Run) -> str:
    counts, words = run.record["rows"], run.record["words"]
    reasons = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in counts["skipped"].items())
    skipped = f"skipped {sum(counts['skipped'].values()):,}" + (f" ({reasons})" if reasons else "")
    unknown = f"{words['unknown'] / words['evaluated']:.1%} of their words are unknown to the model"
    read = f"Read {counts['read']:,} rows, {skipped}, and evaluated {counts['evaluated']:,}"
    return f"{read}; {unknown}." if run.record["model"] else f"{read}."


TABLES: dict[str, Callable[[Run], Table]] = {
    "seeds": by_seed,
    "best": best_local,
    "quality": quality,
    "intervals": intervals,
    "paired": paired,
    "rows": row_counts,
    "unknown": unknown_words,
}
