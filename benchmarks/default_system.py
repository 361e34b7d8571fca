"""The default translation system on the test sets, beside `msd`; and how much better pre-orderers order seen text.

python benchmarks/default_system.py [translation] [seen]
"""

import sys
import time

import reorder
from bench import DATA, WORK, lines, table, verdict
from translating import bleu_of, trained

MOSES_BEST = 33.72  # On en-ja.
SYSTEMS = {"en-ja": ["default"], "es-en": ["phrase:reordering=msd,limit=6", "default"]}
TRAINING_PAIRS, SCORED_PAIRS = 10_000, 2_000
parts = sys.argv[1:] or ["translation", "seen"]


def translation() -> None:
    rows = []
    for pair, specs in SYSTEMS.items():
        sources, references = (lines(DATA / f"aligned/{pair}/test.{side}") for side in ("src", "tgt"))
        for spec in specs:
            translator = trained(pair, spec)
            translator.translate(sources[0])
            began = time.process_time()
            hypotheses = [translator.translate(line).hypothesis for line in sources]
            rate = sum(len(line.split(" ")) for line in sources) / (time.process_time() - began)
            bleu = bleu_of(hypotheses, references).value
            training = sum(part["figures"].get("cpu_seconds", 0) for part in translator.manifest["parts"].values())
            rows.append([pair, f"`{spec}`", f"{bleu:.2f}", f"{rate:,.0f}", f"{training:.0f}"])
            if (pair, spec) == ("en-ja", "default"):
                verdict("BLEU over Moses's best", bleu - MOSES_BEST, at_least=1)
    table(["pair", "system", "test BLEU", "words a CPU s", "CPU s to train"], rows)


def seen() -> None:
    """Each method learns from the start of the training text, and orders some of that and some of the rest."""
    sides = {side: lines(DATA / f"aligned/en-ja/train.{side}.xz") for side in ("src", "tgt", "align")}
    for side, text in sides.items():
        (WORK / f"seen.{side}").write_text("\n".join(text[:TRAINING_PAIRS]) + "\n")
    sentences = [
        reorder.AlignedSentence(
            source.split(" "), target.split(" "), [tuple(map(int, link.split("-"))) for link in links.split()]
        )
        for source, target, links in zip(*sides.values(), strict=True)
    ]
    rows = []
    for method in ("smr", "crf-tsp", "distance", "pairs"):
        model = reorder.train_preorderer(
            *(WORK / f"seen.{side}" for side in sides), WORK / "seen", method, overwrite=True
        )
        found = [
            reorder.evaluate_orders(own, model.orders([one.source for one in own]))
            for own in (sentences[:SCORED_PAIRS], sentences[-SCORED_PAIRS:])
        ]
        rows.append([f"`{method}`", *(f"{one[metric]:.3f}" for metric in ("fuzzy", "tau") for one in found)])
    table(["method", "fuzzy, seen", "fuzzy, unseen", "tau, seen", "tau, unseen"], rows)


for part in parts:
    {"translation": translation, "seen": seen}[part]()
