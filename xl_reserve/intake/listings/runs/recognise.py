"""Whether tables are loss runs, and which column is which. Only runs up to the valuation date are looked at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.labels import label_of
from xl_reserve.intake.listings.runs.entries import dated_table
from xl_reserve.intake.listings.runs.evaluation import (
    Dated,
    at_month_ends,
    is_later,
    named_dates,
    possible_datings,
)
from xl_reserve.intake.listings.runs.identifier import (
    Sequences,
    claim_codes,
    identifier_columns,
    keep_claim_totals,
    keep_one_of_equal_lines,
)
from xl_reserve.intake.listings.runs.measures import with_measures_across
from xl_reserve.intake.listings.runs.stack import Stack, stacked
from xl_reserve.intake.listings.runs.totals import Amounts
from xl_reserve.intake.listings.table import CLAIM_DATES, YEAR_TO_DATE, ListingTable, label_roles
from xl_reserve.intake.reader import Reader
from xl_reserve.intake.records import Records

Titled = tuple[Records, Sequence[str]]  # a table, with the text above it, its sheet's name and its file's


@dataclass(frozen=True, eq=False)
class LossRuns:
    tables: list[Dated]
    stack: Stack  # the rows up to the valuation date
    table: ListingTable  # of the stack
    identifiers: list[int]
    ids: list[str]  # by `table.claim`
    sequences: Sequences

    @property
    def needed(self) -> list[int]:
        """The columns that every run must have."""
        return [*self.identifiers, self.table.roles["occurrence_date"], *self.table.amount_columns]


def recognised(tables: Sequence[Titled], reader: Reader) -> LossRuns | None:
    """None if the tables are some other kind of listing. The reader is then left without a note."""
    if reader.settings.amounts == words.INCREMENTAL:
        return None
    undated: list[Records] = []
    named = named_dates([titles for _, titles in tables], reader.settings)
    if len(tables) == 1:
        datings = possible_datings(tables[0][0], named[0], reader, alone=True)
        ways: Iterable[list[Dated]] = ([each] for each in datings)
    else:
        surest = [
            next(possible_datings(each[0], day, reader), None)
            for each, day in zip(tables, named, strict=True)
        ]
        if any(each and each.declared for each in surest):
            surest = [each if each and each.declared else None for each in surest]
        undated = [records for (records, _), each in zip(tables, surest, strict=True) if each is None]
        ways = [dated] if (dated := [each for each in surest if each]) else []
    for way in ways:
        trial = Reader(settings=reader.settings)
        if runs := _as_runs([with_measures_across(each, trial) for each in at_month_ends(way, trial)], trial):
            message = (
                "This loss run has no date. Put one in its name or title, or add a column Evaluation date."
            )
            if undated:
                raise InputError(*(records.problem(message, -1, 0) for records in undated))
            reader.notes += trial.notes
            reader.warnings += trial.warnings
            return runs
    return None


def _as_runs(tables: list[Dated], reader: Reader) -> LossRuns | None:
    date = reader.settings.valuation_date
    every = np.unique(np.concatenate([each.days[~np.isnat(each.days)] for each in tables]))
    known = every if date is None else every[every <= np.datetime64(date)]
    if len(known) > 1:
        return _followed(tables, stacked(tables, [~is_later(each, date) for each in tables]), reader)
    whole = stacked(tables, [np.ones(len(each.days), bool) for each in tables])
    if len(every) > 1 and _followed(tables, whole, reader):
        raise InputError(
            f"{'Only one' if len(known) else 'No'} loss run is dated by the valuation date {date}, so there is "
            f"no development to see. Choose {every[1]} or later, or add earlier runs."
        )
    if len(every) == 1 and len(tables) == 1 and tables[0].declared and not _shows_development(whole, reader):
        message = (
            f"This loss run has one valuation date only, {every[0]}, so it shows no development. Add the runs at "
            "earlier dates: below it, on other sheets, or as files in one folder. Or give each payment with its date."
        )
        raise InputError(whole.problem(message, -1, whole.date_column))
    return None


def _shows_development(stack: Stack, reader: Reader) -> bool:
    dated = label_roles(stack, ("transaction_date",), reader)
    return bool(dated) or sum(label_of(header) is not None for header in stack.headers) > 1


def _followed(tables: list[Dated], stack: Stack, reader: Reader) -> LossRuns | None:
    """The rows as loss runs, if claims can be followed from run to run with their totals to date."""
    roles = label_roles(stack, CLAIM_DATES, reader)
    if "occurrence_date" not in roles:
        return None
    table, declared = dated_table(stack, roles, reader), all(each.declared for each in stack.tables)
    if _are_transactions(table, stack, reader):
        return None
    if declared:
        keep_one_of_equal_lines(table, stack.days, reader)
    identifiers = identifier_columns(table, stack.days, reader)
    if not identifiers:
        if declared:
            has_status = bool(stack.assign(("status",), reader))
            doubt = "No column follows a claim from one date to the next"
            _ask_if_totals(table, doubt, "columns to claim_id=HEADER", has_status)
        return None
    if keep_claim_totals(table, identifiers[0], stack.days, reader):
        identifiers = identifiers[:1]
    table.claim, ids = claim_codes(stack, identifiers)
    sequences = Sequences.of(table.claim, stack.days, table.keep)
    if not declared and not (sequences.once_a_run and sequences.complete):
        return None
    table.explained += identifiers
    amounts = Amounts(table, sequences, reader)
    amounts.choose()
    if not amounts.are_totals(declared):
        if len(tables) > 1 or tables[0].column is None:
            _refuse_year_to_date(table)
        if declared and table.amounts:
            _ask_if_totals(
                table,
                "The amounts often fall within a claim",
                "columns to paid_to_date=HEADER",
                amounts.add_up,
            )
        return None
    return LossRuns(tables, stack, table, identifiers, ids, sequences)


def _are_transactions(table: ListingTable, stack: Stack, reader: Reader) -> bool:
    """Extracts of a ledger have a date each too, but list a claim's payments under their own dates."""
    if not any(words.role_of(header) == ("transaction_date", 0) for header in stack.headers):
        return False
    if (claims := stack.assign(("claim_id",), reader).get("claim_id")) is None:
        return False
    said = [words.english(header) for header in stack.headers if words.amount_of(header) == "paid"]
    if any(words.is_total(text) or words.basis_of(text) == words.CUMULATIVE for text in said):
        return False
    return not Sequences.of(claim_codes(stack, [claims])[0], stack.days, table.keep).once_a_run


def _refuse_year_to_date(table: ListingTable) -> None:
    """Such amounts are read as a listing of movements, which needs a column of dates."""
    for column in table.amount_columns:
        if YEAR_TO_DATE.search(words.english(header := table.records.headers[column])):
            message = f"{header!r} starts again each year. Stack the runs in one table, with a column Evaluation date."
            raise InputError(table.records.problem(message, -1, column))


def _ask_if_totals(table: ListingTable, doubt: str, remedy: str, is_likely: bool) -> None:
    """Totals to date, added up as if they were payments, would give many times the reserve."""
    said = [words.english(table.records.headers[column]) for column in table.amount_columns]
    if any(words.basis_of(text) == words.INCREMENTAL or YEAR_TO_DATE.search(text) for text in said):
        return
    for column, header in enumerate(table.records.headers):
        if words.amount_of(header) in ("paid", "incurred") and (is_likely or words.is_total(header)):
            message = (
                f"{doubt}, though {header!r} looks like a loss run's total to date. If it is, set {remedy}. "
                "If each row holds only one period's payments, set amounts to incremental."
            )
            raise InputError(table.records.problem(message, -1, column))
