"""Mack's chain ladder (Mack 1993 and 1999), with skewness and the one-year error.

The estimators are in `pattern.parameters`, and the formulas in `projection`, `skewness` and `one_year`.
Their arrays have a leading axis of triangles, so that a book of many segments is projected in one pass.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.methods.distribution import Moments
from xl_reserve.methods.result import Figure, Result
from xl_reserve.methods.triangles.bases import case_reserves_beside, reserve_lognormal
from xl_reserve.methods.triangles.caveats import Caveats, chain_ladder_caveats, require_development
from xl_reserve.methods.triangles.chain_ladder.one_year import one_year_variances
from xl_reserve.methods.triangles.chain_ladder.projection import (
    ChainLadderProjection,
    expected_cash_flows,
    horizon_errors,
)
from xl_reserve.methods.triangles.chain_ladder.skewness import skewness_of, third_moments, total_third_moment
from xl_reserve.methods.triangles.pattern.exhibits import (
    average_table,
    factor_table,
    link_ratio_table,
)
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios
from xl_reserve.methods.triangles.pattern.parameters import MackParameters, volume_steps
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern, add_tail, untailed_patterns
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Kind, Table

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
_SIGMA_RULES = {"mack": "Mack's minimum rule", "log-linear": "a log-linear fit to the other sigmas"}


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    return fit_stack([portfolio], settings).result(0)


def fit_stack(portfolios: Sequence[Portfolio], settings: Settings) -> MackStack:
    """For portfolios that differ only in their amounts."""
    triangle, share = portfolios[0].triangle, portfolios[0].share_reserved
    patterns, refusals = untailed_patterns(portfolios, settings), {}
    for row, portfolio in enumerate(portfolios):
        try:
            patterns[row] = add_tail(patterns[row], portfolio, settings)
            require_development(patterns[row], portfolio.triangle.latest)
        except CannotFit as reason:
            refusals[row] = str(reason)
    latest = np.array([each.triangle.latest for each in patterns])
    steps, timing = MackParameters.stacked([each.steps for each in patterns]), _tail_timings(patterns)
    projection = ChainLadderProjection.of(latest, triangle.latest_column, steps)
    flows = expected_cash_flows(projection, triangle, timing, share)
    moments = ChainLadderMoments(projection, share)
    return MackStack(
        portfolios,
        settings,
        patterns,
        refusals,
        flows,
        timing,
        moments,
        horizon_errors(projection, triangle, timing, share, flows.shape[-1]),
        _figures(moments, triangle),
        chain_ladder_caveats(portfolios[0], patterns, projection, flows.sum(axis=-1)),
    )


def _tail_timings(patterns: Sequence[DevelopmentPattern]) -> Floats:
    """(triangles, steps), with zeros after the end of a shorter tail."""
    timings = np.zeros((len(patterns), max(len(each.tail.timing) for each in patterns)))
    for row, pattern in enumerate(patterns):
        timings[row, : len(pattern.tail.timing)] = pattern.tail.timing
    return timings


@dataclass(frozen=True, eq=False)
class MackStack:
    """Each field but the settings has a row for each portfolio, and `result` picks one out."""

    portfolios: Sequence[Portfolio]
    settings: Settings
    patterns: Sequence[DevelopmentPattern]
    refusals: Mapping[int, str]  # the rows that have no result, with the reason
    flows: Floats  # as long as the longest tail needs
    timing: Floats  # of the tails
    moments: ChainLadderMoments
    horizon_se: Floats
    figures: Sequence[Mapping[str, Figure]]
    caveats: Sequence[Caveats]

    def result(self, row: int) -> Result:
        if row in self.refusals:
            raise CannotFit(self.refusals[row])
        portfolio, settings, pattern = self.portfolios[row], self.settings, self.patterns[row]
        notes, warnings = list(self.caveats[row].notes), list(self.caveats[row].warnings)
        rule = _SIGMA_RULES[settings.sigma_rule] if settings.last_sigma is None else "the setting last_sigma"
        notes.append(f"A sigma with fewer than two ratios follows {rule}.")
        if portfolio.price_index:
            notes.append("Amounts are projected at their own prices. inflation-ladder uses the price index.")
        steps = self.flows.shape[-1] - (self.timing.shape[-1] - len(pattern.tail.timing))
        flows, distribution, horizon_se = self.flows[row, :, :steps], None, None
        if self.moments.projection.undefined[row].any():
            warnings.append(
                "No step has two link ratios, so sigma cannot be measured and the errors are undefined. "
                "They need at least one more origin with development."
            )
        else:
            distribution = reserve_lognormal(portfolio, float(flows.sum()), self.moments.total_variance[row])
            unpaid = distribution.mean + case_reserves_beside(portfolio)
            horizon_se = self.horizon_se[row, :steps]
            if unpaid <= 0 < distribution.sd:
                notes.append("The total reserve is not positive, so quantiles are normal, not lognormal.")
            elif distribution.sd > unpaid:
                warnings.append(
                    "The standard error exceeds the reserve: the triangle says little about it, and its quantiles "
                    "are less skewed than a lognormal's."
                )
        return Result(
            "mack",
            pattern.triangle,
            flows,
            self.moments.covariance[row],
            distribution,
            horizon_se,
            self.figures[row],
            MackExhibits(pattern, distribution, self.figures[row]["skewness"].total),
            notes=tuple(notes),
            warnings=tuple(warnings),
        )


@dataclass(frozen=True, eq=False)
class ChainLadderMoments:
    """The first three moments of the ultimates, of one triangle or a stack. Errors are NaN where sigma is unknown."""

    projection: ChainLadderProjection
    share: Floats  # of each ultimate

    @property
    def ultimate(self) -> Floats:
        return self.projection.ultimate * self.share

    @cached_property
    def covariance(self) -> Floats:
        return self.projection.covariance(self.share)

    @cached_property
    def third(self) -> Floats:
        """Central, by origin."""
        return np.where(self.projection.undefined, np.nan, third_moments(self.projection) * self.share**3)

    @cached_property
    def total_third(self) -> Floats:
        return total_third_moment(self.ultimate, self.covariance, self.third)

    @property
    def reserve(self) -> Floats:
        return self.ultimate - self.projection.latest

    @property
    def variance(self) -> Floats:
        return self.covariance.diagonal(axis1=-2, axis2=-1)

    @cached_property
    def total_variance(self) -> Floats:
        return np.maximum(self.covariance.sum(axis=(-2, -1)), 0.0)

    @property
    def skewness(self) -> Floats:
        return skewness_of(self.third, self.variance)

    @property
    def total_skewness(self) -> Floats:
        return skewness_of(self.total_third, self.total_variance)


def chain_ladder_moments(triangle: Triangle, sigma_rule: str = "mack") -> ChainLadderMoments:
    """Plain chain ladder on any triangle, such as one of counts: no selections and no tail."""
    steps = volume_steps(LinkRatios.of(triangle.cumulative), sigma_rule)
    return ChainLadderMoments(
        ChainLadderProjection.of(triangle.latest, triangle.latest_column, steps), np.ones(triangle.shape[0])
    )


def error_figure(label: str, variances: Floats, total_variance: float) -> Figure:
    return Figure(label, np.sqrt(np.maximum(variances, 0.0)), math.sqrt(max(total_variance, 0.0)))


def error_figures(process: Floats, parameter: Floats) -> dict[str, Figure]:
    """From the process variance by origin, and the covariance (origins, origins) of the estimates."""
    return {
        "process_se": error_figure("Process S.E.", process, process.sum()),
        "parameter_se": error_figure("Parameter S.E.", parameter.diagonal(), parameter.sum()),
    }


def _figures(moments: ChainLadderMoments, triangle: Triangle) -> list[dict[str, Figure]]:
    projection = moments.projection
    share = np.where(projection.undefined, np.nan, moments.share)
    loadings, process = projection.loadings * share[..., None], projection.process_variance * share**2
    parameter, total_parameter = np.vecdot(loadings, loadings), (loadings.sum(axis=-2) ** 2).sum(axis=-1)
    one_year, total_one_year = one_year_variances(projection, triangle, share)
    figures = {
        "process_se": _rows("Process S.E.", np.sqrt(process), np.sqrt(process.sum(axis=-1))),
        "parameter_se": _rows("Parameter S.E.", np.sqrt(parameter), np.sqrt(total_parameter)),
        "skewness": _rows("Skewness", moments.skewness, moments.total_skewness, "factor"),
        "one_year_se": _rows("One-year S.E.", np.sqrt(one_year), np.sqrt(total_one_year)),
    }
    return [{key: rows[row] for key, rows in figures.items()} for row in range(len(share))]


def _rows(label: str, by_origin: Floats, totals: Floats, kind: Kind = "amount") -> list[Figure]:
    return [Figure(label, *each, kind) for each in zip(by_origin, totals.tolist(), strict=True)]


@dataclass(frozen=True, eq=False)
class MackExhibits:
    """The fitted model, which iterates as its tables. Laying them out reads no setting, and cannot refuse or warn."""

    pattern: DevelopmentPattern
    lognormal: Moments | None
    skewness: float

    def __iter__(self) -> Iterator[Table]:
        return iter(self._tables)

    @cached_property
    def _tables(self) -> tuple[Table, ...]:
        tables = factor_table(self.pattern), average_table(self.pattern), link_ratio_table(self.pattern)
        return tables if self.lognormal is None else (*tables, _quantile_table(self.lognormal, self.skewness))


def _quantile_table(lognormal: Moments, skewness: float) -> Table:
    three_moments = Moments(lognormal.mean, lognormal.sd, skewness)
    note = (
        f"Both have Mack's mean and standard error. The lognormal implies a skewness of {lognormal.skewness:.2f}; "
        f"the three-moment quantiles, from a shifted lognormal, use the estimated {skewness:.2f}."
    )
    columns = (
        Column("level", "Level", "percent", _LEVELS),
        Column("lognormal", "Lognormal", "amount", map(lognormal.quantile, _LEVELS)),
        Column("three_moments", "Three moments", "amount", map(three_moments.quantile, _LEVELS)),
    )
    return Table("moment_quantiles", "Quantiles from two and from three moments", columns, note)
