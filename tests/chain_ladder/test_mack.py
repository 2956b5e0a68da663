"""Mack against published figures, and on the awkward triangles that users have."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.chain_ladder.helpers import NAN, SMALL, portfolio, run, said, triangle
from tests.shared_data import answers, shared_triangle
from xl_reserve.data.judgements import FactorChoice
from xl_reserve.errors import CannotFit
from xl_reserve.methods.triangles.chain_ladder.mack import chain_ladder_moments

PLAIN = ["raa", "genins", "mortgage", "mw2008", "mclpaid", "mclincurred"]
PLAIN += ["dalmoro_scorliabprop"]
CASES = {name: {} for name in PLAIN} | {
    "raa, log-linear last sigma": {"sigma_rule": "log-linear"},
    "mortgage, tail 1.05 with se 0.02 and sigma 71": {"tail_factor": 1.05, "tail_se": 0.02, "tail_sigma": 71},
}
# What R ChainLadder 0.2.21 gives for Dal Moro's triangle. The one-year errors end with the total.
R_ON_DAL_MORO = {
    "f": "20.13540638 3.271926838 1.325437644 1.082889072 1.191563452 1.009402484 "
    "1.160431847 0.9823539032 1.00227977 1.003969093 1",
    "sigma": "12934.13059 5831.450361 1239.178296 590.1156946 468.6503202 370.6996292 "
    "1343.962635 142.4407833 1.826998107 0.02343375265",
    "reserve": "0 47055.12997 10064.23588 -92339.39477 4099816.316 660920.1186 1800446.668 "
    "2706625.83 14564154.09 50258549.8 27682320.58",
    "se": "0 226.8655785 2460.737583 500929.4083 10913336.97 3158148.418 3974046.897 "
    "4983310.793 14516096.97 50320618.36 51779068.37",
    "process_se": "0 80.6862796 2326.321105 406208.8469 7061082.753 2883727.718 3552514.351 "
    "4406897.545 10987887.26 38302006.48 46800771.33",
    "parameter_se": "0 212.0323442 802.159318 293129.0583 8321179.849 1287639.654 1781204.796 "
    "2326508.219 9485958.291 32636190.52 22153097.39",
    "total_reserve": "101737613.4",
    "total_se": "89931075.77",
    "total_process_se": "62197029.31",
    "total_parameter_se": "64954814.56",
    "skewness_by_origin": "0 0 -0.5358994927 -0.6218116903 0.4237301946 0.7141777869 0.6924708236 "
    "0.7763997487 0.6912386744 0.9575147931 2.11821055",
    "skewness_total": "1.745505892",
    "cdr_one_year_se": "0 226.8655785 2460.536357 500889.1122 10840647.2 1318505.571 1795873.633 "
    "2593444.582 10286723.81 45677105.83 43012461.99 78138471.74",
}


def test_agrees_with_r_chainladder_on_dal_moros_triangle():
    wanted = {key: np.array(text.split(), dtype=float) for key, text in R_ON_DAL_MORO.items()}
    compare_with_r(run("mack", shared_triangle("dalmoro2024_incurred_cum")), wanted)


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_r_chainladder(case):
    wanted = answers()["mack"][case]
    compare_with_r(run("mack", shared_triangle(f"{case.split(',')[0]}_cum"), **CASES[case]), wanted)


def compare_with_r(result, wanted):
    figures, factors = result.figures, result.table("factors")
    ours = {
        "f": factors["factor"],
        "sigma": factors["sigma"][: len(wanted["sigma"])],
        "reserve": result.reserve,
        "se": result.se,
        "total_reserve": result.total_reserve,
        "total_se": result.total_se,
        "skewness_by_origin": figures["skewness"].by_origin,
        "skewness_total": figures["skewness"].total,
        "cdr_one_year_se": [*figures["one_year_se"].by_origin, figures["one_year_se"].total],
    }
    for key in ("process_se", "parameter_se"):
        ours |= {key: figures[key].by_origin, f"total_{key}": figures[key].total}
    for key in (key for key in wanted if not key.startswith("cornish")):
        assert_allclose(ours[key], wanted[key], rtol=1e-9, atol=1e-12, err_msg=key)


@pytest.mark.parametrize(
    ("name", "scale", "figures"),
    [
        ("pigeon_bi_inc", 1000, (9_082_114, 1_184_546, 11_150_686, 12_583_834)),
        ("pigeon_md_inc", 1000, (3_024_375, 411_507, 3_744_588, 4_247_807)),
        ("mnw_paid_inc", 1, (13_351_921, 2_182_722)),
    ],
)
def test_the_papers_triangles(name, scale, figures):
    """The reserve, its error and two quantiles, as Pigeon (2011) and Martínez-Miranda (2012) print them."""
    result = run("mack", shared_triangle(name))
    ours = (result.total_reserve, result.total_se, *map(result.distribution.quantile, (0.95, 0.995)))
    assert_allclose(np.array(ours[: len(figures)]) * scale, figures, atol=1, rtol=0)


def test_dal_moros_figures_up_to_the_rounding_of_his_triangle():
    """His Tables 9 to 11 come from unrounded amounts. Errors of half a unit in each cell must explain the gap."""
    printed, published = shared_triangle("dalmoro2024_incurred_cum"), np.array([101_737_665, 89_931_007])

    def figures(rounding):
        moments = chain_ladder_moments(printed.with_values(printed.cumulative + rounding))
        return np.array([moments.reserve.sum(), moments.total_variance**0.5])

    rng = np.random.default_rng(0)
    spread = np.std([figures(rng.uniform(-0.5, 0.5, printed.shape)) for _ in range(100)], axis=0)
    assert (spread < 1e-5 * published).all()
    assert (np.abs(figures(0.0) - published) < 3 * spread).all()
    assert chain_ladder_moments(printed).total_skewness.round(2) == 1.75


@pytest.mark.parametrize("basis", ["paid", "incurred"])
def test_annual_by_quarterly_agrees_with_chainladder(basis):
    wanted = answers()["chain_ladder_pattern"]["quarterly_chain_ladder_total_reserve"][basis]
    result = run("mack", shared_triangle(f"q{basis}_cum"))
    assert result.total_reserve == pytest.approx(wanted, rel=1e-9)
    assert 0 < result.figures["one_year_se"].total < result.total_se


def test_three_moment_quantiles_are_near_cornish_fisher_at_low_skewness():
    wanted = answers()["mack"]["genins"]
    table = run("mack", shared_triangle("genins_cum")).table("moment_quantiles")
    quantiles = dict(zip(table["level"], table["three_moments"], strict=True))
    assert quantiles[0.75] == pytest.approx(wanted["cornish_fisher_total_q75"], rel=1e-3)
    assert quantiles[0.995] == pytest.approx(wanted["cornish_fisher_total_q995"], rel=2e-3)


def test_a_zero_is_a_value():
    result = run("mack", [[100, 150, 165, 170], [0, 120, 130], [110, 170], [90]])
    factor = 440 / 210
    assert result.table("factors")["factor"][0] == pytest.approx(factor)
    assert result.total_reserve == pytest.approx(
        130 * 170 / 165 - 130 + 170 * 295 / 270 * 170 / 165 - 170 + 90 * factor * 295 / 270 * 170 / 165 - 90
    )
    squares = 100 * (1.5 - factor) ** 2 + 110 * (170 / 110 - factor) ** 2
    assert result.table("factors")["sigma"][0] ** 2 == pytest.approx(squares)
    assert said(result.notes, "stays out of sigma")


def test_a_loss_free_origin_has_no_reserve_and_a_warning():
    result = run("mack", [*SMALL[:3], [0, 0], [0]])
    assert result.cash_flows.shape == (5, 4)
    assert not result.reserve[3:].any()
    assert not result.se[3:].any()
    assert said(result.warnings, "zero for origins 4 and 5")


def test_ratios_use_the_pairs_that_exist():
    rows = [[NAN, NAN, 165, 170, 171], [200, NAN, 336, 350], [110, 198, 200], [NAN], [120]]
    result = run("mack", rows)
    assert result.table("factors")["factor"] == pytest.approx((1.8, 200 / 198, 520 / 501, 171 / 170, 1))
    assert result.reserve[3] == 0
    assert np.isfinite(result.se).all()
    assert said(result.warnings, "no amounts for origin 4")


def test_an_origin_behind_the_diagonal_is_caught_up_in_the_first_step():
    result = run("mack", [[100, 200, 300, 330], [100, 200, 300], [100], [100]])
    assert_allclose(result.cash_flows[2:], [[200, 30, 0], [100, 100, 30]])
    assert said(result.warnings, "latest diagonal is missing for origin 3")


@pytest.mark.parametrize(
    "rows",
    [
        [[90, 140, 150], [100, 160, 180], [95, 150, 160], [100, 170], [100, 170]],
        [[90, 140, 150, 155, 156], [100, 160, 180, 183], [100, 170, 175], [100, 170, 175]],
    ],
    ids=["more origins than ages", "run-off"],
)
def test_identical_rows_get_identical_errors(rows):
    result = run("mack", rows)
    assert result.se[-1] == pytest.approx(result.se[-2])
    assert result.se[-1] > 0


@pytest.mark.parametrize("method", ["mack", "odp"])
@pytest.mark.parametrize("quarters", [1, 2, 3, 4])
def test_quarterly_ones_project_ones(method, quarters):
    ages = 8 + quarters
    known = np.arange(3)[:, None] * 4 + np.arange(ages) < ages
    result = run(method, triangle(np.where(known, np.arange(1.0, ages + 1), NAN), step_months=3))
    assert_allclose(result.cash_flows, [[0] * 8, [1] * 4 + [0] * 4, [1] * 8], atol=1e-12)
    assert result.total_se < 1e-6
    assert said(result.warnings, "projected in full") == (quarters < 4)


@pytest.mark.parametrize("rule", ["mack", "log-linear"])
def test_no_late_movement_gives_sigma_zero(rule):
    rows = [[10, 20, 25, 25, 25, 25], [12, 22, 29, 29, 29], [9, 20, 24, 24], [11, 21, 27], [10, 19], [10]]
    assert run("mack", rows, sigma_rule=rule).table("factors")["sigma"][2:] == (0, 0, 0, 0)


def test_factors_below_one_give_a_negative_reserve_with_normal_quantiles():
    result = run("mack", [[100, 90, 88], [100, 80], [100]])
    assert result.total_reserve == pytest.approx(80 * 88 / 90 - 80 + 85 * 88 / 90 - 100)
    assert result.distribution.quantile(0.5) == pytest.approx(result.total_reserve)
    assert said(result.notes, "net recoveries")


def test_one_ratio_gives_a_reserve_and_no_error():
    result = run("mack", [[100, 150], [120]])
    assert result.total_reserve == pytest.approx(60)
    assert result.se[0] == 0
    assert np.isnan(result.total_se)
    assert result.distribution is None
    assert said(result.warnings, "errors are undefined")


@pytest.mark.parametrize("rows", [[[100]], [[100], [120]], [[0, 0, 0], [0, 0], [50]]])
def test_no_development_is_refused_unless_a_tail_is_given(rows):
    with pytest.raises(CannotFit, match="No development factor"):
        run("mack", rows)
    assert run("mack", rows, tail_factor=1.5).total_reserve == pytest.approx(sum(row[-1] for row in rows) / 2)


def test_a_typed_factor_moves_the_reserve_and_the_error():
    plain, typed = (
        run("mack", SMALL),
        run("mack", portfolio(SMALL, factors=[FactorChoice(48, 2 * 171 / 170)])),
    )
    assert_allclose(typed.ultimate[1:], 2 * plain.ultimate[1:])
    assert typed.se[-1] == pytest.approx(2 * plain.se[-1], rel=1e-3)


def test_an_origin_in_progress_is_reserved_for_its_earned_part():
    half_year = triangle(SMALL, first_age=6)
    full, earned = run("mack", half_year), run("mack", portfolio(half_year, earned_only=True))
    share = np.array([1, 1, 1, 1, 0.5])
    assert_allclose(earned.ultimate, full.ultimate * share)
    assert_allclose(earned.se, full.se * share)
    assert earned.horizon_se[-1] == pytest.approx(earned.total_se)
    assert said(full.warnings, "Only 50% of origin 5")
    assert not said(earned.warnings, "Only 50%")


def test_each_horizon_is_mack_on_the_cells_due_by_then():
    """A slow, obvious calculation, with a factor of zero to pass."""
    rows = [[100, 150, 10, 12, 13], [200, 280, -10, -9], [110, 198, 0], [90, 117], [120]]
    result = run("mack", rows)
    f, sigma, se = (np.array(result.table("factors")[key]) for key in ("factor", "sigma", "factor_se"))
    assert f[1] == 0
    for horizon in range(1, 5):
        process, slopes = 0.0, np.zeros(4)
        for row in rows:
            steps = range(len(row) - 1, min(len(row) - 1 + horizon, 4))
            for k in steps:
                start, onward = row[-1] * np.prod(f[steps[0] : k]), np.prod(f[k + 1 : steps[-1] + 1])
                process += sigma[k] ** 2 * abs(start) * onward**2
                slopes[k] += start * onward
        assert result.horizon_se[horizon - 1] == pytest.approx(
            np.sqrt(process + slopes**2 @ se[:4] ** 2), rel=1e-4
        )


def test_plain_moments_equal_the_method():
    moments, result = chain_ladder_moments(triangle(SMALL)), run("mack", SMALL)
    assert_allclose(moments.reserve, result.reserve, atol=1e-12)
    assert_allclose(moments.covariance, result.covariance)
    assert moments.total_skewness == pytest.approx(result.figures["skewness"].total)
