"""What reinsurers pay: from net or ceded triangles, a share ceded, and a stop loss."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from xl_reserve.arrays import Floats, ratio
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit, InputError
from xl_reserve.methods.triangles.bases import other_basis_inputs
from xl_reserve.methods.triangles.caveats import named
from xl_reserve.settings import Settings
from xl_reserve.tables import Column, Table
from xl_reserve.valuation.booked import Booked, latest_on
from xl_reserve.valuation.fits import Fits
from xl_reserve.valuation.provision.item import Item, filled, first_known, is_typed, typed_values
from xl_reserve.valuation.views import origin_column, summed_column

_BASES = ("paid", "incurred")
_ROUNDED = 0.005  # of gross: triangles that were each rounded may miss it by this much


def needs_single_claims(settings: Settings) -> bool:
    return settings.xol_retention is not None or settings.claim_limit is not None


def is_reinsured(portfolio: Portfolio, settings: Settings) -> bool:
    return is_typed(portfolio, "ceded", "stop-loss") or bool(_quota_share(settings) or _net_bases(portfolio))


def _quota_share(settings: Settings) -> float:
    """One behind a layer cannot be valued without the layer, which needs single claims."""
    return 0.0 if needs_single_claims(settings) else settings.quota_share


def _net_bases(portfolio: Portfolio) -> list[str]:
    held = portfolio.triangles
    return [each for each in _BASES if f"net_{each}" in held or f"ceded_{each}" in held]


def ceded(booked: Booked, on_incurred: Floats, portfolio: Portfolio, settings: Settings) -> Item | None:
    """net ultimate = min(booked ultimate x share retained, stop loss). Friedland (2010), chapter 14.

    The share retained is one less a typed share ceded. Otherwise it is chain ladder's ultimate on the net
    triangle over that on the gross, and then what `quota_share` leaves. Given net paid and net incurred, their
    shares are weighted as the booked ultimate weights its bases: `on_incurred`, by origin.
    """
    if not is_reinsured(portfolio, settings):
        return None
    origins, notes, warnings = portfolio.triangle.origins, list[str](), list[str]()
    typed, stop_loss = typed_values(portfolio, "ceded"), typed_values(portfolio, "stop-loss")
    quota, given = _quota_share(settings), _net_bases(portfolio)
    developed = np.ones(len(origins))
    if given:
        weights = _basis_weights(given, on_incurred, portfolio, settings)
        parts = (
            np.where(each > 0, each * _net_to_gross(basis, portfolio, settings), 0.0)
            for basis, each in weights.items()
        )
        developed = np.sum(list(parts), axis=0)
        notes.append(
            "The share retained is chain ladder's ultimate on net over that on gross, with the same selections, on "
            f"{' and '.join(weights)}{' as each origin is booked' * (len(weights) > 1)}. "
            "It is applied to the booked ultimate."
        )
        if (lacking := np.isnan(developed) & np.isnan(typed) & (booked.ultimate != 0)).any():
            warnings.append(
                f"The net triangle gives no ratio for {named('origin', origins, lacking)}, so it cedes nothing "
                "there. Give the share ceded under Ratio choices."
            )
    if quota:
        notes.append(f"A quota share cedes {quota:.1%} of {'what that leaves' if given else 'every claim'}.")
    limit = first_known(stop_loss, np.inf)
    retained = first_known(1 - typed, first_known(developed, 1.0) * (1 - quota))

    def net_to_date(basis: str, gross: Floats) -> Floats:
        recorded = first_known(
            latest_on(portfolio, f"net_{basis}"), gross - latest_on(portfolio, f"ceded_{basis}")
        )
        return np.minimum(first_known(recorded * (1 - quota), gross * retained), limit)

    net = np.minimum(booked.ultimate * retained, limit)
    net_unpaid, net_ibnr = (
        net - net_to_date("paid", booked.paid),
        net - net_to_date("incurred", booked.incurred),
    )
    for basis in given:
        gross = latest_on(portfolio, basis)
        gap = gross - latest_on(portfolio, f"net_{basis}") - latest_on(portfolio, f"ceded_{basis}")
        if (apart := np.abs(gap) > _ROUNDED * np.abs(gross)).any():
            warnings.append(
                f"Net and ceded {basis} do not add up to gross for {named('origin', origins, apart)}. Net is used."
            )
    if given == ["incurred"] and "paid" in portfolio.triangles:
        warnings.append(
            "With no net paid triangle, reinsurers are taken to have paid their share so far. Under an excess "
            "of loss they pay later, so more is still to be recovered. Add net or ceded paid amounts."
        )
    if (above := (net > booked.ultimate) & ~np.isclose(net, booked.ultimate) & (net > 0)).any():
        warnings.append(f"The net ultimate is above the gross for {named('origin', origins, above)}.")
    if (overpaid := (net_unpaid < 0) & ~np.isclose(net_unpaid + net, net) & (booked.unpaid >= 0)).any():
        warnings.append(f"The net ultimate is below net paid for {named('origin', origins, overpaid)}.")
    table = _table(booked, net, net_unpaid, net_ibnr, " ".join(notes))
    return Item(booked.ultimate - net, booked.unpaid - net_unpaid, (table,), warnings=tuple(warnings))


def _basis_weights(
    given: list[str], on_incurred: Floats, portfolio: Portfolio, settings: Settings
) -> dict[str, Floats]:
    usable = [basis for basis in given if basis in portfolio.triangles]
    if settings.net_basis == "auto" and len(usable) == len(_BASES):
        weights = {"paid": 1 - on_incurred, "incurred": on_incurred}
        return {basis: each for basis, each in weights.items() if not np.allclose(each, 0)}
    basis = (usable or given)[0] if settings.net_basis == "auto" else settings.net_basis
    if basis not in usable:
        raise InputError(
            f"The net-to-gross ratio needs gross {basis} amounts, and net or ceded {basis} amounts. "
            "Add them, or change net_basis."
        )
    return {basis: np.ones(len(on_incurred))}


def _net_to_gross(basis: str, portfolio: Portfolio, settings: Settings) -> Floats:
    """By origin; NaN where either ultimate is unknown."""
    try:
        if basis != portfolio.basis:
            portfolio, settings = other_basis_inputs(portfolio, settings)
        gross, held = portfolio.triangle, portfolio.triangles
        if f"net_{basis}" in held:
            net = gross.with_values(held[f"net_{basis}"].on(gross.origins, gross.ages))
        else:
            net = gross.with_values(gross.cumulative - held[f"ceded_{basis}"].on(gross.origins, gross.ages))
        on_gross = Fits(portfolio, settings).result("mack").ultimate
        on_net = Fits(replace(portfolio, triangles={basis: net}), settings).result("mack").ultimate
    except CannotFit:
        return np.full(portfolio.triangle.shape[0], np.nan)
    return np.where(net.latest_column < 0, np.nan, ratio(on_net, on_gross))


def _table(booked: Booked, net: Floats, net_unpaid: Floats, net_ibnr: Floats, note: str) -> Table:
    gross = booked.ultimate
    shares = ratio(np.r_[net, net.sum()], np.r_[gross, gross.sum()])
    columns = [
        origin_column(booked.result.origins),
        summed_column("gross", "Gross ultimate", gross),
        summed_column("ceded", "Ceded ultimate", gross - net),
        summed_column("net", "Net ultimate", net),
        Column("retained", "Net / gross", "percent", shares),
    ]
    for key, noun, whole, part in (
        ("unpaid", "unpaid", booked.unpaid, net_unpaid),
        ("ibnr", "IBNR", booked.ibnr, net_ibnr),
    ):
        columns += [
            summed_column(f"gross_{key}", f"Gross {noun}", whole),
            summed_column(f"ceded_{key}", f"Ceded {noun}", whole - part),
            summed_column(f"net_{key}", f"Net {noun}", part),
        ]
    return Table("gross_to_net", "Gross, ceded and net claims", filled(columns), note, has_total=True)
