"""Transactions as claims systems export them, against the book that they were drawn from."""

import datetime as dt
from itertools import groupby

import numpy as np
import pytest

from tests.intake.forms import said
from tests.intake.loss_run_book import BOOK, YEAR_ENDS, extended, triangle
from xl_reserve import intake
from xl_reserve.data.cutoff import cut
from xl_reserve.errors import InputError
from xl_reserve.intake.grid import Grid

HEADER = ["Claim number", "Loss date", "Report date", "Check date", "Amount"]
PAYMENTS = [
    [claim.name, claim.loss, claim.report, day, amount]
    for claim in BOOK
    for day, amount in claim.payments
    if day <= YEAR_ENDS[-1]
]


def read_as_the_book(*sheets):
    submission = intake.read_grids([Grid(rows, f"Part {'ABCDE'[at]}") for at, rows in enumerate(sheets)])
    source = submission.segments[0].source
    np.testing.assert_allclose(cut(source, submission.settings).portfolio.triangle.cumulative, triangle())
    return source


@pytest.mark.parametrize(
    ("header", "usual", "others", "warning"),
    [
        ("TransactionSubtype", "Payment", [(3, "Reserve")], "marks as reserves"),
        ("Trans type", "PAY", [(3, "RES"), (-3, "RES")], "changes in the case reserve"),
        ("What", "Loss payment", [(3, "Case reserve")], "marks as reserves"),
        ("Payment status", "Cleared", [(3, "Void"), (0, "Outstanding")], "as void"),
        ("Payment status", "Outstanding", [(3, "Stopped")], "as void"),
        ("Payment status", "Cleared", [(3, "Void"), (-3, "Cleared")], ""),
        ("Payment status", "Cleared", [(3, "Cleared"), (-3, "Void")], ""),
        ("Voided", "N", [(3, "Y")], "as void"),
        ("S/H", "S", [(3, "S"), (3, "H")], "other side was deducted"),
        ("Sign", "CR", [(3, "CR"), (3, "DR")], "other side was deducted"),
        ("Sign", "D", [(3, "D"), (-3, "C")], ""),
        ("Entry type", "Payment", [(3, "Payment"), (3, "Payment reversal")], "marks as reversals"),
        ("Sign", "+", [(3, "+"), (3, "-")], "other side was deducted"),
        ("Direction", "Out", [(3, "Out"), (3, "In")], "other side was deducted"),
        ("Type", "Payment", [(3, "Payment"), (3, "Deductible reimbursement")], "marks as recoveries"),
        ("Type", "Payment", [(3, "Payment"), (3, "Subrogation costs recovered")], "marks as recoveries"),
        ("Transaction type", "Payment", [(3, "Payment"), (-3, "Reimbursement")], ""),
        ("Transaction type", "Medical reimbursement", [(3, "Payment"), (-3, "Loss deductible")], ""),
        ("Transaction type", "Cheque collected", [(3, "Late reported claim"), (-3, "Payment")], ""),
        ("Reserve category", "Indemnity payment", [(3, "Indemnity reserve")], "marks as reserves"),
        ("Type", "Payment", [(3, "Reserve up"), (3, "Reserve takedown")], "changes in the case reserve"),
        ("Reserve category", "Indemnity reserve", [(0, "Expense reserve")], ""),
        ("Type", "Payment", [(3, "Subrogation expense"), (-3, "Payment")], ""),
        (
            "Type",
            "Payment",
            [(6, "Payment"), (3, "Recovery expense"), (3, "Salvage - Expense")],
            "as recoveries",
        ),
        (
            "Type",
            "Payment",
            [(6, "Payment"), (3, "Salvage collected"), (3, "Deductible refund")],
            "as recoveries",
        ),
        (
            "Reserve category",
            "Indemnity reserve",
            [(3, "Indemnity reserve"), (3, "Salvage")],
            "as recoveries",
        ),
        ("Sens", "Débit", [(3, "Débit"), (3, "Crédit")], "other side was deducted"),
        ("+/-", "+", [(2, "+"), (3, "+"), (5, "-")], "other side was deducted"),
        ("Transaction type", "Loss net of deductible", [(3, "Estimate advised")], "marks as reserves"),
        ("Payee", "C", [(0, "D")], ""),
        ("Description", "Repair estimate", [(0, "Loss payment"), (0, "Towing")], ""),
        ("Trans code", "P", [(0, "R")], ""),
        ("Check status", "Cleared", [(3, "Rejected"), (2, "Pending approval")], "as void"),
        ("Reversed", None, [(3, "X")], "as void"),
        ("Void date", None, [(3, "2020-03-04")], "as void"),
        ("Concepto", "Pago", [(3, "Constitución"), (3, "Liberación")], "changes in the case reserve"),
        ("Type de mouvement", "Règlement", [(3, "Dotation"), (3, "Reprise")], "changes in the case reserve"),
    ],
)
def test_marked_rows(header, usual, others, warning):
    rows = [[*HEADER, header], *([*row, usual] for row in PAYMENTS)]
    rows += [[*row[:4], times * row[4], mark] for row in PAYMENTS[::9] for times, mark in others]
    source = read_as_the_book(rows)
    assert said(source, warning) if warning else not source.warnings


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("Employment status", ("Employed", "Retired")),
        ("Retired", "NY"),
        ("Status", ("Open", "Paid", "Denied")),
        ("Payment type", ("Indemnity", "Medical receipts")),
        ("Cause", ("Towing", "Break down")),
        ("Litigation", "-+"),
        ("In/out patient", ("In", "Out")),
        ("Approved repairer", "YN"),
        ("Status", ("Paid", "Returned to work")),
        ("Payment status", ("Paid", "Paid as planned")),
        ("Policy wording", ("Current", "Superseded")),
        ("Retired", (0, 1)),
        ("Note", (None, "Payment received", "Cash receipt")),
        ("Work", (None, "Take down")),
    ],
)
def test_words_that_only_resemble_marks(header, marks):
    rows = extended([HEADER, *PAYMENTS], header, lambda row: marks[row[4] % len(marks)])
    assert not read_as_the_book(rows).warnings


@pytest.mark.parametrize(
    ("header", "marks", "warning"),
    [
        ("Status", ("Paid", "Denied"), "Denied=other"),
        ("Payment status", ("Manual", "Scheduled"), "Scheduled=other"),
        ("Reserve category", ("Own damage", "Vehicle recovery"), "Own damage=payment"),
        ("Check status", "CV", "V=other"),
        ("Record status", ("Current", "Superseded"), "Superseded=other"),
        ("Retired", (0, 2021), "marks deleted rows"),
        ("Type", ("Payment", "Third party payment received"), "received=payment"),
    ],
)
def test_marks_with_two_meanings_are_counted_with_a_warning(header, marks, warning):
    assert said(
        read_as_the_book(extended([HEADER, *PAYMENTS], header, lambda row: marks[row[4] % 2])), warning
    )


def test_a_direction_that_is_the_claims_own_is_no_side():
    read_as_the_book(
        extended([HEADER, *PAYMENTS], "Direction", lambda row: "In" if row[0] < "K050" else "Out")
    )


@pytest.mark.parametrize(
    "header", ["Transaction date key", "Report date key", "Close date key", "Date claim made"]
)
def test_keys_yield_to_dates_under_plain_headers(header):
    rows = [[*HEADER[:2], "Reported", "Date", "Amount"], *PAYMENTS]
    read_as_the_book(extended(rows, header, lambda row: row[4]))


def test_keys_serve_as_dates_where_there_are_no_others():
    rows = ([row[0], *(int(f"{day:%Y%m%d}") for day in row[1:4]), row[4]] for row in PAYMENTS)
    read_as_the_book([["Claim key", "Loss date key", "Report date key", "Payment date key", "Amount"], *rows])


def test_a_receipt_may_be_what_a_payment_was_made_on():
    rows = extended([HEADER, *PAYMENTS], "Payment type", lambda row: "Invoice" if row[4] % 3 else "Receipt")
    assert said(read_as_the_book(rows), "Receipt=payment")


@pytest.mark.parametrize("header", ["Loss date key", "Date claim made"])
def test_a_second_date_yields_to_the_proper_one(header):
    read_as_the_book(extended([HEADER, *PAYMENTS], header, lambda row: YEAR_ENDS[-1]))


@pytest.mark.parametrize(("header", "marks"), [("Category", "CD"), ("Policy", ("Cancelled", "In force"))])
def test_a_mark_of_the_claim_is_not_one_of_its_payments(header, marks):
    assert not read_as_the_book(
        extended([HEADER, *PAYMENTS], header, lambda row: marks[int(row[0][1:]) % 2])
    ).warnings


def test_other_sums_of_money_are_not_left_out_in_silence():
    rows = extended(
        extended([HEADER, *PAYMENTS], "Adjuster", lambda row: row[4] / 8), "Batch", lambda row: row[4] % 999
    )
    assert list(read_as_the_book(rows).warnings) == [
        "'Adjuster' is not among the payments. If it should be, set columns to paid=Amount+Adjuster."
    ]


def test_a_printed_report_names_each_claim_once():
    rows = [[*HEADER[:4], "Description", "Amount"]]
    for name in dict.fromkeys(row[0] for row in PAYMENTS):
        first, *rest = own = [[*row[:4], "Fee", row[4]] for row in PAYMENTS if row[0] == name]
        rows += [first, *([None] * 3 + row[3:] for row in rest)]
        rows.append([None] * 4 + ["Claim total", sum(row[-1] for row in own)])
    assert said(read_as_the_book(rows), "continue the claim above")


def test_tables_that_follow_each_other_are_one_listing_and_others_are_asked_about():
    years = [[HEADER, *(row for row in PAYMENTS if row[3].year == day.year)] for day in YEAR_ENDS[::-1]]
    assert said(read_as_the_book(*years), "read as one listing")
    years[1][3] = [*years[1][3][:4], "x"]
    with pytest.raises(InputError, match="Part B!E4: 'x'"):
        read_as_the_book(*years)
    years[0].append([*PAYMENTS[0][:3], dt.date(2019, 6, 1), 5])
    with pytest.raises(InputError, match="Several tables could be the claim listing"):
        read_as_the_book(*years)


RESERVE_ROWS = {
    "first, under several codes": lambda at, own: [[*own[0][:3], own[0][2], 1234.5, 21 + at % 3]],
    "in round sums": lambda at, own: [[*own[-1][:4], 500 * (1 + at % 7), 21]],
    "ending at nil": lambda at, own: [[*own[-1][:4], amount, 21] for amount in (1234.5, 0)],
}


@pytest.mark.parametrize("reserves", [*RESERVE_ROWS.values(), None], ids=[*RESERVE_ROWS, "none"])
def test_positive_reserves_under_unknown_codes(reserves):
    rows = [[*HEADER, "BWA"], *([*row, 10 + at % 3] for at, row in enumerate(PAYMENTS))]
    for at, (_, own) in enumerate(groupby(PAYMENTS, lambda row: row[0]) if reserves else ()):
        rows += reserves(at, list(own))
    source = intake.read_grids([Grid(rows)]).segments[0].source
    assert any("transaction_types" in text for text in source.warnings) == bool(reserves)
