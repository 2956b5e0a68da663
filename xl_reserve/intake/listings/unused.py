"""Sums of money in the columns that are not read, which the user may want among the payments."""

from __future__ import annotations

import re

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.intake import words
from xl_reserve.intake.listings.table import BROUGHT_FORWARD, OTHER_BASIS, PART, ListingTable, are_equal
from xl_reserve.intake.reader import Reader

_COST = re.compile(r"\b(alae|lae|dcc|expenses?|fees?|indemnity|defen[cs]e costs?|legal costs?)\b")
_RESERVE = re.compile(r"\b(reserves?|outstanding)\b")
_NOT_MONEY = re.compile(
    r"\b(id|no|nr|num|number|ref|reference|code|batch|seq\w*|days?|age|index|row)\b|^unnamed"
)
_LARGEST_RATE = 100
_CODE_SPREAD = 20  # amounts differ in size by more than this factor, and serial numbers or years by less


def warn_if_payments(table: ListingTable, column: int, reader: Reader, changes: bool = False) -> bool:
    """Whether an unused column holds expenses or recoveries.

    Under any header, sums of money that change within a claim may, unless the payments are headed as a total.
    """
    records, header = table.records, table.records.headers[column]
    paid, plain, measure = table.paid_formula or "HEADER", words.english(header), words.amount_of(header)
    if not records.is_numeric(column):
        return False
    if measure == "recovery" or plain in ("credit", "refund", "refunds"):
        sign = "+" if np.nansum(records.numbers(column, reader).values) < 0 else "-"
        doubt = "may not be in" if "net" in words.english(paid).split() else "was not deducted from"
        reader.warn(
            f"{header!r} {doubt} the payments. To net it off, set columns to paid={paid}{sign}{header}."
        )
        return True
    if measure in ("", "amount", "case_reserve") and _RESERVE.search(plain):
        if all(role.startswith("paid") for role in table.amounts) and not BROUGHT_FORWARD.search(plain):
            reader.warn(
                f"{header!r} was not used. If it is the case reserve, set columns to case_reserve={header}."
            )
        elif "case_reserve" in table.amounts and PART.search(plain) and not table.periods:
            used = table.formula(table.amounts["case_reserve"])
            if not words.is_total(used):
                reader.warn(
                    f"{header!r} may not be in {used!r}. To add it, set columns to case_reserve={used}+{header}."
                )
        return False
    unnamed = changes and measure in ("", "amount") and not words.is_total(paid)
    if not (_COST.search(plain) or (unnamed and _is_money(table, column, reader))):
        return False
    if OTHER_BASIS.search(plain) or "currency" in plain:
        reader.warn(
            f"{paid!r} was used, and not {header!r}. To use that instead, set columns to paid={header}."
        )
    elif not any(are_equal(records, used, column, reader) for used in table.amount_columns[:1]):
        reader.warn(
            f"{header!r} is not among the payments. If it should be, set columns to paid={paid}+{header}."
        )
    return True


def _is_money(table: ListingTable, column: int, reader: Reader) -> bool:
    """Rates are small. Counts and codes have no cents, but then neither has a listing in whole units."""
    values = table.records.numbers(column, reader).values
    if not (values > _LARGEST_RATE).any() or _has_cents(values):
        return bool((values > _LARGEST_RATE).any())
    if _NOT_MONEY.search(words.english(table.records.headers[column])) or words.role_of(
        table.records.headers[column]
    ):
        return False
    return bool(np.nanmax(values) > _CODE_SPREAD * values[values > 0].min()) and not any(
        _has_cents(table.records.numbers(used, reader).values) for used in table.amount_columns
    )


def _has_cents(values: Floats) -> bool:
    return bool((values % 1 > 0).any())
