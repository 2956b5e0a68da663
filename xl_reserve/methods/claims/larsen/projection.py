"""The best estimate, E[R] and E[IBNR] of (2.4) and (2.5), and the same projection run over the past as a check.

The means are integrated over evenly spread paths, with no random numbers. A path carries a weight in place of
closing, and scores each period's exact conditional mean.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from xl_reserve.arrays import Floats, Ints, ratio
from xl_reserve.methods.claims.larsen.observations import Observations
from xl_reserve.methods.claims.larsen.transition import Paths, Transition
from xl_reserve.methods.claims.regression import Groups

BALANCE_TOLERANCE = 0.1  # of the amount to date; a sound fit is within a few per cent
_PATHS = 36_000  # for open claims in yearly steps, which gives a total to about half a per cent
_THINNED_BELOW = 0.25  # of a path's first weight; below it paths are dropped, and the rest carry their weight
_SEQUENCES = 251


@dataclass(frozen=True, eq=False)
class ExpectedMovements:
    reported: Floats  # (origins, future periods), on open claims
    unreported: Floats
    by_claim: Floats  # for each of `history.current`
    closures: Floats  # (origins, future periods): the number of claims that close


def best_estimate(transition: Transition) -> ExpectedMovements:
    model = transition.model
    book, claims = model.book, transition.open_claims()
    # Claims in one state share their paths, and so get the same reserve.
    ranks = (np.unique(values, return_inverse=True)[1] for values in (claims.amount, claims.reserve))
    alike = Groups.by(claims.origin, claims.profile, claims.clock, *ranks)
    distinct, copies = claims.take(alike.example), np.bincount(alike.member)
    # Half of the paths are shared equally, and half by the size of the next payment.
    size = copies * np.abs(transition.mean_movement(distinct, transition.cells(distinct, book.periods)))
    share = (ratio(size, size.sum(), 0.0) + 1 / max(len(size), 1)) / 2
    repeats = np.ceil(share * _path_count(book)).astype(np.int64)
    state = np.repeat(np.arange(len(distinct)), repeats)
    reported, by_state = np.zeros((book.origins, model.horizon)), np.zeros(len(distinct))
    unreported, closures = _unreported(transition)
    starts, end = np.full(len(state), book.periods), book.periods + model.horizon
    walk = _walk(transition, distinct.take(state), starts, 1 / repeats[state], end)
    for period, live, *expected in walk:
        flow, closing = (np.bincount(state[live.number], each, len(distinct)) for each in expected)
        by_state += flow
        reported[:, period - book.periods] = np.bincount(distinct.origin, flow * copies, book.origins)
        closures[:, period - book.periods] += np.bincount(distinct.origin, closing * copies, book.origins)
    return ExpectedMovements(reported, unreported, by_state[alike.member], closures)


def _unreported(transition: Transition) -> Floats:
    model = transition.model
    book, counts = model.book, model.counts
    if not (expected := model.unreported).any():
        return np.zeros((2, book.origins, model.horizon))
    share = expected.sum() / (expected.sum() + len(book.history.current.claim))
    paths, origins = int(_path_count(book) * np.clip(share, 0.1, 0.5)), counts.future.codes["origin"]
    # Rare cells are over-sampled, so that every origin's IBNR is followed.
    by_origin = model.unreported_by_origin
    priority = np.cumsum(ratio(expected, np.sqrt(by_origin)[origins], 0.0))
    cell = np.searchsorted(priority, (np.arange(paths) + 0.5) * priority[-1] / paths)
    new = Paths.new(
        origins[cell],
        counts.profiles(np.bincount(cell, minlength=len(origins)), EvenUniforms(calls=7)(paths)),
    )
    flows = _from_report(transition, new, counts.future.delay[cell], by_origin, book.periods + model.horizon)
    return flows[..., book.periods :]


@dataclass(frozen=True, eq=False)
class Backcast:
    """The reported claims run through the model from their report to the valuation date, by origin.

    A claim is followed until it closes. What it did after that is taken as it was.
    """

    actual: Floats
    expected: Floats
    noise: float  # standard deviation of the actual total

    @classmethod
    def of(cls, transition: Transition, actual: Floats) -> Backcast:
        book = transition.model.book
        profiles, paths = book.profiles, _path_count(book) // 4
        order = np.lexsort((book.profile, profiles.origin, profiles.origin + profiles.delay))
        claim = order[((np.arange(paths) + 0.5) * len(order) / paths).astype(np.int64)]
        new = Paths.new(profiles.origin[claim], book.profile[claim])
        counts = np.bincount(profiles.origin)
        flows, _ = _from_report(transition, new, profiles.delay[claim], counts, book.periods)
        after_closing = np.bincount(profiles.origin, book.history.after_closing, book.origins)
        by_claim = np.bincount(book.history.past.claim, book.history.movement)
        # Without the largest claim, whose luck would otherwise excuse any miss.
        usual = np.sort(by_claim)[: max(len(by_claim) - 1, 1)]
        return cls(actual, flows.sum(axis=1) + after_closing, float(usual.std()) * len(by_claim) ** 0.5)

    @property
    def gap(self) -> float:
        return abs(float(ratio(self.expected.sum(), self.actual.sum(), np.inf)) - 1)

    @property
    def holds(self) -> bool:
        miss = abs(float(self.expected.sum() - self.actual.sum()))
        return self.gap <= BALANCE_TOLERANCE or miss <= 2 * self.noise


def _path_count(book: Observations) -> int:
    """Shorter periods make each path longer, and its total steadier."""
    return int(_PATHS / book.periods_a_year**0.5)


def _from_report(transition: Transition, new: Paths, delay: Ints, claims: Floats | Ints, end: int) -> Floats:
    """The movements and closures, each (origins, periods), of so many `claims`, of which `new` is a sample."""
    origins = transition.model.book.origins
    flows, weight = np.zeros((2, origins, end)), claims[new.origin] / np.bincount(new.origin)[new.origin]
    for period, live, *expected in _walk(transition, new, new.origin + delay, weight, end):
        flows[..., period] = [np.bincount(live.origin, each, origins) for each in expected]
    return flows


def _walk(
    transition: Transition, paths: Paths, starts: Ints, weight: Floats, end: int
) -> Iterator[tuple[int, Paths, Floats, Floats]]:
    """Each period, the paths still followed and their weighted expected movements and closures.

    `starts` is the period in which each path begins, in ascending order.
    """
    paths.number, model, ages = np.arange(len(paths)), transition.model, transition.model.book.periods
    uniforms, alive, live = EvenUniforms(), np.ones(len(paths)), paths.take(slice(0))
    for period in range(int(starts.min(initial=end)), end):
        entering = paths.take(slice(*np.searchsorted(starts, [period, period + 1])))
        live = Paths.joined([live, entering])
        if model.book.as_printed:
            live = live.up_to_age(ages, period)
        if not len(live):
            continue
        cells, share = transition.cells(live, period), alive[live.number]
        closes, mean = transition.closure_chance(cells), transition.mean_movement(live, cells)
        if transition.history.closes.any():
            mean += closes * (transition.mean_movement(live, transition.closing(cells, True)) - mean)
        mass = share * weight[live.number]
        if model.ends_at_edge:
            # They walk on unscored, so that the other paths keep the uniforms that they have to ultimate.
            mass[period - live.origin >= ages] = 0.0
        yield period, live, mass * mean * model.book.unit, mass * closes
        share *= 1 - closes
        alive[live.number] = np.maximum(share, _THINNED_BELOW)
        staying = np.flatnonzero(uniforms(len(live)) * _THINNED_BELOW < share)
        outlook = transition.outlook(live, cells)
        live = transition.advanced(outlook, transition.movement(outlook, uniforms), staying, uniforms)


@dataclass
class EvenUniforms:
    """Each call takes another Kronecker sequence, frac(k α + c), so neighbouring paths spread over (0, 1) together."""

    calls: int = 0

    def __call__(self, count: int) -> Floats:
        self.calls += 1
        points = np.arange(count) * _strides()[self.calls % _SEQUENCES] + self.calls * np.e
        return points - np.floor(points)


@cache
def _strides() -> Floats:
    """Numbers α whose continued fractions hold only 1 and 2, which fill an interval most evenly."""
    strides = np.zeros(_SEQUENCES)
    for digits in np.random.default_rng(0).integers(1, 3, (40, _SEQUENCES)):
        strides = 1 / (digits + strides)
    return strides
