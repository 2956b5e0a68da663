"""How claims are grouped: by what is fixed about them, by time elapsed and by size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import special

from xl_reserve.arrays import Floats, Ints
from xl_reserve.data.calendar import months_of
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.claims.covariates import Factor, by_axis, usable_factors
from xl_reserve.methods.claims.regression import Groups
from xl_reserve.methods.claims.terms import COARSE, Codes, time_bands
from xl_reserve.settings import Settings

SEASONS = 4
_BANDS_PER_LOG = 2 / math.log(2)  # two bands to each doubling
_MOST_SIZE_BANDS = 48  # a range of sixteen million to one
_SIGNIFICANT = 0.005  # for each of four tests, so that a covariate of pure noise is kept once in fifty


class ClaimStage(IntEnum):
    """Where a claim stands at the start of a period: the paper's sections 4.2, 4.3 and 4.4."""

    UNREPORTED = 0
    NIL = 1
    POSITIVE = 2


def stage_of(duration: Ints, size: Ints) -> Ints:
    """The ClaimStage of each claim."""
    return (duration > 0) * (1 + (size > 0))


@dataclass(frozen=True)
class SizeBands:
    """The paper's SG (4.10). Band 0 is nil; the first and last of the others are open-ended."""

    lowest: int  # band 1, counted from the band that is centred on `unit`
    count: int

    @classmethod
    def spanning(cls, sizes: Floats) -> SizeBands:
        """`sizes` are positive, and in units of a typical increase."""
        low, high = np.rint(np.log(np.quantile(sizes, [0.01, 1.0])) * _BANDS_PER_LOG).astype(int).tolist()
        high = min(high, low + 2 * _MOST_SIZE_BANDS)
        low = max(low, high - _MOST_SIZE_BANDS)
        return cls(low, high - low + 2)

    @property
    def logs(self) -> Floats:
        """The logarithm of each band's centre, and 0 for nil."""
        return np.r_[0.0, (self.lowest + np.arange(self.count - 1)) / _BANDS_PER_LOG]

    @property
    def upper_limits(self) -> Floats:
        return np.r_[0.0, np.exp(self.logs[1:-1] + 0.5 / _BANDS_PER_LOG), np.inf]

    def of(self, amounts: Floats, unit: float) -> Ints:
        """`amounts` are not negative."""
        # The binary exponent of the square counts half doublings, several times faster than a logarithm.
        squares = np.multiply(amounts, 2**0.25 / unit, dtype=np.float32)
        squares *= squares
        exponents = squares.view(np.int32)
        exponents >>= 23
        return self._by_exponent.take(exponents)

    @cached_property
    def _by_exponent(self) -> Ints:
        return np.r_[0, (np.arange(1, 256) - 127 - self.lowest + 1).clip(1, self.count - 1)].astype(np.int32)


@dataclass(frozen=True, eq=False)
class Profiles:
    """What never changes about a claim: its covariates (G), reporting delay (J) and season (m)."""

    axes: dict[str, Factor]  # the covariates
    group_levels: Codes  # of each combination of covariates that occurs
    delay_bands: Ints  # the band of each reporting delay
    shape: tuple[int, int, int]  # the numbers of groups, bands of delay and seasons
    group: Ints  # by claim, as are the rest
    delay: Ints
    season: Ints
    origin: Ints

    @classmethod
    def of(cls, portfolio: Portfolio, factors: Sequence[Factor]) -> Profiles:
        assert portfolio.claims is not None and portfolio.timeline is not None
        panel, axes = portfolio.panel, by_axis(factors)
        codes = {axis: factor.codes for axis, factor in axes.items()}
        groups = Groups.by(np.zeros_like(panel.origin), *codes.values())
        season = (months_of(portfolio.claims.occurrence) - portfolio.timeline.start) % 12 // (12 // SEASONS)
        bands = time_bands(int(panel.report_age.max()), COARSE)
        shape = len(groups.example), int(bands[-1]) + 1, SEASONS
        return cls(
            axes, groups.codes(codes), bands, shape, groups.member, panel.report_age, season, panel.origin
        )

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def number(self, group: Ints | int, delay: Ints | int, season: Ints | int) -> Ints:
        return (group * self.shape[1] + self.delay_bands[delay]) * SEASONS + season

    def codes(self, numbers: Ints) -> Codes:
        group, delay, season = np.unravel_index(numbers, self.shape)
        covariates = {axis: levels[group] for axis, levels in self.group_levels.items()}
        return {"delay": delay, "season": season, **covariates}


def telling_factors(portfolio: Portfolio, settings: Settings) -> tuple[tuple[Factor, ...], tuple[str, ...]]:
    """The factors, and notes. Those that the user names, and those on the policies, are always kept."""
    panel = portfolio.panel
    factors, notes = usable_factors(panel.covariates, settings.covariates)
    if settings.covariates or settings.paper == "larsen-2007" or not factors:
        return factors, notes
    paid = panel.paid.sum(axis=1)
    cost = (paid if panel.case_reserve is None else paid + panel.case_reserve[:, -1]).clip(min=0)
    last = panel.age if panel.close_age is None else np.where(panel.is_open, panel.age, panel.close_age)
    root = np.sqrt(np.sqrt(cost))  # so that a few large claims do not decide
    traits = np.array([root, cost > 0, last - panel.report_age, panel.report_age])
    on_policies = () if portfolio.policies is None else portfolio.policies.covariates
    kept = [f for f in factors if f.name in on_policies or any(_differs(f, trait) for trait in traits)]
    if idle := [factor.name for factor in factors if factor not in kept]:
        notes += (
            f"No link to cost, duration or reporting delay was found for {', '.join(idle)}. To use a column "
            "regardless, name it in the covariates setting.",
        )
    return tuple(kept), notes


def _differs(factor: Factor, trait: Floats) -> bool:
    """A one-way analysis of variance."""
    if trait.min() == trait.max():
        return False
    scores = (trait - trait.mean()) / trait.std()
    between = (np.bincount(factor.codes, scores) ** 2 / np.bincount(factor.codes)).sum()
    return bool(special.chdtrc(len(factor.levels) - 1, between) < _SIGNIFICANT)
