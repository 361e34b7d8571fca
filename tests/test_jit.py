"""Our kernels beside the user's own."""

import numba

import reorder.jit  # noqa: F401  It listens to every compilation.


def test_a_function_of_no_module_still_compiles():
    def twice(number):
        return 2 * number

    twice.__module__ = None  # As for one that `exec` made.
    assert numba.njit(twice)(2) == 4
