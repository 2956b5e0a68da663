"""The trend in claim amounts that a price index and the mix of claims do not explain.

Most payments are small and early, and most of a reserve is large and late. So the trend is measured precisely
on all payments, and then corrected by what the large, late ones say.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Floats, Ints, ratio
from xl_reserve.data.claims import Claims
from xl_reserve.data.panel import Panel
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.claims.covariates import Factor, by_axis
from xl_reserve.methods.claims.regression import Groups, fit_regression, standard_errors
from xl_reserve.methods.claims.terms import (
    COARSE,
    FINE,
    VAGUE,
    Term,
    categories,
    line,
    steps,
    term,
    time_bands,
    yearly_walk,
)
from xl_reserve.methods.glm import NORMAL, not_converged
from xl_reserve.methods.inflation import Inflation, period_middles

_USUAL_RATE, _RATE_SD = 0.02, 0.05  # the prior of the yearly trend: central banks' target, give or take
_WANDER_SD = 0.015  # the prior deviation of one year's inflation from the trend
_MAJOR_SD, _MINOR_SD = 0.5, 0.3  # prior deviations of the other effects on a log amount
# The prior deviation of the gap between the reserve's trend and the typical one: this much in any book, and
# this share of the typical trend's distance from the usual rate, since an odd trend seldom touches all claims.
_GAP_SD, _GAP_SHARE = 0.005, 0.4
_FEWEST_SETTLED = 30
# Operational time is banded so that a tenth of the claims still open settle in each band, down to the last 1%.
_STAGE_WIDTH, _LAST_STAGE = 0.1, 0.01
_STEEPEST_FALL = -0.15  # a year; a steeper estimate is a change in the claims, not in prices
_PLAUSIBLE_RATES = -0.04, 0.12  # a year; an estimate outside them gets a warning


@dataclass(frozen=True, eq=False)
class TrendSample:
    """Positive amounts, and what makes two of them alike apart from their claims' covariates."""

    claim: Ints
    age: Ints
    amount: Floats
    codes: dict[str, Ints]
    terms: list[Term]

    @classmethod
    def of_movements(cls, panel: Panel, amounts: Floats) -> TrendSample:
        """The positive cells of `amounts`, which is (claims, ages). Like is set beside like by time since report,
        reporting delay, whether the claim then closes, and whether it is the claim's first."""
        claim, age = np.nonzero(amounts > 0)
        delay = panel.report_age[claim]
        codes = {
            "duration": time_bands(int((age - delay).max()), FINE)[age - delay],
            "delay": time_bands(int(delay.max()), COARSE)[delay],
            "first": 1 * (np.diff(claim, prepend=-1) != 0),
            "closes": np.zeros_like(age) if panel.close_age is None else 1 * (panel.close_age[claim] == age),
        }
        duration, two = steps(codes["duration"].max() + 1), categories(2)
        terms = [
            term(_MAJOR_SD, duration=duration),
            term(_MAJOR_SD, first=two),
            term(_MAJOR_SD, closes=two),
            term(_MINOR_SD, duration=duration, closes=two),
            term(_MINOR_SD, duration=duration, first=two),
            term(_MINOR_SD, first=two, closes=two),
            term(_MINOR_SD, delay=steps(codes["delay"].max() + 1)),
        ]
        return cls(claim, age, amounts[claim, age], codes, terms)

    @classmethod
    def of_settlements(cls, claims: Claims, panel: Panel, ultimate_counts: Floats) -> TrendSample:
        """Settled claims' totals; or payments, if few have settled.

        Like is set beside like by operational time, the share of its origin's claims that had settled before it
        (Taylor and McGuire, 2004). So a change in the speed of settlement does not pass for inflation.
        A claim is dated at the usual age of payment for its stage. Its own would not do: when it
        is paid says something of its size, and that would pass for inflation.
        """
        claim = np.flatnonzero(~panel.is_open & (claims.paid > 0) & (panel.paid > 0).any(axis=1))
        if claims.close is None or len(claim) < _FEWEST_SETTLED:
            return cls.of_movements(panel, panel.paid)
        order = np.lexsort((claims.paid, claims.close, panel.origin))  # open claims come last
        rank = np.empty(len(order))
        rank[order] = np.arange(len(order)) - np.searchsorted(panel.origin[order], panel.origin[order]) + 0.5
        unsettled = 1 - rank[claim] / ultimate_counts[panel.origin[claim]].clip(min=1.0)
        stage = (-np.log(unsettled.clip(min=_LAST_STAGE)) / _STAGE_WIDTH).astype(np.int64)
        paid = panel.paid[claim].clip(min=0)
        own_age = paid @ np.arange(paid.shape[1]) / paid.sum(axis=1)
        curve = np.vander(np.sqrt(stage), 3)  # smooth, since a late stage has few claims
        stage_age = curve @ np.linalg.lstsq(curve, own_age)[0]
        age = np.rint(stage_age).astype(np.int64).clip(0, panel.age[claim])
        terms = [term(_STAGE_WIDTH, stage=steps(stage.max() + 1))]
        return cls(claim, age, claims.paid[claim], {"stage": stage}, terms)


@dataclass(frozen=True, eq=False)
class ClaimsTrend:
    inflation: Inflation  # what was given, with the trend added
    log_errors: Floats  # of each past period's log price level against the first
    mix: Floats  # the factor that each claim's covariates put on its amounts
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def claims_trend(
    portfolio: Portfolio, sample: TrendSample, factors: Sequence[Factor], given: Inflation
) -> ClaimsTrend:
    """The sample's amounts Y, deflated by `given`, are fitted by penalised least squares as

        log Y = r t + w(t) + the sample's own terms + effects of the covariates

    for calendar time t, with r the typical trend and w a random walk. `reserve_weighted_gap` then corrects r.
    """
    panel, triangle = portfolio.panel, portfolio.triangle
    periods, per_year = triangle.shape[1], 12 // triangle.step_months
    years, calendar = period_middles(-periods, periods, per_year), panel.origin[sample.claim] + sample.age
    covariates = by_axis(factors)
    codes = {**sample.codes, "calendar": calendar}
    codes |= {axis: factor.codes[sample.claim] for axis, factor in covariates.items()}
    terms = [term(VAGUE), *sample.terms]
    terms += [term(_MAJOR_SD, **{axis: categories(len(each.levels))}) for axis, each in covariates.items()]
    usual = 0.0 if given.has_index or given.rate_is_set else _USUAL_RATE
    logs = np.log(sample.amount) - (given.log_level(years) + usual * years)[calendar]
    if not given.rate_is_set:
        walk = yearly_walk(periods, per_year)
        terms += [term(_RATE_SD, calendar=line(years)).fixed(), term(_WANDER_SD, calendar=walk)]
    groups = Groups.by(*codes.values())
    glm = fit_regression(NORMAL, terms, groups.codes(codes), groups.sums(logs - logs.mean()))
    effects = {each.axes: effect for each, effect in zip(glm.terms, glm.effects, strict=True)}
    mix = np.exp(sum((effects[axis,][each.codes] for axis, each in covariates.items()), np.zeros(len(panel))))
    if given.rate_is_set:
        return ClaimsTrend(given, np.zeros(periods), mix)

    timed = [k for k, each in enumerate(glm.terms) if each.axes == ("calendar",)]
    design, columns = np.hstack([glm.terms[k].basis for k in timed]), np.r_[*(glm.slices[k] for k in timed)]
    coefficients, covariance = glm.fit.coefficients[columns], glm.fit.covariance[np.ix_(columns, columns)]
    path, excess = design @ coefficients, float(coefficients[0])
    if usual + excess < _STEEPEST_FALL:
        warning = (
            "Amounts shrink too fast over time for prices to be the cause, so no trend was estimated. Check the "
            "latest periods, and set inflation."
        )
        return ClaimsTrend(given, np.zeros(periods), mix, warnings=(warning,))
    real, expected = np.exp(logs - path[calendar]), np.exp(glm.fitted[groups.member] - path[calendar])
    strata = Groups.by(*sample.codes.values()).member
    gap, gap_variance = reserve_weighted_gap(
        real, expected, years[calendar], sample.age / per_year, strata, sample.claim, excess
    )
    rate, se = usual + excess + gap, math.sqrt(covariance[0, 0] + gap_variance)
    inflation = given.with_trend(years, path + (usual + gap) * years, rate, se)
    log_errors = standard_errors(design - design[0], covariance)
    return ClaimsTrend(inflation, log_errors, mix, _notes(inflation, gap), _warnings(rate, glm.fit.converged))


def reserve_weighted_gap(
    real: Floats, expected: Floats, years: Floats, age: Floats, strata: Ints, claim: Ints, excess: float
) -> tuple[float, float]:
    """What to add to a trend measured on typical payments to suit the reserve, and the variance of that.

    Each argument but the last has an entry for each payment. `real` is its amount Y deflated at the typical trend,
    `expected` is proportional to its mean m within its stratum, and `excess` is that trend less the usual rate.
    A payment made at age a years was in the reserve at a year ends, so it gets weight w = a + 1/4, which leaves
    some for the first period. With x the time about its stratum's mean, the trend left in the money is

        δ = Σ w x (Y - m) / Σ w m x²

    Its variance v takes claims as the independent units, so one huge claim cannot pass for a trend.
    The gap is Z δ, at the credibility Z = τ² / (τ² + v), where τ is its prior deviation.
    """
    weight = age + 0.25
    level = ratio(np.bincount(strata, weight * real), np.bincount(strata, weight * expected))
    mean = expected * level[strata]
    mass = weight * mean
    time = years - ratio(np.bincount(strata, mass * years), np.bincount(strata, mass))[strata]
    prior, spread = _GAP_SD**2 + (_GAP_SHARE * excess) ** 2, float(mass @ time**2)
    if spread <= 1e-9 * mass.sum():
        return 0.0, prior
    by_claim = np.bincount(claim, weight * time * (real - mean)) / spread
    credibility = prior / (prior + float(by_claim @ by_claim))
    return credibility * float(by_claim.sum()), (1 - credibility) * prior


def _notes(inflation: Inflation, gap: float) -> tuple[str, ...]:
    if abs(gap) < _GAP_SD:
        return ()
    typical = (1 + inflation.annual_rate) * math.exp(-gap) - 1
    note = f"The typical payment has grown by {typical:.1%} a year. The rate used leans to large, late ones."
    return (note,)


def _warnings(rate: float, converged: bool) -> tuple[str, ...]:
    warnings = [] if converged else [not_converged("the trend")]
    if not _PLAUSIBLE_RATES[0] < (trend := math.expm1(rate)) < _PLAUSIBLE_RATES[1]:
        warnings.append(
            f"Claim amounts have changed by {trend:+.1%} a year, and that trend is carried on as it fades. "
            "If it is not inflation, give a price index or set inflation."
        )
    return tuple(warnings)
