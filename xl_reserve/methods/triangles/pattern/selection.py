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
from xl_reserve.methods.triangles.pattern.tail import NO_TAIL, Tail, select_tail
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
    given: Bools  # by step: the factor comes from outside the triangle, being typed or the benchmark's
    no_data: Bools  # by step: nothing is typed and the average has no data, so the factor is 1
    weights: Floats  # (origins, steps), of the pairs in the chosen averages
    sample: Bools  # (origins, steps), the pairs that measure sigma
    steps: MackParameters  # the triangle's steps, and then the tail as one more
    benchmark: Floats | None  # by step, the benchmark pattern's factors
    tail: Tail = NO_TAIL

    @property
    def factors(self) -> Floats:
        """The selected factors, without the tail."""
        return self.steps.factors[:-1]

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


def select_pattern(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern of the amounts being projected, with the judgements that apply to their basis."""
    (pattern,) = untailed_patterns([portfolio], settings)
    return add_tail(pattern, portfolio, settings)


def untailed_patterns(portfolios: Sequence[Portfolio], settings: Settings) -> list[DevelopmentPattern]:
    """The patterns, with no tail yet, of portfolios that differ only in their amounts.

    A benchmark serves where it is chosen, and at any step with no data.
    """
    first, problems = portfolios[0], list[Problem]()
    triangles = [each.triangle for each in portfolios]
    links = _exclude(LinkRatios.of(np.array([each.cumulative for each in triangles])), first, problems)
    choices = [one for one in first.judgements.factors if one.basis.lower() in ("", first.basis)]
    averages, typed = _choose(first.triangle, choices, settings.factor_average, problems)
    if problems:
        raise InputError(*problems)

    factors, weights, sample = _averaged(links, averages)
    names, given, benchmark = [averages] * len(triangles), np.full(factors.shape, ~np.isnan(typed)), None
    if points := first.benchmarks.get(first.basis, ()):
        to_ultimate = benchmark_at(points, first.triangle.ages)
        benchmark = to_ultimate[:-1] / to_ultimate[1:]
        serves = np.isnan(factors) | np.array([name == "benchmark" for name in averages], dtype=bool)
        names = [tuple(row) for row in np.where(serves, "benchmark", averages).tolist()]
        factors, given = np.where(serves, benchmark, factors), given | serves
    elif "benchmark" in (*averages, settings.tail_curve):
        raise CannotFit(
            f"A benchmark is chosen, but none is given for {first.basis} amounts. Add its pattern."
        )
    factors = np.where(np.isnan(typed), factors, typed)
    no_data = np.isnan(factors)
    sigma_rule = settings.sigma_rule if settings.last_sigma is None else settings.last_sigma
    steps = estimate_steps(links, np.where(no_data, 1.0, factors), weights, sample, sigma_rule)
    steps = NO_TAIL.after(steps)
    return [
        DevelopmentPattern(
            triangle,
            links[n],
            names[n],
            typed,
            given[n],
            no_data[n],
            weights[n],
            sample[n],
            steps[n],
            benchmark,
        )
        for n, triangle in enumerate(triangles)
    ]


def add_tail(pattern: DevelopmentPattern, portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """With the tail that the settings ask for. A benchmark that serves the last step also gives the tail."""
    gives_tail = "benchmark" in (settings.tail_curve, *(pattern.averages[-1:] or ["benchmark"]))
    points, steps = portfolio.benchmarks.get(portfolio.basis, ()) if gives_tail else (), pattern.steps[:-1]
    tail = select_tail(pattern.triangle, steps, settings, points)
    return pattern if tail is NO_TAIL else replace(pattern, steps=tail.after(steps), tail=tail)


def select_factors(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern for a method with errors of its own, in which Mack's sigmas bear only on a tail's error."""
    if settings.tail_factor is None and settings.tail_curve == "none" and not portfolio.benchmarks:
        # The user's own are then not read, and so are reported as unused.
        settings = replace(settings, sigma_rule="mack", last_sigma=None)
    return select_pattern(portfolio, settings)


def pattern_with_tail(portfolio: Portfolio, settings: Settings) -> DevelopmentPattern:
    """The pattern whatever the horizon, for a method in which the tail also bears on the earlier ages."""
    return select_factors(portfolio, replace(settings, horizon="ultimate"))


def _averaged(links: LinkRatios, averages: tuple[str, ...]) -> tuple[Floats, Floats, Bools]:
    """Each step's average and its weights, and the pairs that measure sigma: its own, if two have a ratio."""
    factors, weights, sample = (
        np.ones((len(links.used), len(averages))),
        np.zeros(links.used.shape),
        links.used,
    )
    for name in set(averages):
        chosen, window = np.array([each == name for each in averages]), links.window(name)
        has_two = (window & (links.before != 0)).sum(axis=-2, keepdims=True) > 1
        factors = np.where(chosen, links.average(name), factors)
        weights = np.where(chosen, links.weights(name), weights)
        sample = np.where(chosen & has_two, window, sample)
    return factors, weights, sample


def selected_links(portfolio: Portfolio) -> LinkRatios:
    """The link ratios with the exclusions applied, for work that needs no factors and no tail."""
    problems: list[Problem] = []
    links = _exclude(LinkRatios.of(portfolio.triangle.cumulative), portfolio, problems)
    if problems:
        raise InputError(*problems)
    return links


def _exclude(links: LinkRatios, portfolio: Portfolio, problems: list[Problem]) -> LinkRatios:
    triangle = portfolio.triangle
    exclusions = [
        one for one in portfolio.judgements.exclusions if one.basis.lower() in ("", portfolio.basis)
    ]
    used, origins, ages = links.pairs.copy(), triangle.origins, triangle.ages[:-1]
    for one in exclusions:
        if one.origin not in origins:
            fault = f"There is no origin {one.origin!r}. Use one from {origins[0]} to {origins[-1]}."
        elif one.age not in ages:
            fault = _no_such_age(one.age, triangle)
        elif not links.pairs[cell := (..., origins.index(one.origin), ages.index(one.age))].all():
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
