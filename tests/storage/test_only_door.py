"""No package but `storage` opens a user's path."""

import ast

import pytest

from tests.commands import ROOT

FILE_CALLS = {
    *("read_bytes", "read_text", "write_bytes", "write_text", "is_file", "is_dir", "iterdir", "glob", "rglob"),
    *("listdir", "scandir", "stat", "unlink", "mkdir", "makedirs", "memmap", "fromfile", "tofile", "FileLock"),
    *("read_table", "memory_map", "OSFile"),
}
# What these open is reorder's own, or the system's.
OWN_FILES = {
    "sources.py": "this package's source",
    "jit.py": "numba's cache",
    "batch/driver.py": "Ray's scratch folder",
    "batch/driver_process.py": "the driver's log",
    "neural/hub.py": "the Hugging Face cache",
    "cli/app.py": "the null device",
    "machine.py": "the container's limits on cores and memory",
    "report/page.py": "the page's style sheet",
}


def file_calls(source):
    for node in ast.walk(ast.parse(source)):
        if not isinstance(node, ast.Call):
            continue
        if isinstance(node.func, ast.Name) and node.func.id in ("open", "FileLock"):
            yield node.func.id
        # `Location.open` takes no argument, while a Path's or a library's takes a mode or a name.
        elif isinstance(node.func, ast.Attribute) and (
            node.func.attr in FILE_CALLS or (node.func.attr == "open" and node.args)
        ):
            yield node.func.attr


@pytest.mark.parametrize("line", ["open(name)", "path.read_text()", "gzip.open(name)", "np.memmap(name)"])
def test_the_check_sees_each_way_to_open_a_file(line):
    assert list(file_calls(line))


def test_nothing_else_opens_files():
    package = ROOT / "reorder"
    files = {str(file.relative_to(package)): file for file in package.rglob("*.py")}
    opening = {name for name, file in files.items() if any(file_calls(file.read_text()))}
    assert {name for name in opening if not name.startswith("storage/")} == OWN_FILES.keys()
