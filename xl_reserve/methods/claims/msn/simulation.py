"""The predictive distribution (2013, section 5): every outstanding claim followed to settlement, many times."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xl_reserve.arrays import Floats, Ints, cell_sums, ratio
from xl_reserve.context import Batch, Context, batches
from xl_reserve.methods.claims.model_risk import ModelRisk
from xl_reserve.methods.claims.msn.best_estimate import OutstandingClaims, ReservePart
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.model import MsnModel
from xl_reserve.methods.claims.reinsurance import Cover
from xl_reserve.methods.claims.reopenings import Reopenings
from xl_reserve.methods.sample_moments import SampleMoments
from xl_reserve.settings import Settings

# One refit for this many simulations, within limits: 32 give a standard error to within about an eighth.
_SIMULATIONS_PER_REFIT, _FEWEST_REFITS, _MOST_REFITS = 25, 12, 32
# EM from the fit itself. Run to the end, it changed the parameter error of ten trial books by 0% to 3%.
_REFIT_ROUNDS, _REFIT_SETTLED = 10, 2e-3
_FURTHEST_REFIT = 6  # median absolute deviations, which is four standard deviations of a normal
_BATCH, _FEWEST_IN_BATCH, _MOST_IN_BATCH = (
    20_000_000,
    100,
    2_500,
)  # claims × simulations in a task; simulations
_CHUNK = 60_000  # payments drawn at a time: few enough to stay in the processor's cache
_BITS = 16  # of a draw that picks one of so many equally likely gaps or angles
_STEP_BITS = 12  # fewer for the time of a claim's next payment, whose laws are many


@dataclass(frozen=True, eq=False)
class ParameterError:
    """The refits' relative deviations, as rows whose products add up to covariances; and the model's own risk."""

    by_origin: Floats
    by_horizon: Floats  # of the total paid in the next 1, 2, ... steps
    flows: Floats  # (origins, steps): the size of the expected payments, on which the model risk falls
    risk: ModelRisk
    per_year: int

    def factors(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Lognormal multipliers of mean 1 with those covariances: a smooth law from a few dozen refits."""
        mix, by_step = rng.standard_normal((size, len(self.by_origin))), self.flows.sum(axis=0)
        by_origin, by_horizon = (
            np.exp(mix @ each - (each**2).sum(axis=0) / 2) for each in (self.by_origin, self.by_horizon)
        )
        risk = self.risk.factors(rng, size, len(by_step), self.per_year)
        by_origin *= ratio(risk @ self.flows.T, self.flows.sum(axis=1), 1.0)
        return by_origin, by_horizon * ratio((risk * by_step).cumsum(axis=1), by_step.cumsum(), 1.0)


def bootstrap(model: MsnModel, steps: Ints, multipliers: Floats, context: Context) -> ParameterError:
    """The model is refitted to reweighted claims, and each refit values the actual book. Multipliers are held."""
    settings = model.common.settings
    refits = min(max(settings.simulations // _SIMULATIONS_PER_REFIT, _FEWEST_REFITS), _MOST_REFITS)
    tasks = batches(refits, 1, settings.seed, "msn parameters")
    refit = partial(_refit, model, steps, multipliers)
    flows = np.array(list(context.map(refit, tasks, "MSN: parameter uncertainty")))
    deviations = _deviations(flows.sum(axis=2)), _deviations(flows.sum(axis=1).cumsum(axis=1))
    risk = ModelRisk.of(settings, model.common.prices.inflation)
    per_year = model.common.histories.per_year
    return ParameterError(*deviations, np.median(np.abs(flows), axis=0), risk, per_year)


def _refit(model: MsnModel, steps: Ints, multipliers: Floats, batch: Batch) -> Floats:
    """Exponential weights (the Bayesian bootstrap) leave out no claim, so every cell keeps its data."""
    weight = batch.rng().standard_exponential(len(model.common.histories))
    refit = model.refitted(model.rows, weight).converged(_REFIT_ROUNDS, _REFIT_SETTLED)
    return OutstandingClaims.of(refit).scaled(multipliers).cash_flows(steps)


def _deviations(values: Floats) -> Floats:
    """On the log scale, except in a column that is not always positive."""
    positive = (values > 0).all(axis=0)
    scaled = np.log(values, where=positive, out=ratio(values, np.abs(values).max(axis=0), 0.0))
    # A refit far from the rest has an exploding tail, and would otherwise set the whole spread.
    middle = np.median(scaled, axis=0)
    reach = _FURTHEST_REFIT * np.median(np.abs(scaled - middle), axis=0)
    scaled = scaled.clip(middle - reach, middle + reach)
    return (scaled - scaled.mean(axis=0)) / np.sqrt(len(values) - 1)


@dataclass(frozen=True, eq=False)
class DrawnClaims:
    """Claims of one part that have `made` payments and make `count` in all: `numbers` of each of some `rows`."""

    part: int
    made: int
    count: int
    rows: Ints
    numbers: Ints
    run: Ints  # each claim's simulation

    def each(self, by_row: NDArray[Any]) -> NDArray[Any]:
        """Values for `rows`, along the last axis, as values for each claim."""
        return by_row.repeat(self.numbers, axis=-1)


def draws(claims: OutstandingClaims, rng: np.random.Generator, size: int) -> Iterator[DrawnClaims]:
    """Each row's outcomes are counted over `size` simulations, which must be a prime, and then dealt among them.

    Unreported claims are dealt at random, which leaves each simulation an independent Poisson number. A reported
    claim has one outcome in each simulation: its i-th goes to simulation (a i + b) mod size, with a and b drawn
    for that claim. Any two simulations are then exactly as under a full shuffle, so they are independent, and a
    mean, a variance or the share above an amount is estimated with the same standard error.
    """
    unpaid = claims.part == ReservePart.RBNP
    chances = claims.number[unpaid].reshape(-1, np.bincount(claims.claim[unpaid]).max(initial=1))
    paying = np.full(len(claims.part), size)
    paying[claims.claim < 0] = rng.poisson(size * claims.number[claims.claim < 0])
    paying[unpaid] = rng.multinomial(size, np.pad(chances * (1 - 1e-12), ((0, 0), (0, 1))))[:, :-1].ravel()
    numbers = rng.multinomial(paying, claims.states.counts[claims.state])
    row, count = np.nonzero(numbers)
    number, made = numbers[row, count], claims.states.made[claims.state[row]]
    a, b = (rng.integers(least, size, claims.claims)[claims.claim[row]] for least in (1, 0))
    b += a * (number.cumsum() - number)  # i counts on through a claim's outcomes
    kind = (claims.part[row] * numbers.shape[1] + made) * numbers.shape[1] + count
    order = np.flatnonzero(count > made)[kind[count > made].argsort(kind="stable")]
    for alike in np.split(order, np.unique(kind[order], return_index=True)[1])[1:]:
        part, before, in_all = claims.part[row[alike[0]]], made[alike[0]], count[alike[0]]
        for pieces, first, taken in _chunks(number[alike], _CHUNK // (in_all - before)):
            own, i = alike[pieces], np.arange(taken.sum())
            if part == ReservePart.IBNR:
                run = rng.integers(size, size=len(i))
            else:
                run = a[own].repeat(taken) * i + (b[own] - a[own] * first).repeat(taken)
                run -= run // size * size  # NumPy's % takes three times as long
            yield DrawnClaims(part, before, in_all, row[own], taken, run)


def _chunks(lengths: Ints, most: int) -> Iterator[tuple[slice, Ints, Ints]]:
    """Runs laid end to end and cut into chunks: the runs in each, where each starts against it, and their shares."""
    ends = lengths.cumsum()
    for start in range(0, ends[-1], most):
        runs = slice(ends.searchsorted(start, "right"), ends.searchsorted(start + most) + 1)
        first = ends[runs] - lengths[runs] - start
        yield runs, first, np.minimum(first + lengths[runs], most) - np.maximum(first, 0)


@dataclass(frozen=True, eq=False)
class CertainAmounts:
    """What each claim has paid, and the part of its reserve that is not drawn: see `remaining_spread`.

    Arrays by claim have a last entry of nothing, for the unreported.
    """

    origin: Ints
    paid: Floats
    ahead: Floats  # (2, claims): in all, and up to the oldest age in the data
    by_part: Floats  # (2, origins): on RBNP claims, and on RBNS ones
    flows: Floats  # (origins, steps)

    @classmethod
    def of(cls, claims: OutstandingClaims, book: Histories, steps: Ints) -> CertainAmounts:
        """`claims` is scaled to that part."""
        in_triangle = np.minimum(steps, np.arange(len(steps)))
        ahead = np.array([claims.best_estimate(each).reported for each in (steps, in_triangle)])
        by_part = cell_sums(1 * (book.count > 0), book.origin, ahead[0], (2, len(steps)))
        paid, ahead = np.append(book.amount.sum(axis=1), 0.0), np.pad(ahead, ((0, 0), (0, 1)))
        return cls(np.append(book.origin, 0), paid, ahead, by_part, claims.cash_flows(steps))

    def covered(self, cover: Cover, origin_factors: Floats) -> Floats:
        """As `_covered`, if these were all that the claims paid. `origin_factors` is (origins, simulations)."""
        size = origin_factors.shape[1]
        highest = self.ahead.max(axis=0) * origin_factors.max(axis=1)[self.origin]
        added = np.zeros((3, size))
        for claim in cover.beyond_shares(self.paid, highest)[0]:
            movement = np.outer(self.ahead[:, claim], origin_factors[self.origin[claim]])
            added += _covered(cover, np.full((2, size), self.paid[claim]), movement, np.arange(size), size)
        return added


def _covered(cover: Cover, to_date: Floats, movement: Floats, run: Ints, size: int) -> Floats:
    """(3, size): what the limit and the layer add to the last three rows of `SimulatedReserves.totals`.

    The amounts are (2, claims): in all, and up to the oldest age in the data. `run` is each one's simulation.
    """
    (large, (gross, ceded)), (early, (within, _)) = map(cover.beyond_shares, to_date, movement)
    added = (large, gross), (large, ceded), (early, within)
    return np.array([np.bincount(run[rows], amounts, size) for rows, amounts in added], dtype=float)


@dataclass(frozen=True, eq=False)
class SimulatedReserves:
    """`totals` has a column for each simulation, and these rows:

    IBNR and RBNP; RBNS; the two with parameter uncertainty and model risk; that within the policy limit (gross);
    the part ceded; and gross up to the oldest age in the data.
    """

    totals: Floats
    process: SampleMoments  # by origin, with the parameters at their estimates
    by_origin: SampleMoments
    by_horizon: SampleMoments  # of the total paid in the next 1, 2, ... steps


@dataclass(frozen=True, eq=False)
class ClaimSimulator:
    claims: OutstandingClaims  # scaled to the part that is drawn
    certain: CertainAmounts
    steps: Ints  # for which each origin is followed
    reopenings: Reopenings
    uncertainty: ParameterError
    cover: Cover | None

    def simulate(self, settings: Settings, context: Context) -> SimulatedReserves:
        size = int(np.clip(_BATCH / (self.claims.number.sum() + 1), _FEWEST_IN_BATCH, _MOST_IN_BATCH))
        tasks, totals = batches(settings.simulations, size, settings.seed, "msn"), []
        moments: list[SampleMoments] = []
        for own, *more in context.map(self.run, tasks, "MSN: simulating claims"):
            totals.append(own)
            moments = [a + b for a, b in zip(moments, more, strict=True)] if moments else more
        return SimulatedReserves(np.concatenate(totals, axis=1), *moments)

    def run(self, batch: Batch) -> tuple[Any, ...]:
        """The fields of SimulatedReserves. The few simulations that make the number a prime are then dropped."""
        rng, size, claims, cover = batch.rng(), _next_prime(batch.size), self.claims, self.cover
        origin_factors, horizon_factors = (each.T.copy() for each in self.uncertainty.factors(rng, size))
        # `beyond` is the part past the oldest age in the data.
        unpaid, unsettled, beyond = np.zeros((3, len(self.steps), size))
        by_step = np.zeros((len(claims.levels), size))
        certain = self.certain
        covered = np.zeros((3, size)) if cover is None else certain.covered(cover, origin_factors)
        for drawn in draws(claims, rng, size):
            paid, steps = self._payments(drawn, rng)
            origin, total = drawn.each(claims.origin[drawn.rows]), paid.sum(axis=0)
            # Origin i has i steps to go to the oldest age.
            cell, late = origin * size + drawn.run, np.flatnonzero(steps[-1] >= origin)
            too_late = (paid.take(late, axis=1) * (steps.take(late, axis=1) >= origin[late])).sum(axis=0)
            _add(unsettled if drawn.part == ReservePart.RBNS else unpaid, cell, total)
            _add(beyond, cell[late], too_late)
            _add(by_step, steps * size + drawn.run, paid)
            if cover is not None:
                # What is drawn comes on top of the claim's certain amounts.
                factor, own = origin_factors.take(cell), claims.claim[drawn.rows]
                below = drawn.each(certain.paid[own]) + factor * drawn.each(certain.ahead[:, own])
                movement = np.array([total, total])
                movement[1, late] -= too_late
                covered += _covered(cover, below, factor * movement, drawn.run, size)
        unpaid += certain.by_part[0, :, None]
        unsettled += certain.by_part[1, :, None]
        beyond += np.triu(certain.flows).sum(axis=1)[:, None]
        by_step += certain.flows.sum(axis=0)[:, None]
        # Reopenings belong to no one claim, so of the covers only the quota share reaches them.
        flows, luck = self.reopenings.flows, self.reopenings.luck(rng, size)
        unsettled += np.outer(flows.sum(axis=1), luck)
        beyond += np.outer(np.triu(flows).sum(axis=1), luck)
        by_step += np.outer(flows.sum(axis=0), luck)
        process = unpaid + unsettled
        uncertain, by_horizon = process * origin_factors, by_step.cumsum(axis=0) * horizon_factors
        total, share = uncertain.sum(axis=0), cover.quota_share if cover else 0.0
        covered += [total, share * total, total - (beyond * origin_factors).sum(axis=0)]
        totals = np.vstack([unpaid.sum(axis=0), unsettled.sum(axis=0), total, covered])
        moments = (SampleMoments.of(each.T[: batch.size]) for each in (process, uncertain, by_horizon))
        return totals[:, : batch.size], *moments

    def _payments(self, drawn: DrawnClaims, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """(payments to come, claims): each one's amount in the money of its day, and its step."""
        claims, (next_steps, gap_table), horizon = self.claims, self._quantiles, len(self.claims.levels)
        paid, wait_law = self._real_amounts(drawn, rng), claims.wait_law[drawn.rows]
        steps = np.empty(paid.shape, dtype=np.int64)
        quantile = _random_bits(rng, len(drawn.run)) >> (_BITS - _STEP_BITS)
        steps[0] = next_steps.take(drawn.each(wait_law << _STEP_BITS) + quantile)
        if drawn.made:
            paid[0] *= claims.next_factor.take(drawn.each(wait_law * horizon) + steps[0])
        gaps = gap_table.take(_random_bits(rng, *paid[1:].shape))
        for later, gap in enumerate(gaps, start=1):
            steps[later] = np.minimum(steps[later - 1] + gap, horizon - 1)
        paid[1:] *= claims.gap_factors.take(gaps)
        paid *= claims.levels.take(steps)
        if self.steps.min() < horizon:
            paid *= steps < drawn.each(self.steps[claims.origin[drawn.rows]])
        return paid, steps

    def _real_amounts(self, drawn: DrawnClaims, rng: np.random.Generator) -> Floats:
        """The targets are their centres given the known coordinates (Proposition 2.3), plus L Z."""
        pattern, count, ahead = self.claims.pattern, drawn.count, slice(drawn.made, drawn.count)
        centres = pattern.laws.centres(count, self.claims.states.only(self.claims.state[drawn.rows]))
        centres += np.log(self.claims.multiplier[drawn.rows])
        noise = skew_normals(pattern.laws.shape[count, ahead], len(drawn.run), rng)
        targets = drawn.each(centres[ahead])
        targets += np.dot(pattern.laws.spread[count, ahead, ahead].astype(noise.dtype), noise)
        paid = np.exp(targets, out=targets)
        if pattern.layout.scale == "links":
            paid[1:] = paid[1:] - paid[:-1]
            paid[0] -= drawn.each(np.exp(centres[drawn.made - 1])) if drawn.made else 0.0
        for j in np.flatnonzero(recovery := pattern.recovery[pattern.layout.table[count, ahead]]):
            # After a Poisson number of picks at random, each has been picked independently with this chance.
            picks = rng.poisson(-len(drawn.run) * math.log1p(-recovery[j]))
            paid[j, rng.integers(len(drawn.run), size=picks)] *= -pattern.recovery_size
        return paid

    @cached_property
    def _quantiles(self) -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
        """Of the next payment's step, one wait law after another; and of the gap N."""
        gaps = _quantiles(self.claims.gaps[None], _BITS) + np.uint16(1)
        return _quantiles(self.claims.next_step, _STEP_BITS), gaps


def skew_normals(shapes: Floats, size: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """(shapes, size), by formula (3) of the 2011 paper: Z = delta |N| + sqrt(1 - delta²) N'.

    In polar form (|N|, N') is R (cos t, sin t), with R² / 2 exponential and t uniform within ±pi / 2. So
    Z = R sin(t + arctan shape), which is several times quicker to draw.
    """
    words = _random_bits(rng, len(shapes), 2 * size).view(np.uint32)
    squares = -2 * np.log((words.astype(np.float32) + 0.5) / 2**32)  # so R reaches 6.8
    width = math.pi / 2**_BITS
    first = np.arctan(shapes) - math.pi / 2 + width / 2
    angles = _random_bits(rng, len(shapes), size) * np.float32(width) + first.astype(np.float32)[:, None]
    return np.sqrt(squares) * np.sin(angles)


def _random_bits(rng: np.random.Generator, *shape: int) -> NDArray[np.uint16]:
    """Four from each of the generator's 64-bit words."""
    size = math.prod(shape)
    return rng.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size].reshape(shape)


def _quantiles(laws: Floats, bits: int) -> NDArray[np.uint16]:
    ends = np.rint(laws.cumsum(axis=1) / laws.sum(axis=1, keepdims=True) * (1 << bits)).astype(int)
    return np.indices(laws.shape, np.uint16)[1].repeat(np.diff(ends, prepend=0).ravel())


def _next_prime(least: int) -> int:
    return next(n for n in itertools.count(max(least, 2)) if all(n % k for k in range(2, math.isqrt(n) + 1)))


def _add(sums: Floats, cells: Ints, amounts: Floats) -> None:
    # add.at is many times slower on the copy of a dtype that unpickling leaves, hence the views.
    np.add.at(sums.ravel(), cells.ravel().view(np.int64), amounts.ravel().view(np.float64))
