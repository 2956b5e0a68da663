"""The development pattern (2013, section 2.1.3): the law of a claim's amounts, given how many it makes.

X = mu + L Z with L lower triangular makes each coordinate a skew normal regression on the earlier ones.
A *cell* is one such regression. The forms of the model differ only in which payments share a cell.
K = U + 1 is a claim's number of payments, and j counts them from 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.methods.claims.msn import skew_normal
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.skew_normal import MultivariateSkewNormal, SkewRegression, log_mgf
from xl_reserve.methods.claims.regression import Groups

_FEWEST_CLOSED = 40  # claims, for a number of payments to have a law of its own
_DIMENSION = 5  # m_p, as the 2013 paper has it for bodily injury
_GROUP_GROWTH = 1.5  # past the dimension, each pooled group starts at least this much higher than the last
FLOOR = 0.01  # on links, a cumulative counts as at least this share of its largest movement so far
# The mean and variance of a log link ratio where few are seen. In the tail it is the 2011 paper's factor.
_TAIL_LINK, _EARLY_LINK = (math.log(1.2), 0.04), (math.log(2), 0.25)
# From the prior deviations of slopes, by Regressor. They are weak: a slope of 1 would be full proportionality.
_PRECISION = np.array([math.inf, 0.4, 0.4, 0.5, 0.5, 0.5, 0.7]) ** -2.0
_RECOVERY_PRIOR_ROWS = 2  # the weight of the whole book's chance of a recovery in each cell's
_LOG_HUGE = 200.0  # keeps an exploding fit finite, so that the balance check can reject it


class Regressor(IntEnum):
    """What a coordinate may depend on. PREVIOUS and LEVEL stand in for all the lags in a pooled cell."""

    CONSTANT = 0
    REPORTING = 1
    FIRST_PAYMENT = 2
    RANK = 3
    PREVIOUS = 4
    LEVEL = 5
    LAGS = 6  # LAGS + l is coordinate l itself


class PatternCell(NamedTuple):
    """The payments that share one regression, named as in the exhibits."""

    claims: str
    payment: str
    columns: tuple[int, ...]
    is_first: bool


@dataclass(frozen=True, eq=False)
class PatternLayout:
    """Which cell each payment falls in: by count (2011, section 4.2) or shared (2013, section 4.2.3)."""

    scale: str
    cells: tuple[PatternCell, ...]
    table: Ints  # [K, j]: the cell of payment j (from 0) of a claim that makes K; -1 where j >= K
    dimension: int
    highest_rank: int  # the effect of rank is not extrapolated past what was seen

    @property
    def most(self) -> int:
        """The largest number of payments that a claim may make."""
        return len(self.table) - 1

    @cached_property
    def uses(self) -> Bools:
        """(cells, Regressor)."""
        width = Regressor.LAGS + self.dimension - 1
        return np.array([[column in cell.columns for column in range(width)] for cell in self.cells])

    @cached_property
    def ranks(self) -> Floats:
        return np.log1p(np.arange(self.most).clip(max=self.highest_rank))

    @cached_property
    def lags(self) -> Floats:
        """[j, column - Regressor.PREVIOUS, l]: the weight of coordinate l in each regressor of coordinate j."""
        earlier = np.tri(self.most, k=-1)
        level = earlier if self.scale == "links" else earlier / earlier.sum(axis=1, keepdims=True).clip(min=1)
        own = earlier[:, None, :] * np.eye(self.dimension - 1, self.most)
        return np.concatenate([np.eye(self.most, k=-1)[:, None], level[:, None], own], axis=1)

    def design(self, x: Floats, claim: Ints, j: Ints, delay_scores: Floats) -> Floats:
        """(Regressor, payments), for payment `j` of each `claim`. `x` is (claims, j), and the scores by payment."""
        design = np.zeros((self.uses.shape[1], len(claim)))
        design[0], design[1 : Regressor.RANK], design[Regressor.RANK] = 1.0, delay_scores.T, self.ranks[j]
        for place in range(1, int(j.max(initial=0)) + 1):
            rows = np.flatnonzero(j == place)
            design[Regressor.PREVIOUS :, rows] = self.lags[place, :, :place] @ x[claim[rows], :place].T
        return design

    def padded(self, coefficients: Sequence[Floats]) -> Floats:
        """Each cell's, as (cells, Regressor). A last row of zeros serves the -1 that pads the table."""
        full = np.zeros((len(self.cells) + 1, self.uses.shape[1]))
        full[:-1][self.uses] = np.concatenate(coefficients) if coefficients else 0.0
        return full

    def stacked(self, coefficients: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The same by [K, j]: the weights on (1, delay scores), and those on the earlier coordinates."""
        own = self.padded(coefficients)[self.table]
        own[..., Regressor.CONSTANT] += own[..., Regressor.RANK] * self.ranks
        slopes = own[..., Regressor.PREVIOUS :].swapaxes(0, 1) @ self.lags
        return own[..., : Regressor.RANK], slopes.swapaxes(0, 1)


def lay_out(
    histories: Histories, form: str, scale: str, most: int, dimension: int | None, pooled: bool = True
) -> PatternLayout:
    """Unless `pooled`, long claims by count end in a tail."""
    reached = np.bincount(histories.count, minlength=most + 2)[::-1].cumsum()[::-1]
    enough = max(int(np.flatnonzero(reached >= _FEWEST_CLOSED // 2).max(initial=0)), 2)
    size = min(dimension or min(enough, _DIMENSION), most)
    groups = _groups(histories, size, most) if form == "by-count" and pooled else []
    bands = histories.reporting_bands, histories.first_payment_bands
    effects = [Regressor.REPORTING + k for k, each in enumerate(bands) if len(each) > 1]
    cells: dict[PatternCell, int] = {}
    table = np.full((most + 1, most), -1)
    for count, j in np.argwhere(np.tri(most + 1, k=-1)).tolist():
        claims, payment, own = (
            _pooled(count, j, groups, size) if groups else _with_tail(count, j, form, size, scale)
        )
        columns = (Regressor.CONSTANT, *(effects if groups or j < size else ()), *own)
        table[count, j] = cells.setdefault(PatternCell(claims, payment, columns, j == 0), len(cells))
    return PatternLayout(scale, tuple(cells), table, size, enough)


def _groups(histories: Histories, dimension: int, most: int) -> list[range]:
    """Counts pooled until each group has enough closed claims. Past `dimension`, groups widen by half."""
    closed = np.bincount(histories.count[~histories.is_open], minlength=most + 1)
    starts = [1]
    for count in range(2, most + 1):
        wide_enough = starts[-1] <= dimension or count >= _GROUP_GROWTH * starts[-1]
        if wide_enough and min(closed[starts[-1] : count].sum(), closed[count:].sum()) >= _FEWEST_CLOSED:
            starts.append(count)
    return [range(first, end) for first, end in zip(starts, [*starts[1:], most + 1], strict=True)]


def _pooled(count: int, j: int, groups: list[range], dimension: int) -> tuple[str, str, Sequence[int]]:
    """The names of a cell, and the earlier coordinates that it is regressed on."""
    group = next(group for group in groups if count in group)
    if len(group) == 1 and count <= dimension:
        return f"{count} payment{'s' * (count > 1)}", str(j + 1), range(Regressor.LAGS, Regressor.LAGS + j)
    upto = "" if len(group) == 1 else " or more" if group is groups[-1] else f" to {group[-1]}"
    claims = f"{group[0]}{upto} payments"
    if j == 0:
        return claims, "only" if count == 1 else "1", ()
    # The end of a claim is unlike its middle: a settlement, then often a small payment of costs.
    role = {1: "last", 2: "last but one" if group[0] >= 3 else "middle"}.get(count - j, "middle")
    return claims, role, (Regressor.RANK, Regressor.PREVIOUS, Regressor.LEVEL)


def _with_tail(count: int, j: int, form: str, dimension: int, scale: str) -> tuple[str, str, Sequence[int]]:
    """Claims of `longest` or more payments share a vector, and those past its dimension follow one tail."""
    longest = 2 if form == "shared" else dimension
    claims = f"{count} payment{'s' * (count > 1)}" if count < longest else f"{longest} or more payments"
    if j < dimension:
        return claims, str(j + 1), range(Regressor.LAGS, Regressor.LAGS + j)
    return claims, "tail", () if scale == "links" else (Regressor.PREVIOUS, Regressor.LEVEL)


def coordinates(histories: Histories, real: Floats, scale: str, recovery_size: float) -> Floats:
    """X, as (claims, j).

    On links, X is the log of formulas (2) and (3) of the 2013 paper: X_0 = log Y_1, and X_j = log lambda_j with
    lambda_j = (Y_1 + ... + Y_(j+1)) / (Y_1 + ... + Y_j). On payments, X_j = log Y_(j+1). `real` holds Y.
    """
    x, at = np.zeros(histories.amount.shape), histories.payments
    if scale == "payments":
        x[at] = np.log(np.abs(real)) - math.log(recovery_size) * (real < 0)
    else:
        x[at] = real
        log = np.log(np.maximum(x.cumsum(axis=1), FLOOR * np.maximum.accumulate(np.abs(x), axis=1))[at])
        x[at] = log - np.roll(log, 1) * (at[1] > 0)
    return x


class _CellRows(NamedTuple):
    rows: Ints
    design: Floats
    x: Floats
    recoveries: Ints  # their places among the rows
    priors: tuple[Floats, tuple[float, float]]  # `precision` and `typical`, as in SkewRegression


@dataclass(frozen=True, eq=False)
class PaymentRows:
    """Payments as rows of the cells' regressions, with those of closed claims first.

    An open claim's payment is a row of every cell that it may be in. Only the last two fields depend on amounts.
    """

    histories: Histories
    layout: PatternLayout
    payment: Ints  # each row's place in `histories.payments`
    cell: Ints
    membership: sparse.csr_array  # (open rows, open claims × K): the counts under which a row applies
    real: Floats  # each payment, deflated
    recovery_size: float  # of a recovery, against a payment

    @classmethod
    def of(
        cls, histories: Histories, layout: PatternLayout, real: Floats, recovery_size: float
    ) -> PaymentRows:
        (claim, j), counts, rbns = histories.payments, layout.most + 1, histories.rbns
        is_open = histories.is_open[claim]
        closed, unsettled = np.flatnonzero(~is_open), np.flatnonzero(is_open)
        which, count = np.nonzero(np.arange(counts) >= histories.count[claim[unsettled], None])
        cells = layout.table[count, j[unsettled][which]]
        rows, column = Groups.by(cells, which), rbns.searchsorted(claim[unsettled])[which] * counts + count
        entries, shape = (np.ones(len(cells)), (rows.member, column)), (len(rows.example), len(rbns) * counts)
        payment = np.append(closed, unsettled[which[rows.example]])
        cell = np.append(layout.table[histories.count[claim[closed]], j[closed]], cells[rows.example])
        return cls(histories, layout, payment, cell, sparse.csr_array(entries, shape), real, recovery_size)

    def with_amounts(self, real: Floats, recovery_size: float) -> PaymentRows:
        """Unchanged amounts keep the regressors that have been worked out from them."""
        is_same = recovery_size == self.recovery_size and np.array_equal(real, self.real)
        return self if is_same else replace(self, real=real, recovery_size=recovery_size)

    @cached_property
    def closed(self) -> int:
        return len(self.cell) - int(self.membership.shape[0])

    @cached_property
    def by_count(self) -> sparse.csc_array:
        """(open claims × K, open rows): the rows that apply under each count."""
        return self.membership.T

    @cached_property
    def x(self) -> Floats:
        return coordinates(self.histories, self.real, self.layout.scale, self.recovery_size)

    @cached_property
    def log_jacobian(self) -> float:
        """A density of X is divided by each payment, or on links by each cumulative, to be one of money."""
        logs = self.x.cumsum(axis=1)[self.histories.payments]
        return float((logs if self.layout.scale == "links" else np.log(np.abs(self.real))).sum())

    @cached_property
    def data(self) -> tuple[Floats, Floats]:
        """Each payment's regressors, as (Regressor, payments), and its coordinate."""
        book, (claim, j) = self.histories, self.histories.payments
        scores = book.delay_scores.take(book.delay_class[claim], axis=0)
        return self.layout.design(self.x, claim, j, scores), self.x[claim, j]

    def regressions(self, claim_weight: Floats, posterior: Floats) -> list[SkewRegression]:
        """A row of an open claim counts by its chance of being in that cell. `posterior` is (open claims, K)."""
        weight = claim_weight[self.histories.payments[0]][self.payment]
        weight[self.closed :] *= self.membership @ posterior.ravel()
        return [SkewRegression(own.design, own.x, weight[own.rows], *own.priors) for own in self.cells]

    @cached_property
    def cells(self) -> list[_CellRows]:
        (design, x), on_links, j = self.data, self.layout.scale == "links", self.histories.payments[1]
        first, made = _typical(x[j == 0], (0.0, 1.0)), []
        later = _typical(x[j > 0], _EARLY_LINK if on_links else first)
        for number, cell in enumerate(self.layout.cells):
            rows, precision = np.flatnonzero(self.cell == number), _PRECISION.take(cell.columns, mode="clip")
            typical = _TAIL_LINK if on_links and cell.payment == "tail" else first if cell.is_first else later
            own = self.payment[rows]
            regressors, recovers = np.array([design[k][own] for k in cell.columns]), self.real[own] < 0
            made.append(_CellRows(rows, regressors, x[own], np.flatnonzero(recovers), (precision, typical)))
        return made


def _typical(values: Floats, otherwise: tuple[float, float]) -> tuple[float, float]:
    mean = float(values.mean()) if len(values) else otherwise[0]
    return mean, float(values.var(ddof=1)) if len(values) >= 3 else otherwise[1]


@dataclass(frozen=True, eq=False)
class PaymentPattern:
    """Arrays by cell. On links, a recovery is a ratio below 1, so `recovery` is 0 and nothing is corrected."""

    layout: PatternLayout
    parameters: tuple[Floats, ...]  # of each cell's SkewRegression
    recovery: Floats  # the chance that a payment is negative
    recovery_size: float  # of a recovery, against a payment
    corrections: tuple[Floats, ...] = ()  # coefficients that bring a cell's means toward what was paid in it
    noise_shares: tuple[float, ...] = ()  # and shares of its noise that bring its variance there

    @classmethod
    def of(cls, rows: PaymentRows, cells: list[SkewRegression], parameters: list[Floats]) -> PaymentPattern:
        """Without the correction, which has no part in the likelihood."""
        sizes, seen = np.array([each.size for each in cells]), np.zeros(len(cells))
        if rows.layout.scale == "payments":
            seen[:] = [each.weight[own.recoveries].sum() for each, own in zip(cells, rows.cells, strict=True)]
        borrowed = _RECOVERY_PRIOR_ROWS * seen.sum() / max(sizes.sum(), 1e-9)
        recovery = np.minimum((seen + borrowed) / (sizes + _RECOVERY_PRIOR_ROWS), 1 - 1e-9)
        return cls(rows.layout, tuple(parameters), recovery, rows.recovery_size)

    def corrected(self, regressions: Sequence[SkewRegression]) -> PaymentPattern:
        """A law that suits the logs can still miss the mean. Each cell's miss counts by its credibility."""
        if self.layout.scale == "links":
            return self
        corrections = tuple(map(SkewRegression.mean_correction, regressions, self.parameters))
        shares = tuple(map(SkewRegression.noise_share, regressions, self.parameters, corrections))
        return replace(self, corrections=corrections, noise_shares=shares)

    def log_densities(self, rows: PaymentRows, closed: bool) -> Floats:
        """Formula (4) of the 2013 paper, a coordinate at a time, for the rows of closed claims or of open ones."""
        part = slice(rows.closed) if closed else slice(rows.closed, None)
        (design, x), cell, payment = rows.data, rows.cell[part], rows.payment[part]
        slopes = self.layout.padded([each[:-2] for each in self.parameters]).T.take(cell, axis=1)
        log_scale, shape = np.array([each[-2:] for each in self.parameters]).T.take(cell, axis=1)
        z = (x[payment] - np.einsum("cr,cr->r", slopes, design.take(payment, axis=1))) * np.exp(-log_scale)
        recovers = (rows.real[payment] < 0) & (self.layout.scale == "payments")
        sign = np.where(recovers, self.recovery[cell], 1 - self.recovery[cell])
        return skew_normal.log_density(z, shape) - log_scale + np.log(sign)

    def likelihood(self, rows: PaymentRows, possible: Floats) -> tuple[Floats, float]:
        """(open claims, K): that of the amounts so far, against each claim's best; and the log taken out."""
        logs = rows.by_count @ self.log_densities(rows, closed=False)
        logs = np.where(possible, logs.reshape(possible.shape), -np.inf)
        best = logs.max(axis=1, keepdims=True)
        return np.exp(logs - best), float(best.sum())

    @cached_property
    def laws(self) -> StackedLaws:
        layout = self.layout
        location, slopes = layout.stacked([each[:-2] for each in self.parameters])
        shift, tilt = layout.stacked(self.corrections)
        log_scale, shape = np.array([*(each[-2:] for each in self.parameters), (0.0, 0.0)]).T[:, layout.table]
        unmixing, scale = np.eye(layout.most) - slopes, np.exp(log_scale)
        mixing = np.tril(np.linalg.inv(unmixing))
        loading = np.tril(mixing.cumsum(axis=1) if layout.scale == "links" else mixing + tilt @ mixing)
        spread = loading * scale[:, None]
        if self.noise_shares:
            share = np.append(self.noise_shares, 1.0)[layout.table]
            spread[:, range(layout.most), range(layout.most)] *= share
            shift[..., Regressor.CONSTANT] += log_mgf(scale, shape) - log_mgf(share * scale, shape)
        return StackedLaws(layout, location, scale, shape, unmixing, loading, shift, spread)

    def msn(self, count: int) -> MultivariateSkewNormal:
        """The law of X for a claim that makes `count` payments, at average delays."""
        laws = self.laws
        mixing = np.tril(np.linalg.inv(laws.unmixing[count, :count, :count]))
        location = mixing @ laws.location[count, :count, Regressor.CONSTANT]
        return MultivariateSkewNormal(location, mixing * laws.scale[count, :count], laws.shape[count, :count])

    def claim_moments(self, count: int) -> tuple[float, float]:
        """The mean and deviation of the total of a claim that makes `count` payments, at average delays."""
        laws, targets = self.laws, slice(count - 1 if self.layout.scale == "links" else 0, count)
        centre = laws.centres(count, ClaimStates.new(np.zeros((1, count + 1))))[targets, 0]
        t, shape = laws.spread[count, targets, :count], laws.shape[count, :count]
        once = np.exp(np.minimum(centre + log_mgf(t, shape).sum(axis=1), _LOG_HUGE))
        log_twice = centre + centre[:, None] + log_mgf(t + t[:, None], shape).sum(axis=2)
        recovery = self.recovery[self.layout.table[count, targets]]
        net = 1 - recovery * (1 + self.recovery_size)
        signs = np.outer(net, net)
        np.fill_diagonal(signs, 1 - recovery * (1 - self.recovery_size**2))
        mean, square = float(net @ once), float((signs * np.exp(np.minimum(log_twice, 2 * _LOG_HUGE))).sum())
        return mean, max(square - mean**2, 0.0) ** 0.5

    def expected(self, claims: ClaimStates) -> Floats:
        """(claims, most): the mean of each payment to come, next first, mixed over the number of payments K.

        Formulas (9) and (12) of the 2013 paper with n = 1, for each target (a cumulative on links) in turn:

            E[exp(target) | K, known] = exp(centre) × product over l >= m of 2 exp(t_l² / 2) Phi(delta_l t_l)

        A claim has made m payments. `centre` is h' mu*, t is Sigma_BB' h, and delta = Delta / sqrt(1 + Delta²).
        On links, a payment is the difference of two cumulatives.
        """
        layout, laws = self.layout, self.laws
        net = (1 - self.recovery * (1 + self.recovery_size))[layout.table]
        means = np.zeros((2 * layout.most, len(claims.made)))
        for count in range(1, layout.most + 1):
            logs = laws.centres(count, claims) + laws.log_noise[count, :count].take(claims.made, axis=1)
            amounts = np.exp(np.minimum(logs, _LOG_HUGE))
            if layout.scale == "links":
                amounts[1:] = amounts[1:] - amounts[:-1]
            means[:count] += amounts * net[count, :count, None] * claims.counts[:, count]
        return np.take_along_axis(means.T, claims.made[:, None] + np.arange(layout.most), axis=1)


@dataclass(frozen=True, eq=False)
class ClaimStates:
    """All that the pattern needs to know of some claims."""

    made: Ints  # payments so far
    known: Floats  # (most, claims): the coordinates so far, the paper's l_A, padded with zeros
    inputs: Floats  # (3, claims): 1, and the two delay scores
    counts: Floats  # (claims, K): the law of the number of payments

    @classmethod
    def new(cls, counts: Floats) -> ClaimStates:
        """Claims that have yet to pay, at average delays."""
        inputs = np.outer([1.0, 0.0, 0.0], np.ones(len(counts)))
        return cls(np.zeros(len(counts), dtype=np.int64), np.zeros(counts.T[1:].shape), inputs, counts)

    def only(self, claims: Ints) -> ClaimStates:
        known, inputs = self.known[:, claims], self.inputs[:, claims]
        return ClaimStates(self.made[claims], known, inputs, self.counts[claims])


@dataclass(frozen=True, eq=False)
class StackedLaws:
    """The laws of all counts, stacked as [K, j, ...]. A *target* is a log payment or, on links, a log cumulative.

    unmixing @ X = location @ (1, delay scores) + scale * Z, and the targets are `loading` times that, plus
    shift @ (1, delay scores).
    """

    layout: PatternLayout
    location: Floats
    scale: Floats
    shape: Floats
    unmixing: Floats
    loading: Floats
    shift: Floats
    spread: Floats  # [K, j, l]: a target's weight on Z_l

    def centres(self, count: int, claims: ClaimStates) -> Floats:
        """(count, claims): each target less its noise to come, if the claim makes `count` payments.

        That is h' mu* in formula (12) of the 2013 paper, and t' mu in formula (9) where nothing is known.
        """
        seen = self.unmixing[count, :count, :count] @ claims.known[:count]
        unseen = self.location[count, :count] @ claims.inputs
        unmixed = np.where(np.arange(count)[:, None] < claims.made, seen, unseen)
        return self.loading[count, :count, :count] @ unmixed + self.shift[count, :count] @ claims.inputs

    @cached_property
    def log_noise(self) -> Floats:
        """[K, j, m]: log E[exp(a target's noise to come)] after m payments."""
        count, j, earlier = np.nonzero((self.layout.table >= 0)[..., None] & (self.spread != 0))
        noise = np.zeros(self.spread.shape)
        noise[count, j, earlier] = log_mgf(self.spread[count, j, earlier], self.shape[count, earlier])
        return noise[..., ::-1].cumsum(axis=-1)[..., ::-1]
