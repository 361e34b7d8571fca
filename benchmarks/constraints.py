"""How much of each aligned corpus the constraints cover, and what pruning costs and saves in the ITG search."""

import json
import random
import time

import numpy as np

import reorder
from bench import DATA, europarl_model, lines, table, verdict
from bench import reorder as run

rows = []
for name in ("gold/enfr", "gold/jaen", "en-ja", "es-en"):
    base = DATA / "aligned" / name
    files = ["--source", f"{base}.src-tgt", "--alignment", f"{base}.gold", "--links-from", 1]
    if base.is_dir():
        files = ["--source", base / "test.src", "--target", base / "test.tgt", "--alignment", base / "test.align"]
    found = json.loads(run("constraints", "coverage", *files, "--format", "json"))
    shares = [
        " / ".join(f"{found[way][rule]:.1f}" for way in ("source_to_target", "target_to_source"))
        for rule in ("itg", "extended_itg", "ibm")
    ]
    rows.append([name, found["sentences"], *shares])
table(["corpus", "sentences", "ITG", "extended ITG", "IBM, k = 4"], rows)

model, draw = reorder.load_model(europarl_model(3)), random.Random(1)
sentences = [words for words in map(str.split, lines(DATA / "europarl/test.txt.xz")) if len(words) == 25][:50]
bags = [
    [word for _, word in sorted((at + 6 * draw.random(), word) for at, word in enumerate(words))] for words in sentences
]
results = {}
for settings in ("histogram=128,threshold=0", "threshold=0", "", "threshold=0.01", "histogram=8", "histogram=1"):
    solver = f"itg:{settings}".rstrip(":")
    reorder.order(bags[0], model, solver)
    began = time.process_time()
    scores = np.array([found.log10_prob for found in reorder.order_many(bags, model, solver)])
    results[solver] = scores, 1000 * (time.process_time() - began) / len(bags)
best = np.max([scores for scores, _ in results.values()], axis=0)
table(
    ["solver", "log10 P lost", "sentences with a loss", "ms a sentence"],
    [
        [f"`{solver}`", f"{np.mean(best - scores):.3f}", f"{np.mean(scores < best):.0%}", f"{ms:.1f}"]
        for solver, (scores, ms) in results.items()
    ],
)
verdict("itg on 25 words, ms", results["itg"][1], at_most=50)
