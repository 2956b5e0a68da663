"""A claim's state at an age, as columns of a regression."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.data.panel import Panel
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.claims.covariates import Factor
from xl_reserve.methods.claims.far_tail import TAIL_YEARS
from xl_reserve.methods.inflation import Inflation

# Prior deviations on the log scale. They matter where data is thin: old ages and small books.
_LEVEL_SD = 1.0  # a state that may well double or halve what remains
_SLOPE_SD, _MINOR_SD = 0.5, 0.3  # an elasticity, or a lesser one
_BEND_SD = 0.15  # the change in a slope with log age
_AGE_SD = 0.25  # the change in level as the age doubles
_VAGUE_SD = 100.0  # of the level itself
_TREND_SD = 0.01  # a yearly trend beyond the price index
_SIZE_TREND_SD = 0.005  # the change in that trend for each unit of log size
_SIZES = ("Log paid", "Log case reserve")
_MOST_KNOTS = 12
_SMALLEST = 1e-3  # of the mean claim: smaller amounts are not told apart
_TAIL_CREDIBILITY = 0.5  # no claim has been seen beyond the oldest age, so model and anchor count alike there
_DAYS = 365.25


@dataclass(frozen=True, eq=False)
class DeflatedClaims:
    """Claims before recoveries, at today's prices, in multiples of `unit`. Times are in years."""

    panel: Panel
    unit: float  # the mean paid on a claim with payments
    paid: Floats  # (claims, ages), in each period
    case_reserve: Floats | None
    reported: Floats  # from the start of the origin period
    delay: Floats  # from occurrence to report
    step: float
    factors: Sequence[Factor]

    @classmethod
    def of(cls, portfolio: Portfolio, inflation: Inflation, factors: Sequence[Factor]) -> DeflatedClaims:
        panel, claims, timeline = portfolio.panel, portfolio.claims, portfolio.timeline
        assert claims is not None and timeline is not None
        step, ages = timeline.step_months / 12, timeline.shape[1]
        ends = (portfolio.triangle.calendar_steps + 1 - ages).astype(float) * step
        paid = panel.paid.clip(min=0)
        paid /= inflation.level(ends - step / 2)[panel.origin]
        unit = float(paid.sum() / paid.any(axis=1).sum())
        paid /= unit
        prices = (unit * inflation.level(ends))[panel.origin]
        case = None if panel.case_reserve is None else panel.case_reserve / prices
        starts = (timeline.start + panel.origin * timeline.origin_months).astype("datetime64[M]")
        reported = (claims.report - starts).astype(float) / _DAYS
        delay = (claims.report - claims.occurrence).astype(float) / _DAYS
        return cls(panel, unit, paid, case, reported, delay, step, factors)

    @cached_property
    def developing(self) -> Bools:
        """The claims to value. With no close dates to end them, claims end at the triangle's last age."""
        panel = self.panel
        return panel.is_open if panel.close_age is not None else panel.age < self.paid.shape[1] - 1

    @cached_property
    def cumulative(self) -> Floats:
        return self.paid.cumsum(axis=1)

    def tail_anchors(self, claim: Ints) -> tuple[Floats, Floats]:
        """Z and (1 - Z) A, where an open claim's reserve is Z × its regression forecast + (1 - Z) A.

        In the last year of age the regression has only its own forecasts to go on, and they can run away. There Z
        is a half, and A is the claim's payments in the last twelve months or, if it has one, its case reserve up to
        ten times those payments. So a dormant claim has A = 0. At younger ages Z is 1.
        """
        age, year = self.panel.age[claim], round(1 / self.step)
        earlier = np.where(age >= year, self.cumulative[claim, (age - year).clip(min=0)], 0.0)
        anchor = self.cumulative[claim, age] - earlier
        if self.case_reserve is not None:
            anchor = self.case_reserve[claim, age].clip(0, TAIL_YEARS * anchor)
        credibility = np.where(age >= self.paid.shape[1] - year, _TAIL_CREDIBILITY, 1.0)
        return credibility, (1 - credibility) * anchor

    @cached_property
    def _last_payment(self) -> np.ndarray:
        ages = np.arange(self.paid.shape[1], dtype=np.int16)
        return np.maximum.accumulate(np.where(self.paid > 0, ages, np.int16(-1)), axis=1)

    def design(self, claim: Ints, age: Ints, is_new: Bools) -> tuple[list[str], Floats, Floats]:
        """The names of the columns, the matrix, and the precision of its coefficients' prior.

        A row is a claim that is open at the end of an age or, if `is_new`, about to be reported in it.
        """
        is_open, (months, by_age, smoothing) = ~is_new, self._age_levels()
        names = [f"{label} {each:.0f} months" for label in ("Open at", "Reported by") for each in months]
        levels = [each.take(age) * applies for applies in (is_open, is_new) for each in by_age]
        calendar = (self.panel.origin[claim] + age * is_open - (self.paid.shape[1] - 1)) * self.step
        lateness = np.log((1 + age * self.step) / 2)
        slopes = [("Trend a year, beyond prices", calendar, _TREND_SD)]
        for name, (values, sd) in self._state(claim, age).items():
            values *= is_open
            slopes += [(name, values, sd), (f"{name}: change with age", values * lateness, _BEND_SD)]
            if name in _SIZES:
                slopes.append((f"{name}: trend a year", values * calendar, _SIZE_TREND_SD))
        for factor in self.factors:
            codes = factor.codes[claim]
            for when, applies, sd in (("open", is_open, _SLOPE_SD), ("at report", is_new, _LEVEL_SD)):
                for k, level in enumerate(factor.levels):
                    slopes.append((f"{factor.name} {level}: {when}", (codes == k) & applies, sd))
        more, columns, sds = zip(*slopes, strict=True)
        precision = sparse.block_diag([smoothing, smoothing, np.diag(np.array(sds) ** -2)]).toarray()
        return [*names, *more], np.ascontiguousarray(np.array([*levels, *columns]).T), precision

    def _age_levels(self) -> tuple[Floats, Floats, Floats]:
        """Knots in months, a linear spline on them (knots, ages), and the precision of a random walk over them."""
        ages = knots = np.arange(float(self.paid.shape[1]))
        if len(ages) > _MOST_KNOTS:
            knots = np.unique(np.round(np.linspace(0, np.sqrt(ages[-1]), _MOST_KNOTS) ** 2))
        identity, sds = np.eye(len(knots)), _AGE_SD * np.sqrt(np.diff(np.log2(1 + knots * self.step)))
        changes = np.diff(identity, axis=0) / sds[:, None]
        spline = np.array([np.interp(ages, knots, each) for each in identity])
        return (knots + 1) * self.step * 12, spline, changes.T @ changes + identity * _VAGUE_SD**-2

    def _state(self, claim: Ints, age: Ints) -> dict[str, tuple[Floats, float]]:
        """Each regressor with its prior deviation. The offsets inside logs keep them finite at zero."""
        paid, last = self.cumulative[claim, age], self._last_payment[claim, age]
        has_paid = last >= 0
        size = np.log(paid.clip(min=_SMALLEST)) * has_paid
        share = self.paid[claim, last] / paid.clip(min=_SMALLEST)
        open_for = ((age + 1) * self.step - self.reported[claim]).clip(min=0)
        state = {
            "Nothing paid yet": (1.0 * ~has_paid, _LEVEL_SD),
            "Log paid": (size, _SLOPE_SD),
            "Log paid above the mean claim": (size.clip(min=0), _MINOR_SD),
            "Latest payment's share of paid": (has_paid * (share - 0.5), _SLOPE_SD),
            "Log time since last payment": (has_paid * np.log1p((age - last) * self.step), _LEVEL_SD),
            "Log time since report": (np.log(0.25 + open_for), _SLOPE_SD),
            "Log time open with nothing paid": (~has_paid * np.log1p(open_for), _LEVEL_SD),
            "Log reporting delay": (np.log(0.1 + self.delay[claim]) + 1, _MINOR_SD),
        }
        if self.case_reserve is not None:
            case = self.case_reserve[claim, age]
            size = np.log(case.clip(min=_SMALLEST)) * (case > 0)
            state["No case reserve"] = (1.0 * (case <= 0), 3 * _LEVEL_SD)
            state["Log case reserve"] = (size, _LEVEL_SD)
            state["Log case reserve above the mean claim"] = (size.clip(min=0), _MINOR_SD)
            state["Log case reserve with nothing paid"] = (size * ~has_paid, _MINOR_SD)
        return state
