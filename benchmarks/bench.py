"""What the benchmarks share: the public data, trained models, the real command, and tables in Markdown."""

import contextlib
import lzma
import math
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("REORDER_DATA", ROOT.parent / "shared/data"))
BASELINE = Path(os.environ.get("REORDER_BASELINE", DATA.parent / "tools/reference.py"))
WORK = Path(os.environ.get("REORDER_BENCHMARKS", Path(tempfile.gettempdir(), "reorder-benchmarks")))

# Prints the mean CPU seconds and the share proved for the bags, after loading the kernels.
BY_LENGTH = """
import sys, time, reorder
model, solver, bags = reorder.load_model(sys.argv[1]), sys.argv[2], sys.argv[3:]
reorder.order("a b c d e f g h i j k l of the", model, solver)
began, found = time.process_time(), list(reorder.order_many(bags, model, solver))
print((time.process_time() - began) / len(bags), sum(one.proved for one in found))
"""
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""

if not DATA.is_dir():
    sys.exit("The benchmarks need the corpora that docs/benchmarks.md lists. Set REORDER_DATA to their folder.")
WORK.mkdir(exist_ok=True)


def command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "reorder", *map(str, arguments)]


def reorder(*arguments: object) -> str:
    done = subprocess.run(command(*arguments), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def timed(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    began = clock()
    work()
    return clock() - began


def lines(path: Path) -> list[str]:
    return (lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()).decode().splitlines()


def europarl_model(order: int) -> Path:
    path = WORK / f"europarl{order}.klm"
    if not path.exists():
        reorder("lm", "train", DATA / "europarl/train.txt.xz", "--order", order, "--out", path)
    return path


def short_sentences(rows: int) -> Path:
    """Parquet with one row group, repeating the everyday sentences as often as it takes."""
    path = WORK / f"short{rows}.parquet"
    if not path.exists():
        sentences = lines(DATA / "everyday/short-all.txt.xz")
        pq.write_table(pa.table({"text": (sentences * (rows // len(sentences) + 1))[:rows]}), path, row_group_size=rows)
    return path


def reference(model: Path, sentences: Sequence[str], solver: str) -> tuple[float, str]:
    """The plain Python searches: their CPU seconds for each sentence, and their output. NaN without them."""
    if not BASELINE.exists():
        return math.nan, ""
    (WORK / "reference.txt").write_text("\n".join(sentences) + "\n")
    arguments = [sys.executable, BASELINE, model, WORK / "reference.txt", solver]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    return float(re.findall(r"seconds: ([\d.]+)", done.stderr)[0]) / len(sentences), done.stdout


def roles_while_running(*arguments: object, pause: float = 0.5) -> Iterator[dict[str, list[psutil.Process]]]:
    """Runs a sweep, and gives its processes by role now and then until it ends."""
    run = subprocess.Popen(command(*arguments), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    titles = {"reorder.batch.driver": "driver", "ray::_RayReducer": "reducer", "ray::_RayWorker": "worker"}
    while run.poll() is None:
        roles = defaultdict(list)
        with contextlib.suppress(psutil.Error):
            roles["command"].append(psutil.Process(run.pid))
            for child in roles["command"][0].children(recursive=True):
                title = " ".join(child.cmdline())
                roles[next((role for mark, role in titles.items() if mark in title), "ray")].append(child)
        yield roles
        time.sleep(pause)
    if run.returncode:
        sys.exit(run.communicate()[1])


def peak_of(arguments: Sequence[object]) -> tuple[float, float, float, str]:
    """A command's wall seconds, CPU seconds, peak resident MB and output."""
    # A process inherits its parent's peak, so a small one stands between this one and the command.
    began = time.perf_counter()
    done = subprocess.run([sys.executable, "-S", "-c", MEASURE, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    output, _, usage = done.stdout.rstrip().rpartition("\n")
    return time.perf_counter() - began, float(usage.split()[0]), int(usage.split()[1]) / 1024, output


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)


def verdict(name: str, value: float, at_least: float = -float("inf"), at_most: float = float("inf")) -> None:
    if math.isnan(value):
        print(f"{name}: not measured, for lack of a baseline", flush=True)
        return
    bound = f"at least {at_least:g}" if at_most == float("inf") else f"at most {at_most:g}"
    print(f"{name}: {value:.4g} (target: {bound}) {'met' if at_least <= value <= at_most else 'MISSED'}", flush=True)


print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n", flush=True)
