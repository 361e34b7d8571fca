"""Every search on 200 Europarl sentences of 10 to 40 words. Redraws the docs' plot."""

import json
import random
import sys
import time

import numpy as np
import sacrebleu
from matplotlib.figure import Figure

import reorder
from bench import BY_LENGTH, DATA, ROOT, europarl_model, lines, peak_of, reference, table, verdict
from reorder.report.plots import COLOURS, label_points

REFERENCES = lines(DATA / "europarl/long-200.txt")
SOLVERS = [
    "local:k=1,l=1",
    "local:k=4,l=1",
    "beam:width=8",
    "beam:width=64",
    "beam:width=512",
    "auto",
    "exact",
    "mbr",
    "ibm:k=4",
    "itg",
]


def bleu(hypotheses):
    return sacrebleu.corpus_bleu(hypotheses, [REFERENCES], tokenize="none", force=True).score


path, results = europarl_model(3), {}
model, draw = reorder.load_model(path), random.Random(1)
bags = [draw.sample(words, len(words)) for words in map(str.split, REFERENCES)]
for solver in SOLVERS:
    reorder.order(max(bags, key=len), model, solver)
    began, found = time.process_time(), list(reorder.order_many(bags, model, solver))
    each = (time.process_time() - began) / len(bags)
    results[solver] = (
        np.mean([one.log10_prob for one in found]),
        bleu(list(map(str, found))),
        np.mean([one.proved for one in found]),
        each,
    )
each, printed = reference(path, REFERENCES, "beam:width=512")
found = list(map(json.loads, printed.splitlines()))
BASELINE = "unigram-cost beam 512, in Python"
if found:
    results[BASELINE] = (
        np.mean([one["log10_prob"] for one in found]),
        bleu([one["hypothesis"] for one in found]),
        0,
        each,
    )
table(
    ["search", "mean log10 P", "BLEU", "proved %", "ms a sentence"],
    [
        [name, f"{p:.3f}", f"{b:.1f}", f"{100 * proved:.1f}", f"{1000 * t:.2f}"]
        for name, (p, b, proved, t) in results.items()
    ],
)

figure = Figure(figsize=(10, 4), layout="constrained")
for axes, column, label in zip(figure.subplots(1, 2), (0, 1), ("mean log10 P", "BLEU"), strict=True):
    points = [
        (1000 * row[3], row[column], name.partition(", in")[0].replace("width=", "")) for name, row in results.items()
    ]
    axes.scatter(*list(zip(*points, strict=True))[:2], c=[COLOURS[name == BASELINE] for name in results])
    axes.set(xscale="log", xlabel="CPU ms a sentence", ylabel=label, xlim=(0.2, 3000))
    axes.spines[["top", "right"]].set_visible(False)
    label_points(axes, points)
figure.savefig(ROOT / "docs/quality-against-time.png", dpi=110)

verdict("beam, mean log10 P", results["beam:width=64"][0], at_least=-39.947)
verdict("beam, times faster than the baseline", each / results["beam:width=64"][3], at_least=40)
verdict("exact, share proved", results["exact"][2], at_least=0.97)
verdict("exact, mean seconds", results["exact"][3], at_most=0.15)
verdict("exact, peak MB", peak_of([sys.executable, "-c", BY_LENGTH, path, "exact", *REFERENCES])[2], at_most=1000)
