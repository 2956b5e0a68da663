"""The methods by name. A module is imported only when its method runs, to keep start-up short."""

from __future__ import annotations

import importlib
from dataclasses import dataclass
from enum import Enum
from functools import cache, partial
from types import ModuleType

from xl_reserve.context import Context
from xl_reserve.data.portfolio import Portfolio
from xl_reserve.methods.result import Result
from xl_reserve.settings import Settings


class Family(Enum):
    """What a method is fitted to."""

    AMOUNTS = "triangles of amounts"
    COUNTS = "triangles of amounts and claim counts"
    CLAIMS = "individual claims"


@dataclass(frozen=True)
class Method:
    """All that the rest of the product knows of a method."""

    name: str
    title: str
    module: str  # under xl_reserve.methods; holds fit(portfolio, settings, context) -> Result
    needs: str
    summary: str  # its line in the report's contents
    family: Family = Family.AMOUNTS
    square: bool = False  # assumes that origins and development periods are of one length
    by_default: bool = True  # if not, it runs only when it is asked for or selected
    blend_weight: float = 0.0  # in the recommended reserve, before the back-test; see docs/recommended.md
    model_risk: float = 0.15  # of its reserve: what its own error leaves out, which the blend adds
    uses_selections: bool = False  # follows the selected factors and tail of the basis being projected
    on_incurred: bool = False  # projects incurred amounts, though the basis is paid
    one_ultimate: bool = False  # uses both bases, so that its fit on paid also times a reserve on incurred
    effort: float = 0.0  # rough seconds for the demo; one with any is a slow fit, stored between runs
    stacks: bool = False  # its module's fit_stack(portfolios, settings) fits alike segments in one pass
    challenger: bool = False  # stands beside the booked reserve on the first page and in the charts
    distribution: str = ""  # how it is made, for a chart's legend
    sheet: str = ""  # its sheet's name, and its name in a narrow column, if not the title
    full_title: str = ""  # its sheet's heading, if not the title

    def fit(self, portfolio: Portfolio, settings: Settings, context: Context) -> Result:
        result: Result = self.load().fit(portfolio, settings, context)
        return result

    def load(self) -> ModuleType:
        return _loaded(self.module)


@cache
def _loaded(module: str) -> ModuleType:
    return importlib.import_module(f"xl_reserve.methods.{module}")


SLIGHT = 0.02  # a blend weight that counts only where the back-test is clearly for the method
_TRIANGLE, _LISTING = "a triangle", "a claim listing"
# Every claim-level model starts with the same weight in the blend.
claim_level = partial(
    Method, needs=_LISTING, family=Family.CLAIMS, square=True, blend_weight=2.0, model_risk=0.0
)
METHODS = {
    method.name: method
    for method in (
        Method(
            "mack",
            "Mack chain ladder",
            "triangles.chain_ladder.mack",
            _TRIANGLE,
            "Development factors, and Mack's process and parameter error",
            uses_selections=True,
            stacks=True,
            challenger=True,
            distribution="lognormal",
            sheet="Mack",
            blend_weight=SLIGHT,
        ),
        Method(
            "trend-ladder",
            "Trend ladder",
            "triangles.chain_ladder.trend_ladder",
            _TRIANGLE,
            "Chain ladder for a pattern that is speeding up or slowing down",
            uses_selections=True,
            blend_weight=SLIGHT,
        ),
        Method(
            "incurred-ladder",
            "Incurred ladder",
            "triangles.chain_ladder.incurred_ladder",
            "paid and incurred amounts",
            "Future payments from chain ladder on incurred amounts",
            blend_weight=0.2,
            on_incurred=True,
        ),
        Method(
            "odp",
            "ODP bootstrap",
            "triangles.odp.bootstrap",
            _TRIANGLE,
            "The over-dispersed Poisson bootstrap of chain ladder",
            uses_selections=True,
        ),
        Method(
            "bf",
            "Bornhuetter-Ferguson",
            "triangles.loss_ratio.bf",
            "a triangle, premium and an expected loss ratio",
            "An expected loss ratio applied to what has yet to develop",
            uses_selections=True,
            blend_weight=SLIGHT,
        ),
        Method(
            "cape-cod",
            "Cape Cod",
            "triangles.loss_ratio.cape_cod",
            "a triangle and premium or exposure",
            "Bornhuetter-Ferguson with a loss ratio estimated from the triangle",
            uses_selections=True,
            blend_weight=SLIGHT,
        ),
        Method(
            "credibility",
            "Credibility",
            "triangles.credibility",
            "a paid triangle; incurred amounts and premium improve it",
            "Development driven by case reserves and premium, with credibility toward a benchmark",
            blend_weight=1.0,
            model_risk=0.0,
            uses_selections=True,
            one_ultimate=True,
        ),
        Method(
            "expected-claims",
            "Expected claims",
            "triangles.loss_ratio.expected_claims",
            "a triangle and premium or exposure",
            "Premium or exposure times a trended, on-level loss ratio",
            by_default=False,
            one_ultimate=True,
        ),
        Method(
            "benktander",
            "Benktander",
            "triangles.loss_ratio.benktander",
            "a triangle, premium and an expected loss ratio",
            "Bornhuetter-Ferguson again, with its own ultimate as the prior",
            by_default=False,
            uses_selections=True,
        ),
        Method(
            "inflation-ladder",
            "Inflation ladder",
            "triangles.chain_ladder.inflation_ladder",
            "a paid triangle, and a price index or a rate of inflation",
            "Chain ladder at today's prices, with future inflation put back",
            by_default=False,
            uses_selections=True,
            full_title="Inflation-adjusted chain ladder",
        ),
        Method(
            "munich",
            "Munich chain ladder",
            "triangles.chain_ladder.munich",
            "paid and incurred amounts",
            "Paid and incurred projections that correct each other",
            by_default=False,
            uses_selections=True,
        ),
        Method(
            "large-attritional",
            "Large and attritional",
            "triangles.chain_ladder.large_claims",
            _LISTING,
            "Claims above and below a threshold, projected apart",
            by_default=False,
        ),
        Method(
            "frequency-severity",
            "Frequency-severity",
            "triangles.claims_handling.frequency_severity",
            "a triangle and reported claim counts",
            "The number of claims times their average cost",
            Family.COUNTS,
            by_default=False,
        ),
        Method(
            "case-outstanding",
            "Case outstanding",
            "triangles.claims_handling.case_outstanding",
            "paid and incurred amounts",
            "Case reserves run off as they have in the past",
            by_default=False,
            one_ultimate=True,
        ),
        Method(
            "berquist-sherman",
            "Berquist-Sherman",
            "triangles.claims_handling.berquist_sherman",
            "paid amounts with closed and reported counts, or paid and incurred with open counts",
            "Chain ladder on a past restated at today's settlement rate or case reserving",
            Family.COUNTS,
            by_default=False,
            uses_selections=True,
        ),
        Method(
            "clark",
            "Clark",
            "triangles.regression.clark",
            _TRIANGLE,
            "A growth curve fitted to the increments, which is its own tail",
            by_default=False,
            full_title="Clark's growth curve",
        ),
        Method(
            "glm",
            "GLM",
            "triangles.regression.glm",
            _TRIANGLE,
            "A generalised linear model of the increments, by origin, age and calendar trend",
            by_default=False,
            full_title="Generalised linear model",
        ),
        Method(
            "dcl",
            "Double chain ladder",
            "counts.dcl",
            "paid and reported-count triangles",
            "Reporting and payment delays apart, from claim counts",
            Family.COUNTS,
            square=True,
            effort=0.1,
        ),
        Method(
            "three-triangle",
            "Three triangles",
            "counts.three_triangle",
            "paid, reported-count and payment-count triangles",
            "RBNS and IBNR from payments, reported claims and payment counts",
            Family.COUNTS,
            square=True,
            effort=0.1,
        ),
        Method(
            "unified",
            "Unified",
            "counts.unified",
            f"{_LISTING}, or Schnieper's triangles",
            "Development of known claims apart from new claims, with skewness",
            Family.COUNTS,
            square=True,
        ),
        claim_level(
            "msn",
            "MSN",
            "claims.msn",
            summary="The multivariate skew normal model of each claim's payments",
            effort=1.0,
            challenger=True,
            distribution="simulated",
            full_title="Multivariate skew normal (MSN)",
        ),
        claim_level(
            "larsen",
            "Larsen",
            "claims.larsen",
            summary="Larsen's model of each claim's development, with covariates",
            effort=1.3,
        ),
        claim_level(
            "claim-ladder",
            "Claim ladder",
            "claims.claim_ladder",
            summary="Chain ladder on individual claims",
            effort=0.2,
        ),
    )
}
CHALLENGERS = tuple(name for name, method in METHODS.items() if method.challenger)


def of_family(family: Family) -> tuple[str, ...]:
    return tuple(name for name, method in METHODS.items() if method.family is family)
