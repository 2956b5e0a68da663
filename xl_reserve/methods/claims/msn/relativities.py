"""Case reserves and covariates, which the papers leave out, as a multiplier on each open claim's reserve.

The pattern knows only a claim's payments and dates. What else was known of the claims open at earlier dates
is set against what they went on to pay, and the claims open today are corrected likewise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.methods.claims.covariates import Factor
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.selection import CheckedFit
from xl_reserve.methods.glm import POISSON, DenseDesign, GlmFit, Sums, penalised_fit

# Each coefficient's normal prior, as its mean and deviation. They are weak, and matter only in small books.
_CASE_RESERVE_PRIOR = (0.5, 0.3)  # midway between ignoring the case reserve (0) and following it (1)
_NO_CASE_RESERVE_PRIOR = (0.0, 1.0)
_SIZE_PRIOR = (0.0, 0.1)
_COVARIATE_PRIOR = (0.0, 0.15)
_CONSTANT_PRIOR = (0.0, 10.0)  # flat: the level is the balance check's to set
_CASE_RESERVE_FLOOR = 0.1  # of the pattern's reserve, added to each case reserve so that its log exists
_SMALL_RESERVE = 0.05  # of the mean reserve: smaller ones count as one size
_NO_RESERVE = 1e-6  # of the mean reserve: the pattern then expects nothing that could be scaled
# At a date when claims with a case reserve held less of the pattern's reserve, the listing did not record them.
_RECORDED_SHARE = 0.25
# One huge claim that its case reserve foretold can make the rest look certain. A tenth of the variance is kept.
_LEAST_SPREAD = 0.1**0.5
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Relativities:
    multipliers: Floats  # of each claim's reserve, and last the balancing factor alone, for the unreported
    is_fitted: bool = False
    terms: Sequence[tuple[str, float, float]] = ()  # each one's name, coefficient and error
    uses_case_reserves: bool = False
    converged: bool = True
    spread: float = 1.0  # the share of its deviation from its mean that a reported claim keeps


def fit_relativities(
    fit: CheckedFit, reserves: Floats, case_reserves: Floats | None, factors: Sequence[Factor]
) -> Relativities:
    """A quasi-Poisson regression of actual on expected payments, over the claims open at each earlier date.

        E[paid since the date] = expected × exp(a + b log(R / M + 0.1) + c [R = 0] + d log M + other factors)

    M is the pattern's reserve for the claim at that date, `expected` the part of it due by the valuation
    date, and R the case reserve then. The other factors are the covariates, and whether anything had been paid.
    So the corrected reserve is about R^b M^(1 - b). The constant a is reset
    so that the past total is unchanged: the level is `balance.adjustment`, for unreported claims too.
    `reserves` holds M today, and `case_reserves` is (claims, ages).
    """
    level, dates, common = fit.balance.adjustment, fit.balance.dates, fit.model.common
    recorded = [each for each in dates if _is_recorded(case_reserves, each.book, each.values.to_settlement)]
    if recorded and _is_recorded(case_reserves, common.histories, reserves):
        dates = recorded
    else:
        case_reserves = None
    expected = np.concatenate([each.values.reported for each in dates])
    used = expected > _NO_RESERVE * np.abs(expected).sum() / max(len(expected), 1)
    expected, paid = expected[used], np.concatenate([each.paid for each in dates])[used]
    if paid.sum() <= 0:
        return Relativities(np.full(len(reserves) + 1, level), is_fitted=True)
    claim, unit = np.concatenate([each.book.claim for each in dates])[used], float(expected.mean())

    def terms(book: Histories, reserves: Floats) -> list[tuple[str, tuple[float, float], Floats]]:
        """Each one's name, its prior, and its value for each claim. M is taken in today's money."""
        mean = unit * common.prices.levels[book.latest]
        made = [
            ("Constant", _CONSTANT_PRIOR, np.ones(len(book))),
            ("Log of the pattern's reserve", _SIZE_PRIOR, np.log((reserves / mean).clip(min=_SMALL_RESERVE))),
            ("Nothing paid yet", _COVARIATE_PRIOR, 1.0 * (book.count == 0)),
        ]
        if case_reserves is not None:
            held = case_reserves[book.claim, book.age].clip(min=0)
            against = np.log(held / reserves.clip(min=_NO_RESERVE * mean) + _CASE_RESERVE_FLOOR)
            made.append(("Log of the case reserve over the pattern's", _CASE_RESERVE_PRIOR, against))
            made.append(("No case reserve", _NO_CASE_RESERVE_PRIOR, 1.0 * (held == 0)))
        return made + [
            (f"{factor.name}: {name}", _COVARIATE_PRIOR, 1.0 * (factor.codes[book.claim] == code))
            for factor in factors
            for code, name in enumerate(factor.levels)
        ]

    names, priors, today = zip(*terms(common.histories, reserves), strict=True)
    by_date = (terms(each.book, each.values.to_settlement) for each in dates)
    past = np.hstack([[values for _, _, values in each] for each in by_date]).T[used]
    centre = np.append(0.0, np.average(past[:, 1:], axis=0, weights=expected))
    (means, deviations), design = np.array(priors).T, past - centre
    data = DenseDesign(design), Sums(np.ones(len(paid)), paid / unit)
    offset, fitted = np.log(expected / unit) + design @ means, expected
    glm = GlmFit(np.zeros(len(means)), np.eye(len(means)))
    for _ in range(2):
        # A claim is a row of each date at which it was open, so its misses are added before they are squared.
        misses = np.bincount(claim, paid - fitted)
        start = replace(glm, dispersion=max(float(misses @ misses / fitted.sum()) / unit, _NO_RESERVE))
        glm = penalised_fit(
            POISSON, *data, start, offset=offset, precision=deviations**-2.0, tolerance=_TOLERANCE
        )
        fitted = unit * np.exp(offset + design @ glm.coefficients)
    coefficients = means + glm.coefficients
    own = np.exp((np.transpose(today) - centre) @ coefficients) * expected.sum() / fitted.sum()
    rows = list(zip(names, coefficients, np.sqrt(np.diag(glm.covariance)), strict=True))
    multipliers = level * np.append(np.where(reserves > 0, own, 1.0), 1.0)
    spread = remaining_spread(paid, expected, fitted)
    return Relativities(multipliers, True, rows[1:], case_reserves is not None, glm.converged, spread)


def remaining_spread(paid: Floats, before: Floats, after: Floats) -> float:
    """The share g of a claim's coefficient of variation that is left once its relativity is known.

    The pattern's variance includes the differences between claims that the relativities m go on to explain, since
    Var(Y) = Var(E[Y | m]) + E[Var(Y | m)]. A claim simulated as m Y would count them twice. It is simulated as

        m (E[Y] + g (Y - E[Y]))

    which keeps its mean and, as for a conditional normal, narrows the rest. g is the relative error of the past
    forecasts f `after` the relativities, over that `before`. Each is sqrt(sum of (paid - f)² / sum of f²), with f
    scaled to the total paid.
    """
    forecasts = (each * paid.sum() / each.sum() for each in (after, before))
    left, whole = (np.linalg.norm(paid - each) / np.linalg.norm(each) for each in forecasts)
    return max(float(left / whole), _LEAST_SPREAD) if left < whole else 1.0


def _is_recorded(case_reserves: Floats | None, book: Histories, reserves: Floats) -> bool:
    if case_reserves is None:
        return False
    held = np.abs(reserves) @ (case_reserves[book.claim, book.age] > 0)
    return bool(ratio(held, np.abs(reserves).sum(), 0.0) >= _RECORDED_SHARE)
