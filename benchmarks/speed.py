"""xl_reserve beside chainladder on the same work: python -m benchmarks.speed --peer PYTHON

PYTHON is an interpreter with chainladder 0.10.1. Each row runs the two in turn, each in a process of its
own, and stops unless their answers agree. Peak memory is that of the whole process.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

from benchmarks.timing import CLOCKS, compile_as_installed, run_process

_EXACT = 1e-6
_SIMULATED = 0.05  # two bootstraps differ by their random numbers and by how they scale residuals


@dataclass(frozen=True)
class Row:
    title: str
    job: str
    target: float = 0  # times faster; 0 for a row with no target
    tolerance: float = _EXACT
    command: str = ""  # for a whole process, the method to run from the command line
    memory_target: float | None = None  # of the peer's


ROWS = {
    "cold-mack": Row("Whole process, Mack on Taylor-Ashe", "mack-10", 5, command="mack"),
    "cold-odp": Row("Whole process, 10,000 ODP simulations", "odp", 5, _SIMULATED, "odp"),
    "mack-10": Row("Mack, warm, 10 x 10, from a table", "mack-10", 30),
    "mack-120": Row("Mack, warm, 120 x 120, from a table", "mack-120", 20),
    "odp": Row("10,000 ODP simulations, warm", "odp", 15, _SIMULATED, memory_target=0.25),
    "schedule-p": Row("Mack's totals on 728 Schedule P triangles", "schedule-p", 3),
    "schedule-p-table": Row(
        "The same from a table, with our checks and warnings for each", "schedule-p-table", 2
    ),
    "schedule-p-parameters": Row("The same, also reading every parameter table", "schedule-p-parameters"),
    "transactions": Row("A triangle from 1,000,000 transactions", "transactions", 2),
}


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_mb: float
    answer: list[float]


def measure(row: Row, python: str, side: str, data: Path, clock: str) -> Measured:
    if row.command and side == "ours":
        file = str(data / "triangles" / "genins_cum.csv")
        process = run_process([python, "-m", "xl_reserve", "run", row.command, file, "--json"], clock)
        total = json.loads(process.output)["total"]
        return Measured(process.seconds, process.peak_mb, [total["reserve"], total["se"]])
    command = [python, "-m", f"benchmarks.speed_{side}", row.job, str(data), "once" if row.command else clock]
    process = run_process(command, clock)
    printed = json.loads(process.output)
    return Measured(printed["seconds"] or process.seconds, process.peak_mb, printed["answer"])


def check_agreement(row: Row, ours: list[float], theirs: list[float]) -> None:
    if not ours or len(ours) != len(theirs):
        raise SystemExit(f"{row.title}: {len(ours)} figures against chainladder's {len(theirs)}.")
    # chainladder gives NaN for an error of exactly zero.
    for mine, other in zip(ours, theirs, strict=True):
        if not math.isclose(mine, 0.0 if math.isnan(other) else other, rel_tol=row.tolerance, abs_tol=_EXACT):
            raise SystemExit(f"{row.title}: the answers differ, {mine!r} against chainladder's {other!r}.")


def compare(row: Row, peer: str, data: Path, clock: str, rounds: int) -> str:
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(measure(row, sys.executable, "ours", data, clock))
        theirs.append(measure(row, peer, "peer", data, clock))
        check_agreement(row, ours[-1].answer, theirs[-1].answer)
    mine, other = (statistics.median(run.seconds for run in runs) for runs in (ours, theirs))
    my_mb, other_mb = (max(run.peak_mb for run in runs) for runs in (ours, theirs))
    met = other / mine >= row.target and my_mb / other_mb <= (row.memory_target or math.inf)
    target = f"{row.target:g}" + (f", {row.memory_target:.0%} of the memory" if row.memory_target else "")
    cells = (
        row.title,
        _time(mine),
        _time(other),
        f"{other / mine:.1f}",
        f"{my_mb:.0f} / {other_mb:.0f}",
        *((target, "met" if met else "MISSED") if row.target else ("", "")),
    )
    return f"| {' | '.join(cells)} |"


def _time(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.1 else f"{1000 * seconds:.1f} ms"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", required=True, metavar="PYTHON", help="an interpreter with chainladder")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the outside data's folder")
    parser.add_argument("--only", nargs="+", choices=ROWS, default=list(ROWS), help="the rows to run")
    parser.add_argument(
        "--rounds", type=int, default=5, help="times that each row is run; the median is shown"
    )
    parser.add_argument("--clock", choices=CLOCKS, default="wall", help="cpu suits a busy machine")
    options = parser.parse_args()
    if not options.data.is_dir():
        parser.error(f"there is no folder {options.data}; give --data")
    compile_as_installed()
    version = run_process(
        [options.peer, "-c", "from importlib.metadata import version; print(version('chainladder'))"]
    )
    print(f"| Work | xl_reserve | chainladder {version.output.strip()} | Times faster | Peak MB | Target | |")
    print("|---" * 7 + "|")
    for name in options.only:
        print(
            compare(ROWS[name], options.peer, options.data, options.clock, max(options.rounds, 1)), flush=True
        )


if __name__ == "__main__":
    main()
