"""The case outstanding method (Friedland 2010, chapter 12, after Wiser): case reserves are run off.

    paid in step k = p(k) O(k)        O(k + 1) = r(k) O(k)

O is the case reserve. p and r, `paying` and `remaining`, are averages of the ratios seen in the past. What is
outstanding at the last age is paid in full in the next period, unless a tail is selected.
"""

from __future__ import annotations

import numpy as np

from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import on_diagonal
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.methods.triangles.claims_handling.counts import companion
from xl_reserve.methods.triangles.completion import Completion, own_average, unselected_caveats
from xl_reserve.methods.triangles.pattern.exhibits import origin_by_age_table
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios
from xl_reserve.methods.triangles.pattern.selection import select_factors
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle, pattern = portfolio.triangle, select_factors(portfolio, settings)
    paid = companion(portfolio, "paid")
    case = companion(portfolio, "incurred") - paid
    case[np.abs(case) <= 1e-9 * np.abs(paid)] = 0.0  # what rounding leaves of a settled origin
    paying, remaining = (
        LinkRatios.between(case[:, :-1], after).average(own_average(settings))
        for after in (np.diff(paid, axis=1), case[:, 1:])
    )
    no_data = np.isnan(paying + remaining)
    if no_data.all():
        raise CannotFit(
            "No case reserve is followed to a later age. Give paid and incurred amounts with some history."
        )
    paying, remaining = np.where(no_data, 0.0, paying), np.where(no_data, 1.0, remaining)

    future = np.arange(len(paying)) >= triangle.latest_column[:, None]
    outstanding = np.c_[on_diagonal(case, triangle), np.where(future, remaining, 1.0)].cumprod(axis=1)
    movements = outstanding[:, :-1] * (paying if portfolio.basis == "paid" else paying + remaining - 1)
    increments = np.c_[np.zeros(len(case)), movements]
    if own_tail := portfolio.basis == "paid" and pattern.tail.source == "none":
        increments = np.c_[increments, outstanding[:, -1]]

    caveats = unselected_caveats(portfolio, None if own_tail else pattern)
    caveats.notes.append(
        "Claims still to be reported are covered only in proportion to today's case reserves."
    )
    in_tail = (pattern.tail.factor - 1) * (triangle.latest + movements.sum(axis=1, where=future)).sum()
    if portfolio.basis == "paid" and not own_tail and in_tail < (left := outstanding[:, -1].sum()):
        caveats.warnings.append(
            f"The selected tail adds {in_tail:,.0f}, in place of the {left:,.0f} of case reserves left at the last "
            "age. Raise the tail, or clear it to pay those in full."
        )
    if (carried := no_data & (future * outstanding[:, :-1]).any(axis=0)).any():
        caveats.warnings.append(
            f"There is no history of case reserves from {named('age', triangle.ages, carried)}, so they are carried "
            "forward unchanged."
        )
    if (lacking := (outstanding[:, 0] <= 0) & future.any(axis=1) & (triangle.latest_column >= 0)).any():
        caveats.warnings.append(
            f"The case reserve is nil or negative for {named('origin', triangle.origins, lacking)}, and so is what "
            "this method makes of it."
        )
    columns = (
        Column("age", "From age (months)", "count", triangle.ages[:-1]),
        Column("paid_to_prior_case", "Paid / case reserve before", "factor", paying),
        Column("case_to_prior_case", "Case reserve / that before", "factor", remaining),
    )
    tables = (
        Table(
            "case_ratios",
            "How a case reserve runs off",
            columns,
            "Ratios that add up to more than 1 show a shortfall.",
        ),
        origin_by_age_table(
            "case_reserves", "Case reserves", triangle, case, "amount", "Incurred less paid."
        ),
    )
    return Completion(increments, pattern.tail).result(
        "case-outstanding", portfolio, settings, caveats, tables
    )
