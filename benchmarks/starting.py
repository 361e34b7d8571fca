"""How long a user waits for a small thing: the first order after installing, a warm one, the help, and a small sweep.

python benchmarks/starting.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import DATA, ROOT, WORK, europarl_model, lines, table, timed, verdict
from checkouts import RELEASE, checkout_of, python
from reorder.batch.driver_process import ray_environment
from reorder.batch.processes import make_scratch, remove_scratch

ROUNDS = 3
BARE_RAY = """
import ray
ray.init(address="local", include_dashboard=False, object_store_memory=80 << 20)
print(ray.get(ray.remote(lambda: "done").remote()), flush=True)
"""
model, checkouts = europarl_model(3), (checkout_of(), ROOT)
long_bag, short_bag = WORK / "long-bag.txt", WORK / "short-bag.txt"
long_bag.write_text(next(line for line in lines(DATA / "europarl/long-200.txt") if len(line.split()) == 20) + "\n")
short_bag.write_text("is union our of state the strong\n")


def seconds(checkout: Path, *arguments: object, **variables: str) -> float:
    return timed(lambda: python(checkout, "-m", "reorder", *arguments, **variables))


def cold(checkout: Path) -> float:
    seconds(checkout, "--help")  # Installing would have compiled the Python.
    with tempfile.TemporaryDirectory() as empty:
        return seconds(checkout, "order", long_bag, "--lm", model, NUMBA_CACHE_DIR=empty)


def warm(*arguments: object) -> list[float]:
    runs = [[seconds(checkout, *arguments) for checkout in checkouts] for _ in range(1 + ROUNDS)]
    return list(map(statistics.median, zip(*runs[1:], strict=True)))


def bare_ray() -> float:
    """Until the task's answer, without Ray's shutting down. It is kept on loopback as the product's own Ray is."""
    home = make_scratch()
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    environment, began = ray_environment("", home) | {"HOME": str(home)}, time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", BARE_RAY], env=environment, text=True, **pipes) as process:
        assert "done\n" in process.stdout
        waited = time.perf_counter() - began
    remove_scratch(home)
    return waited


first = list(map(cold, checkouts))
sweep = warm("sweep", DATA / "everyday/short-660.txt", "--lm", model, "--out", WORK / "run", "--overwrite")
bare = statistics.median(bare_ray() for _ in range(ROUNDS))
rows = {
    "The first `order` of 20 words, which compiles": first,
    "A warm `order` of 7 words": warm("order", short_bag, "--lm", model),
    "`reorder --help`": warm("--help"),
    "A warm sweep of 660 sentences, report included": sweep,
}
table(["wall seconds", RELEASE, "now"], [[name, *(f"{one:.2f}" for one in row)] for name, row in rows.items()])
print(f"A bare ray.init and one task: {bare:.2f} s")
verdict("The first order, times faster", first[0] / first[1], at_least=3)
verdict("A warm sweep, over a bare Ray", sweep[1] / bare, at_most=1.3)
