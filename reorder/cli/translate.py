"""`reorder translate train` and `export`. `apply` has a module of its own."""

from typing import Annotated, Any

import typer

from reorder.cli.constraints import Source, Target
from reorder.cli.flags import flags_of, given
from reorder.cli.terminal import show
from reorder.cli.translate_apply import apply
from reorder.errors import RunError
from reorder.translate.options import DEFAULT_SYSTEM, TrainingOptions
from reorder.uris import without_secrets

app = typer.Typer(
    no_args_is_help=True, help="Train statistical translation systems, and use them.", rich_markup_mode=None
)
OptionalAlignment = Annotated[
    str | None, typer.Option(metavar="FILE", help="Word links, a line for each pair; by default the text is aligned.")
]
DevSource = Annotated[
    str | None, typer.Option(metavar="FILE", help="Sentences to tune on; by default some pairs are held out.")
]
DevTargets = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="Their translations. Repeat for several references.")
]
TargetModel = Annotated[
    str | None, typer.Option(metavar="MODEL", help="A model of the target language; by default a 5-gram is trained.")
]


@app.command()
@flags_of(TrainingOptions)
def train(
    source: Source,
    out: Annotated[str, typer.Option(metavar="DIR", help="The system's folder.")],
    target: Target = None,
    alignment: OptionalAlignment = None,
    dev_source: DevSource = None,
    dev_target: DevTargets = None,
    system: Annotated[
        str,
        typer.Option(metavar="SPEC", help="Such as phrase:reordering=monotone, phrase:reordering=ibm,k=4 or hiero."),
    ] = DEFAULT_SYSTEM,
    lm: TargetModel = None,
    **options: Any,
) -> None:
    """Train and tune a system on parallel text. If it is stopped, the same command goes on."""
    from reorder.translate.folder import Part, development_bleu
    from reorder.translate.training.pipeline import train_translator

    try:
        translator = train_translator(
            source,
            target,
            out,
            system,
            alignment=alignment,
            dev_source=dev_source,
            dev_target=dev_target or [],
            lm=lm,
            **given(options),
        )
    except KeyboardInterrupt:
        raise RunError("Interrupted. The same command goes on from the finished stages.") from None
    parts = {role: Part(**part) for role, part in translator.manifest["parts"].items()}
    bleu = development_bleu(parts)
    tuned = f"Development BLEU is {max(bleu):.2f}, from {bleu[0]:.2f} untuned." if bleu else "It is not tuned."
    entries, pairs = parts["table"].figures["entries"], translator.manifest["pairs"]["used"]
    folder = without_secrets(out)
    show(f"Wrote {folder}: {translator.system}, with {entries:,} entries from {pairs:,} pairs. {tuned}")


app.command()(apply)


@app.command()
def export(
    system: Annotated[str, typer.Argument(metavar="SYSTEM", help="A folder from `translate train`.")],
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder for moses.ini and its tables.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files of an earlier export.")] = False,
) -> None:
    """Write a system as a moses.ini with text tables."""
    from reorder.translate.moses.export import export_translator

    show(f"Wrote {export_translator(system, out, overwrite=overwrite)}. Run Moses from its folder.")
