"""A table, and its forms: terminal, Markdown, LaTeX, CSV and HTML. In each of them a user's text stays text."""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len

# Control characters, which start escape sequences, and the marks that override the direction of what follows.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


class Number(str):
    """A figure that we formatted: it is aligned right, and a spreadsheet may read its minus sign."""

    __slots__ = ()


def number(value: float | None, digits: int = 0, sign: str = "") -> Number:
    return Number("n/a" if value is None or not math.isfinite(value) else f"{value:{sign}z.{digits}f}")


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[at], Number) for row in self.rows) for at in range(len(self.header))]


def printable(text: str) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ").replace("\t", " ")


def as_text(table: Table) -> str:
    lines = [[_one_line(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(cell: str, width: int, right: bool) -> str:
        return " " * (width - cell_len(cell)) + cell if right else cell + " " * (width - cell_len(cell))

    body = ["  ".join(map(padded, row, widths, table.numeric)).rstrip() for row in lines]
    return "\n".join(filter(None, [_one_line(table.title), *body, _one_line(table.note)]))


def _markdown(text: str) -> str:
    if isinstance(text, Number):
        return text
    # A backslash keeps punctuation from being markup, and an address from becoming a link.
    return re.sub(r"[][\\`*_<>|&~$@#!]|:(?=//|\w+:)|(?<=www)\.", r"\\\g<0>", _one_line(text))


def as_markdown(table: Table) -> str:
    rule = ["---:" if right else "---" for right in table.numeric]
    lines = [map(_markdown, table.header), rule, *(map(_markdown, row) for row in table.rows)]
    body = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return "\n\n".join(filter(None, [f"**{_markdown(table.title)}**", body, _markdown(table.note)]))


def _latex(text: str) -> str:
    if isinstance(text, Number):
        return text.replace("-", "$-$").replace("<", "$<$")
    return "".join(_LATEX.get(mark, mark) for mark in _one_line(text))


def as_latex(table: Table) -> str:
    """Needs the booktabs package."""
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (table.header, *table.rows))
    columns = "".join("r" if right else "l" for right in table.numeric)
    caption = _latex(f"{table.title}. {table.note}".strip())
    top = [r"\begin{table}", r"\centering", rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule"]
    return "\n".join([*top, *rows, r"\bottomrule", r"\end{tabular}", rf"\caption{{{caption}}}", r"\end{table}"])


def as_csv(table: Table) -> str:
    def cell(text: str) -> str:
        """A spreadsheet runs what starts like a formula, unless an apostrophe comes first."""
        is_formula = not isinstance(text, Number) and text.lstrip().startswith(tuple("=+-@＝＋－＠"))
        return "'" * is_formula + _one_line(text)

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(cell, row) for row in (table.header, *table.rows))
    return stream.getvalue().removesuffix("\n")


def escaped(text: str) -> str:
    return html.escape(printable(text))


def as_html(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        kinds = (' class="n"' if right else "" for right in table.numeric)
        return "".join(
            f"<{tag}{kind}><bdi>{escaped(cell)}</bdi></{tag}>" for cell, kind in zip(cells, kinds, strict=True)
        )

    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    note = f'<p class="note">{escaped(table.note)}</p>' if table.note else ""
    return (
        f'<div><h3>{escaped(table.title)}</h3><div class="wide" tabindex="0"><table>'
        f"<thead><tr>{row(table.header, 'th')}</tr></thead><tbody>{body}</tbody></table></div>{note}</div>"
    )


FORMATS: dict[str, Callable[[Table], str]] = {
    "text": as_text,
    "markdown": as_markdown,
    "latex": as_latex,
    "csv": as_csv,
}
