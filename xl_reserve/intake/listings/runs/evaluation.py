"""The evaluation date of each row: from a column, a title, the sheet's name or the file's."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xl_reserve.arrays import Bools, Dates
from xl_reserve.data.calendar import month_end, month_of
from xl_reserve.data.claims import NO_DATE
from xl_reserve.intake import dates, words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.labels import DATE, NUMBER, label_of
from xl_reserve.intake.periods import LabelError, end_months
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import Records
from xl_reserve.settings import Settings

_MOST_RUNS = 1_200  # a century of months
_MOST_TITLES = 20_000  # rows that are mostly blank
_RUNS_A_MONTH = 2  # a column with more dates than this holds events, unless its header says otherwise
_AS_AT = re.compile(
    r"\b(as (at|of)|(e?valu\w+)( date)?|stichtag|stand|per|au|arr[eê]t[eé]\w*|al|corte|em|peildatum)\b\W*",
    re.IGNORECASE,
)
_PRINTED = re.compile(r"\b(print|generat|creat|prepar|export|download)\w*\W+(on|at|date|\d)", re.IGNORECASE)
_MONTH = r"[^\W\d_]{3,10}\.?"
# From the most exact form to the least.
_WRITTEN = tuple(
    re.compile(rf"(?<!\d)(?=({pattern})(?!\d))", re.IGNORECASE)
    for pattern in (
        r"\d{4}[-/. ]\d\d?[-/. ]\d\d?|\d\d?[-/. ]\d\d?[-/. ]\d{4}|\d\d?[-/.]\d\d?[-/.]\d\d|\d{8}",
        rf"\d\d?(?:st|nd|rd|th|er)?[-. ]*(?:de )?{_MONTH}[-, ]*(?:de )?(?:\d{{4}}|\d\d)"
        rf"|\b{_MONTH} ?\d\d?(?:st|nd|rd|th)?,? \d{{4}}",
        rf"\d{{4}}[- ]?[qh]\d|[qh]\d[- ]?\d{{4}}|\d{{4}}[-.]?\d\d|\d\d[-.]\d{{4}}|\b{_MONTH}[- ]?\d{{4}}"
        rf"|\d{{4}}[- ]{_MONTH}|\b{_MONTH}[- ]?\d\d",
        r"\d{4}",
    )
)


@dataclass(frozen=True, eq=False)
class Dated:
    """A table with the evaluation date of each row; NaT where it has none."""

    records: Records
    days: Dates
    column: int | None  # None if a title or a name gave the date
    declared: bool  # a header or title says that these are evaluation dates


def named_dates(titles: Sequence[Sequence[str]], settings: Settings) -> list[dt.date | None]:
    """Each table's date by its titles and names. Those that all tables share are tried last."""
    shared = set(titles[0]).intersection(*titles)
    return [
        date_in([title for title in own if title not in shared], settings) or date_in(own, settings)
        for own in titles
    ]


def possible_datings(
    records: Records, named_date: dt.date | None, reader: Reader, alone: bool = False
) -> Iterator[Dated]:
    """The ways in which a table's rows could be dated, the surest first. A table `alone` needs several dates."""
    mapped = {role: records.find(header) for role, header in words.mapping(reader.settings).items()}
    roles = {column: words.role_of(header) or ("", 0) for column, header in enumerate(records.headers)}
    roles |= {column: (role, 0) for role, column in mapped.items() if column is not None}
    named = [column for column, (role, _) in roles.items() if role == "valuation"]
    if (column := mapped.get("valuation")) is not None:
        named = [column]

    def doubt(column: int) -> tuple[bool, int]:
        """As of is preferred to the day on which the report was run, and otherwise a date to a year beside it."""
        header = records.headers[column]
        is_vague = roles[column][1] > 0 or words.months_in(header) > 1 or "period" in words.english(header)
        return is_vague, -len(records.columns[column].distinct_days[1])

    for column in sorted(named, key=doubt):
        if not np.isnat(days := days_in(records, column, reader)).all():
            of_payments = words.measure_of(records.headers[column]) or "calendar" in words.english(
                records.headers[column]
            )
            yield Dated(records, days, column, column == mapped.get("valuation") or not of_payments)
    if (column := mapped.get("transaction_date")) is not None:
        yield Dated(records, days_in(records, column, reader), column, False)
    if ("transaction_date", 0) in roles.values():
        return
    if named_date:
        days = _under_titles(records, named_date, reader.settings)
        if not alone or (days != days[0]).any():
            yield Dated(records, days, None, True)
    vague = ("", "transaction_date", "report_date")  # a run's own date is often headed Report date
    others = [
        column for column, (role, rank) in roles.items() if role in vague or (role == "origin" and rank > 1)
    ]
    for column in others:
        if _holds_few_dates(records, column, reader.settings):
            yield Dated(records, days_in(records, column, reader), column, False)


def _under_titles(records: Records, first: dt.date, settings: Settings) -> Dates:
    """Runs may be pasted below each other, each under a title such as "Valued as of 12/31/2019"."""
    days = np.full(len(records), np.datetime64(first, "D"))
    filled = np.sum([~column.blank for column in records.columns], axis=0)
    for row in np.flatnonzero((filled > 0) & (2 * filled <= filled.max()))[:_MOST_TITLES].tolist():
        if day := _stated_date(" ".join(text_of(column.cell(row)) for column in records.columns), settings):
            days[row:] = day
    return days


def _holds_few_dates(records: Records, column: int, settings: Settings) -> bool:
    if words.amount_of(records.headers[column]) or not records.headers[column]:
        return False
    codes, values = records.columns[column].distinct_days
    if len(values) > _MOST_RUNS:
        return False
    found = [
        max(dates.readings(value, records.grid.date1904).values(), key=lambda day: day.day, default=None)
        or _period_end(value, settings)
        for value in values
    ]
    days = [day for day in found if day and day <= (settings.valuation_date or day)]
    return bool(days) and bool(np.array(list(map(bool, found)))[codes].mean() > 0.5) and are_periodic(days)


def are_periodic(days: Sequence[dt.date]) -> bool:
    """Whether distinct dates are as far apart as runs are."""
    return len(days) <= _RUNS_A_MONTH * len(set(map(month_of, days)))


def days_in(records: Records, column: int, reader: Reader) -> Dates:
    """A date that can be read in one way only is read so, whatever the order of the others."""
    codes, values = records.columns[column].distinct_days
    found = [dates.readings(value, records.grid.date1904) for value in values]
    order = reader.settings.date_order
    if order == "auto" and (orders := dates.possible_orders(found)):
        order = orders[0] if len(orders) == 1 else _order_of_losses(records, column, found, reader)
    days = [
        dates.chosen(each, order) or next(iter(each.values()), None) or _period_end(value, reader.settings)
        for value, each in zip(values, found, strict=True)
    ]
    return np.array(days, "datetime64[D]")[codes]


def _order_of_losses(records: Records, column: int, found: list[dates.Readings], reader: Reader) -> str:
    codes, values = records.columns[column].distinct_days
    losses = records.assign(("occurrence_date",), reader).values()
    more = [dates.readings(value) for each in losses for value in records.columns[each].distinct_days[1]]

    def cell(index: int) -> tuple[Any, Any]:
        return values[index], lambda message: records.problem(message, int(np.argmax(codes == index)), column)

    return dates.date_order(found + more, reader, cell)


def _period_end(value: Any, settings: Settings) -> dt.date | None:
    label = label_of(value)
    if label is None or label.kind in (NUMBER, DATE):
        return None
    try:
        return month_end(end_months([label], Reader(settings=settings))[0])
    except LabelError:
        return None


def date_in(titles: Sequence[str], settings: Settings) -> dt.date | None:
    """The date after words such as "as at"; or else the most exact one that a title or name holds alone."""
    texts = [
        re.sub(r"^\[.*\]", "", text_of(title)[:300]) for title in titles
    ]  # a file's name is a title of its own
    texts = [re.sub(r"(?<=\d)_(?=\d)", "-", text).replace("_", " ") for text in texts]
    if day := next(filter(None, (_stated_date(text, settings) for text in texts)), None):
        return day
    for pattern in _WRITTEN:
        # Names come last among the titles, and are surer than a title, which may date something else.
        for text in (text for text in reversed(texts) if not _PRINTED.search(text)):
            days = {day for match in pattern.finditer(text) if (day := _written_date(match[1], settings))}
            if len(days) == 1:
                return days.pop()
    return None


def _stated_date(text: str, settings: Settings) -> dt.date | None:
    """The date after words such as "as at"."""
    text = " ".join(text.split())
    matches = (pattern.match(text, cue.end()) for cue in _AS_AT.finditer(text) for pattern in _WRITTEN)
    return next(filter(None, (_written_date(match[1], settings) for match in matches if match)), None)


def _written_date(text: str, settings: Settings) -> dt.date | None:
    found = dates.readings(text) if len(text) > 6 else {}
    if not found and re.fullmatch(r"\d{8}", text):
        found = dates.readings(f"{text[:2]}/{text[2:4]}/{text[4:]}")
    if not found:
        return _period_end(text, settings)
    days = set(found.values())
    if day := dates.chosen(found, settings.date_order) or (days.pop() if len(days) == 1 else None):
        return day
    # Runs are made at the turn of a month.
    turns = [day for day in found.values() if day == month_end(month_of(day)) or day.day == 1]
    return turns[0] if turns else None


def at_month_ends(tables: list[Dated], reader: Reader) -> list[Dated]:
    """Runs that are all dated on the first of a month show the end of that month, or of the month before."""
    limit = np.datetime64(reader.settings.valuation_date or dt.date.max, "D") + 1
    days = np.unique(np.concatenate([each.days[each.days <= limit] for each in tables]))
    if not days.size or any(day.day != 1 for day in days.tolist()):
        return tables
    names_month = any(_lists_later_losses(each, days[-1], reader) for each in tables)
    reader.note(
        "The runs are dated on the first of a month. Each was taken to show the end of "
        + ("that month, as they list losses from later in it." if names_month else "the month before.")
    )

    def moved(days: Dates) -> Dates:
        months = days.astype("datetime64[M]")
        return np.where(days == months, (months + int(names_month)).astype("datetime64[D]") - 1, days)

    return [replace(each, days=moved(each.days)) for each in tables]


def _lists_later_losses(table: Dated, last: np.datetime64, reader: Reader) -> bool:
    column = table.records.assign(("occurrence_date",), reader).get("occurrence_date")
    if column is None:
        return False
    losses = days_in(table.records, column, reader)
    same_month = losses.astype("datetime64[M]") == table.days.astype("datetime64[M]")
    return bool((same_month & (losses > table.days) & (table.days <= last)).any())


def is_later(table: Dated, date: dt.date | None) -> Bools:
    """Which rows belong to runs after a date. In a table in order of run, so do undated rows among them."""
    later = table.days > (NO_DATE if date is None else np.datetime64(date))
    dated = np.flatnonzero(~np.isnat(table.days))
    if later.any() and np.count_nonzero(np.diff(later[dated])) <= 1:
        rows = np.arange(len(later))
        above = dated[(np.searchsorted(dated, rows, side="right") - 1).clip(min=0)]
        below = dated[np.searchsorted(dated, rows).clip(max=len(dated) - 1)]
        return later[above] & later[below]
    return later
