"""What the cells of a triangle mean: zeros, gaps, shapes, and cumulative against incremental."""

import datetime as dt

import numpy as np
import pytest

from tests.intake.forms import CUMULATIVE, INCREMENTAL, N, changed, long, said, same, warned, wide
from xl_reserve.context import SERIAL
from xl_reserve.data.cutoff import cut
from xl_reserve.intake.grid import CellError
from xl_reserve.methods.registry import METHODS
from xl_reserve.settings import Settings


def fit(source, method="mack", **settings):
    chosen = Settings().updated({"simulations": 0, **settings})
    return METHODS[method].fit(cut(source, chosen).portfolio, chosen, SERIAL)


def filled(values, filler):
    return [[filler if value is None else value for value in row] for row in values]


def test_a_zero_is_a_value(read):
    values = [[100, 150, 165, 170], [0, 120, 130, N], [110, 170, N, N], [90, N, N, N]]
    source = read(wide(values))
    same(source.triangles["paid"], values)
    result = fit(source)
    assert result.reserve.sum() == pytest.approx(147.58, abs=0.005)
    assert any("zero" in note for note in (*result.notes, *result.warnings))


@pytest.mark.parametrize("filler", [N, 0])
@pytest.mark.parametrize("row", [2, 3])
def test_a_loss_free_origin_keeps_the_shape_and_the_date(read, row, filler):
    values = [
        [None if v is None else 0 for v in cells] if i == row else cells for i, cells in enumerate(CUMULATIVE)
    ]
    source = read(wide(filled(values, filler)), {"exposure": [["Premium"], [2000], [2000], [2000], [2000]]})
    same(source.triangles["paid"], values)
    assert source.triangles["paid"].valuation_date == dt.date(2022, 12, 31)
    assert fit(source).reserve[row] == 0
    assert fit(source, "cape-cod").reserve[row] > 0


def test_a_latest_diagonal_of_zero_increments_is_observed(read):
    source = read(wide([[10, 5, 2, 0], [12, 6, 0, N], [11, 0, N, N], [0, N, N, N]]), amounts="incremental")
    same(source.triangles["paid"], [[10, 15, 17, 17], [12, 18, 18, N], [11, 11, N, N], [0, N, N, N]])
    assert warned(source, "whole latest diagonal")


@pytest.mark.parametrize("values", [CUMULATIVE, INCREMENTAL])
@pytest.mark.parametrize("filler", [0, "", " ", "#N/A", CellError("#N/A"), CellError("#DIV/0!"), "NA", "-"])
def test_a_filled_corner_is_unobserved(read, values, filler):
    source = read(wide(filled(values, filler)))
    same(source.triangles["paid"])
    assert said(source, "unobserved") or str(filler).strip() in ("", "NA")


def test_a_corner_that_repeats_the_latest_values_is_unobserved(read):
    source = read(
        wide([[1000, 1500, 1650, 1700], [1200, 1700, 1900, 1900], [1100, 1750, 1750, 1750], [900] * 4])
    )
    same(source.triangles["paid"])
    assert said(source, "repeats")


@pytest.mark.parametrize("filler", [N, 0])
def test_origins_and_ages_prepared_for_later_years_are_dropped(read, filler):
    values = filled([[*row, N] for row in CUMULATIVE] + [[N] * 5], filler)
    same(read.paid(wide(values, range(2019, 2024), range(1, 6))))


def test_every_bad_cell_in_the_observed_part_is_named(read):
    rows = changed(changed(wide(), 2, 2, CellError("#DIV/0!")), 4, 1, "9OO")
    problems = read.refusal(rows)
    assert problems.keys() == {"C3", "B5"}
    assert "#DIV/0!" in problems["C3"]
    assert "'9OO'" in problems["B5"]


def test_an_error_on_the_latest_diagonal_is_not_taken_for_the_corner(read):
    rows = changed(wide(filled(CUMULATIVE, "#N/A")), 3, 2, "#N/A")
    assert read.refusal(rows).keys() == {"C4"}


def test_old_calendar_periods_may_be_missing(read):
    values = [[N, N, 1650, 1700], [N, 1700, 1900, N], [1100, 1750, N, N], [900, N, N, N]]
    source = read(wide(values), amounts="cumulative")
    same(source.triangles["paid"], values)
    assert np.isnan(source.triangles["paid"].incremental[0, 2])
    assert fit(source).ultimate[3] == pytest.approx(900 * 1750 / 1100 * 1900 / 1700 * 1700 / 1650)


def test_increments_without_their_early_periods_are_not_summed(read):
    source = read(
        wide([[N, N, 150, 50], [N, 500, 200, N], [1100, 650, N, N], [900, N, N, N]]), amounts="incremental"
    )
    assert source.triangles["paid"].origins == ("2021", "2022")
    assert warned(source, "2019 and 2020")


def test_a_hole_stays_a_hole(read):
    source = read(changed(wide(), 1, 2, N), amounts="cumulative")
    same(source.triangles["paid"], changed(CUMULATIVE, 0, 1, N))
    assert said(source, "1 cell had no value")


def test_a_missing_increment_counts_as_zero(read):
    values = changed(INCREMENTAL, 0, 2, N)
    expected = [[1000, 1500, 1500, 1550], *CUMULATIVE[1:]]
    same(read.paid(long(values), amounts="incremental"), expected)
    source = read(wide(values), amounts="incremental")
    same(source.triangles["paid"], expected)
    assert warned(source, "counted as zero")


def test_an_absent_origin_keeps_its_place(read):
    source = read([row for row in wide() if row[0] != 2020])
    same(source.triangles["paid"], [CUMULATIVE[0], [N] * 4, *CUMULATIVE[2:]])
    assert warned(source, "2020")


@pytest.mark.parametrize("filler", [N, 0, "#N/A"])
@pytest.mark.parametrize(
    ("values", "year"),
    [
        ([[10, 20, 25], [11, 21, 27], [12, 22, 26], [13, 25, N], [14, N, N]], 2023),
        ([[10, 20, 25, 27, 28], [11, 21, 27, 28, N], [12, 22, 26, N, N]], 2023),
        ([[10, 20, 25, 27], [11, 21, 27, 29], [12, 22, 26, N]], 2023),
    ],
    ids=["more origins", "fewer origins", "run-off"],
)
def test_any_shape(read, values, year, filler):
    triangle = read.paid(
        wide(filled(values, filler), range(2019, 2019 + len(values)), range(1, len(values[0]) + 1))
    )
    same(triangle, values)
    assert triangle.valuation_date == dt.date(year, 12, 31)


def test_identical_rows_get_identical_errors(read):
    values = [[10, 20, 25, 26], [11, 21, 27, 29], [12, 25, 29, 30], [12, 22, N, N], [12, 22, N, N]]
    result = fit(read(wide(values, range(2019, 2024))))
    assert result.se[3] == pytest.approx(result.se[4]) and result.se[3] > 0


@pytest.mark.parametrize("filler", [N, 0])
@pytest.mark.parametrize("quarters", [12, 10, 9])
@pytest.mark.parametrize("unit", [1, 3])
def test_annual_origins_by_quarterly_ages_project_ones(read, quarters, unit, filler):
    ones = [[1 if age < quarters - 4 * row else filler for age in range(quarters)] for row in range(3)]
    source = read(
        wide(ones, (2020, 2021, 2022), [unit * (age + 1) for age in range(quarters)]), amounts="incremental"
    )
    triangle = source.triangles["paid"]
    assert (triangle.origin_months, triangle.step_months) == (12, 3)
    assert triangle.valuation_date.month == (quarters - 8) * 3
    assert fit(source).ultimate == pytest.approx([quarters] * 3)


DECEMBERS_THEN_JUNE = [dt.date(year, 12, 31) for year in (2019, 2020, 2021)] + [dt.date(2022, 6, 30)]
MONTHS_ELAPSED = [[12, 24, 36, 42], [N, 12, 24, 30], [N, N, 12, 18], [N, N, N, 6]]
ONE_A_MONTH = [[6, 18, 30, 42], [6, 18, 30, N], [6, 18, N, N], [6, N, N, N]]


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        (wide(MONTHS_ELAPSED, ages=DECEMBERS_THEN_JUNE), {}),
        (wide(MONTHS_ELAPSED, ages=[2019, 2020, 2021, "2022Q2"]), {}),
        (
            wide([[12, 12, 12, 6], [N, 12, 12, 6], [N, N, 12, 6], [N, N, N, 6]], ages=DECEMBERS_THEN_JUNE),
            {"amounts": "incremental"},
        ),
        (
            [["origin", "age", "paid"]]
            + [[2019 + i, v, v] for i, row in enumerate(MONTHS_ELAPSED) for v in row if v],
            {},
        ),
        (wide([[v for v in row if v] for row in MONTHS_ELAPSED]), {"last_diagonal": "2022-06-30"}),
    ],
)
def test_a_part_year_last_diagonal(read, rows, settings):
    source = read(rows, **settings)
    same(source.triangles["paid"], ONE_A_MONTH)
    assert source.triangles["paid"].valuation_date == dt.date(2022, 6, 30)
    assert warned(source, "interpolated")
    assert fit(source).ultimate == pytest.approx([42] * 4)


def test_a_year_end_valuation_before_a_part_year_needs_no_interpolation(read):
    source = read(wide(MONTHS_ELAPSED, ages=DECEMBERS_THEN_JUNE), valuation_date="2021-12-31")
    same(source.triangles["paid"], [[12, 24, 36], [12, 24, N], [12, N, N]])
    assert not source.warnings


def test_ages_at_a_mid_year_valuation(read):
    for ages, date in (((6, 18, 30, 42), dt.date(2022, 6, 30)), ((15, 27, 39, 51), dt.date(2023, 3, 31))):
        triangle = read.paid(wide(ages=ages))
        same(triangle)
        assert (triangle.ages, triangle.valuation_date) == (ages, date)


def test_no_movement_in_late_columns(read):
    values = [[100, 150, 150, 150], [120, 170, 170, N], [110, 175, N, N], [90, N, N, N]]
    result = fit(read(wide(values)))
    assert result.se[:3].tolist() == [0, 0, 0] and result.se[3] > 0


def test_negative_increments(read):
    source = read(
        wide([[100, 50, -10, -5], [120, 40, -20, N], [110, 65, N, N], [90, N, N, N]]), amounts="incremental"
    )
    same(
        source.triangles["paid"], [[100, 150, 140, 135], [120, 160, 140, N], [110, 175, N, N], [90, N, N, N]]
    )
    assert fit(source).reserve[1] == pytest.approx(140 * 135 / 140 - 140)


UNCLEAR = [[100, 110, 95, 105], [105, 98, 112, N], [99, 108, N, N], [101, N, N, N]]


def test_the_basis_comes_from_the_numbers_or_a_label_or_is_asked(read):
    assert said(read(wide()), "cumulative, as the numbers show")
    assert said(read(wide(INCREMENTAL)), "incremental, as the numbers show")
    assert "cumulative or incremental" in read.refusal(wide(UNCLEAR))["B2"]
    assert "cumulative or incremental" in read.refusal(wide([[1, 1, 1, 1], [1, 1, 1], [1, 1], [1]]))["B2"]
    same(read.paid([["Cumulative payments"], *wide(UNCLEAR)]), UNCLEAR)
    assert read.paid(wide(UNCLEAR, corner="Incremental")).latest.tolist() == [410, 315, 207, 101]


def test_a_basis_that_the_numbers_contradict_is_flagged(read):
    assert warned(read(wide(), amounts="incremental"), "look cumulative")
    assert warned(read([["Cumulative"], *wide(INCREMENTAL)]), "look incremental")


def test_a_stray_number_in_the_corner_is_refused(read):
    assert read.refusal(changed(wide(), 4, 4, 5250), amounts="cumulative").keys() == {"E5"}


def test_rows_that_end_on_no_diagonal_are_refused(read):
    assert "diagonal" in str(read.refusal(wide(CUMULATIVE[::-1]), amounts="cumulative"))


def test_uneven_ages_are_refused(read):
    values = [[1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5], [1, 2, 3, 4]]
    for amounts in ("cumulative", "incremental"):
        rows = wide(values, (2020, 2021, 2022), (3, 6, 9, 12, 24, 36))
        assert "evenly spaced" in str(read.refusal(rows, amounts=amounts))


def test_a_full_square_is_kept_whole(read):
    square = [[10, 20, 25], [11, 21, 27], [0, 0, 0]]
    source = read(wide(square, (2019, 2020, 2021), (1, 2, 3)))
    same(source.triangles["paid"], square)
    assert warned(source, "valuation_date")


@pytest.mark.parametrize(
    "values",
    [
        [[30, 39, 70, 110], [500, 735, 990], [600, 900], [3199]],
        [[900, 200, 200, 200], [800, 150, 150], [700, 180], [650]],
    ],
    ids=["increments that keep growing", "incurred that falls and stays"],
)
def test_a_basis_in_doubt_is_asked(read, values):
    assert "cumulative or incremental" in read.refusal(wide(values))["B2"]


def test_a_young_book_without_labels_is_not_turned_over(read):
    values = [[0, 0, 0, 0], [0, 0, 0, N], [0, 0, N, N], [5, N, N, N]]
    same(read.paid(values, amounts="cumulative"), values)


@pytest.mark.parametrize(
    ("settings", "cell", "words"),
    [
        ({"by": "origin"}, "A1", "needs this column for its origins"),
        ({"by": "development"}, "B1", "needs this column for its ages"),
        ({"value": "development"}, "B1", "not amounts"),
    ],
)
def test_no_setting_may_claim_an_axis_of_a_long_triangle(read, settings, cell, words):
    assert words in read.refusal(long(), **settings)[cell]


def test_a_long_table_without_amounts_is_told_what_was_found(read):
    rows = [["origin", "valuation"], ["2020-01-01", "2020-12-31"], ["2020-01-01", "2021-12-31"]]
    assert "under origin and valuation" in read.refusal(rows)["A1"]
