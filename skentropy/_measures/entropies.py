"""What the measures of entropy share: the choice of a method, and dependent rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skentropy._core.rows import Rows
from skentropy._core.terms import Terms
from skentropy._core.threads import single_threaded
from skentropy._core.typing import Array
from skentropy._information.counts import shannon_terms
from skentropy._information.dependent import Measure, allowing_for
from skentropy._information.doubts import doubt_entropy
from skentropy._information.entropy import entropy_given, fitted_entropy
from skentropy._information.mutual import chance_information
from skentropy._knn.kin import entropy_lost_to_kin
from skentropy._table.column import Column, Columns, stack, varying
from skentropy._table.reading import as_measurements


def entropy_of(target: Columns, estimator: Any, rows: Rows) -> Terms:
    """By an estimator for plain numbers, and otherwise by the chain rule."""
    is_plain = not any(c.is_categorical or c.is_gap.any() for c in target)

    def measure(target: Columns, given: Columns) -> Terms:
        if is_plain:
            return fitted_entropy(
                list(map(as_measurements, target)), estimator, not rows.are_independent
            )
        return entropy_given(target, given, estimator)

    return allowing_for_kin(measure, target, [], rows)


def allowing_for_kin(
    measure: Measure, target: Columns, given: Columns, rows: Rows
) -> Terms:
    """Rows that belong together lie close, which makes an entropy too low."""
    if rows.are_independent:
        terms = measure(target, given)
        if np.isfinite(terms.value):
            doubt_entropy(target, given)
        return terms
    lost, noise = 0.0, 0.0
    if varying(target) and varying(given):
        with single_threaded():
            lost, noise = chance_information(varying(target), varying(given), [], rows)
    if varying([column for column in target if not column.is_categorical]):
        lost += max(
            _lost_to_kin([*target, *given], rows) - _lost_to_kin(given, rows), 0
        )
    return allowing_for(-lost, noise, measure, [target, given], rows)


def _lost_to_kin(columns: Columns, rows: Rows) -> float:
    numbers = varying([column for column in columns if not column.is_categorical])
    return entropy_lost_to_kin(stack(numbers), rows) if numbers else 0.0


def by_pattern_of_gaps(
    measure: Callable[[Columns, Array], Terms], columns: Columns
) -> Terms:
    """The entropy of which columns a row has, plus ``measure`` of those that it has."""
    is_present = ~np.column_stack([column.is_gap for column in columns])
    if is_present.all():
        return measure(columns, is_present[0])
    patterns, codes = np.unique(is_present, axis=0, return_inverse=True)
    total = Terms(shannon_terms(Column(codes.ravel() * 1.0, "", True)))
    for code, pattern in enumerate(patterns):
        rows = codes.ravel() == code
        part = [
            replace(c.take(rows), label=f"{c.label}, among rows with the same gaps")
            for c in columns
        ]
        total += measure(part, pattern).among(rows)
    return total
