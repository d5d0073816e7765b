"""The dependence that a regression leaves in its residual, as neighbours see it.

The residual's ranks are uniform and, if the regression is right, independent of the
predictors. That is where the estimator of Kraskov, Stögbauer and Grassberger, and its
conditional form by Frenzel and Pompe, have no bias.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import chdtrc, digamma

from skentropy._columns.column import Column
from skentropy._core.typing import Array
from skentropy._information.regression import Regression
from skentropy._information.terms import Terms, is_clearly_above, standard_error, trust

_KS = np.array([1, 3, 6, 12])
_WEIGHTS = np.array([1e-6, 1, 1, 1])  # the nearest counts only in a tiny group
_WIDEST = 100  # rows on each side of a spacing
_APART = 2.0  # between names, where ranks are less than 1 apart
_MAX_COLUMNS = 8  # in more, neighbours are too far away to see anything
_MAX_ROWS, _MAX_QUERIES = (
    20_000,
    5000,
)  # in several columns, where each pair is compared
_CLEAR = 3.2  # naive standard errors, which are 2.5 true ones: neighbours share terms
_SHARED = 0.8  # the noise that those miss, as a multiple of them
_CHANCE = 0.005  # for each grid; a false alarm costs only time
_UNSEEN = 0.25  # of what neighbours found, which they may have missed again


def leftover(
    before: Regression,
    after: Regression,
    source: Sequence[Column],
    given: Sequence[Column],
    rng: np.random.Generator,
) -> Terms:
    """What to add to the fall in surprise, from ``before`` to ``after``."""
    n, width = len(after.residual), len(source) + len(given)
    jitter, nothing = rng.random(n), np.zeros(n)
    old, new = _uniform(before.residual, jitter), _uniform(after.residual, jitter)
    fall = before.surprise - after.surprise
    if width == 1 and source[0].is_discrete:
        return Terms(_within_groups(old, new, fall, source[0]))
    if width == 1 and not _is_patterned(new, source[0]):
        return Terms(nothing)

    views = []  # what each finds in the old residual, and in the new
    if width <= _MAX_COLUMNS:
        x, z = _places(source, n, rng), _places(given, n, rng)
        views.append((dependence(old, z), dependence(new, z) + dependence(new, x, z)))
    if width > 1:  # the residual's shape may change with the mean or the spread
        for indexes in (before.mean, after.mean), (before.log_scale, after.log_scale):
            left, seen = (
                _along(index, u, rng)
                for index, u in zip(indexes, (old, new), strict=True)
            )
            views.append((left, seen))
    left, seen = max(views, key=lambda view: np.mean(view[0] + view[1]))
    change, error = seen - left, standard_error(seen - left)
    # Where the old residual hides nothing, a fall could only be noise.
    weight = trust(
        abs(change.mean()) if left.mean() > error else change.mean(), _CLEAR * error
    )
    rows = weight * change
    if width <= _MAX_COLUMNS and (weight > 0.1 or width == 1):
        # A smooth fit to steps or branches can leave more than it removed.
        unfitted = dependence(old, x, z) - fall
        if is_clearly_above(unfitted, rows):
            rows = unfitted
    return Terms(
        rows,
        noise=_SHARED * weight * error,
        too_high=_UNSEEN * max(left.mean() - standard_error(left), 0),
        too_low=(1 - weight + _UNSEEN) * max(change.mean() - error, 0) / 2,
    )


def _uniform(values: Array, jitter: Array) -> Array:
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = np.arange(len(values)) + jitter
    return ranks / len(values)


def _places(columns: Sequence[Column], n: int, rng: np.random.Generator) -> Array:
    """Ranks for numbers, moved a little so that no distances tie; names far apart."""
    points = [
        c.ranks + (rng.random(n) - 0.5) / n if c.is_ordered else _APART * c.codes
        for c in columns
    ]
    return np.reshape(points, (len(points), n)).T


def _along(index: Array, u: Array, rng: np.random.Generator) -> Array:
    column = Column(index, "")
    if column.n_levels == 1:
        return np.zeros(len(u))
    return dependence(u, _places([column], len(u), rng))


def _within_groups(old: Array, new: Array, fall: Array, column: Column) -> Array:
    """What groups tell of the new residual, or of the old if that gives more."""
    best = _crowding(new, column.codes)
    best *= trust(best.mean(), 2 * standard_error(best))
    # Spacings miss the tails of each group, which is worth about a nat apiece.
    flattery = (column.n_levels - 1) / len(column)
    for widest, n_errors in (_WIDEST, 0.5), (1, 2.5):  # the latter sees short runs
        rival = _crowding(old, column.codes, widest) - fall - flattery
        if is_clearly_above(rival, best, n_errors):
            best = rival
    return best


def _crowding(u: Array, codes: Array, widest: int = _WIDEST) -> Array:
    """I(u; groups) by the spacings of the ranks within each group, row by row.

    Its mean is exactly zero under independence, whatever the groups' sizes.
    """
    n, order = len(u), np.lexsort([u, codes])
    ranks, counts = (u[order] * n).astype(int), np.bincount(codes)
    sizes, ends = np.repeat(counts, counts), np.repeat(np.cumsum(counts), counts)
    m = np.minimum(np.rint(0.7 * np.cbrt(sizes)), widest).astype(int)
    low, high = (
        np.maximum(np.arange(n) - m, ends - sizes),
        np.minimum(np.arange(n) + m, ends - 1),
    )
    inside = digamma(np.maximum(high - low, 1)) - digamma(sizes + 1)
    overall = digamma(np.maximum(ranks[high] - ranks[low], 1)) - digamma(n + 1)
    terms = np.empty(n)
    terms[order] = np.where(sizes > 1, inside - overall, 0)
    return terms


def _is_patterned(u: Array, column: Column) -> bool:
    """Chi-squared tests on a few grids, at a twentieth of the neighbours' cost."""
    n, size = len(u), 3
    while size == 3 or size * size <= n:
        rows = (column.ranks * size).astype(int)
        table = np.bincount(
            rows * size + (u * size).astype(int), minlength=(rows.max() + 1) * size
        ).reshape(-1, size)
        expected = table.sum(axis=1, keepdims=True) / size
        statistic = np.sum((table - expected) ** 2 / np.maximum(expected, 1e-9))
        freedom = (np.count_nonzero(expected) - 1) * (size - 1)
        if chdtrc(freedom, statistic) < _CHANCE:
            return True
        size *= 2
    return False


def dependence(u: Array, x: Array, z: Array | None = None) -> Array:
    """I(u; x | z), row by row, for ranks between 0 and 1."""
    n, z = len(u), x[:, :0] if z is None else z
    if x.shape[1] == 0:
        return np.zeros(n)
    ks = _KS[: np.searchsorted(_KS, n / 3)]
    if x.shape[1] + z.shape[1] == 1:
        return _average(ks, *_count_by_tree(u, x[:, 0], ks))
    from skentropy._knn.kernels import count_around

    rows = np.linspace(0, n - 1, min(n, _MAX_ROWS)).astype(int)
    queries = np.linspace(0, len(rows) - 1, min(n, _MAX_QUERIES)).astype(int)
    points = np.ascontiguousarray(np.column_stack([z, x, u])[rows].T, np.float32)
    terms = _average(ks, *count_around(points, z.shape[1], queries, ks))
    # Stretched about their mean, so that their spread gives the right standard error.
    result = np.full(n, terms.mean())
    result[rows[queries]] += (terms - terms.mean()) * n / len(terms)
    return result


def _count_by_tree(u: Array, x: Array, ks: Array) -> tuple[Array, Array]:
    """As count_around, which one predictor need not wait for numba to load."""
    n, order = len(u), np.argsort(x)
    points = np.column_stack([x[order], u[order]])
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    radii = np.empty((n, len(ks)))
    radii[order] = tree.query(points, ks + 1, p=np.inf)[0]

    def count(values: Array) -> Array:
        order = np.argsort(values)
        ordered, reach = values[order], radii[order].T - 1e-11
        counts = np.empty(radii.shape, int)
        counts[order] = (
            ordered.searchsorted(ordered + reach)
            - ordered.searchsorted(ordered - reach)
        ).T
        return counts

    return radii, np.array([np.full(radii.shape, n), count(x), count(u)])


def _average(ks: Array, radii: Array, counts: Array) -> Array:
    """Over the ks that a row's group is large enough for. Counts include the row."""
    table = digamma(np.arange(1, counts.max() + 1))
    in_z, in_xz, in_uz = table[np.maximum(counts, 1) - 1]
    weights = _WEIGHTS[: len(ks)] * (radii < 1)
    terms = weights * (digamma(ks) + in_z - in_xz - in_uz)
    return terms.sum(axis=1) / (weights.sum(axis=1) + 1e-300)
