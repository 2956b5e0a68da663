"""Extracts that are not what they seem, against the book that they were drawn from."""

import datetime as dt

import numpy as np
import pytest

from tests.intake.exhibits import remedy
from tests.intake.loss_run_book import (
    BOOK,
    CLAIM,
    INCURRED,
    PAID,
    RUN,
    YEAR_ENDS,
    extended,
    rewritten,
    runs,
    triangle,
)
from tests.intake.test_ledgers import HEADER, PAYMENTS
from xl_reserve import intake
from xl_reserve.data.cutoff import cut
from xl_reserve.errors import InputError
from xl_reserve.intake.grid import Grid

LEDGER, END = [HEADER, *PAYMENTS], YEAR_ENDS[-1]
KNOWN = [claim for claim in BOOK if claim.report <= END]


def read(*sheets, **settings):
    """The triangles, and every warning."""
    submission = intake.read_grids(
        [Grid(rows, f"Part {'ABCDE'[at]}") for at, rows in enumerate(sheets)], settings
    )
    source = submission.segments[0].source
    made = cut(source, submission.settings)
    triangles = {name: each.cumulative for name, each in made.portfolio.triangles.items()}
    return triangles, " ".join((*source.warnings, *made.warnings))


def dates(claim):
    return [claim.name, claim.loss, claim.report]


def ultimate(row):
    return sum(amount for _, amount in BOOK[int(row[CLAIM][1:])].payments)


def test_reserves_that_payments_use_up():
    rows = [[*HEADER, "Transaction type"], *([*row, "Payment"] for row in PAYMENTS)]
    rows += [[*dates(claim), claim.report, ultimate([0, claim.name]), "Reserve"] for claim in KNOWN]
    triangles, warnings = read(rows)
    np.testing.assert_allclose(triangles["incurred"], triangle(measure=ultimate))
    assert "use them up" in warnings


def test_a_loss_run_whose_reserve_is_the_whole_estimate():
    rows = runs()
    rows[0][INCURRED] = "Total reserve"
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_zeros_that_fill_the_reserve_on_rows_of_payments():
    rows = [[*HEADER, "Outstanding"], *([*row, 0] for row in PAYMENTS)]
    for claim in KNOWN:
        rows += [
            [*dates(claim), day, 0, claim.estimate * (status != "Closed")]
            for day, status in claim.statuses
            if day <= END
        ]
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_a_reserve_that_each_claims_one_payment_takes_to_nil():
    rows = [[*HEADER, "Outstanding"]]
    for at, claim in enumerate(KNOWN):
        amounts = [[0], [claim.estimate, 50], *[[claim.estimate]] * 2][
            at % 4
        ]  # some nil, some with a late fee
        rows += [
            [*dates(claim), claim.report, 0, 9_999],
            *([*dates(claim), claim.report, x, 0] for x in amounts),
        ]
    triangles = read(rows, amounts="incremental")[0]
    np.testing.assert_allclose(triangles["incurred"], triangles["paid"])


def test_one_payment_that_ends_the_reserve_before_the_claim_is_closed():
    rows = [[*HEADER, "Outstanding"]]
    for at, claim in enumerate(claim for claim in KNOWN if claim.report.year < 2022):
        amounts, late = [claim.estimate, 50][: 1 + (at % 4 == 0)], dt.date(claim.report.year + 1, 1, 5)
        rows += [
            [*dates(claim), claim.report, 0, 9_999],
            *([*dates(claim), claim.report, x, 0] for x in amounts),
        ]
        rows.append([*dates(claim), late, 0, 0])
    triangles = read(rows, amounts="incremental")[0]
    np.testing.assert_allclose(triangles["incurred"], triangles["paid"])


def test_a_blank_reserve_is_unchanged_where_nil_is_written():
    rows = [
        [
            *HEADER[:3],
            *(f"{name} {day.year}" for name in ("Paid to date", "Outstanding") for day in YEAR_ENDS),
        ]
    ]
    for claim in KNOWN:
        states = np.array([claim.row(day)[PAID:] if claim.report <= day else [0, 0] for day in YEAR_ENDS])
        reserves = states[:, 1] - states[:, 0]
        changed = np.where(np.diff(reserves, prepend=0), reserves, None)
        rows.append([*dates(claim), *states[:, 0].tolist(), *changed])
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_a_blank_reserve_after_a_claims_last_is_nil():
    rows = [
        [
            *HEADER[:3],
            *(f"{name} {day.year}" for day in YEAR_ENDS for name in ("Paid to date", "Outstanding")),
        ]
    ]
    claims = [claim for claim in KNOWN if len(claim.statuses) == 2]
    for claim in claims:
        states = [claim.row(day) if claim.report <= day else [0] * 7 for day in YEAR_ENDS]
        rows.append(
            [*dates(claim), *(x or None for row in states for x in (row[PAID], row[INCURRED] - row[PAID]))]
        )
    expected = triangle(measure=lambda row: row[INCURRED], claims=claims)
    np.testing.assert_allclose(read(rows)[0]["incurred"], expected)


def test_a_join_that_repeats_payments_for_each_claimant():
    rows = [[*HEADER, "Payment ID", "Claimant"]]
    rows += [[*row, at, name] for at, row in enumerate(PAYMENTS) for name in "AB"[: 1 + (at % 15 == 0)]]
    triangles, warnings = read(rows)  # or one cheque pays two claimants the same
    assert np.nansum(np.diff(triangles["paid"], prepend=0)) == sum(row[4] for row in rows[1:])
    assert f"{len(PAYMENTS[::15])} payments repeat another's claim" in warnings


def test_payment_numbers_that_start_again_for_each_claimant():
    rows = [[*HEADER, "Payment no", "Claimant"]]
    for at, row in enumerate(PAYMENTS):
        rows += [[*row, 1, "A"]] if at % 15 else [[*row[:4], row[4] / 2, 1, name] for name in "AB"]
    np.testing.assert_allclose(read(rows)[0]["paid"], triangle())


def test_rows_that_are_not_current():
    rows = [[*HEADER, "Current record"], *([*row, "Y"] for row in PAYMENTS)]
    rows += [[*row[:4], 77, "N"] for row in PAYMENTS[::9]]
    np.testing.assert_allclose(
        read(rows, **remedy(read(rows)[1], "transaction_types"))[0]["paid"], triangle()
    )


def test_a_sheet_for_each_year_of_loss():
    years = [[HEADER, *(row for row in PAYMENTS if row[1].year == day.year)] for day in YEAR_ENDS]
    np.testing.assert_allclose(read(*years)[0]["paid"], triangle())


def test_a_part_in_one_run_is_not_the_total_of_another():
    sheets = [runs([day]) for day in YEAR_ENDS]
    sheets[0][0][PAID] = "Indemnity paid"
    with pytest.raises(InputError, match="no column 'Total paid'"):
        read(*sheets)


@pytest.mark.parametrize("header", ["Total paid incl. expenses", "Paid (indemnity + expense)"])
def test_a_total_that_names_its_parts_in_one_run(header):
    sheets = [runs([day]) for day in YEAR_ENDS]
    sheets[0][0][PAID] = header
    np.testing.assert_allclose(read(*sheets)[0]["paid"], triangle())


def test_runs_with_reserves_for_subrogation_are_still_totals():
    def net(row):
        if int(row[CLAIM][1:]) % 3:
            return row[PAID], row[INCURRED] - row[PAID]
        return (row[PAID], -300) if row[RUN].year - row[2].year < 2 else (0.6 * row[PAID], 0)

    rows = [[*runs()[0][:PAID], "Paid", "Outstanding"], *([*row[:PAID], *net(row)] for row in runs()[1:])]
    np.testing.assert_allclose(read(rows)[0]["paid"], triangle(measure=lambda row: net(row)[0]))


@pytest.mark.parametrize(("second", "share"), [("Paid ALAE", 0.25), ("Recovery", -0.1), ("B", 0.25)])
def test_a_second_line_of_totals_does_not_replace_the_first(second, share):
    rows = [[*HEADER[:3], "Measure", *(day.year for day in YEAR_ENDS)]]
    for claim in KNOWN:
        paid = np.array([claim.row(day)[PAID] if claim.report <= day else 0 for day in YEAR_ENDS])
        rows += [[*dates(claim), "Paid", *(paid - share * paid)], [*dates(claim), second, *(share * paid)]]
    with pytest.raises(InputError, match=r"another line of totals to date.*part=HEADER"):
        read(rows, amounts="cumulative")
    np.testing.assert_allclose(
        read(rows, amounts="cumulative", columns="part=Measure")[0]["paid"], triangle()
    )


def test_todays_incurred_amounts_are_no_history():
    claims = [[*HEADER[:3], "Transaction date", "Incurred"]]
    claims += [[*dates(claim), END, claim.row(END)[INCURRED]] for claim in KNOWN]
    with pytest.raises(InputError, match="Several tables could be the claim listing"):
        read(claims, LEDGER)


@pytest.mark.parametrize("second", ["Outstanding", "Incurred"])
def test_a_line_for_each_measure_with_a_column_for_each_year(second):
    rows = [[*HEADER[:3], "Measure", *(day.year for day in YEAR_ENDS)]]
    for claim in KNOWN:
        states = [claim.row(day) if claim.report <= day else [0] * 7 for day in YEAR_ENDS]
        rows.append([*dates(claim), "Paid", *(row[PAID] for row in states)])
        rows.append(
            [*dates(claim), second, *(row[INCURRED] - row[PAID] * (second != "Incurred") for row in states)]
        )
    triangles = read(rows, amounts="cumulative")[0]
    np.testing.assert_allclose(triangles["paid"], triangle())
    np.testing.assert_allclose(triangles["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_paid_or_outstanding_as_each_claims_status():
    rows = [[*HEADER[:3], "Position", *(day.year for day in YEAR_ENDS)]]
    for claim in KNOWN:
        status = "Paid" if claim.row(END)[4] == "Closed" else "Outstanding"
        rows.append(
            [*dates(claim), status, *(claim.row(d)[PAID] if claim.report <= d else 0 for d in YEAR_ENDS)]
        )
    np.testing.assert_allclose(read(rows, amounts="cumulative")[0]["paid"], triangle())


def test_claims_payments_and_reserves_on_three_sheets():
    claims = [HEADER[:3], *map(dates, KNOWN)]
    payments = [[row[0], *row[3:]] for row in LEDGER]
    reserves = [["Claim number", "Date", "Outstanding"]]
    for claim in KNOWN:
        reserves += [
            [claim.name, day, claim.estimate * (to != "Closed")] for day, to in claim.statuses if day <= END
        ]
    triangles, warnings = read(claims, payments, reserves)
    np.testing.assert_allclose(triangles["paid"], triangle())
    np.testing.assert_allclose(triangles["incurred"], triangle(measure=lambda row: row[INCURRED]))
    assert "not used" not in warnings


def test_an_advice_is_not_taken_for_a_payment():
    rows = extended(LEDGER, "Transaction type", lambda row: "Loss advised" if row[4] % 3 else "Loss paid")
    with pytest.raises(InputError, match="Loss advised=payment"):
        read(rows)


def test_a_run_that_blanks_out_settled_claims_is_not_read_as_payments():
    rows = [[*runs()[0][:PAID], "Paid", "Incurred", "Outstanding"]]
    rows += [
        [*row[:PAID], *(x * (row[4] != "Closed") for x in (*row[PAID:], row[INCURRED] - row[PAID]))]
        for row in runs()[1:]
    ]
    with pytest.raises(InputError, match="looks like a loss run's total to date"):
        read(rows)


def test_movements_that_add_up_to_incurred_are_not_totals():
    rows, before = [[*runs()[0][:4], "Paid", "Outstanding", "Incurred"]], {}
    for row in runs()[1:]:
        paid, incurred = np.subtract(row[PAID:], before.get(row[CLAIM], 0)).tolist()
        before[row[CLAIM]] = row[PAID:]
        rows += [[*row[:4], paid, incurred - paid, incurred]] if paid or incurred else []
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def with_reserve_changes(sign=1):
    """Each with the balance after it. An estimate is set at twice its size, and halved on the same day."""
    rows = [[*row, 0] for row in PAYMENTS]
    for claim in KNOWN:
        for day, status in (each for each in claim.statuses if each[0] <= END):
            rows += [
                [*dates(claim), day, 0, sign * times * claim.estimate]
                for times in ([-1] if status == "Closed" else [2, -1])
            ]
    return sorted(rows, key=lambda row: (row[0], row[3]))


def unsorted_balances(header):
    rows, balance = with_reserve_changes(), 0
    for at, row in enumerate(rows):
        balance = row[5] + balance * (at > 0 and rows[at - 1][0] == row[0])
        rows[at] = [*row[:5], balance, at]
    return [
        [*HEADER, "Outstanding", header],
        *(rows[at] for at in np.random.default_rng(0).permutation(len(rows))),
    ]


def by_side():
    rows = (
        [*row[:4], abs(row[4] + row[5]), "Reserve" if row[5] else "Payment", "CR" if row[5] < 0 else "DR"]
        for row in with_reserve_changes()
    )
    return [[*HEADER, "Transaction type", "Dr/Cr"], *rows]


def balances_as_credits():
    rows = [[*HEADER, "Transaction type", "Dr/Cr"], *([*row, "Payment", "DR"] for row in PAYMENTS)]
    return rows + [
        [*row[:4], row[5], "Reserve", "CR"] for row in sorted(unsorted_balances("")[1:], key=lambda r: r[6])
    ]


def with_random_identifiers():
    """In order of time, but for one back-dated row."""
    header, *rows = unsorted_balances("Transaction ID")
    rows = sorted(([*row, at] for at, row in enumerate(rows)), key=lambda row: row[6])
    return [header, *([*row[:6], row[7]] for row in rows), [*rows[0][:4], 0, None, len(rows)]]


@pytest.mark.parametrize(
    "rows",
    [
        [[*HEADER, "Reserve movement"], *with_reserve_changes(-1)],
        by_side(),
        unsorted_balances("Transaction no"),
        balances_as_credits(),
        with_random_identifiers(),
    ],
    ids=["as credits", "by side", "unsorted", "balances as credits", "random identifiers"],
)
def test_reserves_as_a_ledger_keeps_them(rows):
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


@pytest.mark.parametrize("header", ["Evaluation date", "Valuation month"])
def test_the_date_that_a_run_is_as_of_beats_the_day_it_was_made(header):
    rows = extended(runs(), "Run date", lambda row: row[RUN] + dt.timedelta(20 + row[PAID] % 2))
    rows[0][RUN] = header
    np.testing.assert_allclose(read(rows)[0]["paid"], triangle())


def test_a_valuation_year_beats_a_run_date_in_january():
    rows = extended(runs(), "Run date", lambda row: row[RUN] + dt.timedelta(12))
    rows = rewritten(rows, RUN, lambda row: row[RUN].year)
    rows[0][RUN] = "Valuation year"
    np.testing.assert_allclose(read(rows)[0]["paid"], triangle())


def test_quarterly_extracts_beat_a_period_that_is_a_year():
    days = [dt.date(2018 + at // 4, at % 4 * 3 + 1, 1) - dt.timedelta(1) for at in range(4, 21)]
    rows = extended(runs(days), "Accounting period", lambda row: row[RUN].year)
    rows[0][RUN] = "Extract date"
    np.testing.assert_allclose(read(rows, period="year", development_period="year")[0]["paid"], triangle())


@pytest.mark.parametrize("header", ["+/- Reserve", "Reserve nach Änderung"])
def test_balances_under_headers_that_hint_at_changes(header):
    rows = [[*HEADER, header], *(row[:6] for row in with_random_identifiers()[1:-1])]
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_a_new_reserve_yields_to_the_balance_outstanding():
    rows = extended(with_random_identifiers()[:-1], "New reserve", lambda row: 777 + row[4] % 9)
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def test_a_revised_estimate_does_not_replace_incurred():
    rows = extended(runs(), "Revised estimate", lambda row: row[INCURRED] + 500)
    np.testing.assert_allclose(read(rows)[0]["incurred"], triangle(measure=lambda row: row[INCURRED]))


def swapped_in_the_last_run():
    return [[*row[:PAID], *row[PAID:][:: -1 if row[RUN] == END else 1]] for row in runs()]


def since_1960(row):
    return [row[0], *((day - dt.date(1960, 1, 1)).days for day in row[1:4]), row[4]]


def in_two_levels():
    rows = extended(runs(), "Level", lambda row: "Occurrence")
    return rows + [[row[RUN], f"{row[CLAIM]}-1", *row[2:-1], "Claimant"] for row in rows[1:]]


DOUBTS = {
    "No transaction is dated before 2021": [HEADER, *(row for row in PAYMENTS if row[3].year > 2020)],
    "as SAS and R count them": [HEADER, *map(since_1960, PAYMENTS)],
    "such as IBNR2020": [*LEDGER, ["IBNR2020", *[dt.date(2020, 12, 31)] * 3, 5_000]],
    "multiply_by=FX rate": extended(LEDGER, "FX rate", lambda row: 1 + row[4] % 2),
    "only its last payment": [[*HEADER[:4], "Paid to date"], *{row[0]: row for row in PAYMENTS}.values()],
    "in the run at 2021-12-31 claims' totals fall": rewritten(
        [[*runs()[0][:PAID], "Paid to date", "Incurred"], *runs()[1:]],
        PAID,
        lambda row: row[PAID] / (1000 if row[RUN].year == 2021 else 1),
    ),
    "Nothing moves in the run at 2023-12-31": runs()
    + [[dt.date(2023, 12, 31), *row[1:]] for row in runs([END])[1:]],
    "No transaction is dated between 2019": [HEADER, *(row for row in PAYMENTS if row[3].year != 2020)],
    "No loss is dated between 2019": [HEADER, *(row for row in PAYMENTS if row[1].year != 2020)],
    "the units changed then": rewritten(LEDGER, 4, lambda row: row[4] * (100 if row[3].year < 2021 else 1)),
    "some are changes in a reserve": LEDGER
    + [[*row[:4], sign * 999] for row in PAYMENTS for sign in (1, -1)],
    "'Amount claimed' was taken as": [[*HEADER[:4], "Amount claimed"], *PAYMENTS],
    "case_reserve=Outstanding+Expense reserve": extended(
        extended(LEDGER, "Outstanding", lambda row: row[4] + 7), "Expense reserve", lambda row: row[4] / 9
    ),
    "Sort the rows in order of time": unsorted_balances("Batch"),
    "Reissued=other": extended(LEDGER, "Check status", lambda row: "Cleared" if row[4] % 9 else "Reissued"),
    "never changes from run to run": rewritten(runs(), PAID, ultimate),
    "are not swapped there": swapped_in_the_last_run(),
    "every amount may count twice": in_two_levels(),
}


@pytest.mark.parametrize("words", DOUBTS)
def test_what_cannot_be_put_right_is_warned_of(words):
    assert words in read(DOUBTS[words])[1]


def test_sound_books_raise_none_of_these():
    latent = rewritten(LEDGER, 1, lambda row: row[1] - dt.timedelta(4_000))
    net = [[*HEADER[:4], "Amount net of deductible"], *PAYMENTS]
    warnings = " ".join(read(rows)[1] for rows in (LEDGER, runs(), latent, net))
    assert "taken as the amount paid" not in warnings
    assert not [words for words in DOUBTS if words.split(" 20")[0] in warnings]
