"""The Poisson GLM for the number of claims (section 4.1 of the paper), and the claims yet to be reported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Floats, Ints, cell_sums
from xl_reserve.data.aggregate import Timeline
from xl_reserve.data.claims import Policies
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.claims.covariates import Factor
from xl_reserve.methods.claims.larsen.bands import SEASONS, Profiles
from xl_reserve.methods.claims.larsen.formulas import count_terms
from xl_reserve.methods.claims.larsen.observations import Observations
from xl_reserve.methods.claims.regression import PenalisedGlm, fit_regression, summing
from xl_reserve.methods.claims.terms import FINE, Codes, time_bands
from xl_reserve.methods.claims.unreported import usable_exposure
from xl_reserve.methods.glm import POISSON, Sums

_MOST_CELLS = 60_000  # of the table of counts, to bound the time of a fit
_MOST_UNCOVERED = 0.01  # of claims, outside any policy of their kind: more are not strays
_DAYS_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class CountCells:
    """Combinations of origin, reporting delay, season and covariates."""

    codes: Codes
    exposure: Floats
    combination: Ints
    delay: Ints  # in periods; `codes` holds its band


@dataclass(frozen=True, eq=False)
class ClaimFrequency:
    """N(i, m, j, g) is Poisson with mean e c f_I(i) f_m(m) f_J(j) f_1(g_1) ... f_n(g_n): (3.4) and (4.1).

    i is the origin, m the season, j the reporting delay, g the covariates and e the exposure. f_I f_m is the
    intensity w(t) of (3.1), and f_J, with its interactions, is the reporting pattern r of (3.5).
    """

    book: Observations
    axes: dict[str, Factor]  # the covariates in this model
    exposure: Exposure
    delay_bands: Ints
    past: CountCells  # a cell spans the delays of one band that have been seen
    future: CountCells  # in order of the period of report
    claim_cell: Ints  # each claim's cell of `past`; -1 if that has no exposure
    donors: Ints  # covariate groups that a new claim may take, those of each combination together
    first_donor: Ints  # by combination, with one more at the end

    @classmethod
    def of(cls, book: Observations, portfolio: Portfolio) -> ClaimFrequency:
        profiles = book.profiles
        bands = time_bands(int(profiles.delay.max()), 1.0 if book.as_printed else FINE)
        axes = _axes_that_fit(book, portfolio, int(bands[-1]) + 1)
        sizes = [len(factor.levels) for factor in axes.values()]
        combination = _combined(len(book.profile), [factor.codes for factor in axes.values()], sizes)
        exposure = exposure_of(portfolio, profiles, list(axes.values()), combination)
        seen = np.arange(book.origins)[:, None] + np.arange(len(bands)) < book.periods
        spans = seen @ np.eye(bands[-1] + 1)[bands]

        def cells(origin: Ints, delay: Ints, band: Ints, span: Floats) -> CountCells:
            pair, season, kind = np.nonzero(exposure.amounts[origin] > 0)
            codes = {"origin": origin[pair], "delay": band[pair], "season": season}
            codes |= zip(axes, np.unravel_index(kind, sizes or [1]), strict=False)
            volume = exposure.amounts[origin[pair], season, kind] * span[pair]
            return CountCells(codes, volume, kind, delay[pair])

        origin, band = np.nonzero(spans)
        past = cells(origin, np.searchsorted(bands, band), band, spans[origin, band])
        origin, delay = np.nonzero(~seen)
        origin, delay = (each[np.argsort(origin + delay, kind="stable")] for each in (origin, delay))
        future = cells(origin, delay, bands[delay], np.ones(len(origin)))
        position = np.full((*spans.shape, *exposure.amounts.shape[1:]), -1)
        places = past.codes["origin"], past.codes["delay"], past.codes["season"], past.combination
        position[places] = np.arange(len(past.exposure))
        claim_cell = position[profiles.origin, bands[profiles.delay], profiles.season, combination]
        return cls(book, axes, exposure, bands, past, future, claim_cell, *_donors(book, axes, combination))

    def resampled(self, weights: Floats) -> Sums:
        """The exposure and claims of each past cell, for each column of `weights`, which is (claims, resamples)."""
        claims = (summing(self.claim_cell + 1, len(self.past.exposure) + 1) @ weights)[1:]
        return Sums(self.past.exposure[:, None].repeat(weights.shape[1], axis=1), claims)

    def fit(self) -> PenalisedGlm:
        claims = self.resampled(np.ones((len(self.claim_cell), 1))).total[:, 0]
        terms = count_terms(self.book, self.axes, int(self.delay_bands[-1]) + 1)
        return fit_regression(POISSON, terms, self.past.codes, Sums(self.past.exposure, claims))

    def profiles(self, claims: Ints, uniforms: Floats) -> Ints:
        """The profiles of so many new `claims` in each future cell.

        Covariates outside this model come from reported claims of the same kind.
        """
        future, number = self.future, self.book.profiles.number
        first, choices = self.first_donor[future.combination], np.diff(self.first_donor)[future.combination]
        donor = first.repeat(claims) + (uniforms * choices.repeat(claims)).astype(np.int64)
        # A profile's number is the sum of a part for its covariates and a part for the rest.
        return number(self.donors, 0, 0).take(donor) + number(0, future.delay, future.codes["season"]).repeat(
            claims
        )


def _combined(rows: int, codes: Sequence[Ints], sizes: Sequence[int]) -> Ints:
    """The number of each row's combination of levels, which is 0 if there are no factors."""
    return np.asarray(np.ravel_multi_index((np.zeros(rows, dtype=np.int64), *codes), (1, *sizes)))


def _axes_that_fit(book: Observations, portfolio: Portfolio, delays: int) -> dict[str, Factor]:
    """As many covariates as the table of counts has room for, those on the policies first."""
    on_policies = () if portfolio.policies is None else portfolio.policies.covariates
    cells = book.origins * delays * max(SEASONS // book.periods_a_year, 1)
    axes = {}
    for axis, factor in sorted(book.profiles.axes.items(), key=lambda each: each[1].name not in on_policies):
        if cells * len(factor.levels) <= _MOST_CELLS:
            cells *= len(factor.levels)
            axes[axis] = factor
    return axes


def _donors(book: Observations, axes: dict[str, Factor], combination: Ints) -> tuple[Ints, Ints]:
    """A combination that no claim has shown takes the group of claims nearest to it."""
    profiles, sizes = book.profiles, [len(factor.levels) for factor in axes.values()]
    empty = np.flatnonzero(np.bincount(combination, minlength=math.prod(sizes)) == 0)
    known = np.array([profiles.group_levels[axis] for axis in axes]).T
    nearest = [int((known == np.unravel_index(each, sizes)).sum(axis=1).argmax()) for each in empty]
    kind, group = np.r_[combination, empty], np.r_[profiles.group, nearest].astype(np.int64)
    order = np.lexsort((group, kind))
    return group[order], np.searchsorted(kind[order], np.arange(math.prod(sizes) + 1))


@dataclass(frozen=True, eq=False)
class Exposure:
    """`amounts` is (origins, seasons, combinations of the factors' levels in C order)."""

    amounts: Floats
    source: str  # "policies", "given" or "time"
    by_origin: Floats
    warnings: tuple[str, ...] = ()


def exposure_of(portfolio: Portfolio, profiles: Profiles, factors: Sequence[Factor], cell: Ints) -> Exposure:
    """`cell` is each claim's combination of `factors`."""
    assert portfolio.timeline is not None
    timeline = portfolio.timeline
    months = np.arange(timeline.origins * timeline.origin_months)
    # (origins x seasons, months): which months each origin's season holds.
    row = months // timeline.origin_months * SEASONS + months % 12 // (12 // SEASONS)
    holds = cell_sums(row, months, None, (timeline.origins * SEASONS, len(months)))
    shape = (timeline.origins, SEASONS, math.prod(len(factor.levels) for factor in factors))
    time = np.broadcast_to(holds.sum(axis=1).reshape(-1, SEASONS, 1) / timeline.origin_months, shape)
    warnings = []
    if portfolio.policies is not None:
        cover, column = _monthly_cover(portfolio.policies, factors, timeline)
        earned = (holds @ cover).reshape(timeline.origins, SEASONS, -1)
        uncovered = int((earned[profiles.origin, profiles.season, column[cell]] <= 0).sum())
        if uncovered <= _MOST_UNCOVERED * len(cell):
            # A few claims outside any recorded cover must not make their cells impossible.
            amounts = np.where(earned > 0, earned, 0.0)[:, :, column]
            return Exposure(amounts, "policies", earned.sum(axis=(1, 2)))
        warnings.append(
            f"The policy records were not used: {uncovered:,} claims occurred when no policy of their kind "
            "was in force. Give the policies of every origin period, with covariates spelt as on the claims."
        )
    if (given := usable_exposure(portfolio)) is not None:
        return Exposure(time * given[:, None, None], "given", given, tuple(warnings))
    if portfolio.exposure is not None:
        warnings += ["The exposure was not used, as it is missing or zero for an origin period with claims."]
    return Exposure(np.array(time), "time", np.ones(timeline.origins), tuple(warnings))


def _monthly_cover(policies: Policies, factors: Sequence[Factor], timeline: Timeline) -> tuple[Floats, Ints]:
    """Policy-years (months, kinds of policy), and the kind that each combination of factors falls under."""
    sizes = [len(factor.levels) for factor in factors]
    levels = np.indices(sizes).reshape(len(sizes), math.prod(sizes))
    rated = [k for k, factor in enumerate(factors) if factor.name in policies.covariates]
    codes = [factors[k].codes_of(policies.covariates[factors[k].name]) for k in rated]
    kind = _combined(len(policies.start), codes, [sizes[k] for k in rated])
    column = _combined(math.prod(sizes), list(levels[rated]), [sizes[k] for k in rated])
    months = timeline.start + np.arange(timeline.origins * timeline.origin_months + 1)
    edges = np.minimum(months, timeline.valuation_month + 1).astype("datetime64[M]").astype("datetime64[D]")
    kinds = int(column.max()) + 1
    days = _days_since(policies.start, kind, edges, kinds) - _days_since(policies.end + 1, kind, edges, kinds)
    return np.diff(days, axis=0) / _DAYS_A_YEAR, column


def _days_since(dates: np.ndarray, kind: Ints, edges: np.ndarray, kinds: int) -> Floats:
    """(edges, kinds): the days from each earlier date to the edge, summed."""
    days, ends = ((each - edges[0]).astype("timedelta64[D]").astype(float) for each in (dates, edges))
    first, shape = np.searchsorted(ends, days), (len(ends) + 1, kinds)
    count, total = (cell_sums(first, kind, each, shape).cumsum(axis=0)[:-1] for each in (None, days))
    return count * ends[:, None] - total
