"""Estimates from replications, with 95 % intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_HARDLY_ANY = 0.001


class Estimate(NamedTuple):
    """A mean and its 95 % interval. One random replication gives no interval: its ends are NaN."""

    mean: float
    low: float
    high: float

    @classmethod
    def around(cls, mean: float, variance: float, count: int) -> "Estimate":
        """Student's interval, for `count` values with this sample variance."""
        half = float(stdtrit(count - 1, 0.975)) * math.sqrt(max(variance, 0) / count) if count > 1 else math.nan
        return cls(mean, mean - half, mean + half)

    @classmethod
    def of(cls, values: ArrayLike) -> "Estimate":
        array = np.asarray(values, dtype=float)
        if not len(array):
            return cls(math.nan, math.nan, math.nan)
        return cls.around(float(array.mean()), float(array.var(ddof=1)) if len(array) > 1 else 0, len(array))

    def within(self, low: float, high: float = math.inf) -> "Estimate":
        return Estimate(*(value if math.isnan(value) else min(max(value, low), high) for value in self))

    def as_dict(self) -> dict[str, float]:
        return {name: round(value, 6) for name, value in zip(self._fields, self, strict=True)}


def range_of_guess(punctuality: float) -> tuple[float, float]:
    """What a punctuality from guessed delays stands for: that with every delay twice as long, or half as long.

    The share of late trains falls about exponentially with the limit, so the first takes its root and the second
    its square. A sample in which no train was late does not show that none can be.
    """
    late = max(1 - punctuality, _HARDLY_ANY)
    return 1 - math.sqrt(late), max(1 - late**2, punctuality)


class Moments:
    """Sums and cross-products of whole numbers. They are exact, so the order of adding cannot matter."""

    def __init__(self, rows: ArrayLike) -> None:
        values = np.asarray(rows).astype(object)
        self.count, self._sums, self._products = len(values), values.sum(axis=0), values.T @ values

    def add(self, other: "Moments") -> None:
        self.count += other.count
        self._sums, self._products = self._sums + other._sums, self._products + other._products

    def mean(self, weights: Sequence[float]) -> Estimate:
        """The mean of a weighted sum of the columns."""
        vector, count = np.array(weights, dtype=float), self.count
        scatter = (self._products * count - np.outer(self._sums, self._sums)).astype(float)
        variance = float(vector @ scatter @ vector) / (count * max(count - 1, 1))
        return Estimate.around(float(vector @ self._sums.astype(float)) / count, variance, count)

    def ratio(self, above: Sequence[float], below: Sequence[float]) -> Estimate:
        """The ratio of two means, by the delta method; 0 if there is nothing to divide."""
        whole = self.mean(below).mean
        if not whole:
            return Estimate(0.0, 0.0, 0.0)
        ratio = self.mean(above).mean / whole
        error = self.mean([(a - ratio * b) / whole for a, b in zip(above, below, strict=True)])
        return Estimate(ratio, ratio + error.low - error.mean, ratio + error.high - error.mean)
