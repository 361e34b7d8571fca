"""What shortens a process's start leaves it whole."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys, pyarrow as pa
from reorder.startup import spare_arrow_pandas
spare_arrow_pandas()
print(pa.array([float("nan")], from_pandas=True).null_count, "pandas" in sys.modules)
import pandas
"""


def test_arrow_goes_without_pandas_which_others_can_still_import():
    pytest.importorskip("pandas", reason="needs the extra `dev`")
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True) == "1 False\n"
