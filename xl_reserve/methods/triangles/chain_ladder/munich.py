"""Munich chain ladder (Quarg and Mack 2004): paid and incurred each correct the other's factors.

For either basis X, with Y the other,

    X(k + 1) = f(k) X(k) + λ σ(k) / ρ(k) (Y(k) - q(k) X(k))

f and σ are Mack's. q = Σ Y / Σ X is the usual ratio at the age, and ρ² = Σ (Y - q X)² / X / (m - 1) its scatter.
λ is the slope, through zero, of the link ratios' residuals on the residuals of Y / X.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import other_basis_inputs
from xl_reserve.methods.triangles.caveats import Caveats, named, origin_caveats, pattern_caveats
from xl_reserve.methods.triangles.chain_ladder.projection import ChainLadderProjection
from xl_reserve.methods.triangles.claims_handling.counts import companion
from xl_reserve.methods.triangles.completion import Completion
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern, select_pattern
from xl_reserve.methods.triangles.rates import Rates
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table

_FEWEST_RESIDUALS = 5  # those of a triangle of four origins
_ROUNDING = 1e-9  # of the ratio: with no more scatter than this, paid and incurred are the same at that age
_STRAYED = 0.1  # of an ultimate: a correction should bring the two together, not move both this far


@dataclass(frozen=True, eq=False)
class MunichSteps:
    """One basis's parameters, by step."""

    pattern: DevelopmentPattern  # f and σ
    usual: Floats  # q
    scatter: Floats  # ρ
    correlation: float  # λ

    @classmethod
    def of(cls, pattern: DevelopmentPattern, other: Triangle, sigma_rule: str) -> MunichSteps:
        own, others = pattern.triangle.cumulative[:, :-1], other.cumulative[:, :-1]
        counted = (own > 0) & (others > 0)
        usual = Rates.of(others, own, counted, sigma_rule)
        scatter = np.sqrt(np.nan_to_num(usual.variance))
        scatter *= (usual.count > 0) & (scatter > _ROUNDING * np.sqrt(own.sum(axis=0, where=counted)))
        links, sigma = pattern.links, np.sqrt(pattern.steps.sigma2[:-1])
        factors, paired = links.weighted(pattern.sample), counted & pattern.sample
        paired &= (paired.sum(axis=0) > 1) & (sigma > 0) & (scatter > 0) & ~np.isnan(factors)
        if paired.sum() < _FEWEST_RESIDUALS:
            raise CannotFit(
                "Too few link ratios and paid-to-incurred ratios vary to measure how they are related."
            )
        x = ratio(usual.residuals, scatter)[paired]
        y = ratio(links.after - factors * links.before, links.root * sigma)[paired]
        return cls(pattern, usual.rate, scatter, float(ratio(x @ y, x @ x, 0.0)))

    def next_amounts(self, step: int, own: Floats, other: Floats) -> Floats:
        steps = self.pattern.steps
        slope = self.correlation * ratio(math.sqrt(steps.sigma2[step]), self.scatter[step], 0.0)
        return steps.factors[step] * own + slope * (other - self.usual[step] * own)


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    beside, other_settings = other_basis_inputs(portfolio, settings)
    triangle, other = portfolio.triangle, portfolio.triangle.with_values(companion(portfolio, beside.basis))
    beside = replace(beside, triangles={beside.basis: other})
    sides = (
        MunichSteps.of(select_pattern(portfolio, settings), other, settings.sigma_rule),
        MunichSteps.of(select_pattern(beside, other_settings), triangle, other_settings.sigma_rule),
    )
    amounts, increments = np.array([triangle.latest, other.latest]), np.zeros(triangle.shape)
    for step in range(triangle.shape[1] - 1):
        moved = [sides[0].next_amounts(step, *amounts), sides[1].next_amounts(step, *amounts[::-1])]
        moved_on = np.where(step >= triangle.latest_column, moved, amounts)
        increments[:, step + 1], amounts = moved_on[0] - amounts[0], moved_on

    patterns = [side.pattern for side in sides]
    plain = [
        ChainLadderProjection.of(each.triangle.latest, triangle.latest_column, each.steps)
        for each in patterns
    ]
    separate = np.array([each.ultimate for each in plain])
    ultimates = amounts * [[each.tail.factor] for each in patterns]
    (caveats,) = pattern_caveats(patterns[:1], plain[0].starts)
    origin_caveats(caveats, portfolio)
    _check(caveats, triangle, sides, separate, ultimates)
    tables = _tables(triangle, (portfolio.basis, beside.basis), sides, separate, ultimates)
    return Completion(increments, patterns[0].tail).result("munich", portfolio, settings, caveats, tables)


def _check(
    caveats: Caveats, triangle: Triangle, sides: tuple[MunichSteps, ...], separate: Floats, ultimates: Floats
) -> None:
    if min(side.correlation for side in sides) < 0:
        caveats.warnings.append(
            "A correlation is negative, so the correction moves that projection away from the other. "
            "The method does not suit this data."
        )
    margin = _STRAYED * np.abs(separate).max(axis=0)
    outside = (ultimates[0] < separate.min(axis=0) - margin) | (ultimates[0] > separate.max(axis=0) + margin)
    if outside.any():
        caveats.warnings.append(
            f"The ultimate for {named('origin', triangle.origins, outside)} lies well outside the paid and incurred "
            "chain ladders'. The correction is unstable where paid and incurred amounts barely differ."
        )


def _tables(
    triangle: Triangle,
    bases: tuple[str, str],
    sides: tuple[MunichSteps, ...],
    separate: Floats,
    ultimates: Floats,
) -> tuple[Table, Table]:
    by_origin = [Column("origin", "Origin", "text", triangle.origins)]
    by_age = [Column("age", "From age (months)", "count", triangle.ages[:-1])]
    order = [bases.index(basis) for basis in ("paid", "incurred")]
    for at in order:
        basis, side, title = bases[at], sides[at], bases[at].capitalize()
        by_origin += [
            Column(f"{basis}_chain_ladder", f"{title}, chain ladder", "amount", separate[at]),
            Column(basis, f"{title}, Munich", "amount", ultimates[at]),
        ]
        by_age += [
            Column(f"{basis}_factor", f"{title} factor", "factor", side.pattern.factors),
            Column(f"{basis}_sigma", f"{title} sigma", "number", np.sqrt(side.pattern.steps.sigma2[:-1])),
            Column(f"{basis}_rho", f"{title} rho", "number", side.scatter),
            Column(f"{basis}_lambda", f"{title} lambda", "factor", [side.correlation] * len(side.scatter)),
        ]
    by_age.append(Column("paid_to_incurred", "Usual paid / incurred", "percent", sides[order[1]].usual))
    note = "Lambda is the correlation of a link ratio with the ratio of the other amount to this one."
    return (
        Table("ultimates", "Ultimates on both bases", tuple(by_origin)).with_total(),
        Table("munich_steps", "Parameters by age", tuple(by_age), note),
    )
