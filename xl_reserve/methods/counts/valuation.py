"""From a fitted count model to a Result: the forecast (section 4) and its error (section 6)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.methods.counts import caveats, exhibits
from xl_reserve.methods.counts.bootstrap import CountModel, bootstrap, predictive, resample_count
from xl_reserve.methods.counts.ladder import CrossClassified
from xl_reserve.methods.result import Figure, Result
from xl_reserve.methods.triangles.chain_ladder.mack import error_figure, error_figures
from xl_reserve.settings import Settings
from xl_reserve.tables import Table


@dataclass(frozen=True, eq=False)
class ModelWorkings:
    """What one model has to say about its own fit."""

    tables: tuple[Table, ...]
    notes: list[str]
    warnings: list[str]
    pattern: Floats  # (ages,): what the delays pay at each age, as a share of the chain-ladder ultimate
    credibility: Floats  # (origins,): of each origin's own claim size
    no_error: str  # why the variance cannot be estimated, if it cannot


def valued(
    method: str, model: CountModel, own: ModelWorkings, settings: Settings, context: Context
) -> Result:
    """RBNS is the future payments on reported claims, equation (14), and IBNR those on forecast claims, (15)."""
    data = model.data
    rbns, ibnr = model.expected(data.reported[None])[0], model.expected(model.unreported)[0]
    paid = CrossClassified.of(data.paid, data.observed)
    imbalance = caveats.imbalance(data, paid, own.pattern)
    result = Result(
        method,
        data.triangle,
        data.triangle.cash_flows((rbns + ibnr)[:, : None if data.tail else data.ages]),
        figures={
            "rbns": Figure.part("RBNS", (rbns * data.future).sum(axis=1)),
            "ibnr": Figure.part("IBNR", (ibnr * data.future).sum(axis=1)),
        },
        tables=(
            exhibits.split(data, paid, rbns, ibnr),
            *own.tables,
            exhibits.balance(data, paid, own.pattern),
        ),
        notes=(*own.notes, *caveats.thin_origins(data, own.credibility)),
        warnings=(
            *imbalance,
            *own.warnings,
            *caveats.large_tail(data, rbns + ibnr),
            *caveats.missing_tail(data.triangle, "knows no longer delay than the triangle shows"),
        ),
        balanced=not imbalance,
    )
    no_error = own.no_error if data.freedom > 0 else "the triangle has no cells to spare to measure variance."
    if no_error:
        return caveats.without_error(result, no_error)
    return _with_errors(result, model, settings, context)


def _with_errors(result: Result, model: CountModel, settings: Settings, context: Context) -> Result:
    """MSEP = process variance + parameter error: equation (17). The first is exact; the second is the refits'."""
    rbns, ibnr = (variance[0].clip(min=0) for variance in model.process_variance())
    process = error_figure("Process S.E.", rbns + ibnr, rbns.sum() + ibnr.sum())
    result = result.amended({"process_se": process})
    if settings.simulations < 2:
        note = "The prediction error needs simulations. The process error shown leaves out estimation error."
        return result.amended(notes=[note])
    count, label = resample_count(model.data, settings.simulations), f"Bootstrap ({result.method})"
    draws = bootstrap(model, result.total_reserve + process.total, count, settings.seed, context, label)
    if len(draws) < 2:
        return caveats.without_error(result, "the data is too thin for the bootstrap to refit the model.")
    # Repairs leave the refits slightly biased, so they are centred on the best estimate.
    centring = float(ratio(result.total_reserve, draws.estimates.sum(axis=1).mean(), 1.0))
    draws = draws.scaled(centring)
    parameter = np.cov(draws.estimates, rowvar=False)
    se = math.sqrt(process.total**2 + max(parameter.sum(), 0.0))
    by_horizon = draws.outcomes.cumsum(axis=1).std(axis=0, ddof=1)
    found = caveats.of_bootstrap(model.data, settings.simulations, count, len(draws), centring)
    return replace(
        result.amended(error_figures(rbns + ibnr, parameter), found.notes),
        covariance=parameter + np.diag(rbns + ibnr),
        distribution=predictive(draws.outcomes.sum(axis=1), result.total_reserve, se),
        horizon_se=ratio(by_horizon, by_horizon[-1:], 1.0) * se,
        tables=(*result.tables, exhibits.uncertainty(result, draws, rbns.sum(), ibnr.sum())),
        warnings=(*result.warnings, *found.warnings),
    )
