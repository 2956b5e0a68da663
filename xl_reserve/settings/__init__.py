"""Every setting, under the one name it has on the Settings sheet, in `--set` and in Python."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from xl_reserve.errors import InputError, Problem
from xl_reserve.settings.chain_ladder import ChainLadder, FurtherMethods
from xl_reserve.settings.claim_models import ClaimModels
from xl_reserve.settings.close import Close
from xl_reserve.settings.counts import Counts
from xl_reserve.settings.field import Setting, as_text
from xl_reserve.settings.general import General
from xl_reserve.settings.msn import Msn
from xl_reserve.settings.provision import Provisions, RollForward
from xl_reserve.settings.reading import Reading
from xl_reserve.settings.reinsurance import Reinsurance
from xl_reserve.settings.scope import OTHER_BASIS, Scoped
from xl_reserve.usage import recorded

__all__ = ["CATALOGUE", "OF_SLOW_FITS", "TAILS", "Setting", "Settings", "as_text"]


class _Groups(
    General,
    Reading,
    ChainLadder,
    FurtherMethods,
    Counts,
    Msn,
    ClaimModels,
    Reinsurance,
    Close,
    Provisions,
    RollForward,
):
    """In the order of the Settings sheet."""


CATALOGUE: dict[str, Setting] = {
    field.name: Setting(
        field.name,
        group.__doc__ or "",
        str(field.type).removesuffix(" | None"),
        field.default,
        **field.metadata,
    )
    for group in _Groups.__bases__
    for field in dataclasses.fields(group)
}


def _names_in(*groups: type) -> set[str]:
    return {field.name for group in groups for field in dataclasses.fields(group)}


# The input is read once, on one calendar, and makes one report: these cannot differ between segments.
_OF_THE_RUN = _names_in(Reading) | {
    *("valuation_date", "period", "development_period", "year_end", "by", "units"),
    *("previous_report", "segment_correlation", "report", "disclosures", "renamed_segments"),
}
# These bear on how a method is fitted. The others bear on the one selection, which spans both bases.
_OF_A_BASIS = _names_in(ChainLadder, FurtherMethods, Counts, Msn, ClaimModels) | {"simulations", "seed"}
# All that the claim-level and count models are given, and so all that their stored fits depend on.
OF_SLOW_FITS = _names_in(Counts, Msn, ClaimModels, Reinsurance) | {"simulations", "seed", "horizon"}
TAILS = ("tail_factor", "tail_curve")  # one or the other


@recorded(*CATALOGUE, by="value")
@dataclass(frozen=True, kw_only=True)
class Settings(_Groups):
    """Immutable and hashable. Values from users go through `updated`, which checks them."""

    # Values for one basis or one segment. They take effect through `narrowed` and `on_basis`.
    scoped: tuple[tuple[Scoped, Any], ...] = ()
    # The names that the user filled in. Only the others are carried on from a previous report.
    given: frozenset[str] = dataclasses.field(default=frozenset(), compare=False, repr=False)

    def updated(
        self, values: Mapping[str, Any], cells: Mapping[str, tuple[str, str]] | None = None
    ) -> Settings:
        """A copy with `values` parsed and applied. `cells` maps a name to its sheet and cell."""
        if not values:
            return self
        changes, scoped, given, problems = {}, dict(self.scoped), set(self.given), []
        for typed_name, value in values.items():
            key, is_filled = Scoped.read(typed_name), bool(as_text(value).strip())
            try:
                parsed = _find(key).parse(value)
            except ValueError as error:
                problems.append(Problem(str(error), *(cells or {}).get(typed_name, ("", ""))))
                continue
            if not (key.segment or key.basis):
                changes[key.name] = parsed
            elif is_filled:
                scoped[key] = parsed
            else:
                scoped.pop(key, None)
            if is_filled:
                given.add(str(key))
        if problems:
            raise InputError(*problems)
        changes |= {"scoped": tuple(sorted(scoped.items())), "given": frozenset(given)}
        return Settings(**vars(self) | changes)

    def narrowed(self, segment: Mapping[str, str], basis: str) -> Settings:
        """For one segment projected on `basis`. All that stays scoped is where the other basis differs.

        A tail with no basis named is for `basis` alone, since a tail chosen for paid is wrong for incurred.
        """
        if not self.scoped:
            return self
        found = [(key, value) for key, value in self.scoped if key.covers(segment)]
        common, other = dataclasses.replace(self, scoped=()), OTHER_BASIS[basis]
        own = [(key, value) for key, value in found if key.basis != other]
        others = [
            (key, value) for key, value in found if key.basis == other or not (key.basis or key.is_tail)
        ]
        given = {
            *(key.name for key, _ in own),
            *(str(Scoped(key.name, "", key.basis)) for key, _ in found if key.basis),
        }
        narrowed = common._overlaid(own)._beside(common.without_tail()._overlaid(others), other)
        return dataclasses.replace(narrowed, given=self.given | given)

    def on_basis(self, basis: str) -> Settings:
        """Narrowed settings, turned to `basis`, the one that is not being projected."""
        own = dataclasses.replace(self, scoped=())
        other = own.without_tail()._overlaid((key, value) for key, value in self.scoped if key.basis == basis)
        return other._beside(own, OTHER_BASIS[basis])

    def without_tail(self) -> Settings:
        return self.updated({name: None for name in self.changed() if Scoped.read(name).is_tail})

    def changed(self, among: Collection[str] | None = None) -> dict[str, Any]:
        """The settings that differ from their defaults, then the scoped ones, by the names that `updated` reads."""
        values, names = vars(self), CATALOGUE if among is None else filter(among.__contains__, CATALOGUE)
        plain = {name: values[name] for name in names if values[name] != CATALOGUE[name].default}
        return plain | {str(key): value for key, value in self.scoped if among is None or str(key) in among}

    def _overlaid(self, scoped: Iterable[tuple[Scoped, Any]]) -> Settings:
        """With these values in force, the narrowest last. A narrower tail replaces a wider one of either kind."""
        changes: dict[str, Any] = {}
        ordered = sorted(scoped, key=lambda pair: pair[0].narrowness)
        for _, alike in groupby(ordered, key=lambda pair: pair[0].narrowness):
            values = {key.name: value for key, value in alike}
            if values.keys() & TAILS:
                changes |= {name: CATALOGUE[name].default for name in TAILS}
            changes |= values
        return dataclasses.replace(self, **changes)

    def _beside(self, other: Settings, basis: str) -> Settings:
        """With what it takes to get `other` back from `on_basis(basis)`."""
        inherited, wanted = vars(self.without_tail()), vars(other)
        differing = sorted(name for name in CATALOGUE if wanted[name] != inherited[name])
        return dataclasses.replace(
            self, scoped=tuple((Scoped(name, "", basis), wanted[name]) for name in differing)
        )


def _find(key: Scoped) -> Setting:
    name = key.name
    if name not in CATALOGUE:
        near = [each for each in CATALOGUE if each.startswith(f"{name}_")]
        near = near or difflib.get_close_matches(name, CATALOGUE, n=1)
        remedy = f"Did you mean {near[0]}?" if near else "`xl-reserve settings` lists them."
        raise ValueError(f"There is no setting called {name!r}. {remedy}")
    if key.segment and name in _OF_THE_RUN:
        raise ValueError(f"Setting {name} is the same for every segment of a run. Write {name} for {key}.")
    if key.basis and name not in _OF_A_BASIS:
        shared = dataclasses.replace(key, basis="")
        raise ValueError(f"Setting {name} is the same for paid and incurred. Write {shared} for {key}.")
    return CATALOGUE[name]
