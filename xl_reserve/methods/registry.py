"""The methods by name. A module is imported only when its method runs, to keep start-up short."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from functools import cache
from types import ModuleType

from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.result import Result
from xl_reserve.settings import Settings


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    module: str  # under xl_reserve.methods; holds fit(portfolio, settings, context) -> Result
    needs: str
    square: bool = False  # assumes that origins and development periods are of one length

    def fit(self, portfolio: Portfolio, settings: Settings, context: Context) -> Result:
        result: Result = _loaded(self.module).fit(portfolio, settings, context)
        return result


@cache
def _loaded(module: str) -> ModuleType:
    return importlib.import_module(f"xl_reserve.methods.{module}")


_LISTING = "a claim listing"
METHODS = {
    method.name: method
    for method in (
        Method("mack", "Mack chain ladder", "triangles.mack", "a triangle"),
        Method("trend-ladder", "Trend ladder", "triangles.trend_ladder", "a triangle"),
        Method(
            "incurred-ladder", "Incurred ladder", "triangles.incurred_ladder", "paid and incurred amounts"
        ),
        Method("odp", "ODP bootstrap", "triangles.odp", "a triangle"),
        Method(
            "bf", "Bornhuetter-Ferguson", "triangles.bf", "a triangle, premium and an expected loss ratio"
        ),
        Method("cape-cod", "Cape Cod", "triangles.cape_cod", "a triangle and premium or exposure"),
        Method(
            "dcl", "Double chain ladder", "triangles.dcl", "paid and reported-count triangles", square=True
        ),
        Method(
            "three-triangle",
            "Three triangles",
            "triangles.three_triangle",
            "paid, reported-count and payment-count triangles",
            square=True,
        ),
        Method("unified", "Unified", "claims.unified", f"{_LISTING}, or Schnieper's triangles", square=True),
        Method("msn", "MSN", "claims.msn", _LISTING, square=True),
        Method("larsen", "Larsen", "claims.larsen", _LISTING, square=True),
        Method("claim-ladder", "Claim ladder", "claims.claim_ladder", _LISTING, square=True),
    )
}
