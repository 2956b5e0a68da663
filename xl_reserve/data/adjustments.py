"""What the actuary brings from outside the claims, to put origins on one footing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from xl_reserve.arrays import Floats
from xl_reserve.usage import recorded, unrecorded

Points = tuple[tuple[float, float], ...]  # (time or age in months, value), in rising order of time


@recorded("rate_changes", "on_level", "loss_adjustment")
@dataclass(frozen=True)
class Adjustments:
    """Each factor brings an origin, named by its label, to the level of the latest. One that is absent is 1."""

    rate_changes: Points = ()  # (when it takes effect, in months from January 1970; 0.05 for a rise of 5%)
    on_level: Mapping[str, float] = field(default_factory=dict)  # multiplies premium or exposure
    loss_adjustment: Mapping[str, float] = field(
        default_factory=dict
    )  # multiplies claims, as for a change in law

    @unrecorded
    def until(self, month: int | None) -> Adjustments:
        """Without the rate changes that take effect after the end of a month."""
        known = tuple(change for change in self.rate_changes if month is None or change[0] < month + 1)
        return self if known == self.rate_changes else replace(self, rate_changes=known)


def share_earned(months: ArrayLike, period: ArrayLike, policy_months: float) -> Floats:
    """Of policies written evenly over `period` months, the share of premium earned `months` after it starts.

    It is the area of the parallelogram up to that date: with L the period, T the policy's length and
    h(x) = max(x, 0)² / 2, (h(t) - h(t - L) - h(t - T)) / (L T) up to t = L + T. With T = 0 it is t / L.
    """
    period = np.asarray(period, dtype=float)
    months = np.clip(months, 0.0, period + policy_months)
    if not policy_months:
        return np.asarray(months / period)
    corners = ((1, 0.0), (-1, period), (-1, policy_months))
    area = sum(sign * np.maximum(months - start, 0.0) ** 2 / 2 for sign, start in corners)
    return np.asarray(area / (period * policy_months))
