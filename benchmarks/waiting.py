"""What users wait for, in release 1.0.0 and now: python -m benchmarks.waiting

Each figure is a whole process that writes a full report. The two versions run in turn, compiled as an installer
would leave them, on the same plain listing with the same number of simulations. The release stores no fits, so its
wait after a change is its whole wait. Two separate runs side by side show the most that a second core can give on
this machine. It needs git, ../shared/data and a quiet machine with two cores or more.
"""

from __future__ import annotations

import argparse
import compileall
import csv
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.timing import CLOCKS, run_process
from xl_reserve import examples, intake
from xl_reserve.data.source import Source

RELEASE = "7e16301"
ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

# The title of each book, and how many times faster than the release it should be from cold.
BOOKS = {
    "demo": ("The demo", 3.0),
    "workers-comp": ("Workers' compensation at 2016", 3.0),
    "wang-wuthrich": ("wang_wuthrich", 2.5),
}
CHANGES = {
    "a selection": ["--set", "tail_factor=1.05", "--set", "selected_method=mack"],
    "the discount rate": ["--discount-rate", "0.03"],
}
TWO_WORKERS, AFTER_A_CHANGE = 1.6, 10.0


def unpack(folder: Path) -> None:
    archive = subprocess.run(
        ["git", "archive", RELEASE, "xl_reserve"], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "release", filter="data")
    shutil.copytree(ROOT / "xl_reserve", folder / "now" / "xl_reserve")
    compileall.compile_dir(folder, quiet=1)


def plain_listing(folder: Path) -> Path:
    """The workers' compensation book with a row for each movement, since the release cannot read loss runs."""
    source = intake.read(DATA / "loss_runs" / "workers_comp.csv.gz").segments[0].source
    assert isinstance(source, Source) and source.claims is not None
    path = folder / "workers_comp.csv"
    with path.open("w", newline="") as file:
        rows = examples.listing_rows(source.claims)
        csv.writer(file).writerows(["" if cell != cell else cell for cell in row] for row in rows)
    return path


def command_for(book: str, folder: Path, further: list[str]) -> list[str]:
    if book == "demo":
        return ["demo"]
    if book == "workers-comp":
        return ["report", str(plain_listing(folder)), "--valuation-date", "2016-12-31", *further]
    return [
        "report",
        str(DATA / "claims" / "wang_wuthrich.csv.gz"),
        "--valuation-date",
        "2021-12-31",
        *further,
    ]


def measured(command: list[str], folder: Path, repeats: int, clock: str) -> dict[str, float]:
    """The median seconds of each kind of run."""
    times, fits = defaultdict(list), folder / "fits"

    def run(version: str, *options: str, store: Path | str = fits, report: str = "report") -> float:
        environment = {"PYTHONPATH": str(folder / version), "XL_RESERVE_STORE": str(store)}
        output = str(folder / f"{report}.xlsx")
        whole = [sys.executable, "-P", "-m", "xl_reserve", *command, *options, "-o", output]
        return run_process(whole, clock, os.environ | environment).seconds

    def apart(report: str) -> float:
        return run("now", "--workers", "1", store="off", report=report)

    for _ in range(repeats):
        times["release"].append(run("release"))
        with ThreadPoolExecutor(2) as pair:
            times["apart"].append(max(pair.map(apart, ("first", "second"))))
        for kind, workers in (("one", "1"), ("two", "2")):
            shutil.rmtree(fits, ignore_errors=True)
            times[kind].append(run("now", "--workers", workers))
        for change, options in ({"nothing": []} if command == ["demo"] else CHANGES).items():
            times[change].append(run("now", *options))
    return {kind: statistics.median(each) for kind, each in times.items()}


def show(work: str, before: float, after: float, target: float | None) -> None:
    verdict = "" if target is None else f"{target:g}{'' if before / after >= target else ', missed'}"
    print(f"| {work} | {before:.1f} | {after:.1f} | {before / after:.2f} | {verdict} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("books", nargs="*", metavar="BOOK", help=f"any of {', '.join(BOOKS)}; default all")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--clock", choices=CLOCKS, default="wall", help="cpu says nothing of two workers")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="for all but the demo"
    )
    options = parser.parse_args()
    if unknown := {*options.books} - {*BOOKS}:
        parser.error(f"there is no book {', '.join(sorted(unknown))}")
    further = [word for pair in options.set for word in ("--set", pair)]
    print("| Work | Before, s | After, s | Times faster | Target |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as name:
        unpack(folder := Path(name))
        for book in options.books or BOOKS:
            title, target = BOOKS[book]
            times = measured(command_for(book, folder, further), folder, options.repeats, options.clock)
            release, one, two, apart = (times.pop(kind) for kind in ("release", "one", "two", "apart"))
            show(f"{title}: the release, and now from cold", release, two, target)
            show(f"{title}: one worker, and two", one, two, TWO_WORKERS)
            show(f"{title}: two runs in turn, and side by side", 2 * one, apart, None)
            for change, seconds in times.items():
                show(
                    f"{title}: the release, and now after changing {change}", release, seconds, AFTER_A_CHANGE
                )


if __name__ == "__main__":
    main()
