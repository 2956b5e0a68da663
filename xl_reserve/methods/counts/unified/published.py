"""Dal Moro's formulas (14) to (19) as printed. The total's third moment follows section 7, as (21) is misprinted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Bools, Floats, ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.counts.unified.moments import ReserveMoments, previous
from xl_reserve.methods.counts.unified.new_claims import claim_movements
from xl_reserve.methods.triangles.chain_ladder.mack import chain_ladder_moments
from xl_reserve.methods.triangles.chain_ladder.skewness import total_third_moment
from xl_reserve.methods.triangles.rates import Rates

Cumulants = tuple[Floats, Floats, Floats]  # mean, variance and third central moment


@dataclass(frozen=True, eq=False)
class PublishedModel:
    """The statistics of the paper's Tables 6 to 8, from which its Tables 9 to 11 follow."""

    latest: Floats
    future: Bools  # (origins, ages)
    increment: Cumulants  # by age, of one claim (SIC)
    number: Cumulants  # by origin, of the claims to come (N)
    factor: Cumulants  # by age, of the estimate of 1 - delta

    @classmethod
    def of(cls, portfolio: Portfolio, growth: Rates) -> PublishedModel:
        counts = chain_ladder_moments(portfolio.triangles["reported_counts"])
        return cls(
            portfolio.triangle.latest,
            ~portfolio.triangle.observed,
            _increment_moments(portfolio),
            (counts.reserve, counts.variance, counts.third),
            (1 + growth.rate, growth.rate_variance, ratio(growth.third, growth.power, 0.0)),
        )

    @property
    def path(self) -> Floats:
        """The known claims' amount at the end of each age, from the latest on."""
        return self.latest[:, None] * np.where(self.future, self.factor[0], 1.0).cumprod(axis=1)

    def ibner(self) -> Cumulants:
        """With C the `latest` amount, and s(j) = C Π (1 - δ) / (1 - δ(j)) the `slopes`, over the steps to come:

            mean = C (Π (1 - δ) - 1)  (16),    variance = Σ s² Var δ  (17),    third = -Σ s³ SK(δ)  (18)

        The variance and third moment are those of estimation alone.
        """
        later_factors = np.append(self.factor[0][:0:-1].cumprod()[::-1], 1.0)
        slopes = previous(self.path) * self.future * later_factors
        return self.path[:, -1] - self.latest, slopes**2 @ self.factor[1], slopes**3 @ self.factor[2]

    def ibnyr(self) -> Cumulants:
        """Each of the N claims to come costs X, the sum of the remaining increments of an average claim:

        variance = E N Var X + Var N (E X)²                           (14)
        third    = E N SK(X) + SK(N) (E X)³ + 3 Var N E X Var X       (15)
        """
        mean, variance, third = (self.future @ moment for moment in self.increment)
        number, number_variance, number_third = self.number
        return (
            number * mean,
            number * variance + number_variance * mean**2,
            number * third + number_third * mean**3 + 3 * number_variance * mean * variance,
        )

    def estimate(self, chain_ladder_covariance: Floats) -> ReserveMoments:
        """Origins are aggregated with the correlations of chain ladder, which follow from equation (19)."""
        reserve, variance, third = (a + b for a, b in zip(self.ibner(), self.ibnyr(), strict=True))
        covariance = with_correlations_of(chain_ladder_covariance, np.sqrt(variance))
        developing = np.diff(self.path, axis=1, prepend=self.latest[:, None])
        increments = developing + np.outer(self.number[0], self.increment[0]) * self.future
        total = float(total_third_moment(self.latest + reserve, covariance, third))
        return ReserveMoments(increments, self.ibnyr()[0], covariance, third, total)


def with_correlations_of(covariance: Floats, deviations: Floats) -> Floats:
    scale = ratio(deviations, np.sqrt(np.diag(covariance)), 0.0)
    scaled = covariance * np.outer(scale, scale)
    np.fill_diagonal(scaled, deviations**2)
    return scaled


def _increment_moments(portfolio: Portfolio) -> Cumulants:
    """By age, over the claims reported by then."""
    panel, movements = portfolio.panel, claim_movements(portfolio)
    moments = np.zeros((3, movements.shape[1]))
    for age in range(movements.shape[1]):
        values = movements[(panel.report_age <= age) & (age <= panel.age), age]
        if len(values):
            deviations, freedom = values - values.mean(), max(len(values) - 1, 1)
            moments[:, age] = values.mean(), (deviations**2).sum() / freedom, (deviations**3).sum() / freedom
    return moments[0], moments[1], moments[2]
