"""What headers, titles and file names say. The rules are in English, and `glossary` translates into it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import permutations, product

from xl_reserve.errors import InputError
from xl_reserve.intake.glossary import english as english
from xl_reserve.intake.glossary import plain as plain
from xl_reserve.settings import Settings

CUMULATIVE, INCREMENTAL = "cumulative", "incremental"
PERHAPS_INCREMENTAL = "inc"  # may also stand for incurred
OPEN, CLOSED, REOPENED = "open", "closed", "reopened"
YES = ("1", "x", "y", "yes", "t", "true", "oui", "ja", "si", "sim")
NO = ("0", "n", "no", "f", "false", "non", "nein", "nee", "nao")

_DATE = "date|dt|datetime|timestamp|day|on|at"
_PERIOD = "year|yr|quarter|qtr|month|mth|period|half"
_LOSS = "occurrence|occurence|occurred|accident|acc|loss|incident|event|injury|origin|damage|occ"
_REPORT = "report|reported|reporting|notified|notification|notice|advised|rep|rept|rpt|rptd|received|fnol"
_CLOSE = "close|closed|closure|closing|settled|settlement|finalised|finalized|finalisation|finalization"
_PAY = "transaction|trans|txn|tran|trx|payment|pay|paid|pmt|movement|booking|booked|posting|accounting|cheque|check|chk"
_AS_AT = "valuation|evaluation|eval|val|calendar|cal|as at|as of|snapshot"
_EXTRACT = "extract|extraction|run|loss run|valued|valued as of|valued as at|data as of|cut off|position"
_DEVELOPMENT = "development|dev|devt|devel|develop|lag|age|delay|maturity"
_NUMBER = "id|no|nr|num|nbr|number|ref|reference|key|code|identifier"


def _phrases(*parts: str) -> list[str]:
    return ["".join(choice).replace(" ", "") for choice in product(*(part.split("|") for part in parts))]


def _dated(event: str) -> list[str]:
    return _phrases("claim|", event, _DATE) + _phrases("date|dt", "of|", "claim|", event)


# Each role's headers without spaces, in groups from the surest to the weakest.
_HEADERS: dict[str, tuple[list[str], ...]] = {
    "claim_id": (
        _phrases("claim|clm|cl|claims", _NUMBER) + _phrases("n claim|ucr"),
        _phrases("claim") + _phrases("file|case|loss|occurrence|incident|accident|event", _NUMBER),
        _phrases("id|ref|reference"),
    ),
    "occurrence_date": (
        _dated(_LOSS) + _phrases("dol|doa|doi"),
        _phrases("occurrence|occurred|accident|claim date|incurred date|date incurred|date of claim"),
        _phrases(_LOSS, "date key"),
    ),
    "report_date": (
        _dated(_REPORT) + _phrases("loss reported date") + _phrases("date", "claim|", "first", _REPORT),
        _phrases(_REPORT),
        _phrases("open|opened|registered|registration|lodged", "date") + _phrases("date opened|opened"),
        _phrases(_REPORT, _PERIOD),
        _phrases(_REPORT, "date key") + _phrases("date claim made"),
    ),
    "close_date": (
        _dated(_CLOSE) + _phrases("set date"),
        _phrases(_CLOSE),
        _phrases(_CLOSE, _PERIOD),
    ),
    "reopen_date": (_dated("reopen|reopened|reopening"),),
    "transaction_date": (
        _phrases(_PAY, _DATE) + _phrases("date|dt", "of|", _PAY),
        _phrases("date"),
        _phrases(_PAY, "date key"),
    ),
    "origin": (
        _phrases("origin|ay")
        + _phrases(f"{_LOSS}|claim occurrence|orig", _PERIOD, "start|end|")
        + _phrases(_PERIOD, "of", _LOSS),
        _phrases("uy|uwy|yoa|year of account|cohort|aq")
        + _phrases("underwriting|uw|policy|treaty|contract|claim|incurred|incurral|service", _PERIOD),
        _phrases(_PERIOD),
    ),
    "age": (
        _phrases(_DEVELOPMENT, f"{_PERIOD}|lag|age|months|years|quarters|in months|")
        + _phrases("dy|dq|months|months of development|payment delay|payment lag|elapsed months"),
    ),
    "valuation": (
        _phrases(_AS_AT, f"{_PERIOD}|date|")
        + _phrases(_PAY, _PERIOD)
        + _phrases("cy|development date|dev date|valuation as of|evaluated as of"),
        _phrases(_EXTRACT, "date") + _phrases("valued as of|valued as at|valued at|data as of|diagonal"),
    ),
    "status": (
        _phrases("claim|file|current|", "status|stat") + _phrases("claim state|open closed|open or closed"),
    ),
}
_ROLE_OF = {
    header: (role, rank)
    for role, groups in reversed(_HEADERS.items())
    for rank, group in enumerate(groups)
    for header in group
}

AMOUNT_ROLES = ("paid", "paid_to_date", "case_reserve", "case_reserve_change", "incurred", "incurred_change")
RATE_ROLES = ("multiply_by", "divide_by")
_SIDE_ROLES = ("premium", "exposure", "loss_ratio", "index", "rate")
ROLES = (*_HEADERS, *AMOUNT_ROLES, *RATE_ROLES, "part", *_SIDE_ROLES)

_MEASURES = tuple(
    (measure, re.compile(pattern))
    for measure, pattern in (
        ("loss_ratio", r"loss ratio|\b(i?elr|ieulr|lr)\b|a priori"),
        ("on_level", r"\bon ?level\w* (factors?|adjustments?)\b|\bolfs?\b|^on ?level$"),
        ("loss_adjustment", r"\b(adjustment|tort|reform|benefit level) factors?\b"),
        ("ratio", r"\b(ratios?|factors?|ldfs?|cdfs?|age to age|link|percent\w*|pct|residuals?)\b"),
        ("average", r"\b(averages?|avg|severity|severities|frequency|per claim)\b"),
        ("premium", r"prem|\b(gep|nep|gwp|nwp|ep)\b"),
        ("exposure", r"exposure|\b(policy|vehicle|car) years\b|\bpolicy count|\b(policies|payroll|volume)\b"),
        (
            "projection",
            r"\b(ult|ultimates?|ibnr|ibner|bulk|projected|projection|completed|forecast|best estimate)\b",
        ),
        (
            "payment_counts",
            r"(payments?|paid) (claims? )?(counts?|numbers)|(number|no|count) (of )?(claims? )?(payments|paid)",
        ),
        (
            "closed_counts",
            r"(closed|settled) (claims? )?(counts?|numbers)|(number|no|count) (of )?(claims? )?(closed|settled)",
        ),
        (
            "open_counts",
            r"\b(open|outstanding|pending) (claims? )?(counts?|numbers)|(number|no|count) (of )?(claims? )?open",
        ),
        (
            "reported_counts",
            r"\bcounts?\b|\b(number|no|n) (of )?(reported )?claims|claim numbers|number reported",
        ),
        ("decreases", r"\bdecreases?\b"),
        ("new_claims", r"\bnew claims\b|schnieper new"),
        ("recovery", r"recover|salvage|subrogation"),
        ("incurred", r"incurred|\bincur\b|\breported (loss|losses|amounts?|claims)\b|^reported$"),
        ("paid", r"(?<!un)(?<!pre)paid|\b(payments?|pay|pmt)\b"),
        (
            "case_reserve",
            r"outstanding|\bcase (reserves?|estimates?|os)\b|\b(os|o s|oslr|rbns|ocr|ocl)\b|"
            r"^((movements?|changes?) (in |of )?|(new|revised|closing|ending) (?=res))?(reserves?|estimate(?! of))\b",
        ),
    )
)
_NOT_CLAIMS = ("loss_ratio", "ratio", "average", "premium", "exposure", "projection", "recovery")
_ASIDE = re.compile(r"\b(net of|gross of|excluding|excl|including|incl|for)\b( (?!paid|incurred)\w+)+")
_PAID_PLUS_CASE = re.compile(
    r"\b(paid|payments)( \w+)? plus (case|outstanding|o ?s|rbns|reserves?)\b"
    r"(?! (exp|fee|cost|manag|handl|che))( reserves?)?"
)
_SUMMARY = re.compile(
    r"\b(latest|diagonal|current|tail|check|weighted|selected|simple|mean|median|volume|last)\b"
)
_AMOUNT = re.compile(r"\b(amounts?|amt|values?|loss|losses|claims|cost|cumulative|incremental)\b")
_NOT_AMOUNT = re.compile(
    r"\b(type|id|no|number|ref|code|method|status|flag|currency|by|(?<!to )date|category|delay)\b(?! of)"
    r"|^payment time$"
)
_IN_CURRENCY = re.compile(r"\b(in|en|em) (\w+ ){0,2}currency")
_CUMULATIVE = re.compile(r"\b(cum(paid|pay\w*)?|cumul\w*|accumulated|to date|ptd|itd)\b")
_INCREMENTAL = re.compile(r"\b(incr|increm\w*|non cumulative|movements?|changes?|in period)\b")
_TOTAL = re.compile(r"\b(totals?|subtotals?|sum)\b|^all( years| origins)?$")
_NOT_THE_VOLUME = re.compile(r"\b(unearned|ceded|reinstatement|growth|changes?|tax|commission|reinsurance)\b")
_STATUSES = (
    (REOPENED, re.compile(r"\bre ?open|^(r|ro|re|reop)$")),
    (OPEN, re.compile(r"\b(not|un) ?(closed|settled)")),
    (
        CLOSED,
        re.compile(
            r"\b(re ?)?(closed?|settled|finali[sz]ed|final|denied|declined|withdrawn)\b|^(c|cl|f|g|cwp|cnp|cwop)$"
        ),
    ),
    (OPEN, re.compile(r"\b(open|opened|pending|active|outstanding|in progress)\b|^(o|op)$")),
)
_UNITS = (
    ("month|mth|\\bmos?\\b|\\bm\\b", 1),
    ("quarter|qtr|\\b[ad]?q\\b", 3),
    ("half", 6),
    ("year|\\b(yrs?|d?y)\\b", 12),
)


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What two spellings of one name have in common."""
    return plain(text).replace(" ", "") or text.strip()


@lru_cache(maxsize=4096)
def role_of(header: str) -> tuple[str, int] | None:
    """The role of a column of labels or dates, and how weak the match is."""
    for text in (header, re.sub(r"[(\[].*", "", header[:300])):
        words = [word for word in english(text).split() if word != "of"]
        # Languages order their words differently, but a number of claims is no claim number.
        orders = permutations(words) if len(words) <= 4 and "claims" not in words else [tuple(words)]
        for spelling in (key(text), *map("".join, orders)):
            if spelling in _ROLE_OF:
                return _ROLE_OF[spelling]
    return None


def role_name(header: str) -> str:
    """As `role_of`, however weak the match; "" if there is none."""
    return (role_of(header) or ("",))[0]


@lru_cache(maxsize=4096)
def status_of(text: str) -> str:
    """OPEN, CLOSED or REOPENED; "" if a claim's status says none of them."""
    return next((status for status, pattern in _STATUSES if pattern.search(english(text))), "")


@lru_cache(maxsize=4096)
def mentions(text: str) -> tuple[str, ...]:
    """Every measure that a text names, but for those that it says are included or left out."""
    spelt = english(re.sub(r"\b ?\+", " plus ", text).replace("%", " percent ").replace("∞", " ultimate "))
    words = _ASIDE.sub("", _PAID_PLUS_CASE.sub("incurred", spelt))
    found = tuple(measure for measure, pattern in _MEASURES if pattern.search(words))
    return found or (("incurred",) if re.search(r"\binc\b", words) and _CUMULATIVE.search(words) else ())


def measure_of(text: str) -> str:
    """What a title says its numbers are: paid, incurred, premium and so on; "" if it does not say."""
    return _first(mentions(text))


@lru_cache(maxsize=4096)
def triangle_measure(title: str) -> str:
    """The claims that a title speaks of, whatever else it mentions: "Paid losses and link ratios" is paid."""
    return _first(tuple(measure for measure in mentions(title) if measure not in _NOT_CLAIMS))


def _first(found: tuple[str, ...]) -> str:
    if found[:2] == ("incurred", "paid"):
        return "incurred" if "case_reserve" in found else ""
    return found[0] if found else ""


def says_money(title: str) -> bool:
    """Whether a title speaks of losses or amounts, which the name of its sheet or file cannot turn into counts."""
    return bool(re.search(r"\b(losses|amounts?)\b", english(title)))


def says_share(text: str) -> bool:
    """Whether a text speaks of loss ratios, or of shares of premium."""
    found = mentions(text)
    return "loss_ratio" in found or {"ratio", "premium"} <= set(found)


def column_measure(header: str) -> str:
    """As `amount_of`, except that a column of paid or incurred loss ratios is paid or incurred."""
    return (says_share(header) and triangle_measure(header)) or amount_of(header)


def is_other_volume(header: str) -> bool:
    """Whether a header names a part of the premium, or something worked out from it."""
    return bool(_NOT_THE_VOLUME.search(_ASIDE.sub("", english(header))))


def likeliest(headers: Mapping[int, str], underwriting: bool = False) -> list[int]:
    """Of the columns that name one volume, those that could be meant, the likeliest first.

    Ceded or unearned premium yields to any other. So does written premium, except for underwriting periods.
    """
    proper = [column for column, header in headers.items() if not is_other_volume(header)] or list(headers)
    written = [column for column in proper if re.search(r"\b(written|[gn]wp)\b", english(headers[column]))]
    others = [column for column in proper if column not in written]
    return others + written if underwriting or not others else others


def says_modelled(title: str) -> bool:
    """Whether a title says that its amounts come from a model."""
    return bool(
        re.search(r"\b(fitted|pseudo|bootstrap\w*|resampled|smoothed|expected|predicted)\b", english(title))
    )


def says_expected(header: str) -> bool:
    """Whether loss ratios are said to be expected beforehand, and so are no results."""
    return bool(re.search(r"\b(expected|priori?|plan|budget|pricing|i?elr|ieulr)\b", english(header)))


def says_restated(title: str) -> bool:
    """Whether a title says that its amounts have been restated, as for inflation."""
    return bool(
        re.search(r"\b(adjusted|indexed|inflated|deflated|restated|discounted|as if)\b", english(title))
    )


def says_with_ibnr(title: str) -> bool:
    said = english(title)
    included = re.search(r"\b(including|incl|includes|inc|with|plus) (\w+ ){0,2}(ibnr|bulk)\b", said)
    return bool(included) and not re.search(
        r"\b(no|not|excl\w*|ex|without|net of) (\w+ )?(ibnr|bulk)\b", said
    )


def names_axes(text: str) -> bool:
    """Whether text over a triangle only heads its origins or its ages."""
    return bool(role_of(text)) or any(role_of(part) for part in re.split(r"[/\\]", text)[:1])


def is_summary(text: str) -> bool:
    """Whether a label is that of a row or a column worked out from a triangle."""
    return is_total(text) or bool(_SUMMARY.search(english(text)))


@lru_cache(maxsize=4096)
def amount_of(header: str) -> str:
    """The measure in a column: as `measure_of`, or "amount" for a bare word such as Value."""
    measure, words = measure_of(header), english(header)
    if role_of(header) and words != "reported":
        return ""
    if _NOT_AMOUNT.search(_IN_CURRENCY.sub("", words)) and not measure.endswith("counts"):
        return ""
    return measure or ("amount" if _AMOUNT.search(words) else "")


@lru_cache(maxsize=4096)
def basis_of(text: str) -> str:
    """CUMULATIVE, INCREMENTAL or PERHAPS_INCREMENTAL; "" if the text says neither or both."""
    words = re.sub(r"\bcumulative (no|false)$", "incremental", english(text))
    incremental = bool(_INCREMENTAL.search(words))
    cumulative = bool(_CUMULATIVE.search(re.sub(r"\b(non cumulative|year to date)\b", "", words)))
    if cumulative or incremental:
        return "" if cumulative and incremental else CUMULATIVE if cumulative else INCREMENTAL
    return PERHAPS_INCREMENTAL if "inc" in words.split() else ""


def is_prior(text: str) -> bool:
    """Whether a label covers all the earlier origins."""
    return bool(
        re.search(r"\b(prior|earlier|before|older|pre|previous)\b", english(text))
    ) or text.startswith(("<", "≤"))


def says_underwriting(text: str) -> bool:
    """Whether a heading, a title or a label says that origins are periods in which policies were written."""
    said = english(text)
    named = r"\b(uy|uwy|yoa)\b|"
    named += rf"\b(underwriting|uw|u w|treaty) ({_PERIOD})|\bpolicy ({_PERIOD})\b|\byears? of account\b"
    return bool(re.search(named, said)) and not re.search(r"\b(accident|ay)\b", said)


def is_total(text: str) -> bool:
    return bool(_TOTAL.search(english(text)))


@lru_cache(maxsize=4096)
def months_in(text: str) -> int:
    """The length of the one period that a text names, or 0."""
    found = [months for pattern, months in _UNITS if re.search(pattern, english(text))]
    return 6 if found == [6, 12] else found[0] if len(found) == 1 else 0


def mapping(settings: Settings) -> dict[str, str]:
    """The `columns` setting: the header given for each role."""
    mapped = {}
    for entry in settings.columns:
        role, _, header = entry.partition("=")
        role = plain(role).replace(" ", "_")
        if role not in ROLES or not header.strip():
            raise InputError(
                f"Setting columns holds {entry!r}. Write role=header, where the role is one of "
                f"{', '.join(ROLES)}."
            )
        mapped[role] = header.strip()
    return mapped
