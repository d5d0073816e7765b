"""Missing values, under each ``nan_policy``."""

from dataclasses import replace

import numpy as np

from skentropy._core.exceptions import UnusableColumnError, warn
from skentropy._core.typing import Array
from skentropy._table.column import Column, Columns

NAN_POLICIES = "raise", "omit", "keep"
OMITTED = "Many rows are left out"
_LEAST_KEPT = 0.75  # of the rows, for "omit" to pass without a warning


def is_complete(columns: Columns) -> Array:
    """For each row, whether it has all these columns."""
    return ~np.any([np.isnan(column.values) for column in columns], axis=0)


def complete_rows(columns: Columns, min_rows: int) -> Array:
    """Their indices. Too few are refused, and a large loss draws a warning."""
    rows, n = np.flatnonzero(is_complete(columns)), len(columns[0])
    if len(rows) >= max(min_rows, _LEAST_KEPT * n):
        return rows
    n_missing = [np.isnan(column.values).sum() for column in columns]
    worst = columns[int(np.argmax(n_missing))]
    cause = f"Most is missing from {worst.label}, with {max(n_missing)} of {n}."
    if len(rows) < min_rows:
        raise UnusableColumnError(
            f"Too few rows: {len(rows)} are complete, but at least {min_rows} are "
            f"needed. {cause} Drop or impute that column."
        )
    warn(
        f"{OMITTED}: nan_policy='omit' uses the {len(rows)} complete ones of {n}. "
        f"{cause} The result holds for those rows alone. Pass nan_policy='keep' to "
        "count a gap as a value, or drop the rows yourself to silence this.",
        UserWarning,
    )
    return rows


def with_gaps_kept(column: Column) -> Column:
    """Gaps become one more category, or a point mass just below all the numbers."""
    is_missing = np.isnan(column.values)
    if not is_missing.any():
        return column
    levels = np.unique(column.values[~is_missing])
    if column.categories:
        gap, categories = len(column.categories), [*column.categories, None]
        column = replace(column, categories=categories)
    elif len(levels) < 2:
        gap = levels.sum() - max(abs(levels.sum()), 1)
    else:  # a gap that occurs keeps counts whole, and rounded values on their lattice
        step = np.quantile(np.diff(levels), 0.5, method="lower")
        gap = min(levels[0] - step, np.nextafter(levels[0], -np.inf))
    return replace(column, values=np.where(is_missing, gap, column.values), gap=gap)
