"""Means under a distribution, from its quantiles, whatever its scale or tails."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, roots_legendre

from skentropy._core.typing import Array
from skentropy._univariate.distribution import Distribution, Mirrored

_DEPTH = 22.0  # log odds; farther out a tail counts as a power law
_DIVERGES = 0.999  # an exponent of 1, to the accuracy of the quantiles
_POINTS, _WEIGHTS = roots_legendre(4)


class Tail(NamedTuple):
    """A quadrature rule for the values above a quantile."""

    nodes: Array  # rising
    weights: Array  # chances
    rest: float  # the chance of lying beyond all the nodes
    far: Array  # the values whose odds are e times that, and just that

    def moment(self, centre: float, unit: float, order: int) -> float:
        """The tail's part of the mean of ((X - centre) / unit) ** order."""
        with np.errstate(all="ignore"):
            near, last = ((self.far - centre) / unit) ** order
            exponent = np.log(last / near) if last * near > 0 else 0.0
        if not np.isfinite(last) or exponent > _DIVERGES:
            return np.inf
        inner = self.weights @ ((self.nodes - centre) / unit) ** order
        return float(inner + self.rest * last / (1 - exponent))


def upper_tail(distribution: Distribution, chance: float, n_panels: int = 5000) -> Tail:
    """Gauss's rule in the log odds, on panels that are narrowest where most mass is."""
    start = -logit(chance)
    edges = start + (_DEPTH - min(start, 0)) * np.linspace(0, 1, n_panels + 1) ** 2
    halves = np.diff(edges)[:, None] / 2
    odds = np.ravel(edges[:-1, None] + halves * (1 + _POINTS))
    values = distribution.isf(expit(-np.r_[odds, edges[-1] - 1, edges[-1]]))
    weights = np.ravel(halves * _WEIGHTS) * expit(odds) * expit(-odds)
    return Tail(values[:-2], weights, expit(-edges[-1]), values[-2:])


def shortfall_of(distribution: Distribution, chance: float) -> float:
    """The mean of that highest share of the values."""
    start = distribution.isf(np.array([chance]))[0]
    return start + upper_tail(distribution, chance, 500).moment(start, 1, 1) / chance


def entropy_of(distribution: Distribution, n_panels: int = 5000) -> float:
    total = 0.0
    for side in distribution, Mirrored(distribution):
        tail = upper_tail(side, 0.5, n_panels)
        log_density = side.logpdf(tail.nodes)
        inside = np.isfinite(log_density)  # a node may round onto the support's end
        total -= tail.weights[inside] @ log_density[inside]
    return float(total)


def summary_of(distribution: Distribution) -> tuple[float, ...]:
    """The mean, variance, skewness and excess kurtosis: inf or NaN if they diverge."""
    upper, lower = (upper_tail(d, 0.5) for d in (distribution, Mirrored(distribution)))
    low, median, high = distribution.ppf(np.array([0.25, 0.5, 0.75]))

    def moment(centre: float, order: int) -> float:
        below = (-1) ** order * lower.moment(-centre, high - low, order)
        return upper.moment(centre, high - low, order) + below

    mean = median + (high - low) * moment(median, 1)
    if not np.isfinite(mean):
        return mean, np.inf, np.nan, np.nan
    second, third, fourth = (moment(mean, order) for order in (2, 3, 4))
    variance = (np.sqrt(second) * (high - low)) ** 2
    return mean, variance, third / second**1.5, fourth / second / second - 3
