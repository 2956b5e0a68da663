"""One segment's valuation, worked out as it is asked for. Every door to the product comes through here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from xl_reserve.context import SERIAL, Context
from xl_reserve.data.cutoff import cut
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.source import Source
from xl_reserve.errors import CannotFit, InputError
from xl_reserve.methods.result import Result
from xl_reserve.settings import TAILS, Settings
from xl_reserve.settings.scope import OTHER_BASIS
from xl_reserve.tables import Section
from xl_reserve.usage import recording
from xl_reserve.valuation import carry
from xl_reserve.valuation.booked import Booked
from xl_reserve.valuation.checks import check_section
from xl_reserve.valuation.column_order import with_new_methods_last
from xl_reserve.valuation.comparison import comparison_section, reserve_section
from xl_reserve.valuation.disclosures.ifrs17 import ifrs17_section
from xl_reserve.valuation.disclosures.solvency2 import solvency2_section
from xl_reserve.valuation.economics import Economics, cash_flow_section
from xl_reserve.valuation.estimates import Estimates
from xl_reserve.valuation.fits import Fits
from xl_reserve.valuation.handover import snapshot_of
from xl_reserve.valuation.interval import Interval
from xl_reserve.valuation.judgement_log import judgement_section
from xl_reserve.valuation.large_claims import large_claim_findings, open_claim_section
from xl_reserve.valuation.model import TITLES, Valuation
from xl_reserve.valuation.names import in_order, method_named
from xl_reserve.valuation.paid_incurred import paid_incurred_section
from xl_reserve.valuation.provision.exhibits import additive_tables, provision_section
from xl_reserve.valuation.provision.model import Provision, has_further_items
from xl_reserve.valuation.revaluation import blend_weights, revaluation
from xl_reserve.valuation.roll_forward import roll_forward_section
from xl_reserve.valuation.selection import sole_method
from xl_reserve.valuation.snapshot import Snapshot
from xl_reserve.valuation.unused import OF_THE_REPORT, read_for, unused_remarks

T = TypeVar("T")

SECTIONS = (
    "checks",
    "comparison",
    "reserves",
    "open_claims",
    "backtest",
    "diagnostics",
    "judgements",
    "paid_incurred",
    "cash_flows",
    "roll_forward",
    "provision",
    "ifrs17",
    "solvency2",
)
DISCLOSURES = {"ifrs17": "IFRS 17", "solvency2": "Solvency II"}  # in a report only when they are asked for
_LISTS = ("checks", "judgements")  # sections that list inputs and settings, which is no use of them


class Study:
    def __init__(
        self,
        source: Source,
        settings: Settings,
        context: Context = SERIAL,
        previous: Snapshot | None = None,
        segment: Mapping[str, str] | None = None,
    ) -> None:
        self._reads = set(source.reads)
        with recording(self._reads):
            self._prepare(source, settings, context, previous, segment or {})

    def _prepare(
        self,
        source: Source,
        settings: Settings,
        context: Context,
        previous: Snapshot | None,
        segment: Mapping[str, str],
    ) -> None:
        # The cut finds the basis, and reads no setting that can differ between bases.
        made = cut(source, settings.narrowed(segment, "paid"))
        unused = _unused_settings(settings, segment, made.portfolio)
        settings = settings.narrowed(segment, made.portfolio.basis)
        self._carried = now = carry.carried(previous, made.portfolio, settings)
        self.portfolio, self.settings, self.outcome = now.portfolio, now.settings, made.outcome
        self.notes = (*source.notes, *made.notes, *now.notes)
        self.warnings = (*source.warnings, *made.warnings, *unused, *now.warnings)
        self._source, self._context = source, context
        self._interval = Interval(previous, self.portfolio) if previous else None
        self._history = previous.history if previous else {}
        self._estimates = Estimates(self.portfolio, self.settings, context, source.discount_curve)
        self._sections: dict[str, Section] = {}

    def result(self, name: str) -> Result:
        """Any method of TITLES, with or without a basis. Raises CannotFit if the data does not support it."""
        with recording(self._reads):
            return self._estimates.result(name)

    def result_with_notes(self, name: str) -> Result:
        """A result to be shown alone, so it also has its net figures and says what was inferred from the input."""
        name = method_named(name)
        with recording(self._reads):
            result = self._estimates.result(name)
            has_items = has_further_items(self.portfolio, self.settings)
        if has_items:
            booked = Booked.of(result, None, self.portfolio)
            with recording(self._reads):
                result = self._provision_of(booked).added_to(result)
        unused = unused_remarks(self._source, self.settings, read_for(name, self._reads), "this result")
        return replace(
            result,
            method=name,
            notes=(*result.notes, *unused, *self.notes),
            warnings=tuple(dict.fromkeys((*self.warnings, *result.warnings))),
        )

    @property
    def booked(self) -> Booked:
        """Raises CannotFit with the reason if the method to be booked gives no result."""
        with recording(self._reads):
            return self._estimates.booked

    @property
    def fits(self) -> Fits:
        return self._estimates.fits

    @property
    def economics(self) -> Economics:
        return self._estimates.economics

    @cached_property
    def provision(self) -> Provision:
        with recording(self._reads):
            return self._provision_of(self.booked)

    def _provision_of(self, booked: Booked) -> Provision:
        on_incurred = self._estimates.share_on_incurred(booked.result.method)
        return Provision.of(booked, on_incurred, self.portfolio, self.settings, self.economics)

    def section(self, name: str) -> Section:
        """Any of SECTIONS. Raises CannotFit with the reason if the data does not support it."""
        if name not in SECTIONS:
            raise InputError(f"There is no topic {name!r}. Choose from {', '.join(SECTIONS)}.")
        if name not in self._sections:
            with recording(None if name in _LISTS else self._reads):
                made = getattr(self, f"_{name}")()
            self._sections[name] = replace(made, tables=tuple(map(with_new_methods_last, made.tables)))
        return self._sections[name]

    def valuation(self) -> Valuation:
        """Every method in `settings.methods`, and every section that the data supports."""
        # The back-test refits everything several times, so a run of chosen methods goes without it.
        # Otherwise it comes first, and the recommended blend reuses its fits.
        tested = "recommended" in self._estimates.asked
        _attempted(["backtest"] if tested else [], self.section)
        results, refused = self._results
        with recording(self._reads):
            disclosed = [name for name in DISCLOSURES if self.settings.disclosures in (name, "both")]
            ladders, _ = _attempted(OTHER_BASIS, self._estimates.ladder)
        skipped = {*DISCLOSURES, *([] if tested else ["backtest"])} - {*disclosed}
        sections, reasons = _attempted((name for name in SECTIONS if name not in skipped), self.section)
        undisclosed = [
            f"The {DISCLOSURES[name]} exhibits cannot be made. {reasons[name]}"
            for name in disclosed
            if name in reasons
        ]
        is_booked = "selected" in results
        additive = additive_tables(self.provision) if is_booked else ()
        unused = unused_remarks(
            self._source, self.settings, self._reads, "any figure in this report", OF_THE_REPORT
        )
        sections["checks"] = replace(sections["checks"], warnings=(*sections["checks"].warnings, *unused))
        return Valuation(
            self.settings,
            self.portfolio,
            results,
            refused,
            sections,
            self._estimates.selection if is_booked else None,
            ladders,
            self.outcome,
            self.notes,
            (*sections["checks"].warnings, *undisclosed),
            self._source.simulated,
            self.booked if is_booked else None,
            snapshot_of(self.provision, self._carried, blend_weights(self._estimates), self._history)
            if is_booked
            else None,
            additive,
        )

    @cached_property
    def _results(self) -> tuple[dict[str, Result], dict[str, str]]:
        results, refused = _attempted((*self._estimates.asked, "selected"), self.result)
        if not results:
            reasons = [
                f"{TITLES[name]}: {reason}"
                for name, reason in refused.items()
                if name == "mack" or (self.settings.methods and name != "selected") or len(refused) == 1
            ]
            raise CannotFit(" ".join(["No method can value this data.", *reasons]))
        # A blend is shown with all that goes into it.
        shown = {*results, *self._estimates.ingredients(results)}
        return {name: self.result(name) for name in in_order(shown)}, refused

    @cached_property
    def _compared(self) -> dict[str, Result]:
        """The selected reserve has a column of its own only where it is more than one method's."""
        results = dict(self._results[0])
        if "selected" in results and sole_method(self._estimates.selection):
            del results["selected"]
        return results

    @property
    def _booked(self) -> str:
        """The name under which the booked result is compared."""
        if "selected" not in self._results[0]:
            return next(iter(self._compared))
        return sole_method(self._estimates.selection) or "selected"

    def _checks(self) -> Section:
        return check_section(self._source, self.portfolio, self.notes, self.warnings)

    def _comparison(self) -> Section:
        return comparison_section(self._compared, self._booked, self.outcome)

    def _reserves(self) -> Section:
        return reserve_section(self._compared, self._booked, self.outcome)

    def _open_claims(self) -> Section:
        return open_claim_section(self.portfolio, self._compared)

    def _backtest(self) -> Section:
        return self._estimates.backtest_section()

    def _diagnostics(self) -> Section:
        from xl_reserve.methods.triangles.diagnostics.findings import triangle_diagnostics

        large = large_claim_findings(self.portfolio)
        try:
            found = triangle_diagnostics(self.portfolio, self.settings)
        except CannotFit as reason:
            if large is None:
                raise
            found = Section("Diagnostics", (), (str(reason),))
        if large is None:
            return found
        return replace(found, tables=found.tables + large.tables, warnings=found.warnings + large.warnings)

    def _judgements(self) -> Section:
        return judgement_section(self.portfolio, self.settings, self._carried.labels)

    def _paid_incurred(self) -> Section:
        paid, incurred = self._estimates.ladder("paid"), self._estimates.ladder("incurred")
        return paid_incurred_section(paid, incurred, self._compared[self._booked], self._compared)

    def _cash_flows(self) -> Section:
        return cash_flow_section(self._compared, self._booked, self.economics, self._estimates.one_year_error)

    def _roll_forward(self) -> Section:
        if self._interval is None:
            raise CannotFit("It needs last period's report, with this segment in it. Set previous_report.")
        booked = self.result("selected")
        revalued = revaluation(self._interval, self._estimates, self._source, self.settings, self._context)
        return roll_forward_section(self._interval, booked, revalued)

    def _provision(self) -> Section:
        return provision_section(self.provision)

    def _ifrs17(self) -> Section:
        return ifrs17_section(self.provision, self.portfolio, self.settings, self._interval)

    def _solvency2(self) -> Section:
        error = self._estimates.one_year_error("selected")
        return solvency2_section(self.provision, self.portfolio, self.settings, self._history, error)


def _unused_settings(settings: Settings, segment: Mapping[str, str], portfolio: Portfolio) -> list[str]:
    """Warnings of settings that reach no figure."""
    keys = [key for key, _ in settings.scoped if key.covers(segment)]
    unused = [
        f"Setting {key} is not applied: there are no {key.basis} amounts."
        for key in keys
        if key.basis and key.basis not in portfolio.triangles
    ]
    own_tails = [
        key for key in keys if key.name in TAILS and key.basis == portfolio.basis and not key.segment
    ]
    unused += [
        f"Setting {name} is not applied: it is for the basis projected, where {key} replaces it."
        for key in own_tails[:1]
        for name in TAILS
        if name in settings.changed()
    ]
    return unused


def _attempted(names: Iterable[str], make: Callable[[str], T]) -> tuple[dict[str, T], dict[str, str]]:
    """What could be made, and the reason for each that could not."""
    made, refused = {}, {}
    for name in names:
        try:
            made[name] = make(name)
        except CannotFit as reason:
            refused[name] = str(reason)
    return made, refused
