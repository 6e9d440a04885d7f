"""Making sure that no process outlives the work it was started for."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress

import psutil

WATCH_SECONDS = 0.5


def descendants(process: psutil.Process) -> list[psutil.Process]:
    """Children, their children and so on; none if the process has ended."""
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def kill(processes: Iterable[psutil.Process]) -> None:
    """End those that still run. psutil knows if a process's number has passed to another, and spares that one."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def resident_bytes(processes: Iterable[psutil.Process]) -> int:
    """The memory of those that still run."""
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss if process.is_running() else 0
    return total


def is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def kill_group(leader_id: int) -> None:
    """Ends the process group that a process leads, if it leads one and the system has them."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader_id, signal.SIGKILL)


def end_family() -> None:
    """Ends this process, with all that it has started."""
    kill(descendants(psutil.Process()))
    kill_group(os.getpid())
    os._exit(1)


def end_with(owner_id: int) -> None:
    """From now on, end this process and its descendants when the owner ends, however that happens."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            owner = psutil.Process(owner_id)
            while is_alive(owner):
                time.sleep(WATCH_SECONDS)
        end_family()

    threading.Thread(target=watch, daemon=True).start()
