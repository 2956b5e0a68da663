"""Whether each row of a loss run shows its claim as closed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Bools, Dates, Floats
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.cells import is_error, is_missing
from xl_reserve.intake.listings.runs.identifier import Sequences
from xl_reserve.intake.listings.table import ListingTable
from xl_reserve.intake.reader import Reader, listed

_MOST_STATUSES = 30
_NEARLY_ALL = 0.95  # of the rows with a closed status have no case reserve
_SELDOM = 0.2  # a closed claim changes status less often than this from one run to the next
_ENOUGH_CLAIMS = 12
_FLAGS = (words.OPEN, words.CLOSED)  # headers under which a status is yes or no


@dataclass(frozen=True)
class Statuses:
    """A column of statuses, and whether each means closed, in the form that `words.key` gives."""

    column: int
    closed: Mapping[str, bool]

    def meaning(self, text: str) -> float:
        return (
            np.nan
            if is_missing(text)
            else self.closed.get(words.key(text), words.status_of(text) == words.CLOSED)
        )


def closed_in_run(table: ListingTable, statuses: Statuses | None, days: Dates) -> Floats | None:
    """1 for closed, 0 for open and NaN where a row does not say. None if the runs never do."""
    closed = None
    if "close_date" in table.dates:
        close, reopen = table.dates["close_date"], table.dates.get("reopen_date", table.dates["close_date"])
        closed = ((close <= days) & ~((reopen > close) & (reopen <= days))).astype(float)
    if statuses is None:
        return closed
    codes, texts = table.records.columns[statuses.column].texts()
    stated = np.array(list(map(statuses.meaning, texts)), float)
    broken = np.array(list(map(is_error, texts)), bool)[codes]
    table.fault(broken, statuses.column, table.records.unreadable(statuses.column, "the claim's status"))
    return stated[codes] if closed is None else np.where(np.isnan(stated[codes]), closed, stated[codes])


def find_statuses(
    table: ListingTable, sequences: Sequences, paid: Floats, reserve: Floats | None, reader: Reader
) -> Statuses | None:
    """By the setting closed_statuses, or else by the words, or else by which have no case reserve and last."""
    records = table.records
    for column, headed in _candidates(table, reader):
        header, (codes, texts) = records.headers[column], records.columns[column].texts(fold=True)
        present = {
            texts[code]: code
            for code in np.unique(codes[sequences.row]).tolist()
            if not is_missing(texts[code])
        }
        worded = _worded(list(present), header, reader)
        unknown = [text for text in present if text not in worded]
        judged = {text: _acts_closed(codes == present[text], sequences, reserve) for text in unknown}
        meanings = worded | judged
        closed = np.isin(codes, [code for text, code in present.items() if meanings[text]])
        if headed:
            is_status = any(worded.values()) or (
                bool(worded) and not unknown and not reader.settings.closed_statuses
            )
        else:
            is_status = set(worded.values()) == {True, False} and len(worded) > 2 * len(unknown)
        if not is_status and not (any(judged.values()) and _ends_claims(closed, sequences, reserve)):
            continue
        table.explained.append(column)
        if _is_todays(closed, sequences, paid):
            reader.warn(
                f"{header!r} never changes within a claim, so it seems to be today's status repeated in every run. "
                "It would show the future to earlier dates, and was not used."
            )
            return None
        _describe(header, meanings, judged, reader)
        return Statuses(column, {words.key(text): meaning for text, meaning in meanings.items()})
    if told := reader.settings.closed_statuses:
        raise InputError(
            f"Setting closed_statuses is {listed(told)}, but no column holds such a status. "
            "Correct it, or leave it blank."
        )
    if "close_date" not in table.roles:
        reader.warn(
            "Nothing in the loss runs says which claims are closed, so all count as open. If a column does, set "
            "columns to status=HEADER, and closed_statuses to the statuses that mean closed."
        )
    return None


def _candidates(table: ListingTable, reader: Reader) -> list[tuple[int, bool]]:
    """The columns that may hold the status, the likeliest first, and whether each is headed as such."""
    records = table.records
    if mapped := words.mapping(reader.settings).get("status"):
        return [(records.require(mapped, "columns"), True)]
    headed = {
        column: (words.role_of(header) or ("",))[0] == "status" or words.status_of(header) in _FLAGS
        for column, header in enumerate(records.headers)
        if column not in table.used and len(records.columns[column].distinct[1]) <= _MOST_STATUSES
    }
    return sorted(headed.items(), key=lambda each: not each[1])


def _worded(texts: list[str], header: str, reader: Reader) -> dict[str, bool]:
    """Whether each status means closed, for those that the setting or the glossary settles."""
    if told := set(map(words.key, reader.settings.closed_statuses)):
        return {text: words.key(text) in told for text in texts}
    flagged = words.status_of(header)
    if flagged in _FLAGS and all(words.key(text) in words.YES + words.NO for text in texts):
        return {text: (words.key(text) in words.YES) == (flagged == words.CLOSED) for text in texts}
    return {text: status == words.CLOSED for text in texts if (status := words.status_of(text))}


def _acts_closed(rows: Bools, sequences: Sequences, reserve: Floats | None) -> bool:
    before, after = sequences.steps
    if (
        reserve is None
        or (np.abs(reserve[sequences.row][rows[sequences.row]]) > 0.01).mean() > 1 - _NEARLY_ALL
    ):
        return False
    return bool((rows[before] & ~rows[after]).sum() <= _SELDOM * rows[before].sum())


def _ends_claims(closed: Bools, sequences: Sequences, reserve: Floats | None) -> bool:
    """Whether claims move into these statuses, and mostly have a case reserve until they do."""
    before, after = sequences.steps
    if reserve is None or not (~closed[before] & closed[after]).any():
        return False
    return bool((reserve[sequences.row][~closed[sequences.row]] > 0).mean() > 1 - _SELDOM)


def _is_todays(closed: Bools, sequences: Sequences, paid: Floats) -> bool:
    before, after = sequences.steps
    paid_while_closed = closed[before] & (paid[after] > paid[before])
    return bool((closed[before] == closed[after]).all() and paid_while_closed.sum() >= _ENOUGH_CLAIMS)


def _describe(header: str, meanings: dict[str, bool], judged: dict[str, bool], reader: Reader) -> None:
    closed, others = (
        listed(sorted(repr(text) for text in meanings if meanings[text] == meaning), 10) or "none"
        for meaning in (True, False)
    )
    text = f"Under {header!r}, closed is {closed}, and open is {others}."
    if judged:
        unknown = listed(sorted(map(repr, judged)), 10)
        text += f" The meaning of {unknown} was judged from the amounts; closed_statuses overrules it."
    (reader.warn if any(judged.values()) else reader.note)(text)
