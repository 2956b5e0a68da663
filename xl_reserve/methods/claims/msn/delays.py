"""The laws of a claim's time components (2013, sections 2.1.1, 2.1.2 and 4.2.1): T, Q, U and N, and closure.

The law that serves them all comes first, and then each in the order of a claim's life. A claim's `weight` is 1,
except in the bootstrap. Equation numbers are those of the 2013 paper.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from xl_reserve.arrays import Floats, Ints, cell_sums, ratio
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.unreported import expected_claims
from xl_reserve.settings import Settings

_TINY = 1e-300
# The second parameter of each family: the binomial's number of trials, the negative binomial's size.
FAMILIES = {
    "geometric": (1.0,),
    "poisson": (0.0,),
    "binomial": (2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 20.0),
    "negative-binomial": (0.1, 0.25, 0.5, 2.0, 4.0, 8.0),
}
_POINTS = 120  # log means at which a tail's likelihood is worked out
# The numbers of point masses tried. The papers try up to 4; more are tried only on delays three times as long.
_MASSES, _PAPERS_MASSES = (0, 1, 2, 3, 4, 6, 12), 4
_EM_ROUNDS, _EM_TOLERANCE = 200, 1e-4  # for T and Q: the share of the unseen that may move in the last round
_U_ROUNDS, _U_GAIN = 30, 1e-3  # for U, EM stops at this gain in log-likelihood
_TRIAL_ROUNDS, _TRIAL_GAIN = 25, 0.02  # looser for a candidate law, which need only be ranked
_PRIOR_SD = 1.5  # of a tail's log mean about the sample's: it decides only where the data is silent
_BARRIER_SD = 0.01  # so small that a bound on the log mean holds against any sample
_LEAST_REPORTED = 0.02  # caps the grossing up of an origin whose claims have hardly begun to arrive
_MOST_UNSEEN, _FEWEST_UNSEEN = 36, 6  # payments that a claim may make beyond the most yet seen
_OUT_OF_REACH = 1e-6  # between those, the count is cut off where its chance falls below this
_TILT_SD = 0.7  # prior deviation of the effect of a delay score on the log odds of U


def criteria(log_likelihood: float, parameters: int, size: float) -> dict[str, float]:
    prices = {"aic": 2.0, "bic": math.log(max(size, 2.0))}
    return {name: parameters * price - 2 * log_likelihood for name, price in prices.items()}


def histogram(values: Ints, weights: Floats, support: int) -> Floats:
    return np.bincount(np.minimum(values, support - 1), weights, support).astype(float, copy=False)


class DelayForm(NamedTuple):
    family: str = "geometric"
    masses: int = 1  # the paper's p + 1


_Trials = dict[DelayForm, dict[str, float]]  # each candidate's `criteria`


@dataclass(frozen=True, eq=False)
class CensoredSample:
    """Weights by value: seen to equal it, and known only to be at least it."""

    exact: Floats
    at_least: Floats
    # A claim that is open and silent may be waiting to pay or merely waiting to close, and the likelihood
    # cannot tell which past the longest wait seen. So a wait for payment may not have its tail's mean there.
    ends_in_payment: bool = False

    @property
    def size(self) -> float:
        return float(self.exact.sum() + self.at_least.sum())

    @property
    def at_risk(self) -> Floats:
        """The weight that could have been seen to stop at each value."""
        return (self.exact + self.at_least)[::-1].cumsum()[::-1] - self.at_least


@dataclass(frozen=True, eq=False)
class DelayLaw:
    """A law on 0, 1, ..., support - 1. `mean` and `size` are those of the tail's law before truncation."""

    form: DelayForm
    pmf: Floats
    sample: CensoredSample
    mean: float = math.nan
    size: float = math.nan
    log_mean_se: float = math.nan
    trials: _Trials = field(default_factory=dict)

    @classmethod
    def certain(cls, value: int, support: int) -> DelayLaw:
        return cls(DelayForm(), np.eye(1, support, value)[0], CensoredSample(*np.zeros((2, support))))

    @cached_property
    def at_least(self) -> Floats:
        """P(X >= v) for v up to the support, never quite zero."""
        return np.concatenate([self.pmf[::-1].cumsum()[::-1], [0.0]]) + _TINY

    def log_likelihood(self, exact: Floats) -> float:
        return float(exact @ np.log(self.pmf + _TINY))

    def refitted(self, sample: CensoredSample) -> DelayLaw:
        return fit_delay(self.form, sample, self.trials)


def fit_delay(form: DelayForm, sample: CensoredSample, trials: _Trials | None = None) -> DelayLaw:
    """Formula (15), by censored maximum likelihood.

        f(t) = nu_t for t <= p,  and (1 - nu_0 - ... - nu_p) g(t | T > p) for t > p

    `form.masses` is p + 1 and `form.family` is g. The likelihood separates: the masses nu are Kaplan-Meier's,
    and g is fitted to the delays past p.
    """
    log_mean, size, se = _fit_tail(form, sample)
    pmf, head, left = _base(form.family, log_mean, size, len(sample.exact)), form.masses, 1.0
    for t, at_risk in enumerate(sample.at_risk[:head].tolist()):
        hazard = min(max(sample.exact[t] / at_risk, 0.0), 1 - 1e-9) if at_risk else 0.5
        pmf[t], left = left * hazard, left * (1 - hazard)
    pmf[head:] *= left / pmf[head:].sum()
    return DelayLaw(form, pmf, sample, math.exp(log_mean), size, se, trials or {})


def _fit_tail(form: DelayForm, sample: CensoredSample) -> tuple[float, float, float]:
    """The log mean, size and error at the peak on a grid, refined by a parabola. A grid cannot diverge."""
    seen, head = sample.exact + sample.at_least, form.masses
    (grid, log_pmf, log_survival), tail = _grid(form.family, len(seen)), slice(head, _last(seen) + 1)
    score = sample.exact[tail] @ log_pmf[tail] + sample.at_least[tail] @ log_survival[tail]
    score -= seen[head:].sum() * log_survival[head]
    centre = math.log(0.3 + seen @ np.arange(len(seen)) / max(seen.sum(), 1.0))
    penalty = (grid - centre) ** 2 / (2 * _PRIOR_SD**2)
    if sample.ends_in_payment:
        penalty += np.maximum(grid - math.log(_last(sample.exact) + 1), 0) ** 2 / (2 * _BARRIER_SD**2)
    score = score.reshape(-1, _POINTS) - penalty
    row, best = divmod(int(score.argmax()), _POINTS)
    middle, step = min(max(best, 1), _POINTS - 2), grid[1] - grid[0]
    left, top, right = score[row, middle - 1 : middle + 2].tolist()
    curve = max(2 * top - left - right, 1e-12)
    peak = grid[best] + (step * (right - left) / (2 * curve) if best == middle else 0.0)
    return float(peak), FAMILIES[form.family][row], step / math.sqrt(curve)


def _last(weights: Floats) -> int:
    """The largest value that has any weight, or 0."""
    held = weights.nonzero()[0]
    return int(held[-1]) if len(held) else 0


@lru_cache(maxsize=32)
def _grid(family: str, support: int) -> tuple[Floats, Floats, Floats]:
    """Log means, and log probabilities and survivals as (values, sizes × means)."""
    grid = np.linspace(-5.0, math.log(support / 2), _POINTS)
    pmf = np.hstack([_base(family, grid[:, None], size, support).T for size in FAMILIES[family]])
    return grid, np.log(pmf).copy(), np.log(pmf[::-1].cumsum(axis=0)[::-1]).copy()


def _base(family: str, log_mean: Floats | float, size: float, support: int) -> Floats:
    """g(k) ∝ c(k) odds^k in every family. For the binomial, the mean stands for the number of trials × the odds."""
    k, log_c, floor = _series(family, size, support)
    log_odds = log_mean - math.log(size or 1.0)
    log = log_c + k * (log_odds if family in ("poisson", "binomial") else -np.log1p(np.exp(-log_odds)))
    pmf = np.exp(log - log.max(axis=-1, keepdims=True))
    return pmf / pmf.sum(axis=-1, keepdims=True) + floor


@lru_cache(maxsize=128)
def _series(family: str, size: float, support: int) -> tuple[Floats, Floats, Floats]:
    """k, log c(k), and a floor that halves at each k, so that a law conditioned past its reach still ends soon."""
    k = np.arange(float(support))
    log_c = -special.gammaln(k + 1)
    if family == "binomial":
        log_c = np.where(k <= size, log_c - special.gammaln((size - k).clip(0) + 1), -np.inf)
    elif family != "poisson":
        log_c += special.gammaln(k + size)
    return k, log_c, 1e-100 * 0.5 ** k.clip(max=600)


def select_delay(
    sample: CensoredSample,
    settings: Settings,
    fit: Callable[[DelayForm], tuple[DelayLaw, float]] | None = None,
) -> DelayLaw:
    """The best form by AIC or BIC. `fit` gives a form's law and log-likelihood, if not simply the sample's."""

    def censored(form: DelayForm) -> tuple[DelayLaw, float]:
        law = fit_delay(form, sample)
        return law, law.log_likelihood(sample.exact) + float(sample.at_least @ np.log(law.at_least[:-1]))

    reach, laws, trials = _last(sample.exact * (sample.exact > 0.5)), {}, {}
    masses = [each for each in _MASSES if each <= (reach + 1 if each <= _PAPERS_MASSES else reach // 3)]
    for family in FAMILIES if settings.msn_delay_family == "auto" else [settings.msn_delay_family]:
        for form in (DelayForm(family, each) for each in masses):
            laws[form], log = (fit or censored)(form)
            trials[form] = criteria(log, form.masses + min(len(FAMILIES[family]), 2), sample.size)
    # To the nearest hundredth, so that ties go to the earlier and simpler form.
    best = min(trials, key=lambda form: round(trials[form][settings.msn_criterion], 2))
    return replace(laws[best], trials=trials)


@dataclass(frozen=True, eq=False)
class Occurrence:
    reporting: DelayLaw
    expected: Floats  # claims of each origin, reported or not: theta w(i)
    frequency: float = math.nan  # theta; NaN without exposure
    frequency_se: float = math.nan

    @property
    def unreported(self) -> Floats:
        """Formula (16), theta w(i) (1 - F_1(t*_i - 1)), for a listing whose last origin has age 0."""
        return self.expected * self.reporting.at_least[len(self.expected) : 0 : -1]


def fit_occurrence(
    book: Histories, weight: Floats, exposure: Floats | None, settings: Settings, form: DelayForm | None
) -> Occurrence:
    """The Poisson process of claims, thinned by the reporting delay: formula (1).

        reported_i ~ Poisson(theta w(i) F_1(t*_i - 1))

    `exposure` is w, `unseen_from` is t*, and `share` is F_1(t* - 1). Each reported claim adds f_1(t | T <= t* - 1)
    to the likelihood, as in formulas (5) to (7). A refit is given the `form` of the law. The papers hold
    theta fixed across origins; by default each origin has its own, by credibility against its neighbours.
    """
    support, unseen_from = book.horizon, book.latest + 1 - np.arange(book.origins)
    seen = histogram(book.report, weight, support)
    reported = histogram(book.origin, weight, book.origins)

    def share(law: DelayLaw) -> Floats:
        return np.maximum(1 - law.at_least[unseen_from], _LEAST_REPORTED)

    def fit(form: DelayForm) -> tuple[DelayLaw, float]:
        # EM: the claims not yet reported enter as censored ones.
        unreported = np.zeros(book.origins)
        for _ in range(_EM_ROUNDS):
            law = fit_delay(form, CensoredSample(seen, histogram(unseen_from, unreported, support)))
            before, unreported = unreported, reported / share(law) - reported
            if np.abs(unreported - before).sum() < _EM_TOLERANCE * (1 + unreported.sum()):
                break
        return law, law.log_likelihood(seen) - float(reported @ np.log(share(law)))

    law = fit(form)[0] if form else select_delay(CensoredSample(seen, np.zeros(support)), settings, fit)
    volume = np.full(book.origins, np.nan) if exposure is None else exposure[: book.origins]
    given = volume > 0
    is_whole = (given | ((volume == 0) & (reported == 0))).all()
    expected = expected_claims(reported, share(law), volume if is_whole else None, book.per_year)
    if not (claims := reported[given].sum()):
        return Occurrence(law, expected)
    frequency = float(claims / (volume * share(law))[given].sum())
    if settings.paper.startswith("msn"):
        expected[given] = frequency * volume[given]
    return Occurrence(law, expected, frequency, frequency / math.sqrt(claims))


@dataclass(frozen=True, eq=False)
class FirstPayment:
    """`nil_share` and `waits` have an entry for each band of reporting delay."""

    nil_share: Floats
    waits: tuple[DelayLaw, ...]  # Q
    nil_closure: DelayLaw

    @cached_property
    def chance_of_payment(self) -> Floats:
        """(bands, v), for a claim that has neither paid nor closed at a delay below v."""
        paying = (1 - self.nil_share[:, None]) * [law.at_least[:-1] for law in self.waits]
        return paying / (paying + self.nil_share[:, None] * self.nil_closure.at_least[:-1])


def fit_first_payment(histories: Histories, weight: Floats, guide: Settings | FirstPayment) -> FirstPayment:
    """The law f_2 of Q and the chance of closing at nil, by EM over whether each unpaid open claim will pay.

    A claim still unpaid after v periods adds (1 - n) P(Q > v) + n P(closure > v) to the likelihood, where n is
    `nil_share`. With n = 0 that is formula (7). An earlier fit as `guide` fixes the forms.
    """
    support, bands, unpaid = histories.horizon, len(histories.reporting_bands), histories.count == 0
    # Claims by band of T and by delay: to payment, to closure at nil, or the least that is still possible.
    delay = np.where(unpaid, histories.quiet + histories.is_open, histories.waits[:, 0])
    row = unpaid * (1 + histories.is_open) * bands + histories.reporting_band
    paid, nil, waiting = table = cell_sums(row, delay, weight, (3 * bands, support)).reshape(3, bands, -1)
    claims = table.sum(axis=(0, 2)).clip(min=1e-9)
    by_rule = None if histories.silence is None else DelayLaw.certain(histories.silence, support)

    def samples(chance: Floats) -> list[CensoredSample]:
        """Q for each band, then the closure of nil claims."""
        waits = [CensoredSample(paid[k], waiting[k] * chance[k], ends_in_payment=True) for k in range(bands)]
        return [*waits, CensoredSample(nil.sum(axis=0), (waiting * (1 - chance)).sum(axis=0))]

    def converged(laws: list[DelayLaw], chance: Floats) -> FirstPayment:
        for _ in range(_EM_ROUNDS):
            laws = [law.refitted(sample) for law, sample in zip(laws, samples(chance), strict=True)]
            nil_share = np.minimum((nil + waiting * (1 - chance)).sum(axis=1) / claims, 1 - 1e-9)
            fit = FirstPayment(nil_share, tuple(laws[:-1]), by_rule or laws[-1])
            before, chance = chance, fit.chance_of_payment
            if np.vdot(np.abs(chance - before), waiting) <= _EM_TOLERANCE * waiting.sum():
                break
        return fit

    if isinstance(guide, FirstPayment):
        return converged([*guide.waits, guide.nil_closure], guide.chance_of_payment)
    # With no nil claim in sight, start from there being none: EM would take for ever to say so.
    chance = np.full(paid.shape, 0.5 if nil.any() or by_rule else 1.0)
    fit = converged([fit_delay(DelayForm(), sample) for sample in samples(chance)], chance)
    for _ in range(2):
        chance = fit.chance_of_payment
        fit = converged([select_delay(sample, guide) for sample in samples(chance)], chance)
    return fit


@dataclass(frozen=True, eq=False)
class PaymentTiming:
    """The laws f_3 of U and f_4 of N, and that of the wait from the last payment to closure."""

    further: DelayLaw  # U
    gap: DelayLaw  # N - 1
    closure: DelayLaw
    tilt: Floats  # the odds of U = u are multiplied by (1 + u) ** (delay scores @ tilt)
    delay_scores: Floats  # (delay classes, 2)

    @property
    def most(self) -> int:
        return len(self.further.pmf)

    @cached_property
    def counts(self) -> Floats:
        """(delay classes, K): the law of the number of payments K = U + 1 of a claim that pays."""
        odds, powers = np.zeros((len(self.delay_scores), self.most + 1)), self.delay_scores @ self.tilt
        odds[:, 1:] = self.further.pmf * np.arange(1.0, self.most + 1) ** powers[:, None]
        return odds / odds.sum(axis=1, keepdims=True)


class TimingExperience:
    """What the claims with payment show of U, N and closure. An open claim's U is hidden, so the fit is by EM.

    A `likelihood` is (open claims, K): that of each one's amounts so far under each number of payments.
    """

    def __init__(self, histories: Histories, weight: Floats, most: int) -> None:
        self.histories, self.claim_weight, self.most = histories, weight, most
        by_claim = histories.count, histories.quiet, histories.delay_class
        self.made, self.quiet, self.delay_class = (each[histories.rbns] for each in by_claim)
        self.weight, self._done = weight[histories.rbns], (np.arange(len(self.made)), self.made)
        # The likelihood where amounts are ignored: 1 for each K that is still possible.
        self.possible = (np.arange(most + 1) >= self.made[:, None]).astype(float)
        self._by_class = (self.delay_class == np.arange(len(histories.delay_scores))[:, None]) * self.weight

    @cached_property
    def seen(self) -> tuple[Floats, Floats, Floats]:
        """Closed claims by delay class and K; the gaps by N - 1; and the waits to closure."""
        book, weight = self.histories, self.claim_weight
        closed = weight * (~book.is_open & (book.count > 0))
        counts = cell_sums(book.delay_class, book.count, closed, (len(book.delay_scores), self.most + 1))
        claim, _, gaps = book.gaps
        return (
            counts,
            histogram(gaps - 1, weight[claim], book.horizon),
            histogram(book.quiet, closed, book.horizon),
        )

    def posterior(self, timing: PaymentTiming, likelihood: Floats) -> tuple[Floats, float]:
        """The law of K = U + 1 for each open claim, and the log-likelihood of the open claims.

            P(K = k | claim) ∝ f_3(k - 1) MSN(x_1, ..., x_m | K = k) S,   for k >= m

        The claim has `made` m payments and been `quiet` for q periods since. S is P(N > q) if k > m, and
        P(closure > q) if k = m. `likelihood` holds the MSN term. This replaces 1 - F_3(u* - 1) in formula (6),
        which ignores that the claim is still open.
        """
        joint = self._with_silence(timing, likelihood)
        joint *= (timing.counts + 1e-200).take(self.delay_class, axis=0)
        total = joint @ np.ones(joint.shape[1])
        joint /= total[:, None]
        return joint, float(self.weight @ np.log(total))

    def _with_silence(self, timing: PaymentTiming, likelihood: Floats) -> Floats:
        joint = likelihood * (timing.gap.at_least[self.quiet, None] + 1e-50)
        joint[self._done] = likelihood[self._done] * (timing.closure.at_least[self.quiet + 1] + 1e-50)
        return joint

    def closed_log_likelihood(self, timing: PaymentTiming) -> float:
        """What the counts of closed claims, and every finished wait, add to that of the posterior."""
        counts, gaps, closures = self.seen
        log = float(np.vdot(counts, np.log(timing.counts + _TINY)))
        return log + timing.gap.log_likelihood(gaps) + timing.closure.log_likelihood(closures)

    def counts(self, posterior: Floats) -> Floats:
        """(delay classes, U): the claims, with each open one spread over its posterior."""
        return (self.seen[0] + self._by_class @ posterior)[:, 1:]

    def _waits(self, done: Floats | float) -> tuple[CensoredSample, CensoredSample]:
        """Of N - 1 and of closure, given the chance that each open claim is `done` paying."""
        _, gaps, closures = self.seen
        paying = histogram(self.quiet, self.weight * (1 - done), len(gaps))
        closing = histogram(self.quiet + 1, self.weight * done, len(gaps))
        return CensoredSample(gaps, paying, ends_in_payment=True), CensoredSample(closures, closing)

    def maximised(self, timing: PaymentTiming, posterior: Floats) -> PaymentTiming:
        """The M step, with the forms of `timing`."""
        counts, (gaps, closures) = self.counts(posterior), self._waits(posterior[self._done])
        closure = timing.closure if self.histories.silence else timing.closure.refitted(closures)
        laws = _further(timing, counts), timing.gap.refitted(gaps), closure
        return PaymentTiming(*laws, _tilt(timing, counts), timing.delay_scores)

    def improved(self, timing: PaymentTiming, likelihood: Floats) -> PaymentTiming:
        """Rounds of EM, with the evidence of the amounts held fixed."""
        previous = -np.inf
        for _ in range(_U_ROUNDS):
            posterior, log = self.posterior(timing, likelihood)
            log += self.closed_log_likelihood(timing)
            if abs(log - previous) < _U_GAIN:
                break
            previous, timing = log, self.maximised(timing, posterior)
        return timing

    def selected(self, timing: PaymentTiming, likelihood: Floats, settings: Settings) -> PaymentTiming:
        """Each law's form chosen afresh. That of U is judged on the likelihood of what was observed."""
        gaps, closures = self._waits(self.posterior(timing, likelihood)[0][self._done])
        closure = timing.closure if self.histories.silence else select_delay(closures, settings)
        timing = replace(timing, gap=select_delay(gaps, settings), closure=closure)
        joint, closed = self._with_silence(timing, likelihood), self.seen[0]

        def fit(form: DelayForm) -> tuple[DelayLaw, float]:
            trial, log = replace(timing, further=fit_delay(form, timing.further.sample)), -np.inf
            for _ in range(_TRIAL_ROUNDS):
                law = trial.counts + 1e-200
                total = (joint @ law.T)[self._done[0], self.delay_class]
                previous, log = log, float(self.weight @ np.log(total)) + self.closed_log_likelihood(trial)
                if log - previous < _TRIAL_GAIN:
                    break
                counts = closed + law * ((self._by_class / total) @ joint)
                trial = replace(trial, further=_further(trial, counts[:, 1:]))
            return trial.further, log

        seen = CensoredSample(closed.sum(axis=0)[1:], histogram(self.made - 1, self.weight, self.most))
        return self.improved(replace(timing, further=select_delay(seen, settings, fit)), likelihood)

    def first_guess(self) -> PaymentTiming:
        """As if every open claim had an even chance of paying again, if any claim has ever done so."""
        book, again = self.histories, 0.5 * self.seen[1].any()
        exact = self.seen[0].sum(axis=0)[1:] + histogram(self.made - 1, self.weight * (1 - again), self.most)
        counts = CensoredSample(exact, histogram(self.made, self.weight * again, self.most))
        further, gap, closure = (fit_delay(DelayForm(), each) for each in (counts, *self._waits(1 - again)))
        closure = DelayLaw.certain(book.silence, book.horizon) if book.silence else closure
        return PaymentTiming(further, gap, closure, np.zeros(2), book.delay_scores)


def _further(timing: PaymentTiming, counts: Floats) -> DelayLaw:
    """The law of U, fitted to the counts with the tilts taken out, as in proportional fitting."""
    seen, sizes = counts.sum(axis=0), counts.sum(axis=1)
    if len(counts) > 1:
        seen *= ratio(timing.further.pmf * sizes.sum(), sizes @ timing.counts[:, 1:], 1.0)
    return timing.further.refitted(CensoredSample(seen, np.zeros(len(seen))))


def _tilt(timing: PaymentTiming, counts: Floats) -> Floats:
    """Half a Newton step on the tilts, since the law of U moves at the same time."""
    if len(counts) == 1:
        return timing.tilt
    law, score, sizes = timing.counts[:, 1:], np.log1p(np.arange(timing.most)), counts.sum(axis=1)
    mean, delays = law @ score, timing.delay_scores
    info = (delays.T * sizes * (law @ score**2 - mean**2)) @ delays + np.eye(2) / _TILT_SD**2
    gradient = delays.T @ (counts @ score - sizes * mean) - timing.tilt / _TILT_SD**2
    return timing.tilt + np.linalg.solve(info, gradient) / 2


def fit_timing(histories: Histories, settings: Settings) -> PaymentTiming:
    """From dates alone. The count is then cut off where a claim has no real chance of reaching it."""
    seen = int(histories.count.max())
    experience = TimingExperience(histories, np.ones(len(histories)), seen + _MOST_UNSEEN)
    flat = experience.possible
    timing = experience.selected(experience.improved(experience.first_guess(), flat), flat, settings)
    reach = max(int(np.count_nonzero(timing.further.at_least > _OUT_OF_REACH)), seen + _FEWEST_UNSEEN)
    exact = timing.further.sample.exact[:reach]
    return replace(timing, further=timing.further.refitted(CensoredSample(exact, np.zeros(len(exact)))))
