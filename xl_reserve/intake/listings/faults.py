"""Dates out of order, and what becomes of the rows at fault."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Bools, Dates, Floats
from xl_reserve.data.claims import Claims, Transactions, time_keys
from xl_reserve.errors import Problem
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.listings import identity, movements
from xl_reserve.intake.listings.table import ListingTable
from xl_reserve.intake.reader import Reader, counted, listed

_STRAY_DAYS = 5 * 366  # a date this far from all the others is probably mistyped


def check_order(
    table: ListingTable,
    paying: ListingTable,
    known: identity.Register,
    moves: movements.Movements,
    dates: tuple[Dates, Dates, Dates | None],
) -> None:
    """`dates` is by claim: the occurrence, the report and the first closure."""
    occurrence, report, close = dates
    start = "reported" if "report_date" in table.roles else "occurred"

    def out_of_order(role: str, later: Dates, event: str, earlier: Dates, before: str) -> None:
        rows = np.zeros(len(table.keep), bool)
        rows[known.first_row[later < earlier]] = True

        def message(row: int) -> str:
            claim = table.claim[row]
            return (
                f"Claim {known.ids[claim]} was {event} on {later[claim]}, before it {before} on "
                f"{earlier[claim]}. Correct one of the dates."
            )

        table.fault(rows, table.roles.get(role, 0), message, whole_claim=True)

    out_of_order("report_date", report, "reported", occurrence, "occurred")
    if close is not None:
        out_of_order(
            "close_date", close, "closed", report, "was reported" if start == "reported" else "first moved"
        )
    early = np.flatnonzero((moves.claim >= 0) & (moves.date < report[moves.claim]))
    when = dict(zip(moves.row[early].tolist(), moves.date[early], strict=True))
    rows = np.zeros(len(paying.keep), bool)
    rows[moves.row[early]] = True

    def too_early(row: int) -> str:
        claim = paying.claim[row]
        event = "was reported" if start == "reported" else start
        return (
            f"Claim {known.ids[claim]} has a transaction on {when[row]}, before it {event} on "
            f"{report[claim]}. Correct one of the dates."
        )

    paying.fault(rows, paying.roles.get("transaction_date", paying.amount_columns[0]), too_early)


def settle_faults(
    tables: list[ListingTable],
    known: identity.Register,
    moves: movements.Movements,
    paid: Floats,
    drafts: list[Draft],
    reader: Reader,
) -> tuple[Bools, Bools]:
    """Refuse or exclude what is at fault, and reconcile. Returns which claims and which movements are sound."""
    spoilt = np.concatenate([table.spoilt_claims for table in tables])
    sound = np.ones(len(known.ids) + 1, bool)
    sound[spoilt] = sound[-1] = False  # the last stands for the rows of no claim
    invalid = [~sound[table.claim] & table.keep | table.invalid for table in tables]
    dropped, segment, unowned = invalid[-1][moves.row], known.segment[moves.claim], moves.claim < 0
    segment[unowned] = tables[-1].segment[moves.row[unowned]]
    totals, lost = (np.bincount(segment[which], paid[which], len(drafts)) for which in (slice(None), dropped))
    for draft, total, amount in zip(drafts, totals.tolist(), lost.tolist(), strict=True):
        draft.amount_read, draft.amount_excluded = total, amount
    settle_rows(tables, invalid, drafts, reader)
    return sound[:-1], ~dropped & ~np.isnat(moves.date)


def problems_of(tables: list[ListingTable], segment: int | None = None) -> list[Problem]:
    return [
        problem
        for table in tables
        for fault in table.faults
        for problem in table.records.problems(
            fault.rows if segment is None else fault.rows[table.segment[fault.rows] == segment],
            fault.column,
            fault.message,
        )
    ]


def settle_rows(
    tables: list[ListingTable], invalid: list[Bools], drafts: list[Draft], reader: Reader
) -> None:
    """Count each segment's rows, and refuse it or warn if any are `invalid`. Its amounts must be filled in."""
    read, excluded = np.zeros((2, len(drafts)), np.int64)
    for table, rows in zip(tables, invalid, strict=True):
        read += np.bincount(table.segment[table.keep], minlength=len(drafts))
        excluded += np.bincount(table.segment[rows], minlength=len(drafts))
    for index, draft in enumerate(drafts):
        draft.rows_read, draft.rows_excluded = int(read[index]), int(excluded[index])
        problems = problems_of(tables, index) if draft.rows_excluded else []
        if problems and reader.settings.invalid_rows == "exclude" and draft.rows_excluded < draft.rows_read:
            draft.warn(
                f"{counted(draft.rows_excluded, 'invalid row')} with payments of "
                f"{draft.amount_excluded:,.2f} "
                f"left out. The faults are at {listed((p.cell for p in problems), 10)}; the first: "
                f"{problems[0].message}"
            )
        elif problems:
            last = problems[-1]
            hint = (
                " To leave out invalid rows instead, set invalid_rows to exclude."
                if reader.settings.invalid_rows == "refuse"
                else ""
            )
            draft.problems += [*problems[:-1], replace(last, message=last.message + hint)]


def flag_oddities(claims: Claims, draft: Draft) -> None:
    """Warn of what is allowed, but is more often a mistake."""
    _flag_stray_dates(claims, draft)
    _flag_odd_payments(claims.transactions, draft)


def _flag_stray_dates(claims: Claims, draft: Draft) -> None:
    days = np.concatenate([claims.occurrence, claims.report, claims.transactions.date]).view(np.int64)
    days -= (first := days.min())
    seen = np.flatnonzero(np.bincount(days)) + first
    if len(seen) < 20:
        return
    for stray, neighbour in ((seen[0], seen[1]), (seen[-1], seen[-2])):
        if abs(stray - neighbour) > _STRAY_DAYS:
            draft.warn(
                f"The date {np.datetime64(int(stray), 'D')} is years from all the others. "
                "If it is mistyped, it distorts every triangle."
            )


def _flag_odd_payments(rows: Transactions, draft: Draft) -> None:
    if rows.paid.sum() < 0:
        draft.warn(
            "The payments add up to less than zero. If they are shown as negative, reverse their signs."
        )
    paying = rows.paid != 0
    same_day = (rows.date[1:] == rows.date[:-1]) & (rows.claim[1:] == rows.claim[:-1])
    shared = rows.take(
        np.flatnonzero((np.r_[same_day, False] | np.r_[False, same_day])[: len(paying)] & paying)
    )
    count = len(shared.paid) - len(np.unique(time_keys(shared.claim, shared.date) + 1j * shared.paid))
    if count >= max(3, 0.05 * np.count_nonzero(paying)):
        draft.warn(
            f"{count:,} payments repeat another's claim, date and amount. All were kept: check for doubled rows."
        )
