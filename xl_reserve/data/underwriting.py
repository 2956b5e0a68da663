"""Origins that are underwriting periods, whose policies go on earning after the period ends."""

from __future__ import annotations

import numpy as np

from xl_reserve.data.adjustments import Points, share_earned
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.source import Source
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import InputError
from xl_reserve.settings import Settings


def earning_curve(source: Source, triangle: Triangle, settings: Settings) -> Points:
    """The share earned at each age, as given or for policies written evenly. Empty for accident periods."""
    shares = settings.earning_pattern
    if settings.origin_type == "accident" and shares:
        raise InputError(
            "earning_pattern is for underwriting years, but origin_type is accident. Clear one of them."
        )
    if not (
        shares
        or settings.origin_type == "underwriting"
        or (settings.origin_type == "auto" and source.underwriting)
    ):
        return ()
    if source.claims is not None:
        raise InputError(
            "A claim listing is grouped by its occurrence dates, so its origins are accident periods. "
            "Clear origin_type and earning_pattern, or give a triangle by underwriting year."
        )
    if not shares:
        ages = np.arange(1.0, triangle.origin_months + settings.policy_months + 1)
        return tuple(
            zip(
                ages.tolist(),
                share_earned(ages, triangle.origin_months, settings.policy_months).tolist(),
                strict=True,
            )
        )
    if shares[0] <= 0 or (np.diff(shares) < 0).any() or shares[-1] != 1:
        raise InputError(
            f"earning_pattern is {', '.join(f'{share:.0%}' for share in shares)}. Give the share earned by the end "
            "of each year, rising from above 0% to 100%, such as 50%, 100%."
        )
    return tuple((12.0 * year, share) for year, share in enumerate(shares, start=1))


def unexpired_risk(portfolio: Portfolio) -> list[str]:
    """A warning that says what the reserve covers, where underwriting periods are not fully earned."""
    if not portfolio.earning:
        return []
    origins = zip(portfolio.triangle.origins, portfolio.earned.tolist(), strict=True)
    unearned = [f"{share:.0%} of {origin}" for origin, share in origins if share < 1]
    if not unearned:
        return []
    covers = (
        "The reserve covers only that part: provide for the unexpired risk separately."
        if portfolio.earned_only
        else "The reserve includes claims on the rest, which have not yet occurred. "
        "To leave them out, set part_year to earned or give earning_pattern."
    )
    return [f"The origins are underwriting periods, and only {', '.join(unearned)} is earned. {covers}"]
