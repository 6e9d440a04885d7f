"""Signals that end a search without losing what it has found."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

ENDINGS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
"""Ctrl-C, and what a batch system, a closed terminal or Windows sends in its place."""


@contextlib.contextmanager
def handling_endings(handler: Callable[..., object] = signal.default_int_handler) -> Iterator[None]:
    """Handles the `ENDINGS` inside a block, by default as Ctrl-C.

    It does not if this is not the main thread, nor a signal for which the program has its own plans, as under nohup.
    """
    with contextlib.ExitStack() as restore:
        for number in ENDINGS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                restore.callback(signal.signal, number, signal.signal(number, handler))
        yield


def leave_endings_to_owner() -> None:
    """For a worker, whose owner asks for its last plan and then ends it.

    A handler, unlike SIG_IGN, is not inherited, so a solver's own process can still be interrupted.
    """
    for number in ENDINGS:
        signal.signal(number, lambda *_: None)


@contextlib.contextmanager
def patient_interrupts(warn: Callable[[], object]) -> Iterator[Callable[[], None]]:
    """Gives the function to call when the search is over. From then on, or after one Ctrl-C, it takes two to quit."""
    searching, warned = True, False

    def search_is_over() -> None:
        nonlocal searching
        searching = False

    def on_interrupt(*_: object) -> None:
        nonlocal warned
        if searching or warned:
            search_is_over()
            raise KeyboardInterrupt
        warned = True
        with contextlib.suppress(RuntimeError):  # the signal came in the middle of another write
            warn()

    with handling_endings(on_interrupt):
        yield search_is_over
