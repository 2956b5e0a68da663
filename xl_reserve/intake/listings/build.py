"""From a listing's tables to each segment's claims."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Dates, Floats, Ints
from xl_reserve.data.claims import NO_DATE, Claims, StatusChanges, Transactions
from xl_reserve.errors import InputError, Problem
from xl_reserve.intake import words
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.listings import amounts, closures, faults, identity, movements, parts
from xl_reserve.intake.listings.covariates import covariates_of
from xl_reserve.intake.listings.money import check_currency
from xl_reserve.intake.listings.reserves import case_reserves
from xl_reserve.intake.listings.runs.build import read_loss_runs
from xl_reserve.intake.listings.table import ListingTable, describe_columns
from xl_reserve.intake.listings.unused import warn_if_payments
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.records import Key, Records, terms_of
from xl_reserve.intake.transactions import triangle_from_transactions


def read_listing(
    main: Records, second: Records | None, titles: tuple[str, ...], reader: Reader
) -> dict[Key, Draft]:
    """`second` is the table of payments, if the claims are in a table of their own."""
    if second is None and (drafts_of_runs := read_loss_runs([(main, titles)], reader)):
        return drafts_of_runs
    table = ListingTable.of(main, reader)
    paying = table if second is None else ListingTable.of(second, reader)
    tables = [table] if paying is table else [table, paying]
    _check_columns(table, paying, reader)
    identity.read_table_dates(tables, reader)
    if not table.keep.any():
        raise InputError(main.problem("There are no claims under this header. Add them.", -1, 0))
    known = identity.register(table, reader)
    if not len(known.ids):
        raise InputError(*faults.problems_of([table]))
    if paying is not table:
        identity.link(paying, known, reader)
    by_date = movements.rows_by_date(paying, reader)
    occurrence, report, close, changes = _claim_dates(table, known, reader)
    if paying.payment_dates:
        moves = movements.paired_movements(paying, reader)
    elif paying.periods:
        moves = movements.period_movements(paying, occurrence, titles, reader)
    else:
        moves = movements.row_movements(paying, by_date, occurrence, close, reader)
    if table.open_flags and paying is table and close is None:
        close = movements.flagged_closures(table, occurrence, moves, reader)
    moves = movements.in_time_order(paying, moves, reader)
    claim = moves.claim
    if report is None:
        report = _first_dates(moves.date, claim, occurrence)
    faults.check_order(
        table, paying, known, moves, (occurrence, report, closures.first_closures(changes, close))
    )
    check_currency(paying, reader)
    by_part = parts.by_part(paying, moves, reader)
    paid = amounts.payments(paying, by_part.moves, reader)
    if paid is None:
        amounts.project_incurred(reader)
        paid, close = np.zeros(len(claim)), None
    paid, reserve = by_part.by_claim(paid, case_reserves(paying, by_part.moves, paid, reader))
    drafts = [Draft() for _ in known.keys]
    sound_claims, sound = faults.settle_faults(tables, known, moves, paid, drafts, reader)
    rows = Transactions(claim, moves.date, paid, reserve)
    rows = rows if sound.all() else rows.take(sound)
    totals = np.bincount(rows.claim, rows.paid, len(known.ids)).astype(float)
    if paying is not table:
        _compare_totals(table, known, np.where(sound_claims, totals, np.nan), reader)
        check_currency(replace(table, amounts={}, periods=[]), reader)
        for column in sorted(set(range(len(paying.records.headers))) - paying.used):
            warn_if_payments(paying, column, reader, changes=True)
    whole = Claims(
        known.ids,
        occurrence,
        report,
        close,
        rows,
        covariates_of(table, known.first_row, totals, reader),
        changes and closures.alternating(changes, claim, moves.date),
    )
    _distribute(
        whole if sound_claims.all() else whole.take(sound_claims), known.segment[sound_claims], drafts
    )
    if "claim_id" not in table.roles:
        _without_identifiers(table, drafts, reader)
    return dict(zip(known.keys, drafts, strict=True))


def _check_columns(table: ListingTable, paying: ListingTable, reader: Reader) -> None:
    problems = []
    needs = [(table, "occurrence_date")] + (
        [] if paying is table else [(table, "claim_id"), (paying, "claim_id")]
    )
    for each, role in needs:
        if role not in each.roles:
            names = listed(filter(None, each.records.headers), 20)
            problems.append(
                each.records.problem(
                    f"None of {names} is known as the {role.replace('_', ' ')}. "
                    f"Set columns to {role}=HEADER.",
                    -1,
                    0,
                )
            )
    for role, header in words.mapping(reader.settings).items():
        if all(
            each.records.find(part) is None
            for each in (table, paying)
            for _, part in terms_of(header, each.records)
        ):
            problems.append(
                table.records.problem(
                    f"Setting columns gives {header!r} as the {role}, but no column is so headed.", -1, 0
                )
            )
    if paying is not table and "transaction_date" in table.roles and table.amounts:
        message = (
            "The claims table has dated payments, and so has the payments table. Keep them in one of the two."
        )
        problems.append(table.records.problem(message, -1, table.roles["transaction_date"]))
    if problems:
        raise InputError(*problems)
    if paying is not table:
        paying.roles = {
            role: column for role, column in paying.roles.items() if role in ("claim_id", "transaction_date")
        }
        if any(not role.startswith("paid") for role in table.amounts):
            reader.note("The claims table's case reserve or incurred amount has no date, and was not used.")
    for each in (table,) if paying is table else (table, paying):
        headers = each.records.headers
        read = [(role, headers[column]) for role, column in each.roles.items()]
        read += [(role, each.formula(columns)) for role, columns in each.amounts.items() if each is paying]
        describe_columns(((role, text) for role, text in read if words.key(text) != words.key(role)), reader)


def _claim_dates(
    table: ListingTable, known: identity.Register, reader: Reader
) -> tuple[Dates, Dates | None, Dates | None, StatusChanges | None]:
    roles = [role for role in table.dates if role != "transaction_date"]
    found, several = {}, {}
    for role in roles:
        found[role], several[role] = identity.claim_dates(table, role, known, reader)
    occurrence, report, close = found["occurrence_date"], found.get("report_date"), found.get("close_date")
    changes = None
    if close is not None and (several["close_date"] or "reopen_date" in found):
        changes = closures.dated_changes(table, close)
    for role in roles:
        del table.dates[role]  # a long listing's memory is mostly such columns
    if report is None and "claim_id" in table.roles:
        reader.warn(
            "The listing has no report dates. Each claim was taken to be reported on its first transaction, "
            "or on occurrence if it has none."
        )
    if close is not None and "reopen_date" in found and (again := found["reopen_date"] > close).any():
        reader.note(
            f"{counted(int(again.sum()), 'claim')} reopened after the close date given, and counted as open from then."
        )
        close = np.where(again, NO_DATE, close)
    return occurrence, report, close, changes


def _first_dates(days: Dates, claim: Ints, otherwise: Dates) -> Dates:
    first = otherwise.copy()
    rows = np.flatnonzero((claim >= 0) & (days >= otherwise[claim]))[::-1]
    first[claim[rows]] = days[rows]
    return first


def _compare_totals(table: ListingTable, known: identity.Register, totals: Floats, reader: Reader) -> None:
    for role in ("paid", "paid_to_date"):
        for column in table.amounts.get(role, [])[:1]:
            stated = table.records.numbers(column, reader).values[known.first_row]
            if (differ := np.abs(stated - totals) > 0.01 + 1e-6 * np.abs(totals)).any():
                reader.warn(
                    f"For {counted(int(differ.sum()), 'claim')}, {table.records.headers[column]!r} in the "
                    "claims table is not "
                    f"the sum of the payments table, which was used: {listed(known.ids[differ][:50], 5)}."
                )


def _distribute(whole: Claims, segment: Ints, drafts: list[Draft]) -> None:
    for draft, claims in zip(drafts, whole.by_segment(segment, len(drafts)), strict=True):
        if draft.problems:
            continue
        if len(claims):
            draft.claims = claims
            faults.flag_oddities(claims, draft)
        else:
            draft.problems.append(Problem("Every claim has an invalid row. Correct them."))


def _without_identifiers(table: ListingTable, drafts: list[Draft], reader: Reader) -> None:
    if "report_date" in table.roles or "transaction_date" not in table.roles:
        reader.warn(
            "The listing has no claim identifiers, so each row was taken to be one claim. "
            "If it has, set columns to claim_id=HEADER."
        )
        return
    reader.note(
        "The transactions have no claim identifiers or report dates, so only their "
        "triangle of payments is used."
    )
    settings = reader.settings
    for draft in drafts:
        if claims := draft.claims:
            rows = claims.transactions
            draft.claims, draft.amount_read = None, None
            draft.triangles["paid"] = triangle_from_transactions(
                claims.occurrence[rows.claim],
                rows.date,
                rows.paid,
                period=settings.period,
                development_period=settings.development_period,
                year_end=settings.year_end,
                valuation_date=settings.valuation_date,
            )
