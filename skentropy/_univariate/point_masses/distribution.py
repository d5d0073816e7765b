"""A distribution with point masses."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from skentropy._core.floats import EXACT
from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution

_UNSEEN = 1 / EXACT  # a probability too small to change a CDF, or ever to be drawn


def which_mass(x: Array, values: Array) -> Array:
    """The index in ``values`` of each point, or -1. Float32 need not match exactly."""
    with np.errstate(over="ignore"):
        candidates = np.r_[values, np.asarray(values, np.float32), np.nan]
    order = np.argsort(candidates, kind="stable")  # so an exact match comes first
    found = order[np.searchsorted(candidates[order], x)]
    return np.where(candidates[found] == x, found % max(len(values), 1), -1)


def faint_tail(body: Distribution, x: Array) -> Array:
    """A finite log density past an end that the data suggested, but did not prove."""
    lower, upper = body.ppf(np.array([0.25, 0.75]))
    return np.log(_UNSEEN) + stats.cauchy.logpdf(x, (lower + upper) / 2, upper - lower)


@dataclass
class MixedDistribution(Distribution):
    """``chances`` on rising ``values``, and the rest as a continuous distribution.

    The density is with respect to length plus a count of the masses. Between ``low``
    and ``high``, the declared support, it is never 0.
    """

    values: Array
    chances: Array
    rest: Distribution
    low: float
    high: float

    @property
    def _share(self) -> float:
        return max(float(1 - self.chances.sum()), _UNSEEN)

    def logpdf(self, x: Array) -> Array:
        result = np.log(self._share) + self.rest.logpdf(x)
        first, last = self.rest.limits()
        beyond = ((x < first) | (x > last)) & (self.low <= x) & (x <= self.high)
        if beyond.any():  # past a mass that was taken for an end
            result[beyond] = faint_tail(self.rest, x[beyond])
        index = which_mass(x, self.values)
        result[index >= 0] = np.log(self.chances)[index[index >= 0]]
        return result

    def _n_reached(self, x: Array) -> Array:
        index = which_mass(x, self.values)
        return np.where(index >= 0, index + 1, np.searchsorted(self.values, x))

    def cdf(self, x: Array) -> Array:
        jumps = np.r_[0, np.cumsum(self.chances)][self._n_reached(x)]
        return np.minimum(jumps + self._share * self.rest.cdf(x), 1)

    def sf(self, x: Array) -> Array:
        jumps = np.r_[np.cumsum(self.chances[::-1])[::-1], 0][self._n_reached(x)]
        return np.minimum(jumps + self._share * self.rest.sf(x), 1)

    def ppf(self, u: Array) -> Array:
        """The least x whose ``cdf`` reaches u."""
        if len(self.values) == 0:
            return self.rest.ppf(u)
        tops = self.cdf(self.values)
        n_passed = np.searchsorted(tops, u)
        jumps = np.r_[0, np.cumsum(self.chances)][n_passed]
        x = self.rest.ppf(np.clip((u - jumps) / self._share, 0, 1))
        x = np.maximum(x, np.r_[-np.inf, self.values][n_passed])
        is_on_mass = u >= np.r_[tops - self.chances, np.inf][n_passed]
        upper = np.r_[self.values, np.inf][n_passed]
        return np.where(is_on_mass, upper, np.minimum(x, upper))

    def isf(self, u: Array) -> Array:
        x = self.ppf(1 - u)
        if (is_past := x > self.values.max(initial=-np.inf)).any():
            x[is_past] = self.rest.isf(np.minimum(u[is_past] / self._share, 1))
        return x

    def limits(self) -> Array:
        return self.rest.limits()

    def masses(self) -> dict[float, float]:
        return dict(zip(self.values.tolist(), self.chances.tolist(), strict=True))
