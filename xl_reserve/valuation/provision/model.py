"""The whole provision: booked claims with their expenses, salvage and reinsurance, and when each is paid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Figure, Result, spread_like, stacked
from xl_reserve.settings import Settings
from xl_reserve.tables import Table
from xl_reserve.valuation.booked import Booked
from xl_reserve.valuation.economics import Economics
from xl_reserve.valuation.provision.ceded import ceded, is_reinsured, needs_single_claims
from xl_reserve.valuation.provision.item import Item
from xl_reserve.valuation.provision.ratios import by_ratio, has_ratio
from xl_reserve.valuation.provision.ulae import has_ulae, ulae

TITLES = {
    "claims": "Gross claims",
    "alae": "Allocated expenses (ALAE)",
    "salvage": "Salvage and subrogation",
    "ulae": "Unallocated expenses (ULAE)",
    "ceded": "Ceded to reinsurers",
}
SIGNS = {"claims": 1, "alae": 1, "salvage": -1, "ulae": 1, "ceded": -1}
GROSS, NET = ("claims", "alae", "salvage", "ulae"), tuple(SIGNS)


def has_further_items(portfolio: Portfolio, settings: Settings) -> bool:
    """Whether the input gives anything beside gross claims."""
    has_ratios = has_ratio("alae", portfolio, settings) or has_ratio("salvage", portfolio, settings)
    return has_ratios or has_ulae(settings) or is_reinsured(portfolio, settings)


@dataclass(frozen=True, eq=False)
class Provision:
    booked: Booked
    items: Mapping[str, Item]  # claims, and whichever others of TITLES the input gives
    economics: Economics

    @classmethod
    def of(
        cls,
        booked: Booked,
        on_incurred: Floats,
        portfolio: Portfolio,
        settings: Settings,
        economics: Economics,
    ) -> Provision:
        """`on_incurred` is the weight of methods on incurred in each origin's booked ultimate."""
        items = {
            "claims": Item(booked.ultimate, booked.unpaid),
            "alae": by_ratio("alae", booked, portfolio, settings),
            "salvage": by_ratio("salvage", booked, portfolio, settings),
            "ulae": ulae(booked, portfolio, settings),
            "ceded": ceded(booked, on_incurred, portfolio, settings),
        }
        return cls(booked, {name: item for name, item in items.items() if item is not None}, economics)

    @property
    def is_claims_alone(self) -> bool:
        return len(self.items) == 1

    @property
    def is_timed(self) -> bool:
        booked = self.booked
        return booked.payments is not None and not np.isnan(booked.paid).any() and not booked.open_at_edge

    @property
    def why_untimed(self) -> str:
        if self.booked.open_at_edge:
            return "With horizon=edge, what is still open at the oldest age is never paid. Set horizon to ultimate."
        return "It needs paid amounts for every origin, to know what is unpaid and when."

    @property
    def risk_adjustment(self) -> float | None:
        figure = self.booked.result.figures.get("risk_adjustment")
        return None if figure is None else figure.total

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.cover_left_out, *(warning for item in self.items.values() for warning in item.warnings))

    @property
    def cover_left_out(self) -> tuple[str, ...]:
        """A warning for any figure that is called net."""
        if not needs_single_claims(self.economics.settings):
            return ()
        return (
            "The net provision takes no credit for a policy limit, an excess of loss or a quota share behind them. "
            "Give the share ceded under Ratio choices.",
        )

    @property
    def workings(self) -> tuple[Table, ...]:
        items = sorted(self.items.items(), key=lambda pair: pair[0] != "ceded")
        return tuple(table for _, item in items for table in item.tables)

    @property
    def undiscounted_ultimate(self) -> Floats:
        """Of claims by origin, with any excess inflation."""
        return (
            self.booked.paid + self.payments("claims").sum(axis=1) if self.is_timed else self.booked.ultimate
        )

    def require_timing(self) -> Floats:
        """The payments of claims, before excess inflation."""
        if self.booked.payments is None or not self.is_timed:
            raise CannotFit(self.why_untimed)
        return self.booked.payments

    def payments(self, *names: str) -> Floats:
        """(origins, future steps): those items together, with excess inflation. Recoveries are negative."""
        claims = self.require_timing()
        others = [
            SIGNS[name] * self.items[name].unpaid for name in names if name in {*self.items} - {"claims"}
        ]
        parts = [claims * ("claims" in names), *(spread_like(unpaid, claims) for unpaid in others)]
        flows: Floats = stacked(parts).sum(axis=0)
        return flows * self.economics.inflation_factors(flows.shape[1])

    def present_value(self, *names: str) -> Floats:
        """By origin."""
        flows = self.payments(*names)
        return flows @ self.economics.discount_factors(flows.shape[1])

    def added_to(self, result: Result) -> Result:
        """The result of gross claims, with the other items' figures, workings and warnings."""
        amounts = {}
        for name, item in list(self.items.items())[1:]:
            noun = name.upper() if name in ("alae", "ulae") else name.capitalize()
            amounts[f"{name}_ultimate"] = f"{noun} ultimate", item.ultimate
            amounts[f"{name}_unpaid"] = f"{noun} unpaid", item.unpaid
        if (reinsured := self.items.get("ceded")) is not None:
            amounts["net_ultimate"] = "Net ultimate", self.booked.ultimate - reinsured.ultimate
            amounts["net_unpaid"] = "Net unpaid", self.booked.unpaid - reinsured.unpaid
        figures = {key: Figure.part(*each) for key, each in amounts.items() if not np.isnan(each[1]).all()}
        more = replace(
            result, tables=(*result.tables, *self.workings), warnings=(*result.warnings, *self.warnings)
        )
        return more.amended(figures)
