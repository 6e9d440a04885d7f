"""The inside of a worker process, which runs one job at a time for its parent.

Solvers run here so that one that overruns can be killed, one that crashes takes nothing with it, and what they print
stays out of the user's way. Messages are pickled ``(kind, value)`` pairs on the standard streams.
"""

import contextlib
import ctypes
import faulthandler
import importlib
import logging
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import IO, Any

from scheduler.runtime import collect_rarely
from scheduler.runtime.interrupts import leave_endings_to_owner

IDLE_SECONDS = 30.0


def write_message(stream: IO[bytes], kind: str, value: Any) -> None:
    data = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
    stream.write(len(data).to_bytes(8, "little") + data)
    stream.flush()


def read_messages(stream: IO[bytes]) -> Iterator[tuple[str, Any]]:
    """The messages on a stream, until the other side closes it or dies."""
    while len(head := stream.read(8)) == 8:
        size = int.from_bytes(head, "little")
        if len(data := stream.read(size)) < size:
            return
        yield pickle.loads(data)


class Channel:
    """A job's line to the parent."""

    def __init__(self, send: Callable[[str, Any], None]) -> None:
        self.send = send
        self.stopping = False
        self.on_stop: Callable[[], Any] = lambda: None
        self.inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.signals: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.busy = threading.Lock()

    def received(self) -> Iterator[tuple[str, Any]]:
        """What the parent has passed on since the last call."""
        while not self.inbox.empty():
            yield self.inbox.get()

    def wait_for_go(self) -> Any:
        """Gives what comes with the parent's ``go``; None if the job is to stop instead."""
        return self.signals.get()

    def stop(self) -> None:
        self.stopping = True
        self.signals.put(None)
        self.on_stop()

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Keeps the process alive to the end of a block, so that even a short run leaves its compiled code cached."""
        with self.busy:
            self.send("compiling", True)
            try:
                yield
            finally:
                self.send("compiling", False)


class _LogRelay(logging.Handler):
    """Hands the package's log records to the parent, whose own settings decide what becomes of them."""

    def __init__(self, send: Callable[[str, Any], None]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        self._send("log", (record.name, record.levelno, self.format(record)))


class _Server:
    def __init__(self) -> None:
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        os.dup2(nowhere, 0)
        os.dup2(nowhere, 1)
        self._sending = threading.Lock()
        self._jobs: queue.SimpleQueue[tuple[Channel, str, dict[str, Any]]] = queue.SimpleQueue()

    def serve(self) -> None:
        leave_endings_to_owner()
        if sys.platform == "win32":
            from scheduler.runtime.windows_job import tie_children

            tie_children(ctypes.WinDLL("kernel32"))
        faulthandler.enable()  # a crash in compiled code then leaves its traceback on standard error
        collect_rarely()
        logger = logging.getLogger("scheduler")
        logger.setLevel(logging.DEBUG)
        logger.addHandler(_LogRelay(self._send))
        threading.Thread(target=self._listen, daemon=True).start()
        with contextlib.suppress(queue.Empty):
            while True:
                channel, name, arguments = self._jobs.get(timeout=IDLE_SECONDS)
                try:
                    module, function = name.split(":")
                    getattr(importlib.import_module(module), function)(channel, **arguments)
                except Exception as error:
                    self._send("failed", (f"{type(error).__name__}: {error}", traceback.format_exc()))
                else:
                    self._send("done", None)
        os._exit(0)

    def _send(self, kind: str, value: Any) -> None:
        with self._sending, contextlib.suppress(OSError):
            write_message(self._outgoing, kind, value)

    def _listen(self) -> None:
        channel = Channel(self._send)
        try:
            for kind, value in read_messages(self._incoming):
                if kind == "job":
                    channel = Channel(self._send)
                    self._jobs.put((channel, value[0], value[1]))
                elif kind == "stop":
                    channel.stop()
                elif kind == "go":
                    channel.signals.put(value)
                else:
                    channel.inbox.put((kind, value))
        finally:
            from scheduler.runtime.processes import end_family

            with channel.busy:
                end_family()


def serve() -> None:
    """Runs jobs until the parent goes away, or sends none for a while."""
    _Server().serve()
