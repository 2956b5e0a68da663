"""A table with a header row, as typed columns whose faults name their cells."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse, islice, zip_longest
from operator import itemgetter
from typing import Any

import numpy as np

from xl_reserve.arrays import Bools, Ints
from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import words
from xl_reserve.intake.cells import complaint, is_blank, is_error, shown, text_of
from xl_reserve.intake.columns import Codes, InputColumn
from xl_reserve.intake.grid import Grid
from xl_reserve.intake.limits import MOST_CELLS, MOST_PROBLEMS, MOST_SEGMENTS, check_size
from xl_reserve.intake.numbers import Numbers, checked, is_number, points_are_decimal, read_numbers
from xl_reserve.intake.reader import Reader, counted, listed

Key = tuple[str, ...]  # a segment's value in each `by` column
OVERFLOW = "The row has more cells than the header. Put quotes round any value that holds the separator."
_SAMPLE = 200
_MOST_EXAMINED = 100_000


@dataclass(frozen=True, eq=False)
class InputSheet:
    """A sheet, file or frame. If `below` is set, `head` holds only its first rows."""

    head: Grid
    file: str = ""  # the file's name, which counts as a label
    below: Callable[[int], list[InputColumn]] | None = None  # the columns under a header row
    load: Callable[[], Grid] | None = None  # all the rows

    def records(self, header_row: int) -> Records:
        if self.below:
            columns = self.below(header_row)
        else:
            rows = self.head.rows[header_row + 1 :]
            widths = set(map(len, rows))
            check_size(len(rows) * max(widths, default=0), MOST_CELLS, "cells", self.head.name)
            if len(widths) == 1:  # much quicker for a long sheet
                columns = [InputColumn(tuple(map(itemgetter(index), rows))) for index in range(widths.pop())]
            else:
                columns = [InputColumn(cells) for cells in zip_longest(*rows)]
        headers = [text_of(cell) for cell in self.head.rows[header_row]]
        length = len(columns[0]) if columns else 0
        columns += [InputColumn((None,) * length) for _ in headers[len(columns) :]]
        return Records(self.head, header_row, headers + [""] * (len(columns) - len(headers)), columns)

    def whole(self) -> Grid:
        return self.load() if self.load else self.head


@dataclass(frozen=True, eq=False)
class Records:
    grid: Grid
    header_row: int
    headers: list[str]
    columns: list[InputColumn]
    # The roles that the values show, under unknown headers.
    inferred: dict[str, int] = field(default_factory=dict, kw_only=True)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def address(self, row: int, column: int) -> str:
        """Row -1 is the header."""
        return self.grid.address(max(self.header_row + 1 + int(row), 0), column)

    def problem(self, message: str, row: int, column: int) -> Problem:
        return Problem(message, self.grid.name, self.address(row, column))

    def problems(self, rows: Ints, column: int, message: Callable[[int], str]) -> list[Problem]:
        found = [self.problem(message(row), row, column) for row in rows[:MOST_PROBLEMS].tolist()]
        if len(rows) > MOST_PROBLEMS:
            more = f"{counted(len(rows) - MOST_PROBLEMS, 'more row')} from here on have the same fault."
            found.append(self.problem(more, rows[MOST_PROBLEMS], column))
        return found

    def unreadable(self, column: int, wanted: str) -> Callable[[int], str]:
        return lambda row: complaint(self.columns[column].cell(row), wanted)

    def find(self, header: str) -> int | None:
        for same in (str.strip, words.key):
            found = [index for index, own in enumerate(self.headers) if own and same(own) == same(header)]
            if len(found) > 1:
                raise InputError(
                    self.problem(f"Two columns are headed {header!r}. Rename one.", -1, found[1])
                )
            if found:
                return found[0]
        return None

    def require(self, header: str, setting: str) -> int:
        found = self.find(header)
        if found is None:
            known = listed(filter(None, self.headers), 20)
            message = f"Setting {setting} names the column {header!r}, but the columns are {known}."
            raise InputError(self.problem(message, -1, 0))
        return found

    def numbers(self, column: int, reader: Reader, percent: bool = False) -> Numbers:
        plain = self.columns[column].plain_numbers(points_are_decimal(reader, self.grid.decimal))
        if plain is not None:
            return checked(plain)
        codes, values = self.columns[column].to_parse
        read = read_numbers(
            values,
            reader,
            self.grid.decimal,
            lambda message, code: self.problem(message, int(np.argmax(codes == code)), column),
            percent=percent,
            neighbours=self._amount_sample,
        )
        return Numbers(read.values[codes], read.states[codes])

    def _amount_sample(self) -> Iterable[Any]:
        for header, column in zip(self.headers, self.columns, strict=True):
            if words.amount_of(header) or header[-1:].isdigit():
                yield from column.distinct[1][:_SAMPLE]

    def is_numeric(self, column: int) -> bool:
        """Whether most of what a column holds is numbers."""
        plain = self.columns[column].plain_numbers(from_text=True)
        if plain is not None:
            return not np.isnan(plain).all()
        sample = list(islice(filterfalse(is_blank, self.columns[column].to_parse[1]), _SAMPLE))
        return 2 * sum(is_number(cell) or is_error(cell) for cell in sample) >= len(sample) > 0

    def furniture(self, suspect: Bools, used: Sequence[int], amounts: Sequence[int], reader: Reader) -> Bools:
        """Which of the rows without sound labels are blank rows, totals, notes or repeated headers."""
        if not suspect.any():
            return suspect
        skipped = suspect.copy()
        for column in used:
            skipped &= self.columns[column].blank
        left_out = []
        for row in np.flatnonzero(suspect & ~skipped)[:_MOST_EXAMINED].tolist():
            if self._is_furniture(row, used, amounts, reader):
                left_out.append(row)
        skipped[left_out] = True
        if left_out:
            rows = listed(self.grid.first_row + self.header_row + 1 + row for row in left_out)
            reader.note(f"Totals, notes or repeated headers were left out: row {rows}.")
        return skipped

    def _is_furniture(self, row: int, used: Sequence[int], amounts: Sequence[int], reader: Reader) -> bool:
        cells = [column.cell(row) for column in self.columns]
        texts = [text_of(cell) for cell in cells]
        if all(texts[column] == self.headers[column] for column in used):
            return True
        if (
            row == 0
            and not any(char.isdigit() for text in texts for char in text)
            and not any(map(is_error, cells))
        ):
            return True  # units under the header
        labels = [column for column in used if column not in amounts and texts[column]]
        naming = (0, *labels) if labels else range(len(texts))
        if len(labels) <= 2 and any(words.is_total(texts[column]) for column in naming):
            return True
        if any(words.measure_of(texts[column]) == "projection" for column in labels):
            return True  # an ultimate in place of an age
        if not any(is_number(cells[column]) or is_error(cells[column]) for column in amounts):
            # A note is prose; a lone identifier or date is a row that lost its other cells.
            filled = [text for text in texts if text]
            prose = [text for text in filled if " " in text or not any(map(str.isdigit, text))]
            return filled[0] in prose and (len(filled) <= 2 or filled == prose) and not is_error(filled[0])
        if labels or row < len(self) - 10:
            return False
        values = self.numbers(next(column for column in amounts if texts[column]), reader).values
        return bool(np.isclose(values[row], np.nansum(values[:row]), rtol=1e-6))

    def overflowing(self) -> Bools:
        """Rows of a text file that are longer than its header, as when a separator is not quoted."""
        extra = np.zeros(len(self), bool)
        if self.grid.decimal and self.header_row >= 0:
            for column in self.columns[len(self.grid.rows[self.header_row]) :]:
                extra |= ~column.blank
        return extra

    def overflow_problems(self, keep: Bools) -> list[Problem]:
        column = len(self.grid.rows[self.header_row])
        if column >= len(self.columns):
            return []
        return self.problems(np.flatnonzero(self.overflowing() & keep), column, lambda row: OVERFLOW)

    def segments(self, by: Sequence[str], keep: Bools, reader: Reader) -> tuple[Codes, list[Key]]:
        """Each row's segment and the segments' keys, in the order in which the rows that are kept name them."""
        codes: Codes = np.zeros(len(self), np.int64)
        keys: list[Key] = [()]
        for name in by:
            column = self.require(name, "by")
            own, texts = self.columns[column].texts(fold=True)
            broken = np.array([is_error(text) or text.startswith("a formula with") for text in texts], bool)
            if (rows := np.flatnonzero(broken[own] & keep)).size:
                raise InputError(*self.problems(rows, column, self.unreadable(column, "a segment's name")))
            joint = codes.astype(np.int64) * len(texts) + own
            pairs, first = np.unique(joint[keep], return_index=True)
            check_size(len(pairs), MOST_SEGMENTS, "segments", self.grid.name, "Split by fewer columns.")
            order = np.argsort(first)
            keys = [
                (*keys[pair // len(texts)], texts[pair % len(texts)] or "(blank)")
                for pair in pairs[order].tolist()
            ]
            codes = np.argsort(order)[np.searchsorted(pairs, joint).clip(max=len(pairs) - 1)]
        if totals := [" / ".join(key) for key in keys if any(map(words.is_total, key))]:
            reader.warn(
                f"Segment {listed(totals)} may be a total of the others. If so, remove it, or it counts twice."
            )
        return codes, keys

    def assign(self, roles: Sequence[str], reader: Reader) -> dict[str, int]:
        """The column of each role of labels or dates that has one: as mapped, or else the best named."""
        mapped = {role: self.find(header) for role, header in words.mapping(reader.settings).items()}
        mapped |= self.inferred
        taken = {*mapped.values(), *(self.find(name) for name in reader.settings.by)}
        found = {role: column for role, column in mapped.items() if column is not None and role in roles}
        matches: dict[str, list[tuple[int, int]]] = {}
        for column, match in enumerate(map(words.role_of, self.headers)):
            if match and column not in taken:
                matches.setdefault(match[0], []).append((match[1], column))
        for role in roles:
            if role in found or role not in matches:
                continue
            ranked = sorted(matches[role])
            best = [column for rank, column in ranked if rank == ranked[0][0]]
            found[role] = best[0] if role in ("age", "valuation") else self.only(best, role)
        return found

    def only(self, columns: Sequence[int], role: str) -> int:
        """The one column that has a role. If several could, the user is asked."""
        if len(columns) > 1:
            headers = [self.headers[column] for column in columns]
            message = (
                f"{listed(map(shown, headers))} could each be the {role.replace('_', ' ')}. "
                f"Set columns to {role}={headers[0]}, or to another."
            )
            raise InputError(self.problem(message, -1, columns[1]))
        return columns[0]


def terms_of(formula: str, records: Records) -> list[tuple[str, str]]:
    """The sign and header of each term in A+B-C or -A. A header may hold such signs itself."""
    formula = formula.strip()
    if formula.startswith(("+", "-")) and formula not in records.headers:
        first, *rest = terms_of(formula[1:], records)
        return [(formula[0], first[1]), *rest]
    pieces = re.split(r"([-+])", formula)
    for end in range(len(pieces), 0, -2):
        header = "".join(pieces[:end]).strip()
        if end == 1 or (header and records.find(header) is not None):
            rest = terms_of("".join(pieces[end + 1 :]), records) if end < len(pieces) else []
            return [("+", header), *((pieces[end], name) for _, name in rest[:1]), *rest[1:]]
    return []
