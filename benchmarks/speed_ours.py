"""Our side of the speed benchmark's warm rows. `benchmarks.speed` runs it."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import xl_reserve
from benchmarks import speed_work
from benchmarks.speed_work import Work


def from_table(method: str, table: pd.DataFrame) -> list[Any]:
    """The public call: it reads and checks the table each time, and no fit is cached."""
    estimate = xl_reserve.run(method, table, amounts="cumulative", simulations=speed_work.SIMULATIONS)
    return [estimate.reserve, estimate.se]


def schedule_p(data: Path) -> Work:
    frame = speed_work.schedule_p(data)
    compared = speed_work.all_positive(frame).to_numpy()
    stack = np.full((len(compared), 10, 10), np.nan)
    stack[np.arange(len(frame)) // 55, frame.origin - 1988, frame.development - 1] = frame.paid

    def work() -> list[float]:
        totals = xl_reserve.mack_totals(stack)
        return [*totals["reserve"][compared], *totals["se"][compared]]

    return work


def schedule_p_table(data: Path, with_parameters: bool = False) -> Work:
    frame = speed_work.schedule_p(data)[["line", "company", "origin", "valuation", "paid"]]
    positive = speed_work.all_positive(frame)
    compared = [(line, str(company)) for line, company in positive.index[positive]]

    def work() -> list[float]:
        estimates: Any = xl_reserve.run_segments("mack", frame, by=["line", "company"], amounts="cumulative")
        if with_parameters:  # Mack's tables are laid out when they are first read
            assert all(each.parameters for each in estimates.values() if not isinstance(each, str))
        return [getattr(estimates[key], figure) for figure in ("reserve", "se") for key in compared]

    return work


def transactions(data: Path) -> Work:
    frame = speed_work.transactions()
    return lambda: [
        next(amount for amount in reversed(row) if amount is not None)
        for row in xl_reserve.triangle(frame.occurrence, frame.date, frame.paid)[1:]
    ]


if __name__ == "__main__":
    speed_work.serve(
        {
            "mack-10": lambda data: partial(from_table, "mack", speed_work.taylor_ashe(data)),
            "mack-120": lambda data: partial(from_table, "mack", speed_work.monthly()),
            "odp": lambda data: partial(from_table, "odp", speed_work.taylor_ashe(data)),
            "schedule-p": schedule_p,
            "schedule-p-table": schedule_p_table,
            "schedule-p-parameters": partial(schedule_p_table, with_parameters=True),
            "transactions": transactions,
        }
    )
