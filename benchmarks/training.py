"""Time and memory to train on Europarl's 8.3 million words, beside the release, and on ten times as many.

python benchmarks/training.py
"""

import filecmp

from bench import DATA, ROOT, WORK, command, lines, peak_of, table, timed, verdict
from checkouts import checkout_of, python

TEXT, CAP, COPIES, ROUNDS = DATA / "europarl/train.txt.xz", ("--memory", 0.5), 10, 3


def tenfold():
    """Each copy marks other words, about half of them, so that most of its longer n-grams are new."""
    path, sentences = WORK / "tenfold.txt", [line.split() for line in lines(TEXT)]
    vocabulary = sorted({word for words in sentences for word in words})
    with path.open("w") as stream:
        for copy in range(COPIES):
            spelling = {word: word + "_" * ((at * (copy + 1) + copy) % 11 % 2) for at, word in enumerate(vocabulary)}
            stream.writelines(" ".join(map(spelling.get, words)) + "\n" for words in sentences)
    return path


def trigram(checkout):
    arguments = "lm", "train", TEXT, "--out", WORK / f"{checkout.name}.klm"
    return timed(lambda: python(checkout, "-m", "reorder", *arguments))


def measured(name, text, order, out, *options):
    wall, cpu, peak, _ = peak_of(command("lm", "train", text, "--order", order, "--out", WORK / out, *options))
    rows.append([name, order, *(f"{one:,.0f}" for one in (wall, cpu, peak, (WORK / out).stat().st_size / 2**20))])
    return peak


checkouts, rows = (checkout_of(), ROOT), []
before, now = map(min, zip(*([trigram(checkout) for checkout in checkouts] for _ in range(ROUNDS)), strict=True))
print(f"The trigram: {now:.1f} s, and the release's {before:.1f} s\n")
measured("Europarl", TEXT, 3, "a.klm")
measured("Europarl", TEXT, 5, "europarl5.klm")
peak = measured("Europarl, `--memory 0.5`", TEXT, 5, "a.klm", *CAP)
pairs = [(WORK / "a.klm", WORK / "europarl5.klm"), [WORK / f"{checkout.name}.klm" for checkout in checkouts]]
differing = sum(not filecmp.cmp(*pair, shallow=False) for pair in pairs)
tenfold_peak = measured("Ten times that, `--memory 0.5`", tenfold(), 5, "a.klm", *CAP)
(WORK / "a.klm").unlink()
table(["corpus", "order", "wall s", "CPU s", "peak MB", "file MB"], rows)
verdict("The trigram, times faster than the release", before / now, at_least=2.5)
verdict("Models that differ", differing, at_most=0)
verdict("Peak MB under the cap", peak, at_most=800)
verdict("Peak MB on ten times the text", tenfold_peak, at_most=800)
