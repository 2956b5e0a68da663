"""The third moment of chain-ladder reserves (Dal Moro 2024, sections 3 and 7). Leading axes hold a stack."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.methods.triangles.chain_ladder.projection import ChainLadderProjection


def third_moments(projection: ChainLadderProjection) -> Floats:
    """The third central moment of each origin's ultimate, process and estimation together.

    From the diagonal, with c the projected amount (`starts`), V its `variance` and K its third moment, each step does

        K <- f³ K + Sk³ c^1.5 (1 + V / c²)^(3/8) + 3 f σ² V + c³ SK(f)
        V <- f² V + σ² c + Var(f) c²

    Sk³ is that of equation (10), and SK(f) is `factor_third`.
    """
    steps, starts = projection.steps, projection.starts
    squares = starts * starts
    added = projection.step_variance + squares * steps.factor_variance[..., None, :]
    variance = projection.accumulated(added)
    # E|C|^1.5 as for a lognormal, c^1.5 (1 + V/c²)^(3/8), in a form that holds at c = 0.
    fourth_root = np.sqrt(np.sqrt(squares * (squares + variance)))
    power = fourth_root * np.sqrt(fourth_root)
    third = (
        steps.skew3[..., None, :] * power
        + (3 * steps.factors * steps.sigma2)[..., None, :] * variance * np.sign(starts)
        + steps.factor_third[..., None, :] * squares * starts
    )
    return np.vecdot(third, projection.later_factors**3)


def total_third_moment(ultimate: Floats, covariance: Floats, third: Floats) -> Floats:
    """The third moment of the sum over origins, with co-moments as for jointly lognormal ultimates U.

    With V the variances, K the `third` moments, a(i, j) = Cov(i, j) / (U(i) U(j)) (`shared`), and distinct i, j, l:

        K = Σ K(i) + 3 Σ [a(i, j) (2 + a(i, j)) U(j) V(i) + a(i, j)² U(i)² U(j)]       `pairs`
                   + Σ U(i) U(j) U(l) a(i, j) a(i, l) (3 + a(j, l))                    `triples`

    This is the form derived in section 7. The summary in equation (21) is misprinted.
    """
    u_i, u_j = ultimate[..., :, None], ultimate[..., None, :]
    v_i = covariance.diagonal(axis1=-2, axis2=-1)[..., :, None]
    shared = np.where(np.eye(ultimate.shape[-1], dtype=bool), 0.0, ratio(covariance, u_i * u_j, 0.0))
    weighted = shared * u_j
    pairs = (weighted * ((2 + shared) * v_i + shared * u_i**2)).sum(axis=(-2, -1))
    triples = 3 * np.vecdot(ultimate, weighted.sum(axis=-1) ** 2 - np.vecdot(weighted, weighted))
    triples += ((weighted @ weighted) * weighted.mT).sum(axis=(-2, -1))
    return np.asarray(third.sum(axis=-1) + 3 * pairs + triples)


def skewness_of(third: Floats | float, variance: Floats | float) -> Floats:
    """0 where there is no variance."""
    return ratio(third, np.maximum(variance, 0.0) ** 1.5, 0.0)
