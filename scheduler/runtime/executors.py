"""Where replications and solver runs are carried out: local processes, or a Dask cluster."""

import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from scheduler.model.errors import InputError
from scheduler.runtime.interrupts import leave_endings_to_owner
from scheduler.runtime.processes import end_with

CONNECT_SECONDS = 10.0
DESERTED_SECONDS = 60.0
"""How long a cluster that has lost all its workers gets to start another. Dask itself would wait for ever."""


def open_executor(*, workers: int | None = None, cluster: str | None = None) -> AbstractContextManager[Executor]:
    """A `concurrent.futures` executor, for use in a ``with`` statement. Leaving it abandons unfinished work.

    Parameters
    ----------
    workers
        The number of local processes; by default one for each core. They do not run the caller's script again, so
        it needs no ``if __name__ == "__main__"``, and a notebook works too.
    cluster
        The address of a Dask scheduler whose workers have pmsched installed. It replaces the local processes.

    Raises
    ------
    InputError
        If ``workers`` is below 1, Dask is not installed, or the cluster cannot be reached or has no workers.
    OSError
        In place of the executor's own error, if the loss of a worker is not handled inside the ``with`` statement.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    return _local_processes(workers) if cluster is None else _dask_cluster(cluster)


@contextmanager
def _local_processes(workers: int | None) -> Iterator[Executor]:
    import loky

    executor = loky.ProcessPoolExecutor(workers or loky.cpu_count(), initializer=_begin_worker, initargs=(os.getpid(),))
    try:
        yield executor
    except BrokenExecutor as error:
        raise ChildProcessError("A worker process was ended, perhaps for lack of memory. Try fewer workers.") from error
    finally:
        executor.shutdown(kill_workers=True)


def _begin_worker(owner_id: int) -> None:
    leave_endings_to_owner()
    end_with(owner_id)


@contextmanager
def _dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install 'pmsched[cluster]'") from None
    if not address.strip():
        raise InputError("The cluster's address is empty. It looks like tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at '{address}': {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The Dask cluster at '{address}' has no workers.") from None
        executor, over, deserted = client.get_executor(pure=False), threading.Event(), threading.Event()
        threading.Thread(target=_watch_workers, args=(client, executor, over, deserted), daemon=True).start()
        try:
            yield executor
        except (KilledWorker, CancelledError) as error:
            if not deserted.is_set():
                raise ConnectionError(f"The Dask cluster at '{address}' lost a worker or gave up its work.") from error
        finally:
            over.set()
            executor.shutdown(wait=False)
        if deserted.is_set():
            raise ConnectionError(f"The Dask cluster at '{address}' has no workers left.")


def _watch_workers(client: Any, executor: Executor, over: threading.Event, deserted: threading.Event) -> None:
    """Gives up the work when no worker has been seen for `DESERTED_SECONDS`."""
    seen = time.monotonic()
    while not over.wait(DESERTED_SECONDS / 10):
        with suppress(Exception):  # a scheduler that does not answer shows no workers either
            seen = time.monotonic() if client.nthreads() else seen
        if time.monotonic() - seen > DESERTED_SECONDS:
            deserted.set()
            executor.shutdown(wait=False)
            return
