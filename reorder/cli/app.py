"""The `reorder` command: its subcommands, and how errors become messages and exit statuses."""

import atexit
import contextlib
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Container, Iterator
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from reorder.cli import terminal
from reorder.errors import InputError, ReorderError
from reorder.startup import collect_rarely
from reorder.storage.retries import stop_waiting
from reorder.uris import without_secrets
from reorder.version import __version__

# Each is in the module of its name: a function of that name, or a group `app`.
COMMANDS = {
    "demo": "Train a trigram on speeches, and sweep with it.",
    "sweep": "Run every solver on every sentence, on Ray.",
    "study": "Compare translation systems on one corpus, on Ray.",
    "order": "Put each line's words in their best order.",
    "score": "Score translations or word orders against references.",
    "report": "Write a run's page, or print its tables for a paper.",
    "compare": "Show what differs between two sweeps or two studies.",
    "lm": "Train, compile and inspect n-gram models.",
    "preorder": "Learn to put source sentences in a target language's order.",
    "translate": "Train statistical translation systems, and use them.",
    "constraints": "Count and test the orders that ITG and IBM allow.",
}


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


def application(loaded: Container[str] = COMMANDS) -> typer.Typer:
    """The commands that are not `loaded` are only listed, which saves importing and building them."""
    app = typer.Typer(
        cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})(_root)
    for name, summary in COMMANDS.items():
        module = importlib.import_module(f"reorder.cli.{name}") if name in loaded else None
        if module and hasattr(module, "app"):
            app.add_typer(module.app, name=name, short_help=summary)
        else:
            app.command(name, short_help=summary)(getattr(module, name) if module else lambda: None)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command, for tools that walk them."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return application()


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reorder {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the best order of a sentence's words under a language model, and compare searches over whole corpora.

    Start with `reorder demo`.
    """


def _run(arguments: list[str]) -> None:
    if "lm" in arguments:
        from reorder.cli.lm import with_lmplz_pruning

        arguments = with_lmplz_pruning(arguments)
    application(arguments)(args=arguments, prog_name="reorder")


def main() -> None:
    collect_rarely()
    atexit.register(gc.freeze)  # Or Python would look for cycles among all its modules as it exits.
    for stream, errors in ((sys.stdout, "replace"), (sys.stderr, "backslashreplace")):
        stream.reconfigure(encoding="utf-8", errors=errors)  # type: ignore[union-attr]
    logger = logging.getLogger("reorder")
    logger.setLevel(logging.INFO)
    logger.addHandler(terminal.Notices())
    logger.propagate = False
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A scheduler's stop clears up as Ctrl-C does.
    try:
        try:
            _run(sys.argv[1:])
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
