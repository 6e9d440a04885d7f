"""Compiles kernels with numba, and caches them wherever that is possible: beside the code, or in the user's cache."""

import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import extending


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. Where nothing can be written, it is compiled anew in each process."""
    options: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


def step(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. Neither may allocate, which spares them the counting of references."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "no_rewrites": True}
    return numba.njit(function, error_model="numpy", **options)


def _chooser(plain: Callable[..., Any], comparison: Callable[..., Any]) -> Any:
    """``min`` or ``max`` of two numbers as one instruction; numba's own are compiled apart for each pair of types."""

    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(first, second)

        def emit(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
            compare = context.get_function(comparison, numba.boolean(kind, kind))
            return builder.select(compare(builder, pair), *pair)

        return kind(kind, kind), emit

    return plain if getattr(numba.config, "DISABLE_JIT", False) else extending.intrinsic(choose)


lesser, greater = _chooser(min, operator.lt), _chooser(max, operator.gt)
