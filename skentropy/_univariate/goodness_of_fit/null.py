"""The distribution of Tarasenko's statistic H on n uniform values.

Each ``*_cdf`` gives P(H <= h), the p-value of the test. The exact one works with
T = -(n + 1) H, which is positive and has a moment generating function M(s) for s < 1.

"The paper", and its equation numbers, are not Tarasenko's own. They are those of a
later paper on the statistic, received in 1978, whose title and author we do not know.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import bernoulli, digamma, expit, loggamma, ndtr, polygamma

from skentropy._core.typing import Array

_ORDERS = np.arange(2, 16, 2)
_STIRLING = bernoulli(14)[_ORDERS] / (_ORDERS * (_ORDERS - 1))
_STEP = 0.05  # of the trapezoidal rule, whose error falls like exp(-2 / step)
_BEND = 0.5  # of the contour; at 1 or more a near-normal integrand would grow on it


def null_moments(n: int) -> tuple[float, float]:
    """The mean and variance of H, from the paper's corollary 1."""
    mean = np.log(n + 1) - digamma(n + 1) - np.euler_gamma
    return float(mean), float(np.pi**2 / (6 * (n + 1)) - polygamma(1, n + 1))


def null_summary(n: int) -> tuple[float, float, float, float]:
    """Those, the skewness and the excess kurtosis, from the derivatives of log M."""
    mean, variance = null_moments(n)
    third, fourth = (
        polygamma(k - 1, 1) / (n + 1.0) ** (k - 1) - polygamma(k - 1, n + 1)
        for k in (3, 4)
    )
    return mean, variance, third / variance**1.5, fourth / variance**2


def normal_cdf(h: float, n: int) -> float:
    """Tarasenko's approximation: the normal with the exact mean and variance."""
    mean, variance = null_moments(n)
    return float(ndtr((h - mean) / np.sqrt(variance)))


def chi2_cdf(h: float, n: int) -> float:
    """The paper's approximation, whose mean tends to -0.5 where H's tends to -0.577."""
    return float(stats.chi2.sf(-2 * (n + 1) * h, n))


def chi2_size(n: int, level: float = 0.05) -> float:
    """How often the chi-squared test at a nominal ``level`` rejects a true null."""
    return exact_cdf(-stats.chi2.isf(level, n) / (2 * (n + 1)), n)


class Exact(NamedTuple):
    """The exact distribution at one point."""

    cdf: float
    sf: float
    pdf: float


def exact_cdf(h: float, n: int) -> float:
    return invert(h, n).cdf


def invert(h: float, n: int) -> Exact:
    """Invert the characteristic function, keeping relative accuracy in the tails.

    P(T >= t) is the integral of M(s) exp(-st) / (2 pi i s) up any line with
    0 < Re s < 1; left of the pole at 0 the same integral is -P(T < t). Through the
    saddle point the integrand hardly oscillates, so nothing cancels, and bending the
    line to the right makes it decay fast even for n = 1. Without the division by
    s, the integral is the density.
    """
    t = -(n + 1) * float(h)
    if t <= 1e-40:
        return Exact(1.0, 0.0, 0.0)
    if h < -400:  # underflows even for n = 1, where it is about exp(2h) / 2
        return Exact(0.0, 1.0, 0.0)

    def log_integrand(s: Array) -> Array:
        return _log_mgf(1 - s, n) - s * t - np.log(s)

    in_tail = h < null_moments(n)[0]

    def crossing(v: float) -> Array:
        return np.array([expit(v) if in_tail else -np.exp(v)], dtype=np.complex128)

    saddle = minimize_scalar(
        lambda v: log_integrand(crossing(v))[0].real,
        bounds=(-30, 30 if in_tail else 120),
        method="bounded",
    )
    centre = crossing(saddle.x)[0].real
    width = 1 / np.sqrt(n / (1 - centre) ** 2 + 1 / centre**2)
    u = np.arange(_STEP / 2, 8, _STEP)  # the other half is the complex conjugate
    path = centre + width * (_BEND * (np.cosh(u) - 1) + 1j * np.sinh(u))
    tangent = width * (_BEND * np.sinh(u) + 1j * np.cosh(u))
    terms = np.exp(log_integrand(path)) * tangent * _STEP / np.pi
    tail = float(np.clip(terms.sum().imag * (1 if in_tail else -1), 0, 1))
    density = (n + 1) * max(float((terms @ path).imag), 0)
    return Exact(tail, 1 - tail, density) if in_tail else Exact(1 - tail, tail, density)


def _log_mgf(a: Array, n: int) -> Array:
    """log M(1 - a), from the paper's equation 3 with it = -(n + 1) s.

    Stirling's leading terms cancel on paper, where that costs no digits.
    """

    def remainders(z: Array) -> Array:
        return (n + 1) * _stirling_remainder(z) - _stirling_remainder((n + 1) * z)

    return remainders(a) - remainders(np.ones(1)) - n / 2 * np.log(a)


def _stirling_remainder(z: Array) -> Array:
    """log Gamma(z) less Stirling's formula, away from the negative real axis."""
    direct = loggamma(z) - (z - 0.5) * np.log(z) + z - np.log(2 * np.pi) / 2
    series = np.polyval(_STIRLING[::-1], z**-2.0) / z
    return np.where(np.abs(z) < 12, direct, series)
