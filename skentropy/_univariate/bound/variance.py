"""The bound given a limit s on the standard deviation. doc/bound.rst derives it.

Any normal reference N(mu, sigma²) gives a certificate. The searches for mu and sigma
only make it tight, so where they stop cannot make it wrong.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, rel_entr

from skentropy._core.typing import Array
from skentropy._univariate.bound.taut_string import Gates, taut_string

_GRID = 2.0**46  # cells of the normal CDF, each some hundred times its rounding error
_SEARCHED_PEGS = 1000  # sigma is chosen on so many, and then applied to all
# The grid ends at 7.7 sigma, so the first has a variance below s². The second adds
# under 1e-8 nats to the bound of a finite support.
_LOG_SIGMAS = np.log(1 / 8), np.log(1e4)
_NORMAL_ENTROPY = float(np.log(2 * np.pi * np.e) / 2)


class _Nearest(NamedTuple):
    """The distribution in the band that is nearest to a reference, in its units."""

    divergence: float
    mean: float
    square: float  # the mean of z²


def least_std(pegs: Gates) -> float:
    """The least deviation in the band, with all mass as near one centre as it may."""
    x, lower, upper = pegs
    unit, origin = x[-1] - x[0], x[len(x) // 2]
    z = (x - origin) / unit
    held_below, held_above = np.diff(lower, prepend=0), np.diff(upper, append=1)

    def masses(centre: float) -> Array:
        return np.where(z < centre, held_below, held_above)

    centre = _root(lambda c: masses(c) @ (z - c), z[0], z[-1], 1e-300)
    return float(unit * np.sqrt(masses(centre) @ (z - centre) ** 2))


def bound_given_std(pegs: Gates, low: float, high: float, max_std: float) -> float:
    """At most the entropy of the normal with that deviation."""
    origin = pegs.x[len(pegs.x) // 2]
    with np.errstate(over="ignore"):
        pegs = pegs._replace(x=(pegs.x - origin) / max_std)
        ends = (np.array([low, high]) - origin) / max_std
    means = _possible_means(pegs, ends)
    bound = _NORMAL_ENTROPY
    if np.isfinite(means).all():
        step = -(-len(pegs.x) // _SEARCHED_PEGS)
        few = Gates(*(np.r_[part[:-1:step], part[-1]] for part in pegs))

        def spare_variance(log_sigma: float) -> float:
            _, variance = _certify(few, ends, means, np.exp(log_sigma), 1e-3)
            return -np.log(variance)

        sigma = np.exp(_root(spare_variance, *_LOG_SIGMAS, 1e-3))
        bound = min(bound, _certify(pegs, ends, means, sigma, 1e-9)[0])
    return float(bound + np.log(max_std))


def _possible_means(pegs: Gates, ends: Array) -> Array:
    """By Cantelli's inequality at each peg, for a deviation of at most 1."""
    x, lower, upper = pegs
    with np.errstate(divide="ignore"):
        least = np.max(x - np.sqrt(upper / (1 - upper)))
        most = np.min(x + np.sqrt((1 - lower) / lower))
    return np.clip([least, most], *ends)


def _certify(
    pegs: Gates, ends: Array, means: Array, sigma: float, tolerance: float
) -> tuple[float, float]:
    """The bound for every possible mean, and the variance that attains it."""

    @cache
    def nearest(mu: float) -> _Nearest:
        return _nearest(pegs._replace(x=(pegs.x - mu) / sigma), (ends - mu) / sigma)

    mu = _root(lambda mu: nearest(mu).mean, means[0], means[1], tolerance)
    divergence, mean, square = nearest(mu)
    at_mu = np.log(sigma) + _NORMAL_ENTROPY + (sigma**-2 - 1) / 2 - divergence
    # That value is concave in mu, so its tangent lies above it at the true mean.
    rise = np.max(mean / sigma * (means - mu))
    return at_mu + rise, max(square * sigma**2, 1e-300)


def _nearest(pegs: Gates, ends: Array) -> _Nearest:
    """The taut string along the normal CDF, which is a multiple of it between bends."""
    places, levels = taut_string(_on_grid(pegs, ndtr(ends)))
    masses, lengths = np.diff(levels), np.diff(places)
    z = np.clip(ndtri(places), -40, 40)
    heights = stats.norm.pdf(z)
    # A short piece's moments cancel to noise, but they lie between those of its ends.
    means = np.clip(-np.diff(heights) / lengths, z[:-1], z[1:])
    most = np.maximum(z[:-1] ** 2, z[1:] ** 2)
    squares = np.clip(1 - np.diff(z * heights) / lengths, means**2, most)
    return _Nearest(rel_entr(masses, lengths).sum(), masses @ means, masses @ squares)


def _on_grid(pegs: Gates, ends: Array) -> Gates:
    """Move each peg and end outward to a grid, so rounding only widens the band."""
    exact = ndtr(pegs.x) * _GRID
    left, right = np.ceil(exact) - 1, np.floor(exact) + 1
    first = max(np.ceil(ends[0] * _GRID) - 1, 0)
    last = min(np.floor(ends[1] * _GRID) + 1, _GRID)
    cells = np.union1d(left, right)
    cells = cells[(cells > first) & (cells < last)]
    lower = np.r_[0, pegs.lower][np.searchsorted(right, cells, side="right")]
    upper = np.r_[pegs.upper, 1][np.searchsorted(left, cells)]
    return Gates(
        np.r_[first, cells, last] / _GRID, np.r_[0, lower, 1], np.r_[0, upper, 1]
    )


def _root(
    falling: Callable[[float], float], low: float, high: float, tolerance: float
) -> float:
    """Where a falling function is 0, or else the end at which it is nearest to that."""
    falling = cache(falling)
    if falling(low) <= 0:
        return low
    if falling(high) >= 0:
        return high
    return float(brentq(falling, low, high, xtol=tolerance, disp=False))
