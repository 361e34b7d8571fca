"""`reorder sweep`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from reorder.batch.driver_process import starting_early
from reorder.batch.progress import Progress
from reorder.cli.flags import flags_of, given
from reorder.cli.report import page_writer
from reorder.cli.terminal import show, watching
from reorder.sweep.settings import SweepSettings, sweep_settings

if TYPE_CHECKING:
    from reorder.sweep.results import Run


@flags_of(SweepSettings)
def sweep(
    inputs: Annotated[
        list[str] | None, typer.Argument(metavar="INPUT...", help="Sentence files, folders or globs.")
    ] = None,
    job: Annotated[
        str | None, typer.Option(metavar="FILE", help="A YAML file of these options; flags override it.")
    ] = None,
    **options: Any,
) -> None:
    """Run every solver on every sentence, on Ray, and count how often each beats a shuffle.

    Running the same command again goes on from the shards that are finished.
    """
    run_and_show(sweep_settings(given({"inputs": inputs, **options}), job))


def run_and_show(settings: SweepSettings) -> "Run":
    with watching() as watcher, starting_early(settings):
        from reorder.report import formats, tables
        from reorder.sweep import run as running

        def watch(progress: Progress) -> None:
            watcher(progress)
            page_writer()  # The first call comes while Ray starts, when this process has nothing else to do.

        run = running.sweep(settings, watch)
    for table in (tables.by_seed, tables.best_local, tables.quality):
        show(formats.as_text(table(run)) + "\n")
    show(f"{tables.rows_in_a_line(run)}\n{tables.finding(run)}")
    show(f"Results: {run.path}\nReport:  {page_writer()(run)}")
    return run
