"""The ways in: a file, live sheets or a data frame, each with its companions."""

from __future__ import annotations

import hashlib
import io
import os
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from xl_reserve.data.inventory import InventoryRow
from xl_reserve.data.source import Segment, Submission
from xl_reserve.errors import InputError
from xl_reserve.intake import template, words, workbook
from xl_reserve.intake.assemble import Assembly
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.formats import file_sheets
from xl_reserve.intake.grid import Grid, InputWorkbook
from xl_reserve.intake.inventory.choose import explain_unused
from xl_reserve.intake.inventory.survey import Survey
from xl_reserve.intake.inventory.table import FIGURES, SIDE
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import InputSheet
from xl_reserve.intake.triangles.combine import TRIANGLES
from xl_reserve.settings import Settings
from xl_reserve.usage import recording

COMPANIONS = (
    *(name for name in TRIANGLES[1:] if name != "case_reserve"),
    "payments",
    *workbook.SIDE_TABLES,
)
_NONE: Mapping[str, Any] = MappingProxyType({})
_DEFAULTS = Settings()


class Refusal(InputError):
    """Input that cannot be read, with the tables that were found in it."""

    inventory: tuple[InventoryRow, ...] = ()


@recording()
def read(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] = _NONE,
    companions: Mapping[str, Any] = _NONE,
    workers: int | None = None,
) -> Submission:
    """Read a triangle, a claim listing, a template workbook or a folder of loss runs.

    `overrides` maps setting names to values, and wins over a Settings sheet. `companions` maps any of
    COMPANIONS to a path, a Grid or a DataFrame. Raises InputError with every problem found; with the setting
    `by`, a fault within one segment becomes that segment's source instead. A long file is read on two cores,
    unless `workers` is 1.
    """
    reader = Reader(settings=_DEFAULTS.updated(overrides), one_core=workers == 1)
    sheets, digest = _input_sheets(Path(path), reader)
    return _submission(sheets, digest, Path(path).name, overrides, companions, reader)


@recording()
def read_grids(
    grids: Sequence[Grid],
    overrides: Mapping[str, Any] = _NONE,
    name: str = "",
    companions: Mapping[str, Any] = _NONE,
) -> Submission:
    """As `read`, for the sheets of an open workbook or for one range."""
    reader = Reader(settings=_DEFAULTS.updated(overrides))
    if len(grids) > 1:
        by_name = {grid.name or f"Range {number}": grid for number, grid in enumerate(grids, 1)}
        names = {name: f"{sheet}!{cells}" for sheet, grid in by_name.items() for name, cells in grid.names}
        book = InputWorkbook(list(by_name), list(by_name), by_name.__getitem__, names.copy)
        grids = workbook.choose_sheets(reader.settings, book)
    return _submission(
        [InputSheet(grid, name) for grid in grids], _digest(grids), name, overrides, companions, reader
    )


@recording()
def read_frame(
    frame: Any, overrides: Mapping[str, Any] = _NONE, companions: Mapping[str, Any] = _NONE
) -> Submission:
    """As `read`, for a pandas DataFrame. A cell's address counts the header as row 1 and the index as columns."""
    reader = Reader(settings=_DEFAULTS.updated(overrides))
    sheets, digest = _sheets(frame, "", reader)
    return _submission(sheets, digest, "", overrides, companions, reader)


def grids_of(path: str | os.PathLike[str], overrides: Mapping[str, Any] = _NONE) -> list[Grid]:
    """The cells of a file as they stand: a grid for each sheet that `read` would look at."""
    reader = Reader(settings=_DEFAULTS.updated(overrides))
    return [sheet.whole() for sheet in _input_sheets(Path(path), reader)[0]]


def _input_sheets(path: Path, reader: Reader) -> tuple[list[InputSheet], bytes]:
    choose = partial(workbook.choose_sheets, reader.settings, log=reader)
    if not path.is_dir():
        return file_sheets(path, reader, choose)
    from xl_reserve.intake.folders import folder_sheets

    reader.settings = replace(reader.settings, sheet="")  # `choose` applies it to each workbook
    return folder_sheets(path, reader, choose)


def _digest(grids: Sequence[Grid]) -> bytes:
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, protocol=5)
    pickler.fast = True  # without the memo, equal cells give equal bytes
    pickler.dump([(grid.name, grid.date1904, grid.rows) for grid in grids])
    return hashlib.sha256(buffer.getbuffer()).digest()


def _sheets(source: Any, name: str, reader: Reader) -> tuple[list[InputSheet], bytes]:
    """The sheets and digest of a path, a Grid, rows of cells or a DataFrame."""
    if isinstance(source, (str, os.PathLike)):
        return file_sheets(Path(source), reader, workbook.visible_sheets)
    if isinstance(source, (list, tuple)) or type(source).__name__ == "ndarray":
        rows = source.tolist() if hasattr(source, "tolist") else source
        source = Grid([row if isinstance(row, (list, tuple)) else [row] for row in rows], name)
    if isinstance(source, Grid):
        return [InputSheet(source)], _digest([source])
    from xl_reserve.intake.formats.frames import frame_sheet

    sheet, digest = frame_sheet(source, name)
    return [sheet], digest


def _submission(
    sheets: list[InputSheet],
    digest: bytes,
    name: str,
    overrides: Mapping[str, Any],
    companions: Mapping[str, Any],
    reader: Reader,
) -> Submission:
    sheets, templated = _apply_settings(sheets, overrides, reader)
    beside = {}
    for key in sorted(key for key, source in companions.items() if source is not None):
        if key not in COMPANIONS:
            raise InputError(
                f"There is no companion table called {key!r}. Use one of {', '.join(COMPANIONS)}."
            )
        beside[key], more = _sheets(companions[key], key.replace("_", " "), reader)
        digest = hashlib.sha256(digest + key.encode() + more).digest()
    survey = Survey(sheets, reader, templated)
    try:
        survey.search(beside)
        by_sheet = [words.key(column) for column in reader.settings.by] == ["sheet"] and len(sheets) > 1
        segments = _by_sheet(survey) if by_sheet else _segments(survey)
        if not reader.settings.by and isinstance(segments[0].source, InputError):
            raise segments[0].source
    except InputError as error:
        refusal = Refusal(*error.problems)
        refusal.inventory = _inventory(survey)
        raise refusal from None
    return Submission(tuple(segments), reader.settings, name, digest.hex(), _inventory(survey))


def _inventory(survey: Survey) -> tuple[InventoryRow, ...]:
    return tuple(table.row() for table in survey.tables)


def _segments(survey: Survey) -> list[Segment]:
    reader = survey.reader
    drafts = Assembly(survey.choice(), reader).build()
    explain_unused(survey.tables, reader)
    shared = reader, _inventory(survey), survey.simulated
    by = reader.settings.by
    return [
        Segment(dict(zip(by, key, strict=True)), draft.finished(*shared)) for key, draft in drafts.items()
    ]


def _apply_settings(
    sheets: list[InputSheet], overrides: Mapping[str, Any], reader: Reader
) -> tuple[list[InputSheet], bool]:
    """The sheets that hold data, and whether they are a template's."""
    templated = any(workbook.is_template(sheet.head) for sheet in sheets)
    if len(sheets) < 2 and not templated:
        return sheets, False
    data = [sheet for sheet in sheets if not (templated and workbook.is_named(sheet.head, template.START))]
    for sheet in [sheet for sheet in data if workbook.is_named(sheet.head, template.SETTINGS)]:
        reader.settings = workbook.sheet_settings(sheet.head, overrides, templated) or reader.settings
        data.remove(sheet)
    if (
        asked := workbook.asked_for(reader.settings, [sheet.head.name for sheet in data])
    ) and not reader.settings.tables:
        data = [
            sheet
            for sheet in data
            if sheet.head.name in asked or words.key(sheet.head.name) in workbook.SIDE_SHEETS
        ]
    return data, templated


def _by_sheet(survey: Survey) -> list[Segment]:
    """Each sheet of data as a segment. Only an index, a curve and a benchmark can be common to all."""
    common, reader = ("price_index", "discount_curve", "benchmark_pattern"), survey.reader
    if any(
        table.companion or (table.layout == SIDE and table.holds not in common) for table in survey.tables
    ):
        raise InputError(
            "With by set to sheet, each sheet must hold all of its segment's data. Put premium beside its triangle."
        )
    data = [table for table in survey.tables if table.layout not in (SIDE, FIGURES)]
    names = {table.grid.name for table in [table for table in data if table.named] or data}
    read: dict[str, tuple[Draft, Reader] | InputError] = {}
    for sheet in [sheet for sheet in survey.sheets if sheet.head.name in names] or survey.sheets:
        own = survey.reader = Reader(settings=replace(reader.settings, by=()), one_core=reader.one_core)
        try:
            read[sheet.head.name] = Assembly(survey.choice(sheet), own).build()[()], own
        except InputError as error:
            read[sheet.head.name] = error
    segments = []
    for name, made in read.items():
        if not isinstance(made, InputError):
            explain_unused(
                [t for t in survey.tables if t.grid.name == name or t.grid.name not in read], made[1]
            )
        source = (
            made
            if isinstance(made, InputError)
            else made[0].finished(made[1], _inventory(survey), survey.simulated)
        )
        segments.append(Segment({reader.settings.by[0]: name}, source))
    return segments
