"""Development beyond the last age: a given factor, a benchmark's, or a curve through the selected factors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Bools, Floats, frozen
from xl_reserve.data.adjustments import Points
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit, InputError
from xl_reserve.methods.triangles.pattern.interpolation import benchmark_at
from xl_reserve.methods.triangles.pattern.parameters import MackParameters, log_line
from xl_reserve.settings import Settings

CURVES = ("exponential", "inverse-power", "weibull")
_LAST_SHARE = 0.01  # cash flows stop once this little of the tail remains; it joins the last payment
_DOUBTFUL = 1.25  # a fitted tail above this puts a fifth of the ultimate beyond all the data
_ABSURD = 3.0  # and one above this, two thirds
_LATE_STEPS = 3  # over these last steps, the curve should be near the selected factors:
_LATE_GAP, _LATE_MULTIPLE = 0.005, 3.0  # within half a point of development, or within a multiple of three
_ROUNDING = 1e-9  # a factor this near 1 shows no development, and a slope this near 0 no decay
_LARGEST_LOG = 6.0  # a curve's height is held below this, so that its double exponential cannot overflow
_REMEDY = "Choose other ages with tail_fit_from and tail_fit_to, or give tail_factor."


@dataclass(frozen=True, eq=False)
class TailCurve:
    """A straight line, height = a + b × position, fitted by least squares to the factors f from ages t.

    exponential     ln(f - 1)           = a + b t
    inverse-power   ln(f - 1)           = a + b ln t      Sherman (1984)
    weibull         ln(ln(f / (f - 1))) = a + b ln t      that is, f = 1 / (1 - exp(-e^a t^b))
    """

    name: str
    intercept: float  # a
    slope: float  # b
    chosen: Bools  # the factors whose ages are in range
    fitted: Bools  # those of them that are above 1

    @classmethod
    def through(
        cls,
        name: str,
        ages: Floats,
        factors: Floats,
        first_age: float | None = None,
        last_age: float | None = None,
    ) -> TailCurve:
        chosen = (ages >= (first_age or 0)) & (ages <= (math.inf if last_age is None else last_age))
        fitted = chosen & (factors > 1 + _ROUNDING)
        if fitted.sum() < 2:
            raise CannotFit(
                f"The {name} tail needs two factors above 1, and the ages to fit (in months) "
                f"have {fitted.sum()}. {_REMEDY}"
            )
        heights = np.where(fitted, curve_heights(name, np.where(fitted, factors, 2.0)), -np.inf)
        intercept, slope = map(float, log_line(curve_positions(name, ages), np.exp(heights)))
        if (slope if name == "weibull" else -slope) < _ROUNDING:
            raise CannotFit(f"The factors do not fall with age, so the {name} tail has no end. {_REMEDY}")
        return cls(name, intercept, slope, chosen, fitted)

    def factors(self, ages: Floats) -> Floats:
        """The curve's factor from each age to the next."""
        height = self.intercept + self.slope * curve_positions(self.name, ages)
        if self.name == "weibull":
            return -1 / np.expm1(-np.exp(np.minimum(height, _LARGEST_LOG)))
        return 1 + np.exp(np.minimum(height, math.exp(_LARGEST_LOG)))

    def beyond(self, last_age: float, step_months: float, years: int) -> Floats:
        """The factors from the last age on. Their product is the tail."""
        factors = self.factors(last_age + step_months * np.arange(years * 12 // step_months))
        if np.log(factors).sum() > math.log(_ABSURD):
            raise CannotFit(
                f"The {self.name} curve gives a tail factor above {_ABSURD:g}, which is not credible. {_REMEDY}"
            )
        return factors


def curve_positions(name: str, ages: Floats) -> Floats:
    return ages if name == "exponential" else np.log(ages)


def curve_heights(name: str, factors: Floats) -> Floats:
    return np.log(np.log(factors / (factors - 1)) if name == "weibull" else factors - 1)


@dataclass(frozen=True, eq=False)
class Tail:
    """One step from the last age to ultimate."""

    source: str  # none, given, benchmark, or the name of a curve
    factor: float
    timing: Floats  # the share of it that falls in each step after the last age
    sigma: float = 0.0
    se: float = 0.0
    known: bool = True  # False if nothing measures sigma and se
    curve: TailCurve | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def after(self, steps: MackParameters) -> MackParameters:
        return steps.followed_by(self.factor, self.sigma, self.se, self.known)


NO_TAIL = Tail("none", 1.0, frozen([]))


def select_tail(
    triangle: Triangle, steps: MackParameters, settings: Settings, benchmark: Points = ()
) -> Tail:
    """The tail that the settings ask for, or else that of `benchmark`. There is none at `horizon=edge`."""
    if settings.tail_factor is not None and settings.tail_curve != "none":
        raise InputError(
            f"tail_factor is {settings.tail_factor:g} and tail_curve is {settings.tail_curve}. "
            "Clear one of them."
        )
    if settings.horizon == "edge":
        return NO_TAIL
    if settings.tail_factor is not None:
        tail = _given(settings.tail_factor, settings, triangle.step_months)
    elif settings.tail_curve not in ("none", "benchmark"):
        tail = fitted_tail(
            np.array(triangle.ages, dtype=float), triangle.step_months, steps.factors, settings
        )
    elif benchmark:
        tail = _of_benchmark(benchmark, triangle.ages[-1] + _months_beyond(settings, triangle.step_months))
    elif settings.tail_se or settings.tail_sigma:
        raise InputError("tail_se or tail_sigma is set, but there is no tail. Set tail_factor or tail_curve.")
    else:
        return NO_TAIL
    return _with_errors(tail, steps, settings)


def _months_beyond(settings: Settings, step_months: int) -> Floats:
    return step_months * np.arange(settings.tail_years * 12 // step_months + 1.0)


def half_life_timing(settings: Settings, step_months: int) -> Floats:
    """The share of a given tail that is paid in each step after the last age."""
    return payment_timing(
        0.5 ** (_months_beyond(settings, step_months)[:-1] / (12 * settings.tail_half_life))
    )


def _given(factor: float, settings: Settings, step_months: int) -> Tail:
    note = (
        f"The tail factor {factor:g} is given. It is paid after the last age, "
        f"half of what remains every {settings.tail_half_life * 12:g} months."
    )
    return Tail("given", factor, half_life_timing(settings, step_months), notes=(note,))


def _of_benchmark(benchmark: Points, ages: Floats) -> Tail:
    to_ultimate = benchmark_at(benchmark, ages)
    note = f"The tail factor {to_ultimate[0]:.4f} is the benchmark's. It is paid as the benchmark develops."
    return Tail(
        "benchmark", float(to_ultimate[0]), payment_timing(np.abs(np.diff(1 / to_ultimate))), notes=(note,)
    )


def fitted_tail(all_ages: Floats, step_months: int, factors: Floats, settings: Settings) -> Tail:
    """`factors` run from each of the ages to the next."""
    name, ages = settings.tail_curve, all_ages[:-1]
    curve = TailCurve.through(name, ages, factors, settings.tail_fit_from, settings.tail_fit_to)
    path = curve.beyond(all_ages[-1], step_months, settings.tail_years).cumprod()
    factor, fitted_ages = float(path[-1]), ages[curve.fitted]
    notes = [
        f"The tail factor {factor:.4f} is {'a Weibull' if name == 'weibull' else f'an {name}'} curve through "
        f"{len(fitted_ages)} factors, from age {fitted_ages[0]:g} to {fitted_ages[-1]:g} months, run on for "
        f"{settings.tail_years} years. It is paid as the curve develops."
    ]
    if left_out := int((curve.chosen & ~curve.fitted).sum()):
        notes.append(f"The tail curve cannot use factors of 1 or less, and leaves out {left_out} of them.")
    warnings = _doubts(curve, factor, ages[-_LATE_STEPS:], factors[-_LATE_STEPS:])
    timing = payment_timing(np.diff(path, prepend=1.0))
    return Tail(name, factor, timing, curve=curve, notes=tuple(notes), warnings=warnings)


def _doubts(curve: TailCurve, factor: float, late_ages: Floats, late_factors: Floats) -> tuple[str, ...]:
    doubts = []
    if factor > _DOUBTFUL:
        doubts.append(f"The fitted tail factor {factor:.3f} is large for an extrapolation. Check it.")
    if curve.name == "inverse-power" and curve.slope >= -1:
        doubts.append("The inverse-power curve falls too slowly to converge, so tail_years decides the tail.")
    fitted, seen = (curve.factors(late_ages) - 1).sum(), (late_factors - 1).sum()
    if abs(fitted - seen) > max(_LATE_GAP, (_LATE_MULTIPLE - 1) * min(fitted, seen)):
        doubts.append(
            f"Over the last steps the tail curve develops by {fitted:.1%} and the selected factors by "
            f"{seen:.1%}, so the tail may be too {'high' if fitted > seen else 'low'}. {_REMEDY}"
        )
    return tuple(doubts)


def spread_tail(increments: Floats, timing: Floats) -> Floats:
    """Increments (..., origins, ages), whose last column is the tail, with that column spread over its timing."""
    return np.concatenate((increments[..., :-1], increments[..., -1:] * timing[..., None, :]), axis=-1)


def payment_timing(amounts: Floats) -> Floats:
    """Amounts by step as shares of their sum, with the far end gathered into one last payment."""
    if amounts.sum() <= 0:
        return np.ones(1)
    paid = amounts.cumsum() / amounts.sum()
    return np.diff(paid[paid < 1 - _LAST_SHARE], prepend=0.0, append=1.0)


def _with_errors(tail: Tail, steps: MackParameters, settings: Settings) -> Tail:
    sigma, se = settings.tail_sigma, settings.tail_se
    if tail.factor == 1 or (sigma is not None and se is not None):
        return replace(tail, sigma=sigma or 0.0, se=se or 0.0)
    if not steps.known.any():
        return replace(tail, known=False)
    if sigma is None:
        sigma = _like_a_factor(tail.factor, steps.factors, np.sqrt(steps.sigma2))
    if se is None:
        se = _like_a_factor(tail.factor, steps.factors, np.sqrt(steps.factor_variance))
    note = f"The tail has sigma {sigma:.4g} and standard error {se:.4g}; tail_sigma and tail_se set them."
    return replace(tail, sigma=sigma, se=se, notes=(*tail.notes, note))


def _like_a_factor(tail: float, factors: Floats, errors: Floats) -> float:
    """The error at the age where a factor is as large as the tail, as Mack (1999) suggests.

    Both are read off log-linear trends. If either does not fall, it is that of the factor nearest in size.
    """
    position = np.arange(len(factors), dtype=float)
    level, decay = log_line(position, np.where(factors > 1 + _ROUNDING, factors - 1, 0.0))
    intercept, slope = log_line(position, errors)
    if not (decay < 0 and slope < 0):
        return float(errors[np.argmin(np.abs(np.abs(factors - 1) - abs(tail - 1)))])
    return math.exp(intercept + slope * max(float((math.log(abs(tail - 1)) - level) / decay), 0.0))
