"""Triangles that stand beside gross claims: net, ceded, salvage, expenses and the ultimates once booked.

The same words may describe the only triangle there is, so they count only beside claims that lack them.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeVar

from xl_reserve.intake import words

BOOKED = "booked_ultimate"
RELATED = (
    *(f"{kind}_{basis}" for kind in ("net", "ceded", "salvage", "alae") for basis in ("paid", "incurred")),
    BOOKED,
)
_REINSURANCE = r"(reinsurance|reinsurers?|ri|r i|xol|cessions?)"
_EXPENSES = r"(alae|dcce?|allocated (\w+ ){0,2}expenses?)"
# What the claims include or are net of, as in "loss and ALAE" or "net of salvage", says nothing of their kind.
_ASIDE = re.compile(
    rf"\b(net of|gross of|before|after|excluding|excl|including|incl|with|less|plus) (?!{_REINSURANCE}\b).*"
    rf"|\b(loss|losses|claims?|indemnity) (and )?{_EXPENSES}\b"
)
_KINDS = tuple(
    (kind, re.compile(pattern))
    for kind, pattern in (
        ("", r"\bgross (and|to|v|vs) net\b"),
        ("alae", rf"\b{_EXPENSES}\b"),
        ("gross", rf"\bgross of {_REINSURANCE}\b|\bbefore {_REINSURANCE}\b"),
        ("net", rf"\b(net of|after) {_REINSURANCE}\b"),
        ("ceded", rf"\bceded\b|\b{_REINSURANCE} (recoveries|share|paid|incurred)\b"),
        ("salvage", r"\b(salvage|subrogation|recovery|recoveries)\b"),
        (BOOKED, r"\bbooked ultimates?\b"),
        ("net", r"\b(net|retained)\b"),
        ("gross", r"\bgross\b"),
    )
)

T = TypeVar("T")


def related_measures(candidates: Mapping[T, Iterable[str]]) -> dict[T, str]:
    """Of some columns or tables, each with its titles from the nearest, those that hold one of RELATED."""
    said = {key: _said(tuple(titles)) for key, titles in candidates.items()}
    gross = {basis for kind, basis in said.values() if kind in ("", "gross")} & {"paid", "incurred"}
    found = {}
    for key, (kind, basis) in said.items():
        measure = BOOKED if kind == BOOKED else f"{kind}_{basis or 'paid'}"
        # A net amount with no gross beside it is the amount to project.
        if measure in RELATED and (basis in gross if kind == "net" else gross):
            found[key] = measure
    return found


@lru_cache(maxsize=1024)
def _said(titles: tuple[str, ...]) -> tuple[str, str]:
    """The kind, and the measure, that the nearest title to speak of each gives."""
    texts = [_ASIDE.sub("", words.english(title)) for title in titles]
    kinds = (next((kind for kind, pattern in _KINDS if pattern.search(text)), "") for text in texts)
    kind = next(filter(None, kinds), "")
    if any(
        words.says_share(title) or {"ratio", "average", "premium"} & {*words.mentions(title)}
        for title in titles[:1]
    ):
        return kind, "other"
    measures = (
        words.triangle_measure(title) or ("incurred" if re.search(r"\breported\b", text) else "")
        for title, text in zip(titles, texts, strict=True)
    )
    return kind, next(filter(None, measures), "")
