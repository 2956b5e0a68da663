"""Every named reserve of one portfolio: the methods on either basis, the recommended blend and the selection."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.claims.reinsurance import Cover
from xl_reserve.methods.registry import METHODS
from xl_reserve.methods.result import Result
from xl_reserve.settings import Settings
from xl_reserve.tables import Section
from xl_reserve.valuation.backtest import Backtest
from xl_reserve.valuation.backtest_tables import backtest_section
from xl_reserve.valuation.booked import Booked, with_accounts
from xl_reserve.valuation.economics import Curve, Economics
from xl_reserve.valuation.fits import Fits
from xl_reserve.valuation.model import Selection
from xl_reserve.valuation.names import BY_DEFAULT, check_method_names, in_order, key_of, parts_of
from xl_reserve.valuation.recommended import blend_payments, recommended, ultimate_under
from xl_reserve.valuation.selection import blended, select, selected, sole_method


class Estimates:
    """`settings` are narrowed to this portfolio. Every result is a reserve on the portfolio's basis."""

    def __init__(self, portfolio: Portfolio, settings: Settings, context: Context, curve: Curve = ()) -> None:
        check_method_names(settings)
        self._portfolio, self._context = portfolio, context
        blended_from = self._keys(settings.blend_methods)
        self._settings = replace(settings, blend_methods=blended_from) if blended_from else settings
        self.fits = Fits(portfolio, self._settings, context)
        self._backtest = Backtest(portfolio, self._settings, context)
        self._undiscounted: dict[str, Result] = {}
        self._results: dict[str, Result] = {}
        # The results that the run shows, beside the selection and whatever goes into it.
        self.asked = tuple(name for name in self._keys(settings.methods) if name != "selected")
        self.asked = self.asked if settings.methods else BY_DEFAULT
        self._curve, self._step_months = curve, portfolio.triangle.step_months

    @property
    def economics(self) -> Economics:
        """Not kept, since it refers back here: every fit would then wait for the garbage collector."""
        basis = self._portfolio.basis
        return Economics(self._settings, self._curve, self._step_months, basis, self._time_payments)

    def _keys(self, names: Iterable[str]) -> tuple[str, ...]:
        return in_order(key_of(name, self._portfolio.basis) for name in names)

    def result(self, name: str) -> Result:
        """With its discounted amount and risk adjustment. Raises CannotFit if the data does not support it."""
        name = key_of(name, self._portfolio.basis)
        if name not in self._results:
            result = self._with_cover_note(self.economics.applied(self._estimate(name)))
            if name == "selected":
                sole = sole_method(self.selection)
                result = result.amended(self._estimate(sole).figures if sole else None)
                payments = self.economics.payments(result) if self.economics.adjusts else None
                result = with_accounts(result, payments, self._portfolio)
            self._results[name] = result
        return self._results[name]

    def _estimate(self, name: str) -> Result:
        if name not in self._undiscounted:
            method, basis = parts_of(name)
            if method == "selected":
                made = selected(self.selection, self._estimate)
            elif method != "recommended":
                made = self.fits.result(name)
            elif basis:
                other = self._other_blend
                made = self.fits.rebased(other, lambda: blend_payments(other, self.fits.other_basis))
            else:
                made = recommended(self.fits, self._backtest)
            self._undiscounted[name] = made
        return self._undiscounted[name]

    @cached_property
    def _other_blend(self) -> Result:
        fits = self.fits.other_basis
        return recommended(fits, Backtest(fits.portfolio, fits.settings, self._context))

    def _with_cover_note(self, result: Result) -> Result:
        """A quota share alone needs no single claims, and is in the provision."""
        settings = self._settings
        if (settings.claim_limit, settings.xol_retention, settings.xol_limit) == (None, None, None):
            return result
        Cover.of(settings)  # refuses an impossible layer, whichever method runs
        note = "The reserve is before any policy limit or reinsurance, which MSN and Larsen show in a table."
        if self._portfolio.claims is None:
            warning = "The policy limit and reinsurance settings are not applied: they need a claim listing."
            return replace(result, warnings=tuple(dict.fromkeys((*result.warnings, warning))))
        if any(table.key == "reinsurance" for table in result.tables):
            return result
        return result.amended(notes=[note])

    def _time_payments(self, result: Result) -> Floats | None:
        """When a reserve on incurred is paid: just as the same method's would be in a valuation on paid."""
        method, basis = parts_of(result.method)
        try:
            paid = self.fits.other_basis
            if method == "selected":
                return blended(self.selection, self._payments, paid.portfolio.triangle.latest)
            if method != "recommended":
                return self.fits.payments(result.method)
            return self._other_blend.cash_flows if basis else blend_payments(result, self.fits)
        except CannotFit:
            return None

    def _payments(self, name: str) -> Floats:
        payments = self.economics.payments(self._estimate(name))
        if payments is None:
            raise CannotFit("Incurred amounts need a paid triangle to time them.")
        return payments

    @property
    def _default(self) -> str:
        """The method booked where no selection is made.

        A run of chosen methods that leaves out the blend books the first of them in the registry's order.
        """
        settings = self._settings
        if self._has_selected_method or not self.asked:
            return key_of(settings.selected_method, self._portfolio.basis)
        if "recommended" in self.asked:
            return "recommended"
        return next(filter(self._gives_result, self.asked), self.asked[0])

    @property
    def _has_selected_method(self) -> bool:
        return "selected_method" in self._settings.given or self._settings.selected_method != "recommended"

    def _gives_result(self, name: str) -> bool:
        try:
            self._estimate(name)
        except CannotFit:
            return False
        return True

    @cached_property
    def selection(self) -> Selection:
        return select(
            self._portfolio, self._default, self._estimate, default_is_chosen=self._has_selected_method
        )

    @cached_property
    def booked(self) -> Booked:
        result = self.result("selected")
        return Booked.of(result, self.economics.payments(result), self._portfolio)

    def share_on_incurred(self, name: str) -> Floats:
        """By origin, the weight in a result of methods that project incurred amounts."""
        method, basis = parts_of(key_of(name, self._portfolio.basis))
        if method == "selected":
            weights = self.selection.weights.items()
            return np.sum([weight * self.share_on_incurred(each) for each, weight in weights], axis=0)
        always = method in METHODS and METHODS[method].on_incurred
        on_incurred = always or (basis or self._portfolio.basis) == "incurred"
        return np.full(self._portfolio.triangle.shape[0], float(on_incurred))

    def one_year_error(self, name: str) -> float | None:
        """A result's ultimate error, times Mack's ratio of the one-year error to the ultimate on the same basis.

        A selection across both bases weights their two ratios by its errors on each.
        """
        result = self.result(name)
        if result.se is None or result.total_se is None:
            return None
        on_incurred, error = self.share_on_incurred(name), 0.0
        for basis, shares in (("paid", 1 - on_incurred), ("incurred", on_incurred)):
            weight = float(ratio(result.se @ shares, result.se.sum()))
            if not np.isclose(weight, 0):
                error += result.total_se * weight * self._one_year_ratio(basis)
        return error if np.isfinite(error) else None

    def _one_year_ratio(self, basis: str) -> float:
        try:
            mack = self.ladder(basis)
        except CannotFit:
            return np.nan
        one_year = mack.figures.get("one_year_se")
        return float(ratio(one_year.total, mack.total_se or 0.0)) if one_year else np.nan

    def reweighting(self, blend: str, weights: Mapping[str, float]) -> Floats:
        """By origin, how far a blend's ultimate is above what it would be under other weights."""
        then = ultimate_under(self.fits.other_basis if parts_of(blend)[1] else self.fits, weights)
        now = self._estimate(blend).ultimate
        return now - (now if then is None else then)

    def ingredients(self, names: Iterable[str]) -> set[str]:
        """The methods that these results are blended from."""
        found = set(self.selection.weights) if "selected" in names else set()
        if "recommended" in {*names, *found}:
            found.update(map(str, self.result("recommended").table("weights")["method"]))
        return found

    def backtest_section(self) -> Section:
        """Of the methods asked for or selected; beside the blend, of all that run by default too."""
        names = {*self.asked, *(BY_DEFAULT if "recommended" in self.asked or not self.asked else ())}
        names |= {*self._settings.blend_methods}
        self._backtest.prepare(self.fits, names, with_errors=True)
        names |= {*self.selection.weights}
        tested = [name for name in in_order(names) if parts_of(name)[0] != "recommended"]
        return backtest_section(self._backtest, list(filter(self._gives_result, tested)))

    def ladder(self, basis: str) -> Result:
        """Chain ladder on paid or on incurred, as a reserve on that basis."""
        return (self.fits if basis == self._portfolio.basis else self.fits.other_basis).result("mack")
