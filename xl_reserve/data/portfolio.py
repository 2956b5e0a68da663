"""Everything known about one segment at a valuation date. It is all that a method can see."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.adjustments import Adjustments, Points
from xl_reserve.data.aggregate import Timeline, claim_triangles
from xl_reserve.data.calendar import Calendar, month_end
from xl_reserve.data.claims import Claims, Policies
from xl_reserve.data.judgements import Judgements
from xl_reserve.data.panel import Panel
from xl_reserve.data.triangle import Triangle
from xl_reserve.errors import CannotFit
from xl_reserve.usage import recorded, unrecorded


@recorded("triangles", by="key")
@recorded("exposure", "premium", "prior_loss_ratio", "benchmarks", "policies", "price_index")
@dataclass(frozen=True, eq=False)
class Portfolio:
    """Arrays by origin follow the rows of `triangle`, with NaN where no figure was given."""

    triangles: Mapping[str, Triangle]  # keys of TRIANGLE_TITLES; companions may differ in shape
    basis: str = "paid"
    claims: Claims | None = None
    timeline: Timeline | None = None  # set whenever `claims` is
    exposure: Floats | None = None
    premium: Floats | None = None
    prior_loss_ratio: Floats | None = None
    adjustments: Adjustments = field(default_factory=Adjustments)
    benchmarks: Mapping[str, Points] = field(default_factory=dict)  # by basis, (age, factor to ultimate)
    earning: Points = ()  # (age, share earned) if the origins are underwriting periods
    policies: Policies | None = None
    price_index: tuple[tuple[float, float], ...] = ()
    judgements: Judgements = field(default_factory=Judgements)
    earned_only: bool = False  # reserve only claims that have occurred, for an origin still in progress
    regrouped: bool = False  # the claims' origins were moved off the calendar, to end on the valuation date

    @property
    def triangle(self) -> Triangle:
        """The amounts being projected."""
        return self.triangles[self.basis]

    @property
    def valuation_date(self) -> dt.date | None:
        return self.triangle.valuation_date

    def earned_at(self, ages: Floats) -> Floats:
        """The share of an origin's claims that have occurred by these ages, in months."""
        knots, shares = zip(*self.earning or ((self.triangle.origin_months, 1.0),), strict=True)
        return np.asarray(np.interp(ages, (0.0, *knots), (0.0, *shares)))

    @property
    def earned(self) -> Floats:
        """By origin, that share at the valuation date."""
        triangle = self.triangle
        return self.earned_at(
            triangle.first_age
            + (triangle.valuation_step - triangle.origin_steps) * float(triangle.step_months)
        )

    @property
    def share_reserved(self) -> Floats:
        """The share of each origin period's claims that the reserve covers."""
        return self.earned if self.earned_only else np.ones(self.triangle.shape[0])

    @property
    def volume(self) -> Floats | None:
        """What a loss ratio applies to: premium, or else exposure."""
        return self.exposure if self.premium is None else self.premium

    @cached_property
    def panel(self) -> Panel:
        if self.claims is None or self.timeline is None:
            raise CannotFit("It needs a claim listing, with each claim's dates and payments.")
        return Panel.of(self.claims, self.timeline)

    @unrecorded
    def rolled_back(self, steps: int) -> Portfolio:
        """What was known some steps earlier. Judgements are dropped, being made with hindsight."""
        step = self.triangle.valuation_step - steps
        if self.triangle.first_step > step:
            raise CannotFit("The data does not go back that far.")
        triangle = self.triangle.until(step)
        rows = triangle.shape[0]
        if self.claims is None or self.timeline is None:
            months = steps * self.triangle.step_months
            cuts = {
                name: each.valuation_step - months // each.step_months
                for name, each in self.triangles.items()
            }
            triangles = {
                name: each.until(cuts[name])
                for name, each in self.triangles.items()
                if each.first_step <= cuts[name]
            }
            earlier = replace(self, triangles=triangles)
        else:
            month = self.timeline.valuation_month - steps * self.timeline.step_months
            timeline = replace(self.timeline, origins=rows, valuation_month=month)
            claims = _claims_earlier(self.claims, self.timeline, steps)
            earlier = replace(
                self, triangles=claim_triangles(claims, timeline), claims=claims, timeline=timeline
            )
        share = ratio(triangle.earned, self.triangle.earned[:rows], 1.0)
        return replace(
            earlier,
            exposure=None if self.exposure is None else self.exposure[:rows] * share,
            premium=None if self.premium is None else self.premium[:rows] * share,
            prior_loss_ratio=None if self.prior_loss_ratio is None else self.prior_loss_ratio[:rows],
            adjustments=self.adjustments.until(triangle.valuation_month),
            price_index=index_until(self.price_index, triangle.valuation_month),
            judgements=Judgements(),
        )

    @unrecorded
    def squared(self) -> Portfolio:
        """The same data with origins and steps of one length, as count and claim-level models assume.

        Claims are regrouped into origin periods that end on the valuation date.
        """
        triangle, old = self.triangle, self.timeline
        if triangle.steps_per_origin == 1 and (old is None or old.first_age == old.step_months):
            return self
        if self.claims is None or old is None:
            triangles = {name: other.squared() for name, other in self.triangles.items()}
            return replace(self, triangles=triangles, judgements=Judgements())
        calendar = Calendar.ending(old.valuation_month, old.origin_months)
        new = Timeline.spanning(self.claims.occurrence, calendar, old.origin_months, old.valuation_month)
        months = shared_months(new, old)
        shares = ratio(months, triangle.earned * old.origin_months, 0.0)

        def regrouped(values: Floats | None) -> Floats | None:
            return None if values is None else np.where(shares > 0, shares * values, 0.0).sum(axis=1)

        return replace(
            self,
            triangles=claim_triangles(self.claims, new),
            timeline=new,
            regrouped=new.start != old.start,
            exposure=regrouped(self.exposure),
            premium=regrouped(self.premium),
            prior_loss_ratio=None,
            judgements=Judgements(),
        )


def _claims_earlier(claims: Claims, timeline: Timeline, steps: int) -> Claims:
    if claims.runs is not None and not timeline.diagonals(claims.runs).shown[-1 - steps]:
        raise CannotFit("There is no loss run at that date.")
    known = claims.as_at(month_end(timeline.valuation_month - steps * timeline.step_months))
    if not len(known):
        raise CannotFit("No claim had been reported by then.")
    # A loss date that was still to be corrected may lie outside the origins, and counts with the nearest.
    return replace(known, occurrence=known.occurrence.clip(claims.occurrence.min(), claims.occurrence.max()))


def shared_months(one: Timeline, other: Timeline) -> Floats:
    """(origins of `one`, origins of `other`): the elapsed months that two origin periods share."""
    starts = one.start + one.origin_months * np.arange(one.origins)[:, None]
    others = other.start + other.origin_months * np.arange(other.origins)
    ends = np.minimum(starts + one.origin_months, others + other.origin_months).clip(
        max=one.valuation_month + 1
    )
    return (ends - np.maximum(starts, others)).clip(min=0).astype(float)


def index_until(index: tuple[tuple[float, float], ...], month: int | None) -> tuple[tuple[float, float], ...]:
    """The part of a price index that had been seen by the end of a month."""
    return index if month is None else tuple(point for point in index if point[0] <= month + 1)
