"""A triangle as a flat list of origin, age and amount, whichever way it was laid out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xl_reserve.arrays import Ints
from xl_reserve.errors import InputError, Problem
from xl_reserve.intake.cells import shown
from xl_reserve.intake.columns import Codes
from xl_reserve.intake.labels import FISCAL, MONTH, NUMBER, SPAN, Label
from xl_reserve.intake.numbers import Numbers
from xl_reserve.intake.periods import LabelError, positions
from xl_reserve.intake.records import Key


@dataclass(frozen=True, eq=False)
class SourceCells:
    """Where each entry of an axis or an amount came from."""

    value: Callable[[int], Any]
    problem: Callable[[str, int], Problem]

    def take(self, at: Ints) -> SourceCells:
        return SourceCells(
            lambda i: self.value(int(at[i])), lambda message, i: self.problem(message, int(at[i]))
        )


@dataclass(frozen=True, eq=False)
class Axis:
    labels: list[Label]
    codes: Codes  # each entry's label
    header: str
    cells: SourceCells

    def take(self, at: Ints) -> Axis:
        kept, codes = np.unique(self.codes[at], return_inverse=True)
        return Axis([self.labels[code] for code in kept], codes, self.header, self.cells.take(at))

    @property
    def runs_backwards(self) -> bool:
        try:
            points = positions(self.labels)
        except LabelError:  # reading the labels says what is wrong with them
            return False
        return points[0] > points[-1]

    def forms(self) -> Ints:
        """For each entry, a number that is the same for labels that are written alike."""
        forms = [
            (MONTH if each.kind == FISCAL else each.kind, each.months * (each.kind == SPAN))
            for each in self.labels
        ]
        index = {form: code for code, form in enumerate(dict.fromkeys(forms))}
        return np.array([index[form] for form in forms])[self.codes]

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a fault in the labels into a problem at the cell of the label at fault."""
        try:
            yield
        except LabelError as error:
            entry = int(np.argmax(self.codes == error.index))
            raise InputError(self.cells.problem(f"{shown(self.cells.value(entry))} {error}", entry)) from None


@dataclass(frozen=True, eq=False)
class Measure:
    """`name` is as `words.measure_of` gives it. `titles` may say that it is cumulative; the nearest is first."""

    name: str
    titles: tuple[str, ...]
    numbers: Numbers
    cells: SourceCells
    shares: bool = False  # the numbers are shares of premium
    basis: str = ""  # cumulative or incremental, if the inventory has settled that


@dataclass(frozen=True, eq=False)
class TriangleEntries:
    origins: Axis
    ages: Axis  # or valuation periods
    segments: Codes
    keys: list[Key]
    measures: list[Measure]
    rows: Codes  # the segment of each row read
    wide: bool
    sheet: str
    unused: Callable[[int, int], list[str]]  # the unused columns in which two entries differ

    def alike_segments(self) -> list[tuple[list[int], TriangleEntries]]:
        """The segments in groups that label their origins and ages in one way, each with its own entries."""
        if len(self.keys) == 1:
            return [([0], self)]
        ages = np.array([label.value if label.kind == NUMBER else 1 for label in self.ages.labels])[
            self.ages.codes
        ]
        in_months = (self._highest(ages % 12) == 0) & (self._highest(ages) > 24)
        forms = [self._highest(sign * axis.forms()) for axis in (self.origins, self.ages) for sign in (1, -1)]
        kinds, group = np.unique([*forms, in_months], axis=1, return_inverse=True)
        groups = [np.flatnonzero(group == code) for code in range(kinds.shape[1])]
        return [(each.tolist(), self._of_segments(each) if len(groups) > 1 else self) for each in groups]

    def _highest(self, values: Any) -> Any:
        highest = np.full(len(self.keys), -np.inf)
        np.maximum.at(highest, self.segments, values.astype(float))  # of one type, it is many times quicker
        return highest

    def _of_segments(self, segments: Ints) -> TriangleEntries:
        at = np.flatnonzero(np.isin(self.segments, segments))
        measures = [
            replace(
                each,
                numbers=Numbers(each.numbers.values[at], each.numbers.states[at]),
                cells=each.cells.take(at),
            )
            for each in self.measures
        ]
        return replace(
            self,
            origins=self.origins.take(at),
            ages=self.ages.take(at),
            segments=segments.searchsorted(self.segments[at]),
            keys=[self.keys[segment] for segment in segments],
            measures=measures,
            unused=lambda one, other: self.unused(int(at[one]), int(at[other])),
        )
