"""Link ratios and their averages. Arrays are (..., origins, steps), so a stack of triangles works too."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xl_reserve.arrays import Bools, Floats, Ints, ratio
from xl_reserve.settings.chain_ladder import average_parts

_DUST = 1e-13  # of the largest amount: what floating point leaves when a payment is recovered in full


@dataclass(frozen=True, eq=False)
class LinkRatios:
    """F(i, k) = C(i, k + 1) / C(i, k), held as its two amounts. Both are 0 where `pairs` is False.

    The volume-weighted factor is f(k) = Σ C(i, k + 1) / Σ C(i, k): Mack (1993), and Dal Moro (2024) equation (2).
    """

    before: Floats  # C(i, k)
    after: Floats  # C(i, k + 1)
    pairs: Bools  # both amounts are observed
    used: Bools  # a pair that the actuary has not excluded

    @classmethod
    def of(cls, cumulative: Floats) -> LinkRatios:
        size = np.abs(cumulative)
        amounts = np.where(
            size <= _DUST * np.fmax.reduce(size, axis=(-2, -1), keepdims=True), 0.0, cumulative
        )
        return cls.between(amounts[..., :-1], amounts[..., 1:])

    @classmethod
    def between(cls, before: Floats, after: Floats) -> LinkRatios:
        """Any ratios that are averaged down the origins, such as payments to the case reserve before them."""
        pairs = ~np.isnan(before + after)
        return cls(np.where(pairs, before, 0.0), np.where(pairs, after, 0.0), pairs, pairs)

    def __getitem__(self, row: int) -> LinkRatios:
        """One triangle of a stack."""
        return LinkRatios(self.before[row], self.after[row], self.pairs[row], self.used[row])

    @cached_property
    def root(self) -> Floats:
        """√|C(i, k)|, to which the standard deviation of the next amount is in proportion."""
        return np.sqrt(np.abs(self.before))

    @cached_property
    def volume_weighted(self) -> Floats:
        return self.weighted(self.used)

    @property
    def plain_factors(self) -> Floats:
        """Volume-weighted, and 1 where a step has no data."""
        return np.where(np.isnan(self.volume_weighted), 1.0, self.volume_weighted)

    @property
    def ratios(self) -> Floats:
        """NaN where there is no pair, and for a step from zero."""
        return ratio(self.after, self.before)

    def weighted(self, weights: Floats | Bools) -> Floats:
        """By step, Σ w C(i, k + 1) / Σ w C(i, k); NaN where the latter is zero."""
        return ratio((weights * self.after).sum(axis=-2), (weights * self.before).sum(axis=-2))

    def window(self, average: str) -> Bools:
        """The pairs that an average looks at. An excluded pair still counts as one of the latest N."""
        latest = average_parts(average)[1]
        return self.used & (self._from_newest <= latest) if latest else self.used

    @cached_property
    def _from_newest(self) -> Ints:
        return np.cumsum(self.pairs[..., ::-1, :], axis=-2, dtype=np.int64)[..., ::-1, :]

    def weights(self, average: str) -> Floats:
        """The w that give an average. The medial and geometric have none, so take the simple one's."""
        window = self.window(average)
        return ratio(window, self.before, 0.0) if weighs_equally(average) else window.astype(float)

    def average(self, average: str) -> Floats:
        """By step; NaN where the average has no data. `average` is spelled as `average_named` gives it.

        The medial average is the simple one without the highest and lowest ratio, and needs three. The geometric
        needs ratios above zero. Either is otherwise the simple average.
        """
        kind, mean = average_parts(average)[0], self.weighted(self.weights(average))
        if kind not in ("medial", "geometric"):
            return mean
        counted = self.window(average) & (self.before != 0)
        count = counted.sum(axis=-2)
        if kind == "medial":
            ordered = np.sort(np.where(counted, self.ratios, np.inf), axis=-2)
            rank = np.arange(ordered.shape[-2])[:, None]
            middle = np.where((rank > 0) & (rank < count[..., None, :] - 1), ordered, 0.0)
            return np.where(count > 2, ratio(middle.sum(axis=-2), count - 2), mean)
        positive = counted & (self.ratios > 0)
        logs = np.log(np.where(positive, self.ratios, 1.0)).sum(axis=-2)
        return np.where(positive.sum(axis=-2) == count, np.exp(ratio(logs, count)), mean)


def weighs_equally(average: str) -> bool:
    return average_parts(average)[0] in ("simple", "medial", "geometric")
