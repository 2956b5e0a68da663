"""A development triangle of any shape."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xl_reserve.arrays import Bools, Floats, Ints, cell_sums, frozen, last_columns
from xl_reserve.data.calendar import month_end, period_label
from xl_reserve.errors import InputError


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts, (origins, ages). NaN is unobserved; zero is a value.

    Origins are consecutive and oldest first; an absent one is a row of NaN. A *step* is one
    development period, and cell (i, j) lies in calendar step `i * steps_per_origin + j`.
    """

    cumulative: Floats
    origins: tuple[str, ...] = ()  # empty: labelled from `start`, or numbered
    origin_months: int = 12
    step_months: int = 12
    first_age: int = 0  # months from an origin's start to its first column; 0 means one step
    start: int | None = None  # month in which the first origin starts, if origins are dates

    def __post_init__(self) -> None:
        values = frozen(self.cumulative)
        if values.ndim != 2 or np.isnan(values).all():
            raise InputError("The triangle holds no amounts. Give origins in rows and ages in columns.")
        if np.isinf(values).any():
            raise InputError("The triangle holds an infinite amount. Replace it with a number.")
        if self.origin_months % self.step_months:
            raise InputError("Development periods must divide origin periods, as quarters divide years.")
        origins = tuple(self.origins) or tuple(self._origin_label(i) for i in range(len(values)))
        if len(origins) != len(values):
            raise InputError(f"The triangle has {len(values)} rows but {len(origins)} origin labels.")
        self.__dict__.update(cumulative=values, origins=origins, first_age=self.first_age or self.step_months)

    def _origin_label(self, row: int) -> str:
        if self.start is None:
            return str(row + 1)
        return period_label(self.start + row * self.origin_months, self.origin_months)

    @classmethod
    def from_incremental(cls, incremental: ArrayLike, **layout: Any) -> Triangle:
        """A missing increment leaves every later cumulative of its row unknown."""
        return cls(np.cumsum(np.asarray(incremental, dtype=float), axis=1), **layout)

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.cumulative.shape[0], self.cumulative.shape[1]

    @property
    def steps_per_origin(self) -> int:
        return self.origin_months // self.step_months

    @cached_property
    def ages(self) -> tuple[int, ...]:
        """Each column's age in months."""
        return tuple(
            range(self.first_age, self.first_age + self.shape[1] * self.step_months, self.step_months)
        )

    @cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.cumulative)

    @cached_property
    def incremental(self) -> Floats:
        """NaN also where the cumulative before is unknown: a first known cumulative is no increment."""
        return frozen(np.diff(self.cumulative, axis=1, prepend=0.0))

    @property
    def since_last_known(self) -> Floats:
        """As `incremental`, but a cell after a gap holds all that has moved since the last amount known, or zero."""
        last = np.maximum.accumulate(np.where(self.observed, np.arange(self.shape[1]), 0), axis=1)
        carried = np.nan_to_num(np.take_along_axis(self.cumulative, last, axis=1))
        return np.where(self.observed, np.diff(carried, axis=1, prepend=0.0), np.nan)

    @cached_property
    def latest_column(self) -> Ints:
        """The last observed column of each origin; -1 for an absent origin."""
        return last_columns(self.observed)

    @cached_property
    def latest(self) -> Floats:
        """The last observed cumulative of each origin; 0 for an absent origin."""
        cells = enumerate(self.latest_column.tolist())
        return frozen([self.cumulative.item(row, column) if column >= 0 else 0.0 for row, column in cells])

    @cached_property
    def origin_steps(self) -> Ints:
        """The calendar step of each origin's first cell."""
        return np.arange(0, self.shape[0] * self.steps_per_origin, self.steps_per_origin)

    @cached_property
    def calendar_steps(self) -> Ints:
        return self.origin_steps[:, None] + np.arange(self.shape[1])

    @property
    def first_step(self) -> int:
        return int(self.calendar_steps[self.observed].min())

    @cached_property
    def valuation_step(self) -> int:
        stride, columns = self.steps_per_origin, self.latest_column.tolist()
        return int(max(row * stride + column for row, column in enumerate(columns) if column >= 0))

    @property
    def month_reached(self) -> int:
        """The month of the latest diagonal, counting undated origins from month 0."""
        return (self.start or 0) + self.first_age + self.valuation_step * self.step_months - 1

    @property
    def valuation_month(self) -> int | None:
        return None if self.start is None else self.month_reached

    @property
    def valuation_date(self) -> dt.date | None:
        return None if self.valuation_month is None else month_end(self.valuation_month)

    @property
    def in_progress(self) -> bool:
        """Whether the newest origin period had still to end at the valuation date."""
        return self.first_age + self.valuation_step * self.step_months < self.shape[0] * self.origin_months

    @cached_property
    def earned(self) -> Floats:
        """The share of each origin period that had elapsed at the valuation date."""
        elapsed = self.first_age + self.valuation_step * self.step_months
        return frozen((elapsed / self.origin_months - np.arange(self.shape[0])).clip(0.0, 1.0))

    def step_label(self, ahead: int) -> str:
        """The calendar period `ahead` steps after the valuation date; 0 is the one that ends on it."""
        if self.valuation_month is None:
            return f"{ahead:+}"
        return period_label(self.valuation_month + 1 + (ahead - 1) * self.step_months, self.step_months)

    def future_periods(self, count: int) -> tuple[str, ...]:
        return tuple(self.step_label(ahead) for ahead in range(1, count + 1))

    def future_steps(self, width: int) -> Ints:
        """For (origins, width) cells, the future step in which each is paid, from 0; -1 if it is past.

        `width` may exceed the triangle's, for a tail. What is overdue falls in the first step.
        """
        columns = np.arange(width)
        steps = (self.origin_steps - (self.valuation_step + 1))[:, None] + columns
        return np.where(columns > self.latest_column[:, None], np.maximum(steps, 0), -1)

    def beyond_edge(self, steps: int) -> Bools:
        """For (origins, future steps), whether the origin is then older than the triangle's oldest age."""
        return self.valuation_step + 1 + np.arange(steps) - self.origin_steps[:, None] >= self.shape[1]

    def cash_flows(self, increments: Floats) -> Floats:
        """Projected increments (..., origins, ages) as (..., origins, future steps). Past cells are ignored."""
        steps = self.future_steps(increments.shape[-1])
        future = steps >= 0
        shape = (self.shape[0], int(steps.max()) + 1)
        return cell_sums(future.nonzero()[0], steps[future], increments[..., future], shape)

    def with_values(self, cumulative: Floats) -> Triangle:
        """Other amounts on the same origins and ages."""
        return replace(self, cumulative=cumulative)

    def on(self, origins: tuple[str, ...], ages: tuple[int, ...]) -> Floats:
        """The amounts at other origins and ages; NaN where this triangle has no such cell."""
        rows = [self.origins.index(origin) if origin in self.origins else -1 for origin in origins]
        columns = [self.ages.index(age) if age in self.ages else -1 for age in ages]
        return np.pad(self.cumulative, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]

    def until(self, step: int) -> Triangle:
        """What was known at the end of a calendar step."""
        rows = min(self.shape[0], step // self.steps_per_origin + 1)
        known = np.where(self.calendar_steps <= step, self.cumulative, np.nan)
        return replace(self, cumulative=known[:rows, : step + 1], origins=self.origins[:rows])

    def squared(self) -> Triangle:
        """Steps as long as origins, keeping the diagonals that fall on the valuation's anniversary."""
        stride = self.steps_per_origin
        if stride == 1:
            return self
        first = self.valuation_step % stride
        return replace(
            self,
            cumulative=self.cumulative[:, first::stride],
            step_months=self.origin_months,
            first_age=self.first_age + first * self.step_months,
        )
