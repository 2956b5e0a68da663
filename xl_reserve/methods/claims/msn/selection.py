"""The choice of form, scale, structure and law (2013, section 4.2), among fits that reproduce the past."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.errors import InputError
from xl_reserve.methods.claims.msn.best_estimate import BestEstimate, OutstandingClaims
from xl_reserve.methods.claims.msn.delays import criteria
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.model import SETTLED, CommonFit, MsnModel, Specification
from xl_reserve.methods.claims.msn.pattern import PaymentRows, lay_out
from xl_reserve.settings import Settings

_HOLD_OUT_TOLERANCE = 0.3  # out of sample, the parameters' own error adds to the miss
_MISS_SD = 0.1  # prior deviation of a fit's true miss; most that pass are within BalanceCheck.TOLERANCE
_DATES, _FURTHEST_BACK = 6, 0.8  # the balance check's earlier dates, spread over this share of the past
_HELD_OUT = 0.2  # the share of the periods
# Rounds of EM. Forms are ranked after a few, since they differ by far more than later rounds gain.
_TRIAL_ROUNDS, _TRIAL_SETTLED, _HOLD_OUT_ROUNDS, _FINAL_ROUNDS = 3, 1e-2, 8, 12
_FEWEST_HELD_OUT = 100  # claims with payment at the earlier date, for a refit to mean something
_REACH = (150, 0.01)  # what refining can gain in the criterion: a fixed part, and a part for each claim
_MOST_FLOORED = 0.02  # the share of claims without a positive cumulative past which links are not tried


@dataclass(frozen=True, eq=False)
class EarlierDate:
    """The claims open at an earlier date, and what the fit expects of them up to the valuation date."""

    book: Histories
    values: BestEstimate
    paid: Floats  # since then, on each of those claims
    paid_unreported: float  # and on the claims that had occurred but were not yet reported


@dataclass(frozen=True, eq=False)
class BalanceCheck:
    """Actual against expected payments since earlier dates, on the claims outstanding at each."""

    dates: Sequence[EarlierDate]
    noise: float  # the standard error of the actual total

    TOLERANCE, CHANCE = 0.15, 3.0  # a miss must pass both this share and so many standard errors to fail

    @property
    def expected(self) -> Floats:
        return np.array([each.values.total for each in self.dates])

    @property
    def actual(self) -> Floats:
        return np.array([each.paid.sum() + each.paid_unreported for each in self.dates])

    @property
    def miss(self) -> float:
        """Expected over actual, less 1."""
        actual = float(self.actual.sum())
        return float(self.expected.sum()) / actual - 1 if actual > 0 else math.nan

    @property
    def adjustment(self) -> float:
        """(actual / expected)^Z, with the credibility Z = t² / (t² + s²), where s is the relative noise.

        t is the prior deviation of the true miss. A miss far beyond both t and s shows that the prior was too
        narrow for this book, so t² is then the squared log miss less s² (empirical Bayes).
        """
        expected, actual = float(self.expected.sum()), float(self.actual.sum())
        if min(expected, actual) <= 0:
            return 1.0
        miss, noise = math.log(actual / expected), (self.noise / actual) ** 2
        prior = max(_MISS_SD**2, miss**2 - noise)
        return math.exp(miss * prior / (prior + noise))

    def passes(self, tolerance: float = TOLERANCE) -> bool:
        expected, actual = self.expected.sum(), self.actual.sum()
        return bool(abs(expected - actual) <= max(tolerance * abs(actual), self.CHANCE * self.noise))


def check_balance(model: MsnModel, histories: Histories, steps_back: Sequence[int]) -> BalanceCheck:
    """Payments on claims that were closed at a date are left out of it: reopenings are reserved apart."""
    dates, by_claim = [], np.zeros(len(histories))
    for steps in steps_back:
        book = histories.back(steps, open_only=True)
        since = (histories.amount * (histories.calendar > book.latest)).sum(axis=1)
        unreported = (histories.origin <= book.latest) & (histories.origin + histories.report > book.latest)
        values = OutstandingClaims.of(model, book).best_estimate(np.full(book.origins, steps))
        dates.append(EarlierDate(book, values, since[book.claim], float(since @ unreported)))
        by_claim += since * unreported
        by_claim[book.claim] += since[book.claim]
    # One typical claim more, so that a past without payments does not pass for a certain one.
    typical = np.abs(histories.amount).sum() / np.count_nonzero(histories.count) * len(steps_back)
    return BalanceCheck(dates, math.hypot(np.linalg.norm(by_claim), typical))


@dataclass(frozen=True, eq=False)
class CheckedFit:
    """The best specification of one form and scale, fitted in full and tested."""

    model: MsnModel
    balance: BalanceCheck  # with the parameters as fitted
    hold_out: BalanceCheck | None  # refitted without the latest periods; None if too little is left

    @classmethod
    def of(cls, model: MsnModel) -> CheckedFit:
        timing = model.common.experience.selected(model.timing, model.likelihood, model.common.settings)
        model, book = replace(model, timing=timing).converged(_FINAL_ROUNDS, SETTLED), model.common.histories
        dates = np.unique(np.linspace(1, max(_FURTHEST_BACK * book.latest, 1), _DATES).round().astype(int))
        balance, back = check_balance(model, book, dates.tolist()), round(_HELD_OUT * (book.latest + 1))
        if book.latest < 3 or np.count_nonzero((earlier := book.back(back)).count) < _FEWEST_HELD_OUT:
            return cls(model, balance, None)
        refit = model.refitted(model.rows_of(earlier), np.ones(len(earlier)))
        return cls(model, balance, check_balance(refit.converged(_HOLD_OUT_ROUNDS, SETTLED), book, [back]))

    @property
    def is_sound(self) -> bool:
        return self.balance.passes() and self.model.tail_converges

    @property
    def holds_out(self) -> bool:
        return self.hold_out is None or self.hold_out.passes(_HOLD_OUT_TOLERANCE)

    @property
    def faults(self) -> tuple[bool, bool, float]:
        """Whether it fails any check, whether it is unsound, and its misses. The fit with the least is chosen."""
        miss = sum(abs(check.miss) for check in (self.balance, self.hold_out) if check is not None)
        passes = self.is_sound and self.holds_out
        return not passes, not self.is_sound, math.inf if math.isnan(miss) else miss


@dataclass(frozen=True, eq=False)
class PatternSelection:
    chosen: CheckedFit
    finalists: list[CheckedFit]
    candidates: list[MsnModel]


def select(common: CommonFit) -> PatternSelection:
    """Every form and scale is fitted roughly, the leaders are refined, and the best are checked until one passes."""
    settings, book = common.settings, common.histories

    def score(model: MsnModel) -> float:
        return model.criteria[settings.msn_criterion]

    def refined(model: MsnModel) -> list[MsnModel]:
        return [model.under(each) for each in alternatives(model)]

    timing, pooled, trials = common.timing, settings.msn_tail_factor is None, []
    posterior = common.experience.posterior(timing, common.experience.possible)[0]
    for each in _forms(settings, book):
        layout = lay_out(book, each.form, each.scale, timing.most, settings.msn_dimension, pooled)
        rows = PaymentRows.of(book, layout, common.real, common.recovery_size)
        start = MsnModel.maximised(common, rows, timing, each, rows.regressions(common.weight, posterior))
        trials.append(start.converged(_TRIAL_ROUNDS, _TRIAL_SETTLED))
    trials.sort(key=score)
    cutoff, finalists = score(trials[0]) + _REACH[0] + _REACH[1] * np.count_nonzero(book.count), []
    families = [refined(trial) if score(trial) < cutoff else [trial] for trial in trials]
    for family in sorted(families, key=lambda models: min(map(score, models))):
        if family[0] in trials:  # too far behind until the leaders failed
            family[:] = refined(family[0])
        finalists.append(CheckedFit.of(min(family, key=score)))
        if finalists[-1].is_sound and finalists[-1].holds_out:
            break
    candidates = [model for family in families for model in family]
    return PatternSelection(min(finalists, key=lambda each: each.faults), finalists, candidates)


def _forms(settings: Settings, histories: Histories) -> list[Specification]:
    forms = ["by-count", "shared"] if settings.msn_form == "auto" else [settings.msn_form]
    scales = ["payments", "links"] if settings.msn_scale == "auto" else [settings.msn_scale]
    if settings.msn_structure not in ("auto", "un"):
        forms = _required("shared", forms, "msn_structure", "msn_form")
        if settings.msn_estimator == "spacings":
            raise InputError(
                "Spacings estimate an unstructured matrix only. Set msn_structure to auto or un."
            )
    if settings.msn_tail_factor is not None:
        scales = _required("links", scales, "msn_tail_factor", "msn_scale")
    if len(scales) > 1 and histories.overdrawn.sum() > _MOST_FLOORED * np.count_nonzero(histories.count):
        scales = ["payments"]
    skew = settings.msn_law != "normal"
    return [Specification(form, scale, skew=skew, single_skew=skew) for form in forms for scale in scales]


def _required(value: str, allowed: list[str], cause: str, name: str) -> list[str]:
    if value not in allowed:
        raise InputError(f"{cause} applies only when {name} is {value}. Clear one of the two settings.")
    return [value]


def alternatives(model: MsnModel) -> Iterator[Specification]:
    """Each structure and law allowed, by the chosen estimator. An only payment's law is settled first."""
    settings, dimension, single = model.common.settings, model.rows.layout.dimension, model.regressions[0]
    specification, structures = replace(model.specification, estimator=settings.msn_estimator), ["un"]
    if settings.msn_law == "auto" and model.specification.estimator == "moments":
        skewed, normal = (single.objective(single.estimated("likelihood", skew)) for skew in (True, False))
        loss = criteria(skewed - normal, 1, single.size)[settings.msn_criterion]
        specification = replace(specification, single_skew=loss < 0)
    can_tie = specification.form == "shared" and specification.estimator == "likelihood"
    if settings.msn_structure != "auto":
        structures = [settings.msn_structure]
    elif can_tie and not any(each.is_thin for each in model.regressions[1 : 1 + dimension]):
        # With two coordinates, TOEP and CS are UN again.
        structures += ["toep", "cs", "dia"] if dimension > 2 else ["dia"]
    for structure in structures:
        for skew in (True, False) if settings.msn_law == "auto" else (specification.skew,):
            yield replace(specification, structure=structure, skew=skew)
