"""A set of labels as an axis of equal periods."""

from __future__ import annotations

import datetime as dt
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass

from xl_reserve.data.calendar import MONTHS_IN, Calendar, month_end, month_of, period_label
from xl_reserve.intake import dates
from xl_reserve.intake.labels import (
    DATE,
    FISCAL,
    LENGTHS,
    MONTH,
    NUMBER,
    SPAN,
    YEAR,
    Label,
    first_month,
    month_number,
)
from xl_reserve.intake.reader import Reader


class LabelError(ValueError):
    """A set of labels that makes no axis. `index` is the label to point at."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def alike(labels: Sequence[Label]) -> list[Label]:
    """Labels of one kind, with those that could be read in two ways read like the others."""
    kinds = {label.kind for label in labels}
    if kinds == {MONTH, FISCAL}:
        labels = [
            Label(MONTH, month_number(label))
            if label.kind == FISCAL and 1 <= (label.value + 1) % 100 <= 12
            else label
            for label in labels
        ]
    elif kinds == {NUMBER}:
        values = [label.value for label in labels]
        if (
            min(values) == 0
            and max(values) == 99
            and not any(45 < value < 70 or value % 1 for value in values)
        ):
            return [Label(YEAR, dates.full_year(f"{int(value):02}")) for value in values]
    if len(kinds) > 1:
        lengths = [(label.kind, label.months if label.kind == SPAN else 0) for label in labels]
        usual = max(dict.fromkeys(lengths), key=lengths.count)
        for index, length in enumerate(lengths):
            if length != usual:
                raise LabelError("is not written like the other labels. Use one form for all.", index)
    if labels[0].kind == MONTH:
        parts = {int(label.value) % 12 for label in labels}
        if parts == {0, 1, 2, 3} and len({label.value // 12 for label in labels}) > 1:  # 201901 to 201904
            return [Label(SPAN, label.value + label.value % 12 * 2, 3) for label in labels]
    return list(labels)


def days_of(labels: Sequence[Label], order: str = "auto") -> list[dt.date]:
    """The dates of DATE labels. Of two possible orders, periods follow the one that keeps their months apart."""
    fixed = [day for label in labels for way, day in label.readings[:1] if way == dates.FIXED]
    if len(fixed) == len(labels):
        return fixed
    found = [dict(label.readings) for label in labels]

    def months(order: str) -> int:
        return len({month_of(day) for each in found if (day := dates.chosen(each, order))})

    if order == "auto":
        order = max(dates.possible_orders(found) or [dates.FIXED], key=months)
    days = [dates.chosen(each, order) for each in found]
    if None in days:
        raise LabelError(
            "has its day and month in another order than the other dates. Correct it.", days.index(None)
        )
    return [day for day in days if day]


def positions(labels: Sequence[Label]) -> list[float]:
    """Each label as a number, a year or a month, which puts labels of one kind in order."""
    same = labels if all(label.kind == NUMBER for label in labels) else alike(labels)
    if same[0].kind == DATE:
        return [float(month_of(day)) for day in days_of(same)]
    return [label.value for label in same]


def spacing(months: Sequence[int]) -> int:
    """The longest period on whose boundaries all the months lie; 0 for a single month."""
    gap = math.gcd(*map(operator.sub, months[1:], months))
    return next(length for length in LENGTHS if gap % length == 0) if gap else 0


@dataclass(frozen=True)
class Periods:
    """Where each label lies on an axis of equal periods. Numbered labels have no `start` or `months`."""

    rows: list[int]
    start: int | None
    months: int
    first_number: int = 1

    def name(self, row: int) -> str:
        if self.start is None:
            return str(self.first_number + row)
        return period_label(self.start + row * self.months, self.months)


def place_periods(labels: Sequence[Label], reader: Reader, as_starts: bool | None = False) -> Periods:
    """With `as_starts`, a first of the month starts its period, even in the month of a year end.

    It is None where the table does not show which. The settings then decide, or there may be a warning.
    """
    labels = alike(labels)
    kind = labels[0].kind
    if kind == NUMBER:
        for index, label in enumerate(labels):
            if label.value % 1 or label.since is not None:
                raise LabelError("is no period. Write periods as 1, 2019 or 2019Q3.", index)
        first = int(min(label.value for label in labels))
        return Periods([int(label.value) - first for label in labels], None, 0, first)
    if kind in (YEAR, FISCAL):
        starts, months = _year_starts(labels, reader), 12
    elif kind == SPAN:
        starts, months = [int(label.value) for label in labels], labels[0].months
        for index, label in enumerate(labels):
            if label.months != months or (starts[index] - starts[0]) % months:
                raise LabelError("is not as long as the other periods. Use periods of one length.", index)
    else:
        starts, months = _dated_starts(labels, reader, as_starts)
    start = min(starts)
    return Periods([(month - start) // months for month in starts], start, months)


def _year_starts(labels: Sequence[Label], reader: Reader) -> list[int]:
    settings, year = reader.settings, int(labels[0].value)
    year_end = settings.year_end
    if labels[0].kind == YEAR:
        if year_end != 12:
            reader.note(
                f"A year such as {year} was read as the financial year that ends in month {year_end} of it."
            )
        return [first_month(int(label.value), year_end) - 11 for label in labels]
    if year_end == 12:
        date = settings.valuation_date
        year_end = date.month if date and date.month != 12 else 6
        reader.note(
            f"Years such as {year}/{(year + 1) % 100:02} were taken to end in month {year_end}. "
            "If not, set year_end."
        )
    return [first_month(int(label.value), year_end) + 1 for label in labels]


def _dated_starts(labels: Sequence[Label], reader: Reader, as_starts: bool | None) -> tuple[list[int], int]:
    settings = reader.settings
    days = days_of(labels, settings.date_order) if labels[0].kind == DATE else []
    months = [month_of(day) for day in days] or [int(label.value) for label in labels]
    length = spacing(months) or (MONTHS_IN[settings.period] if days else 1)
    if length == 1:
        return months, 1
    calendar = Calendar(length, settings.year_end)
    at_end = all(day == month_end(month) for day, month in zip(days, months, strict=False)) if days else False
    closes_period = calendar.period_of(months[0] + 1) != calendar.period_of(months[0])
    if as_starts is None and "year_end" in settings.given:
        as_starts = False
    elif as_starts is None and settings.valuation_date:
        # Read as starts, the newest period must have ended by then.
        elapsed = month_of(settings.valuation_date) + 1 - max(months)
        as_starts = elapsed > 0 and elapsed % length == 0
    if at_end or (closes_period and not as_starts):
        starts, rule = [month + 1 - length for month in months], "end"
    elif {day.day for day in days} <= {1}:
        starts, rule = months, "start"
    else:
        starts, rule = [calendar.first_month(calendar.period_of(month)) for month in months], "middle"
    said = f"The dates that label periods were read as the {rule} of periods of {length} months."
    month = months[0] % 12 + 1
    if rule == "end" and not at_end:
        said += f" If they start them, set year_end to {(month - 2) % 12 + 1}."
    elif rule == "start" and month % 3 == 0:
        said += f" If they name the last month, set year_end to {month}."
    # Excel turns Dec-19 into 1 December, and a year may as well begin then. A wrong guess is out by 11 months.
    if as_starts is None and length == 12 and month % 3 == 0 and {day.day for day in days} == {1}:
        reader.warn(f"{said} To confirm the reading, set year_end to {(starts[0] - 1) % 12 + 1}.")
    else:
        reader.note(said)
    return starts, length


def end_months(labels: Sequence[Label], reader: Reader, origin_start: int | None = None) -> list[int]:
    """The month at whose end each valuation label falls. Years may be followed by a date or a quarter."""
    kinds = {label.kind for label in labels}
    if kinds <= {MONTH, FISCAL}:
        labels = alike(labels)
    elif len(kinds) == 1:
        return _ends(list(labels), reader, origin_start)
    ends: dict[int, int] = {}
    for kind in dict.fromkeys(label.kind for label in labels):
        indexes = [index for index, label in enumerate(labels) if label.kind == kind]
        try:
            months = _ends([labels[index] for index in indexes], reader, origin_start)
        except LabelError as error:
            raise LabelError(str(error), indexes[error.index]) from None
        ends.update(zip(indexes, months, strict=True))
    return [ends[index] for index in range(len(labels))]


def _ends(labels: list[Label], reader: Reader, origin_start: int | None) -> list[int]:
    kind = labels[0].kind
    if kind == NUMBER:
        raise LabelError("is an age among dates. Use one form for all.")
    if kind in (YEAR, FISCAL):
        starts = _year_starts(labels, reader)
        shift = 0 if origin_start is None or kind == YEAR else (origin_start - starts[0] + 6) % 12 - 6
        return [start + shift + 11 for start in starts]
    if kind == SPAN:
        return [int(label.value) + label.months - 1 for label in labels]
    days = days_of(labels, reader.settings.date_order) if kind == DATE else []
    months = [month_of(day) for day in days] or [int(label.value) for label in labels]
    length = spacing(months)
    if length > 1 and all(day.day == 1 for day in days) and (months[0] - (origin_start or 0)) % length == 0:
        if min(months) == origin_start:
            reader.note("The valuation dates were read as the start of each period valued, like the origins.")
            return [month + length - 1 for month in months]
        if days:
            reader.note("Valuation dates on the first of a month were read as the end of the month before.")
            return [month - 1 for month in months]
        if origin_start is not None:
            reader.note("The valuation months were read as the first of each period valued.")
            return [month + length - 1 for month in months]
    return months
