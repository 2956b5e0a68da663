"""Where batches of work run, and who hears of their progress."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Progress = Callable[[str, int, int], None]  # what is running, steps done, steps in all

_IN_FLIGHT = 256  # enough to keep a cluster busy without queueing every task's arguments at once
_MOST_WORKER_THREADS = 2  # few, since each holds a batch of simulations in memory
_STEPS = 1000  # in the progress of tasks of unequal length
_POLL_SECONDS = 0.25  # a report of progress is also where Excel's Cancel takes effect


@dataclass(frozen=True)
class Context:
    """No field may change a figure. The default runs in this thread, silently."""

    executor: Executor | None = None
    progress: Progress | None = None
    processes: Executor | None = None  # for whole fits and segments, which threads would not speed up
    cores: int = 1  # for this process and those together
    is_crowded: Callable[[], bool] = lambda: False  # whether other processes have all the other cores

    def report(self, label: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(label, done, total)

    def map(self, function: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> Iterator[Answer]:
        """Answers in the order of `tasks`. The function and tasks must pickle, for a cluster."""
        self.report(label, 0, len(tasks))
        answers = map(function, tasks) if len(tasks) < 2 else self._spread(function, tasks)
        for done, answer in enumerate(answers, start=1):
            self.report(label, done, len(tasks))
            yield answer

    def share(
        self,
        function: Callable[[Task, Context], Answer],
        tasks: Sequence[Task],
        label: str,
        efforts: Sequence[float],
    ) -> Iterator[tuple[int, Answer]]:
        """Each task's position and answer, in no set order. A task that fails in another process is done again here.

        Each process takes the longest task that is left, so all finish at about the same time. This one takes the
        first, so nothing waits for a process to start.
        """
        longest_first = sorted(range(len(tasks)), key=lambda k: -efforts[k])
        others: dict[int, Future[Answer]] = {}
        shares_done = np.zeros(len(tasks))

        def report(k: int, _: str = "", done: int = 0, total: int = 1) -> None:
            shares_done[k] = max(shares_done[k], done / max(total, 1))  # a task may have several stages
            shares_done[[each for each, other in others.items() if other.done()]] = 1
            self.report(label, round(_STEPS * np.average(shares_done, weights=efforts)), _STEPS)

        def is_crowded() -> bool:
            running = sum(other.running() for other in others.values())
            return running >= self.cores - 1 if others else self.is_crowded()

        def done_here(k: int) -> Answer:
            report(k)
            answer = function(tasks[k], Context(self.executor, partial(report, k), is_crowded=is_crowded))
            shares_done[k] = 1
            return answer

        try:
            if self.processes is not None:
                threads = min(self.cores // 2, _MOST_WORKER_THREADS)
                for k in longest_first[1:]:
                    others[k] = self.processes.submit(_with_threads, function, tasks[k], threads)
            for k in longest_first:
                if k not in others or others[k].cancel():
                    others.pop(k, None)
                    yield k, done_here(k)
            for k, other in others.items():
                while not wait([other], _POLL_SECONDS).done:
                    report(k)
                yield k, done_here(k) if other.exception() else other.result()
        finally:
            for other in others.values():
                other.cancel()

    def _spread(self, function: Callable[[Task], Answer], tasks: Sequence[Task]) -> Iterator[Answer]:
        pending: deque[Future[Answer]] = deque()
        try:
            for task in tasks:
                # With no core to spare, threads would only wait for each other.
                if self.executor is None or (not pending and self.is_crowded()):
                    yield function(task)
                    continue
                pending.append(self.executor.submit(function, task))
                if len(pending) >= _IN_FLIGHT:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


SERIAL = Context()


def _with_threads(function: Callable[[Task, Context], Answer], task: Task, count: int) -> Answer:
    with ThreadPoolExecutor(count) as threads:
        return function(task, Context(threads) if count > 1 else SERIAL)


@dataclass(frozen=True)
class Batch:
    """A share of the simulations with its own random stream."""

    size: int
    seed: np.random.SeedSequence

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


def batches(simulations: int, size: int, seed: int, stream: str) -> list[Batch]:
    """Split simulations into seeded batches. `size` may depend on the data, never on the workers."""
    sizes = [min(size, simulations - start) for start in range(0, simulations, size)]
    seeds = np.random.SeedSequence([seed, *stream.encode()]).spawn(len(sizes))
    return [Batch(*pair) for pair in zip(sizes, seeds, strict=True)]
