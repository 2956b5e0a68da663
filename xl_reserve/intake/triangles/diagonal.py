"""The latest diagonal: which cells are observed, and which only fill the corner."""

from __future__ import annotations

from collections import Counter

import numpy as np

from xl_reserve.arrays import Bools, last_columns
from xl_reserve.errors import InputError
from xl_reserve.intake.cells import shown
from xl_reserve.intake.numbers import UNREADABLE
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.triangles.cube import Cube, anywhere

_ENOUGH_ROWS = 4  # fewer may all stand still by chance
_COLLAPSED = 0.5  # of the amount before: more than recoveries take back
_RAGGED = "If the rows are right, set triangle_shape to ragged, to project each from its last amount."


def latest_step(cube: Cube, given: Bools, moving: Bools, cumulative: bool, reader: Reader) -> int:
    """The calendar step of the latest diagonal, decided for all segments together.

    `given` and `moving` are (origins, ages): cells that hold anything, and cells that hold a number other than 0.
    """
    steps = cube.steps
    newest, furthest = int(steps[-1, 0]), int(steps[given].max())
    last_move = int(steps[moving].max(initial=-1))
    step = max(last_move, newest)
    filled = bool(given[-1, -2:].all())
    if furthest == step:
        return _before_repeats(cube, newest, furthest, reader) if filled and cumulative else step
    broken = anywhere(cube.states > 0)
    falling = int((moving & (steps == last_move))[:, :-1].sum())  # rows whose next cell is 0
    beyond = steps > step
    whole = not filled and given[beyond & (steps <= furthest)].all()
    collapsed = cumulative and falling and not broken[beyond].any()
    if whole and not collapsed and not (cube.states == UNREADABLE)[:, beyond].any():
        return furthest  # whole diagonals, with the corner blank beyond them
    if filled and last_move > newest and not falling and not broken[beyond].any():
        return furthest  # a full square
    if filled and cumulative and falling > 1 and last_move < newest and not broken[steps <= newest].any():
        reader.note(
            "The last origins hold only zeros and lie beyond the latest diagonal, so they were left out."
        )
        step = last_move
    row, column = np.argwhere(given & (steps > step))[0]
    example = cube.measure.cells.value(int(cube.entry[:, row, column].max()))
    reader.note(
        f"Cells beyond the latest diagonal, such as {shown(example)} in "
        f"{cube.problem('', row, column).cell}, were read as unobserved."
    )
    return step


def _before_repeats(cube: Cube, newest: int, furthest: int, reader: Reader) -> int:
    """Running totals over blank increments repeat each row's latest value across the corner."""
    changing = (np.nan_to_num(np.diff(cube.values)) != 0).any(axis=0)
    step = max(int(cube.steps[:, 1:][changing].max(initial=0)), newest)
    if not changing.any() or step >= min(furthest, newest + cube.origin_months // cube.step_months):
        return furthest
    reader.note(
        "Each row repeats its latest value beyond the latest diagonal. The repeats were read as unobserved."
    )
    return step


def question_latest(cube: Cube, step: int, what: str, reader: Reader) -> None:
    """The newest diagonal is the one just pasted in, perhaps from the last valuation or in other units."""
    rows, columns = np.nonzero(cube.steps[:, 1:] == step)
    if len(rows) < _ENOUGH_ROWS or reader.settings.triangle_shape == "ragged":
        return
    now, before = cube.values[:, rows, columns + 1], cube.values[:, rows, columns]
    row, column = rows[-1], columns[-1] + 1  # the youngest
    if (now < _COLLAPSED * before).all() and now.any():
        doubt = "is below half the one before in every origin. Check its units, and that it is cumulative."
    elif (now == before).all() and (np.abs(np.diff(cube.values[:, :row, column - 1 : column + 1])) > 0).all():
        doubt = "equals the one before in every origin. If it has not been brought up to date, correct or clear it."
    else:
        return
    reader.warn(f"The latest diagonal of {what}, as in {cube.problem('', row, column).cell}, {doubt}")


def check_shape(cube: Cube, observed: Bools, step: int, wide: bool, cumulative: bool) -> None:
    """Refuse rows that do not end on one diagonal. A list of increments may lack its quiet periods."""
    steps, last = cube.steps, last_columns(observed)
    ends = {
        row: int(steps[row, column])
        for row, column in enumerate(last.tolist())
        if 0 <= column < observed.shape[1] - 1
    }
    short = [row for row, end in ends.items() if end < step]
    if len(short) < 2:
        return
    usual, count = Counter(ends.values()).most_common(1)[0]
    strays = np.argwhere(observed & (steps > usual)).tolist()
    only_the_newest = usual < steps[-1, 0] and count == len(short) > 2 and strays[0][0] > max(short)
    if only_the_newest and (wide or cumulative or observed.sum() == (last + 1).sum()):
        row = strays[0][0]
        message = (
            f"Origin {cube.periods.name(row)} ends a period later than the origins before it, so the rows share no "
            f"latest diagonal. Correct or remove this row. {_RAGGED}"
        )
        raise InputError(cube.problem(message, row, int(last[row])))
    if (wide or cumulative) and usual >= steps[-1, 0] and count >= 2 * len(strays) > 0:
        raise InputError(
            *(
                cube.problem(
                    f"{shown(cube.measure.cells.value(int(cube.entry[:, row, column].max())))} lies beyond "
                    "the latest "
                    "diagonal of the other origins. Remove it, or complete that diagonal. " + _RAGGED,
                    row,
                    column,
                )
                for row, column in strays
            )
        )
    if cumulative and 2 * len(short) > len(ends):
        message = (
            f"Origin {cube.periods.name(short[0])} ends here, short of the latest diagonal, as do "
            f"{len(short) - 1} more. "
            "Each row must run to the same valuation date: "
            "check the origins and ages, and fill the missing cells. " + _RAGGED
        )
        raise InputError(cube.problem(message, short[0], int(last[short[0]])))
