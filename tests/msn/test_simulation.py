"""Simulation against the closed form, and the covers against hand sums."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.msn.books import PAPER, QUICK, settings_of, tame, value
from xl_reserve.context import SERIAL, Context
from xl_reserve.data.cutoff import cut
from xl_reserve.methods.claims.model_risk import ModelRisk
from xl_reserve.methods.claims.msn import simulation
from xl_reserve.methods.claims.msn.best_estimate import OutstandingClaims, ReservePart
from xl_reserve.methods.claims.msn.model import CommonFit
from xl_reserve.methods.claims.msn.selection import select
from xl_reserve.methods.claims.msn.simulation import (
    CertainAmounts,
    ClaimSimulator,
    ParameterError,
    draws,
    skew_normals,
)
from xl_reserve.methods.claims.msn.valuation import histories_of
from xl_reserve.methods.claims.reinsurance import Cover
from xl_reserve.methods.claims.reopenings import Reopenings
from xl_reserve.methods.inflation import Inflation
from xl_reserve.simulator.scenarios import scenario


def prepared(source, spread=1.0, **values):
    """A simulator without parameter uncertainty, in which reported claims keep this share of their spread."""
    settings = settings_of(**values)
    portfolio = cut(source, settings).portfolio
    histories = histories_of(portfolio)
    common = CommonFit.of(histories, settings, portfolio.exposure, Inflation.of(portfolio, settings))
    multipliers = np.append(np.random.default_rng(1).uniform(0, 3, len(histories)), 0.7)
    claims = OutstandingClaims.of(select(common).chosen.model)
    nothing, steps = (
        np.zeros((histories.origins, histories.horizon)),
        np.full(histories.origins, histories.horizon),
    )
    none = ParameterError(nothing.T[:1], nothing[:1], nothing, ModelRisk(), 1)
    drawn = multipliers * np.append(np.full(len(histories), spread), 1.0)
    certain = CertainAmounts.of(claims.scaled(multipliers - drawn), histories, steps)
    return ClaimSimulator(claims.scaled(drawn), certain, steps, Reopenings(nothing, multipliers), none, None)


@pytest.mark.parametrize(
    ("source", "values"),
    [
        (lambda: tame(inflation=0.05), {**PAPER, "inflation": 0.05}),
        (lambda: scenario("small-book", 3), {**QUICK, "msn_delay_effects": "yes", "period": "half"}),
    ],
)
def test_simulated_means_are_the_closed_form(source, values):
    simulator = prepared(source(), **values)
    claims, run = simulator.claims, simulator.simulate(settings_of(simulations=10_000), SERIAL)
    flows, totals = claims.cash_flows(simulator.steps), run.totals[[0, 1, -1]]
    rbns = claims.best_estimate(simulator.steps).reported[claims.claim[claims.part == ReservePart.RBNS]].sum()
    expected = flows.sum() - rbns, rbns, np.tril(flows, -1).sum()
    assert (np.abs(totals.mean(axis=1) - expected) < 4 * totals.std(axis=1) / 100).all()
    unseen = 1e-5 * flows.sum()  # an old origin may hold only a payment too rare to be drawn
    assert (np.abs(run.process.mean - flows.sum(axis=1)) <= 4 * run.process.sd / 100 + unseen).all()
    assert (np.abs(run.by_horizon.mean - flows.sum(axis=0).cumsum()) < 4 * run.by_horizon.sd / 100).all()


def test_the_distribution_is_that_of_a_slow_simulation_of_one_claim_at_a_time():
    simulator, size = prepared(tame(300), **PAPER, msn_law="skew-normal", msn_dimension=3), 50_000
    claims, rng, slow = simulator.claims, np.random.default_rng(2), np.zeros(size)
    assert (claims.levels == 1).all() and (claims.gap_factors == 1).all()
    for row, state in enumerate(claims.state):
        made, number = claims.states.made[state], claims.number[row]
        paying = rng.poisson(number, size) if claims.claim[row] < 0 else rng.binomial(1, number, size)
        run, known = np.arange(size).repeat(paying), claims.states.known[:made, state]
        counts = rng.choice(claims.pattern.layout.most + 1, len(run), p=claims.states.counts[state])
        for count in np.unique(counts[counts > made]):
            law, own = claims.pattern.msn(count).given(known), run[counts == count]
            z = stats.skewnorm.rvs(law.shape, size=(len(own), len(law)), random_state=rng)
            links = np.exp((law.location + z @ law.scale.T).sum(axis=1))
            np.add.at(slow, own, claims.multiplier[row] * np.exp(known.sum()) * (links - (made > 0)))
    ours = simulator.simulate(settings_of(simulations=size), SERIAL).totals[:2].sum(axis=0)
    assert stats.ks_2samp(ours, slow).pvalue > 0.001
    assert ours.std() == pytest.approx(slow.std(), rel=0.03)
    assert np.quantile(ours, 0.995) == pytest.approx(np.quantile(slow, 0.995), rel=0.03)


def test_narrowing_keeps_every_mean_and_scales_the_reported_claims_deviations():
    whole, narrow = prepared(tame(300), **QUICK), prepared(tame(300), spread=0.4, **QUICK)
    wide, run = (each.simulate(settings_of(simulations=4_000), SERIAL) for each in (whole, narrow))
    claims, error = whole.claims, 4 / 4_000**0.5
    rbns = claims.best_estimate(whole.steps).reported[claims.claim[claims.part == ReservePart.RBNS]].sum()
    assert run.totals[1] == pytest.approx(rbns + 0.4 * (wide.totals[1] - rbns))
    flows, totals = claims.cash_flows(whole.steps), run.totals[[2, -1]]
    assert (
        np.abs(totals.mean(axis=1) - [flows.sum(), np.tril(flows, -1).sum()]) < error * totals.std(axis=1)
    ).all()
    assert (np.abs(run.by_horizon.mean - flows.sum(axis=0).cumsum()) < error * run.by_horizon.sd).all()


def test_a_layer_takes_the_certain_and_the_drawn_part_of_a_claim_together():
    half = prepared(tame(300), spread=0.5, **QUICK)
    certain, steps, claim = half.certain, half.steps, half.certain.ahead[1].argmax()
    # One claim alone, with an uncertain level, so that each simulation's total is that claim's.
    alone = np.arange(len(certain.paid)) == claim
    claims = half.claims.scaled(alone + 1e-30)
    book = histories_of(cut(tame(300), settings_of()).portfolio)
    error = replace(half.uncertainty, by_origin=np.full((1, len(steps)), 0.3))
    simulator = replace(
        half, claims=claims, certain=CertainAmounts.of(claims, book, steps), uncertainty=error
    )
    settings, paid = settings_of(simulations=200), certain.paid[claim]
    total, in_triangle = simulator.simulate(settings, SERIAL).totals[[2, -1]]
    low, high = np.quantile(total, [0.2, 0.8])
    covered = replace(simulator, cover=Cover(limit=paid + high, retention=paid + low))
    gross, ceded, within = covered.simulate(settings, SERIAL).totals[3:]
    assert gross == pytest.approx(total.clip(max=high))
    assert ceded == pytest.approx(total.clip(low, high) - low, abs=1e-6)
    assert within == pytest.approx(in_triangle.clip(max=high))


def test_a_reported_claim_has_one_outcome_in_each_simulation_and_neighbours_are_independent(monkeypatch):
    monkeypatch.setattr(simulation, "_CHUNK", 5_000)
    claims, size = prepared(scenario("small-book", 3), **QUICK, msn_delay_effects="yes").claims, 2_003
    outcomes, payments = np.zeros((claims.claims, size)), np.zeros(size)
    for drawn in draws(claims, np.random.default_rng(1), size):
        np.add.at(payments, drawn.run, drawn.count - drawn.made)
        if drawn.part != ReservePart.IBNR:
            np.add.at(outcomes, (drawn.each(claims.claim[drawn.rows]), drawn.run), 1)
    assert outcomes.max() == 1
    assert abs(np.corrcoef(payments[1:], payments[:-1])[0, 1]) < 0.15


@pytest.mark.parametrize("shape", [-6.0, 0.0, 1.5])
def test_skew_normal_draws_follow_scipys_law(shape):
    z, law = skew_normals(np.array([shape]), 400_000, np.random.default_rng(1))[0], stats.skewnorm(shape)
    levels = np.array([1e-4, 0.005, 0.25, 0.5, 0.75, 0.995, 1 - 1e-4])
    below = (z < law.ppf(levels)[:, None]).mean(axis=1)
    assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / len(z))).all()


def test_workers_and_pickling_change_nothing(monkeypatch):
    monkeypatch.setattr(simulation, "_BATCH", 1)
    simulator, settings, heard = prepared(tame(), **QUICK), settings_of(simulations=300), []
    alone = simulator.simulate(settings, SERIAL)
    with ThreadPoolExecutor(2) as pool:
        copy = pickle.loads(pickle.dumps(simulator))
        shared = copy.simulate(settings, Context(pool, lambda *step: heard.append(step)))
    assert np.array_equal(alone.totals, shared.totals) and alone.totals.shape[1] == 300
    assert heard[-1][1] == heard[-1][2] > 1
    assert not np.array_equal(alone.totals, simulator.simulate(settings.updated({"seed": 2}), SERIAL).totals)


def test_the_result_carries_table_5_and_the_covers():
    covered = value(
        tame(), **QUICK, simulations=150, claim_limit=3_000, xol_retention=1_000, quota_share=0.25
    )
    assert covered.total_reserve == value(tame(), **QUICK).total_reserve
    assert [s.item for s in covered.scenarios] == ["IBNR+", "RBNS", "Total"] * 2 + ["Total"] * 3
    uncertain, limited, triangle = covered.scenarios[-3:]
    assert "limit" in limited.name and "triangle" in triangle.name
    assert uncertain.mean > limited.mean > triangle.mean
    assert covered.total_se == pytest.approx(covered.distribution.sd) == covered.horizon_se[-1]
    assert covered.total_se > covered.figures["process_se"].total
    unlimited, gross, ceded, net = covered.table("reinsurance")["mean"]
    assert (unlimited, gross, ceded + net) == pytest.approx((uncertain.mean, limited.mean, gross))
    assert 0.25 * gross < ceded < gross


def test_a_quota_share_alone_cedes_its_share_of_every_simulation():
    table = value(tame(), **QUICK, simulations=50, quota_share=0.3).table("reinsurance")
    for column in ("mean", "se", "var_95"):
        assert table[column] == pytest.approx(np.array([1, 1, 0.3, 0.7]) * table[column][0])
