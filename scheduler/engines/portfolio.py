"""The workers of one run, and the passing of plans and bounds between them."""

import logging
import queue
import threading
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Any

from scheduler.engines.incumbent import Incumbent
from scheduler.runtime.clock import Budget
from scheduler.runtime.workers import Mailbox, Worker, idle_worker

GRACE = 0.5
"""Seconds that a worker gets, once it is told to stop, to hand in what it has."""
INTERRUPTED_GRACE = 30.0
"""The same after Ctrl-C, for a solver that shows no plan until it ends."""

POLL = 0.1

log = logging.getLogger(__name__)


class Portfolio:
    """Hands what the jobs find to the incumbent. Better plans, and any other news, go on to the other jobs.

    The deadline of ``budget`` moves on by ``compile_seconds``, the time spent waiting for kernels to be compiled.
    Once ``interrupt`` is set, any wait ends as it does at Ctrl-C.
    """

    def __init__(self, incumbent: Incumbent, budget: Budget, interrupt: threading.Event | None = None) -> None:
        self.incumbent, self.budget, self.interrupt = incumbent, budget, interrupt
        self.version, self.compile_seconds = "", 0.0
        self.finished = self.interrupted = self.stalled = self.abandoned = self.silent = self._ignoring = False
        self._loading, self._waiting = set[Worker](), set[Worker]()
        self._compiling_since: float | None = None
        self._mailbox: Mailbox = queue.SimpleQueue()
        self._active: list[Worker] = []
        self._spare: list[Worker] = []

    def __enter__(self) -> "Portfolio":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        try:
            if error is None or isinstance(error, KeyboardInterrupt):
                self.stop(INTERRUPTED_GRACE if error and self.silent else GRACE)
        finally:
            for worker in self._active + self._spare:
                worker.release()

    def warm_up(self) -> None:
        """Starts a process now for a job that will follow."""
        self._spare = self._spare or [idle_worker()]

    def start(self, job: str, **arguments: Any) -> None:
        worker = self._spare.pop() if self._spare else idle_worker()
        self._active.append(worker)
        log.info("Starting %s", job)
        worker.start(self._mailbox, job, **arguments)

    def prepare(self, job: str, **arguments: Any) -> None:
        """Starts a job that says when it has ``loaded`` its kernels, sets itself up, and then waits for `go`."""
        self.start(job, **arguments)
        self._loading.add(self._active[-1])
        self._waiting.add(self._active[-1])

    def wait_for_kernels(self) -> None:
        """Listens until they are loaded. If they have to be compiled, the clock stands still meanwhile."""
        while self._loading & {*self._active} and not self.settled:
            if self._mailbox.empty() and not (self._compiling_since or self.budget.seconds_left):
                return
            self._await(POLL)
        if self._compiling_since:
            self.compile_seconds = time.monotonic() - self._compiling_since
            self.budget = self.budget.moved(self.compile_seconds)
            self.incumbent.resume(self.compile_seconds)

    def go(self, budget: Budget, start: Sequence[int]) -> None:
        """Lets the jobs that were prepared begin, from a plan."""
        while self._waiting:
            self._waiting.pop().send("go", (budget, start))

    def offer(self, periods: list[int], source: Worker | None = None) -> None:
        """Hands a plan to the incumbent and, if it is the new best, to the jobs."""
        if self.incumbent.offer(periods):
            self._pass_on(source, "plan", periods)

    def wait(self, until: float | None = None) -> None:
        """Listens until the jobs end, one finishes the search, the gap closes or stalls, or the time is up."""
        until = self.budget.deadline if until is None else until
        while self._active and not self.settled and (left := until - time.monotonic()) > 0:
            if not self.budget.patient and self.incumbent.stalled():
                self.stalled = True
                return
            self._await(min(left, POLL))

    def stop(self, grace: float = GRACE) -> None:
        """Asks the jobs for their last plans, and ends those that take too long.

        Once the run is settled, what a job still says is ignored, unless it fails: whether it says it in time is a
        matter of chance.
        """
        self._pass_on(None, "stop", None)
        self._ignoring = self.settled
        until = time.monotonic() + (POLL if self._ignoring else grace)
        while {*self._active} - self._waiting and (left := until - time.monotonic()) > 0:
            self._listen(left)
        while self._active:
            self._active.pop().close()

    @property
    def settled(self) -> bool:
        """Whether more work cannot give a better answer."""
        hopeless = self.incumbent.impossible and not self.incumbent.relax
        return self.finished or hopeless or self.incumbent.closed(self.budget.gap)

    def _await(self, seconds: float) -> None:
        if self.interrupt and self.interrupt.is_set():
            raise KeyboardInterrupt
        self._listen(seconds)

    def _listen(self, seconds: float) -> None:
        try:
            worker, kind, value = self._mailbox.get(timeout=seconds)
        except queue.Empty:
            return
        if worker not in self._active or (self._ignoring and kind not in ("done", "failed")):
            return
        if kind == "plan":
            self.offer(value, worker)
        elif kind == "bound":
            self.incumbent.raise_bound(value)
        elif kind == "bound at breach":
            self.incumbent.raise_bound(*value)
        elif kind == "breach bound":
            self.incumbent.raise_breach_bound(value)
        elif kind == "compiling":
            if not self._compiling_since:
                self._compiling_since = time.monotonic()
                self.incumbent.report_compiling()
        elif kind == "loaded":
            self._loading.discard(worker)
        elif kind == "silent":
            self.silent = True
        elif kind == "version":
            self.version = value
        elif kind == "finished":
            self.finished = True
        elif kind == "done":
            self._active.remove(worker)
            self._spare.append(worker)
        elif kind == "failed":
            self._active.remove(worker)
            worker.close()
            self.abandoned = not self._active
            self.incumbent.fail(f"A solver failed ({value[0]}); the result is the best found without it.", value[1])
        elif kind == "warning":
            self.incumbent.warnings.append(value)
        else:
            if kind == "impossible":
                self.incumbent.rule_out()
            self._pass_on(worker, kind, value)

    def _pass_on(self, source: Worker | None, kind: str, value: Any) -> None:
        for worker in self._active:
            if worker is not source:
                worker.send(kind, value)
