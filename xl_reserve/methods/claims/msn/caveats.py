"""What a reader must be told of a fit, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.data.listing_warnings import NO_OPEN_CLAIM
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.claims.caveats import dominant_claim, unmatched_case_reserve
from xl_reserve.methods.claims.msn.best_estimate import BestEstimate
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.model import MsnModel
from xl_reserve.methods.claims.msn.pattern import FLOOR
from xl_reserve.methods.claims.msn.relativities import Relativities
from xl_reserve.methods.claims.msn.selection import BalanceCheck, CheckedFit
from xl_reserve.methods.claims.reinsurance import Cover
from xl_reserve.methods.claims.unreported import empty_origins, usable_exposure
from xl_reserve.methods.glm import not_converged
from xl_reserve.settings import Settings

# The limits past which a caveat is given.
_AGREEMENT = 0.1  # between the simulated mean and the closed form
_FEW_CLOSED, _FEW_YEARS = 100, 4
_FORMS = {"by-count": "a law for each number of payments", "shared": "one law for all claims that pay again"}
_SCALES = {"links": "each link ratio", "payments": "each payment"}


def simulation_warnings(reserve: float, process: Floats) -> list[str]:
    deviations, mean = (process - process.mean()) ** 2, process.mean()
    if abs(mean - reserve) > max(_AGREEMENT * abs(reserve), 4 * process.std() / len(process) ** 0.5) and mean:
        return [
            f"The simulated mean, {mean:,.0f}, is far from the closed form's {reserve:,.0f}: the reserve rests on "
            "claims too large and rare to be drawn. Set claim_limit to see it within a policy limit."
        ]
    if len(process) >= 1_000 and deviations.max() > 0.5 * deviations.sum() > 0 and np.median(process) > 0:
        return [
            "One simulation holds most of the variance, so the standard error is unstable; the quantiles are not. "
            "Set claim_limit to see the reserve within a policy limit."
        ]
    return []


def fit_warnings(chosen: CheckedFit, relativities: Relativities) -> Iterator[str]:
    model = chosen.model
    if not chosen.balance.passes():
        yield (
            f"This fit does not reproduce the past: from earlier dates it expects {_against(chosen.balance)}. "
            "Do not rely on its reserve."
        )
    if not model.tail_converges:
        yield (
            "In this fit, payments grow as fast as they become rare, so the reserve depends on where they are cut "
            "off. Do not rely on it. Set msn_tail_factor, or msn_scale to payments."
        )
    if chosen.hold_out is not None and not chosen.holds_out:
        yield (
            f"Refitted without the latest periods, the model expected {_against(chosen.hold_out)} in them. "
            "The book may have changed."
        )
    if not model.at_maximum:
        yield not_converged("the development pattern")
    if not relativities.converged:
        yield not_converged("the effect of case reserves and covariates")
    yield from _data_warnings(model.common.histories)
    if model.common.settings.msn_open_claims == "published":
        yield "The papers' rule for open claims ignores that they are still open, and usually runs well short."


def reserve_warnings(
    portfolio: Portfolio, model: MsnModel, flows: Floats, best: BestEstimate
) -> Iterator[str]:
    reserve, on_exposure = float(flows.sum()), usable_exposure(portfolio) is not None
    yield from empty_origins(portfolio, model.common.occurrence.unreported, on_exposure)
    yield from dominant_claim(best.reported, reserve)
    if reserve < 0 <= portfolio.triangle.latest.sum():
        yield "The reserve is negative: the fit expects more to be recovered than paid."
    yield from unmatched_case_reserve(portfolio, best.to_settlement, reserve)


def cover_warnings(cover: Cover | None, relativities: Relativities, settings: Settings) -> Iterator[str]:
    bites = cover is not None and math.isfinite(min(cover.limit, cover.retention))
    if bites and relativities.uses_case_reserves and settings.simulations > 1:
        yield (
            "Case reserves narrow all of MSN's open claims by one factor, so the amount above a limit or retention "
            "is rough, most of all for a high one. Compare it with Larsen's."
        )


def cover_notes(cover: Cover | None, settings: Settings) -> Iterator[str]:
    if cover is not None:
        where = "the reinsurance table" if settings.simulations > 1 else "simulations, and none was run"
        yield f"The reserve is before the policy limit and reinsurance, which apply only in {where}."


def _against(balance: BalanceCheck) -> str:
    if not math.isfinite(balance.miss):
        return "payments where none were made"
    return f"{abs(balance.miss):.0%} {'more' if balance.miss > 0 else 'less'} than was paid"


def _data_warnings(histories: Histories) -> Iterator[str]:
    if not histories.is_open.any() and histories.silence is None:
        yield NO_OPEN_CLAIM
    if histories.silence is not None:
        yield (
            f"The listing has no close dates, so a claim counts as closed after {histories.silence} "
            f"{histories.period}{'s' * (histories.silence > 1)} without payment. Close dates would sharpen the reserve."
        )
    if (closed := np.count_nonzero(~histories.is_open & (histories.count > 0))) < _FEW_CLOSED:
        yield f"Only {closed:,} claims have closed with payment, which is few for a model of this many parts."
    if histories.latest + 1 < _FEW_YEARS * histories.per_year:
        yield f"The listing spans less than {_FEW_YEARS} years, so later development is assumed rather than seen."


def fit_notes(model: MsnModel, best: BestEstimate) -> Iterator[str]:
    common, chosen, at_edge = model.common, model.specification, model.common.settings.horizon == "edge"
    reach = "to the triangle's edge" if at_edge else "to settlement, past the triangle's edge"
    law = f"the log of {_SCALES[chosen.scale]} is {'skew normal' if chosen.skew else 'normal'}"
    yield f"Development pattern: {law}, with {_FORMS[chosen.form]}. Claims are followed {reach}."
    yield common.prices.inflation.note
    if common.effects:
        yield "A claim's amounts and number of payments depend on its delays, which the papers take as independent."
    if chosen.scale == "links" and (overdrawn := int(common.histories.overdrawn.sum())):
        yield (
            f"Recoveries take the cumulative of {overdrawn:,} claims to zero or below. For their link ratios it "
            f"counts as {FLOOR:.0%} of the claim's largest movement."
        )
    if chosen.scale == "links" and (negative := best.reported[best.reported.round() < 0]).size:
        yield (
            f"The reserve is negative on {negative.size:,} of the open claims, by {-negative.sum():,.0f} in all. "
            "On a claim that has paid much, the fit may expect a link ratio below 1, which is a recovery."
        )


def relativity_notes(
    relativities: Relativities, alone: BestEstimate, best: BestEstimate, has_case_reserves: bool
) -> Iterator[str]:
    if not relativities.is_fitted:
        return
    before, after = alone.total, best.total
    if before > 0:
        known = "case reserves and other details" if relativities.uses_case_reserves else "details"
        yield (
            f"The pattern alone gives {before:,.0f}. That is changed by {after / before - 1:+.1%}, "
            f"for what the claims open at earlier dates went on to pay, given their {known}. "
            "Any reopenings come on top."
        )
    if has_case_reserves and not relativities.uses_case_reserves:
        yield "Case reserves are not used: that needs them on most open claims, both now and at an earlier date."
