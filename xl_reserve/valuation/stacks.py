"""Segments that differ only in their amounts, so that a method can fit them as one stack of triangles."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Protocol

from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.registry import Method
from xl_reserve.methods.result import Result
from xl_reserve.settings import Settings
from xl_reserve.usage import Reads, note_reads, recording


class FittedStack(Protocol):
    def result(self, row: int) -> Result:
        """Raises CannotFit where the method would refuse that portfolio alone."""


@dataclass(frozen=True, eq=False)
class StackRow:
    stack: FittedStack
    row: int
    reads: Reads

    def taken(self) -> Result:
        """The result, with the settings and inputs that the stack used counted as read."""
        note_reads(self.reads)
        return self.stack.result(self.row)


def likeness(portfolio: Portfolio, settings: Settings) -> Hashable:
    """All that a stack takes from its first portfolio for the others too."""
    if portfolio.benchmarks:  # it serves wherever amounts are nil, so they decide which settings are read
        return portfolio
    triangle, judgements = portfolio.triangle, portfolio.judgements
    return (
        (triangle.origins, triangle.origin_months, triangle.ages, triangle.step_months),
        triangle.observed.tobytes(),
        (portfolio.basis, portfolio.earning, portfolio.earned_only),
        (judgements.exclusions, judgements.factors),
        tuple(vars(settings).values()),
    )


def stack_rows(method: Method, portfolios: Sequence[Portfolio], settings: Settings) -> list[StackRow]:
    reads: Reads = set()
    with recording(reads):
        stack: FittedStack = method.load().fit_stack(portfolios, settings)
    return [StackRow(stack, row, reads) for row in range(len(portfolios))]
