"""Rows from one or several tables as a single table, whose faults still name their own sheets and cells."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from xl_reserve.arrays import Bools, Dates, Ints
from xl_reserve.data.claims import NO_DATE
from xl_reserve.errors import Problem
from xl_reserve.intake import words
from xl_reserve.intake.columns import InputColumn
from xl_reserve.intake.formats.frames import CodedColumn
from xl_reserve.intake.listings.runs.evaluation import Dated, days_in
from xl_reserve.intake.listings.table import PART
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Records

_LEDGER_MEASURES = {"paid", "case_reserve", "incurred", "recovery"}
_WHOLE = re.compile(r"\b(total|and|incl\w*)\b|[+&]", re.IGNORECASE)  # as in Paid loss and ALAE


@dataclass(frozen=True, eq=False)
class Stack(Records):
    """Arrays are by row. The evaluation dates are in `days`, and not among the columns."""

    tables: Sequence[Dated]
    places: Sequence[list[int | None]]  # where each table has each column
    table: Ints
    row: Ints  # within its table
    days: Dates

    @property
    def date_column(self) -> int:
        """Stands for the evaluation date in a problem."""
        return len(self.headers)

    def problem(self, message: str, row: int, column: int) -> Problem:
        index = self.table[max(row, 0)]
        own = self.tables[index]
        place = self.places[index][column] if column < self.date_column else own.column
        return own.records.problem(message, -1 if row < 0 else self.row[row], place or 0)

    def address(self, row: int, column: int) -> str:
        problem = self.problem("", row, column)
        return f"{problem.sheet}!{problem.cell}" if len(self.tables) > 1 else problem.cell

    def date_cell(self, row: int) -> Any:
        own = self.tables[self.table[row]]
        return None if own.column is None else own.records.columns[own.column].cell(self.row[row])

    def missing_columns(self, needed: Sequence[int]) -> list[Problem]:
        message = "This run has no column {!r}, as others have. Add it, or give it that header."
        return [
            each.records.problem(message.format(self.headers[column]), -1, 0)
            for each, places in zip(self.tables, self.places, strict=True)
            for column in needed
            if places[column] is None
        ]

    def overflowing(self) -> Bools:
        extra = [
            each.records.overflowing()[self.row[self.table == at]] for at, each in enumerate(self.tables)
        ]
        return np.concatenate(extra)


def stacked(tables: Sequence[Dated], chosen: Sequence[Bools], headers: Sequence[str] = ()) -> Stack:
    """The `chosen` rows of each table, under `headers` or else under all that those tables have."""
    rows = [np.flatnonzero(each) for each in chosen]
    tables, rows = (
        [t for t, own in zip(tables, rows, strict=True) if own.size],
        [own for own in rows if own.size],
    )
    names = list(headers)
    places = [_places(each, names, extend=not headers) for each in tables]
    places = [own + [None] * (len(names) - len(own)) for own in places]
    columns = [
        _joined(
            [
                None if own[at] is None else t.records.columns[own[at] or 0]
                for t, own in zip(tables, places, strict=True)
            ],
            rows,
        )
        for at in range(len(names))
    ]
    return Stack(
        tables[0].records.grid,
        tables[0].records.header_row,
        names,
        columns,
        tables,
        places,
        np.repeat(np.arange(len(tables)), list(map(len, rows))),
        np.concatenate(rows),
        np.concatenate([each.days[own] for each, own in zip(tables, rows, strict=True)]),
    )


def ledger_of(tables: Sequence[Records], reader: Reader) -> Records | None:
    """Transactions under the same headers as one table, if the payments or the losses of each follow another's.

    So are tables that each hold another measure, such as one of payments and one of reserves.
    """
    if len(tables) == 1:
        return tables[0]
    if _are_complementary(tables, reader):
        reader.note(f"The transactions of {listed(each.grid.name for each in tables)} were read together.")
        parts = [Dated(each, np.full(len(each), NO_DATE), None, False) for each in tables]
        return stacked(parts, [np.ones(len(each), bool) for each in tables])
    dates = tables[0].assign(("transaction_date", "occurrence_date"), reader)
    if "transaction_date" not in dates or len({tuple(map(words.key, each.headers)) for each in tables}) > 1:
        return None
    for column in dates.values():
        parts = [Dated(each, days_in(each, column, reader), None, False) for each in tables]
        parts.sort(key=lambda part: np.fmin.reduce(part.days))
        if all(np.fmax.reduce(one.days) < np.fmin.reduce(later.days) for one, later in pairwise(parts)):
            names = listed(part.records.grid.name for part in parts)
            reader.note(f"These tables follow each other in time, and were read as one listing: {names}.")
            return stacked(parts, [np.ones(len(part.days), bool) for part in parts])
    return None


def _are_complementary(tables: Sequence[Records], reader: Reader) -> bool:
    measures = [
        measure.replace("amount", "paid")
        for each in tables
        for measure in set(map(words.amount_of, each.headers)) - {""} or {"paid"}
    ]
    differ = len(measures) == len(set(measures)) and {"paid"} < {*measures} <= _LEDGER_MEASURES
    return differ and all(_is_history(each, reader) for each in tables)


def _is_history(table: Records, reader: Reader) -> bool:
    """With one row a claim, it would hold today's position and not the way there."""
    roles = table.assign(("claim_id", "transaction_date"), reader)
    return len(roles) == 2 and len(table.columns[roles["claim_id"]].distinct[1]) < len(table)


def _places(table: Dated, names: list[str], extend: bool) -> list[int | None]:
    """The table's column for each name: under the same header, or else the only one left of that meaning."""
    free = {c: header for c, header in enumerate(table.records.headers) if header and c != table.column}
    places: list[int | None] = [None] * len(names)
    for at, name in enumerate(names):
        places[at] = next((c for c, header in free.items() if words.key(header) == words.key(name)), None)
        free = {c: header for c, header in free.items() if c != places[at]}
    wanted = {at: _meaning(name) for at, name in enumerate(names) if places[at] is None}
    rivals = Counter(wanted.values())
    for at, meaning in wanted.items():
        alike = [c for c, header in free.items() if _meaning(header) == meaning]
        if meaning and len(alike) == rivals[meaning] == 1:
            places[at] = alike[0]
            del free[alike[0]]
    if extend:
        names += free.values()
        places += free
    return places


def _meaning(header: str) -> str:
    if role := words.role_of(header):
        return role[0]
    measure, said = words.amount_of(header), words.english(header)
    is_part = bool(PART.search(said)) and not _WHOLE.search(header)
    extent = words.basis_of(header) == words.INCREMENTAL, is_part, "net" in said.split()
    return f"{measure} {extent}" if measure else ""


def _joined(columns: Sequence[InputColumn | None], rows: Sequence[Ints]) -> InputColumn:
    """Only the values in the chosen rows, so that no other can sway how they are read."""
    index: dict[Any, int] = {}
    parts = []
    for column, own in zip(columns, rows, strict=True):
        if column is None:
            parts.append(np.full(len(own), index.setdefault(None, len(index))))
            continue
        codes, values = column.distinct
        used = np.flatnonzero(np.bincount(codes[own], minlength=len(values)))
        renumbered = np.zeros(len(values), np.int64)
        renumbered[used] = [index.setdefault(values[code], len(index)) for code in used.tolist()]
        parts.append(renumbered[codes[own]])
    return CodedColumn(np.concatenate(parts), list(index))
