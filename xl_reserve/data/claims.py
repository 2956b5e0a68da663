"""Individual claims with their transactions, and the policies behind them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from xl_reserve.arrays import Bools, Dates, Floats, Ints, Labels, stable_order, text_order

NO_DATE = np.datetime64("NaT", "D")
CLOSED, RBNP, RBNS = 0, 1, 2
STATUS_NAMES = ("closed", "RBNP", "RBNS")
_DAYS_BEFORE_1970, _DAY_BITS = 1 << 15, 18  # room for every day from 1881 to 2597


@dataclass(frozen=True, eq=False)
class Transactions:
    """`claim` indexes the claims. `case_reserve` is outstanding afterwards; NaN means unchanged."""

    claim: Ints
    date: Dates
    paid: Floats
    case_reserve: Floats | None = None

    def take(self, rows: Ints | Bools | slice) -> Transactions:
        reserve = None if self.case_reserve is None else self.case_reserve[rows]
        return Transactions(self.claim[rows], self.date[rows], self.paid[rows], reserve)


@dataclass(frozen=True, eq=False)
class StatusChanges:
    """Closures and reopenings, by claim and then date. A claim is open until its first closure."""

    claim: Ints
    date: Dates
    closed: Bools  # False for a reopening

    def take(self, rows: Ints | Bools | slice) -> StatusChanges:
        return StatusChanges(self.claim[rows], self.date[rows], self.closed[rows])

    def standing_closures(self, claims: int) -> Dates:
        """Each claim's last closure; NaT if it has none, or has reopened since."""
        last = self.take((np.diff(self.claim, append=-1) != 0) & self.closed)
        close = np.full(claims, NO_DATE)
        close[last.claim] = last.date
        return close


@dataclass(frozen=True, eq=False)
class Corrections:
    """A claim's dates as they stood until the loss run at `date` corrected them, by claim and then date."""

    claim: Ints
    date: Dates
    occurrence: Dates
    report: Dates

    def take(self, rows: Ints | Bools | slice) -> Corrections:
        return Corrections(self.claim[rows], self.date[rows], self.occurrence[rows], self.report[rows])


_Events = TypeVar("_Events", Transactions, StatusChanges, Corrections)


def time_keys(claim: Ints, date: Dates) -> Ints:
    """Numbers that are in order when events are by claim and then date. An undated event comes first."""
    keys = date.view(np.int64).clip(-_DAYS_BEFORE_1970, (1 << _DAY_BITS) - _DAYS_BEFORE_1970 - 1)
    keys += (claim << _DAY_BITS) + ((1 << _DAY_BITS) + _DAYS_BEFORE_1970)
    return keys


def claim_order(segment: Ints, occurrence: Dates, ids: Labels) -> Ints:
    """One fixed order of claims, so that the order of a file's rows cannot change a simulation."""
    by_id = text_order(ids)
    return by_id[stable_order(time_keys(segment, occurrence)[by_id])]


def _renumbered(events: _Events, position: Ints) -> _Events:
    """The events of the claims that have a new `position`, by that position and then date."""
    claim = position[events.claim]
    # Stable, since the last of a day's case reserves is the one that stands.
    rows = stable_order(time_keys(claim, events.date))[np.count_nonzero(claim < 0) :]
    return replace(events, claim=claim).take(rows)


def _between(events: _Events, start: int, stop: int) -> _Events:
    own = events.take(slice(*np.searchsorted(events.claim, [start, stop])))
    return replace(own, claim=own.claim - start)


@dataclass(frozen=True, eq=False)
class Claims:
    """One entry a claim; dates are datetime64[D]. Build with `Claims.ordered`.

    Occurrence <= report <= every transaction. `close` is NaT while a claim is open, and None when
    the data has no close dates. A covariate is a float array (NaN unknown) or an array of text.

    From loss runs, every transaction, closure and reopening is dated at the run that first shows it.
    """

    ids: Labels
    occurrence: Dates
    report: Dates
    close: Dates | None
    transactions: Transactions
    covariates: Mapping[str, Labels] = field(default_factory=dict)
    changes: StatusChanges | None = None  # only where `close` does not tell the whole `history`
    runs: Dates | None = None  # the dates of the loss runs, if that is what the claims come from
    corrections: Corrections | None = None

    @classmethod
    def ordered(
        cls,
        ids: Labels,
        occurrence: Dates,
        report: Dates,
        close: Dates | None,
        transactions: Transactions,
        covariates: Mapping[str, Labels] | None = None,
    ) -> Claims:
        text = np.asarray(ids, dtype=np.dtypes.StringDType())
        return cls(text, occurrence, report, close, transactions, covariates or {}).in_order()

    def __len__(self) -> int:
        return len(self.ids)

    def in_order(self) -> Claims:
        """The claims by loss date and then identifier, and their events by claim and then date."""
        return self.take(claim_order(np.zeros(len(self), np.int64), self.occurrence, self.ids))

    def by_segment(self, segment: Ints, count: int) -> list[Claims]:
        """Each segment's claims. They must be in `claim_order`, with their events by claim and then date."""
        bounds = np.searchsorted(segment, np.arange(count + 1)).tolist()
        return [
            self._with(slice(*ends), partial(_between, start=ends[0], stop=ends[1]))
            for ends in pairwise(bounds)
        ]

    def take(self, claims: Ints | Bools) -> Claims:
        """Some of the claims, each at most once, with their transactions and history."""
        position = np.full(len(self), -1)
        position[claims] = np.arange(len(position[claims]))
        return self._with(claims, partial(_renumbered, position=position))

    def _with(self, claims: Ints | Bools | slice, their: Callable[[Any], Any]) -> Claims:
        return Claims(
            self.ids[claims],
            self.occurrence[claims],
            self.report[claims],
            None if self.close is None else self.close[claims],
            their(self.transactions),
            {name: values[claims] for name, values in self.covariates.items()},
            self.changes and their(self.changes),
            self.runs,
            self.corrections and their(self.corrections),
        )

    def as_at(self, date: dt.date) -> Claims:
        """What was known at the end of a day. A claim paid after its closure closes on that payment."""
        day, history = np.datetime64(date, "D"), self.history
        known = replace(
            self._before_corrections(day),
            transactions=self.transactions.take(self.transactions.date <= day),
            changes=history and history.take(history.date <= day),
            runs=None if self.runs is None else self.runs[self.runs <= day],
        )
        known = known.take(known.report <= day)
        if known.changes is None:
            return known
        close = known.changes.standing_closures(len(known))
        return replace(known, close=np.where(known.last_payment > close, known.last_payment, close))

    def _before_corrections(self, day: np.datetime64) -> Claims:
        """The claims without the corrections made after a day."""
        if self.corrections is None:
            return self
        later = self.corrections.take(self.corrections.date > day)
        first = later.take(np.diff(later.claim, prepend=-1) != 0)
        occurrence, report = self.occurrence.copy(), self.report.copy()
        occurrence[first.claim], report[first.claim] = first.occurrence, first.report
        made = self.corrections.take(self.corrections.date <= day)
        return replace(self, occurrence=occurrence, report=report, corrections=made)

    @cached_property
    def history(self) -> StatusChanges | None:
        """Every closure and reopening; None when the data has neither close dates nor statuses."""
        if self.close is None:
            return None
        closed = np.flatnonzero(~np.isnat(self.close))
        return self.changes or StatusChanges(closed, self.close[closed], np.ones(len(closed), bool))

    @cached_property
    def last_date(self) -> dt.date:
        dates = [self.report, self.transactions.date, self.runs, self.history.date if self.history else None]
        date: dt.date = max(each.max() for each in dates if each is not None and each.size).item()
        return date

    @cached_property
    def last_payment(self) -> Dates:
        """NaT for a claim with no payment."""
        rows = self.transactions
        paying = np.flatnonzero(rows.paid != 0)
        last = paying[np.diff(rows.claim[paying], append=-1) != 0]
        dates = np.full(len(self), NO_DATE)
        dates[rows.claim[last]] = rows.date[last]
        return dates

    @cached_property
    def paid(self) -> Floats:
        rows = self.transactions
        return np.bincount(rows.claim, weights=rows.paid, minlength=len(self)).astype(float)

    @cached_property
    def status(self) -> Ints:
        """CLOSED, RBNP (open, nothing paid) or RBNS. Without close dates no claim is closed."""
        status = np.where(np.isnat(self.last_payment), RBNP, RBNS)
        return status if self.close is None else np.where(np.isnat(self.close), status, CLOSED)

    @cached_property
    def outstanding(self) -> Floats:
        """Each claim's latest case reserve; 0 where the data has none."""
        changes = self.case_reserve_changes()
        if changes is None:
            return np.zeros(len(self))
        return np.bincount(changes[0], weights=changes[2], minlength=len(self)).astype(float)

    def case_reserve_changes(self) -> tuple[Ints, Dates, Floats] | None:
        """The claim, date and size of each movement in case reserve.

        Closure releases what is left, except in loss runs, which state the reserve of a closed claim too.
        """
        rows = self.transactions
        if rows.case_reserve is None:
            return None
        given = ~np.isnan(rows.case_reserve)
        claim, date, level = rows.claim[given], rows.date[given], rows.case_reserve[given]
        change = np.where(np.diff(claim, prepend=-1) != 0, level, np.diff(level, prepend=0.0))
        if self.close is None or self.runs is not None:
            return claim, date, change
        last = (np.diff(claim, append=-1) != 0) & ~np.isnat(self.close[claim])
        released = np.maximum(self.close[claim[last]], date[last])
        return np.r_[claim, claim[last]], np.concatenate([date, released]), np.r_[change, -level[last]]


@dataclass(frozen=True, eq=False)
class Policies:
    """Policy records: cover from `start` to `end` inclusive, with covariates named as on the claims."""

    start: Dates
    end: Dates
    covariates: Mapping[str, Labels] = field(default_factory=dict)
