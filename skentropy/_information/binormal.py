"""The log density ratio of two samples, were both normal on some scale of each column.

Only ranks are used. The model extrapolates to where one sample is thin, which a
classifier cannot do.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import digamma, ndtr

from skentropy._core.typing import Array
from skentropy._table.column import Column

_GRID = np.linspace(-5.5, 5.5, 500)  # sds; a normal has 4e-8 beyond
_ROUNDS = 10  # bounds the time; a regression corrects what is left


def latent_scale(column: Column, is_first: Array) -> Array:
    """Values in the column's order, on a scale where both samples are about normal."""
    ranks, share = column.ranks, is_first.mean()
    mean, sd = 0.0, 1.0  # of the second sample, on the first's scale
    for _ in range(_ROUNDS):
        grid = np.sort(np.r_[_GRID, mean + sd * _GRID])
        levels = share * ndtr(grid) + (1 - share) * ndtr((grid - mean) / sd)
        latent = np.interp(ranks, levels, grid)
        first, second = latent[is_first], latent[~is_first]
        unit = first.std() + 1e-9
        mean, sd = (second.mean() - first.mean()) / unit, second.std() / unit + 1e-9
    return latent


def normal_log_ratio(latents: Sequence[Array], is_first: Array) -> Array | None:
    """The unbiased ratio, and the plain one, which is blind to a row's own sample.

    None if a sample is too small, or lies in a plane.
    """
    points = np.column_stack(latents)
    first, second = (_log_density(points, is_own) for is_own in (is_first, ~is_first))
    return None if first is None or second is None else first - second


def _log_density(points: Array, is_own: Array) -> Array | None:
    """Of a normal fitted to the ``is_own`` rows, with each left out for itself."""
    n, d = int(is_own.sum()), points.shape[1]
    offsets = points - points[is_own].mean(axis=0)
    sizes, axes = np.linalg.eigh(offsets[is_own].T @ offsets[is_own])
    if n < 2 * d + 10 or sizes[0] < 1e-9 * sizes[-1] + 1e-9:
        return None
    squares = np.sum((offsets @ axes) ** 2 / sizes, axis=1)
    plain = -(n * squares + np.log(sizes / n).sum()) / 2
    kept = np.where(is_own, np.maximum(1 - n / (n - 1) * squares, 1e-6), 1)
    squares *= np.where(is_own, (n / (n - 1)) ** 2, 1) / kept
    # Wishart's moments give the factors that remove the bias of each term.
    rows = n - is_own
    usual = [
        np.sum(digamma((m - 1 - np.arange(d)) / 2) + np.log(2)) for m in (n, n - 1)
    ]
    log_determinant = (
        np.log(sizes).sum() + np.log(kept) - np.where(is_own, *usual[::-1])
    )
    return np.array(
        [-((rows - d - 2) * squares - d / rows + log_determinant) / 2, plain]
    )
