"""Unallocated loss adjustment expenses (ULAE): the cost of handling the claims that are still to be settled."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.arrays import ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import InputError
from xl_reserve.settings import Settings
from xl_reserve.tables import Kind, Table
from xl_reserve.valuation.booked import Booked
from xl_reserve.valuation.provision.item import Item, filled

_DOUBTFUL_RATIO = 0.5  # handling seldom costs a quarter of the claims, so this suggests other units
_HEADINGS: list[tuple[str, str, Kind]] = [
    ("method", "Method", "text"),
    ("ulae_paid", "ULAE paid in the year", "amount"),
    ("claims", "Claims of the year", "amount"),
    ("ratio", "ULAE ratio", "percent"),
    ("case_reserve", "Case reserves", "amount"),
    ("ibnr", "IBNR", "amount"),
    ("unpaid", "Unpaid ULAE", "amount"),
]


def has_ulae(settings: Settings) -> bool:
    return settings.ulae_paid is not None or settings.ulae_ratio is not None


def ulae(booked: Booked, portfolio: Portfolio, settings: Settings) -> Item | None:
    """unpaid ULAE = W (IBNR + (1 - U) case reserves). Friedland (2010), chapter 17.

    U is `ulae_opening_share`. W is the year's paid ULAE over the year's paid claims (classical), or over the
    mean of its paid and incurred claims (Kittel), where incurred is paid plus the change in case reserves.
    """
    if not has_ulae(settings):
        return None
    if np.isnan(booked.paid).any():
        raise InputError(
            "ULAE needs paid claims for every origin. Add them, or clear ulae_paid and ulae_ratio."
        )
    spent, warnings = settings.ulae_paid, []
    if np.isnan(booked.case_reserve).any():
        warnings.append("With no case reserves, ULAE takes all that is unpaid as IBNR, which overstates it.")
    case = np.nan_to_num(booked.case_reserve)
    to_handle = booked.unpaid - settings.ulae_opening_share * case

    paid, incurred = (_last_year(portfolio.triangles.get(basis)) for basis in ("paid", "incurred"))
    claims = {} if spent is None else {"classical": paid, "kittel": (paid + incurred) / 2}
    ratios = {name: float(ratio(spent or 0.0, each)) for name, each in claims.items() if each > 0}
    chosen = settings.ulae_method
    if settings.ulae_ratio is not None:
        chosen, ratios["given"] = "given", settings.ulae_ratio
    elif chosen not in ratios:
        needed = "paid" if chosen == "classical" else "paid and incurred"
        raise InputError(
            f"The {chosen} ULAE ratio needs {needed} claims that rose over the last twelve months. "
            "Give ulae_ratio instead."
        )
    if ratios[chosen] > _DOUBTFUL_RATIO:
        warnings.append(
            f"ULAE is {ratios[chosen]:.0%} of claims. Check that it is in the units of the claims."
        )
    if to_handle.sum() < 0:
        warnings.append(
            "Unpaid ULAE is negative, because IBNR is. Handling claims still costs money: review it."
        )
    ibnr = (booked.unpaid - case).sum()
    rows = [
        (
            name.capitalize(),
            spent if name in claims else None,
            claims.get(name),
            each,
            case.sum(),
            ibnr,
            each * to_handle.sum(),
        )
        for name, each in ratios.items()
    ]
    note = (
        f"The {chosen} ratio is booked, on IBNR and {1 - settings.ulae_opening_share:.0%} of case reserves."
    )
    if claims:
        note += " Classical divides by the year's paid claims, and Kittel by the mean of paid and incurred."
    table = Table.from_rows("ulae", "Unallocated expenses (ULAE)", _HEADINGS, rows, note=note)
    table = replace(table, columns=filled(table.columns))
    unknown, assumed = np.full(len(case), np.nan), np.full(len(case), ratios[chosen])
    return Item(
        unknown, ratios[chosen] * to_handle, (table,), warnings=tuple(warnings), assumed_ratio=assumed
    )


def _last_year(triangle: Triangle | None) -> float:
    """The movement over the last twelve months, in all origins; NaN if the triangle does not show it."""
    if triangle is None:
        return np.nan
    steps = triangle.calendar_steps
    return float(
        triangle.incremental[
            triangle.observed & (steps > triangle.valuation_step - 12 // triangle.step_months)
        ].sum()
    )
