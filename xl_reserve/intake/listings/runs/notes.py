"""What the reader of a valuation is told about its loss runs."""

from __future__ import annotations

import numpy as np

from xl_reserve.arrays import Labels
from xl_reserve.intake.listings.runs import history
from xl_reserve.intake.listings.runs.entries import Entries, latest_given
from xl_reserve.intake.listings.runs.recognise import LossRuns
from xl_reserve.intake.listings.table import describe_columns
from xl_reserve.intake.reader import Log, counted, listed

_MANY_CORRECTED = 0.05  # of claims: more suggests that identifiers were reused, or dates read in two orders
_MATERIAL = 0.01  # of the case reserves


def describe_runs(runs: LossRuns, log: Log) -> None:
    table, headers = runs.table, runs.stack.headers
    days = np.unique(runs.stack.days[runs.sequences.row])
    log.note(
        f"The data was read as {counted(len(days), 'loss run')}, from {days[0]} to {days[-1]}, with amounts to date. "
        "Each payment, closure and reopening is dated at the run that first shows it."
    )
    first = runs.stack.tables[0]
    read = [
        *([] if first.column is None else [("evaluation_date", first.records.headers[first.column])]),
        ("claim_id", " and ".join(headers[column] for column in runs.identifiers)),
        *((role, headers[column]) for role, column in table.roles.items()),
        *((role, table.formula(columns)) for role, columns in table.amounts.items()),
    ]
    describe_columns(read, log)
    if named := [each for each in runs.stack.tables if each.column is None]:
        dated = (f"{each.records.grid.name} at {each.days[0]}" for each in named)
        log.note(f"These runs were dated by their titles or names: {listed(dated, 4)}.")
    if "report_date" not in table.roles:
        log.warn(
            "The loss runs have no report dates. Each claim was taken to be reported on occurrence, or else "
            "just after the last run that lacks it."
        )
    if not runs.sequences.complete:
        log.warn(
            "Many claims are missing from some runs and back in later ones, so the runs were taken to list only "
            "the claims that changed. An absent claim stays as it was."
        )


def describe_dates(stated: Entries, standing: Entries, ids: Labels, log: Log) -> None:
    """`standing` is `stated` with the dates that were used."""
    first, last = standing.take(standing.first), standing.take(standing.last)
    if (corrected := first.occurrence != last.occurrence).any():
        text = (
            f"The loss date of {counted(int(corrected.sum()), 'claim')} was corrected: "
            f"{listed(ids[last.claim[corrected]], 5)}. The last date given stands for the claim's whole history."
        )
        if corrected.sum() > max(2, _MANY_CORRECTED * len(corrected)):
            log.warn(f"{text} Check that each identifier means one claim in every run.")
        else:
            log.note(text)
    given = stated.occurrence[latest_given(stated.claim, ~np.isnat(stated.occurrence))][stated.last]
    if (refused := given != last.occurrence).any():
        log.warn(
            f"The loss date of {counted(int(refused.sum()), 'claim')} was changed to a day after a run had listed it: "
            f"{listed(ids[last.claim[refused]], 5)}. The date before the change was kept."
        )
    if late := int((stated.report[stated.last] < last.report).sum()):
        log.note(
            f"{counted(late, 'claim')} did not appear in the first run after the report date. Such a claim counts "
            "as reported just after the last run that lacks it."
        )


def describe_closed(known: Entries, log: Log) -> None:
    now = known.date == known.date.max()
    reserve, closed = (
        history.standing(known, known.reserve)[now],
        history.standing(known, known.closed)[now] == 1,
    )
    if reserve.sum() < 0:
        log.warn(
            f"Case reserves add up to {reserve.sum():,.0f} in the last run. Check that paid and incurred are not "
            "swapped there, and that both are gross or both net."
        )
    elif abs(held := reserve[closed].sum()) > _MATERIAL * np.abs(reserve).sum():
        log.warn(
            f"Closed claims have case reserves of {held:,.0f} in the last run. They are part of incurred."
        )


def describe_drop_outs(known: Entries, gone: Entries, ids: Labels, log: Log) -> None:
    """`gone` has the rows in which claims were last seen."""
    if not len(gone.row):
        return
    last_seen = np.isin(known.row, gone.row)
    paid, reserve, closed = (
        history.standing(known, each)[last_seen] for each in (known.paid, known.reserve, known.closed)
    )
    claims, still_open = np.unique(gone.claim), (closed == 0) & (reserve != 0)
    log.note(
        f"{counted(len(claims), 'claim')} dropped out of a run: {listed(ids[claims], 5)}. Each keeps its payments, "
        f"{paid.sum():,.0f} in all, and counts as closed with no reserve until it is listed again."
    )
    now = history.standing(known, known.reserve)[known.date == known.date.max()]
    if reserve[still_open].sum() > _MATERIAL * np.abs(now).sum():
        log.warn(
            f"{counted(int(still_open.sum()), 'open claim')} dropped out with case reserves of "
            f"{reserve[still_open].sum():,.0f}. Whatever was paid to settle them is missing, so the reserve is "
            "likely too low. Ask for runs that list closed claims too."
        )


def describe_renumbered(known: Entries, gone: Entries, ids: Labels, log: Log) -> None:
    """A paid claim may have a new identifier if it drops out just as one with its dates first appears."""
    paying = known.paid > 0
    gone, new = gone.take(np.isin(gone.row, known.row[paying])), known.take(known.first & paying)
    paid = (
        dict(zip(known.row[paying].tolist(), known.paid[paying].tolist(), strict=True))
        if len(gone.row)
        else {}
    )

    def marks(entries: Entries) -> list[tuple[object, ...]]:
        """Without a report date, only an equal amount tells a claim from another of the same day."""
        cells = (each.tolist() for each in (entries.date, entries.occurrence, entries.report, entries.row))
        return [(date, loss, report or paid.get(row)) for date, loss, report, row in zip(*cells, strict=True)]

    newcomer = dict(zip(marks(new), new.claim.tolist(), strict=True))
    found = [(at, newcomer[mark]) for at, mark in enumerate(marks(gone)) if mark in newcomer]
    if found:
        pairs = (f"{ids[gone.claim[at]]} as {ids[claim]}" for at, claim in found)
        log.warn(
            f"{counted(len(found), 'claim')} may have been renumbered: {listed(pairs, 3)}. If so, payments of "
            f"{sum(paid[gone.row[at]] for at, _ in found):,.0f} count twice. Give each claim one identifier."
        )
