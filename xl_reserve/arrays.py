"""Array types and the few array helpers that every layer uses."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
Labels = NDArray[Any]

LONG_TEXT = 40  # letters; an array of fixed width is quick, but beyond this it wastes memory


def frozen(values: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """A read-only copy, so that cached data cannot be changed behind a fit."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """numerator / denominator, and `otherwise` where the denominator is zero."""
    top, bottom = np.asarray(numerator, dtype=float), np.asarray(denominator, dtype=float)
    divides = bottom != 0
    if np.count_nonzero(divides) == divides.size:
        return np.asarray(top / bottom)
    out = np.empty(np.broadcast(top, bottom).shape)
    out.fill(otherwise)
    return np.divide(top, bottom, out=out, where=divides)


def last_columns(mask: Bools) -> Ints:
    """The last true column of each row, or -1."""
    return np.where(mask, np.arange(mask.shape[-1]), -1).max(axis=-1)


def cell_sums(rows: Ints, columns: Ints, amounts: Floats | None, shape: tuple[int, int]) -> Floats:
    """Amounts (or a count, if None) summed into the cells of a matrix. A further, leading axis gives a stack."""
    cells, size = rows * shape[1] + columns, shape[0] * shape[1]
    stack = () if amounts is None else amounts.shape[: -cells.ndim]
    if stack:
        cells, size = np.add.outer(size * np.arange(stack[0]), cells), size * stack[0]
    flat = np.bincount(cells.ravel(), None if amounts is None else amounts.ravel(), size)
    return flat.astype(float, copy=False).reshape(*stack, *shape)


def stable_order(keys: Ints) -> Ints:
    """As a stable argsort of keys that are not negative, but several times quicker on millions.

    NumPy sorts values far faster than it sorts indices, so each key carries its index in its low bits.
    """
    bits = len(keys).bit_length()
    order = index = np.arange(len(keys))
    for shift in range(0, int(keys.max(initial=0)).bit_length(), 64 - bits):  # the lowest digits first
        packed = (keys[order] >> shift if shift else keys) << bits  # the higher digits fall off
        packed |= index
        packed.view(np.uint64).sort()
        packed &= (1 << bits) - 1
        order = order[packed] if shift else packed
    return order


def any_width(texts: Labels) -> Labels:
    """Text as NumPy's strings of any width. NumPy converts bytes five times quicker than letters."""
    if texts.dtype.kind == "U" and (letters := texts.view(np.uint32)).max(initial=0) < 128:
        texts = letters.astype(np.uint8).view(f"S{texts.itemsize // 4}")
    return texts.astype(np.dtypes.StringDType())


def text_order(texts: Labels) -> Ints:
    """As a stable argsort of text, but many times quicker: letters are packed into numbers, the last ones first."""
    lengths = np.strings.str_len(texts)
    width = min(int(lengths.max(initial=1)), LONG_TEXT)
    long = np.flatnonzero(lengths > width)
    order = np.r_[np.flatnonzero(lengths <= width), long[np.argsort(texts[long], kind="stable")]]
    letters = np.ascontiguousarray(texts, f"U{width}").view(np.uint32).reshape(-1, width)
    bits = int(letters.max(initial=1)).bit_length()
    for start in reversed(range(0, width, 63 // bits)):
        part = letters[:, start : start + 63 // bits]
        order = order[stable_order((part @ (1 << bits * np.arange(part.shape[1])[::-1]))[order])]
    return order
