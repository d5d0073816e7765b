"""Turn what users pass into float64 tables, or say what is wrong and where."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from numbers import Integral, Number, Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from skentropy._core.typing import Array


@dataclass
class Checked:
    """A table that a function has read and hands to an estimator, with its labels."""

    values: Array
    labels: list[str]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.values


def column_labels(X: Any, n_columns: int, name: str = "X") -> list[str]:
    """Name each column for messages, by its header if it has one."""
    headers = list(X.columns) if hasattr(X, "columns") else [getattr(X, "name", "")]
    if len(headers) != n_columns or not all(isinstance(h, str) and h for h in headers):
        headers = list(range(n_columns))
    return _label_columns(headers, name)


def _label_columns(headers: Iterable[str | int], name: str = "X") -> list[str]:
    owner = "" if name == "X" else f" of {name}"
    return [f"column {header!r}{owner}" for header in headers]


def fitted_labels(model: Any, n_columns: int) -> list[str]:
    """Label a fitted model's columns, by name if it was given names."""
    return _label_columns(getattr(model, "feature_names_in_", range(n_columns)))


def has_header(label: str, header: str) -> bool:
    """Whether this labels the column of that name, in whichever argument."""
    return f"{label} ".startswith(f"column {str(header)!r} ")


def raw_columns(X: Any) -> list[Array]:
    """Split a data frame, so that each column keeps its own type."""
    if hasattr(X, "iloc"):
        return [np.asarray(X.iloc[:, j]) for j in range(X.shape[1])]
    return [np.asarray(X[header]) for header in X.columns]


def is_missing(value: Any) -> bool:
    """None, NaN, or one of pandas' markers, which cannot be compared."""
    if type(value).__name__ in ("NoneType", "NAType", "NaTType"):
        return True
    return isinstance(value, Number) and value != value


def is_date(value: Any) -> bool:
    dates = date | time | timedelta | np.datetime64 | np.timedelta64
    return isinstance(value, dates) or type(value).__name__ == "Period"


def as_floats(column: Array, label: str) -> Array:
    """Convert one column of numbers. Missing entries become NaN."""
    kind = column.dtype.kind
    examples = {type(v): v for v in column}.values() if kind == "O" else ()
    if kind in "Mm" or any(map(is_date, examples)):
        raise ValueError(
            f"Found dates or durations in {label}. Convert them to numbers in a unit "
            "of your choice, such as seconds: entropy depends on the unit."
        )
    if kind in "SUT" or any(isinstance(v, str | bytes) for v in examples):
        raise ValueError(
            f"Found text in {label}. Convert the strings to numbers or drop the column."
        )
    if kind == "c":
        raise ValueError(
            f"Complex data not supported, in {label}. Pass the real and imaginary "
            "parts as two columns."
        )
    if kind == "O":
        column = np.where(list(map(is_missing, column)), np.nan, column)
    return column.astype(np.float64)


def refuse_sparse(X: Any, name: str) -> None:
    if sparse.issparse(X):
        raise TypeError(
            f"{name} is sparse, and sparse input is not supported: its zeros are a "
            f"point mass. Pass {name}.toarray() if that is what you mean."
        )


def as_float_array(X: Any, name: str = "X") -> Array:
    """Convert to float64, keeping the shape. Missing entries become NaN."""
    refuse_sparse(X, name)
    if hasattr(X, "columns") and len(X.columns):
        columns, shape = raw_columns(X), X.shape
    else:
        values = np.asarray(X)
        if values.dtype.kind in "SU" and isinstance(X, list | tuple):
            values = np.array(X, dtype=object)  # keep the numbers beside the text
        if np.ma.isMaskedArray(X):
            values = np.where(np.ma.getmaskarray(X), np.nan, values)
        if values.dtype.kind in "fiub" or values.size == 0:
            return values.astype(np.float64, copy=False)
        shape = values.shape
        columns = list(np.atleast_1d(values).reshape(shape[0] if shape else 1, -1).T)
    labels = column_labels(X, len(columns), name)
    return np.column_stack(list(map(as_floats, columns, labels))).reshape(shape)


def check_finite(values: Array, labels: Sequence[str], allow_nan: bool = False) -> None:
    """Refuse infinity and, unless allowed, NaN."""
    is_bad = np.isinf(values) if allow_nan else ~np.isfinite(values)
    if not is_bad.any():
        return
    row, j = np.argwhere(is_bad)[0]
    if np.isnan(values[row, j]):
        raise ValueError(
            f"Found {np.isnan(values[:, j]).sum()} missing value(s) (NaN) in "
            f"{labels[j]}, first in row {row}. Drop or impute them; functions that "
            "take nan_policy='omit' can drop those rows for you."
        )
    raise ValueError(
        f"Found infinity in {labels[j]}, first in row {row}. Remove that row, or mend "
        "the step that overflowed."
    )


def check_enough_rows(n_rows: int, label: str, min_rows: int) -> None:
    if n_rows < min_rows:
        raise ValueError(
            f"Too few rows: got {n_rows} sample(s) of {label}, but at least "
            f"{min_rows} are needed. Pass more data, with one row per observation."
        )


def check_fittable(values: Array, labels: Sequence[str], min_rows: int) -> None:
    """Refuse too few rows, and columns that have no entropy to estimate."""
    check_enough_rows(len(values), labels[0], min_rows)
    low, high = values.min(axis=0), values.max(axis=0)
    for label, smallest, largest in zip(labels, low, high, strict=True):
        if smallest == largest:
            raise ValueError(
                f"The values in {label} are constant (all {smallest:g}), so its "
                "differential entropy is -inf. Drop that column."
            )
        if max(-smallest, largest) > 1e300:
            raise ValueError(
                f"The values in {label} exceed 1e300, where their differences "
                "overflow. Rescale that column."
            )


def as_table(X: Any, name: str = "X", *, flat: bool = False) -> tuple[Array, list[str]]:
    """Return a 2-D float64 table, which may hold NaN, and its column labels.

    With ``flat``, a one-dimensional sequence is taken as a single column.
    """
    if isinstance(X, Checked):
        return X.values, X.labels
    values = as_float_array(X, name)
    if flat and values.ndim == 1:
        values = values[:, None]
    values = check_array(values, ensure_all_finite=False, order="C", input_name=name)
    return values, column_labels(X, values.shape[1], name)


def check_sample(X: Any, name: str = "X", *, min_rows: int) -> tuple[Array, list[str]]:
    """Fully check a function's sample, flat or 2-D. Returns it with its labels."""
    values, labels = as_table(X, name, flat=True)
    check_finite(values, labels)
    check_fittable(values, labels, min_rows)
    return values, labels


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a parameter that is not one of the named options."""
    if not isinstance(value, str) or value not in choices:
        options = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {options}; got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    """Refuse a parameter that is not an integer of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(
            f"{name} must be an integer of at least {minimum}; got {value!r}."
        )
    return int(value)


def check_between(name: str, value: Any, low: float, high: float) -> float:
    """Refuse a parameter that is not a number strictly between the limits."""
    if not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(
            f"{name} must be a number strictly between {low:g} and {high:g}; "
            f"got {value!r}."
        )
    return float(value)
