"""The line that shows how a search is going."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from scheduler.cli.console import StatusLine, say
from scheduler.model import Progress
from scheduler.model.words import money

TICK_SECONDS = 0.25
COMPILING = "Compiling the search, as the first large run after an install must. The time limit does not count this."


@contextlib.contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    """Gives the function that takes a search's reports. The clock runs on between them."""
    with StatusLine() as line:
        reports: list[Progress] = []
        began, finished = time.monotonic(), threading.Event()

        def tick() -> None:
            while not finished.wait(TICK_SECONDS):
                line.show(progress_text(time.monotonic() - began, reports[-1] if reports else None))

        def take(progress: Progress) -> None:
            reports.append(progress)
            if progress.compiling:
                line.wipe()
                say(COMPILING, error=True)

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield take
        finally:
            finished.set()
            ticker.join()


def progress_text(seconds: float, progress: Progress | None) -> str:
    if progress is None or progress.loss is None:
        return f"{seconds:.0f} s  looking for a first plan"
    gap = "" if progress.gap is None else f"  gap {progress.gap:.2%}"
    state = gap if progress.valid else "  still breaks rules"
    return f"{seconds:.0f} s  best loss {money(progress.loss)}{state}  (Ctrl-C keeps this plan)"
