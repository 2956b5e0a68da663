"""Reserves that are a volume times the part of a pattern still to come, with their three moments."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Floats, Ints, cell_sums, ratio
from xl_reserve.methods.triangles.chain_ladder.projection import tail_paid, without_unearned
from xl_reserve.methods.triangles.chain_ladder.skewness import skewness_of
from xl_reserve.methods.triangles.loss_ratio.forms import ExpectedIncrements
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern
from xl_reserve.methods.triangles.pattern.tail import spread_tail
from xl_reserve.methods.triangles.rates import Rates


@dataclass(frozen=True, eq=False)
class LossRatioReserves:
    """R(i) = v(i) q Σ γ(k), over the ages k still to come and the tail: Dal Moro (2024), sections 1.2 and 1.3.

        process variance      v(i) Σ s²(k)                       `process_variance`
        error of the pattern  J Σ J', by the delta method        `pattern_covariance`; J is `_slopes`
        error of the priors   c² R(i) R(j) / (1 + years apart)   `prior_covariance`; Mack (2008)
        third moment          v(i)^1.5 Σ t³(k), and that of the pattern's estimates

    v is `volumes`, q and γ are `form.level` and `form.shares`, Σ is `form.covariance` and c is `prior_cv`.
    """

    pattern: DevelopmentPattern
    model: Rates
    form: ExpectedIncrements
    volumes: Floats  # for the whole of each origin period
    share: Floats  # of each origin period that is reserved
    reached: Ints  # the last column that is past
    prior_cv: float  # the relative error of the volumes, where they are prior ultimates

    @cached_property
    def _to_come(self) -> Floats:
        """(origins, ages and tail): each origin's volume in its future cells."""
        return self.volumes[:, None] * (np.arange(len(self.form.shares)) > self.reached[:, None])

    @cached_property
    def _full_flows(self) -> Floats:
        increments = self._to_come * (self.form.level * self.form.shares)
        return self.pattern.triangle.cash_flows(spread_tail(increments, self.pattern.tail.timing))

    @cached_property
    def cash_flows(self) -> Floats:
        return without_unearned(self._full_flows, (1 - self.share) * self.volumes * self.form.level)

    @property
    def reserve(self) -> Floats:
        return self.cash_flows.sum(axis=1)

    @property
    def developed(self) -> Floats:
        return np.append(0.0, self.form.shares.cumsum())[self.reached + 1]

    @cached_property
    def _variances(self) -> Floats:
        """Per unit of volume. Mack's sigma for the tail applies to the amount expected at the last age."""
        tail = self.pattern.tail
        at_last_age = abs(self.form.level) / tail.factor
        return np.append(self.model.variance, tail.sigma**2 * at_last_age if tail.known else np.nan)

    @cached_property
    def process_variance(self) -> Floats:
        return self.share * (self._to_come @ self._variances)

    @cached_property
    def _slopes(self) -> Floats:
        """(origins, estimates): how each reserve moves with each estimate."""
        return (self._to_come - ((1 - self.share) * self.volumes)[:, None]) @ self.form.slopes

    @cached_property
    def _prior_correlation(self) -> Floats:
        """Mack's (2008) 1 / (1 + years apart): priors set close together err together."""
        rows = np.arange(len(self.volumes)) * self.pattern.triangle.origin_months / 12
        return 1 / (1 + np.abs(rows[:, None] - rows))

    @cached_property
    def prior_covariance(self) -> Floats:
        return self.prior_cv**2 * self._prior_correlation * np.outer(self.reserve, self.reserve)

    @cached_property
    def pattern_covariance(self) -> Floats:
        return self._slopes @ self.form.covariance @ self._slopes.T

    @property
    def parameter_covariance(self) -> Floats:
        return self.pattern_covariance + self.prior_covariance

    @property
    def past_variance(self) -> Floats:
        """Of each origin's amount to date."""
        return self.volumes * np.append(0.0, self.model.variance.cumsum())[self.reached + 1]

    @cached_property
    def covariance(self) -> Floats:
        return self.parameter_covariance + np.diag(self.process_variance)

    @property
    def total_se(self) -> float:
        return math.sqrt(np.maximum(self.covariance.sum(), 0.0))

    @cached_property
    def skewness(self) -> tuple[Floats, float]:
        """By origin and in total. Errors in the priors and in the tail are taken as symmetric."""
        process = self.share * (self._to_come[:, :-1] ** 1.5 @ self.model.third)
        estimation = self.form.third_moments(np.vstack((self._slopes, self._slopes.sum(axis=0))))
        by_origin, total = process + estimation[:-1], process.sum() + estimation[-1]
        return skewness_of(by_origin, np.diag(self.covariance)), float(skewness_of(total, self.total_se**2))

    def horizon_se(self) -> Floats:
        """The error of the total movement in the next 1, 2, ... steps."""
        triangle, count = self.pattern.triangle, self.cash_flows.shape[1]
        steps = triangle.future_steps(triangle.shape[1])
        rows, columns = np.nonzero(steps >= 0)

        def volume_paid(weights: Floats) -> Floats:
            """(horizons, ages and tail): the volume of the cells that have fallen due."""
            volumes, shape = self._to_come * weights[:, None], (count, len(self.form.shares))
            due = cell_sums(steps[rows, columns], columns, volumes[rows, columns], shape)
            if len(timing := self.pattern.tail.timing):
                due[:, -1] = volumes[:, -1] @ tail_paid(triangle, timing)
            return due.cumsum(axis=0)

        volume = volume_paid(np.ones(len(self.share)))
        if (self.share < 1).any():
            taken = self._full_flows.sum(axis=1) - self.reserve
            removed = (self._full_flows if self._full_flows.size else 0.0) - self.cash_flows
            unearned = ratio((1 - self.share) * self.volumes, taken, 0.0) @ removed
            volume = volume - unearned.cumsum()[:, None]
        slopes, paid = volume @ self.form.slopes, self.cash_flows.cumsum(axis=1)
        parameter = (slopes @ self.form.covariance * slopes).sum(axis=1)
        prior = self.prior_cv**2 * (self._prior_correlation @ paid * paid).sum(axis=0)
        return np.sqrt(np.maximum(volume_paid(self.share) @ self._variances + parameter + prior, 0.0))
