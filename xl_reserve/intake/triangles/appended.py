"""Results typed straight after each row's last amount, where they pass for another diagonal."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Bools, last_columns, ratio
from xl_reserve.errors import InputError
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.triangles.cube import Cube, anywhere

_MOST_APPENDED = 3  # figures after a row's amounts, such as a factor, an ultimate and a reserve
_FEWEST_ROWS = 3  # fewer may match a result by chance
# How far the figures lie from a result, as a share of how far they lie from a period of usual development, or of none.
_SURE = 0.02  # only rounding
_LIKELY = 0.4  # as when the ultimates come from another method
# From the usual 1. It was set on simulated books in run-off, whose true diagonals seldom go further.
_WILD_PACE = 2.0
_FRACTION_OF_A_CENT = 1e-4  # more than adding up in floating point leaves
_IF_OBSERVED = "If they were observed, set triangle_shape to ragged."


def cut_results(cube: Cube, step: int, cumulative: bool, what: str, reader: Reader) -> int:
    """Leave out the last diagonals if they are results, and ask if they may be. Gives the last step that is left.

    The cube's values have been added up already; `cumulative` is how they were given.
    """
    steps, settings = cube.steps, reader.settings
    newest = int(steps[-1, 0])
    if not newest < step < steps[-1, -1] or settings.triangle_shape == "ragged" or settings.valuation_date:
        return step
    for latest in range(max(newest, step - _MOST_APPENDED), step):
        after = cube.given & (steps > latest)
        result, distance, pace = _nearest_result(cube, latest, after, cumulative)
        if distance < _SURE:
            reader.warn(
                f"After {what}, cells {_places(cube, after)} hold each origin's {result}, and were left out. "
                + _IF_OBSERVED
            )
            cube.values = np.where(steps > latest, np.nan, cube.values)
            return latest
        if distance < _LIKELY and not (settings.triangle_shape == "upper" and latest >= cube.upper_step):
            message = (
                f"After {what}, cells {_places(cube, after)} look more like each origin's {result} than like "
                f"another diagonal. {_if_results(cube, latest)} {_IF_OBSERVED}"
            )
            raise InputError(cube.problem(message, *np.argwhere(after)[0]))
    if settings.triangle_shape == "auto" and (doubt := _doubt(cube, step, pace)):
        latest, reason = doubt
        cells = _places(cube, cube.given & (steps > latest) & (steps <= step))
        reader.warn(
            f"Among {what}, cells {cells} were read as a diagonal, though {reason}. "
            f"{_if_results(cube, latest)} {_IF_OBSERVED}"
        )
    return step


def _doubt(cube: Cube, step: int, pace: float) -> tuple[int, str] | None:
    """The last diagonal that is surely observed, and why the rest may not be. `pace` is that of the very last."""
    unrounded = anywhere(np.abs(cube.values - cube.values.round(2)) > _FRACTION_OF_A_CENT)
    first = int(cube.steps[unrounded].min(initial=step + 1))
    if cube.steps[-1, 0] < first <= step:
        return first - 1, "only they have fractions of a cent, as projections do"
    if step == cube.upper_step + 1:
        return step - 1, "no origin begins in its period"
    if abs(pace - 1) > _WILD_PACE:
        return step - 1, f"they move {pace:.1f} times as far as the diagonals before them imply"
    return None


def _nearest_result(cube: Cube, latest: int, after: Bools, cumulative: bool) -> tuple[str, float, float]:
    """What each row's first figure `after` a diagonal is most like, by a chain ladder on the amounts up to it.

    Also its distance from that, and its pace: the movement to those figures over a period's usual development.
    """
    past = np.where(cube.steps <= latest, cube.values, np.nan)
    paired = ~np.isnan(np.diff(past))
    sums = [np.where(paired, each, 0.0).sum(axis=1) for each in (past[..., 1:], past[..., :-1])]
    growth = np.insert(ratio(sums[0], sums[1], 1.0), 0, 1.0, axis=1).cumprod(axis=1)  # (segments, ages)
    rows = np.flatnonzero(after.any(axis=1) & anywhere(~np.isnan(past)).any(axis=1))
    last, first = last_columns(cube.steps[rows] <= latest), after[rows].argmax(axis=1)
    amount = past[:, rows, last]
    if np.count_nonzero(anywhere(np.abs(amount) > 0)) < _FEWEST_ROWS:
        return "", np.inf, 1.0
    before = 0.0 if cumulative else amount
    figure, to_ultimate = cube.values[:, rows, first] - before, ratio(growth[:, -1:], growth[:, last])
    results = {
        "ultimate": amount * to_ultimate,
        "reserve": amount * (to_ultimate - 1),
        "factor to ultimate": to_ultimate,
        "total": np.nansum(past[:, rows], axis=2) if cumulative else amount,
    }
    near = {name: np.nansum(np.abs(figure - each)) for name, each in results.items()}
    developed = amount * ratio(growth[:, first], growth[:, last])
    far = min(np.nansum(np.abs(figure + before - each)) for each in (developed, amount))
    name = min(near, key=near.__getitem__)
    pace = float(ratio(np.nansum(figure + before - amount), np.nansum(developed - amount), 1.0))
    return name, near[name] / far if far else np.inf, pace


def _places(cube: Cube, cells: Bools) -> str:
    return listed((cube.problem("", row, column).cell for row, column in np.argwhere(cells)), 12)


def _if_results(cube: Cube, latest: int) -> str:
    remedy = "set triangle_shape to upper" if latest == cube.upper_step else "clear them"
    return f"If they are projections, ultimates, reserves or totals, {remedy}."
