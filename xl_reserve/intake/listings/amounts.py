"""Payments and case reserves, from movements or from running totals."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.data.calendar import Calendar
from xl_reserve.errors import InputError
from xl_reserve.intake.listings.movements import Movements
from xl_reserve.intake.listings.table import BALANCES, YEAR_TO_DATE, ListingTable
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.words import CUMULATIVE, INCREMENTAL, amount_of, english, is_total, mapping, role_of

_ENOUGH_PAIRS, _MANY_PAIRS = 12, 50
_SELDOM = 0.2  # of a claim's changes: the most falls that recoveries explain
_SAMPLE = 20_000  # movements, which are those of the oldest claims
_SETTLED = 0.3  # of claims: fewer than have been settled in any book, and more than look so by chance
_NOT_PAID = re.compile(
    r"\b(claimed|billed|allowed|demand\w*|requested|insured|limit|reserved?|(?<!of )(?<!after )(deductible|excess))\b"
)
_OF_RESERVES = re.compile(r"(case )?reserves?( (history|changes|movements|transactions))?")  # a sheet's name
_PENNY = 0.011
_HARDLY_ANY = 0.03  # of a claim's steps: as many as refunds and corrections explain
_SOME_FALLS = 0.1  # for each rise: more than refunds explain


def _starts(claim: Ints) -> Bools:
    return np.diff(claim, prepend=-2) != 0


def changes_in(claim: Ints, levels: Floats) -> Floats:
    """Each level less the claim's one before; 0 where none is given."""
    given = np.flatnonzero(~np.isnan(levels))
    changes = np.zeros(len(levels))
    changes[given] = np.where(_starts(claim[given]), levels[given], np.diff(levels[given], prepend=0.0))
    return changes


def running(claim: Ints, changes: Floats) -> Floats:
    """Totals within each claim. Each claim's sum is taken off at the next, so rounding does not build up."""
    values = np.nan_to_num(changes)
    starts = np.flatnonzero(_starts(claim))
    if len(starts):
        values[starts[1:]] -= np.add.reduceat(values, starts)[:-1]
    return np.round(values.cumsum(), 6)


def steps_in(claim: Ints, values: Floats) -> Floats:
    """The differences between one claim's successive values."""
    if not (given := ~np.isnan(values)).all():
        claim, values = claim[given], values[given]
    return np.diff(values)[claim[1:] == claim[:-1]]


def payments(table: ListingTable, moves: Movements, reader: Reader) -> Floats | None:
    """Each movement's payment. None if the listing has no payments."""
    amounts, claim, told = moves.amounts, moves.claim, reader.settings.amounts
    _doubt_if_one_run(table, claim, reader)
    _doubt_header(table, reader)
    if "paid_to_date" in amounts:
        _doubt_if_constant(table, "paid_to_date", steps_in(claim, amounts["paid_to_date"]), reader)
        reader.note("The paid amounts are totals to date, so payments are their differences.")
        return changes_in(claim, amounts["paid_to_date"])
    if "paid" not in amounts:
        return None
    paid = amounts["paid"]
    if told == CUMULATIVE and not table.periods and not (np.diff(claim) == 0).any():
        reader.warn(
            "amounts is cumulative, but no claim has two rows, so each amount was taken as paid on its own date. "
            "If the rows are totals at several dates, set columns to claim_id=HEADER."
        )
    if table.periods or "transaction_date" not in table.roles:
        return np.nan_to_num(paid)
    column = table.amounts["paid"][0]
    header = table.records.headers[column]
    if (within_years := _within_years(table, moves, "paid", reader)) is not None:
        return within_years
    steps = (
        steps_in(claim, paid) if told == CUMULATIVE else steps_in(claim, np.where(paid == 0, np.nan, paid))
    )
    if told != INCREMENTAL:
        _doubt_if_constant(table, "paid", steps, reader)
    falls = (steps < 0).mean() if len(steps) else 0.0
    if told == CUMULATIVE and falls > _SELDOM:
        message = (
            f"amounts is cumulative, but {header!r} often falls within a claim, as single payments do. "
            "Set amounts to auto."
        )
        raise InputError(table.records.problem(message, -1, column))
    if told == CUMULATIVE:
        reader.note(f"{header!r} was read as the total paid to date, as the setting amounts says.")
        return changes_in(claim, paid)
    if told == "auto" and len(steps) >= _ENOUGH_PAIRS and _could_be_totals(table, claim, paid, steps):
        _doubt_if_rising(table, steps, reader)
    return np.where(np.isnan(paid), 0.0, paid)


def _doubt_header(table: ListingTable, reader: Reader) -> None:
    header, mapped = table.paid_formula, mapping(reader.settings).keys() & table.amounts.keys()
    doubted = _NOT_PAID.search(english(header)) or _OF_RESERVES.fullmatch(english(table.records.grid.name))
    if amount_of(header) == "amount" and doubted and not mapped:
        reader.warn(
            f"{header!r} was taken as the amount paid. To confirm or change that, set columns to paid=HEADER."
        )


def _doubt_if_one_run(table: ListingTable, claim: Ints, reader: Reader) -> None:
    """A single loss run may give the date of each claim's last movement, beside all that has been paid on it."""
    header, first = table.paid_formula, claim[:_SAMPLE]
    dated = not table.periods and {"transaction_date", "claim_id"} <= table.roles.keys()
    is_to_date = "paid_to_date" in table.amounts or (is_total(header) and len(table.amounts) > 1)
    if dated and is_to_date and len(first) >= _MANY_PAIRS and _starts(first).all():
        reader.warn(
            f"Each claim has one row, so all of {header!r} was taken as paid on the date under "
            f"{table.records.headers[table.roles['transaction_date']]!r}. If that is only its last payment, the "
            "triangle is wrong: give each payment with its date, or loss runs at several dates."
        )


def _doubt_if_rising(table: ListingTable, steps: Floats, reader: Reader) -> None:
    """Single payments fall about as often as they rise. A total to date falls only with a recovery."""
    column, falls, changes = table.amounts["paid"][0], (steps < 0).sum(), np.count_nonzero(steps)
    header = table.records.headers[column]
    hardly, seldom = falls <= _HARDLY_ANY * len(steps), falls <= _SELDOM * changes and changes >= _MANY_PAIRS
    message = (
        f"{header!r} {'hardly ever' if hardly else 'seldom'} falls within a claim, so it may be the total paid to "
        "date. Set amounts to cumulative if it is, or to incremental if each row is one payment."
    )
    if hardly or (seldom and is_total(header)):
        raise InputError(table.records.problem(message, -1, column))
    if seldom:
        reader.warn(f"{message} Each row was taken as one payment.")


def _doubt_if_constant(table: ListingTable, role: str, steps: Floats, reader: Reader) -> None:
    """A claim's total may be repeated on each of its rows. Equal instalments look the same, but are rare."""
    if table.periods or len(steps) < _ENOUGH_PAIRS or np.count_nonzero(steps) > _HARDLY_ANY * len(steps):
        return
    records, column = table.records, table.amounts[role][0]
    header = records.headers[column]
    others = [
        text
        for c, text in enumerate(records.headers)
        if c not in table.used and amount_of(text) in ("paid", "amount") and records.is_numeric(c)
    ]
    message = (
        f"{header!r} hardly ever changes within a claim, so it may be the claim's total repeated on each row. If so, "
        f"set columns to paid={others[0] if others else 'HEADER'} for the single payments."
    )
    if role == "paid":
        message += " If each row is one payment, set amounts to incremental."
    if role == "paid" and (others or is_total(header)) and reader.settings.amounts == "auto":
        raise InputError(records.problem(message, -1, column))
    if role == "paid" or not steps.any():
        reader.warn(message)


def _within_years(table: ListingTable, moves: Movements, role: str, reader: Reader) -> Floats | None:
    """The movements in amounts that start again each year. None for others, whatever their header says."""
    column, values = (table.amounts.get(role) or table.periods)[0], moves.amounts[role]
    header = table.records.headers[column]
    if table.periods or not YEAR_TO_DATE.search(english(header)):
        return None
    dated = ~np.isnat(moves.date)
    year = np.zeros(len(dated), np.int64)
    year[dated] = Calendar(12, reader.settings.year_end).periods_of(moves.date[dated])
    claim_year = np.cumsum(_starts(moves.claim) | (np.diff(year, prepend=0) != 0))
    falls, within = ((steps_in(key, values) < 0).sum() for key in (moves.claim, claim_year))
    if falls <= _SOME_FALLS * (steps_in(moves.claim, values) > 0).sum():
        return None  # year to date is often said of totals since the loss
    if 2 * within > falls and role == "paid":
        message = (
            f"{header!r} often falls within a year. Set year_end to the month after which it starts again."
        )
        raise InputError(table.records.problem(message, -1, column))
    reader.note(f"{header!r} starts again each year, so the movements are its differences within each year.")
    return changes_in(claim_year, values)


def project_incurred(reader: Reader) -> None:
    reader.warn(
        "The listing has no payments, so incurred amounts are projected and close dates are not used."
    )
    if reader.settings.basis == "auto":
        reader.settings = replace(reader.settings, basis="incurred")


def _could_be_totals(table: ListingTable, claim: Ints, paid: Floats, steps: Floats) -> bool:
    """A running total never returns to nil. Equal instalments are taken for payments, unless dated as snapshots."""
    returns_to_nil = (
        (paid[1:] == 0) & (paid[:-1] > 0) & (claim[1:] == claim[:-1])
    ).sum() > _HARDLY_ANY * len(steps)
    dated_as_paid = (role_of(table.records.headers[table.roles["transaction_date"]]) or ("",))[
        0
    ] != "valuation"
    return not returns_to_nil and bool((steps > 0).mean() > 0.1 or not dated_as_paid)


def case_reserves(table: ListingTable, moves: Movements, paid: Floats, reader: Reader) -> Floats | None:
    """What is outstanding after each movement; NaN where it is unchanged."""
    role = next((role for role in moves.amounts if not role.startswith("paid")), "")
    if not role:
        return None
    level = _stated_reserves(table, moves, role, paid, reader)
    if role in BALANCES and not table.periods:
        _doubt_order(table, moves.take(np.arange(min(len(paid), _SAMPLE))), role, reader)
    if level is None or role.startswith("incurred") or role in mapping(reader.settings):
        return level
    claim, first = moves.claim, slice(_SAMPLE)
    if np.count_nonzero(level[first] < 0) >= max(
        _ENOUGH_PAIRS, np.count_nonzero(level[first] > 0) / _SOME_FALLS
    ):
        reader.warn(
            "The case reserves come out negative, as a ledger shows what is owed, and were turned round."
        )
        level = -level
    if role in table.amounts and _fills_payment_rows(claim[first], level[first], paid[first]):
        reader.warn(
            "The case reserve is nil on every row with a payment, so there it was read as unchanged. If it was "
            f"nil, set columns to {role}={table.formula(table.amounts[role])}."
        )
        level = np.where(paid != 0, np.nan, level)
    if _ends_at_paid(claim[first], level[first], paid[first]):
        reader.warn(
            "Many claims' reserves end at the amount paid and not at nil, so payments were taken to use them up. "
            "The case reserve is the reserve given, less the amount paid to date."
        )
        return running(claim, changes_in(claim, level) - paid)
    return level


def _doubt_order(table: ListingTable, moves: Movements, role: str, reader: Reader) -> None:
    """Of a claim's balances on one day the last counts, and an unsorted file does not show which that is."""
    moves = moves.take(~np.isnan(moves.amounts[role]))
    same, later = moves.claim[1:] == moves.claim[:-1], moves.date[1:] > moves.date[:-1]
    forward = np.diff(moves.row) > 0
    tied = same & ~later & (np.diff(moves.amounts[role]) != 0)
    directions = np.bincount(forward[same & later], minlength=2)
    if (
        directions.min() > _HARDLY_ANY * directions.sum()
        and tied.sum() >= _ENOUGH_PAIRS
        and forward[tied].all()
    ):
        cell = table.records.address(moves.row[tied.argmax()], table.roles["transaction_date"])
        reader.warn(
            f"The rows are not in order of date, and a claim often has several balances on one day, as at {cell}. "
            "The last in the file was used. Sort the rows in order of time, or add a column Transaction number."
        )


def _fills_payment_rows(claim: Ints, level: Floats, paid: Floats) -> bool:
    """Whether payments and reserves have rows of their own, with a zero in the other's column.

    Claims then often go on after a payment, and many that were paid have another row to take their reserve to nil.
    """
    goes_on = (claim[1:] == claim[:-1]) & (paid[:-1] != 0) & ((paid[1:] != 0) | (level[1:] > 0))
    if (level[paid != 0] != 0).any() or goes_on.sum() < max(_ENOUGH_PAIRS, _SETTLED * np.count_nonzero(paid)):
        return False
    released = np.isin(np.unique(claim[paid != 0]), claim[(paid == 0) & (level == 0)])
    return bool(released.mean() >= _SETTLED)


def _ends_at_paid(claim: Ints, level: Floats, paid: Floats) -> bool:
    """Some systems call the whole estimate the reserve, and leave payments to erode it."""
    own = np.cumsum(_starts(claim))
    total, last = np.bincount(own, paid), np.bincount(own, changes_in(claim, level))
    ending = np.count_nonzero((np.abs(total - last) < _PENNY) & (total > 0))
    return bool(ending >= max(_ENOUGH_PAIRS, _SETTLED * np.count_nonzero(total)))


def _stated_reserves(
    table: ListingTable, moves: Movements, role: str, paid: Floats, reader: Reader
) -> Floats | None:
    claim, values = moves.claim, moves.amounts[role]
    column = (table.amounts.get(role) or table.amount_columns)[0]
    header, mapped = table.records.headers[column], role in mapping(reader.settings)
    to_date = running(claim, paid) if role.startswith("incurred") else 0.0
    if role == "incurred" and (within_years := _within_years(table, moves, role, reader)) is not None:
        return running(claim, within_years) - to_date
    if role.endswith("change"):
        reader.note(
            f"{header!r} was read as movements, which add up to each claim's {role[:-7].replace('_', ' ')}."
        )
        return running(claim, values) - to_date
    steps = steps_in(claim, values)
    if (
        not mapped
        and not table.periods
        and len(steps) >= _ENOUGH_PAIRS
        and not steps.any()
        and np.nansum(np.abs(values))
    ):
        reader.warn(
            f"{header!r} never changes within a claim, so it seems to be today's figure "
            "repeated on every row. "
            "It would show the future to earlier dates, and was not used."
        )
        return None
    level = values - to_date
    negative = (level < -_PENNY).sum() / max(np.count_nonzero(~np.isnan(level)), 1)
    if negative > 0.1 and not mapped and not table.periods:
        added = running(claim, values) - to_date
        if (added < -_PENNY).mean() > 0.02:
            message = (
                f"{header!r} gives a negative case reserve on {negative:.0%} of rows. "
                f"Set columns to {role}={header} if it "
                f"is the amount after each transaction, or to {role}_change={header} if it is the movement."
            )
            raise InputError(table.records.problem(message, -1, column))
        reader.warn(
            f"As a balance, {header!r} would often give a negative case reserve, so it was read as movements."
        )
        return added
    if role == "incurred":
        reader.note(f"The case reserve is {header!r} less the amount paid to date.")
    return level
