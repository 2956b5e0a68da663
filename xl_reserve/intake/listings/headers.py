"""A listing's header in two rows: words that wrap, or Paid and Reserve above Indemnity and Medical."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any

from xl_reserve.intake import words
from xl_reserve.intake.cells import is_blank, text_of
from xl_reserve.intake.listings.table import PART
from xl_reserve.intake.numbers import is_prose
from xl_reserve.intake.records import InputSheet

_MOST_SEARCHED = 5_000  # rows
_PART_OR_TOTAL = re.compile(rf"{PART.pattern}|^(total|loss)$")


def with_joined_headers(sheet: InputSheet) -> InputSheet:
    """Two rows of text are one header if together they name more than either. It goes in the lower row."""
    rows = list(sheet.head.rows)
    for at, (above, below) in enumerate(pairwise(rows[:_MOST_SEARCHED])):
        if not (_is_text(below) and _is_text(above) and any(map(text_of, above[1:]))):
            continue
        upper, lower = zip(*zip_longest(map(text_of, above), map(text_of, below), fillvalue=""), strict=True)
        joined = _joined(upper, lower)
        is_listing = any((words.role_of(header) or ("",))[0] == "claim_id" for header in joined)
        if is_listing and _named(joined) > max(_named(upper), _named(lower)):
            rows[at], rows[at + 1] = [], joined
    return sheet if rows == sheet.head.rows else replace(sheet, head=replace(sheet.head, rows=rows))


def _is_text(cells: Sequence[Any]) -> bool:
    """Figures are data, or the date in a title."""
    return all(is_blank(cell) or (not any(map(str.isdigit, str(cell))) and is_prose(cell)) for cell in cells)


def _measure(text: str) -> str:
    return words.amount_of(text).replace("amount", "")


def _named(headers: Sequence[str]) -> int:
    """How many different roles and amounts the headers name."""
    roles = {role[0] for header in headers if (role := words.role_of(header))}
    return len(roles) + len(set(filter(_measure, headers)))


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """The word over a group of columns joins those that it tells apart, or makes parts of an amount."""
    headers, groups = [], _groups(upper, lower)
    for column, (own, group, text) in enumerate(zip(upper, groups, lower, strict=True)):
        whole, repeats = f"{own} {text}".strip(), bool(text) and lower.count(text) > 1
        # Nothing shows where the last group ends, but for the words themselves.
        within = any(upper[column:]) or _PART_OR_TOTAL.search(words.english(text))
        if words.role_of(whole):
            headers.append(whole)
        elif repeats or (within and _measure(group) and not (_measure(text) or words.role_of(text))):
            headers.append(f"{group} {text}".strip())
        else:
            headers.append(text if words.role_of(text) else whole)
    return headers


def _groups(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """The word over each column. A merged cell holds it at the left, but a printed report may centre it."""
    repeated = [text for text in lower if text and lower.count(text) > 1]
    starts = [column for column, text in enumerate(lower) if text in repeated[:1]]
    heads = list(upper)
    for start, stop in pairwise([*starts, len(lower)]):
        if own := next((column for column in range(start, stop) if upper[column]), start):
            heads[own], heads[start] = "", upper[own]
    for column in range(1, len(lower)):
        heads[column] = heads[column] or (heads[column - 1] if lower[column - 1] else "")
    return heads
