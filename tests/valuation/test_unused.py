"""A setting or an input that has no effect is reported, and one that has an effect never is."""

import pytest

import xl_reserve
from tests.intake.forms import YEARS, wide
from xl_reserve import intake
from xl_reserve.intake.grid import Grid
from xl_reserve.settings import CATALOGUE
from xl_reserve.valuation.book import study_of

ROWS = [["Cumulative paid"], *wide()]
PREMIUM = [[year, 2500] for year in YEARS]
# These are consulted for any triangle, and here come to the same thing as their defaults.
CONSULTED = {"part_year", "horizon", "shares_of_premium", "store_fits"}


def remarks(estimate):
    return " ".join(note for note in estimate.notes if "no effect" in note)


def figures(estimate):
    return {key: value for key, value in estimate.to_dict().items() if key != "notes"}


def another_value(setting):
    if setting.choices:
        return [choice for choice in setting.choices if choice != setting.default][-1]
    low = max(setting.minimum or 0, 0)
    values = {"bool": not setting.default, "int": low + 2, "float": low + 0.3, "dt.date": "2021-12-31"}
    return values.get(setting.kind, "0.5, 0.5" if "float" in setting.kind else "mack")


def test_every_setting_changes_mack_or_is_reported():
    plain, silent, reported = xl_reserve.run("mack", ROWS), set(), set()
    for name, setting in CATALOGUE.items():
        try:
            changed = xl_reserve.run("mack", ROWS, **{name: another_value(setting)})
        except xl_reserve.XlReserveError:
            continue
        if name in remarks(changed):
            reported.add(name)
            assert figures(changed) == figures(plain), name
        elif changed.to_dict() == plain.to_dict() and another_value(setting) != setting.default:
            silent.add(name)
    assert {"expected_loss_ratio", "larsen_inflation", "methods", "invalid_rows", "encoding"} <= reported
    assert silent <= CONSULTED


def test_an_input_is_reported_only_by_the_methods_that_do_not_use_it():
    given = {"companions": {"premium": PREMIUM, "incurred": wide()}, "expected_loss_ratio": 0.7}
    on_mack = remarks(xl_reserve.run("mack", ROWS, **given))
    assert all(words in on_mack for words in ("Premium", "Incurred triangle", "expected_loss_ratio"))
    on_bf = remarks(xl_reserve.run("bf", ROWS, **given))
    assert "Premium" not in on_bf and "expected_loss_ratio" not in on_bf


@pytest.mark.parametrize(("method", "is_reported"), [("mack", True), ("mack:incurred", False)])
def test_a_setting_for_one_basis(method, is_reported):
    estimate = xl_reserve.run(method, ROWS, companions={"incurred": wide()}, **{"incurred:tail_factor": 1.1})
    assert ("incurred:tail_factor" in remarks(estimate)) == is_reported


def test_a_report_warns_of_what_none_of_it_used():
    settings = {"methods": "mack", "tail_factor": 1.05, "larsen_inflation": 0.02, "units": "EUR"}
    valuation = study_of(intake.read_grids([Grid(ROWS)], settings)).valuation()
    (warning,) = [text for text in valuation.sections["checks"].warnings if "no effect" in text]
    assert warning.endswith(": larsen_inflation.") and warning in valuation.warnings


@pytest.mark.parametrize("method", ["bf", "cape-cod", "odp", "glm"])
def test_macks_sigma_bears_on_other_methods_only_through_a_tail(method):
    given = {
        "companions": {"premium": PREMIUM},
        "expected_loss_ratio": 0.7,
        "last_sigma": 9,
        "simulations": 50,
    }
    assert "last_sigma" in remarks(xl_reserve.run(method, ROWS, **given))
    assert "last_sigma" not in remarks(xl_reserve.run(method, ROWS, **given, tail_factor=1.1))


@pytest.mark.parametrize("method", ["bf", "expected-claims"])
def test_a_loss_ratio_that_every_origins_own_overrules(method):
    exposure = [["Origin", "Premium", "Expected loss ratio"], *([*row, 0.6] for row in PREMIUM)]
    estimate = xl_reserve.run(method, ROWS, companions={"exposure": exposure}, expected_loss_ratio=0.7)
    assert "expected_loss_ratio" in remarks(estimate)
