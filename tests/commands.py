"""Runs the real command, and reads back what it left."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq

ROOT = Path(__file__).parents[1]


def command(*arguments):
    return [sys.executable, "-m", "reorder", *map(str, arguments)]


def cli(*arguments, status=0, stdin="", prefix=(), **options):
    done = subprocess.run(
        [*prefix, *command(*arguments)], input=stdin, capture_output=True, text=True, timeout=400, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def start(*arguments, prefix=(), **options):
    return subprocess.Popen(
        [*prefix, *command(*arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return found


def markers(folder):
    return sorted(Path(folder, "_work", "markers").glob("*.npz"))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def totals(folder):
    """Everything in a run's tables that must not depend on how it was run."""
    tables = {name: pq.read_table(Path(folder, f"{name}.parquet")) for name in ("summary", "per_seed", "by_length")}
    return {
        name: table.select([c for c in table.column_names if c != "cpu_seconds"]).to_pylist()
        for name, table in tables.items()
    }


def results(folder):
    keys = {
        "sentences": ["sentence_id"],
        "shuffles": ["sentence_id", "seed"],
        "orders": ["sentence_id", "solver", "seed"],
    }
    details = {
        name: pq.read_table(Path(folder, name)).sort_by([(key, "ascending") for key in keys[name]]) for name in keys
    }
    return totals(folder) | details
