"""Executors for segments, fits and simulation batches: local cores, or a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from xl_reserve.context import Context, Progress
from xl_reserve.errors import InputError
from xl_reserve.valuation.workers import Workers

_MOST_FITTING = 6  # each holds its own copy of the claims, and the default back-test has six long fits


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def local_context(
    progress: Progress | None = None, *, workers: int | None = None, segments: int = 1
) -> Iterator[Context]:
    """Threads for simulation batches, where NumPy releases the interpreter; processes for fits and `segments`.

    No thread or process starts until it has a task.
    """
    workers = workers or cores()
    if workers == 1:
        yield Context(None, progress)
        return
    threads, processes = ThreadPoolExecutor(workers), Workers(min(workers - 1, max(segments, _MOST_FITTING)))
    try:
        yield Context(threads, progress, processes, workers)
    finally:
        for pool in (processes, threads):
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
