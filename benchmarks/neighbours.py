"""The neighbour search, and the whole of knn_entropy, beside SciPy's cKDTree."""

from functools import partial

import numpy as np
from common import best_time, print_table
from scipy.spatial import cKDTree

from skentropy import knn_entropy
from skentropy._knn.search import nearest_neighbors


def with_scipy(points, k=1, threads=2):
    return cKDTree(points).query(points, k + 1, p=np.inf, workers=threads)[1][:, 1:]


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

rows, points = [], np.random.default_rng(0).random((20_000, 20))
for threads in 1, 2:
    ours = best_time(partial(knn_entropy, points, k=3, support=(0, 1), n_jobs=threads))
    theirs = best_time(partial(with_scipy, points, 3, threads), 2)
    rows.append(
        [threads, f"{1e3 * ours:.0f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.1f}"]
    )
print_table(["threads", "knn_entropy (ms)", "cKDTree (ms)", "times as fast"], rows)
