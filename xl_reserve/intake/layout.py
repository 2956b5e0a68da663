"""What a sheet holds: a claim listing, its payments, a long triangle or wide ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from xl_reserve.data.calendar import month_of
from xl_reserve.errors import Problem
from xl_reserve.intake import dates, words
from xl_reserve.intake.cells import is_blank, is_error, text_of
from xl_reserve.intake.grid import UNCALCULATED, Grid
from xl_reserve.intake.labels import label_of
from xl_reserve.intake.numbers import is_number
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.records import Records, Sheet
from xl_reserve.intake.side import HEADER_SEARCH
from xl_reserve.intake.triangles.blocks import Block, bare_block, find_blocks, header_runs, is_empty
from xl_reserve.intake.triangles.long import AXIS_ROLES

LISTING, PAYMENTS, LONG, WIDE = "listing", "payments", "long", "wide"
_MOST_ORIGINS = 1_200


@dataclass(frozen=True, eq=False)
class Found:
    """`titles` runs from the nearest to the furthest: the text above, the sheet's name and the file's."""

    layout: str
    grid: Grid
    titles: tuple[str, ...]
    records: Records | None = None
    block: Block | None = None

    @cached_property
    def measure(self) -> str:
        named = set(map(words.amount_of, self.records.headers)) if self.records else set()
        if measure := next((measure for measure in ("paid", "incurred") if measure in named), ""):
            return measure
        return next((measure for title in self.titles if (measure := words.triangle_measure(title))), "")

    @property
    def place(self) -> str:
        row = self.records.header_row if self.records else self.block.rows[0] - 1 if self.block else 0
        return "!".join(
            filter(
                None,
                (
                    self.grid.name,
                    self.grid.address(max(row, 0), self.block.beside.start if self.block else 0),
                ),
            )
        )


def recognise(sheet: Sheet, reader: Reader, bare: bool) -> list[Found]:
    """Every table on a sheet. `bare` allows a block of numbers without labels."""
    grid, names = sheet.head, tuple(dict.fromkeys(filter(None, (sheet.head.name, sheet.file))))
    mapped = {words.key(header): role for role, header in words.mapping(reader.settings).items()}
    for row in range(min(len(grid.rows), HEADER_SEARCH)):
        if layout := _table_layout(grid, row, mapped):
            records = sheet.records(row)
            if all(column.empty for column in records.columns):
                return []
            above = (" ".join(filter(None, map(text_of, cells))) for cells in reversed(grid.rows[:row]))
            layout = LISTING if layout == LONG and _has_daily_origins(records, reader) else layout
            return [Found(layout, grid, (*filter(None, above), *names), records)]
        if sum(map(is_number, grid.rows[row])) > 2:
            break
    grid = sheet.whole()
    blocks = find_blocks(grid, words.mapping(reader.settings).get("origin", ""))
    if not blocks and bare and (block := bare_block(grid)):
        blocks = [block]
    return [
        Found(WIDE, grid, (*block.titles, *names), block=block)
        for block in blocks
        if not is_empty(grid, block)
    ]


def _table_layout(grid: Grid, row: int, mapped: dict[str, str]) -> str:
    headers = [text for cell in grid.rows[row] if isinstance(cell, str) and (text := text_of(cell))]
    if len(headers) < 2:
        return ""
    ranks: dict[str, int] = {}
    for header in headers:
        role, rank = (
            (mapped[key], 0)
            if mapped and (key := words.key(header)) in mapped
            else words.role_of(header) or ("", 0)
        )
        ranks[role] = min(rank, ranks.get(role, rank))
    origin = "origin" in ranks or "occurrence_date" in ranks
    developed = bool(ranks.keys() & {"age", "valuation", "transaction_date"})
    claim_dates = "occurrence_date" in ranks and any(
        ranks.get(role) == 0 for role in ("report_date", "close_date")
    )
    if ranks.get("claim_id", 2) < 2 or (
        "claim_id" in ranks and ranks.keys() & {"occurrence_date", "transaction_date"}
    ):
        if origin or "report_date" in ranks:
            return LISTING
        if len(headers) > 2 and (developed or header_runs(grid, row)):
            return PAYMENTS
    if claim_dates and ("age" not in ranks or "transaction_date" in ranks):
        return LISTING
    if not origin or not developed or len(headers) < 3 or any(len(run) > 2 for run in header_runs(grid, row)):
        return ""
    return "" if _is_banner(grid, row) else LONG


def _is_banner(grid: Grid, row: int) -> bool:
    """Whether Accident year and Development year only stand over the ages of a wide triangle."""
    if row + 1 == len(grid.rows):
        return False
    runs = [run for run in header_runs(grid, row + 1) if len(run) > 2 and run[0]]
    return bool(runs) and not any(map(label_of, grid.rows[row + 1][: runs[0][0]]))


def _has_daily_origins(records: Records, reader: Reader) -> bool:
    """Whether the origins are the days of losses, which makes the rows transactions."""
    roles = records.assign(AXIS_ROLES, reader)
    if "origin" in roles or not roles.keys() >= {"occurrence_date", "transaction_date"}:
        return False
    values = records.columns[roles["occurrence_date"]].distinct_days[1]
    found = [dates.readings(value) for value in values[: _MOST_ORIGINS + 100]]
    for order in dates.possible_orders(found) or [dates.FIXED]:
        days = [day for each in found if (day := dates.chosen(each, order))]
        if len({day.day if day.day < 28 else 0 for day in days}) <= 1 and len(
            set(map(month_of, days))
        ) == len(set(days)):
            return False
    return True


def nothing_found(sheet: Sheet) -> Problem:
    """Why a sheet could not be read, as exactly as can be said."""
    grid = sheet.head
    rows = [
        (row, [cell for cell in cells if not is_blank(cell)])
        for row, cells in enumerate(grid.rows[:HEADER_SEARCH])
    ]
    for row, cells in enumerate(grid.rows[:HEADER_SEARCH]):
        for column, cell in enumerate(cells):
            if is_error(cell) and cell == UNCALCULATED:
                return grid.problem(
                    "The formula has no stored value. Open the workbook in Excel, "
                    "recalculate it and save it.",
                    row,
                    column,
                )
    row, cells = max(rows, key=lambda pair: len(pair[1]), default=(0, []))
    if not cells or (not sheet.below and not any(later for index, later in rows if index > row)):
        return Problem("There is no data. Give a triangle or a claim listing, under a header row.", grid.name)
    message = (
        f"No triangle or claim listing was found under {listed(map(text_of, cells), 10)}. "
        "A wide triangle has ages across and "
        "origins down. For other headers set columns: "
        "origin=HEADER, age=HEADER for a long triangle, or claim_id=HEADER, "
        "occurrence_date=HEADER, report_date=HEADER, transaction_date=HEADER, paid=HEADER for a listing."
    )
    return grid.problem(message, row, 0)
