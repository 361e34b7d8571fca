"""The pre-orderer `distance` on es-en's 2,000 test sentences: n-best lists, graphs and `analyze`.

python benchmarks/distance_lists.py
"""

from bench import DATA, ROOT, WORK, lines, reorder, table, timed, verdict
from checkouts import RELEASE, checkout_of, python

SAMPLE = 20  # The release gets one sentence in so many.
base, model = DATA / "aligned/es-en", WORK / "es-en-distance"
if not model.exists():
    files = "--source", base / "train.src.xz", "--target", base / "train.tgt.xz", "--alignment", base / "train.align.xz"
    reorder("preorder", "train", *files, "--method", "distance", "--out", model)
(WORK / "one.src").write_text(lines(base / "test.src")[0] + "\n")
(WORK / "sample.src").write_text("\n".join(lines(base / "test.src")[::SAMPLE]) + "\n")


def seconds(checkout, *arguments):
    return timed(lambda: python(checkout, "-m", "reorder", "preorder", *arguments))


def sampled(checkout):
    """Without starting or compiling."""
    _, start, whole = (
        seconds(checkout, "apply", model, WORK / f"{name}.src", "--nbest", 100) for name in ("one", "one", "sample")
    )
    return whole - start


before, now = map(sampled, (checkout_of(), ROOT))
print(f"100-best lists of every {SAMPLE}th sentence: {now:.1f} s, and {before:.1f} s for {RELEASE}\n")
aligned = "--source", base / "test.src", "--target", base / "test.tgt", "--alignment", base / "test.align"
works = {
    "`--nbest 100`": ("apply", model, base / "test.src", "--nbest", 100),
    "`--format plf`": ("apply", model, base / "test.src", "--format", "plf"),
    "`analyze`": ("analyze", model, *aligned),
}
times = {name: seconds(ROOT, *arguments) for name, arguments in works.items()}
table(["command", "wall s"], [[name, f"{one:.0f}"] for name, one in times.items()])
verdict("The slowest, seconds", max(times.values()), at_most=60)
