"""A listing's case reserves, from balances, movements or incurred amounts."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Floats, Ints
from xl_reserve.errors import InputError
from xl_reserve.intake.listings.amounts import (
    ENOUGH_PAIRS,
    HARDLY_ANY,
    PENNY,
    SAMPLE,
    SOME_FALLS,
    changes_in,
    first_of_claim,
    from_year_to_date,
    running,
    steps_in,
)
from xl_reserve.intake.listings.movements import Movements
from xl_reserve.intake.listings.table import BALANCES, ListingTable
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.words import mapping

_SETTLED = 0.3  # of claims: fewer than have been settled in any book, and more than look so by chance


def case_reserves(table: ListingTable, moves: Movements, paid: Floats, reader: Reader) -> Floats | None:
    """What is outstanding after each movement; NaN where it is unchanged."""
    role = next((role for role in moves.amounts if not role.startswith("paid")), "")
    if not role:
        return None
    level = _stated_reserves(table, moves, role, paid, reader)
    if role in BALANCES and not table.periods:
        _doubt_order(table, moves.take(np.arange(min(len(paid), SAMPLE))), role, reader)
    if level is None or role.startswith("incurred") or role in mapping(reader.settings):
        return level
    claim, first = moves.claim, slice(SAMPLE)
    if np.count_nonzero(level[first] < 0) >= max(
        ENOUGH_PAIRS, np.count_nonzero(level[first] > 0) / SOME_FALLS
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
        directions.min() > HARDLY_ANY * directions.sum()
        and tied.sum() >= ENOUGH_PAIRS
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
    if (level[paid != 0] != 0).any() or goes_on.sum() < max(ENOUGH_PAIRS, _SETTLED * np.count_nonzero(paid)):
        return False
    released = np.isin(np.unique(claim[paid != 0]), claim[(paid == 0) & (level == 0)])
    return bool(released.mean() >= _SETTLED)


def _ends_at_paid(claim: Ints, level: Floats, paid: Floats) -> bool:
    """Some systems call the whole estimate the reserve, and leave payments to erode it."""
    own = np.cumsum(first_of_claim(claim))
    total, last = np.bincount(own, paid), np.bincount(own, changes_in(claim, level))
    ending = np.count_nonzero((np.abs(total - last) < PENNY) & (total > 0))
    return bool(ending >= max(ENOUGH_PAIRS, _SETTLED * np.count_nonzero(total)))


def _stated_reserves(
    table: ListingTable, moves: Movements, role: str, paid: Floats, reader: Reader
) -> Floats | None:
    claim, values = moves.claim, moves.amounts[role]
    column = (table.amounts.get(role) or table.amount_columns)[0]
    header, mapped = table.records.headers[column], role in mapping(reader.settings)
    to_date = running(claim, paid) if role.startswith("incurred") else 0.0
    if role == "incurred" and (within_years := from_year_to_date(table, moves, role, reader)) is not None:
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
        and len(steps) >= ENOUGH_PAIRS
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
    negative = (level < -PENNY).sum() / max(np.count_nonzero(~np.isnan(level)), 1)
    if negative > 0.1 and not mapped and not table.periods:
        added = running(claim, values) - to_date
        if (added < -PENNY).mean() > 0.02:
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
