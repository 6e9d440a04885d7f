"""Compiles kernels with numba, and caches them wherever that is possible: beside the code, or in the user's cache."""

import contextlib
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba import extending
from numba.core import caching, event

from scheduler.runtime.channel import Channel


class _Cache(caching.FunctionCache):
    """A full disk or a damaged file costs a compilation, and no more."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._load_overload(*arguments)  # numba's own first sets up the whole compiler, which is slow
        except Exception:  # unpickling can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


class _Herald(event.Listener):
    def __init__(self, channel: Channel, stack: contextlib.ExitStack) -> None:
        self._channel, self._stack = channel, stack

    def on_start(self, event: event.Event) -> None:
        if not self._channel.busy.locked():
            self._stack.enter_context(self._channel.compiling())

    def on_end(self, event: event.Event) -> None:
        pass


@contextlib.contextmanager
def announcing_compilation(channel: Channel) -> Iterator[None]:
    """Marks a channel as compiling, from the first kernel that is not in the cache to the end of a block."""
    with contextlib.ExitStack() as stack, event.install_listener("numba:compile", _Herald(channel, stack)):
        yield


def kernel(function: Callable[..., Any]) -> Any:
    """A function that Python calls. Where nothing can be written, it is compiled anew in each process."""
    options: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(function, **options)
    with contextlib.suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return compiled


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
