"""Data frames and Parquet files."""

from __future__ import annotations

import hashlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import limits
from xl_reserve.intake.cells import text_of
from xl_reserve.intake.columns import ArrayColumn, InputColumn
from xl_reserve.intake.grid import Grid
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import InputSheet

_CODE_BYTES = 4  # the most that Parquet stores for a row of a column that it holds as a dictionary


def _sheet(head: list[list[Any]], columns: list[InputColumn], name: str) -> InputSheet:
    def load() -> Grid:
        limits.check_size(sum(map(len, columns)), limits.MOST_CELLS // 10, "cells in a wide triangle", name)
        return Grid([*head, *zip(*(column.tolist() for column in columns), strict=True)], name)

    return InputSheet(Grid(head, name), name, lambda header_row: list(columns), load)


def frame_sheet(frame: Any, name: str = "") -> tuple[InputSheet, bytes]:
    """A pandas frame or series with its index as leading columns, and a digest of its contents."""
    if not hasattr(frame, "columns") and hasattr(frame, "to_frame"):
        frame = frame.to_frame()
    if not hasattr(frame, "index") or not hasattr(frame, "columns"):
        kind = type(frame).__name__
        raise InputError(f"A {kind} cannot be read. Give a file's path, a Grid or a pandas DataFrame.")
    limits.check_size(len(index := frame.index), limits.MOST_ROWS, "rows", name)
    *above, headers = _header_rows(frame.columns)
    named = any(isinstance(header, str) and not any(map(str.isdigit, header)) for header in headers)
    # An unnamed index of whole numbers only counts rows, unless it holds the origins of a wide triangle.
    counter = index.nlevels == 1 and index.name is None and index.dtype.kind == "i" and len(index) > 0
    bare = counter and headers[:2] == [0, 1] and index[0] == 0
    years = counter and any(str(header)[-1:].isdigit() for header in headers) and 1900 < index[0] < 2200
    counted = bare or (counter and named and not years)
    levels = [] if counted else [index.get_level_values(level) for level in range(index.nlevels)]
    headers = [level.name for level in levels] + headers
    head = [*([None] * len(levels) + row for row in above), headers]
    if not named and (values := frame.to_numpy()).dtype.kind in "fiu":  # a wide triangle, taken whole
        labels = [_column(level).tolist() for level in levels]
        rows = [[*label, *row] for *label, row in zip(*labels, values.tolist(), strict=True)]
        digest = hashlib.sha256(repr((*head, labels)).encode(errors="replace") + values.tobytes())
        return InputSheet(Grid(rows if bare else [*head, *rows], name)), digest.digest()
    columns = [*map(_column, levels), *_columns(frame)]
    digest = hashlib.sha256(repr(head if above else headers).encode(errors="replace"))
    for column in columns:
        if isinstance(column, ArrayColumn):
            digest.update(column.cells.tobytes())
        else:
            digest.update(column.distinct[0].tobytes() + repr(column.distinct[1]).encode(errors="replace"))
    if not named:
        rows = list(map(list, zip(*(column.tolist() for column in columns), strict=True)))
        return InputSheet(Grid(rows if bare else [*head, *rows], name)), digest.digest()
    return _sheet(head, columns, name), digest.digest()


def _header_rows(columns: Any) -> list[list[Any]]:
    """A row for each level, as merged cells show them: a label that spans columns stands over the first."""
    if columns.nlevels == 1:
        return [list(map(_cell, columns.tolist()))]
    stacks = []
    for labels in columns.tolist():
        given = [
            cell for cell in map(_cell, labels) if text_of(cell) and not str(cell).startswith("Unnamed: ")
        ]
        stacks.append([None] * (columns.nlevels - len(given)) + given)
    return [
        [
            None
            if at and level < columns.nlevels - 1 and stacks[at - 1][: level + 1] == own[: level + 1]
            else own[level]
            for at, own in enumerate(stacks)
        ]
        for level in range(columns.nlevels)
    ]


def _cell(value: Any) -> Any:
    """A pandas scalar as a cell."""
    if isinstance(value, (str, float, int)) or value is None:
        return value
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, np.generic):
        return value.astype("datetime64[D]").item() if isinstance(value, np.datetime64) else value.item()
    return text_of(value) if np.isscalar(value) or hasattr(value, "year") else str(value)


def _columns(frame: Any) -> list[InputColumn]:
    return [_column(series) for _, series in frame.items()]


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "fiuM"


def _column(series: Any) -> InputColumn:
    dtype = series.dtype
    if getattr(dtype, "tz", None) is not None:
        return _column(getattr(series, "dt", series).tz_localize(None))
    if _is_plain(dtype):
        values = series.values
        return ArrayColumn(values.astype("datetime64[D]") if values.dtype.kind == "M" else values)
    try:
        codes, values = series.factorize(use_na_sentinel=False)
    except TypeError:  # lists or other values that cannot be hashed
        return InputColumn([_cell(value) for value in series.tolist()])
    return CodedColumn(codes, [_cell(value) for value in values.tolist()])


class CodedColumn(InputColumn):
    def __init__(self, codes: Any, values: list[Any]) -> None:
        super().__init__(codes)
        self.distinct = codes, values

    def cell(self, row: int) -> Any:
        return self.distinct[1][self.cells[row]]


def parquet_sheet(path: Path, reader: Reader) -> InputSheet:
    import pyarrow as pa
    from pyarrow import parquet

    from xl_reserve.intake.formats.arrow import ArrowColumn

    try:
        with parquet.ParquetFile(path) as file:
            about, names = file.metadata, file.schema_arrow.names
            texts = [
                field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())
            ]
        limits.check_size(about.num_rows, limits.MOST_ROWS, "rows", path.name)
        limits.check_size(about.num_rows * about.num_columns, limits.MOST_TABLE_CELLS, "cells", path.name)
        sizes: Counter[str] = Counter()
        for group in map(about.row_group, range(about.num_row_groups)):
            for chunk in map(group.column, range(about.num_columns)):
                sizes[chunk.path_in_schema] += chunk.total_uncompressed_size
        limits.check_unpacked(sizes.total(), path.stat().st_size, path.name)
        # A dictionary saves memory where values repeat, and only costs time for identifiers.
        repeating = [name for name in texts if sizes[name] <= _CODE_BYTES * about.num_rows]

        def read(groups: range) -> Any:
            with parquet.ParquetFile(path, read_dictionary=repeating) as file:
                return file.read_row_groups(groups, use_threads=False)

        groups, half = range(about.num_row_groups), about.num_row_groups // 2
        rest = reader.meanwhile(lambda: read(groups[half:]), about.num_rows)
        table = pa.concat_tables([read(groups[:half]), rest()])
        columns: list[InputColumn] = [ArrowColumn(column) for column in table.columns]
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(
            Problem(f"The Parquet file cannot be read ({error}). Export it again.", path.name)
        ) from None
    # pandas stores its index last; as origins it belongs first.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda column: names[column] not in stored)
    headers = ["" if names[column].startswith("__index_level_") else names[column] for column in order]
    columns = [columns[column] for column in order]
    for index in stored:
        if isinstance(index, dict) and (index["name"] or index["start"]):
            headers.insert(0, index["name"])
            columns.insert(0, ArrayColumn(np.arange(index["start"], index["stop"], index["step"])))
    return _sheet([headers], columns, path.name)
