"""What must hold for every method, whatever it is."""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.books import simulated, study
from xl_reserve.methods.registry import METHODS
from xl_reserve.valuation import views
from xl_reserve.valuation.model import TITLES

SOURCE = replace(
    simulated(), premium=dict.fromkeys(map(str, range(2015, 2025)), 1e6), price_index=((540, 100), (600, 100))
)
COMMON = {"expected_loss_ratio": 0.8, "backtest_periods": 1}
WITHOUT_ERROR = ("expected-claims", "munich", "frequency-severity", "case-outstanding")
TIMINGS = {
    "year end": {"valuation_date": "2024-12-31"},
    "fiscal, by quarters, part-year": {
        "valuation_date": "2023-12-31",
        "year_end": 3,
        "development_period": "quarter",
    },
}


def source_for(timing):
    if "year_end" not in TIMINGS[timing]:
        return SOURCE
    premium = {f"{year}/{year % 100 + 1}": 1e6 for year in range(2015, 2023)}
    return replace(SOURCE, premium={"2014/15": 0.25e6, **premium, "2023/24": 0.75e6})


@pytest.fixture(scope="module", params=TIMINGS)
def made(request):
    return study(source_for(request.param), **TIMINGS[request.param], **COMMON, simulations=200)


@pytest.mark.parametrize("name", TITLES)
def test_parts_sum_to_totals_and_the_outcome_is_near(made, name):
    result = made.result(name)
    content = json.loads(json.dumps(views.as_json(result), allow_nan=False))
    total = content["total"]
    assert [row["origin"] for row in content["by_origin"]] == list(made.portfolio.triangle.origins)
    assert sum(row["reserve"] for row in content["by_origin"]) == pytest.approx(total["reserve"])
    assert sum(row["amount"] for row in content["cash_flows"]) == pytest.approx(total["reserve"])
    assert total["ultimate"] - total["latest"] == pytest.approx(total["reserve"])
    if "rbns" in total:
        assert total["ibnr"] + total["rbns"] + total.get("rbnp", 0) == pytest.approx(total["reserve"])
    if name in WITHOUT_ERROR:
        assert "This method gives no standard error." in result.notes
    else:
        assert list(total["quantiles"].values()) == sorted(total["quantiles"].values())
        assert 0 < total["se"] < total["reserve"]
    assert total["reserve"] == pytest.approx(made.outcome.total, rel=0.35)


@pytest.fixture(scope="module", params=["paid", "incurred"])
def at_edge(request):
    settings = TIMINGS["year end"] | COMMON | {"paid:tail_factor": 1.1, "incurred:tail_factor": 1.05}
    return study(SOURCE, **settings, basis=request.param, horizon="edge", simulations=0)


@pytest.mark.parametrize("name", METHODS)
def test_at_the_edge_nothing_falls_after_the_last_age(at_edge, name):
    result = at_edge.result(f"{name}:paid")
    assert result.tail == pytest.approx(np.zeros(len(result.origins)), abs=1e-6)


@pytest.fixture(scope="module")
def both_horizons():
    slow = replace(SOURCE, claims=simulated(settlement_delay=3.0).claims)
    settings = TIMINGS["year end"] | COMMON | {"tail_factor": 1.1}
    return study(slow, **settings, simulations=0), study(slow, **settings, horizon="edge", simulations=50)


@pytest.mark.parametrize("name", TITLES)
def test_the_reserve_at_the_edge_is_the_whole_less_its_tail(both_horizons, name):
    whole, edge = (made.result(name) for made in both_horizons)
    assert (whole.tail.sum() > 0) == (name != "unified")
    assert_allclose(edge.reserve, whole.reserve - whole.tail, atol=1e-9 * edge.total_reserve)
    if edge.distribution is not None:
        assert edge.se[0] == pytest.approx(0, abs=1e-6)  # the oldest origin is at the edge already
        assert edge.distribution.mean == pytest.approx(edge.total_reserve, abs=edge.total_se / 2)


@pytest.fixture(scope="module")
def mid_year():
    slow, date = simulated(settlement_delay=3.0, claims_a_year=200), "2020-06-30"
    # With 100 simulations Larsen has 10 refits, and its mean is out by a third of the standard error.
    edge = study(slow, valuation_date=date, horizon="edge", simulations=500)
    return study(slow, valuation_date=date, simulations=0), edge


@pytest.mark.parametrize("name", ["larsen", "claim-ladder", "msn", "dcl"])
def test_in_mid_year_nothing_falls_after_the_edge_either(mid_year, name):
    whole, edge = (made.result(name) for made in mid_year)
    assert not edge.tail.any() and edge.se[0] == 0
    # The two allocate the fitted origins by different reserves.
    assert edge.total_reserve == pytest.approx(whole.total_reserve - whole.tail.sum(), rel=0.01)
    assert_allclose(
        sum(each.by_origin for each in edge.figures.values() if each.is_part), edge.reserve, atol=1e-6
    )
    assert edge.distribution.sd == pytest.approx(edge.total_se)
    assert edge.distribution.mean == pytest.approx(edge.total_reserve, abs=edge.total_se / 2)


def test_the_whole_valuation_is_made(made):
    valuation = made.valuation()
    assert not valuation.refused
    assert valuation.sections["checks"].table("reconciliation")["check"][-1] == "OK"
    assert len(valuation.sections["backtest"].table("scores")) == sum(
        each.by_default for each in METHODS.values()
    )


@pytest.fixture(scope="module")
def three_ways():
    known = SOURCE.claims.as_at(dt.date(2024, 12, 31))
    rows = known.transactions
    scaled = replace(
        known, transactions=replace(rows, paid=rows.paid * 1024, case_reserve=rows.case_reserve * 1024)
    )
    premium = {origin: amount * 1024 for origin, amount in SOURCE.premium.items()}
    sources = (SOURCE, replace(SOURCE, claims=known), replace(SOURCE, claims=scaled, premium=premium))
    return [
        study(source, **TIMINGS["year end"], **COMMON, simulations=simulations)
        for source, simulations in zip(sources, (50, 50, 0), strict=True)
    ]


@pytest.mark.parametrize("name", TITLES)
def test_nothing_after_the_valuation_date_is_seen(three_ways, name):
    whole, cut, _ = three_ways
    assert views.as_json(whole.result(name)) == views.as_json(cut.result(name))


@pytest.mark.parametrize("name", TITLES)
def test_the_best_estimate_scales_with_the_currency_and_needs_no_simulation(three_ways, name):
    whole, _, scaled = three_ways
    expected = whole.result(name).reserve
    assert_allclose(scaled.result(name).reserve / 1024, expected, atol=2e-3 * expected.sum())


@pytest.mark.parametrize("name", ["msn", "larsen", "claim-ladder"])
def test_one_giant_payment_on_an_open_claim_does_not_inflate_the_reserve(name):
    source = simulated(1)
    rows = source.claims.transactions
    still_open = source.claims.close[rows.claim] > np.datetime64("2024-12-31")
    paid = rows.paid.copy()
    paid[np.flatnonzero(still_open & (rows.date < np.datetime64("2023-12-31")) & (paid > 0))[-1]] = 4e6
    giant = replace(
        source, claims=replace(source.claims, transactions=replace(rows, paid=paid, case_reserve=None))
    )
    made = study(giant, valuation_date="2024-12-31", simulations=0)
    assert made.result(name).total_reserve == pytest.approx(made.outcome.total, rel=0.2)
