"""The line that shows how a search is going."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from scheduler.cli.console import StatusLine, say
from scheduler.model import Progress
from scheduler.report.labels import progress_text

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
                last = reports[-1] if reports else None
                hint = "  (Ctrl-C keeps this plan)" if last and last.loss is not None else ""
                line.show(progress_text(time.monotonic() - began, last) + hint)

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
