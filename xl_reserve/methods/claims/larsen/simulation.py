"""The distribution of the reserve (section 6 of the paper), with the claim bootstrap (section 7)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xl_reserve.arrays import Floats, Ints
from xl_reserve.context import Batch, Context, batches
from xl_reserve.methods.claims.far_tail import ending_at
from xl_reserve.methods.claims.larsen.model import LarsenModel
from xl_reserve.methods.claims.larsen.transition import Outlook, Paths, Transition, Uniforms
from xl_reserve.methods.claims.model_risk import ModelRisk, claim_weights
from xl_reserve.methods.claims.reinsurance import Cover
from xl_reserve.methods.claims.reopenings import Reopenings
from xl_reserve.settings import Settings

# Simulations for each refit, and refits, so that both variances show.
_FEWEST_A_REFIT, _FEWEST_REFITS = 10, 10
_BLOCK = 120_000  # paths stepped together: with fewer, threads wait for the interpreter; more leave the cache
# These bound the memory of one batch: its refits, their claims or table rows, and its paths and simulations.
_REFITS_AT_ONCE, _ROWS_AT_ONCE, _PATHS_AT_ONCE, _SIMULATIONS_AT_ONCE = 10, 1_000_000, 1_000_000, 1_000
_ROWS_A_PROFILE = 10  # its rating tables take about the memory of so many claims' weights

_Block = tuple[Outlook, Ints | slice]  # some paths in one period, and those of them that stay open


class SimulatedMovements(NamedTuple):
    """One row a simulation."""

    amounts: Floats  # on reported and on unreported claims, by origin
    before_model_risk: Floats  # by origin
    by_step: Floats
    beyond_shares: Floats  # gross and ceded: see `Cover.beyond_shares`
    refit: Ints  # the number of the refit that it used


@dataclass(frozen=True, eq=False)
class Simulation:
    model: LarsenModel
    reopenings: Reopenings
    risk: ModelRisk
    cover: Cover | None
    steps: int  # later amounts count in the last of these

    def run(self, settings: Settings, context: Context) -> SimulatedMovements:
        count, book = settings.simulations, self.model.book
        refits = min(settings.larsen_bootstrap, max(count // _FEWEST_A_REFIT, _FEWEST_REFITS), count)
        rows = max(len(book.profile), _ROWS_A_PROFILE * book.profiles.count)
        at_once = np.clip(_ROWS_AT_ONCE // rows, 1, _REFITS_AT_ONCE)
        size = math.ceil(count / math.ceil(refits / at_once)) if refits else _SIMULATIONS_AT_ONCE
        each = batches(count, size, settings.seed, "larsen")
        tasks = list(zip(each, np.array_split(np.arange(refits), len(each)), strict=True))
        parts = chain.from_iterable(context.map(self._batch, tasks, "Larsen simulations"))
        return SimulatedMovements(*map(np.concatenate, zip(*parts, strict=True)))

    def _batch(self, task: tuple[Batch, Ints]) -> list[SimulatedMovements]:
        """Steps 1 to 4 of section 7: resample the claims, refit, and simulate the original claims."""
        (batch, numbers), model, book = task, self.model, self.model.book
        rng = batch.rng()
        if len(numbers):
            model = model.refitted(claim_weights(rng, len(book.profile), len(numbers)))
        claims = len(book.history.current.claim) + np.atleast_2d(model.unreported)[0].sum()
        at_once = np.clip(_PATHS_AT_ONCE // (claims + 1), 1, _SIMULATIONS_AT_ONCE)
        transition, parts = Transition(model), []
        refits = np.arange(batch.size) * model.refits // batch.size
        for refit in np.array_split(refits, math.ceil(batch.size / at_once)):
            periods = _follow_claims(transition, refit, self.cover, rng)
            parts.append(self._totals(periods, numbers[refit] if len(numbers) else refit, rng))
        return parts

    def _totals(
        self, periods: Iterable[tuple[Floats, Floats]], refit: Ints, rng: np.random.Generator
    ) -> SimulatedMovements:
        """With model risk and reopenings. Those are not followed claim by claim, so no limit or layer touches them."""
        book, count = self.model.book, len(refit)
        factors = self.risk.factors(rng, count, self.model.horizon, book.periods_a_year)
        luck, (plain, with_risk) = self.reopenings.luck(rng, count), np.zeros((2, count, 2, book.origins))
        by_step, covered = np.zeros_like(factors), np.zeros((2, count))
        for step, (moved, beyond_shares) in enumerate(periods):
            moved[:, 0] += np.outer(luck, self.reopenings.flows[:, step])
            plain += moved
            moved *= factors[:, step, None, None]
            with_risk += moved
            by_step[:, step] = moved.sum(axis=(1, 2))
            covered += beyond_shares * factors[:, step]
        by_step = ending_at(by_step, self.steps)
        return SimulatedMovements(with_risk, plain.sum(axis=1), by_step, covered.T, refit)


def _follow_claims(
    transition: Transition, refit: Ints, cover: Cover | None, rng: np.random.Generator
) -> Iterator[tuple[Floats, Floats]]:
    """Result 4 of section 3.4: the open claims given their past, and Poisson numbers of new ones, to settlement.

    `refit` ascends, with an entry for each simulation. For each period this gives the movements (simulations,
    reported or not, origins), and `Cover.beyond_shares` (2, simulations). A path's number is its cell of the first.
    """
    model, uniforms = transition.model, partial(quick_uniforms, rng)
    periods, origins, count = model.book.periods, model.book.origins, len(refit)
    unit = np.float64(model.book.unit)
    new, reported = _new_claims(model, refit, rng)
    starting: Iterable[_Block] = _open_claims(transition, refit, uniforms)
    live: list[Paths] = []
    for period in range(periods, periods + model.horizon):
        moved, beyond_shares = np.zeros((count, 2, origins)), np.zeros((2, count))
        entering = new.take(slice(*np.searchsorted(reported, [period, period + 1])))
        blocks = chain(starting, _going_on(transition, [*live, entering], period, uniforms))
        starting, live = (), []
        for outlook, staying in blocks:
            paths, movement = outlook.paths, transition.movement(outlook, uniforms)
            moved += np.bincount(paths.number, movement, moved.size).reshape(moved.shape)
            if cover is not None:
                rows, amounts = cover.beyond_shares(paths.amount * unit, movement * unit)
                simulation = paths.number[rows] // (2 * origins)
                beyond_shares += [np.bincount(simulation, each, count) for each in amounts]
            live.append(transition.advanced(outlook, movement, staying, uniforms))
        yield moved * unit, beyond_shares


def _going_on(
    transition: Transition, pieces: Iterable[Paths], period: int, uniforms: Uniforms
) -> Iterator[_Block]:
    """Which of these paths close in the period, and their outlook given that."""
    model = transition.model
    for block in _blocks(pieces):
        paths = block.up_to_age(model.book.periods, period) if model.ends_at_edge else block
        cells = transition.cells(paths, period)
        closes = uniforms(len(paths)) < transition.closure_chance(cells)
        staying = np.flatnonzero(~closes) if closes.any() else slice(None)
        yield transition.outlook(paths, transition.closing(cells, closes)), staying


def _open_claims(transition: Transition, refit: Ints, uniforms: Uniforms) -> Iterator[_Block]:
    """As `_going_on`, for the first period of the open claims in every simulation.

    A claim starts from one cell in all the simulations of a refit, so its chances are looked up once for them all.
    Each simulation still makes its own draws.
    """
    book, known, at_once = transition.model.book, transition.open_claims(), 2 * _BLOCK // len(refit)
    if transition.model.ends_at_edge:
        known = known.up_to_age(book.periods, book.periods)
    used, simulations = np.unique(refit, return_counts=True)
    for first in range(0, len(known), at_once):
        claims = known.take(slice(first, first + at_once))
        starts, copies = claims.repeat(len(used)), np.tile(simulations, len(claims))
        starts.profile += np.tile(used * book.profiles.count, len(claims))
        number = np.add.outer(claims.origin, np.arange(len(refit), dtype=np.int32) * 2 * book.origins).ravel()
        cells = transition.cells(starts, book.periods)
        closes = uniforms(len(number)) < transition.closure_chance(cells).repeat(copies)
        closed = np.add.reduceat(closes, np.cumsum(copies) - copies, dtype=np.int32)
        for closing, counts in ((True, closed), (False, copies - closed)):
            outlook = transition.outlook(starts, transition.closing(cells, closing)).repeat(counts)
            outlook.paths.number = number.compress(closes == closing)
            yield outlook, slice(0 if closing else None)


def quick_uniforms(rng: np.random.Generator, count: int) -> NDArray[np.float32]:
    """The middles of 65,536 equal parts of (0, 1), four from each raw draw. A chance is then out by under 1e-5."""
    parts = np.asarray(rng.bit_generator.random_raw(count // 4 + 1)).view(np.uint16)[:count]
    uniforms = parts * np.float32(2**-16)
    uniforms += 2**-17
    return uniforms


def _new_claims(model: LarsenModel, refit: Ints, rng: np.random.Generator) -> tuple[Paths, Ints]:
    """The claims reported later, and the period of each report, in ascending order."""
    used, first, simulations = np.unique(refit, return_index=True, return_counts=True)
    numbers = rng.poisson(np.atleast_2d(model.unreported)[used].T * simulations)
    in_cell, future = numbers.sum(axis=1), model.counts.future

    def of_its_refit(values: Ints) -> Ints:
        return np.tile(values, len(numbers)).repeat(numbers.ravel())

    origin, (donor, place) = future.codes["origin"], rng.random((2, in_cell.sum()))
    new = Paths.new(origin.repeat(in_cell), model.counts.profiles(in_cell, donor))
    simulation = of_its_refit(first) + (place * of_its_refit(simulations)).astype(np.int64)
    new.number[:] = (2 * simulation + 1) * model.book.origins + new.origin
    new.profile += of_its_refit(used * model.book.profiles.count)
    return new, (origin + future.delay).repeat(in_cell)


def _blocks(pieces: Iterable[Paths]) -> Iterator[Paths]:
    """The same paths, with small pieces joined and large ones cut."""
    waiting: list[Paths] = []
    for piece in pieces:
        for first in range(0, len(piece), _BLOCK):
            waiting.append(piece.take(slice(first, first + _BLOCK)))
            if 2 * sum(map(len, waiting)) > _BLOCK:
                yield Paths.joined(waiting)
                waiting = []
    if waiting:
        yield Paths.joined(waiting)
