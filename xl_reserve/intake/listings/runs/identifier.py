"""Which column tells the claims apart: the one whose values appear once in a run, and again in the next."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from xl_reserve.arrays import Bools, Dates, Floats, Ints, ratio
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.listings.identity import identifiers, leave_out_total_identifiers, qualified
from xl_reserve.intake.listings.table import OTHER_BASIS, ListingTable, mapped_identifier
from xl_reserve.intake.reader import Reader, counted
from xl_reserve.intake.records import Records

_NEARLY_ALL = 0.95  # leaves room for stray duplicates and blanks, which are then refused by cell
_MOSTLY_STABLE = 0.8  # loss dates are corrected far less often than a mere row number changes claim
_STABLE_IF_NAMED = 0.5  # a column headed ID may yet be a row number
_CLAIM_TOTAL = re.compile(r"(claim )?(sub-?)?totals?( (for )?claim)?:?", re.IGNORECASE)
_SEVERAL = 10  # lines
_FULL = 0.8  # the share of known claims that a run lists, unless it lists only those that changed


@dataclass(frozen=True, eq=False)
class Sequences:
    """Rows that have a claim and a run, in order of claim and then run."""

    row: Ints
    claim: Ints
    run: Ints

    @classmethod
    def of(cls, claim: Ints, days: Dates, keep: Bools) -> Sequences:
        rows = np.flatnonzero(keep & (claim >= 0) & ~np.isnat(days))
        run = np.unique(days[rows], return_inverse=True)[1]
        order = np.lexsort((run, claim[rows]))
        return cls(rows[order], claim[rows][order], run[order])

    @cached_property
    def repeated(self) -> Bools:
        """Whether a row has the claim and run of the one before."""
        return (np.diff(self.claim, prepend=-1) == 0) & (np.diff(self.run, prepend=-1) == 0)

    @cached_property
    def steps(self) -> tuple[Ints, Ints]:
        """Each pair of rows in which a claim goes from one run to a later one."""
        rows, claim = self.row[~self.repeated], self.claim[~self.repeated]
        same = np.flatnonzero(np.diff(claim) == 0)
        return rows[same], rows[same + 1]

    @cached_property
    def coverage(self) -> Floats:
        """Of the claims listed both before and after each run, the share that it lists; NaN if there are none."""
        claim, run, size = self.claim[~self.repeated], self.run[~self.repeated], self.run.max(initial=0) + 2
        first, last = np.diff(claim, prepend=-1) != 0, np.diff(claim, append=-1) != 0
        begun, ended = (
            np.bincount(run[first & ~last] + 1, minlength=size),
            np.bincount(run[last & ~first], minlength=size),
        )
        return ratio(np.bincount(run[~first & ~last], minlength=size), np.cumsum(begun - ended))[:-1]

    @property
    def complete(self) -> bool:
        """Whether the runs list every claim, rather than only those that changed."""
        shares = self.coverage[~np.isnan(self.coverage)]
        return not shares.size or bool(np.quantile(shares, 0.5, method="higher") >= _FULL)

    @property
    def once_a_run(self) -> bool:
        return bool(self.repeated.sum() <= (1 - _NEARLY_ALL) * len(self.row))


def claim_codes(records: Records, columns: list[int]) -> tuple[Ints, list[str]]:
    """Each row's index into the identifiers; -1 where it has none."""
    codes, ids = identifiers(records, columns[0])
    lacking, texts = codes < 0, ids.tolist()
    # Excel drops the leading zeros from a run that is opened and saved.
    fullest = {
        text.lstrip("0"): code for code, text in sorted(enumerate(texts), key=lambda each: len(each[1]))
    }
    codes = np.array([fullest[text.lstrip("0")] for text in texts], np.int64)[codes]
    return qualified(records, np.where(lacking, -1, codes), texts, columns[1:])


def keep_claim_totals(table: ListingTable, identifier: int, days: Dates, reader: Reader) -> bool:
    """Where a claim's lines in a run end with one marked Total, that line alone is kept. Returns whether they do."""
    if words.role_name(table.records.headers[identifier]) == "claim_id":
        leave_out_total_identifiers(table, *identifiers(table.records, identifier), reader)
    lines = Sequences.of(claim_codes(table.records, [identifier])[0], days, table.keep)
    if not lines.repeated.any():
        return False
    marked, group = np.zeros(len(lines.row), bool), np.cumsum(~lines.repeated) - 1
    for column in table.records.columns:
        codes, values = column.distinct
        marked |= np.array([bool(_CLAIM_TOTAL.fullmatch(text_of(value))) for value in values])[
            codes[lines.row]
        ]
    totalled = np.bincount(group, marked) == 1
    if totalled[np.bincount(group) > 1].mean() < _NEARLY_ALL:
        return False
    table.keep[lines.row[totalled[group] & ~marked]] = False
    reader.note("Where a claim has several lines in a run, only the one marked as its total was used.")
    return True


def keep_one_of_equal_lines(table: ListingTable, days: Dates, reader: Reader) -> None:
    """A line for each claimant may repeat the whole claim's amounts, which must then count once."""
    records = table.records
    named = [c for c, header in enumerate(records.headers) if words.role_of(header) == ("claim_id", 0)]
    amounts = [
        c for c, header in enumerate(records.headers) if words.amount_of(header) in ("paid", "incurred")
    ]
    if not (named := mapped_identifier(records, reader)[::-1] or named[:1]) or not amounts:
        return
    lines = Sequences.of(claim_codes(records, named)[0], days, table.keep)
    again = np.flatnonzero(lines.repeated)
    if len(again) < _SEVERAL:
        return
    rows, above = lines.row[again], lines.row[again - 1]
    if all((cells.distinct[0][rows] == cells.distinct[0][above]).all() for cells in records.columns):
        return  # mere copies are refused by cell
    values = np.nan_to_num(
        [records.numbers(column, Reader(settings=reader.settings)).values for column in amounts]
    )
    stated, equal = values[:, above].any(axis=0), (values[:, rows] == values[:, above]).all(axis=0)
    if stated.sum() < _SEVERAL or equal[stated].mean() < _NEARLY_ALL:
        return
    if reader.settings.invalid_rows == "exclude":
        table.keep[rows[equal]] = False
        reader.warn(
            f"{counted(int(equal.sum()), 'line')} that repeat their claim's amounts in a run were left out."
        )
    elif reader.settings.repeated_cells != "sum":
        message = (
            f"This line repeats the amounts at {records.address(above[stated][0], amounts[0])}, as most claims' "
            "lines do. If they are the whole claim's, set invalid_rows to exclude. If each line has its own, set "
            "repeated_cells to sum."
        )
        raise InputError(records.problem(message, rows[stated][0], amounts[0]))


def doubt_two_levels(table: ListingTable, paid: Floats, reader: Reader) -> None:
    """A run may list each occurrence and then its claimants, or gross and then its shares, under different numbers."""
    records, amounts = table.records, np.where(table.keep, np.nan_to_num(paid), 0.0)
    split = {records.find(name) for name in reader.settings.by}
    for column, cells in enumerate(records.columns):
        if column in split | table.used or not 1 < len(cells.distinct_days[1]) <= _SEVERAL:
            continue
        codes, texts = cells.texts(fold=True)
        sums, sizes = np.bincount(codes, amounts), np.bincount(codes, amounts != 0)
        for code in np.flatnonzero(np.isclose(2 * sums, sums.sum(), rtol=1e-6) & (sizes >= _SEVERAL))[:1]:
            reader.warn(
                f"The rows marked {texts[code]!r}, as in {records.address(int(np.argmax(codes == code)), column)}, add "
                "up to all the others, so every amount may count twice. Keep one kind of row, or set by to "
                f"{records.headers[column]} to value each apart."
            )


def identifier_columns(table: ListingTable, days: Dates, reader: Reader) -> list[int]:
    """One column, or two where a claim has a row for each claimant or cover; none if no claim recurs."""
    records, occurrence = table.records, table.dates["occurrence_date"]

    @cache
    def follow(*columns: int) -> Sequences:
        return Sequences.of(claim_codes(records, list(columns))[0], days, table.keep)

    def keeps_loss_date(column: int, share: float) -> bool:
        before, after = (occurrence[rows] for rows in follow(column).steps)
        return before.size > 0 and bool((np.isnat(before - after) | (before == after)).mean() >= share)

    def could_be_unnamed(column: int) -> bool:
        return len(follow(column).row) >= _NEARLY_ALL * table.keep.sum() and keeps_loss_date(
            column, _MOSTLY_STABLE
        )

    mapped = mapped_identifier(records, reader)[::-1]
    if len(mapped) > 1:
        return mapped
    labels = [
        column
        for column, header in enumerate(records.headers)
        if column not in table.roles.values() and not words.amount_of(header).replace("amount", "")
    ]
    ranks = {
        c: role[1] for c in labels if (role := words.role_of(records.headers[c])) and role[0] == "claim_id"
    }
    named = mapped or sorted(ranks, key=ranks.__getitem__)
    named = [column for column in named if keeps_loss_date(column, 0 if mapped else _STABLE_IF_NAMED)]
    if named and (part := words.mapping(reader.settings).get("part")):
        return [named[0], records.require(part, "columns")]
    if unique := [column for column in named if follow(column).once_a_run]:
        return unique[:1]
    others = [] if mapped else [c for c in labels if c not in named and could_be_unnamed(c)]
    # An identifier follows more claims for longer than an amount or a name does, and repeats less.
    others.sort(key=lambda column: int(follow(column).repeated.sum()) - follow(column).steps[0].size)
    if others and follow(others[0]).once_a_run:
        return others[:1]
    by = [records.find(name) for name in reader.settings.by]
    for first in (named + others)[:1]:
        for second in sorted(labels, key=lambda column: column not in by):
            if (
                (second in by or _names_parts(records, second))
                and (found := follow(first, second)).once_a_run
                and found.steps[0].size
            ):
                return [first, second]
    return (named + others)[:1]


def _names_parts(records: Records, column: int) -> bool:
    """Rows marked Paid and Incurred, Gross and Net, or Total, are not parts of a claim that can be added up."""
    texts = records.columns[column].texts()[1]
    return not any(
        words.measure_of(text)
        or words.is_total(text)
        or OTHER_BASIS.search(words.english(text))
        or "." in text
        for text in texts[:50]
    )
