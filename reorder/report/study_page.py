"""The body of a study's report."""

from matplotlib.axes import Axes

from reorder.report import plots, study_tables
from reorder.report.formats import as_html, escaped, printable
from reorder.report.study_examples import drawing, examples
from reorder.report.study_tables import band_name, rows_of
from reorder.study.results import Study

_EXAMPLES = 4
_LONGEST_NAME = 44


def body(study: Study) -> str:
    record = study.record
    shown = {name: as_html(table) if (table := make(study)).rows else "" for name, make in study_tables.TABLES.items()}
    figures = "".join(
        f'<figure><h3>{title}</h3>{svg}<figcaption class="note">{note}</figcaption></figure>'
        for plot, title, note in (
            (lead_by_length, "Lead by the source's length", "In BLEU, over the first system."),
            (lead_by_reordering, "Lead by the reordering needed", "In BLEU, over the first system."),
        )
        if (svg := plots.svg(plot, study))
    )
    sentences, seeds = record["sentences"], record["seeds"]
    about = (
        f"Trained on {sentences['training']['used']:,} of {sentences['training']['read']:,} pairs, and tuned on "
        f"{sentences['development']:,} sentences with {seeds} seed{'s' * (seeds > 1)}. "
        f"Left out {sentences['test']['left_out']:,} test sentences. "
        f"Finished {record['finished_at'][:16].replace('T', ' ')} UTC."
    )
    drawn = "".join(
        f'<div class="example"><h3>{escaped(one.system)}</h3>{drawing(one)}'
        f'<p class="note">Reference: <bdi>{escaped(one.reference)}</bdi></p></div>'
        for one in examples(study, _EXAMPLES)
    )
    ranks = shown["ranks"] if study.table("ranks").num_rows else ""
    signatures = "\n".join(f"{name}: {text}" for name, text in record["signatures"].items())
    return f"""<h1>{escaped(study_tables.finding(study))}</h1>
<p class="note">{escaped(about)}</p>
<h2>Quality and speed</h2>{shown["systems"]}{shown["metrics"]}
<h2>Where the systems differ</h2><div class="pair">{figures}</div>
<div class="pair uneven">{shown["length"]}{shown["reordering"]}{ranks}</div>
<h2>Sentences</h2>
<p class="note">Those of 5 to 14 words that need the most reordering, by the first system and the best other one. The
source is on top, and a link that crosses another is orange.</p><div class="pair">{drawn}</div>
<h2>To repeat this study</h2>{shown["training"]}
<h3>Command</h3><pre>{escaped(record["command"])}</pre>
<h3>Signatures</h3><pre>{escaped(signatures)}</pre>"""


def _lead(table: str, label: str, axes: Axes, study: Study) -> bool:
    """For the best few systems."""
    others = sorted(rows_of(study, "summary")[1:], key=lambda row: -row["value"])[: len(plots.COLOURS)]
    banded = rows_of(study, table)
    for system, colour in zip((row["system"] for row in others), plots.COLOURS, strict=False):
        own = [row for row in banded if row["system"] == system]
        name = plots.shortened(printable(system), _LONGEST_NAME)
        axes.plot([row["change"] for row in own], marker="o", color=colour, label=name)
        axes.set_xticks(range(len(own)), list(map(band_name, own)))
    if others:
        axes.axhline(0, color=plots.GREY, linewidth=1)
        axes.set(xlabel=label, ylabel="BLEU")
        axes.figure.legend(loc="outside lower left")
    return bool(others)


def lead_by_length(axes: Axes, study: Study) -> bool:
    return _lead("by_length", "words", axes, study)


def lead_by_reordering(axes: Axes, study: Study) -> bool:
    return _lead("by_reordering", "pairs of words that the reference inverts", axes, study)
