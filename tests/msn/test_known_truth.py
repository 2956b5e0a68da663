"""The whole fit on portfolios simulated from the model. benchmarks/msn_recovery.py is the full version."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.msn_recovery import trial, truth
from tests.books import simulated
from tests.msn.books import PAPER, QUICK, TAME, outcome, settings_of, tame, value, with_claims
from xl_reserve.simulator.paper import simulate
from xl_reserve.simulator.scenarios import SCENARIOS, scenario


def test_parameters_are_recovered_without_bias_and_intervals_cover():
    settings = settings_of(**PAPER, msn_law="skew-normal", msn_dimension=3, simulations=100, model_risk=0)
    trials = [trial(TAME, 2_500, seed, settings) for seed in range(6)]
    for name, true in truth(TAME).items():
        found = [each.estimates[name] for each in trials if name in each.estimates]
        if not name.startswith("single"):
            assert np.mean(found) == pytest.approx(true, abs=0.5 if "shape" in name else 0.03), name
    assert sum(t.reserve for t in trials) == pytest.approx(sum(t.outcome for t in trials), rel=0.06)
    assert sum(0.05 <= t.level <= 0.95 for t in trials) >= 4
    assert np.std([t.level for t in trials]) > 0.12


def test_the_papers_form_and_structure_are_chosen_on_their_own_line():
    result = value(simulate("bodily-injury", 8_000))
    chosen = [row["model"] for row in result.table("model_selection").records() if row["verdict"] == "chosen"]
    assert chosen == ["Shared, log link ratios, CS, skew normal"]
    rho = next(row for row in result.table("dependence").records() if row["term"] == "ρ")
    assert abs(rho["coefficient"] + 0.28) < 3 * rho["se"] < 0.05
    second = result.table("pattern").records()[2]
    assert abs(second["scale"] - 1.18**2) < 3 * second["scale_se"] < 0.15
    assert abs(second["shape"] - 2.64) < 3 * second["shape_se"] < 1
    assert result.balanced


def test_being_open_is_information():
    book, truth = tame(15_000), outcome(tame(15_000)).by_status
    ours = value(book, **PAPER, msn_relativities=False)
    for part in ("ibnr", "rbnp", "rbns"):
        assert ours.figures[part].total == pytest.approx(truth[part], rel=0.15 if part == "ibnr" else 0.08)
    published = value(book, **PAPER, msn_open_claims="published")
    assert published.figures["rbns"].total < 0.8 * truth["rbns"]
    assert any("papers' rule" in warning for warning in published.warnings)


def test_without_close_dates_silence_stands_in_for_closure():
    result = value(with_claims(tame(15_000), close=None), **QUICK)
    assert result.total_reserve == pytest.approx(outcome(tame(15_000)).total, rel=0.08)
    assert any("no close dates" in warning for warning in result.warnings)


def test_inflation_is_estimated_or_taken_from_a_rate_or_an_index():
    # The simulated case reserves do not follow prices, so they are left out.
    book, paper = tame(6_000, inflation=0.1), {**PAPER, "msn_relativities": False}
    index = tuple(((year - 1970) * 12 + 6.0, 1.1 ** (year - 2017)) for year in range(2015, 2030))
    estimated, given = value(book, **paper), value(book, **paper, msn_inflation=0.1)
    indexed = value(replace(book, price_index=index), **paper, msn_inflation=0.1)
    assert estimated.table("assumptions")["estimate"][0] == pytest.approx(0.1, abs=0.015)
    assert indexed.total_reserve == pytest.approx(given.total_reserve, rel=1e-6)
    # The same claims without inflation: each cash flow grows by the prices of its year.
    real = value(tame(6_000), **paper, msn_inflation=0).cash_flows.sum(axis=0)[:3]
    assert given.cash_flows.sum(axis=0)[:3] == pytest.approx(real * 1.1 ** np.arange(8, 11), rel=1e-3)
    on_top = value(replace(book, price_index=index), **paper).table("assumptions")["estimate"][0]
    assert on_top == pytest.approx(0.1, abs=0.015)


def test_an_origins_own_count_overrules_a_wrong_exposure_except_in_the_papers():
    book, unreported = tame(), 1 - 0.8953
    true = book.exposure["2024"] * TAME.frequency / 1_000 / (1 - TAME.nil_share) * unreported
    wrong = replace(book, exposure={**book.exposure, "2024": 3 * book.exposure["2024"]})
    assert value(wrong, **QUICK).table("claim_numbers")["ibnr"][-2] == pytest.approx(true, rel=0.25)
    # One frequency for all: 2024 had 14% of the exposure, so the frequency falls by a factor of 1.25.
    printed = value(wrong, paper="msn-2011").table("claim_numbers")["ibnr"][-2]
    assert printed == pytest.approx(3 * true / 1.25, rel=0.25)


def test_claims_that_stay_open_without_paying_are_not_reserved_for():
    book = scenario("never-closed", 3)
    result = value(book, msn_form="by-count", msn_scale="payments")
    assert result.reserve[:4].sum() < 0.002 * result.total_reserve
    assert result.total_reserve == pytest.approx(outcome(book).total, rel=0.1)


def test_an_origin_with_no_reported_claim_borrows_from_its_neighbours_with_a_warning():
    book = simulated(**SCENARIOS["unreported-origin"] | {"claims_a_year": 200, "report_shape": 6.0})
    result = value(book, **QUICK)
    assert result.reserve[-1] == pytest.approx(outcome(book).movements[-1].sum(), rel=0.2)
    assert any("No claim has been reported for origin 2024" in warning for warning in result.warnings)


def test_reopenings_are_reserved_and_simulated():
    book = simulated(reopening_share=0.3, claims_a_year=400, case_reserves=False)
    result, truth = value(book, **QUICK, simulations=100, quota_share=0.5), outcome(book)
    on_closed = result.total_reserve - result.claim_reserves.sum() - result.figures["ibnr"].total
    assert on_closed == pytest.approx(truth.by_status["closed"], rel=0.25)
    assert on_closed > 0.1 * result.total_reserve
    assert result.distribution.mean == pytest.approx(result.total_reserve, rel=0.04)
    assert result.table("reinsurance")["mean"][2] == pytest.approx(result.distribution.mean / 2)


def test_model_risk_widens_the_distribution_by_at_least_its_own_size():
    narrow, wide = (value(tame(), **QUICK, simulations=200, model_risk=risk) for risk in (0, 0.3))
    assert wide.total_reserve == narrow.total_reserve
    assert np.sqrt(wide.total_se**2 - narrow.total_se**2) / wide.total_reserve == pytest.approx(
        0.32, abs=0.06
    )


def test_a_history_of_three_years_gets_a_warning():
    def is_warned(years):
        warnings = value(simulate(TAME, 500, years=years), **QUICK).warnings
        return any("later development is assumed" in warning for warning in warnings)

    assert is_warned(3) and not is_warned(4)
