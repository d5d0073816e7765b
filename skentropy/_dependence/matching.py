"""Which rows are alike in what is given: exactly in classes, nearly in numbers."""

import numpy as np

from skentropy._core.rows import group_means, places_in_group, sums_by_group
from skentropy._core.typing import Array
from skentropy._dependence.residuals import Side
from skentropy._regression.bases import factor
from skentropy._regression.design import Design
from skentropy._table.column import FEW_LEVELS, Column, cross, joint_codes, renumbered

_THIN = 12  # rows for each category, below which a regression shrinks its effect
_MOST_STRATA = 0.75  # of the rows; matching exactly costs a row for each distinct one
_STRATUM = 3  # rows on average, for classes to be matched exactly
_THIN_STRATUM = 1.1  # for thin groups, which only exact matching makes safe
_UNLIKE = 0.03  # of a variance, between neighbouring codes
# Distances count the learned directions most, and the raw columns least.
_LEARNED_WEIGHT, _RAW_WEIGHT = 2.0, 0.3


def like_rows(given: Design, x: Side, y: Side, size: int) -> tuple[Array, Array]:
    """Return each row's group, and points whose distances say how alike rows are.

    Strata are cut into groups of at least ``size`` rows.
    """
    n = given.n_rows
    if all(column.is_discrete for column in given.columns):
        exact = joint_codes(given.columns)
        if exact.max() < _MOST_STRATA * n:
            return exact, np.zeros((n, 1))
    strata, raw, predictions = np.zeros(n, int), [], np.c_[x.predictions, y.predictions]
    thin = [c for c in given.columns if _are_thin_groups(c, given, x, y)]
    for column in sorted(given.columns, key=lambda c: (c not in thin, c.is_ordered)):
        crossed = cross(strata, column.codes)
        least = _THIN_STRATUM if column in thin else _STRATUM
        if (column.is_class or column in thin) and least * (crossed.max() + 1) <= n:
            strata = crossed
        elif column.is_ordered:
            raw.append(column.scores)
        else:
            raw += list(factor(column).features / np.sqrt(column.n_levels - 1))
    points = np.reshape(raw, (len(raw), given.n_rows)).T
    if len(given.columns) > 1 or not raw:
        learned = _LEARNED_WEIGHT * np.c_[x.coordinates, y.coordinates]
        points = _RAW_WEIGHT * points / max(len(raw), 1) ** 0.5
        points = np.c_[points, predictions, learned]
    points = points / (np.sqrt(points.var(axis=0).sum()) + 1e-6)
    return _halved(strata, points, size), points


def _are_thin_groups(column: Column, given: Design, x: Side, y: Side) -> bool:
    """Classes or codes so thin in rows that a regression shrinks their effects."""
    if column.n_levels <= FEW_LEVELS or column.n_levels * _THIN < len(column):
        return False
    if column.is_categorical or not column.may_be_categories or len(given.columns) == 1:
        return column.may_be_categories
    # Numbers are codes if neighbours are unlike, whether or not a regression saw it.
    merged = column.codes // 2
    gains = []
    for side in x, y:
        predictions = side.predictions[:, :1]
        steps = group_means(predictions, column.codes) - group_means(
            predictions, merged
        )
        unseen = _explained(side, column.codes) - _explained(side, merged)
        gains.append(max(steps.var(), unseen))
    return min(gains) > _UNLIKE


def _halved(codes: Array, points: Array, size: int) -> Array:
    """Cut groups across their widest coordinate, while each half has ``size`` rows."""
    rows = np.arange(len(codes))
    # Ties in row order would group a sorted table by the very variables under test.
    lots = np.random.default_rng(0).permutation(rows)
    while True:
        sizes = np.bincount(codes)
        spreads = sums_by_group((points - group_means(points, codes)) ** 2, codes)
        is_cut = (sizes >= 2 * size) & (spreads.max(axis=1) > 1e-20 * sizes)
        if not is_cut.any():
            return codes
        widest = points[rows, spreads.argmax(axis=1)[codes]]
        places = places_in_group(codes, lots, widest)
        codes = renumbered(2 * codes + (is_cut[codes] & (2 * places >= sizes[codes])))


def _explained(side: Side, codes: Array) -> float:
    """The most of a leading feature's variance that groups explain, beyond chance."""
    features = side.features[:, side.orders <= 2]
    within = np.square(features - group_means(features, codes)).sum(axis=0)
    within /= max(len(codes) - codes.max() - 1, 1)
    return float(np.max(1 - within / (features.var(axis=0) + 1e-300)))
