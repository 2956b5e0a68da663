"""What a reader should know about a triangle and its pattern before relying on a projection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.methods.triangles.chain_ladder.projection import ChainLadderProjection
from xl_reserve.methods.triangles.pattern.selection import DevelopmentPattern

_MOST_NAMED = 6  # a longer list is not read
_MATERIAL = 0.05  # development of a twentieth is worth a warning, and less a note
_FAR_NEARER = 0.25  # a prudent selection lies above the link ratios, but not three quarters of the way
_THIN = 0.1  # a factor measured on less than this share of an amount that it multiplies


@dataclass
class Caveats:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def named(noun: str, labels: Sequence[object], chosen: Bools) -> str:
    """Such as "origin 2019", or "ages 12, 24 and 36"."""
    names = [str(labels[index]) for index in chosen.nonzero()[0].tolist()]
    if len(names) == 1:
        return f"{noun} {names[0]}"
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return f"{noun}s {', '.join(names[:-1])} and {names[-1]}"


def require_development(pattern: DevelopmentPattern, amounts: Floats) -> None:
    """Refuse to take `amounts` through a pattern that is 1 throughout only for want of data."""
    if pattern.no_data.all() and pattern.tail.source == "none" and amounts.any():
        raise CannotFit(
            "No development factor can be measured: no origin goes from an amount other than zero to a "
            "later age. Give more history or a benchmark pattern, type the factors, or set tail_factor."
        )


def pattern_caveats(patterns: Sequence[DevelopmentPattern], applied_to: Floats) -> list[Caveats]:
    """For each of the patterns of triangles with the same cells.

    `applied_to` (..., origins, steps and the tail) holds the amounts that the factors will multiply.
    """
    caveats = list(map(tail_caveats, patterns))
    _factors(caveats, patterns, np.abs(applied_to).max(axis=-2)[..., :-1])
    for each, pattern in zip(caveats, patterns, strict=True):
        _selections(each, pattern)
    return caveats


def _found(caveats: Sequence[Caveats], found: Bools) -> list[tuple[Caveats, Bools]]:
    """Of (triangles, origins or steps), the rows in which anything is found, each with its triangle's caveats."""
    rows = np.atleast_2d(found)
    return [(caveats[row], rows[row]) for row in dict.fromkeys(rows.nonzero()[0].tolist())]


def tail_caveats(pattern: DevelopmentPattern) -> Caveats:
    caveats = Caveats(list(pattern.tail.notes), list(pattern.tail.warnings))
    if pattern.tail.source == "none" and len(pattern.factors):
        last = math.prod(pattern.factors[-12 // pattern.triangle.step_months :].tolist()) - 1
        text = f"There is no tail: nothing is reserved beyond age {pattern.triangle.ages[-1]} months."
        if last > _MATERIAL:
            caveats.warnings.append(
                f"{text} Amounts were still growing by {last:.0%} in the year before, so set tail_factor or tail_curve."
            )
        else:
            caveats.notes.append(text)
    return caveats


def _factors(caveats: Sequence[Caveats], patterns: Sequence[DevelopmentPattern], largest: Floats) -> None:
    def stacked(field: str) -> NDArray[Any]:
        return np.array(list(map(attrgetter(field), patterns)))

    origins, ages, needed = patterns[0].triangle.origins, patterns[0].triangle.ages, largest > 0
    before, no_data = stacked("links.before"), stacked("no_data")
    from_zero = patterns[0].links.used & (before == 0) & (stacked("links.after") != 0)
    for each, which in _found(caveats, from_zero.any(axis=-1)):
        each.notes.append(
            f"A step from zero ({named('origin', origins, which)}) counts in "
            "volume-weighted factors. It has no ratio, so it stays out of sigma and of simple averages."
        )
    for each, which in _found(caveats, no_data & needed):
        each.warnings.append(
            f"There is no data for the factor from {named('age', ages, which)}, so it is taken as 1 and the "
            "reserve may be too low. Type a factor there."
        )
    for each, _ in _found(caveats, (before < 0).any(axis=-1) | (stacked("triangle.latest") < 0)):
        each.warnings.append(
            "Some cumulative amounts are negative. They are projected as they stand, with variances in "
            "proportion to their size; check them, or exclude their ratios."
        )
    for each, which in _found(caveats, (stacked("factors") <= 0) & needed):
        each.warnings.append(
            f"The factor from {named('age', ages, which)} is zero or negative, which wipes out or reverses "
            "every amount that passes it. Exclude the ratios behind it, or type a factor."
        )
    volume = np.abs(np.where(stacked("weights"), before, 0.0).sum(axis=-2))
    for each, which in _found(caveats, (volume < _THIN * largest) & ~stacked("given") & ~no_data):
        each.warnings.append(
            f"The factor from {named('age', ages, which)} rests on less than a tenth of an amount that it is "
            "applied to. Check it, or type a factor."
        )


def _selections(caveats: Caveats, pattern: DevelopmentPattern) -> None:
    if pattern.benchmark is not None and "benchmark" not in (*pattern.averages, pattern.tail.source):
        caveats.notes.append(
            "The benchmark pattern is not used. Set factor_average or tail_curve to benchmark."
        )
    excluded = np.count_nonzero(pattern.links.used != pattern.links.pairs)
    if excluded or set(pattern.averages) - {"volume"} or np.count_nonzero(pattern.given):
        caveats.notes.append(
            f"The factors follow the selections (ratios excluded: {excluded}; "
            f"factors typed: {(pattern.typed > 0).sum()}; averages: {', '.join(dict.fromkeys(pattern.averages))})."
        )
    if np.count_nonzero(pattern.typed > 0) > 1 and _are_to_ultimate(pattern):
        caveats.warnings.append(
            "The typed factors are far nearer to the triangle's factors to ultimate than to its link ratios. "
            "If that is what they are, divide each by the next."
        )


def _are_to_ultimate(pattern: DevelopmentPattern) -> bool:
    links, typed = pattern.links.plain_factors, pattern.typed > 0
    to_ultimate = links[::-1].cumprod()[::-1] * pattern.tail.factor
    near, far = (np.abs(pattern.typed - each)[typed].sum() for each in (to_ultimate, links))
    return bool(near < _FAR_NEARER * far and far > _MATERIAL)


def origin_caveats(caveats: Caveats, portfolio: Portfolio) -> None:
    """Add those of origins that are absent, behind the latest diagonal or still in progress."""
    triangle = portfolio.triangle
    origins, column = triangle.origins, triangle.latest_column
    if (absent := column < 0).any():
        caveats.warnings.append(
            f"The triangle has no amounts for {named('origin', origins, absent)}, so the totals leave out "
            "whatever it has had, and chain ladder reserves nothing for it. Enter the amounts, or zeros."
        )
    if (behind := (column < due_columns(triangle)) & ~absent).any():
        caveats.warnings.append(
            f"The latest diagonal is missing for {named('origin', origins, behind)}. The projection starts "
            "from the last amount known, so the reserve includes what has moved since then."
        )
    if not portfolio.earning and (in_progress := ~absent & (triangle.earned < 1)).any():
        which, earned = named("origin", origins, in_progress), triangle.earned[in_progress][-1]
        if portfolio.earned_only:
            caveats.notes.append(
                f"Only {earned:.0%} of {which} has elapsed. The reserve covers that part, and its cash flows "
                "are those of the full period, scaled down."
            )
        else:
            caveats.warnings.append(
                f"Only {earned:.0%} of {which} has elapsed, but it is projected in full, so the reserve "
                "includes claims that have not yet occurred. Set part_year to earned to leave them out."
            )


def due_columns(triangle: Triangle) -> Ints:
    """The column that each origin has reached at the valuation date; negative before it starts."""
    return np.minimum(triangle.valuation_step - triangle.origin_steps, triangle.shape[1] - 1)


def chain_ladder_caveats(
    portfolio: Portfolio,
    patterns: Sequence[DevelopmentPattern],
    projection: ChainLadderProjection,
    reserve: Floats,
) -> list[Caveats]:
    """Each pattern's caveats, and those of multiplying the latest amounts by it. `portfolio` is any one's."""
    caveats, of_origins = pattern_caveats(patterns, projection.starts), Caveats()
    origin_caveats(of_origins, portfolio)
    for each in caveats:
        each.notes += of_origins.notes
        each.warnings += of_origins.warnings
    origins, column, latest = portfolio.triangle.origins, projection.latest_column, projection.latest
    nothing = (latest == 0) & (column >= 0)
    to_ultimate = (projection.steps.factors * projection.later_factors[..., 0, :])[..., column]
    young = (nothing & (to_ultimate > 1 + _MATERIAL)).any(axis=-1, keepdims=True)
    text = "The latest amount is zero for {}, so chain ladder reserves nothing there. BF and Cape Cod do."
    for each, which in _found(caveats, nothing & young):
        each.warnings.append(text.format(named("origin", origins, which)))
    for each, which in _found(caveats, nothing & ~young):
        each.notes.append(text.format(named("origin", origins, which)))
    negative = (reserve < -1e-9 * np.abs(latest)) & (portfolio.basis == "paid")
    overtaken = negative & (portfolio.share_reserved < 1)
    for each, which in _found(caveats, overtaken):
        each.warnings.append(
            f"More is already paid for {named('origin', origins, which)} than the earned share of its "
            "ultimate. Check the earning pattern, or set part_year to full."
        )
    for each, which in _found(caveats, negative & ~overtaken.any(axis=-1, keepdims=True)):
        each.notes.append(
            f"The reserve is negative for {named('origin', origins, which)}: the pattern implies net recoveries."
        )
    return caveats
