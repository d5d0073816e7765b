"""Rows that follow each other, whose chance patterns pass for information."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._information.blocks import normal_scores
from skentropy._information.design import Design
from skentropy._information.regression import fit_regression
from skentropy._table.column import Column, take_rows

# Two autocorrelations whose product is r multiply variances by (1 + r) / (1 - r).
_STRONG = 0.6
_NOTICEABLE = 0.1  # a product of autocorrelations; adds a fifth to a variance
_SHIFTS = 0.2, 0.32, 0.44, 0.56, 0.68, 0.8  # shares of the rows


def persistence(column: Column) -> float:
    """The size of the correlation with the next row; for names, Cohen's kappa."""
    if not column.is_named:
        return _autocorrelation(normal_scores(column))
    chance = np.sum((column.counts / len(column)) ** 2)
    return float((np.mean(np.diff(column.codes) == 0) - chance) / (1 - chance + 1e-12))


def _autocorrelation(values: Array) -> float:
    centred = values - values.mean()
    return float(abs(centred[1:] @ centred[:-1]) / (centred @ centred + 1e-300))


def are_series(
    first: Sequence[Column], second: Sequence[Column], given: Sequence[Column]
) -> bool:
    """Whether both sides persist strongly, each for a reason of its own.

    In a table that is merely sorted by one side, the other persists only through it.
    """
    a, b = (max(side, key=persistence) for side in (first, second))
    if persistence(a) * persistence(b) < _STRONG:
        return False
    return (
        _own_persistence(a, [*second, *given]) * _own_persistence(b, [*first, *given])
        > _STRONG
    )


def _own_persistence(column: Column, others: Sequence[Column]) -> float:
    if column.is_discrete and np.count_nonzero(np.diff(column.codes)) < column.n_levels:
        return 0.0  # each value comes in one run, so the table is sorted by it
    if column.is_named and column.n_levels > 2:
        return persistence(column)
    design = Design.empty(len(column), len(others)).extended(others)
    residual = fit_regression(normal_scores(column), design, in_values=False).residual
    return persistence(Column(residual, column.label))


def allow_for_chance(
    terms: Terms,
    first: Sequence[Column],
    second: Sequence[Column],
    measure: Callable[[Sequence[Column]], Terms],
) -> Terms:
    """Widen the errors by what ``measure`` finds once ``first`` is moved in time."""
    if np.prod([max(map(persistence, side)) for side in (first, second)]) < _NOTICEABLE:
        return terms
    rows = np.arange(len(terms.rows))
    moved = (take_rows(first, np.roll(rows, int(s * len(rows)))) for s in _SHIFTS)
    found = np.array([measure(columns).value for columns in moved])
    noise = np.hypot(terms.noise, found.std(ddof=1))
    return replace(terms, noise=noise, too_high=terms.too_high + max(found.mean(), 0))
