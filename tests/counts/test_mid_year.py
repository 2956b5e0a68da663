"""Short histories valued in mid-year, against what the simulated claims went on to pay."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.books import study
from xl_reserve.simulator.scenarios import Line, simulate_line

DATE = dt.date(2018, 6, 30)  # after 42 months


@cache
def book(settlement_delay):
    line = Line(6000, 0.0, 0.5, 0.1, settlement_delay, 1.0, True, False, inflation=0.0)
    source = simulate_line(line, np.random.default_rng(1))
    return replace(source, claims=source.claims.take(source.claims.occurrence <= np.datetime64(DATE)))


@pytest.mark.parametrize("method", ["dcl", "three-triangle", "unified"])
def test_a_line_that_has_run_off_within_its_history_is_not_overstated(method):
    rows = book(0.4).claims.transactions
    result = study(book(0.4), valuation_date=DATE, simulations=0).result(method)
    assert result.total_reserve == pytest.approx(rows.paid[rows.date > np.datetime64(DATE)].sum(), rel=0.08)
    assert result.latest.sum() == pytest.approx(rows.paid[rows.date <= np.datetime64(DATE)].sum())
    assert not any("Allow for a tail" in text for text in result.warnings)


@pytest.mark.parametrize("date", [DATE, dt.date(2017, 12, 31)])
def test_a_line_that_outlasts_its_history_is_warned_of(date):
    result = study(book(2.0), valuation_date=date, simulations=0).result("dcl")
    assert any("Allow for a tail" in text for text in result.warnings)
