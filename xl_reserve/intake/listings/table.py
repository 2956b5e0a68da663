"""One table of a listing: which column is which, and which rows are at fault."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from xl_reserve.arrays import Bools, Dates, Ints
from xl_reserve.errors import InputError
from xl_reserve.intake import dates, words
from xl_reserve.intake.cells import is_blank, text_of
from xl_reserve.intake.columns import Codes
from xl_reserve.intake.labels import NUMBER, label_of
from xl_reserve.intake.reader import Log, Reader, listed
from xl_reserve.intake.records import Records, terms_of

CLAIM_DATES = ("occurrence_date", "report_date", "close_date", "reopen_date")
DATE_ROLES = (*CLAIM_DATES, "transaction_date")
BALANCES = ("paid_to_date", "case_reserve", "incurred")  # the other amounts are movements
_OPEN_FLAG = re.compile(r"open \d{1,3}")
_JUST_SET = re.compile(r"(new|revised) reserve")  # beside Outstanding, it is not the running balance
_PEEK = 50  # rows
NIL = 1e-4  # of a typical amount, in whatever units: what rounding leaves of a balance that has run off
_STAND_INS = {"origin": "occurrence_date", "valuation": "transaction_date"}
PART = re.compile(
    r"\b(ind|indem\w*|med|medi[ck]\w*|exp|expenses?|alae|dcc|legal|defen[cs]e|fees?|other|rehab\w*|bi|pd|"
    r"bodily|property|principal)\b"
)
OTHER_BASIS = re.compile(r"\b(gross|net|ceded|local|original|capped|limited)\b")
YEAR_TO_DATE = re.compile(r"\b(ytd|year to date)\b")
BROUGHT_FORWARD = re.compile(
    r"\b(previously|brought forward|b ?f(wd)?|opening|initial|old)\b|"
    r"\b(prior|previous|prev)\b(?! (to|month|quarter|period|year)\b)|\bbefore$"
)
_COST = re.compile(rf"{PART.pattern}|{OTHER_BASIS.pattern}|\b(costs?|damages?)\b")


@dataclass(frozen=True, eq=False)
class Fault:
    rows: Ints
    column: int
    message: Callable[[int], str]
    whole_claim: bool  # it spoils the claim, and not just the row


@dataclass(eq=False)
class ListingTable:
    records: Records
    roles: dict[str, int]
    amounts: dict[str, list[int]]  # by AMOUNT_ROLES; several columns are added up
    periods: list[int]  # the columns of a table with a column for each period
    keep: Bools  # the rows that are data
    claim: Ints  # each row's claim; -1 for none
    segment: Ints
    identifier: list[int] = field(default_factory=list)  # the columns that together name a claim
    payment_dates: list[int] = field(
        default_factory=list
    )  # a column for each of `periods`, if they are payments
    open_flags: list[int] = field(default_factory=list)  # Open00, Open01 and so on, beside `periods`
    dates: dict[str, Dates] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    deducted: set[int] = field(default_factory=set)  # amount columns that are taken off, not added
    explained: list[int] = field(default_factory=list)  # other columns that are accounted for

    @classmethod
    def of(cls, records: Records, reader: Reader) -> ListingTable:
        roles = label_roles(records, ("claim_id", *DATE_ROLES), reader)
        joined = (
            mapped_identifier(records, reader)
            if "+" in words.mapping(reader.settings).get("claim_id", "")
            else []
        )
        roles |= {"claim_id": joined[-1]} if joined else {}
        free = [c for c in range(len(records.headers)) if c not in roles.values() and records.headers[c]]
        periods = (
            []
            if "transaction_date" in roles
            else [c for c in free if label_of(records.headers[c], records.grid.date1904)]
        )
        table = cls.bare(records, roles)
        table.identifier = joined or [roles[role] for role in roles if role == "claim_id"]
        for column in table.identifier:  # they take longer to tell apart than the dates and amounts to read
            records.columns[column].prepare(reader)
        if pairs := _dated_pairs(records, periods):
            table.payment_dates, table.periods = list(pairs), list(pairs.values())
        elif len(periods) > 1:
            table.periods = periods
            table.open_flags = [c for c in free if _OPEN_FLAG.fullmatch(words.english(records.headers[c]))]
        else:
            table.amounts = _amounts(table, free, reader)
        return table

    @classmethod
    def bare(cls, records: Records, roles: dict[str, int]) -> ListingTable:
        """Before its amounts and claims are known."""
        size = len(records)
        return cls(
            records, dict(roles), {}, [], np.ones(size, bool), np.full(size, -1), np.zeros(size, np.int64)
        )

    @property
    def amount_columns(self) -> list[int]:
        return [*(column for columns in self.amounts.values() for column in columns), *self.periods]

    @property
    def used(self) -> set[int]:
        return {
            *self.roles.values(),
            *self.amount_columns,
            *self.payment_dates,
            *self.open_flags,
            *self.explained,
        }

    @property
    def spoilt_claims(self) -> Ints:
        claims = [self.claim[fault.rows] for fault in self.faults if fault.whole_claim]
        return np.unique(np.concatenate([self.claim[:0], *claims]))

    @property
    def invalid(self) -> Bools:
        """The rows at fault, and the others of a claim that is spoilt."""
        rows = np.isin(self.claim, self.spoilt_claims) & self.keep & (self.claim >= 0)
        for fault in self.faults:
            rows[fault.rows] = True
        return rows & self.keep

    @property
    def gross_paid(self) -> list[int]:
        """The columns of payments, without those that are deducted from them."""
        paid = self.amounts.get("paid", [])
        return [column for column in paid if (column in self.deducted) == (paid[0] in self.deducted)]

    @property
    def paid_formula(self) -> str:
        return self.formula(self.amounts.get("paid") or self.amounts.get("paid_to_date", []))

    def formula(self, columns: list[int], negated: bool = False) -> str:
        """An amount as the setting columns takes it: Indemnity+Fees-Recoveries."""
        terms = (
            f"{'-' if (c in self.deducted) != negated else '+'}{self.records.headers[c]}" for c in columns
        )
        return "".join(terms).removeprefix("+")

    def varying(self, codes: Codes, first_row: Ints) -> Ints:
        """The rows whose code is not that of their claim's first row."""
        codes = codes.astype(np.min_scalar_type(codes.max()))  # so that the claims' codes fit in the cache
        rows = np.flatnonzero(codes != codes[first_row][self.claim])
        return rows[self.claim[rows] >= 0]

    def at_fault(self, column: int) -> Bools:
        """The rows already known to have a fault in a column."""
        rows = np.zeros(len(self.keep), bool)
        for fault in self.faults:
            rows[fault.rows] |= fault.column == column
        return rows

    def fault(
        self, rows: Bools, column: int, message: Callable[[int], str], whole_claim: bool = False
    ) -> None:
        if (found := np.flatnonzero(rows & self.keep)).size:
            self.faults.append(Fault(found, column, message, whole_claim))


def _dated_pairs(records: Records, numbered: list[int]) -> dict[int, int]:
    """The column of amounts for each of dates, under Payment date 1, Amount 1, Payment date 2 and so on."""
    names = {column: re.sub(r"\d+", "", records.headers[column]) for column in numbered}
    days = [column for column in numbered if words.role_name(names[column]) == "transaction_date"]
    paid = [column for column in numbered if amount_role(names[column]) == "paid"]
    return dict(zip(days, paid, strict=True)) if len(days) == len(paid) else {}


def _holds_dates(records: Records, column: int) -> bool:
    values = [value for value in records.columns[column].distinct_days[1][:50] if not is_blank(value)]
    labels = [
        dates.readings(value) or ((label := label_of(value)) and label.kind != NUMBER) for value in values
    ]
    return 2 * sum(map(bool, labels)) > len(values)


def label_roles(records: Records, wanted: tuple[str, ...], reader: Reader) -> dict[str, int]:
    """The column of each role that has one. In place of a transaction date there may be an age."""
    roles = records.assign(wanted, reader)
    for stand_in, role in _STAND_INS.items():
        if (
            role in wanted
            and role not in roles
            and (column := records.assign((stand_in,), reader).get(stand_in)) is not None
        ):
            roles[role] = column
    mapped = words.mapping(reader.settings)
    if "transaction_date" in wanted and "transaction_date" not in roles:  # a bare Age is the claimant's
        lags = [
            c
            for c, header in enumerate(records.headers)
            if "dev" in words.english(header) and words.role_of(header)
        ]
        if (lag := records.find(mapped["age"]) if "age" in mapped else next(iter(lags), None)) is not None:
            roles["age"] = lag
    for role in DATE_ROLES[1:]:
        column = roles.get(role)
        if column is None:
            continue
        # A bare word such as Closed may head a flag or an amount.
        weak = role not in mapped and (words.role_of(records.headers[column]) or ("", 0))[1] > 0
        if records.columns[column].empty or (weak and not _holds_dates(records, column)):
            del roles[role]
    return roles


def amount_role(header: str) -> str:
    measure, basis = words.amount_of(header), words.basis_of(header)
    if measure in ("paid", "amount"):
        return "paid_to_date" if basis == words.CUMULATIVE else "paid"
    if measure in ("case_reserve", "incurred"):
        return f"{measure}_change" if basis == words.INCREMENTAL else measure
    return ""


def mapped_identifier(records: Records, reader: Reader) -> list[int]:
    """The columns that the settings give as the claim's identifier, such as Branch+Claim No."""
    formula = words.mapping(reader.settings).get("claim_id")
    return [records.require(header, "columns") for _, header in terms_of(formula, records)] if formula else []


def mapped_amounts(table: ListingTable, reader: Reader) -> dict[str, list[int]]:
    """The amounts that the settings name, where this table has them."""
    records = table.records
    mapped = words.mapping(reader.settings) | (
        {"paid": reader.settings.value} if reader.settings.value else {}
    )
    found: dict[str, list[int]] = {}
    for role in words.AMOUNT_ROLES:
        terms = terms_of(mapped[role], records) if role in mapped else []
        if any(records.find(header) is not None for _, header in terms):
            found[role] = [records.require(header, "columns") for _, header in terms]
            table.deducted |= {c for c, (sign, _) in zip(found[role], terms, strict=True) if sign == "-"}
    return found


def _amounts(table: ListingTable, free: list[int], reader: Reader) -> dict[str, list[int]]:
    records, found = table.records, mapped_amounts(table, reader)
    asked = "transaction_date" in table.roles or "occurrence_date" in table.roles
    free = [c for c in free if not any(c in columns for columns in found.values())]
    named: dict[str, list[int]] = {}
    for column in free:
        role = amount_role(records.headers[column])
        if (
            role
            and not records.columns[column].empty
            and not _is_flag(records, column)
            and (records.is_numeric(column) or words.english(records.headers[column]) in ("paid", "amount"))
        ):
            named.setdefault(role, []).append(column)
    for group in (
        ("paid", "paid_to_date"),
        ("case_reserve", "case_reserve_change", "incurred", "incurred_change"),
    ):
        role = next((role for role in group if role in named), "")
        if role and not any(other in found for other in group) and asked:
            found[role] = [_best(records, role, named[role], reader)]
    return found


def _is_flag(records: Records, column: int) -> bool:
    """Payment may head a 1 for each period with a payment, and a 0 for the others."""
    cells = records.columns[column]
    if any(text_of(cells.cell(row)) not in ("", "0", "1") for row in range(min(len(cells), _PEEK))):
        return False
    return len(cells) > _PEEK and set(cells.texts()[1]) - {""} == {"0", "1"}


def _best(records: Records, role: str, columns: list[int], reader: Reader) -> int:
    """One column among several that fit, if the others are vaguer, earlier, claim totals or the same."""
    columns = [c for c in columns if words.amount_of(records.headers[c]) != "amount"] or columns
    columns = [c for c in columns if not BROUGHT_FORWARD.search(words.english(records.headers[c]))] or columns
    columns = [c for c in columns if not _JUST_SET.match(words.english(records.headers[c]))] or columns
    if not any(_COST.search(words.english(records.headers[column])) for column in columns):
        columns = [column for column in columns if not words.is_total(records.headers[column])] or columns
    if not all(are_equal(records, columns[0], other, reader) for other in columns[1:]):
        raise which_amount(records, role, columns)
    return columns[0]


def are_equal(records: Records, one: int, other: int, reader: Reader) -> bool:
    """Whether two columns hold the same amounts, and are not two parts that happen to be equal."""
    if any(PART.search(words.english(records.headers[column])) for column in (one, other)):
        return False
    first, second = (records.numbers(column, reader).values for column in (one, other))
    return np.array_equal(first, second, equal_nan=True)


def which_amount(records: Records, role: str, columns: list[int]) -> InputError:
    headers = [records.headers[column] for column in columns]
    message = (
        f"{listed(headers)} could each be the {role.replace('_', ' ')} amount. Set columns to "
        f"{role}={headers[0]} for one of them, or to {role}={'+'.join(headers)} to add them up."
    )
    return InputError(records.problem(message, -1, columns[1]))


def describe_columns(read: Iterable[tuple[str, str]], log: Log) -> None:
    """`read` has each role with its header."""
    names = {"paid": "amount paid", "paid_to_date": "amount paid to date", "incurred": "amount incurred"}
    if said := [f"{header!r} as the {names.get(role, role).replace('_', ' ')}" for role, header in read]:
        log.note(f"Columns were read so: {listed(said, 12)}.")
