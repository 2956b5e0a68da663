"""Reading the tables that were chosen into each segment's draft."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import words
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.draft import VOLUMES, Draft, matched
from xl_reserve.intake.inventory.choose import Choice, question
from xl_reserve.intake.inventory.table import AMOUNTS, OTHER, Found
from xl_reserve.intake.numbers import is_prose
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import InputSheet, Key, Records
from xl_reserve.intake.side import HEADER_SEARCH
from xl_reserve.intake.triangles.build import add_triangles
from xl_reserve.intake.triangles.combine import complete
from xl_reserve.intake.triangles.entries import TriangleEntries
from xl_reserve.intake.triangles.long import long_entries, mapped_terms
from xl_reserve.intake.triangles.regroup import regroup
from xl_reserve.intake.triangles.shares import (
    drop_ratios_to_date,
    multiply_by_premium,
    question_small_amounts,
)
from xl_reserve.intake.triangles.wide import wide_entries
from xl_reserve.intake.units import (
    convert_premium,
    convert_triangles,
    premium_is_out_of_scale,
    question_premium,
    units_in,
)


@contextmanager
def gathering(problems: list[Problem]) -> Iterator[None]:
    """Carry on past bad input, so that the faults of several tables are listed at once."""
    try:
        yield
    except InputError as error:
        problems += error.problems


class Assembly:
    def __init__(self, choice: Choice, reader: Reader) -> None:
        self.choice, self.reader = choice, reader
        self.drafts: dict[Key, Draft] = {}
        self.problems: list[Problem] = []
        self.basis = ""  # cumulative or incremental, once the main triangle has been read
        self.units: dict[str, float] = {}  # as the headings of the claims, each triangle and the premium say

    def build(self) -> dict[Key, Draft]:
        if self.choice.listings:
            self.drafts = self._claims()
        if any(draft.run_totals for draft in self.drafts.values()):
            for table in self.choice.listings:
                table.take_for("loss runs", "It lists each claim's amounts to date at an evaluation date")
        for index, (name, table) in enumerate(self.choice.triangles.items()):
            with gathering(self.problems):
                self._add_triangles(table, name, main=index == 0)
        steps = [self._complete_triangles, self._add_side_tables]
        if any(draft.shares for draft in self.drafts.values()):  # loss ratios need their own origins' premium
            steps.reverse()
        for step in steps:
            step()
        convert_premium(self.drafts.values(), self.units)
        for draft in self.drafts.values():
            question_premium(draft)
            drop_ratios_to_date(draft)
        if self.problems:
            own = [problem for draft in self.drafts.values() for problem in draft.problems]
            raise InputError(*self.problems, *(own if len(self.drafts) == 1 else ()))
        return self.drafts

    def _claims(self) -> dict[Key, Draft]:
        from xl_reserve.intake.listings.build import read_listing
        from xl_reserve.intake.listings.runs.build import read_loss_runs
        from xl_reserve.intake.listings.runs.stack import ledger_of

        def ledger(tables: list[Found]) -> Records | None:
            return ledger_of(list(map(_records, tables)), self.reader)

        listings, payments = self.choice.listings, self.choice.payments
        self.units["claims"] = _claims_units((payments or listings)[0])
        if len(listings) > 1:
            runs = read_loss_runs([(_records(table), table.titles) for table in listings], self.reader)
            if runs is not None:
                for table in payments:
                    table.used = False
                return runs
        if len(listings) == 2 and not payments and not ledger(listings):  # payments may repeat claims' dates
            payments = [
                table for table in listings[1:] if "paid" in map(words.amount_of, _records(table).headers)
            ]
            listings = [table for table in listings if table not in payments]
        if (claims := ledger(listings)) is None:
            raise question(listings, "claims", f"payments={payments[0].number}" if payments else "")
        second = ledger(payments) if payments else None
        if payments and second is None:
            raise question(payments, "payments", f"claims={listings[0].number}")
        return read_listing(claims, second, (payments or listings)[0].titles, self.reader)

    def _add_triangles(self, table: Found, name: str, main: bool) -> None:
        reader, titles = self.reader, table.titles
        if table.records is not None:
            entries = long_entries(table.records, name, titles, reader, not main, table.shares)
        else:
            assert table.block is not None
            entries = wide_entries(table.grid, table.block, name, titles, reader, table.shares)
        self.units |= {each.name: units_in(each.titles) for each in entries.measures}
        self._doubt_ibnr(entries)
        if table.basis:
            entries.measures[0] = replace(entries.measures[0], basis=table.basis)
        if main:
            headings = (entries.origins.header, text_of(entries.origins.cells.value(0)), *titles)
            underwriting = any(map(words.says_underwriting, headings))
            newest_first = entries.wide and entries.origins.runs_backwards
            self.drafts = {
                key: Draft(underwriting=underwriting, newest_first=newest_first) for key in entries.keys
            }
            for draft, count in zip(self.drafts.values(), np.bincount(entries.rows).tolist(), strict=False):
                draft.rows_read = count
            self._note_basis(table, entries)
            self._flag_unknown_columns()
        drafts = matched(entries.keys, self.drafts, table.grid.name, reader if self.drafts else Draft())
        labelled = not main and any(
            words.basis_of(text) in (words.CUMULATIVE, words.INCREMENTAL) for text in table.above
        )
        basis = add_triangles(entries, drafts, reader, self.basis, table.companion or labelled)
        self.basis = self.basis or basis

    def _note_basis(self, table: Found, entries: TriangleEntries) -> None:
        settings, first = self.reader.settings, entries.measures[0]
        if (
            table.records is not None
            and settings.value
            and first.name == "incurred"
            and settings.basis == "auto"
        ):
            self.reader.settings = replace(settings, basis="incurred")
        elif (
            first.name == "paid"
            and table.holds == AMOUNTS
            and not words.triangle_measure("".join(first.titles[:1]))
        ):
            self.reader.note(
                "Nothing says whether the amounts are paid or incurred, so they are shown as paid. "
                "The setting basis changes that."
            )

    def _doubt_ibnr(self, entries: TriangleEntries) -> None:
        for each in entries.measures:
            if each.name in ("incurred", "case_reserve") and any(map(words.says_with_ibnr, each.titles)):
                self.reader.warn(
                    f"The {each.name.replace('_', ' ')} amounts are said to include IBNR. Methods on incurred expect "
                    "payments plus case reserves alone: give those, or use paid amounts."
                )

    def _flag_unknown_columns(self) -> None:
        """An entry of the setting columns that no table answers to has had no effect."""
        if not (mapped := words.mapping(self.reader.settings)):
            return
        rows = (
            cells
            for each in (*self.choice.tables, *self.choice.spare)
            for cells in each.grid.rows[: each.area.top + HEADER_SEARCH]
        )
        headers = {words.key(cell) for cells in rows for cell in cells if isinstance(cell, str)}
        lists = [each.records for each in self.choice.tables if each.records]
        of_listings = (*words.RATE_ROLES, "part") if self.choice.triangles else ()
        sums = {
            role
            for role in ("claim_id", *words.AMOUNT_ROLES, *VOLUMES)
            for records in lists
            if mapped_terms(records, role, self.reader)
        }
        if unknown := [
            f"{role}={header}"
            for role, header in mapped.items()
            if role in of_listings or (role not in sums and words.key(header) not in headers)
        ]:
            self.reader.warn(
                f"No column answers to {listed(unknown)} in the setting columns. Correct or remove it."
            )

    def _complete_triangles(self) -> None:
        if not self.choice.triangles or self.problems:
            return
        convert_triangles(self.drafts.values(), self.units)
        for draft in self.drafts.values():
            if self.reader.settings.shares_of_premium != "no":
                question_small_amounts(draft)
            multiply_by_premium(draft)
            complete(draft, self.basis == words.INCREMENTAL, self.reader.settings)
            regroup(draft, self.reader.settings)

    def _add_side_tables(self) -> None:
        for name, table in self.choice.side.items() if self.drafts else ():
            with gathering(self.problems):
                if table.guessed and (fault := self._trial(name, table.sheet)[1]):
                    table.used, table.why = False, fault
                else:
                    _add_side_table(name, table.sheet, self.drafts, self.reader)
                    if name in ("premium", "exposure"):
                        self.units |= _premium_units(table.sheet)
        if self.choice.spare and self.drafts and not self.problems:
            self._add_spare_volumes()

    def _add_spare_volumes(self) -> None:
        """Use a table by origin that nobody named, if nothing else gives the same volumes."""
        offered = {table: _volumes_in(table) for table in self.choice.spare}
        counts = Counter(name for names in offered.values() for name in names)
        counts.update(name for draft in self.drafts.values() for name in draft.volumes)
        for table, names in offered.items():
            if not names or any(counts[name] > 1 for name in names):
                continue
            trial, fault = self._trial("premium", table.part)
            units = self.units | _premium_units(table.part, table.above)
            convert_premium(trial, units)
            if fault or any(map(premium_is_out_of_scale, trial)):
                table.take_for(OTHER, fault or "Its premium seems to be in other units than the claims")
                continue
            _add_side_table("premium", table.part, self.drafts, self.reader)
            self.units = units
            table.take_for(names[0], "Its headers say so, and no other table gives that")
            table.used = True
            self.reader.note(f"{table.place} gives each origin's {listed(names).replace('_', ' ')}.")

    def _trial(self, name: str, sheet: InputSheet) -> tuple[list[Draft], str]:
        """Copies of the drafts with a side table read into them, and the first fault in it."""
        trial = {
            key: replace(each, notes=[], warnings=[], problems=[], volumes={})
            for key, each in self.drafts.items()
        }
        problems: list[Problem] = []
        with gathering(problems):
            _add_side_table(name, sheet, trial, Reader(settings=self.reader.settings))
        problems += [problem for each in trial.values() for problem in each.problems]
        return list(trial.values()), f"It cannot be read so. {problems[0]}" if problems else ""


def _records(table: Found) -> Records:
    assert table.records is not None
    return table.records


def _claims_units(table: Found) -> float:
    """From the headers of its amounts, or else its titles. Sum insured (000s) says nothing of them."""
    own = [
        header
        for header in _records(table).headers
        if words.says_money(header) or words.measure_of(header) in ("paid", "incurred")
    ]
    return units_in((*own, *table.titles))


def _premium_units(sheet: InputSheet, titles: tuple[str, ...] = ()) -> dict[str, float]:
    """From its header, or else from a title or a name. A header of other figures says nothing of it."""
    texts = [cell for cells in sheet.head.rows[:HEADER_SEARCH] for cell in cells if is_prose(cell)]
    own = [text for text in texts if words.measure_of(text) == "premium"]
    general = [text for text in texts if not words.measure_of(text)]
    return {"premium": units_in((*own, *general, *titles, sheet.head.name, sheet.file))}


def _volumes_in(table: Found) -> list[str]:
    """The volumes that a table's headers name. None without its origins, or if it is a table of results."""
    texts = [cell for cells in table.part.head.rows for cell in cells if is_prose(cell)]
    mentioned = {measure for text in texts for measure in words.mentions(text)}
    if "projection" in mentioned or "origin" not in map(words.role_name, texts):
        return []
    headers = [text for text in texts if not (words.is_summary(text) or words.is_other_volume(text))]
    names = [name for name in VOLUMES if name in map(words.measure_of, headers)]
    return names if "loss_ratio" not in names or any(map(words.says_expected, headers)) else []


def _add_side_table(name: str, sheet: InputSheet, drafts: Mapping[Key, Draft], reader: Reader) -> None:
    from xl_reserve.intake import adjustments, economics, policies, selections, volumes

    if name in VOLUMES:
        titled = words.measure_of(f"{sheet.head.name} {sheet.file}")
        volumes.add_volumes(
            sheet, drafts, reader, titled if titled in VOLUMES and name == "exposure" else name
        )
    elif name == "rate_changes":
        adjustments.add_rate_changes(sheet, drafts, reader)
    elif name == "benchmark_pattern":
        adjustments.add_benchmarks(sheet, drafts, reader)
    elif name == "policies":
        policies.add_policies(sheet, drafts, reader)
    elif name in selections.TABLES:
        selections.add_selections(name, sheet, drafts, reader)
    else:
        points = (economics.price_index if name == "price_index" else economics.discount_curve)(sheet, reader)
        for draft in drafts.values():
            setattr(draft, name, points)
