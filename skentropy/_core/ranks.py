"""Ranks, and the normal scores that make any column look like a normal sample."""

import numpy as np
from scipy.special import ndtri

from skentropy._core.typing import Array

_END_MARGIN = 0.4  # of the first and the last rank, which reach out to infinity


def midranks(counts: Array) -> Array:
    """For each level, the share of rows below it, where its own count as half."""
    return (np.cumsum(counts) - counts / 2) / counts.sum()


def normal_scores(values: Array) -> Array:
    """Of one column, or of each. Equal values get equal scores."""
    if values.ndim == 2:
        return np.transpose([normal_scores(column) for column in values.T])
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ndtri(midranks(counts))[codes]


def randomized_scores(codes: Array, rng: np.random.Generator) -> Array:
    """Normal scores with ties in random order, which neither adds nor loses anything.

    Each is spread within its rank, or a near copy's scores would be exactly equal.
    """
    n, ranks = len(codes), codes
    if codes.max() + 1 < n:
        ranks = np.empty(n, int)
        ranks[np.argsort(codes + rng.random(n))] = np.arange(n)
    margin = _END_MARGIN * ((ranks == 0) | (ranks == n - 1))
    return ndtri((ranks + margin + (1 - 2 * margin) * rng.random(n)) / n)
