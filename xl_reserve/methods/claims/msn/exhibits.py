"""The fit as tables. Nothing here changes a reserve."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from xl_reserve.arrays import Floats, Ints, cell_sums, ratio
from xl_reserve.data.triangle import Triangle
from xl_reserve.methods.claims.msn.best_estimate import OutstandingClaims
from xl_reserve.methods.claims.msn.delays import FAMILIES, CensoredSample, DelayLaw
from xl_reserve.methods.claims.msn.model import MsnModel, Specification
from xl_reserve.methods.claims.msn.pattern import PatternCell, PaymentPattern, Regressor
from xl_reserve.methods.claims.msn.relativities import Relativities
from xl_reserve.methods.claims.msn.selection import BalanceCheck, PatternSelection, alternatives
from xl_reserve.methods.claims.msn.skew_normal import cdf, positive_inverse
from xl_reserve.tables import Chart, Column, Kind, Table

_FORMS = {"by-count": "By count", "shared": "Shared"}
_SCALES = {"links": "log link ratios", "payments": "log payments"}
_BINS, _SAMPLED = 24, 100  # bars of a histogram, and the rows of a cell that stand for it there
_SEEN = 0.01  # payments in a cell; with fewer, its parameters are only a fallback and are not shown

_Headings = list[tuple[str, str, Kind]]
_ITEM: _Headings = [("item", "Item", "text")]
_LAW: _Headings = [("law", "Law", "text")]
_CELL: _Headings = [("claims", "Claims that make", "text"), ("payment", "Payment", "text")]
_MODEL: _Headings = [("model", "Form, scale, structure and law", "text")]
_CRITERIA: _Headings = [("aic", "AIC", "count"), ("bic", "BIC", "count")]
_SE: _Headings = [("se", "S.E.", "factor")]
_TERM: _Headings = [("term", "Term", "text"), ("coefficient", "Coefficient", "factor"), *_SE]


def tables(
    selection: PatternSelection, relativities: Relativities, triangle: Triangle, steps: Ints
) -> tuple[Table, ...]:
    model = selection.chosen.model
    covariance, rhos = _covariance(model)
    every = (
        _balance(selection.chosen.balance, triangle),
        _relativities(relativities),
        _claim_numbers(model, triangle),
        _assumptions(model, relativities.multipliers[-1]),
        _price_levels(model, triangle),
        _delay_parameters(model),
        _delay_selection(model),
        *_delay_frequencies(model),
        _pattern_selection(selection),
        _pattern(model, covariance),
        *_scale_matrices(model),
        _dependence(model, covariance, rhos),
        _claim_size(model),
        *_amounts(model),
        _sensitivity(model, selection.candidates, steps),
        _reconciliation(model.common.histories.amount, triangle.latest.sum()),
    )
    return tuple(table for table in every if len(table))


def _described(specification: Specification) -> str:
    law = "skew normal" if specification.skew else "normal"
    return f"{_FORMS[specification.form]}, {_SCALES[specification.scale]}, {specification.structure.upper()}, {law}"


def _balance(balance: BalanceCheck, triangle: Triangle) -> Table:
    expected, actual = (np.append(each[::-1], each.sum()) for each in (balance.expected, balance.actual))
    latest = triangle.shape[1] - 1
    dates = [triangle.step_label(each.book.latest - latest) for each in reversed(balance.dates)]
    return Table(
        "balance",
        "Balance: what the model implies for the past",
        (
            Column("date", "From the end of", "text", [*dates, "All dates"]),
            Column("expected", "Expected", "amount", expected),
            Column("actual", "Paid", "amount", actual),
            Column("miss", "Miss", "percent", ratio(expected - actual, actual)),
        ),
        note="Payments up to the valuation date on the claims outstanding at each earlier date, with today's "
        f"parameters and no relativities. The dates overlap. The fit fails if their sum misses by more than both "
        f"{balance.TOLERANCE:.0%} and {balance.CHANCE:g} standard errors ({balance.CHANCE * balance.noise:,.0f}).",
        charts=(Chart("column", "Expected and paid since earlier dates", "date", ("expected", "actual")),),
        has_total=True,
    )


def _relativities(relativities: Relativities) -> Table:
    note = (
        "Each open claim's reserve is multiplied by exp(coefficient × term). The coefficients come from what "
        "the claims open at earlier dates went on to pay. On the case reserve, 0 ignores it and 1 follows it. "
        f"With these known, a reported claim keeps {relativities.spread:.0%} of its spread about its reserve."
    )
    title = "Case reserves and covariates"
    return Table.from_rows("relativities", title, _TERM, relativities.terms, note=note)


def _claim_numbers(model: MsnModel, triangle: Triangle) -> Table:
    book = model.common.histories
    status = 2 * book.is_open + (book.count > 0)
    nil, closed, rbnp, rbns = cell_sums(status, book.origin, None, (4, book.origins)).astype(int)
    columns = (
        Column("origin", "Origin", "text", triangle.origins),
        Column("nil", "Closed at nil", "count", nil),
        Column("closed", "Closed with payment", "count", closed),
        Column("rbns", "RBNS", "count", rbns),
        Column("rbnp", "RBNP", "count", rbnp),
        Column("ibnr", "Expected IBNR", "count", model.common.occurrence.unreported.round(6)),
    )
    note = "RBNS claims are open with a payment, RBNP ones open without, and IBNR ones not yet reported."
    return Table("claim_numbers", "Number of claims", columns, note).with_total()


def _given(model: MsnModel, band: int) -> str:
    bands = model.common.histories.reporting_bands
    return f", T {bands.label(band)}" if len(bands) > 1 else ""


def _assumptions(model: MsnModel, balancing: float) -> Table:
    common, prices, occurrence = model.common, model.common.prices, model.common.occurrence
    growth, claims = 1 + prices.inflation.annual_rate, np.bincount(common.histories.reporting_band)
    rows = [("Future inflation, a year", growth - 1, growth * prices.inflation.trend_se or math.nan)]
    if balancing != 1:
        rows.append(("Balancing factor on forecast payments", balancing, math.nan))
    if math.isfinite(occurrence.frequency):
        unit = 10 ** max(math.ceil(-math.log10(occurrence.frequency)), 0)
        label = f"Claims, nil ones included, for an exposure of {unit:,} (θ)"
        rows.append((label, occurrence.frequency * unit, occurrence.frequency_se * unit))
    for band, share in enumerate(common.first_payment.nil_share):
        error = math.sqrt(share * (1 - share) / claims[band])
        rows.append((f"Chance of closing at nil{_given(model, band)}", round(share, 8), round(error, 8)))
    if common.effects:
        rows.append(("Elasticity of a payment to the gap before it", prices.gap_power, math.nan))
        for delay, tilt in zip(("reporting", "first payment"), model.timing.tilt, strict=True):
            rows.append((f"Effect of the {delay} delay on the odds of more payments", tilt, math.nan))
    if model.pattern.recovery.any():
        rows.append(("Size of a recovery, against a payment", model.pattern.recovery_size, math.nan))
    headings: _Headings = [*_ITEM, ("estimate", "Estimate", "number"), ("se", "S.E.", "number")]
    return Table.from_rows("assumptions", "Inflation, frequency and nil claims", headings, rows)


def _sensitivity(model: MsnModel, candidates: list[MsnModel], steps: Ints) -> Table:
    """Table 4 of the 2013 paper."""
    near = {each.specification: each.structured for each in candidates}
    others = (each for each in alternatives(model) if each != model.specification)
    models = [model, *(model.under(each, near.get(each)) for each in others)]
    reserves = np.array([OutstandingClaims.of(each).best_estimate(steps).total for each in models])
    names = [_described(each.specification) for each in models]
    rows = zip(names, reserves, ratio(reserves, reserves[0]) - 1, strict=True)
    title, headings = "The reserve under each structure and law", _MODEL.copy()
    headings += [("reserve", "Reserve", "amount"), ("change", "Against the chosen", "percent")]
    note = "From the pattern alone: before the balancing factor, case reserves, covariates and reopenings."
    return Table.from_rows("sensitivity", title, headings, rows, note=note)


def _price_levels(model: MsnModel, triangle: Triangle) -> Table:
    levels = model.common.prices.levels
    periods = [triangle.step_label(ahead) for ahead in range(1 - len(levels), 1)]
    columns = Column("period", "Period", "text", periods), Column("level", "Level", "factor", levels)
    note = "Each payment is divided by its period's level before the pattern is fitted."
    return Table("price_levels", "Price level of past payments", columns, note)


def _reconciliation(amounts: Floats, listed: float) -> Table:
    rows = [
        ("Periods with a net payment", np.count_nonzero(amounts > 0), amounts[amounts > 0].sum()),
        ("Periods with a net recovery", np.count_nonzero(amounts < 0), amounts[amounts < 0].sum()),
        ("Fitted to", np.count_nonzero(amounts), amounts.sum()),
        ("Paid in the listing", None, listed),
        ("Difference", None, round(listed - amounts.sum(), 2) + 0.0),
    ]
    title = "Payments fitted, against the listing"
    headings: _Headings = [*_ITEM, ("number", "Number", "count"), ("amount", "Amount", "amount")]
    note = (
        "A claim's transactions in one period are netted. A period that nets to zero is one without payment."
    )
    return Table.from_rows("reconciliation", title, headings, rows, note=note)


def _laws(model: MsnModel) -> dict[str, DelayLaw]:
    """Those of which any value was seen."""
    first = model.common.first_payment
    laws = {
        "Reporting delay T": model.common.occurrence.reporting,
        **{f"First payment delay Q{_given(model, band)}": law for band, law in enumerate(first.waits)},
        "Further payments U": model.timing.further,
        "Gap between payments N": model.timing.gap,
        "Last payment to closure": model.timing.closure,
        "Report to closure at nil": first.nil_closure,
    }
    return {name: law for name, law in laws.items() if law.sample.exact.any()}


def _family(name: str) -> str:
    return name.replace("-", " ").capitalize()


def _delay_parameters(model: MsnModel) -> Table:
    rows: list[Sequence[Any]] = []
    for name, law in _laws(model).items():
        (family, head), first = law.form, int(law is model.timing.gap)  # the law of a gap is that of N - 1
        at_risk, seen = law.sample.at_risk[:head], law.sample.exact[:head]
        # Greenwood's formula for the survival, and the binomial error of the last hazard.
        hazard = ratio(seen, at_risk, 0.0)
        greenwood = np.append(0.0, ratio(hazard, at_risk - seen, 0.0).cumsum())[:head]
        variances = hazard**2 * greenwood + ratio(hazard * (1 - hazard), at_risk, 0.0).clip(min=0)
        for value, error in enumerate(law.at_least[:head] * np.sqrt(variances)):
            rows.append((name, f"P({first + value})", round(law.pmf[value], 8), round(error, 8)))
        tail = f"{_family(family)} tail from {first + head}"
        if family in ("geometric", "binomial"):
            chance = (law.size if family == "geometric" else law.mean) / (law.size + law.mean)
            rows.append((name, f"{tail}: probability", chance, chance * (1 - chance) * law.log_mean_se))
        else:
            rows.append((name, f"{tail}: mean", law.mean, law.mean * law.log_mean_se))
        if len(FAMILIES[family]) > 1:
            rows.append((name, f"{tail}: size", law.size, math.nan))
    headings: _Headings = [*_LAW, ("parameter", "Parameter", "text"), ("estimate", "Estimate", "factor")]
    note = (
        f"Point masses, then a law conditioned on being past them; delays are in {model.common.histories.period}s. "
        "These errors treat the expected outcome of each open claim as seen, so they run low for the number of "
        "further payments. The reserve's error does not."
    )
    return Table.from_rows("delays", "Delays and number of payments", headings + _SE, rows, note=note)


def _delay_selection(model: MsnModel) -> Table:
    criterion, rows = model.common.settings.msn_criterion, []
    for name, law in _laws(model).items():
        for family in dict.fromkeys(form.family for form in law.trials):
            forms = [form for form in law.trials if form.family == family]
            best = law.form if law.form in forms else min(forms, key=lambda form: law.trials[form][criterion])
            verdict = "chosen" if best == law.form else ""
            rows.append((name, _family(family), best.masses, *law.trials[best].values(), verdict))
    headings: _Headings = [*_LAW, ("tail", "Tail", "text"), ("masses", "Point masses", "count")]
    headings += [*_CRITERIA, ("verdict", "Verdict", "text")]
    note = f"Each tail is shown with the number of point masses that gives its lowest {criterion.upper()}."
    return Table.from_rows("delay_selection", "Choice of each delay's law", headings, rows, note=note)


def _delay_frequencies(model: MsnModel) -> Iterator[Table]:
    waits, reporting = model.common.first_payment.waits, model.common.occurrence.reporting
    label = f"Delay in {model.common.histories.period}s"
    note = "Observed shares allow for the delays that are still running (Kaplan-Meier)."
    yield _frequencies("reporting_delay", "Reporting delay T", label, reporting.sample, reporting.pmf, note)
    together = CensoredSample(*np.sum([(law.sample.exact, law.sample.at_least) for law in waits], axis=0))
    fitted = np.sum([law.sample.size * law.pmf for law in waits], axis=0)
    yield _frequencies("first_payment_delay", "First payment delay Q", label, together, fitted, note)
    counts, label = model.common.experience.counts(model.posterior), "Periods with payment after the first"
    seen = CensoredSample(counts.sum(axis=0), np.zeros(counts.shape[1]))
    fitted = counts.sum(axis=1) @ model.timing.counts[:, 1:]
    note = "An open claim counts under each value by its chance of reaching it."
    yield _frequencies("further_payments", "Further periods with payment U", label, seen, fitted, note)


def _frequencies(
    key: str, title: str, label: str, sample: CensoredSample, fitted: Floats, note: str
) -> Table:
    hazard = ratio(sample.exact, sample.at_risk, 0.0).clip(0, 1)
    observed, fitted = hazard * np.append(1.0, (1 - hazard).cumprod()[:-1]), fitted / fitted.sum()
    end = 1 + min(np.flatnonzero(sample.exact > 0.5).max(initial=0), (fitted.cumsum() < 0.9999).sum())
    columns = (
        Column("value", label, "count", range(end)),
        Column("observed", "Observed", "percent", observed[:end]),
        Column("fitted", "Fitted", "percent", fitted[:end].round(8)),
    )
    chart = Chart("column", title, "value", ("observed",), ("fitted",), "Share of claims")
    return Table(key, f"{title}, observed and fitted", columns, note, (chart,))


def _pattern_selection(selection: PatternSelection) -> Table:
    tested, rows = {each.model.specification: each for each in selection.finalists}, []
    for each in selection.candidates:
        figures = (
            _described(each.specification),
            each.parameters,
            each.log_likelihood,
            *each.criteria.values(),
        )
        finalist = tested.get(each.specification)
        checks = (finalist.balance, finalist.hold_out) if finalist else (None, None)
        verdict = "" if finalist is None else "chosen" if finalist is selection.chosen else "failed a check"
        rows.append((*figures, *(check and check.miss for check in checks), verdict))
    headings: _Headings = [
        *_MODEL,
        ("parameters", "Parameters", "count"),
        ("log_likelihood", "Log-likelihood", "count"),
        *_CRITERIA,
        ("balance", "Balance miss", "percent"),
        ("hold_out", "Hold-out miss", "percent"),
        ("verdict", "Verdict", "text"),
    ]
    note = (
        "Every likelihood is of the same amounts in money; lower AIC and BIC are better. The best of each "
        "form and scale is tested in turn until one passes. A miss is expected over actual payments, less 1. "
        "A form with a single row was too far behind to refine. By count has a law for each number of payments. "
        "A claim's payments are linked freely (UN), by lag (TOEP), all alike (CS) or not at all (DIA)."
    )
    return Table.from_rows("model_selection", "Choice of development pattern", headings, rows, note=note)


def _covariance(model: MsnModel) -> tuple[Floats, Floats]:
    """Of all the cells' parameters end to end, from the observed information; and any rhos, with their errors."""
    blocks, doubts, rhos = [], [], np.zeros(0)
    for regression, own in zip(model.regressions, model.pattern.parameters, strict=True):
        block, free = np.zeros((len(own), len(own))), slice(None if own[-1] else -1)
        if is_informed := regression.has(len(own)):
            block[free, free] = positive_inverse(regression.derivatives(own, uncertain=True)[1][free, free])
        blocks.append(block)
        doubts.append(regression.shape_doubt(own) * bool(own[-1] and is_informed))
    if model.has_fixed_tail:
        blocks[-1] = doubts[-1] = 0 * blocks[-1]
    tied = model.specification.tied(model.regressions, model.rows.layout.dimension)
    if tied is not None and model.structured is not None:
        own = positive_inverse(tied.derivatives(model.structured, uncertain=True)[1])
        jacobian = np.hstack([each for _, each in tied.linearised(model.structured)])
        blocks[1 : 1 + len(tied.regressions)] = [jacobian.T @ own @ jacobian]
        rhos = np.column_stack([model.structured, np.sqrt(np.diag(own))])[len(own) - tied.rhos :]
    return sparse.block_diag(blocks).toarray() + sparse.block_diag(doubts).toarray(), rhos


def _error(variance: float) -> float:
    """Blank for a parameter that is fixed, or that too few claims inform."""
    return math.sqrt(variance) if variance > 0 else math.nan


def _seen_cells(model: MsnModel) -> list[tuple[int, PatternCell]]:
    return [(k, cell) for k, cell in enumerate(model.rows.layout.cells) if model.regressions[k].size >= _SEEN]


def _by_cell(values: Floats, pattern: PaymentPattern) -> list[Floats]:
    """Views of values that are laid end to end."""
    return np.split(values, np.cumsum([len(each) for each in pattern.parameters])[:-1])


def _location(pattern: PaymentPattern, cell: int, covariance: Floats) -> tuple[float, float]:
    """mu for the shortest claim that uses a cell, with its error by the delta method."""
    layout, (count, j) = pattern.layout, np.argwhere(pattern.layout.table == cell)[0]
    law, gradient = pattern.msn(count), np.zeros(len(covariance))
    design = layout.design(law.location[None], np.zeros(j + 1, int), np.arange(j + 1), np.zeros((1, 2)))
    design *= (law.scale[j] / np.diag(law.scale))[: j + 1]
    for own, regressors in zip(layout.table[count], design.T, strict=False):
        _by_cell(gradient, pattern)[own][:-2] += regressors[layout.uses[own]]
    return law.location[j], _error(float(gradient @ covariance @ gradient))


def _pattern(model: MsnModel, covariance: Floats) -> Table:
    pattern, variances, rows = model.finished, _by_cell(np.diag(covariance), model.finished), []
    for k, cell in _seen_cells(model):
        scale, shape = math.exp(pattern.parameters[k][-2]), pattern.parameters[k][-1]
        figures = scale, scale * _error(variances[k][-2]), shape, _error(variances[k][-1])
        rows.append((*cell[:2], model.regressions[k].size, *_location(pattern, k, covariance), *figures))
    headings: _Headings = [*_CELL, ("observations", "Observations", "count")]
    headings += [("location", "Location μ", "factor"), ("location_se", "S.E. of μ", "factor")]
    headings += [("scale", "Scale", "factor"), ("scale_se", "S.E. of scale", "factor")]
    headings += [("shape", "Shape Δ", "factor"), ("shape_se", "S.E. of Δ", "factor")]
    later = "a log link ratio" if pattern.layout.scale == "links" else "the log of that payment"
    note = (
        "X = μ + L Z, in the latest period's money. Coordinate 1 is the log first payment, and each later "
        f"one is {later}. Scale is the diagonal of L. An open claim counts under each number of payments by its "
        "chance of making that many. Where counts are pooled, μ is that of the shortest claim. "
        "Where the shape may be zero, the errors span the shapes of both signs that fit as well."
    )
    title = f"Development pattern: {_described(model.specification)}"
    return Table.from_rows("pattern", title, headings, rows, note=note)


def _scale_matrices(model: MsnModel) -> Iterator[Table]:
    """L as in the 2013 paper's Figures 10 and 13, and L L' as in the 2011 paper's Tables 3 and 4."""
    layout = model.rows.layout
    width = max((int(cell.payment) for cell in layout.cells if cell.payment.isdigit()), default=0)
    lower, sigma = [], []
    for k, cell in _seen_cells(model):
        if cell.payment.isdigit() and width > 1:
            count, j = np.argwhere(layout.table == k)[0]
            scale = model.finished.msn(count).scale[: j + 1, : j + 1]
            lower.append((*cell[:2], *scale[j], *[None] * width))
            sigma.append((*cell[:2], *scale @ scale[j], *[None] * width))

    def table(key: str, title: str, symbol: str, rows: list[Any], note: str) -> Table:
        names = [f"{symbol}{j}" for j in range(1, width + 1)]
        headings: _Headings = [*_CELL, *((name.lower(), name, "factor") for name in names)]
        return Table.from_rows(key, title, headings, rows, note=f"{note} Pooled payments are left out.")

    note = "The weight of each independent skew normal in each coordinate."
    yield table("scale_matrix", "Scale matrix L", "Z", lower, note)
    note = "It is the covariance of X only where the shapes are zero."
    yield table("sigma_matrix", "Scale matrix Σ = L L′", "X", sigma, note)


def _dependence(model: MsnModel, covariance: Floats, rhos: Floats) -> Table:
    pattern, variances = model.finished, _by_cell(np.diag(covariance), model.finished)
    level = "log paid so far" if pattern.layout.scale == "links" else "mean of earlier coordinates"
    names = ["constant", "reporting delay", "first payment delay", "log rank", "previous coordinate", level]
    names[Regressor.LAGS :] = (f"coordinate {j}" for j in range(1, pattern.layout.dimension))
    rows: list[Sequence[Any]] = []
    for k, cell in _seen_cells(model):
        for n, column in enumerate(cell.columns):
            correction = pattern.corrections[k][n] if pattern.corrections else None
            estimate = pattern.parameters[k][n], _error(variances[k][n])
            rows.append((*cell[:2], names[column], *estimate, correction))
    for lag, rho in enumerate(rhos, start=1):
        name = f"ρ at lag {lag}" if len(rhos) > 1 else "ρ"
        rows.append((pattern.layout.cells[1].claims, "all", name, *rho, None))
    headings = _CELL + _TERM
    if pattern.corrections:
        headings.append(("correction", "Correction to the mean", "factor"))
    title = "Each coordinate as a regression on what came before"
    note = "The same model as μ and L, in the form in which it is fitted. A delay enters as log(1 + years), by band."
    return Table.from_rows("dependence", title, headings, rows, note=note)


def _claim_size(model: MsnModel) -> Table:
    law = model.timing.further
    counts = range(1, min(max(int(np.count_nonzero(law.at_least > 1e-3)), 1), 12) + 1)
    rows = [(count, law.pmf[count - 1], *model.finished.claim_moments(count)) for count in counts]
    headings: _Headings = [("payments", "Periods with payment", "count")]
    headings += [("share", "Share of claims", "percent")]
    headings += [("mean", "Mean", "amount"), ("sd", "Standard deviation", "amount")]
    title = "Size of a claim by its number of payments"
    note = "In closed form, in the latest period's money, at average delays and with no long gap."
    return Table.from_rows("claim_size", title, headings, rows, note=note)


def _amounts(model: MsnModel) -> Iterator[Table]:
    layout = model.rows.layout
    later = "Link ratios" if layout.scale == "links" else "Later payments"
    for first, key, title in ((True, "first_amounts", "First payments"), (False, "later_amounts", later)):
        every = zip(layout.cells, model.regressions, model.pattern.parameters, strict=True)
        cells = [(each, own) for cell, each, own in every if cell.is_first == first and each.size > 1e-6]
        if not cells:
            continue
        x, weight = np.hstack([(each.x, each.weight) for each, _ in cells])
        low, high = np.quantile(x, (0.002, 0.998)) + np.array([-0.05, 0.05])
        edges, fitted = np.linspace(low, high, _BINS + 1), np.zeros(_BINS)
        for each, own in cells:
            # Each row has a law of its own; an even sample of the rows stands for them all.
            rows = np.searchsorted(each.weight.cumsum(), (np.arange(_SAMPLED) + 0.5) / _SAMPLED * each.size)
            z = (edges - (own[:-2] @ each.design[:, rows])[:, None]) / math.exp(own[-2])
            fitted += each.size * np.diff(cdf(z, own[-1]).mean(axis=0))
        label = "Link ratio" if title == "Link ratios" else "Payment"
        columns = (
            Column("size", label, "number" if low < 2 else "amount", np.exp((edges[1:] + edges[:-1]) / 2)),
            Column("observed", "Observed", "count", np.histogram(x, edges, weights=weight)[0]),
            Column("fitted", "Fitted", "count", fitted),
        )
        note = "Numbers of payments in bands of equal width on the log scale, each named by its middle."
        chart = Chart("histogram", title, "size", ("observed",), ("fitted",), "Number")
        yield Table(key, f"{title}, observed and fitted", columns, note, (chart,))
