from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.books import listing, simulated, study
from xl_reserve.data.source import Source
from xl_reserve.errors import CannotFit
from xl_reserve.methods.claims.claim_ladder.regression import LadderEquations, solve


def ladder(source, **settings):
    made = study(source, **{"valuation_date": "2024-12-31", "simulations": 0, **settings})
    return made.result("claim-ladder"), made.outcome


def test_the_joint_solution_is_that_of_working_back_from_the_oldest_age():
    # Two claims finish, paying 1 then 3, and 2 then 5. A third has paid 3 and is open at the second age.
    first, second = [1.0, 0.0], [0.0, 1.0]
    problem = LadderEquations(
        design=np.array([first, first, first, second, second]),
        known=np.array([4.0, 7.0, 3.0, 3.0, 5.0]),
        claim=np.array([0, 1, 2, 0, 1]),
        link=np.array([-1, -1, 0, -1, -1]),
        later=np.array([second]),
        precision=np.eye(2) * 1e-9,
        power=1.0,
    )
    assert_allclose(np.exp(solve(problem).coefficients), [(4 + 7 + 3 + 4) / 3, 4], rtol=1e-6)


def test_identical_claims_give_the_exact_reserve():
    def claim(year, lag):
        dates = [f"{year + lag + k}-07-01" for k in range(3)]
        return f"{year}-03-01", f"{year + lag}-06-01", dates[-1], list(zip(dates, (10, 30, 20), strict=True))

    claims = listing(*(claim(year, lag) for year in range(2017, 2025) for lag in [0] * 15 + [1] * 5))
    flat = tuple((float(month), 1.0) for month in range(564, 660, 12))
    result, outcome = ladder(Source(claims=claims, price_index=flat))
    assert outcome.total == 15 * (50 + 20) + 5 * (60 + 50 + 20)
    assert_allclose(result.reserve, outcome.by_origin, rtol=0.01, atol=1)
    assert result.figures["ibnr"].total == pytest.approx(5 * 60, rel=0.01)
    assert_allclose(result.cash_flows.sum(axis=0)[:2], outcome.movements.sum(axis=0)[:2], rtol=0.15)


def test_it_is_unbiased_and_its_interval_covers_on_simulated_books():
    results = [ladder(simulated(seed, case_reserves=seed % 2 == 0), simulations=300) for seed in range(24)]
    errors = np.array([result.total_reserve / outcome.total - 1 for result, outcome in results])
    inside = [0.05 < result.distribution.cdf(outcome.total) < 0.95 for result, outcome in results]
    assert abs(errors.mean()) < 0.04
    assert sum(inside) >= 19
    assert np.mean([result.total_se / result.total_reserve for result, _ in results]) < 2 * errors.std()
    for result, _ in results:
        assert result.distribution.mean == pytest.approx(result.total_reserve, rel=0.03)


@pytest.mark.parametrize("speed_change", [0.0, 0.5])
def test_inflation_is_measured_whatever_the_speed_of_settlement(speed_change):
    result, _ = ladder(
        simulated(claims_a_year=500, inflation=0.08, speed_change=speed_change, size_effect=0.3)
    )
    index = result.table("prices")["index"]
    assert (index[-2] / index[2]) ** (1 / 7) - 1 == pytest.approx(0.08, abs=0.015)


@pytest.mark.parametrize("rate", [0.0, 0.05])
@pytest.mark.parametrize(("usual_age", "extra_age"), [(2, 0), (0, 2)])
def test_when_large_claims_are_paid_does_not_pass_for_inflation(rate, usual_age, extra_age):
    # Every claim closes in its third year. Every other one has an extra payment, before or after its usual one.
    def claim(year, k):
        due = [(year + usual_age, 100), (year + extra_age, 400)][: 1 + k % 2]
        payments = [(f"{when}-06-01", amount * (1 + rate) ** (when - 2017)) for when, amount in sorted(due)]
        return f"{year}-02-01", f"{year}-03-01", str(np.datetime64(f"{year + 2}-06-02") + k), payments

    result, _ = ladder(
        Source(claims=listing(*(claim(year, k) for year in range(2017, 2025) for k in range(200))))
    )
    index = result.table("prices")["index"]
    assert (index[-1] / index[0]) ** (1 / 8) - 1 == pytest.approx(rate, abs=0.005)


def test_case_reserves_sharpen_the_estimate_for_each_claim():
    source = simulated(claims_a_year=300)
    blind = replace(source.claims, transactions=replace(source.claims.transactions, case_reserve=None))
    made = study(source, valuation_date="2024-12-31")
    known = source.claims.report <= np.datetime64("2024-12-31")
    remaining = source.claims.paid[known] - made.portfolio.claims.paid
    misses = [
        np.abs(ladder(each)[0].claim_reserves - remaining).sum() for each in (source, Source(claims=blind))
    ]
    assert misses[0] < 0.9 * misses[1]


@pytest.mark.parametrize("variant", ["no close dates", "quarters", "thinned"])
def test_other_forms_of_the_data_give_much_the_same_reserve(variant, monkeypatch):
    source, settings = simulated(claims_a_year=300), {}
    expected = ladder(source)[0].total_reserve
    if variant == "no close dates":
        source = Source(claims=replace(source.claims, close=None))
    elif variant == "quarters":
        settings["period"] = "quarter"
    else:
        monkeypatch.setattr("xl_reserve.methods.claims.claim_ladder.ladder.MOST_ROWS", 4_000)
    assert ladder(source, **settings)[0].total_reserve == pytest.approx(expected, rel=0.1)


def test_data_it_cannot_use_gets_a_reason():
    with pytest.raises(CannotFit, match="20 claims"):
        ladder(simulated(claims_a_year=1))
    with pytest.raises(CannotFit, match="basis to paid"):
        ladder(simulated(), basis="incurred")


def test_the_error_does_not_jump_one_month_after_the_year_end():
    source = simulated(2, claims_a_year=300, report_delay=0.4)
    december, january = (
        ladder(source, valuation_date=each, simulations=400)[0] for each in ("2023-12-31", "2024-01-31")
    )
    assert january.total_se == pytest.approx(december.total_se, rel=0.25)
