"""The neighbour search beside SciPy's cKDTree, both on two threads, with k = 1."""

from functools import partial

import numpy as np
from common import best_time, print_table
from scipy.spatial import cKDTree

from skentropy._knn.search import nearest_neighbors


def with_scipy(points):
    return cKDTree(points).query(points, 2, p=np.inf, workers=2)[1][:, 1:]


rows = []
for d in 2, 3, 4, 5, 10, 20, 40:
    points = np.random.default_rng(d).random((20_000, d))
    search = partial(nearest_neighbors, points, 1, n_jobs=2)
    if not np.array_equal(search(), with_scipy(points)):
        raise SystemExit(f"The searches disagree at d = {d}.")
    ours = best_time(search)
    theirs = best_time(partial(with_scipy, points), 5 if d <= 10 else 1)
    rows.append([d, f"{1e3 * ours:.0f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.1f}"])
print_table(["d", "ours (ms)", "cKDTree (ms)", "times as fast"], rows)
