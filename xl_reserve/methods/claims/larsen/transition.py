"""One period in the life of many open claims: the step P(Y_k | h(Y_k-1, ..., Y_j)) of the paper's (3.7) and (3.8).

The best estimate and the simulation both take this step. They differ only in where their uniforms come from.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.methods.claims.larsen.amounts import HEAVIEST_TAIL, Slices, pareto_excess, spread_class
from xl_reserve.methods.claims.larsen.bands import ClaimStage, stage_of
from xl_reserve.methods.claims.larsen.formulas import RESERVE_PARTS
from xl_reserve.methods.claims.larsen.model import LarsenModel
from xl_reserve.methods.claims.larsen.observations import reserve_left
from xl_reserve.methods.claims.regression import PenalisedGlm
from xl_reserve.methods.claims.terms import Codes

Uniforms = Callable[[int], Any]  # so many numbers in [0, 1)

_CERTAIN = 20.0  # log odds of an outcome that always happens; four such factors still fit in single precision
# What the data cannot show is taken to halve each year, the usual rule of thumb for a tail: revisions of case
# reserves past the oldest age, and the odds of an increase past the longest quiet spell.
_YEARLY_DECAY = 0.5
_TIME_AXES = {"calendar", "origin", "age"}


@dataclass(eq=False)
class Paths:
    """Possible futures of open claims. Amounts are in multiples of the book's unit."""

    number: Ints  # the caller's
    origin: Ints
    profile: Ints  # numbered on through the refits, so it also says whose parameters the path follows
    clock: Ints  # codes the duration and the quiet spell together; even, so that adding 1 says "and moved"
    amount: Floats
    reserve: Floats

    @classmethod
    def of(cls, origin: Ints, profile: Ints, clock: Ints, amount: Floats, reserve: Floats) -> Paths:
        return cls(*map(_narrow, (np.arange(len(origin)), origin, profile, clock, amount, reserve)))

    @classmethod
    def new(cls, origin: Ints, profile: Ints) -> Paths:
        """Claims at the start of the period in which they are reported."""
        amount, reserve = np.zeros((2, len(profile)))
        return cls.of(origin, profile, np.zeros_like(profile), amount, reserve)

    def __len__(self) -> int:
        return len(self.number)

    def take(self, rows: Ints | slice) -> Paths:
        return Paths(*(_some(values, rows) for values in vars(self).values()))

    def repeat(self, copies: Ints | int) -> Paths:
        return Paths(*(values.repeat(copies) for values in vars(self).values()))

    def up_to_age(self, ages: int, period: int) -> Paths:
        """Those whose origin has had fewer than `ages` periods before this one."""
        return self.take(np.flatnonzero(period - self.origin < ages))

    @classmethod
    def joined(cls, pieces: Sequence[Paths]) -> Paths:
        if len(pieces) == 1:
            return pieces[0]
        return cls(*map(np.concatenate, zip(*(vars(piece).values() for piece in pieces), strict=True)))


@dataclass(frozen=True, eq=False)
class RatingCells:
    """Where some paths stand in one period: their row in each rating table, and their codes for terms in time."""

    period: int
    price: float  # the price level, which is 1 in the latest period
    rows: list[Ints]
    codes: Codes

    def take(self, paths: Ints | slice) -> RatingCells:
        codes = {axis: each[paths] for axis, each in self.codes.items()}
        return RatingCells(self.period, self.price, [_some(each, paths) for each in self.rows], codes)

    def repeat(self, copies: Ints) -> RatingCells:
        codes = {axis: each.repeat(copies) for axis, each in self.codes.items()}
        return RatingCells(self.period, self.price, [each.repeat(copies) for each in self.rows], codes)


@dataclass(frozen=True, eq=False)
class Outlook:
    """The law (4.9) of some paths' movements in one period, once it is known which of them close."""

    paths: Paths
    cells: RatingCells
    up: Floats  # P(Y > 0)
    ordinary: Floats  # the fitted mean of an increase up to L
    large: Floats  # the odds of Y > L, given Y > 0
    decrease: Floats  # the odds of Y < 0, given Y ≤ 0 and an amount to date

    def repeat(self, copies: Ints) -> Outlook:
        return Outlook(*(each.repeat(copies) for each in vars(self).values()))


class Tariff:
    """Some regressions' exp(X b) as the product of a few small tables, one for each grid. That is far quicker than X b.

    A table has a column for each regression, so one look-up serves them all. Terms in time are kept apart, and apply
    where the cells have their codes. Those in calendar time are zero in the latest period and stay so, so future
    cells have none.
    """

    def __init__(self, glms: Sequence[PenalisedGlm], grids: Sequence[Codes]) -> None:
        refits, self.count = grids[0]["refit"].size, len(glms)
        width = 1 << (self.count - 1).bit_length()  # NumPy copies rows fastest if that is a power of two
        by_axes: dict[tuple[str, ...], Any] = {("refit",): np.zeros((width, refits))}
        for column, glm in enumerate(glms):
            by_axes["refit",][column] += glm.offset
            for term, effect in zip(glm.terms, glm.effects, strict=True):
                axes, shape = (*term.axes, "refit"), (*term.basis.shape[:-1], refits)
                by_axes.setdefault(axes, np.zeros((width, *shape)))[column] += effect.reshape(shape)
        logs = [np.zeros((width, *np.broadcast(*grid.values()).shape), np.float32) for grid in grids]
        self.timed = []
        for axes, effect in by_axes.items():
            if _TIME_AXES.intersection(axes):
                self.timed.append((axes, np.exp(np.moveaxis(effect, 0, -1))))
            else:
                home = next(k for k, grid in enumerate(grids) if set(axes) <= set(grid))
                logs[home] += _narrow(effect[:, *(grids[home][axis] for axis in axes)])
        self.tables = [np.exp(each.clip(-_CERTAIN, _CERTAIN)).reshape(width, -1).T.copy() for each in logs]

    def at(self, cells: RatingCells) -> Floats:
        """(regressions, paths): the odds of the outcome, or the mean of the amount."""
        product = self.tables[0].take(cells.rows[0], axis=0)
        for table, rows in zip(self.tables[1:], cells.rows[1:], strict=True):
            product *= table.take(rows, axis=0)
        for axes, factors in self.timed:
            if cells.codes.keys() >= set(axes):
                product *= factors[tuple(cells.codes[axis] for axis in axes)]
        return product.T[: self.count]


class Transition:
    def __init__(self, model: LarsenModel) -> None:
        book, development, history = model.book, model.development, model.book.history
        self.model, self.development, self.history = model, development, history
        refits, bands = model.refits, development.bands.count
        by_profile = _grid(refit=refits, profile=book.profiles.count, stage=len(ClaimStage))
        by_time = _grid(closes=2, refit=refits, duration=book.durations, quiet=book.quiets, size=bands)
        grids = [{**by_profile, **book.profiles.codes(by_profile["profile"])}, by_time]
        if history.uses_reserves:
            grids.append(_grid(closes=2, refit=refits, reserve=bands, size=bands))
        by_movement = _grid(refit=refits, left=bands, move=bands)

        def tariff(*names: str, grids: Sequence[Codes] = grids) -> Tariff:
            return Tariff([development.parts[name] for name in names], grids)

        self._closure, self._outcomes = tariff("closure"), tariff("increase", "ordinary", "large", "decrease")
        self._excess, self._falls = tariff("excess"), tariff("reduction", "to_nil")
        if history.uses_reserves:
            self._revisions = tariff(*RESERVE_PARTS, grids=[*grids, by_movement])
        self._seen = {name for name, glm in development.parts.items() if glm.offset > -np.inf}
        closes, _, duration, _, size = np.broadcast_arrays(*by_time.values())
        self._stage, self._spread_class = (
            _narrow(stage_of(duration, size)),
            _narrow(spread_class(size, closes)),
        )
        # Revisions that went on as at the oldest age would refill a case reserve as fast as it is paid, for decades.
        past_edge = np.arange(1 - book.periods, 1 + model.horizon).clip(min=0) / book.periods_a_year
        self._revision_share = _narrow(_YEARLY_DECAY ** (past_edge * (not history.incurred)))
        self._tail_shapes = _narrow(np.minimum(development.tail_shape, HEAVIEST_TAIL).reshape(-1))
        self._reductions = Slices.of_gammas(development.reduction_shape)

        # The rest are tables by the clock.
        self._longest = len(book.duration_bands), max(len(book.quiet_bands) - 1, history.settled_after or 0)
        duration, quiet, moved = np.indices((self._longest[0] + 1, self._longest[1] + 1, 2))
        self._next_clock = _narrow(self._clock(duration + 1, (quiet + 1) * (1 - moved)))
        # The longer a claim is quiet, the likelier that it is dormant and will never pay.
        unseen = (quiet - history.past.quiet.max()).clip(min=0) / book.periods_a_year
        self._wakefulness = _narrow(_YEARLY_DECAY ** (unseen * (not book.as_printed)))
        self._lapsed = (quiet >= (history.settled_after or np.inf)) | (duration > history.past.duration.max())
        duration_band = book.duration_bands.take(duration, mode="clip")
        quiet_band = book.quiet_bands.take(quiet, mode="clip")
        self._time_row = _narrow((duration_band * book.quiets + quiet_band) * bands)

    def _clock(self, duration: Ints, quiet: Ints) -> Ints:
        longest, quietest = self._longest
        return 2 * (np.minimum(duration, longest) * (quietest + 1) + np.minimum(quiet, quietest))

    def _refit(self, profile: Ints) -> Ints:
        return profile // self.model.book.profiles.count

    def open_claims(self) -> Paths:
        """A path for each claim that may still move, at the valuation date."""
        book, now = self.model.book, self.history.current
        origin, profile = book.profiles.origin[now.claim], book.profile[now.claim]
        clock = self._clock(now.duration, now.quiet)
        return Paths.of(origin, profile, clock, now.amount / book.unit, now.reserve / book.unit)

    def cells(self, paths: Paths, period: int) -> RatingCells:
        """As if the claims stay open in the period."""
        book, bands = self.model.book, self.development.bands
        price = float(self.model.prices[period]) / book.unit
        size, refit = bands.of(paths.amount, price), self._refit(paths.profile)
        by_time = refit * (book.durations * book.quiets * bands.count)
        by_time += self._time_row.take(paths.clock)
        by_time += size
        stage = self._stage.take(by_time)
        rows = [paths.profile * len(ClaimStage) + stage, by_time]
        if self.history.uses_reserves:
            rows.append((refit * bands.count + bands.of(paths.reserve, price)) * bands.count + size)
        codes = {}
        if book.as_printed:
            age = np.minimum(period - paths.origin, book.periods - 1)
            codes = {"refit": refit, "stage": stage, "origin": paths.origin, "age": age}
        elif period < book.periods:
            codes = {"refit": refit, "size": size, "calendar": np.full(len(paths), period)}
        return RatingCells(period, price, rows, codes)

    def closing(self, cells: RatingCells, closes: Bools | bool) -> RatingCells:
        """The cells once it is known which claims close. That is the first axis of every table but the first."""
        tables, closed = self._closure.tables[1:], np.asarray(closes, np.int32)
        rows = (row + closed * (len(table) // 2) for row, table in zip(cells.rows[1:], tables, strict=True))
        return RatingCells(cells.period, cells.price, [cells.rows[0], *rows], cells.codes)

    def closure_chance(self, cells: RatingCells) -> Floats:
        return _chance(self._closure.at(cells)[0])

    def _increase_chance(self, paths: Paths, odds: Floats) -> Floats:
        return _chance(odds * self._wakefulness.take(paths.clock))

    def mean_movement(self, paths: Paths, cells: RatingCells) -> Floats:
        """E[Y] over the five outcomes of (4.9), for a claim with amount S to date and a threshold L:

            p_up ((1 - p_large) μ + p_large (L + μ_excess)) - (1 - p_up) p_down (1 - kept) S

        kept = (1 - p_nil) (1 + μ_reduction / a)^-a is the mean of exp(-gamma) with shape a.
        """
        development, (increase, ordinary, large, decrease) = self.development, self._outcomes.at(cells)
        up, rise = self._increase_chance(paths, increase), development.ordinary.mean(ordinary)
        if "large" in self._seen:
            rise += _chance(large) * (development.threshold + self._excess.at(cells)[0] - rise)
        mean = up * rise * cells.price
        if "decrease" in self._seen:
            shape, (reduction, to_nil) = development.reduction_shape, self._falls.at(cells)
            kept = (1 + reduction / shape) ** -shape / (1 + to_nil)
            mean -= (1 - up) * _chance(decrease) * (1 - kept) * paths.amount
        return mean

    def outlook(self, paths: Paths, cells: RatingCells) -> Outlook:
        """`cells` say which of the paths close."""
        increase, ordinary, large, decrease = self._outcomes.at(cells)
        return Outlook(paths, cells, self._increase_chance(paths, increase), ordinary, large, decrease)

    def movement(self, outlook: Outlook, uniforms: Uniforms) -> Floats:
        """Y: one of the five outcomes of (4.9) for each path, and its amount."""
        development, paths, cells = self.development, outlook.paths, outlook.cells
        up = uniforms(len(paths)) < outlook.up
        rows, movement = np.flatnonzero(up), np.zeros_like(paths.amount)
        mean, spread = outlook.ordinary[rows], self._spread_class.take(cells.rows[1].take(rows))
        movement[rows] = development.ordinary.amounts(mean, spread, uniforms(len(rows))) * cells.price
        if "large" in self._seen:
            rows = rows.compress(_happens(outlook.large[rows], uniforms))
            excess = pareto_excess(uniforms(len(rows)), self._tail_shapes[self._refit(paths.profile[rows])])
            excess *= self._excess.at(cells.take(rows))[0]
            movement[rows] = (development.threshold + excess) * cells.price
        if "decrease" in self._seen:
            rows = np.flatnonzero(~up & (paths.amount > 0.0))
            rows = rows.compress(_happens(outlook.decrease[rows], uniforms))
            mean, to_nil = self._falls.at(cells.take(rows))
            change = np.expm1(-mean * self._reductions.draw(0, uniforms(len(rows))))
            movement[rows] = paths.amount[rows] * np.where(_happens(to_nil, uniforms), -1.0, change)
        return movement

    def advanced(
        self, outlook: Outlook, movement: Floats, staying: Ints | slice, uniforms: Uniforms
    ) -> Paths:
        """The paths in `staying` that may move again, at the start of the next period."""
        after, movement = outlook.paths.take(staying), _some(movement, staying)
        after.clock = self._next_clock.take(after.clock + (movement != 0.0))
        after.amount = after.amount + movement
        if self.history.uses_reserves:
            after.reserve = self._revised_reserves(after, outlook.cells.take(staying), movement, uniforms)
        if self.history.settled_after is None:
            return after
        return after.take(np.flatnonzero(~self._lapsed.take(after.clock) | (after.reserve > 0)))

    def _revised_reserves(
        self, paths: Paths, cells: RatingCells, movement: Floats, uniforms: Uniforms
    ) -> Floats:
        left, bands = reserve_left(paths.reserve, movement, self.history.incurred), self.development.bands
        row = self._refit(paths.profile) * bands.count + bands.of(left, cells.price)
        cells.rows.append(row * bands.count + bands.of(np.maximum(movement, 0), cells.price))
        revised, held, reserve = self._revisions.at(cells)
        rows = np.flatnonzero(_happens(revised, uniforms))
        before = left.take(rows)
        is_held = _happens(held[rows], uniforms) | (before == 0)
        scatter = self.development.reserve_scatter.draw(paths.reserve.take(rows) > 0, uniforms(len(rows)))
        revision = reserve[rows] * scatter * is_held * cells.price - before
        left[rows] = before + revision * self._revision_share.take(cells.period - paths.origin.take(rows))
        return left


def _narrow(values: NDArray[Any]) -> NDArray[Any]:
    """In four bytes each, since much of the time goes on moving them. Totals are added up in double precision."""
    return values.astype(np.float32 if values.dtype.kind == "f" else np.int32, copy=False)


def _some(values: NDArray[Any], rows: Ints | slice) -> NDArray[Any]:
    return values[rows] if isinstance(rows, slice) else values.take(rows)  # quicker than indexing


def _grid(**sizes: int) -> Codes:
    return dict(zip(sizes, np.indices(tuple(sizes.values()), sparse=True), strict=True))


def _chance(odds: Floats) -> Floats:
    return odds / (1 + odds)


def _happens(odds: Floats, uniforms: Uniforms) -> Bools:
    return uniforms(len(odds)) < _chance(odds)
