"""A mixture of many small normals, whose flat components tile a curved shape.

They lie in different directions, but share their thickness. So each covariance is drawn
towards the harmonic mean of all, which is the empirical Bayes estimate under an inverse
Wishart prior. Nothing is assumed about that shared matrix.
"""

import numpy as np

from skentropy._core.rows import sums_by_group
from skentropy._core.typing import Array
from skentropy._flow.maps.gaussians import Gaussians, moments, nearest_centres

_PRIOR_ROWS_PER_COLUMN = 0.5  # more fits held-out rows better, but blurs thin shapes
_N_STEPS = 6  # of EM; further ones fit noise, and make the mixtures more alike
_RIDGE = 1e-12  # whitened squares are exact to about this


def triangular_whitening(centred: Array) -> Array:
    """Whiten each column given those before it, so that leading ones stay apart."""
    d = centred.shape[1]
    rows = np.vstack([centred / np.sqrt(len(centred)), _RIDGE * np.eye(d)])
    factor = np.linalg.qr(rows, mode="r")
    return np.triu(np.linalg.inv(factor * np.sign(np.diag(factor))[:, None]))


def seed_groups(x: Array, size: int, rng: np.random.Generator) -> Array:
    """Group the rows by two rounds of k-means from random ones."""
    groups = nearest_centres(x, x[rng.choice(len(x), size, replace=False)])
    counts = np.maximum(np.bincount(groups), 1)
    return nearest_centres(x, sums_by_group(x, groups) / counts[:, None])


def fit_components(features: Array, groups: Array, thickness: Array) -> Gaussians:
    """Run EM on whitened rows, from groups and a guess at the shared matrix."""
    d, sums = len(thickness), sums_by_group(features, groups)
    prior_rows = max(_PRIOR_ROWS_PER_COLUMN * d, 1)
    for step in range(_N_STEPS):
        kept = sums[:, 0] > 1.5  # a component of one row has no scatter
        counts, means, scatter = moments(sums[kept], d)
        squares = counts * (1 + np.sum(means**2, axis=1))
        scatter += _RIDGE * squares[:, None, None] * np.eye(d)
        weights = (counts + prior_rows - 1)[:, None, None]
        for _ in range(1 if step else 3):
            covariances = (scatter + prior_rows * thickness) / weights
            mixture = Gaussians.of(counts, means, covariances)
            thickness = mixture.harmonic_covariance()
        if step < _N_STEPS - 1:
            sums = mixture.expect(features)[0]
    return mixture
