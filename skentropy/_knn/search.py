"""Exact nearest neighbours in the max norm, in memory linear in n."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from joblib import effective_n_jobs
from scipy.spatial import cKDTree

from skentropy._core.batches import batches
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers

_WILD = 0.002  # of the points at each end, which may share the outermost code
_QUERIES_PER_TASK = 512  # enough to outweigh the cost of handing a task over


def nearest_neighbors(
    points: Array, k: int, n_queries: int | None = None, n_jobs: int | None = None
) -> Array:
    """Indices of the k nearest other points, nearest first, of the leading points."""
    n, d = points.shape
    # A tree's cost per query about doubles with each dimension; the scan's is
    # linear in n. Small problems are not worth loading numba for.
    use_tree = n <= 1500 or d <= 5 or n > 300 * 2**d
    search = tree_search if use_tree else scan_search
    return search(points, k, n_queries or n, effective_n_jobs(n_jobs))


def tree_search(points: Array, k: int, n_queries: int, n_threads: int) -> Array:
    """Search with a KD-tree, which is fast in few dimensions."""
    tree = cKDTree(points)
    order = tree.indices[tree.indices < n_queries]  # near queries share cache lines
    found = np.empty((n_queries, k + 1), np.intp)

    def search_part(part: slice) -> Array:
        return tree.query(points[order[part]], k + 1, p=np.inf)[1]

    found[order] = _in_parts(search_part, n_queries, 16 * _QUERIES_PER_TASK, n_threads)
    # Among equal points, the query need not come first.
    rows, places = np.nonzero(found[:, 1:] == np.arange(n_queries)[:, None])
    found[rows, places + 1] = found[rows, 0]
    return found[:, 1:]


def scan_search(points: Array, k: int, n_queries: int, n_threads: int) -> Array:
    """Compare every pair, first on 8-bit codes. This is fast in many dimensions."""
    from skentropy._knn.kernels import BLOCK, GROUP, TOP, scan

    order = np.argsort(points[:, 0], kind="stable")
    points = np.ascontiguousarray(points[order])
    queries = np.flatnonzero(order < n_queries)
    n, d = points.shape
    # Clipping only shortens distances, so outliers need not coarsen the codes.
    low, high = np.quantile(points[:: max(1, n // 2000)], [_WILD, 1 - _WILD], axis=0)
    step = float(np.max(high - low)) / TOP or 1.0
    codes = np.zeros((-(-n // BLOCK) * BLOCK, -(-d // GROUP) * GROUP), np.uint8)
    codes[:n, :d] = np.clip(points - low, 0, TOP * step) / step
    blocks = codes.reshape(-1, BLOCK, codes.shape[1]).transpose(0, 2, 1).copy()

    def search_part(part: slice) -> Array:
        found = np.empty((len(queries[part]), k), np.intp)
        scan(points, codes, blocks, step, queries[part], found)
        return found

    found = _in_parts(search_part, n_queries, _QUERIES_PER_TASK, n_threads)
    return order[found[np.argsort(order[queries])]]


def _in_parts(
    search: Callable[[slice], Array], n_queries: int, size: int, n_threads: int
) -> Array:
    workers = replace(current_workers(), n_jobs=n_threads)
    return np.vstack(workers.share(search, batches(n_queries, size), "searching"))
