"""Split any container into columns, each typed by its own dtype and values."""

from collections.abc import Iterator
from numbers import Number
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from skentropy._core.typing import Array
from skentropy._core.validation import (
    as_floats,
    column_labels,
    is_date,
    is_missing,
    refuse_sparse,
)
from skentropy._table.column import Column

_NAMED_DTYPES = nw.Categorical, nw.Enum, nw.Boolean, nw.String


def read_columns(X: Any, name: str) -> list[Column]:
    """Read an argument. A flat sequence is one column."""
    refuse_sparse(X, name)
    return list(iter_columns(X, name))


def iter_columns(X: Any, name: str) -> Iterator[Column]:
    """Read one column at a time, so that a sparse matrix never becomes dense."""
    if sparse.issparse(X):
        X = sparse.csc_array(X.reshape(X.shape[0], -1))
        parts: Any = (X[:, [j]].toarray()[:, 0] for j in range(X.shape[1]))
        width = X.shape[1]
    else:
        parts = _split(X, name)
        width = len(parts)
    if width == 0:
        raise ValueError(f"{name} has no columns. Pass at least one.")
    return map(_typed, parts, column_labels(X, width, name))


def _split(X: Any, name: str) -> list[Any]:
    if hasattr(X, "iloc") and X.ndim == 2:  # narwhals would refuse repeated headers
        return [X.iloc[:, j] for j in range(X.shape[1])]
    wrapped = _wrap(X)
    if isinstance(wrapped, nw.DataFrame):
        return [series.to_native() for series in wrapped.iter_columns()]
    if isinstance(wrapped, nw.Series) or _is_categorical(X):
        return [X]
    table = np.asanyarray(X)
    if table.dtype.names:
        return [np.ravel(table[field]) for field in table.dtype.names]
    if table.dtype.kind in "SU" and isinstance(X, list | tuple):
        table = np.array(X, dtype=object)  # keep the numbers beside the text
    if table.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a sequence, or a table with one row per observation; got "
            f"a {type(X).__name__} with {table.ndim} dimensions."
        )
    if isinstance(table, np.matrix):
        table = np.asarray(table)
    return [table] if table.ndim == 1 else list(table.T)


def _wrap(X: Any) -> Any:
    if isinstance(X, np.ndarray):  # asking narwhals would double the time to read it
        return X
    return nw.from_native(X, pass_through=True, eager_only=True, allow_series=True)


def _is_categorical(part: Any) -> bool:
    """Also for pandas' arrays and indexes, which narwhals does not wrap."""
    return getattr(getattr(part, "dtype", None), "name", "") == "category"


def _typed(part: Any, label: str) -> Column:
    series = _wrap(part)
    is_series = isinstance(series, nw.Series)
    if _is_categorical(part) or (is_series and series.dtype in _NAMED_DTYPES):
        return _names(series.to_list() if is_series else list(part), label)

    values = np.asarray(series.to_numpy() if is_series else part)
    if values.ndim != 1:
        raise ValueError(f"Each entry of {label} is a list. Give each item a column.")
    if np.ma.is_masked(part):
        values = np.array(part.tolist(), dtype=object)  # masked entries become None
    if values.dtype.kind in "bSUT" or _holds_names(values):
        return _names(values.tolist(), label)
    return Column(as_floats(values, label), label)


def _holds_names(values: Array) -> bool:
    if values.dtype.kind != "O":
        return False
    examples = {type(value): value for value in values}.values()
    present = [value for value in examples if not is_missing(value)]
    if any(map(is_date, present)):
        return False  # which as_floats refuses
    return any(isinstance(v, bool) or not isinstance(v, Number) for v in present)


def _names(entries: list[Any], label: str) -> Column:
    numbers: dict[Any, int] = {}
    try:
        codes = [numbers.setdefault(entry, len(numbers)) for entry in entries]
    except TypeError:
        raise TypeError(
            f"The entries of {label} are neither numbers nor names. Each entry of an "
            "argument must be a string, a category or a number: give each item of a "
            "list or a dict a column."
        ) from None
    values = np.array([np.nan if is_missing(v) else i for v, i in numbers.items()])
    return Column(values[codes].astype(float), label, True, list(numbers))
