"""Each pre-ordering method on the test sets, beside the unreordered source and the top-down BTG preorderer.

python benchmarks/preordering.py [PAIR [METHOD...]]
"""

import json
import sys
import time

import reorder
from bench import DATA, WORK, command, lines, peak_of, table, verdict
from bench import reorder as run

PEER = {
    "en-ja": (414, 756),
    "es-en": (328, 109),
}  # Its CPU seconds to train, and sentences a CPU second, on a like machine.
METHODS = {
    "en-ja": ["smr", "crf-tsp", "crf-tsp:offsets=true", "distance", "pairs"],
    "es-en": ["smr", "crf-tsp", "distance", "pairs"],
}


def figures(found):
    return [f"{found['fuzzy']:.4f}", f"{found['tau']:.4f}", f"{found['bleu']:.1f}"]


for pair in sys.argv[1:2] or PEER:
    base, rows = DATA / "aligned" / pair, []
    training = [
        "--source",
        base / "train.src.xz",
        "--target",
        base / "train.tgt.xz",
        "--alignment",
        base / "train.align.xz",
    ]
    testing, sentences = ["--source", base / "test.src", "--alignment", base / "test.align"], lines(base / "test.src")
    for method in sys.argv[2:] or METHODS[pair]:
        folder = WORK / f"{pair}-{method.replace(':', '-')}"
        _, seconds, peak, _ = peak_of(
            command("preorder", "train", *training, "--out", folder, "--method", method, "--overwrite")
        )
        model = reorder.load_preorderer(folder)
        model.orders(lines(base / "dev.src")[:20])
        began, orders = time.process_time(), model.orders(sentences)
        rate = len(sentences) / (time.process_time() - began)
        (folder / "test.order").write_text("".join(" ".join(map(str, order)) + "\n" for order in orders))
        against = ["--order", folder / "test.order", "--against", base / "test.peer-order", "--format", "json"]
        found = json.loads(run("preorder", "eval", *testing, *against))
        rows.append([f"`{method}`", *figures(found), f"{seconds:.0f}", f"{peak:.0f}", f"{rate:,.0f}"])
        if pair == "en-ja":
            print(f"{method}\n{run('preorder', 'analyze', folder, *testing, '--target', base / 'test.tgt')}")
        if method == "smr":
            verdict("smr's fuzzy score over the unreordered", found["fuzzy"] - found["baseline"]["fuzzy"], at_least=0)
        if method == "pairs":
            for name, lead in found["lead"].items():
                verdict(
                    f"Lead in {name} (95%: {lead['low']:+.4f} to {lead['high']:+.4f})",
                    lead["change"],
                    at_least=0.02 * (pair == "en-ja"),
                )
            if pair == "en-ja":
                verdict("Training, CPU seconds", seconds, at_most=200)
                verdict("Sentences a CPU second", rate, at_least=2000)
    peer = ["top-down BTG", *figures(found["against"]), PEER[pair][0], "", PEER[pair][1]]
    header = [pair, "fuzzy", "tau", "BLEU", "training, CPU s", "peak MB", "sentences a CPU s"]
    table(header, [["unreordered", *figures(found["baseline"]), "", "", ""], peer, *rows])
