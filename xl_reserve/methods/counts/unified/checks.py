"""What the unified model needs of its input, and what it warns of."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.counts.data import increments
from xl_reserve.methods.counts.unified.new_claims import ClaimEntries, CountedClaims
from xl_reserve.methods.glm import not_converged
from xl_reserve.methods.triangles.caveats import named

_MISMATCH = 0.005  # of the largest amount: more than rounding in typed triangles explains
_LARGE_GAP = 0.25  # of the claims expected to have an amount: a judgement of what would move the reserve
_BEYOND_NOISE = 4.0  # Poisson deviations, which chance does not reach even among a hundred origins
AS_PRINTED = (
    "These are Dal Moro's formulas as printed. They cost a late claim at only the remaining movements of an "
    "average claim, which usually understates IBNYR, and leave the process error out of IBNER."
)


def given_new_claims(portfolio: Portfolio) -> Floats:
    new, decreases = increments(portfolio, "new_claims"), increments(portfolio, "decreases")
    triangle, total = portfolio.triangle, increments(portfolio, portfolio.basis)
    if decreases[:, 0].any():
        raise CannotFit(
            "The triangle of decreases has an amount at the first age, when no claim is yet known. "
            "Start it with a column of zeros."
        )
    gap = np.abs(new - decreases - total)
    if gap.max() > _MISMATCH * np.abs(total).max():
        row, column = np.unravel_index(gap.argmax(), gap.shape)
        raise CannotFit(
            f"New claims less decreases is {(new - decreases)[row, column]:,.6g} for origin {triangle.origins[row]} "
            f"at {triangle.ages[column]} months, but the {portfolio.basis} amount moves by {total[row, column]:,.6g}. "
            "Check the basis, and that a fall in known claims is entered as a positive decrease."
        )
    return new


def full_exposure(portfolio: Portfolio) -> Floats:
    """For whole origin periods, as the history's later ages are."""
    triangle = portfolio.triangle
    exposure = portfolio.premium if portfolio.exposure is None else portfolio.exposure
    if exposure is None:
        raise CannotFit(
            "Schnieper's model needs exposure or premium for each origin. Give it with --exposure."
        )
    if (unusable := ~(exposure >= 0) | ((exposure == 0) & (triangle.latest != 0))).any():
        raise CannotFit(
            f"There is no exposure above zero for {named('origin', triangle.origins, unusable)}. Add it."
        )
    return np.asarray(exposure / triangle.earned)


def without_amounts(portfolio: Portfolio) -> Iterator[str]:
    triangle, reported = portfolio.triangle, portfolio.triangles["reported_counts"].latest
    if (idle := (triangle.latest == 0) & (reported > 0) & ~triangle.observed[:, -1]).any():
        yield (
            f"The reported claims of {named('origin', triangle.origins, idle)} have no amount yet, so this form "
            "gives them no IBNER. Set unified_form to auto, which reserves for them."
        )


def of_counted_claims(portfolio: Portfolio, entries: ClaimEntries, counted: CountedClaims) -> Iterator[str]:
    """The forecast takes every origin's claims to get their first amounts at the same pace."""
    triangle = portfolio.triangle
    claims = portfolio.triangles["reported_counts"].latest + counted.to_come
    expected = claims * (triangle.observed @ counted.frequency)
    gap = np.abs(entries.cells(None, triangle.shape).sum(axis=1) - expected)
    if (odd := gap > np.maximum(_LARGE_GAP * expected, _BEYOND_NOISE * np.sqrt(expected + 1))).any():
        yield (
            f"The share of claims that have an amount is far from the usual in {named('origin', triangle.origins, odd)}"
            ". Settlement speed or nil claims may have changed, or the listing may leave out open claims."
        )
    if not counted.trend.converged:
        yield not_converged("the trend in first amounts")
