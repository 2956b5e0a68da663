"""Reading speed and memory.

python -m benchmarks.intake [tables] [xlsx] [listing] [--clock cpu] [--scale 0.1] [--rounds 3]

tables: small triangles in memory, and a triangle from 1,000,000 transactions beside bare NumPy.
xlsx: 500,000 rows, with an error cell in the last, beside python-calamine's own reading of the cells.
listing: 1,000,000 and 10,000,000 transactions from CSV and Parquet, beside pandas' reading of the file.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import Process, compile_as_installed, run_process, warm

PARTS = ("tables", "xlsx", "listing")
OURS = """
from xl_reserve import intake
source = intake.read(path, {"invalid_rows": "exclude"}).segments[0].source
print(round(source.claims.paid.sum()), source.rows_excluded)
"""
CALAMINE = """
from python_calamine import CalamineWorkbook
rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
print(round(sum(row[5] or 0 for row in rows[1:])))
"""
PANDAS = """
import pandas as pd
frame = pd.read_parquet(path) if path.endswith("parquet") else pd.read_csv(path, parse_dates=[1, 2, 3, 4])
print(round(frame.paid.sum()))
"""


def in_process(code: str, path: Path, clock: str) -> Process:
    return run_process([sys.executable, "-c", f"import sys\npath = sys.argv[1]\n{code}", str(path)], clock)


def write(path: str, rows: int) -> None:
    """A simulated listing with five transactions a claim, in order of date as a ledger is."""
    import numpy as np
    import pyarrow as pa
    import xlsxwriter
    from pyarrow import csv, parquet

    rng = np.random.default_rng(1)
    occurrence = np.datetime64("2010-01-01") + rng.integers(3_652, size=rows // 5)
    report = occurrence + rng.integers(200, size=rows // 5)
    claim = rng.integers(rows // 5, size=rows)
    date = report[claim] + rng.integers(1_500, size=rows)
    claim, date = claim[np.argsort(date)], np.sort(date)
    table = pa.table(
        {
            "claim_id": pa.array(np.char.add("C", np.arange(rows // 5).astype(str))).take(claim),
            "occurrence_date": occurrence[claim],
            "report_date": report[claim],
            "close_date": report[claim] + 1_500,
            "transaction_date": date,
            "paid": rng.gamma(2, 500, rows).round(2),
            "region": pa.array(["North", "South", "East", "West"]).take(claim % 4),
        }
    )
    if not path.endswith("xlsx"):
        (csv.write_csv if path.endswith("csv") else parquet.write_table)(table, path)
        return
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for column, name in enumerate(table.column_names):
            sheet.write_column(0, column, [name, *table[name].to_pylist()])
        sheet.write_formula(rows, 5, "=NA()", None, "#N/A")


def compare(path: Path, rows: int, peer: str, name: str, clock: str, rounds: int) -> None:
    in_process(f"from benchmarks.intake import write\nwrite(path, {rows})", path, clock)
    runs = [[in_process(code, path, clock) for code in (OURS, peer)] for _ in range(rounds)]
    ours, theirs = (
        sorted(side, key=lambda run: run.seconds)[rounds // 2] for side in zip(*runs, strict=True)
    )
    total, excluded = map(int, ours.output.split())
    if abs(total - int(theirs.output)) > 1 or excluded != (path.suffix == ".xlsx"):
        raise SystemExit(f"The answers differ: {ours.output} against {theirs.output}")
    print(
        f"{rows:,} rows of {path.suffix}: {ours.seconds:.1f} s and {ours.peak_mb:,.0f} MB; {name} "
        f"{theirs.seconds:.1f} s and {theirs.peak_mb:,.0f} MB; ratio {ours.seconds / theirs.seconds:.2f}"
    )
    path.unlink()


def tables(clock: str) -> None:
    import numpy as np

    from benchmarks import speed_work
    from xl_reserve import intake
    from xl_reserve.intake.grid import Grid

    small, large = speed_work.monthly(10), speed_work.monthly(120)
    wide = small.assign(age=small.groupby("origin").cumcount() + 1).pivot(
        index="origin", columns="age", values="paid"
    )
    wide.index = range(2015, 2025)
    grid = Grid([["Origin", *wide.columns], *wide.reset_index().to_numpy().tolist()])
    for label, read in (
        ("10 x 10 range", lambda: intake.read_grids([grid])),
        ("10 x 10 wide frame", lambda: intake.read_frame(wide)),
        ("10 x 10 long frame", lambda: intake.read_frame(small)),
        ("120 x 120 long frame", lambda: intake.read_frame(large)),
    ):
        print(f"{label}: {1000 * warm(read, clock)[0]:.2f} ms")

    frame = speed_work.transactions()

    def bare() -> np.ndarray:
        origin, year = (
            column.to_numpy().astype("datetime64[Y]").view(int) for column in (frame.occurrence, frame.date)
        )
        return np.bincount((origin - 40) * 10 + year - origin, frame.paid, 100).reshape(10, 10).sum(axis=1)

    ours, latest = warm(
        lambda: intake.triangle_from_transactions(frame.occurrence, frame.date, frame.paid).latest, clock
    )
    theirs, expected = warm(bare, clock)
    np.testing.assert_allclose(latest, expected)
    print(
        f"1,000,000 transactions in memory: {ours:.3f} s; bare NumPy {theirs:.3f} s; ratio "
        f"{ours / theirs:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=PARTS)
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall")
    parser.add_argument("--scale", type=float, default=1.0, help="share of the rows, for a quick run")
    parser.add_argument(
        "--rounds", type=int, default=3, help="runs of each side, in turn; the median is shown"
    )
    options = parser.parse_args()
    compile_as_installed()
    with tempfile.TemporaryDirectory() as folder:
        if "xlsx" in options.parts:
            rows = int(500_000 * options.scale)
            compare(Path(folder, "claims.xlsx"), rows, CALAMINE, "calamine", options.clock, options.rounds)
        for suffix in ("csv", "parquet") if "listing" in options.parts else ():
            for rows in (1_000_000, 10_000_000):
                compare(
                    Path(folder, f"claims.{suffix}"),
                    int(rows * options.scale),
                    PANDAS,
                    "pandas",
                    options.clock,
                    options.rounds,
                )
    # Last, since a child's peak memory counts what its parent held.
    if "tables" in options.parts:
        tables(options.clock)


if __name__ == "__main__":
    main()
