"""A listing's payments, from movements or from running totals."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.data.calendar import Calendar
from xl_reserve.errors import InputError
from xl_reserve.intake.listings.movements import Movements
from xl_reserve.intake.listings.table import YEAR_TO_DATE, ListingTable
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.words import CUMULATIVE, INCREMENTAL, amount_of, english, is_total, mapping, role_of

ENOUGH_PAIRS, _MANY_PAIRS = 12, 50
_SELDOM = 0.2  # of a claim's changes: the most falls that recoveries explain
SAMPLE = 20_000  # movements, which are those of the oldest claims
_NOT_PAID = re.compile(
    r"\b(claimed|billed|allowed|demand\w*|requested|insured|limit|reserved?|(?<!of )(?<!after )(deductible|excess))\b"
)
_OF_RESERVES = re.compile(r"(case )?reserves?( (history|changes|movements|transactions))?")  # a sheet's name
PENNY = 0.011
HARDLY_ANY = 0.03  # of a claim's steps: as many as refunds and corrections explain
SOME_FALLS = 0.1  # for each rise: more than refunds explain


def first_of_claim(claim: Ints) -> Bools:
    return np.diff(claim, prepend=-2) != 0


def changes_in(claim: Ints, levels: Floats) -> Floats:
    """Each level less the claim's one before; 0 where none is given."""
    given = np.flatnonzero(~np.isnan(levels))
    changes = np.zeros(len(levels))
    changes[given] = np.where(
        first_of_claim(claim[given]), levels[given], np.diff(levels[given], prepend=0.0)
    )
    return changes


def running(claim: Ints, changes: Floats) -> Floats:
    """Totals within each claim. Each claim's sum is taken off at the next, so rounding does not build up."""
    values = np.nan_to_num(changes)
    starts = np.flatnonzero(first_of_claim(claim))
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
    if (within_years := from_year_to_date(table, moves, "paid", reader)) is not None:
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
    if told == "auto" and len(steps) >= ENOUGH_PAIRS and _could_be_totals(table, claim, paid, steps):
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
    header, first = table.paid_formula, claim[:SAMPLE]
    dated = not table.periods and {"transaction_date", "claim_id"} <= table.roles.keys()
    is_to_date = "paid_to_date" in table.amounts or (is_total(header) and len(table.amounts) > 1)
    if dated and is_to_date and len(first) >= _MANY_PAIRS and first_of_claim(first).all():
        reader.warn(
            f"Each claim has one row, so all of {header!r} was taken as paid on the date under "
            f"{table.records.headers[table.roles['transaction_date']]!r}. If that is only its last payment, the "
            "triangle is wrong: give each payment with its date, or loss runs at several dates."
        )


def _doubt_if_rising(table: ListingTable, steps: Floats, reader: Reader) -> None:
    """Single payments fall about as often as they rise. A total to date falls only with a recovery."""
    column, falls, changes = table.amounts["paid"][0], (steps < 0).sum(), np.count_nonzero(steps)
    header = table.records.headers[column]
    hardly, seldom = falls <= HARDLY_ANY * len(steps), falls <= _SELDOM * changes and changes >= _MANY_PAIRS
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
    if table.periods or len(steps) < ENOUGH_PAIRS or np.count_nonzero(steps) > HARDLY_ANY * len(steps):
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


def from_year_to_date(table: ListingTable, moves: Movements, role: str, reader: Reader) -> Floats | None:
    """The movements in amounts that start again each year. None for others, whatever their header says."""
    column, values = (table.amounts.get(role) or table.periods)[0], moves.amounts[role]
    header = table.records.headers[column]
    if table.periods or not YEAR_TO_DATE.search(english(header)):
        return None
    dated = ~np.isnat(moves.date)
    year = np.zeros(len(dated), np.int64)
    year[dated] = Calendar(12, reader.settings.year_end).periods_of(moves.date[dated])
    claim_year = np.cumsum(first_of_claim(moves.claim) | (np.diff(year, prepend=0) != 0))
    falls, within = ((steps_in(key, values) < 0).sum() for key in (moves.claim, claim_year))
    if falls <= SOME_FALLS * (steps_in(moves.claim, values) > 0).sum():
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
    returns_to_nil = ((paid[1:] == 0) & (paid[:-1] > 0) & (claim[1:] == claim[:-1])).sum() > HARDLY_ANY * len(
        steps
    )
    dated_as_paid = (role_of(table.records.headers[table.roles["transaction_date"]]) or ("",))[
        0
    ] != "valuation"
    return not returns_to_nil and bool((steps > 0).mean() > 0.1 or not dated_as_paid)
