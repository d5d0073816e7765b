"""From the arguments of ``fit`` to its rows, their weights and their folds."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from skentropy._compose.conditional.sample import Sample
from skentropy._compose.table.inputs import distinct_rows
from skentropy._core.exceptions import collected_warnings, warn
from skentropy._flow.folds import Passed, make_folds
from skentropy._table.checks import check_finite
from skentropy._table.column import Column, Columns, joint_codes, stack
from skentropy._table.gaps import with_gaps_kept
from skentropy._table.reading import as_measurements, read_columns
from skentropy._table.weights import are_counts, check_weights

_MAX_COPIES = 4  # a row, on average; more would cost too much time


def read_target(y: Any, warns: bool = False) -> Column:
    if y is None:
        raise ValueError(
            "ConditionalDensity requires y to be passed, but the target y is None."
        )
    if len(columns := read_columns(y, "y")) > 1:
        raise ValueError(
            f"y must be one column; got {len(columns)}. Fit one model for each target."
        )
    if warns and np.asarray(y).ndim == 2:
        warn(
            "A column-vector y was passed when a 1d array was expected. Pass "
            "y.ravel(), or a series, to silence this.",
            DataConversionWarning,
        )
    target = as_measurements(replace(columns[0], label="y"))
    if (is_gap := np.isnan(target.values)).any():
        raise ValueError(
            f"Found {is_gap.sum()} missing value(s) (NaN) in y, first in row "
            f"{is_gap.argmax()}. Leave those rows out."
        )
    check_finite([target])
    return target


def training_rows(
    columns: Columns,
    target: Column,
    sample_weight: Any,
    cv: Any,
    passed: Passed,
    rng: np.random.Generator,
) -> tuple[Sample, Column]:
    """Small whole weights become copies, and the order of rows ceases to matter."""
    n, seed = len(target), int(rng.integers(2**30))
    weights = np.ones(n) if sample_weight is None else check_weights(sample_weight, n)
    if passed.groups is None and isinstance(cv, int):
        with collected_warnings():  # copies all count, but must not predict each other
            if len(distinct_rows(whole := [*columns, target])) < n:
                passed = passed._replace(
                    groups=joint_codes(list(map(with_gaps_kept, whole)))
                )
    folds, x = make_folds(cv, passed, rng), stack(columns)
    fold_of = np.empty(n, int)
    for number, (_, held_out) in enumerate(folds):
        fold_of[held_out] = number
    rows = np.lexsort([*x.T, target.values, fold_of])
    if are_counts(weights) and weights.mean() <= _MAX_COPIES:
        rows, weights = rows.repeat(weights[rows].round().astype(int)), np.ones(n)
    rows = rows[weights[rows] > 0]
    folds = [
        (np.flatnonzero(np.isin(rows, first)), np.flatnonzero(np.isin(rows, last)))
        for first, last in folds
    ]
    weights = weights[rows] / weights.max()
    kept = [fold for fold in folds if len(fold[1])]
    return Sample(x[rows], weights / weights.mean(), kept, seed), target.take(rows)
