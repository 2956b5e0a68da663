"""Tables in different units, such as a triangle in thousands beside premium in ones."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np

from xl_reserve.data.source import TRIANGLE_TITLES
from xl_reserve.intake.draft import Draft

_CURRENCY = r"(?:[$€£]|eur(?:os?)?|usd|gbp|chf|aud|cad|sek|nok|dkk)"
_SAYINGS = tuple(
    (units, re.compile(rf"(?<![\w,.])(?:{words}|{_CURRENCY} ?{letter}|{letter} ?{_CURRENCY})(?!\w|[,.]\d)"))
    for units, words, letter in (
        (1e6, r"(?<!\d )(?:million\w*|millones|milh[oõ]es|milioni|miljoen\w*|mio)", "(?:m|mn|mm)"),
        (
            1e3,
            rf"(?<!\d ){_CURRENCY}?(?:000'?s?|thousands?|milliers|miles de|milhares|migliaia|tausend|tsd|duizend\w*)|"
            r"(?:in|en|x) ?[$€£]? ?1[,. ']?000s?",
            "[kt]",
        ),
    )
)
_NAMES = {1.0: "ones", 1e3: "thousands", 1e6: "millions"}
_USUAL_RATIOS = (0.05, 5.0)  # of claims to premium: an origin or two may lie outside, but hardly the largest
_ABSURD_RATIOS = (0.005, 50.0)  # the usual ones, after a slip of 1,000 either way


def units_in(titles: Iterable[str]) -> float:
    """What the nearest title that states any gives as the units: 1,000 for £000s. Otherwise 1."""
    stated = (units for title in titles for units, saying in _SAYINGS if saying.search(title.casefold()))
    return next(stated, 1.0)


def convert_units(draft: Draft, units: Mapping[str, float]) -> None:
    """Bring amounts to the units of the claims, where their headings differ and their sizes bear that out."""
    main = next((name for name in ("claims", "paid", "incurred") if name in units), "")
    for name, own in units.items() if main and not draft.shares else ():
        if own == units[main] or name.endswith("counts"):
            continue
        factor, size, claims = own / units[main], _size(draft, name), _size(draft, main)
        if not (size and claims) or abs(math.log(size * factor / claims)) > abs(math.log(size / claims)):
            continue
        if name == "premium":
            draft.volumes[name] = {origin: value * factor for origin, value in draft.volumes[name].items()}
        else:
            draft.triangles[name] = draft.triangles[name].with_values(
                draft.triangles[name].cumulative * factor
            )
        what = TRIANGLE_TITLES.get(name, name).replace("_", " ").capitalize()
        draft.warn(
            f"{what} was converted from {_NAMES[own]} to {_NAMES[units[main]]}, the units of the claims and of every "
            "result, as the headings and the sizes show. If that is wrong, correct the headings."
        )


def premium_is_out_of_scale(draft: Draft) -> bool:
    """Whether the claims are far from the premium, as when one is in thousands."""
    ratio = _loss_ratio(draft)
    return bool(ratio) and not _USUAL_RATIOS[0] < ratio < _USUAL_RATIOS[1]


def question_premium(draft: Draft) -> None:
    if (ratio := _loss_ratio(draft)) and not _ABSURD_RATIOS[0] < ratio < _ABSURD_RATIOS[1]:
        draft.warn(
            f"Claims to date are about {ratio:,.2%} of premium. If one is in thousands or millions, say so in its "
            "heading, as in Premium (000s), or put both in the same units."
        )


def _loss_ratio(draft: Draft) -> float:
    """Roughly; 0 if it is not known."""
    premium = 0.0 if draft.shares else _size(draft, "premium")
    return premium and max(_size(draft, name) for name in ("claims", "paid", "incurred")) / premium


def _size(draft: Draft, name: str) -> float:
    """An origin's amount: the largest, or for a listing the mean. 0 if there is none."""
    premium = draft.volumes.get("premium", {})
    if name == "premium":
        return max(map(abs, premium.values()), default=0.0)
    if name == "claims":
        return abs(draft.amount_read or 0.0) / len(premium) if premium else 0.0
    triangle = draft.triangles.get(name)
    return 0.0 if triangle is None else float(np.fmax.reduce(np.abs(triangle.cumulative), None, initial=0.0))
