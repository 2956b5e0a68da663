"""Which claim each row belongs to, and each claim's dates."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Bools, Dates, Ints, Labels, any_width
from xl_reserve.data.claims import NO_DATE, claim_order
from xl_reserve.errors import InputError
from xl_reserve.intake.cells import is_error, shown
from xl_reserve.intake.date_columns import Wanted, read_dates
from xl_reserve.intake.grid import UNCALCULATED
from xl_reserve.intake.listings.numbered import are_numbered, read_numbered
from xl_reserve.intake.listings.table import DATE_ROLES, ListingTable
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.records import OVERFLOW, Key, Records
from xl_reserve.intake.words import is_total, mapping

_OFTEN = 0.2  # odd rows for each claim: more than slips explain
_PERHAPS_TOTAL = re.compile(r"tot|s[uo]m|gesamt", re.IGNORECASE)  # spares translating every identifier
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d\d")


@dataclass(frozen=True, eq=False)
class Register:
    """By claim."""

    ids: Labels
    first_row: Ints
    segment: Ints
    keys: list[Key]


def read_date_columns(tables: list[ListingTable], reader: Reader) -> list[tuple[ListingTable, str, Bools]]:
    """Fill in each table's dates. Returns the unreadable rows of each role."""
    columns = [(table, role) for table in tables for role in DATE_ROLES if role in table.roles]
    wanted = [
        Wanted(t.records, t.roles[role], role in DATE_ROLES[:2], role in DATE_ROLES[2:4])
        for t, role in columns
    ]
    unreadable = []
    for (table, role), column in zip(columns, read_dates(wanted, reader), strict=True):
        table.dates[role] = column.days
        unreadable.append((table, role, column.unreadable))
    return unreadable


def unreadable_date(table: ListingTable, role: str, reader: Reader) -> Callable[[int], str]:
    order = reader.settings.date_order
    return table.records.unreadable(
        table.roles[role], "a date" if order == "auto" else f"a date in the order {order}"
    )


def read_table_dates(tables: list[ListingTable], reader: Reader) -> None:
    """Fill in each table's dates, and decide which of its rows are data."""
    numbered = are_numbered(tables)
    unreadable = (read_numbered if numbered else read_date_columns)(tables, reader)
    for table in tables:
        undated = (
            np.logical_and.reduce([np.isnat(days) for days in table.dates.values()], initial=True)
            & table.keep
        )
        amounts = table.amount_columns
        table.keep = ~table.records.furniture(undated, [*table.roles.values(), *amounts], amounts, reader)
        table.fault(
            table.records.overflowing(),
            len(table.records.grid.rows[table.records.header_row]),
            lambda row: OVERFLOW,
        )
    for table, role, rows in unreadable:
        as_period = table.records.unreadable(table.roles[role], "a period's number")
        wording = as_period if numbered else unreadable_date(table, role, reader)
        table.fault(rows, table.roles[role], wording, whole_claim=role != "transaction_date")


def identifiers(records: Records, column: int) -> tuple[Ints, Labels]:
    """Each row's index into the identifiers that occur; -1 where it is blank or an error."""
    codes, ids = records.columns[column].text_array()
    lacking = (ids == "") | (ids == UNCALCULATED.text)
    suspects = np.flatnonzero(np.strings.startswith(ids, "#") | np.strings.startswith(ids, "Err"))
    lacking[[code for code in suspects.tolist() if is_error(ids[code])]] = True
    codes = codes.astype(np.int64)
    codes[lacking[codes]] = -1
    return codes, ids


def qualified(records: Records, codes: Ints, texts: list[str], columns: list[int]) -> tuple[Ints, list[str]]:
    """Identifiers split further by the values in other columns. A row without one stays at -1."""
    lacking = codes < 0
    for column in columns:
        more, labels = records.columns[column].texts(fold=True)
        pairs, codes = np.unique(codes * len(labels) + more, return_inverse=True)
        texts = [f"{texts[pair // len(labels)]} / {labels[pair % len(labels)]}" for pair in pairs.tolist()]
    return np.where(lacking, -1, codes), texts


def leave_out_total_identifiers(table: ListingTable, codes: Ints, ids: Labels, reader: Reader) -> None:
    """Rows named Total 2019 or K1 Total are no claims, though their dates may be filled in."""
    worded = np.flatnonzero((np.strings.find(ids, " ") >= 0) | np.strings.isalpha(ids)).tolist()
    totals = [code for code in worded if _PERHAPS_TOTAL.search(ids[code]) and is_total(ids[code])]
    if totals and (rows := np.isin(codes, totals) & table.keep).any():
        table.keep &= ~rows
        reader.note(f"Totals were left out: {listed(ids[np.unique(codes[rows])], 3)}.")


def flag_identifiers(table: ListingTable, column: int, codes: Ints, ids: Labels) -> None:
    suspects = np.flatnonzero(np.strings.find(ids, "+") >= 0).tolist()
    if rounded := [code for code in suspects if _ROUNDED.fullmatch(ids[code])]:
        message = "The identifier has been rounded to scientific notation, which can merge claims. Export it as text."
        table.fault(np.isin(codes, rounded), column, lambda row: message, whole_claim=True)
    table.fault(codes < 0, column, table.records.unreadable(column, "the claim's identifier"))


def _continue_claims(table: ListingTable, codes: Ints, reader: Reader) -> None:
    """A printed report names each claim, with its dates, only on its first row. `codes` is filled in."""
    if "transaction_date" not in table.dates:
        return
    named = table.keep & (codes >= 0)
    below = table.keep & ~named & np.isnat(table.dates.get("occurrence_date", NO_DATE))
    count = np.count_nonzero(named)
    if np.count_nonzero(below) <= _OFTEN * count or len(np.unique(codes[named])) < count:
        return
    below &= table.records.columns[table.roles["claim_id"]].blank
    codes[below] = codes[np.maximum.accumulate(np.where(below | ~table.keep, 0, np.arange(len(codes))))][
        below
    ]
    reader.note(
        "Each claim is named once, so rows without an identifier were taken to continue the claim above."
    )


def _ids(table: ListingTable, reader: Reader) -> tuple[Ints, Labels]:
    codes, ids = identifiers(table.records, table.roles["claim_id"])
    leave_out_total_identifiers(table, codes, ids, reader)
    _continue_claims(table, codes, reader)
    flag_identifiers(table, table.roles["claim_id"], codes, ids)
    codes[~table.keep] = -1
    if others := table.identifier[:-1]:
        codes, texts = qualified(table.records, codes, ids.tolist(), others)
        ids = np.array(texts, np.dtypes.StringDType())
    return codes, ids


def register(claims: ListingTable, reader: Reader) -> Register:
    """Number the claims, in the order that `Claims` keeps. One identifier in two segments is two claims."""
    segment, keys = claims.records.segments(reader.settings.by, claims.keep, reader)
    claims.segment = segment.astype(np.int64, copy=False)
    rows = np.arange(len(claims.keep))
    if "claim_id" in claims.roles:
        codes, ids = _ids(claims, reader)
    else:
        first = claims.records.grid.first_row + claims.records.header_row + 1
        codes, ids = np.where(claims.keep, rows, -1), "row " + (first + rows).astype(np.dtypes.StringDType())
    joint = codes
    if len(keys) > 1:
        joint = np.where(codes < 0, -1, np.unique(codes * len(keys) + claims.segment, return_inverse=True)[1])
    size = int(joint.max(initial=-1)) + 2  # the last place takes the rows of no claim
    first_row, occurrence, number = np.full(size, len(rows)), np.full(size, NO_DATE), np.full(size, -1)
    np.minimum.at(first_row, joint, rows)
    np.maximum.at(occurrence.view(np.int64), joint, claims.dates["occurrence_date"].view(np.int64))
    present = np.flatnonzero(first_row[:-1] < len(rows))
    first_row = first_row[present]
    ids, segment = ids.take(codes[first_row]), claims.segment[first_row]
    order = claim_order(segment, occurrence[present], ids)
    names = reader.meanwhile(lambda: any_width(ids.take(order)), len(order))
    number[present[order]] = np.arange(len(order))
    claims.claim = number[joint]
    return Register(names(), first_row[order], segment[order], keys)


def link(payments: ListingTable, known: Register, reader: Reader) -> None:
    """Give each row of a second table its claim."""
    records, by = payments.records, reader.settings.by
    codes, names = _ids(payments, reader)
    texts = names.tolist()
    ids, segments = known.ids.tolist(), known.segment.tolist()
    if by and all(records.find(name) is not None for name in by):
        own, keys = records.segments(by, payments.keep, reader)
        place = {tuple(map(str.casefold, key)): index for index, key in enumerate(known.keys)}
        found = [place.get(tuple(map(str.casefold, key)), -1) for key in keys]
        claim_of = {pair: claim for claim, pair in enumerate(zip(ids, segments, strict=True))}
        pairs, inverse = np.unique(codes * len(keys) + own, return_inverse=True)
        claim = np.array(
            [claim_of.get((texts[p // len(keys)], found[p % len(keys)]), -1) for p in pairs.tolist()],
            np.int64,
        )[inverse]
        payments.segment = np.array(found, np.int64)[own].clip(min=0)
    else:
        only: dict[str, int] = {}
        for index, name in enumerate(ids):
            only[name] = -1 if name in only else index
        claim = np.array([only.get(text, -1) for text in texts], np.int64)[codes]
    payments.claim = np.where(codes >= 0, claim, -1)
    linked = payments.claim >= 0
    payments.segment[linked] = known.segment[payments.claim[linked]]
    column = payments.roles["claim_id"]
    payments.fault(
        (codes >= 0) & ~linked,
        column,
        lambda row: (
            f"Claim {shown(records.columns[column].cell(row))} does not match exactly one claim in the "
            "claims table. Add it there, or correct the identifier."
        ),
    )


def claim_dates(table: ListingTable, role: str, known: Register, reader: Reader) -> tuple[Dates, bool]:
    """One date a claim, which may be given on only some of its rows; and whether any claim has several."""
    days, column = table.dates[role], table.roles[role]
    source, dates = known.first_row.copy(), days[known.first_row]
    rows = table.varying(table.records.columns[column].distinct_days[0], known.first_row)
    rows = rows[~np.isnat(days[rows])]
    later = rows[np.isnat(dates[table.claim[rows]])][::-1]  # of claims whose first row is blank
    source[table.claim[later]], dates[table.claim[later]] = later, days[later]
    rows = rows[days[rows] != dates[table.claim[rows]]]
    several = len(rows) > 0
    if role == "close_date" and len(rows) > _OFTEN * len(dates):
        _ask_if_payment_dates(table, column, reader)
    if several and role in ("close_date", "reopen_date"):
        rows = rows[~_reopened(table, role, dates, reader)[table.claim[rows]]]

    reused = ""
    if len(rows) > _OFTEN * len(dates) and table.identifier:
        own = table.records.headers[table.identifier[-1]]
        reused = f" If identifiers start again each year or branch, set columns to claim_id=HEADER+{own}."

    def conflict(row: int) -> str:
        claim = table.claim[row]
        return (
            f"Claim {known.ids[claim]} has {days[row]} here but {days[source[claim]]} in "
            f"{table.records.address(source[claim], column)}. Give each claim one {role.replace('_', ' ')}.{reused}"
        )

    differing = np.zeros(len(days), bool)
    differing[rows] = True
    table.fault(differing, column, conflict, whole_claim=True)
    if role in DATE_ROLES[:2]:
        lacking = np.zeros(len(days), bool)
        lacking[known.first_row[np.isnat(dates)]] = True
        lacking &= ~table.at_fault(column)
        table.fault(
            lacking,
            column,
            lambda row: f"Claim {known.ids[table.claim[row]]} has no {role.replace('_', ' ')}. Enter it.",
            whole_claim=True,
        )
    return dates, several


def _ask_if_payment_dates(table: ListingTable, column: int, reader: Reader) -> None:
    """In a bordereau, Settlement date is the date of each payment."""
    undated = table.amounts and not table.roles.keys() & {"transaction_date", "age"}
    if undated and "close_date" not in mapping(reader.settings):
        header = table.records.headers[column]
        message = (
            f"{header!r} often differs within a claim. If it dates each payment, set columns to "
            f"transaction_date={header}. If it dates the claims' closures, set columns to close_date={header}."
        )
        raise InputError(table.records.problem(message, -1, column))


def _reopened(table: ListingTable, role: str, dates: Dates, reader: Reader) -> Labels:
    """The claims that moved again after their first closure. Their entry in `dates` becomes the last one."""
    rows = np.flatnonzero((table.claim >= 0) & ~np.isnat(table.dates[role]))
    claim, days = table.claim[rows], table.dates[role][rows].view(np.int64)
    first, last = dates.view(np.int64).copy(), dates.view(np.int64).copy()
    np.minimum.at(first, claim, days)
    np.maximum.at(last, claim, days)
    reopened = first < last
    if role == "close_date":
        moved = table.dates.get("transaction_date", table.dates[role])[rows].view(np.int64) > first[claim]
        reopened &= np.bincount(claim[moved], minlength=len(dates)) > 0
        if reopened.any():
            reader.note(
                f"{counted(int(reopened.sum()), 'claim')} closed more than once. Each counts as closed from each "
                "close date until it reopens or moves again."
            )
    dates[reopened] = last[reopened].view("datetime64[D]")
    return reopened
