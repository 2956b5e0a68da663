"""Balances that a listing keeps for each cover or claimant of a claim, and not for the claim as a whole."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats, Ints, stable_order
from xl_reserve.intake import words
from xl_reserve.intake.listings.amounts import changes_in, running, steps_in
from xl_reserve.intake.listings.movements import Movements
from xl_reserve.intake.listings.table import BALANCES, NIL, PART, ListingTable
from xl_reserve.intake.reader import Reader

_NAMES_PART = re.compile(
    r"\b(cover\w*|cov|claimant|feature|sub ?claim|suffix|head|peril|section|exposure|component|"
    r"(cost|reserve|loss) (type|category|line)|bucket|"
    r"benefit|garant\w+|garanzi\w|cobertura|dekking|deckung|sparte)\b"
)
_FEW_VALUES = 20
_ENOUGH = 6  # claims or steps
_NEARLY_ALL = 0.9
_MOST = 0.6  # of the claims with a settled part: the others still have one open


@dataclass(frozen=True, eq=False)
class Parts:
    """`moves` treats each part as a claim. `order` is where each of them stands among the claims' movements."""

    moves: Movements
    claim: Ints
    order: Ints | None = None  # None if the claims have no parts

    def by_claim(self, paid: Floats, reserve: Floats | None) -> tuple[Floats, Floats | None]:
        """The parts' payments and case reserves, as the whole claims'."""
        if self.order is None:
            return paid, reserve
        back = np.argsort(self.order)
        if reserve is None:
            return paid[back], None
        return paid[back], running(self.claim, changes_in(self.moves.claim, reserve)[back])


def by_part(table: ListingTable, moves: Movements, reader: Reader) -> Parts:
    """`moves` is by claim and date."""
    records, named = table.records, words.mapping(reader.settings).get("part")
    if named:
        return _split(table, moves, records.require(named, "columns"))
    for column, header in enumerate(records.headers):
        if column in table.used or not _could_name_parts(table, column):
            continue
        codes = records.columns[column].texts(fold=True)[0][moves.row]
        if not ((codes[1:] != codes[:-1]) & (moves.claim[1:] == moves.claim[:-1])).any():
            continue
        parts = _split(table, moves, column)
        if _rises_by_part(moves, parts) or _ends_by_part(moves, parts):
            reader.note(f"Each {header!r} of a claim has balances of its own, and they were added up.")
            return parts
        if moves.amounts.keys() & BALANCES & table.amounts.keys() and _NAMES_PART.search(
            words.english(header)
        ):
            reader.warn(
                f"Balances were read as those of the whole claim. If each {header!r} has its own, "
                f"set columns to part={header}."
            )
    if table.periods:
        _flag_second_lines(table, moves)
    return Parts(moves, moves.claim)


def _flag_second_lines(table: ListingTable, moves: Movements) -> None:
    """With a column for each period, one line's totals to date would replace another's."""
    rows = np.zeros(len(table.keep), bool)
    for role in moves.amounts.keys() & BALANCES:
        own = moves.take(~np.isnan(moves.amounts[role]))
        same_day = (own.claim[1:] == own.claim[:-1]) & (own.date[1:] == own.date[:-1])
        rows[own.row[1:][same_day & (np.diff(own.amounts[role]) != 0)]] = True
    message = (
        "This claim has another line of totals to date. If the lines add up, with any recoveries negative, set "
        "columns to part=HEADER, naming the column that tells them apart. Otherwise keep one line."
    )
    table.fault(rows, table.periods[0], lambda row: message, whole_claim=True)


def _could_name_parts(table: ListingTable, column: int) -> bool:
    values = table.records.columns[column].distinct_days[1]
    if _NAMES_PART.search(words.english(table.records.headers[column])):
        return True
    return len(values) <= _FEW_VALUES and sum(bool(PART.search(words.english(str(v)))) for v in values) > 1


def _split(table: ListingTable, moves: Movements, column: int) -> Parts:
    codes, texts = table.records.columns[column].texts(fold=True)
    part = (moves.claim + 1) * len(texts) + codes[moves.row]
    order = stable_order(part)
    return Parts(replace(moves, claim=part).take(order), moves.claim, order)


def _rises_by_part(moves: Movements, parts: Parts) -> bool:
    """Whether the amounts paid often fall within a claim, but hardly ever within a part."""
    role = next(iter(moves.amounts.keys() & {"paid", "paid_to_date"}), "")
    if not role:
        return False
    whole, own = (steps_in(each.claim, each.amounts[role]) for each in (moves, parts.moves))
    falls = (own < 0).sum()
    return bool((own > 0).sum() >= _ENOUGH and falls < (1 - _NEARLY_ALL) * min((whole < 0).sum(), len(own)))


def _ends_by_part(moves: Movements, parts: Parts) -> bool:
    """Whether a claim's reserve ends at nil only when each part's does. A balance of the whole claim would be
    left standing on the last rows of all parts but one, unless it is repeated on each of a day's rows."""
    own = parts.moves
    if "case_reserve" in own.amounts:
        level = own.amounts["case_reserve"]
    elif "incurred" in own.amounts and "paid" in own.amounts:
        level = own.amounts["incurred"] - running(own.claim, own.amounts["paid"])
    else:
        return False
    given = np.flatnonzero(~np.isnan(level) & (parts.claim[parts.order] >= 0))
    last = given[np.diff(own.claim[given], append=-1) != 0]
    sizes = np.abs(level[np.abs(level) > 0])
    nil = np.abs(level[last]) <= (NIL * sizes.mean() if len(sizes) else 0.0)
    claim = parts.claim[parts.order][last]
    count, settled = np.bincount(claim), np.bincount(claim, nil)
    ending = (count > 1) & (settled > 0)
    stated = moves.amounts.get("case_reserve", moves.amounts.get("incurred", level))
    same_day = (np.diff(moves.claim) == 0) & (moves.date[1:] == moves.date[:-1]) & (stated[1:] > 0)
    repeated = (np.diff(stated) == 0)[same_day].sum() > same_day.sum() / 2
    return bool(ending.sum() >= _ENOUGH and (settled == count)[ending].mean() > _MOST and not repeated)
