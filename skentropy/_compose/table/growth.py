"""Grow one extremely randomized tree. Importing this module imports numba.

scikit-learn's tries one feature at a time, and updates every target for every row. This
tries all features in one pass over a node's rows, which is several times as fast.
"""

import numpy as np

from skentropy._core.compiled import compiled
from skentropy._core.typing import Array


@compiled
def grow(
    features: Array,
    classes: Array,
    buckets: Array,
    scores: Array,
    least: int,
    noise: Array,
) -> tuple[Array, ...]:
    """Each class has a bucket and a score, whose squared errors the splits lessen.

    A leaf has ``least`` rows or more. ``noise`` is uniform, and longer than a row.
    The nodes are as in paths.py, with a chi-square for each split. Last comes the order
    of the rows.
    """
    n, d = features.shape
    feature, right = np.full(2 * n, -1, np.int32), np.full(2 * n, -1, np.int32)
    start, size = np.zeros(2 * n, np.int32), np.zeros(2 * n, np.int32)
    threshold, chi_square = np.zeros(2 * n, np.float32), np.zeros(2 * n)
    order, n_nodes, waiting = np.arange(n), 0, [(0, n, -1)]
    work = np.empty((buckets.max() + 6, d), np.float32)
    counts = np.empty(buckets.max() + 1, np.float32)
    while waiting:
        first, last, parent = waiting.pop()
        node, rows, n_nodes = n_nodes, order[first:last], n_nodes + 1
        start[node], size[node] = first, len(rows)
        if parent >= 0:
            right[parent] = node
        if len(rows) < 2 * least or _is_pure(classes, rows):
            continue
        offset = int(noise[node % len(noise)] * (len(noise) - d))
        shares = noise[offset : offset + d]
        j, cut, share = _best_split(
            features, classes, rows, buckets, scores, least, shares, work, counts
        )
        if j >= 0:
            feature[node], threshold[node] = j, cut
            chi_square[node], middle = len(rows) * share, first
            for place in range(first, last):
                if features[order[place], j] <= cut:
                    order[middle], order[place] = order[place], order[middle]
                    middle += 1
            waiting.extend([(middle, last, node), (first, middle, -1)])
    return (
        feature[:n_nodes].copy(),
        threshold[:n_nodes].copy(),
        right[:n_nodes].copy(),
        start[:n_nodes].copy(),
        size[:n_nodes].copy(),
        chi_square[:n_nodes],
        order,
    )


@compiled
def _is_pure(classes: Array, rows: Array) -> bool:
    n_same = 1
    while n_same < len(rows) and classes[rows[n_same]] == classes[rows[0]]:
        n_same += 1
    return n_same == len(rows)


@compiled
def _best_split(
    features: Array,
    classes: Array,
    rows: Array,
    buckets: Array,
    scores: Array,
    least: int,
    shares: Array,
    work: Array,
    counts: Array,
) -> tuple[int, float, float]:
    """Its feature or -1, its threshold, and the share of the error that it explains."""
    n, d = len(rows), features.shape[1]
    cuts, tops, n_left, sums, gains = work[-1], work[-2], work[-3], work[-4], work[-5]
    work[:], counts[:], mean = 0, 0, 0.0
    cuts[:], tops[:] = np.inf, -np.inf
    for row in rows:
        x = features[row]
        mean += scores[classes[row]] / n
        for j in range(d):
            cuts[j] = x[j] if x[j] < cuts[j] else cuts[j]
            tops[j] = x[j] if x[j] > tops[j] else tops[j]
    for j in range(d):
        cuts[j] += shares[j] * (tops[j] - cuts[j])

    squares = float(n)
    for row in rows:
        x, bucket = features[row], buckets[classes[row]]
        own, score = work[bucket], np.float32(scores[classes[row]] - mean)
        counts[bucket] += 1
        squares += float(score * score)
        for j in range(d):
            is_left = np.float32(x[j] <= cuts[j])
            own[j] += is_left
            n_left[j] += is_left
            sums[j] += is_left * score
    for bucket in range(len(counts)):
        if counts[bucket]:
            own, share = work[bucket], np.float32(counts[bucket] / n)
            squares -= counts[bucket] * share
            for j in range(d):
                excess = own[j] - share * n_left[j]
                gains[j] += excess * excess

    best, most = -1, -1.0
    for j in range(d):
        if least <= n_left[j] <= n - least:
            gain = (gains[j] + sums[j] * sums[j]) * n / (n_left[j] * (n - n_left[j]))
            gain += 1e-4 * shares[d - 1 - j]  # so that no feature wins every tie
            if gain > most:
                best, most = j, gain
    return best, cuts[best], min(most / max(squares, 1e-3), 1.0)
