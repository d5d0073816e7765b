"""The one rule for copies: a whole row repeats, and holds an unrounded measurement.

Categories, counts and rounded values repeat by nature. Nothing here depends on the
order of the rows, or on their labels.
"""

import numpy as np
from scipy.special import bdtrc, pdtrc

from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.typing import Array
from skentropy._table.column import (
    FEW_LEVELS,
    Column,
    Columns,
    cross,
    joint_codes,
    take_rows,
    varying,
)
from skentropy._table.lattice import find_step
from skentropy._table.rounding import rounding_of

_CHANCE = 1e-4  # of taking distinct rows for copies
_FEWEST_DISTINCT = 20  # values; the gaps between fewer cannot show their rounding
_NEARLY_ALL = 0.99  # leaves room for a few ties by chance
_RESAMPLED = 0.25  # of the rows; a bootstrap repeats 37%
_SAME_GAP = 0.02  # a log ratio of two gaps, which exact values match 1% of the time
_COPIES_PER_NEIGHBOUR = 5  # rounding alone gives at most 1


def all_but_copies(columns: Columns) -> Array:
    """The indices of all rows or, with a warning, of all but the certain copies."""
    n, columns = len(columns[0]), varying(columns)
    if any(column.n_levels == n for column in columns):
        return np.arange(n)
    if not (exact := list(filter(_is_unrounded, columns))):
        return np.arange(n)
    _, kept, counts = np.unique(joint_codes(columns), True, return_counts=True)
    if len(kept) == n or not _are_copies(columns, exact, kept, counts):
        return np.arange(n)
    finest = max(exact, key=lambda column: column.n_levels)
    row = kept[counts == counts.max()].min()
    warn(
        f"Copies of rows count once: {n - len(kept)} row(s) repeat others more exactly "
        f"than rounding explains. For one, row {row}, with the value "
        f"{finest.entry(row)} in {finest.label}, occurs {counts.max()} times. Remove "
        "the copies to silence this, or pass groups.",
        TiesWarning,
    )
    return np.sort(kept)


def _are_copies(columns: Columns, exact: Columns, first: Array, counts: Array) -> bool:
    """``first`` has one of each distinct row, and ``counts`` how often it occurs."""
    n, n_copied = counts.sum(), np.count_nonzero(counts > 1)
    n_copies, is_resample = n - len(counts), _is_resample(counts)
    if n_copied < FEW_LEVELS and not is_resample:
        return False  # a few values that repeat much are point masses
    # A column's logarithm or double repeats its ties, and is no further evidence.
    rounded = [column for column in columns if column not in exact]
    columns = list({column.ranking: column for column in [*exact, *rounded]}.values())
    # Exact columns that tie only where whole rows do. A point mass ties them by nature.
    all_unrounded = [
        column
        for column in columns
        if (column in exact and (is_resample or not len(column.masses)))
        and np.sum(counts[~np.isin(column.codes[first], column.masses)] - 1)
        > _NEARLY_ALL * np.sum(np.delete(column.counts, column.masses) - 1)
    ]
    coarsest_first = sorted(columns, key=lambda c: (c.n_levels, c not in exact))
    key = _identifying(take_rows(coarsest_first, first))
    # Where rounded columns tell the rows apart, the exact ones may be worked out from
    # them. Rounding that made rows equal would then leave as many one step apart.
    if (
        coarsest_first[len(key) - 1] not in exact
        and _COPIES_PER_NEIGHBOUR * _n_neighbours(key) > n_copied
    ):
        return False
    if len(all_unrounded) != 1:
        return len(all_unrounded) > 1
    # One such column could be a ratio of counts, so the other columns or the counts
    # must bear it out.
    (unrounded,) = all_unrounded
    if _agreement(unrounded, columns, first) ** n_copied < _CHANCE:
        return True
    is_coded = unrounded.is_discrete and np.ptp(counts) > 0  # as by a target encoder
    if not is_resample or n_copies <= _RESAMPLED * n or is_coded:
        return False
    # Fine values among heaps look unrounded too, but then rounding explains the ties.
    unexplained = rounding_of(unrounded.levels, unrounded.counts, None).ties.values
    tied = unrounded.take(unrounded.counts[unrounded.codes] > 1)
    return bool(2 * len(unexplained) > n_copied and _is_unrounded(tied))


def _agreement(column: Column, columns: Columns, rows: Array) -> float:
    """How often two of these rows, next in one column, agree in all the others."""
    if not (others := [other for other in columns if other is not column]):
        return 1.0
    rest = joint_codes(others)[rows[np.argsort(column.codes[rows])]]
    return float((np.sum(np.diff(rest) == 0) + 1) / (len(rest) + 1))


def _is_unrounded(column: Column) -> bool:
    """Whether the gaps between the values are as irregular as a continuous sample's.

    Rounding that is coarse enough to tie values makes many neighbouring gaps equal, or
    nearly so, also after a smooth change of scale.
    """
    if column.is_categorical or column.n_levels < _FEWEST_DISTINCT:
        return False
    gaps, step = np.diff(column.levels / 2), find_step(column.levels) or 0
    if not np.any(column.levels % 1) or step > _SAME_GAP * np.median(gaps):
        return False
    changes = np.abs(np.diff(np.log(gaps + 5e-324)))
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
        is_next = (np.diff(column.codes[order]) == 1) | column.is_categorical
        return int(np.sum((np.diff(rest[order]) == 0) & is_next))

    return max(map(along, columns))


def _is_resample(counts: Array) -> bool:
    """Whether the counts are as even as Poisson's. Natural ties favour some values."""
    rate = min(counts.mean(), 2 * (counts.mean() - 1))  # about that of a truncated one
    n_so_tall = len(counts) * pdtrc(counts.max() - 1, rate) / -np.expm1(-rate)
    return bool(n_so_tall > _CHANCE)
