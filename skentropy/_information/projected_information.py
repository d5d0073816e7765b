"""Information between two sides that are too wide for a chain of regressions.

Each fold's rows are projected on the directions that the other folds gave, and the
chain rule takes those. Where a few directions do not hold all that the sides share, the
chain takes the columns themselves if time allows.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components
from sklearn.neighbors import NearestNeighbors

from skentropy._core import margins
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms, pooled
from skentropy._core.typing import Array
from skentropy._core.workers import current_workers
from skentropy._information.chain_rule import MIN_ROWS, chain_rule
from skentropy._information.numbers import STRONG
from skentropy._knn.search import nearest_neighbors
from skentropy._regression.bases import KERNEL_ROWS, fit_kernel
from skentropy._regression.canonical import (
    CENTRES,
    CLEAR,
    N_FOLDS,
    Pairs,
    WideSide,
    agreement,
    canonical_pairs,
    folds_of,
)
from skentropy._regression.design import MAX_KERNEL_COLUMNS, Design
from skentropy._regression.linalg import whitened
from skentropy._regression.location_scale import FREE_SHARE
from skentropy._regression.log_loss import joint_normal_loss
from skentropy._regression.scales import standardized
from skentropy._table.column import Column, Columns, take_rows, varying

_MAX_COLUMNS = 30  # on each of two equal sides; the chain's time grows as their cube
_MAX_WORK = 2e9  # links x columns² x rows: about a minute of the chain
_NEW = 0.3  # of a variate's variance, that earlier ones must leave unexplained
_N_WAYS = 3  # of finding directions, whose pairs are pooled


def is_wide(first: Columns, second: Columns, given: Columns) -> bool:
    """Whether the chain rule would take too long, or has too few rows to go by."""
    narrow, wide = sorted(map(len, (first, second)))
    if not narrow or len(first[0]) < N_FOLDS * MIN_ROWS:
        return False
    is_short = lacks_rows(first, second, given) and wide > MAX_KERNEL_COLUMNS
    return is_short or narrow**2 * wide > _MAX_COLUMNS**3


def lacks_rows(first: Columns, second: Columns, given: Columns) -> bool:
    """Whether slopes are shrunk, so that dependence on many columns at once is lost."""
    n_measured = sum(not column.is_countable for column in (*first, *second, *given))
    return n_measured > FREE_SHARE * len(first[0])


# A fold's rows, its pairs, and the places of the leading and the further ones.
Found = tuple[Array, Pairs, list[int], list[int]]


def wide_information(
    first: Columns, second: Columns, given: Columns, rows: Rows
) -> Terms:
    n = len(first[0])
    x, y = (WideSide(side, Design.of(given, n)) for side in (first, second))
    folds = folds_of(rows, n)
    share = current_workers().share
    results = share(partial(_directions, x, y, given, folds), range(N_FOLDS), "folds")
    found, rest = [own for own, _ in results], np.mean([t for _, t in results])
    is_more = rest > CLEAR and rest**2 / (2 * len(folds[0])) > STRONG
    is_all = not is_more and x.rank + y.rank < FREE_SHARE * n
    width = len(first) + len(second) + len(given)
    work = min(len(first), len(second)) * width**2 * max(n, width)
    if (not is_all or any(further for *_, further in found)) and work < _MAX_WORK:
        return chain_rule(first, second, given)
    parts = share(partial(_along, x, y, given), found, "folds")
    places = np.argsort(np.concatenate(folds))
    terms = pooled(np.concatenate([part.rows for part in parts])[places], parts)
    beyond = Terms(np.zeros(n), too_low=0 if is_all else np.inf, model="projections")
    return replace(terms, noise=terms.noise / np.sqrt(N_FOLDS)) + beyond


def clusters_in(side: Columns) -> list[Column]:
    """A label for the sets of rows that no near neighbours link, if there are any."""
    measured = [standardized(c.values) for c in side if not c.is_discrete]
    if len(measured) <= MAX_KERNEL_COLUMNS or len(side[0]) <= MIN_ROWS:
        return []
    points = np.transpose(measured)
    search = NearestNeighbors(n_neighbors=MIN_ROWS, algorithm="brute")
    graph = search.fit(points[:: len(points) // KERNEL_ROWS + 1]).kneighbors_graph()
    labels = connected_components(graph)[1][search.kneighbors(points, 1, False)[:, 0]]
    return varying([Column(labels * 1.0, "clusters", True)])


def _directions(
    x: WideSide, y: WideSide, given: Columns, folds: list[Array], f: int
) -> tuple[Found, float]:
    rows = folds[f]
    ways = canonical_pairs(x, y, folds, f)[:_N_WAYS]
    pairs = Pairs(*map(np.concatenate, zip(*ways, strict=True)))
    design = Design.of(take_rows(given, rows), len(rows), MAX_KERNEL_COLUMNS)
    kept, rest = _telling(pairs, design, len(ways[0].seen))
    # Pairs of another way may be functions of these, which a normal would count twice.
    further = [j for j in kept[MAX_KERNEL_COLUMNS:] if j < len(ways[0].seen)]
    if min(len(x.columns), len(y.columns)) <= MAX_KERNEL_COLUMNS:
        further = []
    return (rows, pairs, kept[:MAX_KERNEL_COLUMNS], further), rest


def _along(x: WideSide, y: WideSide, given: Columns, found: Found) -> Terms:
    rows, pairs, leading, further = found
    if not leading:
        return Terms(np.zeros(len(rows)), 1 / len(rows))
    a = x.projected(pairs.first[leading], rows)
    b = y.projected(pairs.second[leading], rows)
    terms = chain_rule(a, b, take_rows(given, rows))
    if further:
        # A normal says how the pairs overlap, but not what each holds: it may be flags.
        overlap = _normal_information(pairs, leading + further)
        for part in leading, *np.c_[further]:
            overlap -= _normal_information(pairs, list(part))
        for j in further:
            a, b = ([Column(side[j], "")] for side in (pairs.first, pairs.second))
            overlap += chain_rule(a, b, []).rows
        terms += Terms(overlap)
    held_out = [np.corrcoef(pairs.first[j], pairs.second[j])[0, 1] for j in leading]
    seen, unseen = (
        -np.log1p(1e-9 - np.vstack([pairs.seen[leading], held_out]) ** 2).sum(1) / 2
    )
    # Half way to the rows that gave the directions, as in _regression.overfit. With few
    # rows for the columns those rows fit perfectly, and the rule would overshoot.
    overfit = min(seen - unseen, max(terms.value, 0) / 2) / 2
    return (terms + Terms(np.full(len(rows), overfit))).widened(
        margins.of_overfit(overfit)
    )


def _telling(pairs: Pairs, given: Design, n_best: int) -> tuple[list[int], float]:
    """The pairs that are new to their sides, and that agree in what is new.

    That leaves out the squares and products of earlier ones, which agree too but tell
    nothing more. Also returns how far the rest of the ``n_best`` first agree in all.
    """
    kept: list[int] = []
    designs, residuals = [given, given], np.empty((2, 0, n := given.n_rows))
    bases = list(map(_smooth_functions, designs))
    variates, nearest = np.array([pairs.first, pairs.second]), np.roll(np.arange(n), 1)

    def new_in(some: Array) -> Array:
        new = some - some.mean(axis=-1, keepdims=True)
        for side, basis, earlier in zip(new, bases, residuals, strict=True):
            side -= side @ basis.T @ basis / n
            side -= side @ earlier.T @ earlier / n
        return new

    for j in np.flatnonzero(agreement(*variates) > CLEAR):
        new = new_in(pair := variates[:, j])
        shares = new.var(axis=1) / pair.var(axis=1)
        if shares.max() < _NEW or shares.min() < 1e-9 or agreement(*new) < CLEAR:
            continue
        # Smooth functions miss clusters, within which the nearest rows lie.
        if agreement(*(pair - pair[:, nearest])) < CLEAR / np.sqrt(2):
            continue
        kept.append(int(j))
        new /= new.std(axis=1, keepdims=True)
        residuals = np.concatenate([residuals, new[:, None]], axis=1)
        if len(kept) <= MAX_KERNEL_COLUMNS:
            designs = [designs[i].extended([Column(pair[i], "")]) for i in (0, 1)]
            bases = list(map(_smooth_functions, designs))
            own = variates[:, kept].reshape(-1, n).T
            nearest = nearest_neighbors(own / own.std(axis=0), 1)[:, 0]
    others = np.setdiff1d(np.arange(n_best), kept)
    rest = agreement(*new_in(variates[:, others])).sum() / np.sqrt(max(len(others), 1))
    return kept[: n // 4], float(rest)


def _smooth_functions(design: Design) -> Array:
    """Orthonormal features: each column's own, and a kernel's leading ones."""
    effects, points = design.main_effects(), design.points()
    if points.shape[1] < 2:
        return effects
    kernel = fit_kernel(points, min(design.n_rows // MAX_KERNEL_COLUMNS, CENTRES))
    return whitened(np.vstack([effects, kernel.features(points)]))


def _normal_information(pairs: Pairs, kept: list[int]) -> Array:
    a, b = pairs.first[kept].T, pairs.second[kept].T
    return joint_normal_loss(a) + joint_normal_loss(b) - joint_normal_loss(np.c_[a, b])
