"""What the measures of entropy share: the choice of a method, and dependent rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.margins import of_few_groups
from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.threads import single_threaded
from skentropy._information.counts import counted_entropy, lost_to_groups
from skentropy._information.dependent import Measure, allowing_for
from skentropy._information.entropy import entropy_given, fitted_entropy
from skentropy._information.mutual import chance_information
from skentropy._information.row_warnings import warn_for_entropy
from skentropy._knn.dependent import entropy_lost_to_dependence
from skentropy._table.column import (
    Column,
    Columns,
    joint_codes,
    stack,
    take_rows,
    varying,
)
from skentropy._table.reading import as_measurements


def entropy_of(target: Columns, estimator: Any, rows: Rows) -> Terms:
    """By an estimator for plain numbers, and otherwise by the chain rule."""
    is_plain = not any(c.is_categorical or c.is_gap.any() for c in target)

    def measure(target: Columns, given: Columns) -> Terms:
        if not is_plain:
            return entropy_given(target, given, estimator)
        numbers = list(map(as_measurements, target))
        return fitted_entropy(numbers, estimator, by_row=not rows.are_independent)

    return allowing_for_dependence(measure, target, [], rows)


def allowing_for_dependence(
    measure: Measure, target: Columns, given: Columns, rows: Rows
) -> Terms:
    """Rows that belong together lie close, which makes an entropy too low."""
    if rows.are_independent:
        terms = measure(target, given)
        if np.isfinite(terms.value):
            warn_for_entropy(target, given)
        return terms
    lost, noise = 0.0, 0.0
    if varying(target) and varying(given):
        with single_threaded():
            lost, noise = chance_information(varying(target), varying(given), [], rows)
    if varying([column for column in target if not column.is_categorical]):
        jointly = _lost_to_dependence([*target, *given], rows)
        lost += max(jointly - _lost_to_dependence(given, rows), 0)
    if classes := varying([column for column in target if column.is_categorical]):
        n = len(classes[0])
        stretches = np.arange(n) // int(np.sqrt(n))
        groups = rows.groups if rows.are_clustered else None
        lost += lost_to_groups(
            joint_codes(classes), stretches if groups is None else groups
        )
    terms = allowing_for(-lost, noise, measure, [target, given], rows)
    if not np.isfinite(terms.value):
        return terms
    return terms.widened(of_few_groups(*rows.variance_of_mean(terms.rows)))


def _lost_to_dependence(columns: Columns, rows: Rows) -> float:
    numbers = varying([column for column in columns if not column.is_categorical])
    return entropy_lost_to_dependence(stack(numbers), rows) if numbers else 0.0


def by_pattern_of_gaps(measure: Callable[[Columns], Terms], columns: Columns) -> Terms:
    """The entropy of which columns a row has, plus that of their values."""
    is_gap = np.column_stack([column.is_gap for column in columns])
    if not is_gap.any():
        return measure(columns)
    patterns, codes = np.unique(is_gap, axis=0, return_inverse=True)
    total = counted_entropy(Column(codes.ravel() * 1.0, "", True))
    for code, pattern in enumerate(patterns):
        rows, places = codes.ravel() == code, np.flatnonzero(~pattern)
        present = [
            replace(column, label=f"{column.label}, among rows with the same gaps")
            for column in take_rows([columns[j] for j in places.tolist()], rows)
        ]
        if present:
            total += measure(present).among(rows)
    return total
