"""A generalised linear model of the increments (England and Verrall 2002).

    ln μ(i, k) = c + a(i) + b(k) + Σ γ(s) max(t - s, 0),    Var X(i, k) = φ μ^p

t is the calendar time in years, and s a time at which a trend starts. With the power p = 1 and no trend it gives
chain ladder's reserve. A trend through all periods cannot be told from the a(i), so it takes their place.
The lognormal family is least squares on ln X, as in Barnett and Zehnwirth (2000); its mean is exp(η + σ² / 2).

    process variance = φ Σ μ^p        parameter variance = (Σ μ x)' Cov(coefficients) (Σ μ x)

Both sums are over the future cells, and x is a cell's row of the design.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.methods.glm import GlmFit, fit_glm
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.caveats import Caveats, named
from xl_reserve.methods.triangles.completion import Completion, unselected_caveats
from xl_reserve.methods.triangles.loss_ratio.volumes import OriginLevels, full_volumes
from xl_reserve.methods.triangles.pattern.selection import select_factors
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table

_LARGEST_DESIGN = 30_000_000  # cells times coefficients: 240 MB, or about 240 monthly origins
_POWERS = {"poisson": 1.0, "gamma": 2.0, "lognormal": 2.0}


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle, pattern = portfolio.triangle, select_factors(portfolio, settings)
    caveats = unselected_caveats(portfolio, pattern)
    levels = np.ones(triangle.shape[0])
    if settings.glm_calendar_trend and portfolio.volume is not None:
        # The calendar trend is fitted, and would only absorb a loss trend.
        adjusted = OriginLevels.of(portfolio, replace(settings, loss_trend=0.0))
        levels = full_volumes(portfolio) * adjusted.relative
        caveats.warnings += adjusted.unused
    if settings.factor_average != "volume":
        caveats.notes.append(
            "The model is fitted to every increment: factor_average bears only on a fitted tail."
        )
    modelled = _modelled_cells(triangle, levels > 0, not settings.glm_calendar_trend, caveats)
    rows, columns = np.nonzero(modelled)
    names, design = _design(triangle, rows, columns, settings)
    amounts, offset = triangle.incremental[rows, columns], np.log(levels[rows])
    past, future = ~np.isnan(amounts), columns > triangle.latest_column[rows]
    power = _POWERS.get(settings.glm_family) or settings.tweedie_power
    _require_support(amounts[past], power, settings.glm_family)
    if settings.glm_family == "lognormal":
        fitted = _log_least_squares(design[past], np.log(amounts[past]) - offset[past])
        offset = offset + math.log1p(fitted.dispersion) / 2
    else:
        fitted = fit_glm(design[past], amounts[past], power=power, offset=offset[past])
    if not fitted.converged:
        raise CannotFit(
            "The GLM has no finite estimate on these increments. Use mack, or another glm_family."
        )

    means = np.zeros(triangle.shape)
    means[rows, columns] = future * np.exp(design @ fitted.coefficients + offset)
    slopes = np.zeros((len(means), len(names)))
    np.add.at(slopes, rows, design * means[rows, columns, None])
    completion = Completion(
        means,
        pattern.tail,
        fitted.dispersion * (means**power).sum(axis=1),
        slopes @ fitted.covariance @ slopes.T,
    )
    caveats.notes.insert(
        0,
        f"An increment's variance is {fitted.dispersion:,.4g} times the mean to the power {power:g}.",
    )
    if trends := [at for at, name in enumerate(names) if "trend" in name.lower()]:
        growth = math.expm1(fitted.coefficients[trends].sum())
        over = "" if settings.glm_calendar_trend else ", over that of the earliest periods"
        caveats.notes.insert(1, f"The calendar trend that is continued is {growth:.1%} a year{over}.")
    table = (
        Column("term", "Term", "text", names),
        Column("estimate", "Estimate", "factor", fitted.coefficients),
        Column("se", "S.E.", "factor", np.sqrt(np.diag(fitted.covariance).clip(min=0))),
        Column("multiplier", "Multiplier", "number", np.exp(fitted.coefficients)),
    )
    note = "Estimates are logarithms. Origins and ages are measured against the first of each."
    return completion.result(
        "glm", portfolio, settings, caveats, [Table("coefficients", "Coefficients", table, note)]
    )


def _modelled_cells(triangle: Triangle, origins: Bools, own_levels: bool, caveats: Caveats) -> Bools:
    """A mean with a log link is above zero, so an age or origin whose increments add up to no more is left out."""
    amounts, ages = np.nan_to_num(triangle.incremental), np.ones(triangle.shape[1], dtype=bool)
    dust = 1e-12 * np.abs(amounts).max()
    while True:
        kept = amounts * np.outer(origins, ages)
        now = origins & ((kept.sum(axis=1) > dust) | (not own_levels)), kept.sum(axis=0) > dust
        if (now[0] == origins).all() and (now[1] == ages).all():
            break
        origins, ages = now
    if not ages[1:].any():
        raise CannotFit(
            "The increments after the first age add up to nothing or less, which a GLM cannot fit. Use mack."
        )
    if (doubtful := ~ages & (amounts.any(axis=0) | np.isnan(triangle.incremental).all(axis=0))).any():
        caveats.warnings.append(
            f"The increments up to {named('age', triangle.ages, doubtful)} are unobserved, or add up to nothing or "
            "less. The model cannot fit that, and expects no movement there."
        )
    developing = (triangle.latest_column >= 0) & (triangle.latest_column < len(ages) - 1)
    if (unreserved := ~origins & developing).any():
        caveats.warnings.append(
            f"The model has no level above zero for {named('origin', triangle.origins, unreserved)}, so it expects no "
            "movement there."
        )
    return np.outer(origins, ages)


def _design(triangle: Triangle, rows: Ints, columns: Ints, settings: Settings) -> tuple[list[str], Floats]:
    """The name of each coefficient, and the design for these cells."""
    if len(rows) * sum(triangle.shape) > _LARGEST_DESIGN:
        raise CannotFit("The triangle has too many origins and ages for a GLM. Use a longer period.")
    steps, years = triangle.calendar_steps[rows, columns], triangle.step_months / 12
    terms: dict[str, ArrayLike] = {"Intercept": np.ones(len(rows))}
    if not settings.glm_calendar_trend:
        terms |= {f"Origin {triangle.origins[row]}": rows == row for row in np.unique(rows)[1:]}
    terms |= {f"Age {triangle.ages[column]}": columns == column for column in np.unique(columns)[1:]}
    if settings.glm_calendar_trend:
        terms["Trend a year"] = steps * years
    periods = {
        triangle.step_label(step - triangle.valuation_step): step
        for step in range(2, triangle.valuation_step + 1)
    }
    for period in settings.glm_trend_changes:
        if period not in periods:
            known = (
                f"Use one from {next(iter(periods))} to {triangle.step_label(0)}" if periods else "Clear it"
            )
            raise CannotFit(f"glm_trend_changes names {period!r}, in which no trend can start. {known}.")
        terms[f"Change of trend in {period}"] = np.maximum(steps - periods[period] + 1, 0) * years
    return list(terms), np.array(list(terms.values()), dtype=float).T


def _require_support(amounts: Floats, power: float, family: str) -> None:
    if power > 1 and (count := np.count_nonzero(amounts <= 0 if power == 2 else amounts < 0)):
        raise CannotFit(
            f"The {family} family allows no increment that is {'zero or ' * (power == 2)}negative, and there are "
            f"{count:,}. Set glm_family to poisson."
        )


def _log_least_squares(design: Floats, logs: Floats) -> GlmFit:
    """The dispersion is exp(σ²) - 1, so that the variance is φ μ² as for the gamma."""
    coefficients, _, rank, _ = np.linalg.lstsq(design, logs)
    if rank < design.shape[1] or rank == len(logs):
        raise CannotFit("There is too little data to estimate every parameter of the GLM.")
    variance = ((logs - design @ coefficients) ** 2).sum() / (len(logs) - rank)
    return GlmFit(
        coefficients.astype(float), variance * np.linalg.inv(design.T @ design), math.expm1(variance)
    )
