"""Mack's totals on many triangles at once."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import xl_reserve
from xl_reserve import CannotFit, InputError

NAN = np.nan
REGULAR = [[100, 150, 165], [200, 320, NAN], [300, NAN, NAN]]


def one_by_one(cumulative, rule):
    rows = [
        [2001 + at, *(None if np.isnan(cell) else cell for cell in row)] for at, row in enumerate(cumulative)
    ]
    header = ["Cumulative paid", *range(12, 12 * len(rows[0]), 12)]
    try:
        estimate = xl_reserve.run("mack", [header, *rows], sigma_rule=rule)
    except CannotFit:
        return NAN, NAN
    return estimate.reserve, NAN if estimate.se is None else estimate.se


@pytest.mark.parametrize("rule", ["mack", "log-linear"])
def test_a_stack_equals_its_triangles_one_by_one(rule):
    rng = np.random.default_rng(1)
    stack = rng.poisson(3, (40, 6, 6)).cumsum(axis=-1).astype(float)
    steps = np.add.outer(range(6), range(6))
    stack[(steps > 5) | ((steps < 5) & (rng.random(stack.shape) < 0.1) & (steps > 0))] = NAN
    totals = xl_reserve.mack_totals(stack, sigma_rule=rule)
    assert_allclose(
        np.c_[totals["reserve"], totals["se"]], [one_by_one(each.tolist(), rule) for each in stack]
    )


def test_the_reserve_by_hand():
    reserve = 320 * 0.1 + 300 * (470 / 300 * 1.1 - 1)
    assert xl_reserve.mack_totals([REGULAR])["reserve"] == pytest.approx([reserve])


def test_anything_but_positive_amounts_up_to_the_diagonal_is_irregular():
    stack = np.array([REGULAR] * 6)
    stack[1, 0, 0], stack[2, 1, 1], stack[3, 0, 1], stack[4, 1, 1], stack[5, 2, 0] = 0, -5, NAN, NAN, NAN
    assert xl_reserve.mack_totals(stack)["irregular"].tolist() == [False, *[True] * 5]


def test_a_triangle_that_measures_no_factor_has_no_reserve():
    only_newest = [[0, 0, 0], [0, 0, NAN], [300, NAN, NAN]]
    totals = xl_reserve.mack_totals([only_newest, np.full((3, 3), NAN), REGULAR])
    assert np.isnan(totals["reserve"]).tolist() == np.isnan(totals["se"]).tolist() == [True, True, False]
    assert totals["irregular"].tolist() == [True, True, False]


@pytest.mark.parametrize("fill", [np.nan_to_num, lambda rows: np.fmax.accumulate(rows, axis=1)])
def test_a_corner_filled_with_zeros_or_repeats_gives_no_figure(fill):
    totals = xl_reserve.mack_totals([fill(np.array(REGULAR)), REGULAR])
    assert np.isnan(totals["reserve"]).tolist() == totals["irregular"].tolist() == [True, False]


@pytest.mark.parametrize("rule", ["mack", "log-linear"])
def test_ages_that_only_pad_the_stack_add_no_error(rule):
    rows = [[100, 180, 230, 250], [110, 230, 260, NAN], [90, 150, NAN, NAN], [120, NAN, NAN, NAN]]
    totals = xl_reserve.mack_totals([[[*row, NAN, NAN, NAN] for row in rows]], sigma_rule=rule)
    assert (totals["reserve"][0], totals["se"][0]) == pytest.approx(one_by_one(rows, rule))


def test_an_undefined_error_is_irregular():
    totals = xl_reserve.mack_totals([[[100, 150], [200, NAN]]])
    assert (totals["reserve"][0], np.isnan(totals["se"][0]), totals["irregular"][0]) == (100, True, True)


def test_none_and_masked_cells_are_unobserved():
    expected = xl_reserve.mack_totals([REGULAR])["reserve"]
    with_none = [[None if np.isnan(cell) else cell for cell in row] for row in REGULAR]
    masked = np.ma.masked_equal(np.nan_to_num([REGULAR], nan=7).astype(int), 7)
    assert (
        xl_reserve.mack_totals([with_none])["reserve"]
        == xl_reserve.mack_totals(masked)["reserve"]
        == expected
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (REGULAR, r"shape is \(3, 3\)"),
        (np.zeros((2, 0, 3)), "shape is"),
        ([[[1, 2], [3]]], "not an array of numbers"),
        ([[["1", "x"], ["3", "4"]]], "not an array of numbers"),
        ([[[1, np.inf], [3, NAN]]], r"at \[0, 0, 1\] is inf"),
        (np.ones((1, 1_201, 2)), "more than 1,200"),
    ],
)
def test_bad_arrays_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        xl_reserve.mack_totals(given)


def test_an_unknown_sigma_rule_is_refused():
    with pytest.raises(InputError, match="log-linear"):
        xl_reserve.mack_totals([REGULAR], sigma_rule="loglinear")
