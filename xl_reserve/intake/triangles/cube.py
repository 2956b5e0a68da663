"""Entries placed on a regular grid of segments, origins and ages."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints, last_columns
from xl_reserve.data.aggregate import MOST_PERIODS
from xl_reserve.data.calendar import MONTHS_IN
from xl_reserve.errors import Problem
from xl_reserve.intake import words
from xl_reserve.intake.cells import shown
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.labels import DATE, LENGTHS, MONTH, NUMBER
from xl_reserve.intake.limits import MOST_CELLS, MOST_PROBLEMS, check_size
from xl_reserve.intake.numbers import States
from xl_reserve.intake.periods import LabelError, Periods, end_months, place_periods
from xl_reserve.intake.reader import Reader, listed
from xl_reserve.intake.triangles.entries import Axis, Measure, TriangleEntries
from xl_reserve.intake.triangles.mistyped import refuse_mistyped

PERIOD_NAMES = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}


@dataclass(eq=False)
class Cube:
    """Arrays are (segments, origins, ages). `entry` is -1 where nothing was given."""

    values: Floats
    states: States
    entry: Ints
    measure: Measure
    periods: Periods
    origin_months: int = 12
    step_months: int = 12
    first_age: int = 12

    @cached_property
    def steps(self) -> Ints:
        """(origins, ages): the calendar step of each cell."""
        _, height, width = self.values.shape
        return np.arange(height)[:, None] * (self.origin_months // self.step_months) + np.arange(width)

    @cached_property
    def given(self) -> Bools:
        """(origins, ages): the cells for which any segment has an entry."""
        return anywhere(self.entry >= 0)

    @property
    def upper_step(self) -> int:
        """The calendar step on which the newest origin's own period ends."""
        return int(self.steps[-1, 0]) + max(self.origin_months - self.first_age, 0) // self.step_months

    def problem(self, message: str, row: int, column: int) -> Problem:
        """At the cell of any segment that has one there."""
        return self.measure.cells.problem(message, max(int(self.entry[:, row, column].max()), 0))


def anywhere(mask: Bools) -> Bools:
    """True where it is so in any segment."""
    return mask[0] if len(mask) == 1 else np.logical_or.reduce(mask)


def cube_of(entries: TriangleEntries, measure: Measure, drafts: list[Draft], reader: Reader) -> Cube | None:
    """None if the measure is blank throughout."""
    given = ~np.isnan(measure.numbers.values) | (measure.numbers.states > 0)
    refuse_mistyped(entries, given)
    periods, rows, ages, in_months = _best_placed(entries, given, reader)
    if (early := given & (ages <= 0)).any():
        wrong = np.flatnonzero(early & (np.nan_to_num(measure.numbers.values) != 0))
        for entry in wrong[:MOST_PROBLEMS].tolist():
            message = (
                f"{shown(measure.cells.value(entry))} is dated before its origin {periods.name(rows[entry])}."
            )
            drafts[entries.segments[entry]].problems.append(
                measure.cells.problem(f"{message} Correct or remove it.", entry)
            )
        given &= ~early
    at = given.nonzero()[0]
    if not at.size:
        return None
    rows, ages = rows[at], ages[at]
    first = int(ages.min()) if in_months else 1
    step = (
        math.gcd(*np.bincount(ages - first).nonzero()[0].tolist(), periods.months or 12) if in_months else 1
    )
    cube = _scatter(entries, measure, periods, at, rows, (ages - first) // step, drafts, reader)
    if not in_months:
        _left_align(cube, reader)
    cube.origin_months, cube.step_months = _lengths(cube, entries, step if in_months else 0, reader)
    cube.first_age = first if in_months else cube.step_months
    return cube


def _placed(
    entries: TriangleEntries, reader: Reader, as_starts: bool | None
) -> tuple[Periods, Ints, Ints, bool]:
    """The origin periods, each entry's row and age, and whether the ages are in months."""
    with entries.origins.explained():
        periods = place_periods(entries.origins.labels, reader, as_starts)
    rows = np.array(periods.rows)[entries.origins.codes]
    with entries.ages.explained():
        return periods, rows, *_ages_of(entries.ages, periods, rows, reader)


def _best_placed(entries: TriangleEntries, given: Bools, reader: Reader) -> tuple[Periods, Ints, Ints, bool]:
    """1 December may stand for the year to that December, or start a year to November. Valuation dates show which."""
    if entries.origins.labels[0].kind not in (DATE, MONTH) or entries.ages.labels[0].kind == NUMBER:
        return _placed(entries, reader, as_starts=None)

    def first_age(ages: Ints) -> int:
        return int(ages[given & (ages > 0)].min(initial=MOST_PERIODS))

    trial = Reader(settings=reader.settings)
    periods, rows, ages, in_months = _placed(entries, trial, as_starts=False)
    if first_age(ages) > periods.months:
        from_start = first_age(_placed(entries, Reader(settings=reader.settings), as_starts=True)[2])
        if from_start in LENGTHS and from_start > 1:
            return _placed(entries, reader, as_starts=True)
    reader.take_remarks(trial)
    return periods, rows, ages, in_months


def _ages_of(axis: Axis, periods: Periods, rows: Ints, reader: Reader) -> tuple[Ints, bool]:
    """Each entry's age in months, or else its development period numbered from 1."""
    if any(label.kind != NUMBER for label in axis.labels):
        if periods.start is None:
            raise LabelError(
                "is a date, but the origins are not. Label them as 2019 or 2019Q3, or give ages."
            )
        ends = np.array(end_months(axis.labels, reader, periods.start))
        return ends[axis.codes] + 1 - periods.start - rows * periods.months, True
    values = [label.value for label in axis.labels]
    role = words.role_name(axis.header)
    if role in ("valuation", "transaction_date") and periods.start is None:  # calendar periods, numbered
        return np.array(values, np.int64)[axis.codes] - rows - periods.first_number + 1, False
    ordered = sorted(set(values))
    gaps = Counter(later - earlier for earlier, later in pairwise(ordered))
    gap = gaps.most_common(1)[0][0] if gaps else 12 if ordered[0] > 1 else 1
    units = {label.months for label in axis.labels}
    part_year = ordered[-1] > 22 and len({value % 12 for value in ordered}) <= 2
    unit = 12 if gap < 1 else 1 if (gap > 1 and ordered[0] != 1) or part_year or gap >= 3 else 0
    if len(units - {0}) == 1:
        unit = max(units)
    scaled = [label.value * (label.months or unit or 1) for label in axis.labels]
    for index, age in enumerate(scaled):
        if abs(age - round(age)) > 0.05:
            raise LabelError("is no whole number of months. Give ages as 1, 2, 3 or as 12, 24, 36.", index)
    if ordered[0] == 0:
        reader.note("Ages are counted from 0, which is the origin period itself.")
        scaled = [age + (gap * unit or 1) for age in scaled]
    return np.array([round(age) for age in scaled])[axis.codes], bool(unit or any(units))


def _scatter(
    entries: TriangleEntries,
    measure: Measure,
    periods: Periods,
    at: Ints,
    rows: Ints,
    columns: Ints,
    drafts: list[Draft],
    reader: Reader,
) -> Cube:
    shape = (len(entries.keys), int(rows.max()) + 1, int(columns.max()) + 1)
    sheet = entries.sheet
    check_size(
        max(shape[1:]),
        MOST_PERIODS,
        "origins or ages",
        sheet,
        "Correct any mistyped label, or use longer periods.",
    )
    check_size(math.prod(shape), MOST_CELLS, "cells in the triangles", sheet)
    flat = (entries.segments[at] * shape[1] + rows) * shape[2] + columns
    values, states, entry = np.full(shape, np.nan), np.zeros(shape, np.int8), np.full(shape, -1)
    for array, given in (
        (values, measure.numbers.values[at]),
        (states, measure.numbers.states[at]),
        (entry, at),
    ):
        array.ravel()[flat] = given
    repeated = (entry.ravel()[flat] != at).nonzero()[0]
    if repeated.size and reader.settings.repeated_cells == "sum":
        reader.note("Amounts given for the same origin and age were added up.")
        values.flat[flat] = np.bincount(flat, measure.numbers.values[at])[flat]
        bad = measure.numbers.states[at] > 0
        states.flat[flat[bad]], entry.flat[flat[bad]] = measure.numbers.states[at[bad]], at[bad]
    elif repeated.size:
        _refuse_repeats(entries, measure, at[repeated], entry.flat[flat[repeated]], drafts)
    return Cube(values, states, entry, measure, periods)


def _refuse_repeats(
    entries: TriangleEntries, measure: Measure, earlier: Ints, later: Ints, drafts: list[Draft]
) -> None:
    segments, firsts, counts = np.unique(entries.segments[earlier], return_index=True, return_counts=True)
    for segment, index, count in zip(segments.tolist(), firsts.tolist(), counts.tolist(), strict=True):
        one, other = int(earlier[index]), int(later[index])
        origin, age = (shown(axis.cells.value(one)) for axis in (entries.origins, entries.ages))
        differ = entries.unused(one, other)
        remedy = (
            f"The rows differ in {listed(differ)}: add that to the setting by, to value each apart"
            if differ
            else "Remove one"
        )
        message = (
            f"Origin {origin} at {age} is also given in {entries.origins.cells.problem('', one).cell}"
            f"{f', and {count - 1:,} more cells are repeated' if count > 1 else ''}. "
            f"{remedy}, or set repeated_cells to sum, to add them up."
        )
        drafts[segment].problems.append(entries.origins.cells.problem(message, other))


def _left_align(cube: Cube, reader: Reader) -> None:
    """Numbered columns are calendar periods if each row starts one column after the row above."""
    _, height, width = cube.values.shape
    if not 3 <= height <= width or cube.entry[:, -1, -1].max() < 0:
        return
    moving = (np.nan_to_num(cube.values) != 0).any(axis=0)
    if np.tril(moving, -1).any() or 2 * moving.diagonal().sum() <= height:
        return
    reader.note("Each row starts one column later, so the columns were read as calendar periods.")
    for array, blank in ((cube.values, np.nan), (cube.states, 0), (cube.entry, -1)):
        for row in range(1, height):
            array[:, row, :-row], array[:, row, -row:] = array[:, row, row:].copy(), blank


def _staircase(cube: Cube, candidates: list[int]) -> int:
    """How many columns shorter each row is than the one above; 0 if the shape does not say."""
    mask = cube.given
    if mask[-1].all():  # the corner is filled, with zeros or with each row's last value
        values = np.nan_to_num(cube.values)
        mask = anywhere(np.diff(values, prepend=0.0) != 0 if values[:, -1, -1].any() else values != 0)
    ends = [(row, last) for row, last in enumerate(last_columns(mask).tolist()) if last >= 0]
    growing = sum(last < mask.shape[1] - 1 for _, last in ends)
    best, slope = max(1.0, growing / 2 - 0.5), 0
    for candidate in candidates if ends else ():
        step, count = Counter(row * candidate + last for row, last in ends).most_common(1)[0]
        if count > best and (candidate == 1 or step >= (len(mask) - 1) * candidate):
            best, slope = count, candidate
        if best == len(ends):
            break
    return slope


def _lengths(cube: Cube, entries: TriangleEntries, step: int, reader: Reader) -> tuple[int, int]:
    """The months in an origin period and in a development period. `step` is 0 if the ages are only numbered."""
    settings, origin = reader.settings, cube.periods.months
    if origin and step:
        return origin, step
    named = MONTHS_IN.get(settings.development_period, 0) or words.months_in(entries.ages.header)
    stated = origin or words.months_in(entries.origins.header) or entries.origins.labels[0].months
    stated = stated or (MONTHS_IN[settings.period] if settings.period != "year" else 0)
    if step:
        slope = _staircase(cube, [length // step for length in LENGTHS[::-1] if length % step == 0])
        origin = step * slope or (
            stated if stated and stated % step == 0 else step if step in LENGTHS else 12
        )
    else:
        slope = _staircase(
            cube, [(stated or 12) // length for length in LENGTHS if (stated or 12) % length == 0]
        )
        origin = stated or (named * (slope or 1) if named * (slope or 1) in LENGTHS else 12)
        step = origin // slope if slope else named if named and origin % named == 0 else origin
        _, height, width = cube.values.shape
        if step != origin or not slope:
            (reader.warn if not slope and not named and width >= 3 * height else reader.note)(
                f"The numbered ages were read as {PERIOD_NAMES[step]}s"
                + (
                    ", as the triangle's shape shows."
                    if slope
                    else ". If they are not, set development_period."
                )
            )
    if not cube.periods.months:
        reader.note(
            f"The origins are not dates. Each was taken to be a {PERIOD_NAMES[origin]}; "
            "the setting period changes that."
        )
    return origin, step
