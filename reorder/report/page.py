"""A run's report: one HTML file with no script, which asks nothing of the network.

It is made from the totals and a fixed sample alone, so its size and time do not grow with the run.
"""

from importlib import resources

from reorder.errors import RunError, cause
from reorder.report import plots, study_page, tables
from reorder.report.examples import Example, drawing, examples
from reorder.report.experiments import open_experiment
from reorder.report.formats import as_html, escaped
from reorder.storage.locations import PathLike
from reorder.study.results import Study
from reorder.sweep.layout import REPORT
from reorder.sweep.results import Run

_EXAMPLES = 4
_LONGEST_COMMAND = 20_000
_NO_UNKNOWN_WORDS = "<div><h3>Unknown words</h3><p>The model knows every word.</p></div>"
_PLOTS: list[tuple[plots.Plot, str, str]] = [
    (plots.heat_map, "Better % by (k, l)", "Local-(k, l)-Step looks k words ahead and keeps l of them."),
    (
        plots.quality_against_time,
        "Quality against time",
        "Time in the search alone. Local settings are grey, as (k,l).",
    ),
    (plots.quality_by_length, "Quality by sentence length", "Solid lines are Better, and dashed ones exact match."),
    (
        plots.errors,
        "Search errors against model errors",
        "A wrong order is the search's fault if the solver scores the reference higher, and else the model's.",
    ),
    (plots.trend, "The trend over this folder's runs", "Bands are 95% intervals over sentences."),
]


def write_report(run: Run | Study | PathLike) -> str:
    """Write `report.html` into the folder of a finished sweep or study, and return its path."""
    run = run if isinstance(run, Run | Study) else open_experiment(run)
    if isinstance(run, Study):
        file, content = run.folder / REPORT, _document(run.folder.name, study_page.body(run)).encode()
    else:
        file, content = run.folder.root / REPORT, page(run).encode()
    try:
        file.write(content)
    except OSError as error:
        raise RunError(
            f"{file}: cannot be written: {cause(error)}. The results are whole; `reorder report` tries again."
        ) from None
    return str(file)


def page(run: Run) -> str:
    record, model = run.record, run.record["model"]
    shown = {name: as_html(table) if (table := make(run)).rows else "" for name, make in tables.TABLES.items()}
    figures = "".join(
        f'<figure><h3>{title}</h3>{svg}<figcaption class="note">{note}</figcaption></figure>'
        for plot, title, note in _PLOTS
        if (svg := plots.svg(plot, run))
    )
    no_trend = (
        ""
        if run.entry(1)
        else '<p class="note">A trend appears here once <code>--update</code> has added a second run.</p>'
    )
    good, bad = examples(run, _EXAMPLES)
    command = (
        record["command"] if len(record["command"]) < _LONGEST_COMMAND else "It is long: see `command` in run.json."
    )
    ngrams = "There is no n-gram model."
    if model:
        name, objective = model["name"].rpartition("/")[2], record["signature"]["objective"]
        ngrams = f"The model is {name}, of order {model['order']}; the objective is “{objective}”."
    about = f"{tables.rows_in_a_line(run)} {ngrams} Finished {record['finished_at'][:16].replace('T', ' ')} UTC."
    body = f"""<h1>{escaped(tables.finding(run))}</h1>
<p class="note">{escaped(about)}</p>
<h2>He and Liang's two tables</h2><div class="pair uneven">{shown["seeds"]}{shown["best"]}</div>
<h2>Where the solvers differ</h2><div class="pair">{figures}</div>{no_trend}
<h2>How sure this is</h2><div class="pair uneven">{shown["intervals"]}{shown["paired"]}{shown["quality"]}</div>
<h2>Sentences</h2>
<p class="note">From a random sample of {len(run.samples["examples"])}. Each shows the shuffle in grey, the order from
{escaped(tables.ranked(run)[0]["solver"])} in bold, and the reference below it.</p>
<div class="pair">{_examples("The best", good)}{_examples("The worst", bad)}</div>
<h2>Skipped rows and unknown words</h2>
<div class="pair">{shown["rows"]}{shown["unknown"] or _NO_UNKNOWN_WORDS}</div>
<h2>To repeat this run</h2>
<h3>Command</h3><pre>{escaped(command)}</pre>
<h3>Signature</h3><pre>{escaped(record["signature_text"])}</pre>"""
    return _document(run.folder.root.name, body)


def _document(name: str, body: str) -> str:
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escaped(name)}: reorder report</title>
<style>{resources.files("reorder.report").joinpath("page.css").read_text()}</style></head><body>
{body}
</body></html>
"""


def _examples(title: str, chosen: list[Example]) -> str:
    def note(example: Example) -> str:
        if not example.inversions:
            return "Recovered exactly."
        inversions = f"{example.inversions} inversion{'s' * (example.inversions > 1)}."
        if abs(example.advantage) < 0.005:
            return f"{inversions} The model scores both alike."
        preferred = "this order" if example.advantage > 0 else "the reference"
        return f"{inversions} The model prefers {preferred} by {abs(example.advantage):.2f} in log10 P."

    drawn = "".join(f'<div class="example">{drawing(one)}<p class="note">{note(one)}</p></div>' for one in chosen)
    return f"<div><h3>{title}</h3>{drawn}</div>" if chosen else ""
