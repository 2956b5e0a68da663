"""One segment's triangles taken together."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import last_columns
from xl_reserve.data.source import TRIANGLE_TITLES
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import Problem
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.reader import listed
from xl_reserve.intake.triangles.related import BOOKED, RELATED
from xl_reserve.intake.units import OTHER_UNITS
from xl_reserve.settings import Settings

TRIANGLES = (
    "paid",
    "incurred",
    "new_claims",
    "decreases",
    "case_reserve",
    "reported_counts",
    "payment_counts",
    "closed_counts",
    "open_counts",
    *RELATED,
)
_NEARLY_ALL = 0.8


def complete(draft: Draft, increments: bool, settings: Settings) -> None:
    """Derive the incurred amounts where their parts are given, and check that the triangles agree."""
    triangles = draft.triangles
    main = next((triangles[name] for name in TRIANGLES[:3] if name in triangles), None)
    if main is None:
        draft.problems = draft.problems or [Problem("The triangle holds no amounts. Fill it in.")]
        return
    for name, other in triangles.items():
        if other is main:
            continue
        if other.start is None and other.origins[0] == "1" and other.shape == main.shape:  # it has no labels
            other = triangles[name] = main.with_values(other.cumulative)
        if name not in ("case_reserve", BOOKED) and _extent(other) != _extent(main):
            title = TRIANGLE_TITLES[name]
            draft.warn(
                f"The triangle {title!r} does not start and end with the same origin, age "
                "and diagonal as the main one."
            )
    _question_sizes(draft)
    if "incurred" not in triangles and {"paid", "case_reserve"} <= triangles.keys():
        _fit_case_reserves(draft, increments, settings)
    for name in [name for name in triangles if name.startswith(("ceded", "salvage"))]:
        if triangles[name].latest.sum() < 0:
            triangles[name] = triangles[name].with_values(-triangles[name].cumulative)
            draft.note(
                f"The triangle {TRIANGLE_TITLES[name]!r} is negative, and was read as amounts recovered."
            )
    for whole, part, sign in (("paid", "case_reserve", 1), ("new_claims", "decreases", -1)):
        if "incurred" not in triangles and whole in triangles and part in triangles:
            one, other = triangles[whole], triangles[part]
            if one.shape == other.shape and one.origins == other.origins and one.ages == other.ages:
                triangles["incurred"] = one.with_values(one.cumulative + sign * other.cumulative)
                draft.note(
                    f"Incurred is {whole.replace('_', ' ')} {'plus' if sign > 0 else 'less'} "
                    f"{part.replace('_', ' ')}."
                )
    triangles.pop("case_reserve", None)
    if not triangles.keys() & {"paid", "incurred"}:
        triangles["paid"] = main
        draft.note("The new claims were given without their decreases, and are projected as paid amounts.")


def _extent(triangle: Triangle) -> tuple[str, int, int, int]:
    return triangle.origins[0], triangle.ages[0], triangle.step_months, triangle.valuation_step


def _question_sizes(draft: Draft) -> None:
    """Warn of a triangle that is too small or too large for the paid one."""
    for name in ("incurred", "case_reserve"):
        if not {"paid", name} <= draft.triangles.keys():
            continue
        peaks = {each: np.nanmax(np.abs(draft.triangles[each].cumulative)) for each in ("paid", name)}
        if all(peaks.values()):
            ratio = peaks[name] / peaks["paid"]
            if not 1 / OTHER_UNITS < ratio < OTHER_UNITS:
                draft.warn(
                    f"The largest {name.replace('_', ' ')} amount is {peaks[name]:,.2f}, and the largest paid amount "
                    f"{peaks['paid']:,.2f}. If they are in different units, put them in the same."
                )
            elif name == "incurred" and _mostly_below(draft.triangles[name], draft.triangles["paid"]):
                draft.warn(
                    "The incurred amounts are below the paid ones in nearly every cell. Check that the two "
                    "triangles are not swapped, that neither holds counts, and that incurred includes payments."
                )


def _mostly_below(one: Triangle, other: Triangle) -> bool:
    if one.origins != other.origins or one.shape != other.shape:
        return False
    return bool((one.cumulative < other.cumulative).sum() > _NEARLY_ALL * other.observed.sum())


def _fit_case_reserves(draft: Draft, increments: bool, settings: Settings) -> None:
    """Put the case reserves on the cells of the paid triangle.

    Among `increments`, a period with neither payment nor reserve was quiet, so the reserve stands. After an
    origin's last reserve a blank is nil, unless the whole latest diagonal is blank.
    """
    paid, given = draft.triangles["paid"], draft.triangles.pop("case_reserve")
    cells = {
        (origin, age): value
        for origin, row in zip(given.origins, given.cumulative.tolist(), strict=True)
        for age, value in zip(given.ages, row, strict=True)
    }
    reserves = np.array([[cells.get((origin, age), np.nan) for age in paid.ages] for origin in paid.origins])
    for column in range(paid.shape[1]) if increments else ():
        quiet = np.isnan(reserves[:, column]) & (paid.incremental[:, column] == 0)
        reserves[quiet, column] = reserves[quiet, column - 1] if column else 0.0
        if quiet.any():
            draft.note(
                "Where a period has neither a payment nor a case reserve, the reserve before it stands."
            )
    blank = paid.observed & (np.arange(paid.shape[1]) > last_columns(~np.isnan(reserves))[:, None])
    places = listed(
        f"{paid.origins[row]} at {paid.ages[column]} months" for row, column in np.argwhere(blank)
    )
    if np.isnan(reserves[paid.calendar_steps == paid.valuation_step]).all():
        message = (
            f"There are no incurred amounts, as the case reserve is blank for origin {places}. Fill it in."
        )
        if settings.basis == "incurred":
            draft.problems.append(Problem(message))
        draft.warn(message)
        return
    if places:
        draft.warn(
            f"The case reserve is blank for origin {places}, and was taken to be nil. If not, fill it in."
        )
    draft.triangles["case_reserve"] = paid.with_values(np.where(blank, 0.0, reserves))
