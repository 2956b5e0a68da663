"""chainladder's side of the speed benchmark. `benchmarks.speed` runs it in chainladder's own interpreter."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import chainladder as cl
import numpy as np
import pandas as pd

from benchmarks import speed_work
from benchmarks.speed_work import Work


def triangle_of(table: pd.DataFrame, **more: object) -> cl.Triangle:
    return cl.Triangle(
        table, origin="origin", development="valuation", columns="paid", cumulative=True, **more
    )


def mack_totals(triangle: cl.Triangle) -> np.ndarray:
    model = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangle))
    reserves = np.nansum(model.ibnr_.set_backend("numpy").values, axis=(1, 2, 3))
    return np.array([reserves, model.total_mack_std_err_.to_numpy().ravel()])


def mack(table: pd.DataFrame) -> list[float]:
    return mack_totals(triangle_of(table)).ravel().tolist()


def odp(table: pd.DataFrame) -> list[float]:
    samples = cl.BootstrapODPSample(n_sims=speed_work.SIMULATIONS, random_state=1).fit_transform(
        triangle_of(table)
    )
    reserves = cl.Chainladder().fit(samples).ibnr_.sum("origin").values
    return [reserves.mean(), reserves.std(ddof=1)]


def schedule_p(data: Path, from_table: bool = False) -> Work:
    frame = speed_work.schedule_p(data)
    triangles = triangle_of(frame, index=["line", "company"])
    keys = pd.MultiIndex.from_frame(triangles.index.astype({"company": int}))
    positive = speed_work.all_positive(frame)
    compared = keys.get_indexer(positive.index[positive])

    def work() -> list[float]:
        given = triangle_of(frame, index=["line", "company"]) if from_table else triangles
        return mack_totals(given)[:, compared].ravel().tolist()

    return work


def transactions(data: Path) -> Work:
    frame = speed_work.transactions()

    def work() -> list[float]:
        triangle = cl.Triangle(
            frame, origin="occurrence", development="date", columns="paid", cumulative=False
        )
        return (
            triangle.grain("OYDY").incr_to_cum().latest_diagonal.set_backend("numpy").values.ravel().tolist()
        )

    return work


if __name__ == "__main__":
    speed_work.serve(
        {
            "mack-10": lambda data: partial(mack, speed_work.taylor_ashe(data)),
            "mack-120": lambda data: partial(mack, speed_work.monthly()),
            "odp": lambda data: partial(odp, speed_work.taylor_ashe(data)),
            "schedule-p": schedule_p,
            "schedule-p-table": partial(schedule_p, from_table=True),
            "schedule-p-parameters": partial(schedule_p, from_table=True),
            "transactions": transactions,
        }
    )
