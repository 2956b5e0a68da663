"""Double chain ladder (Martínez-Miranda, Nielsen and Verrall 2012): the fit, with its notes and tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import InputError
from xl_reserve.methods.counts.data import CountData
from xl_reserve.methods.counts.dcl.model import DoubleChainLadder
from xl_reserve.methods.counts.delays import solved
from xl_reserve.methods.counts.oldest_origin import with_oldest_centred
from xl_reserve.methods.counts.valuation import ModelWorkings, valued
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.settings import Settings
from xl_reserve.tables import Chart, Column, Table

_SUM_TOLERANCE = 0.01  # probabilities typed to two decimals may miss 1 by this much


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    data = CountData.of(with_oldest_centred(portfolio), settings)
    given = data.given_delays(settings.dcl_delays, "dcl_delays")
    if given is not None and abs(given.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(f"Setting dcl_delays adds to {given.sum():.4g}; as probabilities it must add to 1.")
    model = DoubleChainLadder.of(data, data.paid[None], given, settings.dcl_repair == "published")
    exact = solved(model.reported.pattern, model.paid.pattern)[0]
    tables, notes = (_delay_table(model, exact), *_size_tables(model)), [*_repair_note(model, exact, given)]
    workings = ModelWorkings(tables, notes, [], model.pattern[0], model.credibility[0], _no_error(model))
    return valued("dcl", model, workings, settings, context)


def _no_error(model: DoubleChainLadder) -> str:
    if np.isnan(model.squared_cv[0]):
        return "there are too few payments to measure how claim sizes vary."
    if model.squared_cv[0] < 0:
        return (
            "the variance of a claim's size comes out negative. Payments are steadier than one payment a claim "
            "allows, as when claims are paid in instalments. The three-triangle model allows for those."
        )
    return ""


def _repair_note(model: DoubleChainLadder, exact: Floats, given: Floats | None) -> Iterator[str]:
    cause = "Solved exactly, the chances of payment after each delay do not add up to 1"
    if (exact < 0).any():
        cause = f"Solved exactly, the chance of payment is negative at {named('delay', range(len(exact)), exact < 0)}"
    if given is not None:
        yield "The payment delays are those of the setting dcl_delays. The error treats them as if estimated."
    elif model.by_likelihood[0]:
        yield (
            f"{cause}. The paper's repair would distort the payment pattern, so the likeliest "
            "delays that are not negative are used."
        )
    elif not np.allclose(exact, model.delays[0]):
        last = np.flatnonzero(model.delays[0])[-1]
        yield f"{cause}. The paper's repair is used: delay {last} is the last, and takes the chance that is left."


def _delay_table(model: DoubleChainLadder, exact: Floats) -> Table:
    return Table(
        "delays",
        "Reporting pattern and payment delays",
        (
            Column("delay", "Periods", "count", range(len(exact))),
            Column("reported", "Share reported (β)", "percent", model.reported.pattern[0]),
            Column("paid", "Share paid", "percent", model.paid.pattern[0]),
            Column("solved", "Delay as solved (π)", "number", exact),
            Column("used", "Delay as used (p)", "percent", model.delays[0]),
        ),
        "Shares reported and paid run from the origin period. Delays run from the period of report.",
        (Chart("column", "Delay from report to payment", "delay", ("used",), y_title="Probability"),),
    )


def _size_tables(model: DoubleChainLadder) -> tuple[Table, Table]:
    size, squared_cv = model.size[0], model.squared_cv[0]
    mean = size[(size > 0).argmax()]
    by_origin = Table(
        "origins",
        "Claim numbers and sizes",
        (
            Column("origin", "Origin", "text", model.data.triangle.origins),
            Column("reported", "Claims reported", "count", model.reported.latest[0]),
            Column("unreported", "Claims to come", "count", model.unreported[0].sum(axis=1)),
            Column("mean_claim", "Mean claim", "amount", size),
            Column("inflation", "Severity index (γ)", "factor", ratio(size, mean)),
            Column("credibility", "Weight of own size", "percent", model.credibility[0]),
        ),
        charts=(Chart("line", "Severity index by origin", "origin", ("inflation",)),),
    )
    severity = Table(
        "severity",
        "Size of a claim in the first origin",
        (
            Column("mean", "Mean (μ)", "number", [mean]),
            Column("dispersion", "Dispersion (φ)", "number", [mean * (squared_cv + 1)]),
            Column("variance", "Variance (σ²)", "number", [mean**2 * squared_cv]),
        ),
        "Claims that close without payment are included.",
    )
    return by_origin, severity
