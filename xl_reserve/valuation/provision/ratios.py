"""Salvage and allocated expenses (ALAE), each as a ratio to claims."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Floats, last_columns, ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table
from xl_reserve.valuation.booked import Booked, latest_on
from xl_reserve.valuation.provision.item import Item, filled, first_known, is_typed, typed_values
from xl_reserve.valuation.views import origin_column, summed_column

NOUNS = {"alae": "ALAE", "salvage": "salvage"}


def has_ratio(name: str, portfolio: Portfolio, settings: Settings) -> bool:
    flat = getattr(settings, f"{name}_ratio")
    return is_typed(portfolio, name) or flat is not None or bool(_bases(name, portfolio))


def _bases(name: str, portfolio: Portfolio) -> list[str]:
    held = portfolio.triangles
    return [each for each in ("paid", "incurred") if f"{name}_{each}" in held]


def by_ratio(name: str, booked: Booked, portfolio: Portfolio, settings: Settings) -> Item | None:
    """The ultimate is the booked ultimate of claims times a ratio: typed, else set, else developed.

    `name` is a key of NOUNS. Friedland (2010), chapter 14 for salvage and chapter 16 for ALAE.
    """
    if not has_ratio(name, portfolio, settings):
        return None
    noun, origins, bases = NOUNS[name], portfolio.triangle.origins, _bases(name, portfolio)
    typed, flat = typed_values(portfolio, name), getattr(settings, f"{name}_ratio")
    notes, warnings = list[str](), list[str]()
    to_date = to_ultimate = np.full(len(origins), np.nan)
    if basis := next((each for each in bases if each in portfolio.triangles), ""):
        to_date, to_ultimate = _developed(f"{name}_{basis}", basis, portfolio, settings)
        notes.append(
            f"The ratio of {basis} {noun} to {basis} claims is developed by the {settings.ratio_average} "
            "average of its link ratios, with no tail."
        )
    elif bases:
        warnings.append(f"The {bases[0]} {noun} triangle gives no ratio without {bases[0]} claims. Add them.")
    # No factor develops a ratio of nil, so where other origins have one it says nothing of what is to come.
    is_nil = (to_date == 0) & (to_ultimate != 1)
    chosen = first_known(
        typed, np.nan if flat is None else flat, np.where(is_nil, np.nan, to_date * to_ultimate)
    )
    recorded = latest_on(portfolio, f"{name}_paid")
    if (lacking := np.isnan(chosen) & (booked.ultimate != 0)).any():
        warnings.append(
            f"There is no {noun} ratio for {named('origin', origins, lacking)}, so no more {noun} is expected "
            f"there. Set {name}_ratio, or give one under Ratio choices."
        )
    ultimate = first_known(chosen * booked.ultimate, recorded, 0.0)
    paid = first_known(recorded, np.nan_to_num(chosen) * booked.paid)
    if estimated := bool(np.isnan(recorded).all()):
        notes.append(f"With no triangle of paid {noun}, the amount to date is the ratio times paid claims.")
    if (overpaid := (ultimate < paid) & ~np.isclose(ultimate, paid) & (booked.unpaid >= 0)).any():
        warnings.append(
            f"The ultimate {noun} is below the amount to date for {named('origin', origins, overpaid)}. "
            "Review the ratio."
        )
    columns = (
        origin_column(origins),
        summed_column("claims", "Ultimate claims", booked.ultimate),
        Column("ratio_to_date", "Ratio to date", "percent", np.r_[to_date, np.nan]),
        Column("to_ultimate", "Factor to ultimate", "factor", np.r_[to_ultimate, np.nan]),
        Column("developed_ratio", "Developed ratio", "percent", np.r_[to_date * to_ultimate, np.nan]),
        Column(
            "ratio", "Selected ratio", "percent", np.r_[chosen, ratio(ultimate.sum(), booked.ultimate.sum())]
        ),
        summed_column("ultimate", f"Ultimate {noun}", ultimate),
        summed_column("paid", "To date", paid),
        summed_column("unpaid", "Still to come", ultimate - paid),
    )
    title = "Salvage and subrogation" if name == "salvage" else "Allocated expenses (ALAE)"
    table = Table(name, title, filled(columns), " ".join(notes), has_total=True)
    assumed = np.nan_to_num(chosen) if estimated else None
    return Item(ultimate, ultimate - paid, (table,), warnings=tuple(warnings), assumed_ratio=assumed)


def _developed(measure: str, basis: str, portfolio: Portfolio, settings: Settings) -> tuple[Floats, Floats]:
    """By origin, the latest ratio to claims and the factor that takes it to ultimate."""
    claims = portfolio.triangles[basis]
    ratios = ratio(portfolio.triangles[measure].on(claims.origins, claims.ages), claims.cumulative)
    factors = np.nan_to_num(LinkRatios.of(ratios).average(settings.ratio_average), nan=1.0)
    to_ultimate = np.r_[factors[::-1].cumprod()[::-1], 1.0]
    column = last_columns(~np.isnan(ratios))
    latest = dict(
        zip(claims.origins, np.c_[ratios[np.arange(len(column)), column], to_ultimate[column]], strict=True)
    )
    both = np.array([latest.get(origin, (np.nan, np.nan)) for origin in portfolio.triangle.origins])
    return both[:, 0], both[:, 1]
