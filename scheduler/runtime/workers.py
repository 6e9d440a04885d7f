"""Worker processes, as their parent sees them. One that ends its job in time is kept for the next run."""

import atexit
import contextlib
import logging
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from typing import Any

import psutil

from scheduler.runtime.channel import IDLE_SECONDS, read_messages, write_message
from scheduler.runtime.processes import descendants, kill, kill_group, resident_bytes

PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from scheduler.runtime.channel import serve; serve()"
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
MAX_IDLE = 2
LAST_BYTES = 8000
"""How much is kept of what a process wrote to standard error before it died."""

Mailbox = queue.SimpleQueue[tuple["Worker", str, Any]]


class Worker:
    """One child process. Sending never blocks, and all that it says lands in the mailbox of its present job.

    A job ends with ``done``, or with ``failed`` and a pair: the cause in a line, and the traceback.
    """

    def __init__(self, environment: Mapping[str, str] = ONE_THREAD) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = psutil.Popen(
            [sys.executable, "-c", PROGRAM, *(os.path.abspath(entry) for entry in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **environment},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._owner, self._since = os.getpid(), time.monotonic()
        self._mailbox: Mailbox = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._compiling = self._working = False
        self._family: set[psutil.Process] = {self.process}
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    def start(self, mailbox: Mailbox, job: str, **arguments: Any) -> None:
        """Calls ``module:function`` in the worker, with a `Channel` and these arguments."""
        self._mailbox, self._working = mailbox, True
        self.send("job", (job, arguments))

    def send(self, kind: str, value: Any = None) -> None:
        self._outbox.put((kind, value))

    def release(self) -> None:
        """Keeps the worker for another run if it is idle, and ends it if not."""
        if self._working or len(_idle) >= MAX_IDLE:
            self.close()
        else:
            self._since = time.monotonic()
            _idle.append(self)

    def close(self) -> None:
        """Kills the process and its own children. One that is compiling ends by itself once the cache is written."""
        if self._owner != os.getpid():
            return
        self._outbox.put(None)
        if not self._compiling:
            # The group catches processes that were never seen, and the family those that have left the group.
            self._family.update(descendants(self.process))
            if self.process.is_running():
                kill_group(self.process.pid)
            kill(self._family)

    def resident_bytes(self) -> int:
        """The memory of the process and all that it has started."""
        self._family.update(descendants(self.process))
        return resident_bytes(self._family)

    @property
    def fresh(self) -> bool:
        """Whether the process is ours, and sure not to give up waiting before a job reaches it."""
        waited = time.monotonic() - self._since
        return self._owner == os.getpid() and waited < IDLE_SECONDS / 2 and self.process.is_running()

    def _write(self) -> None:
        with contextlib.suppress(OSError), self.process.stdin as stream:
            while message := self._outbox.get():
                write_message(stream, *message)

    def _read(self) -> None:
        with self.process.stdout as stream:
            for kind, value in read_messages(stream):
                if kind == "log":
                    logging.getLogger(value[0]).log(value[1], "%s", value[2])
                else:
                    if kind == "compiling":
                        self._compiling = value
                    self._working &= kind != "done"
                    self._mailbox.put((self, kind, value))
        self._outbox.put(None)
        kill_group(self.process.pid)  # before the wait, while no other process can have its number
        code = int(self.process.wait() or 0)
        with self._errors as errors:
            errors.seek(max(errors.seek(0, os.SEEK_END) - LAST_BYTES, 0))
            last_words = errors.read().decode(errors="replace")
        cause = f"its process ended with {f'signal {-code}' if code < 0 else f'exit code {code}'}"
        self._mailbox.put((self, "failed", (cause, last_words)))


_idle: list[Worker] = []


def idle_worker() -> Worker:
    """An idle worker, or a new one."""
    with contextlib.suppress(IndexError):
        while not (worker := _idle.pop()).fresh:
            worker.close()
        return worker
    return Worker()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()
