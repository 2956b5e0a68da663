"""From entries to each segment's cumulative triangle."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Bools, last_columns
from xl_reserve.data.source import TRIANGLE_TITLES
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import InputError
from xl_reserve.intake.cells import complaint
from xl_reserve.intake.draft import RATIOS_BY_ORIGIN, VOLUMES, Draft
from xl_reserve.intake.grid import UNCALCULATED
from xl_reserve.intake.limits import MOST_PROBLEMS
from xl_reserve.intake.numbers import UNREADABLE
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.triangles import basis, diagonal, part_year
from xl_reserve.intake.triangles.appended import cut_results
from xl_reserve.intake.triangles.cube import Cube, anywhere, cube_of
from xl_reserve.intake.triangles.entries import Measure, TriangleEntries
from xl_reserve.intake.triangles.related import BOOKED, RELATED
from xl_reserve.intake.triangles.squares import cut_square
from xl_reserve.intake.volumes import as_ratios
from xl_reserve.intake.words import CUMULATIVE

_NAMES = (
    {
        "paid": "the paid amounts",
        "incurred": "the incurred amounts",
        "case_reserve": "the case reserves",
        "payment_counts": "the payment counts",
    }
    | {
        name: f"the {TRIANGLE_TITLES[name].lower()}"
        for name in ("reported_counts", "closed_counts", "open_counts", "new_claims", "decreases")
    }
    | {name: f"the {TRIANGLE_TITLES[name].lower().removesuffix('s')} amounts" for name in RELATED}
)


def add_triangles(
    entries: TriangleEntries, drafts: list[Draft], reader: Reader, inherited: str = "", own_file: bool = False
) -> str:
    """Add each measure to the drafts, which follow `entries.keys`. Returns the basis of the first, if any."""
    groups, bases = entries.alike_segments(), []
    for segments, part in groups:
        own = [drafts[segment] for segment in segments]
        log = reader if len(groups) == 1 else Reader(settings=reader.settings)
        try:
            bases.append(_add_alike(part, own, log, inherited, own_file))
        except InputError as error:
            if log is reader:
                raise
            for draft in own:
                draft.problems += error.problems
        for draft in own if log is not reader else ():
            draft.absorb(Draft(notes=log.notes, warnings=log.warnings))
    return next(filter(None, bases), "")


def _add_alike(
    entries: TriangleEntries, drafts: list[Draft], reader: Reader, inherited: str, own_file: bool
) -> str:
    first = ""
    for measure in entries.measures:
        if measure.name in VOLUMES:
            _add_volumes(entries, measure, drafts, reader)
            continue
        own = [Draft(shares={measure.name} if measure.shares else set()) for _ in drafts]
        try:
            cube = cube_of(entries, measure, own, reader)
            if cube and not all(draft.problems for draft in own):
                found = _add_measure(cube, entries.wide, own, reader, inherited or first, own_file)
                first = first or found
        finally:
            for draft, part in zip(drafts, own, strict=True):
                draft.absorb(part)
    return first


def _add_measure(
    cube: Cube, wide: bool, drafts: list[Draft], reader: Reader, inherited: str, own_file: bool
) -> str:
    """Returns whether the amounts were cumulative or incremental."""
    steps, what = cube.steps, _NAMES.get(cube.measure.name, "the amounts")
    given, moving = cube.given, anywhere(np.abs(cube.values) > 0)
    # Most triangles have a cell for every age up to one diagonal, and so need none of the checks of shape.
    regular = (given == (steps <= steps[given].max())).all()
    stride = 1 if regular else part_year.diagonal_stride(cube, given)
    try:
        kind = _basis(cube, moving, stride, what, reader, inherited, own_file)
    except InputError:
        _report_bad_cells(cube, steps <= max(steps[-1, 0], steps[moving].max(initial=0)), drafts)
        if all(draft.problems for draft in drafts):
            return CUMULATIVE
        raise
    step = diagonal.latest_step(cube, given, moving, kind == CUMULATIVE, reader)
    past = steps <= step
    _report_bad_cells(cube, past, drafts)
    if all(draft.problems for draft in drafts):
        return kind
    observed = given & past
    cube.values = np.where(past, cube.values, np.nan)
    # Balances may have any shape: `combine` fits case reserves to the paid amounts, and ultimates are only shown.
    balance = cube.measure.name in ("case_reserve", BOOKED)
    if not regular and not balance:
        if reader.settings.triangle_shape == "ragged":
            past = np.arange(steps.shape[1]) <= last_columns(observed)[:, None]
        else:
            diagonal.check_shape(cube, observed, step, wide, kind == CUMULATIVE)
        if stride == 1:
            _check_ages(cube, observed, sparse=kind != CUMULATIVE)
    if kind != CUMULATIVE:
        _accumulate(
            cube, observed, past if stride == 1 else np.isin(steps, steps[observed]), wide, what, reader
        )
    if not balance:
        if len(steps) > 2 and moving.any() and not moving[steps == step].any():
            reader.warn(
                f"The whole latest diagonal of {what} is zero. If that period has not been observed, clear it."
            )
        if stride == 1:
            step = cut_results(cube, step, kind == CUMULATIVE, what, reader)
            step = cut_square(cube, step, what, reader)
        if stride == 1 and cube.measure.name in ("paid", "incurred"):
            diagonal.question_latest(cube, step, what, reader)
    part_year.restate(cube, step, stride, reader)
    _split(cube, what, drafts, quietly=balance)
    return kind


def _basis(
    cube: Cube, moving: Bools, stride: int, what: str, reader: Reader, inherited: str, own_file: bool
) -> str:
    measure, steps = cube.measure, cube.steps
    if measure.basis:
        return measure.basis
    if measure.name in ("open_counts", BOOKED):
        return CUMULATIVE
    if measure.name == "case_reserve":
        return basis.of_case_reserves(cube.values, measure.titles, inherited, reader)
    shown = np.where(steps <= steps[moving].max(initial=0), cube.values, np.nan).reshape(-1, steps.shape[1])
    if stride > 1:
        shown = np.take_along_axis(shown, np.argsort(np.isnan(shown), kind="stable"), 1)
    return basis.decide(
        shown, measure.titles, reader, what, lambda text: measure.cells.problem(text, 0), inherited, own_file
    )


def _report_bad_cells(cube: Cube, past: Bools, drafts: list[Draft]) -> None:
    if not cube.states.any():
        return
    cells = cube.measure.cells
    for segment, row, column in np.argwhere(
        (cube.states == UNREADABLE) | ((cube.states > 0) & past)
    ).tolist():
        entry, problems = int(cube.entry[segment, row, column]), drafts[segment].problems
        if len(problems) < MOST_PROBLEMS and (past[row, column] or cells.value(entry) == UNCALCULATED):
            problems.append(cells.problem(complaint(cells.value(entry), "a number"), entry))


def _check_ages(cube: Cube, observed: Bools, sparse: bool) -> None:
    """An age that no origin has would break the chain of ratios, unless it only had no movement."""
    columns = np.flatnonzero(observed.any(axis=0))
    gaps = np.diff(columns)
    if (gaps <= 1).all() or (sparse and not ((gaps[1:] == gaps[:-1]) & (gaps[1:] > 2)).any()):
        return
    index = int(np.argmax(gaps > 1))
    age, after = cube.first_age + (columns[index] + 1) * cube.step_months, int(columns[index + 1])
    message = (
        f"No origin has an amount at age {age} months, before this one. Ages must be evenly spaced: "
        "add it, or remove those in between."
    )
    raise InputError(cube.problem(message, int(np.argmax(observed[:, after])), after))


def _accumulate(cube: Cube, observed: Bools, past: Bools, wide: bool, what: str, reader: Reader) -> None:
    steps = cube.steps
    first = int(steps[observed].min())
    if (
        first >= 2 * (cube.origin_months // cube.step_months)
        and observed[steps == first].all()
        and observed[0].any()
    ):
        unknown = steps[:, 0] < first
        cube.values[:, unknown] = np.nan
        reader.warn(
            "The first increments of origins "
            f"{listed(map(cube.periods.name, np.flatnonzero(unknown).tolist()))} are missing, so "
            "their totals are unknown. They were left out, and have no reserve. "
            "Give cumulative amounts to include them."
        )
    blank = np.isnan(cube.values)
    inside = past & ~blank.all(axis=2, keepdims=True)
    if count := int((blank & inside).sum()):
        (reader.warn if wide else reader.note)(
            f"Among {what}, {counted(count, 'missing increment')} counted as zero."
        )
    cube.values = np.where(inside, np.where(blank, 0.0, cube.values).cumsum(axis=2), np.nan)


def _split(cube: Cube, what: str, drafts: list[Draft], quietly: bool) -> None:
    """Give each segment its own origins and ages."""
    known, periods = ~np.isnan(cube.values), cube.periods
    names = tuple(map(periods.name, range(known.shape[1])))
    stride = cube.origin_months // cube.step_months
    ends, counts = last_columns(known).tolist(), known.sum(axis=(1, 2)).tolist()
    latest = max(
        (row * stride + last for lasts in ends for row, last in enumerate(lasts) if last >= 0), default=0
    )
    for values, lasts, count, draft in zip(cube.values, ends, counts, drafts, strict=True):
        rows = [row for row, last in enumerate(lasts) if last >= 0]
        if draft.problems or not rows:
            continue
        top, bottom, width = rows[0], rows[-1] + 1, max(lasts) + 1
        start = None if periods.start is None else periods.start + top * cube.origin_months
        draft.triangles[cube.measure.name] = Triangle(
            values[top:bottom, :width],
            names[top:bottom],
            cube.origin_months,
            cube.step_months,
            cube.first_age,
            start,
        )
        if quietly:
            continue
        if absent := [names[row] for row in range(top, bottom) if lasts[row] < 0]:
            draft.warn(f"Origin {listed(absent)} is absent from {what}, so it has no reserve.")
        if short := [
            names[row] for row in rows if lasts[row] < width - 1 and row * stride + lasts[row] < latest
        ]:
            draft.warn(
                f"Origin {listed(short)} stops short of the latest diagonal of {what}, and is projected "
                "from its last amount."
            )
        if holes := sum(lasts) + len(lasts) - count:
            draft.note(
                f"Among {what}, {counted(holes, 'cell')} had no value. Ratios use the pairs that exist."
            )


def _add_volumes(entries: TriangleEntries, measure: Measure, drafts: list[Draft], reader: Reader) -> None:
    """Premium or exposure given beside the amounts, and so repeated for each age."""
    scratch = [Draft() for _ in drafts]
    cube = cube_of(entries, measure, scratch, Reader(settings=reader.settings))
    if cube is None:
        return
    if measure.name in RATIOS_BY_ORIGIN and reader.settings.repeated_cells == "sum":
        return  # ratios do not add up
    for segment, row, column in np.argwhere(cube.states > 0).tolist():
        entry, problems = int(cube.entry[segment, row, column]), drafts[segment].problems
        problem = measure.cells.problem(complaint(measure.cells.value(entry), "a number"), entry)
        if len(problems) < MOST_PROBLEMS and problem not in problems:
            problems.append(problem)
    stated = np.abs(cube.values) > 0
    newest = np.where(stated.any(axis=2), last_columns(stated), last_columns(~np.isnan(cube.values)))
    latest = np.take_along_axis(cube.values, newest[..., None], axis=2)
    varies = (stated & (cube.values != latest)).any(axis=(1, 2))
    values = as_ratios(latest[..., 0], reader) if measure.name == "loss_ratio" else latest[..., 0]
    names = list(map(cube.periods.name, range(values.shape[1])))
    reader.note(f"The column {measure.titles[0]!r} gives each origin's {measure.name.replace('_', ' ')}.")
    for draft, row, differs in zip(drafts, values.tolist(), varies.tolist(), strict=True):
        draft.volumes[measure.name] = {
            name: value for name, value in zip(names, row, strict=True) if value == value
        }
        if differs:
            draft.warn(
                f"{measure.titles[0]!r} changes with age within an origin. The latest figure was used."
            )
