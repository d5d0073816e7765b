"""The conditional quantiles of a normal mixture, compiled. This imports numba.

Each is a root search over up to thousands of components. The C library's ``exp`` and
``erfc`` take one number at a time, so they are replaced by polynomials, which let the
compiler vectorize the sums.
"""

import math
from functools import partial

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from skentropy._core.compiled import compiled
from skentropy._core.typing import Array

_vectorized = partial(compiled, error_model="numpy", fastmath={"contract", "reassoc"})
_inlined = numba.njit(inline="always")

_LANES = 8  # sums are padded to a multiple, since the rest would run one at a time
_LOG_RANGE = 60.0  # around the level sought: beyond it a term is 0, or too large
_TOLERANCE = 1e-5  # relative, in the CDF; one more of Halley's steps then cubes it
_MAX_STEPS = 400  # of bisection, for scores so large that their squares lose all digits
_PIVOT = 4.0  # (r - pivot) / (r + pivot) takes the half line to [-1, 1]


def _scaled_mills_ratio(t: Array) -> Array:
    r = _PIVOT * (1 + t) / (1 - t)
    return (r + _PIVOT) * erfcx(r / np.sqrt(2)) * np.sqrt(np.pi / 2)


# Highest power first. Both are exact to about 1e-11.
_MILLS = Chebyshev.interpolate(_scaled_mills_ratio, 15).convert(kind=Polynomial).coef
_MILLS = _MILLS[::-1].copy()
_EXP = np.array([1 / math.factorial(k) for k in range(9, -1, -1)])


@_inlined
def _polynomial(coefficients: Array, t: float) -> float:
    total = 0.0
    for k in range(len(coefficients)):
        total = total * t + coefficients[k]
    return total


@_inlined
def _exp(y: float) -> float:
    """exp(y / 256), squared eight times."""
    result = _polynomial(_EXP, min(max(y, -_LOG_RANGE), _LOG_RANGE) / 256)
    for _ in range(8):
        result *= result
    return result


@_inlined
def _mills_ratio(r: float) -> float:
    """A normal's tail beyond r >= 0, over its density there."""
    inverse = 1 / (r + _PIVOT)
    return _polynomial(_MILLS, (r - _PIVOT) * inverse) * inverse


@_vectorized
def _lower_quantile(
    score: float, log_shares: Array, slopes: Array, offsets: Array, masses: Array
) -> float:
    """Solve sum(share * Phi(slope * x + offset)) / sum(share) = Phi(score) <= 1/2.

    The sums are in units of the normal density at the score, so none underflows.
    """
    n, lift = len(slopes), score * score / 2
    total = first = second = bound = 0.0
    for k in range(n):
        share, sd = _exp(log_shares[k]), 1 / slopes[k]
        masses[k] = _exp(log_shares[k] + lift) * math.sqrt(2 * math.pi)
        total += share
        first -= share * offsets[k] * sd
        second += share * sd * sd * (1 + offsets[k] * offsets[k])
        bound += (abs(offsets[k]) - score) * sd  # on every component's own quantile
    mean, ratio = first / total, _mills_ratio(-score)
    sd = math.sqrt(max(second / total - mean * mean, 0.0) + 1e-14 * second / total)
    # Cantelli's inequality brackets the answer. Start from one normal's quantile.
    low = max(mean - sd * math.sqrt(3 / ratio) * math.exp(lift / 2), -bound)
    x, high = max(mean + score * sd, low), mean + sd
    earlier = last = np.inf  # the lengths of two steps
    wanted = total * ratio

    for _ in range(_MAX_STEPS):
        level = density = bend = 0.0
        for k in range(n):
            r = slopes[k] * x + offsets[k]
            height = _exp(log_shares[k] + (score - r) * (score + r) / 2)
            tail = height * _mills_ratio(abs(r))
            level += tail if r < 0 else max(masses[k] - tail, tail)
            density += height * slopes[k]
            bend -= height * slopes[k] * slopes[k] * r
        # Halley's step on the log of the CDF, or bisection where that is not gaining.
        miss, rate = math.log(level / wanted), density / level
        step = -miss / rate / max(1 - miss * (bend / density / rate - 1) / 2, 0.5)
        low, high = (x, high) if miss < 0 else (low, x)
        if abs(miss) < _TOLERANCE:
            return min(max(x + step, low), high)
        if not (low < x + step < high and abs(step) < earlier / 2):
            step = (low + high) / 2 - x
        if x + step == x:
            break
        x, earlier, last = x + step, last, abs(step)
    return x


@_vectorized
def undo_scores(
    rows: Array,
    n_given: int,
    log_weights: Array,
    whiteners: Array,
    shifts: Array,
    negligible: float,
) -> None:
    """Replace each row's normal scores, after the given columns, by its values.

    Components run along the last axis. For each, ``whiteners @ x + shifts`` is normal.
    """
    size, log_slopes = len(log_weights), np.empty(shifts.shape)
    for i in range(len(shifts)):
        for k in range(size):
            log_slopes[i, k] = math.log(whiteners[i, i, k])
    log_shares, offsets = np.empty(size), np.empty(size)
    kept = np.empty(size, np.uint32)
    near = np.empty((4, size + _LANES))
    shares_near, slopes_near, offsets_near = near[0], near[1], near[2]
    for row in range(len(rows)):
        x = rows[row]
        for k in range(size):
            log_shares[k] = log_weights[k]
        for i in range(len(x)):
            slopes = whiteners[i, i]
            for k in range(size):
                offsets[k] = shifts[i, k]
            for j in range(i):
                weights, value = whiteners[i, j], x[j]
                for k in range(size):
                    offsets[k] += weights[k] * value
            if i >= n_given:
                side = -1.0 if x[i] > 0 else 1.0  # mirror an upper tail
                peak, least, n = -np.inf, negligible - x[i] * x[i] / 2, 0
                for k in range(size):
                    peak, kept[n] = max(peak, log_shares[k]), k
                    n += log_shares[k] - peak > least
                for place in range(n):
                    k = kept[place]
                    shares_near[place] = log_shares[k] - peak
                    slopes_near[place], offsets_near[place] = (
                        slopes[k],
                        side * offsets[k],
                    )
                while n % _LANES:
                    shares_near[n] = -np.inf
                    slopes_near[n], offsets_near[n] = slopes_near[0], offsets_near[0]
                    n += 1
                x[i] = side * _lower_quantile(
                    side * x[i], shares_near, slopes_near[:n], offsets_near, near[3]
                )
            value = x[i]
            for k in range(size):
                residual = slopes[k] * value + offsets[k]
                log_shares[k] += log_slopes[i, k] - residual * residual / 2
