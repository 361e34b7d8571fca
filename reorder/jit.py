"""The decorator for compiled kernels, and names for the arrays that they pass around."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from reorder.sources import sources_digest

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint64]
Bytes = NDArray[np.uint8]
Records = Any  # An array with named fields. In a kernel its items are references, whose fields are attributes.
Record = Any

# Without the wrappers by which Python could call it, a helper compiles several times faster.
_BORROWING = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
# In a kernel: a plain integer. numba compiles a helper anew for each literal or narrower type that it is called with.
int64 = cast(Callable[[Any], int], np.int64)
Function = TypeVar("Function", bound=Callable[..., Any])


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # This hears of the user's own functions too.
        if not self.said and module.startswith("reorder."):
            self.said = True
            logging.getLogger(__name__).info("Compiling kernels for this machine. This happens once.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only the kernel's own file, though helpers, constants and tuples from others are compiled in.
        # It discards an index of another version unread, so the version is made to cover those files too.
        self._cache_file._version = numba.__version__, sources_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, and SciPy. Machine code needs only its allocator."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk wherever numba finds a writable folder."""
    return _cached(function)


def in_place(function: Function) -> Function:
    """A kernel that only fills the arrays that it is given. Counting no references, it compiles and runs faster."""
    return _cached(function, _nrt=False)


def _cached(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # Neither the package's folder nor the user's cache is writable.
            compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def has_compiled_before() -> bool:
    """A guess, good enough to skip a warm-up by."""
    return any(Path(__file__).parent.glob("ordering/solvers/__pycache__/*.nbi"))


def inlined(function: Function) -> Function:
    """For a kernel's small helpers: numba counts references to each array in a real call, which hot loops feel."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def borrowing(function: Function) -> Function:
    """For a kernel's helpers that allocate nothing. They count no references, which makes their calls cheap.

    Only compiled code can call them.
    """
    return cast(Function, numba.njit(**_BORROWING)(function))


def vectorised(function: Function) -> Function:
    """As `borrowing`, for sums of floats that may be taken in any order, and so several at a time."""
    return cast(Function, numba.njit(**_BORROWING, fastmath=True)(function))
