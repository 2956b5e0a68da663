"""Tables in different units, such as a triangle in thousands beside premium in ones."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from xl_reserve.data.source import TRIANGLE_TITLES
from xl_reserve.intake.draft import Draft

_CURRENCY = r"(?:[$€£]|eur(?:os?)?|usd|gbp|chf|aud|cad|sek|nok|dkk)"
_MILLIONS = r"million\w*|millones|milh[oõ]es|milioni|miljoen\w*|mio"
_THOUSANDS = (
    r"000'?s?|thousands?|milliers|miles de|milhares|migliaia|tausend|tsd|duizend\w*|"
    r"(?:in|en|x) ?[$€£]? ?1[,. ']?000s?"
)


def _saying(words: str, letters: str) -> re.Pattern[str]:
    """One of `words`, or one of `letters` beside a currency. Neither may be part of a figure such as 250 000."""
    forms = rf"(?<!\d ){_CURRENCY}?(?:{words})|{_CURRENCY} ?(?:{letters})|(?:{letters}) ?{_CURRENCY}"
    return re.compile(rf"(?<![\w,.])(?:{forms})(?!\w|[,.]\d)")


_SAYINGS = {1e6: _saying(_MILLIONS, "m|mn|mm"), 1e3: _saying(_THOUSANDS, "k|t")}
OTHER_UNITS = 200  # units differ by 1,000, and the largest amounts of two triangles seldom by more than 5
_NAMES = {1.0: "ones", 1e3: "thousands", 1e6: "millions"}
_USUAL_RATIOS = (0.05, 5.0)  # of claims to premium: an origin or two may lie outside, but hardly the largest
_ABSURD_RATIOS = (0.005, 50.0)  # the usual ones, after a slip of 1,000 either way


def units_in(titles: Iterable[str]) -> float:
    """What the nearest title that states any gives as the units: 1,000 for £000s. Otherwise 1."""
    stated = (
        units for title in titles for units, saying in _SAYINGS.items() if saying.search(title.casefold())
    )
    return next(stated, 1.0)


def convert_triangles(drafts: Collection[Draft], units: Mapping[str, float]) -> None:
    for name in [name for name in units if name != "premium" and not name.endswith("counts")]:
        if factor := _conversion(drafts, units, name, (1 / OTHER_UNITS, OTHER_UNITS)):
            for triangles in (draft.triangles for draft in drafts if name in draft.triangles):
                triangles[name] = triangles[name].with_values(triangles[name].cumulative * factor)


def convert_premium(drafts: Collection[Draft], units: Mapping[str, float]) -> None:
    if "premium" in units and (factor := _conversion(drafts, units, "premium", _ABSURD_RATIOS)):
        for volumes in (draft.volumes for draft in drafts if "premium" in draft.volumes):
            volumes["premium"] = {origin: value * factor for origin, value in volumes["premium"].items()}


def _conversion(
    drafts: Collection[Draft], units: Mapping[str, float], name: str, possible: tuple[float, float]
) -> float | None:
    """The factor that brings a table to the claims' units, with a warning; None if it needs none.

    One heading often speaks for both tables. So in most segments the ratio of the claims to the table must also lie
    outside what is `possible`, on the side that the headings explain.
    """
    main = next((each for each in ("claims", "paid", "incurred") if each in units), name)
    own, wanted = units[name], units[main]
    if own == wanted or any(draft.shares for draft in drafts):
        return None
    factor = own / wanted
    sizes = [(_size(draft, main), _size(draft, name)) for draft in drafts]
    ratios = np.array([claims / other for claims, other in sizes if claims and other])
    if 2 * np.count_nonzero(ratios > possible[1] if factor > 1 else ratios < possible[0]) <= len(ratios):
        return None
    what = TRIANGLE_TITLES.get(name, name).replace("_", " ").capitalize()
    for draft in drafts:
        draft.warn(
            f"{what} was converted from {_NAMES[own]} to {_NAMES[wanted]}, the units of the claims and of every "
            "result, as the headings and the sizes show. If that is wrong, correct the headings."
        )
    return factor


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
