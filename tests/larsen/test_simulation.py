"""Every simulation is its own draw of every claim."""

from functools import partial

import numpy as np
import pytest

from tests.larsen.books import Truth, larsen_book, valued
from xl_reserve.methods.claims.larsen import simulation
from xl_reserve.methods.claims.larsen.model import fit_model
from xl_reserve.methods.claims.larsen.transition import Paths, Transition
from xl_reserve.methods.claims.model_risk import claim_weights
from xl_reserve.settings import Settings


@pytest.fixture(scope="module")
def transition():
    portfolio = valued(larsen_book(0, Truth(claims_a_year=60)))[1].portfolio
    weights = claim_weights(np.random.default_rng(0), len(portfolio.panel), 3)
    return Transition(fit_model(portfolio, (), Settings()).refitted(weights))


def test_each_simulation_has_each_open_claim_once_under_its_own_refit(transition, monkeypatch):
    monkeypatch.setattr(simulation, "_BLOCK", 100)
    book, known, refit = transition.model.book, transition.open_claims(), np.array([0, 0, 0, 1, 2, 2])
    blocks = simulation._open_claims(
        transition, refit, partial(simulation.quick_uniforms, np.random.default_rng(1))
    )
    paths = Paths.joined([outlook.paths for outlook, _ in blocks])
    wanted = [
        (2 * k * book.origins + origin, each * book.profiles.count + profile, amount)
        for k, each in enumerate(refit)
        for origin, profile, amount in zip(known.origin, known.profile, known.amount, strict=True)
    ]
    assert sorted(zip(paths.number, paths.profile, paths.amount, strict=True)) == sorted(wanted)


def test_claims_close_independently_in_each_simulation(transition):
    book, count = transition.model.book, 4_000
    chance = transition.closure_chance(transition.cells(transition.open_claims(), book.periods))
    uniforms, still_open = partial(simulation.quick_uniforms, np.random.default_rng(2)), np.zeros(count)
    for outlook, staying in simulation._open_claims(transition, np.zeros(count, dtype=int), uniforms):
        still_open += np.bincount(outlook.paths.number[staying] // (2 * book.origins), minlength=count)
    assert still_open.mean() == pytest.approx((1 - chance).sum(), rel=0.01)
    assert still_open.var() == pytest.approx((chance * (1 - chance)).sum(), rel=0.08)
    assert abs(np.corrcoef(still_open[1:], still_open[:-1])[0, 1]) < 0.05
