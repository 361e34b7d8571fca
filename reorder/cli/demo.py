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
from reorder.errors import InputError
from reorder.sweep.settings import sweep_settings

_MAKER = "reorder demo"


def demo(
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to keep the model and the run.")] = "reorder-demo",
) -> None:
    """Train a trigram on State of the Union speeches, and sweep short sentences that it has not seen."""
    import pyarrow as pa

    from reorder.batch.folder import RunFolder
    from reorder.corpus.speeches import split_speeches
    from reorder.lm.saving import save
    from reorder.lm.training import train
    from reorder.report.examples import examples
    from reorder.storage.access import writing_to
    from reorder.storage.locations import Location
    from reorder.storage.serialising import parquet_bytes
    from reorder.sweep.layout import SWEEP

    folder = RunFolder(Location.of(out), SWEEP)
    model, sentences = folder.root / "trigram.klm", folder.root / "speeches.parquet"
    training, unseen = split_speeches()
    table = parquet_bytes(pa.table({"text": unseen}).replace_schema_metadata({"made_by": _MAKER}))
    with writing_to(folder):
        folder.check_is_ours()
    swept = [name.rpartition("/")[2] for name in (folder.last_begun() or {}).get("files", [sentences.name])]
    is_there = sentences.exists() and not sentences.is_folder()
    is_ours = _MAKER.encode() in sentences.read() if is_there else not model.exists()
    if not is_ours or swept != [sentences.name]:
        raise InputError(f"{folder} holds a run or a model that is not the demo's. Choose another --out.")
    say(f"Training a trigram on {sum(map(len, training)):,} words from four speeches in five.")
    with writing_to(folder):
        sentences.write(table)
    save(train(training, 3), model)
    say(f"Sweeping {len(unseen):,} short sentences from the other speeches.")
    paths = {"inputs": sentences.secret_uri, "lm": model.secret_uri, "out": out}
    run = run_and_show(sweep_settings(paths | {"overwrite": True}))

    good, bad = examples(run, 3)
    show("\nRecovered:" + "".join(f"\n  {one.shuffled}\n    -> {one.hypothesis}" for one in good))
    show("Missed:" + "".join(f"\n  {one.reference}\n    -> {one.hypothesis}" for one in bad[:1]))
    kept = os.path.join(out, model.name) if model.is_local else model.uri
    command = f"echo 'strong is union our of state the' | {_program()} order --lm {shlex.quote(kept)}"
    show(f"\nThe model is kept. Try next:\n  {command}")


def _program() -> str:
    """As the user can call it, whether or not its environment is active."""
    found = shutil.which("reorder")
    if found and Path(found).parent == Path(sys.executable).parent:
        return "reorder"
    if Path(sys.argv[0]).name == "reorder":
        return shlex.quote(os.path.relpath(sys.argv[0]))
    return f"{shlex.quote(sys.executable)} -m reorder"
