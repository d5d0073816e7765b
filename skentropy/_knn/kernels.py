"""Compiled loops. Importing this module imports numba, so do it late."""

import numba
import numpy as np

from skentropy._core.compiled import compiled
from skentropy._core.typing import Array

BLOCK = 1024  # points per block: its codes stay in the first-level cache
GROUP = 4  # coordinates per pass over a block
_WORD = 8  # codes
_N_SPACES = 3  # in which neighbours are counted: z, (x, z) and (u, z)
TOP = np.iinfo(np.uint8).max  # the largest code
_RUN = 128  # points that one comparison can rule out together


@numba.njit(inline="always")
def _gap(a: np.uint8, b: np.uint8) -> np.uint8:
    return np.uint8(max(a, b) - min(a, b))


@numba.njit(inline="always")
def _code_distances(block: Array, code: Array, gaps: Array) -> None:
    """Max-norm distance in 8 bits, from one code to a block. This vectorizes."""
    gaps[:] = 0
    for j in range(0, len(code), GROUP):
        c0, c1, c2, c3 = code[j], code[j + 1], code[j + 2], code[j + 3]
        r0, r1, r2, r3 = block[j], block[j + 1], block[j + 2], block[j + 3]
        for b in range(len(gaps)):
            first = max(_gap(r0[b], c0), _gap(r1[b], c1))
            second = max(_gap(r2[b], c2), _gap(r3[b], c3))
            gaps[b] = max(gaps[b], max(first, second))


@numba.njit(inline="always")
def _insert(distances: Array, indices: Array, distance: float, index: int) -> None:
    place = len(distances) - 1
    while place and distances[place - 1] > distance:
        distances[place], indices[place] = distances[place - 1], indices[place - 1]
        place -= 1
    distances[place], indices[place] = distance, index


@numba.njit(inline="always")
def _limit(radius: float, step: float) -> np.uint8:
    """The largest distance in codes at which a point may lie within the radius."""
    return np.uint8(min(radius / step + 1.001, TOP))


@compiled
def scan(
    points: Array,
    codes: Array,
    blocks: Array,
    step: float,
    queries: Array,
    found: Array,
) -> None:
    """Fill ``found`` with the nearest other points of ``points[queries]``.

    Codes that differ by g are at least (g - 1) steps apart, which rules out most
    points. The rest are measured in float64, so the result is exact. Points are sorted
    by their first coordinate: the nearest blocks go first, and far ones are skipped.
    """
    n, d = points.shape
    best = np.full(found.shape, np.inf)
    gaps, flags = np.empty(BLOCK, np.uint8), np.empty(_RUN, np.bool_)
    words = flags.view(np.uint64)
    home = queries[len(queries) // 2] // BLOCK
    for turn in range(2 * len(blocks)):
        block = home + (turn // 2 if turn % 2 == 0 else -(turn + 1) // 2)
        if not 0 <= block < len(blocks):
            continue
        first = block * BLOCK
        low, high = points[first, 0], points[min(first + BLOCK, n) - 1, 0]
        for query, i in enumerate(queries):
            radius = best[query, -1]
            if max(low - points[i, 0], points[i, 0] - high) > radius:
                continue
            _code_distances(blocks[block], codes[i], gaps)
            limit = _limit(radius, step)
            for run in range(0, BLOCK, _RUN):
                part, least = gaps[run : run + _RUN], np.uint8(TOP)
                for b in range(len(part)):
                    least = min(least, part[b])
                if least > limit:
                    continue
                for b in range(len(part)):
                    flags[b] = part[b] <= limit
                for word in range(len(words)):
                    if not words[word]:
                        continue
                    for b in range(_WORD * word, _WORD * (word + 1)):
                        other = first + run + b
                        if part[b] > limit or other == i or other >= n:
                            continue
                        distance = 0.0
                        for j in range(d):
                            distance = max(
                                distance, abs(points[i, j] - points[other, j])
                            )
                        if distance < radius:
                            _insert(best[query], found[query], distance, other)
                            radius = best[query, -1]
                            limit = _limit(radius, step)


@compiled
def covering_sum(points: Array, low: Array, high: Array, heights: Array) -> Array:
    """For each point, sum the heights of the boxes that hold it.

    The corners ``low`` and ``high`` have one row per coordinate.
    """
    totals = np.zeros(len(points))
    inside = np.empty(len(heights), np.bool_)
    for i in range(len(points)):
        inside[:] = True
        for j in range(points.shape[1]):
            x, lows, highs = points[i, j], low[j], high[j]
            for box in range(len(inside)):
                inside[box] &= (lows[box] <= x) & (x <= highs[box])
        for box in range(len(inside)):
            if inside[box]:
                totals[i] += heights[box]
    return totals


@compiled
def count_within(ranks: Array, low: Array, high: Array) -> Array:
    """For each box, count the points in it. ``ranks`` has one row per coordinate."""
    counts = np.zeros(len(low), np.int64)
    inside = np.empty(ranks.shape[1], np.bool_)
    for box in range(len(low)):
        inside[:] = True
        for j in range(len(ranks)):
            row, first, last = ranks[j], low[box, j], high[box, j]
            for i in range(len(inside)):
                inside[i] &= (first <= row[i]) & (row[i] <= last)
        counts[box] = np.count_nonzero(inside)
    return counts


@numba.njit(inline="always")
def _widen(distances: Array, coordinates: Array, own: float) -> None:
    for j in range(len(distances)):
        distances[j] = max(distances[j], abs(coordinates[j] - own))


@numba.njit(inline="always")
def _count_below(distances: Array, radius: float) -> int:
    count = np.int32(0)
    for j in range(len(distances)):
        count = np.int32(count + (distances[j] < radius))
    return int(count)


@compiled
def count_around(
    points: Array, n_given: int, queries: Array, ks: Array
) -> tuple[Array, Array]:
    """Each query's distance to its k-th neighbours, and the points nearer than those.

    ``points`` has one row per coordinate: the given ones z, then x, and last u. They
    are counted in z, in (x, z) and in (u, z), but only in a slab about the query: so
    the first coordinate must be sorted, and without a z only the second count is whole.
    Beyond a distance of 1, neighbours are not sought.
    """
    d, n = points.shape
    radii = np.empty((len(queries), len(ks)))
    counts = np.zeros((_N_SPACES, len(queries), len(ks)), np.int64)
    spaces, reach = np.empty((_N_SPACES, n), np.float32), 1.0
    nearest, indices = np.empty(ks[-1] + 1, np.float32), np.empty(ks[-1] + 1, np.int64)
    for query, i in enumerate(queries):
        while True:
            low = np.searchsorted(points[0], points[0, i] - reach)
            high = np.searchsorted(points[0], points[0, i] + reach)
            size = high - low
            in_z, in_xz, in_uz = spaces[0, :size], spaces[1, :size], spaces[2, :size]
            in_z[:] = 0
            for axis in range(n_given):
                _widen(in_z, points[axis, low:high], points[axis, i])
            for j in range(size):
                in_xz[j] = in_uz[j] = in_z[j]
            for axis in range(n_given, d - 1):
                _widen(in_xz, points[axis, low:high], points[axis, i])
            _widen(in_uz, points[d - 1, low:high], points[d - 1, i])
            nearest[:] = reach
            for j in range(size):
                distance = max(in_xz[j], in_uz[j])
                if distance < nearest[-1]:
                    _insert(nearest, indices, distance, j)
            if nearest[-1] < np.float32(reach) or reach == 1:
                break
            reach = min(1.5 * reach, 1.0)
        for place, k in enumerate(ks):
            radii[query, place] = nearest[k]
            for space in range(_N_SPACES):
                counts[space, query, place] = _count_below(
                    spaces[space, :size], nearest[k]
                )
        reach *= 0.98  # so that it stays a little above most queries' needs
        reach = 1.0 if nearest[-1] >= 1 else reach
    return radii, counts
