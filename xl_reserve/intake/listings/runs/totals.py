"""Which columns of a loss run hold the paid and outstanding amounts, and whether they are totals to date."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cache
from itertools import combinations

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.listings.runs.identifier import Sequences
from xl_reserve.intake.listings.table import (
    BROUGHT_FORWARD,
    OTHER_BASIS,
    PART,
    YEAR_TO_DATE,
    ListingTable,
    mapped_amounts,
    which_amount,
)
from xl_reserve.intake.reader import Reader, listed

_ROUNDING = 2.0  # parts shown in whole units may miss their total by this much
_SLIGHT = 0.01  # of the usual amount: the most that passes for rounding, where amounts are in thousands
_NEARLY_ALL = 0.98  # of rows, for one column to be the sum of others
_MOST_FALLS = 0.25  # of a total's changes; payments of single periods fall about as often as they rise
_SOME_FALLS = 0.1  # for each rise: more than refunds explain
_ENOUGH_STEPS = 6
_MANY_STEPS = 50
_SOME_SETTLED = 0.1  # of rows
_MOST_PARTS = 10
_SAMPLE = 2_000
_OF_ONE_PERIOD = re.compile(r"\b(prior|previous|prev|last|ytd|year to date|this|period|month|quarter)\b")
# Short forms, which elsewhere may mean other things: PD is also property damage, and Inc incremental.
_SHORT = (
    ("case_reserve", re.compile(r"\b(reserves?|res|re?sv)\b")),
    ("incurred", re.compile(r"\binc[dr]?\b")),
    ("paid", re.compile(r"\bpd\b")),
)


def measure_in(text: str) -> str:
    named = words.amount_of(text)
    short = (measure for measure, form in _SHORT if form.search(words.english(text)))
    return next(short, named) if named in ("", "amount") else named


class Amounts:
    """Fills in `table.amounts`, under the roles paid, case_reserve, incurred and recovery."""

    def __init__(self, table: ListingTable, sequences: Sequences, reader: Reader) -> None:
        self.table, self.sequences, self.reader = table, sequences, reader
        records = table.records
        self.headers = records.headers
        self._numbers = cache(lambda column: records.numbers(column, Reader(settings=reader.settings)).values)
        self.numeric = [
            column
            for column, header in enumerate(self.headers)
            if column not in table.roles.values()
            and (words.amount_of(header) or not words.role_of(header))
            and records.is_numeric(column)
        ]
        sizes = np.abs([self._sum([column]) for column in self.numeric if self._measure(column)])
        self.rounding = min(_ROUNDING, _SLIGHT * sizes.sum() / max(np.count_nonzero(sizes), 1))

    def choose(self) -> None:
        mapped = mapped_amounts(self.table, self.reader)
        found = self.table.amounts = {role.replace("_to_date", ""): each for role, each in mapped.items()}
        if "paid" not in found and (paid := self._named("paid")):
            found["paid"] = paid
        if not found.keys() & {"case_reserve", "incurred"}:
            self._choose_reserve()
        self._choose_unnamed()
        if "paid" not in found and "incurred" not in found and (bare := self._named("amount")):
            found["paid"] = bare
        if "paid" in found and "incurred" in found and self._net_of_recoveries():
            found["recovery"] = self._of("recovery")
        rises, falls, repeats = self._steps(self._sum(found.get("paid", [])))
        if repeats >= _MANY_STEPS and not rises + falls:
            self.reader.warn(
                f"{self.table.paid_formula!r} never changes from run to run, so it may be today's total on every row. "
                "Give each run's own amounts."
            )

    def are_totals(self, evaluated: bool) -> bool:
        """Whether the amounts are said to be totals to date, or mostly rise or stay as they were.

        So do instalments. Unless the dates are known to be `evaluated` ones, some claims must do each.
        """
        found, mapped = self.table.amounts, words.mapping(self.reader.settings)
        columns = found.get("paid") or found.get("incurred")
        if not columns or any(role.endswith("change") for role in found):
            return False
        basis = words.basis_of(self.headers[columns[0]])
        if "paid_to_date" in mapped or basis == words.CUMULATIVE:
            return True
        if basis == words.INCREMENTAL:
            return False
        rises, falls, repeats = self._steps(self._sum(columns))
        # Year to date is often said of totals since the loss, so the amounts must bear it out.
        # Reserves for subrogation are negative too, but then settled claims' totals repeat.
        doubted = self._says(YEAR_TO_DATE, columns[0]) or (repeats < falls and self._reserves_are_movements())
        if doubted and falls > _SOME_FALLS * rises:
            return False
        if not evaluated and self.reader.settings.amounts != words.CUMULATIVE:
            return min(rises, repeats) >= _ENOUGH_STEPS and falls <= _MOST_FALLS * (rises + falls)
        if (
            "paid" not in found
        ):  # estimates fall as often as they rise, but their movements are often negative
            return bool((self._sum(columns) >= 0).mean() >= _NEARLY_ALL or (self._sum(columns) <= 0).all())
        return bool(rises + repeats) and (falls <= _MOST_FALLS * (rises + falls) or repeats > falls)

    @property
    def add_up(self) -> bool:
        """Whether incurred is paid plus outstanding on every row, and outstanding is a balance."""
        found = self.table.amounts
        if "case_reserve" not in found or self._reserves_are_movements():
            return False
        parts = self._sum(found.get("paid", []) + found["case_reserve"])
        return any(self._agree(parts, self._sum([column])) for column in self._of("incurred"))

    def _reserves_are_movements(self) -> bool:
        """Balances nearly all have one sign."""
        values = self._sum(self.table.amounts.get("case_reserve", []))
        fewer, more = sorted(np.count_nonzero(side) for side in (values < 0, values > 0))
        return bool(fewer >= max(_ENOUGH_STEPS, _MOST_FALLS * more))

    def _steps(self, values: Floats) -> tuple[int, int, int]:
        before, after = (np.abs(values[rows]) for rows in self.sequences.steps)
        return (
            int((after > before).sum()),
            int((after < before).sum()),
            int(((after == before) & (after > 0)).sum()),
        )

    def _sum(self, columns: list[int]) -> Floats:
        """Nil where a row is blank or is no data."""
        parts = [self._numbers(column) for column in columns]
        return np.where(self.table.keep, np.nansum(parts, axis=0) if parts else 0.0, 0.0)

    def _measure(self, column: int) -> str:
        measure = measure_in(self.headers[column])
        beside_injury = any("bi" in words.english(header).split() for header in self.headers)
        return words.amount_of(self.headers[column]) if measure == "paid" and beside_injury else measure

    def _of(self, measure: str) -> list[int]:
        return [column for column in self.numeric if self._measure(column) == measure]

    def _says(self, pattern: re.Pattern[str], column: int) -> bool:
        return bool(pattern.search(words.english(self.headers[column])))

    def _is_part(self, column: int) -> bool:
        said = words.english(self.headers[column])
        short_for_paid = self._measure(column) == "paid" != words.amount_of(self.headers[column])
        return bool(PART.search(said.replace("pd", "", int(short_for_paid))))

    def _named(self, measure: str) -> list[int]:
        """The total among the columns of a measure, or its parts where there is no total."""
        columns = self._of(measure)
        self.table.explained += columns
        earlier = [column for column in columns if self._says(BROUGHT_FORWARD, column)]
        columns = [column for column in columns if column not in earlier]
        if measure == "paid" and self._carry_forward(earlier, columns):
            return earlier + columns
        columns = [column for column in columns if not self._is_of_one_period(column)] or columns
        columns, role = (
            [c for c in columns if self._sum([c]).any()] or columns[:1],
            measure.replace("amount", "paid"),
        )
        columns = self._without_parts(columns, role)
        if len(columns) > 1 and measure == "paid":  # a part, such as a fee, may be paid once and never rise
            columns = [
                column for column in columns if self._rises(column) or self._is_part(column)
            ] or columns
        whole = [column for column in columns if not self._is_part(column)]
        if len(columns) < 2 or not (whole or any(self._says(OTHER_BASIS, column) for column in columns)):
            return columns
        if measure == "paid" and self._add_up_to_incurred(columns):
            return columns
        headers = [self.headers[column] for column in columns]
        if len(whole) == 1 and words.is_total(total := self.headers[whole[0]]):
            self.reader.warn(
                f"{total!r} is not the sum of {listed(h for h in headers if h != total)}, and was taken to "
                f"include them. If it does not, set columns to {role}={'+'.join(headers)}."
            )
            return whole
        raise which_amount(self.table.records, role, columns)

    def _carry_forward(self, earlier: list[int], since: list[int]) -> bool:
        """Whether each amount brought forward has the period's payments beside it, and no total, as in a bordereau."""
        if not earlier or len(earlier) != len(since):
            return False
        if all(self._is_of_one_period(column) and not self._is_to_date(column) for column in since):
            return True
        before, after = self.sequences.steps
        return len(before) > 0 and self._agree(self._sum(earlier + since)[before], self._sum(earlier)[after])

    def _is_to_date(self, column: int) -> bool:
        return words.basis_of(self.headers[column]) == words.CUMULATIVE

    def _is_of_one_period(self, column: int) -> bool:
        return words.basis_of(self.headers[column]) == words.INCREMENTAL or self._says(_OF_ONE_PERIOD, column)

    def _add_up_to_incurred(self, columns: list[int]) -> bool:
        """Whether the columns together, and no fewer of them, come to what settled claims have incurred."""
        total = self._sum(columns)
        each_counts = np.all([self._sum([column]) > self.rounding for column in columns], axis=0)
        met = ((np.abs(total - self._sum([c])) <= self.rounding) & each_counts for c in self._of("incurred"))
        return any(rows.sum() > max(_ENOUGH_STEPS, _SOME_SETTLED * each_counts.sum()) for rows in met)

    def _rises(self, column: int) -> bool:
        rises, falls, _ = self._steps(self._sum([column]))
        return rises > 0 and falls <= _MOST_FALLS * (rises + falls)

    def _without_parts(self, columns: list[int], role: str) -> list[int]:
        """Drop the columns that add up to another, unless that may be a part which equals them by chance."""
        sums = self._sums_among(columns)
        left = [column for column in columns if not any(column in parts for parts in sums.values())]
        for kept in (left, columns) if sums and role == "paid" else ():
            if self._add_up_to_incurred(kept):
                return kept
        has_total = any(words.is_total(self.headers[c]) and not self._is_part(c) for c in left)
        for total in (column for column in left if column in sums and not has_total):
            header, parts = self.headers[total], listed(self.headers[column] for column in sums[total])
            every, fewer = ("+".join(self.headers[column] for column in each) for each in (columns, left))
            if self._is_part(total):
                message = (
                    f"{header!r} equals the sum of {parts}, but is headed as a part. Set columns to "
                    f"{role}={fewer} if it includes them, or to {role}={every} if it does not."
                )
                raise InputError(self.table.records.problem(message, -1, total))
            self.reader.note(f"{header!r} equals the sum of {parts}, and was taken to include them.")
        return left

    def _sums_among(self, columns: list[int]) -> dict[int, tuple[int, ...]]:
        """Each column that is the sum of others, with those others."""
        if not 1 < len(columns) <= _MOST_PARTS:
            return {}
        rows = np.flatnonzero(np.any([self._sum([column]) for column in columns], axis=0))
        sample = {column: self._sum([column])[rows[:: len(rows) // _SAMPLE + 1]] for column in columns}
        left, sums = list(columns), {}
        for total in sorted(columns, key=lambda column: np.abs(sample[column]).sum()):
            others = [column for column in left if column != total]
            groups = (
                group
                for size in range(len(others) if total in left else 0, 0, -1)
                for group in combinations(others, size)
                if size > 1 or self._may_be_copy(group[0], total)
            )
            adding_up = (
                g for g in groups if self._agree(sample[total], np.sum([sample[c] for c in g], axis=0))
            )
            if parts := next(adding_up, ()):
                sums[total], left = parts, [column for column in left if column not in parts]
        return sums

    def _may_be_copy(self, column: int, other: int) -> bool:
        """One part may happen to equal another, but only a total can stand for a part."""
        if self._is_part(other):
            return False
        return words.is_total(self.headers[other]) or not self._is_part(column)

    def _choose_reserve(self) -> None:
        """The case reserve if it is given in full, or else the incurred amount."""
        found, reserve, incurred = self.table.amounts, [], []
        try:
            reserve = self._named("case_reserve")
        except InputError:
            if not self._of("incurred"):
                raise
        if reserve and "paid" in found and not self._of("incurred") and self._includes_paid(reserve):
            header = "+".join(self.headers[column] for column in reserve)
            self.reader.warn(
                f"{header!r} often equals the amount paid and is hardly ever less, so it was read as incurred. "
                f"If it is the amount outstanding, set columns to case_reserve={header}."
            )
            found["incurred"] = reserve
            return
        in_full = reserve and "paid" in found and not (len(reserve) == 1 and self._is_part(reserve[0]))
        if not in_full and (incurred := self._named("incurred")):
            found["incurred"] = incurred
            return
        if not reserve:
            return
        found["case_reserve"] = reserve
        with suppress(InputError):
            incurred = self._named("incurred")
        gap = self._sum(found.get("paid", []) + reserve) - self._sum(incurred)
        explained = [np.zeros(len(gap)), np.abs(self._sum(self._of("recovery")))]
        if incurred and not any(self._agree(gap, each) for each in explained):
            header = "+".join(self.headers[column] for column in incurred)
            self.reader.warn(
                f"{header!r} is not the paid amount plus the case reserve, which were used. "
                f"To use it instead of the case reserve, set columns to incurred={header}."
            )

    def _includes_paid(self, columns: list[int]) -> bool:
        """Some systems call the whole estimate the reserve. It then meets the amount paid as claims settle."""
        paid = self._sum(self.table.amounts["paid"])
        rest = (self._sum(columns) - paid)[paid > 0]
        meets = np.count_nonzero(np.abs(rest) <= self.rounding) > max(
            _ENOUGH_STEPS, _SOME_SETTLED * len(rest)
        )
        return bool(meets and (rest > -self.rounding).mean() >= _NEARLY_ALL)

    def _choose_unnamed(self) -> None:
        """Paid rises towards incurred, and meets it when a claim is settled."""
        found = self.table.amounts
        free = [
            c
            for c in self.numeric
            if words.amount_of(self.headers[c]) in ("", "amount") and c not in self.table.explained
        ]
        free.sort(key=lambda column: -self._sum([column]).sum())
        paids = [found["paid"]] if "paid" in found else [[column] for column in free if self._rises(column)]
        incurreds = [found["incurred"]] if "incurred" in found else [[column] for column in free]
        if "case_reserve" in found or {"paid", "incurred"} <= found.keys():
            return
        for incurred, paid in ((i, p) for i in incurreds for p in paids if i != p):
            low, high = self._sum(paid), self._sum(incurred)
            settled = np.isclose(low, high)[high > 0]
            if (low <= high + self.rounding).mean() >= _NEARLY_ALL and settled.any() and not settled.all():
                names = ["+".join(self.headers[column] for column in each) for each in (paid, incurred)]
                self.reader.warn(
                    f"From their amounts, {names[0]!r} was taken as paid and {names[1]!r} as incurred. "
                    "If they are not, set columns to paid=HEADER, incurred=HEADER."
                )
                found |= {"paid": paid, "incurred": incurred}
                return

    def _net_of_recoveries(self) -> bool:
        """Whether incurred is below paid only by the recoveries."""
        found = self.table.amounts
        reserve = self._sum(found["incurred"]) - self._sum(self.table.gross_paid)
        reserve = -reserve if found["incurred"][0] in self.table.deducted else reserve
        restored = reserve + np.abs(self._sum(self._of("recovery")))
        return 2 * (restored < -self.rounding).sum() < (reserve < -self.rounding).sum()

    def _agree(self, one: Floats, other: Floats) -> bool:
        return bool((np.abs(one - other) <= self.rounding).mean() >= _NEARLY_ALL)
