"""Each row's log loss, -log f, in one sample of unknown shape."""

import numpy as np
from scipy.special import digamma

from skentropy._core.capping import cap_terms
from skentropy._core.terms import trust
from skentropy._core.typing import Array
from skentropy._regression.linalg import inverse_root

_SHAPE_NOISE = 1.5  # over the root of m n: 2.5 sds of the spacings' part, if normal


def normal_loss(values: Array) -> Array:
    squares = (values - values.mean()) ** 2
    variance = squares.mean() + 1e-300
    return (squares / variance + np.log(2 * np.pi * variance)) / 2


def joint_normal_loss(points: Array) -> Array:
    """Of a normal fitted to these rows. Wishart's moments make the mean unbiased."""
    (n, d), centred = points.shape, points - points.mean(axis=0)
    root = inverse_root(centred.T @ centred, 1e-12)
    log_det = (
        -2 * np.log(root.diagonal()).sum() - digamma((n - 1 - np.arange(d)) / 2).sum()
    )
    return (n * np.sum((centred @ root) ** 2, axis=1) + d * np.log(np.pi) + log_det) / 2


def sample_loss(values: Array) -> Array:
    """A normal's, which has less noise, unless spacings clearly find a lower mean."""
    n, order, normal = len(values), np.argsort(values), normal_loss(values)
    m = max(round(0.6 * n ** (1 / 3)), 2)
    spaced = np.empty(n)
    spaced[order] = cap_terms(_spacing_terms(values[order], m))
    weight = trust((normal - spaced).mean(), _SHAPE_NOISE / np.sqrt(m * n))
    return spaced if weight > 0.999 else normal + weight * (spaced - normal)


def _spacing_terms(ordered: Array, m: int) -> Array:
    """From the m gaps on each side, or fewer, so as to be centred in a tail too."""
    n, places = len(ordered), np.arange(len(ordered))
    reach = np.clip(np.minimum(places, n - 1 - places), 1, m)
    low, high = np.maximum(places - reach, 0), np.minimum(places + reach, n - 1)
    offsets = digamma(n + 1) - digamma(np.arange(1, 2 * m + 1))
    return np.log(ordered[high] - ordered[low] + 1e-150) + offsets[high - low - 1]
