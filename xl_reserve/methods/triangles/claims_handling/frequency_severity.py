"""Frequency-severity methods (Friedland 2010, chapter 11): the number of claims, times what each costs.

    U(i) = N(i) S(i)

N is the ultimate number of claims, `counts`. S, `severity`, is the amount per reported claim, developed by chain
ladder as the amounts themselves would be. The disposal form prices each claim at the age at which it closes instead.
"""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import oldest_origins, on_diagonal
from xl_reserve.methods.triangles.caveats import Caveats, named, require_development
from xl_reserve.methods.triangles.claims_handling.counts import companion, developed, severity_levels
from xl_reserve.methods.triangles.completion import (
    Completion,
    increments_to,
    own_average,
    spread_over_ages,
    unselected_caveats,
)
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios
from xl_reserve.methods.triangles.pattern.selection import select_factors
from xl_reserve.methods.triangles.pattern.tail import Tail
from xl_reserve.settings import Settings
from xl_reserve.tables import Chart, Column, Table

# So few claims close late that the last ages are pooled for their cost; Friedland pools two or three.
_TAIL_AGES = 3


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle = portfolio.triangle
    pattern, reported = select_factors(portfolio, settings), companion(portfolio, "reported_counts")
    require_development(pattern, triangle.latest)
    disposal = settings.frequency_severity_form == "disposal"
    caveats = unselected_caveats(portfolio, None if disposal and pattern.tail.source == "none" else pattern)
    counts, columns = _ultimate_counts(portfolio, settings, reported)
    if (empty := (counts <= 0) & (triangle.latest_column >= 0)).any():
        caveats.warnings.append(
            f"No claim is counted for {named('origin', triangle.origins, empty)}, so nothing is "
            "reserved there."
        )
    if disposal:
        increments, tables = _by_disposal_rates(portfolio, settings, counts, pattern.tail, caveats)
    else:
        severity = developed(ratio(triangle.cumulative, reported), triangle, own_average(settings))
        columns.append(Column("severity", "Average claim at the last age", "amount", severity))
        at_last_age = np.where(np.isnan(severity), triangle.latest, counts * severity)
        increments, tables = increments_to(pattern, at_last_age), []
    tables.insert(0, Table("claim_counts", "Ultimate numbers of claims", tuple(columns)))
    return Completion(increments, pattern.tail).result(
        "frequency-severity", portfolio, settings, caveats, tables
    )


def _ultimate_counts(
    portfolio: Portfolio, settings: Settings, reported: Floats
) -> tuple[Floats, list[Column]]:
    """N: the mean of chain ladder on reported and on closed claims, or the first alone until a claim has closed."""
    triangle = portfolio.triangle
    counts = developed(reported, triangle, settings.count_average)
    columns = [
        Column("origin", "Origin", "text", triangle.origins),
        Column("from_reported", "From reported claims", "count", counts),
    ]
    if portfolio.triangles.keys() & {"closed_counts", "open_counts"}:
        closed, oldest = companion(portfolio, "closed_counts"), oldest_origins(triangle)
        at_last_age = (on_diagonal(each, triangle)[oldest].sum() for each in (reported, closed))
        tail = settings.closed_count_tail or ratio(*at_last_age)
        from_closed = developed(closed, triangle, settings.count_average) * tail
        columns.append(Column("from_closed", "From closed claims", "count", from_closed))
        counts = np.where(from_closed > 0, (counts + from_closed) / 2, counts)
    return counts, [*columns, Column("counts", "Selected", "count", counts)]


def _by_disposal_rates(
    portfolio: Portfolio, settings: Settings, counts: Floats, tail: Tail, caveats: Caveats
) -> tuple[Floats, list[Table]]:
    """The claims still to close are spread over the ages by disposal rates, and each is priced at its age.

        d(k)    = the average over origins of closed(i, k) / N(i)                    `rates`
        n(i, k) = (N(i) - closed(i, a)) (d(k) - d(k - 1)) / (1 - d(a))              `closing`; a is the latest age
        X(i, k) = n(i, k) s(k) / t(i)

    s(k) is paid in the period per claim closed in it, at the latest origin's level, to which t(i) brings origin i.
    """
    if portfolio.basis != "paid":
        raise CannotFit("Disposal rates project paid amounts. Use frequency-severity:paid.")
    triangle, average = portfolio.triangle, own_average(settings)
    closed = companion(portfolio, "closed_counts")
    levels = severity_levels(portfolio, settings, caveats)[:, None]
    averaged = LinkRatios.between(np.broadcast_to(counts[:, None], closed.shape), closed).average(average)
    # Whatever is open at the last age closes after it.
    rates = np.r_[np.maximum.accumulate(np.nan_to_num(averaged)).clip(max=1), 1.0]
    shares = np.diff(rates, prepend=0.0) * (np.arange(len(rates)) > triangle.latest_column[:, None])
    closing = spread_over_ages((counts - on_diagonal(closed, triangle)).clip(min=0), shares, triangle)

    costs = LinkRatios.between(np.diff(closed, axis=1, prepend=0.0), triangle.incremental * levels)
    late = np.flatnonzero(costs.before.sum(axis=0) > 0)[-_TAIL_AGES:]
    if not late.size:
        raise CannotFit("No claim has closed, so there are no disposal rates.")
    pooled = costs.after[:, late[0] :].sum() / costs.before[:, late[0] :].sum()
    # A ratio to a handful of closures is wild, so costs are always weighted by them.
    severity = np.r_[costs.weighted(costs.window(average)), pooled]
    severity = np.where(np.isnan(severity) | (np.arange(len(severity)) >= late[0]), pooled, severity)
    increments = closing * severity / levels
    if tail.source != "none":
        caveats.notes.append("The selected tail takes the place of the claims that close after the last age.")
        increments = increments[:, :-1]
    columns = (
        Column("age", "Age (months)", "text", (*map(str, triangle.ages), "Later")),
        Column("disposal_rate", "Share closed", "percent", rates),
        Column("closing", "Claims to close", "count", closing.sum(axis=0)),
        Column("severity", "Paid per claim closed", "amount", severity),
    )
    note = f"Costs are at the latest origin's level, and are pooled from age {triangle.ages[late[0]]} months."
    chart = Chart("line", "Disposal rates", "age", ("disposal_rate",))
    return increments, [Table("disposal_rates", "Disposal rates and costs", columns, note, (chart,))]
