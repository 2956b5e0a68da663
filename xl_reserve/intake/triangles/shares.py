"""Triangles of loss ratios, as reinsurers publish them, turned into amounts."""

from __future__ import annotations

import numpy as np

from xl_reserve.errors import Problem
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.reader import listed

_HIGHEST_USUAL_RATIO = 5  # a triangle whose typical latest figure is above 500% is in percentage points
_HIGHEST_PERCENTAGE = 100 * _HIGHEST_USUAL_RATIO
_LOWEST_USUAL_RATIO = 0.05  # an origin or two may have lower losses than this, but hardly all of them
_ROUNDING = 0.005  # of a loss ratio typed in whole percentage points


def question_small_amounts(draft: Draft) -> None:
    """Warn of figures that could be loss ratios, and are too small beside their premium to be money."""
    premium = draft.volumes.get("premium", {})
    for name in sorted({"paid", "incurred"} & draft.triangles.keys() - draft.shares) if premium else ():
        triangle = draft.triangles[name]
        pairs = zip(triangle.origins, np.abs(triangle.latest), strict=True)
        small = [
            amount < min(_HIGHEST_PERCENTAGE, _LOWEST_USUAL_RATIO * premium[origin])
            for origin, amount in pairs
            if amount > 0 and premium.get(origin, 0) > 0
        ]
        if small and all(small):
            draft.warn(
                f"The {name} figures are all below {_LOWEST_USUAL_RATIO:.0%} of premium, and were read as money. "
                "If they are loss ratios, set shares_of_premium to yes; if not, to no."
            )


def drop_ratios_to_date(draft: Draft) -> None:
    """Loss ratios that are only the latest amounts over premium are no expectation of the ultimates."""
    ratios, premium = draft.volumes.get("loss_ratio", {}), draft.volumes.get("premium", {})
    for name in sorted({"paid", "incurred"} & draft.triangles.keys()) if len(ratios) > 2 else ():
        triangle = draft.triangles[name]
        given, volumes = (
            np.array([each.get(o, np.nan) for o in triangle.origins]) for each in (ratios, premium)
        )
        if (np.abs(given * volumes - triangle.latest) <= _ROUNDING * volumes).all():
            del draft.volumes["loss_ratio"]
            draft.note(
                f"The loss ratios are the {name} amounts to date over premium, so were not used as priors."
            )
            return


def multiply_by_premium(draft: Draft) -> None:
    premium = draft.volumes.get("premium", {})
    for name in sorted(draft.shares & draft.triangles.keys()):
        triangle, what = draft.triangles[name], f"The {name.replace('_', ' ')} triangle"
        if not premium:
            draft.warn(
                f"{what} holds loss ratios and there is no premium, so its reserves are sums of ratios, not money. "
                "Add a column headed Premium beside it, or set tables to premium=RANGE."
            )
            continue
        volumes = np.array([premium.get(origin, np.nan) for origin in triangle.origins])
        if (lacking := np.isnan(volumes) & (triangle.latest_column >= 0)).any():
            origins = listed(np.array(triangle.origins)[lacking])
            draft.problems.append(
                Problem(f"{what} holds loss ratios, but origin {origins} has no premium. Enter it.")
            )
            continue
        points = np.median(np.abs(triangle.latest[triangle.latest != 0])) > _HIGHEST_USUAL_RATIO
        draft.triangles[name] = triangle.with_values(
            triangle.cumulative * volumes[:, None] / (100 if points else 1)
        )
        draft.note(
            f"{what} holds loss ratios{' in percentage points' if points else ''}, which were multiplied by each "
            "origin's premium. If it holds amounts, set shares_of_premium to no."
        )
