"""What BF and Cape Cod share: both forms are fitted, one is chosen, and the other is shown beside it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit
from xl_reserve.methods.triangles.caveats import Caveats, named, origin_caveats, pattern_caveats
from xl_reserve.methods.triangles.completion import reached_columns
from xl_reserve.methods.triangles.loss_ratio.forms import on_chain_ladder, on_increments
from xl_reserve.methods.triangles.loss_ratio.formulas import cape_cod_ratios
from xl_reserve.methods.triangles.loss_ratio.reserves import LossRatioReserves
from xl_reserve.methods.triangles.loss_ratio.volumes import OriginLevels, volume_name
from xl_reserve.methods.triangles.pattern.selection import pattern_with_tail, select_factors
from xl_reserve.methods.triangles.rates import Rates
from xl_reserve.settings import Settings

_FORM_LABELS = {"chain-ladder": "Everyday", "increments": "Stochastic"}


@dataclass(frozen=True, eq=False)
class LossRatioFit:
    portfolio: Portfolio
    volumes: Floats  # premium or exposure for the whole of each origin period
    ratios: Floats  # the ultimate expected per unit of it
    chosen: LossRatioReserves
    forms: dict[str, LossRatioReserves]  # by label; only those that can be fitted
    levels: OriginLevels
    tail_left_out: float  # the tail factor at `horizon=edge`, and otherwise 1
    caveats: Caveats

    @property
    def expected(self) -> Floats:
        return self.volumes * self.ratios

    @property
    def benktander(self) -> LossRatioReserves:
        """The same step again, with this fit's ultimate as the prior: R = (1 - β) (C + R_BF)."""
        chosen, tail = self.chosen, self.tail_left_out
        ultimate = ratio(
            self.portfolio.triangle.latest + chosen.reserve, chosen.share, 0.0
        ) + self.expected * (tail - 1)
        return replace(chosen, volumes=ratio(ultimate / tail, chosen.form.level, 0.0))


def fit_forms(
    portfolio: Portfolio, settings: Settings, volumes: Floats, priors: Floats | None
) -> LossRatioFit:
    """BF if there are prior loss ratios; else Cape Cod, which finds its own."""
    triangle, own_level = portfolio.triangle, priors is None
    pattern, levels = select_factors(portfolio, settings), OriginLevels.of(portfolio, settings)
    # A prior is an ultimate, so at the edge it loses the part that the tail would have brought.
    left_out = pattern_with_tail(portfolio, settings).tail.factor if settings.horizon == "edge" else 1.0
    weights = volumes * (levels.relative if priors is None else priors / left_out)
    model = Rates.on_volumes(triangle.incremental, weights, settings.sigma_rule)
    share, reached = portfolio.share_reserved, reached_columns(triangle)
    prior_cv = 0.0 if own_level else settings.prior_uncertainty
    forms, unfitted = {}, []
    for name, label in _FORM_LABELS.items():
        try:
            if name == "increments":
                form = on_increments(pattern, model, own_level=own_level)
            else:
                form = on_chain_ladder(pattern, model, weights, own_level=own_level)
            forms[label] = LossRatioReserves(pattern, model, form, weights, share, reached, prior_cv)
            if own_level:
                forms[label] = _trended_and_decayed(forms[label], levels, settings.cape_cod_decay)
        except CannotFit as reason:
            if name == settings.loss_ratio_pattern:
                raise
            unfitted.append(f"The {label.lower()} form is not shown. {reason}")
    chosen = forms[_FORM_LABELS[settings.loss_ratio_pattern]]
    caveats = _caveats(portfolio, settings, chosen)
    caveats.notes += unfitted
    caveats.warnings += levels.unused
    if left_out != 1:
        caveats.notes.append(
            f"Loss ratios are to the last age: they leave out the tail factor of {left_out:.4f}."
        )
    unfunded = chosen.form.level * levels.relative if priors is None else priors / left_out
    ratios = np.where(volumes > 0, ratio(chosen.volumes * chosen.form.level, volumes), unfunded)
    return LossRatioFit(portfolio, volumes, ratios, chosen, forms, levels, left_out, caveats)


def _trended_and_decayed(plain: LossRatioReserves, levels: OriginLevels, decay: float) -> LossRatioReserves:
    """`plain` has one ratio for volumes that are already at one level. This gives each origin its own.

    The errors stay those of the one ratio. Without trend, adjustments or decay, nothing changes.
    """
    triangle = plain.pattern.triangle
    experience = triangle.latest, plain.volumes * (triangle.latest_column >= 0), plain.developed
    own = cape_cod_ratios(*experience, levels.claims, levels.claims, decay ** (triangle.origin_months / 12))
    return replace(
        plain, volumes=plain.volumes * np.nan_to_num(ratio(own, cape_cod_ratios(*experience)), nan=1.0)
    )


def _caveats(portfolio: Portfolio, settings: Settings, chosen: LossRatioReserves) -> Caveats:
    triangle, pattern = portfolio.triangle, chosen.pattern
    to_come = (np.arange(triangle.shape[1]) >= chosen.reached[:, None]) * chosen.volumes[:, None]
    if settings.loss_ratio_pattern == "chain-ladder":
        (caveats,) = pattern_caveats([pattern], to_come * chosen.form.level * pattern.developed)
        if (pattern.no_data & to_come[:, :-1].any(axis=0)).any():
            caveats.notes.append(
                "The stochastic form needs no link ratios: set loss_ratio_pattern to increments."
            )
    else:
        caveats = Caveats(list(pattern.tail.notes), list(pattern.tail.warnings))
        caveats.notes.append("The pattern is that of the increments. Factor selections do not apply to it.")
        if (empty := chosen.model.count == 0).any():
            caveats.warnings.append(
                f"No increment is observed up to {named('age', triangle.ages, empty)}, so it is taken as zero."
            )
    origin_caveats(caveats, portfolio)
    noun, present = volume_name(portfolio), triangle.latest_column >= 0
    if (triangle.earned[present] < 1).any():
        caveats.notes.append(f"An origin in progress counts with the {noun} that it has earned so far.")
    open_ended = (chosen.reached < triangle.shape[1] - 1) | (pattern.tail.factor != 1)
    if (unreserved := (chosen.volumes == 0) & (triangle.latest != 0) & open_ended).any():
        caveats.warnings.append(
            f"There are claims but no {noun} or expected loss for {named('origin', triangle.origins, unreserved)}, "
            "so nothing is reserved there."
        )
    return caveats
