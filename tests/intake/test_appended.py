"""Results typed after each row's last amount are never taken in silence for another diagonal."""

import numpy as np
import pytest

from tests.intake import exhibits as x
from tests.intake.conftest import Door
from tests.intake.exhibits import mack, message, remedy, reserve

PAID = x.triangle(4, 7)
LATEST, ULTIMATE = x.latest(PAID), x.completed(PAID)[:, -1]


def followed_by(values, *results):
    """Each row's amounts, and then its results."""
    longer = np.pad(values, [(0, 0), (0, len(results))], constant_values=np.nan)
    for row, count in enumerate((~np.isnan(values)).sum(axis=1)):
        longer[row, count : count + len(results)] = [each[row] for each in results]
    return longer


@pytest.mark.parametrize(
    ("amounts", "results", "name"),
    [
        ("cumulative", [ULTIMATE.round()], "ultimate"),
        ("cumulative", [ULTIMATE - LATEST], "reserve"),
        ("cumulative", [ULTIMATE / LATEST, ULTIMATE, ULTIMATE - LATEST], "factor to ultimate"),
        ("cumulative", [np.nansum(PAID, axis=1)], "total"),
        ("cumulative", [LATEST * np.nan, ULTIMATE], "ultimate"),
        ("incremental", [LATEST], "total"),
        ("incremental", [ULTIMATE], "ultimate"),
        ("incremental", [ULTIMATE - LATEST], "reserve"),
    ],
)
def test_results_of_a_chain_ladder_are_left_out(amounts, results, name):
    values = followed_by(PAID if amounts == "cumulative" else x.increments(PAID), *results)
    for rows in (x.table(values), x.listed(("origin", "age", "paid"), values)):
        result = mack(Door("range", None), rows, amounts=amounts)
        assert result.total_reserve == reserve(PAID)
        assert any(f"each origin's {name}" in text for text in result.warnings)


def test_the_warning_names_the_cells_and_can_be_overruled(door):
    values = followed_by(PAID, ULTIMATE)
    warning = " ".join(door(x.table(values)).warnings)
    assert "I2, H3, G4, F5, E6, D7 and C8" in warning
    assert mack(door, x.table(values), **remedy(warning, "triangle_shape")).total_reserve == reserve(values)


def test_ultimates_from_another_method_bring_a_question(door):
    rows = x.table(followed_by(PAID, LATEST + (ULTIMATE - LATEST) * [1, 0.9, 1.1, 0.9, 1.1, 0.9, 1.1]))
    asked = message(door, rows)
    assert "I2: " in asked
    assert mack(door, rows, **remedy(asked, "triangle_shape")).total_reserve == reserve(PAID)


def test_figures_that_could_be_either_bring_a_warning(door):
    rows = x.table(followed_by(PAID, LATEST))
    warning = " ".join(door(rows).warnings)
    assert "D7 and C8 were read as a diagonal" in warning
    assert mack(door, rows, **remedy(warning, "triangle_shape")).total_reserve == reserve(PAID)
    assert not door(rows, triangle_shape="ragged").warnings


def test_ultimates_after_a_book_in_run_off_or_an_unfinished_year(door):
    quarterly = x.triangle(5, 14)[::4]
    for values, step in ((PAID[:5], 12), (quarterly, 3)):
        longer = followed_by(values, x.completed(values)[:, -1])
        rows = x.table(longer, ages=step * np.arange(1.0, longer.shape[1] + 1))
        assert mack(door, rows).total_reserve == reserve(values)


@pytest.mark.parametrize("seed", range(20))
def test_a_true_run_off_keeps_its_diagonals(seed):
    values = x.triangle(seed, 6 + seed % 4)[: -1 - seed % 3]
    source = Door("range", None)(x.table(values))
    np.testing.assert_array_equal(source.triangles["paid"].cumulative, values)


LONG = ("origin", "age", "paid")
OTHER_METHOD = x.completed(PAID * np.linspace(1, 1.3, 7))


@pytest.mark.parametrize(
    ("header", "observed", "projected"),
    [
        ("Type", "Actual", "Projected"),
        ("Source", "Actual", "BF"),
        ("Forecast", 0, 1),
        ("Is observed", "Y", "N"),
    ],
)
def test_rows_marked_as_results_are_left_out_of_a_long_table(header, observed, projected):
    future = np.where(np.isnan(PAID), OTHER_METHOD, np.nan)
    rows = [[*LONG, header]]
    for values, mark in ((PAID, observed), (future, projected)):
        rows += [[*row, mark] for row in x.listed(LONG, values)[1:]]
    result = mack(Door("range", None), rows)
    assert result.total_reserve == reserve(PAID)
    assert any("marks 21 rows as results" in text and "D30" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("header", "mark"),
    [
        ("Comment", lambda origin, age: "Higher than expected" if (origin, age) == (2020, 2) else None),
        ("Comment", lambda origin, age: "Future recovery likely" if (origin, age) == (2019, 3) else None),
        ("Comment", lambda origin, age: "Above expected" if origin + age == 2022 else None),
        ("Source", lambda origin, age: "CL system" if origin + age == 2022 else "Actual"),
        ("Historic", lambda origin, age: "N" if origin + age == 2022 else "Y"),
        ("Use in projection", lambda origin, age: "N" if (origin, age) == (2017, 2) else "Y"),
        ("At ultimate", lambda origin, age: "Y" if age > 2 else "N"),
    ],
)
def test_remarks_on_observed_rows_leave_them_in(header, mark):
    rows = [[*LONG, header], *([*row, mark(*row[:2])] for row in x.listed(LONG, PAID)[1:])]
    assert mack(Door("range", None), rows).total_reserve == reserve(PAID)


def test_a_head_of_damage_is_no_projection():
    rows = [
        [*LONG, "Head"],
        *([*row, head] for head in ("Past loss", "Future care") for row in x.listed(LONG, PAID)[1:]),
    ]
    np.testing.assert_array_equal(Door("range", None).paid(rows, repeated_cells="sum").cumulative, 2 * PAID)


@pytest.mark.parametrize(
    ("results", "reason"),
    [
        ([(LATEST + 0.75 * (ULTIMATE - LATEST)).round()], "no origin begins"),
        ([LATEST * 1.01234567, LATEST * 1.02345678], "fractions of a cent"),
    ],
)
def test_unmarked_results_in_a_long_table_bring_a_warning(results, reason):
    door, rows = Door("range", None), x.listed(LONG, followed_by(PAID, *results))
    (warning,) = door(rows).warnings
    assert reason in warning
    assert mack(door, rows, **remedy(warning, "triangle_shape")).total_reserve == reserve(PAID)


def test_another_methods_ultimates_within_an_unfinished_year_bring_a_warning():
    values = x.triangle(5, 14)[::4]
    latest, ultimate = x.latest(values), x.completed(values)[:, -1]
    longer = followed_by(values, (latest + 2.5 * (ultimate - latest)).round())
    rows = x.listed(LONG, longer, age=lambda row, column: 3 * (column + 1))
    assert "times as far as" in " ".join(Door("range", None)(rows).warnings)
