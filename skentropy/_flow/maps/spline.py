"""A smooth increasing function that makes one variable standard normal.

It is a rational-quadratic spline (Gregory and Delbourgo) through sample quantiles,
stored as three rows: the knots, their normal scores, and the slopes there.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from skentropy._core.typing import Array

# Past the end knots z² grows as 2a log(distance): a Pareto tail of index a. So a far
# point costs its log distance, not its square, and never rounds to the cube's face.
_TAIL_INDEX = 3.0
_PIECES = [
    2 << k for k in range(6)
]  # doubling, so that trying all costs twice the last
_COST_PER_KNOT = 1.5  # nats of likelihood that a knot must earn


def spline_forward(spline: Array, x: Array) -> tuple[Array, Array]:
    """Return the normal scores and the log slopes."""
    from skentropy._flow.maps.loops import rational_quadratic

    inner = np.clip(x, spline[0, 0], spline[0, -1], dtype=float)
    z, slope = rational_quadratic(np.array(spline, float, order="C"), inner)
    beyond = np.flatnonzero(x != inner)
    edge = z[beyond]
    growth = 1 + np.abs((x - inner)[beyond] * edge) * slope[beyond] / _TAIL_INDEX
    z[beyond] = np.sign(edge) * np.sqrt(edge**2 + 2 * _TAIL_INDEX * np.log(growth))
    slope[beyond] *= edge / (z[beyond] * growth)
    return z, np.log(slope)


def spline_inverse(spline: Array, z: Array) -> Array:
    """Undo `spline_forward`."""
    knots, scores, slopes = spline
    inner = np.clip(z, scores[0], scores[-1])
    i = np.searchsorted(scores[1:-1], inner)
    width, rise = np.diff(knots)[i], np.diff(scores)[i]
    left, right = slopes[i] * width / rise, slopes[i + 1] * width / rise
    y = (inner - scores[i]) / rise
    b = left - y * (left + right - 2)  # the root of (1 - b) t² + b t - y
    x = knots[i] + width * 2 * y / (b + np.sqrt(np.maximum(b * b + 4 * (1 - b) * y, 0)))

    beyond = np.flatnonzero(z != inner)
    edge = inner[beyond]
    log_growth = np.minimum((z[beyond] ** 2 - edge**2) / (2 * _TAIL_INDEX), 150)
    slope = np.where(edge < 0, slopes[0], slopes[-1])
    x[beyond] += np.expm1(log_growth) * _TAIL_INDEX / (edge * slope)
    return x


def fit_spline(x: Array) -> Array:
    """Fit a straight line and splines of several sizes, and return the best."""
    ordered = np.sort(x)
    n = len(ordered)
    edge = -ndtri((2 if n >= 20 else 1) / (n + 1))  # one outlier does not set an end
    sd = ordered.std() or 1.0
    ends = np.array([-edge, edge])
    splines = [np.array([ordered.mean() + sd * ends, ends, [1 / sd] * 2])]
    for pieces in _PIECES:
        if 8 * pieces <= n:
            # Knots as dense as the cube root of the normal density, as for histograms.
            last = ndtr(edge / np.sqrt(3))
            scores = np.sqrt(3) * ndtri(np.linspace(1 - last, last, pieces + 1))
            knots = np.interp(ndtr(scores) * (n + 1) - 1, np.arange(n), ordered)
            splines.append(_through(knots, scores))
    stride = max(1, n // 1500)
    probe = ordered[stride // 2 :: stride]

    def merit(spline: Array) -> float:
        if spline.shape[1] < 2 or not spline[1, 0] < 0 < spline[1, -1]:
            return -np.inf
        z, log_slope = spline_forward(spline, probe)
        return n * np.mean(log_slope - z * z / 2) - _COST_PER_KNOT * spline.shape[1]

    return max(splines, key=merit)


def _through(knots: Array, scores: Array) -> Array:
    distinct = np.r_[True, np.diff(knots) > 1e-100]
    knots, scores = knots[distinct], scores[distinct]
    if len(knots) < 3:
        return np.empty((3, 0))
    secants = np.log(np.diff(scores) / np.diff(knots))
    inner = (secants[1:] + secants[:-1]) / 2
    ends = secants[[0, -1]] + np.clip(secants[[0, -1]] - inner[[0, -1]], -2, 2)
    return np.array([knots, scores, np.exp(np.r_[ends[0], inner, ends[1]])])
