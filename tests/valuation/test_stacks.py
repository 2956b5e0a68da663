"""Segments that are fitted as one stack must each get just what they would get alone."""

import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

import xl_reserve
from xl_reserve.methods.triangles.chain_ladder import mack

SIZE = 6
BENCHMARK = [["age", "factor to ultimate"], *([12 * age, 1 + 2 / age**2] for age in range(1, 10))]
JUDGEMENTS = {
    "ratio_exclusions": [["origin", "age"], [2016, 12]],
    "factor_choices": [["age", "factor"], [24, 1.2], [36, "simple"]],
}


def book():
    """Sound lines that decay at different speeds, and one for each thing that is warned of or refused."""
    rng, known = np.random.default_rng(4), np.add.outer(range(SIZE), range(SIZE)) < SIZE
    names = ("short", "long", "zeros", "negative", "falling", "late", "hole", "new", "unmeasured", "nil end")
    lines = {
        name: (rng.gamma(20, 50, (SIZE, SIZE)) * (0.6 if name == "long" else 0.3) ** np.arange(SIZE)).cumsum(
            1
        )
        for name in names
    }
    lines["zeros"][2:, 0] = 0
    lines["negative"][3] *= -1
    lines["falling"] = lines["falling"][:, ::-1]
    lines["late"][0] /= 1000
    lines["hole"][1, 2] = lines["new"][:2] = np.nan
    lines["unmeasured"][:-1] = lines["nil end"][0] = 0
    rows = [
        (name, 2015 + origin, 12 * (age + 1), paid[origin, age], 1.3 * paid[origin, age])
        for name, paid in lines.items()
        for origin, age in np.argwhere(known & ~np.isnan(paid))
    ]
    return pd.DataFrame(rows, columns=["line", "origin", "age", "paid", "incurred"])


def shown(estimate):
    if isinstance(estimate, str):
        return estimate
    errors = estimate._result.horizon_se
    return estimate.to_dict(), estimate.warnings, estimate.notes, None if errors is None else errors.tolist()


def assert_same(one, other):
    if isinstance(one, dict):
        assert list(one) == list(other)
        one, other = list(one.values()), list(other.values())
    if isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        assert one == (pytest.approx(other, rel=1e-9, abs=1e-9) if isinstance(other, float) else other)


@pytest.fixture
def stack_sizes(monkeypatch):
    sizes, fit_stack = [], mack.fit_stack

    def counted(portfolios, settings):
        sizes.append(len(portfolios))
        return fit_stack(portfolios, settings)

    monkeypatch.setattr(mack, "fit_stack", counted)
    return sizes


@pytest.mark.parametrize(
    ("options", "largest"),
    [
        ({}, 8),
        ({"tail_curve": "exponential", "discount_rate": 0.03, "seed": 5}, 8),
        ({"tail_factor": 1.1, "origin_type": "underwriting", "part_year": "earned"}, 8),
        ({"factor_average": "latest-3", "sigma_rule": "log-linear", "basis": "incurred"}, 8),
        ({"valuation_date": "2018-12-31", "long:tail_factor": 1.2}, 7),
        ({"companions": JUDGEMENTS}, 8),
        ({"companions": {"benchmark_pattern": BENCHMARK}, "tail_years": 20}, 1),
    ],
)
def test_a_segment_in_a_stack_gets_what_it_gets_alone(options, largest, stack_sizes, monkeypatch):
    def results():
        found = xl_reserve.run_segments("mack", book(), by="line", amounts="cumulative", **options)
        return {key: shown(each) for key, each in found.items()}

    together = results()
    assert max(stack_sizes) == largest
    stack_sizes.clear()
    monkeypatch.setattr("xl_reserve.valuation.book.fit_together", lambda *_: None)
    assert_same(together, results())
    assert set(stack_sizes) == {1}


def test_one_refusal_costs_the_stack_nothing(stack_sizes):
    found = xl_reserve.run_segments("mack", book(), by="line", amounts="cumulative")
    assert [key for (key,), each in found.items() if isinstance(each, str)] == ["unmeasured"]
    assert "No development factor can be measured" in found["unmeasured",]
    assert sorted(stack_sizes) == [1, 1, 8]


def test_a_fault_in_the_selections_is_each_segments_own():
    wrong = {"ratio_exclusions": [["origin", "age"], [2015, 12]]}
    found = xl_reserve.run_segments("mack", book(), by="line", amounts="cumulative", companions=wrong)
    assert "There is no origin '2015'" in found["new",]
    assert found["short",].reserve > 0


def test_a_stack_is_freed_without_the_garbage_collector(monkeypatch):
    stacks, fit_stack = weakref.WeakSet(), mack.fit_stack

    def watched(portfolios, settings):
        stacks.add(stack := fit_stack(portfolios, settings))
        return stack

    monkeypatch.setattr(mack, "fit_stack", watched)
    gc.disable()
    try:
        found = xl_reserve.run_segments("mack", book(), by="line", amounts="cumulative")
        assert (len(found), len(stacks)) == (10, 0)
    finally:
        gc.enable()


def test_a_pickled_estimate_has_its_tables_and_nothing_of_the_other_segments():
    table = book()
    stacked = xl_reserve.run_segments("mack", table, by="line", amounts="cumulative")["short",]
    alone = xl_reserve.run("mack", table[table.line == "short"].drop(columns="line"), amounts="cumulative")
    assert len(pickle.dumps(stacked)) < 1.2 * len(pickle.dumps(alone))
    assert_same(pickle.loads(pickle.dumps(stacked)).parameters, alone.parameters)
