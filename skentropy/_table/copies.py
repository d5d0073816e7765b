"""The one rule for copies: equal rows count once only where they are certain.

Nothing here depends on the order of the rows.
"""

from math import prod

import numpy as np
from scipy.special import bdtrc, pdtrc

from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.rows import places_in_group
from skentropy._core.typing import Array
from skentropy._table.column import (
    FEW_LEVELS,
    Column,
    Columns,
    cross,
    joint_codes,
    renumbered,
    take_rows,
    varying,
)
from skentropy._table.rounding import rounding_of

_CHANCE = 1e-4  # of taking distinct rows for copies
_FEWEST_DISTINCT = 20  # rows; the counts of fewer can share a factor by chance
_FEWEST_ROUNDED = 3  # columns; in fewer, equal rows may well be one subject's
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
    counts = _count_rows(columns)
    if len(counts) == n:
        return np.arange(n)
    if index is not None and _labels_copies(renumbered(index), joint_codes(columns)):
        kept, reason = np.unique(index, return_index=True)[1], "under one index label"
    elif _are_unrounded_copies(columns, counts):
        kept, reason = _first_of_each(columns), "more exactly than rounding explains"
    elif (n_stacked := times_stacked(columns)) > 1:
        codes = joint_codes(columns)
        kept = np.flatnonzero(places_in_group(codes) < (counts // n_stacked)[codes])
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


def _count_rows(columns: Columns) -> Array:
    """How often each distinct row occurs."""
    return columns[0].counts if len(columns) == 1 else np.bincount(joint_codes(columns))


def _first_of_each(columns: Columns) -> Array:
    return np.unique(joint_codes(columns), return_index=True)[1]


def _labels_copies(index: Array, codes: Array) -> bool:
    """Whether all rows under a label are equal, as no two tables' rows would be."""
    n_labels = index.max() + 1
    are_equal = cross(index, codes).max() + 1 == n_labels
    return bool(are_equal and _FEWEST_DISTINCT <= n_labels < len(index))


def times_stacked(columns: Columns) -> int:
    """The factor that the counts of all distinct rows share, unless by design."""
    counts = _count_rows(columns)
    if len(counts) < _FEWEST_DISTINCT:
        return 1
    factor = int(np.gcd.reduce(counts))
    # A sample's counts scatter, so that some differ by one. A design's are chosen.
    is_scattered = np.any(np.diff(np.unique(counts)) == factor)
    is_crossed = len(counts) == prod(column.n_levels for column in columns)
    are_factors = all(c.is_class or (is_crossed and c.is_countable) for c in columns)
    return 1 if are_factors and not is_scattered else factor


def _are_unrounded_copies(columns: Columns, counts: Array) -> bool:
    """Whether the rows are recorded so finely that no two could be equal by chance."""
    n, n_copied = counts.sum(), np.count_nonzero(counts > 1)
    n_copies, is_resample = n - len(counts), _is_resample(counts)
    if len(counts) < _FEWEST_DISTINCT or (n_copied < FEW_LEVELS and not is_resample):
        return False  # a few values that repeat much are point masses
    exact = list(filter(_is_unrounded, columns))
    if not exact and len(columns) < _FEWEST_ROUNDED:
        return False
    # A column's logarithm or double repeats its ties, and is no further evidence.
    rounded = [column for column in columns if column not in exact]
    columns = list({_ranking(column): column for column in exact + rounded}.values())
    # Exact columns that tie only where whole rows do. A point mass ties them by nature.
    witnesses = [
        column
        for column in columns
        if column in exact
        and n_copies >= _NEARLY_ALL * (n - column.n_levels)
        and (is_resample or not len(column.masses))
    ]
    first = _first_of_each(columns)
    coarsest_first = sorted(columns, key=lambda c: (c.n_levels, c not in exact))
    key = _identifying(take_rows(coarsest_first, first))
    # Where rounded columns tell the rows apart, the exact ones may be worked out from
    # them. Rounding that made rows equal would then leave as many one step apart.
    if coarsest_first[len(key) - 1] not in exact:
        if _COPIES_PER_NEIGHBOUR * _n_neighbours(key) > n_copied:
            return False
        if not witnesses:
            are_many = len(key) >= _FEWEST_ROUNDED and n_copies >= _FEWEST_DISTINCT
            return are_many and is_resample
    if len(witnesses) != 1:
        return len(witnesses) > 1
    # One such column could be a ratio of counts, so the other columns or the counts
    # must bear it out.
    (witness,) = witnesses
    if _agreement(witness, columns, first) ** n_copied < _CHANCE:
        return True
    if not is_resample or n_copies <= _RESAMPLED * n or witness.is_discrete:
        return False
    # Fine values among heaps look unrounded too, but then rounding explains the ties.
    unexplained = rounding_of(witness.levels, witness.counts, None).ties.values
    tied = witness.take(witness.counts[witness.codes] > 1)
    return bool(2 * len(unexplained) > n_copied and _is_unrounded(tied))


def _agreement(column: Column, columns: Columns, rows: Array) -> float:
    """How often two of these rows, next in one column, agree in all the others."""
    if not (others := [other for other in columns if other is not column]):
        return 1.0
    rest = joint_codes(others)[rows[np.argsort(column.codes[rows])]]
    return float((np.sum(np.diff(rest) == 0) + 1) / (len(rest) + 1))


def _ranking(column: Column) -> tuple[bool, bytes]:
    """The same for numbers in the same order, or in the opposite one."""
    reverse = column.n_levels - 1 - column.codes
    return column.is_categorical, min(column.codes.tobytes(), reverse.tobytes())


def _is_unrounded(column: Column) -> bool:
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
