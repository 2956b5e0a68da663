"""Loss runs that give a claim one line for paid and others for outstanding or incurred, as one line a claim."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Bools, Ints
from xl_reserve.intake import words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.columns import Codes, InputColumn
from xl_reserve.intake.formats.frames import CodedColumn
from xl_reserve.intake.listings.runs.evaluation import Dated
from xl_reserve.intake.listings.runs.totals import measure_in
from xl_reserve.intake.listings.table import PART
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Records

_MOST_MEASURES = 10
_MEASURES = ("paid", "case_reserve", "incurred", "recovery")


@dataclass(frozen=True, eq=False)
class _Spread(Records):
    """Its faults name the cells that the amounts came from."""

    sources: dict[int, tuple[Ints, int]]  # for each added column, the rows and the column in the file

    def address(self, row: int, column: int) -> str:
        if column not in self.sources:
            return super().address(row, column)
        rows, source = self.sources[column]
        return super().address(row if row < 0 or rows[row] < 0 else rows[row], source)

    def overflowing(self) -> Bools:
        return Records.overflowing(replace(self, columns=self.columns[: -len(self.sources) or None]))


def with_measures_across(run: Dated, reader: Reader) -> Dated:
    """Each claim's amounts move up to its first line. The other lines are left blank, so rows keep their cells."""
    records = run.records
    marks = column_of_measures(records) if run.declared else None
    claims = None if marks is None else records.assign(("claim_id",), reader).get("claim_id")
    if marks is None or claims is None:
        return run
    codes, texts = records.columns[marks].texts(fold=True)
    lines = np.flatnonzero(np.array([measure_in(text) in _MEASURES for text in texts])[codes])
    first = _first_lines(run, claims, lines, codes[lines])
    own_row = np.arange(len(records))
    own_row[lines[lines != first]] = -1
    amounts = [c for c in range(len(records.headers)) if c != marks and _holds_amounts(records, c)]
    headers = ["" if c in (marks, *amounts) else header for c, header in enumerate(records.headers)]
    columns = [_from_rows(column, own_row) for column in records.columns]
    sources = {}
    for code in np.unique(codes[lines]):
        source = np.full(len(records), -1)
        source[first[codes[lines] == code]] = lines[codes[lines] == code]
        for column in amounts:
            sources[len(headers)] = source, column
            headers.append(f"{texts[code]} {records.headers[column]}".strip())
            columns.append(_from_rows(records.columns[column], source))
    reader.note(
        f"Each claim's lines for {listed(texts[code] for code in np.unique(codes[lines]))} were read as one."
    )
    return replace(run, records=_Spread(records.grid, records.header_row, headers, columns, sources))


def column_of_measures(records: Records) -> int | None:
    for column, cells in enumerate(records.columns):
        if len(values := cells.distinct_days[1]) <= _MOST_MEASURES:
            measures = {measure_in(text_of(value)) for value in values}
            if (
                "paid" in measures
                and measures & {"incurred", "case_reserve"}
                and not words.role_of(records.headers[column])
            ):
                return column
    return None


def _holds_amounts(records: Records, column: int) -> bool:
    header = records.headers[column]
    named = (
        words.amount_of(header) == "amount" or words.is_total(header) or PART.search(words.english(header))
    )
    return bool(named or not header) and records.is_numeric(column)


def _first_lines(run: Dated, claims: int, lines: Ints, measure: Codes) -> Ints:
    """For each line, the first of its claim and run. A line without a claim continues the one above.

    Where a claim has a set of lines for each cover, the second paid line goes with the second incurred.
    """
    ids = run.records.columns[claims]
    named = np.maximum.accumulate(np.where(ids.blank, 0, np.arange(len(ids))))[lines]
    seen: dict[tuple[int, int, int], int] = {}
    first: dict[tuple[int, int, int], int] = {}
    found = []
    keys = (
        each.tolist() for each in (lines, ids.distinct[0][named], run.days[named].view(np.int64), measure)
    )
    for line, claim, day, kind in zip(*keys, strict=True):
        seen[claim, day, kind] = turn = seen.get((claim, day, kind), 0) + 1
        found.append(first.setdefault((claim, day, turn), line))
    return np.array(found)


def _from_rows(column: InputColumn, rows: Ints) -> InputColumn:
    """Row -1 gives a blank."""
    codes, values = column.distinct
    return CodedColumn(np.where(rows < 0, len(values), codes[rows]), [*values, None])
