"""Small steps that a search takes thousands of times. Importing this imports numba."""

from functools import partial

import numpy as np

from skentropy._core.compiled import compiled
from skentropy._core.typing import Array

_compiled = partial(compiled, error_model="numpy")  # so that 1 / 0 raises nothing


@_compiled
def inverse_factors(covariances: Array) -> Array:
    """The inverse of each one's Cholesky factor. LAPACK would take them one by one."""
    d = covariances.shape[1]
    inverses, factor = np.zeros_like(covariances), np.zeros((d, d))
    for k, covariance in enumerate(covariances):
        for i in range(d):
            for j in range(i + 1):
                rest = covariance[i, j]
                for m in range(j):
                    rest -= factor[i, m] * factor[j, m]
                if i == j and not rest > 0:
                    raise np.linalg.LinAlgError("Matrix is not positive definite")
                factor[i, j] = np.sqrt(rest) if i == j else rest / factor[j, j]
            inverses[k, i, i] = 1
            for m in range(i):
                for j in range(m + 1):
                    inverses[k, i, j] -= factor[i, m] * inverses[k, m, j]
            for j in range(i + 1):
                inverses[k, i, j] /= factor[i, i]
    return inverses


@_compiled
def log_normal_forms(log_weights: Array, means: Array, whiteners: Array) -> Array:
    """Each weighted normal's log density, as coefficients of the products of (1, x)."""
    n, d = means.shape
    forms, affine = np.zeros((n, (d + 1) * (d + 2) // 2)), np.empty(d + 1)
    for k in range(n):
        forms[k, 0] = log_weights[k]
        for row in range(d):
            affine[0] = 0
            for j in range(row + 1):
                affine[j + 1] = whiteners[k, row, j]
                affine[0] -= whiteners[k, row, j] * means[k, j]
            forms[k, 0] += np.log(whiteners[k, row, row] / np.sqrt(2 * np.pi))
            for i in range(row + 2):
                first = i * (i + 1) // 2
                for j in range(i):
                    forms[k, first + j] -= affine[i] * affine[j]
                forms[k, first + i] -= affine[i] ** 2 / 2
    return forms


@_compiled
def rational_quadratic(spline: Array, x: Array) -> tuple[Array, Array]:
    """A spline's values and slopes, for values between its first and last knots."""
    knots, scores, slopes = spline[0], spline[1], spline[2]
    z, slope, i = np.empty(len(x)), np.empty(len(x)), 0
    for row, value in enumerate(x):
        if not knots[i] < value <= knots[i + 1]:  # sorted values seldom need a search
            i = np.searchsorted(knots[1:-1], value)
        width, rise = knots[i + 1] - knots[i], scores[i + 1] - scores[i]
        left, right = slopes[i] * width / rise, slopes[i + 1] * width / rise
        t = (value - knots[i]) / width
        bend = t * (1 - t)
        denominator = 1 + (left + right - 2) * bend
        z[row] = scores[i] + rise * (t * t + left * bend) / denominator
        slope[row] = (right * t * t + 2 * bend + left * (1 - t) ** 2) / denominator**2
        slope[row] *= rise / width
    return z, slope
