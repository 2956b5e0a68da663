"""The laws of amounts about their fitted means: gamma up to the threshold (4.12), generalised Pareto above (4.14)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from xl_reserve.arrays import Bools, Floats, Ints

HEAVIEST_TAIL = 0.7  # the Pareto's shape is held here; at 1 it has no mean
SPREAD_CLASSES = 4
_LARGE_SHARE = 0.05  # of increases, above the suggested threshold
_FEWEST_LARGE = 30  # a Pareto's shape is guesswork on fewer
_MOST_LARGE_SHARE = 0.15  # a threshold below this is in the body of the distribution, not its tail
_RAREST = 1e-4  # a Pareto draw is limited to this upper quantile, so that its variance is finite
_LIGHTEST_TAIL = 0.01  # nearly exponential
_FULLEST = 0.95  # of the threshold: the highest mean that an ordinary increase can have
# Lengths of tables, which keep a variance and a mean to a few parts in a thousand.
_SLICES, _CAP_GRID = 512, 2_000


def suggested_threshold(increases: Floats) -> float:
    """The paper's L. It leaves 5% of increases above it, or 30 if that is more; infinite if too few."""
    large = max(int(_LARGE_SHARE * len(increases)), _FEWEST_LARGE)
    if large > _MOST_LARGE_SHARE * len(increases):
        return np.inf
    return float(np.partition(increases, -large - 1)[-large - 1])


def spread_class(size: Ints, closes: Ints | int) -> Ints:
    """Which of four gamma shapes applies: by whether the claim has an amount yet, and whether it closes now."""
    return 2 * (size > 0) + closes


def gamma_shape(relative: Floats) -> float:
    """The shape a, which is 1/φ in (4.13), from amounts r over their fitted means: E[√r] = Γ(a + ½) / (Γ(a) √a).

    Later movements grow less than in proportion to a claim's size, so this moment is the one that
    carries into the reserve. One made-up exponential amount keeps it finite where all are alike.
    """
    root = (np.sqrt(relative).sum() + special.gamma(1.5)) / np.sqrt(
        (len(relative) + 1) * (relative.sum() + 1)
    )
    shapes = np.geomspace(0.05, 1_000, 400)
    return float(np.interp(root, special.poch(shapes, 0.5) / np.sqrt(shapes), shapes))


def tail_shape(relative: Floats, weights: Floats) -> Floats:
    """The likelihood estimate of the shape ξ = 1/α in (4.14), for each column of `weights`. The scale β is free.

    For a given θ = ξ/β the best shape is ξ = mean log(1 + θr), and the mean log-likelihood is then log(θ/ξ) - ξ - 1.
    """
    ratios = np.geomspace(0.01, 100, 60)
    shapes = (weights.T @ np.log1p(relative[:, None] * ratios)).T / np.maximum(weights.sum(axis=0), 1)
    shapes = shapes.clip(min=_LIGHTEST_TAIL / 2).T
    best = np.argmax(np.log(ratios / shapes) - shapes, axis=-1)
    return np.take_along_axis(shapes, best[..., None], axis=-1)[..., 0]


def pareto_excess(levels: Floats, shape: Floats | float) -> Floats:
    """The excess y - L at which (4.6) and (4.14) reach the probability p in `levels`, over its mean.

    y - L = β ((1 - p)^-ξ - 1) / ξ. With 1 - p held at r = _RAREST or more, the mean is β (1 - r^(1 - ξ)) / (1 - ξ).
    """
    mean = -np.expm1((1 - shape) * np.log(_RAREST)) / (1 - shape)
    return np.expm1(-shape * np.log(np.maximum(1 - levels, _RAREST))) / (shape * mean)


@dataclass(frozen=True, eq=False)
class Slices:
    """Distributions with mean 1, each held as the means of its equally likely slices."""

    means: Floats  # (distributions, slices)

    @classmethod
    def of_gammas(cls, *shapes: float) -> Slices:
        return cls(np.array([_gamma_slices(shape) for shape in shapes], np.float32))

    @classmethod
    def of_samples(cls, *samples: Floats) -> Slices:
        def sliced(sample: Floats) -> Floats:
            total = np.r_[0.0, np.cumsum(np.sort(sample))]
            edges = np.interp(np.linspace(0, len(sample), _SLICES + 1), np.arange(len(total)), total)
            return np.diff(edges) * _SLICES / total[-1]

        return cls(
            np.array([sliced(each) if len(each) else np.ones(_SLICES) for each in samples], np.float32)
        )

    def draw(self, which: Ints | Bools | int, uniforms: Floats) -> Floats:
        return self.means.take(which * np.int32(_SLICES) + (uniforms * _SLICES).astype(np.int32))


@dataclass(frozen=True, eq=False)
class CappedGamma:
    """Gamma amounts that stop at a cap, with their scale raised so that the mean is kept."""

    cap: float
    shapes: tuple[float, ...]
    slices: Slices
    stretches: Floats  # (shapes, a grid of mean / cap)

    @classmethod
    def at(cls, cap: float, *shapes: float) -> CappedGamma:
        return cls(
            cap,
            shapes,
            Slices.of_gammas(*shapes),
            np.array([_stretches(shape) for shape in shapes], np.float32),
        )

    def mean(self, fitted: Floats) -> Floats:
        return np.minimum(fitted, _FULLEST * self.cap)

    def amounts(self, fitted: Floats, which: Ints, uniforms: Floats) -> Floats:
        """`which` numbers each amount's shape."""
        mean = self.mean(fitted)
        stretch = self.stretches.take(which * _CAP_GRID + (mean * (_CAP_GRID / self.cap)).astype(np.int32))
        return np.minimum(mean * stretch * self.slices.draw(which, uniforms), self.cap)


@lru_cache(maxsize=16)
def _gamma_slices(shape: float) -> Floats:
    edges = special.gammaincinv(shape, np.linspace(0, 1, _SLICES + 1))
    return np.diff(special.gammainc(shape + 1, edges)) * _SLICES


def _stretches(shape: float) -> Floats:
    """With the cap at 1, a gamma of mean m has E[min(Y, 1)] = m P(a + 1, a/m) + Q(a, a/m). This inverts that."""
    uncapped = np.geomspace(1e-5, 1e9, 600)
    limit = shape / uncapped
    capped = uncapped * special.gammainc(shape + 1, limit) + special.gammaincc(shape, limit)
    wanted = np.r_[0.0, np.arange(1, _CAP_GRID) + 0.5] / _CAP_GRID
    return np.exp(np.interp(wanted, capped, np.log(uncapped / capped)))
