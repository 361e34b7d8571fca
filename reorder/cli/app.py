"""The `reorder` command: its subcommands, and how errors become messages and exit statuses."""

import contextlib
import logging
import os
import signal
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from reorder.cli import (
    compare,
    constraints,
    demo,
    lm,
    order,
    preorder,
    report,
    score,
    study,
    sweep,
    terminal,
    translate,
)
from reorder.errors import InputError, ReorderError
from reorder.storage.retries import stop_waiting
from reorder.uris import without_secrets
from reorder.version import __version__


class _Commands(TyperGroup):
    """The parser quotes an argument that it cannot use, which may be a URI with a password."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _hiding_secrets():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _hiding_secrets():
            return super().invoke(ctx)


@contextlib.contextmanager
def _hiding_secrets() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if hasattr(error, "format_message") and hasattr(error, "message"):  # Typer does not export their class.
            error.message = without_secrets(error.message)
        raise


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for command in (demo.demo, sweep.sweep, study.study, order.order, score.score, report.report, compare.compare):
    app.command()(command)
app.add_typer(lm.app, name="lm")
app.add_typer(preorder.app, name="preorder")
app.add_typer(translate.app, name="translate")
app.add_typer(constraints.app, name="constraints")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reorder {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the best order of a sentence's words under a language model, and compare searches over whole corpora.

    Start with `reorder demo`.
    """


def main() -> None:
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        stream.reconfigure(encoding="utf-8", errors=errors)  # type: ignore[union-attr]
    logger = logging.getLogger("reorder")
    logger.setLevel(logging.INFO)
    logger.addHandler(terminal.Notices())
    logger.propagate = False
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A scheduler's stop clears up as Ctrl-C does.
    try:
        try:
            app(args=lm.with_lmplz_pruning(sys.argv[1:]), prog_name="reorder")
        finally:
            stop_waiting()
            sys.stdout.flush()
    except ReorderError as error:
        terminal.say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        terminal.say("error: out of memory. Use a smaller input or model, or a machine with more.")
        sys.exit(1)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            terminal.say(f"error: {error.filename or 'reading or writing failed'}: {error.strerror or error}.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python would fail again as it exits.
        sys.exit(1)
