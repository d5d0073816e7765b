"""The box that k neighbours give each point, and the entropy and density of boxes."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, expit

from skentropy._core.random import open_uniform
from skentropy._core.typing import Array
from skentropy._knn.search import nearest_neighbors

METHODS = ("ksg", "kl")
_MAX_LOG_HEIGHT = 600.0  # sums of exp(this) stay finite


def half_widths(points: Array, neighbors: Array, method: str) -> Array:
    """Reach of each box along each axis. For KL it is a cube."""
    centres = points[: len(neighbors)]
    widths = np.zeros_like(centres)
    for column in neighbors.T if method == "ksg" else neighbors.T[-1:]:
        np.maximum(widths, np.abs(points[column] - centres), out=widths)
    if method == "kl":
        widths[:] = widths.max(axis=1, keepdims=True)
    # Values that are distinct in truth may be closer than float64 resolves.
    return np.where(widths > 0, widths, np.spacing(np.abs(centres)))


def log_volumes(centres: Array, widths: Array, low: Any, high: Any) -> Array:
    """Log volume of each box, less the part that lies outside the support."""
    sides = np.minimum(widths, high - centres) + np.minimum(widths, centres - low)
    return np.log(sides).sum(axis=1)


def knn_terms(
    points: Array,
    k: int,
    method: str,
    low: Any,
    high: Any,
    n_jobs: int | None = None,
) -> Array:
    """Estimate -log f at each point. The mean is Ao and Li's eq. 10 or 11."""
    n, d = points.shape
    widths = half_widths(points, nearest_neighbors(points, k, n_jobs=n_jobs), method)
    offset = digamma(n) - digamma(k) + ((d - 1) / k if method == "ksg" else 0)
    return offset + log_volumes(points, widths, low, high)


def rank_terms(
    ranks: Array, n_given: int, k: int, method: str, n_queries: int
) -> Array:
    """-log f(free columns | given ones) at the leading rows, up to a constant.

    Each column holds the ranks 0 to n - 1. Several given columns may depend on each
    other, so the box's share of them is counted, in 16 bits: n is then below 2**15.
    """
    n, points = len(ranks), ranks + 0.5
    widths = half_widths(points, nearest_neighbors(points, k, n_queries, 1), method)
    g, centres = n_given if n_given > 1 else 0, points[:n_queries]
    terms = log_volumes(centres[:, g:], widths[:, g:], 0, n)
    if g:
        from skentropy._knn.kernels import count_within

        corners = ranks[:n_queries, :g] + np.multiply.outer([-1, 1], widths[:, :g])
        low, high = np.clip(corners, 0, n).astype(np.int16)
        counts = count_within(ranks[:, :g].T.astype(np.int16, order="C"), low, high)
        terms += digamma(counts - 1)
    return terms


def fit_box_density(
    points: Array, k: int, method: str, n_jobs: int | None = None
) -> dict[str, Any]:
    """Fit p(z) = w + (1 - w) mean_i 1[z in box i] / volume_i on the unit cube."""
    n = len(points)
    neighbors = nearest_neighbors(points, k + 1, n_jobs=n_jobs)
    # Without point i, a box that had i among its neighbours grows to take k + 1.
    # It then holds i unless i itself marks one of that larger box's faces.
    larger = half_widths(points, neighbors, method)
    heights = _heights(points, larger)
    left_out = np.zeros(n)
    for column in neighbors.T:
        held = np.all(np.abs(points[column] - points) < larger, axis=1)
        left_out += np.bincount(column[held], heights[held], n) / (n - 1)

    def slope(logit: float) -> float:
        """Of the likelihood in w, with one pseudo-count each to keep 0 < w < 1."""
        w = expit(logit)
        return np.sum((1 - left_out) / (w + (1 - w) * left_out)) + 1 / w - 1 / (1 - w)

    return {
        "centres": points,
        "widths": half_widths(points, neighbors[:, :k], method),
        "uniform_weight": float(expit(brentq(slope, -25, 25))),
    }


def _heights(centres: Array, widths: Array) -> Array:
    return np.exp(np.minimum(-log_volumes(centres, widths, 0, 1), _MAX_LOG_HEIGHT))


def _corners(centres: Array, widths: Array) -> tuple[Array, Array]:
    return np.maximum(centres - widths, 0), np.minimum(centres + widths, 1)


def box_log_density(
    points: Array, centres: Array, widths: Array, uniform_weight: float
) -> Array:
    """Evaluate the density of `fit_box_density`."""
    from skentropy._knn.kernels import covering_sum

    # Training rows lie on the faces: the margin keeps them in, however they round.
    low, high = (c.T.copy() for c in _corners(centres, widths * (1 + 1e-7)))
    points = np.ascontiguousarray(points)
    boxes = covering_sum(points, low, high, _heights(centres, widths)) / len(centres)
    return np.log(uniform_weight + (1 - uniform_weight) * boxes)


def sample_boxes(
    n_samples: int,
    rng: np.random.Generator,
    centres: Array,
    widths: Array,
    uniform_weight: float,
) -> Array:
    """Draw from the density of `fit_box_density`."""
    chosen = rng.integers(len(centres), size=n_samples)
    low, high = _corners(centres[chosen], widths[chosen])
    anywhere = rng.random(n_samples) < uniform_weight
    low[anywhere], high[anywhere] = 0, 1
    return low + (high - low) * open_uniform(rng, low.shape)
