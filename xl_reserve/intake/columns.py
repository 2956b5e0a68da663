"""One column of a table. Each distinct value is parsed once, however long the column is."""

from __future__ import annotations

import string
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xl_reserve.arrays import LONG_TEXT, Bools, Floats, Labels
from xl_reserve.intake.cells import is_blank, text_of
from xl_reserve.intake.reader import Reader

Codes = NDArray[np.integer[Any]]

_FEW_CELLS = 500  # up to here, a Python set beats NumPy's fixed costs
_CLEAN = (string.ascii_letters + string.digits + "_./-").encode()


def is_clean(text: bytes) -> bool:
    """Whether text has only characters that `text_of` never trims or changes."""
    return not text.translate(None, _CLEAN)


class InputColumn:
    """Cells held in a Python sequence. Subclasses hold them in arrays."""

    def __init__(self, cells: Any) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def cell(self, row: int) -> Any:
        return self.cells[row]

    def tolist(self) -> Sequence[Any]:
        codes, values = self.distinct
        return [values[code] for code in codes.tolist()]

    def prepare(self, reader: Reader) -> None:
        """Start to find the distinct values, if that can go on beside other work."""

    @cached_property
    def distinct(self) -> tuple[Codes, list[Any]]:
        """Each row's index into a list of the values that occur."""
        cells = self.cells
        if bool in set(map(type, cells)):  # True would pass for 1
            cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]
        index = {value: code for code, value in enumerate(dict.fromkeys(cells))}
        return np.fromiter(map(index.__getitem__, cells), np.int32, len(cells)), list(index)

    @property
    def distinct_days(self) -> tuple[Codes, list[Any]]:
        """As `distinct`, though times of day may have been dropped."""
        return self.distinct

    @property
    def to_parse(self) -> tuple[Codes, Sequence[Any]]:
        """As `distinct`, except that cells which are numbers already are not worth grouping."""
        if type(self) is InputColumn and float in map(type, self.cells[:20]):
            return np.arange(len(self)), self.cells
        return self.distinct

    def plain_numbers(self, from_text: bool) -> Floats | None:
        """The column, if it is all numbers and blanks that need no parsing."""
        return None

    @cached_property
    def blank(self) -> Bools:
        codes, values = self.distinct_days
        return np.fromiter(map(is_blank, values), bool, len(values))[codes]

    @cached_property
    def empty(self) -> bool:
        return not len(self) or (is_blank(self.cell(0)) and bool(self.blank.all()))

    def texts(self, fold: bool = False) -> tuple[Codes, list[str]]:
        """As `distinct`, for the cells as trimmed text. `fold` joins spellings that differ only in case."""
        codes, values = self.distinct
        if (
            not fold
            and set(map(type, values)) == {str}
            and is_clean("".join(values).encode(errors="replace"))
        ):
            return codes, values
        texts = list(map(text_of, values))
        if fold:
            spelling = {text.casefold(): text for text in sorted(texts, reverse=True)}
            texts = [spelling[text.casefold()] for text in texts]
        index = {text: code for code, text in enumerate(dict.fromkeys(texts))}
        if len(index) == len(texts):
            return codes, texts
        return np.array([index[text] for text in texts], np.int32)[codes], list(index)

    def text_array(self) -> tuple[Codes, Labels]:
        """As `texts`, in an array, for a column that may hold millions of them."""
        codes, texts = self.texts()
        if not "".join(texts).isascii():
            texts = [text.encode(errors="replace").decode() for text in texts]
        width = max(map(len, texts), default=0)
        return codes, np.array(texts, f"U{width}" if width <= LONG_TEXT else np.dtypes.StringDType())


class ArrayColumn(InputColumn):
    """A NumPy array of numbers or dates."""

    def cell(self, row: int) -> Any:
        return self.cells[row].item()

    def tolist(self) -> Sequence[Any]:
        return list(self.cells.tolist())

    @cached_property
    def distinct(self) -> tuple[Codes, list[Any]]:
        cells = self.cells
        if cells.dtype.kind in "iM" and cells.itemsize == 8:
            numbers = cells.view(np.int64)
            if cells.size <= _FEW_CELLS:
                present = np.array(sorted(set(numbers.tolist())), np.int64)
                return present.searchsorted(numbers), present.view(cells.dtype).tolist()
            low = int(numbers.min())
            if int(numbers.max()) - low < 20 * cells.size:  # counting is quicker than sorting
                present = np.flatnonzero(np.bincount(offsets := numbers - low))
                index = np.empty(present[-1] + 1, np.int32)
                index[present] = np.arange(len(present))
                return index[offsets], (present + low).view(cells.dtype).tolist()
        values, codes = np.unique(cells, return_inverse=True)
        return codes, values.tolist()

    def plain_numbers(self, from_text: bool) -> Floats | None:
        return self.cells.astype(float) if self.cells.dtype.kind in "fiu" else None

    @cached_property
    def blank(self) -> Bools:
        return np.asarray(self.cells != self.cells)
