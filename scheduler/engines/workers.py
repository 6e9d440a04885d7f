"""Worker processes, as their parent sees them. One that ends its job in time is kept for the next run."""

import atexit
import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from typing import Any

from scheduler.engines.worker_link import IDLE_SECONDS, read_messages, write_message

PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from scheduler.engines.worker_link import serve; serve()"
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
MAX_IDLE = 2

Mailbox = queue.SimpleQueue[tuple["Worker", str, Any]]


class Worker:
    """One child process. Sending never blocks, and all that it says lands in the mailbox of its present job."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, *(os.path.abspath(entry) for entry in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._owner, self._since = os.getpid(), time.monotonic()
        self._mailbox: Mailbox = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[tuple[str, Any] | None] = queue.SimpleQueue()
        self._compiling = self._working = False
        threading.Thread(target=self._write, daemon=True).start()
        threading.Thread(target=self._read, daemon=True).start()

    def start(self, mailbox: Mailbox, job: str, **arguments: Any) -> None:
        """Calls ``module:function`` in the worker, with a `Link` and these arguments."""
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
        if not self._compiling and self._process.poll() is None:
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    @property
    def fresh(self) -> bool:
        """Whether the process is ours, and sure not to give up waiting before a job reaches it."""
        waited = time.monotonic() - self._since
        return self._owner == os.getpid() and waited < IDLE_SECONDS / 2 and self._process.poll() is None

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as stream:
            while message := self._outbox.get():
                write_message(stream, *message)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as stream:
            for kind, value in read_messages(stream):
                if kind == "compiling":
                    self._compiling = value
                self._working &= kind != "done"
                self._mailbox.put((self, kind, value))
        self._outbox.put(None)
        self._mailbox.put((self, "failed", f"its process ended with code {self._process.wait()}"))


_idle: list[Worker] = []


def hire() -> Worker:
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
