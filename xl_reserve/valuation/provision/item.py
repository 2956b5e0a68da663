"""One thing held beside gross claims, and what its estimators share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import InputError, Problem
from xl_reserve.tables import Column, Table


@dataclass(frozen=True, eq=False)
class Item:
    """Amounts are by origin and positive, for a recovery as for an expense. NaN is unknown."""

    ultimate: Floats
    unpaid: Floats
    tables: tuple[Table, ...] = ()
    warnings: tuple[str, ...] = ()
    # What is paid on it for each unit paid on claims, where no triangle says so.
    assumed_ratio: Floats | None = None

    @property
    def paid(self) -> Floats:
        return self.ultimate - self.unpaid


def is_typed(portfolio: Portfolio, *items: str) -> bool:
    """Whether the Ratio choices sheet has a row for any of these."""
    return any(each.item in items for each in portfolio.judgements.ratios)


def typed_values(portfolio: Portfolio, item: str) -> Floats:
    """By origin, the figure on the Ratio choices sheet, or NaN."""
    origins = portfolio.triangle.origins
    values, problems = np.full(len(origins), np.nan), []
    for choice in (each for each in portfolio.judgements.ratios if each.item == item):
        if choice.origin not in origins:
            fault = f"There is no origin {choice.origin!r}. Use one from {origins[0]} to {origins[-1]}."
        elif not np.isnan(values[origins.index(choice.origin)]):
            fault = f"Origin {choice.origin} has two rows for {item}. Keep one."
        else:
            values[origins.index(choice.origin)] = choice.value
            continue
        problems.append(Problem(fault, *choice.cell))
    if problems:
        raise InputError(*problems)
    return values


def first_known(*choices: Floats | float) -> Floats:
    """By origin, the first of these that is not NaN."""
    known = np.asarray(choices[0], dtype=float)
    for choice in choices[1:]:
        known = np.where(np.isnan(known), choice, known)
    return known


def filled(columns: Iterable[Column]) -> tuple[Column, ...]:
    """Without the columns for which the data gives nothing."""
    return tuple(column for column in columns if any(value is not None for value in column.values))
