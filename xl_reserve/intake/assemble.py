"""From the sheets of one run to each segment's draft."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import layout, template, words
from xl_reserve.intake.cells import is_blank
from xl_reserve.intake.draft import VOLUMES, Draft, matched
from xl_reserve.intake.layout import Found
from xl_reserve.intake.numbers import is_number
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Key, Sheet
from xl_reserve.intake.triangles.build import add_triangles
from xl_reserve.intake.triangles.combine import TRIANGLES, complete
from xl_reserve.intake.triangles.entries import Entries
from xl_reserve.intake.triangles.long import long_entries
from xl_reserve.intake.triangles.wide import wide_entries
from xl_reserve.intake.workbook import SIDE_SHEETS

_TEMPLATE_MEASURES = {words.key(name): measure for name, measure in template.TRIANGLE_SHEETS.items()}


@contextmanager
def gathering(problems: list[Problem]) -> Iterator[None]:
    """Carry on past bad input, so that the faults of several tables are listed at once."""
    try:
        yield
    except InputError as error:
        problems += error.problems


class Assembly:
    """`companions` holds the sheets given for each of COMPANIONS."""

    def __init__(
        self, sheets: list[Sheet], companions: Mapping[str, list[Sheet]], reader: Reader, templated: bool
    ) -> None:
        self.reader, self.companions, self.templated = reader, companions, templated
        self.drafts: dict[Key, Draft] = {}
        self.problems: list[Problem] = []
        self.simulated = False
        self.basis = ""
        self.side: dict[str, Sheet] = {}
        self.data: list[Sheet] = []
        for sheet in sheets:
            name = SIDE_SHEETS.get(words.key(sheet.head.name), "") if len(sheets) > 1 or templated else ""
            if (
                not name
                and len(sheets) > 1
                and words.key(sheet.head.name) in ("premium", "premiums", "earnedpremium", "exposures")
            ):
                name = "premium"
            if name:
                self.side[name] = sheet
            else:
                self.data.append(sheet)

    def build(self) -> dict[Key, Draft]:
        found = self._recognise()
        listings = [each for each in found if each.layout == layout.LISTING]
        with gathering(self.problems):
            if listings:
                self._add_listing(listings, found)
            else:
                self._add_triangles(found)
        if self.drafts:
            self._add_side_tables()
        if self.problems:
            raise InputError(
                *self.problems,
                *(p for draft in self.drafts.values() if len(self.drafts) == 1 for p in draft.problems),
            )
        return self.drafts

    def _recognise(self) -> list[Found]:
        found, unread = [], []
        alone = len(self.data) == 1 and not self.templated
        for sheet in self.data:
            tables = layout.recognise(sheet, self.reader, bare=len(self.data) == 1 or self.templated)
            found += tables
            if not tables and (alone or sheet.below or _holds_figures(sheet)):
                unread.append(sheet)
        if unread and (self.templated or not found):
            raise InputError(*map(layout.nothing_found, unread))
        if not found:
            sheets = (
                "Fill in the Claims sheet or the Paid sheet."
                if self.templated
                else "Give a triangle or a claim listing, under a header row."
            )
            raise InputError(
                Problem(f"There is no data. {sheets}", self.data[0].head.name if len(self.data) == 1 else "")
            )
        if unread:
            self.reader.note(
                "These sheets hold no triangle or listing, and were not used: "
                f"{listed(s.head.name for s in unread)}."
            )
        self.simulated = any("simulated" in title.lower() for each in found for title in each.titles)
        return found

    def _add_listing(self, listings: list[Found], found: list[Found]) -> None:
        from xl_reserve.intake.listings.build import read_listing

        payments = [each for each in found if each.layout == layout.PAYMENTS]
        if "payments" in self.companions:
            payments = [self._companion("payments", (layout.PAYMENTS, layout.LISTING))]
        elif len(listings) == 2 and not payments:  # the payments may repeat the claims' dates
            payments = [
                each
                for each in listings
                if each.measure == "paid" and each.grid.name != listings[0].grid.name
            ][:1]
            listings = [each for each in listings if each not in payments]
        for tables in (listings, payments):
            if len(tables) > 1:
                raise InputError(_several(tables))
        main, second = listings[0], payments[0] if payments else None
        assert main.records is not None
        others = [each.place for each in found if each.layout in (layout.LONG, layout.WIDE)] + [
            name for name in self.companions if name in TRIANGLES
        ]
        if others:
            self.reader.warn(
                f"The triangles come from the claim listing, so these were not used: {listed(others)}."
            )
        self.drafts = read_listing(
            main.records, second.records if second else None, (second or main).titles, self.reader
        )

    def _companion(self, name: str, layouts: tuple[str, ...]) -> Found:
        sheets = self.companions[name]
        found = [
            each
            for sheet in sheets
            for each in layout.recognise(sheet, self.reader, len(sheets) == 1)
            if each.layout in layouts
        ]
        if not found:
            raise InputError(
                *map(layout.nothing_found, sheets) or [f"The {name.replace('_', ' ')} table is empty."]
            )
        found = [each for each in found if each.measure == name.replace("payments", "paid")] or found
        if len(found) > 1:
            places = listed(each.place for each in found)
            raise InputError(
                f"Several tables could be the {name.replace('_', ' ')}: {places}. Give a file with just one."
            )
        return found[0]

    def _add_triangles(self, found: list[Found]) -> None:
        if all(each.layout == layout.PAYMENTS for each in found) or "payments" in self.companions:
            message = (
                "Payments by claim need each claim's occurrence date: add it as a column, give the table of "
                "claims as the input, or set columns to occurrence_date=HEADER."
            )
            raise InputError(Problem(message, found[0].grid.name))
        for index, (name, table) in enumerate(
            self._by_measure([each for each in found if each.layout != layout.PAYMENTS]).items()
        ):
            with gathering(self.problems):
                self._add_table(table, name, main=index == 0)
        for name in (name for name in TRIANGLES if name in self.companions and self.drafts):
            with gathering(self.problems):
                self._add_table(
                    self._companion(name, (layout.LONG, layout.WIDE)), name, main=False, own_file=True
                )
        for draft in () if self.problems else self.drafts.values():
            complete(draft)

    def _by_measure(self, found: list[Found]) -> dict[str, Found]:
        """One table for each measure, with the one to project first."""
        named: dict[str, list[Found]] = {}
        for each in found:
            sheet = _TEMPLATE_MEASURES.get(words.key(each.grid.name), "") if self.templated else ""
            named.setdefault(sheet or each.measure or "paid", []).append(each)
        if not named.keys() & {"paid", "incurred", "new_claims"}:
            name = next(iter(named))
            self.reader.warn(
                f"The triangle seems to hold {name.replace('_', ' ')}, and was projected as "
                "if it held paid amounts."
            )
            named["paid"] = named.pop(name)
        chosen = {}
        for name in (name for name in TRIANGLES if name in named):
            first, *others = named[name]
            bases = {
                next((basis for title in each.titles if (basis := words.basis_of(title))), "")
                for each in named[name]
            }
            if any(each.grid is not first.grid for each in others) and (
                len(bases) < len(named[name]) or "" in bases
            ):
                raise InputError(_several(named[name]))
            if others:
                self.reader.warn(
                    f"The triangle at {first.place} was used, and not the one at "
                    f"{listed(each.place for each in others)}."
                )
            chosen[name] = first
        if workings := [
            each.place for name, tables in named.items() if name not in TRIANGLES for each in tables
        ]:
            self.reader.note(f"Tables of ratios or other workings were not used: {listed(workings)}.")
        return chosen

    def _add_table(self, table: Found, name: str, main: bool, own_file: bool = False) -> None:
        reader = self.reader
        if table.records is not None:
            entries = long_entries(table.records, name, table.titles, reader, companion=not main)
        else:
            assert table.block is not None
            entries = wide_entries(table.grid, table.block, name, table.titles, reader)
        if main:
            self.drafts = {key: Draft() for key in entries.keys}
            self._note_basis(table, entries)
        drafts = (
            list(self.drafts.values())
            if main
            else matched(entries.keys, self.drafts, table.grid.name, reader)
        )
        basis = add_triangles(entries, drafts, reader, self.basis, own_file)
        self.basis = self.basis or basis
        for draft, count in zip(
            drafts, np.bincount(entries.rows, minlength=len(drafts)).tolist(), strict=True
        ):
            draft.rows_read += count if main else 0

    def _note_basis(self, table: Found, entries: Entries) -> None:
        settings, first = self.reader.settings, entries.measures[0]
        if (
            settings.value
            and table.records is not None
            and first.name == "incurred"
            and settings.basis == "auto"
        ):
            self.reader.settings = replace(settings, basis="incurred")
        elif (
            first.name == "paid" and not self.templated and not any(map(words.triangle_measure, first.titles))
        ):
            if (
                settings.basis == "incurred"
                and "incurred" not in self.companions
                and all(m.name != "incurred" for m in entries.measures)
            ):
                entries.measures[0] = replace(first, name="incurred")
            else:
                self.reader.note(
                    "Nothing says whether the amounts are paid or incurred, so they are shown as paid. "
                    "The setting basis changes that."
                )

    def _add_side_tables(self) -> None:
        tables = {**{name: [sheet] for name, sheet in self.side.items()}, **self.companions}
        for name, sheets in tables.items():
            if name in TRIANGLES or name == "payments":
                continue
            own = [sheet for sheet in sheets if SIDE_SHEETS.get(words.key(sheet.head.name)) == name] or sheets
            with gathering(self.problems):
                for sheet in own[:1]:
                    self._add_side_table(name, sheet)

    def _add_side_table(self, name: str, sheet: Sheet) -> None:
        from xl_reserve.intake import economics, policies, selections, volumes

        if name in VOLUMES:
            titled = words.measure_of(f"{sheet.head.name} {sheet.file if name in self.companions else ''}")
            volumes.add_volumes(
                sheet, self.drafts, self.reader, titled if titled in VOLUMES and name == "exposure" else name
            )
        elif name == "policies":
            policies.add_policies(sheet, self.drafts, self.reader)
        elif name in selections.TABLES:
            selections.add_selections(name, sheet, self.drafts, self.reader)
        else:
            points = (economics.price_index if name == "price_index" else economics.discount_curve)(
                sheet, self.reader
            )
            for draft in self.drafts.values():
                setattr(draft, name, points)


def _holds_figures(sheet: Sheet) -> bool:
    """Whether there is more than titles, help and headers."""
    wide = [row for row in sheet.head.rows[:500] if sum(not is_blank(cell) for cell in row) > 1]
    return len(wide) > 1 and any(
        is_number(cell) or (not isinstance(cell, str) and not is_blank(cell))
        for row in wide[1:]
        for cell in row
    )


def _several(tables: list[Found]) -> str:
    return (
        f"Several sheets hold the same kind of data: {listed(each.grid.name for each in tables)}. "
        "Set sheet to the one to "
        "read, name them Paid and Incurred, or set by to sheet, to value each as a segment."
    )
