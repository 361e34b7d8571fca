"""Sample sentences, drawn with a line from each word to its place in the reference."""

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
    advantage: float  # The hypothesis's log10 P less the reference's.


def examples(run: Run, count: int) -> tuple[list[Example], list[Example]]:
    """From the run's sample, for its best solver: the longest sentences that it got right, and its worst."""
    at = run.record["signature"]["solvers"].index(ranked(run)[0]["solver"])
    sample = [
        Example(
            one["reference"],
            one["shuffled"],
            one["hypotheses"][at],
            one["inversions"][at],
            one["log10_probs"][at] - one["reference_log10_prob"],
        )
        for one in run.samples["examples"]
    ]
    sample.sort(key=lambda one: (one.inversions / (one.reference.count(" ") + 1) ** 2, -one.reference.count(" ")))
    good = [one for one in sample if not one.inversions][:count] or sample[: min(count, len(sample) // 2)]
    return good, [one for one in reversed(sample) if one.inversions and one not in good][:count]


def _is_right_to_left(text: str) -> bool:
    directions = [unicodedata.bidirectional(letter) for letter in text]
    return directions.count("R") + directions.count("AL") > directions.count("L")


def drawing(example: Example) -> str:
    """The shuffle, the solver's order and the reference, from top to bottom."""
    rows = [text.split(" ") for text in (example.shuffled, example.hypothesis, example.reference)]
    shown = {word: word if len(word) <= _LONGEST_WORD else f"{word[: _LONGEST_WORD - 1]}…" for word in rows[0]}
    widths = {word: max(1, cell_len(text)) * _LETTER + _GAP for word, text in shown.items()}
    total, mirrored = sum(widths[word] for word in rows[0]), _is_right_to_left(example.reference)
    centres = []
    for words in rows:
        edge, row = 0.0, []
        for word in words:
            row.append(total - edge - widths[word] / 2 if mirrored else edge + widths[word] / 2)
            edge += widths[word]
        centres.append(row)

    places: dict[str, deque[int]] = defaultdict(deque)
    for place, word in enumerate(rows[2]):
        places[word].append(place)
    parts = []
    for place, word in enumerate(rows[1]):
        home = places[word].popleft()
        top, bottom = centres[1][place], centres[2][home]
        curve = f"M{top:.0f} 46C{top:.0f} 62 {bottom:.0f} 62 {bottom:.0f} 78"
        parts.append(f'<path class="{"kept" if home == place else "moved"}" d="{curve}"/>')
    for words, row, y, kind in zip(rows, centres, (14, 40, 93), ("given", "found", "wanted"), strict=True):
        parts += [
            f'<text class="{kind}" x="{x:.0f}" y="{y}">{escaped(shown[word])}</text>'
            for word, x in zip(words, row, strict=True)
        ]
    size = f'viewBox="0 0 {total:.0f} 100" style="max-width:{total:.0f}px;min-width:{total * 0.68:.0f}px"'
    label = escaped(f"Found: {example.hypothesis[:300]}. Reference: {example.reference[:300]}.")
    picture = f'<svg class="words" role="img" aria-label="{label}" {size}>{"".join(parts)}</svg>'
    return f'<div class="wide" dir="{"rtl" if mirrored else "ltr"}">{picture}</div>'
