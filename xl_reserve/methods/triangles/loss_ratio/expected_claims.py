"""The expected claims method (Friedland 2010, chapter 8): the ultimate is a volume times a loss ratio.

    U(i) = v(i) q o(i) / t(i)

q is the ratio at the latest origin's level; o and t bring origin i's premium and claims to that level
(`OriginLevels`). The claims so far play no part, except to indicate q: U'(i) t(i) / (v(i) o(i)), where U' is
chain ladder's ultimate, or the mean of its paid and incurred ones.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import other_basis_inputs
from xl_reserve.methods.triangles.caveats import Caveats, named, origin_caveats
from xl_reserve.methods.triangles.completion import Completion, increments_to
from xl_reserve.methods.triangles.loss_ratio.volumes import (
    PRIORS_RESTATED,
    OriginLevels,
    full_volumes,
    prior_ratios,
    ratio_heading,
    ratio_in_words,
    volume_name,
)
from xl_reserve.methods.triangles.pattern.selection import (
    DevelopmentPattern,
    pattern_with_tail,
    select_factors,
)
from xl_reserve.settings import Settings
from xl_reserve.tables import Chart, Column, Table

_CONTRADICTED = 0.25  # twice what the default prior_uncertainty allows, and a little more


def fit(portfolio: Portfolio, settings: Settings, context: Context) -> Result:
    triangle, volumes = portfolio.triangle, full_volumes(portfolio)
    levels, pattern = OriginLevels.of(portfolio, settings), pattern_with_tail(portfolio, settings)
    initial = _initial_ultimates(portfolio, settings, pattern)
    counted = (volumes > 0) & ~np.isnan(initial)
    indicated = float(
        ratio((initial * levels.claims)[counted].sum(), (volumes * levels.on_level)[counted].sum())
    )
    tail = select_factors(portfolio, settings).tail
    caveats = Caveats([*tail.notes, *[PRIORS_RESTATED] * levels.adjusted], [*tail.warnings, *levels.unused])
    origin_caveats(caveats, portfolio)
    if portfolio.prior_loss_ratio is None and settings.expected_loss_ratio is None and indicated > 0:
        settings = replace(settings, expected_loss_ratio=indicated)
        caveats.notes.insert(
            0,
            f"The indicated {ratio_in_words(portfolio, indicated)}, the volume-weighted mean of the adjusted ratios, "
            "and is used. Set expected_loss_ratio to select another.",
        )
    ratios = prior_ratios(portfolio, settings, volumes)
    expected = volumes * ratios
    _check(caveats, portfolio, expected, np.where(counted, initial, np.nan))
    at_last_age = np.where(expected > 0, expected / pattern.tail.factor, triangle.latest)
    label, kind = ratio_heading(portfolio)
    columns = (
        Column("origin", "Origin", "text", triangle.origins),
        Column("full_volume", f"{volume_name(portfolio).capitalize()}, full period", "amount", volumes),
        Column("initial", "Chain-ladder ultimate", "amount", initial),
        *levels.columns,
        Column("adjusted_ratio", f"{label} at latest level", kind, ratio(initial, volumes * levels.relative)),
        Column("loss_ratio", f"{label} used", kind, ratios),
        Column("expected", "Expected ultimate", "amount", expected),
    )
    chart = Chart("column", f"{label} at the latest origin's level", "origin", ("adjusted_ratio",))
    note = "The chain-ladder ultimate is the mean of the paid and the incurred one, where there are both."
    table = Table("loss_ratios", "Indicated and selected ratios", columns, note, (chart,))
    completion = Completion(increments_to(pattern, at_last_age), tail)
    return completion.result("expected-claims", portfolio, settings, caveats, [table])


def _initial_ultimates(portfolio: Portfolio, settings: Settings, pattern: DevelopmentPattern) -> Floats:
    """NaN for an absent origin, and throughout if neither basis has a pattern."""
    patterns = [pattern]
    with suppress(CannotFit):
        patterns.append(pattern_with_tail(*other_basis_inputs(portfolio, settings)))
    ultimates = [
        each.triangle.latest * each.to_ultimate[each.triangle.latest_column]
        for each in patterns
        if not each.no_data.all() or each.tail.source != "none"
    ]
    return np.where(pattern.triangle.latest_column >= 0, ratio(sum(ultimates), len(ultimates)), np.nan)


def _check(caveats: Caveats, portfolio: Portfolio, expected: Floats, initial: Floats) -> None:
    origins, latest = portfolio.triangle.origins, portfolio.triangle.latest
    if (lacking := (expected == 0) & (latest != 0)).any():
        caveats.warnings.append(
            f"There is no expected loss for {named('origin', origins, lacking)}, so nothing is reserved there up to "
            "the last age."
        )
    if (passed := (expected > 0) & (latest > expected * (1 + 1e-9))).any():
        caveats.warnings.append(
            f"The {portfolio.basis} amount already exceeds the expected ultimate for "
            f"{named('origin', origins, passed)}, so the reserve there is negative. Use another method for it."
        )
    compared = (expected > 0) & ~np.isnan(initial)
    if not compared.any():
        caveats.warnings.append(
            "There is no pattern to time the reserve, so all of it falls in the next period."
        )
    elif abs((relative := initial[compared].sum() / expected[compared].sum()) - 1) > _CONTRADICTED:
        caveats.warnings.append(
            f"Chain ladder's ultimates are {relative:,.0%} of the expected ones. Check the ratios and their units."
        )
