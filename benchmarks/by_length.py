"""Time and memory of `beam` and `exact` by sentence length, for the trigram and a 5-gram."""

import sys

from bench import BY_LENGTH, DATA, europarl_model, lines, peak_of, table

words, rows = " ".join(lines(DATA / "europarl/dev.txt.xz")).split(), []
for length in (10, 25, 50, 100):
    bags, row = [" ".join(words[1000 * at : 1000 * at + length]) for at in range(3)], [length]
    for order, solver in ((3, "beam"), (3, "exact"), (5, "beam"), (5, "exact")):
        _, _, peak, printed = peak_of([sys.executable, "-c", BY_LENGTH, europarl_model(order), solver, *bags])
        row.append(f"{1000 * float(printed.split()[0]):,.1f} ms, {peak:.0f} MB")
    rows.append(row)
table(["words", "trigram, `beam`", "trigram, `exact`", "5-gram, `beam`", "5-gram, `exact`"], rows)
