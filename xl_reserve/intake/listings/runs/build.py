"""From loss runs to each segment's claims."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Dates, Ints, Labels
from xl_reserve.data.claims import Claims
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.draft import Draft
from xl_reserve.intake.listings import amounts, faults
from xl_reserve.intake.listings.covariates import column_values, covariates_of
from xl_reserve.intake.listings.money import check_currency, check_signs, summed
from xl_reserve.intake.listings.runs import history, notes
from xl_reserve.intake.listings.runs.entries import Entries, amounts_to_date, latest_given, sound_entries
from xl_reserve.intake.listings.runs.evaluation import are_periodic
from xl_reserve.intake.listings.runs.identifier import doubt_two_levels
from xl_reserve.intake.listings.runs.later import Later, later_runs
from xl_reserve.intake.listings.runs.recognise import LossRuns, Titled, recognised
from xl_reserve.intake.listings.runs.status import closed_in_run, find_statuses
from xl_reserve.intake.listings.unused import warn_if_payments
from xl_reserve.intake.reader import Reader, counted, listed
from xl_reserve.intake.records import Key

_SELDOM = 0.1  # a number that changes for more of the claims measures their progress, and is no covariate


def read_loss_runs(tables: Sequence[Titled], reader: Reader) -> dict[Key, Draft] | None:
    """None if the tables are not loss runs. Runs after the valuation date are read apart, as the outcome."""
    runs = recognised(tables, reader)
    if runs is None:
        return None
    table, stack = runs.table, runs.stack
    notes.describe_runs(runs, reader)
    unchecked = replace(table, faults=[])  # they are recorded as the totals are read
    check_signs(
        table,
        {role: summed(unchecked, own, reader) for role, own in table.amounts.items() if role != "recovery"},
        reader,
    )
    check_currency(table, reader)
    paid, reserve = amounts_to_date(table, runs.sequences, reader)
    doubt_two_levels(table, paid, reader)
    statuses = find_statuses(table, runs.sequences, paid, reserve, reader)
    if problems := stack.missing_columns(runs.needed + ([statuses.column] if statuses else [])):
        raise InputError(*problems)
    closed = closed_in_run(table, statuses, stack.days)
    stated, known = sound_entries(
        table, stack, runs.sequences, runs.identifiers, (paid, reserve, closed), reader
    )
    if "paid" not in table.amounts:
        amounts.project_incurred(reader)
    if not len(known.row):
        raise InputError(*faults.problems_of([table]))
    segment, keys = _segments(runs, stated, reader)
    later = later_runs(runs, statuses, known, keys, reader)
    everyone = _Everyone(
        np.array([*runs.ids, *later.new_ids], np.dtypes.StringDType()),
        _covariates(runs, known, len(later.new_ids), reader),
        with_reserves=reserve is not None,
        with_statuses=closed is not None and "paid" in table.amounts,
    )
    if later.segments is not None:
        later.segments[: len(segment)][segment >= 0] = segment[segment >= 0]
        segment = later.segments
    drafts = [Draft() for _ in keys]
    for index, draft in enumerate(drafts):
        own, listing = (each.take(segment[each.claim] == index) for each in (known, stated))
        draft.amount_read = float(np.nansum(listing.paid[listing.last]))
        draft.amount_excluded = draft.amount_read - float(history.standing(own, own.paid)[own.last].sum())
        if len(own.row):
            draft.run_totals = history.run_totals(listing, later.caveat)
            rest = replace(later, entries=later.entries.take(segment[later.entries.claim] == index))
            _add_claims(draft, everyone, own, rest, _run_dates(own, known), runs.sequences.complete)
    faults.settle_rows([table], [table.invalid], drafts, reader)
    return dict(zip(keys, drafts, strict=True))


@dataclass(frozen=True, eq=False)
class _Everyone:
    """By claim, for all segments."""

    ids: Labels
    covariates: dict[str, Labels]
    with_reserves: bool
    with_statuses: bool


def _add_claims(
    draft: Draft, everyone: _Everyone, known: Entries, later: Later, dates: Dates, complete: bool
) -> None:
    """`dates` are those of the runs up to the valuation date. `complete` runs list even unchanged claims."""
    every = np.concatenate([dates, later.dates])
    entries = history.with_standing_dates(known.joined(later.entries), every if complete else None)
    if later.since is not None:
        is_new = ~np.isin(entries.claim, known.claim)
        entries = replace(
            entries, report=np.where(is_new, np.maximum(entries.report, later.since), entries.report)
        )
    notes.describe_dates(known, entries.take(entries.date <= dates[-1]), everyone.ids, draft)
    notes.describe_closed(known, draft)
    if complete:
        gone = history.drop_outs(entries, every)
        notes.describe_drop_outs(known, gone.take(gone.date <= dates[-1]), everyone.ids, draft)
        notes.describe_renumbered(known, history.drop_outs(known, dates), everyone.ids, draft)
        entries = entries.joined(gone)
    numbers, claim = np.unique(entries.claim, return_inverse=True)
    entries = replace(entries, claim=claim)
    changes = history.status_changes(entries) if everyone.with_statuses else None
    rows = history.transactions(entries, everyone.with_reserves)
    claims = Claims(
        everyone.ids[numbers],
        entries.occurrence[entries.last],
        entries.report[entries.last],
        None if changes is None else changes.standing_closures(len(numbers)),
        rows,
        {name: values[numbers] for name, values in everyone.covariates.items()},
        changes,
        every if are_periodic(dates.tolist()) else None,
        history.corrections(entries),
    ).in_order()
    draft.claims = claims
    draft.amount_read = (draft.amount_read or 0.0) + float(rows.paid[rows.date > dates[-1]].sum())
    faults.flag_oddities(claims.as_at(dates[-1].item()), draft)


def _run_dates(own: Entries, known: Entries) -> Dates:
    """A segment's runs: those that list it, and those that had nothing of it to list."""
    every, listing = np.unique(known.date), np.unique(own.date)
    finished = (own.closed[own.date == listing[-1]] == 1).all()
    first_known = np.fmax(own.occurrence, own.report)[own.first].min()
    return every[np.isin(every, listing) | (every < first_known) | (finished & (every > listing[-1]))]


def _segments(runs: LossRuns, stated: Entries, reader: Reader) -> tuple[Ints, list[Key]]:
    """Each claim's segment, as the last run has it."""
    table, last = runs.table, stated.take(stated.last)
    standing = np.zeros(len(table.keep), bool)
    standing[last.row] = True
    codes, keys = runs.stack.segments(reader.settings.by, standing, reader)
    segment = np.full(len(runs.ids), -1)
    segment[last.claim] = codes[last.row]
    table.segment = np.where((table.claim >= 0) & (segment[table.claim] >= 0), segment[table.claim], codes)
    for name in reader.settings.by:
        own = runs.stack.columns[runs.stack.require(name, "by")].texts(fold=True)[0]
        if moved := int((own[last.row] != own[stated.row[stated.first]]).sum()):
            reader.warn(
                f"{counted(moved, 'claim')} changed {name!r}. Each is in the segment of its last run, with all its "
                "history, so no segment's triangle allows for claims that have yet to move."
            )
    return segment, keys


def _covariates(runs: LossRuns, known: Entries, new_claims: int, reader: Reader) -> dict[str, Labels]:
    """By claim, as its first run has them: a later value would show the claim's future."""
    table, first = runs.table, known.take(known.first)
    changed = {}
    for column, header in enumerate(runs.stack.headers):
        if column not in table.used:
            values, texts = column_values(runs.stack, column, Reader(settings=reader.settings))
            now, then = values[known.row], values[known.row[latest_given(known.claim, known.first)]]
            changed[header] = len(np.unique(known.claim[(now != then) & ~np.isnan(now)]))
            if texts is None and changed[header] > _SELDOM * len(first.row):
                table.explained.append(column)
                if words.amount_of(header) not in ("incurred", "case_reserve"):
                    warn_if_payments(table, column, reader, changes=True)
                reader.note(f"{header!r} is not a covariate, as it changes from run to run.")
    read = {role: columns for role, columns in table.amounts.items() if role != "recovery"}  # to be warned of
    claim = np.full(len(table.keep), -1)
    claim[first.row] = np.arange(len(first.row))
    paid = history.standing(known, known.paid)[known.last]
    found = covariates_of(replace(table, claim=claim, amounts=read), first.row, paid, reader)
    if moved := [f"{name!r} for {counted(changed[name], 'claim')}" for name in found if changed[name]]:
        reader.note(f"The runs changed {listed(moved)}. The value in each claim's first run was kept.")
    covariates = {}
    for name, values in found.items():
        covariates[name] = np.full(
            len(runs.ids) + new_claims, np.nan if values.dtype == float else "", values.dtype
        )
        covariates[name][first.claim] = values
    return covariates
