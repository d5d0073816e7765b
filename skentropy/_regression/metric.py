"""A kernel in a metric that is learned for one response.

Sums of curves and products miss a function of a blend of columns, such as
cos(z1 + z2 + z3). A kernel regression's own gradients show which directions matter, and
refitting in that metric sharpens them. This is the recursive feature machine of
Radhakrishnan and others (2024).
"""

from typing import NamedTuple

import numpy as np

from skentropy._core.typing import Array
from skentropy._regression.bases import KERNEL_ROWS, Kernel, fit_kernel
from skentropy._regression.blocks import Dense, Joint
from skentropy._regression.gram import Gram
from skentropy._regression.ridge import FREE, Ridge

_ROUNDS = 4  # of learning the metric; each costs a fit
_LEARNING_CENTRES = 100  # directions need less than a fit
_MAX_CENTRES = 400  # the time grows as their square


class Surface(NamedTuple):
    fit: Ridge
    coordinates: Array  # the points in the learned metric, with a total variance of 1


def fit_surface(points: Array, y: Array) -> Surface:
    """``points`` has one row for each point, and a total variance of 1."""
    coordinates, size = _in_metric(points, y), int(10 * len(y) ** 0.5)
    return Surface(
        _kernel_ridge(coordinates, y, min(size, _MAX_CENTRES))[1], coordinates
    )


def blend_kernel(points: Array, y: Array) -> Joint:
    """As a block for a regression. Each direction in use cost a slope a column."""
    coordinates = _in_metric(points, y)
    n_directions = coordinates.std(axis=0).sum() ** 2
    kernel = fit_kernel(coordinates, _LEARNING_CENTRES)
    return kernel.block(coordinates, n_directions * (len(points.T) - n_directions / 2))


def _in_metric(points: Array, y: Array) -> Array:
    n, d = points.shape
    some, stretch = slice(None, None, n // KERNEL_ROWS + 1), np.eye(d)
    for _ in range(_ROUNDS if d > 1 else 0):
        stretched = points[some] @ stretch
        kernel, fit = _kernel_ridge(stretched, y[some], _LEARNING_CENTRES)
        *_, coefficients = fit.coefficients.values()
        slopes = kernel.slopes(stretched, coefficients) @ stretch.T
        sizes, axes = np.linalg.eigh(slopes.T @ slopes)
        stretch = axes * np.sqrt(np.maximum(sizes, 1e-6 * sizes[-1]) + 1e-100)
        stretch /= np.sqrt(np.var(points[some] @ stretch, axis=0).sum())
    return points @ stretch


def _kernel_ridge(points: Array, y: Array, size: int) -> tuple[Kernel, Ridge]:
    kernel, constant = fit_kernel(points, size), Dense.alike(np.ones((1, len(y))))
    block = Dense(kernel.features(points), kernel.eigenvalues)
    return kernel, Ridge(
        y, Gram(None, len(y)), {constant: FREE, block: 100 * y.var()}, y.var()
    )
