"""This checkout beside a release, in turns: the time of the sweep, `beam` and `exact`, and whether outputs differ.

python benchmarks/against_release.py [COMMIT]
"""

import hashlib
import sys

import pyarrow.parquet as pq

from bench import DATA, ROOT, WORK, europarl_model, short_sentences, table, timed, verdict
from checkouts import RELEASE, checkout_of, python

ROUNDS, NOISE = 3, 1.03
ORDER = """
import sys, time, reorder
model, solver, bags = reorder.load_model(sys.argv[1]), sys.argv[2], open(sys.argv[3]).read().splitlines()
list(reorder.order_many(bags[:3], model, solver))
began = time.process_time()
for _ in range(int(sys.argv[4])):
    found = list(reorder.order_many(bags, model, solver))
print(time.process_time() - began, [(one.words, one.log10_prob) for one in found])
"""

commit = sys.argv[1] if sys.argv[1:] else RELEASE
release = checkout_of(commit)


def ordering(solver, repeats):
    def measure(checkout):
        printed = python(checkout, "-c", ORDER, europarl_model(3), solver, DATA / "europarl/long-200.txt", repeats)
        seconds, _, orders = printed.partition(" ")
        return float(seconds), orders

    return measure


def sweep(checkout):
    out = WORK / "run"
    arguments = ["sweep", short_sentences(200_000), "--lm", europarl_model(3), "--out", out, "--workers", 1]
    seconds = timed(lambda: python(checkout, "-m", "reorder", *arguments, "--overwrite"))
    files = [*sorted(out.glob("*/*.parquet")), out / "per_seed.parquet", out / "samples.json"]
    digests = {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    for name in ("summary", "by_length"):  # These two also hold the time that each solver took.
        digests[name] = pq.read_table(out / f"{name}.parquet").drop_columns("cpu_seconds").to_pylist()
    return seconds, digests


WORKS = {
    "a sweep of 200,000 sentences, wall s": sweep,
    "`beam`, five times, CPU s": ordering("beam", 5),
    "`exact`, CPU s": ordering("exact", 1),
    "`itg`, CPU s": ordering("itg", 1),
}
for checkout in (release, ROOT):  # Compiles the sweep's kernels. The others are compiled before their clock starts.
    python(
        checkout,
        "-m",
        "reorder",
        "sweep",
        short_sentences(100),
        "--lm",
        europarl_model(3),
        "--out",
        WORK / "run",
        "--overwrite",
    )
rows = []
for name, measure in WORKS.items():
    runs = [measure(checkout) for _ in range(ROUNDS) for checkout in (release, ROOT)]
    before, now = (min(seconds for seconds, _ in runs[side::2]) for side in (0, 1))
    is_same = all(output == runs[0][1] for _, output in runs)
    rows.append([name, f"{before:.2f}", f"{now:.2f}", "the same" if is_same else "DIFFERENT"])
    verdict(f"{name}, over the release's", now / before, at_most=NOISE)
print()
table([f"best of {ROUNDS}", commit, "now", "output"], rows)
