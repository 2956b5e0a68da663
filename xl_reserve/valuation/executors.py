"""Standard executors for segments and simulation batches: local cores, or a Dask cluster."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from xl_reserve.context import Context, Progress
from xl_reserve.errors import InputError

T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _LocalPool(Executor):
    """Started by its first task, since a fit to one triangle has none and takes little longer than a start."""

    def __init__(self, workers: int, processes: bool) -> None:
        self._workers, self._processes = workers, processes
        self._pool: Executor | None = None
        self._starting = threading.Lock()

    def submit(self, function: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        with self._starting:
            self._pool = self._pool or self._start()
        return self._pool.submit(function, *arguments, **keywords)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait, cancel_futures=cancel_futures)

    def _start(self) -> Executor:
        if not self._processes:
            return futures.ThreadPoolExecutor(self._workers)
        import multiprocessing

        # Windows cannot wait on more than 61 processes.
        return futures.ProcessPoolExecutor(min(self._workers, 61), multiprocessing.get_context("spawn"))


@contextmanager
def local_context(
    progress: Progress | None = None, *, workers: int | None = None, processes: bool = False
) -> Iterator[Context]:
    """Threads suit simulation batches, where NumPy releases the interpreter; processes suit segments."""
    workers = workers or cores()
    pool = _LocalPool(workers, processes)
    try:
        yield Context(None if workers == 1 else pool, progress)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_context(address: str, progress: Progress | None = None) -> Iterator[Context]:
    """Work on the Dask cluster whose scheduler is at `address`. Its workers need this release installed."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install xl-reserve with its `dask` extra.") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address!r} ({error}). Check the address.") from None
    with client:
        yield Context(client.get_executor(pure=False), progress)
