"""Signals that end a search without losing what it has found."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def handling(number: int, handler: Callable[..., object]) -> Iterator[None]:
    """Handles a signal inside a block, unless this is not the main thread or the program has its own plans for it."""
    before = signal.getsignal(number)
    ours = threading.current_thread() is threading.main_thread() and before in (
        signal.default_int_handler,
        signal.SIG_DFL,
    )
    if ours:
        signal.signal(number, handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(number, before)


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

    with handling(signal.SIGINT, on_interrupt):
        yield search_is_over
