"""The interface of a fitted one-dimensional distribution, and two views of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from skentropy._core.typing import Array

_FAR = 1e-3  # a chance; farther up, differences of the CDF lose too many digits


class Distribution(ABC):
    """A distribution on the line, in the units of the data.

    Those that are fitted are dataclasses whose fields are plain arrays and plain
    values. An estimator stores only those fields, so their names are part of the pickle
    format. All methods take and return flat float64 arrays. ``ppf`` at 0 and 1 gives
    the ends of the support.
    """

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """Log density, which is -inf outside the support."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P(X <= x)."""

    @abstractmethod
    def ppf(self, u: Array) -> Array:
        """Inverse of ``cdf``."""

    def sf(self, x: Array) -> Array:
        """P(X > x). Override it to keep the digits of the upper tail."""
        return 1 - self.cdf(x)

    def isf(self, u: Array) -> Array:
        """Inverse of ``sf``."""
        return self.ppf(1 - u)

    def limits(self) -> Array:
        """The ends that values are known to keep to. A fitted end is none."""
        return self.ppf(np.array([0.0, 1.0]))

    def masses(self) -> dict[float, float]:
        """The values that have a probability of their own, with that probability."""
        return {}

    def between(self, low: Array, high: Array) -> Array:
        """P(low < X <= high)."""
        below, through = self.cdf(np.concatenate([low, high])).reshape(2, -1)
        chances = through - below
        if (is_far := 1 - below < _FAR).any():
            ends = np.concatenate([low[is_far], high[is_far]])
            chances[is_far] = np.subtract(*self.sf(ends).reshape(2, -1))
        return np.maximum(chances, 0)


@dataclass
class Mirrored(Distribution):
    """The distribution of -X."""

    base: Distribution

    def logpdf(self, x: Array) -> Array:
        return self.base.logpdf(-x)

    def _jumps(self, x: Array) -> Array:
        return sum(((x == v) * p for v, p in self.masses().items()), np.zeros(len(x)))

    def cdf(self, x: Array) -> Array:
        return self.base.sf(-x) + self._jumps(x)

    def sf(self, x: Array) -> Array:
        return np.maximum(self.base.cdf(-x) - self._jumps(x), 0)

    def ppf(self, u: Array) -> Array:
        return -self.base.isf(u)

    def isf(self, u: Array) -> Array:
        return -self.base.ppf(u)

    def limits(self) -> Array:
        return -self.base.limits()[::-1]

    def masses(self) -> dict[float, float]:
        return {-value: chance for value, chance in self.base.masses().items()}


@dataclass
class Truncated(Distribution):
    """The distribution of X, given that it lies between ``low`` and ``high``."""

    base: Distribution
    low: float
    high: float

    def __post_init__(self) -> None:
        ends = np.array([self.low, self.high])
        self._below, self._above = self.base.cdf(ends), self.base.sf(ends)
        # Far in one tail, the other's chances are all 1 and have no digits.
        self._side = np.argmax([self._above[1], 0.5, self._below[0]]) - 1
        self.share = float(
            -np.diff(self._above)[0] if self._side > 0 else np.diff(self._below)[0]
        )

    def logpdf(self, x: Array) -> Array:
        is_inside = (x >= self.low) & (x <= self.high)
        return np.where(is_inside, self.base.logpdf(x) - np.log(self.share), -np.inf)

    def cdf(self, x: Array) -> Array:
        if self._side > 0:
            return 1 - self.sf(x)
        return np.clip((self.base.cdf(x) - self._below[0]) / self.share, 0, 1)

    def sf(self, x: Array) -> Array:
        if self._side < 0:
            return 1 - self.cdf(x)
        return np.clip((self.base.sf(x) - self._above[1]) / self.share, 0, 1)

    def ppf(self, u: Array) -> Array:
        if self._side > 0:
            return self.isf(1 - u)
        levels = np.minimum(self._below[0] + u * self.share, 1)
        return self._inside(self.base.ppf(levels), u, 1 - u)

    def isf(self, u: Array) -> Array:
        if self._side < 0:
            return self.ppf(1 - u)
        levels = np.minimum(self._above[1] + u * self.share, 1)
        return self._inside(self.base.isf(levels), 1 - u, u)

    def _inside(self, x: Array, below: Array, above: Array) -> Array:
        ends = np.clip(self.base.ppf(np.array([0.0, 1.0])), self.low, self.high)
        return np.select([below == 0, above == 0], ends, np.clip(x, *ends))

    def limits(self) -> Array:
        return np.clip(self.base.limits(), self.low, self.high)

    def masses(self) -> dict[float, float]:
        return {v: chance / self.share for v, chance in self.base.masses().items()}
