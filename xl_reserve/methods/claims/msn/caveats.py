"""What a reader must be told of a fit, in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from xl_reserve.data.listing_warnings import NO_OPEN_CLAIM
from xl_reserve.methods.claims.caveats import dominant_claim
from xl_reserve.methods.claims.msn.balance import HOLD_OUT_TOLERANCE, Balance
from xl_reserve.methods.claims.msn.histories import Histories
from xl_reserve.methods.claims.msn.model import Model
from xl_reserve.methods.claims.msn.pattern_tables import describe
from xl_reserve.methods.claims.msn.projection import Projection
from xl_reserve.methods.claims.msn.rows import FLOOR
from xl_reserve.methods.claims.msn.selection import Finalist

_FEW_CLOSED = 100
_FEW_YEARS = 3
_LARGE_SHARE = 0.3  # of the reserve or the payments, past the triangle's edge or on one claim
_STEEP_TREND = 0.15


def warnings(chosen: Finalist, histories: Histories, best: Projection, in_triangle: float) -> Iterator[str]:
    model, reserve = chosen.model, float(best.cash_flows.sum())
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
    if chosen.hold_out is not None and not chosen.hold_out.passes(HOLD_OUT_TOLERANCE):
        yield (
            f"Refitted without the latest periods, the model expected {_against(chosen.hold_out)} in them. "
            "The book may have changed."
        )
    yield from _data_warnings(histories)
    if model.frame.settings.msn_open_claims == "published":
        yield "The papers' rule for open claims ignores that they are still open, and usually runs well short."
    if reserve > 0 and (beyond := 1 - in_triangle / reserve) > _LARGE_SHARE:
        yield f"{beyond:.0%} of the reserve falls past the oldest age in the data, where the model extrapolates."
    yield from dominant_claim(best.claim_reserves, reserve)
    if reserve < 0 and not histories.amount.sum() < 0:
        yield "The reserve is negative: the fit expects more to be recovered than paid."
    if abs(trend := math.expm1(model.frame.prices.trend.drift * histories.per_year)) > _STEEP_TREND:
        yield (
            f"Payments trend by {trend:+.0%} a year, and the forecast carries that on. "
            "Set msn_inflation if it will not last."
        )


def _against(balance: Balance) -> str:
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
    totals = np.abs(histories.amount).sum(axis=1)
    if (share := totals.max() / totals.sum()) > _LARGE_SHARE:
        yield f"One claim holds {share:.0%} of all payments and sways the fit. Consider valuing it apart."
    if histories.latest + 1 < _FEW_YEARS * histories.per_year:
        yield f"The listing spans less than {_FEW_YEARS} years, so later development is assumed rather than seen."


def notes(model: Model, histories: Histories) -> Iterator[str]:
    frame = model.frame
    yield f"Development pattern: {describe(model.choice)}. Claims are followed to settlement, past the triangle's edge."
    source = "a trend estimated from the claims" if frame.settings.msn_inflation is None else "the rate set"
    if frame.index is not None:
        source = "the price index" + (
            " and a trend on top of it" if frame.settings.msn_inflation is None else ""
        )
    future = math.expm1(frame.prices.future_rate * histories.per_year)
    yield f"Past payments are deflated by {source}; future ones grow by {future:.1%} a year."
    if abs(frame.prices.balancing - 1) >= 0.005:
        yield f"Forecasts are multiplied by {frame.prices.balancing:.3f}, for the credible part of the balance miss."
    if frame.effects:
        yield "A claim's amounts and number of payments depend on its delays, which the papers take as independent."
    if not math.isfinite(frame.occurrence.frequency):
        yield "Without exposure, each origin has its own expected number of claims."
    elif frame.occurrence.spread:
        yield "Claim frequency differs between origins, so each origin's own count is weighed with its exposure."
    if model.choice.scale == "links" and (overdrawn := int(histories.overdrawn.sum())):
        yield (
            f"Recoveries take the cumulative of {overdrawn:,} claims to zero or below. For their link ratios it "
            f"counts as {FLOOR:.0%} of the claim's largest movement."
        )
