"""What follows from the user's own development pattern."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.errors import InputError
from xl_reserve.excel.functions.bare.numbers import (
    COLUMN,
    ONE,
    CellAnswer,
    as_setting,
    beside,
    period_months,
    refuse_shares,
    shape_of,
    vector,
)
from xl_reserve.excel.functions.given import Given
from xl_reserve.methods.result import spread_like
from xl_reserve.methods.triangles.pattern.interpolation import to_ultimate_at
from xl_reserve.methods.triangles.pattern.tail import CURVES, fitted_tail, half_life_timing
from xl_reserve.settings import CATALOGUE, Settings
from xl_reserve.valuation.economics import Curve, discount_factors, mid_period_years

_MOST_PERIODS = 2_400
_ROUNDING = 1e-9
# No claim runs for 150 years, and a year or a date given as an age is larger.
_AGE_LIMITS: dict[str, Any] = {
    "above": 0,
    "below": 1_800,
    "hint": "Give an age in months, not a year or a date.",
}
# Factors from 12 months to ultimate: paid liability claims seldom pass the first, and only high layers the second.
_SLOW, _SLOWEST = 20.0, 50.0
_LATEST_FIRST_TERM = 5.0  # years; a curve that starts later has its terms in months, or as calendar years


@dataclass(frozen=True, eq=False)
class _Pattern:
    """`factors` has one for each age: from that age to the next, and from the last to ultimate."""

    ages: Floats
    factors: Floats
    doubt: str = ""

    @classmethod
    def read(cls, ages: Given, factors: Given, tail: Given | None = None) -> _Pattern:
        months, links = vector(ages, **_AGE_LIMITS), vector(factors, above=0)
        refuse_shares(factors, links)
        if (np.diff(months) <= 0).any():
            raise InputError(ages.problem("The ages must rise from each to the next."))
        if len(links) not in (len(months), len(months) - 1):
            raise InputError(
                factors.problem(
                    f"There are {len(links)} factors for {len(months)} ages. Give one from each age to the next, "
                    "and then the tail if there is one."
                )
            )
        doubt = _doubt_if_cumulative(months, links, factors)
        links = np.r_[links, 1.0][: len(months)]
        if tail is not None and not tail.blank:
            if links[-1] != 1:
                raise InputError(
                    tail.problem(f"The factors already end with a tail of {links[-1]:g}. Give one tail.")
                )
            links[-1] = as_setting(tail, "tail_factor")
        return cls(months, links, doubt)

    def to_ultimate(self, wanted: Floats) -> Floats:
        return to_ultimate_at(self.ages, self.factors[::-1].cumprod()[::-1], wanted)

    def doubts(self, wanted: Floats) -> list[str]:
        """Mostly of ages that may be in years on one side and in months on the other."""
        found = [self.doubt] if self.doubt else []
        if self.ages[:2].tolist() == [1, 2]:
            found.append(
                "The ages 1, 2 and so on are read as months. Multiply years by 12, and quarters by 3."
            )
        if (outside := (wanted < self.ages[0]) | (wanted > self.ages[-1])).any():
            found.append(f"The pattern is extrapolated to age {wanted[outside][0]:g}.")
        return found

    def step(self, ages: Given) -> int:
        steps = set(np.diff(self.ages).tolist())
        if len(steps) != 1 or not steps <= {1, 3, 6, 12}:
            raise InputError(
                ages.problem("Give at least two ages, in months, evenly spaced by 12, 6, 3 or 1.")
            )
        return int(steps.pop())


def _doubt_if_cumulative(ages: Floats, factors: Floats, given: Given) -> str:
    """Factors to ultimate never rise with age, and multiplied together they leave next to nothing developed.

    For a quick pattern the numbers cannot tell: any such factors could as well be the link ratios of a slower one.
    """
    product = float(factors[ages[: len(factors)] >= 12].prod())
    if len(factors) < 3 or (np.diff(factors) > 0).any() or product < _SLOW:
        return ""
    doubt = (
        f"As link ratios, the factors leave only {1 / product:.1%} developed after a year. If they are factors to "
        "ultimate, divide each by the next."
    )
    if len(factors) == len(ages) and product > _SLOWEST:
        raise InputError(
            given.problem(f"{doubt} If not, leave out the last, and give any tail as the argument tail.")
        )
    return doubt


def cdf(ages: Given, factors: Given, at_ages: Given, tail: Given) -> CellAnswer:
    pattern, wanted = _Pattern.read(ages, factors, tail), vector(at_ages, **_AGE_LIMITS)
    return CellAnswer.of(pattern.to_ultimate(wanted), shape_of(at_ages), tuple(pattern.doubts(wanted)))


def tail(
    ages: Given, factors: Given, curve: Given, from_age: Given, to_age: Given, years: Given
) -> CellAnswer:
    pattern = _Pattern.read(ages, factors)
    if pattern.factors[-1] != 1:
        raise InputError(
            factors.problem(
                f"The last factor, {pattern.factors[-1]:g}, runs from the last age, and so is a tail already. "
                "Leave it out, or add the age to which it runs."
            )
        )
    settings = Settings(
        tail_curve=CURVES[0] if curve.blank else curve.choice(CURVES, "curve"),
        tail_fit_from=as_setting(from_age, "tail_fit_from"),
        tail_fit_to=as_setting(to_age, "tail_fit_to"),
        tail_years=as_setting(years, "tail_years"),
    )
    fitted = fitted_tail(pattern.ages, pattern.step(ages), pattern.factors[:-1], settings)
    left_out = fitted.notes[1:]  # the first note only describes the curve
    return CellAnswer.of(fitted.factor, ONE, (*pattern.doubts(pattern.ages), *fitted.warnings, *left_out))


def payments(
    reserves: Given,
    at_ages: Given,
    ages: Given,
    factors: Given,
    tail: Given,
    periods: Given,
    half_life: Given,
) -> CellAnswer:
    """Each reserve is paid as the pattern develops from its age, and the tail as a given tail is in the report."""
    pattern, amounts = _Pattern.read(ages, factors, tail), vector(reserves)
    reached, step, last = beside(at_ages, reserves, **_AGE_LIMITS), pattern.step(ages), pattern.ages[-1]
    timing = half_life_timing(Settings(tail_half_life=as_setting(half_life, "tail_half_life")), step)
    needed = int(np.ceil(last / step)) + len(timing)
    path = reached[:, None] + step * np.arange(needed + 1)
    at_last_age = 1 / pattern.factors[-1]
    tail_paid = np.interp((path - last) / step, np.arange(len(timing) + 1), np.r_[0.0, timing.cumsum()])
    shares = np.diff(1 / pattern.to_ultimate(np.minimum(path, last)) + (1 - at_last_age) * tail_paid)
    flows, warnings = spread_like(amounts, shares).sum(axis=0), pattern.doubts(reached)
    if step != 12:
        warnings.append(f"These are not years' payments, so give XLR_PV {step} as its months.")
    if ((amounts != 0) & ~shares.any(axis=1)).any():
        warnings.append(
            "A reserve is at an age where the pattern is complete, so it is paid in the first period."
        )
    count = needed if periods.blank else _count(periods)
    if np.abs(flows[count:]).sum() > _ROUNDING * np.abs(flows).sum():
        warnings.append(f"The last period also holds the {flows[count:].sum():,.2f} that is paid after it.")
    shown = np.bincount(np.minimum(np.arange(needed), count - 1), flows, count)
    return CellAnswer.of(shown, COLUMN, tuple(warnings))


def present_value(cash_flows: Given, discount_rate: Given, months: Given) -> CellAnswer:
    flows = vector(cash_flows)
    years = mid_period_years(len(flows), period_months(months))
    return CellAnswer.of(flows @ discount_factors(_curve(discount_rate), years), ONE)


def _curve(given: Given) -> Curve:
    rows, limits = given.numbers(), CATALOGUE["discount_rate"]
    if shape_of(given) == ONE:
        return ((0.0, as_setting(given, "discount_rate")),)
    terms = [row[0] for row in rows]
    is_table = len(rows) > 1 and len(rows[0]) == 2  # one row might as well be two rates
    if not (is_table and 0 <= terms[0] <= _LATEST_FIRST_TERM and (np.diff(terms) > 0).all()):
        raise InputError(
            given.problem(
                "Give one rate, or two columns of several rows: terms in years, rising from "
                f"{_LATEST_FIRST_TERM:g} or less, and spot rates."
            )
        )
    for row, (_, rate) in enumerate(rows):
        try:
            limits.parse(rate)
        except ValueError:
            raise InputError(
                given.problem(f"A spot rate is {rate:g}. Write 3% as 0.03 or 3%.", row, 1)
            ) from None
    return tuple((term, rate) for term, rate in rows)


def _count(periods: Given) -> int:
    count = periods.value()
    if isinstance(count, bool) or count not in range(1, _MOST_PERIODS + 1):
        raise InputError(
            periods.problem(f"periods is {count!r}. Give a whole number from 1 to {_MOST_PERIODS:,}.")
        )
    return int(count)
