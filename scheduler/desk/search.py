"""A search that runs beside the page, and can be watched and stopped."""

import threading
import time
from collections.abc import Callable
from typing import Any

from scheduler.model import Progress
from scheduler.report.labels import progress_text

COMPILING = "The first large search after an install compiles itself, which can take a minute."


class Search:
    """Runs a ``job`` in a thread. The job hands `options` to each solver call that it makes."""

    def __init__(self, title: str, job: Callable[["Search"], None]) -> None:
        self.title, self.stop = title, threading.Event()
        self._began = time.monotonic()
        self._last: Progress | None = None
        self.thread = threading.Thread(target=job, args=(self,), daemon=True)

    def options(self, title: str) -> dict[str, Any]:
        self.title, self._last = title, None
        return {"progress": self._report, "stop": self.stop}

    @property
    def text(self) -> str:
        last = self._last
        text = (
            f"{'Stopping' if self.stop.is_set() else self.title}: {progress_text(time.monotonic() - self._began, last)}"
        )
        return f"{text}. {COMPILING}" if last and last.compiling else text

    def _report(self, progress: Progress) -> None:
        self._last = progress
