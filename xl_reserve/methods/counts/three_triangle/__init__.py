"""The model of reported claims, payment counts and paid amounts (Martínez-Miranda, Nielsen, Wüthrich 2012)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xl_reserve.arrays import ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.counts.data import CountData, counts
from xl_reserve.methods.counts.delays import solved
from xl_reserve.methods.counts.oldest_origin import with_oldest_centred
from xl_reserve.methods.counts.three_triangle import early_warnings, exhibits
from xl_reserve.methods.counts.three_triangle.model import LadderEstimates, ThreeTriangles, base_origins
from xl_reserve.methods.counts.valuation import ModelWorkings, valued
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.settings import Settings


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    portfolio = with_oldest_centred(portfolio)
    model, given = fitted_model(portfolio, settings), bool(settings.three_triangle_delays)
    ladders, no_error = model.ladders, _no_error(model)
    exact = solved(ladders.reporting, ladders.payments)[0]
    gap, shifted = early_warnings.exposure_gap(model, counts(portfolio, "payment_counts"))
    change = np.r_[np.nan, ratio(ladders.inflation[0, 1:], ladders.inflation[0, :-1]) - 1]
    paid = ladders.reporting[0] @ model.per_claim(model.mean, model.data.ages)[0]
    workings = ModelWorkings(
        (
            exhibits.origins(model, gap, change),
            exhibits.delays(model, exact),
            exhibits.patterns(model),
            exhibits.sizes(model),
        ),
        [*_notes(model, given, has_error=not no_error)],
        [
            *shifted,
            *early_warnings.jumps(model, change),
            *early_warnings.negative_delays(model, exact, given),
        ],
        ratio(paid, ladders.base_size[0], 0.0),
        ladders.credibility[0],
        no_error,
    )
    return valued("three-triangle", model, workings, settings, context)


def fitted_model(portfolio: Portfolio, settings: Settings) -> ThreeTriangles:
    data, payments = CountData.of(portfolio, settings), counts(portfolio, "payment_counts")
    if (uncounted := data.paid.any(axis=1) & ~payments.any(axis=1)).any():
        raise CannotFit(
            f"Origin {data.triangle.origins[uncounted.argmax()]} has paid amounts but no payments are counted. "
            "Check that the triangles cover the same claims."
        )
    ladders = LadderEstimates.of(data, payments[None], data.paid[None], base_origins(payments))
    given = data.given_delays(settings.three_triangle_delays, "three_triangle_delays")
    return ThreeTriangles.of(data, ladders, settings.three_triangle_severity == "reporting-delay", given)


def _notes(model: ThreeTriangles, given: bool, *, has_error: bool) -> Iterator[str]:
    yield (
        f"A reported claim leads to {model.delays.sum():.4g} payments on average. Their size depends on the "
        f"origin and on the delay {'until report' if model.by_report else 'from report to payment'}."
    )
    if given:
        kept = " The amount paid at each delay above zero still comes from the data."
        yield f"The payment delays are those of the setting three_triangle_delays.{'' if model.by_report else kept}"
    if has_error and (floored := (model.solved_square < model.mean**2)[0]).any():
        yield (
            f"The variance of a payment came out negative at {named('delay', range(len(floored)), floored)}, "
            "and is set to zero there. The number of payments still varies."
        )


def _no_error(model: ThreeTriangles) -> str:
    if np.isnan(model.ladders.variances).all():
        return "there are too few origins with payments to measure how payment sizes vary."
    if not (model.solved_square >= model.mean**2)[model.mean > 0].any():
        return (
            "the variance of a payment comes out negative at every delay. The amounts are steadier than "
            "random numbers of payments allow. Use Mack or the ODP bootstrap for the error."
        )
    return ""
