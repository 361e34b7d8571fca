"""Prints word graphs, for `order` and `preorder apply`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from reorder.errors import InputError

if TYPE_CHECKING:
    from reorder.search.word_graph import WordGraph

log = logging.getLogger(__name__)
GRAPH_PATHS = 100
SymbolsFile = Annotated[
    str | None, typer.Option(metavar="FILE", help="With --format fst, write the symbol table here.")
]


class GraphWriter:
    def __init__(self, format: str, symbols: str | None) -> None:
        self._format, self._symbols = format, symbols
        self._words: dict[str, None] = {}
        self._jump = 0
        self._write_symbols()  # A path that cannot be written fails before the work.

    def text(self, graph: "WordGraph | None", line: int) -> str:
        """A line of PLF, or an automaton that printing ends with a blank line. None is the empty sentence."""
        from reorder.search.word_graph import empty_plf

        if graph is None:
            return empty_plf() if self._format == "plf" else "0\n"
        try:
            if self._format == "plf":
                self._jump = max(self._jump, graph.longest_jump())
                return graph.to_plf()
            self._words |= dict.fromkeys(graph.words())
            return graph.to_fst()
        except InputError as error:
            raise InputError(f"Line {line}: {error}") from None

    def finish(self) -> None:
        from reorder.search.word_graph import MOSES_LONGEST_JUMP

        self._write_symbols()
        if self._format == "fst" and not self._symbols:
            log.info("fstcompile also needs a symbol table: --symbols FILE writes it.")
        if self._jump > MOSES_LONGEST_JUMP:
            log.warning(
                f"An arc jumps {self._jump} nodes, and Moses rejects more than {MOSES_LONGEST_JUMP} unless told "
                f"otherwise. Give Moses `-max-phrase-length {self._jump}`, or lower --nbest."
            )

    def _write_symbols(self) -> None:
        from reorder.search.word_graph import FST_EPSILON
        from reorder.storage.access import writing_to
        from reorder.storage.locations import Location

        if self._symbols:
            table = "".join(f"{word}\t{number}\n" for number, word in enumerate([FST_EPSILON, *self._words]))
            file = Location.of(self._symbols)
            with writing_to(f"--symbols {file}"):
                file.write(table.encode())


def graph_writer(format: str, symbols: str | None) -> GraphWriter | None:
    if symbols and format != "fst":
        raise InputError("--symbols is for --format fst.")
    return GraphWriter(format, symbols) if format in ("plf", "fst") else None
