"""Signs that a listing is not the whole story at the valuation date."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from xl_reserve.arrays import Dates
from xl_reserve.data.claims import Claims, Transactions
from xl_reserve.data.run_diagonals import GRACE_DAYS, RunDiagonals

_HOLIDAY, _LONG_SILENCE, _LONG_UNPAID, _LONG_OPEN = 7, 62, 366, 730  # days
_FEWEST_TO_EXPECT_OPEN = 100
_SEVERAL, _MANY = 5, 30
_UNPAID_SHARE = 0.05  # of claims: more than a slow line has waiting before its very first payment
_EARLIEST_LIKELY = 1975  # a year; today's dates, counted from 1960, would be read as those of the 1960s
_GREAT_FALL = 0.25  # of all paid to date: more than recoveries take back between two runs
_SAMPLE = 20_000  # dates or payments
_STANDS_OUT = 3  # times the next longest gap
_OTHER_CURRENCY = 20  # times the year before: more than any change in the mix of claims
_OTHER_UNITS = 200  # times all paid to date
_REOPENED_SHARE = 0.01  # of all payments
NO_OPEN_CLAIM = (
    "No claim is open at the valuation date. If the listing holds only settled claims, the open ones "
    "are missing and no reserve here can be relied on."
)


def listing_warnings(claims: Claims, known: Claims, date: dt.date) -> tuple[str, ...]:
    """`known` is `claims` as at `date`."""
    found = [
        _only_settled(known, date),
        _long_ago(claims),
        _bulk_reserves(known),
        _gap(known.occurrence, "loss"),
    ]
    if known.runs is not None:
        found += _odd_runs(known, known.runs)
    else:
        found = [
            _stops_early(claims, date),
            *found,
            _payments_start_late(known),
            _gap(known.transactions.date, "transaction"),
            _changes_units(known.transactions),
            _closures_start_late(known),
            _reopened(claims, known, date),
        ]
    return tuple(filter(None, found))


def run_warnings(diagonals: RunDiagonals, asked: dt.date) -> tuple[str, ...]:
    """Where the dates of loss runs are not those of the diagonals. `asked` is the valuation date wanted."""
    found, ends, last = [], diagonals.ends, diagonals.runs[-1]
    if np.datetime64(asked) - last > GRACE_DAYS:
        found.append(
            f"There is no loss run at {asked}. The last before it is at {last}, so the figures are as at that run "
            f"and are dated {ends[-1]}. They allow for no payment or claim since."
        )
    if (between := ends[diagonals.interpolated]).size:
        found.append(
            f"There is no loss run at {_dates(between)}. Those diagonals were interpolated between the runs on "
            "either side, which can move the reserve by a tenth or more. Add those runs if you have them."
        )
    if (unknown := ends[~diagonals.known]).size:
        found.append(
            f"No loss run shows the claims at {_dates(unknown)}. Those diagonals are blank, and link ratios "
            "use the others."
        )
    return tuple(found)


def _dates(days: Dates) -> str:
    return " or ".join(map(str, days)) if len(days) < 3 else f"{len(days)} dates from {days[0]} to {days[-1]}"


def _stops_early(claims: Claims, date: dt.date) -> str:
    """A silence at the end counts if it is as long as any in the year before."""
    last = claims.last_date
    silence = (date - last).days
    if silence <= _HOLIDAY:
        return ""
    dates = np.concatenate([claims.report, claims.transactions.date])
    active = np.unique(np.maximum(dates, np.datetime64(last) - 366).view(np.int64))
    if silence < min(np.diff(active).max(initial=0), _LONG_SILENCE):
        return ""
    return (
        f"The data stops on {last}, before the valuation date {date}. If it was extracted then, the latest "
        "diagonal is short and the reserves are wrong: set the valuation date to the last month end that it covers."
    )


def lacks_open_claims(known: Claims, date: dt.date) -> bool:
    """A live book of any size has some claims open, so one with none is likely an extract of the settled."""
    if known.close is None or len(known) < _FEWEST_TO_EXPECT_OPEN or np.isnat(known.close).any():
        return False
    return bool(known.occurrence.max() > np.datetime64(date) - _LONG_OPEN)


def _only_settled(known: Claims, date: dt.date) -> str:
    return NO_OPEN_CLAIM if lacks_open_claims(known, date) else ""


def _long_ago(claims: Claims) -> str:
    if claims.last_date.year >= _EARLIEST_LIKELY:
        return ""
    return (
        f"The data ends on {claims.last_date}. If its dates are days counted from 1960 or 1970, as SAS and R count "
        "them, they fall in the wrong years: export them as dates."
    )


def _bulk_reserves(known: Claims) -> str:
    named = np.flatnonzero(np.strings.startswith(known.ids, "IBNR"))
    if not 0 < 2 * len(named) < len(known):
        return ""
    return (
        f"Identifiers such as {known.ids[named[0]]} seem to hold bulk reserves, and were counted as claims. "
        "Remove their rows, or their amounts are developed again."
    )


def _odd_runs(known: Claims, runs: Dates) -> Iterator[str]:
    """Runs that do not follow from the one before, as after a change of administrator or of units, or a stale copy."""
    rows = known.transactions
    run = np.searchsorted(runs, rows.date)
    paid, fallen, moves = (
        np.bincount(run, each, len(runs)) for each in (rows.paid, (-rows.paid).clip(min=0), None)
    )
    for day, before, moved, at in zip(runs[1:], paid.cumsum(), moves, range(1, len(runs)), strict=False):
        if moved < _MANY or before <= 0:
            continue
        if fallen[at] > _GREAT_FALL * before or paid[at] > _OTHER_UNITS * before:
            yield (
                f"Paid to date was {before:,.0f}, and in the run at {day} claims' totals fall by {fallen[at]:,.0f} and "
                f"rise by {paid[at] + fallen[at]:,.0f}. Check that both runs are in the same units, and count every "
                "payment since the loss."
            )
        elif not moves[at]:
            yield f"Nothing moves in the run at {day}. If it is a copy of the one before, replace it."


def _payments_start_late(known: Claims) -> str:
    if not len(known.transactions.date):
        return ""
    first = known.transactions.date.min()
    # A latent claim occurs long before it is reported. Report dates that never come first may have been assumed.
    began = known.report if (known.report < first).any() else known.occurrence
    early = np.count_nonzero(began < first - _LONG_UNPAID)
    if early < max(_SEVERAL, _UNPAID_SHARE * len(known)):
        return ""
    return (
        f"No transaction is dated before {first}, though {early:,} claims date from over a year earlier. If earlier "
        "payments are missing, or were carried over in one sum, the link ratios are wrong. Give them with their own "
        "dates, or leave out the earlier claims."
    )


def _gap(dates: Dates, noun: str) -> str:
    """A stretch with no date in it, as when one of several extracts is missing. Seasons leave one every year."""
    days = np.sort(dates[:: len(dates) // _SAMPLE + 1])
    days = days[len(days) // 20 : len(days) - len(days) // 20]  # the ends are sparse
    gaps = np.diff(days).astype(int)
    if len(gaps) < _MANY:
        return ""
    (second, longest), at = np.sort(gaps)[-2:], gaps.argmax()
    if longest < max(_LONG_SILENCE, _STANDS_OUT * second) or not second:
        return ""
    return f"No {noun} is dated between {days[at]} and {days[at + 1]}. If that part of the data is missing, add it."


def _changes_units(rows: Transactions) -> str:
    rows = rows.take(slice(None, None, len(rows.paid) // _SAMPLE + 1))
    years, sizes = rows.date[rows.paid > 0].astype("datetime64[Y]"), rows.paid[rows.paid > 0]
    medians = {year: np.median(own) for year in np.unique(years) if len(own := sizes[years == year]) >= _MANY}
    for (_, before), (year, after) in pairwise(medians.items()):
        if max(before / after, after / before) > _OTHER_CURRENCY:
            return (
                f"The median payment goes from {before:,.2f} to {after:,.2f} in {year}. If the currency or the units "
                "changed then, convert the earlier amounts."
            )
    return ""


def _closures_start_late(known: Claims) -> str:
    if known.close is None or np.isnat(known.close).all():
        return ""
    first = known.close[~np.isnat(known.close)].min()
    if (known.report < first - _LONG_OPEN).sum() < _MANY:
        return ""
    return (
        f"No claim has a close date before {first}, though many were reported years earlier. If older ones "
        "are missing, the claim-level models are badly misled: fill them in, or leave the column out."
    )


def _reopened(claims: Claims, known: Claims, date: dt.date) -> str:
    if claims.close is None:
        return ""
    rows = claims.transactions
    late = float(rows.paid[(rows.date > claims.close[rows.claim]) & (rows.date <= np.datetime64(date))].sum())
    if abs(late) <= _REOPENED_SHARE * abs(known.paid.sum()):
        return ""
    return (
        f"{late:,.0f} was paid on claims after their close date. Such claims count as open until their last "
        "payment, so claim-level models may hold too little for closed claims that have yet to reopen."
    )
