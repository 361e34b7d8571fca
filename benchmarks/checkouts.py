"""Runs Python in this checkout or in a release's, for benchmarks that set the two side by side."""

import os
import subprocess
import sys
from pathlib import Path

from bench import ROOT, WORK

RELEASE = "3a46600"


def checkout_of(commit: str = RELEASE) -> Path:
    folder = WORK / f"release-{commit}"
    if not folder.exists():
        folder.mkdir()
        archive = subprocess.check_output(["git", "archive", commit, "reorder"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def python(checkout: Path, *arguments: object, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, "-P", *map(str, arguments)]
    # Ray's workers import from the current folder first.
    return subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=True).stdout
