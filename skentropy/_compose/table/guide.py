"""A mixture of normals that stands in for a density where some values are missing.

Its conditional distributions have a closed form, whichever columns are known. Gaps are
NaN, and the other values are roughly standardized.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._flow.maps.clusters import fit_gaussians
from skentropy._flow.maps.gaussians import Gaussians, symmetric_power

_MAX_ROWS = 5000  # to fit
_MAX_ROUNDS = 12
_SETTLED = (
    0.05  # of the first guess's error, which each round shrinks by the gaps' share
)
_FLOATS_AT_ONCE = 2**21


def fit_guide(z: Array, rng: np.random.Generator, *, is_mixture: bool) -> Gaussians:
    """By stochastic EM, from the covariances of the pairs that are present."""
    z = z[rng.permutation(len(z))[:_MAX_ROWS]]
    (n, d), is_known = z.shape, ~np.isnan(z) * 1.0
    products = np.nan_to_num(z).T @ np.nan_to_num(z)
    pairwise = (products + np.eye(d)) / (is_known.T @ is_known + 1)
    guide = _normal(np.zeros(d), symmetric_power(pairwise, 1, floor=0.01 / d))
    share = np.clip(1 - is_known.mean(axis=0).min(), _SETTLED, 1 - _SETTLED)
    for _ in range(min(int(np.log(_SETTLED) / np.log(share)) + 1, _MAX_ROUNDS)):
        filled = draw_gaps(guide, z, rng)
        if is_mixture and n > 2 * d**2:  # with fewer rows, it would choose one normal
            guide = fit_gaussians(filled, 0, int(rng.integers(2**31)))[0]
        else:
            centred, prior = filled - filled.mean(axis=0), 1 + d**2 / n
            scatter = centred.T @ centred + prior * np.eye(d)
            guide = _normal(filled.mean(axis=0), scatter / (n + prior))
    return guide


def _normal(mean: Array, covariance: Array) -> Gaussians:
    return Gaussians.of(np.ones(1), mean[None], covariance[None])


def draw_gaps(guide: Gaussians, z: Array, rng: np.random.Generator) -> Array:
    """Fill each gap with a draw, given its row's values."""
    z, rows = z.copy(), np.isnan(z).any(axis=1)
    noise = rng.standard_normal((rows.sum(), z.shape[1]))
    z[rows] = fill_gaps(guide, z[rows], noise, rng.random(len(noise)))[0]
    return z


def fill_gaps(
    guide: Gaussians, z: Array, noise: Array, picks: Array
) -> tuple[Array, Array]:
    """The filled rows, and the log density of the values that were known.

    ``noise`` is normal, one for each cell. Uniform ``picks`` choose the components.
    """
    precisions = guide.whiteners.transpose(0, 2, 1) @ guide.whiteners
    heights = guide.log_weights + _log_diagonals(guide.whiteners)
    filled, log_density = z.copy(), np.empty(len(z))
    for rows, gaps in _by_number_of_gaps(z, len(heights)):
        each, n_known = np.arange(len(rows)), z.shape[1] - gaps.shape[1]
        offsets = np.nan_to_num(z[rows] - guide.means[:, None])
        pulls = offsets @ precisions
        roots = np.linalg.cholesky(precisions[:, gaps[:, :, None], gaps[:, None]])
        shifts = np.linalg.solve(roots, pulls[:, each[:, None], gaps, None])
        squares = np.sum(pulls * offsets, axis=2) - np.sum(shifts**2, axis=(2, 3))
        logs = heights[:, None] - _log_diagonals(roots) - squares / 2
        total = logsumexp(logs, axis=0)
        log_density[rows] = total - n_known * np.log(2 * np.pi) / 2
        chosen = np.sum(np.exp(logs - total).cumsum(axis=0)[:-1] < picks[rows], axis=0)
        pushes = noise[rows[:, None], gaps, None] - shifts[chosen, each]
        steps = np.linalg.solve(roots[chosen, each].transpose(0, 2, 1), pushes)
        filled[rows[:, None], gaps] = guide.means[chosen[:, None], gaps] + steps[..., 0]
    return filled, log_density


def _log_diagonals(matrices: Array) -> Array:
    return np.log(np.diagonal(matrices, axis1=-2, axis2=-1)).sum(axis=-1)


def _by_number_of_gaps(z: Array, n_components: int) -> Iterator[tuple[Array, Array]]:
    """Batches of rows, and the columns of each row's gaps, which are equally many."""
    counts = np.isnan(z).sum(axis=1)
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        size = _FLOATS_AT_ONCE // (n_components * (count**2 + z.shape[1])) + 1
        for part in batches(len(rows), size):
            gaps = np.nonzero(np.isnan(z[rows[part]]))[1]
            yield rows[part], gaps.reshape(len(rows[part]), count)
