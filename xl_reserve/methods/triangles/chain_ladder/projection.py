"""Chain-ladder projection and Mack's errors. Nothing is divided by an amount, so zeros need no care."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints, cell_sums, ratio
from xl_reserve.data.triangle import Triangle
from xl_reserve.methods.triangles.pattern.parameters import MackParameters
from xl_reserve.methods.triangles.pattern.tail import spread_tail

_NEAR_ZERO = 1e-6  # far enough from zero to divide by, and near enough to change no figure that is shown


@dataclass(frozen=True, eq=False)
class ChainLadderProjection:
    """Mack's (1993) theorem 3 and its corollary, which Dal Moro (2024) gives as equation (19), multiplied out:

        process variance of origin i           Σ σ²(k) C(i, k) P(k)²                 `process_variance`
        covariance of the estimates of i, j    Σ Var(f(k)) C(i, k) C(j, k) P(k)²     the products of `loadings`

    The sums are over the steps k still to come, of which the tail is the last (Mack 1999). C is `starts` and P is
    `later_factors`. Arrays are (..., origins) and (..., origins, steps); leading axes hold a stack of triangles.
    """

    steps: MackParameters
    latest: Floats
    latest_column: Ints
    starts: Floats  # the projected amount at the start of each future step; 0 for a past step
    ultimate: Floats
    later_factors: Floats  # (..., 1, steps): the product of the factors after each step

    @classmethod
    def of(cls, latest: Floats, latest_column: Ints, steps: MackParameters) -> ChainLadderProjection:
        factors = steps.factors
        future = np.arange(factors.shape[-1]) >= latest_column[..., None]
        growth = np.where(future, factors[..., None, :], 1.0)
        path = np.concatenate((latest[..., None], growth), axis=-1).cumprod(axis=-1)
        later_factors = np.ones(factors.shape)
        later_factors[..., :-1] = factors[..., :0:-1].cumprod(axis=-1)[..., ::-1]
        starts = np.where(future, path[..., :-1], 0.0)
        return cls(steps, latest, latest_column, starts, path[..., -1], later_factors[..., None, :])

    @property
    def increments(self) -> Floats:
        """(..., origins, steps): the expected movement in each future step."""
        return self.starts * (self.steps.factors - 1.0)[..., None, :]

    @cached_property
    def undefined(self) -> Bools:
        """Origins that have an amount to take through a step whose sigma is unknown."""
        return np.asarray(((self.starts != 0) & ~self.steps.known[..., None, :]).any(axis=-1))

    @cached_property
    def step_variance(self) -> Floats:
        """The process variance that each step adds."""
        return np.abs(self.starts) * self.steps.sigma2[..., None, :]

    @cached_property
    def process_variance(self) -> Floats:
        return np.vecdot(self.step_variance, self.later_factors * self.later_factors)

    @cached_property
    def loadings(self) -> Floats:
        """How far each ultimate moves when a factor is out by its standard error."""
        return self.starts * (self.later_factors * np.sqrt(self.steps.factor_variance)[..., None, :])

    def covariance(self, share: Floats) -> Floats:
        """(..., origins, origins): of the prediction errors of `share` times each ultimate."""
        covariance, origin = self.loadings @ self.loadings.mT, np.arange(len(share))
        covariance[..., origin, origin] += self.process_variance
        scale = np.where(self.undefined, np.nan, share)
        return covariance * (scale[..., None] * scale[..., None, :])

    def accumulated(self, variances: Floats) -> Floats:
        """At the start of each step: what each earlier step added, times f² of every step since."""
        return variances @ self._carried

    @cached_property
    def _carried(self) -> Floats:
        """(..., k, j): the product of f² over the steps between k and j; 0 unless j is after k."""
        step = np.arange(self.steps.factors.shape[-1])
        gap = step - step[:, None]
        squares = np.where(gap > 1, self.steps.factors[..., None, step - 1] ** 2, 1.0)
        return np.where(gap > 0, squares.cumprod(axis=-1), 0.0)


def tail_paid(triangle: Triangle, timing: Floats) -> Floats:
    """(..., origins, future steps): the share of each origin's tail that falls in each step."""
    origins, ages = triangle.shape
    shares = np.zeros((*timing.shape[:-1], origins, ages + timing.shape[-1]))
    shares[..., ages:] = timing[..., None, :]
    return triangle.cash_flows(shares)


def expected_cash_flows(
    projection: ChainLadderProjection, triangle: Triangle, timing: Floats, share: Floats
) -> Floats:
    """(..., origins, future steps), summing to `share` of each ultimate less the latest amount.

    `timing` is the tail's.
    """
    first_age = np.zeros((*projection.latest.shape, 1))
    increments = np.concatenate((first_age, projection.increments), axis=-1)
    flows = triangle.cash_flows(spread_tail(increments, timing))
    return without_unearned(flows, (1.0 - share) * projection.ultimate)


def horizon_errors(
    projection: ChainLadderProjection, triangle: Triangle, timing: Floats, share: Floats, count: int
) -> Floats:
    """Mack's error of the total movement in the next 1 to `count` steps. The last step is the tail.

    It is the same formula with each origin stopped at the column that it has then `reached`. The total's slope in
    f(k) is the sum of the amounts that have passed step k by then (`passing`), over f(k).
    """
    steps, (origins, ages) = projection.steps, triangle.shape
    rows, first = np.arange(origins)[:, None], np.maximum(triangle.latest_column, 0)[:, None]
    due = triangle.valuation_step - rows * triangle.steps_per_origin + np.arange(1, count + 1)
    reached = np.maximum(np.minimum(due, ages - 1), first)  # (origins, horizons): the column then reached

    # An amount's slope in a factor is the amount over that factor, so a factor of zero is moved off it.
    if (vanishing := np.abs(steps.factors) < _NEAR_ZERO).any():
        steps = replace(steps, factors=np.where(vanishing, _NEAR_ZERO, steps.factors))
        projection = ChainLadderProjection.of(projection.latest, projection.latest_column, steps)
    factors, of_tail = steps.factors, np.zeros(count)
    amounts = _in_columns(projection.starts, reached) * share[:, None]
    process = _in_columns(projection.accumulated(projection.step_variance), reached) * share[:, None] ** 2
    if timing.size:
        paid = tail_paid(triangle, timing).cumsum(axis=-1)
        growth = 1 + paid * (factors[..., -1, None, None] - 1)
        process = process * growth**2 + paid * (projection.step_variance[..., -1] * share**2)[..., None]
        of_tail = steps.factor_variance[..., -1:] * (amounts * paid).sum(axis=-2) ** 2
        amounts = amounts * growth

    entering = amounts.mT @ (first == np.arange(ages))
    leaving = cell_sums(np.arange(count), reached, amounts, (count, ages))
    passing = (entering - leaving).cumsum(axis=-1)[..., :-1]
    of_factors = np.vecdot(passing**2, (steps.factor_variance / factors**2)[..., None, :-1])
    return np.sqrt(process.sum(axis=-2) + of_factors + of_tail)


def _in_columns(cells: Floats, columns: Ints) -> Floats:
    """Of (..., origins, ages), each origin's values in its row of `columns`."""
    *stack, origins, ages = cells.shape
    return cells.reshape(*stack, -1).take(ages * np.arange(origins)[:, None] + columns, axis=-1)


def without_unearned(flows: Floats, unearned: Floats) -> Floats:
    """Cash flows (..., origins, future steps) less an amount by origin, taken off in proportion."""
    if not unearned.any():
        return flows
    if not flows.shape[-1]:
        return -unearned[..., None]
    sizes = np.abs(flows)
    sizes[..., 0] += sizes.sum(axis=-1) == 0
    return flows - unearned[..., None] * ratio(sizes, sizes.sum(axis=-1, keepdims=True))
