"""From a portfolio to a Result: its figures, the rows of the 2013 paper's Table 5, and its caveats."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.claims.covariates import usable_factors
from xl_reserve.methods.claims.far_tail import ending_at, steps_that_matter
from xl_reserve.methods.claims.msn import caveats, exhibits
from xl_reserve.methods.claims.msn.best_estimate import OutstandingClaims
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.model import CommonFit
from xl_reserve.methods.claims.msn.relativities import Relativities, fit_relativities
from xl_reserve.methods.claims.msn.selection import select
from xl_reserve.methods.claims.msn.simulation import (
    CertainAmounts,
    ClaimSimulator,
    SimulatedReserves,
    bootstrap,
)
from xl_reserve.methods.claims.parts import reserve_parts
from xl_reserve.methods.claims.reinsurance import Cover, reinsurance_table
from xl_reserve.methods.claims.reopenings import Reopenings
from xl_reserve.methods.claims.trend import TrendSample, claims_trend
from xl_reserve.methods.distribution import Simulated
from xl_reserve.methods.inflation import Inflation
from xl_reserve.methods.result import Figure, Result, Scenario
from xl_reserve.settings import Settings

_FEWEST_PAYING = 20  # claims with a payment
_MOST_PAYMENTS = 150  # periods with payment on one claim: the work grows with its cube
_ABSURD = 1_000  # a reserve this many times all that was paid has exploded
_NEGLIGIBLE = 5e-4  # the share of the cash flows that is folded into the last period shown
_PART_LABELS = {
    "ibnr": "Not yet reported (IBNR)",
    "rbnp": "Reported, not paid (RBNP)",
    "rbns": "Paid in part (RBNS)",
}
_BOTH_PAPERS: dict[str, Any] = {
    "msn_scale": "links",
    "msn_delay_effects": "no",
    "msn_open_claims": "published",
    "msn_relativities": False,
    "model_risk": 0.0,
}
# Section 4 of each paper.
_AMOUNTS_2011 = {"msn_form": "by-count", "msn_law": "skew-normal", "msn_estimator": "spacings"}
_AS_PRINTED: dict[str, dict[str, Any]] = {
    "msn-2011": _BOTH_PAPERS | _AMOUNTS_2011 | {"msn_delay_family": "geometric", "msn_tail_factor": 1.2},
    "msn-2013": _BOTH_PAPERS | {"msn_form": "shared"},
}


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    settings, paper_notes = as_printed(settings)
    histories, panel, cover = histories_of(portfolio), portfolio.panel, Cover.of(settings)
    context.report("MSN: fitting", 0, 1)
    factors, left_out = usable_factors(panel.covariates, settings.covariates)
    # The pattern has no covariates, so a drift in their mix is left in the trend.
    given = Inflation.of(portfolio, settings, settings.msn_inflation)
    trend = claims_trend(portfolio, TrendSample.of_movements(panel, panel.paid), (), given)
    selection = select(CommonFit.of(histories, settings, portfolio.exposure, trend.inflation))
    context.report("MSN: fitting", 1, 1)
    chosen, model, at_edge = selection.chosen, selection.chosen.model, settings.horizon == "edge"
    # Origin i has i steps to go to the oldest age.
    steps = np.arange(histories.origins) if at_edge else np.full(histories.origins, histories.horizon)
    claims = OutstandingClaims.of(model)
    alone = claims.best_estimate(steps)
    if np.abs(np.append(alone.unreported, alone.reported)).sum() > _ABSURD * np.abs(histories.amount).sum():
        raise CannotFit(
            "The fitted development pattern explodes: its later payments compound without end. "
            "Set msn_form to by-count and msn_scale to payments, or use another method."
        )
    # The papers' rule for open claims is there to be compared, so its shortfall is not made good.
    is_corrected = settings.msn_open_claims == "posterior"
    relativities, movements = Relativities(np.ones(len(histories) + 1)), panel.paid if is_corrected else None
    reopenings = Reopenings.of(portfolio, movements, trend.inflation, histories.horizon, at_edge)
    if is_corrected and settings.msn_relativities and model.tail_converges:
        relativities = fit_relativities(chosen, alone.to_settlement, panel.case_reserve, factors)
    claims = claims.scaled(relativities.multipliers)
    best, flows = claims.best_estimate(steps), claims.cash_flows(steps) + reopenings.flows
    parts = reserve_parts(portfolio, flows.sum(axis=1), best.unreported, best.reported)
    notes = [*paper_notes, *caveats.fit_notes(model, best), *trend.notes]
    notes += caveats.relativity_notes(relativities, alone, best, panel.case_reserve is not None)
    notes += [*left_out, *reopenings.notes, *caveats.cover_notes(cover, settings)]
    warnings = [*caveats.fit_warnings(chosen, relativities), *trend.warnings]
    warnings += caveats.reserve_warnings(portfolio, model, flows, best)
    warnings += caveats.cover_warnings(cover, relativities, settings)
    result = Result(
        "msn",
        portfolio.triangle,
        ending_at(flows, steps_that_matter(flows, _NEGLIGIBLE)),
        figures={key: replace(part, label=_PART_LABELS[key]) for key, part in parts.items()},
        tables=exhibits.tables(selection, relativities, portfolio.triangle, steps),
        scenarios=_theoretical(parts, flows, at_edge),
        claim_reserves=best.reported,
        notes=tuple(notes),
        warnings=tuple(warnings),
        balanced=chosen.is_sound,
    )
    if settings.simulations < 2:
        return result
    error = bootstrap(model, steps, relativities.multipliers, context)
    drawn = relativities.multipliers * np.append(np.full(len(histories), relativities.spread), 1.0)
    certain = CertainAmounts.of(claims.scaled(relativities.multipliers - drawn), histories, steps)
    simulator = ClaimSimulator(claims.scaled(drawn), certain, steps, reopenings, error, cover)
    simulated = simulator.simulate(settings, context)
    return _with_simulation(result, simulated, cover, at_edge).amended(notes=error.risk.notes)


def as_printed(settings: Settings) -> tuple[Settings, list[str]]:
    """With the choices of the paper named by `paper`, except those that the user has made; and a note of them."""
    if settings.paper not in _AS_PRINTED:
        return settings, []
    printed, changed = _AS_PRINTED[settings.paper], settings.changed()
    own = [name for name in printed if changed.get(name, printed[name]) != printed[name]]
    values = {name: value for name, value in printed.items() if name not in own}
    if settings.inflation is None and settings.msn_inflation is None:
        values["msn_inflation"] = 0.0  # the papers reserve in constant money
    note = f"The specification is that of the {settings.paper[-4:]} paper"
    return replace(settings, **values), [f"{note}, except for {', '.join(own)}." if own else f"{note}."]


def histories_of(portfolio: Portfolio) -> Histories:
    panel, triangle = portfolio.panel, portfolio.triangle
    if portfolio.basis != "paid":
        raise CannotFit("It models payments, not incurred amounts. Set basis to paid.")
    if triangle.shape[1] < 2:
        raise CannotFit("The listing spans one period, so no development can be seen. Use a shorter period.")
    histories = Histories.of(panel, triangle.shape[0], 12 // triangle.step_months)
    if (paying := np.count_nonzero((histories.amount > 0).any(axis=1))) < _FEWEST_PAYING:
        raise CannotFit(
            f"It needs at least {_FEWEST_PAYING} claims with a payment, and there are {paying}. "
            "Pool segments, or use a triangle method."
        )
    if (most := histories.count.max()) > _MOST_PAYMENTS:
        raise CannotFit(
            f"A claim pays in {most} periods, and the limit is {_MOST_PAYMENTS}. Use a longer period."
        )
    return histories


def _theoretical(parts: dict[str, Figure], flows: Floats, at_edge: bool) -> tuple[Scenario, ...]:
    total, rbns = float(flows.sum()), parts["rbns"].total
    rows = [(at_edge, "IBNR+", total - rbns), (at_edge, "RBNS", rbns), (at_edge, "Total", total)]
    rows += [(True, "Total", float(np.tril(flows, -1).sum()))] * (not at_edge)
    return tuple(Scenario(f"MSN theoretical, {_until(edge)}", item, mean) for edge, item, mean in rows)


def _until(at_edge: bool) -> str:
    return "until the triangle's edge" if at_edge else "until settlement"


def _with_simulation(
    result: Result, simulation: SimulatedReserves, cover: Cover | None, at_edge: bool
) -> Result:
    unpaid, unsettled, uncertain, gross, ceded, in_triangle = simulation.totals
    process = unpaid + unsettled
    limited = cover is not None and math.isfinite(cover.limit)
    simulated, widest = f"MSN simulated, {_until(at_edge)}", "MSN with parameter uncertainty"
    basis = f"{widest} and policy limit" if limited else widest
    rows: list[tuple[str, str, Floats]] = [
        (simulated, "IBNR+", unpaid),
        (simulated, "RBNS", unsettled),
        (simulated, "Total", process),
        (f"{widest}, {_until(at_edge)}", "Total", uncertain),
        *[(f"{basis}, {_until(at_edge)}", "Total", gross)] * limited,
        *[(f"{basis}, {_until(True)}", "Total", in_triangle)] * (not at_edge),
    ]
    scenarios = tuple(Scenario(name, item, float(each.mean()), Simulated(each)) for name, item, each in rows)
    distribution, process_se = Simulated(uncertain), float(process.std(ddof=1))
    by_origin = np.sqrt((simulation.by_origin.sd**2 - simulation.process.sd**2).clip(min=0))
    parameter_se = max(distribution.sd**2 - process_se**2, 0.0) ** 0.5
    figures = {
        "process_se": Figure("Process S.E.", simulation.process.sd, process_se),
        "parameter_se": Figure("Parameter S.E.", by_origin, parameter_se),
        "skewness": Figure("Skewness", None, distribution.skewness, "factor"),
    }
    horizon_se = simulation.by_horizon.sd[: result.cash_flows.shape[1]].copy()
    horizon_se[-1] = distribution.sd  # the last step holds all that is later
    reinsurance = () if cover is None else (reinsurance_table(uncertain, gross, ceded),)
    return replace(
        result,
        covariance=simulation.by_origin.covariance,
        distribution=distribution,
        horizon_se=horizon_se,
        figures={**result.figures, **figures},
        tables=(*reinsurance, *result.tables),
        # The theoretical row for the triangle's edge gives way to its simulated twin.
        scenarios=(*result.scenarios[: None if at_edge else -1], *scenarios),
        warnings=(*result.warnings, *caveats.simulation_warnings(result.total_reserve, process)),
    )
