"""The linear map that unmixes independent components."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Settings, robust_scale
from skentropy._flow.maps.linear import LinearMap, fit_linear
from skentropy._univariate.spacing.estimates import default_window, digamma_terms

_N_BINS, _BINS_PER_BANDWIDTH = 2048, 4
_MAX_ROWS = 20_000  # the axes are then known to under a degree


def fit_ica(x: Array, settings: Settings) -> LinearMap:
    """Whiten, then unmix so that the sum of the marginal entropies is least."""
    g, white = settings.n_given, fit_linear(x, settings)
    z = white.forward(x[:_MAX_ROWS])[0][:, g:]
    # Among normal sources FastICA wanders, and would amplify the last digits of z.
    z = np.round(z * 2**12) / 2**12
    white.matrix[:, g:] = white.matrix[:, g:] @ _polish(z, _fast_ica(z))
    return white


def _fast_ica(z: Array) -> Array:
    """Hyvärinen's fixed point, from the identity.

    scikit-learn's gives the same rotation, to 1e-12, in the same time. But its check of
    the input swaps the warning filters of all threads, and it warns of normal sources.
    """
    rotation = np.eye(z.shape[1])
    for _ in range(100):
        score = np.tanh(z @ rotation)
        update = z.T @ score / len(z) - rotation * np.mean(1 - score**2, axis=0)
        left, _, right = np.linalg.svd(update)
        previous, rotation = rotation, left @ right
        if np.abs(np.sum(previous * rotation, axis=0)).min() > 1 - 1e-5:
            break
    return rotation


def _polish(z: Array, unmixing: Array) -> Array:
    """Newton steps on the likelihood, with each source's own estimated density.

    Edges and skew pin the axes down far better than FastICA's fixed contrast does.
    """
    n, m = len(z), default_window(len(z))

    def loss(matrix: Array) -> float:
        sources = np.sort((z @ matrix).T)
        entropies = [digamma_terms(source, m).mean() for source in sources]
        return sum(entropies) - np.linalg.slogdet(matrix)[1]

    best = loss(unmixing)
    for bandwidth in np.geomspace(1.5, 0.4, 10) * n**-0.2:
        unmixing = unmixing / np.maximum((z @ unmixing).std(axis=0), 1e-12)
        sources = z @ unmixing
        scores = np.column_stack([_score(source, bandwidth) for source in sources.T])
        gradient = sources.T @ scores / n
        np.fill_diagonal(gradient, 0)
        # The Hessian splits into one 2 x 2 block for each pair of sources.
        information = np.maximum(np.mean(scores**2, axis=0), 1.2)
        step = (information[:, None] * gradient - gradient.T) / (
            np.outer(information, information) - 1
        )
        for length in (1.0, 0.4):
            trial = unmixing - length * unmixing @ step
            if (value := loss(trial)) < best:
                unmixing, best = trial, value
                break
    return unmixing


def _score(source: Array, bandwidth: float) -> Array:
    """-f'/f at each value, from a smoothed histogram."""
    centre, scale = robust_scale(source)
    width = bandwidth * scale / _BINS_PER_BANDWIDTH
    position = np.clip((source - centre) / width + _N_BINS / 2, 0, _N_BINS - 1)
    counts = np.bincount(np.round(position).astype(int), minlength=_N_BINS) * 1.0
    heights, slopes = (
        gaussian_filter1d(counts, _BINS_PER_BANDWIDTH, order=order) for order in (0, 1)
    )
    return -np.interp(position, np.arange(_N_BINS), slopes / (heights + 1e-3)) / width
