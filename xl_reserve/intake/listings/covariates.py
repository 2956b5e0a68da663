"""The other columns of a listing, as covariates. Nothing that shows a claim's future may become one."""

from __future__ import annotations

import re

import numpy as np

from xl_reserve.arrays import Floats, Ints, Labels
from xl_reserve.intake import dates, words
from xl_reserve.intake.cells import is_error, is_missing
from xl_reserve.intake.listings.table import ListingTable
from xl_reserve.intake.listings.unused import warn_if_payments
from xl_reserve.intake.numbers import is_number
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Records

_HINDSIGHT = re.compile(
    r"(?<!marital )(?<!employment )(?<!smoker )\b(status|stat)\b|^claim state$|\b(ultimate|ult|final\w*|"
    r"clos(e|ed|ure|ing)|sett?l\w*|"
    r"open|reopen\w*|outcome|result|duration|delay|lag|op time|operational time|total|"
    r"cost|size|severity|large|nil|"
    r"declined|denied|rejected|withdrawn|repudiated|litigat\w*|verdict|award\w*|latest|last|current|future|"
    r"transactions?|payments?|pay|dev|development|reserves?|estimates?|ibnr|rbns)\b"
)
_IDENTIFIER = re.compile(
    r"\b(id|no|nr|number|ref|reference|name|description|comments?|notes?|index|row)$|^unnamed"
)
_MOST_LEVELS = 50
_MOST_COLUMNS = 200


def column_values(records: Records, column: int, reader: Reader) -> tuple[Floats, list[str] | None]:
    """A number for each row (NaN unknown): the value itself, or an index into the texts."""
    codes, texts = records.columns[column].texts(fold=True)
    known = [text for text in texts if not is_missing(text) and not is_error(text)]
    if known and all(is_number(text) and not re.match(r"0\d", text) for text in known):
        return records.numbers(column, reader, percent=True).values, None
    places = [np.nan if not text or is_error(text) else code for code, text in enumerate(texts)]
    return np.array(places, float)[codes], texts


def as_labels(values: Floats, texts: list[str] | None) -> Labels:
    if texts is None:
        return values
    return np.array([*texts, ""], object)[np.where(np.isnan(values), -1, values).astype(np.int64)]


def covariates_of(table: ListingTable, first_row: Ints, totals: Floats, reader: Reader) -> dict[str, Labels]:
    """By claim. `totals` is what each claim has been paid in all."""
    records = table.records
    used = {*table.used, *(records.find(name) for name in reader.settings.by)}
    found: dict[str, Labels] = {}
    left_out: dict[str, list[str]] = {}
    for column, header in enumerate(records.headers[:_MOST_COLUMNS]):
        if column in used or not header or header in found or records.columns[column].empty:
            continue
        reason = _unfit_header(table, column, reader)
        if not reason:
            values, texts = column_values(records, column, reader)
            own, rows = values[first_row], table.varying(records.columns[column].distinct[0], first_row)
            if ((values[rows] != own[table.claim[rows]]) & ~np.isnan(values[rows]) & table.keep[rows]).any():
                reason = "they change within a claim"
                warn_if_payments(table, column, reader, changes=True)
            elif texts is not None and len(texts) > max(_MOST_LEVELS, len(first_row) // 2):
                reason = "they are identifiers or free text"
            elif texts is None and _reveals(own, totals):
                reason = "they are known only in hindsight"
            else:
                found[header] = as_labels(own, texts)
        if reason:
            left_out.setdefault(reason, []).append(header)
    if found:
        reader.note(
            f"Covariates: {listed(found, 20)}. They must have been known when each claim was reported."
        )
    for reason, headers in left_out.items():
        reader.note(f"These columns are not covariates, as {reason}: {listed(headers, 20)}.")
    return found


def _unfit_header(table: ListingTable, column: int, reader: Reader) -> str:
    records, header = table.records, table.records.headers[column]
    plain, measure = words.english(header), words.amount_of(header)
    if warn_if_payments(table, column, reader):
        return "they are known only in hindsight"
    if (
        _HINDSIGHT.search(plain)
        or measure not in ("", "premium", "exposure", "amount")
        or plain in ("amount", "loss", "value", "claim amount", "loss amount")
    ):
        return "they are known only in hindsight"
    role = (words.role_of(header) or ("",))[0]
    sample = [value for value in records.columns[column].distinct_days[1][:20] if not is_number(value)]
    if (
        role not in ("", "age", "claim_id")
        or "date" in plain.split()
        or sum(bool(dates.readings(v)) for v in sample) > len(sample) / 2
    ):
        return "they are dates"
    return "they are identifiers or free text" if role == "claim_id" or _IDENTIFIER.search(plain) else ""


def _reveals(values: Floats, totals: Floats) -> bool:
    """Whether a column is, under any name, close to what the claims cost."""
    known = ~np.isnan(values) & (totals > 0)
    return bool(known.sum() >= 3 and np.isclose(values[known], totals[known], rtol=0.01).mean() > 0.4)
