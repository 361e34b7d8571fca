"""Shortens the start of reorder's own processes. A library call never does this to its caller's."""

import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_rarely() -> None:
    """At Python's few hundred objects between collections, collecting takes a tenth of importing."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def spare_arrow_pandas() -> None:
    """Arrow's first array would import pandas, if it is installed, to ask whether the input is one of its kinds."""
    import pyarrow as pa

    refusal = _NoPandas()
    sys.meta_path.insert(0, refusal)
    try:
        pa.array([0])  # It remembers that the import failed.
    finally:
        sys.meta_path.remove(refusal)


class _NoPandas:
    def find_spec(self, name: str, *where: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name)
