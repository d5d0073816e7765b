"""Fit one mixture of a few normals to convergence, and choose its size."""

import numpy as np

from skentropy._core.rows import sums_by_group
from skentropy._core.typing import Array
from skentropy._flow.maps.gaussians import (
    Gaussians,
    moments,
    nearest_centres,
    quadratic_features,
)

_SIZES = (1, 2, 4, 7, 12, 20, 32)  # about doubling; finer shapes are the ensemble's
_MAX_ROWS = 10_000  # 300 for each cluster of the largest size
_COST_PER_PARAMETER = 1.25  # nats; 1 would be Akaike's criterion


def fit_gaussians(x: Array, n_given: int, seed: int) -> tuple[Gaussians, float]:
    """Return the mixture that best predicts the free columns, and its merit."""
    x = x[:_MAX_ROWS]
    n, d = x.shape
    centre, sds = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-10)
    x = (x - centre) / sds
    features, spread = quadratic_features(x), x.T @ x / n + 1e-6 * np.eye(d)
    per_component = d * (d + 3) / 2 + 1 - n_given * (n_given + 3) / 4
    fits: list[tuple[Gaussians, float]] = []
    seeds, rng = x[:0], np.random.default_rng(seed)
    for size in _SIZES:
        if size > 1 and n < 2 * size * per_component:
            break
        seeds = _add_seeds(x, seeds, size, rng)
        # A trace of the overall spread keeps a component from collapsing on a few rows.
        prior = 0.05 * size ** (-2 / d) * spread
        mixture, merit = _converge(features, nearest_centres(x, seeds), prior)
        if n_given:
            merit -= mixture.leading(n_given).log_density(x[:, :n_given]).sum()
        merit -= _COST_PER_PARAMETER * per_component * len(mixture.means)
        fits.append((mixture, merit))
        best = max(range(len(fits)), key=lambda i: fits[i][1])
        if len(fits) - best > (2 if best == 0 else 1):
            break  # two components can miss what four find
    (log_weights, means, whiteners), merit = fits[best]
    return Gaussians(log_weights, centre + sds * means, whiteners / sds), merit


def _add_seeds(x: Array, seeds: Array, size: int, rng: np.random.Generator) -> Array:
    """Greedy k-means++. Unlike scikit-learn's, it goes on from the smaller sizes."""
    norms = np.sum(x**2, axis=1)

    def squared_distances(rows: Array) -> Array:
        return np.abs(norms - 2 * rows @ x.T + np.sum(rows**2, axis=1)[:, None])

    seeds = seeds if len(seeds) else x[rng.integers(len(x), size=1)]
    nearest = squared_distances(seeds).min(axis=0)
    while len(seeds) < size:
        totals = np.cumsum(nearest)
        tried = x[np.searchsorted(totals, totals[-1] * rng.random(4))]
        outcomes = np.minimum(nearest, squared_distances(tried))
        best = np.argmin(outcomes.sum(axis=1))
        seeds, nearest = np.vstack([seeds, tried[best]]), outcomes[best]
    return seeds


def _converge(features: Array, groups: Array, prior: Array) -> tuple[Gaussians, float]:
    n, d, likelihood = len(features), len(prior), -np.inf
    sums = sums_by_group(features, groups)
    for _ in range(100):
        kept = sums[:, 0] >= min(d + 2, sums[:, 0].max())
        counts, means, scatter = moments(sums[kept], d)
        mixture = Gaussians.of(counts, means, (scatter + prior) / counts[:, None, None])
        previous = likelihood
        sums, likelihood = mixture.expect(features)
        if abs(likelihood - previous) < 4e-4 * n or len(counts) == 1:
            break
    return mixture, likelihood
