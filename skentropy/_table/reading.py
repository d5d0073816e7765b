"""The one reader: any container, split into columns that are typed one by one."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy import sparse

from skentropy._core.floats import EXACT
from skentropy._core.typing import Array
from skentropy._table.checks import check_finite
from skentropy._table.column import Column, stack
from skentropy._table.headers import label_of
from skentropy._table.text import advice_on_text
from skentropy._table.values import as_categorical, as_column

_CATEGORICAL_DTYPES = nw.Categorical, nw.Enum, nw.Boolean, nw.String


@dataclass
class Checked:
    """Columns that have been read already, in place of an argument."""

    columns: Sequence[Column]
    source: Any = None  # what they were read from, for its index


def collected(X: Any) -> Any:
    """A lazy frame's rows. Anything else is returned as it is."""
    wrapped = _wrap(X)
    return wrapped.collect().to_native() if isinstance(wrapped, nw.LazyFrame) else X


def as_frame(X: Any) -> Any:
    """narwhals' view of a data frame of any library, or None for other input."""
    wrapped = _wrap(collected(X))
    return wrapped if isinstance(wrapped, nw.DataFrame) else None


def read_columns(X: Any, name: str) -> list[Column]:
    """Read an argument. A flat sequence is one column."""
    if isinstance(X, Checked):
        return list(X.columns)
    refuse_sparse(X, name)
    return list(iter_columns(X, name)[0])


def iter_columns(X: Any, name: str) -> tuple[Iterator[Column], tuple[int, int]]:
    """The columns one at a time, so that sparse ones stay sparse, and their shape."""
    parts, headers, shape = _split(X, name)
    if len(shape) not in (1, 2):
        raise ValueError(
            f"{name} must be a sequence, or a table with one row per observation; got "
            f"a {type(X).__name__} with {len(shape)} dimensions."
        )
    if not headers:
        raise ValueError(
            f"{name} has no columns: 0 feature(s) (shape={shape}) while a minimum of 1 "
            "is required."
        )
    return _typed_all(parts, headers, name), (shape[0], len(headers))


def read_numbers(X: Any, name: str = "X", *, flat: bool = False) -> list[Column]:
    """Read a table of measurements, which may have gaps.

    With ``flat``, a one-dimensional sequence is taken as a single column.
    """
    if isinstance(X, Checked):
        return list(X.columns)
    columns = read_columns(X, name) if flat else read_matrix(X, name)
    if not len(columns[0]):
        raise ValueError(f"Too few rows: {name} has 0 sample(s). Pass at least one.")
    return list(map(as_measurements, columns))


def read_matrix(X: Any, name: str = "X") -> list[Column]:
    """Read an estimator's table, which as in scikit-learn must have two dimensions."""
    columns = read_columns(X, name)
    if len(columns) == 1 and len(_split(X, name)[2]) == 1:
        raise ValueError(
            f"Expected a 2D array, but {name} is one-dimensional. Reshape your data: "
            "for a single column, use array.reshape(-1, 1) or series.to_frame()."
        )
    return columns


def as_measurements(column: Column) -> Column:
    """Numbers in the user's own unit, as a density needs them."""
    column = column.as_numbers()
    refuse_times([column])
    if column.is_categorical and len(column):
        advice = advice_on_text(column) or "Convert it to numbers, or drop the column."
        raise ValueError(f"Found text in {column.label}. {advice}")
    if column.origin:
        return replace(column, values=column.values + column.origin, origin=0)
    return column


def refuse_times(columns: Sequence[Column]) -> None:
    for column in columns:
        if column.is_time:
            raise ValueError(
                f"Found dates or durations in {column.label}. Convert them to numbers "
                "in a unit of your choice, such as seconds: entropy depends on the "
                "unit."
            )


def read_finite(X: Any, name: str = "X", *, flat: bool = False) -> Array:
    """The same with no gaps allowed, as a 2-D float64 array."""
    columns = read_numbers(X, name, flat=flat)
    check_finite(columns)
    return stack(columns)


def as_float_array(X: Any, name: str = "X") -> Array:
    """Numbers in any shape, as float64. Missing entries become NaN."""
    refuse_sparse(X, name)
    if type(X) is np.ndarray and X.dtype.kind in "fiub":
        return X.astype(np.float64, copy=False)
    parts, headers, shape = _split(X, name)
    columns = list(map(as_measurements, _typed_all(parts, headers, name)))
    return stack(columns).reshape(shape) if columns else np.empty(shape)


def refuse_sparse(X: Any, name: str) -> None:
    if sparse.issparse(X):
        raise TypeError(
            f"{name} is sparse, and sparse input is not supported: its zeros are a "
            f"point mass. Pass {name}.toarray() if that is what you mean."
        )


def _split(X: Any, name: str) -> tuple[Iterable[Any], list[Any], tuple[int, ...]]:
    """The columns as they are, their headers or None, and the shape."""
    if sparse.issparse(X):
        X = sparse.csc_array(X.reshape(X.shape[0], -1))
        dense = (X[:, [j]].toarray()[:, 0] for j in range(X.shape[1]))
        return dense, [None] * X.shape[1], X.shape
    if hasattr(X, "iloc") and X.ndim == 2:  # narwhals would refuse repeated headers
        return [X.iloc[:, j] for j in range(X.shape[1])], X.columns.tolist(), X.shape
    if (frame := as_frame(X)) is not None:
        parts = [series.to_native() for series in frame.iter_columns()]
        return parts, list(frame.columns), frame.shape
    if isinstance(_wrap(X), nw.Series) or _has_category_dtype(X):
        header = getattr(X, "name", None)
        return [X], [header if isinstance(header, str) else None], (len(X),)
    try:
        table = np.asarray(X) if isinstance(X, np.matrix) else np.asanyarray(X)
    except ValueError as error:
        raise ValueError(
            f"The entries of {name} differ in length, so they form no table. Give each "
            "the same number of values, with NaN for any that are missing."
        ) from error
    if fields := table.dtype.names:
        parts = [np.ravel(table[field]) for field in fields]
        return parts, list(fields), (table.size, len(fields))
    # NumPy would make numbers text, or round long integers, to give a list one dtype.
    is_long = (
        table.dtype.kind == "f"
        and isinstance(X, list | tuple)
        and np.any(np.abs(table) >= EXACT)
    )
    if is_long or (table.dtype.kind in "SU" and isinstance(X, list | tuple)):
        table = np.array(X, dtype=object)
    width = int(np.prod(table.shape[1:]))
    parts = list(table.reshape(len(table) if table.ndim else 1, width).T)
    return parts, [None] * width, table.shape


def _wrap(X: Any) -> Any:
    if isinstance(X, np.ndarray):  # asking narwhals would double the time to read it
        return X
    if hasattr(X, "iloc") and X.ndim == 2 and not X.columns.is_unique:
        return X  # narwhals would refuse it
    return nw.from_native(X, pass_through=True, allow_series=True)


def _has_category_dtype(part: Any) -> bool:
    """Also for pandas' arrays and indexes, which narwhals does not wrap."""
    return getattr(getattr(part, "dtype", None), "name", "") == "category"


def _typed_all(parts: Iterable[Any], headers: list[Any], name: str) -> Iterator[Column]:
    for place, (part, header) in enumerate(zip(parts, headers, strict=True)):
        header = None if header == "" else header
        yield replace(_typed(part, label_of(header, place, name)), header=header)


def _typed(part: Any, label: str) -> Column:
    if hasattr(part, "iloc") and part.dtype == object:
        part = part.to_numpy()  # narwhals would type it by its first 100 entries
    series = _wrap(part)
    is_series = isinstance(series, nw.Series)
    if _has_category_dtype(part) or (is_series and series.dtype in _CATEGORICAL_DTYPES):
        return as_categorical(series.to_list() if is_series else list(part), label)
    if is_series and series.dtype.is_integer() and series.null_count():
        entries = np.array(series.to_list(), dtype=object)  # floats would round them
    elif np.ma.is_masked(part):
        entries = np.array(part.tolist(), dtype=object)  # masked entries become None
    else:
        entries = np.asarray(series.to_numpy() if is_series else part)
    if entries.ndim != 1:
        raise ValueError(f"Each entry of {label} is a list. Give each item a column.")
    return as_column(entries, label)
