"""The over-dispersed Poisson bootstrap of chain ladder (England and Verrall 2002)."""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from functools import reduce

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context, batches
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.distribution import Simulated
from xl_reserve.methods.result import Figure, Result
from xl_reserve.methods.triangles.bases import reserve_lognormal
from xl_reserve.methods.triangles.caveats import Caveats, chain_ladder_caveats, named, require_development
from xl_reserve.methods.triangles.chain_ladder.mack import error_figure
from xl_reserve.methods.triangles.chain_ladder.projection import (
    ChainLadderProjection,
    expected_cash_flows,
    horizon_errors,
)
from xl_reserve.methods.triangles.chain_ladder.skewness import skewness_of
from xl_reserve.methods.triangles.odp.resampling import (
    FURTHEST,
    LEAST_VOLUME,
    BootstrapPlan,
    Resamples,
    simulate,
)
from xl_reserve.methods.triangles.odp.residuals import PearsonResiduals, pearson_residuals
from xl_reserve.methods.triangles.pattern.exhibits import factor_table
from xl_reserve.methods.triangles.pattern.parameters import MackParameters, influences
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern, select_factors
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table

_BATCH_CELLS = 40_000  # origins times simulations: small enough for a batch to stay in the processor's cache
_SMALLEST_BATCH = 250  # simulations; with fewer, the loop over ages costs more than the arithmetic
_MANY_DEGENERATE = 0.01  # a share of resamples that is enough to set the 99.5% quantile
_MOSTLY_DEGENERATE = 0.5  # past this, the limits say more about the error than the data does
_ENOUGH_TO_COMPARE = 1_000  # simulations, which measure an error to a few percent
_DISCORDANT = 1.5  # a ratio of two errors that is then far beyond chance
_NO_NOISE = 1e-9  # an error this small beside the amounts is rounding


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle, share = portfolio.triangle, portfolio.share_reserved
    pattern = select_factors(portfolio, settings)
    require_development(pattern, triangle.latest)
    if (falling := pattern.factors <= 0).any():
        raise CannotFit(
            f"The factor from {named('age', triangle.ages, falling)} is not positive, so there are no fitted "
            "increments to resample. Exclude the ratios behind it, type a factor, or use mack."
        )
    residuals = pearson_residuals(pattern)
    projection = ChainLadderProjection.of(
        triangle.latest, triangle.latest_column, _analytic_steps(pattern, residuals)
    )
    timing, covariance = pattern.tail.timing, projection.covariance(share)
    flows = expected_cash_flows(projection, triangle, timing, share)
    reserve, se = float(flows.sum()), math.sqrt(covariance.sum())
    (caveats,) = chain_ladder_caveats(portfolio, [pattern], projection, flows.sum(axis=1))
    _residual_caveats(caveats, residuals)
    horizon_se = horizon_errors(projection, triangle, timing, share, flows.shape[1])
    result = Result(
        "odp", triangle, flows, covariance, reserve_lognormal(portfolio, reserve, se**2), horizon_se
    )
    draws = None
    if (
        settings.simulations > 1
        and residuals.dispersion > 0
        and se > _NO_NOISE * np.abs(triangle.latest).sum()
    ):
        full_flows = expected_cash_flows(projection, triangle, timing, np.ones(len(share)))
        draws = _run(BootstrapPlan.of(pattern, residuals, share, full_flows, se), settings, context)
    if draws is None:
        caveats.notes.append("Nothing is simulated: the errors are analytic, and the quantiles lognormal.")
    elif draws.degenerate > _MOSTLY_DEGENERATE * len(draws.totals):
        caveats.warnings.append(
            f"{draws.degenerate:,} of {len(draws.totals):,} resamples were degenerate, so the simulations are set "
            "aside: the errors are analytic, and the quantiles lognormal. The model does not suit this triangle."
        )
    else:
        result = _simulated(result, draws)
        _simulation_caveats(caveats, draws, result, se)
    return replace(
        result,
        figures={**_split(projection, residuals, share, result), **result.figures},
        tables=(_bootstrap_table(residuals, draws, reserve, se), factor_table(pattern, errors=False)),
        notes=tuple(caveats.notes),
        warnings=tuple(caveats.warnings),
    )


def _bootstrap_table(
    residuals: PearsonResiduals, draws: Resamples | None, reserve: float, se: float
) -> Table:
    columns = [
        Column("dispersion", "Dispersion", "number", [residuals.dispersion]),
        Column("degrees_of_freedom", "Degrees of freedom", "count", [residuals.freedom]),
        Column("analytic_se", "Analytic S.E.", "amount", [se]),
    ]
    if draws is not None:
        columns += [
            Column("simulations", "Simulations", "count", [len(draws.totals)]),
            Column("degenerate", "Degenerate resamples", "count", [draws.degenerate]),
            Column("simulated_mean", "Mean before centring", "amount", [reserve + draws.totals.mean()]),
        ]
    return Table("bootstrap", "The bootstrap", tuple(columns))


def _analytic_steps(pattern: DevelopmentPattern, residuals: PearsonResiduals) -> MackParameters:
    """To first order, the ODP prediction error is Mack's with sigma² = phi f (f - 1)."""
    factors = pattern.steps.factors
    sigma2 = residuals.dispersion * factors * np.abs(factors - 1)
    spread = (influences(pattern.links, pattern.weights) ** 2).sum(axis=0)
    variance = np.append(sigma2[:-1] * spread, pattern.tail.se**2)
    return replace(
        pattern.steps, sigma2=sigma2, factor_variance=variance, known=np.ones(len(factors), dtype=bool)
    )


def _run(plan: BootstrapPlan, settings: Settings, context: Context) -> Resamples:
    size = max(_BATCH_CELLS // len(plan.order), _SMALLEST_BATCH)
    tasks = [(plan, batch) for batch in batches(settings.simulations, size, settings.seed, "odp")]
    return reduce(operator.add, context.map(simulate, tasks, "ODP bootstrap"))


def _simulated(analytic: Result, draws: Resamples) -> Result:
    """The errors of the simulations, with their distribution centred on the best estimate."""
    moments = draws.by_origin
    distribution = Simulated(analytic.total_reserve + draws.totals - draws.totals.mean())
    variance = np.diag(moments.products) / moments.size
    skewness = skewness_of(moments.cubes / moments.size, variance * (variance > _NO_NOISE * moments.mean**2))
    return replace(
        analytic,
        covariance=moments.covariance,
        distribution=distribution,
        horizon_se=draws.by_horizon.sd,
        figures={"skewness": Figure("Skewness", skewness, distribution.skewness, "factor")},
    )


def _split(
    projection: ChainLadderProjection, residuals: PearsonResiduals, share: Floats, result: Result
) -> dict[str, Figure]:
    """The process variance is the model's; the parameter variance is the rest."""
    covariance = np.asarray(result.covariance)
    process = np.minimum(
        residuals.dispersion * np.abs(projection.increments).sum(axis=1) * share**2, np.diag(covariance)
    )
    total = min(process.sum(), covariance.sum())
    return {
        "process_se": error_figure("Process S.E.", process, total),
        "parameter_se": error_figure(
            "Parameter S.E.", np.diag(covariance) - process, covariance.sum() - total
        ),
    }


def _residual_caveats(caveats: Caveats, residuals: PearsonResiduals) -> None:
    if residuals.negative:
        caveats.warnings.append(
            f"The fitted mean is negative for {residuals.negative:,} increments, which the Poisson model does not "
            "allow. Their variance is taken from their size; Mack's error suits such data better."
        )
    if residuals.unexplained:
        caveats.warnings.append(
            f"The fitted mean is zero for {residuals.unexplained:,} increments that moved. The bootstrap gives "
            "them no variance, so its error may be too low."
        )


def _simulation_caveats(caveats: Caveats, draws: Resamples, result: Result, analytic_se: float) -> None:
    caveats.notes.append("The best estimate is chain ladder's, and the simulations are centred on it.")
    count = len(draws.totals)
    if draws.degenerate:
        text = (
            f"{draws.degenerate:,} of {count:,} resamples were degenerate, and were held in check: a factor's "
            f"volume fell below {LEAST_VOLUME:.0%} of its fitted value, or the total strayed beyond {FURTHEST} "
            "analytic standard errors."
        )
        if draws.degenerate > _MANY_DEGENERATE * count:
            caveats.warnings.append(f"{text} The triangle is too thin for the upper quantiles to be trusted.")
        else:
            caveats.notes.append(text)
    gap = float(ratio(result.total_se or 0.0, analytic_se))
    if count >= _ENOUGH_TO_COMPARE and not 1 / _DISCORDANT < gap < _DISCORDANT:
        caveats.warnings.append(
            f"The bootstrap's error is {gap:.1f} times the analytic one of the same model."
        )
