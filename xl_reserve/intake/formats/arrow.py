"""Columns held by Arrow, for long CSV files, Parquet files and data frames. Imported only when needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from xl_reserve.arrays import LONG_TEXT, Bools, Floats, Labels
from xl_reserve.intake.columns import Codes, InputColumn, is_clean
from xl_reserve.intake.dates import TIME
from xl_reserve.intake.reader import Reader

_FEW_DAYS = 50_000


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _numpy(array: Any, kind: type[np.generic], blank: float) -> NDArray[Any]:
    """Arrow's own conversion imports pandas, which takes longer than reading 100,000 rows."""
    values = np.frombuffer(array.buffers()[1] or b"", kind, len(array) + array.offset)[array.offset :]
    if array.null_count:
        return np.where(_numpy(array.is_null().cast(pa.uint8()), np.bool_, False), blank, values)
    return values


def _encoded(cells: Any) -> tuple[Codes, Any]:
    """Codes and values. A null code gets a null as the last value. A dictionary may hold others."""
    if not pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_encode()
    array = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    values, indices = array.dictionary, array.indices.cast(pa.int32())
    codes = _numpy(indices, np.int32, len(values))
    return codes, pa.concat_arrays([values, pa.nulls(min(indices.null_count, 1), values.type)])


class ArrowColumn(InputColumn):
    """A chunked array. Time stamps become the dates that they show in their own zone."""

    def __init__(self, cells: Any) -> None:
        kind = cells.type
        if pa.types.is_timestamp(kind):
            cells = (pc.local_timestamp(cells) if kind.tz else cells).cast(pa.date32(), safe=False)
        elif pa.types.is_nested(kind) or pa.types.is_null(kind):
            cells = pa.chunked_array([pa.nulls(len(cells), pa.string())])
        elif pa.types.is_binary(kind) or pa.types.is_boolean(kind) or pa.types.is_decimal(kind):
            cells = cells.cast(pa.float64() if pa.types.is_decimal(kind) and kind.scale else pa.string())
        super().__init__(cells)
        self._prepared: Callable[[], tuple[Codes, Any]] | None = None

    def cell(self, row: int) -> Any:
        return _listed(self.cells.slice(row, 1))[0]

    def prepare(self, reader: Reader) -> None:
        if not (self._prepared or pa.types.is_dictionary(self.cells.type)):
            self._prepared = reader.meanwhile(partial(_encoded, self.cells), len(self))

    @cached_property
    def _encoding(self) -> tuple[Codes, Any]:
        codes, values = self._prepared() if self._prepared else _encoded(self.cells)
        self._prepared = None
        self.cells = pa.chunked_array([pa.DictionaryArray.from_arrays(_arrow(codes), values, safe=False)])
        pa.default_memory_pool().release_unused()
        return codes, values

    @cached_property
    def distinct(self) -> tuple[Codes, list[Any]]:
        codes, values = self._encoding
        return codes, _listed(values)

    @cached_property
    def distinct_days(self) -> tuple[Codes, list[Any]]:
        codes, values = self._encoding
        if len(values) < _FEW_DAYS or not _is_text(values.type):
            return self.distinct
        days, values = _encoded(pc.replace_substring_regex(values, TIME, ""))
        return days[codes], values.to_pylist()

    def text_array(self) -> tuple[Codes, Labels]:
        codes, values = self._encoding
        letters = _clean_letters(values)
        return super().text_array() if letters is None else (codes, letters)

    def plain_numbers(self, from_text: bool) -> Floats | None:
        kind = getattr(self.cells.type, "value_type", self.cells.type)
        if not (pa.types.is_floating(kind) or pa.types.is_integer(kind) or (from_text and _is_text(kind))):
            return None
        return self._numbers

    @cached_property
    def _numbers(self) -> Floats | None:
        parts = [np.empty(0)]
        for chunk in self.cells.chunks:
            encoded = pa.types.is_dictionary(chunk.type)
            values = chunk.dictionary if encoded else chunk
            if _is_text(values.type):
                given = pc.binary_length(values).cast(pa.bool_())
                values = pc.if_else(given, values, pa.nulls(len(values), values.type))
            try:
                values = values.cast(pa.float64(), safe=False)
            except pa.ArrowInvalid:
                return None
            parts.append(_numpy(values.take(chunk.indices) if encoded else values, np.float64, np.nan))
        numbers = np.concatenate(parts)
        numbers.flags.writeable = False
        return numbers

    @cached_property
    def blank(self) -> Bools:
        numbers = self.plain_numbers(from_text=False)
        return super().blank if numbers is None else np.isnan(numbers)


def _arrow(codes: Codes) -> Any:
    return pa.Array.from_buffers(pa.int32(), len(codes), [None, pa.py_buffer(codes)])


def _clean_letters(values: Any) -> Labels | None:
    """Short text that needs no trimming, or whole numbers, without making a Python string of each."""
    if not (_is_text(values.type) or pa.types.is_integer(values.type)):
        return None
    texts = values.cast(pa.large_string())
    width = pc.max(pc.binary_length(texts)).as_py() or 0
    if not 0 < width <= LONG_TEXT or not is_clean(texts.buffers()[2].to_pybytes()):
        return None
    padded = pc.ascii_rpad(texts.drop_null(), width, "\0")
    letters = np.zeros((len(texts), width), np.uint32)
    given = _numpy(texts.is_valid().cast(pa.uint8()), np.bool_, False)
    letters[given] = np.frombuffer(padded.buffers()[2], np.uint8, len(padded) * width).reshape(-1, width)
    return letters.view(f"U{width}").ravel()


def _listed(values: Any) -> list[Any]:
    try:
        return list(values.to_pylist())
    except (OverflowError, ValueError):  # a date beyond the year 9999
        return list(values.cast(pa.string()).to_pylist())
