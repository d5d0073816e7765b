"""The arguments of the measures: numbers or class labels, in matching rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import clone

from skentropy._core.exceptions import CollinearityWarning, warn
from skentropy._core.table import collinear_columns, rows_to_count
from skentropy._core.typing import Array
from skentropy._core.validation import (
    as_table,
    check_choice,
    check_finite,
    check_fittable,
    column_labels,
    raw_columns,
)
from skentropy._flow import UniformizedKNNEntropy

_MAX_NUMERIC_CLASSES = 30


class Variable(NamedTuple):
    """A float table. Named classes are held as one column of codes."""

    values: Array
    labels: list[str]
    is_named: bool = False

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def rows(self, index: Any) -> "Variable":
        return self._replace(values=self.values[index])

    def columns(self, index: Any) -> "Variable":
        return self._replace(
            values=self.values[:, index], labels=[self.labels[j] for j in index]
        )

    def classes(self) -> Array | None:
        """Codes 0, 1, ..., if these are names or a few much-repeated numbers."""
        if self.width != 1:
            return None
        _, codes, counts = np.unique(self.values[:, 0], False, True, True)
        if self.is_named and counts.min() < 2:
            raise ValueError(
                f"The class in row {np.argmax(counts[codes] < 2)} of {self.labels[0]} "
                "occurs only once. Text is taken as class labels: merge or drop rare "
                "classes, or convert measurements to numbers."
            )
        few = len(counts) <= min(_MAX_NUMERIC_CLASSES, len(codes) / 4)
        return codes if self.is_named or (few and counts.min() >= 2) else None

    def as_numbers(self) -> "Variable":
        """Replace classes, which have no order, by an indicator for all but one."""
        codes = self.classes()
        if codes is None:
            return self
        indicators = codes[:, None] == np.arange(1, codes.max() + 1)
        return Variable(indicators.astype(float), self.labels * codes.max())


def read(X: Any, name: str, *, classes: bool = False) -> Variable:
    """Read an argument, which with ``classes`` may be one column of names."""
    if classes and not sparse.issparse(X):
        columns = raw_columns(X) if hasattr(X, "columns") else [np.asarray(X)]
        column = columns[0]
        if len(columns) == 1 and column.ndim and column.size == len(column):
            is_text = column.dtype.kind in "SUTO" and any(
                isinstance(value, str | bytes) for value in column.flat
            )
            if is_text or "category" in str(getattr(X, "dtypes", "")):
                names = np.array(X, dtype=object) if isinstance(X, list) else column
                return Variable(_codes(names.ravel()), column_labels(X, 1, name), True)
    return Variable(*as_table(X, name, flat=True))


def _codes(names: Array) -> Array:
    missing = np.array(
        [type(v).__name__ in ("NoneType", "NAType") or v != v for v in names], bool
    )
    codes = np.full((len(names), 1), np.nan)
    codes[~missing, 0] = np.unique(names[~missing].astype(str), return_inverse=True)[1]
    return codes


def complete_rows(variables: list[Variable], nan_policy: str) -> list[Variable]:
    """Check that the rows match, and refuse or omit those with a missing value."""
    check_choice("nan_policy", nan_policy, ["raise", "omit"])
    first = variables[0]
    for other in variables[1:]:
        if len(other.values) != len(first.values):
            raise ValueError(
                f"The lengths differ: {first.labels[0]} has {len(first.values)} rows "
                f"and {other.labels[0]} has {len(other.values)}. Row i of each "
                "argument must be the same observation."
            )
    if nan_policy == "omit":
        missing = np.any([np.isnan(v.values).any(axis=1) for v in variables], axis=0)
        variables = [variable.rows(~missing) for variable in variables]
    for variable in variables:
        check_finite(variable.values, variable.labels)
    return variables


def fittable_rows(variables: list[Variable], min_rows: int) -> list[Variable]:
    """Refuse too few rows and constant columns, and count copied rows once."""
    values, labels, _ = join(*variables)
    check_fittable(values, labels, min_rows)
    if all(variable.classes() is not None for variable in variables):
        return variables
    rows = rows_to_count(values, labels)
    return [variable.rows(rows) for variable in variables]


def join(*variables: Variable) -> Variable:
    labels = [label for variable in variables for label in variable.labels]
    return Variable(np.hstack([variable.values for variable in variables]), labels)


def without_redundant(variable: Variable, known: Variable | None = None) -> Variable:
    """Leave out, with a warning, columns that others or ``known`` ones determine."""
    known = variable.columns([]) if known is None else known
    while variable.width:
        both = join(known, variable)
        collinear = collinear_columns(both.values)
        if len(collinear) == 0 or collinear[-1] < known.width:
            break
        names = ", ".join(both.labels[j] for j in collinear)
        warn(
            f"These are exactly collinear: {names}. The last tells nothing more, so "
            "it is left out. Drop it to silence this.",
            CollinearityWarning,
        )
        last = collinear[-1] - known.width
        variable = variable.columns(np.delete(np.arange(variable.width), last))
    return variable


def joint_estimator(estimator: Any) -> UniformizedKNNEntropy:
    """A clone of the user's estimator, which must be able to model dependence."""
    if estimator is None:
        return UniformizedKNNEntropy()
    if not isinstance(estimator, UniformizedKNNEntropy):
        raise ValueError(
            f"estimator={estimator!r} does not model dependence between columns, which "
            "this needs. Pass a UniformizedKNNEntropy, or leave estimator unset."
        )
    return clone(estimator)
