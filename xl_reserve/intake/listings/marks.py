"""Rows of a listing that another column marks as no plain payment: reserves, recoveries, voids and credits."""

from __future__ import annotations

import re

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints
from xl_reserve.errors import InputError
from xl_reserve.intake import words
from xl_reserve.intake.columns import Codes
from xl_reserve.intake.listings.repeats import RESTATING, ask_if_not_payments, sampled_rows
from xl_reserve.intake.listings.table import PART, ListingTable
from xl_reserve.intake.reader import Reader, counted, listed

_MOST_MARKS = 50
_MANY_CLAIMS = 20
_OFTEN, _NEARLY_ALL = 0.4, 0.8  # of claims
_MATERIAL = 0.1  # of all amounts: more than fixed fees come to
_MANY_NEGATIVE = 0.25  # of rows: more than recoveries and corrections explain
_FAR_OFTENER = 4  # times as often as on the other rows: more than a cover that is paid early explains
_ROUND_SUM = 10
_NOT_TYPES = re.compile(
    r"\b(no|nr|num|number|seq\w*|line|dev\w*|lag|period|year|version|cover\w*|claimant)\b"
)
_ENTRY = r"(trans\w*|txn|trx|movements?|entry|record|operation|activity|financial|posting)"
_KIND = r"((sub ?)?type|kind|code|nature|description|desc)"
_SURE_HEADER = re.compile(
    rf"^({_ENTRY}( {_KIND})?|{_KIND} (of )?{_ENTRY}|sub ?type|concepto|causale|vorgang\w*|activity)$"
)
_TYPE_HEADER = re.compile(
    rf"{_SURE_HEADER.pattern}|^((trans\w*|txn|movement|entry|record|payment|amount) )?(type|kind|code|category)$"
)
_PAYMENT_STATUS = re.compile(r"^(?=.*\bstatus\b).*\b(che(ck|que)|pay\w*|trans\w*|txn|approval)\b")
_KINDS = {
    "payment": re.compile(
        r"\b(pay\w*|paid|pmt|pymt|che(ck|que)|loss|claim|partial|final|interim|supplement\w*|settlement|"
        rf"disburse\w*|costs?|honora\w+|onorari|p)\b|{PART.pattern}"
    ),
    "reserve": re.compile(
        r"\b(reserves?|estimates?|outstanding|os|res|re?sv|constitu[ct]ion|constituicao|dotation|dotacion)\b"
    ),
    "release": re.compile(
        r"\b(release|decrease|reduction|reserve (take ?)?down|liberacion|liberacao|reprise|auflosung|vrijval)\b"
    ),
    "recovery": re.compile(r"recover|salvage|subro|\b(rec|refunds?|(?<!medical )reimburse\w*)\b"),
    "reversal": re.compile(r"\breversal\b"),
    "void": re.compile(
        r"\b(void(ed)?|cancell?ed|reversed|stop(ped| pay\w*)|deleted|storn\w+|annul\w+|anulad\w)\b"
    ),
}
# Recovery expense, and Salvage - Expense, are the expenses' share of a recovery and not its cost.
_COST_OF_RECOVERY = re.compile(r"(salvage|subro\w*|recovery(?! exp)) (and |& )?(expense|fee|cost|storage)s?$")
_PERHAPS_NO_PAYMENT = re.compile(
    r"^(claim|loss) (opened|advised|notified|reported|registered)$|payment received"
)
_MEANINGS = (*_KINDS, "other")
_NEVER_PAID = re.compile(
    r"\b(rejected|denied|declined|failed|bounced|returned|draft|(pending|awaiting) approval)\b"
)
_PERHAPS_UNPAID = re.compile(
    r"pending|scheduled|planned|future|reissued|replaced|superseded|transferred|recoded|held|on hold|v"
)
_ROW_STATUS = re.compile(r"(record |row )?status")
_RESERVE_LINE = re.compile(r"reserve (category|line|class|bucket)")  # it names what a payment is drawn from
_VALID = re.compile(
    r"(is )?(current|latest|active|valid|approved|authori[sz]ed|posted)( (record|row|version|flag|ind\w*))*"
)
_SIDES = ({"dr", "cr"}, {"debit", "credit"}, {"soll", "haben"})
# These need a header that bears them out, and a claim with rows on both sides.
_SIDE_LETTERS = ({"d", "c"}, {"s", "h"}, {"+", "-"}, {"1", "-1"}, {"in", "out"})
_SIDE_HEADER = re.compile(
    r"\b(d ?c|c ?d|dr ?cr|s ?h|debit|credit|soll|sign|sens|side|multiplier|direction)\b|^(in out|\+/-)$"
)


def apply_marks(table: ListingTable, amounts: dict[str, Floats], reader: Reader) -> None:
    """Marks count under a header such as Transaction type, or else if they differ within a claim."""
    records = table.records
    if "paid" not in amounts:
        return
    free = [column for column in range(len(records.headers)) if column not in table.used]
    few = [column for column in free if len(records.columns[column].distinct_days[1]) <= _MOST_MARKS]
    marked = {column: records.columns[column].texts(fold=True) for column in few}
    told, told_column = _told_types(table, marked, reader)
    sample = sampled_rows(table)
    negative = amounts["paid"][sample] < 0
    sides = [column for column in few if column != told_column and _names_sides(table, column)]
    for column in sides:  # first, since they give reserves their signs too
        reserves = _reserve_rows(table, marked, told)
        _deduct_credits(amounts, *marked[column], reserves, records.headers[column], reader)
    for column in (column for column in free if column not in sides):
        header = records.headers[column]
        if column == told_column:
            _read_types(table, amounts, column, told, reader)
        elif _KINDS["void"].search(words.english(header)) and not words.amount_of(header):
            _read_void_flag(table, amounts, column, reader)
        elif words.english(header) == "retired" and (records.numbers(column, reader).values > 1).any():
            reader.warn(
                f"Rows with a number under {header!r} were counted. If that marks deleted rows, remove them."
            )
        elif column in marked and any(marked[column][1]):
            _doubt_invalid(table, amounts["paid"], column, reader)
            _read_types(table, amounts, column, {}, reader)
    ask_if_not_payments(table, amounts["paid"], sample, [column for column in few if column != told_column])
    _doubt_if_many_negative(table, negative[np.abs(amounts["paid"][sample]) > 0], reader)


def _names_sides(table: ListingTable, column: int) -> bool:
    header, (codes, texts) = table.records.headers[column], table.records.columns[column].texts(fold=True)
    given = {text if text in ("+", "-", "-1") else words.english(text) for text in texts} - {""}
    borne_out = given in _SIDE_LETTERS and _SIDE_HEADER.search(words.english(header) or header)
    return given in _SIDES or (bool(borne_out) and _differs_within_claims(table, codes))


def _reserve_rows(
    table: ListingTable, marked: dict[int, tuple[Codes, list[str]]], told: dict[str, str]
) -> Bools:
    rows = np.zeros(len(table.keep), bool)
    for column, (codes, texts) in marked.items():
        if _TYPE_HEADER.search(named := words.english(table.records.headers[column])):
            rows |= np.array(["reserve" in _kinds_of(text, named, told) for text in texts])[codes]
    return rows


def _doubt_if_many_negative(table: ListingTable, is_negative: Bools, reader: Reader) -> None:
    """Changes in a reserve may be marked only in free text, or not at all. Nearly all negative is a question."""
    negative, count = np.count_nonzero(is_negative), len(is_negative)
    if max(_MANY_CLAIMS, _MANY_NEGATIVE * count) < negative <= _NEARLY_ALL * count:
        reader.warn(
            f"{negative / count:.0%} of the amounts under {table.paid_formula!r} are negative, and all were counted as "
            "payments. If some are changes in a reserve, add a column Transaction type that says so."
        )


def _read_void_flag(table: ListingTable, amounts: dict[str, Floats], column: int, reader: Reader) -> None:
    """Under Voided or Void date, a void payment has a yes, or else anything but the usual entry."""
    codes, texts = table.records.columns[column].texts(fold=True)
    void = np.array([words.key(text) in words.YES for text in texts])[codes]
    if not void.any():
        void = (codes != np.bincount(codes).argmax()) & ~table.records.columns[column].blank
    if _differs_within_claims(table, void.astype(np.int64)):
        _leave_out_voids(amounts, void, table.claim, table.records.headers[column], reader)


def _doubt_invalid(table: ListingTable, paid: Floats, column: int, reader: Reader) -> None:
    """A no under Current or Approved, or a status such as Pending, may mark a row that was replaced or never paid."""
    header, (codes, texts) = table.records.headers[column], table.records.columns[column].texts(fold=True)
    if not (marks := _perhaps_invalid(words.english(header), texts)):
        return
    rows = np.isin(texts, marks)[codes] & table.keep & (np.abs(paid) > 0)
    if rows.any() and _differs_within_claims(table, codes):
        reader.warn(
            f"Payments of {paid[rows].sum():,.2f} are marked {listed(map(repr, marks))} under {header!r}, and were "
            f"counted. If they were replaced or never made, set transaction_types to {'=other, '.join(marks)}=other."
        )


def _perhaps_invalid(named: str, texts: list[str]) -> list[str]:
    said = {text: words.english(text) for text in texts}
    if _VALID.fullmatch(named):
        return [text for text in texts if words.key(text) in words.NO]
    if _PAYMENT_STATUS.search(named):
        return [text for text in texts if _PERHAPS_UNPAID.fullmatch(said[text])]
    is_the_claims = {words.OPEN, words.CLOSED} & {*said.values()}
    if _ROW_STATUS.fullmatch(named) and not is_the_claims:
        return [
            text
            for text in texts
            if _PERHAPS_UNPAID.fullmatch(said[text]) or _NEVER_PAID.fullmatch(said[text])
        ]
    return []


def _told_types(
    table: ListingTable, marked: dict[int, tuple[Codes, list[str]]], reader: Reader
) -> tuple[dict[str, str], int | None]:
    """The setting transaction_types, and the column that holds the most of them."""
    told = {}
    for entry in reader.settings.transaction_types:
        mark, _, kind = entry.rpartition("=")
        if not mark.strip() or words.key(kind) not in _MEANINGS:
            raise InputError(
                f"Setting transaction_types holds {entry!r}. Write type=meaning, where the meaning is one of "
                f"{', '.join(_MEANINGS)}."
            )
        told[words.key(mark)] = words.key(kind)

    def fit(column: int) -> tuple[int, bool]:
        typed = _TYPE_HEADER.search(words.english(table.records.headers[column]))
        return len(told.keys() & map(words.key, marked[column][1])), bool(typed)

    column = max(marked, key=fit, default=None) if told else None
    if told and (column is None or not fit(column)[0]):
        raise InputError(
            "No column holds any of the types that the setting transaction_types names. Correct it."
        )
    return told, column


def _read_types(
    table: ListingTable, amounts: dict[str, Floats], column: int, told: dict[str, str], reader: Reader
) -> None:
    header = table.records.headers[column]
    named, (codes, texts) = words.english(header), table.records.columns[column].texts(fold=True)
    kinds = [_kinds_of(text, named, told) for text in texts]
    if _RESERVE_LINE.fullmatch(named) and not told and {"payment"} not in kinds:
        kinds = [own - {"reserve"} for own in kinds]
    special = set().union(*kinds) - {"payment"}
    typed = bool(told or _TYPE_HEADER.search(named))
    if not (typed or special or words.amount_of(table.paid_formula) != "paid"):
        return
    if not (typed or _PAYMENT_STATUS.search(named) or _differs_within_claims(table, codes)):
        return
    unknown = np.array([bool(text) and not own for text, own in zip(texts, kinds, strict=True)])
    if "status" not in named:
        _doubt_unknown(table, amounts["paid"], column, unknown, typed or bool(special - {"void"}), reader)
    if not special:
        return
    reserve, release, recovery, reversal, void, other = (
        np.array([meaning in own for own in kinds])[codes] for meaning in _MEANINGS[1:]
    )
    if other.any():
        for role, values in amounts.items():
            amounts[role] = np.where(other, 0.0 if role == "paid" else np.nan, values)
        reader.note(
            f"{counted(int(other.sum()), 'row')} did not count, as the setting transaction_types says."
        )
    _leave_out_voids(amounts, void, table.claim, header, reader)
    if typed or not (unknown.any() or "status" in named):
        _deduct(amounts, recovery & ~reserve & ~reversal, f"{header!r} marks as recoveries", reader)
        _deduct(amounts, reversal & ~reserve & ~recovery, f"{header!r} marks as reversals", reader)
        _part_reserves(amounts, reserve | release, release, recovery, header, reader)


def _kinds_of(text: str, named: str, told: dict[str, str]) -> set[str]:
    """What a mark says of its row. Yes says what the header does, as under Recovery."""
    if words.key(text) in told:
        return {told[words.key(text)]}
    mark = named if words.key(text) in words.YES else words.english(text)
    if RESTATING.search(mark) and not told:
        return set()
    if _PAYMENT_STATUS.search(named) and _NEVER_PAID.search(mark):
        return {"void"}
    kinds = {kind for kind, pattern in _KINDS.items() if pattern.search(mark)}
    if _COST_OF_RECOVERY.search(text.casefold()):
        kinds = kinds - {"recovery"} | {"payment"}
    if kinds == {"payment"} and _PERHAPS_NO_PAYMENT.search(mark):
        return set()
    return kinds - {"release"} if "payment" in kinds and "reserve" not in kinds else kinds


def _doubt_unknown(
    table: ListingTable, paid: Floats, column: int, unknown: Bools, are_types: bool, reader: Reader
) -> None:
    """Ask about unknown transaction types, unless the amounts' own header says that they are payments.

    `unknown` is by mark. `are_types` is whether the header or the other marks suggest transaction types.
    """
    header, (codes, texts) = table.records.headers[column], table.records.columns[column].texts(fold=True)
    paying = table.keep & (table.claim >= 0) & (np.abs(paid) > 0)
    held = np.bincount(codes[paying], minlength=len(texts)) > 0
    if held.sum() < 2 or not (doubted := [texts[at] for at in np.flatnonzero(held & unknown)]):
        return
    sure, bare = _SURE_HEADER.search(words.english(header)), words.amount_of(table.paid_formula) != "paid"
    marks = f"marked {listed(map(repr, doubted))} under {header!r}"
    remedy = (
        f"transaction_types to {', '.join(f'{text}=payment' for text in doubted)}, with "
        f"{', '.join(_MEANINGS[1:-1])} or other in place of payment where that is so."
    )
    if sure and bare:
        message = f"It is not known whether rows {marks} are payments. Set {remedy}"
        raise InputError(table.records.problem(message, -1, column))
    if (
        sure
        or (are_types and _differs_within_claims(table, codes))
        or (not _NOT_TYPES.search(words.english(header)) and _like_reserves(table, paid, codes, unknown))
    ):
        reader.warn(f"Rows {marks} were counted as payments. If any are not, set {remedy}")


def _like_reserves(table: ListingTable, paid: Floats, codes: Codes, unknown: Bools) -> bool:
    """Whether some unknown marks have a sign of a case reserve that the rest lack.

    A reserve opens its claim, is set in round sums, and as a balance ends at nil.
    """
    rows = sampled_rows(table)
    rows = rows[~np.isnan(paid[rows])]
    claims, claim = np.unique(table.claim[rows], return_inverse=True)
    days, marks, amounts = table.dates["transaction_date"][rows].view(np.int64), codes[rows], paid[rows]
    start = np.full(len(claims), days.max(initial=0))
    np.minimum.at(start, claim, days)
    usual, sums = (np.bincount(marks, each, len(unknown)) for each in (None, np.abs(amounts)))
    signs = (days == start[claim], (amounts % _ROUND_SUM == 0) & (amounts > 0), amounts == 0)
    for sign, share in zip(signs, (_NEARLY_ALL, _OFTEN, _OFTEN), strict=True):
        rates = np.bincount(marks[sign], minlength=len(unknown)) / usual.clip(min=1)
        suspect = unknown & (rates > _FAR_OFTENER * rates[usual >= usual.max() / _FAR_OFTENER].min())
        claims_with_sign = len(np.unique(claim[suspect[marks] & sign]))
        if (
            claims_with_sign >= max(_MANY_CLAIMS, share * len(claims))
            and sums[suspect].sum() > _MATERIAL * sums.sum()
        ):
            return True
    return False


def _differs_within_claims(table: ListingTable, codes: Codes) -> bool:
    rows = table.claim >= 0
    one = np.zeros(table.claim.max() + 1, codes.dtype)
    one[table.claim[rows]] = codes[rows]
    return bool((one[table.claim[rows]] != codes[rows]).any())


def _deduct_credits(
    amounts: dict[str, Floats], codes: Codes, texts: list[str], reserves: Bools, header: str, reader: Reader
) -> None:
    """Ledgers differ in the side that they put payments on, so it is taken to be the greater.

    Reserves that are all on one side are balances, and keep their sign.
    """
    paid = amounts["paid"]
    if not (paid < 0).any():
        side = int(np.bincount(codes, np.nan_to_num(paid) * ~reserves).argmax())
        balances = reserves & (len(np.unique(codes[reserves & (paid > 0)])) == 1)
        amounts["paid"] = np.where((codes == side) | (np.array(texts) == "")[codes] | balances, paid, -paid)
        reader.warn(
            f"Rows marked {texts[side]!r} under {header!r} are payments, and the other side was deducted."
        )


def _leave_out_voids(
    amounts: dict[str, Floats], void: Bools, claim: Ints, header: str, reader: Reader
) -> None:
    """A void payment stays if its claim has the opposite amount too, which cancels it."""
    if not void.any():
        return
    paid = amounts["paid"]
    reversals = set(zip(claim[paid < 0].tolist(), (-paid[paid < 0]).tolist(), strict=True))
    if rows := [row for row in np.flatnonzero(void & (paid > 0)) if (claim[row], paid[row]) not in reversals]:
        reader.warn(
            f"{header!r} marks {counted(len(rows), 'payment')} as void, so {paid[rows].sum():,.2f} was left out. "
            "If such a row reverses an earlier one, make its amount negative."
        )
        amounts["paid"] = np.where(np.isin(np.arange(len(paid)), rows), 0.0, paid)


def _deduct(amounts: dict[str, Floats], rows: Bools, marked: str, reader: Reader) -> None:
    paid = amounts["paid"]
    if (paid[rows] > 0).any() and not (paid[rows] < 0).any():
        reader.warn(f"Rows that {marked} are all positive, so they were deducted from the payments.")
        amounts["paid"] = np.where(rows, -paid, paid)


def _part_reserves(
    amounts: dict[str, Floats], reserve: Bools, release: Bools, recovery: Bools, header: str, reader: Reader
) -> None:
    paid, used = np.where(release, -np.abs(amounts["paid"]), amounts["paid"]), len(amounts) == 1
    if not (np.abs(paid[reserve]) > 0).any():
        return
    moves = (paid[reserve & ~recovery] < 0).any()
    amounts["paid"] = np.where(reserve, 0.0, paid)
    if used:
        amounts["case_reserve_change" if moves else "case_reserve"] = np.where(
            reserve & ~recovery, paid, np.nan
        )
    reading = "changes in the case reserve" if moves else "the case reserve then outstanding"
    reader.warn(
        f"Rows that {header!r} marks as reserves are not payments. "
        f"They were {f'read as {reading}' if used else 'left out'}."
    )
