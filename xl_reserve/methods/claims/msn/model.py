"""The likelihood (2013, section 2.2), its maximum by EM, and the whole fitted model."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.methods.claims.msn import delays, skew_normal
from xl_reserve.methods.claims.msn.delays import FirstPayment, Occurrence, PaymentTiming, TimingExperience
from xl_reserve.methods.claims.msn.histories import Deflator, Histories
from xl_reserve.methods.claims.msn.pattern import ClaimStates, PaymentPattern, PaymentRows
from xl_reserve.methods.claims.msn.skew_normal import SkewRegression, StructuredScale, is_near_peak
from xl_reserve.methods.inflation import Inflation
from xl_reserve.settings import Settings

SETTLED = 1e-3  # EM has converged when a round moves this share of the open claims to another count
_TIMING_STEPS = 2  # in a round of EM, for one step of the amounts: the timing is the slower to settle
_LAST_QUARTER = 0.06  # the most of a claim's mean that may lie in the last quarter of the payments allowed


@dataclass(frozen=True)
class Specification:
    """One specification of the pattern."""

    form: str
    scale: str
    structure: str = "un"
    skew: bool = True
    single_skew: bool = True  # for the law of an only payment
    estimator: str = "moments"  # quick, and close to the others: it serves for trials and the bootstrap

    def is_skew(self, cell: int) -> bool:
        return self.skew if cell else self.single_skew

    def tied(self, regressions: list[SkewRegression], dimension: int) -> StructuredScale | None:
        """The shared vector follows the cell of an only payment."""
        vector = regressions[1 : 1 + dimension]
        return None if self.structure == "un" else StructuredScale(self.structure, vector, self.skew)


@dataclass(frozen=True, eq=False)
class CommonFit:
    """The claims, and the parts of the model that do not depend on the form of the pattern."""

    histories: Histories
    weight: Floats  # of each claim
    settings: Settings
    exposure: Floats | None
    effects: bool  # whether delays bear on amounts and counts
    prices: Deflator
    occurrence: Occurrence
    first_payment: FirstPayment
    timing: PaymentTiming  # from dates alone: where each pattern's EM starts

    @classmethod
    def of(
        cls, book: Histories, settings: Settings, exposure: Floats | None, inflation: Inflation
    ) -> CommonFit:
        prices, weight, wanted = Deflator.of(inflation, book), np.ones(len(book)), settings.msn_delay_effects
        if effects := wanted == "yes" or (wanted == "auto" and prices.delays_matter(book)):
            book, prices = book.with_delay_classes(), prices.with_gap_effect(book, weight)
        occurrence = delays.fit_occurrence(book, weight, exposure, settings, None)
        laws = occurrence, delays.fit_first_payment(book, weight, settings), delays.fit_timing(book, settings)
        return cls(book, weight, settings, exposure, effects, prices, *laws)

    def refitted(self, book: Histories, weight: Floats) -> CommonFit:
        """The price level is held: its error is part of the model risk."""
        prices = self.prices.with_gap_effect(book, weight) if self.effects else self.prices
        form = self.occurrence.reporting.form
        occurrence = delays.fit_occurrence(book, weight, self.exposure, self.settings, form)
        first_payment = delays.fit_first_payment(book, weight, self.first_payment)
        refit = replace(self, histories=book, weight=weight, prices=prices)
        return replace(refit, occurrence=occurrence, first_payment=first_payment)

    @cached_property
    def experience(self) -> TimingExperience:
        return TimingExperience(self.histories, self.weight, self.timing.most)

    @cached_property
    def real(self) -> Floats:
        return self.prices.deflated(self.histories)

    @cached_property
    def recovery_size(self) -> float:
        """The mean recovery against the mean payment after the first."""
        (claim, j), recovers, pays = self.histories.payments, self.real < 0, self.real > 0
        pays &= (j > 0) | (not j[pays].any())
        if not recovers.any() or not pays.any():
            return 1.0
        recovery = np.average(-self.real[recovers], weights=self.weight[claim[recovers]])
        return float(recovery / np.average(self.real[pays], weights=self.weight[claim[pays]]))


@dataclass(frozen=True, eq=False)
class MsnModel:
    """Amounts and timing fitted together, by EM over the number of payments that each open claim will make."""

    common: CommonFit
    rows: PaymentRows
    timing: PaymentTiming
    specification: Specification
    pattern: PaymentPattern  # as estimated; forecasts use `finished`
    structured: Floats | None  # the parameters of a TOEP, CS or DIA vector
    likelihood: Floats  # of the open claims' amounts, and the log taken out: see `PaymentPattern.likelihood`
    log_factor: float

    @classmethod
    def maximised(
        cls,
        common: CommonFit,
        rows: PaymentRows,
        timing: PaymentTiming,
        specification: Specification,
        regressions: list[SkewRegression],
        near: Floats | None = None,
    ) -> MsnModel:
        """The M step for the amounts. `regressions` are those of `rows`, and `near` is an earlier `structured`."""
        structured, vector = None, {}
        if tied := specification.tied(regressions, rows.layout.dimension):
            structured = tied.fit(near)
            vector = dict(enumerate(tied.expand(structured), start=1))
        parameters = [
            vector[k] if k in vector else each.estimated(specification.estimator, specification.is_skew(k))
            for k, each in enumerate(regressions)
        ]
        pattern = PaymentPattern.of(rows, regressions, parameters)
        likelihood = pattern.likelihood(rows, common.experience.possible)
        return cls(common, rows, timing, specification, pattern, structured, *likelihood)

    def under(self, specification: Specification, near: Floats | None = None) -> MsnModel:
        """Another law, structure or estimator on the same rows, from this fit's posterior."""
        return self.maximised(self.common, self.rows, self.timing, specification, self.regressions, near)

    def converged(self, rounds: int, tolerance: float) -> MsnModel:
        """EM, until a round moves less than `tolerance` of the open claims from one count to another."""
        fit, claims = self, self.common.experience
        for _ in range(rounds):
            before = fit.posterior
            for _ in range(_TIMING_STEPS):
                fit = replace(fit, timing=claims.maximised(fit.timing, fit.posterior))
            fit = fit.under(self.specification, fit.structured)
            if (claims.weight @ np.abs(fit.posterior - before)).sum() <= 2 * tolerance * claims.weight.sum():
                break
        return fit

    def refitted(self, rows: PaymentRows, weight: Floats) -> MsnModel:
        """Where EM starts for a refit by moments, with the same forms and laws."""
        common = self.common.refitted(rows.histories, weight)
        deflated = rows.with_amounts(common.real, common.recovery_size)
        moments = replace(self.specification, estimator="moments")
        if rows is self.rows:  # the claims are the same, so this fit's likelihood serves the first E step
            return replace(self, common=common, rows=deflated, specification=moments)
        regressions = deflated.regressions(weight, self.counts(rows))
        return self.maximised(common, deflated, self.timing, moments, regressions, self.structured)

    @cached_property
    def posterior(self) -> Floats:
        return self.common.experience.posterior(self.timing, self.likelihood)[0]

    @cached_property
    def regressions(self) -> list[SkewRegression]:
        return self.rows.regressions(self.common.weight, self.posterior)

    @cached_property
    def log_likelihood(self) -> float:
        """Formulas (5) and (6) of the 2013 paper as one censored likelihood, less the terms in T and Q.

            closed:  MSN(x | K) f_3(K - 1) × product of f_4(n_j) × P(closure after the wait seen)
            open:    the same summed over K, with the last wait censored (`TimingExperience.posterior`)

        It is a density of the deflated amounts in money, so that fits on links and on payments compare.
        """
        claims, amounts = self.common.experience, self.pattern.log_densities(self.rows, closed=True).sum()
        unsettled = self.log_factor + claims.posterior(self.timing, self.likelihood)[1]
        return float(amounts + claims.closed_log_likelihood(self.timing) + unsettled - self.rows.log_jacobian)

    @property
    def parameters(self) -> int:
        """Those of the pattern. The timing's are common to every choice."""
        is_skew = self.specification.is_skew
        sizes = [len(own) - 1 + is_skew(k) for k, own in enumerate(self.pattern.parameters)]
        if self.structured is not None:
            sizes[1 : 1 + self.rows.layout.dimension] = [len(self.structured)]
        return sum(sizes) + (len(sizes) + 1) * bool(self.pattern.recovery.any())

    @property
    def criteria(self) -> dict[str, float]:
        claims = int(np.count_nonzero(self.rows.histories.count))
        return delays.criteria(self.log_likelihood, self.parameters, claims)

    @property
    def at_maximum(self) -> bool:
        """False if the search for the likelihood's peak stopped short of it."""
        if self.specification.estimator != "likelihood":
            return True
        tied = self.specification.tied(self.regressions, self.rows.layout.dimension)
        if tied is not None and self.structured is not None:
            return is_near_peak(*tied.derivatives(self.structured))
        cells = zip(self.regressions, self.pattern.parameters, strict=True)
        return all(is_near_peak(*r.derivatives(own)) for r, own in cells if own[-1] and not r.is_thin)

    @property
    def has_fixed_tail(self) -> bool:
        settings, layout = self.common.settings, self.rows.layout
        has_factor = layout.scale == "links" and layout.cells[-1].payment == "tail"
        return has_factor and (settings.msn_tail_factor is not None or settings.paper == "msn-2013")

    @cached_property
    def finished(self) -> PaymentPattern:
        """The pattern to forecast with. A tail factor, typed or the 2013 paper's geometric mean, has no spread."""
        pattern, factor = self.pattern.corrected(self.regressions), self.common.settings.msn_tail_factor
        if not self.has_fixed_tail:
            return pattern
        log_factor = math.log(factor) if factor else self.regressions[-1].estimated("moments", False)[0]
        tail = np.array([log_factor, math.log(skew_normal.LEAST_SCALE**2), 0.0])
        return replace(pattern, parameters=(*pattern.parameters[:-1], tail))

    @cached_property
    def tail_converges(self) -> bool:
        """False if a claim's payments grow as fast as they become rare, so that the cut-off sets the reserve."""
        claim = ClaimStates.new(np.append(0.0, self.timing.further.pmf)[None])
        means = np.abs(self.finished.expected(claim)[0])
        return bool(means[-(len(means) // 4) :].sum() <= _LAST_QUARTER * means.sum())

    def rows_of(self, book: Histories) -> PaymentRows:
        """Of the book at another date."""
        real = self.common.prices.deflated(book)
        return PaymentRows.of(book, self.rows.layout, real, self.rows.recovery_size)

    def counts(self, rows: PaymentRows) -> Floats:
        """(RBNS claims, K): the law of each one's number of payments, for the forecast."""
        is_published = self.common.settings.msn_open_claims == "published"
        if rows is self.rows and not is_published and not self.has_fixed_tail:
            return self.posterior
        claims = TimingExperience(rows.histories, np.ones(len(rows.histories)), self.timing.most)
        if is_published:
            prior = (self.timing.counts[claims.delay_class] + 1e-200) * claims.possible
            return prior / prior.sum(axis=1, keepdims=True)
        return claims.posterior(self.timing, self.finished.likelihood(rows, claims.possible)[0])[0]
