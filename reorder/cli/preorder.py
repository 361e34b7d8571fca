"""`reorder preorder align`, `train`, `eval`, `analyze` and `score`. `apply` has a module of its own."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from reorder.alignment.options import LinkOptions
from reorder.cli.constraints import Alignment, Source, Target
from reorder.cli.flags import flags_of, given
from reorder.cli.preorder_apply import ModelFolder, apply
from reorder.cli.score import TableFormat
from reorder.cli.terminal import show
from reorder.errors import InputError
from reorder.uris import without_secrets

if TYPE_CHECKING:
    from reorder.alignment.links import AlignedSentence
    from reorder.storage.locations import Location

app = typer.Typer(
    no_args_is_help=True, help="Learn to put source sentences in a target language's order.", rich_markup_mode=None
)
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The same seed and input give the same result.")]


@app.command()
@flags_of(LinkOptions, without=("links_from", "reverse_links", "possible", "alignment_column"))
def align(
    source: Source,
    out: Annotated[str, typer.Option(metavar="FILE", help="The links to write, source first, from 0.")],
    target: Target = None,
    symmetrize: Annotated[
        Literal["grow-diag-final-and", "union"],
        typer.Option(help="How the two directions are joined; smr wants union."),
    ] = "grow-diag-final-and",
    seed: Seed = 1,
    **options: Any,
) -> None:
    """Align the words of tokenised parallel text."""
    from reorder.alignment import aligner
    from reorder.alignment.links import links_as_text
    from reorder.alignment.reader import read_aligned
    from reorder.storage.access import writing_to
    from reorder.storage.locations import Location

    file = Location.of(out)
    if file in [Location.of(one) for one in (source, target) if one]:
        raise InputError(f"--out {file} is one of the inputs. Choose another name.")
    pairs = list(read_aligned(source, target, None, LinkOptions.checked(given(options))))
    with writing_to(f"--out {file}"):
        file.check_writable()
        links = aligner.align([pair.source for pair in pairs], [pair.target or [] for pair in pairs], symmetrize, seed)
        file.write("".join(f"{links_as_text(one)}\n" for one in links).encode())
    show(f"Wrote {sum(map(len, links)):,} links for {len(links):,} sentence pairs to {file}.")


@app.command()
@flags_of(LinkOptions)
def train(
    source: Source,
    alignment: Alignment,
    out: Annotated[str, typer.Option(metavar="DIR", help="The model's folder.")],
    target: Target = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="pairs, smr, crf-tsp or distance, with any settings: distance:n=3.")
    ] = "pairs",
    classes: Annotated[int, typer.Option(help="The number of word classes to induce.")] = 200,
    factors: Annotated[int, typer.Option(help="2 if source tokens are word|POS, and 3 for word|POS|chunk.")] = 1,
    seed: Seed = 1,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the model that the folder holds.")] = False,
    **options: Any,
) -> None:
    """Learn a pre-ordering model from word-aligned text."""
    from reorder.preorder.training import train_preorderer

    model = train_preorderer(
        source,
        target,
        alignment,
        out,
        method,
        classes=classes,
        factors=factors,
        seed=seed,
        overwrite=overwrite,
        **given(options),
    )
    _show_figures(model.manifest["held_out"], "On held-out sentences: ")
    show(f"Wrote {model.folder}.")


app.command()(apply)


@app.command("eval")
@flags_of(LinkOptions)
def evaluate(
    source: Source,
    alignment: Alignment,
    order: Annotated[str, typer.Option(metavar="FILE", help="Orders from `apply --format order`.")],
    against: Annotated[
        str | None, typer.Option(metavar="FILE", help="Another system's orders, for a paired test.")
    ] = None,
    format: TableFormat = "table",
    **options: Any,
) -> None:
    """Score orders against an alignment, beside the unreordered source."""
    from reorder.alignment.reader import read_aligned
    from reorder.preorder.evaluation import evaluate_orders
    from reorder.report.formats import Table, as_text, number
    from reorder.storage.locations import Location

    reading = LinkOptions.checked(given(options))
    sentences = list(read_aligned(source, None, alignment, reading, need_target=False))
    files = [Location.of(file) for file in (order, against) if file]
    orders = [_orders(file, Location.of(source), sentences, reading.encoding) for file in files]
    found = evaluate_orders(sentences, *orders)
    if format == "json":
        print(json.dumps(found))
        return
    systems = {"unreordered": found["baseline"]}
    if against:
        systems[without_secrets(against)] = found["against"]
    systems[without_secrets(order)] = found
    rows = [
        [name, number(one["fuzzy"], 4), number(one["tau"], 4), number(one["bleu"], 2)] for name, one in systems.items()
    ]
    note = f"Over {found['sentences']:,} sentences. Skipped {found['skipped']:,} with nested target spans."
    show(as_text(Table("", ["order", "fuzzy", "tau", "BLEU"], rows, note)))
    for name, lead in found.get("lead", {}).items():
        show(f"Lead in {name}: {lead['change']:+.4f} (95% interval {lead['low']:+.4f} to {lead['high']:+.4f}).")


def _orders(
    file: "Location", source: "Location", sentences: "list[AlignedSentence]", encoding: str | None
) -> Iterator[list[int]]:
    from reorder.alignment.reader import lines_together

    for line, ((text,), sentence) in enumerate(_in_step(lines_together([file], encoding), sentences, file, source), 1):
        order = [
            int(token) if token.isascii() and token.isdecimal() and len(token) < 9 else -1 for token in text.split()
        ]
        if sorted(order) != list(range(len(sentence.source))):
            raise InputError(
                f"{file}, line {line}: not an order of the {len(sentence.source)} words of that sentence in {source}. "
                "It needs each position once, from 0, as `preorder apply --format order` writes them."
            )
        yield order


def _in_step(
    lines: Iterator[tuple[str, ...]], sentences: "list[AlignedSentence]", file: "Location", source: "Location"
) -> Any:
    listed = list(lines)
    if len(listed) < len(sentences) or any(text.strip() for (text,) in listed[len(sentences) :]):
        raise InputError(
            f"{file} has {len(listed):,} lines, and {source} has {len(sentences):,}. "
            "They need a line for each sentence."
        )
    return zip(listed, sentences, strict=False)


@app.command()
@flags_of(LinkOptions)
def analyze(
    model: ModelFolder,
    source: Source,
    alignment: Alignment,
    target: Target = None,
    format: TableFormat = "table",
    **options: Any,
) -> None:
    """Report what the model's paper does: its hypotheses, its commonest reorderings, and its labels or accuracy."""
    from reorder.alignment.reader import read_aligned
    from reorder.preorder.analysis import analyse
    from reorder.preorder.model import load_preorderer

    found = analyse(
        load_preorderer(model), read_aligned(source, target, alignment, LinkOptions.checked(given(options)))
    )
    if format == "json":
        print(json.dumps(found))
    else:
        _show_figures(found)


@app.command()
@flags_of(LinkOptions)
def score(model: ModelFolder, source: Source, alignment: Alignment, target: Target = None, **options: Any) -> None:
    """With a distance model, print each aligned sentence's log probability for each distance."""
    from reorder.alignment.reader import read_aligned
    from reorder.preorder.model import load_preorderer, tagged

    loaded = load_preorderer(model)
    scorer = loaded.scorer
    for sentence in read_aligned(source, target, alignment, LinkOptions.checked(given(options))):
        scores = scorer.sentence_scores(
            tagged(sentence.source, None, loaded.factors).words, sentence.target or [], sentence.links
        )
        print(" ".join(f"{value:.4f}" for value in scores))


def _show_figures(figures: dict[str, Any], heading: str = "") -> None:
    """Plain figures on a line, and each mapping of rows as a table."""
    from reorder.report.formats import Table, as_text, number

    if plain := [f"{name} {value:.4g}" for name, value in figures.items() if not isinstance(value, dict)]:
        show(f"{heading}{', '.join(plain)}.")
    for title, rows in figures.items():
        if isinstance(rows, dict) and rows:
            cells = [
                [name, *(number(value, int(isinstance(value, float))) for value in row.values())]
                for name, row in rows.items()
            ]
            show(as_text(Table(f"{heading}{title}".capitalize(), ["", *next(iter(rows.values()))], cells)) + "\n")
