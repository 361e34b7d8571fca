"""The sweep's marginal time for a sentence against the plain Python searches, on one worker and two, and by stage."""

import subprocess
import sys
import time
from collections import Counter

from bench import DATA, WORK, europarl_model, lines, reference, reorder, short_sentences, table, timed, verdict
from reorder.batch.plan import Shard
from reorder.corpus.shards import Cursor, cut
from reorder.lm.model import load_model
from reorder.storage.locations import Location
from reorder.sweep import evaluation
from reorder.sweep.design import Design
from reorder.sweep.details import detail_tables, encoded
from reorder.sweep.settings import SweepSettings

SENTENCES = lines(DATA / "everyday/short-all.txt.xz")
ALL = len(SENTENCES)
SPIN = """
import sys, time, reorder, pyarrow.parquet as pq
model, bags = reorder.load_model(sys.argv[1]), pq.read_table(sys.argv[2])["text"].to_pylist()
reorder.order("a b c", model, "dp")
began = time.perf_counter()
sum(1 for _ in reorder.order_many(bags, model, "dp"))
print(time.perf_counter() - began)
"""


def sweep(rows, model, workers):
    file = short_sentences(rows) if isinstance(rows, int) else rows
    return timed(
        lambda: reorder("sweep", file, "--lm", model, "--out", WORK / "run", "--overwrite", "--workers", workers)
    )


def marginal(model, workers, copies):
    """The wall time that more copies of the corpus add, which leaves out starting Ray and writing the report."""
    return (sweep((1 + copies) * ALL, model, workers) - sweep(ALL, model, workers)) / (copies * ALL)


def second_core():
    """What the machine's second core gives to two processes that share nothing, as the limit for two workers."""
    work = [sys.executable, "-c", SPIN, probing, short_sentences(ALL)]
    alone, *together = (
        float(one.communicate()[0])
        for count in (1, 2)
        for one in [subprocess.Popen(work, stdout=subprocess.PIPE) for _ in range(count)]
    )
    return alone * sum(1 / seconds for seconds in together)


def stages(path):
    settings, file = SweepSettings(inputs=["-"], lm="-", out="-"), Location.of(short_sentences(ALL))
    model, design, cursor, seconds = load_model(path), Design.of(settings), Cursor(settings), Counter()

    def stage(name, work, *arguments):
        began = time.perf_counter()
        result = work(*arguments)
        seconds[name] += time.perf_counter() - began
        return result

    evaluation.evaluate(SENTENCES[:100], model, design)
    for span in cut([ALL], 8192):
        tokenised = stage(
            "reading and tokenising", lambda span: evaluation.tokenise(cursor.read(file, span), design), span
        )
        searched = stage("automata, bounds and shuffles", evaluation.search, tokenised, model, design)
        *local, dp = searched.cpu_seconds.sum(axis=1)
        seconds.update(
            {"automata, bounds and shuffles": -sum(local) - dp, "the ten `local` settings": sum(local), "`dp`": dp}
        )
        counted = stage("metrics", evaluation.count, tokenised, searched, design.solver_names)
        for part in stage("output columns", detail_tables, Shard("", file, 0, span), counted, design, model).values():
            stage("Parquet and the disk", lambda part: Location.of(WORK / "part").write(encoded(part)), part)
    table(["stage", "µs a sentence"], [[name, f"{1e6 * total / ALL:.1f}"] for name, total in seconds.items()])


probing, trie = europarl_model(3), DATA / "europarl/trigram.klm"
for model in (probing, trie):
    sweep(DATA / "everyday/short-660.txt", model, 1)  # Compiles the kernels.
plain = {model: reference(model, SENTENCES[::184], "paper")[0] for model in (probing, trie)}
ours = {(probing, 1): marginal(probing, 1, 3), (probing, 2): marginal(probing, 2, 6), (trie, 1): marginal(trie, 1, 3)}
rows = [
    [
        "probing" if model == probing else "trie",
        workers,
        f"{1e6 * each:.0f}",
        f"{1e3 * plain[model]:.1f}",
        f"{plain[model] / each:.0f}",
    ]
    for (model, workers), each in ours.items()
]
table(["model", "workers", "sweep, µs a sentence", "plain Python, ms", "ratio"], rows)
stages(probing)
verdict("Probing, times the plain searches", plain[probing] / ours[probing, 1], at_least=500)
verdict("Trie, times the plain searches", plain[trie] / ours[trie, 1], at_least=300)
verdict("Two workers over one", ours[probing, 1] / ours[probing, 2], at_least=1.7)
print(f"Two independent processes over one: {second_core():.2f}")
