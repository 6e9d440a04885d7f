"""Ctrl-C ends a search, and one press too many does not lose its plan."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

from scheduler.cli.console import say


@contextlib.contextmanager
def patient_interrupts() -> Iterator[Callable[[], None]]:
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
            say("\nWriting the plan. Press Ctrl-C again to quit without it.", error=True)

    in_main_thread = threading.current_thread() is threading.main_thread()
    ours = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield search_is_over
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
