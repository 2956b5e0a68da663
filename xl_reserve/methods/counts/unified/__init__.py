"""IBNER and IBNYR apart, with three moments (Dal Moro 2024, after Schnieper 1991)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.counts.caveats import missing_tail, without_error
from xl_reserve.methods.counts.data import increments, require_history
from xl_reserve.methods.counts.oldest_origin import with_oldest_centred
from xl_reserve.methods.counts.unified import checks, exhibits
from xl_reserve.methods.counts.unified.moments import ReserveMoments, SchnieperModel, previous
from xl_reserve.methods.counts.unified.new_claims import (
    ClaimEntries,
    CountedClaims,
    NewClaims,
    late_claim_costs,
)
from xl_reserve.methods.counts.unified.published import PublishedModel
from xl_reserve.methods.distribution import Moments
from xl_reserve.methods.result import Figure, Result
from xl_reserve.methods.triangles.caveats import Caveats, named
from xl_reserve.methods.triangles.chain_ladder.mack import chain_ladder_moments, error_figures
from xl_reserve.methods.triangles.chain_ladder.projection import without_unearned
from xl_reserve.methods.triangles.chain_ladder.skewness import skewness_of
from xl_reserve.methods.triangles.rates import Rates
from xl_reserve.settings import Settings
from xl_reserve.tables import Table

# The error is called large above the lesser of these shares of the ultimate and of the amount to date.
_OF_ULTIMATE, _OF_LATEST = 0.5, 2.0  # at half, two errors below the ultimate is nothing at all
_ROUNDING = 1e-9  # of the largest amount

FittedForm = tuple[Rates, ReserveMoments, tuple[Table, ...]]  # the rates are those of known claims


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    portfolio = with_oldest_centred(portfolio)
    triangle, share = portfolio.triangle, portfolio.share_reserved
    if portfolio.claims is None and not {"new_claims", "decreases"} <= portfolio.triangles.keys():
        raise CannotFit(
            "It needs a claim listing, or Schnieper's triangles of new claims and of decreases with exposure."
        )
    require_history(triangle)
    if not np.nan_to_num(triangle.cumulative).any():
        raise CannotFit(f"No claim has a {portfolio.basis} amount yet, so there is nothing to project from.")
    caveats = Caveats()
    growth, estimate, tables = _fitted(portfolio, settings, caveats)
    # Claims that have yet to occur are among those not yet reported.
    unearned = (1 - share) * (triangle.latest + estimate.increments.sum(axis=1))
    flows = without_unearned(triangle.cash_flows(estimate.increments), unearned)
    ibnyr = estimate.ibnyr - np.clip(unearned, 0.0, estimate.ibnyr.clip(min=0))
    ibner = flows.sum(axis=1) - ibnyr
    result = Result(
        "unified",
        triangle,
        flows,
        figures={"ibner": Figure.part("IBNER", ibner), "ibnyr": Figure.part("IBNYR", ibnyr)},
        tables=(
            exhibits.split(portfolio, ibner, ibnyr, estimate),
            exhibits.known_claims(triangle, growth),
            *tables,
            exhibits.unified_factor_table(portfolio, settings),
        ),
        notes=(*caveats.notes, "Nothing is reserved beyond the triangle's last age."),
        warnings=(*caveats.warnings, *missing_tail(triangle, "reserves nothing beyond that age")),
    )
    if not (growth.count > 1).any() or not np.isfinite(estimate.covariance).all():
        reason = "at no age do two origins show how known claims develop."
        return without_error(result, f"{reason} It needs at least one more origin with development.")
    return _with_errors(result, estimate, share)


def _fitted(portfolio: Portfolio, settings: Settings, caveats: Caveats) -> FittedForm:
    """The three forms differ in how they forecast the claims to come."""
    if portfolio.claims is None:
        return _schnieper(portfolio, checks.given_new_claims(portfolio), caveats)
    if settings.unified_form == "auto":
        return _counted(portfolio, settings, caveats)
    new = ClaimEntries.at_report(portfolio)
    form = _schnieper if settings.unified_form == "schnieper" else _published
    fitted = form(portfolio, new.cells(new.amount, portfolio.triangle.shape), caveats)
    caveats.warnings += checks.without_amounts(portfolio)
    return fitted


def _growth(portfolio: Portfolio, new: Floats, caveats: Caveats, rule: str | float = 0.0) -> Rates:
    """The development of claims that had already entered, -D = increment - N, on the amount before."""
    triangle, total = portfolio.triangle, increments(portfolio, portfolio.basis)
    noise = _ROUNDING * np.abs(total).max()
    movements, bases = (
        np.where(np.abs(values) > noise, values, 0.0) * triangle.observed
        for values in (total - new, previous(total.cumsum(axis=1)))
    )
    lost = (np.abs(bases.sum(axis=0)) <= noise) & movements.any(axis=0)
    if lost[1:].any():
        caveats.warnings.append(
            f"Known claims moved from a total of zero at {named('age', triangle.ages, lost)} (in months), "
            "which no ratio can carry forward, so the reserve is too low. Use a longer period."
        )
    return Rates.of(movements, bases * ~lost, triangle.observed, rule)


def _counted(portfolio: Portfolio, settings: Settings, caveats: Caveats) -> FittedForm:
    triangle, entries = portfolio.triangle, ClaimEntries.at_first_amount(portfolio)
    growth = _growth(portfolio, entries.cells(entries.amount, triangle.shape), caveats, "mack")
    counted = CountedClaims.of(portfolio, entries, settings.count_model_credibility)
    estimate = SchnieperModel(triangle.latest, triangle.latest_column, growth, counted.new).estimate()
    # One delta for all known claims is right in total, but gives seasoned claims the growth of recent ones.
    shortfall = late_claim_costs(portfolio, counted.new.volume) - estimate.ibnyr
    estimate = replace(estimate, ibnyr=estimate.ibnyr + counted.reported_share * shortfall)
    trend, yearly = counted.trend, 12 / triangle.origin_months
    caveats.notes.append(
        "A claim enters with its first amount, forecast from claim numbers, and then develops like other known "
        f"claims. First amounts change by {math.expm1(trend.slope * yearly):+.1%} a year across origins "
        f"(standard error {trend.se * yearly:.1%})."
    )
    caveats.warnings += checks.of_counted_claims(portfolio, entries, counted)
    return growth, estimate, exhibits.counted_claims(portfolio, counted)


def _schnieper(portfolio: Portfolio, new: Floats, caveats: Caveats) -> FittedForm:
    triangle, exposure = portfolio.triangle, checks.full_exposure(portfolio)
    growth, rates = _growth(portfolio, new, caveats), Rates.of(new, exposure[:, None], triangle.observed)
    model = SchnieperModel(
        triangle.latest, triangle.latest_column, growth, NewClaims.on_exposure(rates, exposure)
    )
    caveats.notes.append(
        f"Schnieper's model: new claims are in proportion to {'premium' if portfolio.exposure is None else 'exposure'}"
        ", which should therefore allow for inflation. An age seen in only one origin is given no variance."
    )
    return growth, model.estimate(), (exhibits.exposed_claims(triangle, rates),)


def _published(portfolio: Portfolio, new: Floats, caveats: Caveats) -> FittedForm:
    caveats.warnings.append(checks.AS_PRINTED)
    growth = _growth(portfolio, new, caveats)
    model = PublishedModel.of(portfolio, growth)
    estimate = model.estimate(chain_ladder_moments(portfolio.triangle).covariance)
    return growth, estimate, exhibits.published_claims(portfolio, model)


def _with_errors(result: Result, estimate: ReserveMoments, share: Floats) -> Result:
    covariance = estimate.covariance * np.outer(share, share)
    se = math.sqrt(max(covariance.sum(), 0.0))
    skewness = float(skewness_of(estimate.total_third, estimate.covariance.sum()))
    by_origin = skewness_of(estimate.third, np.diag(estimate.covariance))
    figures = {**result.figures, "skewness": Figure("Skewness", by_origin, skewness, "factor")}
    if estimate.process_variance is not None:
        process = estimate.process_variance * share**2
        figures |= error_figures(process, covariance - np.diag(process))
    warnings = result.warnings
    if se > min(_OF_ULTIMATE * result.ultimate.sum(), _OF_LATEST * result.latest.sum()):
        warnings += (
            "The standard error is large beside the claims so far: the data says little about the reserve.",
        )
    return replace(
        result,
        covariance=covariance,
        distribution=Moments(result.total_reserve, se, skewness),
        horizon_se=estimate.horizon_se if (share == 1).all() else None,
        figures=figures,
        warnings=warnings,
    )
