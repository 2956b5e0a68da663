"""The parameters of Mack's model for each development step. Leading axes hold a stack of triangles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xl_reserve.arrays import Bools, Floats, ratio
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios

_LARGEST_LOG = 700.0  # its exponential is just short of overflow


@dataclass(frozen=True, eq=False)
class MackParameters:
    """Given C, the next cumulative has mean f C, variance σ² |C| and third central moment Sk³ |C|^1.5.

    These are equations (1) and (3) of Dal Moro (2024), who restates Mack (1993), and his section 3.
    """

    factors: Floats  # f
    sigma2: Floats  # σ²
    factor_variance: Floats  # Var(f), of the estimate
    known: Bools  # False where nothing measures σ; the moments are then held as 0
    skew3: Floats  # Sk³
    factor_third: Floats  # the third central moment of the estimate of f

    @classmethod
    def stacked(cls, each: Sequence[MackParameters]) -> MackParameters:
        return cls(*map(np.array, zip(*(vars(one).values() for one in each), strict=True)))

    def __getitem__(self, index: int | slice) -> MackParameters:
        """One triangle of a stack, or some steps of a single triangle."""
        return MackParameters(*[values[index] for values in vars(self).values()])

    def followed_by(self, factor: float, sigma: float, se: float, known: bool) -> MackParameters:
        """One more step, without skewness."""
        step, shape = (factor, sigma**2, se**2, known, 0.0, 0.0), (*self.factors.shape[:-1], 1)
        pairs = zip(vars(self).values(), step, strict=True)
        longer: list[Any] = [
            np.concatenate((values, np.full(shape, last)), axis=-1) for values, last in pairs
        ]
        return MackParameters(*longer)


def estimate_steps(
    links: LinkRatios, factors: Floats, weights: Floats, sample: Bools, sigma_rule: str | float
) -> MackParameters:
    """The moments of `factors`, which are averages with `weights`, from the m pairs in `sample`.

        r(i)   = (C(i, k + 1) - f C(i, k)) / √C(i, k)        `residuals`, about the sample's volume-weighted f
        σ²     = Σ r² / (m - 1)                               Dal Moro (2024), equation (4)
        Sk³    = Σ r³ / (m - (Σ C^1.5)² / (Σ C)³)             equation (10); the last term is `leverage`
        Var(f) = σ² Σ a², and its third moment Sk³ Σ a³      a is `influence`

    With volume weights Var(f) is Mack's σ² / Σ C.
    """
    root = links.root * sample
    size, count = root**2, (root != 0).sum(axis=-2)
    centre = links.weighted(sample)
    centre = np.where(np.isnan(centre), factors, centre)
    residuals = ratio(links.after - centre[..., None, :] * links.before, root, 0.0)
    measured = np.where(count > 1, ratio((residuals**2).sum(axis=-2), count - 1), np.nan)
    sigma2 = fill_variances(measured, sigma_rule)
    known = ~np.isnan(sigma2)
    sigma2 = np.where(known, sigma2, 0.0)
    leverage = ratio((size * root).sum(axis=-2), size.sum(axis=-2) ** 1.5) ** 2
    skew3 = np.where(count > 1, ratio((residuals**2 * residuals).sum(axis=-2), count - leverage), 0.0)
    influence = influences(links, weights)
    variance, third = sigma2 * (influence**2).sum(axis=-2), skew3 * (influence**2 * influence).sum(axis=-2)
    return MackParameters(factors, sigma2, variance, known, skew3, third)


def influences(links: LinkRatios, weights: Floats) -> Floats:
    """a(i) = w(i) √C(i, k) / Σ w C(i, k): how far an average moves when one residual r(i) moves by 1."""
    # A factor with no ratio behind it is taken to be as uncertain as the average of all pairs would be.
    volume = (weights * links.before).sum(axis=-2, keepdims=True)
    if not volume.all():
        weights = np.where(volume == 0, links.pairs, weights)
        volume = (weights * links.before).sum(axis=-2, keepdims=True)
    return ratio(weights * links.root, volume, 0.0)


def volume_steps(links: LinkRatios, sigma_rule: str | float = "mack") -> MackParameters:
    """Plain chain ladder."""
    return estimate_steps(links, links.plain_factors, links.used.astype(float), links.used, sigma_rule)


def fill_variances(variances: Floats, rule: str | float) -> Floats:
    """Variances by step with each NaN estimated from the others. All stay NaN if none is measured.

    `rule` is mack, log-linear, or the standard deviation to put in the gaps.
    """
    if not isinstance(rule, str):
        return np.where(np.isnan(variances), rule**2, variances)
    filled = _log_linear(variances) if rule == "log-linear" else variances
    rows = filled.reshape(math.prod(filled.shape[:-1]), filled.shape[-1]).tolist()
    return np.array(list(map(_by_minimum_rule, rows))).reshape(filled.shape)


def _by_minimum_rule(variances: list[float]) -> list[float]:
    """Mack's (1993) σ²(k) = min(σ⁴(k-1) / σ²(k-2), σ²(k-2), σ²(k-1)). Leading gaps take the first variance."""
    filled: list[float] = []
    for variance in variances:
        if not math.isnan(variance):
            filled.append(variance)
        elif filled:
            before, last = filled[-2:][0], filled[-1]
            filled.append(last * (last / before) if last < before else before)
    return (filled[:1] or [math.nan]) * (len(variances) - len(filled)) + filled


def _log_linear(variances: Floats) -> Floats:
    """Gaps read off a line through the log variances, unless movement had stopped before the gap."""
    position = np.arange(variances.shape[-1])
    intercept, slope = log_line(position.astype(float), variances)
    line = np.exp(np.minimum(intercept[..., None] + slope[..., None] * position, _LARGEST_LOG))
    last_measured = np.maximum.accumulate(np.where(np.isnan(variances), 0, position), axis=-1)
    stopped = np.take_along_axis(variances, last_measured, axis=-1) == 0
    return np.where(np.isnan(variances), np.where(stopped, 0.0, line), variances)


def log_line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Intercept and slope of log y on x by least squares, over the positive y. NaN with fewer than two of them."""
    positive = y > 0
    count = positive.sum(axis=-1)
    logs = np.log(np.where(positive, y, 1.0))
    middle = ratio((x * positive).sum(axis=-1), count, 0.0)
    centred = (x - middle[..., None]) * positive
    slope = np.where(count > 1, ratio((centred * logs).sum(axis=-1), (centred**2).sum(axis=-1)), np.nan)
    return ratio(logs.sum(axis=-1), count) - slope * middle, slope
