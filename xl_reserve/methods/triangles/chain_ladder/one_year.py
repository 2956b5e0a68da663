"""The error of next year's claims development result (Merz and Wüthrich 2008), for any shape."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.triangle import Triangle
from xl_reserve.methods.triangles.chain_ladder.projection import ChainLadderProjection


def one_year_variances(
    projection: ChainLadderProjection, triangle: Triangle, share: Floats
) -> tuple[Floats, Floats]:
    """By origin and in total, to first order. For a plain triangle these are their formulas (3.17) and (3.18).

    At step k, an amount X(i) that passes it within the year (`observed`) is out by e(i), with variance
    σ² X(i) + Var(f) X(i)². That moves its own ultimate. It also moves the factor by z e(i), and so the amounts Y
    that have still to pass it (`unobserved`):

        z        = Var(f) / (σ² + Var(f) Σ X)      `credibility`; 1 / (S + Σ X) for a volume-weighted factor on S
        origin i = Σ over k of P² (σ² X(i) + Var(f) X(i)² + Y(i)² z Var(f) Σ X)
        total    = Σ over k of P² (σ² Σ X(i) w(i)² + Var(f) (Σ X(i) w(i))²),   w(i) = 1 + z Σ Y   `effect`

    P is the product of the later factors. Each amount counts for its origin's `share`. Leading axes hold a stack.
    """
    starts, share = projection.starts, share[..., None]
    sigma2 = projection.steps.sigma2[..., None, :]
    factor_variance = projection.steps.factor_variance[..., None, :]
    year_end = triangle.valuation_step + 12 // triangle.step_months
    observed = starts * (triangle.calendar_steps < year_end)
    unobserved, size = (starts - observed) * share, np.abs(observed)
    volume = _over_origins(size)
    credibility = ratio(factor_variance, sigma2 + factor_variance * volume, 0.0)
    squared_later_factors = projection.later_factors**2

    own_error = (sigma2 * size + factor_variance * observed**2) * share**2
    revision = unobserved**2 * (credibility * volume * factor_variance)
    effect = share + np.copysign(1.0, observed) * (_over_origins(unobserved) * credibility)
    process = sigma2 * _over_origins(size * effect**2)
    parameter = factor_variance * _over_origins(observed * effect) ** 2
    by_origin = np.vecdot(own_error + revision, squared_later_factors)
    return by_origin, np.vecdot(process + parameter, squared_later_factors)[..., 0]


def _over_origins(cells: Floats) -> Floats:
    return cells.sum(axis=-2, keepdims=True)
