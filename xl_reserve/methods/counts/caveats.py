"""The notes and warnings that the count models share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.triangle import Triangle
from xl_reserve.methods.counts.bootstrap import ENOUGH_FOR_QUANTILES
from xl_reserve.methods.counts.data import CountData
from xl_reserve.methods.counts.ladder import CrossClassified, count_dispersion
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.caveats import Caveats, named

# These thresholds are judgements of what a reviewer would want to be told.
_PAST_TOLERANCE = 0.05  # of all payments to date: the gap between their fitted and actual running totals
_FUTURE_TOLERANCE = 0.15  # of the chain-ladder reserve, which is about a usual standard error
_MATERIAL = 0.005  # of all payments to date: on a book that has nearly run off, a smaller gap does not matter
_LARGE_TAIL = 0.2  # of the reserve
_STILL_GROWING = 0.05  # in the last year of age, as for chain ladder's warning
_LARGE_BIAS = 0.1  # of the best estimate: too much for centring to put right
_MANY_DROPPED = 0.01  # of the resamples: more than lie beyond the 99% quantile
_OVERDISPERSED = 3.0  # times the Poisson variance, which chance does not reach on a triangle of usual size
_LEAST_MEASURED = 0.86  # of the true error; a triangle of seven origins or fewer falls below it


def without_error(result: Result, reason: str) -> Result:
    return replace(result, warnings=(*result.warnings, f"No standard error is given: {reason}"))


def imbalance(data: CountData, paid: CrossClassified, pattern: Floats) -> list[str]:
    """Unrepaired delays reproduce each age's payments exactly, so any gap is the repair's doing."""
    actual, fitted = data.paid.sum(axis=0), (paid.ultimate @ data.observed) * pattern
    gap = np.abs((fitted - actual).cumsum()).max() / actual.sum()
    ladder, implied = ((paid.ultimate @ ~data.observed) @ shares for shares in (paid.pattern, pattern))
    if gap > _PAST_TOLERANCE:
        how = f": it is out by up to {gap:.0%} of all that has been paid"
    elif abs(implied - ladder) > max(_FUTURE_TOLERANCE * abs(ladder), _MATERIAL * actual.sum()):
        how = f" at the later ages: its pattern leaves {implied:,.0f} to pay"
        how += f" where the observed one leaves {ladder:,.0f}"
    else:
        return []
    return [
        f"With these delays the model does not reproduce past payments{how}. "
        "Compare the actual and fitted payments by age, and prefer another method or a longer period."
    ]


def thin_origins(data: CountData, credibility: Floats) -> Iterator[str]:
    if (thin := (credibility < 1) & (data.reported.any(axis=1) | ~data.observed[:, -1])).any():
        yield (
            f"Too little has been paid on {named('origin', data.triangle.origins, thin)} to rely on the claim size "
            "seen there, so it is blended with that of the neighbouring origins (setting count_model_credibility)."
        )


def missing_tail(triangle: Triangle, limit: str) -> Iterator[str]:
    """`limit` says how far the model reaches."""
    last_year = triangle.cumulative[0, -1 - 12 // triangle.step_months :]
    if (growth := float(ratio(last_year[-1], last_year[0], 1.0)) - 1) > _STILL_GROWING:
        yield f"The oldest origin grew by {growth:.0%} in its last year, and this model {limit}. Allow for a tail."


def large_tail(data: CountData, cells: Floats) -> Iterator[str]:
    reserved = cells * data.future
    if (share := float(ratio(reserved[:, data.ages :].sum(), reserved.sum(), 0.0))) > _LARGE_TAIL:
        yield (
            f"{share:.0%} of the reserve falls after the triangle's last age, and rests on the few payments seen "
            "at the longest delays. Set count_model_tail to no to leave it out."
        )


def of_bootstrap(data: CountData, asked: int, drawn: int, kept: int, centring: float) -> Caveats:
    """`asked`, `drawn` and `kept` are numbers of resamples. `centring` brought their mean to the best estimate."""
    notes: list[str] = []
    warnings: list[str] = []
    if drawn < asked:
        notes.append(f"The triangle is large, so the bootstrap refits {drawn:,} times, not {asked:,}.")
    if kept < ENOUGH_FOR_QUANTILES:
        notes.append("With so few resamples, quantiles come from their first three moments.")
    if dropped := drawn - kept:
        (warnings if dropped > _MANY_DROPPED * drawn else notes).append(
            f"{dropped:,} of {drawn:,} resamples gave an absurd refit and were left out, "
            "so the error may be understated."
        )
    if centring > 0 and abs(1 / centring - 1) > _LARGE_BIAS:
        warnings.append(
            f"The bootstrap's mean is {1 / centring - 1:+.0%} from the best estimate before it is centred, "
            "a sign of thin data. Treat the error and quantiles as rough."
        )
    if data.error_measured < _LEAST_MEASURED:
        warnings.append(
            "On a triangle this small the model's variance estimate is biased low: the true error may be "
            f"{1 / data.error_measured - 1:.0%} larger than that shown."
        )
    if (dispersion := count_dispersion(data.reported, data.observed)) > _OVERDISPERSED:
        notes.append(
            f"Reported counts vary {dispersion:.1f} times as much as the Poisson law that the model assumes, "
            "so the error of the IBNR part is likely to be understated."
        )
    return Caveats(notes, warnings)
