"""The functions that give bare numbers: by hand, against the report's figures, and given bad input."""

import datetime as dt

import numpy as np
import pytest

import xl_reserve
from xl_reserve.excel.functions.evaluate import evaluate
from xl_reserve.excel.functions.registry import FUNCTIONS
from xl_reserve.excel.worked_sheet.steps import PAID, PREMIUM

AGES, FACTORS = [[12.0, 24.0, 36.0]], [[2.0, 1.25, 1.0]]
LATEST, CDFS, VOLUMES = [[100.0], [80.0], [30.0]], [[1.0], [1.25], [2.5]], [[150.0], [150.0], [200.0]]
NOT_AVAILABLE = -2146826246  # as COM sends #N/A
SOUND = {
    **dict.fromkeys(("XLR_LATEST", "XLR_LATEST_AGES", "XLR_LDF_AGES", "XLR_LDF"), (PAID,)),
    **dict.fromkeys(("XLR_ULTIMATES", "XLR_TOTAL_RESERVE", "XLR_TOTAL_SE"), (PAID, "mack")),
    "XLR_TOTAL_QUANTILE": (PAID, "mack", 0.75),
    "XLR_CDF": (AGES, FACTORS, 18.0),
    "XLR_TAIL": (AGES, FACTORS),
    "XLR_BF": (LATEST, CDFS, VOLUMES, 0.6),
    "XLR_CAPE_COD": (LATEST, CDFS, VOLUMES),
    "XLR_ON_LEVEL": ([[2020.0, 2021.0]], [[44013.0, 44197.0]], [[0.1, 0.05]]),
    "XLR_PAYMENTS": (LATEST, [[36.0], [24.0], [12.0]], AGES, FACTORS),
    "XLR_PV": (LATEST, 0.03),
}


def cell(name, *values):
    answer = evaluate(name, values)
    assert all(type(each) is float for row in answer for each in row), answer
    return answer


def numbers(name, *values):
    return np.ravel(cell(name, *values))


def why(name, *values):
    ((text,),) = evaluate("XLR_WHY", [name, *values])
    return text


def test_by_hand():
    assert cell("XLR_LATEST", PAID) == [[6060], [6170], [6080], [5210], [2640]]
    assert cell("XLR_LATEST_AGES", PAID) == [[60], [48], [36], [24], [12]]
    assert cell("XLR_LDF_AGES", PAID) == [[12, 24, 36, 48, 60]]
    assert numbers("XLR_LDF", PAID, "tail_factor=1.02")[[0, -2, -1]] == pytest.approx(
        [19020 / 9250, 6060 / 5880, 1.02]
    )
    assert numbers("XLR_CDF", AGES, FACTORS, AGES, 1.1) == pytest.approx([2.75, 1.375, 1.1])
    assert numbers("XLR_BF", *SOUND["XLR_BF"]) == pytest.approx([100, 98, 102])
    assert numbers("XLR_CAPE_COD", LATEST, CDFS, VOLUMES) == pytest.approx([100, 98, 102])  # 210 / 350 is 0.6
    assert numbers("XLR_CAPE_COD", LATEST, CDFS, VOLUMES, None, None, 0.0) == pytest.approx([100, 100, 75])
    # The factors less 1 fall by a quarter each year, so the next is 1.0625.
    assert numbers("XLR_TAIL", AGES, FACTORS, None, None, None, 1.0) == pytest.approx(1.0625)
    assert numbers("XLR_PAYMENTS", [[20.0, 60.0]], [[24.0, 12.0]], AGES, FACTORS, None, 3.0) == pytest.approx(
        [60, 20, 0]
    )
    assert numbers("XLR_PV", [[100.0, 100.0]], [[0.5, 0.21], [1.5, 0.0]]) == pytest.approx(100 / 1.1 + 100)
    assert numbers("XLR_PV", 100.0, 0.1, 3.0) == pytest.approx(100 / 1.1**0.125)


def test_a_rise_in_july_reaches_an_eighth_of_that_years_earned_premium():
    expected = [1.1 / 1.0125, 1.1 / 1.0875, 1]
    for day in (44013.0, dt.date(2020, 7, 1), "2020-07-01"):
        assert numbers("XLR_ON_LEVEL", [[2020.0, 2021.0, 2022.0]], day, 0.1) == pytest.approx(expected)


def test_an_age_between_two_follows_a_weibull_pattern():
    def to_ultimate(age):
        return 1 / (1 - np.exp(-((np.array(age) / 20) ** 1.5)))

    first, second = to_ultimate([12, 24])
    assert numbers("XLR_CDF", [[12.0, 24.0]], [[first / second, second]], 15.0) == pytest.approx(
        to_ultimate(15)
    )


@pytest.mark.parametrize("curve", ["exponential", "inverse-power", "weibull"])
def test_they_compose_to_the_reports_figures(curve):
    ages, factors, reached, latest = (
        cell(name, PAID) for name in ("XLR_LDF_AGES", "XLR_LDF", "XLR_LATEST_AGES", "XLR_LATEST")
    )
    ((tail,),), premium = cell("XLR_TAIL", ages, factors, curve), [row[1:] for row in PREMIUM[1:]]
    cdfs = cell("XLR_CDF", ages, factors, reached, tail)
    assert xl_reserve.run("mack", PAID, tail_curve=curve).ultimate == pytest.approx(np.vdot(latest, cdfs))
    settings = {"tail_factor": tail, "tail_half_life": 2, "expected_loss_ratio": 0.7, "discount_rate": 0.04}
    for method, ultimates, more in (
        ("mack", np.multiply(latest, cdfs), {}),
        ("bf", cell("XLR_BF", latest, cdfs, premium, 0.7), {}),
        (
            "cape-cod",
            cell("XLR_CAPE_COD", latest, cdfs, premium, None, 0.05, 0.75),
            {"loss_trend": 0.05, "cape_cod_decay": 0.75},
        ),
    ):
        report = xl_reserve.run(method, PAID, companions={"exposure": PREMIUM}, **settings, **more).to_dict()
        assert np.ravel(ultimates) == pytest.approx(
            [row["ultimate"] for row in report["by_origin"]], rel=1e-12
        )
        flows = cell(
            "XLR_PAYMENTS", np.subtract(ultimates, latest).tolist(), reached, ages, factors, tail, None, 2.0
        )
        assert numbers("XLR_PV", flows, 0.04) == pytest.approx(report["total"]["discounted"], rel=1e-12)
    mack = xl_reserve.run("mack", PAID)
    assert numbers("XLR_ULTIMATES", PAID, "mack").sum() == pytest.approx(mack.ultimate)
    totals = [
        numbers(name, *SOUND[name])[0] for name in ("XLR_TOTAL_RESERVE", "XLR_TOTAL_SE", "XLR_TOTAL_QUANTILE")
    ]
    assert totals == [mack.reserve, mack.se, mack.quantile(0.75)]


def test_payments_add_up_to_the_reserves_at_any_ages_and_keep_their_shape():
    rng = np.random.default_rng(0)
    for _ in range(20):
        reserves, reached = rng.normal(100, 80, (1, 4)).tolist(), rng.uniform(1, 60, (1, 4)).tolist()
        flows = numbers("XLR_PAYMENTS", reserves, reached, AGES, rng.uniform(0.9, 2, (1, 3)).tolist())
        assert (len(flows), flows.sum()) == (10, pytest.approx(np.sum(reserves)))


@pytest.mark.parametrize("name", [name for name, function in FUNCTIONS.items() if function.bare])
def test_a_bad_cell_is_a_failure_whose_reason_the_companion_gives(name):
    assert not why(name, *SOUND[name]).startswith("Failed")
    for position, argument in enumerate(SOUND[name]):
        for bad in (NOT_AVAILABLE, "text", True):
            rows = [list(row) for row in argument] if isinstance(argument, list | tuple) else [[argument]]
            rows[-1][1 if argument is PAID else -1] = bad
            values = [*SOUND[name][:position], rows, *SOUND[name][position + 1 :]]
            ((failure,),) = evaluate(name, values)
            assert failure.startswith("#XLR! ") and "fault in xl_reserve" not in failure
            assert why(name, *values).split()[1:15] == failure.split()[1:15]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            ("XLR_BF", LATEST, CDFS[:2], VOLUMES, 0.6),
            "Failed: Argument cdfs: cdfs has 2 cells and latest has 3",
        ),
        (("XLR_BF", LATEST, [[1.0], [0.0], [2.0]], VOLUMES, 0.6), "must be above 0"),
        (("XLR_BF", LATEST, CDFS, VOLUMES, 0.006), "Warning: Claims to date are 10,000% of"),
        (("XLR_BF", LATEST, CDFS, [[1.5], [1.5], [2.0]], 60.0), "OK"),  # a cost per unit of exposure
        (("XLR_CDF", [[1.0, 2.0, 3.0]], FACTORS, 2.0), "Warning: The ages 1, 2 and so on are read as months"),
        (("XLR_CDF", AGES, FACTORS, 48.0), "Warning: The pattern is extrapolated to age 48"),
        (("XLR_PAYMENTS", 10.0, 1.0, AGES, FACTORS), "Warning: The pattern is extrapolated to age 1"),
        (("XLR_PAYMENTS", 10.0, 3.0, [[3.0, 6.0, 9.0]], FACTORS), "give XLR_PV 3 as its months"),
        (("XLR_TAIL", [[12.0, 24.0, 36.0, 48.0]], [[1.4, 0.99, 1.1]]), "leaves out 1 of them"),
        (("XLR_TOTAL_RESERVE", PAID, "mack", "loss_trend=5%"), "no effect on this result: loss_trend"),
        (("XLR_ULTIMATES", PAID, "mack", "", "premium", PREMIUM), "no effect on this result: Premium"),
        (("XLR_CDF", AGES, [[2.0]], 12.0), "There are 1 factors for 3 ages"),
        (("XLR_CDF", AGES, [[2.0, 1.2, 1.1]], 12.0, 1.05), "Give one tail"),
        (("XLR_CDF", AGES, FACTORS, 6.0), "Warning: The pattern is extrapolated to age 6"),
        (("XLR_CDF", AGES, [[14.0, 4.0, 1.0]], 12.0), "Failed: Argument factors: As link ratios"),
        (("XLR_PAYMENTS", 10.0, 12.0, AGES, [[9.0, 3.0, 1.5]]), "divide each by the next"),
        (("XLR_CDF", [[12.0, 24.0, 36.0, 48.0]], [[9.0, 3.0, 1.5]], 12.0), "Warning: As link ratios"),
        (("XLR_CDF", [[3.0, 6.0, 9.0, 12.0]], [[9.0, 3.0, 1.5, 1.4]], 12.0), "OK"),
        (("XLR_TAIL", AGES, [[2.0, 1.2, 1.1]]), "is a tail already"),
        (("XLR_TAIL", AGES, [[1.2, 2.0]]), "do not fall with age"),
        (("XLR_PAYMENTS", 10.0, 12.0, AGES, FACTORS, None, 1.0), "Warning: The last period also holds"),
        (("XLR_PV", LATEST, 3.0), "discount_rate is 3.0; it must be at most 0.5"),
        (("XLR_PV", LATEST, 0.03, 12.0, 1.0), "takes only 3 arguments"),
        (
            ("XLR_TOTAL_SE", [row[:3] for row in (PAID[0], *PAID[-2:])], "mack"),
            "Failed: A figure is undefined",
        ),
        (("XLR_PV", LATEST, 0.03), "OK"),
    ],
)
def test_the_companion_says_what_is_wrong(call, words):
    assert words in why(*call)


NEWEST_FIRST = (PAID[0], *PAID[:0:-1])
QUARTERS = [[dt.date(2020, month, 1) for month in (1, 4, 7, 10)]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (("XLR_BF", LATEST, CDFS, VOLUMES, 60.0), "is 60, and claims to date imply 0.6"),
        (("XLR_BF", LATEST, CDFS, VOLUMES, [[0.6, 0.6, 60.0]]), "Write 75% as"),
        (("XLR_BF", LATEST, [[1.0, 0.8, 0.4]], VOLUMES, 0.6), "not 80% developed"),
        (("XLR_CDF", AGES, [[0.9, 0.25]], 12.0), "or 25% growth"),
        (("XLR_CDF", AGES, FACTORS, 2024.0), "not a year or a date"),
        (("XLR_PAYMENTS", 10.0, 45657.0, AGES, FACTORS), "not a year or a date"),
        (("XLR_CAPE_COD", LATEST[::-1], CDFS[::-1], VOLUMES[::-1], None, 0.05), "oldest first"),
        (("XLR_ON_LEVEL", 2020.0, 44013.0, 5.0), "Write a rise of 5% as"),
        (("XLR_ON_LEVEL", QUARTERS, 44013.0, 0.1), "3 months apart, but months is 12"),
        (("XLR_ON_LEVEL", [[2020.0, 2021.0]], 44013.0, 0.1, None, 3.0), "12 months apart, but months is 3"),
        (("XLR_PV", LATEST, [[0.02, 0.04]]), "two columns of several rows"),
        (("XLR_PV", LATEST, [[2025.0, 0.02], [2026.0, 0.04]]), "terms in years"),
        (("XLR_PV", LATEST, [[12.0, 0.02], [24.0, 0.04]]), "terms in years"),
        (("XLR_LATEST", NEWEST_FIRST), "newest origin first"),
        (("XLR_LATEST_AGES", NEWEST_FIRST), "newest origin first"),
        (("XLR_ULTIMATES", NEWEST_FIRST, "mack"), "newest origin first"),
    ],
)
def test_a_slip_in_units_or_order_is_a_failure_and_not_a_number(call, words):
    assert evaluate(call[0], call[1:])[0][0].startswith("#XLR! ")
    assert words in why(*call)


def test_what_only_resembles_a_slip_is_answered():
    assert numbers("XLR_ON_LEVEL", QUARTERS, 44013.0, 0.1, 0.0, 3.0) == pytest.approx([1.1, 1.1, 1, 1])
    assert numbers("XLR_CDF", AGES, [[0.9, 0.9]], 12.0) == pytest.approx(0.81)
    assert numbers("XLR_BF", 0.0, 4.0, 2.0, 500.0) == pytest.approx(750)  # new business, on exposure
    assert cell("XLR_LDF", NEWEST_FIRST) == cell("XLR_LDF", PAID)


def test_an_absent_origin_is_as_old_as_the_calendar_makes_it():
    assert cell("XLR_LATEST_AGES", (*PAID[:2], *PAID[3:])) == [[60], [48], [36], [24], [12]]
