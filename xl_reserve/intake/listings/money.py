"""A listing's amounts as numbers: added up, the right way round and in one currency."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.listings.table import BALANCES, ListingTable
from xl_reserve.intake.reader import Reader, listed

_MOSTLY = 0.8  # of amounts: more negative ones than recoveries or releases of reserves explain
_CURRENCY = re.compile(r"\b(currency|ccy|curr|waers|monnaie)\b")
_CONVERTED = re.compile(
    r"\b(gbp|usd|eur|chf|aud|cad|nzd|jpy|dkk|nok|sek|zar|brl|mxn|base|reporting|functional|home|haus|converted)\b"
)
_COMMON_CURRENCIES = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "JPY"}
_RATE = re.compile(r"\b((exchange|fx|conversion) rate|rate of exchange|roe|share|signed line)\b")
_FEW = 50


def numbers_in(table: ListingTable, column: int, reader: Reader) -> Floats:
    numbers = table.records.numbers(column, reader)
    table.fault(numbers.states > 0, column, table.records.unreadable(column, "a number"))
    return numbers.values


def amounts_in(table: ListingTable, column: int, reader: Reader) -> Floats:
    """With the sign and the rate that the setting columns gives."""
    values, records, mapped = numbers_in(table, column, reader), table.records, words.mapping(reader.settings)
    for role in (role for role in words.RATE_ROLES if role in mapped):
        place = records.require(mapped[role], "columns")
        rates = records.numbers(place, reader, percent=True).values
        lacking = ~(rates > 0) & (np.abs(values) > 0) & ~table.at_fault(place)
        table.fault(lacking, place, records.unreadable(place, "a rate above zero"))
        values = values * np.where(rates > 0, rates, 1.0) ** (1 if role == "multiply_by" else -1)
        table.explained.append(place)
        reader.note(
            f"Each amount was {'multiplied' if role == 'multiply_by' else 'divided'} by {mapped[role]!r}."
        )
    return -values if column in table.deducted else values


def summed(table: ListingTable, columns: list[int], reader: Reader) -> Floats:
    parts = [amounts_in(table, column, reader) for column in columns]
    if len(parts) == 1:
        return parts[0]
    blank = np.isnan(parts)
    is_balance = any(columns == table.amounts.get(role) for role in BALANCES)
    if is_balance and "transaction_date" in table.dates and (blank.any(axis=0) & ~blank.all(axis=0)).any():
        reader.warn(
            f"A blank part of {table.formula(columns)} counted as nil. If it means unchanged, fill in the balance."
        )
    return np.where(blank.all(axis=0), np.nan, np.nansum(parts, axis=0))


def check_signs(table: ListingTable, amounts: Mapping[str, Floats], reader: Reader) -> None:
    """Accounts show what is paid out or owed as negative, but a listing of recoveries looks the same."""
    mapped = words.mapping(reader.settings)
    negative = {
        role: np.count_nonzero(values < 0) > _MOSTLY * np.count_nonzero(np.abs(values) > 0)
        for role, values in amounts.items()
        if role in table.amounts and (values < 0).any() and np.nansum(values) < 0
        if not mapped.get(role, "").startswith(("+", "-"))
    }
    if not (column := [table.amounts[role][0] for role, mostly in negative.items() if mostly]):
        return
    names = {role: role if negative[role] or "paid" in role else _as_change(role) for role in negative}
    turned = ", ".join(f"{names[role]}={table.formula(table.amounts[role], negated=True)}" for role in names)
    kept = ", ".join(f"{names[role]}=+{table.formula(table.amounts[role])}" for role in names)
    message = (
        f"Most amounts under {table.records.headers[column[0]]!r} are negative. If that is how claims are shown, "
        f"set columns to {turned}. To take them as they stand, set it to {kept}."
    )
    raise InputError(table.records.problem(message, -1, column[0]))


def _as_change(role: str) -> str:
    return f"{role.removesuffix('_change')}_change"


def check_currency(table: ListingTable, reader: Reader) -> None:
    """Ask before adding up several currencies, unless a header says that the amounts are converted."""
    records, mapped = table.records, words.mapping(reader.settings)
    converted = [_CONVERTED.search(words.english(records.headers[column])) for column in table.amount_columns]
    if mapped.keys() & words.RATE_ROLES or (converted and all(converted)):
        return
    split = {records.find(name) for name in reader.settings.by}
    held = {c: found for c in range(len(records.headers)) if (found := _currencies(table, c))}
    column = next((c for c, found in held.items() if len(found) > 1), None)
    if not held:
        _warn_of_rates(table, reader)
    if column is None or split & held.keys():
        return
    doubt = f"{records.headers[column]!r} holds several currencies: {listed(held[column])}."
    remedy = (
        f"To keep them apart, set by to {records.headers[column]}. To convert them at a column of rates, set "
        "columns to multiply_by=HEADER or divide_by=HEADER."
    )
    # A second column of currencies, all alike, is likely that of the amounts.
    if not table.amounts or mapped.keys() & table.amounts.keys() or min(map(len, held.values())) == 1:
        reader.warn(f"{doubt} The amounts were added as they stand. {remedy}")
        return
    role, columns = next(iter(table.amounts.items()))
    message = f"{doubt} {remedy} If the amounts are converted already, set columns to {role}={table.formula(columns)}."
    raise InputError(records.problem(message, -1, column))


def _warn_of_rates(table: ListingTable, reader: Reader) -> None:
    """A rate of exchange or a share that differs between rows may have yet to be applied."""
    records = table.records
    applied = any(_RATE.search(words.english(records.headers[column])) for column in table.amount_columns)
    for column, header in enumerate(records.headers):
        if applied or column in table.used or not _RATE.search(words.english(header)):
            continue
        if (
            not words.amount_of(header).replace("ratio", "")
            and len(records.columns[column].distinct_days[1]) > 1
        ):
            reader.warn(
                f"{header!r} was not applied to the amounts. If they have yet to be converted by it, set columns to "
                f"multiply_by={header} or divide_by={header}."
            )


def _currencies(table: ListingTable, column: int) -> list[str]:
    """What the rows that are data name, if a column's header or its codes say that these are currencies."""
    cells = table.records.columns[column]
    if column in table.used or len(cells.distinct_days[1]) > _FEW or table.records.is_numeric(column):
        return []
    codes, texts = cells.texts(fold=True)
    coded = len(_COMMON_CURRENCIES.intersection(texts)) > 1
    if not (coded or _CURRENCY.search(words.english(table.records.headers[column]))):
        return []
    return sorted(filter(None, (texts[code] for code in np.unique(codes[table.keep]))))
