"""Choose which columns predict which, without cycles.

This is the greedy search of causal additive models (Bühlmann, Peters and Ernest).
Each column offers a list of features, simplest first. ``sizes[j, i]`` is how many of
column i's features predict column j; 0 means no edge.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import floyd_warshall

from skentropy._core.typing import Array

_COST_PER_FEATURE = 2.0  # nats of likelihood
_RIDGE = 1e-10  # only keeps a Gram matrix invertible


class Regressions:
    """Least squares of any target on any features, from their inner products."""

    def __init__(self, features: Array, targets: Array):
        self.d, self.width, self.n = features.shape
        flat = features.reshape(-1, self.n).T
        flat = flat - flat.mean(axis=0)
        flat /= np.maximum(np.linalg.norm(flat, axis=0), 1e-100)
        targets = targets - targets.mean(axis=0)
        self.gram = flat.T @ flat + _RIDGE * np.eye(flat.shape[1])
        self.cross = targets.T @ flat
        self.totals = np.sum(targets**2, axis=0) + 1e-100
        tiles = self.gram.reshape(self.d, self.width, self.d, self.width)
        self.blocks = np.einsum("iaib->iab", tiles)
        self.edge_cost = np.log(self.d) + 2

    def gains(self, j: int, sizes: Array) -> Array:
        """Net gain in likelihood from taking 1, 2, ... features of each column."""
        used = np.flatnonzero(np.arange(self.width) < sizes[:, None])
        factor = np.linalg.cholesky(self.gram[np.ix_(used, used)])
        rows = np.column_stack([self.gram[used], self.cross[j, used]])
        rows = solve_triangular(factor, rows, lower=True, check_finite=False)
        overlap, fitted = rows[:, :-1], rows[:, -1]
        left = max(self.totals[j] - fitted @ fitted, _RIDGE * self.totals[j])
        cross = (self.cross[j] - fitted @ overlap).reshape(self.d, self.width, 1)
        overlap = overlap.T.reshape(self.d, self.width, len(used))
        blocks = self.blocks - overlap @ overlap.transpose(0, 2, 1)
        factors = np.linalg.cholesky(blocks + _RIDGE * np.eye(self.width))
        explained = np.cumsum(np.linalg.solve(factors, cross)[..., 0] ** 2, axis=1)
        added = np.arange(1, self.width + 1) - sizes[:, None]
        freedom = self.n - len(used) - added
        gains = -freedom / 2 * np.log(np.maximum(1 - explained / left, _RIDGE))
        gains -= _COST_PER_FEATURE * added + self.edge_cost
        gains += (
            1e-4 * j
        )  # a linear edge gains the same both ways: do not let noise pick
        return np.where((added > 0) & (freedom > 0.8 * self.n), gains, -np.inf)


def grow_graph(regressions: Regressions, n_given: int, edges: Array) -> Array:
    """Add the best edge that makes no cycle, also with ``edges``, while any gains."""
    d = regressions.d
    sizes = np.zeros((d, d), int)
    reaches = np.isfinite(floyd_warshall(edges.astype(float)))  # [j, i]: j needs i
    gains = np.full((d, d, regressions.width), -np.inf)
    for j in range(n_given, d):
        gains[j] = regressions.gains(j, sizes[j])
    while True:
        gains[reaches.T] = -np.inf
        j, i, size = map(int, np.unravel_index(np.argmax(gains), gains.shape))
        if gains[j, i, size] <= 0:
            return sizes
        sizes[j, i] = size + 1
        reaches |= np.outer(reaches[:, j], reaches[i])
        gains[j] = regressions.gains(j, sizes[j])


def topological_order(edges: Array) -> Array:
    """Columns in an order that puts each after those that predict it."""
    n_ancestors = np.isfinite(floyd_warshall(edges.astype(float))).sum(axis=1)
    return np.argsort(n_ancestors, kind="stable")
