"""Time and memory to train on Europarl's 8.3 million words."""

from bench import DATA, WORK, command, peak_of, table, verdict

rows = {}
for order, name in [
    (3, "a.arpa"),
    (3, "europarl3.klm"),
    (2, "a.klm"),
    (4, "a.klm"),
    (5, "europarl5.klm"),
    (6, "a.klm"),
]:
    wall, _, peak, _ = peak_of(
        command("lm", "train", DATA / "europarl/train.txt.xz", "--order", order, "--out", WORK / name)
    )
    rows[order, name.partition(".")[2]] = wall, peak, (WORK / name).stat().st_size / 2**20
table(
    ["order", "form", "seconds", "peak MB", "file MB"],
    [[*key, *(f"{value:.0f}" for value in row)] for key, row in sorted(rows.items())],
)
verdict("The trigram, seconds", rows[3, "arpa"][0], at_most=30)
verdict("The trigram, peak MB", rows[3, "arpa"][1], at_most=2000)
