"""Which columns a forest predicts as classes, and which the copula joins as numbers."""

import numpy as np

from skentropy._compose.table.marginal_fit import has_fixed_values, present
from skentropy._core.random import own_generator
from skentropy._flow.uniformizer import MIN_ROWS
from skentropy._table.column import Column, Columns, cross

_ALIKE = 0.25  # of the difference between rows whose values are only next to each other
_NEARLY_FIXED = 0.1  # of the exceptions that a rule would have by chance


def arrange(columns: Columns) -> tuple[list[int], list[int]]:
    """The places of the leading columns, and of the classified ones in their order.

    Coarse classes come first, for truer draws, unless a finer one fixes them.
    """
    places = sorted(range(len(columns)), key=lambda j: columns[j].n_levels)
    classified = [j for j in places if _is_classified(columns[j], columns)]
    fixed = [
        j
        for i, j in enumerate(classified)
        if determining(columns[j], columns, classified[i + 1 :])
    ]
    order = [j for j in classified if j not in fixed] + fixed[::-1]
    leading = sorted(set(places) - set(classified))
    return (leading, order) if leading else (order[:1], order[1:])


def determining(column: Column, columns: Columns, places: list[int]) -> list[int]:
    """Those that all but fix the column, as a town does its county, best first."""

    def exceptions(j: int) -> float:
        pairs, most = cross(columns[j].codes, column.codes), np.zeros(len(column))
        np.maximum.at(most, columns[j].codes, np.bincount(pairs)[pairs])
        by_chance = (len(column) - columns[j].n_levels) * (
            1 - column.counts.max() / len(column)
        )
        return (len(column) - most.sum() + 1) / (by_chance + 1)

    shares = {j: exceptions(j) for j in places}
    return sorted(
        (j for j in places if shares[j] < _NEARLY_FIXED), key=shares.__getitem__
    )


def _is_classified(column: Column, table: Columns) -> bool:
    """Classes, and numbers that label groups, such as a school's mean or its code."""
    rows = np.flatnonzero(~np.isnan(column.values))
    known = present(column)
    if len(rows) < MIN_ROWS or has_fixed_values(known) or known.is_class:
        return True
    if len(known) < 2 * known.n_levels:
        return False
    # In the order of the values, each row and the next are a pair.
    order = np.lexsort([own_generator().random(len(rows)), known.codes])
    codes, rows = known.codes[order], rows[order]
    are_equal = np.diff(codes) == 0
    weights = 1 / known.counts[codes[1:][are_equal]]  # or a point mass would decide
    for other in table:
        steps = np.abs(np.diff(other.ranks[rows]))
        steps = steps > 0 if other.is_categorical else steps
        within = np.average(steps[are_equal], weights=weights)
        between = steps[~are_equal]
        least = between.mean() - 3 * between.std() / np.sqrt(len(between))
        if other is not column and within < _ALIKE * least:
            return True
    return False
