"""The columns of a long text file, read by Arrow as text."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest
from typing import Any

import pyarrow as pa
from pyarrow import csv

from xl_reserve.intake.columns import InputColumn
from xl_reserve.intake.formats.arrow import ArrowColumn
from xl_reserve.intake.formats.text_file import TextFile
from xl_reserve.intake.grid import Grid
from xl_reserve.intake.limits import MOST_TABLE_CELLS, check_size
from xl_reserve.intake.reader import Reader

_TEXT = pa.dictionary(pa.int32(), pa.string())
_BLOCK_BYTES = 1 << 23
_BATCH_CELLS = 1_000_000


def read_columns(file: TextFile, head: Grid, header_row: int, reader: Reader) -> list[InputColumn]:
    try:
        chunks = _regular(file, head, header_row, reader)
    except pa.ArrowInvalid:
        chunks = _ragged(file, header_row)
    return [ArrowColumn(pa.chunked_array(column, column[0].type if column else _TEXT)) for column in chunks]


def _regular(file: TextFile, head: Grid, header_row: int, reader: Reader) -> list[list[Any]]:
    """Raises ArrowInvalid for a file that the csv module would read differently."""
    if any("\n" in cell or "\r" in cell for row in head.rows[: header_row + 1] for cell in row):
        raise pa.ArrowInvalid
    parse = partial(_parsed, separator=file.separator, types=_types(head, header_row))
    tables, skip, blocks = [], header_row + 1, _blocks(file)
    for first, second in zip_longest(blocks, blocks, fillvalue=memoryview(b"")):
        later = reader.meanwhile(partial(parse, second, 0), len(second))
        tables.append(parse(first, skip))
        if second:
            tables.append(later())
        skip = 0
        _check_cells(sum(table.num_rows * table.num_columns for table in tables), file)
    return [column.chunks for column in pa.concat_tables(tables).columns]


def _blocks(file: TextFile) -> Iterator[memoryview]:
    """Whole lines, in UTF-8."""
    with file.open() as stream:
        pieces: Iterator[bytes] = iter(partial(stream.read, _BLOCK_BYTES), b"")
        if not file.encoding.startswith("utf-8"):
            pieces = map(str.encode, codecs.iterdecode(pieces, file.encoding))
        block = next(pieces, b"")
        for piece in pieces:
            if end := block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1:
                yield memoryview(block)[:end]
            block = block[end:] + piece
        yield memoryview(block)


def _parsed(block: memoryview, skip: int, separator: str, types: list[Any]) -> Any:
    names = [str(index) for index in range(len(types))]
    table = csv.read_csv(
        pa.py_buffer(block),
        csv.ReadOptions(use_threads=False, block_size=2 * _BLOCK_BYTES, skip_rows=skip, column_names=names),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict(zip(names, types, strict=True))),
    )
    for array in (array for column in table.columns for array in column.chunks):
        text = (array.dictionary if array.type == _TEXT else array).buffers()[2]
        if text is not None and (b"\n" in (raw := text.to_pybytes()) or b' "' in raw):
            raise pa.ArrowInvalid
    return table


def _check_cells(cells: int, file: TextFile) -> None:
    check_size(cells, MOST_TABLE_CELLS, "cells", file.path.name, "Remove the columns that are not needed.")


def _types(head: Grid, header_row: int) -> list[Any]:
    """A dictionary saves memory where values repeat, and only costs time for amounts and identifiers."""
    width = len(head.rows[header_row])
    rows = [row for row in head.rows[header_row + 1 :] if len(row) == width]
    return [_TEXT if 2 * len({row[at] for row in rows}) <= len(rows) else pa.string() for at in range(width)]


def _ragged(file: TextFile, header_row: int) -> list[list[Any]]:
    """Slower, for rows of differing length, such as notes under the table."""
    rows = islice(file.rows(), header_row + 1, None)
    chunks: list[list[Any]] = []
    done = 0
    while batch := list(islice(rows, _BATCH_CELLS // max(len(chunks), 100))):
        for index, cells in enumerate(zip_longest(*batch, [""] * len(chunks), fillvalue="")):
            if index == len(chunks):
                chunks.append([pa.repeat("", done).dictionary_encode()])
            chunks[index].append(pa.array(cells[:-1], pa.string()).dictionary_encode())
        done += len(batch)
        _check_cells(done * len(chunks), file)
    return chunks
