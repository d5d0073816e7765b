"""How far an entropy falls where rows that belong together are neighbours."""

import numpy as np

from skentropy._core.random import own_generator
from skentropy._core.ranks import normal_scores
from skentropy._core.rows import Rows, long_run_variance
from skentropy._core.typing import Array
from skentropy._knn.search import nearest_neighbors

_N_QUERIES = 2000  # rows; a share is then known to about 0.01


def entropy_lost_to_dependence(values: Array, rows: Rows) -> float:
    """In nats. A row's relatives are its group, or the steps correlated with it.

    If they supply more than their share of the density at the row, a new row would see
    that much less.
    """
    if rows.are_independent:
        return 0.0
    n, rng = len(values), own_generator()
    order = rng.permutation(n)  # which also settles ties at random
    scores = normal_scores(values)
    points = scores[order] + 1e-9 * rng.standard_normal(scores.shape)
    nearest = order[nearest_neighbors(points, 1, min(n, _N_QUERIES))[:, 0]]
    own = order[: len(nearest)]
    if rows.are_clustered and rows.groups is not None:
        is_related = rows.groups[own] == rows.groups[nearest]
        usual = float(rows.sizes @ (rows.sizes - 1.0)) / n**2
    else:
        memory = max(np.mean([long_run_variance(x)[0] / x.var() for x in scores.T]), 1)
        is_related, usual = (
            np.abs(own - nearest) < memory / 2,
            (memory - 1) / (n + memory),
        )
    share = is_related.sum() / (len(own) + 1)
    return max(float(np.log1p(-usual) - np.log1p(-share)), 0.0)
