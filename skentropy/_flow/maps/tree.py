"""The map for any dependence of a column on a few others."""

import numpy as np
from scipy.special import chdtri, xlogy

from skentropy._core.typing import Array
from skentropy._flow.maps.base import Settings
from skentropy._flow.maps.clusters import fit_gaussians
from skentropy._flow.maps.mixture import MixtureMap, pack_block


def fit_tree(x: Array, settings: Settings, max_parents: int = 3) -> MixtureMap:
    """A small mixture for each column and the few that it most depends on.

    Columns join in the order of Prim's spanning tree, as in Chow and Liu's method.
    """
    strength = pairwise_dependence(x)
    placed = list(range(settings.n_given))
    waiting = list(range(settings.n_given, x.shape[1]))
    blocks = []
    while waiting:
        pull = strength[np.ix_(waiting, placed)].max(axis=1, initial=0)
        child = waiting.pop(np.argmax(pull if pull.any() else strength[waiting].sum(1)))
        parents = sorted(placed, key=lambda j: -strength[child, j])[:max_parents]
        parents = [j for j in parents if strength[child, j] > 0]
        placed.append(child)
        best, best_merit = [], -np.inf
        for count in range(1, len(parents) + 1):
            columns = [*parents[:count], child]
            mixture, merit = fit_gaussians(x[:, columns], count, settings.seed)
            if merit <= best_merit:
                break
            best, best_merit = [pack_block(x, columns, count, mixture)], merit
        blocks += best
    return MixtureMap(blocks)


def pairwise_dependence(x: Array) -> Array:
    """Mutual information of binned ranks for each pair, or 0 if chance explains it."""
    x = x[:20_000]
    n, d = x.shape
    n_bins = int(np.clip(np.sqrt(n / 25), 3, 10))
    bins = x.argsort(axis=0).argsort(axis=0) * n_bins // n
    indicators = np.eye(n_bins, dtype=np.float32)[bins].reshape(n, -1)
    shares = (indicators.T @ indicators).astype(float) / n
    margins = np.diag(shares)
    terms = xlogy(shares, shares / np.outer(margins, margins))
    information = terms.reshape(d, n_bins, d, n_bins).sum(axis=(1, 3))
    np.fill_diagonal(information, 0)
    chance = chdtri((n_bins - 1) ** 2, 0.02 / d**2) / (2 * n)  # the G-test
    return np.where(information > chance, information, 0)
