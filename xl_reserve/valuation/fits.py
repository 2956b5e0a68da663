"""Each method's fit to one portfolio, made once and put on the portfolio's own origins."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from xl_reserve.arrays import Floats
from xl_reserve.context import SERIAL, Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.errors import CannotFit, XlReserveError
from xl_reserve.methods.registry import METHODS
from xl_reserve.methods.result import Result
from xl_reserve.methods.triangles.bases import incurred_movements, other_basis_inputs, payments_of, rebased
from xl_reserve.settings import Settings
from xl_reserve.valuation.large_claims import swaying_claim
from xl_reserve.valuation.names import parts_of
from xl_reserve.valuation.restate import long_tail, restated, without_tail
from xl_reserve.valuation.stacks import StackRow, likeness, stack_rows

if TYPE_CHECKING:
    from xl_reserve.valuation.slow_fits.job import Answer, FitInputs, FitJob

FAULT = "It failed on this data, which is a fault in xl_reserve"
_ROUNDING = 1e-9
_BUGS = (ArithmeticError, LookupError, ValueError)


def fault(error: Exception) -> str:
    """The reason to show for a bug. Its traceback is logged, and any test that meets one fails."""
    logging.getLogger("xl_reserve").error(FAULT, exc_info=error)
    return f"{FAULT} ({type(error).__name__}: {error})."


class Fits:
    def __init__(self, portfolio: Portfolio, settings: Settings, context: Context = SERIAL) -> None:
        self.portfolio, self.settings, self.context = portfolio, settings, context
        self._made: dict[str, Result | CannotFit] = {}
        self._answers: dict[str, Answer] = {}  # of slow fits, which may be made before they are asked for
        self.stacked: dict[str, StackRow] = {}  # fits that were made together with other segments'

    def result(self, name: str) -> Result:
        made = self.attempt(name)
        if isinstance(made, CannotFit):
            raise CannotFit(str(made)) from made.__cause__  # a copy, so that the one kept holds no frames
        return made

    def __contains__(self, name: str) -> bool:
        return name in self._made or name in self._answers

    def attempt(self, name: str) -> Result | CannotFit:
        """The result, or the reason that there is none."""
        if name not in self._made:
            try:
                self._made[name] = self._fit(name)
            except CannotFit as reason:
                self._made[name] = CannotFit(str(reason))  # without the frames that it holds
            except XlReserveError:
                raise
            except _BUGS as error:
                # A bug in one method must not cost the user every other figure.
                failure = self._made[name] = CannotFit(fault(error))
                failure.__cause__ = error
        return self._made[name]

    @cached_property
    def _squared(self) -> Portfolio:
        return self.portfolio.squared()

    @cached_property
    def _slow_inputs(self) -> FitInputs:
        from xl_reserve.valuation.slow_fits.job import FitInputs

        return FitInputs.of(self._squared, self.settings)

    @cached_property
    def other_basis(self) -> Fits:
        """The fits to whichever of paid and incurred is not being projected."""
        return Fits(*other_basis_inputs(self.portfolio, self.settings), self.context)

    def payments(self, name: str) -> Floats:
        """(origins, future steps): when the unpaid amount of a result on incurred is paid."""
        result, paid, (method, basis) = self.result(name), self.other_basis, parts_of(name)
        if basis == "paid":
            return paid.result(method).cash_flows
        if METHODS[method].one_ultimate and isinstance(own := paid.attempt(method), Result):
            # At the edge one estimate has two ultimates. A tail or setting for one basis makes two estimates.
            at_edge = self.settings.horizon == "edge" and not self.settings.scoped
            if at_edge or np.allclose(own.ultimate, result.ultimate, rtol=_ROUNDING, atol=0):
                return own.cash_flows
        return payments_of(result, paid.portfolio, paid.settings)

    def rebased(self, other: Result, payments: Callable[[], Floats]) -> Result:
        """A result of `other_basis` as a reserve on this one. `payments` is asked if that is incurred."""
        inputs = self.portfolio, self.settings
        flows = payments() if self.portfolio.basis == "paid" else incurred_movements(other, *inputs)
        return rebased(other, flows, *inputs)

    def _fit(self, name: str) -> Result:
        name, basis = parts_of(name)
        if basis == self.portfolio.basis:
            return self.result(name)
        if basis:
            return self.rebased(self.other_basis.result(name), lambda: self.other_basis.payments(name))
        method = METHODS[name]
        fitted_to = self._squared if method.square else self.portfolio
        if name in self.stacked:
            result = self.stacked[name].taken()
        elif method.effort:
            result = self._slow_fit(name)
        else:
            result = method.fit(fitted_to, self.settings, self.context)
        if not method.square:
            return result
        warnings = swaying_claim(result, fitted_to)
        result = restated(result, fitted_to, self.portfolio)
        if self.settings.horizon == "edge":
            result = without_tail(result, self.portfolio)
        # On its own origins a count model warns of its tail itself.
        if result.claim_reserves is not None or (fitted_to.claims and fitted_to is not self.portfolio):
            warnings += long_tail(result)
        return replace(result, warnings=(*result.warnings, *warnings))

    def _slow_fit(self, name: str) -> Result:
        if name not in self._answers:
            job = self._job(name)
            self._answers[name] = job.stored() or job.kept(job.fit(self.context))
        return self._answers[name].taken()

    def _job(self, name: str) -> FitJob:
        from xl_reserve.valuation.slow_fits.job import FitJob

        return FitJob(name, self._slow_inputs, self.settings.store_fits)

    def prepare(self, names: Iterable[str], earlier: Sequence[Fits] = ()) -> None:
        """Make the slow fits among `names` side by side, here and at the `earlier` dates. It changes no result."""
        slow = sorted(name for name in METHODS.keys() & names if METHODS[name].effort)
        places, jobs = [], []
        for fits, name in product((self, *earlier), slow):
            with contextlib.suppress(CannotFit, *_BUGS):  # `attempt` will meet it again, and report it
                if name in fits:
                    continue
                if answer := (job := fits._job(name)).stored():
                    fits._answers[name] = answer
                else:
                    places.append(fits)
                    jobs.append(job)
        # Without claims there are only count models, which take less time than a worker takes to start.
        context = self.context if self.portfolio.claims else replace(self.context, processes=None)
        for k, content in context.share(_fit_early, jobs, "Fitting the models", [job.effort for job in jobs]):
            if content:
                places[k]._answers[jobs[k].method] = jobs[k].kept(content)


def fit_together(segments: Iterable[Fits], name: str) -> None:
    """Fit a method that `stacks` to alike segments in one pass. It changes no result."""
    alike: dict[Hashable, list[Fits]] = {}
    for fits in segments:
        alike.setdefault(likeness(fits.portfolio, fits.settings), []).append(fits)
    for stack in alike.values():
        with contextlib.suppress(XlReserveError, *_BUGS):  # `attempt` will meet it again, and report it
            rows = stack_rows(METHODS[name], [fits.portfolio for fits in stack], stack[0].settings)
            for fits, row in zip(stack, rows, strict=True):
                fits.stacked[name] = row


def _fit_early(job: FitJob, context: Context) -> bytes | None:
    with contextlib.suppress(*_BUGS):
        return job.fit(context)
    return None
