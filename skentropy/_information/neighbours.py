"""How much uniform ranks depend on other columns, with no model of how.

Each estimate has one term for each row, and no bias if the ranks are independent of
those columns. So it suits the residuals of a regression.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtrc, digamma

from skentropy._core.typing import Array
from skentropy._table.column import Column

# The smallest sees fine structure, the largest has least noise.
_KS = np.array([1, 3, 6, 12])
_WEIGHTS = np.array([1e-6, 1, 1, 1])  # the nearest counts only in a tiny group
_APART = 2.0  # between categories, where ranks are less than 1 apart
_MAX_QUERIES = 5000  # their noise is then under 0.01 nats
_MAX_ROWS = 20_000  # in several columns, where each query meets each row
_GRID = 2.0**24
_CHANCE = 0.005  # for each grid; a false alarm costs only time


def uniform_ranks(values: Array, jitter: Array) -> Array:
    """Between 0 and 1, and off their lattice, so that no distances tie."""
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = np.arange(len(values)) + jitter
    return ranks / len(values)


def places(columns: Sequence[Column], n: int, rng: np.random.Generator) -> Array:
    """Coordinates in which numbers are ranks, and categories are never neighbours."""
    points = [
        c.ranks + (rng.random(n) - 0.5) / n if c.is_ordered else _APART * c.codes
        for c in columns
    ]
    return np.reshape(points, (len(points), n)).T


def is_patterned(values: Array, column: Column) -> bool:
    """Chi-squared tests on a few grids, at a twentieth of the neighbours' cost."""
    n, size = len(values), 3
    u = uniform_ranks(values, np.full(n, 0.5))
    while size == 3 or size * size <= n:
        bins = (column.ranks * size).astype(int) * size + (u * size).astype(int)
        table = np.bincount(bins, minlength=size * size).reshape(size, size)
        expected = table.sum(axis=1, keepdims=True) / size
        statistic = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-9))
        freedom = (np.count_nonzero(expected) - 1) * (size - 1)
        if chdtrc(freedom, statistic) < _CHANCE:
            return True
        size *= 2
    return False


def group_information(u: Array, codes: Array, widest: int = 100) -> Array:
    """I(u; groups), from spacings of up to ``widest`` rows each way within a group."""
    n, order = len(u), np.argsort(codes + u)
    ranks, counts = (u[order] * n).astype(int), np.bincount(codes)
    sizes, ends = np.repeat(counts, counts), np.repeat(np.cumsum(counts), counts)
    m = np.minimum(np.rint(0.7 * np.cbrt(sizes)), widest).astype(int)
    low = np.maximum(np.arange(n) - m, ends - sizes)
    high = np.minimum(np.arange(n) + m, ends - 1)
    psi = digamma(np.maximum(np.arange(n + 2), 1))
    terms = np.empty(n)
    terms[order] = (sizes > 1) * (
        psi[high - low] - psi[sizes + 1] - psi[ranks[high] - ranks[low]] + psi[n + 1]
    )
    return terms


def dependence(u: Array, x: Array, z: Array | None = None) -> Array:
    """I(u; x | z), by Frenzel and Pompe's form of Kraskov's estimator, over a few k."""
    n, z = len(u), x[:, :0] if z is None else z
    if x.shape[1] == 0:
        return np.zeros(n)
    ks, is_flat = _KS[n / 3 > _KS], x.shape[1] + z.shape[1] == 1
    rows = _evenly(n, n if is_flat else _MAX_ROWS)
    queries = _evenly(len(rows), _MAX_QUERIES)
    points = np.column_stack([z, x, u])[rows]
    terms = _average(ks, *_count_around(points, z.shape[1], queries, ks))
    # Stretched about their mean, so that their spread gives the right standard error.
    result = np.full(n, terms.mean())
    result[rows[queries]] += (terms - terms.mean()) * n / len(terms)
    return result


def _evenly(n: int, most: int) -> Array:
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


def _count_around(
    points: Array, n_given: int, queries: Array, ks: Array
) -> tuple[Array, Array]:
    """Distances to the k-th neighbours, and the rows nearer in z, (x, z) and (u, z)."""

    def count(values: Array) -> Array:
        ordered, centres, reach = np.sort(values), values[queries, None], radii - 1e-11
        low, high = ordered.searchsorted([centres - reach, centres + reach])
        return high - low

    if points.shape[1] == 2:  # a tree, so that one predictor need not wait for numba
        tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
        radii = tree.query(points[queries], ks + 1, p=np.inf)[0]
        in_x = count(points[:, 0])
    else:
        from skentropy._knn.kernels import count_around

        # On a grid that float32 holds exactly, so that both ways to count agree.
        points = np.round(points * _GRID) / _GRID
        order = np.argsort(points[:, 0])
        coordinates = np.ascontiguousarray(points[order].T, np.float32)
        radii, counts = count_around(
            coordinates, n_given, np.argsort(order)[queries], ks
        )
        if n_given:
            return radii, counts
        in_x = counts[1]
    in_all = np.full(radii.shape, len(points))
    return radii, np.array([in_all, in_x, count(points[:, -1])])


def _average(ks: Array, radii: Array, counts: Array) -> Array:
    """Over the ks that a row's group is large enough for. Counts include the row."""
    table = digamma(np.arange(1, counts.max() + 1))
    in_z, in_xz, in_uz = table[np.maximum(counts, 1) - 1]
    weights = _WEIGHTS[: len(ks)] * (radii < 1)
    terms = weights * (digamma(ks) + in_z - in_xz - in_uz)
    return terms.sum(axis=1) / (weights.sum(axis=1) + 1e-300)
