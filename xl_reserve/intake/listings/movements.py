"""The amounts of a listing by claim and date, from a row for each transaction or a column for each period."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from xl_reserve.arrays import Bools, Dates, Floats, Ints, last_columns, stable_order
from xl_reserve.data.aggregate import MOST_PERIODS
from xl_reserve.data.calendar import MONTHS_IN, Calendar, last_days
from xl_reserve.data.claims import NO_DATE, time_keys
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.date_columns import Wanted, read_dates
from xl_reserve.intake.labels import NUMBER, label_of
from xl_reserve.intake.listings.marks import apply_marks
from xl_reserve.intake.listings.money import amounts_in, check_signs, numbers_in, summed
from xl_reserve.intake.listings.repeats import flag_copies, leave_out_totals
from xl_reserve.intake.listings.runs.measures import column_of_measures
from xl_reserve.intake.listings.runs.totals import measure_in
from xl_reserve.intake.listings.table import BALANCES, DATE_ROLES, ListingTable
from xl_reserve.intake.periods import LabelError, end_months
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.triangles import basis

_SEQUENCE = re.compile(
    r"(transaction|trans|txn|movement|entry) (id|no|number|seq\w*)|seq(uence)?( no| number)?"
)
_NEARLY_ALL = 0.9  # of the steps from one day to a later one: the rest may be back-dated
_MEASURES = ("paid", "case_reserve", "incurred")


@dataclass(frozen=True, eq=False)
class Movements:
    """`row` is the table's row. `amounts` is keyed by AMOUNT_ROLES, with NaN for a blank."""

    row: Ints
    claim: Ints
    date: Dates
    amounts: dict[str, Floats]

    def take(self, which: Ints | Bools) -> Movements:
        amounts = {role: values[which] for role, values in self.amounts.items()}
        return Movements(self.row[which], self.claim[which], self.date[which], amounts)

    def by_date(self) -> Movements:
        """By claim and date. Within a day their order stands."""
        return self.take(stable_order(time_keys(self.claim, self.date)))


def in_time_order(table: ListingTable, moves: Movements, reader: Reader) -> Movements:
    """`moves` is by claim and date. Within a day it follows the file, or in an unsorted one a column of numbers."""
    claim, date, row, records = moves.claim, moves.date, moves.row, table.records
    later = (claim[1:] == claim[:-1]) & (date[1:] > date[:-1])
    count, forward = np.count_nonzero(later), np.count_nonzero(later & (row[1:] >= row[:-1]))
    if forward == count or (table.periods and len(moves.amounts) > 1):  # lines by measure are in order
        return moves
    if not forward:
        return moves.take(np.arange(len(row))[::-1]).by_date()
    if not moves.amounts.keys() & BALANCES:  # movements add up in any order
        return moves
    for column, header in enumerate(records.headers):
        if not (_SEQUENCE.fullmatch(words.english(header)) and records.is_numeric(column)):
            continue
        numbers = records.numbers(column, reader).values[row]
        if (np.diff(numbers)[later] > 0).mean() > _NEARLY_ALL:
            reader.note(f"A claim's rows on one day were taken in the order of {header!r}.")
            return moves.take(np.argsort(numbers, kind="stable")).by_date()
    return moves


def rows_by_date(table: ListingTable, reader: Reader) -> Callable[[], Movements]:
    """Every row by claim and date, without amounts. Rows that have their dates are sorted during the checks."""

    def sort() -> Movements:
        date = table.dates["transaction_date"]
        rows = stable_order(time_keys(table.claim, date))
        return Movements(rows, table.claim[rows], date[rows], {})

    return reader.meanwhile(sort, len(table.claim)) if "transaction_date" in table.dates else sort


def row_movements(
    table: ListingTable,
    by_date: Callable[[], Movements],
    occurrence: Dates,
    close: Dates | None,
    reader: Reader,
) -> Movements:
    """`by_date` is from `rows_by_date`. `occurrence` and `close` are by claim."""
    records = table.records
    amounts = {role: summed(table, columns, reader) for role, columns in table.amounts.items()}
    if not amounts:
        message = (
            f"No column of payments was found among {listed(filter(None, records.headers), 20)}. "
            "Set columns to paid=HEADER, or to a sum such as paid=Debit+Fees-Credit."
        )
        raise InputError(records.problem(message, -1, 0))
    if "age" in table.roles:
        table.roles["transaction_date"] = table.roles.pop("age")
        table.dates["transaction_date"] = _dates_from_ages(table, occurrence, reader)
    leave_out_totals(table, amounts, reader)
    if "transaction_date" not in table.dates:
        check_signs(table, amounts, reader)
        return _at_closure(table, amounts, close, reader)
    date, column = table.dates["transaction_date"], table.roles["transaction_date"]
    stated = np.logical_or.reduce([np.abs(values) > 0 for values in amounts.values()])
    table.fault(
        np.isnat(date) & stated & ~table.at_fault(column),
        column,
        lambda row: "This row has an amount but no transaction date. Enter the date.",
    )
    _note_blank_payments(table, amounts, table.keep & ~np.isnat(date), reader)
    flag_copies(table, amounts, reader)
    apply_marks(table, amounts, reader)
    check_signs(table, amounts, reader)
    moved = table.keep & (stated | ~np.isnat(date))
    every = by_date()
    moves = every if moved.all() else every.take(moved[every.row])
    return replace(moves, amounts={role: values[moves.row] for role, values in amounts.items()})


def _note_blank_payments(
    table: ListingTable, amounts: dict[str, Floats], dated: Bools, reader: Reader
) -> None:
    if "paid" not in amounts or not (blank := dated & np.isnan(amounts["paid"])).any():
        return
    column = table.amounts["paid"][0]
    if (rows := np.flatnonzero(blank & ~table.at_fault(column))).size:
        cells = listed(table.records.address(row, column) for row in rows[:3])
        # Beside case reserves, a blank payment is only a row that revises the reserve.
        (reader.warn if len(amounts) == 1 else reader.note)(
            f"No amount is given as paid on {counted(len(rows), 'dated row')}, as in {cells}. It counted as zero."
        )


def _at_closure(
    table: ListingTable, amounts: dict[str, Floats], close: Dates | None, reader: Reader
) -> Movements:
    """Without payment dates, only a listing of closed claims can be placed in time."""
    role = next((role for role in ("paid", "paid_to_date") if role in amounts), "")
    rows = np.flatnonzero(table.keep & (table.claim >= 0) & (np.abs(amounts[role]) > 0 if role else False))
    if close is None or not rows.size or np.isnat(close[table.claim[rows]]).any():
        message = (
            "The listing has no payment dates, so it does not show how claims develop. "
            "Add a row for each payment with "
            "its date, a second table of payments, a column for each period, or loss runs at several dates. "
            "If a column holds the dates, set "
            "columns to transaction_date=HEADER."
        )
        raise InputError(table.records.problem(message, -1, table.amount_columns[0]))
    reader.warn(
        "The listing has no payment dates. Every claim with a payment is closed, so it was taken to be paid "
        "on its close date."
    )
    return Movements(
        rows, table.claim[rows], close[table.claim[rows]], {"paid": amounts[role][rows]}
    ).by_date()


def period_movements(
    table: ListingTable, occurrence: Dates, titles: tuple[str, ...], reader: Reader
) -> Movements:
    """A column for each calendar or development period; each amount is dated at its period's end."""
    records = table.records
    groups: dict[str, list[int]] = {}
    for column in table.periods:
        groups.setdefault(words.measure_of(records.headers[column]) or "paid", []).append(column)
    if (
        set(groups) == {"paid"}
        and words.measure_of(" ".join(titles)) == "incurred"
        and not words.measure_of(records.headers[table.periods[0]])
    ):
        groups = {"incurred": groups["paid"]}
    for measure in ("case_reserve", "incurred") if len(groups.get("paid", ())) > 1 else ():
        if len(groups.get(measure, ())) == 1:
            reader.note(
                f"{records.headers[groups.pop(measure)[0]]!r} is for one period only, and was not used."
            )
    rows = np.flatnonzero(table.keep & (table.claim >= 0))
    rows = rows[~np.isnat(occurrence[table.claim[rows]])]
    lines = _lines_by_measure(table, rows, reader) if len(groups) == 1 else {}
    groups = dict.fromkeys(lines, table.periods) or groups
    parts: list[tuple[Ints, Dates, str, Floats]] = []
    for measure in [measure for measure in _MEASURES if measure in groups][:2]:
        rows = lines.get(measure, rows)
        columns, ends = _period_ends(table, groups[measure], occurrence[table.claim[rows]], reader)
        values = np.column_stack([amounts_in(table, column, reader)[rows] for column in columns])
        latest = ends[np.abs(values) > 0].max(initial=ends.min()) if len(rows) else 0
        values[ends > latest] = np.nan  # zeros that fill the future
        role: str = measure
        if measure == "case_reserve" and not (values == 0).any():  # nil is then left blank, as in a triangle
            after = np.arange(len(columns)) > last_columns(~np.isnan(values))[:, None]
            values[after & (ends <= latest)] = 0.0
            reader.note("A blank case reserve after a claim's last one was read as nil.")
        if measure != "case_reserve":
            place = partial(records.problem, row=-1, column=columns[0])
            kind = basis.decide(
                values, (records.headers[columns[0]], *titles), reader, f"the {measure} amounts", place
            )
            role = {
                ("paid", words.CUMULATIVE): "paid_to_date",
                ("incurred", words.INCREMENTAL): "incurred_change",
            }.get((measure, kind), measure)
        given = ~np.isnan(values) & (
            (values != 0)
            | (np.cumsum(np.abs(values) > 0, axis=1) > 0) & (role not in ("paid", "incurred_change"))
        )
        days = last_days(ends[given])
        parts.append((rows[np.nonzero(given)[0]], days, role, values[given]))
    reader.note("Each period's amount was dated at the end of that period.")
    amounts = {
        role: np.concatenate([v if r == role else np.full(len(v), np.nan) for _, _, r, v in parts])
        for _, _, role, _ in parts
    }
    rows = np.concatenate([part[0] for part in parts])
    return Movements(rows, table.claim[rows], np.concatenate([part[1] for part in parts]), amounts).by_date()


def _lines_by_measure(table: ListingTable, rows: Ints, reader: Reader) -> dict[str, Ints]:
    """The rows of each measure, where a claim has a line for paid and another for outstanding or incurred."""
    if (column := column_of_measures(table.records)) is None:
        return {}
    codes, texts = table.records.columns[column].texts(fold=True)
    said = np.array(list(map(measure_in, texts)))[codes[rows]]
    if not np.isin(table.claim[rows[said == "paid"]], table.claim[rows[said != "paid"]]).any():
        return {}  # Paid or Outstanding is then each claim's status
    table.explained.append(column)
    if (others := rows[~np.isin(said, _MEASURES)]).size:
        reader.warn(
            f"The lines for {listed(texts[code] or 'blank' for code in np.unique(codes[others]))} were not used."
        )
    return {measure: rows[said == measure] for measure in _MEASURES if measure in said}


def paired_movements(table: ListingTable, reader: Reader) -> Movements:
    """A row for each claim, with a column of dates and one of amounts for each of its payments."""
    records = table.records
    # The claims' own dates help to show the order of day and month.
    others = [column for role, column in table.roles.items() if role in DATE_ROLES[:2]]
    read = read_dates([Wanted(records, column) for column in table.payment_dates + others], reader)
    days = np.column_stack([each.days for each in read[: len(table.periods)]])
    paid = np.column_stack([amounts_in(table, column, reader) for column in table.periods])
    for at, column in enumerate(table.payment_dates):
        undated = np.isnat(days[:, at]) & (np.abs(paid[:, at]) > 0)
        table.fault(undated, column, records.unreadable(column, "the payment's date"))
    given = (np.abs(paid) > 0) & table.keep[:, None]
    rows = np.nonzero(given)[0]
    return Movements(rows, table.claim[rows], days[given], {"paid": paid[given]}).by_date()


def flagged_closures(table: ListingTable, occurrence: Dates, moves: Movements, reader: Reader) -> Dates:
    """By claim, from a flag for each development period: the end of the first after which it is never open."""
    ages = np.array([int(words.english(table.records.headers[c]).split()[1]) for c in table.open_flags])
    rows = np.flatnonzero(table.keep & (table.claim >= 0) & ~np.isnat(occurrence[table.claim]))
    columns = [table.open_flags[at] for at in np.argsort(ages)]
    flags = np.column_stack([numbers_in(table, column, reader)[rows] for column in columns])
    ends = last_days(_age_ends(np.sort(ages), occurrence[table.claim[rows], None], 0, reader))
    active = occurrence.copy()
    moved = np.logical_or.reduce([np.abs(values) > 0 for values in moves.amounts.values()])
    np.maximum.at(active, moves.claim[moved], moves.date[moved])
    seen = ends <= moves.date.max(initial=ends.min())
    open_later = np.cumsum(((flags > 0) & seen)[:, ::-1], axis=1)[:, ::-1] > 0
    closed = (flags == 0) & seen & ~open_later & (ends >= active[table.claim[rows], None])
    close = np.full(len(occurrence), NO_DATE)
    close[table.claim[rows]] = np.fmin.reduce(np.where(closed, ends, NO_DATE), axis=1)
    reader.note(
        "Each claim closes at the end of the first period from which it is never flagged as open or paid."
    )
    return close


def _period_ends(
    table: ListingTable, columns: list[int], occurrence: Dates, reader: Reader
) -> tuple[list[int], Ints]:
    """The columns in order, and (rows, columns) the month in which each ends."""
    records = table.records
    labels = [
        label for column in columns if (label := label_of(records.headers[column], records.grid.date1904))
    ]
    if len(set(labels)) < len(labels):
        raise InputError(
            records.problem(
                "Two columns are headed with the same period. Say which is paid and which incurred.",
                -1,
                columns[-1],
            )
        )
    if all(label.kind == NUMBER for label in labels):
        numbers = np.array([label.value for label in labels], np.int64)
        ends = _age_ends(numbers, occurrence[:, None], labels[0].months, reader)
    else:
        try:
            numbers = np.array(end_months(labels, reader))
        except LabelError as error:
            raise InputError(records.problem(f"This header {error}", -1, columns[error.index])) from None
        ends = np.tile(numbers, (len(occurrence), 1))
    order = np.argsort(numbers)
    return [columns[index] for index in order], ends[:, order]


def _age_ends(ages: Ints, occurrence: Dates, unit: int, reader: Reader) -> Ints:
    """The month in which each age ends. Ages are numbered from 0 or 1, or are months."""
    settings, gap = reader.settings, int(np.gcd.reduce(ages)) or 1
    origin = MONTHS_IN[settings.period]
    step = gap if gap > 1 else unit or MONTHS_IN.get(settings.development_period, origin)
    calendar = Calendar(origin, settings.year_end)
    reader.note(
        f"Ages were read as periods of {step} months from the start of each claim's origin {settings.period}."
    )
    starts = calendar.periods_of(occurrence) * origin + calendar.first_month(0)
    return starts + (ages // gap + (ages.min() == 0)) * step - 1


def _dates_from_ages(table: ListingTable, occurrence: Dates, reader: Reader) -> Dates:
    """For rows that give a development period in place of a date: its last day."""
    records, column = table.records, table.roles["transaction_date"]
    ages = numbers_in(table, column, reader)
    whole = (ages >= 0) & (ages <= MOST_PERIODS) & (ages % 1 == 0)
    table.fault(
        ~np.isnan(ages) & ~whole, column, records.unreadable(column, "a development period such as 0 or 1")
    )
    rows = np.flatnonzero(whole & table.keep & (table.claim >= 0) & ~np.isnat(occurrence[table.claim]))
    days = np.full(len(ages), NO_DATE)
    if rows.size:
        unit = words.months_in(records.headers[column])
        days[rows] = last_days(
            _age_ends(ages[rows].astype(np.int64), occurrence[table.claim[rows]], unit, reader)
        )
    return days
