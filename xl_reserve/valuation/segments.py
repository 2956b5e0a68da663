"""The summary across segments, and their total under one correlation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.methods.distribution import Moments
from xl_reserve.methods.result import Result
from xl_reserve.tables import Chart, Kind, Section, Table, plain
from xl_reserve.valuation.economics import IS_IBNR, ON_INCURRED
from xl_reserve.valuation.provision.model import SIGNS
from xl_reserve.valuation.totals import added, doubts_of_total
from xl_reserve.valuation.views import LEVELS, as_json, cash_flows, quantile_table, section_json

_CHARTED = 40
_DOMINANT = 0.5
_ALWAYS = ("ultimate", "latest", "reserve", "se")  # in JSON, null where undefined


@dataclass(frozen=True)
class Total:
    """`se` and `distribution` are None unless every segment has an error."""

    latest: float
    reserve: float
    se: float | None
    discounted: float | None
    risk_adjustment: float | None  # the sum of the segments'
    diversified_risk_adjustment: float | None

    @classmethod
    def of(cls, results: Sequence[Result], correlation: float) -> Total:
        if not results:
            return cls(math.nan, math.nan, None, None, None, None)
        margins = _totals_of("risk_adjustment", results)
        return cls(
            math.fsum(float(each.latest.sum()) for each in results),
            math.fsum(each.total_reserve for each in results),
            _correlated(np.array([each.total_se for each in results], dtype=float), correlation),
            _sum(_totals_of("discounted", results)),
            _sum(margins),
            _correlated(margins, correlation),
        )

    @property
    def distribution(self) -> Moments | None:
        return None if self.se is None else Moments.lognormal(self.reserve, self.se)


def _totals_of(figure: str, results: Sequence[Result]) -> Floats:
    return np.array([each.figures[figure].total if figure in each.figures else math.nan for each in results])


def _part_of(result: Result, key: str) -> float:
    """A part of the reserve or of the provision. A segment without an item, such as reinsurance, has none of it."""
    item = key.partition("_")[0]
    if key in result.figures:
        return result.figures[key].total
    if f"{item}_ultimate" in result.figures:
        return math.nan
    if key == "net_ultimate":
        return float(result.ultimate.sum())
    if key == "net_unpaid" and IS_IBNR not in result.notes:
        return result.total_reserve
    return 0.0 if item in SIGNS else math.nan


def _sum(amounts: Floats) -> float | None:
    return math.fsum(amounts) if np.isfinite(amounts).all() else None


def _correlated(amounts: Floats, correlation: float) -> float | None:
    """The root of Σ a² + ρ Σ a a′ over pairs of different segments, with the sign of Σ a."""
    square = float((1 - correlation) * (amounts**2).sum() + correlation * amounts.sum() ** 2)
    return math.copysign(math.sqrt(square), amounts.sum()) if math.isfinite(square) else None


def _risk_adjustments(valued: Sequence[tuple[str, Result]], total: Total) -> Table:
    assert total.risk_adjustment is not None and total.diversified_risk_adjustment is not None
    rows = [
        *((name, each.figures["risk_adjustment"].total) for name, each in valued),
        ("Sum of the segments", total.risk_adjustment),
        ("Diversification", total.diversified_risk_adjustment - total.risk_adjustment),
        ("Total after diversification", total.diversified_risk_adjustment),
    ]
    return Table.from_rows(
        "risk_adjustment",
        "Risk adjustment",
        [("segment", "Segment", "text"), ("risk_adjustment", "Risk adjustment", "amount")],
        rows,
        note="Diversification combines the segments' risk adjustments as their standard errors are combined.",
        has_total=True,
    )


def _other_items(valued: Mapping[str, Result], labels: Mapping[str, str]) -> Table:
    amounts = np.array([[_part_of(each, key) for key in labels] for each in valued.values()])
    return Table.from_rows(
        "provision",
        "Reinsurance, salvage and expenses",
        [("segment", "Segment", "text"), *((key, label, "amount") for key, label in labels.items())],
        [
            *((name, *row) for name, row in zip(valued, amounts.tolist(), strict=True)),
            ("Total", *amounts.sum(axis=0)),
        ],
        has_total=True,
    )


def segment_summary(valued: Sequence[tuple[str, Result | str]], correlation: float) -> Section:
    """From each segment's name and its result, or the reason that it has none."""
    results = [each for _, each in valued if isinstance(each, Result)]
    total = Total.of(results, correlation)
    rows = [(name, *_cells(each)) for name, each in valued]
    rows.append(
        ("Total", total.latest, total.latest + total.reserve, total.reserve, total.se, total.discounted, None)
    )
    headings: list[tuple[str, str, Kind]] = [
        ("segment", "Segment", "text"),
        ("latest", "Latest", "amount"),
        ("ultimate", "Ultimate", "amount"),
        ("reserve", "Reserve", "amount"),
        ("se", "S.E.", "amount"),
        ("discounted", "Discounted", "amount"),
        ("remark", "Remark", "text"),
    ]
    charts = (
        (Chart("column", "Reserve by segment", "segment", ("reserve",)),) if len(valued) <= _CHARTED else ()
    )
    tables = [
        Table.from_rows("segments", "Reserves by segment", headings, rows, charts=charts, has_total=True)
    ]
    if total.distribution is not None:
        tables.append(quantile_table(total.distribution))
    if total.risk_adjustment is not None:
        tables.append(
            _risk_adjustments([(name, each) for name, each in valued if isinstance(each, Result)], total)
        )
    if unpaid := {
        key: f.label for each in results for key, f in each.figures.items() if key.endswith("_unpaid")
    }:
        tables.append(_other_items({name: each for name, each in valued if isinstance(each, Result)}, unpaid))
    warnings, scale = doubts_of_total(valued), sum(abs(each.total_reserve) for each in results)
    if results and total.se is None:
        warnings.append("The total has no standard error, because a segment has none.")
    wild = [
        name for name, each in valued if isinstance(each, Result) and (each.total_se or 0) > _DOMINANT * scale
    ]
    if wild and len(results) > 1:
        warnings.append(
            f"The standard error of {', '.join(wild)} is over half of all the reserves together. "
            "Review that before relying on the total."
        )
    note = (
        f"The total assumes a correlation of {correlation:g} between any two segments, and a lognormal shape."
    )
    notes = (note, ON_INCURRED) if any(ON_INCURRED in each.notes for each in results) else (note,)
    return Section("Segments", tuple(tables), notes, tuple(warnings))


def segments_json(
    keys: Sequence[Mapping[str, str]], results: Sequence[Result | str], correlation: float
) -> dict[str, Any]:
    summary = segment_summary(
        [(" / ".join(key.values()), each) for key, each in zip(keys, results, strict=True)], correlation
    )
    valued = [each for each in results if isinstance(each, Result)]
    total = Total.of(valued, correlation)
    figures: dict[str, Any] = {
        key: plain(value)
        for key, value in {"ultimate": total.latest + total.reserve, **asdict(total)}.items()
    }
    figures = {key: value for key, value in figures.items() if value is not None or key in _ALWAYS}
    parts = dict.fromkeys(key for each in valued for key, figure in each.figures.items() if figure.is_part)
    figures |= {
        key: amount
        for key in parts
        if (amount := _sum(np.array([_part_of(each, key) for each in valued]))) is not None
    }
    if total.distribution is not None:
        figures["quantiles"] = {str(level): total.distribution.quantile(level) for level in LEVELS}
    entries = [
        {"segment": dict(key), **({"error": each} if isinstance(each, str) else as_json(each))}
        for key, each in zip(keys, results, strict=True)
    ]
    flows = added([cash_flows(each) for each in valued]).records()[:-1] if valued else []
    return {
        "segments": entries,
        "total": figures,
        "cash_flows": flows,
        "notes": section_json(summary)["notes"],
    }


def _cells(each: Result | str) -> tuple[float | str | None, ...]:
    if isinstance(each, str):
        return (None, None, None, None, None, f"Not valued. {each}")
    discounted = each.figures["discounted"].total if "discounted" in each.figures else None
    remark = each.warnings[0] if each.warnings else None
    return (
        float(each.latest.sum()),
        float(each.ultimate.sum()),
        each.total_reserve,
        each.total_se,
        discounted,
        remark,
    )
