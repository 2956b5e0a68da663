"""Premium or exposure by origin, and the loss ratios expected on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.methods.triangles.loss_ratio.formulas import on_level_factors, trend_factors
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Kind

PRIORS_RESTATED = (
    "Trend, on-levelling and adjustments take expected_loss_ratio from the latest origin's level to each origin's. "
    "A ratio given for one origin is used as it stands."
)


def full_volumes(portfolio: Portfolio) -> Floats:
    """Premium or exposure for the whole of each origin period; 0 where it is neither given nor needed."""
    triangle, volume = portfolio.triangle, portfolio.volume
    if volume is None:
        raise CannotFit(
            "It needs premium or exposure for each origin. Give it with --exposure or on the Exposure sheet. "
            "If the input holds it, in the claims' units, set tables to premium=RANGE or columns to premium=HEADER."
        )
    developing = (triangle.latest_column >= 0) & (triangle.latest_column < triangle.shape[1] - 1)
    noun = volume_name(portfolio)
    if (missing := np.isnan(volume) & developing).any():
        raise CannotFit(f"There is no {noun} for {named('origin', triangle.origins, missing)}. Add it.")
    if (negative := (volume < 0) & developing).any():
        raise CannotFit(
            f"The {noun} is negative for {named('origin', triangle.origins, negative)}. Correct it."
        )
    volumes = ratio(np.where(volume > 0, volume, 0.0), triangle.earned, 0.0)
    if not volumes[triangle.latest_column >= 0].any():
        raise CannotFit(f"The {noun} is zero for every origin. Add it.")
    return volumes


def volume_name(portfolio: Portfolio) -> str:
    return "exposure" if portfolio.premium is None else "premium"


@dataclass(frozen=True, eq=False)
class OriginLevels:
    """By origin, the factors that bring its premium and its claims to the level of the latest."""

    on_level: Floats  # rate changes, and the user's own factors
    claims: Floats  # loss trend, and the user's own adjustments
    unused: tuple[str, ...] = ()  # a warning for each adjustment that could not be applied

    @classmethod
    def of(cls, portfolio: Portfolio, settings: Settings) -> OriginLevels:
        triangle, given = portfolio.triangle, portfolio.adjustments
        on_level, adjustment = (
            np.array([factors.get(origin, 1.0) for origin in triangle.origins])
            for factors in (given.on_level, given.loss_adjustment)
        )
        if (wrong := np.minimum(on_level, adjustment) <= 0).any():
            raise CannotFit(
                f"An adjustment for {named('origin', triangle.origins, wrong)} is not above zero. Correct it."
            )
        claims = adjustment * trend_factors(triangle.shape[0], settings.loss_trend, triangle.origin_months)
        if not given.rate_changes:
            return cls(on_level, claims)
        if portfolio.premium is None:
            return cls(
                on_level, claims, ("The rate changes are not used: there is exposure, but no premium.",)
            )
        if triangle.start is None:
            raise CannotFit("Rate changes need origins that are dates. Label them as 2019 or 2019Q3.")
        dates, changes = np.transpose(given.rate_changes)
        starts = triangle.start + triangle.origin_months * np.arange(triangle.shape[0])
        elapsed = np.maximum(triangle.earned * triangle.origin_months, 1)
        by_rates = on_level_factors(
            starts, elapsed, dates, changes, settings.policy_months, bool(portfolio.earning)
        )
        return cls(on_level * by_rates, claims)

    @property
    def relative(self) -> Floats:
        """Each origin's expected loss ratio over that at the latest level."""
        return self.on_level / self.claims

    @property
    def adjusted(self) -> bool:
        return bool((self.on_level != 1).any() or (self.claims != 1).any())

    @property
    def columns(self) -> tuple[Column, ...]:
        return (
            Column("on_level", "On-level factor", "factor", self.on_level),
            Column("loss_level", "Loss trend and adjustment", "factor", self.claims),
        )


def ratio_heading(portfolio: Portfolio) -> tuple[str, Kind]:
    """What claims per unit of volume are called, and how they are shown."""
    return ("Cost per unit", "number") if portfolio.premium is None else ("Loss ratio", "percent")


def ratio_in_words(portfolio: Portfolio, value: float) -> str:
    return f"cost per unit is {value:,.6g}" if portfolio.premium is None else f"loss ratio is {value:.1%}"


def prior_ratios(portfolio: Portfolio, settings: Settings, volumes: Floats) -> Floats:
    """Each origin's own expected loss ratio, or else the setting at its level; 0 where none is given or needed."""
    triangle, own = portfolio.triangle, portfolio.prior_loss_ratio
    ratios = np.full(len(volumes), np.nan) if own is None else own
    if np.isnan(ratios).any() and settings.expected_loss_ratio is not None:
        ratios = np.where(
            np.isnan(ratios),
            settings.expected_loss_ratio * OriginLevels.of(portfolio, settings).relative,
            ratios,
        )
    if np.isnan(ratios).all():
        raise CannotFit(
            "It needs an expected loss ratio: give one for each origin, or set expected_loss_ratio."
        )
    if (missing := np.isnan(ratios) & (volumes > 0) & (triangle.latest_column < triangle.shape[1] - 1)).any():
        raise CannotFit(
            f"There is no expected loss ratio for {named('origin', triangle.origins, missing)}. "
            "Add it, or set expected_loss_ratio."
        )
    if (negative := ratios < 0).any():
        raise CannotFit(
            f"The expected loss ratio is negative for {named('origin', triangle.origins, negative)}. Correct it."
        )
    return np.where(np.isnan(ratios), 0.0, ratios)
