"""The published nearest-neighbour estimates, for columns as they are."""

import numpy as np

from skentropy._core.capping import warn_of_outliers
from skentropy._core.terms import Terms
from skentropy._core.typing import Array
from skentropy._knn.boxes import knn_terms
from skentropy._table.checks import check_fittable
from skentropy._table.column import Columns, labels_of, stack
from skentropy._table.joint import (
    check_rows_exceed_columns,
    collinear_columns,
    untie,
    warn_of_collinearity,
)
from skentropy._table.support import check_support


def classical_entropy(
    columns: Columns,
    k: int,
    method: str,
    n_jobs: int | None,
    rng: np.random.Generator,
) -> Terms:
    """Boxes are truncated to the columns' supports."""
    check_fittable(columns, k + 1)
    values, labels = stack(columns), labels_of(columns)
    check_rows_exceed_columns(values, spare=1)
    bounds = check_support([(column.low, column.high) for column in columns], columns)
    if len(collinear := collinear_columns(values)):
        warn_of_collinearity(collinear, labels)
        return Terms(np.full(len(values), -np.inf))
    untied = untie(columns, rng, bounds)
    sides: Array = np.diff(untied.bounds)[:, 0]
    if not np.isfinite(sides).all():
        sides = np.ones_like(sides)
    low, high = untied.bounds.T / sides
    terms = knn_terms(untied.values / sides, k, method, low, high, n_jobs=n_jobs)
    warn_of_outliers(terms, 2, "entropy(X)")
    return Terms(terms + np.log(sides).sum(), model="nearest neighbours")
