"""The one rule for copies: equal rows count once only where they are certain.

Nothing here depends on the order of the rows.
"""

import numpy as np
from scipy.special import bdtrc, pdtrc

from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.rows import Rows
from skentropy._core.typing import Array
from skentropy._table.column import (
    Column,
    Columns,
    cross,
    joint_codes,
    renumbered,
    take_rows,
    varying,
)

_CHANCE = 1e-4  # of taking distinct rows for copies
_FEWEST_DISTINCT = 20  # rows; the counts of fewer can share a factor by chance
_NEARLY_ALL = 0.99  # leaves room for a few ties by chance
_RESAMPLED = 0.25  # of the rows; a bootstrap repeats 37%
_SAME_GAP = 0.02  # a log ratio of two gaps, which exact values match 1% of the time
_COPIES_PER_NEIGHBOUR = 5  # rounding alone gives at most 1


def all_but_copies(columns: Columns, index: Array | None = None) -> Array:
    """The indices of all rows or, with a warning, of all but the certain copies.

    ``index`` holds codes for the rows' pandas labels, if any of those repeat.
    """
    n, columns = len(columns[0]), varying(columns)
    if not columns or any(column.n_levels == n for column in columns):
        return np.arange(n)
    counts = (
        columns[0].counts if len(columns) == 1 else np.bincount(joint_codes(columns))
    )
    if len(counts) == n:
        return np.arange(n)
    if index is not None and _labels_copies(renumbered(index), joint_codes(columns)):
        kept, reason = np.unique(index, return_index=True)[1], "under one index label"
    elif _are_unrounded_copies(columns, counts):
        kept, reason = _first_of_each(columns), "more exactly than rounding explains"
    elif (n_stacked := times_stacked(columns, counts)) > 1:
        codes = joint_codes(columns)
        kept = np.flatnonzero(Rows(codes).places() < (counts // n_stacked)[codes])
        reason = f"as in a table that is stacked {n_stacked} times"
    else:
        return np.arange(n)
    finest = max(columns, key=lambda column: column.n_levels)
    row = _first_of_each(columns)[counts == counts.max()].min()
    warn(
        f"Copies of rows count once: {n - len(kept)} row(s) repeat others {reason}. "
        f"For one, row {row}, with the value {finest.entry(row)} in {finest.label}, "
        f"occurs {counts.max()} times. Remove the copies to silence this, or pass "
        "groups.",
        TiesWarning,
    )
    return np.sort(kept)


def _first_of_each(columns: Columns) -> Array:
    return np.unique(joint_codes(columns), return_index=True)[1]


def _labels_copies(index: Array, codes: Array) -> bool:
    """Whether all rows under a label are equal, as no two tables' rows would be."""
    n_labels = index.max() + 1
    are_equal = cross(index, codes).max() + 1 == n_labels
    return bool(are_equal and _FEWEST_DISTINCT <= n_labels < len(index))


def times_stacked(columns: Columns, counts: Array) -> int:
    """The factor that the counts of all distinct rows share, unless by design."""
    is_balanced = np.ptp(counts) == 0 and all(column.is_countable for column in columns)
    if len(counts) < _FEWEST_DISTINCT or is_balanced:
        return 1
    return int(np.gcd.reduce(counts))


def _are_unrounded_copies(columns: Columns, counts: Array) -> bool:
    """Whether the rows are recorded so finely that no two could be equal by chance."""
    n, n_copies = counts.sum(), counts.sum() - len(counts)
    if len(counts) < _FEWEST_DISTINCT or (
        len(columns) < 3 and not any(map(is_unrounded, columns))
    ):
        return False
    first = _first_of_each(columns)
    # A column's logarithm or double repeats its ties, and is no further evidence.
    columns = list(
        {
            _ranking(c): c for c in sorted(columns, key=is_unrounded, reverse=True)
        }.values()
    )
    exact = [column for column in columns if is_unrounded(column)]
    # A column that ties only where whole rows do. A point mass ties rows by nature.
    witnesses = [
        column
        for column in exact
        if n_copies >= _NEARLY_ALL * (n - column.n_levels) and not len(column.masses)
    ]
    coarsest_first = sorted(columns, key=lambda c: (c.n_levels, c not in exact))
    key = _identifying(take_rows(coarsest_first, first))
    # An exact value that is worked out from rounded ones ties whenever those do.
    if coarsest_first[len(key) - 1] not in exact:
        if _COPIES_PER_NEIGHBOUR * _n_neighbours(key) > np.count_nonzero(counts > 1):
            return False
        if not witnesses:
            return (
                len(key) > 2 and n_copies >= _FEWEST_DISTINCT and _is_resample(counts)
            )
    if len(witnesses) != 1:
        return len(witnesses) > 1
    if others := [column for column in columns if column is not witnesses[0]]:
        rest = joint_codes(others)[first[np.argsort(witnesses[0].codes[first])]]
        agreement = (np.sum(np.diff(rest) == 0) + 1) / (len(rest) + 1)
        if agreement ** np.count_nonzero(counts > 1) < _CHANCE:
            return True
    return bool(
        n_copies > _RESAMPLED * n
        and not witnesses[0].is_discrete
        and _is_resample(counts)
    )


def _ranking(column: Column) -> tuple[bool, bytes]:
    """The same for numbers in the same order, or in the opposite one."""
    reverse = column.n_levels - 1 - column.codes
    return column.is_categorical, min(column.codes.tobytes(), reverse.tobytes())


def is_unrounded(column: Column) -> bool:
    """Whether the gaps between the values are as irregular as a continuous sample's.

    Rounding that is coarse enough to tie values makes many neighbouring gaps equal, or
    nearly so, also after a smooth change of scale.
    """
    if column.is_categorical or column.n_levels < _FEWEST_DISTINCT:
        return False
    changes = np.abs(np.diff(np.log(np.diff(column.levels / 2) + 5e-324)))
    n_same = np.sum(changes < _SAME_GAP)
    is_regular = bdtrc(n_same - 1, len(changes), 0.75 * _SAME_GAP) < 0.01
    return bool(0.5 < np.median(changes) < 2.5 and not is_regular)  # log 3, if exact


def _identifying(columns: Columns) -> Columns:
    """The fewest leading columns that tell nearly all these distinct rows apart."""
    codes = np.zeros(len(columns[0]), int)
    for width, column in enumerate(columns, 1):
        codes = cross(codes, column.codes)
        if codes.max() + 1 >= _NEARLY_ALL * len(codes):
            return columns[:width]
    return columns


def _n_neighbours(columns: Columns) -> int:
    """The most pairs of rows that differ in just one column, and there by one step."""

    def along(column: Column) -> int:
        others = [other for other in columns if other is not column]
        rest = joint_codes(others) if others else np.zeros(len(column), int)
        order = np.lexsort([column.codes, rest])
        is_next = np.diff(column.codes[order]) == 1
        return int(
            np.sum((np.diff(rest[order]) == 0) & (is_next | column.is_categorical))
        )

    return max(map(along, columns))


def _is_resample(counts: Array) -> bool:
    """Whether the counts are as even as Poisson's. Natural ties favour some values."""
    rate = min(counts.mean(), 2 * (counts.mean() - 1))  # about that of a truncated one
    return bool(
        len(counts) * pdtrc(counts.max() - 1, rate) / -np.expm1(-rate) > _CHANCE
    )
