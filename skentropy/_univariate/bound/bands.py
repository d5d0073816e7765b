"""Confidence bands for a CDF at the order statistics of a sample.

Equation numbers are those of Learned-Miller and DeStefano, "A probabilistic upper
bound on differential entropy". ``miss`` is one minus the confidence. As a Fraction, it
keeps the digits of a confidence near 0.
"""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import betaincinv, gammaln, logit, xlogy

from skentropy._core.typing import Array

MAX_EXACT = 2000  # rows
_SMALLEST_EXACT_MISS = 1e-7  # below it, 1 - joint_level has too few digits left
_SMALLEST_LEVEL = 1e-200  # the recursion underflows not far below

Miss = float | Fraction


class Band(NamedTuple):
    """Increasing limits on the CDF at each order statistic.

    Mirroring the data mirrors the band: ``upper`` is ``1 - lower[::-1]``.
    """

    lower: Array
    upper: Array


def _symmetric(lower: Array) -> Band:
    return Band(lower, 1 - lower[::-1])


def dkw_band(n: int, miss: Miss) -> Band:
    """The pegs i/n - epsilon and (i - 1)/n + epsilon, with epsilon of equation 5."""
    epsilon = np.sqrt(np.log(2 / float(miss)) / (2 * n))
    lower = np.linspace(1 / n - epsilon, 1 - epsilon, n)
    return _symmetric(np.maximum(lower, 0, out=lower))


def beta_band(n: int, miss: Miss) -> Band:
    """The pegs of equation 12, which every order statistic misses equally often."""
    return _symmetric(beta_pegs(n, beta_tail(n, miss)))


BANDS = {"beta": beta_band, "dkw": dkw_band}


def beta_pegs(n: int, tail: float) -> Array:
    """The ``tail`` quantile of each order statistic of n uniform values.

    For large n the quantiles, which are slow and smooth, are interpolated. That
    costs no confidence, because the level is worked out for the pegs as returned.
    """
    ranks = np.arange(1.0, n + 1)
    if n <= MAX_EXACT:
        return betaincinv(ranks, ranks[::-1], tail)
    half = np.geomspace(1, n / 2, 200).round()
    nodes = np.union1d(half, n + 1 - half)
    return np.interp(ranks, nodes, betaincinv(nodes, n + 1 - nodes, tail))


@lru_cache(maxsize=256)
def beta_tail(n: int, miss: Miss) -> float:
    """The chance (1 - delta) / 2 per peg at which the whole band has this ``miss``."""
    if n <= MAX_EXACT and miss >= _SMALLEST_EXACT_MISS:
        return _exact_tail(n, float(miss), max(float(1 - miss), _SMALLEST_LEVEL))
    return _conservative_tail(n, float(miss))


def _exact_tail(n: int, miss: float, wanted: float) -> float:
    def excess(log_tail: float) -> float:
        level = joint_level(beta_pegs(n, np.exp(log_tail)))
        return np.log(wanted / miss) - logit(np.clip(level, 1e-300, 1 - 1e-16))

    # The band is missed more often than one pair of pegs, and less than n pairs.
    log_tail = brentq(excess, np.log(miss / (2 * n)), np.log(miss / 2), xtol=1e-9)
    return float(np.exp(log_tail - 1e-9))  # err on the wide side


def _conservative_tail(n: int, miss: float) -> float:
    """A tail whose two crossing bounds use between 98% and 100% of ``miss``."""
    log_choose, tail = _log_choose(n), miss / 300
    while True:
        used = 2 * crossing_bound(beta_pegs(n, tail), log_choose) / miss
        if 0.98 <= used <= 1:
            return float(tail)
        # The bound grows like tail**p, with p from 0.5 to 1, so this contracts.
        tail *= (0.99 / used) ** 1.15


def joint_level(lower: Array) -> float:
    """Equation 13: the chance that n uniform values all stay in the symmetric band.

    The values are a Poisson process of rate n, given that it has n points. Noé's
    recursion carries the distribution of its count from one peg's level to the next,
    and drops the counts that leave the band. By symmetry it can stop halfway.
    """
    n, upper = len(lower), 1 - lower[::-1]
    stops = np.union1d(np.minimum(lower, 0.5), np.minimum(upper, 0.5))
    fewest = np.searchsorted(upper, stops, side="right")
    most = np.searchsorted(lower, stops, side="left")
    if np.any(fewest > most):
        return 0.0
    means = n * np.diff(stops, prepend=0)[:, None]
    arrivals = np.arange(int(means.max() + 10 * np.sqrt(means.max())) + 15)
    kernels = np.exp(xlogy(arrivals, means) - means - gammaln(arrivals + 1))

    chances, first = np.ones(1), 0  # of the counts first, first + 1, ...
    for kernel, low, high in zip(kernels, fewest.tolist(), most.tolist(), strict=True):
        chances = np.convolve(chances, kernel)[low - first : high - first + 1]
        first = low
    halfway = np.zeros(n + 1)
    halfway[first : first + len(chances)] = chances
    return float(halfway @ halfway[::-1] / stats.poisson.pmf(n, n))


def _log_choose(n: int) -> Array:
    """log C(n, i) for i from 1 to n."""
    log_factorials = gammaln(np.arange(1.0, n + 2))
    return log_factorials[n] - log_factorials[1:] - log_factorials[-2::-1]


def crossing_bound(lower: Array, log_choose: Array) -> float:
    """Bound the chance that some uniform order statistic falls below its peg.

    If i is the last to fall below, exactly i values lie under ``lower[i]``, and the
    rest clear every later peg. They then also clear a line of slope s that runs
    under those pegs, which by Daniels' theorem has chance
    1 - (n - i) s / (1 - lower[i]). The pegs are convex, so the line is a tangent
    and the bound is close.
    """
    ranks = np.arange(1.0, len(lower) + 1)
    later, room = len(lower) - ranks, 1 - lower
    slopes = np.r_[np.minimum.accumulate(np.diff(lower)[::-1])[::-1], 0]
    binomial = np.exp(log_choose + ranks * np.log(lower) + later * np.log(room))
    return float(np.sum(binomial * (1 - later * slopes / room)))
