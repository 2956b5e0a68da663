"""Rows that say again what other rows say: a claim's total, its reinsurance, and extracts that overlap."""

from __future__ import annotations

import re

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.data.claims import time_keys
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.listings.table import NIL, PART, ListingTable
from xl_reserve.intake.reader import Reader, counted, listed

_SAMPLE = 50  # distinct values
_SAMPLED_CLAIMS, _ENOUGH_CLAIMS = 2_000, 10
_MOST = 0.8  # of claims
_SETTLED = 0.3  # of claims: more than have all their payments of one type reversed
RESTATING = re.compile(
    r"^(total )?incurred|^net( loss| paid| amount)?$|\bri (recover|share)|\b(ibnr|ceded|cession)\b|"
    r"\b(retrocess|reinsur|reassur|reaseg|ressegur|riassic|ruckvers|herverzeker)"
)
_STRETCH = 10  # claims whose payments follow each other and all have a copy: more than chance explains
_EXTRACT = re.compile(
    r"\b(extract\w*|export\w*|snapshot|as (at|of)|e?valuation|source|file ?name|unnamed)\b|^$"
)
_MIXER = np.int64(0x5851F42D4C957F2D)  # odd, so that a key that overflows loses nothing


def leave_out_totals(table: ListingTable, amounts: dict[str, Floats], reader: Reader) -> None:
    """A row marked Total may repeat its claim's dates. It is one if the claim's other rows add up to it."""
    values, rows = next(iter(amounts.values())), table.keep & (table.claim >= 0)
    for column, cells in enumerate(table.records.columns):
        if column in table.used or not any(
            words.is_total(text_of(v)) for v in cells.distinct_days[1][:_SAMPLE]
        ):
            continue
        codes, texts = cells.texts()
        marked = np.array(list(map(words.is_total, texts)))[codes] & rows
        stated, rest = (
            np.bincount(table.claim[own], np.nan_to_num(values[own]), table.claim.max() + 1)
            for own in (marked, rows & ~marked)
        )
        if np.isclose(stated, rest, rtol=1e-3)[stated != 0].sum() > _MOST * np.count_nonzero(stated):
            table.keep &= ~marked
            header = table.records.headers[column]
            reader.note(
                f"{counted(int(marked.sum()), 'row')} that {header!r} marks as claims' totals did not count."
            )
            return


def sampled_rows(table: ListingTable) -> Ints:
    """Every row of some claims, enough to judge a column by."""
    rows = np.flatnonzero(table.claim % (max(table.claim.max(), 0) // _SAMPLED_CLAIMS + 1) == 0)
    return rows[table.keep[rows] & (table.claim[rows] >= 0)]


def ask_if_not_payments(table: ListingTable, paid: Floats, sample: Ints, columns: list[int]) -> None:
    """`columns` hold a few marks each. Whatever those say, their amounts may show that they are no payments."""
    rows = sample[np.abs(paid[sample]) > 0]
    claims, claim = np.unique(table.claim[rows], return_inverse=True)
    days = time_keys(claim, table.dates["transaction_date"][rows])
    together = len(rows) - len(np.unique(days)) >= _MOST * len(claims)
    for column in columns:
        codes, texts = table.records.columns[column].texts(fold=True)
        sums, used = np.zeros((len(claims), len(texts))), np.zeros((len(claims), len(texts)), bool)
        np.add.at(sums, (claim, codes[rows]), paid[rows])
        used[claim, codes[rows]] = True
        held = np.flatnonzero(used.any(axis=0))
        if doubt := _doubt(sums[:, held], used[:, held], [words.english(texts[at]) for at in held], together):
            kinds = ", ".join(f"{texts[at]}=payment" for at in held if texts[at])
            message = (
                f"Some of the rows marked {listed(repr(texts[at]) for at in held)} under "
                f"{table.records.headers[column]!r} {doubt}. Set transaction_types to {kinds}, with reserve or "
                "other in place of payment for those that should not count."
            )
            raise InputError(table.records.problem(message, -1, column))


def _doubt(sums: Floats, used: Bools, marks: list[str], together: bool) -> str:
    """Arrays are (claims, marks). `together` is whether claims mostly have several rows on one day."""
    mixed = (used.sum(axis=1) > 1).sum()
    if mixed and any(map(RESTATING.search, marks)):
        return "seem to be reinsurance or estimates"
    if mixed < _ENOUGH_CLAIMS:
        return ""
    if ((used & (np.abs(sums) <= NIL * np.median(np.abs(sums).max(axis=1)))).mean(axis=0) > _SETTLED).any():
        return "add up to nil in many claims, as changes in a reserve do"
    rest = sums.sum(axis=1, keepdims=True) - sums
    mirrors = (used & np.isclose(np.abs(sums), np.abs(rest), rtol=1e-3)).mean(axis=0) > _MOST
    if together and any(
        mirror and not PART.search(mark) for mirror, mark in zip(mirrors, marks, strict=True)
    ):
        return "add up to the others, as a total or a double entry does"
    return ""


def flag_copies(table: ListingTable, amounts: dict[str, Floats], reader: Reader) -> None:
    """Two equal payments on one day happen, but not to claim after claim, as when an extract is pasted twice."""
    if "paid" not in amounts:  # a balance that is stated twice does no harm
        return
    rows, first = _rows_with_copies(table, amounts["paid"])
    if not _has_stretch(table, rows, amounts["paid"]) or reader.settings.repeated_cells == "sum":
        return
    records, column = table.records, table.amounts["paid"][0]
    original = dict(zip(rows[rows != first].tolist(), first[rows != first].tolist(), strict=True))
    copies = np.isin(np.arange(len(table.keep)), list(original))
    if reader.settings.invalid_rows == "refuse":
        row = min(original)
        message = (
            f"This row repeats the one at {records.address(original[row], column)}. There are "
            f"{len(original):,} such copies, of {np.nansum(amounts['paid'][copies]):,.2f} in all, as when extracts "
            "overlap. To leave them out, set invalid_rows to exclude. To count them, set repeated_cells to sum."
        )
        raise InputError(records.problem(message, row, column))
    table.fault(
        copies, column, lambda row: f"The row repeats the one at {records.address(original[row], column)}."
    )
    for role in amounts.keys() - {"paid"}:
        amounts[role] = np.where(copies, np.nan, amounts[role])


def _rows_with_copies(table: ListingTable, paid: Floats) -> tuple[Ints, Ints]:
    """The rows that equal another in every cell but the extract's name or date, each with the first of its like."""
    days = table.dates["transaction_date"].view(np.int64)
    key = (table.claim * _MIXER + days) * _MIXER + paid.view(np.int64)
    ordered = np.sort(key)
    if len(twice := ordered[1:][ordered[1:] == ordered[:-1]]) < _STRETCH:
        return twice[:0], twice[:0]
    rows = np.flatnonzero(np.isin(key, twice) & table.keep & (table.claim >= 0))
    compared = (
        cells
        for column, cells in enumerate(table.records.columns)
        if column in table.used or not _EXTRACT.search(words.english(table.records.headers[column]))
    )
    cells = [column.distinct[0][rows] for column in compared]
    _, first, like, counts = np.unique(
        cells, axis=1, return_index=True, return_inverse=True, return_counts=True
    )
    return rows[counts[like] > 1], rows[first[like]][counts[like] > 1]


def _has_stretch(table: ListingTable, rows: Ints, paid: Floats) -> bool:
    """Whether the rows include payments that follow each other, in the file or in time."""
    if len(rows) < _STRETCH:
        return False
    paying = np.flatnonzero(table.keep & (np.abs(paid) > 0))
    for order in (paying, paying[np.argsort(table.dates["transaction_date"][paying], kind="stable")]):
        places = np.flatnonzero(np.isin(order, rows))
        stretches = np.split(order[places], np.flatnonzero(np.diff(places) > 1) + 1)
        if any(len(set(table.claim[own].tolist())) >= _STRETCH for own in stretches):
            return True
    return False
