"""Which columns a forest predicts as classes, and which the copula joins as numbers."""

import numpy as np

from skentropy._compose.table.margin import has_fixed_values
from skentropy._core.random import own_generator
from skentropy._table.column import Column, Columns

_ALIKE = 0.5  # of the difference between rows whose values are only next to each other


def is_classified(column: Column, table: Columns) -> bool:
    """Classes, and numbers that label groups, such as a school's mean or its code."""
    rows = np.flatnonzero(~np.isnan(column.values))
    present = column.take(rows)
    if has_fixed_values(column) or present.is_class:
        return True
    if len(present) < 2 * present.n_levels:
        return False
    # In the order of the values, each row and the next are a pair.
    order = np.lexsort([own_generator().random(len(rows)), present.codes])
    codes, rows = present.codes[order], rows[order]
    are_equal = np.diff(codes) == 0
    weights = 1 / present.counts[codes[1:][are_equal]]  # or a point mass would decide
    for other in table:
        steps = np.abs(np.diff(other.ranks[rows]))
        steps = steps > 0 if other.is_categorical else steps
        within, between = (
            np.average(steps[are_equal], weights=weights),
            steps[~are_equal],
        )
        least = between.mean() - 3 * between.std() / np.sqrt(len(between))
        if other is not column and within < _ALIKE * least:
            return True
    return False
