"""Many triangles of one shape, given as an array."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xl_reserve.arrays import Floats
from xl_reserve.data.aggregate import MOST_PERIODS
from xl_reserve.errors import InputError
from xl_reserve.intake.limits import LARGEST_AMOUNT, MOST_CELLS, check_size

_WANTED = "Give numbers shaped (triangles, origins, ages), with NaN where an amount is unobserved."


def read_stack(cumulative: ArrayLike) -> Floats:
    try:
        given: Any = np.ma.asarray(cumulative)
        check_size(given.size, MOST_CELLS, "cells in the triangles", "")
        if given.dtype.kind not in "fiuO":
            raise TypeError
        stack = np.ma.filled(given.astype(float), np.nan)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The triangles are not an array of numbers. {_WANTED}") from None
    if stack.ndim != 3 or 0 in stack.shape[1:]:
        raise InputError(f"The array's shape is {stack.shape}. {_WANTED}")
    check_size(max(stack.shape[1:]), MOST_PERIODS, "origins or ages", "", "Use longer periods.")
    if (absurd := np.abs(stack) > LARGEST_AMOUNT).any():
        at = np.argwhere(absurd)[0].tolist()
        raise InputError(f"The amount at {at} is {stack[tuple(at)]:g}. Correct it, or replace it with NaN.")
    return stack
