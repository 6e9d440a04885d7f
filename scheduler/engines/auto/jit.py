"""Compiles kernels with numba, and caches them wherever that is possible.

numba tries the package's own folder, then the user's cache folder. It checks only the file of the function that Python
calls, so after editing a kernel that others import, touch those others too.
"""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. Where nothing can be written, it is compiled anew in each process."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def step(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It may not allocate, which spares it the counting of references."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(function, error_model="numpy", **options)
