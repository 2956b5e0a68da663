"""Case reserves and covariates, on books where their worth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.books import simulated
from tests.msn.books import PAPER, QUICK, tame, value, with_claims
from xl_reserve.methods.claims.msn.relativities import remaining_spread
from xl_reserve.simulator.scenarios import SCENARIOS, VALUATION_DATE

CASE_RESERVE = "Log of the case reserve over the pattern's"


@cache
def book():
    return simulated(**SCENARIOS["workers-compensation"] | {"claims_a_year": 300})


def with_case_reserves(levels):
    return with_claims(book(), transactions=replace(book().claims.transactions, case_reserve=levels))


def coefficients(result):
    return {row[0]: row[1] for row in result.table("relativities").rows()}


def error_by_claim(result):
    claims, known = book().claims, book().claims.as_at(VALUATION_DATE)
    return np.abs(result.claim_reserves - (claims.paid[np.isin(claims.ids, known.ids)] - known.paid)).sum()


def test_case_reserves_and_covariates_each_bring_claims_nearer_their_outcomes():
    alone = value(book(), **QUICK, msn_relativities=False)
    typed, informed = value(with_case_reserves(None), **QUICK), value(book(), **QUICK)
    assert error_by_claim(informed) < 0.85 * error_by_claim(alone)
    assert error_by_claim(typed) < error_by_claim(alone)
    assert coefficients(typed)["claim_type: injury"] > coefficients(typed)["claim_type: property"]
    assert f"The pattern alone gives {alone.total_reserve:,.0f}" in " ".join(informed.notes)


def test_case_reserves_that_are_noise_get_little_weight():
    noise = np.random.default_rng(1).lognormal(9, 1.5, len(book().claims.transactions.paid))
    assert abs(coefficients(value(with_case_reserves(noise), **QUICK))[CASE_RESERVE]) < 0.15


def test_case_reserves_that_are_always_too_strong_give_about_the_same_reserve():
    doubled = value(with_case_reserves(2 * book().claims.transactions.case_reserve), **QUICK)
    assert doubled.total_reserve == pytest.approx(value(book(), **QUICK).total_reserve, rel=0.02)


def test_case_reserves_without_a_history_are_left_out_with_a_note():
    rows = book().claims.transactions
    latest = with_case_reserves(np.where(rows.date >= np.datetime64("2024-01-01"), rows.case_reserve, np.nan))
    result = value(latest, **QUICK)
    assert result.total_reserve == value(with_case_reserves(None), **QUICK).total_reserve
    assert any("Case reserves are not used" in note for note in result.notes)


def test_a_case_reserve_far_above_the_models_is_named():
    claims, known = book().claims, book().claims.as_at(VALUATION_DATE)
    name, rows = known.ids[np.flatnonzero(known.outstanding > 0)[-1]], claims.transactions
    result = value(
        with_case_reserves(np.where(claims.ids[rows.claim] == name, 5e7, rows.case_reserve)), **QUICK
    )
    assert any(f"Claim {name} has a case reserve of 50,000,000" in warning for warning in result.warnings)


def test_the_spread_that_remains_is_the_known_one():
    rng = np.random.default_rng(1)
    size, known, luck = *rng.lognormal(0, [[0.3], [0.6]], (2, 200_000)), rng.gamma(4, 1 / 4, 200_000)
    paid = size * known * luck
    # The luck's squared coefficient of variation is 1/4, and 1 + that of a product is the product of theirs.
    true = 0.5 / (np.exp(0.6**2) * 1.25 - 1) ** 0.5
    assert remaining_spread(paid, size, 3 * size * known) == pytest.approx(true, rel=0.02)
    assert remaining_spread(paid, size, size * rng.permutation(known)) == 1
    assert remaining_spread(paid, size, paid) == pytest.approx(0.1**0.5)


def test_a_layer_on_claims_with_telling_case_reserves_gets_what_it_goes_on_to_pay():
    """If the relativities scaled each claim's whole spread, the layer would get over half as much again."""
    source = tame(15_000)
    now, then = source.claims.as_at(VALUATION_DATE).paid, source.claims.paid
    retention = np.quantile(then[then > 0], 0.9)
    ceded = (then - retention).clip(min=0).sum() - (now - retention).clip(min=0).sum()
    result = value(source, **PAPER, simulations=100, xol_retention=retention, model_risk=0)
    expected = ceded, then.sum() - now.sum() - ceded
    assert result.table("reinsurance")["mean"][2:] == pytest.approx(expected, rel=0.25)
    assert abs(result.total_reserve - sum(expected)) < 3 * result.total_se


def test_a_layer_on_claims_scaled_by_their_case_reserves_gets_a_warning():
    def is_warned(**settings):
        warnings = value(book(), **{**QUICK, "simulations": 2, **settings}).warnings
        return any("above a limit or retention is rough" in warning for warning in warnings)

    assert is_warned(xol_retention=20_000)
    assert not is_warned(xol_retention=20_000, msn_relativities=False)
    assert not is_warned(quota_share=0.3)
