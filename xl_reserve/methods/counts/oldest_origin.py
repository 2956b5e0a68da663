"""The oldest origin of a listing that was regrouped to end on a mid-year valuation date."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.data.aggregate import claim_triangles
from xl_reserve.data.calendar import last_days
from xl_reserve.data.portfolio import Portfolio


def with_oldest_centred(portfolio: Portfolio) -> Portfolio:
    """Date the oldest origin's claims and payments earlier, to lie as early in their period as the next origin's.

    It holds only its last few months, so at every age its claims are younger than other origins' and have more still
    to pay. The last factor rests on them alone, and would overstate every origin's reserve. No total to date changes.
    Loss runs stay as they are, since they do not show when an amount moved between two runs.
    """
    claims, timeline = portfolio.claims, portfolio.timeline
    if not portfolio.regrouped or claims is None or timeline is None or claims.runs is not None:
        return portfolio
    origin, rows = timeline.rows(claims.occurrence), claims.transactions
    if not (origin == 1).any():
        return portfolio
    begins = last_days(timeline.start + timeline.origin_months * origin - 1) + 1
    oldest, second = ((claims.occurrence - begins)[origin == row].astype(int) for row in (0, 1))
    days = np.timedelta64(round(np.clip(oldest.mean() - second.mean(), 0, oldest.min())), "D") * (origin == 0)
    moved = replace(
        claims,
        occurrence=claims.occurrence - days,
        report=claims.report - days,
        transactions=replace(rows, date=rows.date - days[rows.claim]),
    )
    return replace(portfolio, claims=moved, triangles=claim_triangles(moved, timeline))
