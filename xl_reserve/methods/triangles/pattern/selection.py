"""The development pattern: link ratios, the actuary's selections and the tail. Methods project with it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Bools, Floats, ratio
from xl_reserve.data.judgements import FactorChoice
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit, InputError, Problem
from xl_reserve.methods.triangles.pattern.interpolation import benchmark_at
from xl_reserve.methods.triangles.pattern.link_ratios import LinkRatios
from xl_reserve.methods.triangles.pattern.parameters import MackParameters, estimate_steps
from xl_reserve.methods.triangles.pattern.tail import Tail, select_tail
from xl_reserve.settings import Settings
from xl_reserve.settings.chain_ladder import AVERAGE_NAMES, average_named

_LARGEST_FACTOR = 1e6  # a typed factor above this is an amount in the wrong column


@dataclass(frozen=True, eq=False)
class DevelopmentPattern:
    """Step k runs from column k of the triangle to column k + 1."""

    triangle: Triangle
    links: LinkRatios
    averages: tuple[str, ...]  # by step, the name of the average chosen; the default where one is typed
    typed: Floats  # by step, NaN where no factor is typed
    no_data: Bools  # by step: nothing is typed and the average has no data, so the factor is 1
    weights: Floats  # (origins, steps), of the pairs in the chosen averages
    sample: Bools  # (origins, steps), the pairs that measure sigma
    steps: MackParameters  # the triangle's steps, and then the tail as one more
    tail: Tail
    benchmark: Floats | None  # by step, the benchmark pattern's factors

    @property
    def factors(self) -> Floats:
        """The selected factors, without the tail."""
        return self.steps.factors[:-1]

    @property
    def given(self) -> Bools:
        """By step, whether the factor comes from outside the triangle: typed, or the benchmark's."""
        return ~np.isnan(self.typed) | np.array([name == "benchmark" for name in self.averages], dtype=bool)

    def average(self, name: str) -> Floats:
        """By step, the factors that choosing this average would give."""
        return self.links.average(name) if name != "benchmark" or self.benchmark is None else self.benchmark

    @cached_property
    def to_ultimate(self) -> Floats:
        """By age, the product of the later factors and the tail."""
        return self.steps.factors[::-1].cumprod()[::-1]

    @property
    def developed(self) -> Floats:
        """By age, the share of the ultimate reached (β, Dal Moro's equation (7)); NaN before a factor of zero."""
        return ratio(1.0, self.to_ultimate)

    def spread_tail(self, increments: Floats) -> Floats:
        """Increments by age, whose last column is the tail, with that column spread over its timing."""
        if not len(self.tail.timing):
            return increments[:, :-1]
        return np.concatenate((increments[:, :-1], increments[:, -1:] * self.tail.timing), axis=1)


def select_pattern(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern of the amounts being projected, with the judgements that apply to their basis.

    A benchmark serves where it is chosen, and at any step with no data. If it serves the last, it gives the tail.
    """
    triangle, problems = portfolio.triangle, list[Problem]()
    links = _exclude(portfolio, problems)
    choices = [one for one in portfolio.judgements.factors if one.basis.lower() in ("", portfolio.basis)]
    averages, typed = _choose(triangle, choices, settings.factor_average, problems)
    if problems:
        raise InputError(*problems)

    factors, weights, sample = typed.copy(), np.zeros(links.used.shape), links.used.copy()
    for name in set(averages):
        at = np.array(averages) == name
        factors[at], weights[:, at], sample[:, at] = (each[..., at] for each in _averaged(links, name))
    benchmark, points = None, portfolio.benchmarks.get(portfolio.basis, ())
    if points:
        to_ultimate = benchmark_at(points, triangle.ages)
        benchmark = to_ultimate[:-1] / to_ultimate[1:]
        averages = tuple(
            "benchmark" if np.isnan(f) else name for f, name in zip(factors, averages, strict=True)
        )
        factors = np.where([name == "benchmark" for name in averages], benchmark, factors)
    elif "benchmark" in (*averages, settings.tail_curve):
        raise CannotFit(
            f"A benchmark is chosen, but none is given for {portfolio.basis} amounts. Add its pattern."
        )
    factors = np.where(np.isnan(typed), factors, typed)
    no_data = np.isnan(factors)
    sigma_rule = settings.sigma_rule if settings.last_sigma is None else settings.last_sigma
    steps = estimate_steps(links, np.where(no_data, 1.0, factors), weights, sample, sigma_rule)
    gives_tail = "benchmark" in (settings.tail_curve, *(averages[-1:] or ["benchmark"]))
    tail = select_tail(triangle, steps, settings, points if gives_tail else ())
    steps = steps.followed_by(tail.factor, tail.sigma, tail.se, tail.known)
    return DevelopmentPattern(
        triangle, links, averages, typed, no_data, weights, sample, steps, tail, benchmark
    )


def select_factors(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern for a method with errors of its own, in which Mack's sigmas bear only on a tail's error."""
    if settings.tail_factor is None and settings.tail_curve == "none" and not portfolio.benchmarks:
        settings = replace(
            settings, sigma_rule="mack", last_sigma=None
        )  # so that they are reported as unused
    return select_pattern(portfolio, settings)


def pattern_with_tail(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern whatever the horizon, for a method in which the tail also bears on the earlier ages."""
    return select_factors(portfolio, replace(settings, horizon="ultimate"))


def _averaged(links: LinkRatios, name: str) -> tuple[Floats, Floats, Bools]:
    """An average's factors and weights, and the pairs that measure sigma: its own, if two have a ratio."""
    window = links.window(name)
    sample = np.where((window & (links.before != 0)).sum(axis=0) > 1, window, links.used)
    return links.average(name), links.weights(name), sample


def selected_links(portfolio: Portfolio) -> LinkRatios:
    """The link ratios with the exclusions applied, for work that needs no factors and no tail."""
    problems: list[Problem] = []
    links = _exclude(portfolio, problems)
    if problems:
        raise InputError(*problems)
    return links


def _exclude(portfolio: Portfolio, problems: list[Problem]) -> LinkRatios:
    triangle, links = portfolio.triangle, LinkRatios.of(portfolio.triangle.cumulative)
    exclusions = [
        one for one in portfolio.judgements.exclusions if one.basis.lower() in ("", portfolio.basis)
    ]
    used, origins, ages = links.pairs.copy(), triangle.origins, triangle.ages[:-1]
    for one in exclusions:
        if one.origin not in origins:
            fault = f"There is no origin {one.origin!r}. Use one from {origins[0]} to {origins[-1]}."
        elif one.age not in ages:
            fault = _no_such_age(one.age, triangle)
        elif not links.pairs[cell := (origins.index(one.origin), ages.index(one.age))]:
            fault = (
                f"Origin {one.origin} has no link ratio from age {one.age}. Correct or remove the exclusion."
            )
        else:
            used[cell] = False
            continue
        problems.append(Problem(fault, *one.cell))
    return replace(links, used=used)


def _choose(
    triangle: Triangle, choices: Sequence[FactorChoice], default: str, problems: list[Problem]
) -> tuple[tuple[str, ...], Floats]:
    ages = triangle.ages[:-1]
    chosen: dict[int, float | str] = {}
    for one in choices:
        choice = average_named(one.choice) if isinstance(one.choice, str) else one.choice
        if one.age not in ages:
            fault = _no_such_age(one.age, triangle)
        elif choice is None:
            fault = f"{one.choice!r} is not an average. Type a factor, or {AVERAGE_NAMES}."
        elif not isinstance(choice, str) and not 0 < choice <= _LARGEST_FACTOR:
            fault = f"The factor from age {one.age} is {choice:g}. Type one above 0 and up to a million."
        elif chosen.setdefault(one.age, choice) != choice:
            fault = f"Age {one.age} has two selections, {chosen[one.age]} and {choice}. Remove one."
        else:
            continue
        problems.append(Problem(fault, *one.cell))
    by_step = [chosen.get(age, default) for age in ages]
    averages = tuple(choice if isinstance(choice, str) else default for choice in by_step)
    return averages, np.array([np.nan if isinstance(choice, str) else choice for choice in by_step], float)


def _no_such_age(age: int, triangle: Triangle) -> str:
    ages = triangle.ages
    if age == ages[-1] or len(ages) == 1:
        return (
            f"No link ratio starts at age {age}: the last age is {ages[-1]}. Set tail_factor to go beyond it."
        )
    return (
        f"No link ratio starts at age {age}. Ages are in months, from {ages[0]} to {ages[-2]} "
        f"in steps of {triangle.step_months}."
    )
