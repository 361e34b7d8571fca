"""The solver `neural`: beside `rerank`, with the best model, on exercises, and in Spanish.

python benchmarks/neural.py [rerank] [long] [short] [exercises] [spanish] [--dev] [--solver SPEC]... [--sentences N]

Settings are chosen with --dev. All of it takes about two hours on one core.
"""

import argparse
import random
import time
from pathlib import Path

import numpy as np
import sacrebleu
import torch

import reorder
from bench import DATA, lines, table, verdict

SMALL, BEST = "distilbert/distilgpt2", "HuggingFaceTB/SmolLM2-360M"
SEPARATORS = (" / ", " | ", "; ", ", ", "/")

parser = argparse.ArgumentParser()
parser.add_argument("parts", nargs="*", default=["rerank", "long", "short", "exercises", "spanish"])
parser.add_argument("--dev", action="store_true")
parser.add_argument("--solver", action="append", help="In place of a part's own, with no verdict.")
parser.add_argument("--sentences", type=int, help="Only the first so many.")
arguments = parser.parse_args()
torch.set_num_threads(1)
trigram = reorder.load_model(DATA / "europarl/trigram.klm")


def spread(sentences: list[str], count: int) -> list[str]:
    return sentences[:: len(sentences) // count][:count]


def of_length(path: Path, least: int, most: int) -> list[str]:
    return [line for line in lines(path) if least <= len(line.split()) <= most]


def long_sentences() -> list[str]:
    if not arguments.dev:
        return lines(DATA / "europarl/long-200.txt")
    sentences = of_length(DATA / "europarl/dev.txt.xz", 10, 40)
    return spread([line for line in sentences if all(word in trigram for word in line.split())], 120)


def short_sentences() -> list[str]:
    test = lines(DATA / "everyday/short-660.txt")
    if not arguments.dev:
        return test
    others = sorted(set(of_length(DATA / "everyday/short-all.txt.xz", 3, 9)) - set(test))
    return random.Random(1).sample(others, 400)


def exercises() -> tuple[list[str], list[str]]:
    """Model-written sentences, cut at each slash. Every other one loses its first capital, unless that is a name's."""
    rows = lines(Path(__file__).with_name(f"exercises-{'dev' if arguments.dev else 'test'}.txt"))
    bags, generator = [], random.Random(1)
    for at, row in enumerate(rows):
        pieces = [piece.strip() for piece in row.split("/")]
        if at % 2 and pieces[0] not in ("I", "I'm", "Anna", "Maria", "Peter", "Tom"):
            pieces[0] = pieces[0][0].lower() + pieces[0][1:]
        generator.shuffle(pieces)
        separator = SEPARATORS[at % len(SEPARATORS)]
        bags.append((" / " if separator.strip() in pieces else separator).join(pieces))
    return bags, [row.replace("/", "") for row in rows]


def measure(
    references: list[str], model: reorder.Model | None, solvers: list[str], bags: list[str] | None = None
) -> list[tuple[float, float, float]]:
    """For each solver: exact matches in percent, BLEU, and CPU seconds a bag. No solver reads the given order."""
    references = references[: arguments.sentences]
    bags = (bags or references)[: arguments.sentences]
    results, rows = [], []
    for solver in arguments.solver or solvers:
        reorder.order("b a", model, solver)
        began, found = time.process_time(), list(map(str, reorder.order_many(bags, model, solver)))
        seconds = (time.process_time() - began) / len(found)
        exact = 100 * float(np.mean(list(map(str.__eq__, found, references))))
        bleu = sacrebleu.corpus_bleu(found, [references], tokenize="none", force=True).score
        results.append((exact, bleu, seconds))
        rows.append([len(found), f"`{solver}`", f"{exact:.1f}", f"{bleu:.1f}", f"{seconds:.2f}"])
    table(["sentences", "solver", "exact match %", "BLEU", "CPU s a sentence"], rows)
    return [] if arguments.solver else results


if "rerank" in arguments.parts:
    solvers = [f"rerank:model={SMALL}", f"neural:model={SMALL},effort=4", f"neural:model={SMALL},effort=2"]
    if results := measure(long_sentences()[:100], trigram, solvers):
        (_, rerank_bleu, rerank_seconds), usual, quick = results
        verdict("BLEU over rerank's", usual[1] - rerank_bleu, at_least=3)
        verdict("Its time, over rerank's", usual[2] / rerank_seconds, at_most=1)
        verdict("With effort=2, BLEU over rerank's", quick[1] - rerank_bleu, at_least=0)
        verdict("Its time, over rerank's", quick[2] / rerank_seconds, at_most=1 / 3)
if "long" in arguments.parts and (
    results := measure(long_sentences(), trigram, [f"neural:model={BEST},effort=2,weight=0.1"])
):
    verdict("BLEU", results[0][1], at_least=66)
if "short" in arguments.parts and (results := measure(short_sentences(), trigram, [f"neural:model={BEST},weight=0.1"])):
    verdict("Exact match %", results[0][0], at_least=90)
if "exercises" in arguments.parts:
    bags, sentences = exercises()
    if results := measure(sentences, None, ["neural"], bags):
        verdict("Exercises exactly right, %", results[0][0], at_least=80)
if "spanish" in arguments.parts:
    spanish = spread(of_length(DATA / f"aligned/es-en/{'dev' if arguments.dev else 'test'}.src", 4, 14), 60)
    if results := measure(spanish, None, ["neural:effort=2", "neural:effort=2,prose=false"]):
        verdict("Spanish BLEU as prose, over that of plain tokens", results[0][1] - results[1][1], at_least=0)
