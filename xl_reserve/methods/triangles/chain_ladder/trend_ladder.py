"""Chain ladder for a pattern that is speeding up or slowing down.

As in Meyers' changing settlement rate model (CAS Monograph 1, 2015), every log factor changes by one
percentage a year (gamma). Factors are brought to the coming diagonal and then held, not extrapolated.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import reserve_lognormal
from xl_reserve.methods.triangles.caveats import chain_ladder_caveats, require_development
from xl_reserve.methods.triangles.chain_ladder.projection import (
    ChainLadderProjection,
    expected_cash_flows,
    horizon_errors,
)
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern, select_pattern
from xl_reserve.settings import Settings
from xl_reserve.tables import Chart, Column, Table

_PRIOR_SD = 0.04  # of gamma; a triangle alone measures it poorly
_STEEPEST = 0.5  # over twelve of those; it takes a sigma that is near zero by chance
_FEWEST_RATIOS = 3  # two would lie on any trend


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle, share = portfolio.triangle, portfolio.share_reserved
    pattern = select_pattern(portfolio, settings)
    require_development(pattern, triangle.latest)
    years = (triangle.calendar_steps[:, 1:] - triangle.valuation_step - 1) * triangle.step_months / 12
    drift, drift_se = _drift(pattern, years)
    if abs(drift) > _STEEPEST:
        raise CannotFit(
            f"The link ratios are too erratic for a trend, which comes out at over {_STEEPEST:.0%} a year."
        )
    volume = np.abs(pattern.links.before * pattern.weights)
    lag = np.where(pattern.given, 0.0, -ratio((volume * years).sum(axis=0), volume.sum(axis=0), 0.0))

    def projected(gamma: float) -> ChainLadderProjection:
        selected = pattern.steps.factors
        factors = np.where(selected > 0, np.abs(selected) ** np.exp(gamma * np.r_[lag, 0.0]), selected)
        return ChainLadderProjection.of(
            triangle.latest, triangle.latest_column, replace(pattern.steps, factors=factors)
        )

    projection = projected(drift)
    flows, higher, lower = (
        expected_cash_flows(projected(drift + shift), triangle, pattern.tail.timing, share)
        for shift in (0.0, drift_se, -drift_se)
    )
    moved = (higher - lower) / 2
    covariance = projection.covariance(share) + np.outer(moved.sum(axis=1), moved.sum(axis=1))
    horizon = horizon_errors(projection, triangle, pattern.tail.timing, share, flows.shape[1])
    (caveats,) = chain_ladder_caveats(portfolio, [pattern], projection, flows.sum(axis=1))
    note = (
        f"Log development factors {'rise' if drift > 0 else 'fall'} by {abs(drift):.1%} a year (standard error "
        f"{drift_se:.1%}). Each is brought to the coming period and then held. Typed factors and the tail are kept."
    )
    return Result(
        "trend-ladder",
        triangle,
        flows,
        covariance,
        reserve_lognormal(portfolio, float(flows.sum()), covariance.sum()),
        np.hypot(horizon, moved.sum(axis=0).cumsum()),
        tables=(_factor_table(pattern, lag, projection.steps.factors[:-1]),),
        notes=(note, *caveats.notes),
        warnings=tuple(caveats.warnings),
    )


def _drift(pattern: DevelopmentPattern, years: Floats) -> tuple[float, float]:
    """Gamma and its error, by least squares under Mack's variances with a prior of no change.

    With t the time in `years`, ln F(i, k) = ln f(k) exp(γ t), so F has `slope` x = f ln f (t - mean t) in γ at 0:

        γ = Σ x (C(i, k + 1) - f C(i, k)) / σ² / I,    I = Σ C(i, k) x² / σ² + 1 / prior variance,    Var(γ) = 1 / I
    """
    links = pattern.links
    volume = np.where(links.used, links.before, 0.0).clip(min=0)
    factors = ratio(np.where(volume > 0, links.after, 0.0).sum(axis=0), volume.sum(axis=0), 1.0)
    sigma2 = pattern.steps.sigma2[:-1]
    usable = (np.count_nonzero(volume, axis=0) >= _FEWEST_RATIOS) & (factors > 0) & (sigma2 > 0)
    if not usable.any():
        raise CannotFit(
            f"It needs an age with at least {_FEWEST_RATIOS} link ratios that differ, to measure a trend."
        )
    volume, factors, years = volume[:, usable], factors[usable], years[:, usable]
    slope = factors * np.log(factors) * (years - (volume * years).sum(axis=0) / volume.sum(axis=0))
    residual = np.where(volume > 0, links.after[:, usable] - factors * volume, 0.0)
    information = float((volume * slope**2 / sigma2[usable]).sum()) + _PRIOR_SD**-2
    return float((slope * residual / sigma2[usable]).sum()) / information, information**-0.5


def _factor_table(pattern: DevelopmentPattern, lag: Floats, factors: Floats) -> Table:
    columns = (
        Column("age", "From age (months)", "text", map(str, pattern.triangle.ages[:-1])),
        Column("selected", "Chain-ladder factor", "factor", pattern.factors),
        Column("years", "Years brought forward", "number", lag.round(2)),
        Column("factor", "Factor with trend", "factor", factors),
    )
    chart = Chart("line", "Factors with and without the trend", "age", ("selected", "factor"))
    return Table("factors", "Development factors", columns, charts=(chart,))
