"""Timing and peak memory, for every benchmark. It loads no large library, so a child's memory is its own."""

from __future__ import annotations

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}
os.environ["XL_RESERVE_STORE"] = "off"  # or a repeat would time the reading of a stored fit


def compile_as_installed() -> None:
    """An installer compiled the peer. Where Python may write no bytecode, our code would be compiled in each run."""
    compileall.compile_dir(Path(__file__).resolve().parents[1] / "xl_reserve", quiet=1)


def warm(work: Callable[[], Answer], clock: str = "wall", budget: float = 1.0) -> tuple[float, Answer]:
    """The median seconds of `work` after a first run, over at least 3 runs and `budget` seconds; and its answer."""
    now, answer, times = CLOCKS[clock], work(), list[float]()
    while len(times) < 3 or sum(times) < budget:
        start = now()
        work()
        times.append(now() - start)
    return statistics.median(times), answer


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    peak_mb: float


def run_process(
    command: Sequence[str], clock: str = "wall", environment: Mapping[str, str] | None = None
) -> Process:
    """One whole process, from start to exit. Needs Linux or macOS."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{errors.read()}")
        seconds = wall if clock == "wall" else usage.ru_utime + usage.ru_stime
        return Process(
            output.read(), seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        )
