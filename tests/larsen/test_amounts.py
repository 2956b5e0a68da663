import numpy as np
import pytest
from scipy import stats

from xl_reserve.methods.claims.larsen import amounts
from xl_reserve.methods.claims.larsen.bands import SizeBands
from xl_reserve.methods.claims.larsen.simulation import quick_uniforms

LEVELS = (np.arange(200_000) + 0.5) / 200_000


@pytest.mark.parametrize("mean", [1.0, 40.0, 85.0])
def test_an_ordinary_increase_stays_under_the_threshold_and_keeps_its_mean(mean):
    capped = amounts.CappedGamma.at(100.0, 5.0, 0.8)
    drawn = capped.amounts(np.full(len(LEVELS), mean), np.ones(len(LEVELS), dtype=int), LEVELS)
    assert drawn.max() <= 100
    assert drawn.mean() == pytest.approx(mean, rel=2e-3)


@pytest.mark.parametrize("shape", [0.1, 0.4, 0.7])
def test_pareto_variates_are_generalised_pareto_with_mean_one(shape):
    drawn = amounts.pareto_excess(LEVELS, shape)
    assert drawn.mean() == pytest.approx(1, rel=1e-4)
    assert np.ptp((drawn / stats.genpareto.ppf(LEVELS, shape))[:-20]) < 1e-9


@pytest.mark.parametrize("shape", [0.2, 0.6, 1.3])
def test_the_tail_shape_agrees_with_scipy(shape):
    sample = stats.genpareto.rvs(shape, size=2000, random_state=1)
    wanted = stats.genpareto.fit(sample, floc=0)[0]
    assert amounts.tail_shape(sample / sample.mean(), np.ones(2000)) == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("shape", [0.4, 3.0])
def test_the_gamma_shape_is_recovered(shape):
    sample = stats.gamma.ppf(LEVELS[5::10], shape, scale=1 / shape)
    assert amounts.gamma_shape(sample) == pytest.approx(shape, rel=0.01)


def test_no_threshold_is_suggested_for_a_few_increases():
    assert amounts.suggested_threshold(np.arange(1.0, 100.0)) == np.inf


def test_size_bands_are_half_doublings_with_nil_apart():
    bands = SizeBands(lowest=-2, count=8)
    sizes = np.array([0, 1e-6, 0.5, 1.0, 1.18, 1.2, 2.0, 1e9]) * 250
    assert bands.of(sizes, 250.0).tolist() == [0, 1, 1, 3, 3, 4, 5, 7]
    assert bands.upper_limits[3] == pytest.approx(2**0.25)


def test_quick_uniforms_are_uniform_and_neighbours_are_independent():
    drawn = quick_uniforms(np.random.default_rng(0), 400_001)
    assert len(drawn) == 400_001 and drawn.min() > 0 and drawn.max() < 1
    pairs = np.histogram2d(drawn[:-1], drawn[1:], bins=20, range=[(0, 1)] * 2)[0]
    assert stats.chisquare(pairs.ravel()).pvalue > 0.001


@pytest.mark.parametrize("shape", [0.1, amounts.HEAVIEST_TAIL])
def test_quick_uniforms_are_fine_enough_for_the_pareto(shape):
    every_value = np.unique(quick_uniforms(np.random.default_rng(0), 2_000_000))
    assert len(every_value) == 2**16
    coarse, fine = (amounts.pareto_excess(each, shape) for each in (every_value.astype(float), LEVELS))
    assert (coarse.mean(), coarse.std()) == pytest.approx((1, fine.std()), rel=1e-3)
