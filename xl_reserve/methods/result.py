"""What every method returns."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.methods.distribution import Distribution, Simulated
from xl_reserve.tables import Kind, Table


@dataclass(frozen=True, eq=False)
class Figure:
    """A further figure by origin and in total, such as IBNR or the process error."""

    label: str
    by_origin: Floats | None
    total: float
    kind: Kind = "amount"
    is_part: bool = False  # a part of the reserve, which therefore adds across origins

    @classmethod
    def part(cls, label: str, by_origin: Floats) -> Figure:
        return cls(label, by_origin, float(by_origin.sum()), is_part=True)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A row of the comparison table: one item of the reserve under one set of assumptions."""

    name: str
    item: str
    mean: float
    distribution: Distribution | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """A best estimate with its uncertainty, workings and caveats. Arrays follow the triangle's origins."""

    method: str
    triangle: Triangle  # what was projected: it gives origins, latest amounts and period labels
    cash_flows: Floats  # (origins, future steps), expected; a row sums to the origin's reserve
    covariance: Floats | None = None  # (origins, origins), of the prediction error; NaN where undefined
    distribution: Distribution | None = None  # of the total reserve
    horizon_se: Floats | None = None  # of the total paid in the next 1, 2, ... steps
    figures: Mapping[str, Figure] = field(default_factory=dict)  # by JSON key: ibnr, skewness, ...
    tables: Iterable[Table] = ()  # each is a key of "parameters" in JSON
    scenarios: tuple[Scenario, ...] = ()
    claim_reserves: Floats | None = None  # the best estimate for each reported claim, in the claims' order
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # reasons to doubt the figures; shown before them
    balanced: bool = True  # False if the fit does not reproduce what was paid in the past

    def __post_init__(self) -> None:
        if not np.isfinite(self.cash_flows).all():
            raise CannotFit("The fitted model gives no finite reserve for this data.")

    @property
    def origins(self) -> tuple[str, ...]:
        return self.triangle.origins

    @property
    def latest(self) -> Floats:
        return self.triangle.latest

    @property
    def reserve(self) -> Floats:
        return self.cash_flows.sum(axis=1)

    @property
    def ultimate(self) -> Floats:
        return self.latest + self.reserve

    @property
    def se(self) -> Floats | None:
        return None if self.covariance is None else np.sqrt(np.diag(self.covariance).clip(min=0))

    @cached_property
    def total_reserve(self) -> float:
        return float(self.cash_flows.sum())

    @property
    def tail(self) -> Floats:
        """By origin, the part of the reserve that falls after the oldest age in the data."""
        return (self.cash_flows * self.triangle.beyond_edge(self.cash_flows.shape[1])).sum(axis=1)

    @property
    def total_se(self) -> float | None:
        return None if self.covariance is None else math.sqrt(max(self.covariance.sum(), 0.0))

    @property
    def periods(self) -> tuple[str, ...]:
        return self.triangle.future_periods(self.cash_flows.shape[1])

    def amended(
        self,
        figures: Mapping[str, Figure] | None = None,
        notes: Iterable[str] = (),
        first_warnings: Iterable[str] = (),
    ) -> Result:
        """With these figures, notes and warnings added."""
        return replace(
            self,
            figures={**self.figures, **(figures or {})},
            notes=(*self.notes, *notes),
            warnings=tuple(dict.fromkeys((*first_warnings, *self.warnings))),
        )

    def table(self, key: str) -> Table:
        return {table.key: table for table in self.tables}[key]


def stacked(flows: Iterable[Floats]) -> Floats:
    """Cash flows of different lengths as (methods, origins, steps)."""
    each = list(flows)
    steps = max(matrix.shape[1] for matrix in each)
    return np.stack([np.pad(matrix, ((0, 0), (0, steps - matrix.shape[1]))) for matrix in each])


def blended_covariance(covariances: Sequence[Floats], weights: Floats) -> Floats:
    """Of a weighted mean of methods. They face the same future, so it is their deviations that average."""
    errors = np.array([math.sqrt(max(covariance.sum(), 0.0)) for covariance in covariances])
    return np.tensordot(weights * ratio(weights @ errors, errors, 1.0), np.array(covariances), 1)


def spread_like(amounts: Floats, pattern: Floats) -> Floats:
    """Amounts by origin, timed as a row of `pattern`; in the first step where that row gives no timing."""
    timing = np.pad(pattern, ((0, 0), (0, int(pattern.shape[1] == 0))))
    # A row whose payments and recoveries nearly cancel would be magnified without bound.
    cancels = np.abs(timing.sum(axis=1)) < 0.5 * np.abs(timing).sum(axis=1)
    timing = np.where(cancels[:, None], np.abs(timing), timing)
    timing[timing.sum(axis=1) == 0, 0] = 1.0
    return amounts[:, None] * timing / timing.sum(axis=1, keepdims=True)


def simulated_errors(by_origin: Floats, by_step: Floats) -> dict[str, Any]:
    """The uncertainty fields of a Result, from reserves (simulations, origins) and (simulations, steps)."""
    if len(by_origin) < 2:
        return {}
    return {
        "covariance": np.atleast_2d(np.cov(by_origin, rowvar=False)),
        "distribution": Simulated(by_origin.sum(axis=1)),
        "horizon_se": by_step.cumsum(axis=1).std(axis=0, ddof=1),
    }
