"""`reorder demo`."""

import os
import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from reorder.cli.sweep import run_and_show
from reorder.cli.terminal import say, show
from reorder.errors import InputError, cause
from reorder.sweep.settings import sweep_settings

_MAKER = "reorder demo"


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to keep the model and the run.")] = Path(
        "reorder-demo"
    ),
) -> None:
    """Train a trigram on State of the Union speeches, and sweep short sentences that it has not seen."""
    import pyarrow as pa

    from reorder.corpus.locations import Location
    from reorder.corpus.speeches import split_speeches
    from reorder.lm.training import save, train
    from reorder.report.examples import examples
    from reorder.sweep.folder import RunFolder, parquet_bytes

    model, sentences = out / "trigram.klm", out / "speeches.parquet"
    training, unseen = split_speeches()
    table = parquet_bytes(pa.table({"text": unseen}).replace_schema_metadata({"made_by": _MAKER}))
    folder = RunFolder(Location.of(out))
    folder.check_is_ours()
    swept = [name.rpartition("/")[2] for name in (folder.last_begun() or {}).get("files", [sentences.name])]
    is_ours = _MAKER.encode() in sentences.read_bytes() if sentences.is_file() else not model.exists()
    if not is_ours or swept != [sentences.name]:
        raise InputError(f"{out} holds a run or a model that is not the demo's. Choose another --out.")
    say(f"Training a trigram on {sum(map(len, training)):,} words from four speeches in five.")
    try:
        Location.of(sentences).write(table)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {cause(error)}. Choose another --out.") from None
    save(train(training, 3), model)
    say(f"Sweeping {len(unseen):,} short sentences from the other speeches.")
    run = run_and_show(sweep_settings({"inputs": sentences, "lm": model, "out": out, "overwrite": True}))

    good, bad = examples(run, 3)
    show("\nRecovered:" + "".join(f"\n  {one.shuffled}\n    -> {one.hypothesis}" for one in good))
    show("Missed:" + "".join(f"\n  {one.reference}\n    -> {one.hypothesis}" for one in bad[:1]))
    command = f"echo 'strong is union our of state the' | {_program()} order --lm {shlex.quote(str(model))}"
    show(f"\nThe model is kept. Try next:\n  {command}")


def _program() -> str:
    """As the user can call it, whether or not its environment is active."""
    found = shutil.which("reorder")
    if found and Path(found).parent == Path(sys.executable).parent:
        return "reorder"
    return (
        shlex.quote(os.path.relpath(sys.argv[0]))
        if Path(sys.argv[0]).name == "reorder"
        else f"{shlex.quote(sys.executable)} -m reorder"
    )
