"""The credibility reserve: a paid model and a case model, each leaning on a benchmark where the data is thin.

Up to the last age, the median R and the model's deviation are 75% the case model's and 25% the paid model's, or the
paid model's alone. With V that deviation squared, the spread S^2 = k V + (0.03 R)^2 gives the `FatTailed`
distribution, whose mean is booked. The weights and k were set on 316 Schedule P squares of 1988-97.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.distribution import FatTailed
from xl_reserve.methods.result import Figure, Result, blended_covariance, stacked
from xl_reserve.methods.triangles.bases import incurred_movements, other_basis_inputs, rebased
from xl_reserve.methods.triangles.chain_ladder.projection import tail_paid, without_unearned
from xl_reserve.methods.triangles.credibility import case_model, exhibits, paid_model
from xl_reserve.methods.triangles.credibility.cells import Cells
from xl_reserve.methods.triangles.credibility.stored import benchmark_named
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern, select_factors, selected_links
from xl_reserve.settings import Settings

_CASE_WEIGHT = 0.75
_WIDENING, _WIDENING_WITH_CASE = 2.2, 1.8  # k: real outcomes stray further than either model expects
_LEAST_ERROR = 0.03  # of the reserve
_OPEN_AT_LAST_AGE_ERROR = 0.5  # of that amount. A judgement: no triangle shows what becomes of it
_SLOWEST_PAYOUT = 0.2  # of a case reserve in a year, after the last age: the benchmark's last rate
_LAST_SHARE = 0.02  # once this little of it remains, it joins the last payment
_FEWEST_STEPS = 3
_MOST_CELLS = 16_000  # ten years by months; a fit then takes seconds


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    if portfolio.basis == "incurred":
        return _on_incurred(portfolio, settings, context)
    triangle, share = portfolio.triangle, portfolio.share_reserved
    benchmark = benchmark_named(settings.credibility_benchmark)
    pattern, cells = select_factors(portfolio, settings), cells_of(portfolio, settings)
    if math.prod(triangle.shape) > _MOST_CELLS:
        raise CannotFit(f"It takes up to {_MOST_CELLS:,} cells. Choose a longer period.")
    paid = paid_model.forecast(cells, benchmark)
    case = None if cells.incurred is None else case_model.forecast(cells, cells.incurred, benchmark)

    payments, covariance, weights = paid.payments, _WIDENING * paid.covariance, paid.benchmark_weight
    if case is not None:
        payments = _CASE_WEIGHT * case.payments + (1 - _CASE_WEIGHT) * paid.payments
        weights = _CASE_WEIGHT * case.benchmark_weight + (1 - _CASE_WEIGHT) * paid.benchmark_weight
        covariance = _WIDENING_WITH_CASE * blended_covariance(
            [case.covariance, paid.covariance], np.array([_CASE_WEIGHT, 1 - _CASE_WEIGHT])
        )
    to_last_age, expected, covariance = _expected(cells, payments + paid.recoveries, covariance, share)
    above_median = float(expected.sum() - cells.unit * (payments + paid.recoveries).sum())
    expected = _with_given_factors(cells, pattern, expected)
    at_last_age = triangle.latest + expected.sum(axis=1)
    flows = without_unearned(triangle.cash_flows(expected), (1 - share) * at_last_age)

    tail, tail_errors = np.zeros((len(share), 0)), np.zeros(len(share))
    if settings.horizon != "edge":
        tail, tail_errors = _tail(cells, pattern, case, at_last_age)
    flows = stacked([flows, tail * share[:, None]]).sum(axis=0)
    covariance += np.outer(tail_errors * share, tail_errors * share)
    horizon = np.sqrt(ratio(paid.horizon_variance, paid.covariance.sum(), 0.0)) * to_last_age.sd
    caveats = exhibits.caveats(portfolio, pattern, cells, paid, case, float(tail.sum()))
    caveats.notes.insert(0, exhibits.reserve_note(0.0 if case is None else _CASE_WEIGHT, above_median))
    if to_last_age.sd > abs(to_last_age.mean) > _LEAST_ERROR * triangle.latest.sum():
        caveats.warnings.append("The standard error exceeds the reserve: the triangle says little about it.")
    models = {"paid_model": ("Paid model alone", paid.payments + paid.recoveries)}
    if case is not None:
        models["case_model"] = ("Case model alone", case.payments + paid.recoveries)
    return Result(
        "credibility",
        triangle,
        flows,
        covariance,
        replace(to_last_age, mean=float(flows.sum()), sd=math.sqrt(max(covariance.sum(), 0.0))),
        horizon,
        {
            key: Figure(label, cells.unit * each.sum(axis=1), cells.unit * float(each.sum()))
            for key, (label, each) in models.items()
        },
        (exhibits.development_table(benchmark, cells, paid, case, payments, weights),),
        notes=(exhibits.benchmark_note(benchmark, payments, weights), *caveats.notes),
        warnings=tuple(caveats.warnings),
    )


def cells_of(portfolio: Portfolio, settings: Settings) -> Cells:
    """Raises CannotFit unless there are payments to fit. An excluded link ratio takes its payment out."""
    triangle, links = portfolio.triangle, selected_links(portfolio)
    volume = None if portfolio.volume is None else ratio(portfolio.volume, triangle.earned)
    cells = Cells(triangle, None, volume, np.pad(links.pairs & ~links.used, ((0, 0), (1, 0))))
    if (
        triangle.latest.sum() <= 0
        or cells.used[:, 1:].sum() < _FEWEST_STEPS
        or not (cells.payments[cells.used] > 0).any()
    ):
        raise CannotFit(f"It needs a positive total paid, and at least {_FEWEST_STEPS} steps of development.")
    try:
        incurred = other_basis_inputs(portfolio, settings)[0].triangle.cumulative
    except CannotFit:
        return cells
    ages = triangle.shape[1]
    incurred = np.pad(incurred, ((0, 0), (0, ages)), constant_values=np.nan)[:, :ages]
    informs = cells.used[:, 1:] & (incurred > triangle.cumulative)[:, :-1] & ~np.isnan(incurred[:, 1:])
    return replace(cells, incurred_amounts=incurred) if informs.sum() >= _FEWEST_STEPS else cells


def _on_incurred(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    """The same ultimates, less incurred. Incurred at the last age includes what is then open."""
    if "paid" not in portfolio.triangles:
        raise CannotFit("It needs paid amounts.")
    paid, on_paid = other_basis_inputs(portfolio, settings)
    no_tail = replace(on_paid.without_tail(), horizon="ultimate")
    result = to_case = fit(paid, no_tail, context)  # its tail is the case reserves open at the last age
    if settings.horizon != "edge" and on_paid != no_tail:
        result = fit(paid, on_paid, context)
    movements = incurred_movements(result, portfolio, settings, to_case.tail)
    return replace(rebased(result, movements, portfolio, settings), method="credibility")


def _expected(
    cells: Cells, medians: Floats, covariance: Floats, share: Floats
) -> tuple[FatTailed, Floats, Floats]:
    """Up to the last age, in currency: the distribution, each cell's mean, and the covariance by origin."""
    medians, latest = cells.unit * medians, cells.triangle.latest
    reserve = share * (latest + medians.sum(axis=1)) - latest
    covariance = cells.unit**2 * np.outer(share, share) * covariance + _LEAST_ERROR**2 * np.outer(
        reserve, reserve
    )
    spread = math.sqrt(max(covariance.sum(), 0.0))
    total = FatTailed.around(float(reserve.sum()), spread)
    loading = ratio(total.mean - reserve.sum(), share @ np.abs(medians).sum(axis=1), 0.0)
    return total, medians + loading * np.abs(medians), covariance * ratio(total.sd, spread, 1.0) ** 2


def _with_given_factors(cells: Cells, pattern: DevelopmentPattern, payments: Floats) -> Floats:
    """A factor that the actuary has typed, or taken from a pattern, replaces the models at its age."""
    payments = payments.copy()
    for step in np.flatnonzero(pattern.given):
        paid = cells.triangle.latest + payments[:, : step + 1].sum(axis=1)
        payments[:, step + 1] = (pattern.factors[step] - 1) * paid * cells.future[:, step + 1]
    return payments


def _tail(
    cells: Cells, pattern: DevelopmentPattern, case: case_model.CaseForecast | None, at_last_age: Floats
) -> tuple[Floats, Floats]:
    """Cash flows after the last age, and their errors: the selected tail, or else the case reserves then open."""
    triangle, tail = cells.triangle, pattern.tail
    if tail.source != "none" or case is None:
        amounts, errors, timing = (tail.factor - 1) * at_last_age, tail.se * at_last_age, tail.timing
    else:
        amounts = cells.unit * case.left_open
        errors = _OPEN_AT_LAST_AGE_ERROR * amounts
        staying = min(1 - case.payout[-1], (1 - _SLOWEST_PAYOUT) ** cells.step_years)
        remaining = staying ** np.arange(100 / cells.step_years)
        timing = -np.diff(remaining[remaining > _LAST_SHARE], append=0.0) if amounts.any() else np.zeros(0)
    return amounts[:, None] * tail_paid(triangle, timing), errors
