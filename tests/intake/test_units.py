"""Triangles whose units, dates or contents are not what they seem."""

import datetime as dt

import numpy as np
import pytest

import xl_reserve
from tests.intake import exhibits as x
from tests.intake.conftest import Door
from tests.intake.forms import warned
from tests.intake.test_ledgers import HEADER, PAYMENTS
from xl_reserve.intake.units import units_in

PAID, read = x.triangle(4, 7), Door("range", None)
PREMIUM = 1.5 * x.completed(PAID)[:, -1].round()


def premium(header, amounts, first=2015):
    return [["Origin", header], *([first + at, float(each)] for at, each in enumerate(amounts))]


@pytest.mark.parametrize(
    ("units", "titles"),
    [
        (
            1e3,
            [
                "Paid (£000s)",
                "$'000",
                "in thousands",
                "TEUR",
                "k€",
                "Tsd. Euro",
                "en milliers",
                "x 1.000",
                "€k",
            ],
        ),
        (1e6, ["Premium £m", "in Mio. EUR", "USD millions", "M€"]),
        (
            1,
            [
                "Capped at 100,000",
                "xs 250 000",
                "AY 2000",
                "Limit $1m",
                "excess of 1 million",
                "Paid EUR",
                "100k€",
            ],
        ),
    ],
)
def test_units_in_a_heading(units, titles):
    assert [units_in([title]) for title in titles] == [units] * len(titles)


@pytest.mark.parametrize(
    ("title", "header", "scale"),
    [("Paid (£000)", "Premium", 1e3), ("Paid", "Premium $000s", 1e-3), ("Paid, k€", "Premium M€", 1e-3)],
)
def test_premium_is_brought_to_the_units_of_the_claims(title, header, scale):
    paid, volumes = x.table(PAID, f"Cumulative {title}"), premium(header, PREMIUM * scale)
    for source in (read(paid, {"premium": volumes}), read(x.below(paid, volumes, gap=2))):
        assert list(source.premium.values()) == pytest.approx(PREMIUM)
        assert warned(source, "Premium was converted")


@pytest.mark.parametrize("amounts", [PREMIUM, 40 * PREMIUM], ids=["usual", "few claims"])
def test_a_heading_that_covers_both_converts_nothing(amounts):
    source = read(x.table(PAID, "Cumulative paid (000s)"), {"premium": premium("Premium", amounts)})
    assert list(source.premium.values()) == pytest.approx(amounts) and not source.warnings


@pytest.mark.parametrize("scale", [1, 1000])
def test_segments_are_converted_once_and_alike(scale):
    header, *cells = x.listed(("origin", "age", "Paid (000s)"), PAID)
    sizes = {"Motor": 1, "Surety": 40, "Storm": 400}
    rows = [[*header, "Premium", "Line"]]
    rows += [
        [*row, PREMIUM[row[0] - 2015] * size * scale, line] for line, size in sizes.items() for row in cells
    ]
    for line, source in read.segments(rows, by="Line").items():
        assert list(source.premium.values()) == pytest.approx(PREMIUM * sizes[line])


def test_small_case_reserves_under_the_only_heading_with_units_stay():
    source = read(x.below(x.table(PAID, "Cumulative paid"), x.table(PAID / 50, "Case reserves (000s)")))
    np.testing.assert_allclose(source.triangles["incurred"].cumulative, 1.02 * PAID)


def test_case_reserves_are_converted_before_they_are_added():
    reserves = (x.incurred(PAID) - PAID) / 1000
    source = read(x.below(x.table(PAID, "Cumulative paid"), x.table(reserves, "Case reserves in thousands")))
    np.testing.assert_allclose(source.triangles["incurred"].cumulative, x.incurred(PAID))


def test_a_listing_beside_premium_in_thousands():
    years = sorted({row[1].year for row in PAYMENTS})
    amounts = [sum(row[4] for row in PAYMENTS) / 4] * len(years)
    rows = [[*HEADER, "Sum insured (£m)"], *([*row, 2] for row in PAYMENTS)]
    stated, bare = (
        read(rows, {"premium": premium(header, np.divide(amounts, 1000), years[0])})
        for header in ("Premium (000s)", "Premium")
    )
    assert list(stated.premium.values()) == pytest.approx(amounts)
    assert warned(bare, "put both in the same units")


@pytest.mark.parametrize(
    ("month", "settings", "valued", "is_doubted"),
    [
        (12, {}, (2021, 12, 31), True),
        (12, {"year_end": 12}, (2021, 12, 31), False),
        (12, {"year_end": 11}, (2022, 11, 30), False),
        (12, {"valuation_date": "2022-11-30"}, (2022, 11, 30), False),
        (12, {"valuation_date": "2021-11-30"}, (2021, 12, 31), False),
        (12, {"valuation_date": "2022-11-30", "year_end": 12}, (2021, 12, 31), False),
        (6, {}, (2022, 5, 31), True),
        (6, {"year_end": 6}, (2021, 6, 30), False),
        (7, {}, (2022, 6, 30), False),
    ],
)
def test_years_dated_on_the_first_of_a_quarters_last_month(month, settings, valued, is_doubted):
    origins = [dt.date(year, month, 1) for year in range(2015, 2022)]
    source = read(x.table(PAID, "Cumulative paid", origins), **settings)
    assert source.triangles["paid"].valuation_date == dt.date(*valued)
    assert any("year_end" in text for text in source.warnings) == is_doubted


@pytest.mark.parametrize(("slip", "words"), [("units", "below half"), ("stale", "equals the one before")])
def test_a_latest_diagonal_that_was_pasted_in_wrongly(slip, words):
    values, rows = PAID.copy(), np.arange(6)
    values[rows, 6 - rows] = PAID[rows, 6 - rows] / 1000 if slip == "units" else PAID[rows, 5 - rows]
    assert warned(read(x.table(values, "Cumulative paid")), f"as in C8, {'is ' * (slip == 'units')}{words}")


def test_incurred_amounts_that_include_ibnr():
    for title, is_doubted in (("including IBNR", True), ("excluding IBNR", False), ("with no IBNR", False)):
        source = read(
            x.below(x.table(PAID, "Cumulative paid"), x.table(x.incurred(PAID), f"Incurred {title}"))
        )
        assert any("include IBNR" in text for text in source.warnings) == is_doubted


def test_paid_plus_outstanding_is_incurred():
    source = read(x.listed(("origin", "age", "Cumulative paid", "Paid + O/S"), PAID, x.incurred(PAID)))
    np.testing.assert_allclose(source.triangles["incurred"].cumulative, x.incurred(PAID))


@pytest.mark.parametrize("costs", ["case expenses", "case management fees", "outstanding cheques"])
def test_paid_plus_costs_is_paid(costs):
    assert list(read(x.table(PAID, f"Cumulative paid loss + {costs}")).triangles) == ["paid"]


def test_bulk_reserves_beside_incurred():
    header, incurred = ("origin", "age", "CumPaidLoss", "IncurLoss", "BulkLoss"), x.incurred(PAID)
    rows = x.listed(header, PAID, 2 * incurred - PAID, incurred - PAID)
    assert warned(read(rows), "set columns to incurred=IncurLoss-BulkLoss")
    source = read(rows, columns="incurred=IncurLoss-BulkLoss")
    np.testing.assert_allclose(source.triangles["incurred"].cumulative, incurred)
    assert not source.warnings


def test_factors_to_ultimate_typed_as_selections():
    newest = x.completed(PAID)[-1]
    for factors, is_doubted in ((newest[-1] / newest[:-1], True), (1.03 * newest[1:] / newest[:-1], False)):
        typed = [
            ["From age (months)", "Factor"],
            *([12 * age, each] for age, each in enumerate(factors.tolist(), 1)),
        ]
        result = xl_reserve.run(
            "mack", x.table(PAID, "Cumulative paid"), companions={"factor_choices": typed}
        )
        assert any("divide each by the next" in text for text in result.warnings) == is_doubted
