"""The multivariate skew normal law (2013, Definition 2.1), and its estimators (section 4.2.3; 2011, Appendix B).

Its scale matrix is lower triangular, so it is estimated as a skew normal regression for each coordinate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from xl_reserve.arrays import Floats, frozen
from xl_reserve.errors import InputError
from xl_reserve.methods.glm import POISSON, DenseDesign, Direction, GlmFit, Sums, newton, penalised_fit

LEAST_SCALE = 0.01  # so that payments of one fixed amount have a likelihood
_PENALTY = (0.875913, 0.856250)  # c1 log(1 + c2 shape²): Azzalini and Arellano-Valle (2013)
_SHAPES = np.sinh(np.linspace(-3.7, 3.7, 75))  # searched first; past ±20 the law is a half normal
_BINS, _BIN_WIDTH = 320, 0.05  # standardised residuals are counted in these, out to ±8
_NEWTON_STEPS, _NEWTON_GAIN = 40, 2e-2  # a last step under this moves no estimate by a seventh of its error
_LONGEST_STEP, _LEAST_CURVATURE = 2.0, 1e-2  # these keep a step in bounds where the likelihood is flat
_SHAPE_REJECTED = 3.32  # the fall in log-likelihood: half of chi-square with one degree of freedom, at 1%
_MOST_SPACINGS = 2_000
# The fewest rows from which each thing is estimated. Three moments from fewer are mostly noise.
_ROWS_FOR_MEAN, _ROWS_FOR_SHAPE, _ROWS_FOR_LIKELIHOOD = 5, 10, 20
_ROWS_FOR_SIGN = 1_000  # with more, the grid of shapes can be trusted for the sign of a small one
_BORROWED_ROWS = 2  # typical rows added to an empty cell; they fade out by _ROWS_FOR_LIKELIHOOD real ones
_MISFIT_SD = 0.2  # prior deviation of each coefficient of the correction to the mean
# A sample's variance usually falls short of a heavy tail's, so a law may exceed it by this factor.
_VARIANCE_MARGIN = 1.5
_LEAST_SQUARED_CV, _LEAST_NOISE_KEPT = 0.25, 0.2  # no law is narrowed past either


def log_density(z: Floats, shape: Floats | float) -> Floats:
    """log(2 phi(z) Phi(shape z)): the density at location 0 and scale 1 (2011, section 4.1)."""
    lean = special.log_ndtr(shape * z) if np.count_nonzero(shape) else -math.log(2)
    return lean - z * z / 2 + math.log(2 / math.pi) / 2


def delta(shape: ArrayLike) -> Floats:
    """The weight of the half normal in Z = delta |N| + sqrt(1 - delta²) N'."""
    return np.asarray(shape) / np.hypot(1.0, shape)


def standard_mean(shape: ArrayLike) -> Floats:
    return math.sqrt(2 / math.pi) * delta(shape)


def log_mgf(t: Floats, shape: Floats | float) -> Floats:
    """log E[exp(t Z)] = log(2 exp(t² / 2) Phi(delta t)), at location 0 and scale 1 (2011, Appendix A)."""
    return math.log(2) + t * t / 2 + special.log_ndtr(delta(shape) * t)


def cdf(z: Floats, shape: float) -> Floats:
    return np.clip(special.ndtr(z) - 2 * special.owens_t(z, shape), 0.0, 1.0)


def structured_scale(structure: str, sigmas: Floats, rhos: Floats) -> Floats:
    """The matrices L of section 4.1: sigma_j² on the diagonal, and sigma_i sigma_j rho below it.

    CS has one rho, TOEP has one for each lag i - j, and DIA has none.
    """
    size = sigmas.shape[-1]
    wanted = {"CS": 1, "TOEP": size - 1, "DIA": 0}.get(structure.upper())
    if wanted is None:
        raise InputError(f"There is no structure called {structure!r}. Choose CS, TOEP or DIA.")
    if rhos.shape[-1] != wanted:
        raise InputError(f"{structure} of size {size} takes {wanted} values of rho, not {len(rhos)}.")
    by_lag = np.zeros(sigmas.shape)
    by_lag[..., 0], by_lag[..., 1:] = 1.0, rhos if wanted else 0.0
    lags = np.arange(size)[:, None] - np.arange(size)
    return sigmas[..., None] * sigmas[..., None, :] * by_lag[..., lags] * (lags >= 0)


@dataclass(frozen=True, eq=False, init=False)
class MultivariateSkewNormal:
    """X = location + scale @ Z: `scale` (L) is lower triangular, and Z holds independent skew normals."""

    location: Floats
    scale: Floats
    shape: Floats

    def __init__(self, location: ArrayLike, scale: ArrayLike, shape: ArrayLike) -> None:
        mu, lower, alpha = frozen(np.ravel(location)), frozen(np.atleast_2d(scale)), frozen(np.ravel(shape))
        if lower.shape != (len(mu), len(mu)) or len(alpha) != len(mu):
            raise InputError(
                f"{len(mu)} locations need as many shapes and a {len(mu)} × {len(mu)} scale matrix; there are "
                f"{len(alpha)} shapes and the matrix is {lower.shape[0]} × {lower.shape[1]}."
            )
        if not all(np.isfinite(part).all() for part in (mu, lower, alpha)):
            raise InputError("Every location, scale and shape must be a number.")
        if np.triu(lower, 1).any() or not (np.diag(lower) > 0).all():
            raise InputError("The scale matrix must be lower triangular, with a positive diagonal.")
        self.__dict__.update(location=mu, scale=lower, shape=alpha)

    @classmethod
    def structured(
        cls, structure: str, location: ArrayLike, sigmas: ArrayLike, rhos: ArrayLike, shape: ArrayLike
    ) -> MultivariateSkewNormal:
        lower = structured_scale(structure, frozen(np.ravel(sigmas)), frozen(np.ravel(rhos)))
        return cls(location, lower, shape)

    def __len__(self) -> int:
        return len(self.location)

    @property
    def mean(self) -> Floats:
        return self.location + self.scale @ standard_mean(self.shape)

    @property
    def covariance(self) -> Floats:
        return (self.scale * (1 - standard_mean(self.shape) ** 2)) @ self.scale.T

    def density(self, x: ArrayLike) -> Floats:
        """Formula (4), at each row of `x`."""
        points = np.atleast_2d(np.asarray(x, dtype=float))
        if points.shape[1] != len(self):
            raise InputError(f"Each point needs {len(self)} values, not {points.shape[1]}.")
        z = np.linalg.solve(self.scale, (points - self.location).T).T
        return np.exp(log_density(z, self.shape).sum(axis=1)) / np.diag(self.scale).prod()

    def claim_moment(self, n: float = 1) -> float:
        """E[C^n] for C = exp(sum of X): the first payment times its link ratios. Formula (9).

            E[C^n] = exp(n sum of mu) × product over j of 2 exp(t_j² / 2) Phi(delta_j t_j),   t = n L' 1

        `location` is mu, `scale` is L = Sigma^(1/2), `shape` is Delta, and delta = Delta / sqrt(1 + Delta²).
        """
        log = n * self.location.sum() + log_mgf(n * self.scale.sum(axis=0), self.shape).sum()
        if log > math.log(np.finfo(float).max):
            raise InputError(f"Moment {n:g} is too large to hold. Are the locations on the log scale?")
        return math.exp(log)

    def leading(self, size: int) -> MultivariateSkewNormal:
        """The law of the first `size` coordinates: Theorem 2 (i) of the 2011 paper."""
        if not 1 <= size <= len(self):
            raise InputError(f"The length is {size}; it must be from 1 to {len(self)}.")
        return MultivariateSkewNormal(self.location[:size], self.scale[:size, :size], self.shape[:size])

    def given(self, first: ArrayLike) -> MultivariateSkewNormal:
        """The law of the remaining coordinates B, given the `first` ones l_A. Proposition 2.3, formula (10).

        mu* = mu_B + L_BA L_AA^-1 (l_A - mu_A),   L* = L_BB,   Delta* = Delta_B
        """
        known = frozen(np.ravel(first))
        m = len(known)
        if m >= len(self):
            raise InputError(f"{m} values are given of {len(self)}; at least one must remain.")
        z = np.linalg.solve(self.scale[:m, :m], known - self.location[:m])
        location = self.location[m:] + self.scale[m:, :m] @ z
        return MultivariateSkewNormal(location, self.scale[m:, m:], self.shape[m:])


@dataclass(frozen=True, eq=False)
class SkewRegression:
    """One coordinate of Definition 2.1, given the earlier ones: x = b @ design + s Z, with Z skew normal.

    Its parameters are one vector: the coefficients b, log s and the shape. In the 2013 paper's symbols, s is a
    diagonal entry of Sigma^(1/2) and the shape is Delta_j (beta_j in 2011). A row of an open claim has the
    `weight` of its chance of being in this cell.
    """

    design: Floats  # (regressors, rows); the first is the constant
    x: Floats
    weight: Floats
    precision: Floats  # of the normal prior, about zero, on each coefficient
    typical: tuple[float, float]  # the mean and variance to fall back on where rows are few

    @cached_property
    def size(self) -> float:
        return float(self.weight.sum())

    def has(self, rows: int) -> bool:
        """Chances that add up to a whole number may fall short of it by rounding."""
        return self.size > rows - 1e-6

    def estimated(self, estimator: str, skew: bool) -> Floats:
        """By "moments", "likelihood" or "spacings". They differ only in a skewed law with enough rows."""
        if not skew or not self.has(_ROWS_FOR_SHAPE):
            return self._located(0.0)
        if estimator == "spacings":
            return self._by_spacings()
        return self._by_likelihood if estimator == "likelihood" and not self.is_thin else self._by_moments()

    def _located(self, shape: float) -> Floats:
        """The parameters that give least squares' mean and deviation at this shape: step b) of 2011, Appendix B.

        s = sd / sqrt(1 - E[Z]²),   location = mean - s E[Z],   E[Z] = sqrt(2 / pi) delta
        """
        (coefficients, sd, _), mean = self._least_squares, float(standard_mean(shape))
        scale = sd / math.sqrt(1 - mean**2)
        return np.array([coefficients[0] - scale * mean, *coefficients[1:].tolist(), math.log(scale), shape])

    def _by_moments(self) -> Floats:
        """Least squares, and the shape that best suits the residuals, of either sign."""
        score = self._shape_profile - _SHAPE_PENALTIES
        best = min(max(int(score.argmax()), 1), len(_SHAPES) - 2)
        left, top, right = score[best - 1 : best + 2].tolist()
        offset = min(max((right - left) / (2 * max(2 * top - left - right, 1e-12)), -1.0), 1.0)
        neighbour = _SHAPES[best + 1 if offset > 0 else best - 1]
        return self._located(_SHAPES[best] + abs(offset) * (neighbour - _SHAPES[best]))

    @cached_property
    def _shape_profile(self) -> Floats:
        """The log-likelihood at each of _SHAPES, with the mean and deviation held at those of least squares."""
        _, sd, residual = self._least_squares
        bins = (residual / (sd * _BIN_WIDTH) + _BINS / 2).clip(0.0, _BINS - 1.0).astype(np.intp)
        return _shape_table() @ np.bincount(bins, self.weight, _BINS)

    def shape_doubt(self, parameters: Floats) -> Floats:
        """A covariance to add to the usual one where a shape of zero is not ruled out.

        The likelihood is then nearly flat over shapes of both signs, and each gives another location and scale
        for the same mean. The curvature at the peak shows none of that, so the errors are widened until two of
        them reach the furthest shape that a likelihood ratio test accepts.
        """
        accepted = _SHAPES[self._shape_profile >= self._shape_profile.max() - _SHAPE_REJECTED]
        if not accepted[0] <= 0 <= accepted[-1]:
            return np.zeros((len(parameters), len(parameters)))
        shifts = (self._located(shape) - self._located(parameters[-1]) for shape in accepted[[0, -1]])
        furthest = max(shifts, key=lambda shift: abs(shift[0]))
        return np.outer(furthest, furthest) / 2**2

    @cached_property
    def _least_squares(self) -> tuple[Floats, float, Floats]:
        mean, variance = self.typical
        borrowed = max(_BORROWED_ROWS * (1 - self.size / _ROWS_FOR_LIKELIHOOD), 1e-3)
        weighted = self.design * self.weight
        gram, moment = weighted @ self.design.T, weighted @ self.x
        centre = np.concatenate([[1.0], gram[0, 1:] / max(self.size, 1e-9)])
        own = (self.weight @ self.x**2 - moment[0] ** 2 / max(self.size, 1e-9)) + borrowed * variance
        ridge = np.diag(self.precision * max(own / (self.size + borrowed), LEAST_SCALE**2))
        made_up = borrowed / 4 * centre
        coefficients = np.linalg.solve(gram + ridge + made_up[:, None] * centre, moment + made_up * mean)
        residual = self.x - coefficients @ self.design
        freedom = max(self.size - len(coefficients), 0.0) + borrowed
        sd = math.sqrt((self.weight @ residual**2 + borrowed * variance) / freedom)
        return coefficients, max(sd, LEAST_SCALE), residual

    def _by_spacings(self) -> Floats:
        """Appendix B of the 2011 paper: b and s by moments, and the shape that maximises

            sum over i of log(F(z_(i)) - F(z_(i-1)))

        for the ordered residuals z, less `_penalty`. The paper alternates between its steps b) and c); here b and s
        follow each trial shape, so one search does both. Ties share one spacing, and a large sample is grouped.
        """
        from scipy.optimize import minimize_scalar

        _, sd, residual = self._least_squares
        values, group = np.unique((residual / sd).round(9), return_inverse=True)
        if len(values) < 5:
            return self._located(0.0)
        weight = np.bincount(group, self.weight)
        kept = np.unique(np.linspace(0, len(values) - 1, _MOST_SPACINGS).astype(int))
        ranks = (weight.cumsum() - weight / 2)[kept]
        between = np.diff(ranks, prepend=-weight[0] / 2, append=self.size + weight[-1] / 2)

        def loss(shape: float) -> float:
            mean = float(standard_mean(shape))
            levels = cdf(mean + values[kept] * math.sqrt(1 - mean**2), shape)
            spacings = np.diff(levels, prepend=0.0, append=1.0).clip(min=1e-14)
            return float(_penalty(shape) - between @ np.log(spacings))

        best = int(np.argmin([loss(shape) for shape in _SHAPES[::2]])) * 2
        bounds = _SHAPES[max(best - 2, 0)], _SHAPES[min(best + 2, len(_SHAPES) - 1)]
        return self._located(float(minimize_scalar(loss, bounds=bounds, method="bounded").x))

    @property
    def is_thin(self) -> bool:
        """Too few rows, or too little spread, for the likelihood to improve on the moments."""
        return not self.has(_ROWS_FOR_LIKELIHOOD) or self._least_squares[1] <= 2 * LEAST_SCALE

    @cached_property
    def _by_likelihood(self) -> Floats:
        start = self._by_moments()
        # Zero is a stationary point of the shape. The grid has tried both signs; a small sample needs more.
        if abs(start[-1]) > 1 or self.size > _ROWS_FOR_SIGN:
            return _maximise(self, start)
        peaks = (_maximise(self, self._located(shape)) for shape in (-2.5, 2.5))
        return max([start, *peaks], key=self.objective)

    def mean_correction(self, parameters: Floats) -> Floats:
        """Coefficients c such that exp(c @ design) times the fitted mean of exp(x) matches what was paid.

        The papers have no such step. It is a quasi-Poisson regression, with a prior about no correction:

            sum of weight design (exp(x) - exp(c @ design) E[exp(x)]) / dispersion = precision c
        """
        if not self.has(_ROWS_FOR_MEAN):
            return np.zeros(len(self.design))
        scale, unit = math.exp(parameters[-2]), self.weight @ self.x / self.size
        offset = parameters[:-2] @ self.design + log_mgf(np.array(scale), parameters[-1]) - unit
        paid = np.exp(self.x - unit)
        centre = np.append(0.0, self.design[1:] @ (self.weight * paid) / (self.weight @ paid))
        design = self.design - centre[:, None]
        fitted = np.exp(offset.clip(max=200))
        start = np.zeros(len(design))
        start[0] = math.log((self.weight @ paid) / (self.weight @ fitted))
        dispersion = self.weight @ (paid - fitted * math.exp(start[0])) ** 2 / (self.weight @ paid) + 1e-9
        # The wider a law on the log scale, the more its mean rests on a tail that the data hardly shows.
        precision = np.full(len(design), _MISFIT_SD**-2)
        precision[0] /= max(scale, 1.0) ** 4
        data = DenseDesign(design.T), Sums(self.weight, self.weight * paid)
        guess = GlmFit(start, np.eye(len(start)), dispersion)
        fit = penalised_fit(POISSON, *data, guess, offset=offset, precision=precision, tolerance=_NEWTON_GAIN)
        correction = fit.coefficients
        correction[0] -= correction @ centre
        return correction

    def noise_share(self, parameters: Floats, correction: Floats) -> float:
        """The share t of its noise that a payment keeps, where the law's variance in money far exceeds the data's.

        t solves M(2 t s) / M(t s)² = 1 + margin × the data's squared coefficient of variation, where M is the
        moment generating function of Z. The papers have no such step.
        """
        if not self.has(_ROWS_FOR_LIKELIHOOD):
            return 1.0
        shares = np.linspace(_LEAST_NOISE_KEPT, 1.0, 33)
        once, twice = log_mgf(np.outer((1, 2), shares) * math.exp(parameters[-2]), parameters[-1])
        logs = (parameters[:-2] + correction) @ self.design + once[-1]
        unit = max(logs.max(), self.x.max())
        paid, means = (self.weight @ np.exp(2 * (each - unit)) + 1e-300 for each in (self.x, logs))
        allowed = math.log1p(_VARIANCE_MARGIN * max(paid / means - 1, _LEAST_SQUARED_CV))
        return float(np.interp(allowed, twice - 2 * once, shares))

    def objective(self, parameters: Floats) -> float:
        """The log of formula (4) of the 2013 paper for this coordinate, less the priors' penalties.

        sum of weight (log 2 + log phi(z) + log Phi(shape z) - log s),   z = (x - b @ design) / s
        """
        coefficients, log_scale, shape = parameters[:-2], parameters[-2], parameters[-1]
        if not math.log(LEAST_SCALE / 2) <= log_scale < 10:
            return -math.inf
        z = (self.x - coefficients @ self.design) * math.exp(-log_scale)
        fit = self.weight @ log_density(z, shape) - self.size * log_scale
        return float(fit - self.precision @ coefficients**2 / 2 - _penalty(shape))

    def derivatives(self, parameters: Floats, uncertain: bool = False) -> tuple[Floats, Floats]:
        """The gradient and the information. If `uncertain`, less what is lost by not knowing each row's cell."""
        scale, shape, w, design = math.exp(parameters[-2]), parameters[-1], self.weight, self.design
        z = (self.x - parameters[:-2] @ design) / scale
        mills = special.erfcx(np.maximum(-shape * z / math.sqrt(2), -25)) if shape else 1.0
        hazard = math.sqrt(2 / math.pi) / mills
        bend = hazard * (hazard + shape * z)
        pull, stiffness, cross = z - shape * hazard, 1 + shape**2 * bend, hazard - shape * z * bend
        by_location, by_scale, by_shape = pull / scale, pull * z - 1, hazard * z  # each row's score
        turn = stiffness * z + pull
        (c1, c2), info = _PENALTY, np.zeros((len(parameters), len(parameters)))
        info[:-2, :-2] = (design * (w * stiffness)) @ design.T / scale**2 + np.diag(self.precision)
        info[-2, :-2] = info[:-2, -2] = design @ (w * turn) / scale
        info[-1, :-2] = info[:-2, -1] = design @ (w * cross) / scale
        info[-2, -2] = w @ (z * turn)
        info[-1, -2] = info[-2, -1] = w @ (z * cross)
        info[-1, -1] = w @ (z * z * bend) + 2 * c1 * c2 * (1 - c2 * shape**2) / (1 + c2 * shape**2) ** 2
        if uncertain:
            scores = np.vstack([design * by_location, by_scale, by_shape])
            info -= (scores * (w * (1 - w)).clip(min=0)) @ scores.T
        prior = [*(self.precision * parameters[:-2]), 0.0, 2 * c1 * c2 * shape / (1 + c2 * shape**2)]
        return np.array([*design @ (w * by_location), w @ by_scale, w @ by_shape]) - prior, info


def _maximise(model: SkewRegression | StructuredScale, start: Floats, steps: int = _NEWTON_STEPS) -> Floats:
    def evaluate(point: Floats) -> tuple[float, Direction]:
        def direction() -> tuple[Floats, float]:
            gradient, info = model.derivatives(point)
            step = positive_inverse(info) @ gradient
            return step / max(1.0, np.abs(step).max() / _LONGEST_STEP), float(step @ gradient)

        return -model.objective(point), direction

    return newton(evaluate, start, tolerance=_NEWTON_GAIN, most_steps=steps).point


def positive_inverse(info: Floats) -> Floats:
    """The inverse of an information matrix with its curvatures made positive: near a shape of zero it is flat."""
    curvatures, axes = np.linalg.eigh(info)
    return (axes / np.abs(curvatures).clip(min=_LEAST_CURVATURE)) @ axes.T


def is_near_peak(gradient: Floats, info: Floats) -> bool:
    """Whether Newton's method would move the estimates by less than about two standard errors."""
    return bool(gradient @ positive_inverse(info) @ gradient < 2**2)


def _penalty(shape: Floats | float) -> Floats:
    return _PENALTY[0] * np.log1p(_PENALTY[1] * np.square(shape))


_SHAPE_PENALTIES = _penalty(_SHAPES)


@cache
def _shape_table() -> Floats:
    """(shapes, bins): the log density of a standardised residual. The floor limits one outlier's say."""
    mean = standard_mean(_SHAPES)[:, None]
    sd, centres = np.sqrt(1 - mean**2), (np.arange(_BINS) - (_BINS - 1) / 2) * _BIN_WIDTH
    return (log_density(mean + sd * centres, _SHAPES[:, None]) + np.log(sd)).clip(min=-40)


@dataclass(frozen=True, eq=False)
class StructuredScale:
    """The regressions of the shared vector, tied by a TOEP, CS or DIA matrix (2013, section 4.1).

    With L = Sigma^(1/2) and s its diagonal, the slopes of the regressions are I - diag(s) L^-1. The `own`
    parameters are, for each coordinate, the mean, any delay effects, the log scale and (if `skew`) the shape;
    and then the rhos.
    """

    structure: str
    regressions: Sequence[SkewRegression]
    skew: bool

    @property
    def rhos(self) -> int:
        return {"toep": len(self.regressions) - 1, "cs": 1, "dia": 0}[self.structure]

    def fit(self, near: Floats | None) -> Floats:
        """From an earlier round of EM, one Newton step keeps pace."""
        return _maximise(self, self._start()) if near is None else _maximise(self, near, steps=1)

    def _start(self) -> Floats:
        start: list[float] = []
        for j, regression in enumerate(self.regressions):
            free = regression.estimated("moments", self.skew)
            mean = regression.weight @ regression.x / regression.size if regression.size else free[0]
            start += [float(mean), *free[1 : len(free) - 2 - j], free[-2], *([free[-1] or 0.5] * self.skew)]
        return np.append(start, np.zeros(self.rhos))

    def expand(self, own: Floats) -> list[Floats]:
        """The parameters of each regression, for `own` or for each row of it."""
        size, free = len(self.regressions), own.shape[-1] - self.rhos
        rows = own[..., :free].reshape(*own.shape[:-1], size, -1)
        means, log_scales = rows[..., :1], rows[..., -1 - self.skew, None]
        shapes = rows[..., -1:] if self.skew else np.zeros(means.shape)
        effects, scales = rows[..., 1 : rows.shape[-1] - 1 - self.skew], np.exp(log_scales)
        lower = structured_scale(self.structure, scales[..., 0] ** 0.5, own[..., free:])
        slopes = np.eye(size) - scales * np.linalg.inv(lower)
        # Holding the mean still, not the location, keeps the likelihood near to quadratic.
        constants = means - slopes @ means - scales * standard_mean(shapes)
        every = np.concatenate([constants, effects, slopes, log_scales, shapes], axis=-1)
        first = 1 + effects.shape[-1]  # of the slopes, of which coordinate j has j
        return [every[..., j, [*range(first + j), -2, -1]] for j in range(size)]

    def linearised(self, own: Floats) -> list[tuple[Floats, Floats]]:
        """Each regression's parameters, and their Jacobian as (own parameters, those)."""
        moved = self.expand(own + 1e-6 * np.eye(len(own) + 1, len(own)))
        return [(each[-1], (each[:-1] - each[-1]) / 1e-6) for each in moved]

    def objective(self, own: Floats) -> float:
        return sum(map(SkewRegression.objective, self.regressions, self.expand(own)))

    def derivatives(self, own: Floats, uncertain: bool = False) -> tuple[Floats, Floats]:
        gradient, info = np.zeros(len(own)), np.zeros((len(own), len(own)))
        for regression, (parameters, jacobian) in zip(self.regressions, self.linearised(own), strict=True):
            slope, curvature = regression.derivatives(parameters, uncertain)
            gradient, info = gradient + jacobian @ slope, info + jacobian @ curvature @ jacobian.T
        return gradient, info
