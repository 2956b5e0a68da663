"""Dates as numbered periods. A month is counted from January 1970, as NumPy counts it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xl_reserve.arrays import Dates, Ints

MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}


def month_of(date: dt.date) -> int:
    return (date.year - 1970) * 12 + date.month - 1


def months_to(date: dt.date) -> float:
    """The time to the start of a day, in months from January 1970."""
    return month_of(date) + (date.day - 1) / month_end(month_of(date)).day


def months_of(dates: Dates) -> Ints:
    """The month of each date. No date may be missing."""
    days = dates.astype("datetime64[D]", copy=False).view(np.int64)
    if days.size == 0:
        return days
    # NumPy converts dates to months slowly, so convert each distinct day once.
    first = days.min()
    span = np.arange(first, days.max() + 1).view("datetime64[D]")
    return span.astype("datetime64[M]").view(np.int64)[days - first]


@lru_cache(maxsize=4096)
def month_end(month: int) -> dt.date:
    year, following = divmod(month + 1, 12)
    return dt.date(1970 + year, following + 1, 1) - dt.timedelta(days=1)


def last_days(months: Ints) -> Dates:
    return (months + 1).astype("datetime64[M]").astype("datetime64[D]") - 1


@dataclass(frozen=True)
class Calendar:
    """Periods of `months` months, one of which ends with month `year_end` of each year."""

    months: int = 12
    year_end: int = 12

    def __post_init__(self) -> None:
        if self.months not in MONTHS_IN.values() or not 1 <= self.year_end <= 12:
            raise ValueError(f"No calendar has {self.months}-month periods and year end {self.year_end}.")

    @classmethod
    def ending(cls, month: int, months: int) -> Calendar:
        """The calendar in which a period ends with `month`."""
        return cls(months, month % 12 + 1)

    def period_of(self, month: int) -> int:
        return (month - self.year_end % self.months) // self.months

    def periods_of(self, dates: Dates) -> Ints:
        return (months_of(dates) - self.year_end % self.months) // self.months

    def first_month(self, period: int) -> int:
        return period * self.months + self.year_end % self.months

    def end(self, period: int) -> dt.date:
        return month_end(self.first_month(period + 1) - 1)

    def label(self, period: int) -> str:
        return period_label(self.first_month(period), self.months)


@lru_cache(maxsize=4096)
def period_label(first_month: int, months: int) -> str:
    """2019, 2019/20, 2019H1, 2019Q3 or 2019-03. Halves and quarters are those of the calendar year."""
    year, month = 1970 + first_month // 12, first_month % 12
    if months == 1:
        return f"{year}-{month + 1:02}"
    if months == 12:
        return f"{year}/{(year + 1) % 100:02}" if month else str(year)
    if month % months:
        return f"{period_label(first_month, 1)} to {period_label(first_month + months - 1, 1)}"
    return f"{year}{'H' if months == 6 else 'Q'}{month // months + 1}"
