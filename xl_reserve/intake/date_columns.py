"""Columns of dates, read under one order of day and month."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from xl_reserve.arrays import Bools, Dates
from xl_reserve.data.calendar import MONTHS_IN, month_end
from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import dates
from xl_reserve.intake.cells import is_missing, shown, text_of
from xl_reserve.intake.labels import DATE, MONTH, NUMBER, YEAR, label_of
from xl_reserve.intake.periods import LabelError, end_months
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import Records

# What systems write in place of the close date of an open claim.
_STILL_OPEN = ("0", "-", "open", "00:00:00", "0000-00-00", "00000000", "00/00/0000", "99991231", "2958465")
_PLACEHOLDER_YEARS = ("9999", "2999", "2099", "1900", "1899", "0001", "1753")


@dataclass(frozen=True)
class Wanted:
    records: Records
    column: int
    start: bool = False  # a period stands for its first day rather than its last
    open_ended: bool = False  # a placeholder such as 9999-12-31 means no date


@dataclass(frozen=True, eq=False)
class DateColumn:
    days: Dates  # NaT where blank or unreadable
    unreadable: Bools


def read_dates(wanted: Sequence[Wanted], reader: Reader) -> list[DateColumn]:
    cells = [each.records.columns[each.column].distinct_days for each in wanted]
    readings_of = lru_cache(maxsize=None, typed=True)(dates.readings)  # the columns share most of their days
    found = [
        [
            {}
            if each.open_ended and _is_placeholder(value)
            else readings_of(value, each.records.grid.date1904)
            for value in values
        ]
        for each, (_, values) in zip(wanted, cells, strict=True)
    ]

    def cell(index: int) -> tuple[Any, Callable[[str], Problem]]:
        for each, (codes, values) in zip(wanted, cells, strict=True):
            if index < len(values):
                return values[index], partial(
                    each.records.problem, row=int(np.argmax(codes == index)), column=each.column
                )
            index -= len(values)
        raise IndexError(index)

    order = dates.date_order([one for column in found for one in column], reader, cell)
    return [_column(each, readings, order, reader) for each, readings in zip(wanted, found, strict=True)]


def _is_placeholder(value: Any) -> bool:
    if isinstance(value, dt.date):
        return f"{value.year:04}" in _PLACEHOLDER_YEARS
    text = text_of(value).lower()
    day = text.split(" ")[0]
    return text in _STILL_OPEN or (
        len(day) >= 8
        and not day.isdigit()
        and (day.startswith(_PLACEHOLDER_YEARS) or day.endswith(_PLACEHOLDER_YEARS))
    )


def _column(wanted: Wanted, found: list[dates.Readings], order: str, reader: Reader) -> DateColumn:
    codes, values = wanted.records.columns[wanted.column].distinct_days
    header = wanted.records.headers[wanted.column]
    days = [dates.chosen(readings, order) for readings in found]
    _check_half_converted(wanted, found, reader)
    if not any(found) or all(
        text_of(value)[:2] in ("19", "20") and len(text_of(value)) == 5
        for value, one in zip(values, found, strict=True)
        if one
    ):
        days = _periods(wanted, values, reader)
    unreadable = np.zeros(len(values), bool)
    for index in (index for index, day in enumerate(days) if day is None):
        if is_missing(text_of(values[index])):
            continue
        if wanted.open_ended and _is_placeholder(values[index]):
            reader.note(f"{shown(values[index])} under {header!r} was read as no date.")
        else:
            unreadable[index] = True
    example = next((value for value, day in zip(values, days, strict=True) if day), None)
    if (
        wanted.records.grid.decimal
        and text_of(example).isdigit()
        and len(text_of(example)) == 5
        and any(found)
    ):
        reader.note("Dates given as serial numbers were counted from 1900, as Excel for Windows counts them.")
    return DateColumn(_as_array(days)[codes], unreadable[codes])


def _as_array(days: list[dt.date | None]) -> Dates:
    """Ten times quicker than NumPy's own reading of dates."""
    ordinals = np.array([day.toordinal() if day else 0 for day in days], np.int64)
    return np.where(ordinals > 0, np.datetime64("0001-01-01") + (ordinals - 1), np.datetime64("NaT", "D"))


def _check_half_converted(wanted: Wanted, found: list[dates.Readings], reader: Reader) -> None:
    """Excel, opening dates in a foreign order, swaps day and month where it can and leaves the rest as text."""
    codes, values = wanted.records.columns[wanted.column].distinct_days
    real = [one[dates.FIXED] for one in found if dates.FIXED in one]
    texts = [index for index, one in enumerate(found) if one and dates.FIXED not in one]
    if len(real) < 3 or not texts or any(day.day > 12 for day in real) or all(day.day == 1 for day in real):
        return
    if all(("dmy" in found[index]) != ("mdy" in found[index]) for index in texts):
        message = (
            f"{shown(values[texts[0]])} is text, while every real date in the column has a day of 12 or "
            "less. Excel has "
            "probably swapped their days and months. Import the original file instead of opening it in Excel."
        )
        raise InputError(wanted.records.problem(message, int(np.argmax(codes == texts[0])), wanted.column))


def _periods(wanted: Wanted, values: list[Any], reader: Reader) -> list[dt.date | None]:
    """A column of years, quarters or months in place of dates."""
    labelled = {
        i: label
        for i, value in enumerate(values)
        if (label := label_of(value)) and label.kind not in (NUMBER, DATE)
    }
    days: list[dt.date | None] = [None] * len(values)
    if not labelled:
        return days
    labels, settings, header = list(labelled.values()), reader.settings, wanted.records.headers[wanted.column]
    try:
        ends = end_months(labels, reader)
    except LabelError:
        return days
    months = (
        1 if any(label.kind == MONTH for label in labels) else max(label.months or 12 for label in labels)
    )
    if months > MONTHS_IN.get(settings.development_period, MONTHS_IN[settings.period]) and not (
        wanted.start and months <= MONTHS_IN[settings.period]
    ):
        message = (
            f"{header!r} holds periods of {months} months, which cannot be split more finely. "
            "Give dates, or choose longer periods."
        )
        raise InputError(wanted.records.problem(message, -1, wanted.column))
    for index, end in zip(labelled, ends, strict=True):
        days[index] = month_end(end - months) + dt.timedelta(1) if wanted.start else month_end(end)
    what = "years" if labels[0].kind == YEAR else "periods"
    reader.note(
        f"{header!r} holds {what}, not dates. Each was read as its {'first' if wanted.start else 'last'} day."
    )
    return days
