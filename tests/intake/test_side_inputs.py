"""Premium, second triangles, curves and indices as people keep them."""

import numpy as np
import pytest

from tests.intake.forms import CUMULATIVE, INCREMENTAL, YEARS, N, long, said, same, warned, wide

PAID = [["Cumulative paid"], *wide()]
EARNED = [2400, 2600, 2800, 3000]
WRITTEN = [2700, 2900, 3100, 3300]
PREMIUM = dict(zip(map(str, YEARS), EARNED, strict=True))


def by_year(headers, *columns):
    return [["Year", *headers], *map(list, zip(YEARS, *columns, strict=True))]


def with_columns(rows, headers, *columns):
    return [[*row, *more[1:]] for row, more in zip(rows, by_year(headers, *columns), strict=True)]


def turned(rows):
    return [list(cells) for cells in zip(*rows, strict=True)]


def scaled(factor):
    return [[value and value * factor for value in row] for row in CUMULATIVE]


def figures(points):
    return [value for _, value in points]


@pytest.mark.parametrize(
    "rows",
    [
        [*PAID, [], *by_year(["Premium"], EARNED)],
        [*PAID, [], ["AY", "Primes"], *by_year(["Primes"], EARNED)[:0:-1], ["Total", sum(EARNED)]],
        [*PAID, [], *turned(by_year(["Premium"], EARNED))],
        [*PAID, [], *by_year(["Gebuchte Prämie", "Verdiente Prämie"], WRITTEN, EARNED)],
        {"Claims paid": PAID, "Volumes": by_year(["Unearned premium", "Premium"], WRITTEN, EARNED)},
        with_columns(wide(), ["Written premium", "Earned premium"], WRITTEN, EARNED),
        with_columns(wide(), ["Ceded premium", "Premium net of reinsurance"], WRITTEN, EARNED),
        turned(with_columns(wide(), ["Premium"], EARNED)),
        turned(
            [
                [row[0], more[1], *row[1:]]
                for row, more in zip(wide(), by_year(["Premium"], EARNED), strict=True)
            ]
        ),
        [
            ["origin", "age", "paid", "Written premium", "Earned premium"],
            *([*row, 1, PREMIUM[str(row[0])]] for row in long()[1:]),
        ],
    ],
)
def test_premium_is_found_wherever_it_is_kept(door, rows):
    source = door(rows, amounts="cumulative")
    same(source.triangles["paid"])
    assert source.premium == PREMIUM and not source.warnings


@pytest.mark.parametrize(
    "more",
    [
        [*by_year(["Gross premium"], WRITTEN), [], *by_year(["Net premium"], EARNED)],
        by_year(["Gross premium", "Net premium"], WRITTEN, EARNED),
        by_year(["Premium"], [value / 1000 for value in EARNED]),
        by_year(["Ceded premium"], EARNED),
        by_year(["Premium", "Ultimate"], EARNED, WRITTEN),
        by_year(["Premium", "Loss ratio"], EARNED, [0.7, 0.75, 0.7, 0.6]),
    ],
)
def test_a_doubtful_table_of_premium_is_not_used_unasked(door, more):
    source = door([*PAID, [], *more])
    assert not source.premium and not source.prior_loss_ratio and said(source, "not used")


def test_each_sheet_keeps_its_own_premium(door):
    sheets = {"Motor": [*PAID, [], *by_year(["Premium"], EARNED)], "Home": PAID}
    segments = door.segments(sheets, by="sheet")
    assert segments["Motor"].premium == PREMIUM and not segments["Home"].premium
    assert not door(sheets, tables="paid=Home").premium


@pytest.mark.parametrize(
    ("corner", "headers"),
    [("AY", ["Gross premium", "Net premium"]), ("UWY", ["Earned premium", "Written premium"])],
)
def test_rival_columns_of_premium_are_named_with_the_words_that_choose(door, corner, headers):
    rows = with_columns(wide(corner=corner), headers, WRITTEN, EARNED)
    assert warned(door(rows, amounts="cumulative"), f"set columns to premium={headers[1]}")
    source = door(rows, amounts="cumulative", columns=f"premium={headers[1]}")
    assert source.premium == PREMIUM and not source.warnings


def test_loss_ratios_with_origins_across_are_multiplied_by_their_row_of_premium(door):
    shares = [
        [value and value / premium for value in row] for row, premium in zip(CUMULATIVE, EARNED, strict=True)
    ]
    header, *ages, premium = turned(with_columns(wide(shares), ["Premium"], EARNED))
    for rows in ([header, *ages, premium], [header, premium, *ages]):
        same(door.paid(rows, amounts="cumulative"))


def test_loss_ratios_to_date_are_no_priors(door):
    to_date, plan = [0.71, 0.73, 0.63, 0.3], [0.7, 0.72, 0.74, 0.76]
    exposure = by_year(["Premium", "Loss ratio"], EARNED, to_date)
    assert not door(PAID, {"exposure": exposure}).prior_loss_ratio
    exposure = by_year(["Premium", "Paid loss ratio", "Plan loss ratio"], EARNED, to_date, plan)
    assert list(door(PAID, {"exposure": exposure}).prior_loss_ratio.values()) == plan


@pytest.mark.parametrize(
    ("title", "factor", "warning"),
    [
        ("Incurred", 1.3 / 1000, "different units"),
        ("Incurred", 1300, "different units"),
        ("Case reserves", 0.4 / 1000, "different units"),
        ("Incurred", 0.7, "not swapped"),
        ("Incurred", 1.3, ""),
        ("Case reserves", 0.05, ""),
    ],
)
def test_a_second_triangle_must_fit_the_paid_one(door, title, factor, warning):
    source = door([*PAID, [], [title], *wide(scaled(factor))], amounts="cumulative")
    assert warned(source, warning) if warning else not source.warnings


def test_a_companion_whose_numbers_leave_no_doubt_need_not_be_like_the_input(door):
    source = door([["Incremental paid"], *wide(INCREMENTAL)], {"incurred": wide(scaled(2))})
    same(source.triangles["incurred"], scaled(2))
    assert warned(source, "as the numbers show")


def test_numbered_origins_that_seem_to_run_across_get_a_warning(door):
    rows = turned(wide(origins=(1, 2, 3, 4), ages=(1, 2, 3, 4), corner="No"))
    assert warned(door(rows, amounts="cumulative"), "head the first column Development")
    rows[0][0] = "Development"
    same(door.paid(rows, amounts="cumulative"))


SPOT = [0.02, 0.03, 0.035]
FORWARD = [0.02, 1.03**2 / 1.02 - 1, 1.035**3 / 1.03**2 - 1]


def curve(headers, *columns, terms=(1, 2, 3)):
    return [headers, *map(list, zip(terms, *columns, strict=True))]


@pytest.mark.parametrize(
    "rows",
    [
        curve(["Term", "Forward rate", "Spot rate"], FORWARD, SPOT),
        curve(["Term", "Forward rate"], FORWARD[::-1], terms=(3, 2, 1)),
        curve(["Term", "Discount factor"], [1, 1.02**-1, 1.03**-2, 1.035**-3], terms=range(4)),
        curve(["Term (months)", "Yield", "Source"], SPOT, ["Bank"] * 3, terms=(12, 24, 36)),
    ],
)
def test_curves_become_spot_rates(door, rows):
    for source in (door(PAID, {"discount_curve": rows}), door({"Paid": PAID, "Zinskurve": rows})):
        np.testing.assert_allclose(source.discount_curve, list(zip((1, 2, 3), SPOT, strict=True)))


def test_a_curve_under_another_name_yields_to_the_setting(door):
    sheets = {"Paid": PAID, "Yield curve": curve(["Term", "Rate"], SPOT)}
    assert not door(sheets, discount_rate=0.04).discount_curve


def test_an_ambiguous_curve_brings_a_question(door):
    two = {"discount_curve": curve(["Term", "USD", "EUR"], FORWARD, SPOT)}
    assert "Set columns to rate=USD" in door.refusal(PAID, two)["C1"]
    source = door(PAID, two, columns="rate=EUR")
    assert figures(source.discount_curve) == SPOT and not source.warnings
    months = {"discount_curve": curve(["Term", "Rate"], SPOT, terms=(12, 24, 36))}
    assert "Term (months)" in door.refusal(PAID, months)["A1"]


LEVELS = [100, 104, 102.96, 113.256]


@pytest.mark.parametrize(
    "rows",
    [
        by_year(["Inflation"], [0.03, 0.04, -0.01, 0.1]),
        by_year(["Inflation %"], [3, 4, -1, 10]),
        by_year(["Taux d'inflation"], ["3%", "4%", "-1%", "10%"]),
        by_year(["% change", "CPI"], [N, 4, -1, 10], LEVELS),
        by_year(["Inflation"], [level / 100 for level in LEVELS]),
    ],
)
def test_rates_of_inflation_become_an_index(door, rows):
    source = door(PAID, {"price_index": rows})
    levels = np.array(figures(source.price_index))
    np.testing.assert_allclose(100 * levels / levels[0], LEVELS)
    assert not source.warnings


def test_an_ambiguous_index_is_doubted(door):
    factors = by_year(["Factor"], [LEVELS[-1] / level for level in LEVELS])
    assert warned(door(PAID, {"price_index": factors}), "factors to today's prices")
    two = {"price_index": by_year(["Wages", "Prices"], EARNED, LEVELS)}
    assert "Set columns to index=Wages" in door.refusal(PAID, two)["C1"]
    assert figures(door(PAID, two, columns="index=Prices").price_index) == LEVELS


def test_premium_to_the_left_keeps_its_own_origins(door):
    header, *rows = by_year(["Premium"], EARNED)
    sheet = [[*own, N, *row] for own, row in zip([header, *rows[::-1]], wide(), strict=True)]
    assert door(sheet, amounts="cumulative").premium == PREMIUM


def test_premium_without_origins_follows_the_triangles_order(door):
    source = door([*PAID[:2], *PAID[:1:-1]], {"premium": [[value] for value in EARNED[::-1]]})
    assert source.premium == PREMIUM and warned(source, "start with the newest")


@pytest.mark.parametrize("headers", [["Ultimate", "Loss ratio"], ["Premium", "Ultimate loss ratio"]])
def test_ultimate_loss_ratios_are_priors_only_on_request(door, headers):
    ratios = [0.7, 0.72, 0.74, 0.76]
    rows = with_columns(wide(), headers, EARNED, ratios)
    source = door(rows, amounts="cumulative")
    assert not source.prior_loss_ratio and said(source, f"set columns to loss_ratio={headers[1]}")
    source = door(rows, amounts="cumulative", columns=f"loss_ratio={headers[1]}")
    assert list(source.prior_loss_ratio.values()) == ratios


def test_what_only_mentions_a_volume_is_doubted(door):
    assert warned(
        door(with_columns(wide(), ["Unearned premium"], EARNED), amounts="cumulative"), "If it is not"
    )
    rows = [*turned(wide()), ["Volume weighted", 1.5, 1.1, 1.03]]
    assert not door(rows, amounts="cumulative").exposure


def test_a_percentage_has_no_thousands(door):
    rows = curve(["Term", "Rate"], ["2,125 %", "3,125 %", "3,375 %"])
    assert figures(door(PAID, {"discount_curve": rows}).discount_curve) == [0.02125, 0.03125, 0.03375]
