"""Sample sentences, drawn with a line from each word to its place in the reference."""

import itertools
import unicodedata
from collections import defaultdict, deque
from typing import NamedTuple

from rich.cells import cell_len

from reorder.report.formats import escaped
from reorder.report.tables import ranked
from reorder.sweep.results import Run

_LONGEST_WORD = 24
_LETTER, _GAP = 8.6, 10  # Pixels, for the page's 14-pixel monospaced font.


class Example(NamedTuple):
    reference: str
    shuffled: str
    hypothesis: str
    inversions: int
    advantage: float  # The hypothesis's score less the reference's, in log10 P.


def examples(run: Run, count: int) -> tuple[list[Example], list[Example]]:
    """From the run's sample, for its best solver: the longest sentences that it got right, and its worst."""
    at = run.record["signature"]["solvers"].index(ranked(run)[0]["solver"])
    sample = [
        Example(
            one["reference"],
            one["shuffled"],
            one["hypotheses"][at],
            one["inversions"][at],
            one["advantages"][at] if "advantages" in one else one["log10_probs"][at] - one["reference_log10_prob"],
        )
        for one in run.samples["examples"]
    ]
    sample.sort(key=lambda one: (one.inversions / (one.reference.count(" ") + 1) ** 2, -one.reference.count(" ")))
    good = [one for one in sample if not one.inversions][:count] or sample[: min(count, len(sample) // 2)]
    return good, [one for one in reversed(sample) if one.inversions and one not in good][:count]


def _is_right_to_left(text: str) -> bool:
    directions = [unicodedata.bidirectional(letter) for letter in text]
    return directions.count("R") + directions.count("AL") > directions.count("L")


class Line(NamedTuple):
    """Between a word of the last row but one, and a word of the last."""

    above: int
    below: int
    is_moved: bool


def drawing(example: Example) -> str:
    """The shuffle, the solver's order and the reference, from top to bottom."""
    homes: dict[str, deque[int]] = defaultdict(deque)
    for place, word in enumerate(example.reference.split(" ")):
        homes[word].append(place)
    places = [homes[word].popleft() for word in example.hypothesis.split(" ")]
    lines = [Line(place, home, home != place) for place, home in enumerate(places)]
    rows = {"given": example.shuffled, "found": example.hypothesis, "wanted": example.reference}
    return word_picture(rows, lines, f"Found: {example.hypothesis[:300]}. Reference: {example.reference[:300]}.")


def word_picture(rows: dict[str, str], lines: list[Line], label: str) -> str:
    """`rows` has each row's text by its class in the style sheet."""
    shown = [
        [word if len(word) <= _LONGEST_WORD else f"{word[: _LONGEST_WORD - 1]}…" for word in text.split(" ")]
        for text in rows.values()
    ]
    widths = [[max(1, cell_len(word)) * _LETTER + _GAP for word in words] for words in shown]
    total = max(map(sum, widths))
    mirrored = list(map(_is_right_to_left, rows.values()))
    centres = []
    for own, is_mirrored in zip(widths, mirrored, strict=True):
        middles = [edge - width / 2 for edge, width in zip(itertools.accumulate(own), own, strict=True)]
        centres.append([total - middle for middle in middles] if is_mirrored else middles)

    baselines = [14 + 26 * row for row in range(len(rows) - 1)]
    start = baselines[-1] + 6  # Of the lines, which are 32 pixels high.
    baselines.append(start + 47)
    parts = []
    for line in lines:
        top, bottom = centres[-2][line.above], centres[-1][line.below]
        curve = f"M{top:.0f} {start}C{top:.0f} {start + 16} {bottom:.0f} {start + 16} {bottom:.0f} {start + 32}"
        parts.append(f'<path class="{"moved" if line.is_moved else "kept"}" d="{curve}"/>')
    for words, row, y, kind in zip(shown, centres, baselines, rows, strict=True):
        parts += [
            f'<text class="{kind}" x="{x:.0f}" y="{y}">{escaped(word)}</text>'
            for word, x in zip(words, row, strict=True)
        ]
    box = f'viewBox="0 0 {total:.0f} {baselines[-1] + 7}"'
    size = f'{box} style="max-width:{total:.0f}px;min-width:{total * 0.68:.0f}px"'
    picture = f'<svg class="words" role="img" aria-label="{escaped(label)}" {size}>{"".join(parts)}</svg>'
    return f'<div class="wide" dir="{"rtl" if mirrored[-1] else "ltr"}">{picture}</div>'
