"""`reorder study`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from reorder.cli.flags import flags_of, given
from reorder.cli.report import page_writer
from reorder.cli.terminal import show
from reorder.errors import RunError
from reorder.study.settings import StudySettings

if TYPE_CHECKING:
    from reorder.study.results import Study


@flags_of(StudySettings, without=("seed", "shard_rows", "gpus_per_worker", "dev_format"))
def study(
    job: Annotated[
        str | None, typer.Option(metavar="FILE", help="A YAML file of these options; flags override it.")
    ] = None,
    **options: Any,
) -> None:
    """Train, tune and test several translation systems on one corpus, on Ray.

    Running the same command again goes on from the finished stages, and a further --system adds to the study.
    """
    run_and_show(job, given(options))


def run_and_show(job: str | None, options: dict[str, Any]) -> "Study":
    from reorder.report import formats, study_tables
    from reorder.study.run import run_study

    try:
        finished = run_study(job, **options)
    except KeyboardInterrupt:
        raise RunError(
            "Interrupted. The same command, without any --overwrite, goes on from the finished stages."
        ) from None
    show(f"{formats.as_text(study_tables.systems(finished))}\n\n{study_tables.finding(finished)}")
    show(f"Results: {finished.path}\nReport:  {page_writer()(finished)}")
    return finished
