"""Signs of groups that were not declared: rows that share a value are too alike.

Where rounding ties two rows, their other columns are about as far apart as those of
rows one value apart. Copies, and the rows of one subject, are closer than that.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse, stats

from skentropy._core.exceptions import TiesWarning, warn
from skentropy._core.rows import sums_by_group
from skentropy._core.typing import Array
from skentropy._table.column import FEW_LEVELS, Column, Columns, joint_codes
from skentropy._table.serial import is_sorted

CLUSTERED = "Rows that share a value are too alike to be independent"
_CHANCE = 0.01  # of a false alarm, at most: skew makes the test conservative
_LEAST_EFFECT = 0.03  # of the other columns' spread, over all the rows
_MAX_COLUMNS = 10  # on the other side; copies show in any of them
_RESAMPLED = 2.5  # copies of a row; a bootstrap makes 1 on average


def warn_of_clusters(first: Columns, second: Columns, n_questions: int = 1) -> None:
    """Look at each side from the other's finest tied column.

    The chance of a false alarm is shared among the ``n_questions`` of one call.
    """
    for own, others in (first, second), (second, first):
        tied = [c for c in own if c.is_ordered and FEW_LEVELS < c.n_levels < len(c)]
        if not tied or not others:
            continue
        finest, others = max(tied, key=lambda c: c.n_levels), others[:_MAX_COLUMNS]
        # Values from a list, such as prices, are unevenly common, and may tell a class.
        is_uneven = finest.counts.var() > 2 * finest.counts.mean()
        if finest.is_discrete and is_uneven and joint_codes(others).max() < FEW_LEVELS:
            continue
        if any(_is_restated(finest, column) for column in others):
            continue
        if any(
            _has_nugget(finest, points, _CHANCE / n_questions)
            for points in _coordinates(others)
        ):
            warn(
                f"{CLUSTERED}: those with one value in {finest.label} agree in "
                f"{others[0].label or 'being from P or from Q'} far more than those "
                "with values next to each other. That is usual after resampling or a "
                "join, and where rows repeat a subject or a site. All rows count, so "
                "chance can pass for structure. Pass groups, with one label for the "
                "rows that belong together.",
                TiesWarning,
            )
            return


def warn_of_clusters_among(columns: Columns) -> None:
    """The same for one table: from its finest column at the others."""
    finest, *others = sorted(columns, key=lambda column: -column.n_levels)
    if finest.n_levels < len(finest):
        warn_of_clusters([finest], others)


def _is_restated(column: Column, other: Column) -> bool:
    """Whether the other only rescales or bins it, or labels a value or two each."""
    n_pairs = joint_codes([column, other]).max() + 1
    if other.is_categorical and n_pairs <= 2 * other.n_levels < len(other):
        return True
    is_function = n_pairs == column.n_levels
    return is_function and is_sorted(other.take(np.argsort(column.codes)))


def _coordinates(columns: Columns) -> Iterator[Any]:
    """Indicators, which show equal rows, and then ranks, which show similar ones."""
    codes = joint_codes(columns)
    indicators = sparse.eye_array(codes.max() + 1, format="csr")[codes]
    yield indicators if codes.max() > FEW_LEVELS else indicators.toarray()  # for speed
    if ranks := [column.ranks - 0.5 for column in columns if column.is_ordered]:
        yield np.transpose(ranks)


def _has_nugget(column: Column, points: Any, chance: float) -> bool:
    """Whether the variogram of the points, along the column's values, jumps after 0."""
    counts, codes = column.counts, column.codes
    tied = np.setdiff1d(np.flatnonzero(counts > 1), column.masses)
    if len(tied) < FEW_LEVELS:
        return False
    means = sparse.diags_array(1 / counts, format="csr") @ sums_by_group(points, codes)
    squares = sums_by_group((points * points).sum(axis=1), codes) / counts

    def semivariances(lag: int) -> Array:
        """Between each tied value's rows and those ``lag`` values away, either way."""
        sides = np.pad(np.arange(len(counts)), lag, "reflect")[[tied, tied + 2 * lag]]
        products = ((means[sides[0]] + means[sides[1]]) * means[tied]).sum(axis=1)
        return (squares[tied] + squares[sides].mean(axis=0) - products) / 2

    sizes, near = counts[tied], semivariances(1)
    within = semivariances(0) * sizes / (sizes - 1)
    spread = squares @ counts - len(column) * np.sum(points.mean(axis=0) ** 2)
    weights = (sizes - 1) / max(spread, 1e-12)
    if weights @ (near - within) < _LEAST_EFFECT:
        return False
    # A smooth dependence adds at least as much over the second step as over the first.
    shares = weights * (near - within - max(np.mean(semivariances(2) - near), 0))
    if shares.sum() < _LEAST_EFFECT or (
        _are_codes(column) and shares @ sizes > _RESAMPLED
    ):
        return False
    error = shares.std(ddof=1) / np.sqrt(len(tied))
    return bool(shares.mean() > stats.t.isf(chance, len(tied) - 1) * error)


def _are_codes(column: Column) -> bool:
    """Whole numbers that fill their range may be categories, whose rows agree."""
    gaps = np.diff(column.levels)
    return column.is_countable and bool(np.mean(gaps < 1.5 * gaps.min()) > 0.5)
